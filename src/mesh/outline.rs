//! A polygon whose edges know whether current crosses them.

use crate::error::Error;
use crate::geometry::{Bounds, EdgeIndex, Point, Polygon, encloses, segment_distance};

const WALL: u32 = u32::MAX;

/// A corner and the edge that leaves it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Corner {
    pub at: Point,
    next: u32,
    port: u32,
}

impl Corner {
    pub fn next(&self) -> usize {
        self.next as usize
    }

    /// The node beyond the edge, unless the metal ends there.
    pub fn port(&self) -> Option<u32> {
        (self.port != WALL).then_some(self.port)
    }
}

/// The points of a ring, each with the port of the edge that leaves it.
pub(super) type Ring = Vec<(Point, Option<u32>)>;

/// The outer ring and then the holes, with the metal on the left of every edge. Edge k leaves corner k.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Outline {
    pub corners: Vec<Corner>,
}

impl Outline {
    pub fn walled(polygon: &Polygon) -> Self {
        let mut outline = Self::default();
        polygon
            .rings
            .iter()
            .for_each(|ring| outline.push_ring(ring.iter().map(|&p| (p, None))));
        outline
    }

    pub(super) fn from_ring(ring: impl IntoIterator<Item = (Point, Option<u32>)>) -> Self {
        let mut outline = Self::default();
        outline.push_ring(ring);
        outline
    }

    pub(super) fn push_ring(&mut self, ring: impl IntoIterator<Item = (Point, Option<u32>)>) {
        let first = self.corners.len() as u32;
        let corner = |((at, port), next): ((Point, Option<u32>), u32)| Corner {
            at,
            next,
            port: port.unwrap_or(WALL),
        };
        self.corners
            .extend(ring.into_iter().zip(first + 1..).map(corner));
        if let Some(last) = self.corners[first as usize..].last_mut() {
            last.next = first;
        }
    }

    pub(super) fn set_port(&mut self, edge: usize, node: u32) {
        self.corners[edge].port = node;
    }

    pub(super) fn close_port(&mut self, node: u32) {
        self.corners
            .iter_mut()
            .filter(|corner| corner.port == node)
            .for_each(|corner| corner.port = WALL);
    }

    pub(super) fn renumber_ports(&mut self, node: impl Fn(u32) -> u32) {
        self.corners
            .iter_mut()
            .filter(|corner| corner.port != WALL)
            .for_each(|corner| corner.port = node(corner.port));
    }

    /// The error that this metal could not be `what`, such as "cut into bars".
    pub(super) fn failure(&self, what: &str) -> Error {
        let [x, y] = self.bounds().centre().to_array();
        Error::Solver(format!(
            "the metal around ({x:.3}, {y:.3}) µm could not be {what}"
        ))
    }

    pub fn rings(&self) -> impl Iterator<Item = &[Corner]> {
        let mut index = 0;
        self.corners.split_inclusive(move |corner| {
            index += 1;
            corner.next() != index
        })
    }

