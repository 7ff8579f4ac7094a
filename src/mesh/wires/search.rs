//! Finds the *wire runs* of a polygon: the stretches where two sides face each other, so that
//! current can only flow along them.
//!
//! 1. The outline is divided into *sides*, which are sequences of walls (edges where the metal
//!    ends) without a sharp corner.
//! 2. From each edge of a side, rays go into the metal at right angles. A part of the edge whose
//!    rays meet one nearly parallel wall is a *span*.
//! 3. Consecutive spans that face the same side form a wire run, if they are longer than wide.
//! 4. Each run has now been found from both of its sides, and one of the two is dropped.
//!
//! This works at any angle. A taper or a faceted circle is one wire run, and a sharp bend ends one.
//!
//! The side from which a run is found is its *near* side, and the other is its *far* side. The
//! *plate width* is the width above which compact metal is meshed as a grid of cells rather than as
//! a wire. A *plane* is a compact polygon more than half that wide.

use super::runs::{Span, WireRun};
use super::spans::{GENTLE_ANGLE_COSINE, append_spans};
use crate::geometry::{Bounds, EdgeIndex, main_axis, ring_area, ring_edges};
use crate::mesh::outline::Outline;

/// The ratio of length to width that a wire run must exceed. It is just above 1, so that a square
/// is not a run.
const MIN_ASPECT_RATIO: f64 = 1.02;

/// The ratio of length to width that a run must exceed if it is wider than the plate width.
const MIN_WIDE_ASPECT_RATIO: f64 = 2.0;

/// The gap in µm along the near side at which two spans no longer belong to one run.
const MAX_SPAN_GAP: f64 = 1e-6;

/// The relative jump in width at which two spans no longer belong to one run.
const MAX_WIDTH_JUMP: f64 = 0.1;

/// A span is taken if an accepted run faces more than this fraction of its length.
const TAKEN_SPAN_FRACTION: f64 = 0.4;

/// A run is a duplicate once its taken spans are together this long, in widths of the run.
const DUPLICATE_LENGTH: f64 = 0.25;

/// The greatest distance of an end face's middle from the end of the run's centre line, in widths.
const MAX_END_FACE_OFFSET: f64 = 0.3;

/// The greatest cosine between an end face and the centre line: within 2° of a right angle.
const MAX_END_FACE_COSINE: f64 = 0.03;

/// A compact polygon's outer perimeter is less than this many times the sum of the two sides of its
/// bounding rectangle. A rectangle has 2.
const MAX_COMPACT_PERIMETER: f64 = 3.0;

/// A compact polygon's outer ring fills more than this fraction of its bounding rectangle.
const MIN_COMPACT_FILL: f64 = 0.6;

/// A compact polygon's metal fills more than this fraction of its outer ring. The rest is holes.
const MIN_COMPACT_METAL: f64 = 0.5;

/// The shape that the sides of a wire run may have.
#[derive(Clone, Copy)]
pub(crate) enum SideShape {
    /// A side continues through gentle corners, as on a faceted arc.
    Curved,
    /// Every corner ends a side.
    Straight,
}

/// A wire run as it was found from one of its two sides.
struct Candidate {
    run: WireRun,
    /// The length of its centre line, in µm.
    length: f64,
}

/// Finds the wire runs of an outline, longest first.
///
/// `plate_width` is in µm. A polygon that is compact and more than half as wide as that counts as a
/// plane, in which neither wider metal nor the metal beside small holes is a wire run.
pub(crate) fn find_wire_runs(
    outline: &Outline,
    plate_width: f64,
    side_shape: SideShape,
) -> Vec<WireRun> {
    let candidates = find_candidates(outline, plate_width, side_shape);
    without_duplicates(outline, candidates)
}

