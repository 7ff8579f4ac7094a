//! The partial mutual inductance of two horizontal bars at an angle.
//!
//! Two skew filaments have a closed form (F. W. Grover, "Inductance Calculations: Working Formulas
//! and Tables", Van Nostrand, 1946, chapter 7). It is averaged over both widths and over the
//! difference in height by Gauss quadrature, with more points the closer the bars are. Distant bars
//! take a Taylor series about their centres instead.
//!
//! The first bar always lies along x and is centred on the origin, so its size describes it fully.
//! Lengths are in µm, and "in plan" means seen from above. A *bar* is a straight rectangular
//! conductor with uniform current, and a *filament* is a line along it.

use multiversion::multiversion;
use smallvec::SmallVec;

use super::gauss::MAX_ORDER;
pub(crate) use super::gauss::gauss;
use super::math::{atan_ratio, ln};
use crate::support::constants::HENRY_PER_MICRON;

/// Below this squared ratio of size to distance, two bars are treated as points with a
/// second-order correction. That errs by under 3e-4.
const MAX_POINT_RATIO_SQUARED: f64 = 0.1;

/// One filament stands for a bar whose width is under this fraction of the distance to the other.
const ONE_FILAMENT_WIDTH: f64 = 0.06;

/// The limit that replaces [`ONE_FILAMENT_WIDTH`] for [`Effort::Rough`].
const ONE_FILAMENT_WIDTH_ROUGH: f64 = 0.25;

/// The quadrature points across a wider bar are this, plus a multiple of its width over the
/// distance to the other bar, rounded down.
const BASE_ORDER: f64 = 1.9;

/// The quadrature points added for each unit of width over distance, for [`Effort::Full`].
const ORDER_SLOPE: f64 = 1.5;

/// The quadrature points added for each unit of width over distance, for [`Effort::Rough`].
const ORDER_SLOPE_ROUGH: f64 = 0.6;

/// Two bars are level if their heights differ by less than this fraction of the first's thickness.
const LEVEL_TOLERANCE: f64 = 1e-6;

/// One height difference serves for level bars if the variance of that difference is under this
/// fraction of their squared distance.
const ONE_HEIGHT_VARIANCE_LEVEL: f64 = 0.01;

/// The limit that replaces [`ONE_HEIGHT_VARIANCE_LEVEL`] for bars at different heights.
const ONE_HEIGHT_VARIANCE_STACKED: f64 = 1e-3;

/// The factor by which [`Effort::Rough`] raises both limits on the variance.
const ROUGH_VARIANCE_FACTOR: f64 = 10.0;

/// The smallest height difference of a three-point rule, as a fraction of the step between its
/// points. The closed form needs a difference above zero.
const MIN_HEIGHT_STEP: f64 = 0.1;

/// The two-point Gauss–Jacobi rule for the triangular density 2(1 − x) on 0..1.
const TRIANGULAR_RULE_2: [(f64, f64); 2] = [(0.155_051, 0.636_083), (0.644_949, 0.363_917)];

/// The three-point Gauss–Jacobi rule for the triangular density 2(1 − x) on 0..1.
const TRIANGULAR_RULE_3: [(f64, f64); 3] = [
    (0.088_588, 0.401_864),
    (0.409_467, 0.458_482),
    (0.787_659, 0.139_654),
];

/// A quadrature rule, as `(point, weight)` pairs whose weights sum to one.
type Rule = [(f64, f64)];

/// The second of two bars, in the frame where the first lies along x and is centred on the origin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AngledBar {
    /// The x, y and z of the bar's centre, in µm.
    pub centre: [f64; 3],
    /// Length, width and thickness, in µm.
    pub size: [f64; 3],
    /// The cosine and sine of the bar's angle from the x axis. The sine must not be zero.
    pub direction: [f64; 2],
}

/// How accurately bars that are close together are integrated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// To about 0.1%.
    Full,
    /// To about 1%, for bars that are a small part of their branch.
    Rough,
}

