//! Partial inductances within a *window*: the distance r0 beyond which bars do not couple.
//!
//! Simply dropping far pairs from the inductance matrix leaves it indefinite, so that a simulation
//! can grow without bound. The shift-truncate method replaces the kernel 1/r by 1/r − 1/r0 inside
//! r0, and by zero outside (B. Krauter and L. T. Pileggi, "Generating Sparse Partial Inductance
//! Matrices with Guaranteed Stability", ICCAD, 1995). The Fourier transform of that kernel is
//! nowhere negative, so its matrix is positive definite.
//!
//! The windowed kernel equals 1/r − min(1/r, 1/r0). The caller has already integrated 1/r, which
//! gives the *full* inductance. The second part is smooth, so a few filaments in each bar integrate
//! it, and it is subtracted from the full value. Lengths are in µm and inductances in henry.
//!
//! A *bar* is a straight rectangular conductor with uniform current. A *block* is a bar that runs
//! along x, and a *filament* is a line along a bar.

use super::angled::{AngledBar, plan_distance};
use super::block::Block;
use super::gauss::gauss;
use crate::support::constants::HENRY_PER_MICRON;

/// The filaments that a side of a cross-section gains for each window of its length.
const FILAMENTS_PER_WINDOW: f64 = 8.0;

/// The largest number of filaments along one side of a cross-section.
const MAX_FILAMENTS: usize = 6;

/// For bars at an angle, the first is integrated in this many steps for each window of its length.
const STEPS_PER_WINDOW: f64 = 2.0;

/// The largest number of steps along a bar, which bounds the work for a very long one.
const MAX_STEPS: f64 = 200.0;

/// The Gauss points in each step along a bar.
const POINTS_PER_STEP: usize = 3;

/// Whether any part of one block is within `window` µm of the other.
pub(crate) fn parallel_in_reach(a: &Block, b: &Block, window: f64) -> bool {
    let gap = |axis: usize| {
        ((a.centre[axis] - b.centre[axis]).abs() - 0.5 * (a.size[axis] + b.size[axis])).max(0.0)
    };
    gap(0).powi(2) + gap(1).powi(2) + gap(2).powi(2) < window * window
}

/// Whether a bar of this `size`, centred on the origin along x, may be within `window` µm of
/// `other`. It can be true for bars that are just out of reach, but never false for bars in reach.
pub(crate) fn angled_in_reach(size: [f64; 3], other: &AngledBar, window: f64) -> bool {
    let gap_in_plan = (plan_distance(size[0], other) - 0.5 * (size[1] + other.size[1])).max(0.0);
    let gap_in_height = (other.centre[2].abs() - 0.5 * (size[2] + other.size[2])).max(0.0);
    gap_in_plan.hypot(gap_in_height) < window
}

/// The filaments that stand for one `side` of a cross-section, as `(position, weight)` pairs with
/// positions on −½..½. A side that is small compared with the window has only one.
fn filament_rule(side: f64, window: f64) -> &'static [(f64, f64)] {
    let count = (FILAMENTS_PER_WINDOW * side / window) as usize + 1;
    gauss(count.min(MAX_FILAMENTS))
}

