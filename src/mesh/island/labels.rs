//! Decides what metal a terminal stands for when only a label marks it, without a pin shape.
//!
//! A label is a point, and an ideal point contact would have an infinite spreading resistance. So
//! it is taken to mean the first of these that applies:
//!
//! 1. a whole side of a rectangle, if two labels face each other from the middles of two sides;
//! 2. the cross-section of the wire that it lies on, which is handled when the bars are cut;
//! 3. the *end face* that it lies on, which is an edge where the metal stops;
//! 4. a small square *pin area* round it, all at one potential.
//!
//! In cases 1 and 3 the edge becomes a *port*, through which current passes to the terminal's node.
//!
//! A *wall* is an edge that no current crosses. A *wire run* is a stretch of metal between two
//! nearly parallel sides, which is cut into straight *bars*; each of its *spans* pairs one edge of
//! the near side with one of the far side. The *plate width* is the width above which compact metal
//! no longer counts as a wire.

use crate::geometry::{Bounds, Point, Polygon, main_axis, segment_distance};
use crate::mesh::context::IslandContext;
use crate::mesh::outline::Outline;
use crate::mesh::part::PartialMesh;
use crate::mesh::pin_areas::PinArea;
use crate::mesh::wires::runs::WireRun;

/// How far rounding may have moved a label from where it was meant to be, in grid steps.
const LABEL_TOLERANCE_STEPS: f64 = 2.0;

/// How near each of two facing labels must be to its side of the rectangle, in grid steps.
const ON_SIDE_STEPS: f64 = 1.5;

/// How near two facing labels must be to the middle of their sides, as a fraction of the side.
const MAX_OFF_CENTRE: f64 = 0.1;

/// The outline turns by an angle whose sine is above this (30° to 150°) at each end of an end face.
const MIN_CORNER_SINE: f64 = 0.5;

/// An edge longer than the plate width is an end face only if the edges before and after it are at
/// least this many times as long.
const MIN_WIDE_END_ASPECT: f64 = 2.0;

/// Half the side of the square round a label, in widths of the metal there.
const SQUARE_HALF_SIDE: f64 = 0.125;

/// The least half side of the square round a label, in grid steps.
const MIN_SQUARE_HALF_SIDE_STEPS: f64 = 4.0;

/// The point that marks a terminal, with the terminal's node.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub node: u32,
    pub at: Point,
}

/// Makes two opposite sides of a four-sided outline into ports, if its only two labels face each
/// other from the middles of those sides. Returns whether it did. `unit` is the grid step in µm.
///
/// On a stubby rectangle such labels mean its long sides, and not one and the same cross-section.
pub(super) fn connect_facing_labels(outline: &mut Outline, labels: &[Label], unit: f64) -> bool {
    let &[first, second] = labels else {
        return false;
    };
    if outline.corners.len() != 4 || first.node == second.node {
        return false;
    }

    let lies_on = |label: Label, edge: usize| {
        let (start, end) = outline.edge(edge);
        segment_distance(label.at, start, end) <= ON_SIDE_STEPS * unit
    };
    let is_side_of_first = |&edge: &usize| {
        let opposite = (edge + 2) % 4;
        let (start, end) = outline.edge(edge);
        let off_centre = first.at.distance(start.lerp(end, 0.5));
        let misalignment = (first.at - second.at).dot(outline.direction(edge)).abs();
        outline.is_wall(edge)
            && outline.is_wall(opposite)
            && off_centre < MAX_OFF_CENTRE * outline.length(edge)
            && lies_on(first, edge)
            && lies_on(second, opposite)
            && misalignment <= LABEL_TOLERANCE_STEPS * unit
    };
    let Some(edge) = (0..4).find(is_side_of_first) else {
        return false;
    };

    outline.set_port(edge, first.node);
    outline.set_port((edge + 2) % 4, second.node);
    true
}

/// Connects a label that is not on any bar to the end face under it. If that face is a port
/// already, the two nodes are merged.
///
/// If the label is on no end face, nothing is changed, and the pin area that it needs is returned.
pub(super) fn connect_off_wire(
    part: &mut PartialMesh,
    outline: &mut Outline,
    runs: &[WireRun],
    label: Label,
    context: &IslandContext,
) -> Option<PinArea> {
    let Some(edge) = end_face_at(outline, runs, label.at, context) else {
        return Some(PinArea {
            node: label.node,
            shape: square_round_label(outline, label.at, context),
            is_in_black_box: false,
        });
    };
    match outline.corners[edge].port() {
        Some(other_node) => part.joins.push([label.node, other_node]),
        None => outline.set_port(edge, label.node),
    }
    None
}

