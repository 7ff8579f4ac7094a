//! A polygon of metal whose edges record whether current crosses them.
//!
//! Each edge of an [`Outline`] is either a *wall*, where the metal ends, or a *port*, through which
//! current passes to a node of the mesh. The outline of a bar, for example, has walls on its two
//! long sides and a port at each end that adjoins more metal. Lengths are in µm.
//!
//! A *bar* is a straight piece of a wire, with four corners.

use crate::error::Error;
use crate::geometry::{Bounds, EdgeIndex, Point, Polygon, encloses, segment_distance};

/// The value that a wall has in place of a node. It keeps a corner smaller than an `Option` would.
const WALL: u32 = u32::MAX;

/// Two consecutive edges are in line if the cosine between them is above this (about 8°).
const IN_LINE_COSINE: f64 = 0.99;

/// The two walls beside a step run the same direction to within this cosine (about 26°).
const STEP_WALLS_COSINE: f64 = 0.9;

/// A step is steeper than this cosine (60°) against the wall that follows it.
const STEP_EDGE_COSINE: f64 = 0.5;

/// When an outline is grown, no corner may move by more than this many times the offset.
const MITRE_LIMIT: f64 = 8.0;

/// When an outline is grown, an edge has vanished unless it stays longer than this, in µm.
const MIN_GROWN_EDGE: f64 = 1e-4;

/// When an outline is grown, each corner must end up at least this fraction of the offset away from
/// all the original walls. One that is nearer shows that a neck or a gap has closed.
const MIN_GROWN_CLEARANCE: f64 = 0.9;

/// A corner of an outline, and the edge that leaves it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Corner {
    pub at: Point,
    /// The index of the next corner in the same ring.
    next: u32,
    /// The node beyond the edge, or [`WALL`].
    port: u32,
}

impl Corner {
    /// The index of the next corner in the same ring, which is also that of the next edge.
    pub fn next(&self) -> usize {
        self.next as usize
    }

    /// The node beyond the edge that leaves this corner, or `None` if that edge is a wall.
    pub fn port(&self) -> Option<u32> {
        (self.port != WALL).then_some(self.port)
    }
}

/// The corners of a closed loop, each with the node beyond the edge that leaves it (`None` for a
/// wall).
pub(super) type Ring = Vec<(Point, Option<u32>)>;

/// A polygon with holes, each of whose edges is a wall or a port.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Outline {
    /// The outer ring and then the holes, ordered so that the metal is on the left of every edge.
    /// Edge k leaves corner k.
    pub corners: Vec<Corner>,
}

impl Outline {
    /// The outline of a polygon, with a wall on every edge.
    pub fn walled(polygon: &Polygon) -> Self {
        let mut outline = Self::default();
        for ring in &polygon.rings {
            outline.push_ring(ring.iter().map(|&at| (at, None)));
        }
        outline
    }

    /// An outline without holes, from the items of an anticlockwise [`Ring`].
    pub(super) fn from_ring(ring: impl IntoIterator<Item = (Point, Option<u32>)>) -> Self {
        let mut outline = Self::default();
        outline.push_ring(ring);
        outline
    }

    /// Appends a [`Ring`]. The first is the outer boundary, and any further one is a hole.
    pub(super) fn push_ring(&mut self, ring: impl IntoIterator<Item = (Point, Option<u32>)>) {
        let first = self.corners.len() as u32;
        let with_successors = ring.into_iter().zip(first + 1..);
        let corners = with_successors.map(|((at, port), next)| Corner {
            at,
            next,
            port: port.unwrap_or(WALL),
        });
        self.corners.extend(corners);

        if let Some(last) = self.corners[first as usize..].last_mut() {
            last.next = first;
        }
    }

    /// Makes an edge a port of `node`.
    pub(super) fn set_port(&mut self, edge: usize, node: u32) {
        self.corners[edge].port = node;
    }

    /// Turns every port of `node` into a wall.
    pub(super) fn close_port(&mut self, node: u32) {
        for corner in &mut self.corners {
            if corner.port == node {
                corner.port = WALL;
            }
        }
    }

