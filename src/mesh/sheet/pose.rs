//! The frame in which the sheet solver sees a junction or a plate.
//!
//! A *pose* is an origin, a direction of the x axis and an optional mirror, all taken from the
//! shape itself. Seen in it and rounded to whole *steps* of the solver's grid, a shape has the same
//! coordinates wherever it lies in the layout, and however it is rotated.
//!
//! The *sheet solver* finds the 2-D current in a *junction*, such as a bend, or in a *plate* of
//! wide metal. It takes the metal as a *pile* of *patches*, each a polygon on one layer. A *flow*
//! is a bar that carries a fraction of the solved current, and its conductors count from that of
//! the first patch.

use super::flow::Flow;
use crate::geometry::{Point, main_axis};
use crate::mesh::Outline;

/// A point `[x, y]` in a [`Pose`], in whole steps of the solver's grid.
pub(super) type StepPoint = [i64; 2];

/// A map between the layout's coordinates in µm and the solver's coordinates in steps.
#[derive(Clone, Copy)]
pub(super) struct Pose {
    /// The solver's origin in the layout.
    origin: Point,
    /// The unit vector of the solver's x axis in the layout.
    axis: Point,
    /// Whether the solver's y axis points to the right of its x axis, as seen in the layout.
    pub mirrored: bool,
    /// The edge of the first patch with which the description of its outline starts.
    pub first_edge: usize,
    /// The length of a step, in µm.
    step: f64,
}

impl Pose {
    /// The pose in which an `edge` of the outline runs from the origin along +x, with the metal
    /// above it. A `mirrored` pose starts from the edge's other end.
    pub fn along_edge(outline: &Outline, edge: usize, mirrored: bool, step: f64) -> Self {
        let (from, to) = outline.edge(edge);
        let (origin, end) = if mirrored { (to, from) } else { (from, to) };
        Self {
            origin,
            axis: (end - origin).unit(),
            mirrored,
            first_edge: edge,
            step,
        }
    }

    /// The pose with its origin at the outline's first corner, and x along its longest edge.
    pub fn along_main_axis(outline: &Outline, step: f64) -> Self {
        Self {
            origin: outline.corners[0].at,
            axis: main_axis(outline.edges()),
            mirrored: false,
            first_edge: 0,
            step,
        }
    }

    /// A point of the layout in this pose, rounded to the nearest step.
    pub fn point_in_steps(&self, point: Point) -> StepPoint {
        let local = (point - self.origin).to_frame(self.axis) / self.step;
        let local = self.mirror(local);
        [local.x.round() as i64, local.y.round() as i64]
    }

    /// An anticlockwise quadrilateral of the layout in this pose. The result also runs
    /// anticlockwise, and starts at the corner that is first by x and then by y.
    pub fn quad_in_steps(&self, corners: [Point; 4]) -> [StepPoint; 4] {
        let mut corners = corners.map(|corner| self.point_in_steps(corner));
        if self.mirrored {
            corners.reverse();
        }
        let first = (0..4).min_by_key(|&k| corners[k]).unwrap_or(0);
        corners.rotate_left(first);
        corners
    }

    /// Maps a flow that was solved in this pose back to the layout. `first_conductor` is the
    /// stack's index of the conductor of the pile's first patch.
    pub fn flow_in_layout(&self, flow: &Flow, first_conductor: usize) -> Flow {
        let orient = |vector: Point| self.mirror(vector).out_of_frame(self.axis);
        Flow {
            conductors: flow.conductors.map(|level| level + first_conductor as i16),
            centre: self.origin + orient(flow.centre) * self.step,
            direction: orient(flow.direction),
            size: flow.size.map(|side| side * self.step),
            current_fraction: flow.current_fraction,
        }
    }

    /// Negates y if the pose is mirrored.
    fn mirror(&self, vector: Point) -> Point {
        if self.mirrored {
            Point::new(vector.x, -vector.y)
        } else {
            vector
        }
    }
}
