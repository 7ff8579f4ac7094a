//! Placements as maps of the plane, in database units.
//!
//! Transforms compose in floating point and a point is rounded once, in the top cell, so errors do not add up with
//! depth. Nearly all placements map the grid onto itself; those become a [`GridTransform`], which needs no rounding.

use super::{GRID_LIMIT, GridPoint, Point};

/// A mirror in the x axis or none, then a turn and a magnification, then a shift.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transform {
    mirrored: bool,
    /// Where the x axis points after the turn, at length one.
    axis: Point,
    magnification: f64,
    shift: Point,
}

/// One of the eight orientations, and a shift by whole units.
pub(crate) struct GridTransform {
    /// The images of the x and the y axis.
    axes: [[i64; 2]; 2],
    shift: [i64; 2],
}

/// The error that writers leave in an angle or a magnification. It moves no point of the grid by a hundredth of a unit.
const NOISE: f64 = 1e-12;

impl Transform {
    pub const IDENTITY: Self = Self {
        mirrored: false,
        axis: Point::X,
        magnification: 1.0,
        shift: Point::new(0.0, 0.0),
    };

    pub fn new(mirrored: bool, magnification: f64, degrees: f64, shift: Point) -> Self {
        let (sin, cos) = (degrees % 360.0).to_radians().sin_cos();
        Self {
            mirrored,
            axis: Point::new(cos, sin),
            magnification,
            shift,
        }
        .without_noise()
    }

    pub fn shifted(self, offset: Point) -> Self {
        Self {
            shift: self.shift + offset,
            ..self
        }
    }

    pub fn is_mirrored(&self) -> bool {
        self.mirrored
    }

    pub fn magnifies(&self) -> bool {
        self.magnification != 1.0
    }

    /// The transform that applies `inner` and then this one.
    pub fn after(&self, inner: &Self) -> Self {
        Self {
            mirrored: self.mirrored != inner.mirrored,
            axis: self.turn(inner.axis),
            magnification: self.magnification * inner.magnification,
            shift: self.map(inner.shift),
        }
        .without_noise()
    }

    /// The image of a grid point, as [`snap`] gives it.
    pub fn apply(&self, p: GridPoint) -> Result<GridPoint, Point> {
        snap(self.map(Point::from_grid(p, 1.0)))
    }

    /// The same map in integers, if it needs no rounding.
    pub(crate) fn on_grid(&self) -> Option<GridTransform> {
        let whole = |p: Point| {
            let [x, y] = [p.x as i32, p.y as i32];
            (Point::from_grid([x, y], 1.0) == p).then_some([i64::from(x), i64::from(y)])
        };
        if self.magnifies() {
            return None;
        }
        let axes = [whole(self.axis)?, whole(self.turn(Point::X.left()))?];
        Some(GridTransform {
            axes,
            shift: whole(self.shift)?,
        })
    }

    /// The image of a point of a black box, all of which is known to lie within the grid.
    pub fn place(&self, p: GridPoint) -> GridPoint {
        self.map(Point::from_grid(p, 1.0)).to_grid(1.0)
    }

    /// Whether it mirrors and how many quarters it then turns, unless it does more than that and a shift.
    pub fn orientation(&self) -> Option<(bool, u8)> {
        let turns = [Point::X, Point::X.left(), -Point::X, -Point::X.left()]
            .iter()
            .position(|&axis| axis == self.axis);
        turns
            .filter(|_| !self.magnifies())
            .map(|turns| (self.mirrored, turns as u8))
    }

    fn turn(&self, p: Point) -> Point {
        Point::new(p.x, if self.mirrored { -p.y } else { p.y }).out_of_frame(self.axis)
    }

    pub fn map(&self, p: Point) -> Point {
        self.turn(p * self.magnification) + self.shift
    }

    fn without_noise(mut self) -> Self {
        if (self.axis.x * self.axis.y).abs() < NOISE {
            self.axis = Point::new(self.axis.x.round(), self.axis.y.round());
        }
        if (self.magnification - 1.0).abs() < NOISE {
            self.magnification = 1.0;
        }
        self
    }
}

impl GridTransform {
    /// The image of a grid point, or where it would lie beyond [`GRID_LIMIT`].
    pub fn apply(&self, [x, y]: GridPoint) -> Result<GridPoint, Point> {
        let [x, y] = [0, 1].map(|k| {
            self.axes[0][k] * i64::from(x) + self.axes[1][k] * i64::from(y) + self.shift[k]
        });
        if x.abs().max(y.abs()) < GRID_LIMIT.into() {
            Ok([x as i32, y as i32])
        } else {
            Err(Point::new(x as f64, y as f64))
        }
    }
}

/// The nearest grid point, with halves going away from zero as in KLayout. A point beyond [`GRID_LIMIT`] comes back.
pub(crate) fn snap(p: Point) -> Result<GridPoint, Point> {
    let limit = f64::from(GRID_LIMIT) - 0.5;
    if p.x.abs() < limit && p.y.abs() < limit {
        Ok(p.to_grid(1.0))
    } else {
        Err(p)
    }
}