    pub fn edge(&self, k: usize) -> (Point, Point) {
        (self.corners[k].at, self.corners[self.corners[k].next()].at)
    }

    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        (0..self.corners.len()).map(|k| self.edge(k))
    }

    /// The edges at which the metal ends.
    pub(super) fn walls(&self) -> impl Iterator<Item = (Point, Point)> {
        self.corners
            .iter()
            .zip(self.edges())
            .filter(|(corner, _)| corner.port().is_none())
            .map(|(_, edge)| edge)
    }

    pub(super) fn direction(&self, k: usize) -> Point {
        let (a, b) = self.edge(k);
        (b - a).unit()
    }

    pub(super) fn length(&self, k: usize) -> f64 {
        let (a, b) = self.edge(k);
        a.distance(b)
    }

    /// The edge before each edge.
    pub(super) fn previous(&self) -> Vec<usize> {
        let mut previous = vec![0; self.corners.len()];
        self.corners
            .iter()
            .enumerate()
            .for_each(|(k, corner)| previous[corner.next()] = k);
        previous
    }

    /// Whether an edge joins two longer walls that run the same way.
    pub fn is_step(&self, edge: usize) -> bool {
        let next = self.corners[edge].next();
        let Some(before) = self.corners.iter().position(|corner| corner.next() == edge) else {
            return false;
        };
        [before, next]
            .iter()
            .all(|&other| self.corners[other].port().is_none())
            && self.direction(before).dot(self.direction(next)) > 0.9
            && self.direction(edge).dot(self.direction(next)).abs() < 0.5
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.corners.iter().map(|corner| corner.at))
    }

    pub fn area(&self) -> f64 {
        let origin = self.corners[0].at;
        self.edges()
            .map(|(a, b)| (a - origin).cross(b - origin))
            .sum::<f64>()
            / 2.0
    }

    /// The width of the long rectangle that has the same area and the same length of walls, but no more than a square's.
    pub(super) fn mean_width(&self) -> f64 {
        let walls: f64 = self.walls().map(|(a, b)| a.distance(b)).sum();
        (2.0 * self.area() / walls).min(self.area().sqrt())
    }

    /// The outline with each wall moved outwards by `offset`, unless an edge or a neck would vanish.
    pub(super) fn grown(&self, offset: f64) -> Option<Self> {
        let previous = self.previous();
        let is_wall = |edge: usize| self.corners[edge].port().is_none();
        // A port in line with a wall moves with it.
        let offset_of = |edge: usize| {
            let is_in_line = |other: usize| {
                is_wall(other) && self.direction(other).dot(self.direction(edge)) > 0.99
            };
            let moves = is_wall(edge)
                || is_in_line(previous[edge])
                || is_in_line(self.corners[edge].next());
            if moves { offset } else { 0.0 }
        };
        let mut grown = self.clone();
        for (edge, corner) in grown.corners.iter_mut().enumerate() {
            let [before, after] = [previous[edge], edge].map(|edge| self.direction(edge));
            let [first, second] = [previous[edge], edge].map(offset_of);
            let shift = if before.dot(after) > 0.99 {
                -(before + after).unit().left() * (0.5 * (first + second))
            } else {
                (before * second - after * first) / before.cross(after)
            };
            if !shift.length().is_finite() || shift.length() > 8.0 * offset.abs() {
                return None;
            }
            corner.at = corner.at + shift;
        }
        let keeps_direction = |edge: usize| {
            (grown.edge(edge).1 - grown.edge(edge).0).dot(self.direction(edge)) > 1e-4
        };
        let index = EdgeIndex::new(self.edges());
        let is_clear = |corner: &Corner| {
            let is_too_near = |k: usize| {
                segment_distance(corner.at, index.edges[k].0, index.edges[k].1) < 0.9 * offset.abs()
            };
            !index
                .near(Bounds::of([corner.at]).grown(offset.abs()))
                .filter(|&k| is_wall(k))
                .any(is_too_near)
        };
        ((0..self.corners.len()).all(keeps_direction) && grown.corners.iter().all(is_clear))
            .then_some(grown)
    }

    pub fn polygon(&self) -> Polygon {
        Polygon {
            rings: self
                .rings()
                .map(|ring| ring.iter().map(|corner| corner.at).collect())
                .collect(),
        }
    }

    /// The distance from `p` to the metal: zero inside.
    pub(crate) fn distance(&self, p: Point) -> f64 {
        if encloses(self.edges(), p) {
            return 0.0;
        }
        self.edges()
            .map(|(a, b)| segment_distance(p, a, b))
            .fold(f64::MAX, f64::min)
    }

    pub(super) fn is_rectilinear(&self) -> bool {
        self.edges().all(|(a, b)| a.x == b.x || a.y == b.y)
    }

    /// Drops the corners that rounding to the grid put into slanted edges: those within `tolerance` of a straight line.
    pub(super) fn straightened(&self, tolerance: f64) -> Self {
        let mut result = Self::default();
        for ring in self.rings() {
            let n = ring.len();
            let far_from = |p: Point| {
                (0..n).max_by(|&a, &b| p.distance(ring[a].at).total_cmp(&p.distance(ring[b].at)))
            };
            // The two corners furthest apart are true ones.
            let first = far_from(ring[0].at).unwrap_or(0);
            let second = (far_from(ring[first].at).unwrap_or(0) + n - first) % n;
            let corner = |k: usize| ring[(first + k) % n];
            let mut keep: Vec<bool> = (0..=n)
                .map(|k| corner(k).port != corner(k + n - 1).port)
                .collect();
            [0, second, n].into_iter().for_each(|k| keep[k] = true);
            simplify(&mut keep, |from, k, to| {
                segment_distance(corner(k).at, corner(from).at, corner(to).at) / tolerance
            });
            if keep.iter().filter(|&&kept| kept).count() < 4 {
                keep.fill(true);
            }
            result.push_ring(
                (0..n)
                    .filter(|&k| keep[k])
                    .map(|k| (corner(k).at, corner(k).port())),
            );
        }
        result
    }

    /// Cuts a bar's four corners across at `share` of its length. This keeps the first part and returns the second.
    pub(super) fn split_quad(&mut self, share: f64, node: u32) -> Self {
        let mut second = self.clone();
        let at = |k: usize| self.corners[k].at;
        let (near, far) = (at(0).lerp(at(1), share), at(3).lerp(at(2), share));
        (self.corners[1].at, self.corners[2].at, self.corners[1].port) = (near, far, node);
        (
            second.corners[0].at,
            second.corners[3].at,
            second.corners[3].port,
        ) = (near, far, node);
        second
    }
}

/// Douglas and Peucker's rule: between kept points, keeps the one that strays most, while `stray(from, k, to)` > 1.
pub(crate) fn simplify(keep: &mut [bool], stray: impl Fn(usize, usize, usize) -> f64) {
    let kept: Vec<usize> = (0..keep.len()).filter(|&k| keep[k]).collect();
    let mut open: Vec<_> = kept.windows(2).map(|pair| (pair[0], pair[1])).collect();
    while let Some((from, to)) = open.pop() {
        let worst = (from + 1..to)
            .map(|k| (stray(from, k, to), k))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, k)) = worst.filter(|worst| worst.0 > 1.0) {
            keep[k] = true;
            open.extend([(from, k), (k, to)]);
        }
    }
}
