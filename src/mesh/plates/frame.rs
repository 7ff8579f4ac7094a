//! The rotated frame in which a plate's grid lines are parallel to the axes.
//!
//! *Global* coordinates are those of the layout, and *local* ones those of the frame. Both are in
//! µm. The local axes are numbered: 0 is x and 1 is y. A plate that is drawn at 30° has a frame at
//! 30°, and so gets the same cells as an upright one.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. Its metal is a *pile* of one or more
//! *patches*, each a polygon on one layer.

use crate::geometry::{Point, Polygon, main_axis};
use crate::mesh::Outline;
use crate::mesh::piles::Pile;

/// An edge is parallel or square to a candidate axis if it is within about this many radians of
/// that.
const EDGE_ALIGNMENT: f64 = 0.01;

/// The frame follows the longest edge, unless another direction has this many times as much edge.
const RIVAL_AXIS_MARGIN: f64 = 1.1;

/// A direction within this many radians of being square to a local axis counts as square to it.
const AXIS_ALIGNMENT: f64 = 5e-3;

/// The ascending local x of the grid lines that cross axis 0, and the ascending local y of those
/// that cross axis 1. The first and the last of each enclose all metal.
pub(super) type GridLines = [Vec<f64>; 2];

/// The origin and the rotation of a plate's local coordinates.
#[derive(Clone, Copy)]
pub(super) struct PlateFrame {
    /// The local origin, in global coordinates.
    origin: Point,
    /// The unit vector of local x, in global coordinates.
    pub axis: Point,
}

impl PlateFrame {
    /// The frame that most of the edges of these `piles` are parallel or square to. The candidates
    /// are the longest edge, and the longest that is neither parallel nor square to that. There
    /// must be at least one pile.
    pub fn of(piles: &[&Pile]) -> Self {
        let edges = || {
            piles
                .iter()
                .flat_map(|pile| &pile.patches)
                .flat_map(|patch| patch.outline.edges())
        };
        let aligned_length = |axis: Point| -> f64 {
            edges()
                .map(|(start, end)| end - start)
                .filter(|&side| is_aligned(side, axis))
                .map(Point::length)
                .sum()
        };

        let longest = main_axis(edges());
        let rival = main_axis(edges().filter(|&(start, end)| !is_aligned(end - start, longest)));
        let axis = if aligned_length(rival) > RIVAL_AXIS_MARGIN * aligned_length(longest) {
            rival
        } else {
            longest
        };
        Self {
            origin: piles[0].patches[0].outline.corners[0].at,
            axis,
        }
    }

    /// The local coordinates of a point of the layout.
    pub fn local(self, point: Point) -> Point {
        (point - self.origin).to_frame(self.axis)
    }

    /// The layout's coordinates of a local point.
    pub fn global(self, point: Point) -> Point {
        self.origin + point.out_of_frame(self.axis)
    }

    /// An outline of the layout, as a polygon in local coordinates.
    pub fn local_polygon(self, outline: &Outline) -> Polygon {
        outline.polygon().map(|point| self.local(point))
    }
}

/// Whether the vector `side` is parallel or square to the unit vector `axis`.
fn is_aligned(side: Point, axis: Point) -> bool {
    (side.dot(axis) * side.cross(axis)).abs() < EDGE_ALIGNMENT * side.dot(side)
}

/// The x of `point` for `axis` 0, and its y for `axis` 1.
pub(super) fn on_axis(point: Point, axis: usize) -> f64 {
    point.to_array()[axis]
}

/// The axis that a local `direction` is square to, if there is one: 0 for a direction along y.
pub(super) fn axis_across(direction: Point) -> Option<usize> {
    (0..2).find(|&axis| on_axis(direction.unit(), axis).abs() < AXIS_ALIGNMENT)
}
