//! Writes the sections of a SPEF file: the header, the top-level pins, and each net's parasitics.
//!
//! Nets are formatted in parallel. A net that is not written cannot be coupled to, so capacitance
//! to it is moved to ground. If that net is *floating* metal, such as fill, the capacitance is also
//! reduced, because the metal partly follows the voltage of the net that couples to it.
//!
//! A *terminal* is a top-level pin or a pin of a cell instance. A *branch* is a resistor in series
//! with an inductor. `SHORT_OHM` is the tiny resistance that stands for a short circuit, and no
//! branch is written with less.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::naming::SpefNames;
use super::syntax::{SixDigits, SpefNode, direction_letter};
use crate::circuit::{Capacitor, GROUND, Network, SHORT_OHM};
use crate::formats::write_in_parallel;
use crate::nets::Nets;
use crate::support::adjacency::AdjacencyLists;

/// The file gives capacitances in fF.
const FEMTOFARADS_PER_FARAD: f64 = 1e15;

/// The number of nets that a thread formats at a time.
const NETS_PER_TASK: usize = 32;

/// All that goes into a SPEF file.
pub(crate) struct SpefInput<'a> {
    /// The name of the top cell.
    pub design: &'a str,
    pub network: &'a Network,
    pub nets: &'a Nets,
    /// For each net, whether it is written.
    pub written: &'a [bool],
    /// Whether self inductances are written. SPEF has no place for mutual ones.
    pub inductance: bool,
}

/// Writes a whole SPEF file, whose header names this `version` of rlck.
pub(crate) fn write(out: &mut impl Write, input: &SpefInput, version: &str) -> io::Result<()> {
    let writer = NetWriter::new(input);
    write_header(out, input.design, version)?;
    writer.names.write_name_map(out)?;
    write_ports(out, input, &writer.names)?;
    write_in_parallel(out, input.nets.nets.len(), NETS_PER_TASK, |net, text| {
        if input.written[net] {
            writer.write_net(net, text)
        } else {
            Ok(())
        }
    })
}

/// Writes everything up to and including the `*NAME_MAP` line.
fn write_header(out: &mut impl Write, design: &str, version: &str) -> io::Result<()> {
    let needs_replacing = |c: char| !c.is_ascii_graphic() || c == '"' || c == '\\';
    let design = design.replace(needs_replacing, "_");

    // The date stays empty, so that the same input gives the same bytes.
    write!(
        out,
        "*SPEF \"IEEE 1481-1999\"\n\
         *DESIGN \"{design}\"\n\
         *DATE \"\"\n\
         *VENDOR \"rlck\"\n\
         *PROGRAM \"rlck\"\n\
         *VERSION \"{version}\"\n\
         *DESIGN_FLOW \"NAME_SCOPE LOCAL\" \"PIN_CAP NONE\"\n\
         *DIVIDER /\n\
         *DELIMITER :\n\
         *BUS_DELIMITER []\n\
         *T_UNIT 1 NS\n\
         *C_UNIT 1 FF\n\
         *R_UNIT 1 OHM\n\
         *L_UNIT 1 HENRY\n\
         \n\
         *NAME_MAP\n"
    )
}

/// Writes the `*PORTS` section with the top-level pins of written nets, or nothing if there are
/// none.
fn write_ports(out: &mut impl Write, input: &SpefInput, names: &SpefNames) -> io::Result<()> {
    let mut heading = "\n*PORTS\n";
    for (terminal, port) in input.nets.ports().iter().enumerate() {
        if input.written[port.net] {
            let name = names.terminal(terminal);
            writeln!(out, "{heading}{name} {}", direction_letter(port.direction))?;
            heading = "";
        }
    }
    Ok(())
}

/// A resistor in Ω or an inductor in H, between two named nodes.
struct SeriesElement<'a> {
    from: SpefNode<'a>,
    to: SpefNode<'a>,
    value: f64,
}

/// The tables from which the section of any net can be written independently.
struct NetWriter<'a> {
    input: &'a SpefInput<'a>,
    names: SpefNames<'a>,
    /// The indices of the branches of each net.
    branches: AdjacencyLists,
    /// The indices of the capacitors from each net to ground or to another net.
    capacitors: AdjacencyLists,
    /// The sum of those capacitors for each net, in F.
    total_capacitances: Vec<f64>,
}

