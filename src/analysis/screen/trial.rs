//! The *trial* of one net: closed-form tests for inductance, and a simulation if they flag it.
//!
//! 1. The net's return paths are found, and its local RC and RLC networks are built.
//! 2. For each terminal that may be the driver, the net is reduced to a lumped line. The driver is
//!    sized for that line, and the tests of [`criteria`] are applied.
//! 3. If the net is to be simulated, its RC and RLC responses are compared.
//! 4. The driver with the worst result is reported.
//!
//! Steps 2 and 3 cover both [`Closure`]s, which are the two limits of how the return current may
//! flow: in the supplies alongside the net alone, or also in an ideal ground.
//!
//! Most nets are too resistive to ring. They need no neighbours and no refined time step, so each
//! net is first tried alone, and again with its neighbours only if it proves not to be resistive.
//!
//! The *local network* holds only the *members*: the net, any close neighbours, and any *dead
//! ends*, which are supply wires tied at one end only. The *deck* is the network of the whole
//! layout. A *gate* is a driver's resistance with a receiver's capacitance, and a *sizing policy*
//! scales it to the wire. The *significant frequency* is 0.35 divided by the drivers' rise time.

use std::f64::consts::TAU;

use super::criteria::{self, LineEstimates, LumpedLine};
use super::drivers::{Gate, Sizing};
use super::local_network::{ClosedNetworks, ElementIndex, LocalNetwork};
use super::loops::{Closure, LoopModel, NetLoops};
use super::net_drivers::NetDrivers;
use super::simulation::{Outcome, TestBench};
use crate::circuit::{Network, dc};
use crate::commands::options::significant_frequency;
use crate::error::Result;

/// A later driver replaces an earlier one only if it is worse by this much. Rounding must not
/// choose between the two ends of a wire that is the same from both.
const TIE_TOLERANCE: f64 = 1e-4;

/// What the trials of all nets of a layout share.
pub(crate) struct Trials<'a> {
    model: &'a LoopModel<'a>,
    elements: ElementIndex,
    /// The rise time of the drivers in s.
    rise_time: f64,
    /// The whole network with all its partial inductances, if the layout is small enough. It is
    /// then simulated for the closure by an ideal ground, in place of the local network.
    pub deck: Option<&'a Network>,
}

/// The result of testing one net, for the driver that gives the worst case.
#[derive(Default)]
pub(crate) struct Trial {
    /// The supply nets that carry the return current, the most important first.
    pub returns: Vec<usize>,
    /// Whether most of the net has no supply alongside.
    pub lacks_return: bool,
    /// Whether no terminal can drive the net, or no driver was specified for it.
    pub lacks_driver: bool,
    /// Whether most of the return current flows in supply metal that is tied at one end only.
    pub has_open_return: bool,
    /// The neighbouring nets that were part of the local network.
    pub neighbours: Vec<usize>,
    /// The index of the terminal that drives. `None` if an end of the metal stood in for one.
    pub driving_terminal: Option<usize>,
    /// The driver and receivers that were used.
    pub gate: Gate,
    /// Whether that driver satisfies the sizing policy.
    pub meets_policy: bool,
    /// The net as a lumped line at the significant frequency, with the return alongside.
    pub line: LumpedLine,
    /// The ratios of the damping, reactance and lag tests. A ratio below one flags the net. The lag
    /// test compares L/R at DC with the time in which the net charges.
    pub test_ratios: [f64; 3],
    /// The simulation with the return alongside, and that with an ideal ground. Each is `None` if
    /// it was not run, or showed no delay.
    pub outcomes: [Option<Outcome>; 2],
}

impl Trial {
    /// The outcome whose delay error has the larger magnitude. `None` if there is no outcome.
    pub fn worst(&self) -> Option<Outcome> {
        self.outcomes
            .into_iter()
            .flatten()
            .max_by(|a, b| a.delay_error.abs().total_cmp(&b.delay_error.abs()))
    }

    /// A score that is higher for a worse case. A simulated trial scores its delay error. Any other
    /// scores below zero, by the smaller ratio of its damping and reactance tests. The score only
    /// picks which driver to report, and the lag test does not enter it.
    fn severity(&self) -> f64 {
        let [damping, reactance, _] = self.test_ratios;
        match self.worst() {
            Some(outcome) => outcome.delay_error.abs(),
            None => -damping.min(reactance),
        }
    }
}

