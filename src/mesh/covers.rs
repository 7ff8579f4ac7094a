//! Takes the metal under pin shapes out of a polygon. The edges that this leaves become the terminals' ports.

use super::Outline;
use super::outline::Ring;
use crate::geometry::boolean::{difference, intersection, outlines};
use crate::geometry::{Bounds, Point, Polygon, ring_edges, segment_distance};

/// An area that is all at the potential of one terminal.
pub(super) struct PinArea {
    pub node: u32,
    pub shape: Polygon,
    /// Whether the metal under it belongs to a black box, and so gets no tile.
    pub of_cell: bool,
}

impl PinArea {
    /// The cover of a drawn pin shape. A slanted edge that was drawn flush with the metal's is up to a grid step off it
    /// once both are rounded, so such a shape is grown until it leaves no sliver of metal beside it.
    pub fn of_pin(node: u32, shape: &Polygon, unit: f64) -> Self {
        let is_slanted = shape.edges().any(|(a, b)| a.x != b.x && a.y != b.y);
        let grown = is_slanted
            .then(|| Outline::walled(shape).grown(2.5 * unit))
            .flatten();
        let on_grid = |outline: Outline| Polygon::from_grid(&outline.polygon().to_grid(unit), unit);
        Self {
            node,
            shape: grown.map_or_else(|| shape.clone(), on_grid),
            of_cell: false,
        }
    }
}

/// The metal outside all covers.
pub(super) fn uncovered(polygon: &Polygon, covers: &[PinArea], unit: f64) -> Vec<Outline> {
    if covers.is_empty() {
        return vec![Outline::walled(polygon)];
    }
    let shapes: Vec<_> = covers
        .iter()
        .map(|cover| cover.shape.to_grid(unit))
        .collect();
    let bounds: Vec<Bounds> = covers
        .iter()
        .map(|cover| cover.shape.bounds().grown(2.0 * unit))
        .collect();
    let piece = |shape| {
        let mut outline = Outline::default();
        for ring in &Polygon::from_grid(shape, unit).rings {
            let mut tagged = Ring::new();
            for (a, b) in ring_edges(ring) {
                let near = covers
                    .iter()
                    .zip(&bounds)
                    .filter(|(_, bounds)| bounds.meets(Bounds::of([a, b])));
                tag_edge(
                    a,
                    b,
                    &near.map(|(cover, _)| cover).collect::<Vec<_>>(),
                    unit,
                    &mut tagged,
                );
            }
            outline.push_ring(tagged);
        }
        outline
    };
    difference(
        outlines(&polygon.to_grid(unit)),
        shapes.iter().flat_map(outlines),
    )
    .iter()
    .map(piece)
    .collect()
}

/// The metal under each cover and under no earlier one, without that of black boxes.
pub(super) fn covered(polygon: &Polygon, covers: &[PinArea], unit: f64) -> Vec<(u32, Outline)> {
    let mut result = Vec::new();
    for (k, cover) in covers
        .iter()
        .enumerate()
        .filter(|(_, cover)| !cover.of_cell)
    {
        let under = intersection(
            outlines(&polygon.to_grid(unit)),
            outlines(&cover.shape.to_grid(unit)),
        );
        let meeting = covers[..k]
            .iter()
            .filter(|other| other.shape.bounds().meets(cover.shape.bounds()));
        let earlier: Vec<_> = meeting.map(|other| other.shape.to_grid(unit)).collect();
        let own = difference(
            under.iter().flat_map(outlines),
            earlier.iter().flat_map(outlines),
        );
        result.extend(own.iter().map(|shape| {
            (
                cover.node,
                Outline::walled(&Polygon::from_grid(shape, unit)),
            )
        }));
    }
    result
}

/// Appends an edge, split where a cover that lies along it starts or ends.
fn tag_edge(a: Point, b: Point, covers: &[&PinArea], unit: f64, ring: &mut Ring) {
    let (axis, length) = ((b - a).unit(), a.distance(b));
    let corners = covers
        .iter()
        .flat_map(|cover| cover.shape.rings.iter().flatten());
    let on_edge = corners
        .filter(|&&p| segment_distance(p, a, b) < 0.9 * unit)
        .map(|&p| (p - a).dot(axis));
    let mut breaks: Vec<f64> = on_edge
        .filter(|&x| x > 0.9 * unit && x < length - 0.9 * unit)
        .chain([0.0, length])
        .collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    let first = ring.len();
    for pair in breaks.windows(2) {
        // Slanted edges are rounded to the grid, so look a whole step outside.
        let outside = a + axis * (0.5 * (pair[0] + pair[1])) - axis.left() * (0.9 * unit);
        let port = covers
            .iter()
            .find(|cover| cover.shape.contains(outside))
            .map(|cover| cover.node);
        if ring[first..].last().is_none_or(|last| last.1 != port) {
            ring.push((a + axis * pair[0], port));
        }
    }
}
