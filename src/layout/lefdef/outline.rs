//! Exact geometry of an *outline*: a polygon on the integer grid, whose last corner is joined to
//! its first.

use crate::geometry::GridPoint;

/// The start and end of each edge, in a type that can hold products of coordinates.
fn edges(outline: &[GridPoint]) -> impl Iterator<Item = ([i64; 2], [i64; 2])> {
    let corners = outline.iter().map(|corner| corner.map(i64::from));
    corners.clone().zip(corners.cycle().skip(1))
}

/// Twice the area of `outline` in square grid steps, by the shoelace formula. It is positive if the
/// outline runs anticlockwise, and negative if it runs clockwise.
pub(super) fn twice_signed_area(outline: &[GridPoint]) -> i128 {
    edges(outline)
        .map(|([x0, y0], [x1, y1])| i128::from(x0 * y1 - y0 * x1))
        .sum()
}

/// A point well inside `outline`, which need not be convex, or `None` if it has no height.
///
/// A horizontal line at half the outline's height crosses it in one or more intervals. The point is
/// the middle of the widest.
pub(super) fn point_inside(outline: &[GridPoint]) -> Option<GridPoint> {
    let heights = outline.iter().map(|&[_, y]| y);
    let middle = heights.clone().min()?.midpoint(heights.max()?);

    let y = i64::from(middle);
    // A corner on the line counts as below it, so the crossings always come in pairs.
    let mut crossings: Vec<i64> = edges(outline)
        .filter(|&([_, y0], [_, y1])| (y0 <= y) != (y1 <= y))
        .map(|([x0, y0], [x1, y1])| x0 + (x1 - x0) * (y - y0) / (y1 - y0))
        .collect();
    crossings.sort_unstable();

    // The line enters and leaves the outline in turn.
    let (intervals, _) = crossings.as_chunks::<2>();
    let &[left, right] = intervals.iter().max_by_key(|[left, right]| right - left)?;
    Some([left.midpoint(right) as i32, middle])
}
