//! Runs the steps of connectivity extraction in order, and numbers and names the nets.
//!
//! The shapes merge into *islands*, connected polygons of one conductor. A union-find structure
//! then joins the islands that share a via, a terminal or a net of the LVS database. Each group
//! that remains is a net.
//!
//! A *terminal* is a named place on a net where something connects, its *sites* are where it
//! touches metal, and a *port* is a terminal of the layout itself. A *black box* is a cell whose
//! inside is not extracted. LVS is the layout-versus-schematic check.

use super::arrays::ViaArray;
use super::cells::{BlackBoxes, PlacedMetal};
use super::devices::{self, Devices, TracedMetal};
use super::finder::IslandFinder;
use super::islands::{self, Island, NetName};
use super::net::{Net, Nets};
use super::site_locator::SiteLocator;
use super::terminals::{Pin, Terminal};
use super::{abutment, labels, missing_terminal, netlist, vias};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::FlatLayout;
use crate::layout::lvsdb::DeviceImport;
use crate::stack::Stack;
use crate::support::layer::LayerId;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;
use crate::support::union_find::UnionFind;

/// Extracts the nets of a layout.
///
/// `pins` are terminals placed by hand. `required_names` are the terminals that the caller needs: a
/// text with such a name makes a terminal even where it would only name a net or be a note.
///
/// It is an error if the layout has no metal or no terminal, lacks a required terminal, or
/// contradicts its DEF or LVS database.
pub(crate) fn trace(
    mut layout: FlatLayout,
    stack: &Stack,
    pins: &[Pin],
    required_names: &[&str],
    warnings: &mut Vec<Warning>,
) -> Result<Nets> {
    warnings.append(&mut layout.warnings);
    let supplies = NamePatterns::in_any_case(&stack.supplies)?;
    let mut cells = BlackBoxes::new(&mut layout, stack, &supplies);
    let device_import = layout.devices.take();
    let layout = &layout;
    // A rail is pins that run on from one black box into the next. Where no routing covers such a
    // joint, their metal counts as routing.
    let (rails, mut extra_metal) = abutment::find_rails(&cells, layout, stack);

    // Routers draw a pad under each via. A layout that lacks some is merged once more with them.
    let earlier_warnings = warnings.len();
    let mut has_added_pads = false;
    loop {
        let islands = islands::merge(layout, stack, &extra_metal, warnings);
        let finder = IslandFinder::new(&islands, stack.conductors.len(), layout.unit);
        let vias = vias::find(layout, stack, &finder, warnings);
        if !has_added_pads {
            // A loose cut has metal at one end only. Its other end may stand on a pin of a black
            // box.
            let pads = cells.missing_pads(&vias.loose_cuts, layout.unit);
            if !pads.is_empty() {
                extra_metal.extend(pads);
                // The second pass gives its own warnings.
                warnings.truncate(earlier_warnings);
                has_added_pads = true;
                continue;
            }
        }
        if islands.is_empty() {
            return Err(no_metal_error(layout, stack));
        }

        let traced = TracedMetal {
            layout,
            stack,
            finder: &finder,
            vias: &vias.arrays,
        };
        let sources = TerminalSources {
            pins,
            required_names,
            rails: &rails,
            device_import,
        };
        let connections = connect(&traced, sources, &mut cells, warnings)?;
        let islands_of_def_nets = netlist::islands_by_net(layout, stack, &finder);
        // The finder borrows the islands, which now move into the result.
        drop(finder);

        let mut nets = connections.into_nets(islands, vias.arrays, cells, layout.unit);
        netlist::check_and_name(layout, &islands_of_def_nets, &mut nets)?;
        warnings.extend(open_supplies_warning(&nets));
        return Ok(nets);
    }
}

/// What decides the terminals, besides the texts of the layout.
struct TerminalSources<'a> {
    pins: &'a [Pin],
    required_names: &'a [&'a str],
    /// The polygons of black boxes that are part of a supply rail, sorted.
    rails: &'a [PlacedMetal],
    device_import: Option<DeviceImport>,
}

/// The terminals of a layout and the islands that are joined, before the nets are numbered.
struct Connections {
    /// The islands, with one group for each net.
    groups: UnionFind,
    terminals: Vec<Terminal>,
    devices: Devices,
    /// The names of nets from texts that make no terminal.
    label_names: Vec<NetName>,
    /// The names of nets from the LVS database.
    lvs_names: Vec<NetName>,
}

/// Places all terminals, and joins the islands that vias, terminals and devices connect.
fn connect(
    traced: &TracedMetal,
    sources: TerminalSources,
    cells: &mut BlackBoxes,
    warnings: &mut Vec<Warning>,
) -> Result<Connections> {
    let TracedMetal {
        layout,
        stack,
        finder,
        vias,
    } = *traced;
    let contacts = cells.routing_contacts(finder, sources.rails, layout.unit);
    cells.check_contacts(&contacts, layout, warnings)?;

    let mut groups = vias::joined_islands(vias, finder.islands.len());
    let locator = SiteLocator::new(layout, stack, finder);
    let (mut terminals, label_names) = labels::place_ports(
        &locator,
        sources.pins,
        sources.required_names,
        &mut groups,
        warnings,
    )?;
    cells.add_terminals(&contacts, finder, stack, layout.unit, &mut terminals);
    for terminal in &terminals {
        for site in &terminal.sites {
            groups.join(terminal.sites[0].island, site.island);
        }
    }

    // The terminals of devices do not count, but an LVS database that does not match is the error
    // to report first.
    let has_no_terminals = terminals.is_empty();
    let (devices, lvs_names) = match sources.device_import {
        Some(import) => devices::place(import, traced, &mut groups, &mut terminals, warnings)?,
        None => Default::default(),
    };
    if has_no_terminals {
        return Err(missing_terminal::error(&locator, None, Vec::new()));
    }

    Ok(Connections {
        groups,
        terminals,
        devices,
        label_names,
        lvs_names,
    })
}