/// The partial mutual inductance, in H, of a bar along x and another at an angle to it.
///
/// `size` is the first bar's length, width and thickness. The result is negative if the bars'
/// directions are more than 90° apart.
pub(crate) fn mutual(size: [f64; 3], other: &AngledBar, effort: Effort) -> f64 {
    let [cos, sin] = other.direction;
    let distance_squared = other.centre.iter().map(|c| c * c).sum::<f64>();
    let size_squared = size.iter().chain(&other.size).map(|s| s * s).sum::<f64>();

    // Distant bars: expand 1/r to second order about the two centres.
    if size_squared < MAX_POINT_RATIO_SQUARED * distance_squared {
        let [x, y, z] = other.centre;
        let inverse_square = 1.0 / distance_squared;
        // The offset between the centres, along the three axes of each bar in turn.
        let offsets = [x, y, z, x * cos + y * sin, y * cos - x * sin, z];
        let weighted: f64 = size
            .iter()
            .chain(&other.size)
            .zip(offsets)
            .map(|(side, offset)| (side * offset) * (side * offset))
            .sum();
        let curvature = (3.0 * weighted * inverse_square - size_squared) * inverse_square;
        return HENRY_PER_MICRON
            * cos
            * size[0]
            * other.size[0]
            * inverse_square.sqrt()
            * (1.0 + curvature * (1.0 / 24.0));
    }

    let distance_in_plan = plan_distance(size[0], other);
    let heights = height_rule(size[2], other, distance_in_plan, effort);
    let (min_height, _) = heights[0];
    let clearance = (distance_in_plan * distance_in_plan + min_height * min_height).sqrt();

    let order = width_order(size[1] / clearance, effort);
    let mut other_order = width_order(other.size[1] / clearance, effort);
    // Equal rules would lay the filaments of nearly parallel, overlapping bars on each other.
    // Orders above 3 occur only for a bar that is wider than its clearance.
    if other_order == order && order > 3 {
        other_order += 1;
    }

    let rules = [gauss(order), gauss(other_order), &heights];
    HENRY_PER_MICRON * cos * integrate(size, other, rules)
}

/// The number of quadrature points across a bar whose width is `ratio` times its distance from the
/// other bar. It stays below [`MAX_ORDER`], so that the caller can add one.
fn width_order(ratio: f64, effort: Effort) -> usize {
    let slope = match effort {
        Effort::Full if ratio < ONE_FILAMENT_WIDTH => return 1,
        Effort::Rough if ratio < ONE_FILAMENT_WIDTH_ROUGH => return 1,
        Effort::Full => ORDER_SLOPE,
        Effort::Rough => ORDER_SLOPE_ROUGH,
    };
    ((slope * ratio + BASE_ORDER) as usize).clamp(2, MAX_ORDER - 1)
}

/// The integral of 1/r along two filaments, in µm, averaged over both bars' cross-sections.
///
/// The three rules are for the first bar's width, the second bar's width, and the difference in
/// height. The first two have points on −½..½, and the third has points in µm.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn integrate(size: [f64; 3], other: &AngledBar, [rule, other_rule, heights]: [&Rule; 3]) -> f64 {
    /// The terms for one filament of the first bar: 4 pairs of ends at up to 3 heights, for each
    /// filament of the second bar.
    const MAX_TERMS: usize = 4 * 3 * MAX_ORDER;

    let [cos, sin] = other.direction;
    let half = 0.5 * size[0];
    let other_half = 0.5 * other.size[0];
    let mut columns = [[0.0; MAX_TERMS]; 4];
    let mut sum = 0.0;
    for &(across, weight) in rule {
        // List the arguments of all terms first, so that one vectorised loop can evaluate them.
        let [all_s, all_t, all_z, terms] = &mut columns;
        let mut count = 0;
        for &(other_across, other_weight) in other_rule {
            let offset = other_across * other.size[1];
            // The middle of each filament, measured from where the two cross in plan.
            let t = (other.centre[1] + offset * cos - across * size[1]) / sin;
            let s = t * cos - (other.centre[0] - offset * sin);
            for &(z, z_weight) in heights {
                let w = weight * other_weight * z_weight;
                all_s[count..][..4].copy_from_slice(&[s + half, s - half, s + half, s - half]);
                all_t[count..][..4].copy_from_slice(&[
                    t + other_half,
                    t - other_half,
                    t - other_half,
                    t + other_half,
                ]);
                all_z[count..][..4].fill(z);
                terms[count..][..4].copy_from_slice(&[w, w, -w, -w]);
                count += 4;
            }
        }

        // `count` never exceeds `MAX_TERMS`; the `min` lets the compiler drop the bounds checks.
        for k in 0..count.min(MAX_TERMS) {
            terms[k] *= antiderivative(all_s[k], all_t[k], all_z[k], cos, sin.abs());
        }
        sum += terms[..count]
            .chunks(4)
            .map(|ends| (ends[0] + ends[2]) + (ends[1] + ends[3]))
            .sum::<f64>();
    }
    sum
}

