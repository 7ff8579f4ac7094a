//! Quadrilaterals with bilinear coordinates, and the division of a polygon into them.
//!
//! A [`Quad`] is a piece of a horizontal face of metal, or the footprint of a via. A piece of a
//! vertical wall, seen from above, is a quad without width.
//!
//! [`slabs`] and [`cover`] divide a polygon by trapezoidal decomposition: a cut through every
//! corner leaves parallel *slabs*, in each of which the polygon is a set of trapezoids.

use super::bounds::Bounds;
use super::point::Point;
use super::polygon::{main_axis, ring_edges};

/// The whole range of a bilinear coordinate.
const FULL_RANGE: [f64; 2] = [-0.5, 0.5];

/// An edge counts as parallel to x or y if it strays by less than this fraction of the `tolerance`
/// given to `slabs`. A polygon with only such edges is *rectilinear*.
const RECTILINEAR_TOLERANCE: f64 = 1e-3;

/// A quadrilateral: the points `centre + u·axes[0] + v·axes[1] + uv·twist`, for the *bilinear
/// coordinates* u and v from −½ to ½.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Quad {
    /// The mean of the four corners.
    pub centre: Point,
    /// The vectors between the midpoints of opposite sides, along u and along v.
    pub axes: [Point; 2],
    /// The difference between two opposite sides. It is zero for a parallelogram.
    twist: Point,
}

impl Quad {
    /// The quad with these corners in order, so that u runs from `a` to `b` and v from `a` to `d`.
    /// For a wall, given as `[a, b, b, a]`, the second axis comes out as exactly zero.
    pub fn new([a, b, c, d]: [Point; 4]) -> Self {
        Self {
            centre: (a + b + c + d) / 4.0,
            axes: [(b + c - a - d) * 0.5, ((c - b) + (d - a)) * 0.5],
            twist: (c - b) - (d - a),
        }
    }

    /// The point with the bilinear coordinates `u` and `v`, each from −½ to ½.
    pub fn at(&self, u: f64, v: f64) -> Point {
        self.centre + self.axes[0] * u + self.axes[1] * v + self.twist * (u * v)
    }

    /// The part of the quad in which u runs from `u0` to `u1`, and v from `v0` to `v1`.
    pub fn part(&self, [u0, u1]: [f64; 2], [v0, v1]: [f64; 2]) -> Self {
        Self::new([
            self.at(u0, v0),
            self.at(u1, v0),
            self.at(u1, v1),
            self.at(u0, v1),
        ])
    }

    /// The four corners, in the order that [`Self::new`] takes.
    pub fn corners(&self) -> [Point; 4] {
        [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)].map(|(u, v)| self.at(u, v))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.corners())
    }

    /// The ends of the side on which u (`axis` 0) or v (`axis` 1) equals `end`, which is −½ or ½.
    pub fn side(&self, axis: usize, end: f64) -> (Point, Point) {
        if axis == 0 {
            (self.at(end, -0.5), self.at(end, 0.5))
        } else {
            (self.at(-0.5, end), self.at(0.5, end))
        }
    }

    /// The signed area, which is negative if the corners run clockwise.
    pub fn area(&self) -> f64 {
        self.axes[0].cross(self.axes[1])
    }

    /// The relative slopes of the Jacobian along u and v: the area element is
    /// `area · (1 + taper[0]·u + taper[1]·v) du dv`. Both are zero for a parallelogram or a wall.
    pub fn taper(&self) -> [f64; 2] {
        let area = self.area();
        if area == 0.0 {
            return [0.0; 2];
        }
        [
            self.axes[0].cross(self.twist) / area,
            self.twist.cross(self.axes[1]) / area,
        ]
    }

    /// The centre of area, which lies towards the wider end of a tapered quad.
    pub fn centroid(&self) -> Point {
        // The mean of u under the weight 1 + taper·u is taper/12, and likewise for v.
        let [taper_u, taper_v] = self.taper();
        self.at(taper_u / 12.0, taper_v / 12.0)
    }

    /// The length of the longer axis.
    pub fn length(&self) -> f64 {
        self.axes[0].length().max(self.axes[1].length())
    }

    /// The two parts that a cut across the middle of the longer axis leaves.
    pub fn halves(&self) -> [Self; 2] {
        let half_ranges = [[-0.5, 0.0], [0.0, 0.5]];
        if self.axes[0].length() >= self.axes[1].length() {
            half_ranges.map(|range| self.part(range, FULL_RANGE))
        } else {
            half_ranges.map(|range| self.part(FULL_RANGE, range))
        }
    }

    /// Offers the quad to `accept`, and if that returns false, does the same with each half. The
    /// accepted parts tile the quad. `accept` must return true for any part that is small enough.
    pub fn subdivide(self, accept: &mut impl FnMut(Self) -> bool) {
        if accept(self) {
            return;
        }
        for half in self.halves() {
            half.subdivide(accept);
        }
    }

    /// The same area with u along the longer axis. Swapping the axes reverses the sign of
    /// [`Self::area`].
    pub fn longer_first(self) -> Self {
        let [first, second] = self.axes;
        if first.dot(first) >= second.dot(second) {
            self
        } else {
            Self {
                axes: [second, first],
                ..self
            }
        }
    }
}