/// The windowed mutual inductance of two parallel bars, in H, given their `full` one. It is never
/// negative.
pub(crate) fn parallel(full: f64, a: &Block, b: &Block, window: f64) -> f64 {
    let x = b.centre[0] - a.centre[0];
    let half_sum = 0.5 * (a.size[0] + b.size[0]);
    let half_difference = 0.5 * (a.size[0] - b.size[0]);

    // The offset along one axis between each filament of `a` and each of `b`, with its weight.
    let offsets = |axis: usize| {
        let centre = b.centre[axis] - a.centre[axis];
        let rule_a = filament_rule(a.size[axis], window);
        rule_a.iter().flat_map(move |&(in_a, weight_a)| {
            let rule_b = filament_rule(b.size[axis], window);
            rule_b.iter().map(move |&(in_b, weight_b)| {
                let offset = centre + in_b * b.size[axis] - in_a * a.size[axis];
                (offset, weight_a * weight_b)
            })
        })
    };

    let mut smooth_part = 0.0;
    for (y, y_weight) in offsets(1) {
        for (z, z_weight) in offsets(2) {
            let end_term = |u: f64| smooth_double_integral(u.abs(), y * y + z * z, window);
            let integral = end_term(x + half_sum) + end_term(x - half_sum)
                - end_term(x + half_difference)
                - end_term(x - half_difference);
            smooth_part += y_weight * z_weight * integral;
        }
    }
    // The kernel is nowhere negative, so a negative difference is an error of integration.
    (full - HENRY_PER_MICRON * smooth_part).max(0.0)
}

/// The windowed mutual inductance of two horizontal bars at an angle, in H, given their `full` one.
///
/// The first bar has this `size`, and is centred on the origin along x. The smooth part is
/// integrated numerically along it, and in closed form along `other`. Thickness is neglected there.
/// The result has the sign of the angle's cosine.
pub(crate) fn angled(full: f64, size: [f64; 3], other: &AngledBar, window: f64) -> f64 {
    let [cos, sin] = other.direction;
    let steps = (STEPS_PER_WINDOW * size[0] / window).ceil().min(MAX_STEPS);

    let mut smooth_part = 0.0;
    for &(across, weight) in filament_rule(size[1], window) {
        for &(other_across, other_weight) in filament_rule(other.size[1], window) {
            for step in 0..steps as usize {
                for &(along, along_weight) in gauss(POINTS_PER_STEP) {
                    // A point of the first bar, measured from the centre of the other.
                    let x = ((step as f64 + 0.5 + along) / steps - 0.5) * size[0] - other.centre[0];
                    let y = across * size[1] - other.centre[1];

                    // The same point, along the other bar's filament and to the side of it.
                    let t = x * cos + y * sin;
                    let aside = y * cos - x * sin - other_across * other.size[1];
                    let squared_distance = aside * aside + other.centre[2].powi(2);

                    let end_term =
                        |u: f64| smooth_integral(u.abs(), squared_distance, window).copysign(u);
                    let integral =
                        end_term(t + 0.5 * other.size[0]) - end_term(t - 0.5 * other.size[0]);
                    smooth_part += weight * other_weight * along_weight * integral;
                }
            }
        }
    }

    let magnitude = full.abs() - HENRY_PER_MICRON * cos.abs() * smooth_part * size[0] / steps;
    magnitude.max(0.0).copysign(cos)
}

/// The integral of min(1/r, 1/window) along a line, where r is the distance from a point at this
/// `squared_distance` from the line. It runs from the foot of the perpendicular to `u` ≥ 0.
fn smooth_integral(u: f64, squared_distance: f64, window: f64) -> f64 {
    // Where the line leaves the window; zero if it never enters it.
    let exit = (window * window - squared_distance).max(0.0).sqrt();
    if u <= exit {
        return u / window;
    }
    let r_at_end = (u * u + squared_distance).sqrt();
    let r_at_exit = window.max(squared_distance.sqrt());
    exit / window + ((u + r_at_end) / (exit + r_at_exit)).ln()
}

/// The integral of [`smooth_integral`] from 0 to `u` ≥ 0, in µm.
fn smooth_double_integral(u: f64, squared_distance: f64, window: f64) -> f64 {
    let exit = (window * window - squared_distance).max(0.0).sqrt();
    if u <= exit {
        return 0.5 * u * u / window;
    }
    let r_at_end = (u * u + squared_distance).sqrt();
    let r_at_exit = window.max(squared_distance.sqrt());
    u * smooth_integral(u, squared_distance, window) - 0.5 * exit * exit / window - r_at_end
        + r_at_exit
}
