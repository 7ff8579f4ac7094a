//! One signal net and its neighbours, taken out of the layout's network as a small one.
//!
//! The conductors that are kept are the *members*. A member is a net, or a dead end of a supply,
//! such as a shield that is tied at one end. The first member is the *signal* under test. All other
//! metal counts as ground, so capacitance to it becomes capacitance to ground.
//!
//! [`LocalNetwork::new`] copies the resistors and capacitors. [`LocalNetwork::with_returns`] then
//! adds the inductance and the return's resistance from each [`Slice`], which is a short stretch
//! of the signal together with the supplies beside it.
//!
//! A *closure* is an assumption about the return: the supplies alongside carry all of it, or an
//! ideal ground lies in parallel. A *closed loop* is a circulating current in the supplies, which
//! makes the return depend on frequency. A *bar* is a straight rectangular conductor with uniform
//! current, whose `size` is its length, width and thickness in µm. Its *span* is the length of the
//! straight wire that it is a piece of. The *significant frequency* is 0.35 divided by the drivers'
//! rise time.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::loops::{Closure, LoopModel, NetLoops, Slice, SliceImpedance};
use crate::circuit::{Branch, Capacitor, Coupling, GROUND, Network};
use crate::error::Result;
use crate::numerics::laplace;
use crate::support::adjacency::AdjacencyLists;

/// The smallest resistance in Ω that a branch has in the solution for Elmore delays, which keeps
/// its conductance finite.
const MIN_ELMORE_OHM: f64 = 1e-4;

/// If slices cover all but this fraction of a bar, the rest is taken to be rounding error.
const COVERAGE_TOLERANCE: f64 = 1e-6;

/// The indices of the nodes, branches and capacitors of the layout's network, listed by member.
pub(super) struct ElementIndex {
    nodes: AdjacencyLists,
    branches: AdjacencyLists,
    /// A capacitor between two members is listed under both.
    capacitors: AdjacencyLists,
}

impl ElementIndex {
    /// Sorts the elements of the model's network by the net or dead end that they belong to.
    pub fn new(model: &LoopModel) -> Self {
        let network = model.network;
        let dead_ends = &model.dead_ends;
        let member_count = dead_ends.member_count;

        // Ground lies beyond the end of the list, and so belongs to no member.
        let member_of_node = |node: u32| dead_ends.node_members.get(node as usize).copied();
        let members_of_capacitor = |capacitor: usize| {
            let [a, b] = network.capacitors[capacitor].nodes.map(member_of_node);
            a.into_iter().chain(b.filter(|_| a != b))
        };
        Self {
            nodes: AdjacencyLists::new(member_count, network.node_nets.len(), |node| {
                member_of_node(node as u32)
            }),
            branches: AdjacencyLists::new(member_count, network.branches.len(), |branch| {
                [dead_ends.member_of(&network.branches[branch])]
            }),
            capacitors: AdjacencyLists::new(
                member_count,
                network.capacitors.len(),
                members_of_capacitor,
            ),
        }
    }
}

/// The RC network of a few members, with its own numbering of nodes and branches.
pub(super) struct LocalNetwork {
    /// The resistors and capacitors. Its nets are positions in the list of members, so the signal
    /// is net 0. The signal's nodes come first.
    pub network: Network,
    /// Maps a node of the layout's network to the local node.
    pub local_nodes: FxHashMap<u32, u32>,
    /// Maps a branch of the layout's network to the local branch.
    local_branches: FxHashMap<u32, usize>,
}

/// The variants of a local network for one [`Closure`] of its return path.
pub(super) struct ClosedNetworks {
    /// For lumped estimates: each branch of the signal has the resistance and inductance of its
    /// loop at the significant frequency.
    pub at_frequency: Network,
    /// For lumped estimates: each branch of the signal has the resistance and inductance of its
    /// loop at DC.
    pub at_dc: Network,
    /// For simulation: the signal has the DC resistance of its loop, and there is no inductance.
    pub rc: Network,
    /// For simulation: `rc` with all self and mutual inductances, and the closed loops that make
    /// the return depend on frequency.
    pub rlc: Network,
}

