//! Writes a SPICE subcircuit: its pins, its instances and its parasitic elements.
//!
//! | element | stands for |
//! |---|---|
//! | `R7`, `L7` | the resistance and inductance of branch 7, in series |
//! | `R7_1`, `L7_1` | the first rung of that branch's skin-effect ladder, in parallel |
//! | `K1` | a mutual inductance, as a coupling factor |
//! | `C1` | a capacitor |
//! | `Rsubstrate1` | the resistance from a node of the substrate to ground |
//! | `G1` | a voltage-controlled current source of a compact model |
//! | `Rleak1` | a DC path to ground for a floating net |
//!
//! A node at a top-level terminal has the name of that pin. Every other node of a net is an *inner
//! node*, named after the net and numbered from 1, as in `clk.3`.
//!
//! A *skin-effect ladder* is a series of *rungs*, each a resistor in parallel with an inductor,
//! that makes a branch follow the skin effect. A *compact model* is a small network that reproduces
//! a frequency sweep. The *instances* are the placed cells and devices that the subcircuit calls.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::instances::Instances;
use super::names::{PINS_PER_LINE, SpiceNames, SpiceNode};
use crate::circuit::passivity::DECIMALS;
use crate::circuit::{GROUND, Network};
use crate::formats::{quoted, write_comment, write_in_parallel};

/// The resistance to ground that gives a floating net an operating point. Beside 1 fF it matters
/// only below 20 kHz, and a larger one would be lost in the rounding of the net's conductances.
const LEAK_OHM: f64 = 1e10;

/// The number of lines that a thread formats at a time.
const LINES_PER_TASK: usize = 2048;

/// Writes `network` and the `instances` on it as one subcircuit, after the comment `heading`.
///
/// The first terminals of the network are those in `names`, and become the subcircuit's pins. The
/// remaining terminals are the pins of the instances.
pub(crate) fn write(
    out: &mut impl Write,
    network: &Network,
    names: &SpiceNames,
    instances: &Instances,
    heading: &str,
) -> io::Result<()> {
    let mut inner_nodes = InnerNodes {
        net_names: &names.nets,
        counts: vec![0; names.nets.len()],
    };
    let writer = SubcircuitWriter::new(network, names, &mut inner_nodes);

    write_comment(out, "*", heading)?;
    writer.write_renamed_pins(out)?;
    writer.write_subckt_line(out)?;
    instances.write(out, network, names, &|node| writer.node_name(node))?;
    writer.write_branches(out, &mut inner_nodes)?;
    writer.write_couplings(out)?;
    writer.write_capacitors(out)?;
    writer.write_substrate(out)?;
    writer.write_controlled_sources(out)?;
    writer.write_leaks(out, instances)?;
    writeln!(out, ".ends {}", names.subcircuit)
}

/// Hands out the names of inner nodes.
struct InnerNodes<'a> {
    net_names: &'a [String],
    /// For each net, the number of names handed out.
    counts: Vec<u32>,
}

impl<'a> InnerNodes<'a> {
    /// The next unused name on `net`.
    fn next_on(&mut self, net: u32) -> SpiceNode<'a> {
        let net = net as usize;
        self.counts[net] += 1;
        SpiceNode {
            stem: &self.net_names[net],
            number: Some(self.counts[net]),
        }
    }
}

/// A network whose nodes have been named.
struct SubcircuitWriter<'a> {
    network: &'a Network,
    names: &'a SpiceNames,
    /// The name of each node that lies on a net.
    node_names: Vec<SpiceNode<'a>>,
}

/// The node and name of each top-level terminal. One that is not in the network has `GROUND` as its
/// node, and is skipped.
fn pins<'a>(
    network: &'a Network,
    names: &'a SpiceNames,
) -> impl Iterator<Item = (u32, &'a String)> {
    let nodes = network.terminals.iter().copied();
    nodes
        .zip(&names.terminals)
        .filter(|&(node, _)| node != GROUND)
}

