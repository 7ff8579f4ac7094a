//! Finds which layer of an LVS database is which conductor of the stack.
//!
//! An LVS rule deck derives its metals from several drawn layers, so the database often does not
//! say which layer is which metal. The geometry does: a layer and its conductor have most of their
//! corners in common. Every plausible pair is scored by that count, and the pairs are then assigned
//! greedily, the best first.
//!
//! LVS is the layout-versus-schematic check. A layer of its database is *drawn* if it is a layer of
//! the layout, and *derived* if the rule deck computes it from others. An *island* is one connected
//! polygon of one conductor.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::probes::edge_probes;
use super::traced_metal::TracedMetal;
use crate::geometry::{GridPoint, Polygon};
use crate::layout::lvsdb::{LvsLayer, Netlist};
use crate::stack::Stack;

/// A derived layer can be a conductor if this fraction of its shapes lies on that conductor's
/// metal. It is less than one so that the layers of an outdated database are still recognised, and
/// its differences can be reported.
const MIN_FRACTION_ON_METAL: f64 = 0.5;

/// That fraction is estimated from at most this many shapes of a layer.
const MAX_SAMPLED_SHAPES: usize = 200;

/// A layer that may be a conductor. The derived order puts the best candidate first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct LayerCandidate {
    shared_corners: Reverse<usize>,
    /// How many of the layers connected to it belong to the conductor. Stacked metals may have the
    /// same shapes, and this count then tells them apart.
    related_layers: Reverse<usize>,
    conductor: usize,
    layer: usize,
}

/// For each conductor, its layer in the netlist, or `None` if no layer fits. No layer is given to
/// two conductors.
pub(super) fn conductor_layers(netlist: &Netlist, traced: &TracedMetal) -> Vec<Option<usize>> {
    let mut candidates = candidates(netlist, traced);
    candidates.sort_unstable();

    let mut layers = vec![None; traced.stack.conductors.len()];
    for candidate in candidates {
        if layers[candidate.conductor].is_none() && !layers.contains(&Some(candidate.layer)) {
            layers[candidate.conductor] = Some(candidate.layer);
        }
    }
    layers
}

/// The pairs of a layer and a conductor that share a corner, and where the layer is either drawn
/// as that conductor or is derived and lies on its metal.
fn candidates(netlist: &Netlist, traced: &TracedMetal) -> Vec<LayerCandidate> {
    let stack = traced.stack;
    let conductors_at_corner = conductors_by_corner(traced);
    let mut shapes_by_layer = vec![Vec::new(); netlist.layers.len()];
    for shape in netlist.nets.iter().flat_map(|net| &net.shapes) {
        shapes_by_layer[shape.layer].push(&shape.polygon);
    }

    let mut candidates = Vec::new();
    for (index, layer) in netlist.layers.iter().enumerate() {
        let shapes = &shapes_by_layer[index];
        let corners: FxHashSet<GridPoint> = shapes
            .iter()
            .flat_map(|shape| &shape.rings[0])
            .map(|corner| corner.to_grid(traced.layout.unit))
            .collect();
        let mut shared_corners = vec![0usize; stack.conductors.len()];
        for conductors in corners.iter().filter_map(|p| conductors_at_corner.get(p)) {
            for &conductor in conductors {
                shared_corners[conductor] += 1;
            }
        }

        for (conductor, count) in shared_corners.into_iter().enumerate() {
            if count == 0 {
                continue;
            }
            let fits = match layer.drawn {
                Some(drawn) => stack.conductors[conductor].drawing.contains(&drawn),
                None => lie_on_conductor(shapes, conductor, traced),
            };
            if fits {
                candidates.push(LayerCandidate {
                    shared_corners: Reverse(count),
                    related_layers: Reverse(count_related(layer, conductor, netlist, stack)),
                    conductor,
                    layer: index,
                });
            }
        }
    }
    candidates
}

/// For each corner of the layout's metal, the conductors that have a corner there.
fn conductors_by_corner(traced: &TracedMetal) -> FxHashMap<GridPoint, Vec<usize>> {
    let mut conductors = FxHashMap::<GridPoint, Vec<usize>>::default();
    for island in traced.finder.islands {
        for corner in island.polygon.rings.iter().flatten() {
            let corner = corner.to_grid(traced.layout.unit);
            conductors.entry(corner).or_default().push(island.conductor);
        }
    }
    conductors
}

/// Whether enough of a sample of `shapes` lies on a conductor's metal. There must be a shape.
fn lie_on_conductor(shapes: &[&Polygon], conductor: usize, traced: &TracedMetal) -> bool {
    let is_on_metal = |shape: &Polygon| {
        edge_probes(shape, traced.layout.unit).all(|p| traced.finder.at(conductor, p).is_some())
    };
    let stride = shapes.len().div_ceil(MAX_SAMPLED_SHAPES);
    let sample = shapes.iter().step_by(stride);
    let sample_size = sample.len();
    let on_metal = sample.filter(|shape| is_on_metal(shape)).count();
    on_metal as f64 >= MIN_FRACTION_ON_METAL * sample_size as f64
}

/// How many of the layers that `layer` is connected to are drawn as a conductor's metal, labels,
/// pins or vias.
fn count_related(layer: &LvsLayer, conductor: usize, netlist: &Netlist, stack: &Stack) -> usize {
    let metal = &stack.conductors[conductor];
    let via_layers = stack
        .vias
        .iter()
        .filter(|via| via.lower == conductor || via.upper == conductor)
        .flat_map(|via| &via.drawing);
    let related = metal
        .drawing
        .iter()
        .chain(&metal.labels)
        .chain(&metal.pins)
        .chain(via_layers);

    layer
        .connected
        .iter()
        .filter_map(|&other| netlist.layers[other].drawn)
        .filter(|drawn| related.clone().any(|id| id == drawn))
        .count()
}