impl<'a> NetWriter<'a> {
    /// Names the nodes of the network, and sorts its elements by net.
    fn new(input: &'a SpefInput) -> Self {
        let network = input.network;
        let net_count = input.nets.nets.len();
        let names = SpefNames::new(network, input.nets, input.written);

        let net_of = |node: u32| network.node_nets.get(node as usize).copied();
        // A capacitor within one net is listed under none.
        let nets_of_capacitor = |k: usize| {
            let [a, b] = network.capacitors[k].nodes.map(net_of);
            [a, b].into_iter().flatten().filter(move |_| a != b)
        };
        let net_of_branch = |k: usize| net_of(network.branches[k].nodes[0]);

        let mut total_capacitances = vec![0.0; net_count];
        for (k, capacitor) in network.capacitors.iter().enumerate() {
            for net in nets_of_capacitor(k) {
                total_capacitances[net as usize] += capacitor.capacitance;
            }
        }
        let (branches, capacitors) = rayon::join(
            || AdjacencyLists::new(net_count, network.branches.len(), net_of_branch),
            || AdjacencyLists::new(net_count, network.capacitors.len(), nets_of_capacitor),
        );

        Self {
            input,
            names,
            branches,
            capacitors,
            total_capacitances,
        }
    }

    /// The net of `node`. `None` for ground. A network with nodes in the substrate is refused
    /// before it reaches this writer.
    fn net_of(&self, node: u32) -> Option<usize> {
        let net = self.input.network.node_nets.get(node as usize)?;
        Some(*net as usize)
    }

    /// The net of `node` if that is floating: it has no terminal, and is not a supply.
    fn floating_net_of(&self, node: u32) -> Option<usize> {
        let nets = &self.input.nets.nets;
        self.net_of(node)
            .filter(|&net| nets[net].terminals.is_empty() && !nets[net].supply)
    }

    /// The capacitors to list under `net`, each with its first node on that net. Those to ground
    /// come first, merged into one for each node. Those to other written nets follow.
    fn capacitors_of(&self, net: usize) -> Vec<Capacitor> {
        let from_this_net = |&k: &u32| {
            let mut capacitor = self.input.network.capacitors[k as usize];
            if self.net_of(capacitor.nodes[0]) != Some(net) {
                capacitor.nodes.reverse();
            }
            capacitor
        };
        let indices = self.capacitors.get(net);
        let mut capacitors: Vec<Capacitor> = indices.iter().map(from_this_net).collect();
        self.ground_unwritten_nets(&mut capacitors);

        // The sort is stable. It makes neighbours of each node's capacitors to ground, for merging.
        capacitors.sort_by_key(|capacitor| match capacitor.nodes {
            [node, GROUND] => node,
            _ => u32::MAX,
        });
        capacitors.dedup_by(|next, kept| {
            let is_parallel = next.nodes == kept.nodes;
            if is_parallel {
                kept.capacitance += next.capacitance;
            }
            is_parallel
        });
        capacitors
    }

    /// Moves the second node of each of one net's `capacitors` to ground, if it lies on a net that
    /// is not written.
    ///
    /// Floating metal forms a capacitive divider. If a fraction f of its capacitance is to this
    /// net, it follows this net's voltage by f, and so only 1 − f of the coupling is charged.
    fn ground_unwritten_nets(&self, capacitors: &mut [Capacitor]) {
        let mut coupled_fractions: FxHashMap<usize, f64> = FxHashMap::default();
        for capacitor in capacitors.iter() {
            if let Some(floating) = self.floating_net_of(capacitor.nodes[1]) {
                let fraction = capacitor.capacitance / self.total_capacitances[floating];
                *coupled_fractions.entry(floating).or_default() += fraction;
            }
        }

        for capacitor in capacitors {
            let far_node = capacitor.nodes[1];
            if self
                .net_of(far_node)
                .is_none_or(|net| self.input.written[net])
            {
                continue;
            }
            if let Some(floating) = self.floating_net_of(far_node) {
                capacitor.capacitance *= (1.0 - coupled_fractions[&floating]).max(0.0);
            }
            capacitor.nodes[1] = GROUND;
        }
    }

