//! The currents in a network of resistances, when a current is fed through it or when voltages are
//! induced in its branches.
//!
//! A *spanning forest* is a set of branches that connects all nodes of each net without forming a
//! loop. Each remaining branch, a *chord*, closes one loop with the forest. Only the currents of
//! the chords are solved for, and those of the forest follow from Kirchhoff's current law. That law
//! therefore holds exactly, however widely the resistances differ. A plain coil has no chord, and
//! needs no linear solve at all.
//!
//! The forest takes the lowest resistances (Kruskal's algorithm), so no current is found by
//! dividing a tiny voltage by a tiny resistance. The chords' currents come from nodal analysis of
//! those nets that have loops.

use std::collections::VecDeque;

use super::Branch;
use crate::error::Result;
use crate::numerics::laplace::{FactoredLaplacian, Link};
use crate::support::union_find::UnionFind;

/// Lower resistances are raised to this, in Ω, so that every branch has a finite conductance.
const MIN_OHM: f64 = 1e-7;

/// A network of resistances, prepared to be solved many times. A positive current or induced
/// voltage points from a branch's first node to its second.
pub(crate) struct LoopSolver {
    /// The two nodes of each branch.
    branch_nodes: Vec<[usize; 2]>,
    /// The resistance of each branch in Ω, no lower than [`MIN_OHM`].
    pub resistances: Vec<f64>,
    /// The branches of the spanning forest, each after those between it and its tree's root.
    forest: Vec<TreeBranch>,
    /// The branches that are not in the forest.
    chords: Vec<usize>,
    /// For each node, its number in the nodal equations, counted from 1. The roots, and all nodes
    /// of nets without a loop, have 0, which is ground.
    equation_numbers: Vec<u32>,
    nodal_equations: FactoredLaplacian,
}

/// A branch of the spanning forest, with its orientation.
#[derive(Clone, Copy)]
struct TreeBranch {
    branch: usize,
    /// Which of the branch's nodes, 0 or 1, is further from the root.
    child_end: usize,
}

/// A spanning forest in breadth-first order, with the numbering of nodes that this order gives.
struct RootedForest {
    branches: Vec<TreeBranch>,
    /// For each node, its number from 1 if it needs a nodal equation, and otherwise 0.
    equation_numbers: Vec<u32>,
    equation_count: u32,
}

impl RootedForest {
    /// Walks each tree of the branches `in_forest` from its lowest node, which becomes its root.
    /// `has_loop` tells for each root whether its net has a chord.
    fn new(branch_nodes: &[[usize; 2]], in_forest: &[usize], has_loop: &[bool]) -> Self {
        let node_count = has_loop.len();
        let mut leaving = vec![Vec::new(); node_count];
        for &branch in in_forest {
            for (end, &node) in branch_nodes[branch].iter().enumerate() {
                let child_end = 1 - end;
                leaving[node].push(TreeBranch { branch, child_end });
            }
        }

        let mut forest = Self {
            branches: Vec::with_capacity(in_forest.len()),
            equation_numbers: vec![0; node_count],
            equation_count: 0,
        };
        let mut visited = vec![false; node_count];
        for root in 0..node_count {
            if visited[root] {
                continue;
            }
            let mut queue = VecDeque::from([root]);
            while let Some(node) = queue.pop_front() {
                visited[node] = true;
                for &tree_branch in &leaving[node] {
                    let child = branch_nodes[tree_branch.branch][tree_branch.child_end];
                    if visited[child] {
                        continue;
                    }
                    forest.branches.push(tree_branch);
                    queue.push_back(child);
                    if has_loop[root] {
                        forest.equation_count += 1;
                        forest.equation_numbers[child] = forest.equation_count;
                    }
                }
            }
        }
        forest
    }
}

impl LoopSolver {
    /// Finds the spanning forest of `branches`, and factors the nodal equations. Inductances are
    /// ignored, and all node numbers must be below `node_count`.
    pub fn new(node_count: usize, branches: &[Branch]) -> Result<Self> {
        let branch_nodes: Vec<[usize; 2]> = branches
            .iter()
            .map(|branch| branch.nodes.map(|node| node as usize))
            .collect();
        let resistances: Vec<f64> = branches
            .iter()
            .map(|branch| branch.resistance.max(MIN_OHM))
            .collect();

        // In order of resistance, a branch enters the forest if it connects something new.
        let mut by_resistance: Vec<usize> = (0..branches.len()).collect();
        by_resistance.sort_by(|&a, &b| resistances[a].total_cmp(&resistances[b]));
        let mut nets = UnionFind::new(node_count);
        let (in_forest, chords): (Vec<usize>, Vec<usize>) = by_resistance
            .into_iter()
            .partition(|&branch| nets.join(branch_nodes[branch][0], branch_nodes[branch][1]));

        // `find` gives the lowest node of a net, which is also the root of its tree.
        let mut has_loop = vec![false; node_count];
        for &chord in &chords {
            has_loop[nets.find(branch_nodes[chord][0])] = true;
        }
        let forest = RootedForest::new(&branch_nodes, &in_forest, &has_loop);

        let numbers = &forest.equation_numbers;
        // A branch of a net without a loop joins ground to itself, and the factorisation ignores
        // it.
        let links: Vec<Link> = branch_nodes
            .iter()
            .zip(&resistances)
            .map(|(&[from, to], ohm)| (numbers[from], numbers[to], 1.0 / ohm))
            .collect();
        // The last argument is the number of grounded nodes: only node 0.
        let nodal_equations = FactoredLaplacian::new(forest.equation_count as usize, &links, 1)?;
        Ok(Self {
            branch_nodes,
            resistances,
            forest: forest.branches,
            chords,
            equation_numbers: forest.equation_numbers,
            nodal_equations,
        })
    }

