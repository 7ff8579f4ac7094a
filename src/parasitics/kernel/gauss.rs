//! Gauss–Legendre quadrature rules for the mean of a function over an interval.
//!
//! The rule of order n has n points, and is exact for polynomials up to degree 2n − 1. Points lie
//! on −½..½ and weights sum to one, so that a point times a bar's width is an offset from its
//! centre line. Order 2, for example, is ±0.2887 with the weight ½ each.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// The highest order for which there is a rule.
pub(super) const MAX_ORDER: usize = 9;

/// The Newton steps that refine each point. They converge quadratically from a close first guess.
const NEWTON_STEPS: usize = 8;

/// The rule of each order, from 0 to [`MAX_ORDER`].
static RULES: LazyLock<Vec<Vec<(f64, f64)>>> =
    LazyLock::new(|| (0..=MAX_ORDER).map(legendre_rule).collect());

/// The Gauss–Legendre rule with `order` points, as `(point, weight)` pairs. The points lie on −½..½
/// and the weights sum to one. Panics if `order` is above [`MAX_ORDER`].
pub(crate) fn gauss(order: usize) -> &'static [(f64, f64)] {
    &RULES[order]
}

/// Computes one rule, by finding the roots of the Legendre polynomial with Newton's method.
fn legendre_rule(order: usize) -> Vec<(f64, f64)> {
    let n = order as f64;
    let point_and_weight = |k: usize| {
        // The usual asymptotic estimate of root k on −1..1.
        let mut x = (PI * (k as f64 + 0.75) / (n + 0.5)).cos();
        let mut slope = 0.0;
        for _ in 0..NEWTON_STEPS {
            let (value, previous) = legendre_polynomials(order, x);
            slope = n * (x * value - previous) / (x * x - 1.0);
            x -= value / slope;
        }
        // The point and the weight are half of those on −1..1.
        (0.5 * x, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..order).map(point_and_weight).collect()
}

/// The Legendre polynomials of degree `order` and `order − 1` at `x`, by Bonnet's recurrence.
fn legendre_polynomials(order: usize, x: f64) -> (f64, f64) {
    let mut value = 1.0;
    let mut previous = 0.0;
    for j in (0..order).map(|j| j as f64) {
        let next = ((2.0 * j + 1.0) * x * value - j * previous) / (j + 1.0);
        previous = value;
        value = next;
    }
    (value, previous)
}
