//! The currents that a network of resistances allows, and those that voltages in its branches drive.
//!
//! A spanning forest takes the lowest resistances. Only the other branches, the chords, are solved for, and the forest's
//! currents follow by Kirchhoff's law. That law so holds exactly, and a coil, which has no chord, needs no solve at all.

use super::Branch;
use crate::error::Result;
use crate::numerics::laplace::{FactoredLaplacian, Link};
use crate::support::union_find::UnionFind;

/// What stands for no resistance.
const MIN_OHM: f64 = 1e-7;

pub(crate) struct LoopSolver {
    nodes: Vec<[usize; 2]>,
    pub resistances: Vec<f64>,
    /// Each branch of the forest with the end that is further from the root, roots first.
    forest: Vec<(usize, usize)>,
    chords: Vec<usize>,
    /// By node: its number in the factor, counted from 1. Roots have 0.
    numbers: Vec<u32>,
    factor: FactoredLaplacian,
}

impl LoopSolver {
    pub fn new(node_count: usize, branches: &[Branch]) -> Result<Self> {
        let nodes: Vec<[usize; 2]> = branches
            .iter()
            .map(|branch| branch.nodes.map(|node| node as usize))
            .collect();
        let resistances: Vec<f64> = branches
            .iter()
            .map(|branch| branch.resistance.max(MIN_OHM))
            .collect();
        let mut order: Vec<usize> = (0..branches.len()).collect();
        order.sort_by(|&a, &b| resistances[a].total_cmp(&resistances[b]));
        let mut groups = UnionFind::new(node_count);
        let (tree, chords): (Vec<usize>, Vec<usize>) = order
            .into_iter()
            .partition(|&k| groups.join(nodes[k][0], nodes[k][1]));

        let mut leaving = vec![Vec::new(); node_count];
        tree.iter()
            .for_each(|&k| (0..2).for_each(|end| leaving[nodes[k][end]].push((k, 1 - end))));
        let mut looped = vec![false; node_count];
        chords
            .iter()
            .for_each(|&k| looped[groups.find(nodes[k][0])] = true);
        let (mut forest, mut seen) = (Vec::with_capacity(tree.len()), vec![false; node_count]);
        let (mut numbers, mut count) = (vec![0; node_count], 0);
        for root in 0..node_count {
            let (mut open, looped) = (
                std::collections::VecDeque::from([root]),
                looped[groups.find(root)],
            );
            while let Some(node) = open
                .pop_front()
                .filter(|&node| !std::mem::replace(&mut seen[node], true))
            {
                for &(branch, end) in leaving[node]
                    .iter()
                    .filter(|&&(branch, end)| !seen[nodes[branch][end]])
                {
                    forest.push((branch, end));
                    open.push_back(nodes[branch][end]);
                    count += u32::from(looped);
                    numbers[nodes[branch][end]] = if looped { count } else { 0 };
                }
            }
        }
        let link = |(&[a, b], ohm): (&[usize; 2], &f64)| (numbers[a], numbers[b], 1.0 / ohm);
        let links: Vec<Link> = nodes.iter().zip(&resistances).map(link).collect();
        let factor = FactoredLaplacian::new(count as usize, &links, 1)?;
        Ok(Self {
            nodes,
            resistances,
            forest,
            chords,
            numbers,
            factor,
        })
    }

    /// The DC current in each branch when a unit current enters at one node and leaves at another of the same net.
    pub fn between(&self, [from, to]: [u32; 2]) -> Vec<f64> {
        let (mut currents, mut surplus) =
            (vec![0.0; self.nodes.len()], vec![0.0; self.numbers.len()]);
        surplus[from as usize] += 1.0;
        surplus[to as usize] -= 1.0;
        self.balance(&mut currents, surplus);
        let mut eddy: Vec<f64> = currents
            .iter()
            .zip(&self.resistances)
            .map(|(current, ohm)| current * ohm)
            .collect();
        self.drive(&mut eddy);
        currents
            .iter()
            .zip(eddy)
            .map(|(current, eddy)| current - eddy)
            .collect()
    }

    /// For each chord, the current in each branch when a unit current runs round its loop.
    pub fn cycles(&self) -> Vec<Vec<f64>> {
        let cycle = |&chord: &usize| {
            let mut currents: Vec<f64> = (0..self.nodes.len())
                .map(|branch| f64::from(branch == chord))
                .collect();
            self.close(&mut currents);
            currents
        };
        self.chords.iter().map(cycle).collect()
    }

    /// Turns a voltage in each branch into the currents that it drives round the loops.
    pub fn drive(&self, values: &mut [f64]) {
        let mut potentials = vec![0.0; self.numbers.len()];
        for &(branch, end) in &self.forest {
            let nodes = self.nodes[branch];
            potentials[nodes[end]] = potentials[nodes[1 - end]]
                + if end == 1 {
                    values[branch]
                } else {
                    -values[branch]
                };
        }
        let mut solved = vec![0.0; self.factor.len() + 1];
        for &chord in &self.chords {
            let [a, b] = self.nodes[chord];
            values[chord] =
                (values[chord] + potentials[a] - potentials[b]) / self.resistances[chord];
            if a != b {
                solved[self.numbers[a] as usize] -= values[chord];
                solved[self.numbers[b] as usize] += values[chord];
            }
        }
        solved[0] = 0.0;
        self.factor.solve(&mut solved[1..]);
        for &chord in &self.chords {
            let [a, b] = self.nodes[chord].map(|node| solved[self.numbers[node] as usize]);
            values[chord] += (a - b) / self.resistances[chord];
        }
        self.close(values);
    }

    /// Gives the forest the currents that close those of the chords.
    pub fn close(&self, currents: &mut [f64]) {
        self.balance(currents, vec![0.0; self.numbers.len()]);
    }

    fn balance(&self, currents: &mut [f64], mut surplus: Vec<f64>) {
        for &chord in self
            .chords
            .iter()
            .filter(|&&chord| self.nodes[chord][0] != self.nodes[chord][1])
        {
            surplus[self.nodes[chord][0]] -= currents[chord];
            surplus[self.nodes[chord][1]] += currents[chord];
        }
        for &(branch, end) in self.forest.iter().rev() {
            let nodes = self.nodes[branch];
            currents[branch] = if end == 0 {
                surplus[nodes[end]]
            } else {
                -surplus[nodes[end]]
            };
            surplus[nodes[1 - end]] += surplus[nodes[end]];
        }
    }
}