impl LocalNetwork {
    /// Copies the resistors and capacitors of `members` out of `whole`, the layout's network.
    pub fn new(whole: &Network, elements: &ElementIndex, members: &[usize]) -> Self {
        let mut network = Network::default();
        let mut local_nodes = FxHashMap::default();
        for (&member, position) in members.iter().zip(0..) {
            let first_node = network.node_nets.len() as u32;
            let nodes = elements.nodes.get(member).iter().copied();
            local_nodes.extend(nodes.zip(first_node..));
            network.node_nets.resize(local_nodes.len(), position);
        }
        // A node of metal that is not a member becomes ground.
        let local_node = |node: u32| local_nodes.get(&node).copied().unwrap_or(GROUND);

        let mut local_branches = FxHashMap::default();
        for &member in members {
            for &index in elements.branches.get(member) {
                let branch = whole.branches[index as usize];
                let resistor = Branch::resistor(branch.nodes.map(local_node), branch.resistance);
                local_branches.insert(index, network.branches.len());
                network.branches.push(resistor);
            }
        }

        let mut capacitor_indices: Vec<u32> = members
            .iter()
            .flat_map(|&member| elements.capacitors.get(member))
            .copied()
            .collect();
        // A capacitor between two members was listed under both.
        capacitor_indices.sort_unstable();
        capacitor_indices.dedup();

        // All capacitors from one node to ground are merged into one.
        let mut ground_capacitances = vec![0.0; local_nodes.len()];
        for index in capacitor_indices {
            let Capacitor { nodes, capacitance } = whole.capacitors[index as usize];
            match nodes.map(local_node) {
                [node, GROUND] | [GROUND, node] => {
                    ground_capacitances[node as usize] += capacitance;
                }
                nodes => network.capacitors.push(Capacitor { nodes, capacitance }),
            }
        }
        for (capacitance, node) in ground_capacitances.into_iter().zip(0..) {
            let nodes = [node, GROUND];
            network.capacitors.push(Capacitor { nodes, capacitance });
        }

        Self {
            network,
            local_nodes,
            local_branches,
        }
    }

    /// This network with the self and mutual inductances of `deck`, which is the layout's network
    /// with inductance. Every net and dead end of the layout must be a member. Both networks must
    /// number their branches alike.
    pub fn with_inductances_of(&self, deck: &Network) -> Network {
        let mut network = self.network.clone();
        for (&deck_branch, &local_branch) in &self.local_branches {
            let inductance = deck.branches[deck_branch as usize].inductance;
            network.branches[local_branch].inductance = inductance;
        }

        let renumber = |coupling: &Coupling| Coupling {
            branches: coupling
                .branches
                .map(|branch| self.local_branches[&branch] as u32),
            factor: coupling.factor,
        };
        network.couplings = deck.couplings.iter().map(renumber).collect();
        network
    }

    /// The number of nodes of the signal. They are numbered from zero.
    pub fn signal_node_count(&self) -> usize {
        self.network.node_nets.partition_point(|&net| net == 0)
    }

    /// For each node of the signal, its capacitance in F to ground and to other members. Capacitors
    /// within the signal are left out.
    pub fn signal_capacitances(&self) -> Vec<f64> {
        let node_count = self.signal_node_count();
        let mut capacitances = vec![0.0; node_count];
        for capacitor in &self.network.capacitors {
            let [a, b] = capacitor.nodes.map(|node| node as usize);
            match (a < node_count, b < node_count) {
                (true, false) => capacitances[a] += capacitor.capacitance,
                (false, true) => capacitances[b] += capacitor.capacitance,
                _ => {}
            }
        }
        capacitances
    }

    /// The node among `candidates` with the longest Elmore delay from the node `driver`, or
    /// `driver` if there is no candidate. All these nodes must belong to the signal.
    pub fn farthest(&self, driver: u32, candidates: impl Iterator<Item = u32>) -> Result<u32> {
        // The Elmore delays are the DC potentials that result when each node is fed a current
        // equal to its capacitance. The solver's node 0 is ground, so all nodes move up by one.
        let node_count = self.signal_node_count();
        let mut conductances = Vec::new();
        for branch in &self.network.branches {
            let [a, b] = branch.nodes;
            if (a as usize) < node_count {
                conductances.push((a + 1, b + 1, 1.0 / branch.resistance.max(MIN_ELMORE_OHM)));
            }
        }
        // The driver's conductance adds the same delay to all nodes, so any value will do.
        conductances.push((0, driver + 1, 1.0));

        let mut delays = self.signal_capacitances();
        laplace::solve(node_count, &conductances, 1, &mut delays)?;
        let farthest =
            candidates.max_by(|&a, &b| delays[a as usize].total_cmp(&delays[b as usize]));
        Ok(farthest.unwrap_or(driver))
    }

    /// Adds the return paths in `loops` to this network, once for each [`Closure`]. `omega` is the
    /// angular frequency in rad/s at which the loops were solved.
    pub fn with_returns(
        &self,
        model: &LoopModel,
        loops: &NetLoops,
        omega: f64,
    ) -> [ClosedNetworks; 2] {
        let uncovered = self.uncovered_inductances(model, loops);
        Closure::ALL.map(|closure| self.with_closure(closure, &loops.slices, &uncovered, omega))
    }

