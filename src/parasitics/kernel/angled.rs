//! Horizontal bars at an angle.
//!
//! Two skew filaments have a closed form (Grover, "Inductance Calculations", chapter 7). It is averaged over both
//! widths and over the difference in height by Gauss rules, whose order follows the distance between the bars.

use std::f64::consts::PI;
use std::sync::LazyLock;

use multiversion::multiversion;
use smallvec::SmallVec;

use super::math::{atan_ratio, ln};
use crate::support::constants::HENRY_PER_MICRON;

/// The second of two bars, in the frame where the first lies along x and is centred on the origin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Turned {
    pub centre: [f64; 3],
    /// Length, width and thickness.
    pub size: [f64; 3],
    /// The cosine and sine of its direction. The sine must not be zero.
    pub direction: [f64; 2],
}

/// How closely near bars are integrated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// To 0.1%.
    Full,
    /// To 1%, for bars that are a small part of their branch.
    Rough,
}

/// Under this squared ratio of size to distance, bars count as points with a spread. That errs by under 3e-4.
const POINT: f64 = 0.1;

const MAX_ORDER: usize = 9;

/// Gauss–Legendre points on −½..½ with weights that sum to one, by order.
static GAUSS: LazyLock<Vec<Vec<(f64, f64)>>> =
    LazyLock::new(|| (0..=MAX_ORDER).map(legendre_rule).collect());

pub(crate) fn gauss(order: usize) -> &'static [(f64, f64)] {
    &GAUSS[order]
}

