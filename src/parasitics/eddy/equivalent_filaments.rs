//! A cross-section as another strand sees it: a few lanes whose currents have the same moments as its filaments.
//!
//! A distant strand needs two lanes and a close one a dozen, so the cost of a pair follows its distance and not the skin
//! depth. Lanes narrow towards the edges, as the zeros of a Chebyshev polynomial do, which keeps the match well
//! conditioned.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::profile::Profile;

const ACROSS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];
const MAX_UP: usize = 4;
pub(super) const GRIDS: usize = ACROSS.len() * MAX_UP;

/// The centre and size of each lane on −½..½, by their number.
static LANES: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| {
    let lane = |k: usize, count: usize| {
        let [from, to] = [k, k + 1].map(|border| -0.5 * (PI * border as f64 / count as f64).cos());
        (0.5 * (from + to), to - from)
    };
    (0..=ACROSS[ACROSS.len() - 1])
        .map(|count| (0..count).map(|k| lane(k, count)).collect())
        .collect()
});

/// By grid and lane: its share of an even current, and that times its place across the width.
static SHARES: LazyLock<Vec<Vec<[f64; 2]>>> = LazyLock::new(|| {
    let shares = |[across, up]: [&[(f64, f64)]; 2]| {
        across
            .iter()
            .flat_map(|y| up.iter().map(|z| [y.1 * z.1, y.0 * y.1 * z.1]))
            .collect()
    };
    (0..GRIDS as u8)
        .map(|grid| shares(Grid(grid).lanes()))
        .collect()
});

/// A number of lanes across the width and up the thickness. The second counts fastest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Grid(pub u8);

impl Grid {
    /// The first that has as many lanes, or else the finest.
    pub fn with([across, up]: [usize; 2]) -> Self {
        let row = ACROSS
            .iter()
            .position(|&count| count >= across)
            .unwrap_or(ACROSS.len() - 1);
        Self((row * MAX_UP + up.clamp(1, MAX_UP) - 1) as u8)
    }

    pub fn counts(self) -> [usize; 2] {
        [
            ACROSS[usize::from(self.0) / MAX_UP],
            usize::from(self.0) % MAX_UP + 1,
        ]
    }

    pub fn len(self) -> usize {
        self.counts()[0] * self.counts()[1]
    }

    /// The centre and size of the lanes along each axis, as shares of the side.
    pub fn lanes(self) -> [&'static [(f64, f64)]; 2] {
        self.counts().map(|count| LANES[count].as_slice())
    }

    /// The share of a branch's current in each lane at DC, for a strand of this [`dc_skew`](super::straight_segment::Strand::dc_skew).
    pub fn shares(self, skew: f64) -> impl Iterator<Item = f64> {
        SHARES[usize::from(self.0)]
            .iter()
            .map(move |[even, moment]| even + skew * moment)
    }
}

/// How many lanes follow the field of a source to a given tolerance.
pub(super) struct Resolution {
    /// By number of lanes: the half axis, in half sides, of the ellipse round the side that the source must be outside.
    ellipses: Vec<f64>,
}

impl Resolution {
    /// The error of n moments falls as ρ⁻ⁿ, where ρ is the sum of that ellipse's half axes.
    pub fn new(tolerance: f64) -> Self {
        Self {
            ellipses: (1..=ACROSS[ACROSS.len() - 1])
                .map(|n| (tolerance.ln() / n as f64).cosh())
                .collect(),
        }
    }

    /// For a source that lies `beyond` the end of a side and `above` it.
    pub fn count(&self, side: f64, beyond: f64, above: f64) -> usize {
        let to_ends = if beyond > 0.0 {
            (beyond * beyond + above * above).sqrt()
                + ((beyond + side).powi(2) + above * above).sqrt()
        } else {
            (side * side + 4.0 * above * above).sqrt()
        };
        1 + self
            .ellipses
            .iter()
            .take_while(|&&ellipse| to_ends < ellipse * side)
            .count()
    }
}

/// A profile with the currents of its lanes.
pub(super) struct Laned {
    pub profile: Profile,
    /// By axis and mode: the first moment of its current, as a share of the side.
    pub dipoles: [Vec<f64>; 2],
    /// By axis: whether any mode is odd along it.
    pub odd: [bool; 2],
    grids: [OnceLock<Vec<f64>>; GRIDS],
}

impl Laned {
    pub fn new(profile: Profile) -> Self {
        let odd = [0, 1].map(|axis| profile.modes.iter().any(|mode| mode.symmetry[axis] < 0.0));
        let mut laned = Self {
            profile,
            dipoles: Default::default(),
            odd,
            grids: Default::default(),
        };
        // Two lanes carry opposite currents half a side apart.
        let halves = |counts| {
            laned
                .currents(Grid::with(counts))
                .iter()
                .skip(laned.profile.modes.len())
        };
        laned.dipoles =
            [[2, 1], [1, 2]].map(|counts| halves(counts).map(|current| 0.5 * current).collect());
        laned
    }

    /// By lane: the current of each mode.
    pub fn currents(&self, grid: Grid) -> &[f64] {
        self.grids[usize::from(grid.0)].get_or_init(|| {
            let (mut currents, count) = (Vec::new(), self.profile.modes.len());
            let maps = [0, 1].map(|axis| matching(&self.profile.borders[axis], grid.lanes()[axis]));
            for mode in &self.profile.modes {
                let [across, up] =
                    [0, 1].map(|axis| &maps[axis][usize::from(mode.symmetry[axis] < 0.0)]);
                for y in across.row_iter() {
                    let rows = || mode.currents.chunks(up.ncols()).zip(y.iter());
                    let summed: Vec<f64> = (0..up.ncols())
                        .map(|z| rows().map(|(row, y)| row[z] * y).sum())
                        .collect();
                    currents.extend(
                        up.row_iter()
                            .map(|z| z.iter().zip(&summed).map(|(z, i)| z * i).sum::<f64>()),
                    );
                }
            }
            (0..currents.len())
                .map(|k| currents[k % count * grid.len() + k / count])
                .collect()
        })
    }
}

/// The currents in the lanes for a unit current in each filament with its image, for an even mode and an odd one.
fn matching(borders: &[f64], lanes: &[(f64, f64)]) -> [Mat<f64>; 2] {
    // The mean slope of a Chebyshev polynomial over an interval of −1..1: a moment of this order.
    let moment = |order: usize, from: f64, to: f64| {
        let polynomial = |x: f64| {
            (0..order)
                .fold((x, 1.0), |(last, before), _| {
                    (2.0 * x * last - before, last)
                })
                .0
        };
        (polynomial(to) - polynomial(from)) / (to - from)
    };
    let n = lanes.len();
    let of_lanes = Mat::from_fn(n, n, |order, k| {
        moment(
            order,
            2.0 * lanes[k].0 - lanes[k].1,
            2.0 * lanes[k].0 + lanes[k].1,
        )
    });
    let factors = of_lanes.partial_piv_lu();
    [0, 1].map(|parity| {
        let of_filament = |order: usize, k: usize| {
            if order % 2 == parity {
                moment(order, borders[k], borders[k + 1])
            } else {
                0.0
            }
        };
        factors.solve(Mat::from_fn(n, borders.len() - 1, of_filament))
    })
}
