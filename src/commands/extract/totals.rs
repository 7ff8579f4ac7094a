//! Sums up an extracted network for its [`Report`].
//!
//! Besides counts and totals, the report lists *paths*: the DC resistance and inductance from the
//! first top-level terminal of each net to its others. A net with terminals A, B and C has the
//! paths A to B and A to C.
//!
//! The *deck* is the SPICE subcircuit that holds the network. A *black box* is a placed cell whose
//! inside is not extracted, and a *plate* is wide metal in which current flows in both directions.
//! The top-level terminals, which `Nets::ports` gives, come first among all terminals.

use rustc_hash::FxHashSet;

use super::report::{Counts, Net, Path, Place, Report, Terminal};
use crate::circuit::{GROUND, Network, dc};
use crate::commands::options::{Capacitance, Options};
use crate::commands::pipeline::deck::Parasitics;
use crate::error::{Result, Warning};
use crate::formats::spice::SpiceNames;
use crate::mesh::Mesh;
use crate::nets::{self, Nets};
use crate::stack::Stack;

/// The largest number of paths that are listed for one net.
const MAX_PATHS: usize = 16;

/// The results of all stages of an extraction, from which its report is built.
pub(super) struct ReportBuilder<'a> {
    pub cell: &'a str,
    pub stack: &'a Stack,
    pub options: &'a Options,
    pub nets: &'a Nets,
    pub mesh: &'a Mesh,
    pub parasitics: &'a Parasitics,
    /// The network that the deck holds. It differs from that of `parasitics` if devices are
    /// attached.
    pub network: &'a Network,
    pub names: &'a SpiceNames,
}

