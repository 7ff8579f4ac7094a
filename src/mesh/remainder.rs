//! Finds the metal that remains of a polygon once its chains of bars are taken out.
//!
//! No polygon subtraction is used, so no rounding to the grid is needed. Instead, the boundary of
//! the remaining metal is traced directly. The trace follows the polygon's outline, with the metal
//! on its left. Where it reaches the end of a chain of bars, it crosses the wire along that end,
//! and continues on the opposite side. Each such *shortcut* becomes a port edge, which leads to the
//! node at the end of the chain.
//!
//! For an L-shaped wire with a chain in each leg, the trace takes two shortcuts and returns the
//! corner between them.
//!
//! A *chain of bars* is a stretch of a wire between two cuts across it. Each cut runs from the
//! *near* side, along which the chain is measured, to the *far* side. A *port edge* is one through
//! which current passes to a node. An *end face* is the edge across a wire where its polygon stops.
//! A *ring* is a closed boundary, anticlockwise round metal and clockwise round a hole.

use super::outline::{Outline, Ring};
use super::wires::chain::BarChain;
use super::wires::runs::EdgePoint;
use crate::geometry::{Bounds, EdgeIndex, Point, encloses, ring_area, ring_edges};

/// A traced edge is dropped unless it is longer than this, in µm.
const MIN_EDGE_LENGTH: f64 = 1e-7;

/// A line across the end of a chain of bars, directed so that the remaining metal is on its left.
#[derive(Clone, Copy)]
struct Shortcut {
    from: EdgePoint,
    to: EdgePoint,
    /// The node at this end of the chain.
    node: u32,
}

/// A position on an outline. Positions are ordered by their edge first, and then along it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct OutlinePosition {
    edge: usize,
    /// The distance from the start of the edge, in µm.
    distance: f64,
}

impl OutlinePosition {
    fn of(point: EdgePoint, outline: &Outline) -> Self {
        Self {
            edge: point.edge,
            distance: point.at.distance(outline.corners[point.edge].at),
        }
    }
}

/// Returns the outlines of the metal outside all `chains`, each of which comes with the nodes at
/// its start and end. Returns `None` if the chains do not fit together, as when they overlap.
pub(super) fn remainder(
    outline: &Outline,
    chains: &[(&BarChain, [u32; 2])],
) -> Option<Vec<Outline>> {
    let shortcuts = sorted_shortcuts(outline, chains);
    let mut is_used = vec![false; shortcuts.len()];
    let mut rings = Vec::new();
    for start in 0..shortcuts.len() {
        if is_used[start] {
            continue;
        }
        let traced = trace_ring(outline, &shortcuts, start, &mut is_used)?;
        let ring = without_tiny_edges(&traced);
        // Nothing is left of a ring between two chains that meet end to end.
        if !ring.is_empty() {
            rings.push(ring);
        }
    }

    add_untouched_rings(outline, chains, &mut rings);
    nest(rings)
}

/// The shortcuts across the ends of the chains, sorted by where they leave the outline. An end that
/// lies on an end face of the metal has nothing beyond it, and so has no shortcut.
fn sorted_shortcuts(outline: &Outline, chains: &[(&BarChain, [u32; 2])]) -> Vec<Shortcut> {
    let mut shortcuts = Vec::new();
    for &(chain, [start_node, end_node]) in chains {
        let [first, last] = chain.end_stations();
        if first.end_face.is_none() {
            shortcuts.push(Shortcut {
                from: first.cut.near,
                to: first.cut.far,
                node: start_node,
            });
        }
        if last.end_face.is_none() {
            shortcuts.push(Shortcut {
                from: last.cut.far,
                to: last.cut.near,
                node: end_node,
            });
        }
    }

    let distance = |shortcut: &Shortcut| OutlinePosition::of(shortcut.from, outline).distance;
    shortcuts.sort_by(|a, b| {
        let by_edge = a.from.edge.cmp(&b.from.edge);
        by_edge.then(distance(a).total_cmp(&distance(b)))
    });
    shortcuts
}

/// Traces the ring that begins with the shortcut `start`, and marks the shortcuts that it takes.
/// Returns `None` if the trace does not come back to `start`.
fn trace_ring(
    outline: &Outline,
    shortcuts: &[Shortcut],
    start: usize,
    is_used: &mut [bool],
) -> Option<Ring> {
    let mut ring = Ring::new();
    let mut current = start;
    while !is_used[current] {
        is_used[current] = true;
        let Shortcut { from, to, node } = shortcuts[current];
        ring.push((from.at, Some(node)));
        ring.push((to.at, outline.corners[to.edge].port()));
        current = follow_outline(outline, shortcuts, to, &mut ring)?;
    }
    (current == start).then_some(ring)
}

