//! Polygons with holes.

use super::boolean::GridShape;
use super::{Bounds, Point, segment_distance, segments_cross};

/// One connected area: an anticlockwise outline, then clockwise holes, so the inside is left of every edge.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Polygon {
    pub rings: Vec<Vec<Point>>,
}

impl Polygon {
    pub fn from_grid(shape: &GridShape, unit: f64) -> Self {
        Self {
            rings: shape
                .iter()
                .map(|ring| ring.iter().map(|&p| Point::from_grid(p, unit)).collect())
                .collect(),
        }
    }

    pub fn to_grid(&self, unit: f64) -> GridShape {
        self.rings
            .iter()
            .map(|ring| ring.iter().map(|p| p.to_grid(unit)).collect())
            .collect()
    }

    pub fn map(&self, place: impl Fn(Point) -> Point) -> Self {
        Self {
            rings: self
                .rings
                .iter()
                .map(|ring| ring.iter().map(|&p| place(p)).collect())
                .collect(),
        }
    }

    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        self.rings.iter().flat_map(|ring| ring_edges(ring))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.rings[0].iter().copied())
    }

    pub fn area(&self) -> f64 {
        self.rings.iter().map(|ring| ring_area(ring)).sum()
    }

    pub fn centroid(&self) -> Point {
        let origin = self.rings[0][0];
        let moment = self.edges().fold(Point::default(), |sum, (a, b)| {
            let (a, b) = (a - origin, b - origin);
            sum + (a + b) * a.cross(b)
        });
        let area = self.area();
        if area > 0.0 {
            origin + moment / (6.0 * area)
        } else {
            origin
        }
    }

    /// Whether `p` is inside. A point on an edge may count either way.
    pub fn contains(&self, p: Point) -> bool {
        encloses(self.edges(), p)
    }

    /// The distance from `p` to the nearest edge.
    pub fn edge_distance(&self, p: Point) -> f64 {
        self.edges()
            .map(|(a, b)| segment_distance(p, a, b))
            .fold(f64::MAX, f64::min)
    }

    /// Whether two polygons overlap, or a corner of one is within `reach` of the other.
    pub fn touches(&self, other: &Self, reach: f64) -> bool {
        let reaches = |a: &Self, b: &Self| a.rings[0].iter().any(|&p| b.distance(p) <= reach);
        reaches(self, other)
            || reaches(other, self)
            || self
                .edges()
                .any(|e| other.edges().any(|f| segments_cross(e, f)))
    }

    /// The distance from `p` to the area: zero inside.
    pub fn distance(&self, p: Point) -> f64 {
        if self.contains(p) {
            0.0
        } else {
            self.edge_distance(p)
        }
    }
}

pub(crate) fn ring_edges(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> + Clone {
    (0..ring.len()).map(|k| (ring[k], ring[if k + 1 == ring.len() { 0 } else { k + 1 }]))
}

/// The signed area, positive for an anticlockwise ring.
pub(crate) fn ring_area(ring: &[Point]) -> f64 {
    ring_edges(ring)
        .map(|(a, b)| (a - ring[0]).cross(b - ring[0]))
        .sum::<f64>()
        / 2.0
}

/// Whether `p` is inside the closed outlines that these edges form. Only the edges to its right matter.
pub(crate) fn encloses(edges: impl IntoIterator<Item = (Point, Point)>, p: Point) -> bool {
    let crosses = |&(a, b): &(Point, Point)| {
        (a.y > p.y) != (b.y > p.y) && ((b - a).cross(p - a) > 0.0) == (b.y > a.y)
    };
    edges.into_iter().filter(crosses).count() % 2 == 1
}

/// The direction of the longest edge, which is the natural frame of a shape.
pub(crate) fn main_axis(edges: impl IntoIterator<Item = (Point, Point)>) -> Point {
    let sides = edges.into_iter().map(|(a, b)| b - a);
    sides
        .max_by(|a, b| a.dot(*a).total_cmp(&b.dot(*b)))
        .map_or(Point::X, Point::unit)
}
