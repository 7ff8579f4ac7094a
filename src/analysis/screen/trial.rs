//! Screens one net by Kanamoto's eqs. 2 and 3 and by its lag, and has it simulated if they flag it.

use std::f64::consts::TAU;

use super::drivers::{Gate, Sizing};
use super::local_network::{Local, Networks, Parts};
use super::loops::LoopModel;
use super::loops::slice::Closure;
use super::net_drivers::NetDrivers;
use super::simulation::{Circuit, Outcome};
use crate::circuit::{Network, dc};
use crate::commands::options::significant_frequency;
use crate::error::{Error, Result};

/// The m of eq. 3, which the paper leaves open. With this, L/R under a ninth of the rise time passes.
const MARGIN: f64 = 4.0;

/// To first order, inductance changes a delay by the share that L/R is of the time in which the signal bends. The paper's
/// screens miss that on a long, slow wire, so a net is also flagged from this share.
const LAG: f64 = 0.04;

/// Under this ratio of reactance to resistance a net cannot ring, so one run will do and its neighbours are left out.
const RESISTIVE: f64 = 0.1;

pub(crate) struct Trials<'a> {
    pub wiring: &'a LoopModel<'a>,
    parts: Parts,
    rise: f64,
    /// The whole network with all its inductance, if that is small. It then stands for the closure by an ideal ground.
    pub deck: Option<&'a Network>,
}

/// The wire from a driver to its farthest receiver, with its return, at the significant frequency.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Line {
    pub resistance: f64,
    pub inductance: f64,
    /// Of the whole net.
    pub capacitance: f64,
}

#[derive(Default)]
pub(crate) struct Trial {
    pub returns: Vec<usize>,
    pub lacks_return: bool,
    pub lacks_driver: bool,
    /// Whether most of the return passes through dead ends.
    pub is_open: bool,
    pub neighbours: Vec<usize>,
    /// The terminal that drives in the worst case.
    pub from: Option<usize>,
    pub gate: Gate,
    pub meets_policy: bool,
    /// With the return alongside.
    pub line: Line,
    /// The left side over the right of eqs. 2 and 3 and of the lag, each in the closure where it is least. Under one flags the net.
    pub screens: [f64; 3],
    /// By closure, if it was simulated.
    pub outcomes: [Option<Outcome>; 2],
}

impl Trial {
    pub fn worst(&self) -> Option<Outcome> {
        self.outcomes
            .into_iter()
            .flatten()
            .max_by(|a, b| a.error.abs().total_cmp(&b.error.abs()))
    }
}

/// What to simulate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TrialScope {
    Flagged,
    All,
    /// All, with the return alongside alone, as in the paper.
    Paper,
}

/// A driver with its receivers, as nodes of the local network.
struct Ends {
    terminal: Option<usize>,
    from: u32,
    to: Vec<u32>,
    farthest: u32,
}

impl<'a> Trials<'a> {
    pub fn new(wiring: &'a LoopModel<'a>, rise: f64) -> Self {
        Self {
            wiring,
            parts: Parts::new(wiring),
            rise,
            deck: None,
        }
    }

    fn node(&self, local: &Local, terminal: usize) -> u32 {
        local.nodes[&self.wiring.network.terminals[terminal]]
    }

    /// Where the driver is not known, each of the two that lie furthest apart is tried. Without a driver or a receiver,
    /// the ends of the metal stand in.
    fn ends(&self, local: &Local, net: usize, driving: &[usize]) -> Result<Vec<Ends>> {
        let (terminals, all) = (
            &self.wiring.nets.nets[net].terminals,
            0..local.capacitances().len() as u32,
        );
        let mut drivers: Vec<u32> = driving.iter().map(|&k| self.node(local, k)).collect();
        if drivers.is_empty() {
            drivers.extend(all.clone());
        }
        if drivers.len() > 2 {
            let first = local.farthest(drivers[0], drivers.iter().copied())?;
            drivers = vec![first, local.farthest(first, drivers.iter().copied())?];
        }
        drivers.dedup();
        let ends = |from: u32| {
            let mut to: Vec<u32> = terminals
                .iter()
                .map(|&k| self.node(local, k))
                .filter(|&node| node != from)
                .collect();
            if to.is_empty() {
                to.push(local.farthest(from, all.clone())?);
            }
            let farthest = if let [only] = to[..] {
                only
            } else {
                local.farthest(from, to.iter().copied())?
            };
            Ok(Ends {
                terminal: driving
                    .iter()
                    .copied()
                    .find(|&k| self.node(local, k) == from),
                from,
                to,
                farthest,
            })
        };
        drivers.into_iter().map(ends).collect()
    }

