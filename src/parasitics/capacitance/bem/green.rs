//! The potential of a charge in the layered stack, as tables over the distance in plan.
//!
//! For one wavenumber in plan the problem is a ladder in z, which is solved exactly. The result is fitted by decaying
//! exponentials, each of which is an image charge, and the images are summed into tables. A charge lies at one height or
//! is spread over a strip of wall, and each pair of such levels has its own table.

use std::f64::consts::TAU;

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use rayon::prelude::*;

use crate::stack::{Stack, Substrate};

/// In F/µm.
pub(crate) const VACUUM: f64 = 8.854_187_812_8e-18;

/// The lowest and highest z of a face or a strip of wall.
pub(super) type Level = [f64; 2];

/// The potential times ε0, in 1/µm, for up to three states of the substrate.
pub(super) type Potentials = [f32; 4];

/// The ratio between the depths of two images, and between two wavenumbers.
const DEPTH_STEP: f64 = 1.45;
const WAVE_STEP: f64 = 1.12;

/// A table has 2⁶ entries for each doubling of the squared distance.
const SHIFT: u32 = f32::MANTISSA_DIGITS - 1 - 6;

/// The relative permittivity that stands for a conductor.
const CONDUCTING: f64 = 1e8;

pub(super) struct Table {
    first: u32,
    values: Vec<Potentials>,
}

impl Table {
    #[inline(always)]
    pub fn at(&self, squared_distance: f32) -> Potentials {
        let bits = squared_distance.to_bits().saturating_sub(self.first);
        let index = ((bits >> SHIFT) as usize).min(self.values.len() - 2);
        let (low, high, share) = (
            self.values[index],
            self.values[index + 1],
            (bits & ((1 << SHIFT) - 1)) as f32 / (1 << SHIFT) as f32,
        );
        [0, 1, 2, 3].map(|k| low[k] + (high[k] - low[k]) * share)
    }
}

pub(super) struct Kernel {
    pub point: Table,
    /// Half the mean over a disc of this radius.
    pub disc: Table,
    /// The gap in height between the two levels.
    pub gap: f64,
}

pub(super) struct Green {
    kernels: Vec<Kernel>,
}

/// The stack as a ladder: its heights, the permittivity between each two, and that under the first unless it is ground.
struct Ladder {
    heights: Vec<f64>,
    permittivities: Vec<f64>,
    under: Option<f64>,
}