impl ReportBuilder<'_> {
    /// Builds the report. This solves the network at DC for the paths, and fails only if that does.
    pub fn build(&self, warnings: Vec<Warning>) -> Result<Report> {
        let options = self.options;
        let capacitance = if options.uses_bem() {
            Capacitance::Field
        } else {
            Capacitance::Fast
        };
        // A terminal that is not in the network has `GROUND` as its node, and is no pin.
        let terminals = (0..self.nets.ports().len())
            .filter(|&terminal| self.network.terminals[terminal] != GROUND)
            .map(|terminal| self.terminal(terminal))
            .collect();

        Ok(Report {
            format: 1,
            version: env!("CARGO_PKG_VERSION"),
            cell: self.cell.into(),
            subcircuit: self.names.subcircuit.clone(),
            stack: self.stack.name.clone(),
            model: options.model,
            frequency_hz: options.frequency,
            skin: options.skin,
            accuracy: options.accuracy,
            capacitance,
            substrate: options.substrate,
            window_um: self.parasitics.window,
            counts: self.counts(),
            terminals,
            nets: self.nets_in_deck(),
            paths: self.paths()?,
            warnings,
        })
    }

    fn counts(&self) -> Counts {
        let network = self.network;
        let branches = || network.branches.iter();
        let resistors = branches().filter(|branch| branch.resistance > 0.0).count();
        let inductors = branches().filter(|branch| branch.inductance > 0.0).count();
        // Each rung of a skin-effect ladder is one more resistor and one more inductor.
        let rungs = network.rungs.len();

        Counts {
            segments: self.mesh.segments.len(),
            nodes: network.node_nets.len(),
            resistors: resistors + rungs,
            inductors: inductors + rungs,
            couplings: network.couplings.len(),
            capacitors: network.capacitors.len(),
            negligible_inductors: self.parasitics.negligible,
            instances: self.nets.cells.instances.len(),
            devices: self.nets.devices.all.len(),
        }
    }

    /// The entry of a top-level terminal, with its positions rounded to 10⁻⁶ µm.
    fn terminal(&self, index: usize) -> Terminal {
        let terminal = &self.nets.terminals[index];
        // A site is a point at which the terminal meets an island, a connected piece of one layer.
        let mut places = Vec::new();
        for site in &terminal.sites {
            let conductor = self.nets.islands[site.island].conductor;
            places.push(Place {
                layer: self.stack.conductors[conductor].name.clone(),
                at_um: [site.at.x, site.at.y].map(|value| (value * 1e6).round() / 1e6),
            });
        }
        places.dedup();

        Terminal {
            name: terminal.name.clone(),
            spice_name: self.names.terminals[index].clone(),
            net: self.nets.nets[terminal.net].name.clone(),
            places,
        }
    }

    /// The entries of the nets that have parasitics and at least one node in the network.
    fn nets_in_deck(&self) -> Vec<Net> {
        let totals = self.net_totals();
        let mut in_deck = vec![false; totals.len()];
        for &net in &self.network.node_nets {
            in_deck[net as usize] = self.parasitics.kept[net as usize];
        }
        totals
            .into_iter()
            .zip(in_deck)
            .filter_map(|(net, in_deck)| in_deck.then_some(net))
            .collect()
    }

    /// The entry of every net, with the sums of its elements.
    fn net_totals(&self) -> Vec<Net> {
        let network = self.network;
        let named_nets = self.nets.nets.iter().zip(&self.names.nets);
        let mut totals: Vec<Net> = named_nets
            .map(|(net, spice_name)| self.net_without_elements(net, spice_name))
            .collect();

        for branch in &network.branches {
            let net = network.node_nets[branch.nodes[0] as usize] as usize;
            totals[net].resistance_ohm += branch.resistance;
            if branch.inductance > 0.0 {
                totals[net].inductors += 1;
            }
        }

        // Ground and the nodes of the substrate are on no net.
        let net_of = |node: u32| {
            network
                .node_nets
                .get(node as usize)
                .map(|&net| net as usize)
        };
        for capacitor in &network.capacitors {
            match capacitor.nodes.map(net_of) {
                [Some(net), None] => totals[net].ground_capacitance_f += capacitor.capacitance,
                [Some(net), Some(other)] if net != other => {
                    totals[net].coupling_capacitance_f += capacitor.capacitance;
                    totals[other].coupling_capacitance_f += capacitor.capacitance;
                }
                // Capacitance within one net counts for neither total.
                _ => {}
            }
        }
        totals
    }

    /// The entry of a net with its names and terminals, and with all sums at zero.
    fn net_without_elements(&self, net: &nets::Net, spice_name: &str) -> Net {
        // A net lists its top-level terminals, then the pins of black boxes, then those of devices.
        let top_level = self.top_level_terminals(net);
        let first_on_device = net
            .terminals
            .partition_point(|&terminal| !self.nets.terminals[terminal].on_device);
        let cell_pins = &net.terminals[top_level.len()..first_on_device];
        let name_of = |&terminal: &usize| self.nets.terminals[terminal].name.clone();

        Net {
            name: net.name.clone(),
            spice_name: spice_name.into(),
            terminals: top_level.iter().map(name_of).collect(),
            cell_pins: cell_pins.iter().map(name_of).collect(),
            device_places: net.terminals.len() - first_on_device,
            resistance_ohm: 0.0,
            inductors: 0,
            ground_capacitance_f: 0.0,
            coupling_capacitance_f: 0.0,
        }
    }

    /// The terminals of a net that are pins of the top cell.
    fn top_level_terminals<'n>(&self, net: &'n nets::Net) -> &'n [usize] {
        let count = net
            .terminals
            .partition_point(|&terminal| terminal < self.nets.ports().len());
        &net.terminals[..count]
    }

    /// The two terminals of each path, sorted. Nets without parasitics have no paths.
    fn path_ends(&self) -> Vec<[usize; 2]> {
        let mut ends = Vec::new();
        for net in &self.nets.nets {
            if let [from, others @ ..] = self.top_level_terminals(net)
                && self.parasitics.kept[self.nets.terminals[*from].net]
            {
                ends.extend(others.iter().take(MAX_PATHS).map(|&to| [*from, to]));
            }
        }
        ends.sort_unstable();
        ends
    }

    /// Solves the resistance and inductance of each path at DC.
    fn paths(&self) -> Result<Vec<Path>> {
        let ends = self.path_ends();
        let node_of = |terminal: usize| self.network.terminals[terminal];
        let nodes: Vec<[u32; 2]> = ends.iter().map(|pair| pair.map(node_of)).collect();
        let solutions = dc::paths(self.network, &nodes)?;

        let nets_with_plates: FxHashSet<u32> = self
            .mesh
            .segments
            .iter()
            .filter(|segment| segment.kind.is_plate())
            .map(|segment| self.mesh.node_nets[segment.nodes[0] as usize])
            .collect();

        let mut paths = Vec::new();
        for (pair, (resistance_ohm, inductance)) in ends.into_iter().zip(solutions) {
            let [from, to] = pair.map(|terminal| &self.nets.terminals[terminal]);
            paths.push(Path {
                from: from.name.clone(),
                to: to.name.clone(),
                resistance_ohm,
                inductance_h: (inductance > 0.0).then_some(inductance),
                through_plate: nets_with_plates.contains(&(from.net as u32)),
            });
        }
        Ok(paths)
    }
}
