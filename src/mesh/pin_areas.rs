//! Separates the metal under pin shapes from the rest of a polygon.
//!
//! A *pin area* is metal that is all at the potential of one terminal, so it has no resistance and
//! needs no segments. It is subtracted from the polygon, and each new edge that this leaves becomes
//! a *port*: an edge through which current passes to the terminal's node. For example, a pin shape
//! across the middle of a wire leaves two pieces, each of which ends in a port of the same node.
//!
//! A *pin shape* is a drawn polygon that marks the metal of a *terminal*, where the outside world
//! connects. A *black box* is a cell whose inside is not extracted. A *segment* is a piece of a
//! current path between two nodes. A *tile* is an area of metal for which capacitance is computed.

use super::outline::{Outline, Ring};
use crate::geometry::boolean::{difference, intersection, outlines};
use crate::geometry::{Bounds, Point, Polygon, ring_edges, segment_distance};

/// How far a pin shape with slanted edges is grown, in grid steps.
const SLANTED_PIN_GROWTH: f64 = 2.5;

/// How far from a pin area's bounding box an edge may border on it, in grid steps.
const SEARCH_MARGIN: f64 = 2.0;

/// Just under one grid step, which is how far rounding to the grid can move a slanted edge.
const ROUNDING_STEPS: f64 = 0.9;

/// An area that is all at the potential of one terminal. It may reach beyond the metal.
pub(super) struct PinArea {
    /// The terminal's node.
    pub node: u32,
    pub shape: Polygon,
    /// Whether the metal under it belongs to a black box, and so gets no tile and no capacitance.
    pub is_in_black_box: bool,
}

impl PinArea {
    /// The pin area of a drawn pin shape, on a grid of `unit` µm.
    ///
    /// A slanted edge that was drawn flush with the metal's edge is up to a grid step away from it
    /// once both are rounded. A shape with slanted edges is therefore grown a little, where that is
    /// possible, so that it leaves no sliver of metal beside it.
    pub fn of_pin_shape(node: u32, drawn: &Polygon, unit: f64) -> Self {
        let is_slanted = drawn.edges().any(|(a, b)| a.x != b.x && a.y != b.y);
        let shape = if is_slanted
            && let Some(grown) = Outline::walled(drawn).grown(SLANTED_PIN_GROWTH * unit)
        {
            Polygon::from_grid(&grown.polygon().to_grid(unit), unit)
        } else {
            drawn.clone()
        };
        Self {
            node,
            shape,
            is_in_black_box: false,
        }
    }
}

/// The connected pieces of `polygon` outside all pin areas. Each edge that borders on a pin area is
/// a port of that area's node. `unit` is the grid step in µm.
pub(super) fn metal_outside(polygon: &Polygon, pin_areas: &[PinArea], unit: f64) -> Vec<Outline> {
    if pin_areas.is_empty() {
        return vec![Outline::walled(polygon)];
    }

    let pin_shapes: Vec<_> = pin_areas
        .iter()
        .map(|area| area.shape.to_grid(unit))
        .collect();
    let search_bounds: Vec<Bounds> = pin_areas
        .iter()
        .map(|area| area.shape.bounds().grown(SEARCH_MARGIN * unit))
        .collect();
    let pieces = difference(
        outlines(&polygon.to_grid(unit)),
        pin_shapes.iter().flat_map(outlines),
    );
    pieces
        .iter()
        .map(|piece| Polygon::from_grid(piece, unit))
        .map(|piece| outline_with_ports(&piece, pin_areas, &search_bounds, unit))
        .collect()
}

/// The metal of `polygon` under the pin areas, as outlines with the node of their area. Where areas
/// overlap, the metal goes to the first. The metal of black boxes is left out.
pub(super) fn metal_inside(
    polygon: &Polygon,
    pin_areas: &[PinArea],
    unit: f64,
) -> Vec<(u32, Outline)> {
    let mut pieces = Vec::new();
    for (index, area) in pin_areas.iter().enumerate() {
        if area.is_in_black_box {
            continue;
        }
        let under_area = intersection(
            outlines(&polygon.to_grid(unit)),
            outlines(&area.shape.to_grid(unit)),
        );
        let earlier_shapes: Vec<_> = pin_areas[..index]
            .iter()
            .filter(|earlier| earlier.shape.bounds().meets(area.shape.bounds()))
            .map(|earlier| earlier.shape.to_grid(unit))
            .collect();
        let unclaimed = difference(
            under_area.iter().flat_map(outlines),
            earlier_shapes.iter().flat_map(outlines),
        );
        for shape in &unclaimed {
            let outline = Outline::walled(&Polygon::from_grid(shape, unit));
            pieces.push((area.node, outline));
        }
    }
    pieces
}

/// The outline of `piece`, with a port wherever it borders on a pin area. `search_bounds` has a
/// slightly enlarged bounding box for each pin area.
fn outline_with_ports(
    piece: &Polygon,
    pin_areas: &[PinArea],
    search_bounds: &[Bounds],
    unit: f64,
) -> Outline {
    let mut outline = Outline::default();
    for points in &piece.rings {
        let mut ring = Ring::new();
        for (start, end) in ring_edges(points) {
            let nearby_areas: Vec<&PinArea> = pin_areas
                .iter()
                .zip(search_bounds)
                .filter(|(_, bounds)| bounds.meets(Bounds::of([start, end])))
                .map(|(area, _)| area)
                .collect();
            push_edge(start, end, &nearby_areas, unit, &mut ring);
        }
        outline.push_ring(ring);
    }
    outline
}

/// Appends the edge from `start` to `end` to `ring`. The edge is split wherever a pin area begins
/// or ceases to border on it, and each part gets the node of the area beside it, if there is one.
fn push_edge(start: Point, end: Point, pin_areas: &[&PinArea], unit: f64, ring: &mut Ring) {
    let direction = (end - start).unit();
    let length = start.distance(end);
    let tolerance = ROUNDING_STEPS * unit;

    // The distances along the edge at which the corners of pin areas lie on it, and its two ends.
    let mut breaks: Vec<f64> = pin_areas
        .iter()
        .flat_map(|area| area.shape.rings.iter().flatten())
        .filter(|&&corner| segment_distance(corner, start, end) < tolerance)
        .map(|&corner| (corner - start).dot(direction))
        .filter(|&along| along > tolerance && along < length - tolerance)
        .chain([0.0, length])
        .collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();

    let first_new = ring.len();
    for pair in breaks.windows(2) {
        // Slanted edges are rounded to the grid, so the probe lies nearly a whole step outside.
        let middle = start + direction * (0.5 * (pair[0] + pair[1]));
        let probe = middle - direction.left() * tolerance;
        let port = pin_areas
            .iter()
            .find(|area| area.shape.contains(probe))
            .map(|area| area.node);

        // A part with the same port as the one before it continues that one, and needs no corner.
        let previous_part = ring[first_new..].last();
        if previous_part.is_none_or(|&(_, previous_port)| previous_port != port) {
            ring.push((start + direction * pair[0], port));
        }
    }
}
