//! Finds the plates that lie over each other, and so must share their grid lines.
//!
//! With shared lines the cells of two plates pair up, such as those of the two electrodes of a
//! capacitor. A small plate over a large one keeps its own grid.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. Its metal is a *pile* of one or more
//! *patches*, each a polygon on one layer. The plate's *frame* is the rotated coordinate system in
//! which its grid is upright.

use super::frame::PlateFrame;
use crate::geometry::{Bounds, BoxIndex, Point};
use crate::mesh::piles::Pile;
use crate::support::union_find::UnionFind;

/// Two plates share lines only if their bounding boxes overlap by more than this fraction of the
/// larger one's area.
const MIN_OVERLAP: f64 = 0.1;

/// Two plates share lines only if their frames are parallel or square to within this many radians.
const MAX_MISALIGNMENT: f64 = 1e-3;

/// Divides the indices of `piles` into groups that share a grid. Two piles are in one group if
/// their first patches are on different conductors, and they overlap, have parallel edges and are
/// of like size, or if a chain of such pairs links them. Any other pile is a group of its own.
pub(super) fn overlapping_groups(piles: &[Pile]) -> Vec<Vec<usize>> {
    let bounds: Vec<Bounds> = piles.iter().map(Pile::bounds).collect();
    let axes: Vec<Point> = piles
        .iter()
        .map(|pile| PlateFrame::of(&[pile]).axis)
        .collect();
    let index = BoxIndex::new(bounds.iter().copied());

    let mut sets = UnionFind::new(piles.len());
    for a in 0..piles.len() {
        for b in index.meeting(bounds[a]).into_iter().filter(|&b| b < a) {
            let conductors_differ = piles[a].patches[0].conductor != piles[b].patches[0].conductor;
            let overlap =
                area(bounds[a].intersection(bounds[b])) / area(bounds[a]).max(area(bounds[b]));
            // This is |sin θ cos θ|, which vanishes at every multiple of 90°.
            let misalignment = (axes[a].dot(axes[b]) * axes[a].cross(axes[b])).abs();
            if conductors_differ && overlap > MIN_OVERLAP && misalignment < MAX_MISALIGNMENT {
                sets.join(a, b);
            }
        }
    }

    let (group_of, count) = sets.numbered();
    let mut groups = vec![Vec::new(); count];
    for (pile, group) in group_of.into_iter().enumerate() {
        groups[group].push(pile);
    }
    groups
}

/// The area of a box, which is zero if the box is empty.
fn area(bounds: Bounds) -> f64 {
    let size = bounds.size();
    size.x.max(0.0) * size.y.max(0.0)
}