    /// Maps the node of every port through `new_node`.
    pub(super) fn renumber_ports(&mut self, new_node: impl Fn(u32) -> u32) {
        for corner in &mut self.corners {
            if corner.port != WALL {
                corner.port = new_node(corner.port);
            }
        }
    }

    /// The error "the metal around (x, y) µm could not be `what`", where `what` is a phrase such as
    /// "cut into bars".
    pub(super) fn failure(&self, what: &str) -> Error {
        let [x, y] = self.bounds().centre().to_array();
        Error::Solver(format!(
            "the metal around ({x:.3}, {y:.3}) µm could not be {what}"
        ))
    }

    /// The corners of the outer ring, and then those of each hole.
    pub fn rings(&self) -> impl Iterator<Item = &[Corner]> {
        // A ring ends at the corner whose successor is not the next one in the list.
        let mut following_index = 0;
        self.corners.split_inclusive(move |corner| {
            following_index += 1;
            corner.next() != following_index
        })
    }

    /// The start and the end of an edge.
    pub fn edge(&self, edge: usize) -> (Point, Point) {
        let start = &self.corners[edge];
        (start.at, self.corners[start.next()].at)
    }

    /// The start and the end of every edge, in order.
    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        (0..self.corners.len()).map(|edge| self.edge(edge))
    }

    /// Whether the metal ends at this edge, so that no current crosses it.
    pub(super) fn is_wall(&self, edge: usize) -> bool {
        self.corners[edge].port == WALL
    }

    /// The start and the end of every wall, in order.
    pub(super) fn walls(&self) -> impl Iterator<Item = (Point, Point)> {
        (0..self.corners.len())
            .filter(|&edge| self.is_wall(edge))
            .map(|edge| self.edge(edge))
    }

    /// The node of every port edge, in order. A node appears once for each of its edges.
    pub(super) fn port_nodes(&self) -> impl Iterator<Item = u32> {
        self.corners.iter().filter_map(Corner::port)
    }

    /// The unit vector along an edge.
    pub(super) fn direction(&self, edge: usize) -> Point {
        let (start, end) = self.edge(edge);
        (end - start).unit()
    }

    /// The length of an edge, in µm.
    pub(super) fn length(&self, edge: usize) -> f64 {
        let (start, end) = self.edge(edge);
        start.distance(end)
    }

    /// For each edge, the index of the edge before it in the same ring.
    pub(super) fn previous(&self) -> Vec<usize> {
        let mut previous = vec![0; self.corners.len()];
        for (edge, corner) in self.corners.iter().enumerate() {
            previous[corner.next()] = edge;
        }
        previous
    }

    /// Whether an edge is a *step*, or jog: it lies across two walls that run in the same
    /// direction, and joins them. The lengths of the three edges are not compared.
    pub fn is_step(&self, edge: usize) -> bool {
        let after = self.corners[edge].next();
        let Some(before) = self.corners.iter().position(|corner| corner.next() == edge) else {
            return false;
        };
        self.is_wall(before)
            && self.is_wall(after)
            && self.direction(before).dot(self.direction(after)) > STEP_WALLS_COSINE
            && self.direction(edge).dot(self.direction(after)).abs() < STEP_EDGE_COSINE
    }

    /// The bounding box.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.corners.iter().map(|corner| corner.at))
    }

    /// The area of the metal in µm², without its holes. The outline must not be empty.
    pub fn area(&self) -> f64 {
        let origin = self.corners[0].at;
        let twice_area: f64 = self
            .edges()
            .map(|(start, end)| (start - origin).cross(end - origin))
            .sum();
        twice_area / 2.0
    }

    /// The width in µm of a long strip with the same area and the same length of walls, but at most
    /// the side of a square with that area.
    pub(super) fn mean_width(&self) -> f64 {
        let wall_length: f64 = self.walls().map(|(start, end)| start.distance(end)).sum();
        (2.0 * self.area() / wall_length).min(self.area().sqrt())
    }

    /// The outline with each wall moved outward by `offset` µm, or inward if that is negative.
    /// Ports stay in place, unless they are in line with a neighbouring wall.
    ///
    /// Returns `None` if an edge or a neck would vanish, or a sharp corner would move too far.
    pub(super) fn grown(&self, offset: f64) -> Option<Self> {
        let previous = self.previous();
        let offset_of = |edge: usize| {
            if self.moves_with_walls(edge, previous[edge]) {
                offset
            } else {
                0.0
            }
        };

        let mut grown = self.clone();
        for (edge, corner) in grown.corners.iter_mut().enumerate() {
            let edges = [previous[edge], edge];
            let directions = edges.map(|edge| self.direction(edge));
            let shift = corner_shift(directions, edges.map(offset_of));
            if !shift.length().is_finite() || shift.length() > MITRE_LIMIT * offset.abs() {
                return None;
            }
            corner.at = corner.at + shift;
        }

        let keeps_direction = |edge: usize| {
            let (start, end) = grown.edge(edge);
            (end - start).dot(self.direction(edge)) > MIN_GROWN_EDGE
        };
        let is_valid = (0..self.corners.len()).all(keeps_direction)
            && self.walls_are_clear_of(&grown.corners, offset.abs());
        is_valid.then_some(grown)
    }

    /// Whether an edge is a wall, or a port in line with a wall just before or after it.
    fn moves_with_walls(&self, edge: usize, previous_edge: usize) -> bool {
        let is_wall_in_line = |other: usize| {
            self.is_wall(other) && self.direction(other).dot(self.direction(edge)) > IN_LINE_COSINE
        };
        self.is_wall(edge)
            || is_wall_in_line(previous_edge)
            || is_wall_in_line(self.corners[edge].next())
    }

    /// Whether all of `corners` are nearly `distance` µm or more away from every wall.
    fn walls_are_clear_of(&self, corners: &[Corner], distance: f64) -> bool {
        let index = EdgeIndex::new(self.edges());
        let is_too_near = |point: Point, edge: usize| {
            let (start, end) = index.edges[edge];
            segment_distance(point, start, end) < MIN_GROWN_CLEARANCE * distance
        };
        corners.iter().all(|corner| {
            let mut nearby_edges = index.near(Bounds::of([corner.at]).grown(distance));
            !nearby_edges.any(|edge| self.is_wall(edge) && is_too_near(corner.at, edge))
        })
    }

    /// The same shape as a plain polygon, without its ports.
    pub fn polygon(&self) -> Polygon {
        let points_of = |ring: &[Corner]| ring.iter().map(|corner| corner.at).collect();
        Polygon {
            rings: self.rings().map(points_of).collect(),
        }
    }

    /// The distance in µm from a point to the metal, which is zero inside it.
    pub(crate) fn distance(&self, point: Point) -> f64 {
        if encloses(self.edges(), point) {
            return 0.0;
        }
        self.edges()
            .map(|(start, end)| segment_distance(point, start, end))
            .fold(f64::MAX, f64::min)
    }

    /// Whether every edge is exactly parallel to the x or the y axis.
    pub(super) fn is_rectilinear(&self) -> bool {
        self.edges().all(|(a, b)| a.x == b.x || a.y == b.y)
    }

    /// The outline without the corners that rounding to the grid put into slanted edges, which are
    /// those within `tolerance` µm of a straight line. The ends of ports are always kept.
    pub(super) fn straightened(&self, tolerance: f64) -> Self {
        let mut straightened = Self::default();
        for ring in self.rings() {
            straightened.push_straightened_ring(ring, tolerance);
        }
        straightened
    }

    /// Appends a ring without its corners that lie within `tolerance` µm of a straight line.
    fn push_straightened_ring(&mut self, ring: &[Corner], tolerance: f64) {
        let count = ring.len();

        // Two corners that are far apart are true corners. The ring is opened at the first, which
        // becomes both corner 0 and corner `count` of a polyline.
        let first = farthest_corner(ring, ring[0].at);
        let opposite = (farthest_corner(ring, ring[first].at) + count - first) % count;
        let corner = |index: usize| ring[(first + index) % count];

        let port_changes_at = |index: usize| corner(index).port != corner(index + count - 1).port;
        let mut keep: Vec<bool> = (0..=count).map(port_changes_at).collect();
        for index in [0, opposite, count] {
            keep[index] = true;
        }
        simplify(&mut keep, |from, index, to| {
            segment_distance(corner(index).at, corner(from).at, corner(to).at) / tolerance
        });

        // The first corner is counted twice, so fewer than four would not even leave a triangle.
        if keep.iter().filter(|&&is_kept| is_kept).count() < 4 {
            keep.fill(true);
        }
        let kept_corners = (0..count).filter(|&index| keep[index]).map(corner);
        self.push_ring(kept_corners.map(|corner| (corner.at, corner.port())));
    }

    /// Cuts the outline of a bar across, at `fraction` of its length. `self` becomes the first part
    /// and the second is returned. The new edge of each is a port of `node`.
    ///
    /// The outline must have four corners, of which 0 and 3 are at the start of the bar.
    pub(super) fn split_quad(&mut self, fraction: f64, node: u32) -> Self {
        let on_right_side = self.corners[0].at.lerp(self.corners[1].at, fraction);
        let on_left_side = self.corners[3].at.lerp(self.corners[2].at, fraction);

        let mut second = self.clone();
        second.corners[0].at = on_right_side;
        second.corners[3].at = on_left_side;
        second.corners[3].port = node;

        self.corners[1].at = on_right_side;
        self.corners[2].at = on_left_side;
        self.corners[1].port = node;
        second
    }
}

