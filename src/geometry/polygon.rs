//! Polygons with holes, in floating point.
//!
//! A *ring* is a closed outline, listed by its corners without repeating the first. An *edge* is
//! the pair of its start and its end. A square with one hole has two rings and eight edges.

use super::boolean::GridShape;
use super::bounds::Bounds;
use super::point::{Point, segment_distance, segments_cross};

/// One connected area, which may have holes.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Polygon {
    /// The anticlockwise outer ring and then the clockwise holes, so that the inside is on the left
    /// of every edge.
    pub rings: Vec<Vec<Point>>,
}

impl Polygon {
    /// The polygon of a shape on a grid of step `unit`.
    pub fn from_grid(shape: &GridShape, unit: f64) -> Self {
        let rings = shape
            .iter()
            .map(|ring| ring.iter().map(|&p| Point::from_grid(p, unit)).collect())
            .collect();
        Self { rings }
    }

    /// This polygon with each corner rounded to a grid of step `unit`.
    pub fn to_grid(&self, unit: f64) -> GridShape {
        self.rings
            .iter()
            .map(|ring| ring.iter().map(|p| p.to_grid(unit)).collect())
            .collect()
    }

    /// This polygon with `transform` applied to each corner. The corners keep their order, so a
    /// transform that mirrors would leave the rings wound the wrong way.
    pub fn map(&self, transform: impl Fn(Point) -> Point) -> Self {
        let rings = self
            .rings
            .iter()
            .map(|ring| ring.iter().map(|&p| transform(p)).collect())
            .collect();
        Self { rings }
    }

    /// The edges of the outer ring, and then those of each hole.
    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        self.rings.iter().flat_map(|ring| ring_edges(ring))
    }

    /// The bounding box. It panics for a polygon without rings.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.rings[0].iter().copied())
    }

    /// The area inside the outer ring, less that of the holes.
    pub fn area(&self) -> f64 {
        self.rings.iter().map(|ring| ring_area(ring)).sum()
    }

    /// The centre of area. A polygon without area gives its first corner.
    pub fn centroid(&self) -> Point {
        // Each edge forms a triangle with the first corner, which serves as the origin. The cross
        // product is twice that triangle's signed area, and the sum of the ends is three times its
        // centroid. Hence the divisor of 6.
        let origin = self.rings[0][0];
        let mut moment = Point::default();
        for (start, end) in self.edges() {
            let start = start - origin;
            let end = end - origin;
            moment = moment + (start + end) * start.cross(end);
        }

        let area = self.area();
        if area > 0.0 {
            origin + moment / (6.0 * area)
        } else {
            origin
        }
    }

    /// Whether `point` is inside, and in no hole. A point on an edge may count either way.
    pub fn contains(&self, point: Point) -> bool {
        encloses(self.edges(), point)
    }

    /// The distance from `point` to the nearest edge, whether the point is inside or outside.
    pub fn edge_distance(&self, point: Point) -> f64 {
        self.edges()
            .map(|(start, end)| segment_distance(point, start, end))
            .fold(f64::MAX, f64::min)
    }

    /// The distance from `point` to the area, which is zero inside.
    pub fn distance(&self, point: Point) -> f64 {
        if self.contains(point) {
            0.0
        } else {
            self.edge_distance(point)
        }
    }

    /// Whether two polygons overlap, or an outer corner of one is within `reach` of the other.
    pub fn touches(&self, other: &Self, reach: f64) -> bool {
        self.has_corner_near(other, reach)
            || other.has_corner_near(self, reach)
            || self.has_edge_crossing(other)
    }

    /// Whether a corner of the outer ring lies in `other`, or within `reach` of it.
    fn has_corner_near(&self, other: &Self, reach: f64) -> bool {
        self.rings[0]
            .iter()
            .any(|&corner| other.distance(corner) <= reach)
    }

    /// Whether any edge crosses an edge of `other`.
    fn has_edge_crossing(&self, other: &Self) -> bool {
        self.edges()
            .any(|first| other.edges().any(|second| segments_cross(first, second)))
    }
}

/// The edges of a ring. Edge k starts at corner k, and the last edge closes the ring.
pub(crate) fn ring_edges(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> + Clone {
    (0..ring.len()).map(|corner| {
        let is_last = corner + 1 == ring.len();
        let next = if is_last { 0 } else { corner + 1 };
        (ring[corner], ring[next])
    })
}

/// The signed area of a ring by the shoelace formula, positive if the ring runs anticlockwise.
pub(crate) fn ring_area(ring: &[Point]) -> f64 {
    let twice_area: f64 = ring_edges(ring)
        .map(|(start, end)| (start - ring[0]).cross(end - ring[0]))
        .sum();
    twice_area / 2.0
}

/// Whether `point` is inside the rings that these `edges` form, by the even-odd rule.
///
/// It counts the edges that cross the ray from `point` towards +x, so a caller may leave out any
/// edge that does not meet that ray.
pub(crate) fn encloses(edges: impl IntoIterator<Item = (Point, Point)>, point: Point) -> bool {
    let crosses_ray = |&(start, end): &(Point, Point)| {
        let spans_height = (start.y > point.y) != (end.y > point.y);
        // The crossing is on the ray if the point is left of a rising edge or right of a falling
        // one.
        spans_height && ((end - start).cross(point - start) > 0.0) == (end.y > start.y)
    };
    edges.into_iter().filter(crosses_ray).count() % 2 == 1
}

/// The unit vector along the longest edge, which is the natural x axis of a shape. Of edges that
/// tie, the last counts. Without edges it is the x axis.
pub(crate) fn main_axis(edges: impl IntoIterator<Item = (Point, Point)>) -> Point {
    edges
        .into_iter()
        .map(|(start, end)| end - start)
        .max_by(|a, b| a.dot(*a).total_cmp(&b.dot(*b)))
        .map_or(Point::X, Point::unit)
}
