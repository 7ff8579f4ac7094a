//! Checks the traced nets against the netlist of a DEF, and gives them its names.
//!
//! A *traced net* is metal that is in fact connected. A *DEF net* lists the pins that ought to be:
//! its *members*, which are ports of the block and pins of its cells. A DEF net *claims* every
//! traced net that holds one of its members or its routing. Three mismatches are errors:
//!
//! - an open: the members of a signal net are not all on one traced net;
//! - a short: two DEF nets claim the same traced net;
//! - an extra pin: metal joins a signal net to a cell pin that no DEF net lists.
//!
//! A *port* is a pin of the block itself. Its cells are *black boxes*, whose inside is not
//! extracted, and a *master* is one kind of cell. A *terminal* is the place where a port or a cell
//! pin meets the traced metal.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::finder::IslandFinder;
use super::net::Nets;
use super::terminals::unescaped;
use crate::error::{Error, Result};
use crate::geometry::{GridPoint, Point};
use crate::layout::FlatLayout;
use crate::layout::lefdef::{DefNet, Design};
use crate::stack::Stack;

/// For each net of the layout's DEF, the islands (connected polygons of metal) that its routing is
/// part of. A net's list is empty if the DEF gives names only, and there are no lists without a
/// DEF.
pub(super) fn islands_by_net(
    layout: &FlatLayout,
    stack: &Stack,
    finder: &IslandFinder,
) -> Vec<Vec<usize>> {
    let Some((design, _)) = &layout.netlist else {
        return Vec::new();
    };
    let conductor_of_layer = crate::layout::layer_conductors(design, stack);
    let island_at = |&(layer, at): &(usize, GridPoint)| {
        let conductor = conductor_of_layer[layer]?;
        finder.at(conductor, Point::from_grid(at, layout.unit))
    };

    design
        .nets
        .par_iter()
        .map(|net| net.interior_points.iter().filter_map(island_at).collect())
        .collect()
}

/// Fails if `nets` contradict the layout's DEF, and otherwise gives them its names and marks its
/// supplies. It does nothing without a DEF. `routed_islands` comes from [`islands_by_net`].
pub(super) fn check_and_name(
    layout: &FlatLayout,
    routed_islands: &[Vec<usize>],
    nets: &mut Nets,
) -> Result<()> {
    let Some((design, instance_of_component)) = &layout.netlist else {
        return Ok(());
    };
    let port_names = nets.ports().iter().map(|port| unescaped(&port.name));
    let comparison = DefComparison {
        layout,
        design,
        instance_of_component,
        nets,
        port_terminals: port_names.zip(0..).collect(),
    };
    let claims = comparison.claims(routed_islands)?;

    for (net, claim) in nets.nets.iter_mut().zip(claims) {
        if let Some(def_net) = claim {
            net.name = def_net.name.clone();
            net.labelled = true;
            net.supply |= def_net.supply;
        }
    }
    Ok(())
}

/// A port or a cell pin that a DEF net lists.
struct NetMember {
    /// The name of the port, or `instance/pin`.
    name: String,
    /// Its terminal, or `None` if no metal reaches it.
    terminal: Option<usize>,
}

/// A DEF and the traced nets that it is compared with.
struct DefComparison<'def, 'nets> {
    layout: &'def FlatLayout,
    design: &'def Design,
    /// The black box of each component of the DEF, or `None` if it is not placed.
    instance_of_component: &'def [Option<usize>],
    nets: &'nets Nets,
    /// The terminal of each port, by its name without escapes.
    port_terminals: FxHashMap<String, usize>,
}

