//! The Green's function of the layered stack, as tables of potential over the distance in plan.
//!
//! A charge lies on a *level*: one height for a *face*, the top or bottom of a conductor, or a
//! range of heights for a horizontal strip of its *wall*, a vertical side. Each pair of levels has
//! its own tables, which are made in three steps:
//!
//! 1. For one wavenumber k in plan, each dielectric is a π network, and the stack is a chain of
//!    them. That spectral-domain problem is solved exactly.
//! 2. The result is fitted by a sum of exponentials exp(−kd). Each is an image charge at depth d.
//! 3. The potentials of the images are summed at each distance in the table.
//!
//! This follows Y. L. Chow, J. J. Yang and G. E. Howard, "Complex images for electrostatic field
//! computation in multilayered media", IEEE Transactions on Microwave Theory and Techniques, 1991.
//! Here the depths are real and fixed in advance, so the fit is linear least squares.
//!
//! Conducting silicon makes the result depend on the *rate* s, in 1/s, of a field that grows as
//! exp(st). The tables hold up to three rates side by side.

use std::f64::consts::TAU;

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use rayon::prelude::*;

use crate::numerics::grading::nearest;
use crate::numerics::laplace::dot;
use crate::stack::{Stack, Substrate};

/// The permittivity of free space, ε₀, in F/µm.
pub(crate) const VACUUM_PERMITTIVITY: f64 = 8.854_187_812_8e-18;

/// The lowest and highest z of a face or a strip of wall, in µm. They are equal for a face.
pub(super) type Level = [f64; 2];

/// The potential of a unit charge times ε₀, in 1/µm, at up to three rates. The fourth value pads
/// it to one SIMD vector.
pub(super) type Potentials = [f32; 4];

/// The ratio between the depths of two successive images.
const DEPTH_RATIO: f64 = 1.45;

/// The ratio between two successive wavenumbers at which the images are fitted.
const WAVENUMBER_RATIO: f64 = 1.12;

/// The low bits of a squared distance as `f32` that interpolate between two entries of a table. The
/// other bits index it, which gives 2⁶ entries for each doubling of the squared distance.
const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1 - 6;

/// The relative permittivity that stands for a conductor.
const CONDUCTOR_PERMITTIVITY: f64 = 1e8;

/// Potentials over the squared distance in plan, on a nearly logarithmic grid.
pub(super) struct PotentialTable {
    /// The bit pattern of the squared distance of the first entry.
    first: u32,
    values: Vec<Potentials>,
}

impl PotentialTable {
    /// Interpolates the potentials at a squared distance in µm². Below the range of the table, it
    /// returns the first entry. The distance must not lie above that range.
    #[inline(always)]
    pub fn at(&self, squared_distance: f32) -> Potentials {
        let bits = squared_distance.to_bits().saturating_sub(self.first);
        let index = ((bits >> FRACTION_BITS) as usize).min(self.values.len() - 2);
        let low = self.values[index];
        let high = self.values[index + 1];
        let fraction = (bits & ((1 << FRACTION_BITS) - 1)) as f32 / (1 << FRACTION_BITS) as f32;
        [0, 1, 2, 3].map(|k| low[k] + (high[k] - low[k]) * fraction)
    }
}

/// The Green's function between two levels.
pub(super) struct LevelKernel {
    /// The potential of a charge that is a point in plan.
    pub point: PotentialTable,
    /// Half the potential at the centre of a uniformly charged disc, by its squared radius.
    pub disc: PotentialTable,
    /// The gap in height between the two levels in µm, which is zero if they overlap.
    pub gap: f64,
}

/// The Green's function between all pairs of levels.
pub(super) struct Green {
    /// The kernel of each pair, as a lower triangle by rows.
    kernels: Vec<LevelKernel>,
}

/// The stack and its substrate as uniform slabs, with free space above.
struct LayeredMedium {
    /// The z in µm of every interface and of the ends of every level, ascending.
    heights: Vec<f64>,
    /// The relative permittivity between each two successive heights.
    permittivities: Vec<f64>,
    /// The relative permittivity under the lowest height, or `None` if ground is there.
    under: Option<f64>,
}

