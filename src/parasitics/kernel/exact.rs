//! The partial inductance of parallel bars that are close together.
//!
//! The quantity computed is *the integral*: 1/r integrated along both bars and averaged over both
//! cross-sections. It is in µm, and µ0/4π times it is the inductance. The bars run along x.
//!
//! C. Hoer and C. Love, "Exact Inductance Equations for Rectangular Conductors With Applications
//! to More Complicated Geometries", Journal of Research of the National Bureau of Standards 69C,
//! 1965, give it in closed form as 64 signed terms: 4 pairs of ends, times 16 offsets between the
//! corners of the cross-sections. Summed as printed, the terms cancel to nothing for a long or thin
//! bar. So this file departs from the paper in two ways:
//!
//! - Each pair of ends takes either its 16 closed-form terms or the Taylor series of
//!   [`super::series`], whichever has the smaller estimated error.
//! - Where neither is good enough, the largest side of the cross-sections is halved. That moves
//!   most of the volume into the range of the series.

use multiversion::multiversion;

use super::block::Block;
use super::math::{atan_ratio, ln};
use super::series::{BlockPair, far_pair};

/// The largest estimated relative error that is accepted without halving a bar.
const TOLERANCE: f64 = 2e-6;

/// The deepest that halving recurses. It bounds the work for bars that are many thousand times
/// wider than long.
const MAX_HALVINGS: u32 = 14;

/// The coefficient of the sixth-order term in the estimate of the series' truncation error.
const TRUNCATION_COEFFICIENT: f64 = 0.005;

/// A pair of ends may take the series only if its squared distance is more than this many times
/// the mean squared diagonal of the cross-sections.
const MIN_SERIES_SQUARED_DISTANCE: f64 = 9.0;

/// Added to the argument of a logarithm, to keep it finite where its coefficient is zero.
const TINY: f64 = 1e-100;

/// The integral, in µm, for two bars at any distance. `halvings` is the depth of the recursion,
/// and zero for an outside caller.
pub(super) fn any_pair(a: &Block, b: &Block, halvings: u32) -> f64 {
    // The series gives NaN for bars that are too close for it.
    let far = far_pair(a, b);
    if far.is_nan() {
        near_pair(a, b, halvings)
    } else {
        far
    }
}

/// The integral, in µm, for two bars that are too close for the series alone. `halvings` is the
/// depth of the recursion, and zero for an outside caller.
pub(super) fn near_pair(a: &Block, b: &Block, halvings: u32) -> f64 {
    let pair = BlockPair::new(a, b);
    let areas = a.size[1] * a.size[2] * b.size[1] * b.size[2];
    // About the largest distance between points of the two cross-sections.
    let across = pair.axis_distance_squared.sqrt() + pair.mean_diagonal_squared.sqrt();
    // The closed form's terms grow as the fifth power of the distance, and so does their rounding.
    let rounding_error = |r: f64| 0.5 * f64::EPSILON * r.powi(5) / areas;

    // Choose the better formula for each pair of ends.
    let mut use_series = [false; 4];
    let mut error = 0.0;
    for (k, u) in pair.end_distances.into_iter().enumerate() {
        let r2 = u * u + pair.axis_distance_squared;
        let closed_form_error = rounding_error((u * u + across * across).sqrt());
        let truncation_error =
            TRUNCATION_COEFFICIENT * r2.sqrt() * (pair.mean_diagonal_squared / r2).powi(3);
        // The series also needs the mean of ln d, which is in closed form and is multiplied by u.
        let series_error = truncation_error + rounding_error(across) * u / across;

        use_series[k] = MIN_SERIES_SQUARED_DISTANCE * pair.mean_diagonal_squared < r2
            && series_error < closed_form_error;
        error += if use_series[k] {
            series_error
        } else {
            closed_form_error
        };
    }

    // No two points are much further apart than this, which bounds the integral from below.
    let max_distance = pair.end_distances[0].max(pair.end_distances[1]) + across;
    let min_integral = a.size[0] * b.size[0] / max_distance;
    if error > TOLERANCE * min_integral && halvings < MAX_HALVINGS {
        return mean_of_halves(a, b, halvings + 1);
    }

    let corners = CornerOffsets::new(a, b);
    let mut sum = 0.0;
    // The series leaves out −u ln d for each pair of ends. This is the signed sum of those u.
    let mut log_coefficient = 0.0;
    // Bars of equal length side by side have each end distance twice, so the closed form is cached
    // as (distance, term). No distance is negative, so −1 marks an empty entry.
    let mut cache: [(f64, f64); 4] = [(-1.0, 0.0); 4];
    for (k, u) in pair.end_distances.into_iter().enumerate() {
        // The first two distances pair a start with an end, and the others pair like ends.
        let sign = if k < 2 { 1.0 } else { -1.0 };
        if use_series[k] {
            sum += sign * pair.end_term(u);
            log_coefficient += sign * u;
        } else {
            let term = match cache.iter().find(|&&(distance, _)| distance == u) {
                Some(&(_, term)) => term,
                None => closed_form_end_term(&corners, u),
            };
            cache[k] = (u, term);
            sum += sign * term / areas;
        }
    }

    if log_coefficient == 0.0 {
        sum
    } else {
        sum - log_coefficient * log_distance_integral(&corners) / areas
    }
}

