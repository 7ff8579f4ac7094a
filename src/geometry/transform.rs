//! The placement of a cell in its parent, as a map of the plane in database units.
//!
//! A [`Transform`] does what a GDSII reference can: mirror, rotate, magnify and shift. Transforms
//! compose in floating point and a point is rounded once, in the top cell, so rounding errors do
//! not add up with the depth of the hierarchy.
//!
//! Nearly all placements rotate by a multiple of 90° and shift by whole units. They map the grid
//! onto itself, and become a [`GridTransform`], which works in integers and needs no rounding.

use nalgebra::{UnitComplex, Vector2};

use super::contours::{GRID_LIMIT, GridPoint};
use super::point::Point;

/// The error that GDSII writers leave in an angle (in radians) or a magnification. It moves no
/// point of the grid by a hundredth of a unit.
const NOISE: f64 = 1e-12;

/// An optional mirror in the x axis, then a rotation and a magnification, then a shift.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transform {
    /// Whether y is negated before the rotation.
    mirrored: bool,
    /// The anticlockwise rotation. It is built from its cosine and sine and never renormalised.
    rotation: UnitComplex<f64>,
    magnification: f64,
    /// The image of the origin, in database units.
    shift: Point,
}

/// A transform that maps the grid onto itself: one of the eight orientations of a square, and a
/// shift by whole database units.
pub(crate) struct GridTransform {
    /// The image of the unit vector along x, before the shift.
    x_axis: [i64; 2],
    /// The image of the unit vector along y, before the shift.
    y_axis: [i64; 2],
    shift: [i64; 2],
}

impl Transform {
    /// The transform that leaves every point where it is.
    pub const IDENTITY: Self = Self {
        mirrored: false,
        rotation: UnitComplex::from_cos_sin_unchecked(1.0, 0.0),
        magnification: 1.0,
        shift: Point::new(0.0, 0.0),
    };

    /// A placement that rotates anticlockwise by `degrees`. An angle within [`NOISE`] of a multiple
    /// of 90°, or a magnification as close to one, is made exact.
    pub fn new(mirrored: bool, magnification: f64, degrees: f64, shift: Point) -> Self {
        let (sin, cos) = (degrees % 360.0).to_radians().sin_cos();
        Self {
            mirrored,
            rotation: UnitComplex::from_cos_sin_unchecked(cos, sin),
            magnification,
            shift,
        }
        .without_noise()
    }

    /// This transform followed by a further shift of `offset`.
    pub fn shifted(self, offset: Point) -> Self {
        Self {
            shift: self.shift + offset,
            ..self
        }
    }

    /// Whether the transform mirrors, and so reverses the winding of an outline.
    pub fn is_mirrored(&self) -> bool {
        self.mirrored
    }

    /// Whether the transform changes lengths, by enlarging or by shrinking.
    pub fn magnifies(&self) -> bool {
        self.magnification != 1.0
    }

    /// The transform that applies `inner` and then this one.
    pub fn after(&self, inner: &Self) -> Self {
        let x_axis = self.mirror_and_rotate(inner.x_axis());
        Self {
            mirrored: self.mirrored != inner.mirrored,
            rotation: UnitComplex::from_cos_sin_unchecked(x_axis.x, x_axis.y),
            magnification: self.magnification * inner.magnification,
            shift: self.map(inner.shift),
        }
        .without_noise()
    }

    /// The image of a point, without rounding.
    pub fn map(&self, point: Point) -> Point {
        self.mirror_and_rotate(point * self.magnification) + self.shift
    }

    /// The image of a grid point, rounded to the grid. An image beyond [`GRID_LIMIT`] is returned
    /// as the error.
    pub fn apply(&self, point: GridPoint) -> Result<GridPoint, Point> {
        snap(self.map(Point::from_grid(point, 1.0)))
    }

    /// The image of a grid point, rounded to the grid without a check against [`GRID_LIMIT`]. It is
    /// for the points of a black box (a placed cell that is not flattened), which the caller must
    /// know to land within the limit.
    pub fn apply_unchecked(&self, point: GridPoint) -> GridPoint {
        self.map(Point::from_grid(point, 1.0)).to_grid(1.0)
    }

    /// The same map in integers, or `None` if it magnifies or would need rounding.
    pub(crate) fn on_grid(&self) -> Option<GridTransform> {
        if self.magnifies() {
            return None;
        }
        Some(GridTransform {
            x_axis: exact_integers(self.x_axis())?,
            y_axis: exact_integers(self.mirror_and_rotate(Point::X.left()))?,
            shift: exact_integers(self.shift)?,
        })
    }

    /// Whether the transform mirrors, and by how many quarter turns (0 to 3, anticlockwise) it then
    /// rotates. It is `None` for any other angle, and for a transform that magnifies.
    pub fn orientation(&self) -> Option<(bool, u8)> {
        if self.magnifies() {
            return None;
        }
        let quarter_turns = [Point::X, Point::X.left(), -Point::X, -Point::X.left()]
            .iter()
            .position(|&axis| axis == self.x_axis())?;
        Some((self.mirrored, quarter_turns as u8))
    }

    /// The unit vector into which the x axis is rotated.
    fn x_axis(&self) -> Point {
        Point::new(self.rotation.cos_angle(), self.rotation.sin_angle())
    }

    /// The image of a vector under the mirror and the rotation alone.
    fn mirror_and_rotate(&self, vector: Point) -> Point {
        let y = if self.mirrored { -vector.y } else { vector.y };
        Point::from(self.rotation * Vector2::new(vector.x, y))
    }

    /// Makes a rotation by nearly a multiple of 90°, and a magnification of nearly one, exact.
    fn without_noise(mut self) -> Self {
        let cos = self.rotation.cos_angle();
        let sin = self.rotation.sin_angle();
        // Near a multiple of 90°, this product is the angle's distance from it in radians.
        if (cos * sin).abs() < NOISE {
            self.rotation = UnitComplex::from_cos_sin_unchecked(cos.round(), sin.round());
        }
        if (self.magnification - 1.0).abs() < NOISE {
            self.magnification = 1.0;
        }
        self
    }
}

impl GridTransform {
    /// The image of a grid point. An image beyond [`GRID_LIMIT`] is returned as the error.
    pub fn apply(&self, [x, y]: GridPoint) -> Result<GridPoint, Point> {
        let [x, y] = [0, 1].map(|axis| {
            self.x_axis[axis] * i64::from(x) + self.y_axis[axis] * i64::from(y) + self.shift[axis]
        });
        if x.abs().max(y.abs()) < GRID_LIMIT.into() {
            Ok([x as i32, y as i32])
        } else {
            Err(Point::new(x as f64, y as f64))
        }
    }
}

/// The coordinates of `point`, if both are whole numbers in the range of `i32`.
fn exact_integers(point: Point) -> Option<[i64; 2]> {
    let truncated = [point.x as i32, point.y as i32];
    let is_exact = Point::from_grid(truncated, 1.0) == point;
    is_exact.then_some(truncated.map(i64::from))
}

/// The grid point nearest to a point in database units, with halves going away from zero as in
/// KLayout. A point that would round to [`GRID_LIMIT`] or beyond is returned as the error.
pub(crate) fn snap(point: Point) -> Result<GridPoint, Point> {
    let limit = f64::from(GRID_LIMIT) - 0.5;
    if point.x.abs() < limit && point.y.abs() < limit {
        Ok(point.to_grid(1.0))
    } else {
        Err(point)
    }
}
