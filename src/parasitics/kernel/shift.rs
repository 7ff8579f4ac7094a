//! The window: partial inductances under the kernel 1/r − 1/r0 inside r0, and zero outside.
//!
//! Dropping far pairs from the full matrix leaves it indefinite. This kernel (Krauter and Pileggi, "Generating sparse
//! partial inductance matrices with guaranteed stability") has a Fourier transform that is nowhere negative, so its
//! matrix is positive definite. It is 1/r less min(1/r, 1/r0). The second part is smooth, so a few filaments a bar
//! integrate it, and it is subtracted from the exact value.

use super::Block;
use super::angled::{Turned, gauss, plan_distance};
use crate::support::constants::HENRY_PER_MICRON;

/// Whether any part of one block is within `window` of the other.
pub(crate) fn parallel_in_reach(a: &Block, b: &Block, window: f64) -> bool {
    let gap = |axis: usize| {
        ((a.centre[axis] - b.centre[axis]).abs() - 0.5 * (a.size[axis] + b.size[axis])).max(0.0)
    };
    gap(0).powi(2) + gap(1).powi(2) + gap(2).powi(2) < window * window
}

/// Whether any part of a bar of `size` at the origin may be within `window` of the other.
pub(crate) fn angled_in_reach(size: [f64; 3], other: &Turned, window: f64) -> bool {
    let across = (plan_distance(size[0], other) - 0.5 * (size[1] + other.size[1])).max(0.0);
    across.hypot((other.centre[2].abs() - 0.5 * (size[2] + other.size[2])).max(0.0)) < window
}

/// Filaments that stand for a side: one if it is small beside the window.
fn lanes(side: f64, window: f64) -> &'static [(f64, f64)] {
    gauss(((8.0 * side / window) as usize + 1).min(6))
}

/// The windowed inductance of two parallel bars, given their full one.
pub(crate) fn parallel(full: f64, a: &Block, b: &Block, window: f64) -> f64 {
    let x = b.centre[0] - a.centre[0];
    let (sum, difference) = (0.5 * (a.size[0] + b.size[0]), 0.5 * (a.size[0] - b.size[0]));
    let offsets = |axis: usize| {
        let centre = b.centre[axis] - a.centre[axis];
        lanes(a.size[axis], window).iter().flat_map(move |&(p, v)| {
            lanes(b.size[axis], window)
                .iter()
                .map(move |&(q, w)| (centre + q * b.size[axis] - p * a.size[axis], v * w))
        })
    };
    let mut smooth = 0.0;
    for (y, y_weight) in offsets(1) {
        for (z, z_weight) in offsets(2) {
            let end = |u: f64| twice_integrated(u.abs(), y * y + z * z, window);
            smooth += y_weight
                * z_weight
                * (end(x + sum) + end(x - sum) - end(x + difference) - end(x - difference));
        }
    }
    (full - HENRY_PER_MICRON * smooth).max(0.0)
}

/// The windowed inductance of two bars at an angle, given their full one.
pub(crate) fn angled(full: f64, size: [f64; 3], other: &Turned, window: f64) -> f64 {
    let [cos, sin] = other.direction;
    let steps = (2.0 * size[0] / window).ceil().min(200.0);
    let mut smooth = 0.0;
    for &(across, weight) in lanes(size[1], window) {
        for &(other_across, other_weight) in lanes(other.size[1], window) {
            for (step, &(along, along_weight)) in
                (0..steps as usize).flat_map(|k| gauss(3).iter().map(move |g| (k, g)))
            {
                let x = ((step as f64 + 0.5 + along) / steps - 0.5) * size[0] - other.centre[0];
                let y = across * size[1] - other.centre[1];
                let (t, aside) = (
                    x * cos + y * sin,
                    y * cos - x * sin - other_across * other.size[1],
                );
                let end = |u: f64| {
                    integrated(u.abs(), aside * aside + other.centre[2].powi(2), window).copysign(u)
                };
                let line = end(t + 0.5 * other.size[0]) - end(t - 0.5 * other.size[0]);
                smooth += weight * other_weight * along_weight * line;
            }
        }
    }
    (full.abs() - HENRY_PER_MICRON * cos.abs() * smooth * size[0] / steps)
        .max(0.0)
        .copysign(cos)
}

/// The integral of min(1/r, 1/window) from 0 to u along a line whose squared distance is q.
fn integrated(u: f64, q: f64, window: f64) -> f64 {
    let inside = (window * window - q).max(0.0).sqrt();
    if u <= inside {
        return u / window;
    }
    inside / window + ((u + (u * u + q).sqrt()) / (inside + window.max(q.sqrt()))).ln()
}

/// The integral of [`integrated`] from 0 to u.
fn twice_integrated(u: f64, q: f64, window: f64) -> f64 {
    let inside = (window * window - q).max(0.0).sqrt();
    if u <= inside {
        return 0.5 * u * u / window;
    }
    u * integrated(u, q, window) - 0.5 * inside * inside / window - (u * u + q).sqrt()
        + window.max(q.sqrt())
}
