//! How small panels must be along each axis of a face or wall.
//!
//! Charge changes quickly across the metal's own edges, and under and beside the edges and corners of other metal. Along
//! an edge it hardly changes, so panels may be thousands of times longer than wide.

use std::f64::consts::FRAC_PI_2;

use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, EdgeIndex, Point, segment_distance, segments_cross};

/// The panel at an edge, in thicknesses of the metal, and that opposite an edge, in distances from it.
const AT_EDGE: f64 = 0.25;
const OPPOSITE: f64 = 0.8;

/// How fast panels grow with their distance from either.
const SLOPE: f64 = 1.1;

/// An edge of the metal, with the heights of its wall and the share of a right angle that it turns by at its start.
pub(super) struct Edge {
    pub heights: [f64; 2],
    pub turn: f64,
    pub in_focus: bool,
}

pub(super) struct Edges {
    pub index: EdgeIndex,
    pub edges: Vec<Edge>,
    pub tolerance: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Wall,
    Below,
    Above,
    /// The two faces of a plate, which need the same panels. Its potential varies in plan, so faces that sampled it at
    /// different places would charge each other across the thin metal.
    Both,
}

/// Stretches of an axis, in µm from its middle, each with the size that it asks for.
pub(super) struct Sizes {
    length: f64,
    marks: Vec<([f64; 2], f64)>,
}

pub(super) fn turn(before: Point, at: Point, after: Point) -> f64 {
    ((at - before)
        .cross(after - at)
        .atan2((at - before).dot(after - at))
        .abs()
        / FRAC_PI_2)
        .min(1.0)
}

impl Edges {
    /// Whether a side of a face is an edge of the metal at these heights.
    pub fn is_wall(&self, (a, b): (Point, Point), heights: [f64; 2]) -> bool {
        let middle = a.lerp(b, 0.5);
        let along = |k: usize| {
            let (p, q) = self.index.edges[k];
            self.edges[k].heights == heights
                && segment_distance(middle, p, q)
                    < self.tolerance + 0.01 * a.distance(b).min(heights[1] - heights[0])
        };
        self.index
            .near(Bounds::of([middle]).grown(self.tolerance + heights[1] - heights[0]))
            .any(along)
    }

    /// For a `side` of metal between `heights`. Metal that is out of focus, by its `remoteness`, needs no detail finer
    /// than that, and none but what the focus causes.
    pub fn sizes(&self, quad: &Quad, heights: [f64; 2], side: Side, remoteness: f64) -> [Sizes; 2] {
        let along = quad.axes[0].unit();
        let ways = [
            along,
            if side != Side::Wall {
                quad.axes[1].unit()
            } else {
                along.left()
            },
        ];
        let lengths = quad.axes.map(Point::length);
        // Measured along the axes, which need not be square to each other.
        let skew = ways[0].cross(ways[1]);
        let local = |p: Point| {
            [
                (p - quad.centre).cross(ways[1]) / skew,
                ways[0].cross(p - quad.centre) / skew,
            ]
        };
        let outside = |p: [f64; 2]| {
            Point::new(
                (p[0].abs() - 0.5 * lengths[0]).max(0.0),
                (p[1].abs() - 0.5 * lengths[1]).max(0.0),
            )
            .length()
        };
        let finest = AT_EDGE * (heights[1] - heights[0]);
        let mut sizes = lengths.map(|length| Sizes {
            length,
            marks: Vec::new(),
        });
        for (axis, end) in [(0, -0.5), (0, 0.5), (1, -0.5), (1, 0.5)]
            .into_iter()
            .filter(|_| side != Side::Wall)
        {
            if self.is_wall(quad.side(axis, end), heights) {
                sizes[axis].marks.push((
                    [end * lengths[axis]; 2],
                    finest
                        .min(AT_EDGE * lengths[axis])
                        .max(1e-3 * lengths[axis]),
                ));
            }
        }

        let (corners, reach) = (quad.corners(), lengths[0].max(lengths[1]) / OPPOSITE);
        for k in self
            .index
            .near(Bounds::of(corners).grown(reach))
            .filter(|&k| remoteness == 0.0 || self.edges[k].in_focus)
        {
            let ((a, b), edge) = (self.index.edges[k], &self.edges[k]);
            let own = edge.heights == heights;
            let gap = (edge.heights[0] - heights[1])
                .max(heights[0] - edge.heights[1])
                .max(0.0);
            // A face hardly sees what lies behind it.
            let behind = !own
                && side
                    == if edge.heights[0] > heights[0] {
                        Side::Below
                    } else {
                        Side::Above
                    };
            let size = |plan: f64, least: f64| {
                (OPPOSITE * plan.hypot(gap) * if behind { 5.0 } else { 1.0 }).max(least)
            };
            let [p, q] = [a, b].map(local);
            if edge.turn > 0.1 {
                let size = size(outside(p), 2.0 * finest) * 1.5 / (edge.turn * edge.turn);
                (0..2).for_each(|axis| sizes[axis].marks.push(([p[axis]; 2], size)));
            }
            let sides = (0..4).map(|k| (corners[k], corners[(k + 1) % 4]));
            let to_corner = corners
                .iter()
                .map(|&corner| segment_distance(corner, a, b))
                .fold(outside(p).min(outside(q)), f64::min);
            let plan = if sides.into_iter().any(|side| segments_cross(side, (a, b))) {
                0.0
            } else {
                to_corner
            };
            for axis in 0..2 {
                let (other, facing) = (1 - axis, ways[axis].cross((b - a).unit()).abs());
                // The part of the edge that is level with the quad.
                let half = 0.5 * lengths[other] + plan.hypot(gap)
                    - if own { 2.0 * self.tolerance } else { 0.0 };
                let [from, to] = [-half, half]
                    .map(|limit| ((limit - p[other]) / (q[other] - p[other])).clamp(0.0, 1.0));
                if facing > if own { 0.99 } else { 0.05 }
                    && from != to
                    && from.is_finite()
                    && to.is_finite()
                {
                    let ends = [from, to].map(|share| p[axis] + share * (q[axis] - p[axis]));
                    sizes[axis].marks.push((
                        [ends[0].min(ends[1]), ends[0].max(ends[1])],
                        size(plan, finest) / facing,
                    ));
                }
            }
        }
        sizes
            .iter_mut()
            .flat_map(|sizes| &mut sizes.marks)
            .for_each(|mark| mark.1 = mark.1.max(OPPOSITE * remoteness));
        sizes.map(Sizes::pruned)
    }
}