    /// For each branch, the partial self inductance in H of the metal that no slice covers, such
    /// as vias, jogs and the parts of neighbours that run elsewhere.
    fn uncovered_inductances(&self, model: &LoopModel, loops: &NetLoops) -> Vec<f64> {
        let mut covered_lengths = vec![0.0; self.network.branches.len()];
        for slice in &loops.slices {
            for conductor in &slice.conductors {
                covered_lengths[self.local_branches[&conductor.branch]] += slice.length;
            }
        }

        // A branch may have several bars. Its covered length is spent on the longest ones first.
        let mut inductances = vec![0.0; covered_lengths.len()];
        for &member in &loops.members {
            let mut bars = model.bars_with_spans(member);
            bars.sort_by(|(a, _), (b, _)| b.size[0].total_cmp(&a.size[0]));
            for (bar, span) in bars {
                let branch = self.local_branches[&bar.branch];
                let length = bar.size[0];
                let uncovered = length - covered_lengths[branch].min(length);
                covered_lengths[branch] -= length - uncovered;
                if uncovered > COVERAGE_TOLERANCE * length {
                    inductances[branch] += uncovered * LoopModel::inductance_per_um(bar, span);
                }
            }
        }
        inductances
    }

    /// Builds the networks of one closure. `uncovered` has the inductance in H that each branch
    /// has outside the `slices`.
    fn with_closure(
        &self,
        closure: Closure,
        slices: &[Slice],
        uncovered: &[f64],
        omega: f64,
    ) -> ClosedNetworks {
        let mut rc = self.network.clone();
        let mut at_frequency = self.network.clone();
        for (branch, &inductance) in at_frequency.branches.iter_mut().zip(uncovered) {
            branch.inductance = inductance;
        }
        let mut rlc = at_frequency.clone();

        let mut mutuals = BTreeMap::new();
        for slice in slices {
            let per_um = &slice.impedances[closure as usize];
            // The first conductor of a slice is the signal.
            let signal = self.local_branches[&slice.conductors[0].branch];

            let branch = &mut at_frequency.branches[signal];
            branch.resistance += slice.length * per_um.loop_impedance.re;
            branch.inductance += slice.length * per_um.loop_impedance.im / omega;

            rc.branches[signal].resistance += slice.length * per_um.return_resistance;
            rlc.branches[signal].resistance = rc.branches[signal].resistance;
            self.add_inductances(slice, per_um, &mut rlc.branches, &mut mutuals);
        }

        for ([a, b], mutual) in mutuals {
            let self_product = rlc.branches[a].inductance * rlc.branches[b].inductance;
            rlc.couplings.push(Coupling {
                branches: [a as u32, b as u32],
                factor: mutual / self_product.sqrt(),
            });
        }

        // The closed loops carry no current at DC, so they are left out.
        let at_dc = Network {
            branches: rlc.branches[..rc.branches.len()].to_vec(),
            ..self.network.clone()
        };
        ClosedNetworks {
            at_frequency,
            at_dc,
            rc,
            rlc,
        }
    }

    /// Adds the inductance matrix of one slice: its diagonal to `branches`, and the rest to
    /// `mutuals`, which holds henries by ordered pair of branches. Each closed loop of the slice
    /// becomes a new branch from ground to ground.
    fn add_inductances(
        &self,
        slice: &Slice,
        per_um: &SliceImpedance,
        branches: &mut Vec<Branch>,
        mutuals: &mut BTreeMap<[usize; 2], f64>,
    ) {
        // The local branch and the sign of its current, for each row of the matrix.
        let mut rows: Vec<(usize, f64)> = slice
            .conductors
            .iter()
            .map(|conductor| (self.local_branches[&conductor.branch], conductor.sign))
            .collect();
        while rows.len() < per_um.inductances.nrows() {
            rows.push((branches.len(), 1.0));
            // A closed loop is normalised to 1 Ω for each µm.
            branches.push(Branch::resistor([GROUND; 2], slice.length));
        }

        for (i, &(a, sign_a)) in rows.iter().enumerate() {
            branches[a].inductance += slice.length * per_um.inductances[(i, i)];
            for (j, &(b, sign_b)) in rows[..i].iter().enumerate() {
                let mutual = slice.length * sign_a * sign_b * per_um.inductances[(i, j)];
                *mutuals.entry([a.min(b), a.max(b)]).or_insert(0.0) += mutual;
            }
        }
    }
}
