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
    combine(shapes, less, OverlayRule::Difference)
}

/// The area covered by both sets of outlines.
pub(crate) fn intersection<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    others: impl IntoIterator<Item = &'a [GridPoint]>,
) -> Vec<GridShape> {
    combine(shapes, others, OverlayRule::Intersect)
}

fn combine<'a>(
    subject: impl IntoIterator<Item = &'a [GridPoint]>,
    clip: impl IntoIterator<Item = &'a [GridPoint]>,
    rule: OverlayRule,
) -> Vec<GridShape> {
    let mut overlay = Overlay::<i32>::new(0);
    let mut add = |outline: &[GridPoint], role| {
        overlay.add_path_iter(outline.iter().map(|&[x, y]| IntPoint::new(x, y)), role);
    };
    subject.into_iter().for_each(|outline| add(outline, ShapeType::Subject));
    clip.into_iter().for_each(|outline| add(outline, ShapeType::Clip));
    let ring = |ring: Vec<IntPoint<i32>>| ring.into_iter().map(|p| [p.x, p.y]).collect();
    overlay.overlay(rule, FillRule::NonZero).into_iter().map(|shape| shape.into_iter().map(ring).collect()).collect()
}