    pub fn of(&self, net: usize, gates: &NetDrivers, effort: TrialScope) -> Result<Trial> {
        let alone = self.attempt(net, gates, effort, effort == TrialScope::Paper)?;
        let trial = alone.map_or_else(
            || self.attempt(net, gates, effort, true),
            |trial| Ok(Some(trial)),
        )?;
        Ok(trial.unwrap_or_default())
    }

    /// Nothing if the net turns out to need its neighbours.
    fn attempt(
        &self,
        net: usize,
        gates: &NetDrivers,
        effort: TrialScope,
        with_neighbours: bool,
    ) -> Result<Option<Trial>> {
        let (wiring, omega) = (self.wiring, TAU * significant_frequency(self.rise));
        let loops = wiring.loops(net, omega, with_neighbours);
        let local = Local::new(wiring.network, &self.parts, &loops.members);
        let (networks, driving) = (local.closed(wiring, &loops, omega), gates.driving(net));
        let (capacitance, sizing) = (local.capacitances().iter().sum::<f64>(), gates.sizing(net));
        let (lacks_return, lacks_driver) = (
            wiring.lacks_return(loops.length, loops.alone),
            driving.is_empty() || sizing.is_none(),
        );

        let mut trials = Vec::new();
        for ends in self.ends(&local, net, &driving)? {
            let line = |network: &Network| {
                let path = [[ends.from, ends.farthest]];
                let found = if ends.from == ends.farthest {
                    (0.0, 0.0)
                } else {
                    dc::paths(network, &path)?[0]
                };
                Ok::<_, Error>(Line {
                    resistance: found.0,
                    inductance: found.1,
                    capacitance,
                })
            };
            // By closure: at the significant frequency, and at DC.
            let lines = [
                [line(&networks[0].fast)?, line(&networks[0].slow)?],
                [line(&networks[1].fast)?, line(&networks[1].slow)?],
            ];
            let sizing = sizing.unwrap_or(Sizing::Fixed(Gate::default()));
            let (gate, meets_policy) = sizing.gate(
                lines[0][1].resistance,
                capacitance,
                ends.to.len(),
                self.rise,
            );
            let least = |at: usize, of: &dyn Fn(Line) -> f64| {
                lines
                    .map(|own| of(own[at]))
                    .into_iter()
                    .fold(f64::MAX, f64::min)
            };
            let charging = |line: Line| {
                (gate.resistance_ohm + 0.5 * line.resistance) * (capacitance + gate.load_f)
            };
            let screens = [
                least(0, &|line| {
                    0.5 * line.resistance * (capacitance / line.inductance).sqrt()
                }),
                least(0, &|line| {
                    (line.resistance + gate.resistance_ohm) / (MARGIN * omega * line.inductance)
                }),
                least(1, &|line| {
                    LAG * charging(line).max(self.rise) * line.resistance / line.inductance
                }),
            ];
            let is_flagged =
                screens.iter().any(|&ratio| ratio < 1.0) || lacks_return || lacks_driver;
            let is_resistive =
                least(1, &|line| line.resistance / (omega * line.inductance)) * RESISTIVE > 1.0;
            let mut outcomes = [None; 2];
            let is_wanted = if effort == TrialScope::Paper {
                meets_policy
            } else {
                is_flagged || effort == TrialScope::All
            };
            if is_wanted && ends.from != ends.farthest {
                if !is_resistive && !with_neighbours {
                    return Ok(None);
                }
                let closures = [
                    (Closure::Alongside, !lacks_return),
                    (Closure::IdealGround, effort != TrialScope::Paper),
                ];
                for (closure, _) in closures.into_iter().filter(|closure| closure.1) {
                    let compare = |local: &Local, members: &[usize], networks: &[Networks; 2]| {
                        let Networks { rc, rlc, .. } = &networks[closure as usize];
                        self.circuit(local, members, &ends, gate, gates).compare(
                            rc,
                            rlc,
                            self.rise,
                            !is_resistive,
                        )
                    };
                    outcomes[closure as usize] = match (closure, self.deck) {
                        (Closure::IdealGround, Some(deck)) => {
                            self.in_deck(deck, net, &ends, gate, gates)?
                        }
                        (Closure::IdealGround, None)
                            if let Some(open) = wiring.opened(&loops, omega) =>
                        {
                            let local = Local::new(wiring.network, &self.parts, &open.members);
                            compare(&local, &open.members, &local.closed(wiring, &open, omega))?
                        }
                        _ => compare(&local, &loops.members, &networks)?,
                    };
                }
            }
            trials.push(Trial {
                returns: loops.returns.clone(),
                lacks_return,
                lacks_driver,
                is_open: loops.open > 0.5,
                neighbours: loops.members[1..].to_vec(),
                from: ends.terminal,
                gate,
                meets_policy,
                line: lines[0][0],
                screens,
                outcomes,
            });
        }
        // Rounding must not choose between the two ends of a wire that is the same from both.
        let weight = |trial: &Trial| {
            trial
                .worst()
                .map_or(-trial.screens[0].min(trial.screens[1]), |worst| {
                    worst.error.abs()
                })
        };
        Ok(trials
            .into_iter()
            .reduce(|a, b| if weight(&b) > weight(&a) + 1e-4 { b } else { a }))
    }

