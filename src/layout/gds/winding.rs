//! Winds outlines so that a layer's shapes can be filled together by the non-zero rule.
//!
//! Each shape must wind once, anticlockwise, around its inside and not at all around anything else. For a simple
//! outline that is a matter of direction. One that touches or crosses itself may wind both ways, and its clockwise part
//! would cancel a neighbour, so the boolean engine resolves it alone into outlines and holes.

use crate::geometry::{Contours, GridPoint, boolean};

/// Above this many corners the boolean engine is faster than trying every pair of edges.
const PAIRWISE_LIMIT: usize = 64;

/// Adds the area of `outline`, which has been through [`keep_corners`], to `filled`.
pub(crate) fn fill(outline: &[GridPoint], filled: &mut Contours) {
    if outline.is_empty() {
        return;
    }
    if outline.len() > PAIRWISE_LIMIT || touches_itself(outline) {
        boolean::difference([outline], [])
            .into_iter()
            .flatten()
            .for_each(|ring| filled.push(ring));
    } else if is_anticlockwise(outline) {
        filled.push(outline.iter().copied());
    } else {
        filled.push(outline.iter().rev().copied());
    }
}

/// Removes the points that are no corners: repeats, the closing point, points along an edge and spikes without width.
/// Fewer than three corners enclose nothing, and leave the outline empty.
pub(crate) fn keep_corners(outline: &mut Vec<GridPoint>) {
    let mut end = 0;
    for next in 0..outline.len() {
        while end >= 2 && turn(outline[end - 2], outline[end - 1], outline[next]) == 0 {
            end -= 1;
        }
        outline[end] = outline[next];
        end += 1;
    }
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

/// 1 for a left turn at `b`, -1 for a right turn and 0 for none. Within the grid's limit this cannot overflow.
fn turn(a: GridPoint, b: GridPoint, c: GridPoint) -> i64 {
    let from_a = |p: GridPoint| [0, 1].map(|k| i64::from(p[k]) - i64::from(a[k]));
    let (u, v) = (from_a(b), from_a(c));
    (u[0] * v[1] - u[1] * v[0]).signum()
}

/// The leftmost corner of a simple outline is convex, so it turns the way the whole outline does.
fn is_anticlockwise(outline: &[GridPoint]) -> bool {
    let count = outline.len();
    let leftmost = (0..count).min_by_key(|&k| outline[k]).unwrap_or(0);
    turn(
        outline[(leftmost + count - 1) % count],
        outline[leftmost],
        outline[(leftmost + 1) % count],
    ) > 0
}

/// Whether two edges that are not neighbours share a point.
fn touches_itself(outline: &[GridPoint]) -> bool {
    let count = outline.len();
    let edge = |k: usize| [outline[k], outline[if k + 1 == count { 0 } else { k + 1 }]];
    (2..count).any(|k| (usize::from(k + 1 == count)..k - 1).any(|j| edges_meet(edge(j), edge(k))))
}

fn edges_meet([a, b]: [GridPoint; 2], [c, d]: [GridPoint; 2]) -> bool {
    let overlap = |k: usize| a[k].min(b[k]) <= c[k].max(d[k]) && c[k].min(d[k]) <= a[k].max(b[k]);
    overlap(0)
        && overlap(1)
        && turn(a, b, c) * turn(a, b, d) <= 0
        && turn(c, d, a) * turn(c, d, b) <= 0
}