/// Divides a polygon into quads, as [`slabs`] does, except that a hexagon which one diagonal cuts
/// into two convex quads is cut there. Those are the two halves of a mitred bend.
pub(crate) fn cover(rings: &[Vec<Point>], tolerance: f64) -> Vec<Quad> {
    if let [ring] = rings
        && ring.len() == 6
        && let Some(halves) = convex_halves(ring)
    {
        return halves.map(Quad::new).into();
    }
    slabs(rings, tolerance)
}

/// Divides a polygon, given as its outer ring and then its holes, into trapezoids by cuts across
/// its main axis. Corners within `tolerance` of each other along that axis share a cut. A *ring* is
/// a closed list of corners, and the outer one must run anticlockwise.
///
/// A rectilinear polygon gives rectangles, and a convex quadrilateral stays whole.
pub(crate) fn slabs(rings: &[Vec<Point>], tolerance: f64) -> Vec<Quad> {
    if let [ring] = rings
        && let Ok(corners) = <[Point; 4]>::try_from(ring.as_slice())
        && is_convex(&corners)
    {
        return vec![Quad::new(corners)];
    }

    let axis = slab_axis(&rings[0], tolerance);
    let edges: Vec<(Point, Point)> = rings
        .iter()
        .flat_map(|ring| ring_edges(ring))
        .map(|(start, end)| (start.to_frame(axis), end.to_frame(axis)))
        .collect();
    trapezoids(&edges, tolerance)
        .into_iter()
        .map(|corners| Quad::new(corners.map(|p| p.out_of_frame(axis))))
        .collect()
}

/// Whether four corners form an anticlockwise convex quadrilateral. Straight angles are allowed.
fn is_convex(corners: &[Point; 4]) -> bool {
    (0..4).all(|k| {
        let incoming = corners[(k + 1) % 4] - corners[k];
        let outgoing = corners[(k + 2) % 4] - corners[(k + 1) % 4];
        incoming.cross(outgoing) >= 0.0
    })
}

/// The halves of a `hexagon`, cut along the first of its three long diagonals that leaves both
/// convex, if any does.
fn convex_halves(hexagon: &[Point]) -> Option<[[Point; 4]; 2]> {
    let half_from = |first: usize| [0, 1, 2, 3].map(|k| hexagon[(first + k) % 6]);
    (0..3)
        .map(|first| [half_from(first), half_from(first + 3)])
        .find(|halves| halves.iter().all(is_convex))
}

/// The unit vector along which slabs follow each other: the longer side of the bounding box for a
/// rectilinear `outline`, and the longest edge for any other.
fn slab_axis(outline: &[Point], tolerance: f64) -> Point {
    let is_rectilinear = ring_edges(outline).all(|(start, end)| {
        let stray = (start.x - end.x).abs().min((start.y - end.y).abs());
        stray < RECTILINEAR_TOLERANCE * tolerance
    });
    if !is_rectilinear {
        return main_axis(ring_edges(outline));
    }

    let size = Bounds::of(outline.iter().copied()).size();
    if size.x >= size.y {
        Point::X
    } else {
        Point::X.left()
    }
}

/// The area between two edges of a polygon, over a range of x.
struct Trapezoid {
    /// The indices of the lower and the upper edge.
    edges: [usize; 2],
    left: f64,
    right: f64,
}

/// The anticlockwise corners of trapezoids that tile the polygon with these `edges`.
///
/// It cuts along y at every corner, and joins again the neighbours that lie between the same two
/// edges. Cuts closer than `tolerance` count as one.
fn trapezoids(edges: &[(Point, Point)], tolerance: f64) -> Vec<[Point; 4]> {
    let mut cuts: Vec<f64> = edges.iter().map(|(start, _)| start.x).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|next, kept| *next - *kept < tolerance);

    let mut found: Vec<Trapezoid> = Vec::new();
    for &[left, right] in cuts.array_windows() {
        // Going upwards, the edges alternately enter and leave the polygon.
        for pair in edges_crossing(edges, 0.5 * (left + right)).chunks_exact(2) {
            // A trapezoid of the previous slab that has the same two edges is extended.
            let continued = found
                .iter_mut()
                .rev()
                .find(|trapezoid| trapezoid.edges == pair && trapezoid.right == left);
            match continued {
                Some(trapezoid) => trapezoid.right = right,
                None => found.push(Trapezoid {
                    edges: [pair[0], pair[1]],
                    left,
                    right,
                }),
            }
        }
    }

    let corners = |trapezoid: Trapezoid| {
        let [lower, upper] = trapezoid.edges.map(|edge| edges[edge]);
        [
            point_at_x(lower, trapezoid.left),
            point_at_x(lower, trapezoid.right),
            point_at_x(upper, trapezoid.right),
            point_at_x(upper, trapezoid.left),
        ]
    };
    found.into_iter().map(corners).collect()
}

/// The indices of the edges that cross the vertical line at `x`, from the lowest crossing upwards.
fn edges_crossing(edges: &[(Point, Point)], x: f64) -> Vec<usize> {
    let crosses = |&edge: &usize| {
        let (start, end) = edges[edge];
        (start.x < x) != (end.x < x)
    };
    let height = |edge: usize| point_at_x(edges[edge], x).y;

    let mut crossing: Vec<usize> = (0..edges.len()).filter(crosses).collect();
    crossing.sort_by(|&a, &b| height(a).total_cmp(&height(b)));
    crossing
}

/// The point at `x` on the line through an edge, which must not be vertical.
fn point_at_x((start, end): (Point, Point), x: f64) -> Point {
    start.lerp(end, (x - start.x) / (end.x - start.x))
}