impl LayeredMedium {
    /// Builds the slabs for a field that grows at `rate`. To such a field, a substrate of
    /// conductivity σ is a dielectric of permittivity ε + σ/`rate`.
    fn new(stack: &Stack, levels: &[Level], rate: f64) -> Self {
        let layers = stack.substrate.layers();
        let mut depths = Vec::with_capacity(layers.len());
        let mut bottom = 0.0;
        for layer in layers {
            bottom -= layer.thickness;
            depths.push(bottom);
        }

        let films = stack.dielectrics.iter().map(|dielectric| dielectric.top);
        let mut heights: Vec<f64> = films
            .chain([0.0])
            .chain(depths.iter().copied())
            .chain(levels.iter().flatten().copied())
            .collect();
        heights.sort_by(f64::total_cmp);
        // Heights within 10⁻⁷ µm are one, so that no slab is without thickness.
        heights.dedup_by(|next, kept| *next - *kept < 1e-7);
        // The factor 10⁻⁶ turns S/m into S/µm. At rate zero the quotient is infinite, and the limit
        // makes the layer a conductor.
        let permittivity = |z: f64| match depths
            .iter()
            .position(|&depth| depth < z && z < 0.0)
            .map(|k| &layers[k])
        {
            Some(layer) if layer.conductivity > 0.0 => (layer.permittivity
                + 1e-6 * layer.conductivity / (rate * VACUUM_PERMITTIVITY))
                .min(CONDUCTOR_PERMITTIVITY),
            Some(layer) => layer.permittivity,
            None => stack.permittivity_at(z),
        };
        // Free space lies underneath if there is no substrate, or if its back is not grounded.
        let open =
            stack.substrate == Substrate::None || (!layers.is_empty() && stack.floating_back);
        Self {
            permittivities: heights
                .windows(2)
                .map(|z| permittivity(0.5 * (z[0] + z[1])))
                .collect(),
            heights,
            under: open.then_some(1.0),
        }
    }

    /// Solves for one wavenumber `k` in 1/µm. Returns k times the mean potential on each level for
    /// a unit charge on each level, as a lower triangle by rows.
    fn solve(&self, levels: &[Level], k: f64) -> Vec<f64> {
        let n = self.heights.len();
        let span = |step: usize| self.heights[step + 1] - self.heights[step];
        // A slab of thickness h is a π network with shunts of ε tanh(kh/2) and a series element of
        // ε/sinh(kh). The limit on kh keeps sinh from overflowing.
        let half_tanhs: Vec<f64> = (0..n - 1)
            .map(|step| (0.5 * k * span(step)).tanh())
            .collect();
        let series: Vec<f64> = (0..n - 1)
            .map(|step| self.permittivities[step] / (k * span(step)).min(500.0).sinh())
            .collect();

        // The admittance from each height to ground through everything under it. Summed in this
        // way, nothing cancels at small k. Ground itself is an admittance of 10³⁰.
        let mut below = vec![self.under.unwrap_or(1e30); n];
        for step in 0..n - 1 {
            let shunt = self.permittivities[step] * half_tanhs[step];
            below[step] += shunt;
            below[step + 1] = shunt + below[step] * series[step] / (below[step] + series[step]);
        }
        // Free space above the stack adds its permittivity of one.
        below[n - 1] += 1.0;

        // How a unit charge on a level is divided among the heights.
        let range = |level: &Level| level.map(|z| nearest(&self.heights, z));
        let load = |level: &Level| {
            let [first, last] = range(level);
            let mut load = vec![0.0; n];
            if first == last {
                load[first] = 1.0;
            }
            for (step, node) in (first..last).flat_map(|step| [(step, step), (step, step + 1)]) {
                load[node] += half_tanhs[step] / (k * (level[1] - level[0]));
            }
            load
        };
        let loads: Vec<Vec<f64>> = levels.iter().map(load).collect();

        let mut result = Vec::new();
        for (index, level) in levels.iter().enumerate() {
            // Solve the tridiagonal system: eliminate upwards, and substitute downwards.
            let mut potentials = loads[index].clone();
            for step in 0..n - 1 {
                potentials[step + 1] +=
                    potentials[step] * series[step] / (below[step] + series[step]);
            }
            potentials[n - 1] /= below[n - 1];
            for step in (0..n - 1).rev() {
                potentials[step] = (potentials[step] + series[step] * potentials[step + 1])
                    / (below[step] + series[step]);
            }
            result.extend(loads[..=index].iter().map(|load| dot(load, &potentials)));

            // Within its own strip, the charge also has the potential that it would have between
            // grounded ends.
            let inside = |step: usize| {
                let x = k * span(step);
                // For small x the difference cancels, so its leading term is used.
                let bulge = if x < 1e-3 {
                    x * x / 12.0
                } else {
                    1.0 - 2.0 * half_tanhs[step] / x
                };
                bulge * span(step) / (k * self.permittivities[step] * (level[1] - level[0]).powi(2))
            };
            let last = result.len() - 1;
            result[last] += (range(level)[0]..range(level)[1]).map(inside).sum::<f64>();
        }
        result
    }
}