    fn node_count(&self) -> usize {
        self.equation_numbers.len()
    }

    /// The DC current in each branch when 1 A enters at the node `from` and leaves at the node `to`
    /// of the same net.
    pub fn between(&self, [from, to]: [u32; 2]) -> Vec<f64> {
        // First send the whole current through the forest.
        let mut injected = vec![0.0; self.node_count()];
        injected[from as usize] += 1.0;
        injected[to as usize] -= 1.0;
        let mut forest_currents = vec![0.0; self.branch_nodes.len()];
        self.set_forest_currents(&mut forest_currents, injected);

        // Its voltage drops do not add up to zero round the loops. Loop currents correct that.
        let mut corrections: Vec<f64> = forest_currents
            .iter()
            .zip(&self.resistances)
            .map(|(current, ohm)| current * ohm)
            .collect();
        self.voltages_to_currents(&mut corrections);
        forest_currents
            .iter()
            .zip(corrections)
            .map(|(current, correction)| current - correction)
            .collect()
    }

    /// The fundamental cycles of the network: for each chord, the current in each branch when 1 A
    /// runs through the chord and back through the forest.
    pub fn cycles(&self) -> Vec<Vec<f64>> {
        let cycle_through = |&chord: &usize| {
            let mut currents = vec![0.0; self.branch_nodes.len()];
            currents[chord] = 1.0;
            self.close_loops(&mut currents);
            currents
        };
        self.chords.iter().map(cycle_through).collect()
    }

    /// Replaces the voltage induced in each branch, in V, by the current in that branch, in A, that
    /// all those voltages together drive round the loops.
    pub fn voltages_to_currents(&self, values: &mut [f64]) {
        // The potentials that the voltages would give if all chords were cut.
        let mut open_potentials = vec![0.0; self.node_count()];
        for &TreeBranch { branch, child_end } in &self.forest {
            let child = self.branch_nodes[branch][child_end];
            let parent = self.branch_nodes[branch][1 - child_end];
            let rise = if child_end == 1 {
                values[branch]
            } else {
                -values[branch]
            };
            open_potentials[child] = open_potentials[parent] + rise;
        }

        // Each loop's whole voltage now lies in its chord. Replace it by its Norton equivalent, a
        // current source across the chord.
        let mut nodal_values = vec![0.0; self.nodal_equations.len() + 1];
        for &chord in &self.chords {
            let [from, to] = self.branch_nodes[chord];
            let loop_voltage = values[chord] + open_potentials[from] - open_potentials[to];
            values[chord] = loop_voltage / self.resistances[chord];
            if from != to {
                nodal_values[self.equation_numbers[from] as usize] -= values[chord];
                nodal_values[self.equation_numbers[to] as usize] += values[chord];
            }
        }

        // Turn the injected currents into potentials. Entry 0 is ground.
        nodal_values[0] = 0.0;
        self.nodal_equations.solve(&mut nodal_values[1..]);
        for &chord in &self.chords {
            let [from_potential, to_potential] = self.branch_nodes[chord]
                .map(|node| nodal_values[self.equation_numbers[node] as usize]);
            values[chord] += (from_potential - to_potential) / self.resistances[chord];
        }
        self.close_loops(values);
    }

    /// Overwrites the currents of the forest with those that return the currents of the chords, so
    /// that Kirchhoff's current law holds at every node.
    pub fn close_loops(&self, currents: &mut [f64]) {
        self.set_forest_currents(currents, vec![0.0; self.node_count()]);
    }

    /// Overwrites the currents of the forest by Kirchhoff's current law, from the currents of the
    /// chords and the current `injected` into each node from outside.
    fn set_forest_currents(&self, currents: &mut [f64], mut injected: Vec<f64>) {
        for &chord in &self.chords {
            let [from, to] = self.branch_nodes[chord];
            if from != to {
                injected[from] -= currents[chord];
                injected[to] += currents[chord];
            }
        }

        // From the leaves inwards, each node passes all that it receives on to its parent.
        for &TreeBranch { branch, child_end } in self.forest.iter().rev() {
            let child = self.branch_nodes[branch][child_end];
            let parent = self.branch_nodes[branch][1 - child_end];
            currents[branch] = if child_end == 0 {
                injected[child]
            } else {
                -injected[child]
            };
            injected[parent] += injected[child];
        }
    }
}
