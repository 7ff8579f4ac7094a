//! Merges the shapes of each conductor into islands.
//!
//! An *island* is one connected polygon of one conductor, which may have holes. A conductor's metal
//! is the union of its drawing and fill layers, less its slits and *resistor markers*, which mark
//! the metal that is the body of a resistor device. Three defects of that union are repaired:
//!
//! - A *crack* is a gap that rounding opens between rotated shapes. [`cracks`] fills it.
//! - A *pinch* is a single point where metal touches metal, as two squares do at a corner. It gets
//!   a *bridge*, a square of metal two grid steps wide.
//! - A *sliver* is a hole that is thinner than the grid. It is removed.
//!
//! A *grid step* is the layout's database unit. The *deck* is the SPICE subcircuit that is written,
//! and MIM stands for metal-insulator-metal.

use rayon::prelude::*;

use super::cracks;
use crate::error::{Warning, WarningCode};
use crate::geometry::boolean::{GridShape, outlines};
use crate::geometry::{Bounds, GridPoint, Point, Polygon, clusters, ring_area, ring_edges};
use crate::layout::FlatLayout;
use crate::stack::{Conductor, Stack};
use crate::support::layer::LayerId;

/// How far a bridge may grow along a sharp tip, in grid steps. It is enough for a tip of one
/// degree.
const MAX_BRIDGE_STEPS: usize = 64;

/// A hole is a sliver if its area over its perimeter is at most this many grid steps. For a long
/// hole that ratio is half the width, so a slit one step wide is kept.
const MAX_SLIVER_HALF_WIDTH: f64 = 0.45;

/// One connected polygon of one conductor.
pub(crate) struct Island {
    pub conductor: usize,
    /// The outline and the holes, in µm.
    pub polygon: Polygon,
    /// The index of its net. It is zero until the nets are numbered, at the end of tracing.
    pub net: usize,
}

/// A name for the net that an island is part of.
pub(super) struct NetName {
    pub island: usize,
    pub name: String,
}

/// A shape on a conductor, on the layout's grid.
pub(super) struct ConductorShape {
    pub conductor: usize,
    pub shape: GridShape,
}

/// The merged metal of one conductor.
struct MergedConductor {
    polygons: Vec<Polygon>,
    /// The points where the metal touched itself before it was bridged.
    pinches: Vec<GridPoint>,
}

/// The outlines of all shapes on some layers. A layer that the layout lacks has none.
pub(super) fn shapes_on<'a>(
    layout: &'a FlatLayout,
    layers: &'a [LayerId],
) -> impl Iterator<Item = &'a [GridPoint]> {
    layers
        .iter()
        .filter_map(|layer| layout.shapes.get(layer))
        .flat_map(|contours| contours.iter())
}

/// The box around an outline. It is in µm if `unit` is the grid step, and in grid steps if `unit`
/// is one.
pub(super) fn outline_bounds(outline: &[GridPoint], unit: f64) -> Bounds {
    Bounds::of(outline.iter().map(|&corner| Point::from_grid(corner, unit)))
}

/// The islands of the layout's metal together with `extra_metal`, in the order of the conductors.
/// Warns of pinches, and of resistors and MIM capacitors, which are not extracted.
pub(super) fn merge(
    layout: &FlatLayout,
    stack: &Stack,
    extra_metal: &[ConductorShape],
    warnings: &mut Vec<Warning>,
) -> Vec<Island> {
    let merged_conductors: Vec<MergedConductor> = stack
        .conductors
        .par_iter()
        .enumerate()
        .with_max_len(1)
        .map(|(index, conductor)| {
            let extra_outlines = extra_metal
                .iter()
                .filter(|extra| extra.conductor == index)
                .flat_map(|extra| outlines(&extra.shape));
            merge_conductor(layout, conductor, extra_outlines)
        })
        .collect();

    let mut islands = Vec::new();
    for (index, merged) in merged_conductors.into_iter().enumerate() {
        warn_of_conductor(layout, stack, &stack.conductors[index], &merged, warnings);
        islands.extend(merged.polygons.into_iter().map(|polygon| Island {
            conductor: index,
            polygon,
            net: 0,
        }));
    }
    islands
}

