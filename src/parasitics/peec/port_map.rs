//! Attaches ports and grounds to a network, and refuses a port that no current can pass.

use super::port::{self, Port};
use crate::circuit::Network;
use crate::circuit::ports::Ports;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::nets::Nets;
use crate::support::text::listed;

/// How the ports meet the network.
pub(crate) struct PortMap {
    pub ports: Ports,
    /// The two nodes of each port.
    pub ends: Vec<[u32; 2]>,
    /// By port: the net of each end, unless that is ground.
    nets: Vec<[Option<usize>; 2]>,
    /// Whether the second end of every port is ground, or on a net that is grounded somewhere.
    grounded_returns: bool,
    /// The node that all grounded terminals have become, and the nodes that they were.
    pub ground: u32,
    pub grounded: Vec<u32>,
    /// The name and node of each terminal of a port.
    pub pins: Vec<(String, u32)>,
}

impl PortMap {
    /// Moves the network's grounded terminals onto one new node.
    pub fn new(
        network: &mut Network,
        nets: &Nets,
        named_ports: &[Port],
        grounds: &[String],
        has_capacitance: bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let ground = network.node_nets.len() as u32;
        let own_node = |name: &str| {
            nets.terminals
                .iter()
                .position(|terminal| terminal.name == name)
                .map_or(ground, |k| network.terminals[k])
        };
        let grounded: Vec<u32> = grounds.iter().map(|name| own_node(name)).collect();
        let merged = |node: u32| {
            if grounded.contains(&node) {
                ground
            } else {
                node
            }
        };
        let node = |name: &str| merged(own_node(name));
        let ends: Vec<[u32; 2]> = named_ports
            .iter()
            .map(|port| [node(&port.plus), port.minus.as_deref().map_or(ground, node)])
            .collect();
        let pins = port::terminals_of(named_ports)
            .into_iter()
            .map(|name| (name.to_owned(), node(name)))
            .collect();
        network
            .branches
            .iter_mut()
            .for_each(|branch| branch.nodes = branch.nodes.map(merged));

        if let Some(k) = ends.iter().position(|ends| ends[0] == ends[1]) {
            let why = if ends[k][0] == ground {
                "both its ends are ground"
            } else {
                "it names one terminal twice"
            };
            return Err(Error::Input(format!(
                "port {} is a short: {why}",
                named_ports[k]
            )));
        }
        let ports = Ports::new(&ends, &network.branches, ground)?;
        if let Some(port) = (0..ends.len())
            .find(|&k| ports.is_open(k))
            .map(|k| &named_ports[k])
        {
            let others = |name: &str| {
                let net = nets
                    .terminals
                    .iter()
                    .find(|terminal| terminal.name == name)
                    .map(|terminal| terminal.net);
                let mates: Vec<_> = nets
                    .terminals
                    .iter()
                    .filter(|t| Some(t.net) == net && t.name != name)
                    .map(|t| &t.name)
                    .collect();
                if mates.is_empty() {
                    format!("{name} is alone on its net")
                } else {
                    format!("{name} is joined to {}", listed(mates, 6))
                }
            };
            let far = port.minus.as_deref().map_or("ground".into(), |minus| {
                format!("{minus} ({})", others(minus))
            });
            let advice = format!(
                "neither metal nor other ports lead from {} ({}) to {far}; check the terminals' layers, or close the path \
                 with another --port or with --ground",
                port.plus,
                others(&port.plus)
            );
            if !has_capacitance {
                return Err(Error::Input(format!(
                    "port {port} has no closed path: {advice}"
                )));
            }
            warnings.push(Warning::new(
                WarningCode::OpenPort,
                format!("port {port} is closed by capacitance alone: {advice}"),
            ));
        }
        let net = |node: u32| {
            network
                .node_nets
                .get(node as usize)
                .map(|&net| net as usize)
        };
        let is_grounded =
            |node: u32| node == ground || grounded.iter().any(|&other| net(other) == net(node));
        let grounded_returns = ends.iter().all(|ends| is_grounded(ends[1]));
        Ok(Self {
            ports,
            grounded_returns,
            nets: ends.iter().map(|ends| ends.map(net)).collect(),
            ends,
            ground,
            grounded,
            pins,
        })
    }

    /// The nodes of the pins that are not grounded.
    pub fn live_pins(&self) -> Vec<u32> {
        self.pins
            .iter()
            .map(|pin| pin.1)
            .filter(|&node| node != self.ground)
            .collect()
    }

    /// Whether two ports lie at different places between the same two nets, or the same net and ground.
    fn in_line(&self) -> bool {
        self.nets.len() == 2
            && self.nets[0][0] == self.nets[1][0]
            && (self.nets[0][1] == self.nets[1][1] || self.grounded_returns)
            && self.ends[0][0] != self.ends[1][0]
            && !self.ports.closed[0]
    }

    /// Whether those ports have a return in metal.
    pub fn is_line(&self) -> bool {
        self.in_line() && (self.nets[0][1].is_some() || !self.grounded.is_empty())
    }

    /// The two ends of what lies between those ports, if they have none.
    pub fn series_element(&self) -> Option<[u32; 2]> {
        (self.in_line() && !self.is_line()).then(|| [self.ends[0][0], self.ends[1][0]])
    }
}
