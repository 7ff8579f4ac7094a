//! Moves the capacitors of a finely divided network onto a few of its nodes.
//!
//! Nodes that are close together electrically have almost the same voltage up to some frequency.
//! They form a *cluster*, and all their capacitors are moved to one of them. A node's *load* is the
//! sum of the capacitors at it.
//!
//! The node with the largest load that is in no cluster yet is the *seed* of the next. The cluster
//! grows along the paths of lowest impedance |Z| from the seed (Dijkstra's algorithm), while ω |Z|
//! C stays small for its total load C. That product estimates the relative error in voltage. The
//! capacitors then go to the cluster's weighted median, which keeps their Elmore delay.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::weak_couplings::summed;
use crate::circuit::{GROUND, Network};

/// Moving the capacitors changes no voltage by more than about this fraction of the swing.
const MAX_VOLTAGE_ERROR: f64 = 1e-2;

/// A cluster may grow through nodes of other clusters, but stops after this many of them.
const MAX_PASSED_NODES: usize = 1000;

/// Stands for no node.
const NO_NODE: u32 = GROUND;

/// A branch, as seen from one of its nodes.
#[derive(Clone, Copy)]
struct Neighbour {
    node: u32,
    /// |Z| of the branch at the highest frequency, in Ω.
    impedance: f64,
}

/// A node that a growing cluster could take next. Candidates are ordered by their impedance.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of the impedance from the seed. A float that is not negative sorts as its bits do.
    impedance_bits: u64,
    node: u32,
    /// The index in the cluster's tree of the node from which it was reached.
    parent: usize,
}

/// A node of the shortest-path tree that a cluster grows along.
struct TreeNode {
    node: u32,
    /// The index in the tree of the node before it. The seed has index 0, and is its own parent.
    parent: usize,
    /// The load that it brings to the cluster, in F. It is zero for a node of another cluster.
    load: f64,
}

/// The state of the division of a network's nodes into clusters. All lists are indexed by node.
struct Clustering {
    /// The highest angular frequency, in rad/s.
    omega: f64,
    /// The sum of the capacitors at each node, in F.
    loads: Vec<f64>,
    neighbours: Vec<Vec<Neighbour>>,
    /// The node that takes over each node's capacitors, or [`NO_NODE`] while it is in no cluster.
    representatives: Vec<u32>,
    /// The seed of the latest cluster to reach each node, so that none looks at a node twice.
    last_seed: Vec<u32>,
}

impl Clustering {
    /// Starts with no node in any cluster.
    fn new(network: &Network, omega: f64) -> Self {
        let node_count = network.node_nets.len();
        let mut loads = vec![0.0; node_count];
        for capacitor in &network.capacitors {
            for node in capacitor.nodes {
                if node != GROUND {
                    loads[node as usize] += capacitor.capacitance;
                }
            }
        }

        let mut neighbours = vec![Vec::new(); node_count];
        for branch in &network.branches {
            let impedance = branch.resistance.hypot(omega * branch.inductance);
            let [a, b] = branch.nodes;
            neighbours[a as usize].push(Neighbour { node: b, impedance });
            neighbours[b as usize].push(Neighbour { node: a, impedance });
        }
        Self {
            omega,
            loads,
            neighbours,
            representatives: vec![NO_NODE; node_count],
            last_seed: vec![NO_NODE; node_count],
        }
    }

    /// Whether `node` is in no cluster yet.
    fn is_free(&self, node: u32) -> bool {
        self.representatives[node as usize] == NO_NODE
    }

    /// Forms a cluster of the free nodes round `seed`, and gives them their representative.
    fn add_cluster(&mut self, seed: u32) {
        let (mut tree, total_load) = self.grow_tree(seed);

        // Give each node the load of its whole subtree. The weighted median is then the node
        // furthest from the seed that has more than half of the total.
        for index in (1..tree.len()).rev() {
            let TreeNode { parent, load, .. } = tree[index];
            tree[parent].load += load;
        }
        let median = tree
            .iter()
            .rfind(|member| member.load > 0.5 * total_load)
            .map_or(seed, |member| member.node);

        for member in tree {
            if self.is_free(member.node) {
                self.representatives[member.node as usize] = median;
            }
        }
    }

    /// The nodes that follow the voltage of `seed` closely enough, nearest first, and the total
    /// load of the free ones among them.
    fn grow_tree(&mut self, seed: u32) -> (Vec<TreeNode>, f64) {
        let mut tree = Vec::new();
        let mut total_load = 0.0;
        let mut passed_nodes = 0;
        let mut candidates = BinaryHeap::from([Reverse(Candidate {
            impedance_bits: 0,
            node: seed,
            parent: 0,
        })]);
        while passed_nodes < MAX_PASSED_NODES
            && let Some(Reverse(candidate)) = candidates.pop()
        {
            let Candidate { node, parent, .. } = candidate;
            if self.last_seed[node as usize] == seed {
                continue;
            }
            self.last_seed[node as usize] = seed;

            let impedance = f64::from_bits(candidate.impedance_bits);
            let is_free = self.is_free(node);
            let load = if is_free {
                self.loads[node as usize]
            } else {
                0.0
            };
            let voltage_error = self.omega * impedance * (total_load + load);
            // A node that fails is left for another cluster, and the search goes on with the
            // others.
            if voltage_error <= MAX_VOLTAGE_ERROR {
                total_load += load;
                if !is_free {
                    passed_nodes += 1;
                }
                for neighbour in &self.neighbours[node as usize] {
                    candidates.push(Reverse(Candidate {
                        impedance_bits: (impedance + neighbour.impedance).to_bits(),
                        node: neighbour.node,
                        parent: tree.len(),
                    }));
                }
                tree.push(TreeNode { node, parent, load });
            }
        }
        (tree, total_load)
    }
}

/// Moves the capacitors onto a few nodes, each of which stands for the metal that follows its
/// voltage up to `omega`, in rad/s. Capacitors within one cluster vanish, and parallel ones are
/// added up.
///
/// The network must have no substrate nodes, and no branch to ground.
pub(super) fn lump_capacitors(network: &mut Network, omega: f64) {
    let mut clustering = Clustering::new(network, omega);
    let loads = &clustering.loads;
    let mut seeds: Vec<u32> = (0..loads.len() as u32).collect();
    seeds.sort_by(|&a, &b| loads[b as usize].total_cmp(&loads[a as usize]));
    for seed in seeds {
        if clustering.loads[seed as usize] > 0.0 && clustering.is_free(seed) {
            clustering.add_cluster(seed);
        }
    }

    // Ground has no entry, and stays ground. A node in no cluster has no load, so it does no harm
    // that `NO_NODE` turns it into ground too.
    let representatives = clustering.representatives;
    for capacitor in &mut network.capacitors {
        let [a, b] = capacitor.nodes.map(|node| {
            let representative = representatives.get(node as usize);
            representative.copied().unwrap_or(GROUND)
        });
        capacitor.nodes = [a.min(b), a.max(b)];
    }
    network
        .capacitors
        .retain(|capacitor| capacitor.nodes[0] != capacitor.nodes[1]);
    network.capacitors = summed(std::mem::take(&mut network.capacitors));
}
