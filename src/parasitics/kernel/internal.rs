//! The internal inductance of a rectangular wire: the inductance that it loses between DC and very
//! high frequency, as its current moves to the surface.
//!
//! Per length this is µ0/2π ln(c/g). Here g is the geometric mean distance of the rectangle from
//! itself, which sets the inductance of a uniform current. c is the rectangle's *logarithmic
//! capacity*: the radius of the round wire that has the same inductance when both carry only
//! surface current. A square has 5.55e-8 H/m.
//!
//! B. Chen and Y. Ju, "DC Internal Inductance Analysis Formula", 2017, fit this quantity with two
//! polynomials, which err by up to 45% as printed. This file uses the exact conformal map instead.

use std::f64::consts::FRAC_PI_2;

use super::block::Block;
use super::exact;
use crate::support::constants::HENRY_PER_MICRON;

/// The smallest ratio of the short side to the long one that is used. A flatter wire has the value
/// of a thin strip to 0.1%, and the closed form of its geometric mean distance loses its digits.
const MIN_ASPECT: f64 = 1e-4;

/// The bisection steps that find the elliptic parameter to about the precision of an `f64`.
const BISECTION_STEPS: usize = 50;

/// The steps of the arithmetic-geometric mean, which converges quadratically.
const AGM_STEPS: usize = 12;

/// The internal inductance per length of a rectangular wire, in H/µm. It depends only on the ratio
/// of the two sides.
pub(crate) fn internal_inductance(width: f64, thickness: f64) -> f64 {
    let aspect = (width / thickness).min(thickness / width).max(MIN_ASPECT);
    let section = Block {
        centre: [0.0; 3],
        size: [0.0, 1.0, aspect],
    };
    let log_c_squared = 2.0 * logarithmic_capacity(aspect).ln();
    let log_g_squared = exact::mean_log_squared_distance(&section, &section);
    HENRY_PER_MICRON * (log_c_squared - log_g_squared)
}

/// The logarithmic capacity c of a rectangle of width 1 and a `thickness` of at most 1.
///
/// The Schwarz–Christoffel map of the rectangle's exterior gives it the sides 4c·f(k²) and
/// 4c·f(1 − k²), where f is [`side_integral`]. Bisection finds the k² that gives the right ratio.
fn logarithmic_capacity(thickness: f64) -> f64 {
    let mut low = 0.0;
    // k² = ½ gives a square, and a flatter rectangle has less.
    let mut high = 0.5;
    for _ in 0..BISECTION_STEPS {
        let middle = 0.5 * (low + high);
        if side_integral(middle) < thickness * side_integral(1.0 - middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    // The long side, 4c·f(1 − k²), is 1.
    0.25 / side_integral(1.0 - low)
}

/// E − (1 − k²)K for `parameter` = k², where K and E are the complete elliptic integrals of the
/// first and second kind. It is computed by the arithmetic-geometric mean.
fn side_integral(parameter: f64) -> f64 {
    let mut arithmetic = 1.0;
    let mut geometric = (1.0 - parameter).sqrt();
    let mut sum = 0.5 * parameter;
    let mut weight = 1.0;
    for _ in 0..AGM_STEPS {
        let half_difference = 0.5 * (arithmetic - geometric);
        sum -= weight * half_difference * half_difference;
        weight *= 2.0;

        let product = arithmetic * geometric;
        arithmetic = 0.5 * (arithmetic + geometric);
        geometric = f64::sqrt(product);
    }
    // K is π/2 over the mean.
    FRAC_PI_2 / arithmetic * sum
}
