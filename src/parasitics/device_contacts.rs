//! Attaches devices to the network through the resistance of their contacts.

use crate::circuit::reduce::node_elimination::condense;
use crate::circuit::{Branch, Network, SHORT_OHM};
use crate::nets::devices::{Devices, Joint};

/// The node of a joint in a deck.
#[derive(Clone, Copy)]
pub(crate) enum DeviceNode {
    Ideal(usize),
    Network(u32),
}

impl DeviceNode {
    pub fn of_network(self) -> Option<u32> {
        if let Self::Network(node) = self {
            Some(node)
        } else {
            None
        }
    }
}

/// Adds the contacts to the network, but for the nets that are not `kept`, and condenses it for `omega`. Its first
/// `pins` terminals stay. Returns the node of each joint.
pub(crate) fn attach(
    devices: &Devices,
    network: &mut Network,
    kept: &[bool],
    pins: usize,
    omega: f64,
) -> Vec<DeviceNode> {
    let node = |joint: &Joint| {
        let links = match joint {
            Joint::Ideal(net) => return DeviceNode::Ideal(*net),
            Joint::Metal(links) => links,
        };
        let (first, own) = (
            network.terminals[links[0].0],
            network.node_nets.len() as u32,
        );
        let net = network.node_nets[first as usize];
        if matches!(links[..], [(_, 0.0)]) || !kept[net as usize] {
            return DeviceNode::Network(first);
        }
        network.node_nets.push(net);
        for &(terminal, ohm) in links {
            network.branches.push(Branch::resistor(
                [network.terminals[terminal], own],
                ohm.max(SHORT_OHM),
            ));
        }
        DeviceNode::Network(own)
    };
    let nodes: Vec<DeviceNode> = devices.joints.iter().map(node).collect();
    let needed: Vec<u32> = nodes
        .iter()
        .filter_map(|node| node.of_network())
        .chain(network.terminals[..pins].iter().copied())
        .collect();
    let numbers = condense(network, needed.into_iter(), omega);
    nodes
        .iter()
        .map(|own| {
            own.of_network()
                .map_or(*own, |node| DeviceNode::Network(numbers[node as usize]))
        })
        .collect()
}