impl Green {
    /// Tabulates distances from `finest` to twice `extent`, both in µm, for each of up to three
    /// `rates` in 1/s.
    pub fn new(stack: &Stack, levels: &[Level], rates: &[f64], finest: f64, extent: f64) -> Self {
        // The depths and wavenumbers reach well past the tabulated distances at both ends. The
        // image at depth zero gives the singularity of the charge itself.
        let deepest = 300.0 * extent.max(stack.height());
        let mut depths = vec![0.0];
        depths.extend(geometric_series(0.1 * finest, deepest, DEPTH_RATIO));
        let wavenumbers: Vec<f64> =
            geometric_series(0.1 / deepest, 100.0 / finest, WAVENUMBER_RATIO).collect();
        let strengths = fit_images(stack, levels, rates, &depths, &wavenumbers);

        let [first, last] = [finest, 2.0 * extent]
            .map(|distance| ((distance * distance) as f32).to_bits() >> FRACTION_BITS);
        // An image at depth d gives 1/√(r² + d²) at distance r. Half its mean over a disc of
        // radius r is 1/(√(r² + d²) + d). `disc` is 0 for the first and 1 for the second.
        let sum_images = |disc: f64| {
            let square =
                |row: usize| f64::from(f32::from_bits((first + row as u32) << FRACTION_BITS));
            let rows = (last - first) as usize + 2;
            let image = Mat::from_fn(rows, depths.len(), |i, j| {
                1.0 / ((square(i) + depths[j] * depths[j]).sqrt() + disc * depths[j])
            });
            strengths
                .iter()
                .map(|strengths| &image * strengths)
                .collect::<Vec<_>>()
        };
        let (points, discs) = rayon::join(|| sum_images(0.0), || sum_images(1.0));
        let table = |sums: &[Mat<f64>], pair: usize| PotentialTable {
            first: first << FRACTION_BITS,
            values: (0..sums[0].nrows())
                .map(|row| {
                    [0, 1, 2, 3]
                        .map(|rate| sums.get(rate).map_or(0.0, |sum| sum[(row, pair)] as f32))
                })
                .collect(),
        };

        let mut kernels = Vec::new();
        for (k, a) in levels.iter().enumerate() {
            for b in &levels[..=k] {
                let pair = kernels.len();
                kernels.push(LevelKernel {
                    point: table(&points, pair),
                    disc: table(&discs, pair),
                    gap: (a[0] - b[1]).max(b[0] - a[1]).max(0.0),
                });
            }
        }
        Self { kernels }
    }

    /// Returns the kernel between the levels with indices `a` and `b`, in either order.
    pub fn between(&self, a: usize, b: usize) -> &LevelKernel {
        &self.kernels[a.max(b) * (a.max(b) + 1) / 2 + a.min(b)]
    }
}

/// The numbers from `from` on, each `ratio` times the last, up to the first that reaches `to`.
fn geometric_series(from: f64, to: f64, ratio: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(from), move |x| (*x < to).then_some(x * ratio))
}

/// Fits image charges at `depths` to the exact solution at `wavenumbers`. Returns their strengths
/// for each rate, with a row for each depth and a column for each pair of levels.
fn fit_images(
    stack: &Stack,
    levels: &[Level],
    rates: &[f64],
    depths: &[f64],
    wavenumbers: &[f64],
) -> Vec<Mat<f64>> {
    // The exponentials are nearly dependent, so a ridge of this size regularises the fit.
    const RIDGE: f64 = 1e-7;

    let rows = wavenumbers.len() + depths.len();
    let basis = Mat::from_fn(rows, depths.len(), |i, j| match wavenumbers.get(i) {
        Some(k) => (-k * depths[j]).exp(),
        None if i - wavenumbers.len() == j => RIDGE,
        None => 0.0,
    })
    .qr();

    let pairs = levels.len() * (levels.len() + 1) / 2;
    let fit = |&rate: &f64| {
        let medium = LayeredMedium::new(stack, levels, rate);
        let spectra: Vec<Vec<f64>> = wavenumbers
            .iter()
            .map(|&k| medium.solve(levels, k))
            .collect();
        // The Hankel transform turns exp(−kd)/k into 1/(2π √(r² + d²)), so the strengths take the
        // 2π. The rows of the ridge ask for zero.
        basis.solve_lstsq(Mat::from_fn(rows, pairs, |i, j| {
            spectra.get(i).map_or(0.0, |spectrum| spectrum[j] / TAU)
        }))
    };
    rates.par_iter().map(fit).collect()
}
