//! Finds the *dead ends* of the supplies: metal that leads to a terminal at one end only, such as
//! a shield that is tied once.
//!
//! A dead end closes no loop, but it does carry the charge that a signal couples onto it. So it is
//! simulated as a conductor of its own. Nets and dead ends share one numbering, as *members* of a
//! simulation: a net keeps its index, and the dead ends are numbered on from the last net.
//!
//! Dead ends are found by pruning the network's graph. A node with one branch and no terminal is
//! removed with that branch, until no such node is left.

use crate::circuit::{Branch, Network};
use crate::support::adjacency::AdjacencyLists;
use crate::support::union_find::UnionFind;

/// The division of a network into members: its nets, and the dead ends of its supplies.
pub(crate) struct DeadEnds {
    /// For each branch of any net, whether it survives the pruning, and so can carry a through
    /// current.
    pub is_live: Vec<bool>,
    /// For each node, the member that it belongs to.
    pub node_members: Vec<u32>,
    /// The number of nets plus the number of dead ends.
    pub member_count: usize,
}

impl DeadEnds {
    /// Finds the dead ends on the nets that `is_return` marks as carrying return current. It has an
    /// entry for each net. No branch of `network` may end on ground.
    pub fn new(network: &Network, is_return: &[bool]) -> Self {
        let node_count = network.node_nets.len();
        let Pruned { is_live, degrees } = prune(network);
        let is_dead =
            |node: usize| degrees[node] == 0 && is_return[network.node_nets[node] as usize];

        let mut components = UnionFind::new(node_count);
        for branch in &network.branches {
            let [a, b] = branch.nodes.map(|node| node as usize);
            if is_dead(a) && is_dead(b) {
                components.join(a, b);
            }
        }

        // The root of a component is its lowest node, so it is numbered before the others.
        let mut node_members = network.node_nets.clone();
        let mut member_count = is_return.len();
        for node in (0..node_count).filter(|&node| is_dead(node)) {
            let root = components.find(node);
            if root == node {
                node_members[node] = member_count as u32;
                member_count += 1;
            } else {
                node_members[node] = node_members[root];
            }
        }

        Self {
            is_live,
            node_members,
            member_count,
        }
    }

    /// The member that `branch` belongs to. The branch by which a dead end hangs on its supply
    /// belongs to the dead end.
    pub fn member_of(&self, branch: &Branch) -> u32 {
        let [a, b] = branch.nodes.map(|node| self.node_members[node as usize]);
        // Dead ends are numbered after all nets, so the larger number is the dead end.
        a.max(b)
    }
}

/// What is left of a network's graph after pruning.
struct Pruned {
    /// For each branch, whether it is left.
    is_live: Vec<bool>,
    /// For each node, the number of branches that are left at it, plus two for each terminal.
    degrees: Vec<usize>,
}

/// Repeatedly removes each branch that ends at a node with no other branch and no terminal.
fn prune(network: &Network) -> Pruned {
    let node_count = network.node_nets.len();
    let branches_at = AdjacencyLists::new(node_count, network.branches.len(), |branch| {
        network.branches[branch].nodes
    });

    let mut degrees: Vec<usize> = (0..node_count)
        .map(|node| branches_at.get(node).len())
        .collect();
    // A terminal counts as two branches, so that its node never becomes a leaf.
    for &node in &network.terminals {
        if let Some(degree) = degrees.get_mut(node as usize) {
            *degree += 2;
        }
    }

    let mut is_live = vec![true; network.branches.len()];
    let mut leaves: Vec<usize> = (0..node_count).filter(|&node| degrees[node] == 1).collect();
    while let Some(leaf) = leaves.pop() {
        let mut branches = branches_at.get(leaf).iter().map(|&branch| branch as usize);
        // If two leaves share a branch, the first of them has already removed it.
        let Some(branch) = branches.find(|&branch| is_live[branch]) else {
            continue;
        };
        is_live[branch] = false;
        for node in network.branches[branch].nodes {
            let node = node as usize;
            degrees[node] -= 1;
            if degrees[node] == 1 {
                leaves.push(node);
            }
        }
    }
    Pruned { is_live, degrees }
}
