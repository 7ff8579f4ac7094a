//! Closes the cracks that rounding opens between shapes that were drawn to abut.
//!
//! In a cell that is placed at an angle, each corner is rounded to the layout's grid separately. A
//! wire that ended on the side of a pad then stops up to a grid step short of it. Such a gap is a
//! *crack*, and a *filler* is a thin strip of metal that is laid over it. Edges along the axes
//! round alike, so only slanted edges can part.

use crate::geometry::boolean::GridShape;
use crate::geometry::{Bounds, EdgeIndex, GridPoint, Point};

/// The widest crack in grid steps. Each of its two sides has moved by at most half a diagonal of
/// the grid.
const MAX_CRACK_STEPS: f64 = 1.5;

/// The widest crack in µm. On a coarse grid, a gap of one step can be intended.
const MAX_CRACK_MICRONS: f64 = 0.01;

/// Two edges must face each other for this many grid steps to form a crack.
const MIN_CRACK_LENGTH: f64 = 4.0 * MAX_CRACK_STEPS;

/// How far a filler reaches to each side, in grid steps. It overlaps the metal on both sides even
/// after its corners are rounded.
const FILLER_HALF_WIDTH: f64 = 2.0 * MAX_CRACK_STEPS;

/// The start and the end of an edge, in grid steps.
type Edge = (Point, Point);

/// The corners of the strips of metal that close all cracks in these merged shapes. `unit` is the
/// grid step in µm.
pub(super) fn fillers(shapes: &[GridShape], unit: f64) -> Vec<[GridPoint; 4]> {
    let max_gap = MAX_CRACK_STEPS.min(MAX_CRACK_MICRONS / unit);
    let index = EdgeIndex::new(slanted_edges(shapes));

    let mut strips = Vec::new();
    for (k, &(start, end)) in index.edges.iter().enumerate() {
        let surroundings = Bounds::between(start, end).grown(max_gap);
        // Each pair of edges is taken once.
        for earlier in index.near(surroundings).filter(|&other| other < k) {
            strips.extend(filler((start, end), index.edges[earlier], max_gap));
        }
    }
    strips
}

/// The edges that are parallel to neither axis.
fn slanted_edges(shapes: &[GridShape]) -> Vec<Edge> {
    let mut edges = Vec::new();
    for ring in shapes.iter().flatten() {
        for (k, &from) in ring.iter().enumerate() {
            let to = ring[(k + 1) % ring.len()];
            if from[0] != to[0] && from[1] != to[1] {
                edges.push((Point::from_grid(from, 1.0), Point::from_grid(to, 1.0)));
            }
        }
    }
    edges
}

/// The strip over the stretch where two edges face each other, or `None` if that stretch is short
/// or they are more than `max_gap` apart anywhere in it. All lengths are in grid steps.
fn filler(first: Edge, second: Edge, max_gap: f64) -> Option<[GridPoint; 4]> {
    // Rounding turns the longer edge the least, so that edge is the x axis of the local frame.
    let length = |(start, end): Edge| start.distance(end);
    let (longer, shorter) = if length(first) >= length(second) {
        (first, second)
    } else {
        (second, first)
    };
    let (origin, end) = longer;
    let axis = (end - origin).unit();

    // An edge that faces the longer one runs against it, and so starts further along than it ends.
    let (facing_start, facing_end) = shorter;
    let far = (facing_start - origin).to_frame(axis);
    let near = (facing_end - origin).to_frame(axis);
    let from = near.x.max(0.0);
    let to = far.x.min(length(longer));
    if to - from < MIN_CRACK_LENGTH {
        return None;
    }

    let gap_at = |x: f64| near.lerp(far, (x - near.x) / (far.x - near.x)).y.abs();
    if gap_at(from) > max_gap || gap_at(to) > max_gap {
        return None;
    }

    let strip = Bounds {
        min: Point::new(from, -FILLER_HALF_WIDTH),
        max: Point::new(to, FILLER_HALF_WIDTH),
    };
    let to_layout = |corner: Point| (origin + corner.out_of_frame(axis)).to_grid(1.0);
    Some(strip.corners().map(to_layout))
}
