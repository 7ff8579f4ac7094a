//! Finds which edges lie opposite one edge of a polygon, across the metal.
//!
//! This is a visibility problem. In the frame of the viewing edge, x runs along the edge and y
//! points into the metal. Rays that leave the edge in the y direction first meet the *lower
//! envelope* of the other edges. Each part of that envelope that is a nearly parallel wall (an edge
//! where the metal ends) gives a [`Span`]. Lengths are in µm.
//!
//! A *wire run* is a stretch of metal between two nearly parallel *sides*, each a smooth sequence
//! of edges. A *span* is a part of one edge that faces a single edge of the other side. Every edge
//! has the metal on its left.

use super::runs::Span;
use crate::geometry::{Bounds, EdgeIndex, Point};
use crate::mesh::outline::Outline;

/// The cosine of 24°, which is the greatest angle between the two sides of a wire run, and the
/// greatest turn at a corner within one side.
pub(super) const GENTLE_ANGLE_COSINE: f64 = 0.9135;

/// Coordinates that differ by less than this, in µm, count as equal.
const TOLERANCE: f64 = 1e-7;

/// Stands for the index of an edge where the rays meet none.
const NO_EDGE: usize = usize::MAX;

/// An edge that faces the viewing edge, in the frame of the viewing edge.
struct FacingEdge {
    /// Its index in the outline.
    edge: usize,
    /// The end with the smaller x. The edge runs towards it.
    left: Point,
    /// The end with the greater x.
    right: Point,
}

impl FacingEdge {
    /// The distance from the viewing edge to the line of this one, at a position along the former.
    fn depth_at(&self, x: f64) -> f64 {
        let fraction = (x - self.left.x) / (self.right.x - self.left.x);
        self.left.lerp(self.right, fraction).y
    }
}

/// What the rays from one interval of the viewing edge meet first.
#[derive(Clone, Copy)]
struct FirstHit {
    /// The distance at the middle of the interval.
    depth: f64,
    /// An index into the list of facing edges, or [`NO_EDGE`].
    facing: usize,
}

/// Appends the spans of `edge` to `spans`, in order along it.
///
/// `index` holds all edges of the outline. `edge_start` is the distance along its side at which
/// `edge` starts, and `max_width` is how far the rays reach.
pub(super) fn append_spans(
    outline: &Outline,
    index: &EdgeIndex,
    edge: usize,
    edge_start: f64,
    max_width: f64,
    spans: &mut Vec<Span>,
) {
    let direction = outline.direction(edge);
    let length = outline.length(edge);
    let facing_edges = facing_edges(outline, index, edge, max_width);

    // Edges do not cross, so the envelope can pass from one to another only at their ends.
    let mut breaks: Vec<f64> = facing_edges
        .iter()
        .flat_map(|facing| [facing.left.x.max(0.0), facing.right.x.min(length)])
        .collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|next, kept| *next - *kept < TOLERANCE);
    let envelope = lower_envelope(&facing_edges, &breaks, max_width);

    let mut first_interval = 0;
    for hits in envelope.chunk_by(|a, b| a.facing == b.facing) {
        let ends = [breaks[first_interval], breaks[first_interval + hits.len()]];
        first_interval += hits.len();
        // `NO_EDGE` is out of range, so this skips the intervals whose rays meet nothing.
        let Some(facing) = facing_edges.get(hits[0].facing) else {
            continue;
        };
        if outline.is_wall(facing.edge)
            && outline.direction(facing.edge).dot(direction) < -GENTLE_ANGLE_COSINE
        {
            spans.push(Span {
                near_edge: edge,
                far_edge: facing.edge,
                edge_start,
                ends: ends.map(|x| edge_start + x),
                widths: ends.map(|x| facing.depth_at(x)),
            });
        }
    }
}

/// The edges that lie in front of `edge` and run against its direction. All of those within
/// `max_width` are included, and some farther ones may be.
fn facing_edges(
    outline: &Outline,
    index: &EdgeIndex,
    edge: usize,
    max_width: f64,
) -> Vec<FacingEdge> {
    let (start, end) = outline.edge(edge);
    let direction = outline.direction(edge);
    let length = outline.length(edge);
    let ray = direction.left() * max_width;
    let field_of_view = Bounds::of([start, end, start + ray, end + ray]);

    let in_frame = |other: usize| {
        let (other_start, other_end) = index.edges[other];
        FacingEdge {
            edge: other,
            left: (other_end - start).to_frame(direction),
            right: (other_start - start).to_frame(direction),
        }
    };
    let is_in_view = |facing: &FacingEdge| {
        let overlap = facing.right.x.min(length) - facing.left.x.max(0.0);
        overlap > TOLERANCE && facing.left.y.max(facing.right.y) > TOLERANCE
    };
    let candidates = index.near(field_of_view);
    candidates.map(in_frame).filter(is_in_view).collect()
}

/// For each interval between two consecutive `breaks`, the nearest facing edge within `max_width`.
fn lower_envelope(facing_edges: &[FacingEdge], breaks: &[f64], max_width: f64) -> Vec<FirstHit> {
    let no_hit = FirstHit {
        depth: max_width,
        facing: NO_EDGE,
    };
    let mut envelope = vec![no_hit; breaks.len().saturating_sub(1)];
    for (facing, edge) in facing_edges.iter().enumerate() {
        let first_break = breaks.partition_point(|&x| x < edge.left.x - TOLERANCE);
        let breaks_to_right_end = breaks.partition_point(|&x| x <= edge.right.x + TOLERANCE);
        let last_break = breaks_to_right_end.saturating_sub(1);
        for interval in first_break..last_break {
            let depth = edge.depth_at(0.5 * (breaks[interval] + breaks[interval + 1]));
            if depth > 0.0 && depth < envelope[interval].depth {
                envelope[interval] = FirstHit { depth, facing };
            }
        }
    }
    envelope
}
