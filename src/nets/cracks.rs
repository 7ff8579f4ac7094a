//! Closes the cracks that rounding opens between shapes that were drawn to abut.
//!
//! In a cell that is placed at an angle, each corner is rounded to the grid on its own. A wire that ended on the side of
//! a pad then stops up to a grid step short of it. Edges along the axes round alike, so only slanted ones can part.

use crate::geometry::boolean::GridShape;
use crate::geometry::{Bounds, EdgeIndex, GridPoint, Point};

/// The widest crack in grid steps. Each of its two sides has moved by at most half a diagonal of the grid.
const WIDEST_STEPS: f64 = 1.5;

/// The widest crack in µm. On a coarse grid, one step can be a gap that is meant.
const WIDEST_MICRONS: f64 = 0.01;

/// The strips of metal that close all cracks in these merged shapes. `unit` is the grid step in µm.
pub(super) fn fillers(shapes: &[GridShape], unit: f64) -> Vec<[GridPoint; 4]> {
    let mut slanted = Vec::new();
    for ring in shapes.iter().flatten() {
        for (k, &from) in ring.iter().enumerate() {
            let to = ring[(k + 1) % ring.len()];
            if from[0] != to[0] && from[1] != to[1] {
                slanted.push((Point::from_grid(from, 1.0), Point::from_grid(to, 1.0)));
            }
        }
    }
    let widest = WIDEST_STEPS.min(WIDEST_MICRONS / unit);
    let index = EdgeIndex::new(slanted);
    let mut strips = Vec::new();
    for (k, &edge) in index.edges.iter().enumerate() {
        for other in index
            .near(Bounds::between(edge.0, edge.1).grown(widest))
            .filter(|&other| other < k)
        {
            strips.extend(filler(edge, index.edges[other], widest));
        }
    }
    strips
}

/// The strip over the stretch where two edges face each other across less than `widest`. All lengths are in grid steps.
fn filler(first: (Point, Point), second: (Point, Point), widest: f64) -> Option<[GridPoint; 4]> {
    // Rounding turns the longer edge the least, so that one gives the frame.
    let is_longer = first.0.distance(first.1) >= second.0.distance(second.1);
    let ((origin, end), other) = if is_longer {
        (first, second)
    } else {
        (second, first)
    };
    let axis = (end - origin).unit();
    // An edge that faces this one runs against it, and so starts further along than it ends.
    let far = (other.0 - origin).to_frame(axis);
    let near = (other.1 - origin).to_frame(axis);
    let from = near.x.max(0.0);
    let to = far.x.min(origin.distance(end));
    if to - from < 4.0 * WIDEST_STEPS {
        return None;
    }
    let offset_at = |x: f64| near.lerp(far, (x - near.x) / (far.x - near.x)).y;
    if offset_at(from).abs() > widest || offset_at(to).abs() > widest {
        return None;
    }
    let half_width = 2.0 * WIDEST_STEPS;
    let strip = Bounds {
        min: Point::new(from, -half_width),
        max: Point::new(to, half_width),
    };
    Some(
        strip
            .corners()
            .map(|corner| (origin + corner.out_of_frame(axis)).to_grid(1.0)),
    )
}
