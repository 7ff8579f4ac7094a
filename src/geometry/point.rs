//! Points, vectors and bounding boxes in the plane.

use std::ops::{Add, Deref, DerefMut, Div, Mul, Neg, Sub};

use nalgebra::Vector2;
use nalgebra::coordinates::XY;
use rstar::AABB;
use rstar::primitives::{GeomWithData, Rectangle};

use super::GridPoint;

/// A point or a vector in the plane, with the fields `x` and `y`.
///
/// It wraps nalgebra's vector so that it can be passed by value, and have the methods that layout geometry needs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Point(Vector2<f64>);

impl Point {
    pub const X: Self = Self::new(1.0, 0.0);

    pub const fn new(x: f64, y: f64) -> Self {
        Self(Vector2::new(x, y))
    }

    pub fn to_array(self) -> [f64; 2] {
        self.0.into()
    }

    /// The position of a grid point, for a grid of step `unit`.
    pub fn from_grid([x, y]: GridPoint, unit: f64) -> Self {
        Self::new(f64::from(x) * unit, f64::from(y) * unit)
    }

    /// The nearest point of a grid of step `unit`.
    pub fn to_grid(self, unit: f64) -> GridPoint {
        [
            (self.x / unit).round() as i32,
            (self.y / unit).round() as i32,
        ]
    }

    pub fn dot(self, other: Self) -> f64 {
        self.0.dot(&other.0)
    }

    pub fn cross(self, other: Self) -> f64 {
        self.0.perp(&other.0)
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn distance(self, other: Self) -> f64 {
        (self - other).length()
    }

    /// This direction at length one; the x axis for a vector without length.
    pub fn unit(self) -> Self {
        let length = self.length();
        if length > 0.0 { self / length } else { Self::X }
    }

    /// This vector turned a quarter anticlockwise.
    pub fn left(self) -> Self {
        Self::new(-self.y, self.x)
    }

    pub fn lerp(self, other: Self, share: f64) -> Self {
        self + (other - self) * share
    }

    /// The coordinates in the frame whose x axis is the unit vector `axis`.
    pub fn to_frame(self, axis: Self) -> Self {
        Self::new(self.dot(axis), axis.cross(self))
    }

    /// The inverse of [`Self::to_frame`].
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
        [p.x, p.y]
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

/// The distance from `p` to the line segment between `a` and `b`.
pub(crate) fn segment_distance(p: Point, a: Point, b: Point) -> f64 {
    let along = b - a;
    let share = ((p - a).dot(along) / along.dot(along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    p.distance(a + along * share)
}

/// Whether two line segments cross at a point inside both.
pub(crate) fn segments_cross((a, b): (Point, Point), (c, d): (Point, Point)) -> bool {
    (b - a).cross(c - a) * (b - a).cross(d - a) < 0.0
        && (d - c).cross(a - c) * (d - c).cross(b - c) < 0.0
}

/// An entry of an R*-tree: a box and the index of what it holds.
pub(crate) type RTreeEntry = GeomWithData<Rectangle<[f64; 2]>, u32>;

/// An axis-parallel box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let (mut min, mut max) = (
            Point::new(f64::MAX, f64::MAX),
            Point::new(f64::MIN, f64::MIN),
        );
        for p in points {
            min = Point::new(min.x.min(p.x), min.y.min(p.y));
            max = Point::new(max.x.max(p.x), max.y.max(p.y));
        }
        Self { min, max }
    }

    /// The box with these opposite corners.
    #[inline]
    pub fn between(a: Point, b: Point) -> Self {
        let ((x0, x1), (y0, y1)) = (
            if a.x < b.x { (a.x, b.x) } else { (b.x, a.x) },
            if a.y < b.y { (a.y, b.y) } else { (b.y, a.y) },
        );
        Self {
            min: Point::new(x0, y0),
            max: Point::new(x1, y1),
        }
    }

    pub fn grown(self, margin: f64) -> Self {
        let margin = Point::new(margin, margin);
        Self {
            min: self.min - margin,
            max: self.max + margin,
        }
    }

    pub fn centre(self) -> Point {
        self.min.lerp(self.max, 0.5)
    }

    pub fn size(self) -> Point {
        self.max - self.min
    }

    /// The corners, anticlockwise from the lowest.
    pub fn corners(self) -> [Point; 4] {
        [
            self.min,
            Point::new(self.max.x, self.min.y),
            self.max,
            Point::new(self.min.x, self.max.y),
        ]
    }

    pub fn contains(self, p: Point) -> bool {
        self.min.x <= p.x && p.x <= self.max.x && self.min.y <= p.y && p.y <= self.max.y
    }

    pub fn meets(self, other: Self) -> bool {
        self.min.x <= other.max.x
            && other.min.x <= self.max.x
            && self.min.y <= other.max.y
            && other.min.y <= self.max.y
    }

    /// The box round this one and another.
    pub fn around(self, other: Self) -> Self {
        Self::of([self.min, self.max, other.min, other.max])
    }

    /// The part of this box inside another.
    pub fn within(self, other: Self) -> Self {
        Self {
            min: Point::new(self.min.x.max(other.min.x), self.min.y.max(other.min.y)),
            max: Point::new(self.max.x.min(other.max.x), self.max.y.min(other.max.y)),
        }
    }

    pub fn boxed(self, index: usize) -> RTreeEntry {
        GeomWithData::new(Rectangle::from_aabb(self.envelope()), index as u32)
    }

    pub fn envelope(self) -> AABB<[f64; 2]> {
        AABB::from_corners(self.min.into(), self.max.into())
    }
}
