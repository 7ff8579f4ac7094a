//! Makes the network round transistors small enough to simulate.
//!
//! Thousands of contacts leave nodes that are only femtoseconds apart, and the capacitors between
//! those would fill a simulator's matrix. Two steps remove most of them:
//!
//! 1. The capacitors are moved onto a few nodes, by [`lump_capacitors`]. This is an approximation.
//! 2. Nodes that are left with resistors alone are eliminated by the star-mesh transform, which is
//!    Kron reduction of one node at a time. This is exact. The resistors g₁ … gₙ at the node (the
//!    *star*) are replaced by gᵢ gⱼ / Σ g between each two of its neighbours (the *mesh*).
//!
//! A mesh may have many more resistors than its star, so a node with many neighbours stays.

use std::collections::BTreeMap;

use super::capacitor_lumping::lump_capacitors;
use crate::circuit::{Branch, GROUND, Network};

/// A node is eliminated only if that increases the number of resistors by no more than this.
const MAX_ADDED_RESISTORS: usize = 8;

/// The passes over all nodes at each limit on added resistors. Eliminating one node changes what
/// its neighbours would add, so one pass does not find all.
const PASSES_PER_LIMIT: usize = 4;

/// Lumps the capacitors for frequencies up to `omega`, in rad/s, and eliminates the nodes that this
/// frees. The `needed` nodes stay. The network must have no controlled sources and no substrate. No
/// branch may end on ground. A terminal stays only if it is needed or cannot be eliminated.
///
/// Returns the new number of each old node, which is [`GROUND`] for one that is gone.
pub(crate) fn condense(
    network: &mut Network,
    needed: impl Iterator<Item = u32>,
    omega: f64,
) -> Vec<u32> {
    lump_capacitors(network, omega);
    let mut resistors = take_resistors(network);

    // The branches that are still in the network are inductive.
    let branch_nodes = network.branches.iter().flat_map(|branch| branch.nodes);
    let capacitor_nodes = network
        .capacitors
        .iter()
        .flat_map(|capacitor| capacitor.nodes);
    let mut must_stay = vec![false; network.node_nets.len()];
    for node in branch_nodes.chain(capacitor_nodes).chain(needed) {
        if node != GROUND {
            must_stay[node as usize] = true;
        }
    }

    resistors.eliminate_nodes(&must_stay);
    network.branches.extend(resistors.branches());
    renumber_nodes(network, |node| {
        must_stay[node] || !resistors.conductances[node].is_empty()
    })
}

/// Moves the branches that have neither inductance nor a skin-effect ladder (a chain of *rungs* in
/// series with them) out of `network`. Its couplings and rungs are updated to the new indices of
/// the branches that remain.
fn take_resistors(network: &mut Network) -> ResistorGraph {
    let mut is_resistor: Vec<bool> = network
        .branches
        .iter()
        .map(|branch| branch.inductance == 0.0)
        .collect();
    for rung in &network.rungs {
        is_resistor[rung.branch as usize] = false;
    }

    let mut resistors = ResistorGraph::new(network.node_nets.len());
    let mut new_indices = Vec::new();
    let all_branches = std::mem::take(&mut network.branches);
    for (branch, is_resistor) in all_branches.into_iter().zip(is_resistor) {
        // The entry of a resistor is never read, since couplings and rungs name no resistor.
        new_indices.push(network.branches.len() as u32);
        if is_resistor {
            resistors.add(branch.nodes, 1.0 / branch.resistance);
        } else {
            network.branches.push(branch);
        }
    }

    for coupling in &mut network.couplings {
        coupling.branches = coupling.branches.map(|branch| new_indices[branch as usize]);
    }
    for rung in &mut network.rungs {
        rung.branch = new_indices[rung.branch as usize];
    }
    resistors
}

/// Numbers the nodes for which `remains` holds consecutively, throughout `network`. Returns the new
/// number of each old node, which is [`GROUND`] for the others.
fn renumber_nodes(network: &mut Network, remains: impl Fn(usize) -> bool) -> Vec<u32> {
    let old_node_nets = std::mem::take(&mut network.node_nets);
    let mut new_numbers = vec![GROUND; old_node_nets.len()];
    for (node, net) in old_node_nets.into_iter().enumerate() {
        if remains(node) {
            new_numbers[node] = network.node_nets.len() as u32;
            network.node_nets.push(net);
        }
    }

    let new_number = |node: u32| new_numbers.get(node as usize).copied().unwrap_or(GROUND);
    for branch in &mut network.branches {
        branch.nodes = branch.nodes.map(new_number);
    }
    for capacitor in &mut network.capacitors {
        capacitor.nodes = capacitor.nodes.map(new_number);
    }
    for terminal in &mut network.terminals {
        *terminal = new_number(*terminal);
    }
    new_numbers
}

/// A network of resistors alone, in which parallel resistors are merged.
struct ResistorGraph {
    /// For each node, the conductance to each of its neighbours, in S.
    conductances: Vec<BTreeMap<u32, f64>>,
}

impl ResistorGraph {
    fn new(node_count: usize) -> Self {
        Self {
            conductances: vec![BTreeMap::new(); node_count],
        }
    }

    /// Adds a conductance between two nodes. One from a node to itself is ignored.
    fn add(&mut self, [a, b]: [u32; 2], siemens: f64) {
        if a != b {
            *self.conductances[a as usize].entry(b).or_default() += siemens;
            *self.conductances[b as usize].entry(a).or_default() += siemens;
        }
    }

