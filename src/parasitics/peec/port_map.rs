//! Attaches the ports and grounds of a sweep to a network, and refuses a port that no current can
//! pass.
//!
//! A *port* is a pair of terminals, or one terminal and ground. The terminals that ports use are
//! called *pins* here. Ground is one extra node after the network's last, and every terminal that
//! the user grounds is merged into it.
//!
//! Two ports that lie at the two ends of one conductor are recognised, since they are reported in
//! other terms: as a *line* if the current returns through metal, and otherwise as a *series
//! element*, such as a coil between `P1` and `P2`. A *sweep* solves the impedance at the ports over
//! frequency.

use super::port::{self, Port};
use crate::circuit::Network;
use crate::circuit::ports::Ports;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::nets::Nets;
use crate::support::text::listed;

/// The nodes of a network at which the ports and grounds lie.
pub(crate) struct PortMap {
    /// The paths through the metal that the ports' currents take.
    pub ports: Ports,
    /// The two nodes of each port. Current enters by the first.
    pub ends: Vec<[u32; 2]>,
    /// The nets at the two ends of each port, with `None` for ground.
    end_nets: Vec<[Option<usize>; 2]>,
    /// Whether the second end of every port is ground, or on a net that is grounded somewhere.
    has_grounded_returns: bool,
    /// The ground node, whose number is the count of the network's nodes.
    pub ground: u32,
    /// The nodes that the grounded terminals had before they were merged into `ground`.
    pub grounded: Vec<u32>,
    /// The name and node of each terminal of a port, in the order in which the ports name them.
    pub pins: Vec<(String, u32)>,
}

impl PortMap {
    /// Finds the nodes of the ports, and moves the branches at the terminals named in `grounds`
    /// onto the ground node.
    ///
    /// A port whose two ends are one node is an error. So is a port without a closed path, unless
    /// the model `has_capacitance`, in which case the first such port gets a warning.
    ///
    /// Every name must be that of a terminal. Tracing has already refused any other.
    pub fn new(
        network: &mut Network,
        nets: &Nets,
        named_ports: &[Port],
        grounds: &[String],
        has_capacitance: bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let ground = network.node_nets.len() as u32;
        let original_node = |name: &str| {
            nets.terminals
                .iter()
                .position(|terminal| terminal.name == name)
                // Every name is found, so the fallback to ground is never taken.
                .map_or(ground, |terminal| network.terminals[terminal])
        };
        let grounded: Vec<u32> = grounds.iter().map(|name| original_node(name)).collect();
        let merge_ground = |node: u32| {
            if grounded.contains(&node) {
                ground
            } else {
                node
            }
        };
        for branch in &mut network.branches {
            branch.nodes = branch.nodes.map(merge_ground);
        }

        let node_of = |name: &str| merge_ground(original_node(name));
        let ends: Vec<[u32; 2]> = named_ports
            .iter()
            .map(|port| {
                let minus = port.minus.as_deref().map_or(ground, node_of);
                [node_of(&port.plus), minus]
            })
            .collect();
        let pins = port::terminals_of(named_ports)
            .into_iter()
            .map(|name| (name.to_owned(), node_of(name)))
            .collect();

        refuse_shorts(named_ports, &ends, ground)?;
        let ports = Ports::new(&ends, &network.branches, ground)?;
        if let Some(open) = (0..ends.len()).find(|&port| ports.is_open(port)) {
            report_open_port(&named_ports[open], nets, has_capacitance, warnings)?;
        }

        // Ground lies beyond the list of nodes, and so has no net.
        let net_of = |node: u32| Some(*network.node_nets.get(node as usize)? as usize);
        let is_on_grounded_net = |node: u32| {
            node == ground || grounded.iter().any(|&other| net_of(other) == net_of(node))
        };
        Ok(Self {
            ports,
            has_grounded_returns: ends.iter().all(|&[_, minus]| is_on_grounded_net(minus)),
            end_nets: ends.iter().map(|ends| ends.map(net_of)).collect(),
            ends,
            ground,
            grounded,
            pins,
        })
    }

