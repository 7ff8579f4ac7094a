//! Lays the nets of an LVS netlist over the islands.
//!
//! Decks derive their metals from several drawn layers, so the netlist does not say which layer is which metal. The
//! corners of the shapes do.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Traced;
use crate::error::Result;
use crate::geometry::{Bounds, BoxIndex, GridPoint, Point, Polygon};
use crate::layout::lvsdb::Netlist;
use crate::nets::islands::shapes_on;
use crate::support::union_find::UnionFind;

/// A layer is a conductor if this share of its shapes lies on that. Less than all lets an old database be found out.
const MIN_ON_METAL: f64 = 0.5;

pub(super) struct Matched {
    /// By conductor: its layer in the netlist.
    pub layers: Vec<Option<usize>>,
    /// By island: its net in the netlist.
    pub nets: Vec<Option<usize>>,
}

/// Points just inside a shape, by the middle of each edge.
pub(super) fn probes(shape: &Polygon, unit: f64) -> impl Iterator<Item = Point> {
    let inside =
        move |(a, b): (Point, Point)| a.lerp(b, 0.5) + (b - a).unit().left() * (2.0 * unit);
    shape
        .edges()
        .take(16)
        .map(inside)
        .filter(|&p| shape.contains(p))
}

impl Matched {
    /// The nets at the ends of a device whose class is `of_metal` become one, if its metal joins them.
    pub fn new(netlist: &mut Netlist, traced: &Traced, of_metal: &[bool]) -> Result<Self> {
        let (
            Traced {
                layout,
                stack,
                finder,
                vias,
            },
            layers,
        ) = (traced, conductor_layers(netlist, traced));
        let mut metal = UnionFind::new(finder.islands.len());
        vias.iter()
            .for_each(|via| _ = metal.join(via.islands[0], via.islands[1]));
        let (mut may_join, mut joined) = (
            UnionFind::new(netlist.nets.len()),
            UnionFind::new(netlist.nets.len()),
        );
        for device in netlist
            .devices
            .iter()
            .filter(|device| of_metal[device.class])
        {
            device
                .terminals
                .iter()
                .for_each(|terminal| _ = may_join.join(device.terminals[0].1, terminal.1));
        }
        let cuts = |layer: &crate::layout::lvsdb::LvsLayer| {
            let drawn = [layer
                .drawn
                .filter(|id| stack.vias.iter().any(|via| via.drawing.contains(id)))?];
            let bounds = |outline: &[GridPoint]| {
                Bounds::of(outline.iter().map(|&p| Point::from_grid(p, layout.unit)))
            };
            Some((
                drawn[0],
                BoxIndex::new(shapes_on(layout, &drawn).map(bounds)),
            ))
        };
        let cuts: Vec<_> = netlist.layers.iter().map(cuts).collect();

        let mut owners = vec![None; finder.islands.len()];
        for (k, net) in netlist.nets.iter().enumerate() {
            for shape in &net.shapes {
                let [x, y] = shape.polygon.rings[0][0].to_array();
                let lacks = |what: String| {
                    traced.mismatch(
                        netlist,
                        format!("its net {:?} has {what} at ({x:.3}, {y:.3}) µm, and the layout has not", net.name),
                    )
                };
                if let Some((drawn, index)) = &cuts[shape.layer]
                    && index.find(shape.polygon.bounds(), |_| true).is_none()
                {
                    return lacks(format!("a cut on {drawn}"));
                }
                let Some(conductor) = layers.iter().position(|&layer| layer == Some(shape.layer))
                else {
                    continue;
                };
                let found: Vec<_> = probes(&shape.polygon, layout.unit)
                    .map(|p| finder.at(conductor, p))
                    .collect();
                // Slits and markers may take some of a shape.
                if found.iter().all(Option::is_none)
                    && finder.meeting(conductor, &shape.polygon).is_empty()
                {
                    return lacks(stack.conductors[conductor].name.clone());
                }
                for island in found.into_iter().flatten() {
                    let first = *owners[metal.find(island)].get_or_insert(k);
                    if may_join.find(first) != may_join.find(k) {
                        let (a, b) = (&netlist.nets[first].name, &net.name);
                        let cause = format!(
                            "the layout's metal joins its nets {a:?} and {b:?}, the second at ({x:.3}, {y:.3}) µm, unless the stack lacks the marker of a resistor between them"
                        );
                        return traced.mismatch(netlist, cause);
                    }
                    joined.join(first, k);
                }
            }
        }
        // The first layer that lies on each conductor has been checked. A netlist of other metal has none.
        let is_lost = |layer: usize| {
            let is_drawn = |id| {
                stack
                    .conductors
                    .iter()
                    .any(|conductor| conductor.drawing.contains(&id))
            };
            netlist.layers[layer].drawn.is_some_and(is_drawn) && !layers.contains(&Some(layer))
        };
        let mut lost = netlist
            .nets
            .iter()
            .flat_map(|net| &net.shapes)
            .filter(|shape| is_lost(shape.layer));
        let is_off = |shape: &&crate::layout::lvsdb::LvsShape| {
            (0..layers.len()).all(|k| finder.meeting(k, &shape.polygon).is_empty())
        };
        if layers.iter().all(Option::is_none) || lost.find(is_off).is_some() {
            return traced.mismatch(
                netlist,
                format!("its shapes do not lie on the metal of stack {}", stack.name),
            );
        }
        let numbers = netlist.merge(joined);
        Ok(Self {
            layers,
            nets: (0..owners.len())
                .map(|island| owners[metal.find(island)].map(|net| numbers[net]))
                .collect(),
        })
    }
}