/// Follows the outline from `start` to the next shortcut, whose index is returned, and appends the
/// corners on the way to `ring`. Returns `None` once `ring` is longer than any valid ring can be.
fn follow_outline(
    outline: &Outline,
    shortcuts: &[Shortcut],
    start: EdgePoint,
    ring: &mut Ring,
) -> Option<usize> {
    // A valid ring has each corner of the outline at most once, and two for each shortcut.
    let max_corners = outline.corners.len() + 2 * shortcuts.len();
    let mut position = OutlinePosition::of(start, outline);
    loop {
        let next = shortcuts
            .partition_point(|shortcut| OutlinePosition::of(shortcut.from, outline) < position);
        if let Some(shortcut) = shortcuts.get(next)
            && shortcut.from.edge == position.edge
        {
            return Some(next);
        }

        position = OutlinePosition {
            edge: outline.corners[position.edge].next(),
            distance: 0.0,
        };
        let corner = outline.corners[position.edge];
        ring.push((corner.at, corner.port()));
        if ring.len() > max_corners {
            return None;
        }
    }
}

/// Copies a ring without the corners that coincide with their successors.
fn without_tiny_edges(ring: &Ring) -> Ring {
    let mut kept = Ring::new();
    for (index, &(at, port)) in ring.iter().enumerate() {
        let (next_at, _) = ring[(index + 1) % ring.len()];
        if at.distance(next_at) > MIN_EDGE_LENGTH {
            kept.push((at, port));
        }
    }
    kept
}

/// Appends, unchanged, each ring of the outline that no chain runs along.
fn add_untouched_rings(outline: &Outline, chains: &[(&BarChain, [u32; 2])], rings: &mut Vec<Ring>) {
    let mut is_touched = vec![false; outline.corners.len()];
    for (chain, _) in chains {
        // Each side of a chain stays on one ring, so its first cut finds both rings.
        let cut = chain.stations[0].cut;
        is_touched[cut.near.edge] = true;
        is_touched[cut.far.edge] = true;
    }

    let mut first_edge = 0;
    for ring in outline.rings() {
        if !is_touched[first_edge..first_edge + ring.len()].contains(&true) {
            let corners = ring.iter().map(|corner| (corner.at, corner.port()));
            rings.push(corners.collect());
        }
        first_edge += ring.len();
    }
}

/// Makes an outline of each anticlockwise ring, and adds each clockwise ring as a hole to the
/// smallest outline around it. Returns `None` if a hole has no outline around it.
fn nest(rings: Vec<Ring>) -> Option<Vec<Outline>> {
    let (outer_rings, holes): (Vec<Ring>, Vec<Ring>) = rings
        .into_iter()
        .partition(|ring| ring_area(&points_of(ring)) > 0.0);
    let mut outlines: Vec<Outline> = outer_rings
        .iter()
        .map(|ring| Outline::from_ring(ring.iter().copied()))
        .collect();
    if holes.is_empty() {
        return Some(outlines);
    }

    let outer_points: Vec<Vec<Point>> = outer_rings.iter().map(points_of).collect();
    let area = |index: usize| ring_area(&outer_points[index]);
    // The index holds the diagonal of each bounding box, and so finds the boxes near a point.
    let boxes = outlines.iter().map(Outline::bounds);
    let diagonals = EdgeIndex::new(boxes.map(|bounds| (bounds.min, bounds.max)));
    for hole in holes {
        let (first_corner, _) = hole[0];
        let (second_corner, _) = hole[1];
        let on_hole = first_corner.lerp(second_corner, 0.5);
        let smallest = diagonals
            .near(Bounds::of([on_hole]))
            .filter(|&index| encloses(ring_edges(&outer_points[index]), on_hole))
            .min_by(|&a, &b| area(a).total_cmp(&area(b)))?;
        outlines[smallest].push_ring(hole);
    }
    Some(outlines)
}

/// The corners of a ring, without their ports.
fn points_of(ring: &Ring) -> Vec<Point> {
    ring.iter().map(|&(at, _)| at).collect()
}
