//! The field of a wire that crosses another reaches past its own edges.
//!
//! A cross-section through the crossing sees the other wire as a plane. That plane is taken wider by the width that
//! stands for its fringe, so the crossing has the product of the two wires' effective widths. Both wires find the corners
//! of that product, and each counts half. What the wider plane shields, it shields in full.

use super::fringe::Table;
use super::scene::{Stretch, TOUCH};
use crate::error::Result;

/// How far a wire spills into a gap that it shares with the next.
pub(super) fn shared(spill: f64, gap: f64) -> f64 {
    if spill > 0.0 { spill * (0.5 * gap / spill).tanh() } else { 0.0 }
}

/// Adds what the `stretches` spill, and then keeps what lies between `ends`, measured from the first of those.
pub(super) fn widen(table: &Table, own: usize, stretches: &mut Vec<Stretch>, [from, to]: [f64; 2]) -> Result<()> {
    stretches.sort_unstable_by(|a, b| {
        a.conductor.cmp(&b.conductor).then(a.ends[0].total_cmp(&b.ends[0])).then(a.tile.cmp(&b.tile))
    });
    let count = stretches.len();
    for k in 0..count {
        let stretch = stretches[k];
        let beside = |other: usize| stretches[..count].get(other).filter(|other| other.conductor == stretch.conductor);
        let gaps = [
            beside(k.wrapping_sub(1)).map_or(f64::MAX, |before| stretch.ends[0] - before.ends[1]),
            beside(k + 1).map_or(f64::MAX, |after| after.ends[0] - stretch.ends[1]),
        ];
        let spill = table.spill(own, stretch.conductor)?;
        let [back, on] = gaps.map(|gap| shared(spill, gap));
        let parts = [[stretch.ends[0] - back, stretch.ends[0]], [stretch.ends[1], stretch.ends[1] + on]];
        stretches.extend(parts.map(|ends| Stretch { ends, spilt: true, ..stretch }));
    }
    stretches.retain_mut(|stretch| {
        stretch.ends = stretch.ends.map(|x| x.clamp(from, to) - from);
        stretch.ends[1] - stretch.ends[0] > 10.0 * TOUCH
    });
    Ok(())
}
