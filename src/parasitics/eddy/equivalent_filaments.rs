//! Equivalent filaments: a coarse stand-in for a cross-section, as another segment sees it.
//!
//! The eddy-current modes of a cross-section are computed on hundreds of thin filaments, graded to
//! the skin depth. From outside, only the low-order moments of a mode's current matter. So for its
//! coupling to a neighbour, the cross-section is replaced by a *grid* of a few wide *equivalent
//! filaments*, whose currents have the same moments. With n filaments along a side, the first n
//! moments along that side match. A *mode* is a pattern of current that sums to zero over the
//! cross-section, and a *profile* is the set of all modes with their thin filaments.
//!
//! A distant neighbour needs 2 × 1 filaments and a close one up to 12 × 4, so the cost of a pair
//! depends on its distance and not on the skin depth. The filaments narrow towards the edges, as
//! the zeros of a Chebyshev polynomial do, which keeps the moment matching well conditioned.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::profile::Profile;

/// The numbers of filaments that a grid can have across the width.
const COLUMN_COUNTS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];

/// The largest number of filaments across the width.
const MAX_COLUMNS: usize = COLUMN_COUNTS[COLUMN_COUNTS.len() - 1];

/// The largest number of filaments across the thickness. Every number up to it is possible.
const MAX_LAYERS: usize = 4;

/// The number of different grids.
pub(super) const GRID_COUNT: usize = COLUMN_COUNTS.len() * MAX_LAYERS;

/// The part of a side that one equivalent filament covers, with the side taken as −½..½.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    pub centre: f64,
    pub size: f64,
}

/// `INTERVALS[n]` divides a side among n filaments, in ascending order.
static INTERVALS: LazyLock<Vec<Vec<Interval>>> = LazyLock::new(|| {
    let interval = |k: usize, count: usize| {
        let [from, to] = [k, k + 1].map(|border| -0.5 * (PI * border as f64 / count as f64).cos());
        Interval {
            centre: 0.5 * (from + to),
            size: to - from,
        }
    };
    (0..=MAX_COLUMNS)
        .map(|count| (0..count).map(|k| interval(k, count)).collect())
        .collect()
});

/// What sets the DC current of one equivalent filament.
struct DcWeight {
    /// The filament's fraction of the cross-section's area.
    area: f64,
    /// That fraction times the filament's position across the width, on −½..½.
    moment: f64,
}

/// The weights of every filament, indexed by grid and then by filament.
static DC_WEIGHTS: LazyLock<Vec<Vec<DcWeight>>> = LazyLock::new(|| {
    let weights_of = |grid: Grid| {
        let [columns, layers] = grid.intervals();
        columns
            .iter()
            .flat_map(|column| {
                layers.iter().map(|layer| DcWeight {
                    area: column.size * layer.size,
                    moment: column.centre * column.size * layer.size,
                })
            })
            .collect()
    };
    (0..GRID_COUNT as u8).map(Grid).map(weights_of).collect()
});

/// A division of a cross-section into columns and layers of equivalent filaments, stored as an
/// index below [`GRID_COUNT`].
///
/// Its filaments are numbered column by column from right to left, and upward within a column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Grid(pub u8);

impl Grid {
    /// The coarsest grid with at least this many columns and layers. A count beyond the finest grid
    /// is reduced to fit.
    pub fn at_least([columns, layers]: [usize; 2]) -> Self {
        let column_choice = COLUMN_COUNTS
            .iter()
            .position(|&count| count >= columns)
            .unwrap_or(COLUMN_COUNTS.len() - 1);
        Self((column_choice * MAX_LAYERS + layers.clamp(1, MAX_LAYERS) - 1) as u8)
    }

    /// The grid's place in a table of [`GRID_COUNT`] entries.
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    /// The number of columns across the width, and of layers across the thickness.
    pub fn counts(self) -> [usize; 2] {
        [
            COLUMN_COUNTS[self.index() / MAX_LAYERS],
            self.index() % MAX_LAYERS + 1,
        ]
    }

    /// The number of filaments.
    pub fn len(self) -> usize {
        let [columns, layers] = self.counts();
        columns * layers
    }

    /// The intervals of the columns across the width, and of the layers across the thickness.
    pub fn intervals(self) -> [&'static [Interval]; 2] {
        self.counts().map(|count| INTERVALS[count].as_slice())
    }

    /// The fraction of a segment's DC current that each filament carries. The fractions sum to one.
    /// `skew` is the segment's [`dc_skew`](super::straight_segment::StraightSegment::dc_skew).
    pub fn dc_fractions(self, skew: f64) -> impl Iterator<Item = f64> {
        DC_WEIGHTS[self.index()]
            .iter()
            .map(move |weight| weight.area + skew * weight.moment)
    }
}

/// Says how many equivalent filaments a side needs to follow the field of a line current.
///
/// With n moments the error falls as ρ⁻ⁿ. Here ρ belongs to the Bernstein ellipse: the ellipse that
/// has the ends of the side as foci and passes through the line current. It is the sum of that
/// ellipse's semi-axes, in units of half the side.
pub(super) struct Resolution {
    /// Entry n − 1 is the semi-major axis, in units of half the side, of the ellipse outside which
    /// n filaments are enough.
    ellipses: Vec<f64>,
}

impl Resolution {
    /// `tolerance` is the fraction of the field that the filaments may miss.
    pub fn new(tolerance: f64) -> Self {
        let ellipses = (1..=MAX_COLUMNS)
            // The error meets the tolerance at ln ρ = −ln(tolerance)/n, and the semi-major axis is
            // cosh(ln ρ).
            .map(|n| (tolerance.ln() / n as f64).cosh())
            .collect();
        Self { ellipses }
    }