    fn in_deck(
        &self,
        deck: &Network,
        net: usize,
        ends: &Ends,
        gate: Gate,
        gates: &NetDrivers,
    ) -> Result<Option<Outcome>> {
        let others = (0..self.wiring.dead_ends.count).filter(|&other| other != net);
        let members: Vec<usize> = [net].into_iter().chain(others).collect();
        let local = Local::new(self.wiring.network, &self.parts, &members);
        let circuit = self.circuit(&local, &members, ends, gate, gates);
        circuit.compare(
            &local.network,
            &local.with_inductance(deck),
            self.rise,
            true,
        )
    }

    /// A neighbour is held low by its own gates if they are given, or else by the signal's. A supply's ports are ground.
    fn circuit(
        &self,
        local: &Local,
        members: &[usize],
        ends: &Ends,
        gate: Gate,
        gates: &NetDrivers,
    ) -> Circuit {
        let mut circuit = Circuit::new(ends.from, &ends.to, gate);
        for &net in members[1..]
            .iter()
            .filter(|&&member| member < self.wiring.nets.nets.len())
        {
            let (own, ports) = (&self.wiring.nets.nets[net], self.wiring.nets.ports().len());
            let terminals = &own.terminals;
            if terminals.is_empty() || own.supply || self.wiring.returning[net] {
                terminals
                    .iter()
                    .filter(|&&k| k < ports)
                    .for_each(|&k| circuit.ground(self.node(local, k)));
                continue;
            }
            let held = gates.driving(net).first().copied().unwrap_or(terminals[0]);
            let others: Vec<u32> = terminals
                .iter()
                .filter(|&&k| k != held)
                .map(|&k| self.node(local, k))
                .collect();
            let own = if let Some(Sizing::Fixed(own)) = gates.sizing(net) {
                own
            } else {
                gate
            };
            circuit.hold(net, self.node(local, held), &others, own);
        }
        circuit
    }
}
