//! Orients polygons so that all the shapes of a layer can be merged by the non-zero winding rule.
//!
//! The *winding number* of a point counts how often the outlines run anticlockwise around it, less
//! how often they run clockwise. Under the *non-zero rule* a point is metal if that number is not
//! zero. GDSII allows either direction, so a clockwise shape would cancel an anticlockwise one
//! where they overlap. Each shape must therefore wind once, anticlockwise, around its inside, and
//! not at all around anything else.
//!
//! A *simple* outline, which neither touches nor crosses itself, only needs the right direction.
//! Any other, such as a bow tie, may wind both ways, so the boolean engine resolves it on its own
//! into outlines and holes.

use crate::geometry::{Contours, GridPoint, boolean};

/// Above this many corners, the boolean engine is faster than testing every pair of edges.
const MAX_PAIRWISE_CORNERS: usize = 64;

/// Appends to `oriented` the rings that wind once, anticlockwise, around the area of `outline`.
/// The outline must have been through [`keep_corners`]. An empty one adds nothing.
pub(crate) fn push_oriented(outline: &[GridPoint], oriented: &mut Contours) {
    if outline.is_empty() {
        return;
    }
    if outline.len() > MAX_PAIRWISE_CORNERS || touches_itself(outline) {
        // Subtracting nothing leaves the outline's area, as oriented outlines and holes.
        let polygons = boolean::difference([outline], []);
        for ring in polygons.into_iter().flatten() {
            oriented.push(ring);
        }
    } else if is_anticlockwise(outline) {
        oriented.push(outline.iter().copied());
    } else {
        oriented.push(outline.iter().rev().copied());
    }
}

/// Removes the points of a closed outline that are not corners: repeats, the closing point, points
/// along an edge and spikes without width. If fewer than three remain, the outline becomes empty.
pub(crate) fn keep_corners(outline: &mut Vec<GridPoint>) {
    // Compact the points in place, as an open line. `outline[..end]` is what has been kept.
    let mut end = 0;
    for next in 0..outline.len() {
        while end >= 2 && turn(outline[end - 2], outline[end - 1], outline[next]) == 0 {
            end -= 1;
        }
        outline[end] = outline[next];
        end += 1;
    }

    // Then trim both ends, until the outline also turns where the last point joins the first.
    let mut start = 0;
    while end - start >= 3 {
        if turn(outline[end - 2], outline[end - 1], outline[start]) == 0 {
            end -= 1;
        } else if turn(outline[end - 1], outline[start], outline[start + 1]) == 0 {
            start += 1;
        } else {
            outline.truncate(end);
            outline.drain(..start);
            return;
        }
    }
    outline.clear();
}

/// 1 if the line from `a` through `b` to `c` turns left, -1 if it turns right, and 0 if the points
/// are collinear. For points within the grid's limit this is exact and cannot overflow.
fn turn(a: GridPoint, b: GridPoint, c: GridPoint) -> i64 {
    let from_a = |p: GridPoint| [0, 1].map(|axis| i64::from(p[axis]) - i64::from(a[axis]));
    let [bx, by] = from_a(b);
    let [cx, cy] = from_a(c);
    (bx * cy - by * cx).signum()
}

/// Whether a simple outline runs anticlockwise. Its leftmost corner is convex, and so turns in the
/// same direction as the whole outline.
fn is_anticlockwise(outline: &[GridPoint]) -> bool {
    let count = outline.len();
    let leftmost = (0..count).min_by_key(|&k| outline[k]).unwrap_or(0);
    let before = outline[(leftmost + count - 1) % count];
    let after = outline[(leftmost + 1) % count];
    turn(before, outline[leftmost], after) > 0
}

/// Whether two edges of the outline that are not neighbours share a point.
fn touches_itself(outline: &[GridPoint]) -> bool {
    let count = outline.len();
    let edge = |k: usize| {
        let next = if k + 1 == count { 0 } else { k + 1 };
        [outline[k], outline[next]]
    };

    (2..count).any(|k| {
        // The last edge is a neighbour of edge 0.
        let first_other = if k + 1 == count { 1 } else { 0 };
        (first_other..k - 1).any(|other| edges_meet(edge(other), edge(k)))
    })
}

/// Whether two edges share a point, which may be an end point. They do if their bounding boxes
/// overlap and neither lies strictly on one side of the other.
fn edges_meet([a, b]: [GridPoint; 2], [c, d]: [GridPoint; 2]) -> bool {
    let overlap_along = |axis: usize| {
        a[axis].min(b[axis]) <= c[axis].max(d[axis]) && c[axis].min(d[axis]) <= a[axis].max(b[axis])
    };
    overlap_along(0)
        && overlap_along(1)
        && turn(a, b, c) * turn(a, b, d) <= 0
        && turn(c, d, a) * turn(c, d, b) <= 0
}
