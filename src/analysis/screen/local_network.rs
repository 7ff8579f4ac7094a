//! One net and its quiet neighbours as a small network of their own. All other metal is ground.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::loops::slice::Closure;
use super::loops::{LoopModel, Loops};
use crate::circuit::{Branch, Capacitor, Coupling, GROUND, Network};
use crate::error::Result;
use crate::numerics::laplace;
use crate::support::adjacency::AdjacencyLists;

/// The parts of the whole network, by net and dead end.
pub(crate) struct Parts {
    nodes: AdjacencyLists,
    branches: AdjacencyLists,
    capacitors: AdjacencyLists,
}

impl Parts {
    pub fn new(wiring: &LoopModel) -> Self {
        let (network, nets) = (wiring.network, wiring.dead_ends.count);
        let net_of = |node: u32| wiring.dead_ends.members.get(node as usize).copied();
        let owners = |k: usize| {
            let [a, b] = network.capacitors[k].nodes.map(net_of);
            a.into_iter().chain(b.filter(|_| a != b))
        };
        Self {
            nodes: AdjacencyLists::new(nets, network.node_nets.len(), |k| net_of(k as u32)),
            branches: AdjacencyLists::new(nets, network.branches.len(), |k| {
                [wiring.dead_ends.member(&network.branches[k])]
            }),
            capacitors: AdjacencyLists::new(nets, network.capacitors.len(), owners),
        }
    }
}

pub(super) struct Local {
    /// With R and C. Its nets count the members, and the first has the first nodes.
    pub network: Network,
    /// From the numbers of the whole network.
    pub nodes: FxHashMap<u32, u32>,
    branches: FxHashMap<u32, usize>,
}

/// A local network with its loops closed in one way.
pub(super) struct Networks {
    /// With the resistance and inductance of the signal's loop at the significant frequency, and at DC.
    pub fast: Network,
    pub slow: Network,
    /// To simulate: with that resistance at DC alone, and with all that the slices hold.
    pub rc: Network,
    pub rlc: Network,
}

impl Local {
    pub fn new(whole: &Network, parts: &Parts, members: &[usize]) -> Self {
        let (mut network, mut nodes, mut branches) = (
            Network::default(),
            FxHashMap::default(),
            FxHashMap::default(),
        );
        for (&net, member) in members.iter().zip(0..) {
            nodes.extend(
                parts
                    .nodes
                    .get(net)
                    .iter()
                    .copied()
                    .zip(network.node_nets.len() as u32..),
            );
            network.node_nets.resize(nodes.len(), member);
        }
        let node = |node: u32| nodes.get(&node).copied().unwrap_or(GROUND);
        for &k in members.iter().flat_map(|&net| parts.branches.get(net)) {
            let own = whole.branches[k as usize];
            branches.insert(k, network.branches.len());
            network
                .branches
                .push(Branch::resistor(own.nodes.map(node), own.resistance));
        }
        let mut capacitors: Vec<u32> = members
            .iter()
            .flat_map(|&net| parts.capacitors.get(net))
            .copied()
            .collect();
        capacitors.sort_unstable();
        capacitors.dedup();
        let mut grounded = vec![0.0; nodes.len()];
        for own in capacitors.into_iter().map(|k| whole.capacitors[k as usize]) {
            match own.nodes.map(node) {
                [only, GROUND] | [GROUND, only] => grounded[only as usize] += own.capacitance,
                nodes => network.capacitors.push(Capacitor { nodes, ..own }),
            }
        }
        let to_ground = |(capacitance, node)| Capacitor {
            nodes: [node, GROUND],
            capacitance,
        };
        network
            .capacitors
            .extend(grounded.into_iter().zip(0..).map(to_ground));
        Self {
            network,
            nodes,
            branches,
        }
    }

    /// Its network with the inductances of the whole, if all nets are members.
    pub fn with_inductance(&self, whole: &Network) -> Network {
        let mut network = self.network.clone();
        self.branches.iter().for_each(|(&k, &own)| {
            network.branches[own].inductance = whole.branches[k as usize].inductance
        });
        let coupling = |own: &Coupling| Coupling {
            branches: own.branches.map(|k| self.branches[&k] as u32),
            ..*own
        };
        network.couplings = whole.couplings.iter().map(coupling).collect();
        network
    }

