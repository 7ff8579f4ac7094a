//! Points and vectors in the plane of the layout, and tests on line segments.
//!
//! The x axis points right and the y axis up, so a positive angle is anticlockwise.

use std::ops::{Add, Deref, DerefMut, Div, Mul, Neg, Sub};

use nalgebra::Vector2;
use nalgebra::coordinates::XY;

use super::contours::GridPoint;

/// A point or a vector in the plane, with the fields `x` and `y`.
///
/// It wraps nalgebra's vector so that it can be passed by value, and have the methods that layout
/// geometry needs. Coordinates are in µm unless their owner names another unit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Point(Vector2<f64>);

impl Point {
    /// The unit vector along the x axis.
    pub const X: Self = Self::new(1.0, 0.0);

    pub const fn new(x: f64, y: f64) -> Self {
        Self(Vector2::new(x, y))
    }

    /// The coordinates as `[x, y]`.
    pub fn to_array(self) -> [f64; 2] {
        self.0.into()
    }

    /// The position of a grid point, for a grid of step `unit`.
    pub fn from_grid([x, y]: GridPoint, unit: f64) -> Self {
        Self::new(f64::from(x) * unit, f64::from(y) * unit)
    }

    /// The nearest point of a grid of step `unit`. Halves round away from zero.
    pub fn to_grid(self, unit: f64) -> GridPoint {
        [
            (self.x / unit).round() as i32,
            (self.y / unit).round() as i32,
        ]
    }

    /// The scalar product.
    pub fn dot(self, other: Self) -> f64 {
        self.0.dot(&other.0)
    }

    /// The z component of the vector product: positive if `other` points to the left of `self`.
    pub fn cross(self, other: Self) -> f64 {
        self.0.perp(&other.0)
    }

    /// The Euclidean norm.
    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The Euclidean distance between two points.
    pub fn distance(self, other: Self) -> f64 {
        (self - other).length()
    }

    /// The unit vector in this direction. The zero vector gives the x axis.
    pub fn unit(self) -> Self {
        let length = self.length();
        if length > 0.0 { self / length } else { Self::X }
    }

    /// This vector rotated by 90° anticlockwise.
    pub fn left(self) -> Self {
        Self::new(-self.y, self.x)
    }

    /// Linear interpolation: `self` at a `fraction` of 0, and `other` at 1. It is not clamped.
    pub fn lerp(self, other: Self, fraction: f64) -> Self {
        self + (other - self) * fraction
    }

    /// This vector's coordinates in the rotated frame whose x axis is the unit vector `axis`.
    /// The result's x is the component along `axis`, and its y the component to the left of it.
    pub fn to_frame(self, axis: Self) -> Self {
        Self::new(self.dot(axis), axis.cross(self))
    }

    /// The vector that has these coordinates in the rotated frame whose x axis is the unit vector
    /// `axis`. This is the inverse of [`Self::to_frame`].
    pub fn out_of_frame(self, axis: Self) -> Self {
        axis * self.x + axis.left() * self.y
    }
}

impl Deref for Point {
    type Target = XY<f64>;
    fn deref(&self) -> &XY<f64> {
        &self.0
    }
}

impl DerefMut for Point {
    fn deref_mut(&mut self) -> &mut XY<f64> {
        &mut self.0
    }
}

impl From<Vector2<f64>> for Point {
    fn from(vector: Vector2<f64>) -> Self {
        Self(vector)
    }
}

impl From<Point> for Vector2<f64> {
    fn from(point: Point) -> Self {
        point.0
    }
}

impl From<Point> for [f64; 2] {
    fn from(p: Point) -> Self {
        p.to_array()
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Neg for Point {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

impl Div<f64> for Point {
    type Output = Self;
    fn div(self, divisor: f64) -> Self {
        Self(self.0 / divisor)
    }
}

/// The distance from `point` to the line segment between `start` and `end`, which may coincide.
pub(crate) fn segment_distance(point: Point, start: Point, end: Point) -> f64 {
    let along = end - start;
    // The lower bound avoids 0/0 when the ends coincide.
    let length_squared = along.dot(along).max(f64::MIN_POSITIVE);
    let fraction = ((point - start).dot(along) / length_squared).clamp(0.0, 1.0);
    point.distance(start + along * fraction)
}

/// Whether two line segments cross at a point inside both. Segments that only touch, or that are
/// collinear, do not cross.
pub(crate) fn segments_cross(first: (Point, Point), second: (Point, Point)) -> bool {
    separates(first, second) && separates(second, first)
}

/// Whether the points `a` and `b` lie strictly on opposite sides of the line through `start` and
/// `end`.
fn separates((start, end): (Point, Point), (a, b): (Point, Point)) -> bool {
    let along = end - start;
    along.cross(a - start) * along.cross(b - start) < 0.0
}