/// How far a corner moves when the edges before and after it, which run along the unit vectors
/// `directions`, move to their right by `offsets`.
fn corner_shift(directions: [Point; 2], offsets: [f64; 2]) -> Point {
    let [before, after] = directions;
    let [offset_before, offset_after] = offsets;
    if before.dot(after) > IN_LINE_COSINE {
        // Edges that are in line have no well-defined intersection, so take the mean offset.
        -(before + after).unit().left() * (0.5 * (offset_before + offset_after))
    } else {
        (before * offset_after - after * offset_before) / before.cross(after)
    }
}

/// The index of the corner of a ring that is farthest from `point`.
fn farthest_corner(ring: &[Corner], point: Point) -> usize {
    let distance = |index: usize| point.distance(ring[index].at);
    (0..ring.len())
        .max_by(|&a, &b| distance(a).total_cmp(&distance(b)))
        .unwrap_or(0)
}

/// Chooses the points of a polyline to keep, by the Douglas–Peucker algorithm.
///
/// On entry, `keep` marks the points that must stay, including both ends. `deviation(from, k, to)`
/// gives the distance of point k from the chord between two kept points, in units of the tolerance.
/// Between each two kept points, the one that deviates most is marked too, until no deviation
/// exceeds 1.
///
/// D. H. Douglas and T. K. Peucker, "Algorithms for the reduction of the number of points required
/// to represent a digitized line or its caricature", The Canadian Cartographer, 1973.
pub(crate) fn simplify(keep: &mut [bool], deviation: impl Fn(usize, usize, usize) -> f64) {
    let kept: Vec<usize> = (0..keep.len()).filter(|&index| keep[index]).collect();
    let mut chords: Vec<_> = kept.windows(2).map(|pair| (pair[0], pair[1])).collect();
    while let Some((from, to)) = chords.pop() {
        let worst = (from + 1..to)
            .map(|index| (deviation(from, index, to), index))
            .max_by(|(a, _), (b, _)| a.total_cmp(b));
        if let Some((max_deviation, index)) = worst
            && max_deviation > 1.0
        {
            keep[index] = true;
            chords.push((from, index));
            chords.push((index, to));
        }
    }
}