impl Ladder {
    /// A substrate that conducts acts on a field that grows at `rate` as a higher permittivity.
    fn new(stack: &Stack, levels: &[Level], rate: f64) -> Self {
        let layers = stack.substrate.layers();
        let depths: Vec<f64> = layers
            .iter()
            .scan(0.0, |z, layer| {
                Some(std::mem::replace(z, *z - layer.thickness) - layer.thickness)
            })
            .collect();
        let films = stack.dielectrics.iter().map(|dielectric| dielectric.top);
        let mut heights: Vec<f64> = films
            .chain([0.0])
            .chain(depths.iter().copied())
            .chain(levels.iter().flatten().copied())
            .collect();
        heights.sort_by(f64::total_cmp);
        heights.dedup_by(|next, kept| *next - *kept < 1e-7);
        let permittivity = |z: f64| match depths
            .iter()
            .position(|&depth| depth < z && z < 0.0)
            .map(|k| &layers[k])
        {
            Some(layer) if layer.conductivity > 0.0 => {
                (layer.permittivity + 1e-6 * layer.conductivity / (rate * VACUUM)).min(CONDUCTING)
            }
            Some(layer) => layer.permittivity,
            None => stack.permittivity_at(z),
        };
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

    /// k times the mean potential on each level for a unit charge on each, as a lower triangle by rows.
    fn solve(&self, levels: &[Level], k: f64) -> Vec<f64> {
        let n = self.heights.len();
        let span = |step: usize| self.heights[step + 1] - self.heights[step];
        let halves: Vec<f64> = (0..n - 1)
            .map(|step| (0.5 * k * span(step)).tanh())
            .collect();
        let series: Vec<f64> = (0..n - 1)
            .map(|step| self.permittivities[step] / (k * span(step)).min(500.0).sinh())
            .collect();
        // What each node has to ground by way of all under it. Summed so, nothing cancels at small k.
        let mut below = vec![self.under.unwrap_or(1e30); n];
        for step in 0..n - 1 {
            let shunt = self.permittivities[step] * halves[step];
            below[step] += shunt;
            below[step + 1] = shunt + below[step] * series[step] / (below[step] + series[step]);
        }
        below[n - 1] += 1.0;
        let range =
            |level: &Level| level.map(|z| crate::numerics::grading::nearest(&self.heights, z));
        let load = |level: &Level| {
            let ([first, last], mut load) = (range(level), vec![0.0; n]);
            load[first] = f64::from(first == last);
            for (step, node) in (first..last).flat_map(|step| [(step, step), (step, step + 1)]) {
                load[node] += halves[step] / (k * (level[1] - level[0]));
            }
            load
        };
        let (loads, mut result): (Vec<Vec<f64>>, _) =
            (levels.iter().map(load).collect(), Vec::new());
        for (index, level) in levels.iter().enumerate() {
            let mut potentials = loads[index].clone();
            (0..n - 1).for_each(|step| {
                potentials[step + 1] +=
                    potentials[step] * series[step] / (below[step] + series[step])
            });
            potentials[n - 1] /= below[n - 1];
            for step in (0..n - 1).rev() {
                potentials[step] = (potentials[step] + series[step] * potentials[step + 1])
                    / (below[step] + series[step]);
            }
            result.extend(
                loads[..=index]
                    .iter()
                    .map(|load| crate::numerics::laplace::dot(load, &potentials)),
            );
            // Within its own strip, the charge also has the potential that it would have between grounded ends.
            let inside = |step: usize| {
                let x = k * span(step);
                let bulge = if x < 1e-3 {
                    x * x / 12.0
                } else {
                    1.0 - 2.0 * halves[step] / x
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
    /// The tables reach from `finest` to `extent`. There is a state of the substrate for each of the `rates`, in 1/s.
    pub fn new(stack: &Stack, levels: &[Level], rates: &[f64], finest: f64, extent: f64) -> Self {
        let steps = |from: f64, to: f64, step: f64| {
            std::iter::successors(Some(from), move |x| (*x < to).then_some(x * step))
        };
        let deepest = 300.0 * extent.max(stack.height());
        let depths: Vec<f64> = [0.0]
            .into_iter()
            .chain(steps(0.1 * finest, deepest, DEPTH_STEP))
            .collect();
        let waves: Vec<f64> = steps(0.1 / deepest, 100.0 / finest, WAVE_STEP).collect();
        let ridge = |row: usize, column: usize| {
            if row - waves.len() == column {
                1e-7
            } else {
                0.0
            }
        };
        let images = Mat::from_fn(waves.len() + depths.len(), depths.len(), |i, j| {
            waves
                .get(i)
                .map_or_else(|| ridge(i, j), |k| (-k * depths[j]).exp())
        })
        .qr();
        let pairs = levels.len() * (levels.len() + 1) / 2;
        let strengths = |&rate: &f64| {
            let ladder = Ladder::new(stack, levels, rate);
            let spectra: Vec<Vec<f64>> = waves.iter().map(|&k| ladder.solve(levels, k)).collect();
            images.solve_lstsq(Mat::from_fn(waves.len() + depths.len(), pairs, |i, j| {
                spectra.get(i).map_or(0.0, |spectrum| spectrum[j] / TAU)
            }))
        };
        let strengths: Vec<Mat<f64>> = rates.par_iter().map(strengths).collect();

        let [first, last] = [finest, 2.0 * extent]
            .map(|distance| ((distance * distance) as f32).to_bits() >> SHIFT);
        let summed = |disc: f64| {
            let square = |row: usize| f64::from(f32::from_bits((first + row as u32) << SHIFT));
            let rows = (last - first) as usize + 2;
            let image = Mat::from_fn(rows, depths.len(), |i, j| {
                1.0 / ((square(i) + depths[j] * depths[j]).sqrt() + disc * depths[j])
            });
            strengths
                .iter()
                .map(|strengths| &image * strengths)
                .collect::<Vec<_>>()
        };
        let (points, discs) = rayon::join(|| summed(0.0), || summed(1.0));
        let table = |sums: &[Mat<f64>], pair: usize| Table {
            first: first << SHIFT,
            values: (0..sums[0].nrows())
                .map(|row| {
                    [0, 1, 2, 3]
                        .map(|state| sums.get(state).map_or(0.0, |sum| sum[(row, pair)] as f32))
                })
                .collect(),
        };
        let gaps = levels.iter().enumerate().flat_map(|(k, a)| {
            levels[..=k]
                .iter()
                .map(move |b| (a[0] - b[1]).max(b[0] - a[1]).max(0.0))
        });
        Self {
            kernels: gaps
                .enumerate()
                .map(|(pair, gap)| Kernel {
                    point: table(&points, pair),
                    disc: table(&discs, pair),
                    gap,
                })
                .collect(),
        }
    }

    pub fn between(&self, a: usize, b: usize) -> &Kernel {
        &self.kernels[a.max(b) * (a.max(b) + 1) / 2 + a.min(b)]
    }
}
