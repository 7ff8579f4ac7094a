//! Attaches devices to a deck's network through the resistance of their contacts.
//!
//! A *joint* is the node that a device terminal attaches to. It reaches the metal at one or more
//! terminals of the network. For example, a source diffusion with contacts to two separate wires
//! becomes a new node with a resistor to each wire.
//!
//! The *deck* is the SPICE subcircuit that is written, and its *network* is the circuit of its
//! parasitics. A *terminal* of the network is a node where a pin or a device meets the metal.

use crate::circuit::reduce::node_elimination::condense;
use crate::circuit::{Branch, Network, SHORT_OHM};
use crate::nets::devices::{Devices, Joint};

/// The node of a deck that a device terminal attaches to.
#[derive(Clone, Copy)]
pub(crate) enum DeviceNode {
    /// A net without metal, such as a well, as an index into the ideal nets of [`Devices`].
    Ideal(usize),
    /// A node of the parasitic network.
    Network(u32),
}

impl DeviceNode {
    /// The node of the parasitic network, or `None` for a net without metal.
    pub fn of_network(self) -> Option<u32> {
        match self {
            Self::Network(node) => Some(node),
            Self::Ideal(_) => None,
        }
    }
}

/// Adds the contact resistances to the network, and returns the node of each joint.
///
/// Nets for which `is_extracted` is false are ideal, and get no contacts. The network is then
/// reduced by node elimination for angular frequencies up to `omega`, in rad/s. The joints and its
/// first `pin_count` terminals survive that. The nodes are renumbered. The network must have no
/// controlled sources and no substrate nodes.
pub(crate) fn attach(
    devices: &Devices,
    network: &mut Network,
    is_extracted: &[bool],
    pin_count: usize,
    omega: f64,
) -> Vec<DeviceNode> {
    let mut nodes = Vec::with_capacity(devices.joints.len());
    for joint in &devices.joints {
        nodes.push(match joint {
            Joint::Ideal(net) => DeviceNode::Ideal(*net),
            Joint::Metal(links) => DeviceNode::Network(add_contacts(links, network, is_extracted)),
        });
    }

    let needed: Vec<u32> = nodes
        .iter()
        .filter_map(|node| node.of_network())
        .chain(network.terminals[..pin_count].iter().copied())
        .collect();
    let new_numbers = condense(network, needed.into_iter(), omega);
    for node in &mut nodes {
        if let DeviceNode::Network(number) = node {
            *number = new_numbers[*number as usize];
        }
    }
    nodes
}

/// Adds a node with a resistor to each terminal of `links`, whose resistances are in Ω, and returns
/// it. If there is just one link without resistance, or the net is ideal, nothing is added and the
/// node is that of the first terminal.
fn add_contacts(links: &[(usize, f64)], network: &mut Network, is_extracted: &[bool]) -> u32 {
    // A joint on metal has at least one link, and all its links are on one net.
    let (first_terminal, first_resistance) = links[0];
    let first_node = network.terminals[first_terminal];
    let net = network.node_nets[first_node as usize];
    let is_direct = links.len() == 1 && first_resistance == 0.0;
    if is_direct || !is_extracted[net as usize] {
        return first_node;
    }

    let device_node = network.node_nets.len() as u32;
    network.node_nets.push(net);
    for &(terminal, resistance) in links {
        let ends = [network.terminals[terminal], device_node];
        // A link without resistance gets the small one that stands for a short.
        let contact = Branch::resistor(ends, resistance.max(SHORT_OHM));
        network.branches.push(contact);
    }
    device_node
}
