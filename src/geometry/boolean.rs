//! The one adapter to the boolean engine.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::i_float::int::point::IntPoint;

use super::GridPoint;

/// One connected piece: its anticlockwise outline, then its clockwise holes.
pub(crate) type GridShape = Vec<Vec<GridPoint>>;

/// The area covered by `shapes` and not by `less`. With nothing in `less` this merges `shapes`.
pub(crate) fn difference<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    less: impl IntoIterator<Item = &'a [GridPoint]>,
) -> Vec<GridShape> {
    combine(shapes, less, OverlayRule::Difference, false)
}

/// The area covered by both sets of outlines.
pub(crate) fn intersection<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    others: impl IntoIterator<Item = &'a [GridPoint]>,
) -> Vec<GridShape> {
    combine(shapes, others, OverlayRule::Intersect, false)
}

/// [`difference`], with the points where the result touches itself.
pub(super) fn difference_and_pinches<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    less: impl IntoIterator<Item = &'a [GridPoint]>,
) -> (Vec<GridShape>, Vec<GridPoint>) {
    // With collinear points kept, a corner that touches an edge is a vertex of both.
    let mut result = combine(shapes, less, OverlayRule::Difference, true);
    let mut points: Vec<GridPoint> = result.iter().flatten().flatten().copied().collect();
    points.sort_unstable_by_key(|&[x, y]| (i64::from(x) << 32) + i64::from(y));
    let mut pinches: Vec<_> = points
        .windows(2)
        .filter(|pair| pair[0] == pair[1])
        .map(|pair| pair[0])
        .collect();
    pinches.dedup();
    for ring in result.iter_mut().flatten() {
        let n = ring.len();
        let step =
            |a: GridPoint, b: GridPoint| [0, 1].map(|axis| i64::from(b[axis]) - i64::from(a[axis]));
        let turns = |&k: &usize| {
            let (before, after) = (
                step(ring[(k + n - 1) % n], ring[k]),
                step(ring[k], ring[(k + 1) % n]),
            );
            before[0] * after[1] != before[1] * after[0]
        };
        *ring = (0..n).filter(turns).map(|k| ring[k]).collect();
    }
    (result, pinches)
}

/// The outlines of a shape, as the functions here take them.
pub(crate) fn outlines(shape: &GridShape) -> impl Iterator<Item = &[GridPoint]> + Clone {
    shape.iter().map(Vec::as_slice)
}

fn combine<'a>(
    subject: impl IntoIterator<Item = &'a [GridPoint]>,
    clip: impl IntoIterator<Item = &'a [GridPoint]>,
    rule: OverlayRule,
    keep_collinear: bool,
) -> Vec<GridShape> {
    let mut overlay = Overlay::<i32>::new(0);
    overlay.options.preserve_output_collinear = keep_collinear;
    let mut add = |outline: &[GridPoint], role| {
        overlay.add_path_iter(outline.iter().map(|&[x, y]| IntPoint::new(x, y)), role);
    };
    subject
        .into_iter()
        .for_each(|outline| add(outline, ShapeType::Subject));
    clip.into_iter()
        .for_each(|outline| add(outline, ShapeType::Clip));
    let ring = |ring: Vec<IntPoint<i32>>| ring.into_iter().map(|p| [p.x, p.y]).collect();
    overlay
        .overlay(rule, FillRule::NonZero)
        .into_iter()
        .map(|shape| shape.into_iter().map(ring).collect())
        .collect()
}