/// By conductor: the layer that has most of its corners.
fn conductor_layers(
    netlist: &Netlist,
    Traced {
        layout,
        stack,
        finder,
        ..
    }: &Traced,
) -> Vec<Option<usize>> {
    let (mut shapes, mut corners) = (
        vec![Vec::new(); netlist.layers.len()],
        FxHashMap::<GridPoint, Vec<usize>>::default(),
    );
    netlist
        .nets
        .iter()
        .flat_map(|net| &net.shapes)
        .for_each(|shape| shapes[shape.layer].push(&shape.polygon));
    for island in finder.islands {
        let points = island.polygon.rings.iter().flatten();
        points.for_each(|p| {
            corners
                .entry(p.to_grid(layout.unit))
                .or_default()
                .push(island.conductor)
        });
    }
    let mut scores = Vec::new();
    for (layer, own) in netlist.layers.iter().enumerate() {
        let points: FxHashSet<GridPoint> = shapes[layer]
            .iter()
            .flat_map(|shape| &shape.rings[0])
            .map(|p| p.to_grid(layout.unit))
            .collect();
        let mut counts = vec![0usize; stack.conductors.len()];
        points
            .iter()
            .filter_map(|p| corners.get(p))
            .flatten()
            .for_each(|&conductor| counts[conductor] += 1);
        for (k, (conductor, count)) in stack
            .conductors
            .iter()
            .zip(counts)
            .enumerate()
            .filter(|entry| entry.1.1 > 0)
        {
            let sample = shapes[layer]
                .iter()
                .step_by(shapes[layer].len().div_ceil(200));
            let is_on =
                |shape: &&&Polygon| probes(shape, layout.unit).all(|p| finder.at(k, p).is_some());
            let (on, all) = (sample.clone().filter(is_on).count(), sample.count());
            // Stacked metals may have the same shapes. The drawn layers that each is joined to then tell them apart.
            let is_near = |&&other: &&usize| {
                let vias = stack
                    .vias
                    .iter()
                    .filter(|via| via.lower == k || via.upper == k)
                    .flat_map(|via| &via.drawing);
                let mut near = conductor
                    .drawing
                    .iter()
                    .chain(&conductor.labels)
                    .chain(&conductor.pins)
                    .chain(vias);
                near.any(|&id| netlist.layers[other].drawn == Some(id))
            };
            let fits = own
                .drawn
                .map_or(on as f64 >= MIN_ON_METAL * all as f64, |id| {
                    conductor.drawing.contains(&id)
                });
            scores.extend(fits.then(|| {
                (
                    std::cmp::Reverse((count, own.connected.iter().filter(is_near).count())),
                    k,
                    layer,
                )
            }));
        }
    }
    scores.sort_unstable();
    let mut layers = vec![None; stack.conductors.len()];
    for (_, conductor, layer) in scores {
        if layers[conductor].is_none() && !layers.contains(&Some(layer)) {
            layers[conductor] = Some(layer);
        }
    }
    layers
}
