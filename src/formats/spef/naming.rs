//! Gives every net, instance and node of a network its name in a SPEF file.
//!
//! The file's *name map* gives numbers from 1 to the nets that are written, then to the instances
//! on them, and then to any top-level pins (*ports*) whose names a timer reads only from that map.
//! The rest of the file refers to them by number, as in `*7`. A node is named after its first
//! terminal. A node without one is an *inner node*, and is numbered from 1 within its net.
//!
//! A *terminal* is a port or a pin of an instance, and the ports come first among them. A *master*
//! is the kind of cell that an instance places. A *timer* is a static timing analyser, which reads
//! the file.

use std::io::{self, Write};

use super::syntax::{SpefNode, escaped, looks_like_number, unique_names};
use crate::circuit::Network;
use crate::nets::Nets;
use crate::nets::masters::Master;

/// What a node of the network is named after.
#[derive(Clone, Copy, PartialEq)]
enum NodeLabel {
    /// The index of the first terminal at the node.
    Terminal(u32),
    /// The number of the node among the inner nodes of its net, from 1.
    Inner(u32),
}

/// The escaped names of a kind of cell and its pins.
struct MasterNames {
    cell: String,
    pins: Vec<String>,
}

/// The SPEF names of everything in one network.
pub(super) struct SpefNames<'a> {
    network: &'a Network,
    nets: &'a Nets,
    /// For each net and then each instance, its number in the name map, or 0 if it is not written.
    map_numbers: Vec<u32>,
    /// For each port, its escaped name or its reference into the name map.
    ports: Vec<String>,
    /// The escaped names of the ports that are in the name map.
    mapped_ports: Vec<String>,
    /// The names of each kind of cell.
    masters: Vec<MasterNames>,
    /// The label of each node.
    node_labels: Vec<NodeLabel>,
    /// The number of inner nodes of each net.
    inner_node_counts: Vec<u32>,
}

impl<'a> SpefNames<'a> {
    /// Names the parts of `network`. `written` says for each net whether it goes into the file.
    pub fn new(network: &'a Network, nets: &'a Nets, written: &[bool]) -> Self {
        let map_numbers = number_nets_and_instances(nets, written);

        // Going backwards leaves each node with the first of its terminals.
        let mut node_labels = vec![NodeLabel::Inner(0); network.node_nets.len()];
        for (k, terminal) in nets.terminals.iter().enumerate().rev() {
            if written[terminal.net] {
                node_labels[network.terminals[k] as usize] = NodeLabel::Terminal(k as u32);
            }
        }
        let mut inner_node_counts = vec![0; nets.nets.len()];
        for (label, &net) in node_labels.iter_mut().zip(&network.node_nets) {
            if let NodeLabel::Inner(number) = label {
                inner_node_counts[net as usize] += 1;
                *number = inner_node_counts[net as usize];
            }
        }

        // The flag says whether a name may be a bit of a bus, as those of nets and pins may.
        let mut ports = unique_names(nets.ports().iter().map(|port| port.name.as_str()), true);
        let mut mapped_ports = Vec::new();
        let first_port_number = 1 + map_numbers.iter().filter(|&&number| number > 0).count();
        for port in &mut ports {
            // A timer reads such names only from the name map.
            if looks_like_number(port) || port.contains(':') {
                let reference = format!("*{}", first_port_number + mapped_ports.len());
                mapped_ports.push(std::mem::replace(port, reference));
            }
        }

        let names_of_master = |master: &Master| MasterNames {
            cell: escaped(&master.name, false),
            pins: unique_names(master.pins.iter().map(|pin| pin.name.as_str()), true),
        };
        Self {
            network,
            nets,
            map_numbers,
            ports,
            mapped_ports,
            masters: nets.cells.masters.iter().map(names_of_master).collect(),
            node_labels,
            inner_node_counts,
        }
    }

    /// Writes the entries of the name map, such as `*1 clk`.
    pub fn write_name_map(&self, out: &mut impl Write) -> io::Result<()> {
        let nets = &self.nets.nets;
        let instances = &self.nets.cells.instances;
        let (net_numbers, instance_numbers) = self.map_numbers.split_at(nets.len());
        let net_names = nets
            .iter()
            .zip(net_numbers)
            .filter(|&(_, &number)| number > 0)
            .map(|(net, _)| net.name.as_str());
        let instance_names = instances
            .iter()
            .zip(instance_numbers)
            .filter(|&(_, &number)| number > 0)
            .map(|(instance, _)| instance.name.as_str());
        let (net_names, instance_names) = rayon::join(
            || unique_names(net_names, true),
            || unique_names(instance_names, false),
        );

        let names = net_names
            .iter()
            .chain(&instance_names)
            .chain(&self.mapped_ports);
        for (name, number) in names.zip(1..) {
            // Without quotes, a reader would take such a name for a number.
            let quote = if looks_like_number(name) { "\"" } else { "" };
            writeln!(out, "*{number} {quote}{name}{quote}")?;
        }
        Ok(())
    }

    /// The number in the name map of a net that is written.
    pub fn net_number(&self, net: usize) -> u32 {
        self.map_numbers[net]
    }

    /// The highest number of an inner node of `net`. Larger numbers are free for extra nodes.
    pub fn inner_node_count(&self, net: usize) -> u32 {
        self.inner_node_counts[net]
    }

    /// The name of the cell that `instance` is a placement of.
    pub fn cell(&self, instance: u32) -> &str {
        &self.master_of(instance).cell
    }

    fn master_of(&self, instance: u32) -> &MasterNames {
        &self.masters[self.nets.cells.instances[instance as usize].master]
    }

    /// The name of a terminal, which is a port or a pin of an instance.
    pub fn terminal(&self, terminal: usize) -> SpefNode<'_> {
        match self.nets.terminals[terminal].cell_pin {
            None => SpefNode::Port(&self.ports[terminal]),
            Some([instance, pin]) => SpefNode::Pin {
                instance: self.map_numbers[self.nets.nets.len() + instance as usize],
                pin: &self.master_of(instance).pins[pin as usize],
            },
        }
    }

    /// Whether the node of `terminal` is named after it, and not after an earlier terminal.
    pub fn is_first_at_its_node(&self, terminal: usize) -> bool {
        let node = self.network.terminals[terminal];
        self.node_labels[node as usize] == NodeLabel::Terminal(terminal as u32)
    }

    /// The name of a node on a net that is written.
    pub fn node(&self, node: u32) -> SpefNode<'_> {
        match self.node_labels[node as usize] {
            NodeLabel::Terminal(terminal) => self.terminal(terminal as usize),
            NodeLabel::Inner(number) => SpefNode::Inner {
                net: self.net_number(self.network.node_nets[node as usize] as usize),
                number,
            },
        }
    }
}

/// For each net and then each instance, its number in the name map. A net that is not `written`,
/// and an instance with no pin on a written net, get 0.
fn number_nets_and_instances(nets: &Nets, written: &[bool]) -> Vec<u32> {
    let mut is_mapped = written.to_vec();
    is_mapped.resize(nets.nets.len() + nets.cells.instances.len(), false);
    for terminal in &nets.terminals {
        if written[terminal.net]
            && let Some([instance, _]) = terminal.cell_pin
        {
            is_mapped[nets.nets.len() + instance as usize] = true;
        }
    }

    let mut numbers = vec![0; is_mapped.len()];
    let mapped = (0..is_mapped.len()).filter(|&k| is_mapped[k]);
    for (k, number) in mapped.zip(1..) {
        numbers[k] = number;
    }
    numbers
}
