//! Short formulas for partial and loop inductance from the literature, for estimates by hand.
//!
//! Lengths are in µm and inductances in henry. Extraction uses none of these: it integrates each
//! pair of bars exactly. Each function is named after the first author of its source:
//!
//! - K. Miyaji, M. Ikeda and K. Asada, "Verification of Analytical Model for Wiring Inductance with
//!   Measurement" (in Japanese).
//! - T. Kanamoto et al., "A Statistical Methodology for Screening Inductance Dominated
//!   Interconnects in Timing Analysis" (in Japanese).
//! - H. Shima, T. Matsuoka and K. Taniguchi, "A New Inductance Extraction Technique of On-Wafer
//!   Spiral Inductor Based on Analytical Interconnect Formula", IEICE Transactions on Electronics
//!   E88-C(5), 2005.
//!
//! ```
//! use rlck::estimates::{kanamoto_loop, kanamoto_mutual, kanamoto_self};
//!
//! // A 1 mm wire, 2 µm by 1 µm, midway between two identical returns that are 20 µm apart.
//! let wire = kanamoto_self(1000.0, 2.0, 1.0);
//! let wire_to_return = kanamoto_mutual(1000.0, 10.0);
//! let return_to_return = kanamoto_mutual(1000.0, 20.0);
//! let loop_inductance = kanamoto_loop(wire, wire_to_return, wire, return_to_return);
//! assert!((loop_inductance - 0.74e-9).abs() < 0.01e-9);
//! ```

use std::ops::Range;

use crate::support::constants::HENRY_PER_MICRON;

/// The partial mutual inductance, in H, of two parallel filaments (Miyaji et al., eq. 5).
///
/// The filaments span `a` and `b` along their direction and lie `distance` apart, all in µm. The
/// formula is exact for filaments. `distance` must be above zero.
pub fn miyaji_mutual(a: Range<f64>, b: Range<f64>, distance: f64) -> f64 {
    // The term of one pair of ends, which are `u` apart along the filaments.
    let g = |u: f64| u * (u / distance).asinh() - u.hypot(distance);
    HENRY_PER_MICRON
        * (g(b.end - a.start) + g(b.start - a.end) - g(b.start - a.start) - g(b.end - a.end))
}

/// The partial self inductance, in H, of a bar with these sizes in µm (Miyaji et al., eq. 7).
///
/// For a flat bar, a tenth as thick as it is wide, it is within 0.3% at a length of ten widths and
/// 5% high at one width. It is worse for thicker bars, and useless for shorter ones.
pub fn miyaji_self(length: f64, width: f64, thickness: f64) -> f64 {
    let half_perimeter = width + thickness;
    let logarithm = (2.0 * length / half_perimeter).ln();
    2.0 * HENRY_PER_MICRON * length * (logarithm + 0.5 + half_perimeter / (3.0 * length))
}

/// The inductance, in H, of a loop made of straight segments (Miyaji et al., eq. 8).
///
/// `partial(i, j)` is the partial inductance of segments `i` and `j`, in H. `directions` holds +1
/// for each segment whose current runs along its axis, and −1 for each whose current runs against
/// it.
pub fn miyaji_loop(directions: &[f64], partial: impl Fn(usize, usize) -> f64) -> f64 {
    let flux_of_segment = |i: usize| {
        directions
            .iter()
            .enumerate()
            .map(|(j, sign)| sign * partial(i, j))
            .sum::<f64>()
    };
    directions
        .iter()
        .enumerate()
        .map(|(i, sign)| sign * flux_of_segment(i))
        .sum()
}

/// The partial self inductance, in H, of a bar with these sizes in µm (Kanamoto et al., eq. 12).
///
/// It is within 0.2% for a bar at least ten widths long.
pub fn kanamoto_self(length: f64, width: f64, thickness: f64) -> f64 {
    let half_perimeter = width + thickness;
    let logarithm = (2.0 * length / half_perimeter).ln();
    2.0 * HENRY_PER_MICRON * length * (logarithm + 0.5 + 0.2235 * half_perimeter / length)
}

/// The partial mutual inductance, in H, of two wires of equal length that lie side by side
/// (Kanamoto et al., eq. 13).
///
/// `distance` is measured from centre to centre, in µm like `length`. The result is within 0.2% of
/// the value for filaments if the length is at least ten times the distance.
pub fn kanamoto_mutual(length: f64, distance: f64) -> f64 {
    2.0 * HENRY_PER_MICRON * length * ((2.0 * length / distance).ln() - 1.0 + distance / length)
}

/// The loop inductance, in H, of a signal wire between two identical returns that each carry half
/// of its current (Kanamoto et al., eq. 14).
///
/// `signal` and `one_return` are partial self inductances, and the other two arguments are partial
/// mutual inductances, all in H.
pub fn kanamoto_loop(
    signal: f64,
    signal_to_return: f64,
    one_return: f64,
    return_to_return: f64,
) -> f64 {
    signal - 2.0 * signal_to_return + 0.5 * (one_return + return_to_return)
}

/// The inductance, in H, of two collinear leads that carry the same current, including their
/// mutual inductance (Shima et al., eq. 1).
///
/// The leads have the lengths `a` and `b`, and `gap` is the distance between their facing ends. All
/// sizes are in µm. The result is within about 1.5% for flat leads at least six widths long, and
/// lower than the true value by more for thick or short ones. `gap` must be above zero.
pub fn shima_leads([a, b]: [f64; 2], gap: f64, width: f64, thickness: f64) -> f64 {
    let span = a + b + gap;
    // The geometric mean distance of the cross-section from itself.
    let mean_distance = 0.224 * (width + thickness);

    let lead_term = |length: f64| {
        length * ((2.0 * length * span / ((length + gap) * mean_distance)).ln() - 1.0)
    };
    let gap_term = gap * (gap * span / ((a + gap) * (b + gap))).ln();
    2.0 * HENRY_PER_MICRON * (lead_term(a) + lead_term(b) + gap_term)
}
