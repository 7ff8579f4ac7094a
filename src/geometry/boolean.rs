//! Boolean operations on outlines on the integer grid. This is the only file that uses the
//! `i_overlay` crate.
//!
//! An *outline* is a closed list of corners. Each operand is a set of outlines, filled by the
//! non-zero winding rule: anticlockwise outlines add area, and clockwise ones cut holes in it.
//!
//! A *pinch* is a point where a result touches itself without sharing an edge, as two squares do
//! that meet corner to corner.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::i_float::int::point::IntPoint;

use super::contours::GridPoint;

/// One connected area on the grid: its anticlockwise outline, then its clockwise holes. Each of
/// these is a *ring*.
pub(crate) type GridShape = Vec<Vec<GridPoint>>;

/// What becomes of a vertex of the result at which the outline runs straight on.
#[derive(Clone, Copy, PartialEq)]
enum CollinearPoints {
    Keep,
    Remove,
}

/// The area covered by `shapes` and not by `subtracted`. With nothing to subtract, this is the
/// union of `shapes`.
pub(crate) fn difference<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    subtracted: impl IntoIterator<Item = &'a [GridPoint]>,
) -> Vec<GridShape> {
    let rule = OverlayRule::Difference;
    combine(shapes, subtracted, rule, CollinearPoints::Remove)
}

/// The area covered by both sets of outlines.
pub(crate) fn intersection<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    others: impl IntoIterator<Item = &'a [GridPoint]>,
) -> Vec<GridShape> {
    let rule = OverlayRule::Intersect;
    combine(shapes, others, rule, CollinearPoints::Remove)
}

/// The area covered by `shapes` and not by `subtracted`, and the points where that area touches
/// itself, sorted by x and then by y.
pub(super) fn difference_and_pinches<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    subtracted: impl IntoIterator<Item = &'a [GridPoint]>,
) -> (Vec<GridShape>, Vec<GridPoint>) {
    // With collinear points kept, a corner that touches an edge is a vertex of both.
    let rule = OverlayRule::Difference;
    let mut result = combine(shapes, subtracted, rule, CollinearPoints::Keep);
    let pinches = repeated_vertices(&result);

    for ring in result.iter_mut().flatten() {
        *ring = without_collinear_points(ring);
    }
    (result, pinches)
}

/// The outlines of a shape, in the form that [`difference`] and [`intersection`] take.
pub(crate) fn outlines(shape: &GridShape) -> impl Iterator<Item = &[GridPoint]> + Clone {
    shape.iter().map(Vec::as_slice)
}

/// The points that occur more than once among the vertices of `shapes`, sorted by x and then by y.
fn repeated_vertices(shapes: &[GridShape]) -> Vec<GridPoint> {
    let mut vertices: Vec<GridPoint> = shapes.iter().flatten().flatten().copied().collect();
    // The key packs x and y into one integer that sorts by x and then by y.
    vertices.sort_unstable_by_key(|&[x, y]| (i64::from(x) << 32) + i64::from(y));

    let mut repeated: Vec<GridPoint> = vertices
        .windows(2)
        .filter(|pair| pair[0] == pair[1])
        .map(|pair| pair[0])
        .collect();
    repeated.dedup();
    repeated
}

/// The vertices at which a ring changes direction.
fn without_collinear_points(ring: &[GridPoint]) -> Vec<GridPoint> {
    let count = ring.len();
    let turns_at = |&vertex: &usize| {
        let incoming = displacement(ring[(vertex + count - 1) % count], ring[vertex]);
        let outgoing = displacement(ring[vertex], ring[(vertex + 1) % count]);
        incoming[0] * outgoing[1] != incoming[1] * outgoing[0]
    };
    (0..count)
        .filter(turns_at)
        .map(|vertex| ring[vertex])
        .collect()
}

/// The vector between two grid points, in integers wide enough for a product of two components.
fn displacement(from: GridPoint, to: GridPoint) -> [i64; 2] {
    [0, 1].map(|axis| i64::from(to[axis]) - i64::from(from[axis]))
}

/// Applies the Boolean operation `rule`, with `subject` as its first operand and `clip` as its
/// second.
fn combine<'a>(
    subject: impl IntoIterator<Item = &'a [GridPoint]>,
    clip: impl IntoIterator<Item = &'a [GridPoint]>,
    rule: OverlayRule,
    collinear_points: CollinearPoints,
) -> Vec<GridShape> {
    // The argument is only the capacity to reserve.
    let mut overlay = Overlay::<i32>::new(0);
    overlay.options.preserve_output_collinear = collinear_points == CollinearPoints::Keep;

    let to_engine = |&[x, y]: &GridPoint| IntPoint::new(x, y);
    for outline in subject {
        overlay.add_path_iter(outline.iter().map(to_engine), ShapeType::Subject);
    }
    for outline in clip {
        overlay.add_path_iter(outline.iter().map(to_engine), ShapeType::Clip);
    }

    let from_engine = |ring: Vec<IntPoint<i32>>| ring.into_iter().map(|p| [p.x, p.y]).collect();
    overlay
        .overlay(rule, FillRule::NonZero)
        .into_iter()
        .map(|shape| shape.into_iter().map(from_engine).collect())
        .collect()
}
