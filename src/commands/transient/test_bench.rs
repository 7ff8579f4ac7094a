//! Builds a test bench: an extracted network with sources, loads, grounds and probes.
//!
//! The terminals are connected in this order, and the last three steps skip those that are already
//! in use:
//!
//! 1. The sources of the options. A voltage source becomes its Norton equivalent, a current source
//!    in parallel with the driver's resistance.
//! 2. The loads and grounds of the options.
//! 3. The top-level terminals of the supplies are grounded.
//! 4. Each net that still has no defined potential is held at ground by a driver's resistance, as
//!    if by an idle driver.
//! 5. All other signal terminals get the default load capacitance.
//!
//! A *probe* records the voltage of one terminal, against ground or against another terminal.
//!
//! A *port* is a pair of terminals, or one terminal and ground. `Nets::ports`, however, gives the
//! top-level terminals, which come first among all terminals. A terminal that is not in the network
//! has `GROUND` as its node. A source's *return* is the second terminal of its port.

use super::options::{Amplitude, Load, TransientOptions};
use super::report::Role;
use super::terminals::{TerminalIndex, TerminalPair};
use crate::analysis::screen::net_drivers;
use crate::circuit::{Branch, Capacitor, GROUND, Network, SHORT_OHM};
use crate::error::{Error, Result};
use crate::nets::Nets;
use crate::support::patterns::NamePatterns;

/// The smallest resistance of a driver, in Ω. It keeps the Norton current finite, and stays far
/// above the resistance of a short.
const MIN_DRIVER_OHM: f64 = 1e3 * SHORT_OHM;

/// A voltage that is recorded.
pub(super) struct Probe {
    pub terminals: TerminalPair,
    pub role: Role,
    /// For a receiver, the index of its source's probe.
    pub source: Option<usize>,
}

/// A network that is ready to be simulated.
pub(super) struct TestBench {
    /// The extracted network, with the drivers' resistors, the loads and the grounds.
    pub network: Network,
    /// The two nodes of each source, and its full current in A into the first of them.
    pub currents: Vec<([u32; 2], f64)>,
    /// The probes. Those on the sources come first, in the order of the options.
    pub probes: Vec<Probe>,
}

impl TestBench {
    /// Connects a copy of `network` as the options ask. `is_supply` says for each net whether it is
    /// a supply.
    ///
    /// Fails if a terminal is unknown, is driven twice or is both driven and grounded, or if a
    /// pattern for probes matches nothing.
    pub fn new(
        network: &Network,
        nets: &Nets,
        is_supply: &[bool],
        options: &TransientOptions,
    ) -> Result<Self> {
        let index = TerminalIndex::new(network, nets);
        let mut grounds: Vec<usize> = options
            .grounds
            .iter()
            .map(|name| index.find(name))
            .collect::<Result<_>>()?;
        let mut builder = BenchBuilder {
            nets,
            index: &index,
            is_supply,
            options,
            bench: Self {
                network: network.clone(),
                currents: Vec::new(),
                probes: Vec::new(),
            },
            is_used: vec![false; nets.terminals.len()],
            references: vec![None; nets.terminals.len()],
            has_potential: is_supply.to_vec(),
            source_probes: vec![None; is_supply.len()],
        };

        builder.add_sources(&grounds)?;
        builder.add_loads()?;
        grounds.extend(builder.unused_supply_terminals());
        builder.add_grounds(&grounds);
        let source_returns = builder.reserve_source_returns();
        builder.hold_quiet_nets();
        builder.add_default_loads();

        let recorded = if options.probes.is_empty() {
            builder.default_probes(&grounds, &source_returns)
        } else {
            builder.matching_probes()?
        };
        builder.add_probes(recorded);
        Ok(builder.bench)
    }

    /// For each probe, the two nodes between which it measures.
    pub fn probe_nodes(&self) -> Vec<[u32; 2]> {
        self.probes
            .iter()
            .map(|probe| probe.terminals.nodes(&self.network))
            .collect()
    }

    /// Connects a resistor or a capacitor across a port.
    fn connect(&mut self, port: TerminalPair, load: Load) {
        let nodes = port.nodes(&self.network);
        match load {
            Load::Farads(capacitance) => self
                .network
                .capacitors
                .push(Capacitor { nodes, capacitance }),
            Load::Ohms(resistance) => self
                .network
                .branches
                .push(Branch::resistor(nodes, resistance)),
        }
    }
}

