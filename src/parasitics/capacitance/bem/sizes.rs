//! Decides how small the panels must be along each axis of a face or a wall.
//!
//! A *face* is the top or the bottom of the metal, and a *wall* is a vertical side. Charge changes
//! quickly across the edges of a face, and opposite the edges and corners of other metal. Along an
//! edge it hardly changes, so panels may be thousands of times longer than they are wide.
//!
//! Each such feature puts a *mark* on an axis: a range with the panel size that it asks for. The
//! allowed size grows linearly with the distance from a mark, and the smallest request wins.
//!
//! A *panel* is a patch with uniform charge, and the *scale* is one factor on the sizes of all
//! panels. The *focus* is the one net whose capacitances are wanted, if there is one. A *plate* is
//! wide metal, such as a ground plane.

use std::f64::consts::FRAC_PI_2;

use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, EdgeIndex, Point, segment_distance, segments_cross};

/// The size of the panel at an edge of a face, in thicknesses of the metal.
const SIZE_AT_EDGE: f64 = 0.25;

/// The size of a panel opposite an edge, as a fraction of its distance from that edge.
const SIZE_PER_DISTANCE: f64 = 0.8;

/// How much the allowed size grows for each µm of distance from a mark.
const SIZE_GROWTH: f64 = 1.1;

/// A face hardly sees what lies behind it, so such metal allows panels this many times as large.
const BEHIND_FACTOR: f64 = 5.0;

/// A corner that turns by at most this fraction of a right angle puts no mark.
const MIN_TURN: f64 = 0.1;

/// An edge on the same layer marks an axis only if the sine of their angle exceeds this.
const MIN_SINE_ON_SAME_LAYER: f64 = 0.99;

/// An edge on another layer marks an axis only if the sine of their angle exceeds this.
const MIN_SINE_ON_OTHER_LAYER: f64 = 0.05;

/// An edge of the metal in plan.
pub(super) struct MetalEdge {
    /// The bottom and the top of its wall in µm.
    pub heights: [f64; 2],
    /// The turn at its start, as a fraction of a right angle.
    pub turn: f64,
    /// Whether it belongs to the net whose capacitances are wanted.
    pub in_focus: bool,
}

/// All edges of the metal in view, searchable by position.
pub(super) struct MetalEdges {
    /// The end points of each edge.
    pub index: EdgeIndex,
    /// The other properties of each edge, in the same order.
    pub edges: Vec<MetalEdge>,
    /// Positions closer than this many µm count as the same.
    pub tolerance: f64,
}

/// Which surface of the metal is being sized.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Wall,
    Below,
    Above,
    /// The two faces of a plate, which need the same panels. Its potential varies in plan, so faces
    /// that sampled it at different places would charge each other across the thin metal.
    Both,
}

/// The panel sizes that are allowed along one axis of a surface.
pub(super) struct Sizes {
    /// The length of the axis in µm.
    length: f64,
    marks: Vec<SizeRequest>,
}

/// A mark: a range of an axis and the panel size that it asks for.
struct SizeRequest {
    /// The ends of the range, in µm from the middle of the axis.
    range: [f64; 2],
    /// The size in µm at a scale of 1.
    size: f64,
}

/// Returns how much a path turns at `at`, as a fraction of a right angle and at most 1.
pub(super) fn turn(before: Point, at: Point, after: Point) -> f64 {
    let sine = (at - before).cross(after - at);
    let cosine = (at - before).dot(after - at);
    (sine.atan2(cosine).abs() / FRAC_PI_2).min(1.0)
}

impl MetalEdges {
    /// Whether the side of a face from `a` to `b` lies on an edge of the metal at these heights.
    pub fn is_wall(&self, (a, b): (Point, Point), heights: [f64; 2]) -> bool {
        let middle = a.lerp(b, 0.5);
        // The tolerance grows by 1% of the side's length or the metal's thickness, whichever is
        // less.
        let lies_on_edge = |k: usize| {
            let (p, q) = self.index.edges[k];
            self.edges[k].heights == heights
                && segment_distance(middle, p, q)
                    < self.tolerance + 0.01 * a.distance(b).min(heights[1] - heights[0])
        };
        self.index
            .near(Bounds::of([middle]).grown(self.tolerance + heights[1] - heights[0]))
            .any(lies_on_edge)
    }

