//! Finds the terminals that a transient's options name.
//!
//! Names are compared without their backslashes, so `bus[0]` finds a terminal that the layout calls
//! `bus\[0\]`. Only terminals that are in the network can be found.
//!
//! A *terminal* is a named place where a net connects to the outside, and a *port* is a pair of
//! them, or one and ground. A terminal that is not in the network has `GROUND` as its node.

use rustc_hash::FxHashMap;

use crate::circuit::{GROUND, Network};
use crate::error::{Error, Result};
use crate::nets::Nets;
use crate::parasitics::peec::port::Port;
use crate::support::text::listed;

/// The indices of a port's two terminals.
#[derive(Clone, Copy)]
pub(super) struct TerminalPair {
    pub plus: usize,
    /// The reference terminal, or `None` for ground.
    pub minus: Option<usize>,
}

impl TerminalPair {
    /// The port from a terminal to ground.
    pub fn to_ground(plus: usize) -> Self {
        Self { plus, minus: None }
    }

    /// The one or two terminals of the port, without ground.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        [self.plus].into_iter().chain(self.minus)
    }

    /// The port's two nodes in a network.
    pub fn nodes(self, network: &Network) -> [u32; 2] {
        let minus = self.minus.map_or(GROUND, |minus| network.terminals[minus]);
        [network.terminals[self.plus], minus]
    }
}

/// The terminals of a network, by name.
pub(super) struct TerminalIndex<'a> {
    nets: &'a Nets,
    /// The indices of the terminals that are in the network, in rising order.
    pub in_network: Vec<usize>,
    by_name: FxHashMap<String, usize>,
}

impl<'a> TerminalIndex<'a> {
    /// Indexes the terminals of `nets` that have a node in `network`.
    pub fn new(network: &Network, nets: &'a Nets) -> Self {
        let in_network: Vec<usize> = (0..nets.terminals.len())
            .filter(|&terminal| network.terminals[terminal] != GROUND)
            .collect();
        let by_name = in_network
            .iter()
            .map(|&terminal| (unescaped(&nets.terminals[terminal].name), terminal))
            .collect();
        Self {
            nets,
            in_network,
            by_name,
        }
    }

    /// The index of the terminal with this name. If there is none, the error suggests other names.
    pub fn find(&self, name: &str) -> Result<usize> {
        let terminal = self.by_name.get(&unescaped(name));
        terminal.copied().ok_or_else(|| self.unknown_terminal(name))
    }

    /// The terminals of a port. Fails if one is unknown, or if both are the same.
    pub fn find_port(&self, port: &Port) -> Result<TerminalPair> {
        let plus = self.find(&port.plus)?;
        let minus = match &port.minus {
            Some(name) => Some(self.find(name)?),
            None => None,
        };
        if minus == Some(plus) {
            return Err(Error::Input(format!(
                "a port has {:?} at both ends",
                port.plus
            )));
        }
        Ok(TerminalPair { plus, minus })
    }

    /// The error for an unknown name. It lists the terminals of the net with that name, or else
    /// those of the network.
    fn unknown_terminal(&self, name: &str) -> Error {
        let net = self
            .nets
            .nets
            .iter()
            .find(|net| unescaped(&net.name) == unescaped(name) && !net.terminals.is_empty());
        let (introduction, candidates) = match net {
            Some(net) => ("that net has", &net.terminals),
            None => ("there are", &self.in_network),
        };

        let names = candidates
            .iter()
            .map(|&terminal| &self.nets.terminals[terminal].name);
        let names = listed(names, 12);
        // On the command line, a colon separates the two terminals of a port.
        let hint = if names.contains(':') {
            "; write a colon in a name as \\:"
        } else {
            ""
        };
        Error::Input(format!(
            "the network has no terminal {name:?}; {introduction} {names}{hint}"
        ))
    }
}

/// A name without its backslashes.
fn unescaped(name: &str) -> String {
    name.replace('\\', "")
}
