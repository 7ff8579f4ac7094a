//! The parts of supplies that lead to a terminal at one end only, such as a shield that is tied once.
//!
//! They close no loop, but carry the charge that a signal puts on them. So each is a conductor of its own in a simulation.

use crate::circuit::{Branch, Network};
use crate::support::adjacency::AdjacencyLists;
use crate::support::union_find::UnionFind;

pub(crate) struct DeadEnds {
    /// By branch: whether it is no part of one.
    pub live: Vec<bool>,
    /// By node: its net, or for a dead end of a supply a number after those of the nets.
    pub members: Vec<u32>,
    /// Of those numbers.
    pub count: usize,
}

impl DeadEnds {
    pub fn new(network: &Network, returning: &[bool]) -> Self {
        let at_node = AdjacencyLists::new(network.node_nets.len(), network.branches.len(), |k| {
            network.branches[k].nodes
        });
        let mut degrees: Vec<usize> = (0..network.node_nets.len())
            .map(|node| at_node.get(node).len())
            .collect();
        for &node in &network.terminals {
            degrees
                .get_mut(node as usize)
                .into_iter()
                .for_each(|degree| *degree += 2);
        }
        let mut live = vec![true; network.branches.len()];
        let mut leaves: Vec<usize> = (0..degrees.len())
            .filter(|&node| degrees[node] == 1)
            .collect();
        while let Some(leaf) = leaves.pop() {
            let Some(&branch) = at_node
                .get(leaf)
                .iter()
                .find(|&&branch| live[branch as usize])
            else {
                continue;
            };
            live[branch as usize] = false;
            for node in network.branches[branch as usize]
                .nodes
                .map(|node| node as usize)
            {
                degrees[node] -= 1;
                leaves.extend((degrees[node] == 1).then_some(node));
            }
        }

        let is_dead =
            |node: usize| degrees[node] == 0 && returning[network.node_nets[node] as usize];
        let mut groups = UnionFind::new(degrees.len());
        for [a, b] in network
            .branches
            .iter()
            .map(|branch| branch.nodes.map(|node| node as usize))
        {
            if is_dead(a) && is_dead(b) {
                groups.join(a, b);
            }
        }
        let (mut members, mut count) = (network.node_nets.clone(), returning.len());
        for node in (0..degrees.len()).filter(|&node| is_dead(node)) {
            let first = groups.find(node);
            members[node] = if first == node {
                count as u32
            } else {
                members[first]
            };
            count += usize::from(first == node);
        }
        Self {
            live,
            members,
            count,
        }
    }

    /// The branch by which a dead end hangs on its supply is its own.
    pub fn member(&self, branch: &Branch) -> u32 {
        self.members[branch.nodes[0] as usize].max(self.members[branch.nodes[1] as usize])
    }
}
