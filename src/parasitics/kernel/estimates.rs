//! Short forms of partial and loop inductance from the literature, for estimates by hand.
//!
//! Lengths are in µm and results in henry. Extraction uses none of these: it integrates each pair of bars exactly.
//!
//! ```
//! use rlck::estimates::{kanamoto_loop, kanamoto_mutual, kanamoto_self};
//!
//! // A 1 mm wire, 2 µm by 1 µm, midway between two like returns that are 20 µm apart.
//! let own = kanamoto_self(1000.0, 2.0, 1.0);
//! let loop_inductance = kanamoto_loop(own, kanamoto_mutual(1000.0, 10.0), own, kanamoto_mutual(1000.0, 20.0));
//! assert!((loop_inductance - 0.74e-9).abs() < 0.01e-9);
//! ```

use std::ops::Range;

use crate::support::constants::HENRY_PER_MICRON;

/// Miyaji, Ikeda and Asada, eq. 5: the mutual inductance of two parallel filaments that span `a` and `b` along their
/// direction and lie `distance` apart. It is exact for filaments; `distance` must be above zero.
pub fn miyaji_mutual(a: Range<f64>, b: Range<f64>, distance: f64) -> f64 {
    let g = |u: f64| u * (u / distance).asinh() - u.hypot(distance);
    HENRY_PER_MICRON
        * (g(b.end - a.start) + g(b.start - a.end) - g(b.start - a.start) - g(b.end - a.end))
}

/// Miyaji, Ikeda and Asada, eq. 7: the self inductance of a bar. It is within 0.3% from a length of ten widths, but 5%
/// high at one width, and useless below.
pub fn miyaji_self(length: f64, width: f64, thickness: f64) -> f64 {
    let girth = width + thickness;
    2.0 * HENRY_PER_MICRON * length * ((2.0 * length / girth).ln() + 0.5 + girth / (3.0 * length))
}

/// Miyaji, Ikeda and Asada, eq. 8: the inductance of a loop, from the partial inductance `partial(i, j)` of each pair of
/// its segments. `directions` holds +1 or −1 for each segment, by whether the current runs with its axis or against it.
pub fn miyaji_loop(directions: &[f64], partial: impl Fn(usize, usize) -> f64) -> f64 {
    let row = |i: usize| {
        directions
            .iter()
            .enumerate()
            .map(|(j, sign)| sign * partial(i, j))
            .sum::<f64>()
    };
    directions
        .iter()
        .enumerate()
        .map(|(i, sign)| sign * row(i))
        .sum()
}

/// Kanamoto et al., eq. 12: the self inductance of a bar. It is within 0.2% from a length of ten widths.
pub fn kanamoto_self(length: f64, width: f64, thickness: f64) -> f64 {
    let girth = width + thickness;
    2.0 * HENRY_PER_MICRON * length * ((2.0 * length / girth).ln() + 0.5 + 0.2235 * girth / length)
}

/// Kanamoto et al., eq. 13: the mutual inductance of two wires of one length side by side, `distance` apart centre to
/// centre. It is within 0.2% of the filament value from a length of ten distances.
pub fn kanamoto_mutual(length: f64, distance: f64) -> f64 {
    2.0 * HENRY_PER_MICRON * length * ((2.0 * length / distance).ln() - 1.0 + distance / length)
}

/// Kanamoto et al., eq. 14: the loop inductance of a signal wire between two like returns that share its current.
pub fn kanamoto_loop(
    signal: f64,
    signal_to_return: f64,
    one_return: f64,
    return_to_return: f64,
) -> f64 {
    signal - 2.0 * signal_to_return + 0.5 * (one_return + return_to_return)
}

/// Shima, Matsuoka and Taniguchi, eq. 1: the inductance of two leads in one line with a `gap` between them, and the same
/// current in both. It is within 1.5% for leads of six widths and more.
pub fn shima_leads([a, b]: [f64; 2], gap: f64, width: f64, thickness: f64) -> f64 {
    let (span, distance) = (a + b + gap, 0.224 * (width + thickness));
    let lead = |own: f64| own * ((2.0 * own * span / ((own + gap) * distance)).ln() - 1.0);
    2.0 * HENRY_PER_MICRON * (lead(a) + lead(b) + gap * (gap * span / ((a + gap) * (b + gap))).ln())
}
