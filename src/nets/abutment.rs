//! Finds the pins that run on from one black box into the next, as the supply rails of standard
//! cells do.
//!
//! A *joint* is a place where pins of two neighbouring cells touch on the same conductor, and their
//! polygons are then part of a *rail*. Pins are ideal, so a row of them would be a rail without
//! resistance. Where no routing lies over a joint, the metal of its two pins therefore counts as
//! routing. Pins that meet on several layers are joined on the one that conducts best.
//!
//! All lengths in this file are in steps of the layout's grid.
//!
//! A *black box* is a cell whose inside is not extracted. An *instance* is one placement of such a
//! cell, and its *master* describes the kind of cell. *Routing* is all metal outside the black
//! boxes. A pin is *ideal* in that all its metal is at one potential.

use rayon::prelude::*;

use super::cells::{BlackBoxes, PlacedMetal};
use super::islands::{ConductorShape, outline_bounds, shapes_on};
use crate::geometry::{Bounds, BoxIndex, GridPoint, Point, encloses, ring_edges};
use crate::layout::FlatLayout;
use crate::stack::Stack;

/// The length of a grid step, for functions that convert from the grid.
const GRID_STEP: f64 = 1.0;

/// Pins that are closer than this touch. Their corners are on the grid, so a real gap is wider.
const TOUCH_DISTANCE: f64 = 0.5;

/// A point this far off the grid in both directions lies on no edge along an axis.
const OFF_GRID: f64 = 0.25;

/// Returns the polygons of black boxes that are part of a rail, sorted, and the metal to add to the
/// routing where it does not cover their joints. A polygon with both a covered and an uncovered
/// joint is listed twice.
pub(super) fn find_rails(
    cells: &BlackBoxes,
    layout: &FlatLayout,
    stack: &Stack,
) -> (Vec<PlacedMetal>, Vec<ConductorShape>) {
    if cells.instances.is_empty() {
        return Default::default();
    }

    let search = JointSearch::new(cells, layout, stack);
    let mut rails: Vec<RailPolygon> = (0..cells.instances.len())
        .into_par_iter()
        .flat_map_iter(|instance| search.rails_at(instance))
        .collect();
    rails.par_sort_unstable();
    rails.dedup();

    let extra_metal = rails
        .iter()
        .filter(|rail| rail.lacks_routing)
        .map(|rail| ConductorShape {
            conductor: cells.metal(rail.placed).conductor,
            shape: cells.shape(rail.placed),
        })
        .collect();
    let polygons = rails.iter().map(|rail| rail.placed).collect();
    (polygons, extra_metal)
}

/// The polygon on one side of a joint.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct RailPolygon {
    placed: PlacedMetal,
    /// Whether no routing lies over the joint.
    lacks_routing: bool,
}

/// A polygon of an instance that is part of a pin, with the box around it.
struct PinPolygon {
    placed: PlacedMetal,
    bounds: Bounds,
}

/// The polygons of an instance that are part of its pins.
fn pin_polygons(cells: &BlackBoxes, instance: usize) -> impl Iterator<Item = PinPolygon> {
    cells
        .placed_metal(instance)
        .filter(|&placed| cells.metal(placed).pin.is_some())
        .map(|placed| PinPolygon {
            placed,
            bounds: cells.bounds(placed, GRID_STEP),
        })
}

/// The unmerged routing on one conductor.
struct RoutingLayer<'a> {
    outlines: Vec<&'a [GridPoint]>,
    /// The boxes of the outlines.
    index: BoxIndex,
}

impl<'a> RoutingLayer<'a> {
    /// Indexes the routing on a conductor. It stays empty if no cell has a pin on that conductor,
    /// since no joint can lie there.
    fn new(cells: &BlackBoxes, layout: &'a FlatLayout, stack: &'a Stack, conductor: usize) -> Self {
        let has_pins = cells
            .masters
            .iter()
            .flat_map(|master| &master.metal)
            .any(|metal| metal.conductor == conductor && metal.pin.is_some());
        let outlines: Vec<&[GridPoint]> = if has_pins {
            shapes_on(layout, &stack.conductors[conductor].drawing).collect()
        } else {
            Vec::new()
        };

        let boxes = outlines
            .iter()
            .map(|outline| outline_bounds(outline, GRID_STEP));
        let index = BoxIndex::new(boxes);
        Self { outlines, index }
    }