    /// By node of the first member: its capacitance to all else.
    pub fn capacitances(&self) -> Vec<f64> {
        let mut all = vec![
            0.0;
            self.network
                .node_nets
                .partition_point(|&member| member == 0)
        ];
        for own in &self.network.capacitors {
            let inside = own.nodes.map(|node| (node as usize) < all.len());
            if inside[0] != inside[1] {
                all[own.nodes[usize::from(inside[1])] as usize] += own.capacitance;
            }
        }
        all
    }

    /// Of some nodes of the first member, the one with the longest Elmore delay from another.
    pub fn farthest(&self, from: u32, among: impl Iterator<Item = u32>) -> Result<u32> {
        let mut delays = self.capacitances();
        let own = self
            .network
            .branches
            .iter()
            .filter(|branch| (branch.nodes[0] as usize) < delays.len());
        let links = own.map(|own| {
            (
                own.nodes[0] + 1,
                own.nodes[1] + 1,
                1.0 / own.resistance.max(1e-4),
            )
        });
        let links: Vec<_> = links.chain([(0, from + 1, 1.0)]).collect();
        laplace::solve(delays.len(), &links, 1, &mut delays)?;
        Ok(among
            .max_by(|&a, &b| delays[a as usize].total_cmp(&delays[b as usize]))
            .unwrap_or(from))
    }

    /// By branch: the partial inductance of what the slices do not cover.
    fn uncovered(&self, wiring: &LoopModel, loops: &Loops) -> Vec<f64> {
        let mut covered = vec![0.0; self.network.branches.len()];
        for slice in &loops.slices {
            slice
                .branches
                .iter()
                .for_each(|(branch, _)| covered[self.branches[branch]] += slice.length);
        }
        let mut henries = vec![0.0; covered.len()];
        for &net in &loops.members {
            let mut bars = wiring.spanned(net);
            bars.sort_by(|a, b| b.0.size[0].total_cmp(&a.0.size[0]));
            for (bar, span) in bars {
                let (branch, length) = (self.branches[&bar.branch], bar.size[0]);
                let left = length - covered[branch].min(length);
                covered[branch] -= length - left;
                henries[branch] += if left > 1e-6 * length {
                    left * LoopModel::partial(bar, span)
                } else {
                    0.0
                };
            }
        }
        henries
    }

    /// By closure.
    pub fn closed(&self, wiring: &LoopModel, loops: &Loops, omega: f64) -> [Networks; 2] {
        let uncovered = self.uncovered(wiring, loops);
        [Closure::Alongside, Closure::IdealGround].map(|closure| {
            let (mut fast, mut rc) = (self.network.clone(), self.network.clone());
            fast.branches
                .iter_mut()
                .zip(&uncovered)
                .for_each(|(branch, &henry)| branch.inductance = henry);
            let (mut rlc, mut mutuals) = (fast.clone(), BTreeMap::new());
            for slice in &loops.slices {
                let (closed, signal) = (
                    &slice.closed[closure as usize],
                    self.branches[&slice.branches[0].0],
                );
                fast.branches[signal].resistance += slice.length * closed.impedance.re;
                fast.branches[signal].inductance += slice.length * closed.impedance.im / omega;
                rc.branches[signal].resistance += slice.length * closed.resistance;
                rlc.branches[signal].resistance = rc.branches[signal].resistance;
                let mut rows: Vec<_> = slice
                    .branches
                    .iter()
                    .map(|(k, sign)| (self.branches[k], *sign))
                    .collect();
                while rows.len() < closed.inductances.nrows() {
                    rows.push((rlc.branches.len(), 1.0));
                    rlc.branches
                        .push(Branch::resistor([GROUND; 2], slice.length));
                }
                for (i, &(a, sign)) in rows.iter().enumerate() {
                    rlc.branches[a].inductance += slice.length * closed.inductances[(i, i)];
                    for (j, &(b, other)) in rows[..i].iter().enumerate() {
                        *mutuals.entry([a.min(b), a.max(b)]).or_insert(0.0) +=
                            slice.length * sign * other * closed.inductances[(i, j)];
                    }
                }
            }
            let coupling = |([a, b], mutual): ([usize; 2], f64)| Coupling {
                branches: [a as u32, b as u32],
                factor: mutual / (rlc.branches[a].inductance * rlc.branches[b].inductance).sqrt(),
            };
            rlc.couplings = mutuals.into_iter().map(coupling).collect();
            let slow = Network {
                branches: rlc.branches[..rc.branches.len()].to_vec(),
                ..self.network.clone()
            };
            Networks {
                fast,
                slow,
                rc,
                rlc,
            }
        })
    }
}