impl Connections {
    /// Makes a named net of each group, and records it in its islands and terminals. `unit` is the
    /// grid step in µm.
    fn into_nets(
        mut self,
        mut islands: Vec<Island>,
        vias: Vec<ViaArray>,
        cells: BlackBoxes,
        unit: f64,
    ) -> Nets {
        let (net_of_island, net_count) = self.groups.numbered();
        for (island, &net) in islands.iter_mut().zip(&net_of_island) {
            island.net = net;
        }

        let mut nets: Vec<Net> = (0..net_count).map(|_| Net::default()).collect();
        for (index, terminal) in self.terminals.iter_mut().enumerate() {
            terminal.net = net_of_island[terminal.sites[0].island];
            let net = &mut nets[terminal.net];
            net.terminals.push(index);
            if let Some([instance, pin]) = terminal.cell_pin {
                net.on_cells = true;
                net.supply |= cells.master(instance as usize).pins[pin as usize].supply;
            }
        }

        // A net keeps the first name that it is offered: that of a label, a port, or LVS.
        for label in &self.label_names {
            offer_name(&mut nets[net_of_island[label.island]], &label.name);
        }
        for port in self.terminals.iter().take_while(|port| port.is_port()) {
            offer_name(&mut nets[port.net], &port.name);
        }
        for lvs in &self.lvs_names {
            offer_name(&mut nets[net_of_island[lvs.island]], &lvs.name);
        }
        generate_missing_names(&mut nets);

        Nets {
            unit,
            islands,
            vias,
            terminals: self.terminals,
            nets,
            cells,
            devices: self.devices,
        }
    }
}

/// Gives a net a name from the user's files, unless it has one already.
fn offer_name(net: &mut Net, name: &str) {
    if !net.labelled {
        net.name = name.to_owned();
        net.labelled = true;
    }
}

/// Names each net that has no name after its position among all nets, counted from one.
fn generate_missing_names(nets: &mut [Net]) {
    for (net, number) in nets.iter_mut().zip(1..) {
        if !net.labelled {
            // Synthesis calls nets `net1` and so on, and a timer would take a net between cells for
            // one of those.
            let prefix = if net.on_cells { "unnamed" } else { "net" };
            net.name = format!("{prefix}{number}");
        }
    }
}

/// A warning if some supply nets reach no port.
///
/// A block with no supply port at all is fed from outside in some other way. There, only supply
/// metal without any terminal is reported.
fn open_supplies_warning(nets: &Nets) -> Option<Warning> {
    let port_count = nets.ports().len();
    // A net's terminals are in ascending order, and ports have the lowest indices.
    let has_port = |net: &Net| net.terminals.first().is_some_and(|&k| k < port_count);
    let has_supply_port = nets.nets.iter().any(|net| net.supply && has_port(net));
    let is_open =
        |net: &Net| net.supply && !has_port(net) && (has_supply_port || net.terminals.is_empty());
    let first_island = nets
        .islands
        .iter()
        .find(|island| is_open(&nets.nets[island.net]))?;

    let open_nets = nets.nets.iter().filter(|net| is_open(net));
    let names = open_nets.map(|net| match net.terminals.first() {
        Some(&terminal) => &nets.terminals[terminal].name,
        None => &net.name,
    });
    let names = listed(names, 6);
    let message = format!("these parts of supplies reach no port, and float in the deck: {names}");
    let place = first_island.polygon.rings[0][0];
    Some(Warning::new(WarningCode::SupplyOpen, message).at(place.into()))
}

/// The error for a layout without metal. The usual cause is the wrong stack, so the message names
/// the built-in stacks that would fit.
fn no_metal_error(layout: &FlatLayout, stack: &Stack) -> Error {
    let mut message = if layout.shapes.is_empty() {
        format!("cell {} holds no shapes", layout.top)
    } else {
        format!(
            "no shape of cell {} is on a conductor of stack {}: the cell has layers {}, and the \
             stack draws metal on {}",
            layout.top,
            stack.name,
            listed(layout.shapes.keys(), 12),
            listed(metal_layers(stack), 12)
        )
    };

    let has_metal_in =
        |other: Stack| metal_layers(&other).any(|layer| layout.shapes.contains_key(layer));
    let fitting_stacks: Vec<&str> = Stack::built_in_names()
        .into_iter()
        .filter(|name| Stack::load(name).is_ok_and(has_metal_in))
        .collect();
    if !fitting_stacks.is_empty() {
        message += &format!(
            "; built-in stacks with metal on the cell's layers: {}",
            fitting_stacks.join(", ")
        );
    }

    Error::Layout {
        path: layout.path.clone(),
        message,
    }
}

/// The GDS layers on which the conductors of a stack are drawn.
fn metal_layers(stack: &Stack) -> impl Iterator<Item = &LayerId> {
    stack
        .conductors
        .iter()
        .flat_map(|conductor| &conductor.drawing)
}
