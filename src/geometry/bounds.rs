//! Axis-parallel bounding boxes, and their conversion for the R*-trees of the `rstar` crate.

use rstar::AABB;
use rstar::primitives::{GeomWithData, Rectangle};

use super::point::Point;

/// An entry of an R*-tree: a box, and the index of the item that it bounds.
pub(crate) type RTreeEntry = GeomWithData<Rectangle<[f64; 2]>, u32>;

/// An axis-parallel box, which includes its border. It is empty if `min` exceeds `max` on an axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    /// The lower left corner.
    pub min: Point,
    /// The upper right corner.
    pub max: Point,
}

impl Bounds {
    /// The smallest box that contains all `points`. Without any, the box is empty.
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let mut min = Point::new(f64::MAX, f64::MAX);
        let mut max = Point::new(f64::MIN, f64::MIN);
        for point in points {
            min = Point::new(min.x.min(point.x), min.y.min(point.y));
            max = Point::new(max.x.max(point.x), max.y.max(point.y));
        }
        Self { min, max }
    }

    /// The box that has `a` and `b` as opposite corners, in any order.
    #[inline]
    pub fn between(a: Point, b: Point) -> Self {
        let (left, right) = if a.x < b.x { (a.x, b.x) } else { (b.x, a.x) };
        let (bottom, top) = if a.y < b.y { (a.y, b.y) } else { (b.y, a.y) };
        Self {
            min: Point::new(left, bottom),
            max: Point::new(right, top),
        }
    }

    /// This box with each side moved outwards by `margin`. A negative margin shrinks it.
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

    /// The width as x and the height as y. For an empty box, at least one is negative.
    pub fn size(self) -> Point {
        self.max - self.min
    }

    /// The four corners, anticlockwise from the lower left.
    pub fn corners(self) -> [Point; 4] {
        [
            self.min,
            Point::new(self.max.x, self.min.y),
            self.max,
            Point::new(self.min.x, self.max.y),
        ]
    }

    /// Whether `point` lies inside the box or on its border.
    pub fn contains(self, point: Point) -> bool {
        self.min.x <= point.x
            && point.x <= self.max.x
            && self.min.y <= point.y
            && point.y <= self.max.y
    }

    /// Whether two boxes overlap or touch.
    pub fn meets(self, other: Self) -> bool {
        self.min.x <= other.max.x
            && other.min.x <= self.max.x
            && self.min.y <= other.max.y
            && other.min.y <= self.max.y
    }

    /// The smallest box that contains both boxes. Neither may be empty.
    pub fn union(self, other: Self) -> Self {
        Self::of([self.min, self.max, other.min, other.max])
    }

    /// The intersection of two boxes, which is empty if they do not meet.
    pub fn intersection(self, other: Self) -> Self {
        Self {
            min: Point::new(self.min.x.max(other.min.x), self.min.y.max(other.min.y)),
            max: Point::new(self.max.x.min(other.max.x), self.max.y.min(other.max.y)),
        }
    }

    /// The R*-tree entry for the item with this box and this `index`.
    pub fn rtree_entry(self, index: usize) -> RTreeEntry {
        GeomWithData::new(Rectangle::from_aabb(self.envelope()), index as u32)
    }

    /// This box in the form in which an R*-tree takes a query.
    pub fn envelope(self) -> AABB<[f64; 2]> {
        AABB::from_corners(self.min.into(), self.max.into())
    }
}