/// Finds the wire runs from every side of the outline, so that most appear twice.
fn find_candidates(outline: &Outline, plate_width: f64, side_shape: SideShape) -> Vec<Candidate> {
    let previous = outline.previous();
    let sides = smooth_sides(outline, &previous, side_shape);
    // An edge that is no wall is on no side, and keeps this placeholder. No span has such an edge.
    let mut side_of_edge = vec![usize::MAX; previous.len()];
    for (side_index, side) in sides.iter().enumerate() {
        for &edge in side {
            side_of_edge[edge] = side_index;
        }
    }
    let are_one_run = |a: &Span, b: &Span| {
        side_of_edge[a.far_edge] == side_of_edge[b.far_edge]
            && b.ends[0] - a.ends[1] < MAX_SPAN_GAP
            && (a.widths[1] - b.widths[0]).abs() < MAX_WIDTH_JUMP * a.widths[1]
    };

    let size = outline.bounds().size();
    let is_plane = size.x.min(size.y) > 0.5 * plate_width && is_compact(outline);
    let max_width = if is_plane { plate_width } else { f64::MAX };
    let is_on_perforation = perforation_edges(outline, is_plane, plate_width);

    let index = EdgeIndex::new(outline.edges());
    let mut candidates = Vec::new();
    let mut side_spans = Vec::new();
    for side in &sides {
        // A run is longer than it is wide, so the rays need not go further than the side is long.
        let side_length: f64 = side.iter().map(|&edge| outline.length(edge)).sum();
        let reach = side_length.min(max_width);
        side_spans.clear();
        let mut edge_start = 0.0;
        for &edge in side {
            append_spans(outline, &index, edge, edge_start, reach, &mut side_spans);
            edge_start += outline.length(edge);
        }

        for spans in side_spans.chunk_by(are_one_run) {
            // The webs between the perforations of a plane are not wires.
            if is_on_perforation[spans[0].near_edge] || is_on_perforation[spans[0].far_edge] {
                continue;
            }
            let length = centre_line_length(outline, spans);
            if length > min_run_length(spans, plate_width) {
                let run = WireRun {
                    spans: spans.to_vec(),
                    end_faces: end_faces(outline, &previous, spans),
                };
                candidates.push(Candidate { run, length });
            }
        }
    }
    candidates
}

/// Keeps one of the two candidates of each wire run. They are accepted longest first, and each one
/// claims the parts of the edges that it faces, which rules out its twin.
fn without_duplicates(outline: &Outline, mut candidates: Vec<Candidate>) -> Vec<WireRun> {
    candidates.sort_by(|a, b| b.length.total_cmp(&a.length));

    // For each edge, the claimed intervals as distances from the edge's start.
    let mut claims: Vec<Vec<[f64; 2]>> = vec![Vec::new(); outline.corners.len()];
    let mut runs = Vec::new();
    for Candidate { run, .. } in candidates {
        let taken_length: f64 = run
            .spans
            .iter()
            .filter(|span| is_taken(span, &claims[span.near_edge]))
            .map(Span::length)
            .sum();
        if taken_length < DUPLICATE_LENGTH * run.start_width() {
            for span in &run.spans {
                claims[span.far_edge].push(interval_on_far_edge(outline, span));
            }
            runs.push(run);
        }
    }
    runs
}

/// Whether one of the `claims` on a span's near edge overlaps a large part of the span.
fn is_taken(span: &Span, claims: &[[f64; 2]]) -> bool {
    let [start, end] = span.ends.map(|along| along - span.edge_start);
    claims.iter().any(|&[from, to]| {
        let overlap = end.min(to) - start.max(from);
        overlap > TAKEN_SPAN_FRACTION * span.length()
    })
}

/// The part of its far edge that a span faces, as rising distances from that edge's start.
fn interval_on_far_edge(outline: &Outline, span: &Span) -> [f64; 2] {
    let origin = outline.corners[span.far_edge].at;
    let direction = outline.direction(span.far_edge);
    // The far edge runs backward, so the span's end comes first on it.
    [1, 0].map(|end| (span.point_across(outline, end, 1.0) - origin).dot(direction))
}

/// Whether a polygon has the shape of a plane, rather than that of a wide wire that winds.
fn is_compact(outline: &Outline) -> bool {
    let outer_ring = &outline.polygon().rings[0];
    let axis = main_axis(ring_edges(outer_ring));
    let size = Bounds::of(outer_ring.iter().map(|point| point.to_frame(axis))).size();
    let perimeter: f64 = ring_edges(outer_ring).map(|(a, b)| a.distance(b)).sum();
    perimeter < MAX_COMPACT_PERIMETER * (size.x + size.y)
        && ring_area(outer_ring) > MIN_COMPACT_FILL * size.x * size.y
        && outline.area() > MIN_COMPACT_METAL * ring_area(outer_ring)
}

