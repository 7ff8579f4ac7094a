//! Finds the pins that run on from one black box into the next, as the rails of standard cells do.
//!
//! Pins are ideal, so a row of them would be a rail without resistance. Where no routing lies over a joint, the metal of
//! its two pins therefore counts as routing. Pins that meet on several layers are joined on the one that conducts best.

use rayon::prelude::*;

use super::cells::{Additions, BlackBoxes};
use super::islands::shapes_on;
use crate::geometry::{Bounds, BoxIndex, GridPoint, Point, Polygon, encloses, ring_edges};
use crate::layout::FlatLayout;
use crate::stack::Stack;

/// An instance, and a polygon of its master.
pub(super) type Place = [u32; 2];

/// The polygons that are part of a rail, in order, and the metal that the routing lacks for them.
pub(super) fn find(
    cells: &BlackBoxes,
    layout: &FlatLayout,
    stack: &Stack,
) -> (Vec<Place>, Additions) {
    if cells.instances.is_empty() {
        return Default::default();
    }
    let metal = |[instance, k]: Place| &cells.master(instance as usize).metal[k as usize];
    let transform = |place: Place| &cells.instances[place[0] as usize].transform;
    let (shape, bounds) = (
        |place| metal(place).placed(transform(place)),
        |place| metal(place).bounds(transform(place), 1.0),
    );
    let pins = |instance: usize| {
        let all = (0..cells.master(instance).metal.len() as u32).map(move |k| [instance as u32, k]);
        all.filter(|&place| metal(place).pin.is_some())
            .map(|place| (place, bounds(place)))
    };
    let extent =
        |instance: usize| Bounds::of(pins(instance).flat_map(|(_, own)| [own.min, own.max]));
    let extents: Vec<Bounds> = (0..cells.instances.len())
        .into_par_iter()
        .map(extent)
        .collect();
    let index = BoxIndex::new(extents.iter().copied());

    let corners = |outline: &[GridPoint]| {
        outline
            .iter()
            .map(|&p| Point::from_grid(p, 1.0))
            .collect::<Vec<_>>()
    };
    let routing = |k: usize| {
        let has_pins = cells
            .masters
            .iter()
            .flat_map(|own| &own.metal)
            .any(|own| own.conductor == k && own.pin.is_some());
        let outlines: Vec<_> = shapes_on(layout, &stack.conductors[k].drawing)
            .filter(|_| has_pins)
            .collect();
        (
            BoxIndex::new(outlines.iter().map(|outline| Bounds::of(corners(outline)))),
            outlines,
        )
    };
    let routing: Vec<_> = (0..stack.conductors.len())
        .into_par_iter()
        .map(routing)
        .collect();
    let is_covered = |conductor: usize, joint: Bounds| {
        // A quarter step off the grid, the point is on no edge.
        let (spot, (wires, outlines)) =
            (joint.centre() + Point::new(0.25, 0.25), &routing[conductor]);
        wires
            .find(Bounds::of([spot]), |wire| {
                encloses(ring_edges(&corners(outlines[wire])), spot)
            })
            .is_some()
    };

    let sheet = |place: Place| stack.conductors[metal(place).conductor].sheet_resistance;
    let joints = |instance: usize| {
        let (mut own, mut rails): (Vec<_>, _) = (pins(instance).collect(), Vec::new());
        own.sort_by(|a, b| sheet(a.0).total_cmp(&sheet(b.0)));
        for other in index
            .meeting(extents[instance])
            .into_iter()
            .filter(|&other| other > instance)
        {
            let (theirs, mut joined): (Vec<_>, Vec<(_, usize)>) = (
                pins(other)
                    .filter(|pin| pin.1.meets(extents[instance]))
                    .collect(),
                Vec::new(),
            );
            for (&(a, first), &(b, second)) in
                own.iter().flat_map(|a| theirs.iter().map(move |b| (a, b)))
            {
                let (conductor, pair) = (metal(a).conductor, [a, b].map(|place| metal(place).pin));
                let is_joined = || {
                    joined
                        .iter()
                        .any(|known| known.0 == pair && known.1 != conductor)
                };
                if metal(b).conductor != conductor || !first.meets(second) {
                    continue;
                }
                let (covered, polygon) = (is_covered(conductor, first.within(second)), |place| {
                    Polygon::from_grid(&shape(place), 1.0)
                });
                if covered || !is_joined() && polygon(a).touches(&polygon(b), 0.5) {
                    joined.push((pair, conductor));
                    rails.extend([a, b].map(|place| (place, !covered)));
                }
            }
        }
        rails
    };
    let mut rails: Vec<(Place, bool)> = (0..cells.instances.len())
        .into_par_iter()
        .flat_map_iter(joints)
        .collect();
    rails.par_sort_unstable();
    rails.dedup();
    let additions = rails
        .iter()
        .filter(|rail| rail.1)
        .map(|&(place, _)| (metal(place).conductor, shape(place)));
    (
        rails.iter().map(|rail| rail.0).collect(),
        additions.collect(),
    )
}
