//! The geometry of a spiral's turns.
//!
//! The winding is centred on the origin. It starts on the negative x axis and runs inward
//! clockwise. Each of its two edges is a chain of straight *sides*, numbered from 0 at the start. A
//! side is defined by its outward normal and its distance from the centre, and a corner is where
//! two neighbouring sides meet.
//!
//! In a square or an octagon the distance drops by one pitch after each full turn. In a round
//! spiral it drops a little with every side. All lengths are in µm.
//!
//! The *pitch* is the width plus the space. The *lead* is the straight wire along the x axis that
//! feeds the outer end, and the *underpass* is the one on a lower layer that leaves the inner end.

use std::f64::consts::{PI, SQRT_2, TAU};

use serde::Serialize;

use crate::geometry::Point;

/// The grid on which all corners of the layout lie, in µm.
pub(super) const GRID: f64 = 5e-3;

/// The largest number of turns.
pub(super) const MAX_TURNS: f64 = 50.0;

/// The innermost side must stay this many wire widths from the centre, so that a hole is left.
const MIN_INNER_DISTANCE: f64 = 0.75;

/// The length of the shortest side that can be drawn, in µm.
const MIN_SIDE_LENGTH: f64 = 4.0 * GRID;

/// The outline of a turn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SpiralShape {
    /// Four sides in each turn.
    Square,
    /// Eight sides in each turn.
    #[default]
    Octagon,
    /// Sixty-four sides in each turn, which follow a spiral of Archimedes.
    Round,
}

/// The dimensions of a spiral. Lengths are in µm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Dimensions {
    /// The number of turns, a multiple of 0.5.
    pub turns: f64,
    /// The width of the wire.
    pub width: f64,
    /// The space between turns.
    pub space: f64,
    /// The distance across the outer edges.
    pub size: f64,
}

/// The multiple of `grid` that is nearest to `value`.
pub(super) fn snapped(value: f64, grid: f64) -> f64 {
    (value / grid).round() * grid
}

/// The outer or the inner edge of a winding.
pub(super) struct WindingEdge {
    shape: SpiralShape,
    dimensions: Dimensions,
    /// The distance from the wire's outer edge: 0 for the outer edge, and the width for the inner
    /// one.
    inset: f64,
}

impl WindingEdge {
    /// The edge that lies `inset` µm inside the wire's outer edge.
    pub fn new(shape: SpiralShape, dimensions: Dimensions, inset: f64) -> Self {
        Self {
            shape,
            dimensions,
            inset,
        }
    }

    /// The points of the edge, from the outside inward. It starts at y = `start_y`, where it meets
    /// the lead. It ends half a width past the x axis, so that the wire covers the underpass.
    /// Returns `None` if the turns do not fit into the size.
    pub fn points(&self, start_y: f64) -> Option<Vec<Point>> {
        let Dimensions { turns, width, .. } = self.dimensions;
        let per_turn = self.sides_per_turn();
        let last_side = (turns * f64::from(per_turn)) as i32;
        let half_width = 0.5 * width;
        // After whole turns the wire crosses the x axis upward, and after an odd half downward.
        let end_direction = if turns.fract() == 0.0 { 1.0 } else { -1.0 };

        // The wire is wide, so its ends may fall on sides next to the nominal first and last one.
        let corner_before_start = (-per_turn / 4..=per_turn / 8)
            .rev()
            .find(|&side| self.corner(side).y < start_y)?;
        let corner_after_end = (last_side - per_turn / 8..=last_side + per_turn / 4)
            .find(|&side| end_direction * self.corner(side).y > half_width)?;

        let has_no_hole = self.distance(last_side) < MIN_INNER_DISTANCE * width;
        let mut sides = corner_before_start + 1..=corner_after_end;
        if has_no_hole || sides.any(|side| self.side_length(side) < MIN_SIDE_LENGTH) {
            return None;
        }

        let mut points = vec![self.point_after_corner(corner_before_start, start_y)];
        points.extend((corner_before_start + 1..corner_after_end).map(|side| self.corner(side)));
        points.push(self.point_after_corner(corner_after_end - 1, end_direction * half_width));
        Some(points)
    }

    fn sides_per_turn(&self) -> i32 {
        match self.shape {
            SpiralShape::Square => 4,
            SpiralShape::Octagon => 8,
            SpiralShape::Round => 64,
        }
    }

    /// The angle between the normals of neighbouring sides, in radians.
    fn turning_angle(&self) -> f64 {
        TAU / f64::from(self.sides_per_turn())
    }

    /// The unit vector that points outward from a side. That of side 0 points along −x.
    fn normal(&self, side: i32) -> Point {
        let angle = PI - self.turning_angle() * f64::from(side);
        Point::new(angle.cos(), angle.sin())
    }

    /// The distance of a side from the centre.
    fn distance(&self, side: i32) -> f64 {
        let Dimensions {
            width, space, size, ..
        } = self.dimensions;
        let outermost = 0.5 * size - self.inset;
        let pitch = width + space;
        let per_turn = self.sides_per_turn();

        if self.shape == SpiralShape::Round {
            // The offset of a quarter turn makes the first half turn span exactly the size.
            let turns_so_far = f64::from(side) / f64::from(per_turn) - 0.25;
            return outermost - pitch * turns_so_far;
        }

        // An octagon's corners are on the grid if its diagonal sides cross the axes on the grid.
        let is_diagonal = self.shape == SpiralShape::Octagon && side % 2 != 0;
        let grid = if is_diagonal { GRID / SQRT_2 } else { GRID };
        // A side with a negative number lies before the start, and counts for the first turn.
        let whole_turns = f64::from(side.max(0) / per_turn);
        snapped(outermost - pitch * whole_turns, grid)
    }

    /// The length along a side from its point nearest the centre to where it meets `neighbour`,
    /// which is the next side or the one before.
    fn extent_toward(&self, side: i32, neighbour: i32) -> f64 {
        let angle = self.turning_angle();
        (self.distance(neighbour) - self.distance(side) * angle.cos()) / angle.sin()
    }

    /// The length of a side between its corners. It is negative if its neighbours meet before it.
    fn side_length(&self, side: i32) -> f64 {
        self.extent_toward(side, side + 1) + self.extent_toward(side, side - 1)
    }

    /// The corner at the end of a side, where the next side begins.
    fn corner(&self, side: i32) -> Point {
        let normal = self.normal(side);
        normal * self.distance(side) - normal.left() * self.extent_toward(side, side + 1)
    }

    /// The point with the given `y` on the line from the corner of `side` to the next corner.
    fn point_after_corner(&self, side: i32, y: f64) -> Point {
        let from = self.corner(side);
        let to = self.corner(side + 1);
        from.lerp(to, (y - from.y) / (to.y - from.y))
    }
}