/// For each edge, whether it belongs to a *perforation*: a hole in a plane whose diagonal is less
/// than half the plate width.
fn perforation_edges(outline: &Outline, is_plane: bool, plate_width: f64) -> Vec<bool> {
    let mut is_on_perforation = Vec::with_capacity(outline.corners.len());
    for (index, ring) in outline.rings().enumerate() {
        let points = ring.iter().map(|corner| corner.at);
        let is_hole = index > 0;
        let is_perforation =
            is_plane && is_hole && Bounds::of(points).size().length() < 0.5 * plate_width;
        is_on_perforation.resize(is_on_perforation.len() + ring.len(), is_perforation);
    }
    is_on_perforation
}

/// Divides the walls into sides, and returns the edges of each side in order. `previous` holds the
/// edge before each edge.
fn smooth_sides(outline: &Outline, previous: &[usize], side_shape: SideShape) -> Vec<Vec<usize>> {
    let min_cosine = match side_shape {
        SideShape::Curved => GENTLE_ANGLE_COSINE,
        // No turn has a cosine above one.
        SideShape::Straight => 1.0,
    };
    let continues_side = |edge: usize| {
        let before = previous[edge];
        outline.is_wall(edge)
            && outline.is_wall(before)
            && outline.direction(edge).dot(outline.direction(before)) > min_cosine
    };

    // Sides start at sharp corners. A ring that has none is left over after those, and starts at
    // its first edge.
    let all_edges = 0..previous.len();
    let after_sharp_corners = all_edges.clone().filter(|&edge| !continues_side(edge));
    let starts = after_sharp_corners.chain(all_edges);

    let mut is_seen = vec![false; previous.len()];
    let mut sides = Vec::new();
    for start in starts.filter(|&edge| outline.is_wall(edge)) {
        let mut side = Vec::new();
        let mut edge = start;
        while !is_seen[edge] && (edge == start || continues_side(edge)) {
            is_seen[edge] = true;
            side.push(edge);
            edge = outline.corners[edge].next();
        }
        if !side.is_empty() {
            sides.push(side);
        }
    }
    sides
}

/// The length in µm of the centre line of consecutive spans.
///
/// It is the length of the near side, corrected by how far the centre line jumps forward or back at
/// each corner. For the rim of a disc it is therefore zero.
fn centre_line_length(outline: &Outline, spans: &[Span]) -> f64 {
    let jump = |pair: &[Span]| {
        let end_of_first = pair[0].point_across(outline, 1, 0.5);
        let start_of_second = pair[1].point_across(outline, 0, 0.5);
        (start_of_second - end_of_first).dot(outline.direction(pair[0].near_edge))
    };
    let side_length = spans[spans.len() - 1].ends[1] - spans[0].ends[0];
    side_length + spans.windows(2).map(jump).sum::<f64>()
}

/// The length in µm that the centre line of these spans must exceed for them to be a wire run.
fn min_run_length(spans: &[Span], plate_width: f64) -> f64 {
    let widths = spans.iter().flat_map(|span| span.widths);
    let max_width = widths.fold(0.0, f64::max);
    if max_width > plate_width {
        max_width * MIN_WIDE_ASPECT_RATIO
    } else {
        max_width * MIN_ASPECT_RATIO
    }
}

/// For the start and the end of a run, its *end face* if it has one: a single edge that joins the
/// run's two sides there at right angles. `previous` holds the edge before each edge.
fn end_faces(outline: &Outline, previous: &[usize], spans: &[Span]) -> [Option<usize>; 2] {
    let first = &spans[0];
    let before = previous[first.near_edge];
    let closes_start = previous[before] == first.far_edge && lies_across(outline, before, first, 0);

    let last = &spans[spans.len() - 1];
    let after = outline.corners[last.near_edge].next();
    let closes_end =
        outline.corners[after].next() == last.far_edge && lies_across(outline, after, last, 1);

    [closes_start.then_some(before), closes_end.then_some(after)]
}

/// Whether an edge lies at the start (`end` = 0) or the end (1) of a span, at right angles to the
/// span's centre line.
fn lies_across(outline: &Outline, edge: usize, span: &Span, end: usize) -> bool {
    let (a, b) = outline.edge(edge);
    let centre_line_end = span.point_across(outline, end, 0.5);
    let offset = a.lerp(b, 0.5).distance(centre_line_end);
    let axis = (outline.direction(span.near_edge) - outline.direction(span.far_edge)).unit();
    offset < MAX_END_FACE_OFFSET * span.widths[end]
        && outline.direction(edge).dot(axis).abs() < MAX_END_FACE_COSINE
}