/// Which nets are simulated.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TrialScope {
    /// The nets that a closed-form test flags, or that lack a return or a driver.
    Flagged,
    /// Every net.
    All,
    /// Every net whose driver meets the sizing policy, always with its neighbours and only with the
    /// return alongside. This is the experiment of Kanamoto et al., "A Statistical Methodology for
    /// Screening Inductance Dominated Interconnects in Timing Analysis".
    Paper,
}

/// One choice of a net's driver, with the receivers that follow. Nodes are the local network's.
struct Endpoints {
    /// The terminal at the driver's node. `None` if an end of the metal stands in for a driver.
    driving_terminal: Option<usize>,
    driver: u32,
    receivers: Vec<u32>,
    /// The receiver with the longest Elmore delay. It equals `driver` on a net of one node.
    farthest_receiver: u32,
}

/// A net's return loops, and the networks that are built from them.
struct LocalModel {
    loops: NetLoops,
    local: LocalNetwork,
    /// The networks for each [`Closure`].
    networks: [ClosedNetworks; 2],
}

impl<'a> Trials<'a> {
    /// Prepares to test the nets of `model`, with drivers of this `rise_time` in s.
    pub fn new(model: &'a LoopModel<'a>, rise_time: f64) -> Self {
        Self {
            model,
            elements: ElementIndex::new(model),
            rise_time,
            deck: None,
        }
    }

    /// Tests `net`, and simulates it if `scope` includes it. A net without nodes gets the default.
    pub fn run(&self, net: usize, drivers: &NetDrivers, scope: TrialScope) -> Result<Trial> {
        let with_neighbours = scope == TrialScope::Paper;
        if let Some(trial) = self.attempt(net, drivers, scope, with_neighbours)? {
            return Ok(trial);
        }
        let trial = self.attempt(net, drivers, scope, true)?;
        Ok(trial.unwrap_or_default())
    }

    /// The significant angular frequency in rad/s.
    fn omega(&self) -> f64 {
        TAU * significant_frequency(self.rise_time)
    }

    /// The node of `local` at which a terminal of the layout lies.
    fn terminal_node(&self, local: &LocalNetwork, terminal: usize) -> u32 {
        local.local_nodes[&self.model.network.terminals[terminal]]
    }

    /// Builds the networks of the conductors in `loops`.
    fn local_model(&self, loops: NetLoops) -> LocalModel {
        let local = LocalNetwork::new(self.model.network, &self.elements, &loops.members);
        let networks = local.with_returns(self.model, &loops, self.omega());
        LocalModel {
            loops,
            local,
            networks,
        }
    }

    /// Tries each possible driver of `net`, and returns the worst case. The result is `None` if the
    /// net was taken without its neighbours and turns out to need them, or if it has no nodes.
    fn attempt(
        &self,
        net: usize,
        drivers: &NetDrivers,
        scope: TrialScope,
        with_neighbours: bool,
    ) -> Result<Option<Trial>> {
        let omega = self.omega();
        let local_model = self.local_model(NetLoops::new(self.model, net, omega, with_neighbours));
        let LocalModel {
            loops,
            local,
            networks,
        } = &local_model;

        let capacitance: f64 = local.signal_capacitances().iter().sum();
        let driving_terminals = drivers.driving_terminals(net);
        let sizing = drivers.sizing(net);
        let lacks_driver = driving_terminals.is_empty() || sizing.is_none();
        // A net without a driver is still tried, with the default gate, and is marked as lacking
        // one.
        let sizing = sizing.unwrap_or(Sizing::Fixed(Gate::default()));
        let lacks_return = self
            .model
            .lacks_return(loops.length, loops.length_without_return);

        let mut worst: Option<Trial> = None;
        for endpoints in self.candidate_endpoints(local, net, &driving_terminals)? {
            let alongside = line_estimates(&networks[0], &endpoints, capacitance)?;
            let ideal_ground = line_estimates(&networks[1], &endpoints, capacitance)?;
            let lines = [alongside, ideal_ground];
            let (gate, meets_policy) = sizing.gate(
                alongside.at_dc.resistance,
                capacitance,
                endpoints.receivers.len(),
                self.rise_time,
            );
            let screens = criteria::ratios(&lines, gate, self.rise_time, omega);

            let is_in_scope = match scope {
                TrialScope::Flagged => {
                    screens.iter().any(|&ratio| ratio < 1.0) || lacks_return || lacks_driver
                }
                TrialScope::All => true,
                TrialScope::Paper => meets_policy,
            };
            let mut outcomes = [None; 2];
            // A net of one node has no delay to simulate.
            if is_in_scope && endpoints.driver != endpoints.farthest_receiver {
                let may_ring = !criteria::is_resistive(&lines, omega);
                if may_ring && !with_neighbours {
                    return Ok(None);
                }
                let stimulus = Stimulus {
                    endpoints: &endpoints,
                    gate,
                    drivers,
                    may_ring,
                };
                if !lacks_return {
                    outcomes[0] = self.simulate(&local_model, Closure::Alongside, &stimulus)?;
                }
                if scope != TrialScope::Paper {
                    outcomes[1] = self.simulate_with_ideal_ground(&local_model, &stimulus)?;
                }
            }

            let trial = Trial {
                returns: loops.returns.clone(),
                lacks_return,
                lacks_driver,
                has_open_return: loops.dead_end_fraction > 0.5,
                // These are all nets. Dead ends join only a copy of the loops, for the simulation
                // with an ideal ground.
                neighbours: loops.members[1..].to_vec(),
                driving_terminal: endpoints.driving_terminal,
                gate,
                meets_policy,
                line: alongside.at_frequency,
                test_ratios: screens,
                outcomes,
            };
            let is_worse = |earlier: &Trial| trial.severity() > earlier.severity() + TIE_TOLERANCE;
            if worst.as_ref().is_none_or(is_worse) {
                worst = Some(trial);
            }
        }
        Ok(worst)
    }

