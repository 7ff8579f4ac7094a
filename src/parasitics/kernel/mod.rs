//! The partial inductance integrals, as pure functions of numbers. Lengths are in µm and results in henry.
//!
//! Two bars that run the same way are [`Block`]s in a common frame. Most such pairs are far apart compared with their
//! cross-sections, and [`series`] takes them in vectorised batches; it leaves the rest to [`exact`]. Flat bars at an
//! angle go to [`angled`]. [`shift`] turns either result into that of a window, and [`estimates`] holds the short forms
//! from the literature, which no result uses. [`filaments`] serves the thin strips that eddy currents are made of.

use crate::support::constants::HENRY_PER_MICRON;

pub(crate) mod angled;
pub mod estimates;
mod exact;
pub(crate) mod filaments;
mod internal;
mod math;
mod series;
pub(crate) mod shift;
#[cfg(test)]
mod tests;

pub(crate) use internal::internal_inductance;

/// A box that carries a uniform current along x.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Block {
    pub centre: [f64; 3],
    pub size: [f64; 3],
}

/// Blocks stored one coordinate at a time, so that a loop over them vectorises.
#[derive(Debug, Clone, Default)]
pub(crate) struct Blocks {
    centre: [Vec<f64>; 3],
    size: [Vec<f64>; 3],
}

impl Blocks {
    pub fn len(&self) -> usize {
        self.size[0].len()
    }

    pub fn push(&mut self, block: Block) {
        for axis in 0..3 {
            self.centre[axis].push(block.centre[axis]);
            self.size[axis].push(block.size[axis]);
        }
    }

    pub fn clear(&mut self) {
        self.centre
            .iter_mut()
            .chain(&mut self.size)
            .for_each(Vec::clear);
    }

    pub fn get(&self, k: usize) -> Block {
        Block {
            centre: [0, 1, 2].map(|axis| self.centre[axis][k]),
            size: [0, 1, 2].map(|axis| self.size[axis][k]),
        }
    }
}

/// The partial mutual inductance of two parallel bars, or the self inductance if they are the same.
pub(crate) fn parallel(a: &Block, b: &Block) -> f64 {
    HENRY_PER_MICRON * exact::any_pair(a, b, 0)
}

/// Fills `out` with [`parallel`] of `a` and the blocks from `first` on.
pub(crate) fn parallel_batch(a: &Block, others: &Blocks, first: usize, out: &mut [f64]) {
    series::batch(a, others, first, out);
    for (k, value) in out.iter_mut().enumerate() {
        if value.is_nan() {
            *value = exact::near_pair(a, &others.get(first + k), 0);
        }
        *value *= HENRY_PER_MICRON;
    }
}

/// The partial self inductance of a straight bar with this length, width and thickness.
pub(crate) fn self_inductance(size: [f64; 3]) -> f64 {
    let bar = Block {
        centre: [0.0; 3],
        size,
    };
    parallel(&bar, &bar)
}
