//! Lays the nets of an LVS database over the layout's metal.
//!
//! Each shape of an LVS net is looked up among the *islands*, the connected polygons of one
//! conductor. That gives each island its LVS net. It also finds out a database that was made from
//! another version of the layout: one that has metal or a via cut where the layout has none, or two
//! nets where the layout has one.
//!
//! LVS is the layout-versus-schematic check. A layer of its database is *drawn* if it is a layer of
//! the layout, rather than computed from others. A *probe* is a point just inside an edge of a
//! shape.

use super::layers::conductor_layers;
use super::probes::edge_probes;
use super::traced_metal::TracedMetal;
use crate::error::{Error, Result};
use crate::geometry::BoxIndex;
use crate::layout::lvsdb::{LvsLayer, LvsShape, Netlist};
use crate::nets::islands::{outline_bounds, shapes_on};
use crate::nets::vias;
use crate::support::layer::LayerId;
use crate::support::union_find::UnionFind;

/// How the layers and nets of an LVS netlist correspond to the layout's metal.
pub(super) struct LvsMatch {
    /// For each conductor, its layer in the netlist, if it has one.
    pub layer_of_conductor: Vec<Option<usize>>,
    /// For each island, its net in the netlist. Metal that LVS ignores has none.
    pub net_of_island: Vec<Option<usize>>,
}

impl LvsMatch {
    /// Matches a netlist to the metal, and fails if they contradict each other.
    ///
    /// `is_metal_class` marks the classes of device whose metal is extracted, such as inductors.
    /// The nets at the ends of such a device are merged in `netlist` if its metal joins them.
    pub fn new(
        netlist: &mut Netlist,
        traced: &TracedMetal,
        is_metal_class: &[bool],
    ) -> Result<Self> {
        let layer_of_conductor = conductor_layers(netlist, traced);
        let lookup = ShapeLookup::new(netlist, traced, &layer_of_conductor);
        let island_count = traced.finder.islands.len();
        let mut island_groups = vias::joined_islands(traced.vias, island_count);
        let mut may_be_joined = nets_across_metal_devices(netlist, is_metal_class);

        let mut joined_nets = UnionFind::new(netlist.nets.len());
        // A group is the islands that vias join, and it takes the first net that is found on it.
        // Any further net on it is a short, unless devices of metal lie between the two.
        let mut net_of_group = vec![None; island_count];
        for (net, lvs_net) in netlist.nets.iter().enumerate() {
            for shape in &lvs_net.shapes {
                for island in lookup.islands_under(shape, net)? {
                    let first_net = *net_of_group[island_groups.find(island)].get_or_insert(net);
                    if may_be_joined.find(first_net) != may_be_joined.find(net) {
                        return Err(lookup.short_error(first_net, net, shape));
                    }
                    joined_nets.join(first_net, net);
                }
            }
        }
        lookup.check_unmatched_layers()?;

        let new_numbers = netlist.merge(joined_nets);
        let net_of_island = (0..island_count)
            .map(|island| net_of_group[island_groups.find(island)].map(|net| new_numbers[net]))
            .collect();
        Ok(Self {
            layer_of_conductor,
            net_of_island,
        })
    }

    /// The conductor that a layer of the netlist is, if any.
    pub fn conductor_of(&self, layer: usize) -> Option<usize> {
        find_conductor(&self.layer_of_conductor, layer)
    }
}

fn find_conductor(layer_of_conductor: &[Option<usize>], layer: usize) -> Option<usize> {
    layer_of_conductor
        .iter()
        .position(|&known| known == Some(layer))
}

/// The nets of a netlist, grouped by the devices of metal that lie between them. The layout may
/// join the nets of one group without contradicting the netlist.
fn nets_across_metal_devices(netlist: &Netlist, is_metal_class: &[bool]) -> UnionFind {
    let mut groups = UnionFind::new(netlist.nets.len());
    for device in &netlist.devices {
        if is_metal_class[device.class]
            && let Some(&(_, first_net)) = device.terminals.first()
        {
            for &(_, net) in &device.terminals {
                groups.join(first_net, net);
            }
        }
    }
    groups
}

/// The via cuts that the layout has on one layer.
struct DrawnCuts {
    layer: LayerId,
    boxes: BoxIndex,
}

impl DrawnCuts {
    /// The layout's cuts on a layer of the netlist, or `None` if that is not a drawn via layer.
    fn on(lvs_layer: &LvsLayer, traced: &TracedMetal) -> Option<Self> {
        let TracedMetal { layout, stack, .. } = traced;
        let layer = lvs_layer.drawn?;
        if !stack.vias.iter().any(|via| via.drawing.contains(&layer)) {
            return None;
        }
        let layers = [layer];
        let cuts = shapes_on(layout, &layers);
        let boxes = BoxIndex::new(cuts.map(|cut| outline_bounds(cut, layout.unit)));
        Some(Self { layer, boxes })
    }
}

