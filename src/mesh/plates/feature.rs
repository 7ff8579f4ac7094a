//! What the grid of a plate must resolve, and the length against which that is measured.
//!
//! A [`Feature`] is a place on one axis where the current changes quickly, such as the edge of the
//! plate or the side of a wire above it. A plate's [`breadth`] is its typical width, and tells
//! significant edges and holes from details.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. The plate's *frame* is the rotated
//! coordinate system in which its grid is upright.

use super::frame::on_axis;
use crate::geometry::{Bounds, Point, Polygon, ring_area, ring_edges};

/// An edge that is shorter than this fraction of the plate's breadth does not steer the current.
pub(super) const SHORT_EDGE: f64 = 0.3;

/// A hole counts towards the breadth if its area exceeds this fraction of the outer ring's.
const LARGE_HOLE: f64 = 0.05;

/// An interval on one axis of a plate's frame, in which the current changes quickly.
pub(super) struct Feature {
    /// 0 for x and 1 for y.
    pub axis: usize,
    /// The lower and the upper end of the interval, in µm. They may be equal.
    pub ends: [f64; 2],
    /// The size of the cells that it asks for along that axis, in µm.
    pub size: f64,
    /// How much each end deserves a grid line exactly there. An edge across the whole plate has a
    /// weight of one, and zero asks for no line.
    pub weight: f64,
}

impl Feature {
    /// A feature at one `position` on an axis.
    pub fn at(axis: usize, position: f64, size: f64, weight: f64) -> Self {
        Self {
            axis,
            ends: [position; 2],
            size,
            weight,
        }
    }

    /// The features of a line between two `ends` at an angle to the axes. It needs cells of this
    /// `size` over its whole extent on both axes.
    pub fn of_slanted_line(ends: [Point; 2], size: f64) -> [Self; 2] {
        let Bounds { min, max } = Bounds::of(ends);
        [0, 1].map(|axis| Self {
            axis,
            ends: [on_axis(min, axis), on_axis(max, axis)],
            size,
            weight: 0.0,
        })
    }

    /// The distance from a `position` on the feature's axis to its interval, which is zero inside.
    pub fn distance(&self, position: f64) -> f64 {
        let [low, high] = self.ends;
        (low - position).max(position - high).max(0.0)
    }
}

/// Twice the area of a polygon over its perimeter, with small holes filled in. That is the width of
/// a long strip, or half the side of a square.
pub(super) fn breadth(polygon: &Polygon) -> f64 {
    let outer_area = ring_area(&polygon.rings[0]);
    let large_rings = || {
        polygon
            .rings
            .iter()
            .filter(|ring| ring_area(ring).abs() > LARGE_HOLE * outer_area)
    };

    let perimeter: f64 = large_rings()
        .flat_map(|ring| ring_edges(ring))
        .map(|(start, end)| start.distance(end))
        .sum();
    // Holes run clockwise, so their areas are negative.
    let area: f64 = large_rings().map(|ring| ring_area(ring)).sum();
    2.0 * area / perimeter
}
