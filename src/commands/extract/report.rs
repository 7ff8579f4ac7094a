//! What an extraction found, as plain data.

use serde::Serialize;

use crate::circuit::{GROUND, dc};
use crate::commands::options::{Capacitance, Model, Options, SubstrateModel};
use crate::commands::pipeline::deck::Parasitics;
use crate::error::{Result, Warning};
use crate::formats::spice::SpiceNames;
use crate::mesh::Mesh;
use crate::mesh::accuracy::Accuracy;
use crate::nets::Nets;
use crate::stack::Stack;

/// A net with more terminals than this has paths from its first to this many others.
const MAX_PATHS: usize = 16;

/// The summary of an extraction.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The cell that was extracted.
    pub cell: String,
    /// The name of the deck's subcircuit.
    pub subcircuit: String,
    /// The name of the stack.
    pub stack: String,
    /// The kinds of element in the deck.
    pub model: Model,
    /// The frequency that the ladders are cut for, and at which R and L are taken.
    pub frequency_hz: f64,
    /// Whether wires have ladders for their skin effect, from DC to that frequency.
    pub skin: bool,
    /// How finely junctions, plates and via arrays were divided.
    pub accuracy: Accuracy,
    /// Where the capacitance comes from.
    pub capacitance: Capacitance,
    /// What lossy silicon is in the deck.
    pub substrate: SubstrateModel,
    /// The window of inductive coupling, if not all pairs are coupled.
    pub window_um: Option<f64>,
    /// How large the mesh and the deck are.
    pub counts: Counts,
    /// The subcircuit's pins, in order. A substrate net that is no terminal follows them.
    pub terminals: Vec<Terminal>,
    /// The nets that have elements or terminals in the deck.
    pub nets: Vec<Net>,
    /// From the first terminal of each net to its others.
    pub paths: Vec<Path>,
    /// What may make the result differ from what is expected.
    pub warnings: Vec<Warning>,
}

/// Sizes of the mesh and the deck.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Straight pieces of current path in the mesh.
    pub segments: usize,
    /// Nodes of the network, without those between a resistor and its inductor.
    pub nodes: usize,
    /// Resistors, without the leaks of floating nets.
    pub resistors: usize,
    /// Inductors.
    pub inductors: usize,
    /// K elements.
    pub couplings: usize,
    /// Capacitors.
    pub capacitors: usize,
    /// Branches of a large layout whose reactance is under a tenth of their resistance, and that have no inductor.
    pub negligible_inductors: usize,
    /// Placed black boxes.
    pub instances: usize,
    /// Devices from an LVS database.
    pub devices: usize,
}

/// A pin of the subcircuit.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Terminal {
    /// The text in the layout, or the name of the [`Pin`](crate::Pin).
    pub name: String,
    /// Its name in the deck.
    pub spice_name: String,
    /// The name of its net.
    pub net: String,
    /// Where it meets metal. Two or more places are joined ideally, outside the layout.
    pub places: Vec<Place>,
}

/// A point on a conductor.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The conductor's name.
    pub layer: String,
    /// x and y.
    pub at_um: [f64; 2],
}

/// Connected metal, and the sums of its elements.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Net {
    /// An inner label, or else its first terminal, or else `net` and a number.
    pub name: String,
    /// What its inner nodes are called in the deck, before a dot and a number.
    pub spice_name: String,
    /// The names of its terminals that are pins of the subcircuit.
    pub terminals: Vec<String>,
    /// The pins of black boxes on it, each as its instance, `/` and its name.
    pub cell_pins: Vec<String>,
    /// The places where devices hang on it. A net with none of these three kinds floats.
    pub device_places: usize,
    /// The sum of its resistors, without those of skin ladders.
    pub resistance_ohm: f64,
    /// How many of its branches have inductance.
    pub inductors: usize,
    /// Its capacitance to the substrate.
    pub ground_capacitance_f: f64,
    /// Its capacitance to other nets.
    pub coupling_capacitance_f: f64,
}

/// The impedance that the deck has between two terminals for a slow current, with all others open.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Path {
    /// The name of the first terminal.
    pub from: String,
    /// The name of the second.
    pub to: String,
    /// The resistance.
    pub resistance_ohm: f64,
    /// The partial inductance, if the deck has any on this net.
    pub inductance_h: Option<f64>,
    /// Whether the net has a plate. A fast current gathers in that, and meets more resistance and less inductance.
    pub through_plate: bool,
}