/// Looks up the shapes of a netlist in the layout.
struct ShapeLookup<'a> {
    netlist: &'a Netlist,
    traced: &'a TracedMetal<'a>,
    layer_of_conductor: &'a [Option<usize>],
    /// For each layer of the netlist that is a via layer, the layout's cuts.
    cuts_by_layer: Vec<Option<DrawnCuts>>,
}

impl<'a> ShapeLookup<'a> {
    fn new(
        netlist: &'a Netlist,
        traced: &'a TracedMetal<'a>,
        layer_of_conductor: &'a [Option<usize>],
    ) -> Self {
        let cuts_by_layer = netlist
            .layers
            .iter()
            .map(|layer| DrawnCuts::on(layer, traced))
            .collect();
        Self {
            netlist,
            traced,
            layer_of_conductor,
            cuts_by_layer,
        }
    }

    /// The islands just inside the edges of a shape of `net`, with repeats. A shape that is not on
    /// a conductor has none. Fails if the shape is metal or a cut that the layout lacks.
    fn islands_under(&self, shape: &LvsShape, net: usize) -> Result<Vec<usize>> {
        let finder = self.traced.finder;
        if let Some(cuts) = &self.cuts_by_layer[shape.layer]
            && cuts.boxes.find(shape.polygon.bounds(), |_| true).is_none()
        {
            return Err(self.absence_error(net, shape, &format!("a cut on {}", cuts.layer)));
        }
        let Some(conductor) = find_conductor(self.layer_of_conductor, shape.layer) else {
            return Ok(Vec::new());
        };

        let islands: Vec<usize> = edge_probes(&shape.polygon, self.traced.layout.unit)
            .filter_map(|probe| finder.at(conductor, probe))
            .collect();
        // Slits and resistor markers may remove the metal at every probe, but not all of it.
        if islands.is_empty() && finder.meeting(conductor, &shape.polygon).is_empty() {
            let metal = &self.traced.stack.conductors[conductor].name;
            return Err(self.absence_error(net, shape, metal));
        }
        Ok(islands)
    }

    /// Fails if no layer matches any conductor, or if a drawn metal layer without a match has a
    /// shape that lies on no metal at all.
    ///
    /// Only the matched layers are checked shape by shape, and a netlist of quite different metal
    /// has none.
    fn check_unmatched_layers(&self) -> Result<()> {
        let TracedMetal { stack, finder, .. } = self.traced;
        let is_metal_layer = |id| stack.conductors.iter().any(|c| c.drawing.contains(&id));
        let is_unmatched_metal = |layer: usize| {
            self.netlist.layers[layer].drawn.is_some_and(is_metal_layer)
                && !self.layer_of_conductor.contains(&Some(layer))
        };
        let is_off_metal = |shape: &LvsShape| {
            (0..stack.conductors.len())
                .all(|conductor| finder.meeting(conductor, &shape.polygon).is_empty())
        };

        let mut shapes = self.netlist.nets.iter().flat_map(|net| &net.shapes);
        if self.layer_of_conductor.iter().all(Option::is_none)
            || shapes.any(|shape| is_unmatched_metal(shape.layer) && is_off_metal(shape))
        {
            let cause = format!("its shapes do not lie on the metal of stack {}", stack.name);
            return Err(self.traced.mismatch(self.netlist, &cause));
        }
        Ok(())
    }

    /// The error for a shape of `net` that the layout lacks. `what` names its material.
    fn absence_error(&self, net: usize, shape: &LvsShape, what: &str) -> Error {
        let [x, y] = shape.polygon.rings[0][0].to_array();
        let cause = format!(
            "its net {:?} has {what} at ({x:.3}, {y:.3}) µm, and the layout has not",
            self.netlist.nets[net].name
        );
        self.traced.mismatch(self.netlist, &cause)
    }

    /// The error for two nets that the layout's metal joins. `shape` belongs to the second.
    fn short_error(&self, first_net: usize, second_net: usize, shape: &LvsShape) -> Error {
        let [x, y] = shape.polygon.rings[0][0].to_array();
        let cause = format!(
            "the layout's metal joins its nets {:?} and {:?}, the second at ({x:.3}, {y:.3}) µm, \
             unless the stack lacks the marker of a resistor between them",
            self.netlist.nets[first_net].name, self.netlist.nets[second_net].name
        );
        self.traced.mismatch(self.netlist, &cause)
    }
}