fn legendre_rule(order: usize) -> Vec<(f64, f64)> {
    let n = order as f64;
    let root = |k: usize| {
        let (mut x, mut slope) = ((PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..8 {
            let (mut value, mut before) = (1.0, 0.0);
            for j in (0..order).map(|j| j as f64) {
                (value, before) = (
                    ((2.0 * j + 1.0) * x * value - j * before) / (j + 1.0),
                    value,
                );
            }
            slope = n * (x * value - before) / (x * x - 1.0);
            x -= value / slope;
        }
        (0.5 * x, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..order).map(root).collect()
}

/// The partial mutual inductance of a bar of this length, width and thickness, and another at an angle to it.
pub(crate) fn mutual(size: [f64; 3], other: &Turned, effort: Effort) -> f64 {
    let [cos, sin] = other.direction;
    let distance = other.centre.iter().map(|c| c * c).sum::<f64>();
    let extent = size.iter().chain(&other.size).map(|s| s * s).sum::<f64>();
    if extent < POINT * distance {
        let ([x, y, z], per_distance) = (other.centre, 1.0 / distance);
        let offsets = [x, y, z, x * cos + y * sin, y * cos - x * sin, z];
        let weighted: f64 = size
            .iter()
            .chain(&other.size)
            .zip(offsets)
            .map(|(s, offset)| (s * offset) * (s * offset))
            .sum();
        let curvature = (3.0 * weighted * per_distance - extent) * per_distance;
        return HENRY_PER_MICRON
            * cos
            * size[0]
            * other.size[0]
            * per_distance.sqrt()
            * (1.0 + curvature * (1.0 / 24.0));
    }

    let apart = plan_distance(size[0], other);
    let heights = height_rule(size[2], other, apart, effort);
    let clearance = (apart * apart + heights[0].0 * heights[0].0).sqrt();
    let order = |width: f64| match (width / clearance, effort) {
        (..0.06, _) | (..0.25, Effort::Rough) => 1,
        (ratio, Effort::Rough) => ((0.6 * ratio + 1.9) as usize).clamp(2, MAX_ORDER - 1),
        (ratio, Effort::Full) => ((1.5 * ratio + 1.9) as usize).clamp(2, MAX_ORDER - 1),
    };
    let (own, mut theirs) = (order(size[1]), order(other.size[1]));
    // Equal rules would lay the filaments of nearly parallel, overlapping bars on each other.
    theirs += usize::from(theirs == own && own > 3);

    HENRY_PER_MICRON * cos * integrate(size, other, [gauss(own), gauss(theirs), &heights])
}

/// The mean over pairs of filaments, by rules for both widths and for the difference in height.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn integrate(size: [f64; 3], other: &Turned, [own, theirs, heights]: [&[(f64, f64)]; 3]) -> f64 {
    const MOST: usize = 4 * 3 * MAX_ORDER;
    let ([cos, sin], half, other_half) = (other.direction, 0.5 * size[0], 0.5 * other.size[0]);
    let (mut columns, mut sum) = ([[0.0; MOST]; 4], 0.0);
    for &(across, weight) in own {
        let ([all_s, all_t, all_z, weights], mut count) = (&mut columns, 0);
        for &(other_across, other_weight) in theirs {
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
                weights[count..][..4].copy_from_slice(&[w, w, -w, -w]);
                count += 4;
            }
        }
        for k in 0..count.min(MOST) {
            weights[k] *= antiderivative(all_s[k], all_t[k], all_z[k], cos, sin.abs());
        }
        sum += weights[..count]
            .chunks(4)
            .map(|ends| (ends[0] + ends[2]) + (ends[1] + ends[3]))
            .sum::<f64>();
    }
    sum
}

/// The distance in plan between the two centre lines.
pub(super) fn plan_distance(length: f64, other: &Turned) -> f64 {
    let ([cos, sin], [x, y, _]) = (other.direction, other.centre);
    let (half, other_half) = (0.5 * length, 0.5 * other.size[0]);
    let t = -y / sin;
    if t.abs() <= other_half && (x + t * cos).abs() <= half {
        return 0.0;
    }
    let beyond = |along: f64, across: f64, half: f64| {
        (along.abs() - half).max(0.0).powi(2) + across * across
    };
    let ends = [-1.0, 1.0].map(|side: f64| {
        let (dx, dy) = (side * half - x, -y);
        beyond(
            x + side * other_half * cos,
            y + side * other_half * sin,
            half,
        )
        .min(beyond(dx * cos + dy * sin, dy * cos - dx * sin, other_half))
    });
    ends[0].min(ends[1]).sqrt()
}

/// Differences in height, smallest first and none zero, with their weights.
fn height_rule(
    thickness: f64,
    other: &Turned,
    apart: f64,
    effort: Effort,
) -> SmallVec<[(f64, f64); 3]> {
    let z = other.centre[2].abs();
    let variance = (thickness.powi(2) + other.size[2].powi(2)) / 12.0;
    let level = z < 1e-6 * thickness;
    let slack = if effort == Effort::Rough { 10.0 } else { 1.0 };
    if variance < slack * if level { 0.01 } else { 1e-3 } * (apart * apart + z * z) {
        return [((z * z + variance).sqrt(), 1.0)].into_iter().collect();
    }
    if level {
        // The Gauss–Jacobi rule for the triangular density of |z − z'|, which has the kink of the integrand at its end.
        let span = (6.0 * variance).sqrt();
        if effort == Effort::Rough {
            return [(0.155_051 * span, 0.636_083), (0.644_949 * span, 0.363_917)]
                .into_iter()
                .collect();
        }
        return [
            (0.088_588 * span, 0.401_864),
            (0.409_467 * span, 0.458_482),
            (0.787_659 * span, 0.139_654),
        ]
        .into();
    }
    // The three points that match the variance and the fourth moment of z − z'.
    let fourth = (thickness.powi(4) + other.size[2].powi(4)) / 80.0
        + (thickness * other.size[2]).powi(2) / 24.0;
    let step = (fourth / variance).sqrt();
    let outer = 0.5 * variance / (step * step);
    [
        ((z - step).abs().max(0.1 * step), outer),
        (z.max(0.1 * step), 1.0 - 2.0 * outer),
        (z + step, outer),
    ]
    .into()
}

/// Of 1/r along two lines that are `z` apart, at `s` and `t` from where they cross in plan.
#[inline(always)]
pub(super) fn antiderivative(s: f64, t: f64, z: f64, cos: f64, sin: f64) -> f64 {
    let (past_s, past_t) = (t - s * cos, s - t * cos);
    let (off_s, off_t) = (s * s * sin * sin + z * z, t * t * sin * sin + z * z);
    let r = (past_s * past_s + off_s).sqrt();
    // For negative u, u + r cancels; (r² − u²)/(r − u) is the same number and does not.
    let from_s = if past_s > 0.0 {
        past_s + r
    } else {
        off_s / (r - past_s)
    };
    let from_t = if past_t > 0.0 {
        past_t + r
    } else {
        off_t / (r - past_t)
    };
    let rise = z * z * cos + s * t * sin * sin;
    let angle = atan_ratio(rise.abs(), z * r * sin).copysign(rise);
    s * ln(from_s) + t * ln(from_t) - z * (1.0 / sin) * angle
}
