//! Four-sided pieces of a face. A piece of wall is one without width.

use super::{Bounds, Point, main_axis, ring_edges};

/// The points `centre + u·axes[0] + v·axes[1] + uv·twist`, for u and v from −½ to ½.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Quad {
    pub centre: Point,
    pub axes: [Point; 2],
    twist: Point,
}

impl Quad {
    /// From its corners in order. A wall's second axis comes out as exactly zero.
    pub fn new([a, b, c, d]: [Point; 4]) -> Self {
        Self {
            centre: (a + b + c + d) / 4.0,
            axes: [(b + c - a - d) * 0.5, ((c - b) + (d - a)) * 0.5],
            twist: (c - b) - (d - a),
        }
    }

    pub fn at(&self, u: f64, v: f64) -> Point {
        self.centre + self.axes[0] * u + self.axes[1] * v + self.twist * (u * v)
    }

    pub fn part(&self, [u0, u1]: [f64; 2], [v0, v1]: [f64; 2]) -> Self {
        Self::new([
            self.at(u0, v0),
            self.at(u1, v0),
            self.at(u1, v1),
            self.at(u0, v1),
        ])
    }

    pub fn corners(&self) -> [Point; 4] {
        [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)].map(|(u, v)| self.at(u, v))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.corners())
    }

    /// The side at the low or the high end of an axis.
    pub fn side(&self, axis: usize, end: f64) -> (Point, Point) {
        if axis == 0 {
            (self.at(end, -0.5), self.at(end, 0.5))
        } else {
            (self.at(-0.5, end), self.at(0.5, end))
        }
    }

    /// Negative if the corners run clockwise.
    pub fn area(&self) -> f64 {
        self.axes[0].cross(self.axes[1])
    }

    /// How the area for each step of u and v grows along each axis, as a share of its mean.
    pub fn taper(&self) -> [f64; 2] {
        let area = self.area();
        if area == 0.0 {
            [0.0; 2]
        } else {
            [
                self.axes[0].cross(self.twist) / area,
                self.twist.cross(self.axes[1]) / area,
            ]
        }
    }

    pub fn centroid(&self) -> Point {
        self.at(self.taper()[0] / 12.0, self.taper()[1] / 12.0)
    }

    /// The length of its longer axis.
    pub fn length(&self) -> f64 {
        self.axes[0].length().max(self.axes[1].length())
    }

    /// Its two parts, when it is cut across the middle of its longer axis.
    pub fn halves(&self) -> [Self; 2] {
        let spans = [[-0.5, 0.0], [0.0, 0.5]];
        if self.axes[0].length() >= self.axes[1].length() {
            spans.map(|span| self.part(span, [-0.5, 0.5]))
        } else {
            spans.map(|span| self.part([-0.5, 0.5], span))
        }
    }

    /// Halves it again and again, and offers each part to `take` until that accepts it.
    pub fn subdivide(self, take: &mut impl FnMut(Self) -> bool) {
        if !take(self) {
            self.halves()
                .into_iter()
                .for_each(|half| half.subdivide(take));
        }
    }

    pub fn longer_first(self) -> Self {
        let [a, b] = self.axes;
        if a.dot(a) >= b.dot(b) {
            self
        } else {
            Self {
                axes: [b, a],
                ..self
            }
        }
    }
}

fn convex(ring: &[Point]) -> bool {
    (0..4)
        .all(|k| (ring[(k + 1) % 4] - ring[k]).cross(ring[(k + 2) % 4] - ring[(k + 1) % 4]) >= 0.0)
}

/// A polygon as quadrilaterals. Corners within `tolerance` of each other share a cut.
pub(crate) fn cover(rings: &[Vec<Point>], tolerance: f64) -> Vec<Quad> {
    // The two halves of a mitred bend.
    if let [ring] = rings
        && ring.len() == 6
    {
        let halves =
            |first: usize| [0, 3].map(|half| [0, 1, 2, 3].map(|k| ring[(first + half + k) % 6]));
        if let Some(halves) = (0..3)
            .map(halves)
            .find(|halves| halves.iter().all(|half| convex(half)))
        {
            return halves.map(Quad::new).into();
        }
    }
    slabs(rings, tolerance)
}

/// A polygon as trapezoids along its main axis. Those of a rectilinear one are rectangles.
pub(crate) fn slabs(rings: &[Vec<Point>], tolerance: f64) -> Vec<Quad> {
    if let [ring] = rings
        && let Ok(corners) = <[Point; 4]>::try_from(ring.as_slice())
        && convex(ring)
    {
        return vec![Quad::new(corners)];
    }
    let is_upright = ring_edges(&rings[0])
        .all(|(a, b)| (a.x - b.x).abs().min((a.y - b.y).abs()) < 1e-3 * tolerance);
    let size = Bounds::of(rings[0].iter().copied()).size();
    let upright = if size.x >= size.y {
        Point::X
    } else {
        Point::X.left()
    };
    let axis = if is_upright {
        upright
    } else {
        main_axis(ring_edges(&rings[0]))
    };
    let edges: Vec<(Point, Point)> = rings
        .iter()
        .flat_map(|ring| ring_edges(ring))
        .map(|(a, b)| (a.to_frame(axis), b.to_frame(axis)))
        .collect();
    trapezoids(&edges, tolerance)
        .into_iter()
        .map(|corners| Quad::new(corners.map(|p| p.out_of_frame(axis))))
        .collect()
}

/// Cuts along y at every corner, and joins again what has the same two edges.
fn trapezoids(edges: &[(Point, Point)], tolerance: f64) -> Vec<[Point; 4]> {
    let mut cuts: Vec<f64> = edges.iter().map(|edge| edge.0.x).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|next, kept| *next - *kept < tolerance);
    let on = |edge: usize, x: f64| {
        edges[edge].0.lerp(
            edges[edge].1,
            (x - edges[edge].0.x) / (edges[edge].1.x - edges[edge].0.x),
        )
    };
    let mut found: Vec<([usize; 2], [f64; 2])> = Vec::new();
    for slab in cuts.windows(2) {
        let middle = 0.5 * (slab[0] + slab[1]);
        let mut crossing: Vec<usize> = (0..edges.len())
            .filter(|&k| (edges[k].0.x < middle) != (edges[k].1.x < middle))
            .collect();
        crossing.sort_by(|&a, &b| on(a, middle).y.total_cmp(&on(b, middle).y));
        for pair in crossing.chunks_exact(2) {
            match found
                .iter_mut()
                .rev()
                .find(|known| known.0 == pair && known.1[1] == slab[0])
            {
                Some(known) => known.1[1] = slab[1],
                None => found.push(([pair[0], pair[1]], [slab[0], slab[1]])),
            }
        }
    }
    found
        .into_iter()
        .map(|([low, high], [from, to])| [on(low, from), on(low, to), on(high, to), on(high, from)])
        .collect()
}