    /// The one or two choices of driver that are tried for `net`.
    ///
    /// If more than two terminals may drive, the two that lie farthest apart are tried. If the net
    /// lacks a driver or a receiver, the ends of its metal stand in.
    fn candidate_endpoints(
        &self,
        local: &LocalNetwork,
        net: usize,
        driving_terminals: &[usize],
    ) -> Result<Vec<Endpoints>> {
        let signal_nodes = 0..local.signal_node_count() as u32;
        let node_of = |&terminal: &usize| self.terminal_node(local, terminal);

        let mut driver_nodes: Vec<u32> = driving_terminals.iter().map(node_of).collect();
        if driver_nodes.is_empty() {
            driver_nodes.extend(signal_nodes.clone());
        }
        if driver_nodes.len() > 2 {
            // Two searches for the farthest node, the second from the result of the first, find the
            // two ends of the net.
            let first = local.farthest(driver_nodes[0], driver_nodes.iter().copied())?;
            let second = local.farthest(first, driver_nodes.iter().copied())?;
            driver_nodes = vec![first, second];
        }
        driver_nodes.dedup();

        let mut candidates = Vec::new();
        for driver in driver_nodes {
            let terminal_nodes = self.model.nets.nets[net].terminals.iter().map(node_of);
            let mut receivers: Vec<u32> = terminal_nodes.filter(|&node| node != driver).collect();
            if receivers.is_empty() {
                receivers.push(local.farthest(driver, signal_nodes.clone())?);
            }
            let farthest_receiver = match receivers[..] {
                [only] => only,
                _ => local.farthest(driver, receivers.iter().copied())?,
            };
            let driving_terminal = driving_terminals
                .iter()
                .copied()
                .find(|terminal| node_of(terminal) == driver);
            candidates.push(Endpoints {
                driving_terminal,
                driver,
                receivers,
                farthest_receiver,
            });
        }
        Ok(candidates)
    }

    /// Compares the RC and RLC networks of `local_model` for one closure.
    fn simulate(
        &self,
        local_model: &LocalModel,
        closure: Closure,
        stimulus: &Stimulus,
    ) -> Result<Option<Outcome>> {
        let ClosedNetworks { rc, rlc, .. } = &local_model.networks[closure as usize];
        let bench = self.test_bench(&local_model.local, &local_model.loops.members, stimulus);
        bench.compare(rc, rlc, self.rise_time, stimulus.may_ring)
    }

    /// Compares RC with RLC for the closure by an ideal ground, in the best network there is: the
    /// whole deck, or else the local network with any nearby dead ends of the supplies added.
    fn simulate_with_ideal_ground(
        &self,
        local_model: &LocalModel,
        stimulus: &Stimulus,
    ) -> Result<Option<Outcome>> {
        let loops = &local_model.loops;
        if let Some(deck) = self.deck {
            self.simulate_in_deck(deck, loops.members[0], stimulus)
        } else if let Some(extended) = loops.with_dead_ends(self.model, self.omega()) {
            self.simulate(&self.local_model(extended), Closure::IdealGround, stimulus)
        } else {
            self.simulate(local_model, Closure::IdealGround, stimulus)
        }
    }