/// The shortest distance in plan, in µm, between the centre line of a first bar of this `length`
/// and that of `other`. It is zero if they cross.
pub(super) fn plan_distance(length: f64, other: &AngledBar) -> f64 {
    let [cos, sin] = other.direction;
    let [x, y, _] = other.centre;
    let half = 0.5 * length;
    let other_half = 0.5 * other.size[0];

    // Where the other bar's line crosses the x axis, measured from that bar's centre.
    let t = -y / sin;
    if t.abs() <= other_half && (x + t * cos).abs() <= half {
        return 0.0;
    }

    // Lines that do not cross are closest at an end of one of them.
    let squared_distance_to_bar = |along: f64, across: f64, half_length: f64| {
        (along.abs() - half_length).max(0.0).powi(2) + across * across
    };
    let squares = [-1.0, 1.0].map(|side: f64| {
        let from_other_end = squared_distance_to_bar(
            x + side * other_half * cos,
            y + side * other_half * sin,
            half,
        );
        let dx = side * half - x;
        let dy = -y;
        let from_first_end =
            squared_distance_to_bar(dx * cos + dy * sin, dy * cos - dx * sin, other_half);
        from_other_end.min(from_first_end)
    });
    squares[0].min(squares[1]).sqrt()
}

/// A quadrature rule for |z − z′|, the difference in height between a point of each bar.
///
/// It has one to three `(difference in µm, weight)` pairs. No difference is zero, and the caller
/// takes the first for the smallest. `thickness` is that of the first bar.
fn height_rule(
    thickness: f64,
    other: &AngledBar,
    distance_in_plan: f64,
    effort: Effort,
) -> SmallVec<[(f64, f64); 3]> {
    let z = other.centre[2].abs();
    let variance = (thickness.powi(2) + other.size[2].powi(2)) / 12.0;
    let is_level = z < LEVEL_TOLERANCE * thickness;

    // Bars that are thin compared with their distance need only the RMS difference.
    let slack = match effort {
        Effort::Rough => ROUGH_VARIANCE_FACTOR,
        Effort::Full => 1.0,
    };
    let max_variance = if is_level {
        ONE_HEIGHT_VARIANCE_LEVEL
    } else {
        ONE_HEIGHT_VARIANCE_STACKED
    };
    if variance < slack * max_variance * (distance_in_plan * distance_in_plan + z * z) {
        return [((z * z + variance).sqrt(), 1.0)].into_iter().collect();
    }

    // For level bars, |z − z′| has a triangular density. A rule for that density has the kink of
    // the integrand at the end of its interval, where it does no harm.
    if is_level {
        // The density on 0..span has the mean square span²/6, which must be the variance. For equal
        // thicknesses, the span is that thickness.
        let span = (6.0 * variance).sqrt();
        let scaled = |(point, weight): (f64, f64)| (point * span, weight);
        return match effort {
            Effort::Rough => TRIANGULAR_RULE_2.map(scaled).into_iter().collect(),
            Effort::Full => TRIANGULAR_RULE_3.map(scaled).into(),
        };
    }

    // Otherwise take the three points that match the variance and the fourth moment of z − z′.
    let fourth_moment = (thickness.powi(4) + other.size[2].powi(4)) / 80.0
        + (thickness * other.size[2]).powi(2) / 24.0;
    let step = (fourth_moment / variance).sqrt();
    let outer_weight = 0.5 * variance / (step * step);
    [
        ((z - step).abs().max(MIN_HEIGHT_STEP * step), outer_weight),
        (z.max(MIN_HEIGHT_STEP * step), 1.0 - 2.0 * outer_weight),
        (z + step, outer_weight),
    ]
    .into()
}

/// The antiderivative of 1/r along both of two horizontal skew lines, in µm.
///
/// It is evaluated at `s` on the first line and `t` on the second, each measured from where the
/// lines cross in plan. `z` is their difference in height. `cos` and `sin` are those of the angle
/// between them. `z` and `sin` must be above zero.
#[inline(always)]
pub(super) fn antiderivative(s: f64, t: f64, z: f64, cos: f64, sin: f64) -> f64 {
    // Drop a perpendicular from each point to the other line. `past` is how far the other point
    // lies beyond its foot, and `normal` is its squared length.
    let past_s = t - s * cos;
    let past_t = s - t * cos;
    let normal_s = s * s * sin * sin + z * z;
    let normal_t = t * t * sin * sin + z * z;
    let r = (past_s * past_s + normal_s).sqrt();

    // For negative u, u + r cancels; (r² − u²)/(r − u) is the same number and does not.
    let log_argument_s = if past_s > 0.0 {
        past_s + r
    } else {
        normal_s / (r - past_s)
    };
    let log_argument_t = if past_t > 0.0 {
        past_t + r
    } else {
        normal_t / (r - past_t)
    };

    let rise = z * z * cos + s * t * sin * sin;
    let angle = atan_ratio(rise.abs(), z * r * sin).copysign(rise);
    s * ln(log_argument_s) + t * ln(log_argument_t) - z * (1.0 / sin) * angle
}