impl Sizes {
    fn at(&self, x: f64) -> f64 {
        self.marks
            .iter()
            .map(|&([from, to], size)| size + SLOPE * (from - x).max(x - to).max(0.0))
            .fold(f64::MAX, f64::min)
    }

    fn pruned(mut self) -> Self {
        let (half, mut marks) = (0.5 * self.length, std::mem::take(&mut self.marks));
        marks.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (ends, size) in marks {
            let ends = ends.map(|x| x.clamp(-half, half));
            if size < 4.0 * self.length
                && [ends[0], 0.5 * (ends[0] + ends[1]), ends[1]]
                    .iter()
                    .any(|&x| size < 0.999 * self.at(x))
            {
                self.marks.push((ends, size));
            }
        }
        self
    }

    /// The borders of the panels from −½ to ½, with all sizes multiplied by `scale` and none above `longest`.
    pub fn borders(&self, scale: f64, longest: f64) -> Vec<f64> {
        // The number of panels up to each place. Each half is walked from its own end, which keeps a mirror image.
        let walk = |sign: f64| {
            let (mut places, mut x, mut count) = (vec![(0.0, 0.0)], 0.0, 0.0);
            let size = |x: f64| self.at(sign * (0.5 * self.length - x)).min(longest / scale);
            while x < 0.5 * self.length {
                let step = (0.3 * size(x))
                    .min(0.5 * self.length - x)
                    .max(1e-9 * self.length);
                (x, count) = (x + step, count + step / (scale * size(x + 0.5 * step)));
                places.push((count, x));
            }
            places
        };
        let halves = [walk(-1.0), walk(1.0)];
        let totals = [0, 1].map(|half| halves[half][halves[half].len() - 1].0);
        let count = ((totals[0] + totals[1] + 0.63) as usize).max(1);
        let border = |k: usize| {
            let wanted = (totals[0] + totals[1]) * k as f64 / count as f64;
            let (places, wanted, sign) = if wanted <= totals[0] {
                (&halves[0], wanted, -1.0)
            } else {
                (&halves[1], totals[0] + totals[1] - wanted, 1.0)
            };
            let next = places
                .partition_point(|place| place.0 < wanted)
                .clamp(1, places.len() - 1);
            let ((c0, x0), (c1, x1)) = (places[next - 1], places[next]);
            sign * (0.5 - (x0 + (x1 - x0) * (wanted - c0) / (c1 - c0)) / self.length)
        };
        [-0.5]
            .into_iter()
            .chain((1..count).map(border))
            .chain([0.5])
            .collect()
    }
}