    /// The number of filaments for a `side` of this length, which can be one more than the finest
    /// grid has.
    ///
    /// The line current lies `beyond` the end of the side, and `above` the side's line, all in µm.
    /// If `beyond` is zero, it is taken to be over the middle, which is the worst case.
    pub fn count(&self, side: f64, beyond: f64, above: f64) -> usize {
        // This is the major axis of the ellipse through the line current.
        let distance_to_both_ends = if beyond > 0.0 {
            (beyond * beyond + above * above).sqrt()
                + ((beyond + side).powi(2) + above * above).sqrt()
        } else {
            (side * side + 4.0 * above * above).sqrt()
        };
        let too_few = self
            .ellipses
            .iter()
            .take_while(|&&ellipse| distance_to_both_ends < ellipse * side)
            .count();
        1 + too_few
    }
}

/// The modes of a cross-section, with the currents that match them on each grid.
pub(super) struct MatchedProfile {
    pub profile: Profile,
    /// The first moment of each mode's current across the width, and then across the thickness. It
    /// is for a unit amplitude, with positions as fractions of that side.
    pub first_moments: [Vec<f64>; 2],
    /// Whether any mode is odd across the width, and whether any is odd across the thickness.
    pub has_odd_modes: [bool; 2],
    /// The result of [`Self::currents`] for each grid, computed when it is first needed.
    currents_by_grid: [OnceLock<Vec<f64>>; GRID_COUNT],
}

impl MatchedProfile {
    pub fn new(profile: Profile) -> Self {
        let has_odd_modes =
            [0, 1].map(|axis| profile.modes.iter().any(|mode| mode.symmetry[axis] < 0.0));
        let mut matched = Self {
            profile,
            first_moments: Default::default(),
            has_odd_modes,
            currents_by_grid: Default::default(),
        };

        // On a grid of two filaments, a mode has opposite currents that are half a side apart. So
        // its first moment is half of the current in the second filament.
        matched.first_moments = [[2, 1], [1, 2]].map(|counts| {
            let currents = matched.currents(Grid::at_least(counts));
            let in_second = currents.iter().skip(matched.profile.modes.len());
            in_second.map(|current| 0.5 * current).collect()
        });
        matched
    }

    /// The current in each filament of `grid` for a unit amplitude of each mode. There is a row for
    /// each filament, with an entry for each mode.
    pub fn currents(&self, grid: Grid) -> &[f64] {
        self.currents_by_grid[grid.index()].get_or_init(|| match_modes(&self.profile, grid))
    }
}

/// Computes [`MatchedProfile::currents`]. The matching is separable, so it is done across the width
/// and then across the thickness.
fn match_modes(profile: &Profile, grid: Grid) -> Vec<f64> {
    let matrices =
        [0, 1].map(|axis| matching_matrices(&profile.borders[axis], grid.intervals()[axis]));

    let mut by_mode = Vec::new();
    for mode in &profile.modes {
        let [to_columns, to_layers] = [0, 1].map(|axis| {
            let [even, odd] = &matrices[axis];
            if mode.symmetry[axis] < 0.0 { odd } else { even }
        });
        let fine_layers = to_layers.ncols();
        for column_weights in to_columns.row_iter() {
            // The current of this equivalent column in each of the profile's layers.
            let current_in_layer = |layer: usize| {
                let fine_columns = mode.currents.chunks(fine_layers);
                fine_columns
                    .zip(column_weights.iter())
                    .map(|(currents, weight)| currents[layer] * weight)
                    .sum::<f64>()
            };
            let column: Vec<f64> = (0..fine_layers).map(current_in_layer).collect();

            by_mode.extend(to_layers.row_iter().map(|layer_weights| {
                let terms = layer_weights.iter().zip(&column);
                terms.map(|(weight, current)| weight * current).sum::<f64>()
            }));
        }
    }

    // Transpose, so that the modes of one filament lie together.
    let mode_count = profile.modes.len();
    (0..by_mode.len())
        .map(|k| {
            let filament = k / mode_count;
            let mode = k % mode_count;
            by_mode[mode * grid.len() + filament]
        })
        .collect()
}

/// The matrices that map fine filaments to equivalent ones along one side: one for modes that are
/// even along it, and one for odd modes.
///
/// `borders` are those of the fine filaments, from 0 in the middle to 1 at the surface. Column k
/// holds the equivalent currents for a unit current in fine filament k together with its mirror
/// image.
fn matching_matrices(borders: &[f64], intervals: &[Interval]) -> [Mat<f64>; 2] {
    let n = intervals.len();
    let equivalent_moments = Mat::from_fn(n, n, |order, k| {
        let Interval { centre, size } = intervals[k];
        chebyshev_moment(order, 2.0 * centre - size, 2.0 * centre + size)
    });
    let factors = equivalent_moments.partial_piv_lu();

    [0, 1].map(|parity| {
        // The mirror image cancels the moments of the other parity.
        let fine_moment = |order: usize, k: usize| {
            if order % 2 == parity {
                chebyshev_moment(order, borders[k], borders[k + 1])
            } else {
                0.0
            }
        };
        factors.solve(Mat::from_fn(n, borders.len() - 1, fine_moment))
    })
}

/// The moment of this `order` of a unit current that is uniform over `from..to`, a part of −1..1.
///
/// The weight is the derivative of the Chebyshev polynomial of degree `order + 1`, so the moment is
/// that polynomial's mean slope over the interval.
fn chebyshev_moment(order: usize, from: f64, to: f64) -> f64 {
    let polynomial = |x: f64| {
        let mut value = x;
        let mut previous = 1.0;
        for _ in 0..order {
            let next = 2.0 * x * value - previous;
            previous = value;
            value = next;
        }
        value
    };
    (polynomial(to) - polynomial(from)) / (to - from)
}
