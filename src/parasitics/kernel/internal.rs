//! The internal inductance of a rectangular wire: what it loses between DC and very high frequency.
//!
//! That is µ0/2π ln(c/g) for each length, with g the geometric mean distance of the rectangle from itself and c its
//! logarithmic capacity. Chen and Ju fit it with two polynomials, which err by up to 45% as printed.

use std::f64::consts::FRAC_PI_2;

use super::{Block, exact};
use crate::support::constants::HENRY_PER_MICRON;

/// In H/µm.
pub(crate) fn internal_inductance(width: f64, thickness: f64) -> f64 {
    // Beyond this ratio the value is that of a strip to 0.1%, and the closed form of g cancels.
    let aspect = (width / thickness).min(thickness / width).max(1e-4);
    let section = Block {
        centre: [0.0; 3],
        size: [0.0, 1.0, aspect],
    };
    HENRY_PER_MICRON * (2.0 * capacity(aspect).ln() - exact::mean_log(&section, &section))
}

/// The logarithmic capacity of a rectangle of width one. Its conformal map has the sides 4c(E − k′²K) and the same with
/// k and k′ exchanged.
fn capacity(thickness: f64) -> f64 {
    let (mut low, mut high) = (0.0, 0.5);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        (low, high) = if side(middle) < thickness * side(1.0 - middle) {
            (middle, high)
        } else {
            (low, middle)
        };
    }
    0.25 / side(1.0 - low)
}

/// E − k′²K for this k², by the arithmetic-geometric mean.
fn side(parameter: f64) -> f64 {
    let (mut a, mut b, mut sum, mut weight) = (1.0, (1.0 - parameter).sqrt(), 0.5 * parameter, 1.0);
    for _ in 0..12 {
        sum -= weight * (0.5 * (a - b)) * (0.5 * (a - b));
        (a, b, weight) = (0.5 * (a + b), f64::sqrt(a * b), 2.0 * weight);
    }
    FRAC_PI_2 / a * sum
}