    /// Returns the sizes along both axes of `quad`, which is a `side` of metal between `heights`.
    ///
    /// `remoteness` is the distance in µm from the net in focus, or zero on that net. Remote metal
    /// needs no detail finer than this distance, and only the detail that the focus causes.
    pub fn sizes(&self, quad: &Quad, heights: [f64; 2], side: Side, remoteness: f64) -> [Sizes; 2] {
        let surface = SurfaceFrame::new(quad, heights, side);
        let lengths = surface.lengths;
        let mut sizes = lengths.map(|length| Sizes {
            length,
            marks: Vec::new(),
        });

        if side != Side::Wall {
            for (axis, end) in [(0, -0.5), (0, 0.5), (1, -0.5), (1, 0.5)] {
                if self.is_wall(quad.side(axis, end), heights) {
                    let length = lengths[axis];
                    // A narrow face gets finer panels at its edges, but none under a thousandth of
                    // the axis.
                    let size = surface.finest.min(SIZE_AT_EDGE * length).max(1e-3 * length);
                    sizes[axis].mark([end * length; 2], size);
                }
            }
        }

        // An edge further off than this would ask for panels larger than the surface.
        let reach = lengths[0].max(lengths[1]) / SIZE_PER_DISTANCE;
        for k in self.index.near(Bounds::of(surface.corners).grown(reach)) {
            let edge = &self.edges[k];
            if remoteness == 0.0 || edge.in_focus {
                surface.mark_edge(self.index.edges[k], edge, self.tolerance, &mut sizes);
            }
        }

        for mark in sizes.iter_mut().flat_map(|sizes| &mut sizes.marks) {
            mark.size = mark.size.max(SIZE_PER_DISTANCE * remoteness);
        }
        sizes.map(Sizes::pruned)
    }
}

/// A surface that is being sized, with coordinates along its two axes from its centre. The axes
/// need not be at right angles.
struct SurfaceFrame {
    centre: Point,
    corners: [Point; 4],
    /// The unit vector of each axis. The second axis of a wall is its normal.
    directions: [Point; 2],
    /// The length of each axis in µm. The second is zero for a wall.
    lengths: [f64; 2],
    /// The bottom and the top of its metal in µm.
    heights: [f64; 2],
    side: Side,
    /// The panel size in µm at an edge of its metal.
    finest: f64,
}

impl SurfaceFrame {
    fn new(quad: &Quad, heights: [f64; 2], side: Side) -> Self {
        let along = quad.axes[0].unit();
        let across = if side == Side::Wall {
            along.left()
        } else {
            quad.axes[1].unit()
        };
        Self {
            centre: quad.centre,
            corners: quad.corners(),
            directions: [along, across],
            lengths: quad.axes.map(Point::length),
            heights,
            side,
            finest: SIZE_AT_EDGE * (heights[1] - heights[0]),
        }
    }

    /// The coordinates of a point of the layout along the two axes, in µm.
    fn local(&self, point: Point) -> [f64; 2] {
        let [along, across] = self.directions;
        let skew = along.cross(across);
        let offset = point - self.centre;
        [offset.cross(across) / skew, along.cross(offset) / skew]
    }

    /// The distance in plan from the surface to a point in local coordinates.
    fn distance_to_point(&self, local: [f64; 2]) -> f64 {
        let [x, y] = [0, 1].map(|axis| (local[axis].abs() - 0.5 * self.lengths[axis]).max(0.0));
        Point::new(x, y).length()
    }

    /// The distance in plan from the surface to the edge from `a` to `b`, which is zero if they
    /// overlap.
    fn distance_to_edge(&self, a: Point, b: Point) -> f64 {
        let mut sides = (0..4).map(|k| (self.corners[k], self.corners[(k + 1) % 4]));
        if sides.any(|side| segments_cross(side, (a, b))) {
            return 0.0;
        }
        let [to_a, to_b] = [a, b].map(|end| self.distance_to_point(self.local(end)));
        self.corners
            .iter()
            .map(|&corner| segment_distance(corner, a, b))
            .fold(to_a.min(to_b), f64::min)
    }

    /// Adds to `sizes` the marks of the edge from `a` to `b`, and of the corner at its start.
    fn mark_edge(
        &self,
        (a, b): (Point, Point),
        edge: &MetalEdge,
        tolerance: f64,
        sizes: &mut [Sizes; 2],
    ) {
        let is_same_layer = edge.heights == self.heights;
        let z_gap = (edge.heights[0] - self.heights[1])
            .max(self.heights[0] - edge.heights[1])
            .max(0.0);
        let averted_face = if edge.heights[0] > self.heights[0] {
            Side::Below
        } else {
            Side::Above
        };
        let is_behind = !is_same_layer && self.side == averted_face;
        let factor = if is_behind { BEHIND_FACTOR } else { 1.0 };
        let size_at = |in_plan: f64| SIZE_PER_DISTANCE * in_plan.hypot(z_gap) * factor;

        let [p, q] = [a, b].map(|end| self.local(end));
        if edge.turn > MIN_TURN {
            // A corner asks for larger panels than an edge does, and the more so the less it turns.
            let base = size_at(self.distance_to_point(p)).max(2.0 * self.finest);
            let size = base * 1.5 / (edge.turn * edge.turn);
            sizes[0].mark([p[0]; 2], size);
            sizes[1].mark([p[1]; 2], size);
        }

        let in_plan = self.distance_to_edge(a, b);
        // The inset leaves out an edge on the same layer that only touches the surface's end.
        let inset = if is_same_layer { 2.0 * tolerance } else { 0.0 };
        let min_sine = if is_same_layer {
            MIN_SINE_ON_SAME_LAYER
        } else {
            MIN_SINE_ON_OTHER_LAYER
        };
        for axis in 0..2 {
            let other = 1 - axis;
            let sine = self.directions[axis].cross((b - a).unit()).abs();
            // Only the part of the edge that is abreast of the surface counts.
            let half = 0.5 * self.lengths[other] + in_plan.hypot(z_gap) - inset;
            let [from, to] = [-half, half]
                .map(|limit| ((limit - p[other]) / (q[other] - p[other])).clamp(0.0, 1.0));
            if sine > min_sine && from != to && from.is_finite() && to.is_finite() {
                let ends = [from, to].map(|fraction| p[axis] + fraction * (q[axis] - p[axis]));
                let range = [ends[0].min(ends[1]), ends[0].max(ends[1])];
                sizes[axis].mark(range, size_at(in_plan).max(self.finest) / sine);
            }
        }
    }
}

