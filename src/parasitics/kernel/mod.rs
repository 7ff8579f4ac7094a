//! The partial inductance integrals of the PEEC method, as pure functions of numbers.
//!
//! A *bar* is a straight rectangular conductor with uniform current. The partial mutual inductance
//! of two bars is µ0/4π ∫∫ (dl · dl′)/r, averaged over both cross-sections (A. E. Ruehli,
//! "Inductance Calculations in a Complex Integrated Circuit Environment", IBM Journal of Research
//! and Development, 1972). Lengths are in µm and inductances in henry.
//!
//! No single formula is both fast and accurate for every pair, so there is one for each case:
//!
//! | case | module |
//! |---|---|
//! | parallel bars, far apart compared with their cross-sections | [`series`] |
//! | parallel bars that are close together | [`exact`] |
//! | horizontal bars at an angle | [`angled`] |
//! | the thin filaments that carry eddy currents | [`filaments`] |
//!
//! [`shift`] limits a result to a window, beyond which bars do not couple. [`internal`] gives the
//! internal inductance of a wire. [`estimates`] holds short formulas from the literature, which
//! extraction does not use.

pub(crate) mod angled;
mod block;
pub mod estimates;
mod exact;
pub(crate) mod filaments;
mod gauss;
mod internal;
mod math;
mod series;
pub(crate) mod shift;
#[cfg(test)]
mod tests;

use crate::support::constants::HENRY_PER_MICRON;
pub(crate) use block::{Block, Blocks};
pub(crate) use internal::internal_inductance;

/// The partial mutual inductance of two parallel bars, in H. The bars may overlap; passing one bar
/// twice gives its self inductance.
pub(crate) fn parallel(a: &Block, b: &Block) -> f64 {
    HENRY_PER_MICRON * exact::any_pair(a, b, 0)
}

/// Sets `out[k]` to the partial mutual inductance, in H, of `a` and block `first + k` of `others`.
///
/// This is the vectorised form of [`parallel`], and gives the same bits. It panics if `others` has
/// fewer than `first + out.len()` blocks.
pub(crate) fn parallel_batch(a: &Block, others: &Blocks, first: usize, out: &mut [f64]) {
    series::batch(a, others, first, out);
    for (k, value) in out.iter_mut().enumerate() {
        // The series marks the pairs that are too close for it with NaN.
        if value.is_nan() {
            *value = exact::near_pair(a, &others.get(first + k), 0);
        }
        *value *= HENRY_PER_MICRON;
    }
}

/// The partial self inductance, in H, of a bar with this length, width and thickness in µm.
pub(crate) fn self_inductance(size: [f64; 3]) -> f64 {
    let bar = Block {
        centre: [0.0; 3],
        size,
    };
    parallel(&bar, &bar)
}