    /// Appends the `*D_NET` section of `net` to `text`.
    fn write_net(&self, net: usize, text: &mut String) -> fmt::Result {
        let capacitors = self.capacitors_of(net);
        let total: f64 = capacitors
            .iter()
            .map(|capacitor| capacitor.capacitance)
            .sum();
        writeln!(
            text,
            "\n*D_NET *{} {}\n*CONN",
            self.names.net_number(net),
            SixDigits(total * FEMTOFARADS_PER_FARAD)
        )?;
        self.write_connections(net, text)?;
        self.write_capacitors(&capacitors, text)?;

        let mut resistors = self.terminal_shorts(net);
        let mut inductors = Vec::new();
        self.add_branches(net, &mut resistors, &mut inductors);
        write_series_elements("*RES\n", &resistors, text)?;
        write_series_elements("*INDUC\n", &inductors, text)?;
        text.write_str("*END\n")
    }

    /// Appends a `*P` line for each top-level pin of `net`, and an `*I` line for each cell pin.
    fn write_connections(&self, net: usize, text: &mut String) -> fmt::Result {
        let nets = self.input.nets;
        for &index in &nets.nets[net].terminals {
            let terminal = &nets.terminals[index];
            let name = self.names.terminal(index);
            let direction = direction_letter(terminal.direction);
            match terminal.cell_pin {
                None => writeln!(text, "*P {name} {direction}")?,
                Some([instance, _]) => {
                    let cell = self.names.cell(instance);
                    writeln!(text, "*I {name} {direction} *D {cell}")?;
                }
            }
        }
        Ok(())
    }

    /// Appends the `*CAP` section, or nothing if there are no `capacitors`.
    fn write_capacitors(&self, capacitors: &[Capacitor], text: &mut String) -> fmt::Result {
        if !capacitors.is_empty() {
            text.push_str("*CAP\n");
        }
        for (capacitor, number) in capacitors.iter().zip(1u32..) {
            let [near, far] = capacitor.nodes;
            let near = self.names.node(near);
            let value = SixDigits(capacitor.capacitance * FEMTOFARADS_PER_FARAD);
            if far == GROUND {
                writeln!(text, "{number} {near} {value}")?;
            } else {
                writeln!(text, "{number} {near} {} {value}", self.names.node(far))?;
            }
        }
        Ok(())
    }

    /// A tiny resistor for each terminal of `net` that shares its node with an earlier terminal. In
    /// SPEF every terminal is a node of its own.
    fn terminal_shorts(&self, net: usize) -> Vec<SeriesElement<'_>> {
        let mut shorts = Vec::new();
        for &terminal in &self.input.nets.nets[net].terminals {
            if !self.names.is_first_at_its_node(terminal) {
                shorts.push(SeriesElement {
                    from: self.names.node(self.input.network.terminals[terminal]),
                    to: self.names.terminal(terminal),
                    value: SHORT_OHM,
                });
            }
        }
        shorts
    }

    /// Adds a resistor for each branch of `net`. A branch whose inductance is written also gets an
    /// inductor, with a new inner node between the two. A resistor from a node to itself is left
    /// out.
    fn add_branches<'w>(
        &'w self,
        net: usize,
        resistors: &mut Vec<SeriesElement<'w>>,
        inductors: &mut Vec<SeriesElement<'w>>,
    ) {
        let mut last_inner_node = self.names.inner_node_count(net);
        for &index in self.branches.get(net) {
            let branch = &self.input.network.branches[index as usize];
            let [from, to] = branch.nodes.map(|node| self.names.node(node));
            let resistance = branch.resistance.max(SHORT_OHM);

            if self.input.inductance && branch.inductance > 0.0 {
                last_inner_node += 1;
                let middle = SpefNode::Inner {
                    net: self.names.net_number(net),
                    number: last_inner_node,
                };
                resistors.push(SeriesElement {
                    from,
                    to: middle,
                    value: resistance,
                });
                inductors.push(SeriesElement {
                    from: middle,
                    to,
                    value: branch.inductance,
                });
            } else if branch.nodes[0] != branch.nodes[1] {
                resistors.push(SeriesElement {
                    from,
                    to,
                    value: resistance,
                });
            }
        }
    }
}

/// Appends the `heading` line and the numbered `elements`, or nothing if there are none.
fn write_series_elements(
    heading: &str,
    elements: &[SeriesElement],
    text: &mut String,
) -> fmt::Result {
    if !elements.is_empty() {
        text.push_str(heading);
    }
    for (SeriesElement { from, to, value }, number) in elements.iter().zip(1u32..) {
        writeln!(text, "{number} {from} {to} {}", SixDigits(*value))?;
    }
    Ok(())
}