/// A step of a walk from one end of an axis towards its middle.
#[derive(Clone, Copy, Default)]
struct WalkStep {
    /// The distance from the end in µm.
    distance: f64,
    /// The number of panels, with its fraction, that fit into that distance.
    panels: f64,
}

impl Sizes {
    fn mark(&mut self, range: [f64; 2], size: f64) {
        self.marks.push(SizeRequest { range, size });
    }

    /// The allowed size at `x` µm from the middle, or `f64::MAX` if there are no marks.
    fn at(&self, x: f64) -> f64 {
        self.marks
            .iter()
            .map(|mark| {
                mark.size + SIZE_GROWTH * (mark.range[0] - x).max(x - mark.range[1]).max(0.0)
            })
            .fold(f64::MAX, f64::min)
    }

    /// Clamps the marks to the axis, and drops those that ask for nothing new.
    fn pruned(mut self) -> Self {
        let half = 0.5 * self.length;
        let mut marks = std::mem::take(&mut self.marks);
        marks.sort_by(|a, b| a.size.total_cmp(&b.size));
        for SizeRequest { range, size } in marks {
            let [from, to] = range.map(|x| x.clamp(-half, half));
            // A mark is kept if it is finer, by more than rounding, at its ends or its middle. One
            // that asks for four times the axis or more is dropped.
            let is_finer_at = |x: f64| size < 0.999 * self.at(x);
            if size < 4.0 * self.length
                && [from, 0.5 * (from + to), to].into_iter().any(is_finer_at)
            {
                self.mark([from, to], size);
            }
        }
        self
    }

    /// Counts panels in small steps, from the end of the axis that has this `sign` to its middle.
    fn walk(&self, sign: f64, scale: f64, longest: f64) -> Vec<WalkStep> {
        let half = 0.5 * self.length;
        let size = |distance: f64| self.at(sign * (half - distance)).min(longest / scale);
        let mut here = WalkStep::default();
        let mut steps = vec![here];
        while here.distance < half {
            // A step is a fraction of the local size. Its floor makes sure that the walk ends.
            let step = (0.3 * size(here.distance))
                .min(half - here.distance)
                .max(1e-9 * self.length);
            here.panels += step / (scale * size(here.distance + 0.5 * step));
            here.distance += step;
            steps.push(here);
        }
        steps
    }

    /// Returns the borders of the panels, from −½ to ½ of the axis. All sizes are multiplied by
    /// `scale` and then limited to `longest` µm. There is at least one panel.
    pub fn borders(&self, scale: f64, longest: f64) -> Vec<f64> {
        // Each half is walked from its own end, so that symmetric metal gets symmetric panels.
        let signs = [-1.0, 1.0];
        let walks = signs.map(|sign| self.walk(sign, scale, longest));
        let [in_lower, in_upper] = walks.each_ref().map(|walk| walk[walk.len() - 1].panels);
        let total = in_lower + in_upper;
        // The count is rounded up from a fraction of 0.37.
        let count = ((total + 0.63) as usize).max(1);

        let border = |k: usize| {
            let from_lower_end = total * k as f64 / count as f64;
            let half = if from_lower_end <= in_lower { 0 } else { 1 };
            let wanted = [from_lower_end, total - from_lower_end][half];
            let walk = &walks[half];
            let next = walk
                .partition_point(|step| step.panels < wanted)
                .clamp(1, walk.len() - 1);
            let before = walk[next - 1];
            let after = walk[next];
            let distance = before.distance
                + (after.distance - before.distance) * (wanted - before.panels)
                    / (after.panels - before.panels);
            signs[half] * (0.5 - distance / self.length)
        };
        [-0.5]
            .into_iter()
            .chain((1..count).map(border))
            .chain([0.5])
            .collect()
    }
}