impl<'a> SubcircuitWriter<'a> {
    /// Names each node of `network` after its pin, or else as the next of the `inner_nodes`.
    fn new(network: &'a Network, names: &'a SpiceNames, inner_nodes: &mut InnerNodes<'a>) -> Self {
        let mut pin_names: Vec<Option<SpiceNode>> = vec![None; network.node_nets.len()];
        for (node, name) in pins(network, names) {
            pin_names[node as usize] = Some(SpiceNode {
                stem: name,
                number: None,
            });
        }
        let node_names = pin_names
            .into_iter()
            .zip(&network.node_nets)
            .map(|(pin, &net)| pin.unwrap_or_else(|| inner_nodes.next_on(net)))
            .collect();
        Self {
            network,
            names,
            node_names,
        }
    }

    /// The name of any node: one on a net, ground, or one of the substrate. The substrate's nodes
    /// are numbered on from those of the nets, and are named `substrate.n.1` and so on.
    fn node_name(&self, node: u32) -> SpiceNode<'a> {
        match self.node_names.get(node as usize) {
            Some(&name) => name,
            None if node == GROUND => SpiceNode {
                stem: &self.names.ground,
                number: None,
            },
            None => SpiceNode {
                stem: "substrate.n",
                number: Some(node + 1 - self.node_names.len() as u32),
            },
        }
    }

    /// Writes a comment with the user's name for each pin that had to be renamed.
    fn write_renamed_pins(&self, out: &mut impl Write) -> io::Result<()> {
        let names = self.names.terminals.iter();
        let names_and_originals = names.zip(&self.names.original_terminals);
        for ((name, original), &node) in names_and_originals.zip(&self.network.terminals) {
            if node != GROUND && name != original {
                writeln!(out, "* Pin {name} is {}", quoted(original))?;
            }
        }
        Ok(())
    }

    /// Writes the `.subckt` line. Its pins are the top-level terminals, then the substrate if that
    /// is neither node 0 nor a terminal, and then the top-level nets that have no metal.
    fn write_subckt_line(&self, out: &mut impl Write) -> io::Result<()> {
        let names = self.names;
        let mut pin_names: Vec<&String> = pins(self.network, names).map(|(_, name)| name).collect();
        if names.ground != "0" && !pin_names.contains(&&names.ground) {
            pin_names.push(&names.ground);
        }
        for net in &names.ideal_nets {
            if net.is_extra_pin {
                pin_names.push(&net.node);
            }
        }

        write!(out, ".subckt {}", names.subcircuit)?;
        for (position, name) in pin_names.into_iter().enumerate() {
            if position > 0 && position % PINS_PER_LINE == 0 {
                write!(out, "\n+")?;
            }
            write!(out, " {name}")?;
        }
        writeln!(out)
    }

    /// Writes each branch as a chain: the rungs of its ladder, its resistor and its inductor. The
    /// nodes between them are new `inner_nodes`. A resistor or inductor of zero is left out.
    fn write_branches(
        &self,
        out: &mut impl Write,
        inner_nodes: &mut InnerNodes<'a>,
    ) -> io::Result<()> {
        let network = self.network;
        // Resistors must cancel with any controlled sources to block DC, which takes more digits.
        let digits = if network.sources.is_empty() { 6 } else { 14 };

        // The rungs are sorted by their branch. They count branches from 0, and the names from 1.
        let mut rungs = network.rungs.iter().peekable();
        for (branch, number) in network.branches.iter().zip(1u32..) {
            let [mut from, to] = branch.nodes.map(|node| self.node_name(node));
            let mut new_node = || inner_nodes.next_on(network.node_nets[branch.nodes[0] as usize]);

            let mut step = 0;
            while let Some(rung) = rungs.next_if(|rung| rung.branch + 1 == number) {
                step += 1;
                let next = new_node();
                writeln!(
                    out,
                    "R{number}_{step} {from} {next} {:.6e}",
                    rung.resistance
                )?;
                writeln!(
                    out,
                    "L{number}_{step} {from} {next} {:.6e}",
                    rung.inductance
                )?;
                from = next;
            }

            let has_inductor = branch.inductance > 0.0;
            if branch.resistance > 0.0 {
                let next = if has_inductor { new_node() } else { to };
                writeln!(
                    out,
                    "R{number} {from} {next} {:.digits$e}",
                    branch.resistance
                )?;
                from = next;
            }
            if has_inductor {
                writeln!(out, "L{number} {from} {to} {:.8e}", branch.inductance)?;
            }
        }
        Ok(())
    }

    /// Writes the `K` lines. Their factors have the number of decimals for which the deck was
    /// checked to be passive.
    fn write_couplings(&self, out: &mut impl Write) -> io::Result<()> {
        let couplings = &self.network.couplings;
        write_in_parallel(out, couplings.len(), LINES_PER_TASK, |k, text| {
            let [a, b] = couplings[k].branches;
            let factor = couplings[k].factor;
            writeln!(text, "K{} L{} L{} {factor:.DECIMALS$}", k + 1, a + 1, b + 1)
        })
    }

    fn write_capacitors(&self, out: &mut impl Write) -> io::Result<()> {
        let capacitors = &self.network.capacitors;
        write_in_parallel(out, capacitors.len(), LINES_PER_TASK, |k, text| {
            let [a, b] = capacitors[k].nodes.map(|node| self.node_name(node));
            let capacitance = capacitors[k].capacitance;
            writeln!(text, "C{} {a} {b} {capacitance:.5e}", k + 1)
        })
    }

    /// Writes the resistor from each node of the substrate to ground.
    fn write_substrate(&self, out: &mut impl Write) -> io::Result<()> {
        let ground = &self.names.ground;
        let first_node = self.node_names.len() as u32;
        for (resistance, number) in self.network.substrate.iter().zip(1u32..) {
            let node = self.node_name(first_node + number - 1);
            writeln!(out, "Rsubstrate{number} {node} {ground} {resistance:.6e}")?;
        }
        Ok(())
    }

    /// Writes the `G` lines. Each draws a current from one node to ground, in proportion to the
    /// potential of another node.
    fn write_controlled_sources(&self, out: &mut impl Write) -> io::Result<()> {
        let ground = &self.names.ground;
        for (source, number) in self.network.sources.iter().zip(1u32..) {
            let [from, control] = source.nodes.map(|node| self.node_name(node));
            let siemens = source.siemens;
            writeln!(
                out,
                "G{number} {from} {ground} {control} {ground} {siemens:.14e}"
            )?;
        }
        Ok(())
    }

    /// Writes a resistor of [`LEAK_OHM`] from the first node of each floating net to ground. A net
    /// floats if it has no terminal and no device on it.
    fn write_leaks(&self, out: &mut impl Write, instances: &Instances) -> io::Result<()> {
        let network = self.network;
        let terminals = network.terminals.iter().copied();
        let terminal_nodes = terminals.filter(|&node| node != GROUND);
        let device_nodes = instances
            .devices
            .iter()
            .flat_map(|device| &device.nodes)
            .filter_map(|node| node.of_network());

        let mut is_tied = vec![false; self.names.nets.len()];
        for node in terminal_nodes.chain(device_nodes) {
            is_tied[network.node_nets[node as usize] as usize] = true;
        }

        let ground = &self.names.ground;
        let mut number = 0;
        for (&net, node) in network.node_nets.iter().zip(&self.node_names) {
            if !is_tied[net as usize] {
                // The net's other nodes need no further leak.
                is_tied[net as usize] = true;
                number += 1;
                writeln!(out, "Rleak{number} {node} {ground} {LEAK_OHM:e}")?;
            }
        }
        Ok(())
    }
}