    /// Each resistor once, sorted by its nodes.
    fn branches(&self) -> impl Iterator<Item = Branch> {
        self.conductances.iter().zip(0..).flat_map(|(star, node)| {
            star.range(node..)
                .map(move |(&other, siemens)| Branch::resistor([node, other], 1.0 / siemens))
        })
    }

    /// Eliminates the nodes that need not stay and are cheap to remove. Those that add the fewest
    /// resistors go first.
    fn eliminate_nodes(&mut self, must_stay: &[bool]) {
        for max_added in 0..=MAX_ADDED_RESISTORS {
            for _ in 0..PASSES_PER_LIMIT {
                for node in (0..must_stay.len()).filter(|&node| !must_stay[node]) {
                    self.eliminate_if_cheap(node, max_added);
                }
            }
        }
    }

    /// Replaces the star of resistors at `node` by its mesh, unless that increases the number of
    /// resistors by more than `max_added`.
    fn eliminate_if_cheap(&mut self, node: usize, max_added: usize) {
        let star: Vec<(u32, f64)> = self.conductances[node]
            .iter()
            .map(|(&neighbour, &siemens)| (neighbour, siemens))
            .collect();

        // The star's resistors go, and the mesh needs a new one for each pair that has none yet.
        let mut new_resistors =
            pairs(&star).filter(|((a, _), (b, _))| !self.conductances[*a as usize].contains_key(b));
        // This stops counting as soon as there are too many.
        if new_resistors.nth(star.len() + max_added).is_some() {
            return;
        }
        drop(new_resistors);

        let total: f64 = std::mem::take(&mut self.conductances[node]).values().sum();
        for &(neighbour, _) in &star {
            self.conductances[neighbour as usize].remove(&(node as u32));
        }
        for (&(a, a_siemens), &(b, b_siemens)) in pairs(&star) {
            self.add([a, b], a_siemens * b_siemens / total);
        }
    }
}

/// Each of the `items` with each one before it.
fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    items
        .iter()
        .enumerate()
        .flat_map(move |(index, a)| items[..index].iter().map(move |b| (a, b)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::circuit::{Capacitor, Coupling, dc};
    use crate::harness::testing::{assert_close, seeded};

    /// Two lines of 1000 nodes 1 Ω apart, with 0.1 fF between each two nodes that face each other.
    fn two_fine_lines() -> Network {
        Network {
            node_nets: (0..2000).map(|node| node / 1000).collect(),
            branches: (0..1999)
                .filter(|&node| node != 999)
                .map(|node| Branch::resistor([node, node + 1], 1.0))
                .collect(),
            capacitors: (0..1000)
                .map(|node| Capacitor {
                    nodes: [node, node + 1000],
                    capacitance: 1e-16,
                })
                .collect(),
            ..Network::default()
        }
    }

    /// The resistance and the inductance between two nodes at DC.
    fn dc_path(network: &Network, path: [u32; 2]) -> (f64, f64) {
        dc::paths(network, &[path]).unwrap()[0]
    }

    #[test]
    fn two_fine_lines_keep_their_resistance_coupling_and_delay() {
        let mut network = two_fine_lines();
        let new_numbers = condense(&mut network, [0, 999].into_iter(), 2e10);
        let resistance_to = |node: u32| {
            if node == 0 {
                return 0.0;
            }
            let (resistance, _) = dc_path(&network, [0, node]);
            resistance
        };

        let node_count = network.node_nets.len();
        assert!((10..50).contains(&node_count), "{node_count}");
        assert_close(resistance_to(new_numbers[999]), 999.0, 1e-9);

        let capacitors = network.capacitors.iter();
        let total_capacitance = capacitors.map(|capacitor| capacitor.capacitance).sum();
        assert_close(total_capacitance, 1e-13, 1e-12);

        let elmore_delay = network
            .capacitors
            .iter()
            .map(|capacitor| capacitor.capacitance * resistance_to(capacitor.nodes[0]))
            .sum();
        assert_close(elmore_delay, 499.5e-13, 0.005);
    }

    /// A connected network of 31 nodes. Each draw picks an earlier node to join the next one to, a
    /// resistance, and a die roll that makes the branch inductive if it is zero. The first two
    /// branches are always inductive, and the first is coupled to the last inductive one.
    fn random_network(draws: &[(u32, f64, u8)]) -> Network {
        let mut network = Network {
            node_nets: vec![0; 31],
            ..Network::default()
        };
        for (index, &(other, resistance, roll)) in (0..).zip(draws) {
            let node = 1 + index % 30;
            network.branches.push(Branch {
                nodes: [other % node, node],
                resistance,
                inductance: if roll == 0 || index < 2 { 1e-9 } else { 0.0 },
            });
        }
        let last_inductor = network
            .branches
            .iter()
            .rposition(|branch| branch.inductance > 0.0)
            .unwrap();
        network.couplings.push(Coupling {
            branches: [0, last_inductor as u32],
            factor: 0.5,
        });
        network
    }

    proptest! {
        #![proptest_config(seeded(64))]
        #[test]
        fn any_network_keeps_its_impedance_at_dc(
            draws in prop::collection::vec((0..30u32, 0.1..100.0, 0..8u8), 30..70),
        ) {
            let mut network = random_network(&draws);
            let (old_resistance, old_inductance) = dc_path(&network, [0, 30]);

            let new_numbers = condense(&mut network, [0, 30].into_iter(), 1e9);
            let (resistance, inductance) = dc_path(&network, [new_numbers[0], new_numbers[30]]);
            assert_close(resistance, old_resistance, 1e-9);
            prop_assert!((inductance - old_inductance).abs() < 1e-17);
        }
    }
}