/// The shortest end face through a point. An end face has a convex corner at each end, is not very
/// wide for the metal behind it, and is not a side of any of the wire `runs`.
fn end_face_at(
    outline: &Outline,
    runs: &[WireRun],
    point: Point,
    context: &IslandContext,
) -> Option<usize> {
    let previous = outline.previous();
    let is_side_of_run = |edge: usize| {
        let mut spans = runs.iter().flat_map(|run| &run.spans);
        spans.any(|span| span.near_edge == edge || span.far_edge == edge)
    };
    let is_end_face = |&edge: &usize| {
        let (start, end) = outline.edge(edge);
        let is_at_point =
            segment_distance(point, start, end) <= LABEL_TOLERANCE_STEPS * context.unit;

        let neighbours = [previous[edge], outline.corners[edge].next()];
        let [sine_before, sine_after] =
            neighbours.map(|other| outline.direction(other).cross(outline.direction(edge)));
        // The metal is on the left of each edge, so both corners must turn left. The second sine is
        // taken from the later edge to the earlier, which reverses its sign.
        let is_convex = sine_before > MIN_CORNER_SINE && sine_after < -MIN_CORNER_SINE;

        let width = start.distance(end);
        let is_long = |other: usize| outline.length(other) >= MIN_WIDE_END_ASPECT * width;
        is_at_point
            && is_convex
            && (width <= context.plate_width || neighbours.into_iter().all(is_long))
            && !is_side_of_run(edge)
    };
    (0..previous.len())
        .filter(is_end_face)
        .min_by(|&a, &b| outline.length(a).total_cmp(&outline.length(b)))
}

/// A square round a label, aligned with the metal's longest edge. It is a quarter as wide as the
/// metal there, or as the plate width if that is less, but at least eight grid steps. Its corners
/// are rounded to the grid.
fn square_round_label(outline: &Outline, centre: Point, context: &IslandContext) -> Polygon {
    let unit = context.unit;
    // A label on an edge may be on either side of it, so the metal is measured along two lines, one
    // on each side of the label.
    let extent_along = |direction: Point| {
        let on_left = chord_length(outline, centre, direction, 1.0, unit);
        let on_right = chord_length(outline, centre, direction, -1.0, unit);
        on_left.max(on_right)
    };
    let axis = main_axis(outline.edges());
    let metal_width = extent_along(axis).min(extent_along(axis.left()));
    let half_side = (metal_width.min(context.plate_width) * SQUARE_HALF_SIDE)
        .max(MIN_SQUARE_HALF_SIDE_STEPS * unit);

    let square = Bounds::of([Point::default()]).grown(half_side);
    let corners = square
        .corners()
        .map(|corner| (centre + corner.out_of_frame(axis)).to_grid(unit));
    Polygon::from_grid(&vec![corners.to_vec()], unit)
}

/// The length in µm of the metal along a line that passes just left (`side` = 1) or right (−1) of
/// `point`, parallel to the unit vector `direction`. Only the stretch of metal at the point counts,
/// and the length is zero if there is none.
fn chord_length(outline: &Outline, point: Point, direction: Point, side: f64, unit: f64) -> f64 {
    let tolerance = LABEL_TOLERANCE_STEPS * unit;
    let sideways = direction.left() * (side * tolerance);
    let in_line_frame = |corner: Point| (corner - point - sideways).to_frame(direction);

    let mut crossings = Vec::new();
    for (start, end) in outline.edges() {
        let a = in_line_frame(start);
        let b = in_line_frame(end);
        if (a.y > 0.0) != (b.y > 0.0) {
            crossings.push(a.x + (b.x - a.x) * a.y / (a.y - b.y));
        }
    }
    crossings.sort_by(f64::total_cmp);

    // The line enters the metal at every other crossing, and leaves it at the next.
    crossings
        .chunks_exact(2)
        .find(|chord| chord[0] <= tolerance && chord[1] >= -tolerance)
        .map_or(0.0, |chord| chord[1] - chord[0])
}