/// The mean of ln d², where d is the distance in µm between a point of each cross-section.
///
/// Its exponential is the squared geometric mean distance. The closed form loses digits if the
/// cross-sections are far apart. The bars' lengths are ignored.
pub(super) fn mean_log_squared_distance(a: &Block, b: &Block) -> f64 {
    let areas = a.size[1] * a.size[2] * b.size[1] * b.size[2];
    2.0 * log_distance_integral(&CornerOffsets::new(a, b)) / areas
}

/// The integral, in µm, found by cutting the largest of the four cross-section sides in two. Each
/// half carries half of the current.
fn mean_of_halves(a: &Block, b: &Block, halvings: u32) -> f64 {
    let wider_axis = |block: &Block| if block.size[1] >= block.size[2] { 1 } else { 2 };
    let (larger, smaller) = if a.size[wider_axis(a)] >= b.size[wider_axis(b)] {
        (a, b)
    } else {
        (b, a)
    };

    let axis = wider_axis(larger);
    let integral_of_half = |side: f64| {
        let mut half = *larger;
        half.size[axis] *= 0.5;
        half.centre[axis] += side * 0.5 * half.size[axis];
        any_pair(&half, smaller, halvings)
    };
    0.5 * (integral_of_half(-1.0) + integral_of_half(1.0))
}

/// The 4 × 4 absolute offsets, in µm, between the edges of two cross-sections.
///
/// The offset along y varies fastest. In the closed form, the four offsets along y have the signs
/// +, +, −, −, and the four along z have +, −, +, −.
struct CornerOffsets {
    y: [f64; 16],
    z: [f64; 16],
    /// How many offsets must be evaluated. It is 8 for bars at the same height, whose second eight
    /// offsets repeat the first, and otherwise 16.
    count: usize,
}

impl CornerOffsets {
    fn new(a: &Block, b: &Block) -> Self {
        let offsets_along = |axis: usize| {
            let centre = b.centre[axis] - a.centre[axis];
            let half_sum = (a.size[axis] + b.size[axis]) * 0.5;
            let half_difference = (a.size[axis] - b.size[axis]) * 0.5;
            [
                centre + half_sum,
                centre - half_sum,
                centre + half_difference,
                centre - half_difference,
            ]
            .map(f64::abs)
        };
        let y = offsets_along(1);
        let z = offsets_along(2);

        Self {
            y: std::array::from_fn(|k| y[k % 4]),
            // This order alternates the signs, and puts the two offsets that may repeat last.
            z: std::array::from_fn(|k| z[[0, 2, 1, 3][k / 4]]),
            count: if a.centre[2] == b.centre[2] { 8 } else { 16 },
        }
    }
}

/// The signed sum of a term over all 16 [`CornerOffsets`], evaluated eight at a time so that it
/// vectorises. As a macro, it puts the term into each instruction set's version of its caller.
macro_rules! sum_over_corners {
    ($corners:ident, |$y:ident, $z:ident| $term:block) => {{
        let mut sum = 0.0;
        for first in (0..$corners.count).step_by(8) {
            let all_y = &$corners.y[first..][..8];
            let all_z = &$corners.z[first..][..8];
            let mut terms = [0.0; 8];
            for k in 0..8 {
                let $y = all_y[k];
                let $z = all_z[k];
                terms[k] = $term;
            }
            sum += ((terms[0] - terms[2]) + (terms[1] - terms[3]))
                - ((terms[4] - terms[6]) + (terms[5] - terms[7]));
        }
        sum * (16 / $corners.count) as f64
    }};
}

/// a²b²/4 − (a⁴ + b⁴)/24, given a² and b²: the coefficient of each logarithm in the closed form.
#[inline(always)]
fn quartic(a2: f64, b2: f64) -> f64 {
    0.25 * a2 * b2 - (a2 * a2 + b2 * b2) * (1.0 / 24.0)
}

/// Hoer and Love's 16 terms for one pair of ends that are `x` µm apart along the bars.
///
/// Their sum is the integral of x asinh(x/d) − √(x² + d²) over both cross-sections, in µm⁵, where
/// d is the distance between a point of each.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn closed_form_end_term(corners: &CornerOffsets, x: f64) -> f64 {
    sum_over_corners!(corners, |y, z| {
        let x2 = x * x;
        let y2 = y * y;
        let z2 = z * z;
        let r = (x2 + y2 + z2 + TINY).sqrt();

        let logs = quartic(y2, z2) * x * ln((x + r) * (x + r) / (y2 + z2 + TINY))
            + quartic(x2, z2) * y * ln((y + r) * (y + r) / (x2 + z2 + TINY))
            + quartic(x2, y2) * z * ln((z + r) * (z + r) / (x2 + y2 + TINY));
        let angles = z2 * atan_ratio(x * y, z * r)
            + y2 * atan_ratio(x * z, y * r)
            + x2 * atan_ratio(y * z, x * r);
        let powers = x2 * x2 + y2 * y2 + z2 * z2 - 3.0 * (x2 * y2 + y2 * z2 + z2 * x2);
        0.5 * logs + powers * r * (1.0 / 60.0) - x * y * z * angles * (1.0 / 6.0)
    })
}

/// The integral of ln d over both cross-sections, in µm⁴, where d is the distance in µm between a
/// point of each.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn log_distance_integral(corners: &CornerOffsets) -> f64 {
    sum_over_corners!(corners, |y, z| {
        let y2 = y * y;
        let z2 = z * z;
        let angles = y2 * atan_ratio(z, y) + z2 * atan_ratio(y, z);
        0.5 * quartic(y2, z2) * ln(y2 + z2 + TINY) + y * z * angles * (1.0 / 6.0)
            - y2 * z2 * (25.0 / 48.0)
    })
}