    /// The nodes of the ports' terminals, including those that are grounded.
    pub(super) fn pin_nodes(&self) -> impl Iterator<Item = u32> {
        self.pins.iter().map(|&(_, node)| node)
    }

    /// Whether a terminal of some port lies at this node.
    pub(super) fn is_pin(&self, node: u32) -> bool {
        self.pin_nodes().any(|pin| pin == node)
    }

    /// The nodes of the ports' terminals that are not grounded.
    pub fn ungrounded_pins(&self) -> Vec<u32> {
        self.pin_nodes()
            .filter(|&node| node != self.ground)
            .collect()
    }

    /// Whether the ports are the two ends of a transmission line: a conductor with a return in
    /// metal, which is another net or a grounded one.
    pub fn is_line(&self) -> bool {
        if !self.spans_one_conductor() {
            return false;
        }
        let [_, return_net] = self.end_nets[0];
        return_net.is_some() || !self.grounded.is_empty()
    }

    /// The nodes at the two ends of a series element, if the ports lie at the two ends of a
    /// conductor that has no return in metal.
    pub fn series_element(&self) -> Option<[u32; 2]> {
        (self.spans_one_conductor() && !self.is_line()).then(|| [self.ends[0][0], self.ends[1][0]])
    }

    /// Whether there are exactly two ports, at different places between the same two nets, or
    /// between the same net and ground.
    fn spans_one_conductor(&self) -> bool {
        let [[signal_a, return_a], [signal_b, return_b]] = self.end_nets[..] else {
            return false;
        };
        signal_a == signal_b
            && (return_a == return_b || self.has_grounded_returns)
            && self.ends[0][0] != self.ends[1][0]
            // A port with both ends on one net is a coil. Both ports have the same nets here, so
            // the first tells for both.
            && !self.ports.closed[0]
    }
}

/// Fails for the first port whose two `ends` are the same node.
fn refuse_shorts(ports: &[Port], ends: &[[u32; 2]], ground: u32) -> Result<()> {
    for (port, &[plus, minus]) in ports.iter().zip(ends) {
        if plus == minus {
            let reason = if plus == ground {
                "both its ends are ground"
            } else {
                "it names one terminal twice"
            };
            return Err(Error::Input(format!("port {port} is a short: {reason}")));
        }
    }
    Ok(())
}

/// Reports a port that no direct current can pass: as a warning if the model `has_capacitance` to
/// close its path, and otherwise as an error.
fn report_open_port(
    port: &Port,
    nets: &Nets,
    has_capacitance: bool,
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    let far_end = match &port.minus {
        Some(minus) => format!("{minus} ({})", describe_net(minus, nets)),
        None => "ground".into(),
    };
    let advice = format!(
        "neither metal nor other ports lead from {} ({}) to {far_end}; check the terminals' \
         layers, or close the path with another --port or with --ground",
        port.plus,
        describe_net(&port.plus, nets)
    );

    if !has_capacitance {
        let message = format!("port {port} has no closed path: {advice}");
        return Err(Error::Input(message));
    }
    let message = format!("port {port} is closed by capacitance alone: {advice}");
    warnings.push(Warning::new(WarningCode::OpenPort, message));
    Ok(())
}

/// A phrase that says which other terminals are on the net of the terminal with this name. It names
/// at most six, and counts the rest.
fn describe_net(name: &str, nets: &Nets) -> String {
    let net = nets
        .terminals
        .iter()
        .find(|terminal| terminal.name == name)
        .map(|terminal| terminal.net);
    let others: Vec<&String> = nets
        .terminals
        .iter()
        .filter(|terminal| Some(terminal.net) == net && terminal.name != name)
        .map(|terminal| &terminal.name)
        .collect();

    if others.is_empty() {
        format!("{name} is alone on its net")
    } else {
        format!("{name} is joined to {}", listed(others, 6))
    }
}
