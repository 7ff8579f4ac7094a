//! Points that lie inside a polygon, at which the metal under it is looked up.
//!
//! Corners will not do, since they also touch the neighbouring shapes, and the centroid of a ring
//! or an L lies outside it.

use crate::geometry::{Point, Polygon};

/// A probe lies this many grid steps inside its edge, which is more than rounding moves an edge.
const PROBE_STEPS: f64 = 2.0;

/// Only this many edges of a shape are probed, which bounds the work for a large one.
const MAX_PROBES: usize = 16;

/// Points just inside a shape, by the middle of each of its first edges. A very thin shape may have
/// none. `unit` is the grid step in µm.
pub(super) fn edge_probes(shape: &Polygon, unit: f64) -> impl Iterator<Item = Point> {
    shape
        .edges()
        .take(MAX_PROBES)
        .map(move |(start, end)| {
            let inward = (end - start).unit().left();
            start.lerp(end, 0.5) + inward * (PROBE_STEPS * unit)
        })
        .filter(|&probe| shape.contains(probe))
}

/// One point of a shape: its centroid if that is inside, or else a point just inside an edge, or
/// else its first corner. `unit` is the grid step in µm.
pub(super) fn inner_point(shape: &Polygon, unit: f64) -> Point {
    let centroid = shape.centroid();
    if shape.contains(centroid) {
        return centroid;
    }
    edge_probes(shape, unit).next().unwrap_or(shape.rings[0][0])
}