#[expect(clippy::too_many_arguments, reason = "the report draws on every stage")]
pub(crate) fn build(
    cell: &str,
    stack: &Stack,
    options: &Options,
    nets: &Nets,
    mesh: &Mesh,
    parasitics: &Parasitics,
    names: &SpiceNames,
    warnings: Vec<Warning>,
) -> Result<Report> {
    let network = &parasitics.network;
    let name = |terminal: usize| nets.terminals[terminal].name.clone();
    let present = |&terminal: &usize| network.terminals[terminal] != GROUND;
    let ports = |net: &crate::nets::Net| {
        net.terminals
            .partition_point(|&terminal| terminal < nets.ports().len())
    };
    let wiring = |net: &crate::nets::Net| {
        net.terminals
            .partition_point(|&terminal| !nets.terminals[terminal].on_device)
    };
    let net = |(net, spice_name): (&crate::nets::Net, &String)| Net {
        name: net.name.clone(),
        spice_name: spice_name.clone(),
        terminals: net.terminals[..ports(net)]
            .iter()
            .map(|&terminal| name(terminal))
            .collect(),
        cell_pins: net.terminals[ports(net)..wiring(net)]
            .iter()
            .map(|&terminal| name(terminal))
            .collect(),
        device_places: net.terminals.len() - wiring(net),
        resistance_ohm: 0.0,
        inductors: 0,
        ground_capacitance_f: 0.0,
        coupling_capacitance_f: 0.0,
    };
    let mut totals: Vec<Net> = nets.nets.iter().zip(&names.nets).map(net).collect();
    let net_of = |node: u32| {
        network
            .node_nets
            .get(node as usize)
            .map(|&net| net as usize)
    };
    for branch in &network.branches {
        let net = &mut totals[network.node_nets[branch.nodes[0] as usize] as usize];
        net.resistance_ohm += branch.resistance;
        net.inductors += usize::from(branch.inductance > 0.0);
    }
    for capacitor in &network.capacitors {
        match capacitor.nodes.map(net_of) {
            [Some(a), None] => totals[a].ground_capacitance_f += capacitor.capacitance,
            [Some(a), Some(b)] if a != b => [a, b]
                .into_iter()
                .for_each(|net| totals[net].coupling_capacitance_f += capacitor.capacitance),
            _ => {}
        }
    }
    let mut in_deck = vec![false; totals.len()];
    network
        .node_nets
        .iter()
        .for_each(|&net| in_deck[net as usize] = parasitics.kept[net as usize]);

    let from_first = |net: &crate::nets::Net| {
        net.terminals[..ports(net)]
            .iter()
            .skip(1)
            .take(MAX_PATHS)
            .map(|&to| [net.terminals[0], to])
            .collect::<Vec<_>>()
    };
    let mut pairs: Vec<[usize; 2]> = nets
        .nets
        .iter()
        .flat_map(from_first)
        .filter(|pair| parasitics.kept[nets.terminals[pair[0]].net])
        .collect();
    pairs.sort_unstable();
    let values = dc::paths(
        network,
        &pairs
            .iter()
            .map(|pair| pair.map(|terminal| network.terminals[terminal]))
            .collect::<Vec<_>>(),
    )?;
    let plates = mesh
        .segments
        .iter()
        .filter(|segment| segment.kind.is_plate());
    let plated: rustc_hash::FxHashSet<u32> = plates
        .map(|segment| mesh.node_nets[segment.nodes[0] as usize])
        .collect();
    let path = |(&[from, to], (resistance_ohm, inductance)): (&[usize; 2], (f64, f64))| Path {
        from: name(from),
        to: name(to),
        resistance_ohm,
        inductance_h: (inductance > 0.0).then_some(inductance),
        through_plate: plated.contains(&(nets.terminals[from].net as u32)),
    };

    let terminal = |k: usize| {
        let place = |site: &crate::nets::Site| Place {
            layer: stack.conductors[nets.islands[site.island].conductor]
                .name
                .clone(),
            at_um: [site.at.x, site.at.y].map(|value| (value * 1e6).round() / 1e6),
        };
        let mut places: Vec<Place> = nets.terminals[k].sites.iter().map(place).collect();
        places.dedup();
        Terminal {
            name: name(k),
            spice_name: names.terminals[k].clone(),
            net: nets.nets[nets.terminals[k].net].name.clone(),
            places,
        }
    };
    Ok(Report {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        cell: cell.into(),
        subcircuit: names.subcircuit.clone(),
        stack: stack.name.clone(),
        model: options.model,
        frequency_hz: options.frequency,
        skin: options.skin,
        accuracy: options.accuracy,
        capacitance: if options.uses_field() {
            Capacitance::Field
        } else {
            Capacitance::Fast
        },
        substrate: options.substrate,
        window_um: parasitics.window,
        counts: Counts {
            segments: mesh.segments.len(),
            nodes: network.node_nets.len(),
            resistors: network
                .branches
                .iter()
                .filter(|branch| branch.resistance > 0.0)
                .count()
                + network.rungs.len(),
            inductors: network
                .branches
                .iter()
                .filter(|branch| branch.inductance > 0.0)
                .count()
                + network.rungs.len(),
            couplings: network.couplings.len(),
            capacitors: network.capacitors.len(),
            negligible_inductors: parasitics.negligible,
            instances: nets.cells.instances.len(),
            devices: nets.devices.all.len(),
        },
        terminals: (0..nets.ports().len())
            .filter(present)
            .map(terminal)
            .collect(),
        nets: totals
            .into_iter()
            .zip(in_deck)
            .filter_map(|(net, in_deck)| in_deck.then_some(net))
            .collect(),
        paths: pairs.iter().zip(values).map(path).collect(),
        warnings,
    })
}