    /// Whether any routing lies over the middle of a joint.
    fn covers(&self, joint: Bounds) -> bool {
        let probe = joint.centre() + Point::new(OFF_GRID, OFF_GRID);
        let holds_probe = |wire: usize| {
            let corners: Vec<Point> = self.outlines[wire]
                .iter()
                .map(|&corner| Point::from_grid(corner, GRID_STEP))
                .collect();
            encloses(ring_edges(&corners), probe)
        };
        self.index.find(Bounds::of([probe]), holds_probe).is_some()
    }
}

/// The spatial indices by which joints are found.
struct JointSearch<'a> {
    cells: &'a BlackBoxes,
    stack: &'a Stack,
    /// The box around all pins of each instance.
    extents: Vec<Bounds>,
    extent_index: BoxIndex,
    /// The routing on each conductor.
    routing: Vec<RoutingLayer<'a>>,
}

impl<'a> JointSearch<'a> {
    fn new(cells: &'a BlackBoxes, layout: &'a FlatLayout, stack: &'a Stack) -> Self {
        let extents: Vec<Bounds> = (0..cells.instances.len())
            .into_par_iter()
            .map(|instance| {
                let pins = pin_polygons(cells, instance);
                Bounds::of(pins.flat_map(|pin| [pin.bounds.min, pin.bounds.max]))
            })
            .collect();
        let extent_index = BoxIndex::new(extents.iter().copied());
        let routing = (0..stack.conductors.len())
            .into_par_iter()
            .map(|conductor| RoutingLayer::new(cells, layout, stack, conductor))
            .collect();

        Self {
            cells,
            stack,
            extents,
            extent_index,
            routing,
        }
    }

    /// Both sides of each joint between an instance and the instances that come after it.
    fn rails_at(&self, instance: usize) -> Vec<RailPolygon> {
        let sheet_resistance = |pin: &PinPolygon| {
            let conductor = self.cells.metal(pin.placed).conductor;
            self.stack.conductors[conductor].sheet_resistance
        };
        let mut pins: Vec<PinPolygon> = pin_polygons(self.cells, instance).collect();
        pins.sort_by(|a, b| sheet_resistance(a).total_cmp(&sheet_resistance(b)));

        let extent = self.extents[instance];
        let mut rails = Vec::new();
        for neighbour in self.extent_index.meeting(extent) {
            if neighbour > instance {
                let neighbour_pins: Vec<PinPolygon> = pin_polygons(self.cells, neighbour)
                    .filter(|pin| pin.bounds.meets(extent))
                    .collect();
                self.add_joints(&pins, &neighbour_pins, &mut rails);
            }
        }
        rails
    }

    /// Appends both sides of each joint between two instances. `pins` must start with the best
    /// conductor, because a joint without routing is skipped if its two pins are already joined on
    /// another conductor.
    fn add_joints(
        &self,
        pins: &[PinPolygon],
        neighbour_pins: &[PinPolygon],
        rails: &mut Vec<RailPolygon>,
    ) {
        let polygon = |pin: &PinPolygon| self.cells.polygon(pin.placed, GRID_STEP);
        // The pairs of pins that are joined so far, each with the conductor of its joint.
        let mut joined: Vec<([Option<usize>; 2], usize)> = Vec::new();

        for a in pins {
            let metal_a = self.cells.metal(a.placed);
            let conductor = metal_a.conductor;
            for b in neighbour_pins {
                let metal_b = self.cells.metal(b.placed);
                if metal_b.conductor != conductor || !a.bounds.meets(b.bounds) {
                    continue;
                }

                let pin_pair = [metal_a.pin, metal_b.pin];
                let is_joined_elsewhere = joined
                    .iter()
                    .any(|&(pair, layer)| pair == pin_pair && layer != conductor);
                let is_covered = self.routing[conductor].covers(a.bounds.intersection(b.bounds));
                // Where routing covers the overlap of the two boxes, the polygons are not tested
                // for touching.
                let is_joint = is_covered
                    || (!is_joined_elsewhere && polygon(a).touches(&polygon(b), TOUCH_DISTANCE));
                if is_joint {
                    joined.push((pin_pair, conductor));
                    rails.extend([a, b].map(|pin| RailPolygon {
                        placed: pin.placed,
                        lacks_routing: !is_covered,
                    }));
                }
            }
        }
    }
}
