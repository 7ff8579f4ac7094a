//! Finds the neighbours of a wall: the metal on the same layer that lies straight in front of it.
//!
//! A *wall* is a vertical side of the metal. It is sampled at the 128 points of a [`SampleGrid`],
//! and each point is given to the nearest piece of metal along the wall's outward normal.
//!
//! A *piece* is a convex part of the metal, which is routing or belongs to a *black box*, a cell
//! whose inside is not extracted. Local x runs along the wall and local y out from it, in µm. A
//! mask has one bit for each point, and a point is *open* until it has met metal. The *reach* is
//! the furthest that metal is looked for.

use super::conductor_index::{ConductorIndex, MetalPiece};
use super::tile_geometry::TOLERANCE;
use super::visibility_mask::{LocalShape, Mask, SampleGrid};
use crate::geometry::{Point, ring_edges};

/// The factor by which the search distance grows while some points see no metal.
const SEARCH_GROWTH: f64 = 4.0;

/// The number of parts, each with one gap, into which an edge at an angle to the wall is cut.
const SLANTED_PARTS: usize = 4;

/// An edge counts as parallel to the wall if its gap changes by at most this fraction.
const MAX_GAP_CHANGE: f64 = 0.1;

/// In that test, a gap counts as at least this fraction of the wall's length.
const MIN_GAP_PER_LENGTH: f64 = 0.01;

/// A piece of metal that some points of a wall see at one distance.
#[derive(Clone, Copy)]
pub(super) struct Neighbour<'a> {
    /// The distance from the wall in µm.
    pub gap: f64,
    pub piece: &'a MetalPiece,
    /// The sample points of the wall that see this piece first.
    pub points: Mask,
}

/// Replaces the contents of `found` with the neighbours of a wall on `conductor`, the nearest
/// first. Returns the points that see no metal within reach. Points at which other metal touches
/// the wall are in neither result.
///
/// Neighbours are close in dense routing, so the search first goes `initial_distance` µm. It goes
/// further only in front of the points that still see nothing.
pub(super) fn find_neighbours<'a>(
    index: &'a ConductorIndex,
    conductor: usize,
    grid: &SampleGrid,
    initial_distance: f64,
    found: &mut Vec<Neighbour<'a>>,
) -> Mask {
    let layer = &index.layers[conductor];
    let touching = index.touching_distance();
    let mut open = Mask::MAX;
    let mut near = 0.0;
    let mut far = initial_distance.min(index.reach);

    found.clear();
    while open != 0 && near < index.reach {
        let first_new = found.len();
        let [from, to] = grid.span(open);
        // The insets keep the wall's own metal, and metal that only meets its ends, out of the
        // search.
        let region = grid.layout_bounds([from + TOLERANCE, to - TOLERANCE], [near + touching, far]);
        layer.visit(region, |piece| {
            let shape = grid.local_shape(layer, piece);
            visit_near_side(&shape, grid.length, touching, |gap, [from, to]| {
                let points = grid.points_between(from, to) & open;
                if points != 0 && gap <= far {
                    found.push(Neighbour { gap, piece, points });
                }
            });
        });

        // Nearer metal hides what lies behind it.
        let candidates = &mut found[first_new..];
        candidates.sort_unstable_by(|a, b| sorting_gap(a).total_cmp(&sorting_gap(b)));
        for neighbour in candidates {
            neighbour.points &= open;
            open &= !neighbour.points;
        }

        near = far;
        far = (SEARCH_GROWTH * far).min(index.reach);
    }

    // A wall that other metal lies against is inside the conductor.
    found.retain(|neighbour| neighbour.points != 0 && neighbour.gap >= touching);
    open
}

/// The gap by which neighbours are ordered. A black box is moved back a little, so that routing
/// which lies over its metal comes first.
#[inline(always)]
fn sorting_gap(neighbour: &Neighbour) -> f64 {
    let setback = if neighbour.piece.is_black_box() {
        TOLERANCE
    } else {
        0.0
    };
    neighbour.gap + setback
}

/// Calls `visit` with the gap and the range of local x of each part of `shape` that faces the wall.
/// The gap is never negative. Slanted parts that lie `touching` µm or more behind the wall are
/// skipped.
#[inline(always)]
fn visit_near_side(
    shape: &LocalShape,
    wall_length: f64,
    touching: f64,
    mut visit: impl FnMut(f64, [f64; 2]),
) {
    match shape {
        LocalShape::Box(bounds) => visit(bounds.min.y.max(0.0), [bounds.min.x, bounds.max.x]),
        LocalShape::Corners(corners) => {
            // The corners run clockwise, so the edges that face the wall run from right to left.
            for (right, left) in ring_edges(corners) {
                if right.x - left.x > TOLERANCE {
                    visit_edge_parts(left, right, wall_length, |gap, range| {
                        if gap > -touching {
                            visit(gap.max(0.0), range);
                        }
                    });
                }
            }
        }
    }
}

/// Cuts the part of an edge that lies in front of the wall into steps of constant gap, and calls
/// `visit` with the gap and the range of local x of each.
fn visit_edge_parts(
    left: Point,
    right: Point,
    wall_length: f64,
    mut visit: impl FnMut(f64, [f64; 2]),
) {
    let from = left.x.max(0.0);
    let to = right.x.min(wall_length);
    if to <= from {
        return;
    }

    let gap_at = |x: f64| left.lerp(right, (x - left.x) / (right.x - left.x)).y;
    let gap_change = (gap_at(to) - gap_at(from)).abs();
    let reference_gap = gap_at(from).abs().max(MIN_GAP_PER_LENGTH * wall_length);
    let is_slanted = gap_change > MAX_GAP_CHANGE * reference_gap;
    let parts = if is_slanted { SLANTED_PARTS } else { 1 };

    for k in 0..parts {
        let [start, end] = [k, k + 1].map(|k| from + (to - from) * k as f64 / parts as f64);
        visit(gap_at(0.5 * (start + end)), [start, end]);
    }
}
