//! The geometry of a wire run: a stretch of metal between two nearly parallel sides.
//!
//! A wire run is described from one of its sides, the *near* side, which is a smooth sequence of
//! edges of the polygon. A position in the run is its distance along that side, called `along`. The
//! metal lies to the left, and ends at the *far* side. The run is made of *spans*, in each of which
//! one near edge faces one far edge. A straight wire or a taper has one span, and a faceted arc has
//! one or two for each facet. Lengths are in µm.
//!
//! ```text
//!     far side   <---------------+-----------
//!                                | cut
//!     near side  ----------------+---------->  along
//! ```
//!
//! An *end face* is the edge across a wire where its polygon stops. The edges of an outline have
//! the metal on their left.

use crate::geometry::{Bounds, Point};
use crate::mesh::outline::Outline;

/// How far a run's bounding box is enlarged, in widths of the run.
const BOUNDS_MARGIN: f64 = 0.25;

/// How far beyond the end of a span a point still belongs to it, as a fraction of the point's
/// distance from the near side. The perpendiculars of two edges fan out at a corner, and leave a
/// wedge between their spans.
const WEDGE_SLOPE: f64 = 0.25;

/// How far a ray may pass beyond the end of a far edge and still hit it, in widths of the run.
const MAX_RAY_MISS: f64 = 0.25;

/// A cut from a near corner ends on a far corner that is within this distance, in widths of the
/// run. The two corners then form a mitre.
const MITRE_SNAP: f64 = 0.05;

/// A part of one edge of the near side that faces one edge of the far side.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    /// The index in the outline of the edge on the near side.
    pub near_edge: usize,
    /// The index in the outline of the edge on the far side.
    pub far_edge: usize,
    /// The distance along the near side at which `near_edge` starts.
    pub edge_start: f64,
    /// The distances along the near side at which the span starts and ends.
    pub ends: [f64; 2],
    /// The width of the metal at the start and at the end, at right angles to `near_edge`.
    pub widths: [f64; 2],
}

/// A stretch of metal between two nearly parallel sides, where current can flow only lengthwise.
pub(crate) struct WireRun {
    /// In order along the near side. There is at least one.
    pub spans: Vec<Span>,
    /// For the start and the end of the run: the edge across it, if the polygon stops there.
    pub end_faces: [Option<usize>; 2],
}

/// A point on an edge of an outline.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EdgePoint {
    /// The index of the edge.
    pub edge: usize,
    pub at: Point,
}

/// A straight line across a wire run, which approximates a line of equal potential.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CrossCut {
    /// The end on the near side, along which positions in the run are measured.
    pub near: EdgePoint,
    /// The end on the opposite side.
    pub far: EdgePoint,
}

impl CrossCut {
    /// The point where the cut meets the wire's centre line.
    pub fn middle(&self) -> Point {
        self.near.at.lerp(self.far.at, 0.5)
    }

    /// The length of the cut in µm, which is the width of the wire there.
    pub fn width(&self) -> f64 {
        self.near.at.distance(self.far.at)
    }
}

impl Span {
    /// The length along the near side, in µm.
    pub(super) fn length(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// The greater of the widths at the two ends, in µm.
    fn max_width(&self) -> f64 {
        self.widths[0].max(self.widths[1])
    }

    /// The point on the line of the near edge at a distance along the near side.
    fn near_point(&self, outline: &Outline, along: f64) -> Point {
        let origin = outline.corners[self.near_edge].at;
        origin + outline.direction(self.near_edge) * (along - self.edge_start)
    }

    /// The point at the span's start (`end` = 0) or end (1) that lies `fraction` of the distance
    /// from the near side to the far side.
    pub(super) fn point_across(&self, outline: &Outline, end: usize, fraction: f64) -> Point {
        let inward = outline.direction(self.near_edge).left();
        self.near_point(outline, self.ends[end]) + inward * (fraction * self.widths[end])
    }

    /// Converts a point to the frame of the near edge: x runs along the edge from its start, and y
    /// into the metal.
    fn local(&self, outline: &Outline, point: Point) -> Point {
        let origin = outline.corners[self.near_edge].at;
        (point - origin).to_frame(outline.direction(self.near_edge))
    }
}

impl WireRun {
    /// The distances along the near side at which the run starts and ends.
    pub fn range(&self) -> [f64; 2] {
        let last = &self.spans[self.spans.len() - 1];
        [self.spans[0].ends[0], last.ends[1]]
    }

    /// The index of the span at a position, or of the first or last span outside the run.
    fn span_index_at(&self, along: f64) -> usize {
        self.spans
            .partition_point(|span| span.ends[1] <= along)
            .min(self.spans.len() - 1)
    }

    /// The unit vector along the near side at a position.
    pub fn direction_at(&self, outline: &Outline, along: f64) -> Point {
        outline.direction(self.spans[self.span_index_at(along)].near_edge)
    }

    /// The width in µm at a position. Outside the run it is the width at the nearer end.
    pub fn width_at(&self, along: f64) -> f64 {
        let span = &self.spans[self.span_index_at(along)];
        let fraction = ((along - span.ends[0]) / span.length()).clamp(0.0, 1.0);
        span.widths[0] + (span.widths[1] - span.widths[0]) * fraction
    }

    /// The width in µm at the start of the run.
    pub(super) fn start_width(&self) -> f64 {
        self.width_at(self.range()[0])
    }