    /// Compares RC with RLC for `net` in the whole layout, with the inductances of `deck`.
    fn simulate_in_deck(
        &self,
        deck: &Network,
        net: usize,
        stimulus: &Stimulus,
    ) -> Result<Option<Outcome>> {
        // The net comes first, so that its nodes keep the numbers that the stimulus has for them.
        // All others follow. Nets and dead ends share one numbering, and `member_count` is its end.
        let mut members = vec![net];
        members.extend((0..self.model.dead_ends.member_count).filter(|&other| other != net));

        let local = LocalNetwork::new(self.model.network, &self.elements, &members);
        let bench = self.test_bench(&local, &members, stimulus);
        let rlc = local.with_inductances_of(deck);
        // In the whole deck the time step is always refined.
        bench.compare(&local.network, &rlc, self.rise_time, true)
    }

    /// Attaches drivers and receivers to the `members` of `local`, of which the first is driven.
    ///
    /// A neighbouring signal is held low by its fixed driver if it has one, or else by a copy of
    /// the driven net's. The top-level pins of a supply are grounded, and so are those of any other
    /// net that the user named as a return.
    fn test_bench(
        &self,
        local: &LocalNetwork,
        members: &[usize],
        stimulus: &Stimulus,
    ) -> TestBench {
        let nets = self.model.nets;
        let Stimulus {
            endpoints, drivers, ..
        } = stimulus;
        let mut bench = TestBench::new(endpoints.driver, &endpoints.receivers, stimulus.gate);

        for &member in &members[1..] {
            // Members beyond the nets are dead ends of supplies, which have no terminals.
            let Some(net) = nets.nets.get(member) else {
                continue;
            };
            if net.terminals.is_empty() || net.supply || self.model.is_return[member] {
                // The top-level pins come first in the list of terminals.
                let top_level_pin_count = nets.ports().len();
                for &terminal in &net.terminals {
                    if terminal < top_level_pin_count {
                        bench.ground(self.terminal_node(local, terminal));
                    }
                }
                continue;
            }

            let driving_terminals = drivers.driving_terminals(member);
            // If no terminal may drive the neighbour, its first one holds it low.
            let driver = *driving_terminals.first().unwrap_or(&net.terminals[0]);
            let receivers: Vec<u32> = net
                .terminals
                .iter()
                .filter(|&&terminal| terminal != driver)
                .map(|&terminal| self.terminal_node(local, terminal))
                .collect();
            let gate = match drivers.sizing(member) {
                Some(Sizing::Fixed(gate)) => gate,
                _ => stimulus.gate,
            };
            bench.add_quiet_net(member, self.terminal_node(local, driver), &receivers, gate);
        }
        bench
    }
}

/// How a net and its neighbours are driven in a simulation.
struct Stimulus<'a> {
    endpoints: &'a Endpoints,
    /// The driver and receivers of the simulated net.
    gate: Gate,
    /// The drivers of the neighbours.
    drivers: &'a NetDrivers<'a>,
    /// Whether the net may ring, so that the time step must be refined.
    may_ring: bool,
}

/// Reduces the networks of one closure to lumped lines from the driver to its farthest receiver.
/// `capacitance` is that of the whole net, in F.
fn line_estimates(
    networks: &ClosedNetworks,
    endpoints: &Endpoints,
    capacitance: f64,
) -> Result<LineEstimates> {
    // In each of these networks, a branch already has the R and L that its loop has at one
    // frequency. A DC solution then only adds them up along the path.
    let line_in = |network: &Network| -> Result<LumpedLine> {
        let (resistance, inductance) = if endpoints.driver == endpoints.farthest_receiver {
            (0.0, 0.0)
        } else {
            dc::paths(network, &[[endpoints.driver, endpoints.farthest_receiver]])?[0]
        };
        Ok(LumpedLine {
            resistance,
            inductance,
            capacitance,
        })
    };
    Ok(LineEstimates {
        at_frequency: line_in(&networks.at_frequency)?,
        at_dc: line_in(&networks.at_dc)?,
    })
}