impl<'def> DefComparison<'def, '_> {
    /// The DEF net that claims each traced net, if any does. Fails at the first open, short or
    /// extra pin.
    fn claims(&self, routed_islands: &[Vec<usize>]) -> Result<Vec<Option<&'def DefNet>>> {
        let nets = self.nets;
        let mut claims = vec![None::<&DefNet>; nets.nets.len()];
        let mut is_listed = vec![false; nets.terminals.len()];

        for (def_net, islands) in self.design.nets.iter().zip(routed_islands) {
            let members = self.members(def_net)?;
            // A supply may come in parts that join outside the block, and may reach wells that have
            // no metal.
            if !def_net.supply {
                self.check_connected(def_net, &members, islands)?;
            }

            let terminals = members.iter().filter_map(|member| member.terminal);
            for terminal in terminals.clone() {
                is_listed[terminal] = true;
            }
            let nets_of_members = terminals.map(|terminal| nets.terminals[terminal].net);
            let nets_of_routing = islands.iter().map(|&island| nets.islands[island].net);
            for net in nets_of_members.chain(nets_of_routing) {
                let claimant = claims[net].get_or_insert(def_net);
                if claimant.name != def_net.name {
                    let cause = format!("metal joins it to net {:?}", claimant.name);
                    return Err(self.mismatch(def_net, &cause));
                }
            }
        }

        // Look for extra pins. Supplies are exempt, and so are nets that name a pin on every cell
        // at once, since neither lists its pins one by one.
        for (terminal, is_listed) in nets.terminals.iter().zip(is_listed) {
            if !is_listed
                && terminal.cell_pin.is_some()
                && let Some(def_net) = claims[terminal.net]
                && !def_net.supply
                && def_net.global_pins.is_empty()
            {
                let cause = format!("metal also joins {} to it", terminal.name);
                return Err(self.mismatch(def_net, &cause));
            }
        }
        Ok(claims)
    }

    /// The ports and cell pins of a DEF net. Fails if one of its cells is not placed, or if it is a
    /// signal net and a cell lacks the pin.
    fn members(&self, def_net: &DefNet) -> Result<Vec<NetMember>> {
        let cells = &self.nets.cells;
        let mut members = Vec::new();
        for port in &def_net.ports {
            members.push(NetMember {
                name: port.clone(),
                terminal: self.port_terminals.get(&unescaped(port)).copied(),
            });
        }

        for (component, pin_name) in &def_net.pins {
            let name = format!("{}/{pin_name}", self.design.components[*component].name);
            let Some(instance) = self.instance_of_component[*component] else {
                return Err(self.mismatch(def_net, &format!("the cell of {name} is not placed")));
            };
            let master = cells.master(instance);
            let pin = master
                .pins
                .iter()
                .position(|pin| unescaped(&pin.name) == unescaped(pin_name));
            if let Some(pin) = pin {
                let terminal = cells.terminal(instance, pin);
                members.push(NetMember { name, terminal });
            } else if !def_net.supply {
                let cause = format!("cell {:?} has no pin {pin_name:?} on metal", master.name);
                return Err(self.mismatch(def_net, &cause));
            }
        }

        if !def_net.supply {
            for pin_name in &def_net.global_pins {
                self.add_global_pin(pin_name, &mut members);
            }
        }
        Ok(members)
    }

    /// Appends the signal pin with this name of every instance that has one, which a DEF writes as
    /// `( * name )`.
    fn add_global_pin(&self, pin_name: &str, members: &mut Vec<NetMember>) {
        let cells = &self.nets.cells;
        for (index, instance) in cells.instances.iter().enumerate() {
            let pin = cells
                .master(index)
                .pins
                .iter()
                .position(|pin| unescaped(&pin.name) == unescaped(pin_name) && !pin.supply);
            if let Some(pin) = pin {
                members.push(NetMember {
                    name: format!("{}/{pin_name}", instance.name),
                    terminal: cells.terminal(index, pin),
                });
            }
        }
    }

    /// Fails unless metal joins every member of a DEF net to the first. A net with fewer than two
    /// members always passes. `islands` are those of the net's routing.
    fn check_connected(
        &self,
        def_net: &DefNet,
        members: &[NetMember],
        islands: &[usize],
    ) -> Result<()> {
        let Some((first, others)) = members.split_first() else {
            return Ok(());
        };
        let net_of = |member: &NetMember| Some(self.nets.terminals[member.terminal?].net);
        let Some(apart) = others
            .iter()
            .find(|member| net_of(member).is_none() || net_of(member) != net_of(first))
        else {
            return Ok(());
        };

        let unreached = [first, apart]
            .into_iter()
            .find(|member| member.terminal.is_none());
        let detail = if self.def_is_the_layout() && islands.is_empty() {
            ": the net is not routed".into()
        } else if let Some(member) = unreached
            && def_net.ports.contains(&member.name)
        {
            format!(": {} has no place or no shape", member.name)
        } else {
            String::new()
        };
        let cause = format!("no metal joins {} to {}{detail}", first.name, apart.name);
        Err(self.mismatch(def_net, &cause))
    }

    /// Whether the shapes come from the DEF itself, rather than from a GDSII file beside it.
    fn def_is_the_layout(&self) -> bool {
        self.design.path == self.layout.path
    }

    /// The error for a DEF net that the metal contradicts.
    fn mismatch(&self, def_net: &DefNet, cause: &str) -> Error {
        let other = if self.def_is_the_layout() {
            "its own routing".into()
        } else {
            self.layout.path.display().to_string()
        };
        Error::Layout {
            path: self.design.path.clone(),
            message: format!(
                "line {}: net {:?} does not match {other}: {cause}",
                def_net.line, def_net.name
            ),
        }
    }
}