    /// A box that contains the run with a small margin.
    pub fn bounds(&self, outline: &Outline) -> Bounds {
        let corners_of = |span: &Span| {
            [(0, 0.0), (0, 1.0), (1, 0.0), (1, 1.0)]
                .map(|(end, fraction)| span.point_across(outline, end, fraction))
        };
        let tight = Bounds::of(self.spans.iter().flat_map(corners_of));
        tight.grown(BOUNDS_MARGIN * self.start_width())
    }

    /// The position along the run of a point that lies in it to within `tolerance` µm, or `None`
    /// for any other point. Near an end, the position may be slightly outside [`Self::range`].
    pub fn locate(&self, outline: &Outline, point: Point, tolerance: f64) -> Option<f64> {
        let locate_in_span = |span: &Span| {
            let local = span.local(outline, point);
            let along = span.edge_start + local.x;
            // This is negative between the span's ends.
            let overshoot = (span.ends[0] - along).max(along - span.ends[1]);
            let is_inside = local.y > -tolerance
                && local.y < span.max_width() + tolerance
                && overshoot < WEDGE_SLOPE * local.y + tolerance;
            is_inside.then_some((overshoot, along))
        };
        self.spans
            .iter()
            .filter_map(locate_in_span)
            .min_by(|(a, _), (b, _)| a.total_cmp(b))
            .map(|(_, along)| along)
    }

    /// The first and the last position along the run that a rectangle overlaps, or `None` if it
    /// misses the run.
    pub fn stretch_under(&self, outline: &Outline, rectangle: &[Point; 4]) -> Option<[f64; 2]> {
        let overlap_with_span = |span: &Span| {
            let local = Bounds::of(rectangle.map(|corner| span.local(outline, corner)));
            let from = (span.edge_start + local.min.x).max(span.ends[0]);
            let to = (span.edge_start + local.max.x).min(span.ends[1]);
            let overlaps = from < to && local.max.y > 0.0 && local.min.y < span.max_width();
            overlaps.then_some([from, to])
        };
        self.spans
            .iter()
            .filter_map(overlap_with_span)
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// The cut along the end face at the run's start (`end` = 0) or end (1), which must have one.
    pub fn cut_on_end_face(&self, outline: &Outline, end: usize) -> CrossCut {
        let start_of = |edge: usize| {
            let (at, _) = outline.edge(edge);
            EdgePoint { edge, at }
        };
        let end_of = |edge: usize| {
            let (_, at) = outline.edge(edge);
            EdgePoint { edge, at }
        };

        // The edges of the far side run against the direction of the wire run.
        if end == 0 {
            let first = &self.spans[0];
            CrossCut {
                near: start_of(first.near_edge),
                far: end_of(first.far_edge),
            }
        } else {
            let last = &self.spans[self.spans.len() - 1];
            CrossCut {
                near: end_of(last.near_edge),
                far: start_of(last.far_edge),
            }
        }
    }

    /// The cut at a position along the run, or `None` if it misses the far side. It meets both
    /// sides at the same angle, as a line of equal potential does.
    pub fn cut_at(&self, outline: &Outline, along: f64) -> Option<CrossCut> {
        let index = self.span_index_at(along);
        let width = self.width_at(along);
        let span = self.spans[index];
        let near = EdgePoint {
            edge: span.near_edge,
            at: span.near_point(outline, along),
        };

        // At a corner, the direction of the near side is the mean of its two edges.
        let is_at_corner = index > 0 && along == span.edge_start;
        let edge_before = if is_at_corner {
            self.spans[index - 1].near_edge
        } else {
            span.near_edge
        };
        let tangent = (outline.direction(span.near_edge) + outline.direction(edge_before)).unit();

        // A perpendicular ray finds the far edge.
        let first_nearby = self.span_index_at(along - 0.5 * width);
        let last_nearby = self.span_index_at(along + 0.5 * width);
        let nearby_spans = &self.spans[first_nearby..=last_nearby];
        let cast = |ray: Point| hit_far_side(outline, nearby_spans, near.at, ray, width);
        let opposite = cast(tangent.left())?;

        if is_at_corner {
            let (start, end) = outline.edge(opposite.edge);
            for corner in [start, end] {
                if corner.distance(opposite.at) < MITRE_SNAP * width {
                    let far = EdgePoint {
                        at: corner,
                        ..opposite
                    };
                    return Some(CrossCut { near, far });
                }
            }
        }

        // The cut itself is perpendicular to the mean direction of the two sides.
        let centre_direction = (tangent - outline.direction(opposite.edge)).unit();
        let far = cast(centre_direction.left())?;
        Some(CrossCut { near, far })
    }
}

/// The point where the line from `origin` along `ray` meets the far edge of one of `spans`.
///
/// If it passes just beyond their ends, the nearest end is returned, and if it passes further away,
/// `None`. `width` is the width of the run in µm.
fn hit_far_side(
    outline: &Outline,
    spans: &[Span],
    origin: Point,
    ray: Point,
    width: f64,
) -> Option<EdgePoint> {
    let hit_edge = |span: &Span| {
        let (start, end) = outline.edge(span.far_edge);
        // For an edge parallel to the ray this is not finite, and the filter below drops the edge.
        let fraction = (origin - start).cross(ray) / (end - start).cross(ray);
        let clamped = fraction.clamp(0.0, 1.0);
        let miss = (fraction - clamped).abs() * start.distance(end);
        let hit = EdgePoint {
            edge: span.far_edge,
            at: start.lerp(end, clamped),
        };
        (miss, hit)
    };
    spans
        .iter()
        .map(hit_edge)
        .filter(|&(miss, _)| miss < MAX_RAY_MISS * width)
        .min_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, hit)| hit)
}