/// Warns if a conductor has pinches, is cut by resistor markers, or forms MIM capacitors.
fn warn_of_conductor(
    layout: &FlatLayout,
    stack: &Stack,
    conductor: &Conductor,
    merged: &MergedConductor,
    warnings: &mut Vec<Warning>,
) {
    if let Some(&first) = merged.pinches.first() {
        let message = format!(
            "{} touches itself only at a point in {} place(s); each counts as a bridge two grid \
             steps wide",
            conductor.name,
            merged.pinches.len()
        );
        let place = Point::from_grid(first, layout.unit);
        warnings.push(Warning::new(WarningCode::PointContact, message).at(place.into()));
    }

    // A conductor without metal has no resistors or capacitors to warn of.
    let Some(first_polygon) = merged.polygons.first() else {
        return;
    };
    if let Some(marker) = shapes_on(layout, &conductor.resistors).next() {
        let message = format!(
            "resistor markers cut {}; the resistors are devices, and the deck does not hold them",
            conductor.name
        );
        let place = Point::from_grid(marker[0], layout.unit);
        warnings.push(Warning::new(WarningCode::DeviceLeftOut, message).at(place.into()));
    }
    if let Some(bottom_plate) = conductor.capacitor_over {
        let message = format!(
            "{} over {} makes capacitor devices, and the deck does not hold their own capacitance",
            conductor.name, stack.conductors[bottom_plate].name
        );
        let place = first_polygon.centroid();
        warnings.push(Warning::new(WarningCode::DeviceLeftOut, message).at(place.into()));
    }
}

/// Merges the shapes of one conductor with `extra_outlines`, and repairs cracks, pinches and
/// slivers.
fn merge_conductor<'a>(
    layout: &'a FlatLayout,
    conductor: &'a Conductor,
    extra_outlines: impl Iterator<Item = &'a [GridPoint]>,
) -> MergedConductor {
    let added = shapes_on(layout, &conductor.drawing)
        .chain(shapes_on(layout, &conductor.fill))
        .chain(extra_outlines);
    let removed =
        shapes_on(layout, &conductor.slits).chain(shapes_on(layout, &conductor.resistors));
    let (mut shapes, mut pinches) = clusters::merge(added, removed);

    let fillers = cracks::fillers(&shapes, layout.unit);
    if !fillers.is_empty() {
        (shapes, pinches) = merge_with_patches(&shapes, &fillers);
    }
    if !pinches.is_empty() {
        shapes = bridge_pinches(&shapes, pinches.clone());
    }

    let polygons = shapes
        .into_par_iter()
        .map(|shape| {
            let mut polygon = Polygon::from_grid(&shape, layout.unit);
            polygon.rings.retain(|ring| !is_sliver(ring, layout.unit));
            polygon
        })
        .filter(|polygon| !polygon.rings.is_empty())
        .collect();
    MergedConductor { polygons, pinches }
}

/// The union of shapes and quadrilateral patches, and the pinches in it.
fn merge_with_patches(
    shapes: &[GridShape],
    patches: &[[GridPoint; 4]],
) -> (Vec<GridShape>, Vec<GridPoint>) {
    let patches = patches.iter().map(|patch| patch.as_slice());
    clusters::merge(shapes.iter().flat_map(outlines).chain(patches), [])
}

/// Whether a ring has no area, or is a hole thinner than the grid step `unit`. Rounding leaves such
/// holes between rotated shapes that were drawn to abut.
fn is_sliver(ring: &[Point], unit: f64) -> bool {
    let perimeter: f64 = ring_edges(ring).map(|(a, b)| a.distance(b)).sum();
    // The area of a hole is negative.
    (-MAX_SLIVER_HALF_WIDTH * unit * perimeter..=0.0).contains(&ring_area(ring))
}

/// The shapes with a bridge over each pinch.
///
/// Connectivity tools count a touch as a connection, but current cannot pass a point. A sharp tip
/// is narrower than the grid where it leaves its bridge, and so pinches again there. Bridges are
/// therefore added along it until no pinch is left, for at most `MAX_BRIDGE_STEPS` rounds.
fn bridge_pinches(shapes: &[GridShape], mut pinches: Vec<GridPoint>) -> Vec<GridShape> {
    let mut bridges = Vec::new();
    let mut merged = Vec::new();
    for _ in 0..MAX_BRIDGE_STEPS {
        for &[x, y] in &pinches {
            bridges.push([
                [x - 1, y - 1],
                [x + 1, y - 1],
                [x + 1, y + 1],
                [x - 1, y + 1],
            ]);
        }
        (merged, pinches) = merge_with_patches(shapes, &bridges);
        if pinches.is_empty() {
            break;
        }
    }
    merged
}