/// A test bench under construction, with a record of what has been connected.
struct BenchBuilder<'a> {
    nets: &'a Nets,
    index: &'a TerminalIndex<'a>,
    /// For each net, whether it is a supply.
    is_supply: &'a [bool],
    options: &'a TransientOptions,
    bench: TestBench,
    /// For each terminal, whether something is connected to it.
    is_used: Vec<bool>,
    /// For each terminal, the other terminal of its load, against which it is measured. `None`
    /// stands for ground.
    references: Vec<Option<usize>>,
    /// For each net, whether its potential is defined: it is a supply, or has a source, a resistive
    /// load or a ground.
    has_potential: Vec<bool>,
    /// For each net, the index of the probe on its first source that is not zero.
    source_probes: Vec<Option<usize>>,
}

impl BenchBuilder<'_> {
    fn net_of(&self, terminal: usize) -> usize {
        self.nets.terminals[terminal].net
    }

    fn driver_ohm(&self) -> f64 {
        self.options.gate.resistance_ohm.max(MIN_DRIVER_OHM)
    }

    /// Whether a terminal is in the network and has nothing connected to it yet.
    fn is_free(&self, terminal: usize) -> bool {
        !self.is_used[terminal] && self.bench.network.terminals[terminal] != GROUND
    }

    /// Connects the sources, and puts a probe on each. `grounds` are the terminals that may not be
    /// driven.
    fn add_sources(&mut self, grounds: &[usize]) -> Result<()> {
        let mut sources = Vec::new();
        for (port, amplitude) in &self.options.drives {
            let terminals = self.index.find_port(port)?;
            if self.is_used[terminals.plus] || grounds.contains(&terminals.plus) {
                return Err(Error::Input(format!(
                    "terminal {:?} is driven twice, or is also ground",
                    port.plus
                )));
            }

            let current = self.connect_source(terminals, *amplitude);
            let is_active = current != 0.0;
            if is_active {
                let net = self.net_of(terminals.plus);
                self.source_probes[net].get_or_insert(sources.len());
            }
            sources.push((terminals, is_active));
        }

        // The role of a source of zero depends on all other sources on its net, so the probes come
        // last.
        for (terminals, is_active) in sources {
            let probe = if is_active {
                Probe {
                    terminals,
                    role: Role::Source,
                    source: None,
                }
            } else {
                self.undriven_probe(terminals)
            };
            self.bench.probes.push(probe);
        }
        Ok(())
    }

    /// Connects one source, and returns its current in A.
    fn connect_source(&mut self, terminals: TerminalPair, amplitude: Amplitude) -> f64 {
        let current = match amplitude {
            Amplitude::Amperes(current) => current,
            Amplitude::Volts(voltage) => {
                let resistance = self.driver_ohm();
                self.bench.connect(terminals, Load::Ohms(resistance));
                voltage / resistance
            }
        };
        let nodes = terminals.nodes(&self.bench.network);
        self.bench.currents.push((nodes, current));

        self.is_used[terminals.plus] = true;
        for terminal in terminals.iter() {
            let net = self.net_of(terminal);
            self.has_potential[net] = true;
        }
        current
    }

    /// Connects the loads that the options name.
    fn add_loads(&mut self) -> Result<()> {
        for (port, load) in &self.options.loads {
            let terminals = self.index.find_port(port)?;
            self.bench.connect(terminals, *load);
            self.references[terminals.plus] = terminals.minus;
            for terminal in terminals.iter() {
                self.is_used[terminal] = true;
            }
            if matches!(load, Load::Ohms(_)) {
                let net = self.net_of(terminals.plus);
                self.has_potential[net] = true;
            }
        }
        Ok(())
    }

    /// The top-level terminals of the supplies that are neither driven nor loaded.
    fn unused_supply_terminals(&self) -> Vec<usize> {
        (0..self.nets.ports().len())
            .filter(|&terminal| self.is_supply[self.net_of(terminal)] && self.is_free(terminal))
            .collect()
    }

    /// Shorts each of these terminals to ground.
    fn add_grounds(&mut self, grounds: &[usize]) {
        for &terminal in grounds {
            let net = self.net_of(terminal);
            self.bench
                .connect(TerminalPair::to_ground(terminal), Load::Ohms(SHORT_OHM));
            self.is_used[terminal] = true;
            self.has_potential[net] = true;
        }
    }

    /// Marks the second terminals of the sources as used, and returns them. This follows the
    /// grounding of the supplies, so that a supply terminal which is a source's return is still
    /// grounded. It must precede `add_probes`, while only the sources have probes.
    fn reserve_source_returns(&mut self) -> Vec<usize> {
        let returns: Vec<usize> = self
            .bench
            .probes
            .iter()
            .filter_map(|probe| probe.terminals.minus)
            .collect();
        for &terminal in &returns {
            self.is_used[terminal] = true;
        }
        returns
    }

    /// Holds each net without a defined potential at ground through a driver's resistance. The
    /// resistor goes on a free terminal that may drive the net, or else on any free one. A net
    /// without a free terminal gets none.
    fn hold_quiet_nets(&mut self) {
        let idle_driver = Load::Ohms(self.driver_ohm());
        for (index, net) in self.nets.nets.iter().enumerate() {
            if self.has_potential[index] {
                continue;
            }
            let drivers = net_drivers::driving_terminals(self.nets, index);
            let mut candidates = drivers.iter().chain(&net.terminals).copied();
            if let Some(terminal) = candidates.find(|&terminal| self.is_free(terminal)) {
                self.bench
                    .connect(TerminalPair::to_ground(terminal), idle_driver);
                self.is_used[terminal] = true;
            }
        }
    }

    /// Puts the default load capacitance on each unused terminal that is not on a supply.
    fn add_default_loads(&mut self) {
        let load = Load::Farads(self.options.gate.load_f);
        for &terminal in &self.index.in_network {
            if !self.is_used[terminal] && !self.is_supply[self.net_of(terminal)] {
                self.bench.connect(TerminalPair::to_ground(terminal), load);
            }
        }
    }

    /// The terminals that are recorded by default: all but supplies, grounds and the sources'
    /// returns.
    fn default_probes(&self, grounds: &[usize], source_returns: &[usize]) -> Vec<usize> {
        let is_signal = |terminal: &usize| {
            !self.is_supply[self.net_of(*terminal)]
                && !grounds.contains(terminal)
                && !source_returns.contains(terminal)
        };
        self.index
            .in_network
            .iter()
            .copied()
            .filter(is_signal)
            .collect()
    }

    /// The terminals whose name, or whose net's name, matches one of the options' patterns for
    /// probes. Fails if a pattern matches nothing.
    fn matching_probes(&self) -> Result<Vec<usize>> {
        let terminals = || self.index.in_network.iter().copied();
        let is_match = |patterns: &NamePatterns, terminal: usize| {
            patterns.matches(&self.nets.terminals[terminal].name)
                || patterns.matches(&self.nets.nets[self.net_of(terminal)].name)
        };

        for pattern in &self.options.probes {
            let single = NamePatterns::new([pattern])?;
            if !terminals().any(|terminal| is_match(&single, terminal)) {
                return Err(Error::Input(format!(
                    "no net or terminal matches --probe {pattern:?}"
                )));
            }
        }

        let patterns = NamePatterns::new(&self.options.probes)?;
        Ok(terminals()
            .filter(|&terminal| is_match(&patterns, terminal))
            .collect())
    }

    /// Puts a probe on each of these terminals, unless it has a source and so a probe already.
    fn add_probes(&mut self, terminals: Vec<usize>) {
        let driven: Vec<usize> = self
            .bench
            .probes
            .iter()
            .map(|probe| probe.terminals.plus)
            .collect();
        for plus in terminals {
            if !driven.contains(&plus) {
                let minus = self.references[plus];
                let probe = self.undriven_probe(TerminalPair { plus, minus });
                self.bench.probes.push(probe);
            }
        }
    }

    /// The probe on a port without an active source. It is a receiver if a source drives its net,
    /// and otherwise quiet.
    fn undriven_probe(&self, terminals: TerminalPair) -> Probe {
        let source = self.source_probes[self.net_of(terminals.plus)];
        let role = if source.is_some() {
            Role::Receiver
        } else {
            Role::Quiet
        };
        Probe {
            terminals,
            role,
            source,
        }
    }
}
