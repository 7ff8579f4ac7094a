//! Chooses the nodes at which the network draws its charge, and how the potential runs between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use faer::{Mat, MatRef};
use rustc_hash::FxHashMap;

use super::port_map::PortMap;
use crate::circuit::{Branch, Network, SHORT_OHM};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::numerics::laplace;
use crate::numerics::laplace::Link;
use crate::parasitics::capacitance::bem::Panel;
use crate::support::union_find::UnionFind;

/// About the inductance of a wire. It only shapes the potential between anchors.
const TYPICAL_HENRY_PER_MICRON: f64 = 5e-13;

/// How far apart anchors should be along wires and across plates, and how many there may be besides the pins.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spacing {
    pub wires: f64,
    pub plates: f64,
    pub most: usize,
}

/// The pins come first, and last the nets that float and have one potential.
pub(crate) struct CapacitiveNodes {
    pub nodes: Vec<u32>,
    /// The anchors that are neither of those last.
    pub kept: usize,
    /// By node: the reference of its net, which may be ground.
    references: Vec<u32>,
    /// The anchors that are no reference.
    pub paths: Vec<usize>,
    /// The largest distance from a node to an anchor, in spacings.
    pub remotest: f64,
    links: Vec<Link>,
}

impl CapacitiveNodes {
    pub fn new(
        mesh: &Mesh,
        sectioning: &Sectioning,
        network: &Network,
        wiring: &PortMap,
        spacing: Spacing,
        frequency: f64,
    ) -> Self {
        let count = wiring.ground as usize + 1;
        let (mut groups, mut neighbours, mut links) =
            (UnionFind::new(count), vec![Vec::new(); count], Vec::new());
        for (section, branch) in sectioning.sections.iter().zip(&network.branches) {
            let segments = sectioning
                .steps(section)
                .iter()
                .map(|step| &mesh.segments[step.segment as usize]);
            let length: f64 = segments
                .map(|s| {
                    s.length()
                        / if s.kind.is_plate() {
                            spacing.plates
                        } else {
                            spacing.wires
                        }
                })
                .sum();
            let [a, b] = branch.nodes;
            groups.join(a as usize, b as usize);
            // In whole steps, so that nodes which tie do so in any position of the layout.
            [(a, b), (b, a)].into_iter().for_each(|(from, to)| {
                neighbours[from as usize].push((to, (1000.0 * length) as u64 + 1))
            });
            let microns: f64 = sectioning
                .steps(section)
                .iter()
                .map(|step| mesh.segments[step.segment as usize].length())
                .sum();
            let reactance = TAU * frequency * TYPICAL_HENRY_PER_MICRON * microns;
            links.push((a, b, 1.0 / (branch.resistance + reactance).max(SHORT_OHM)));
        }
        let (mut distances, mut nodes) = (vec![u64::MAX; count], Vec::new());
        let mut anchor = |node: u32, distances: &mut [u64]| {
            nodes.extend((node != wiring.ground && distances[node as usize] > 0).then_some(node));
            let mut open = BinaryHeap::from([(Reverse(0), node)]);
            while let Some((Reverse(distance), node)) = open.pop() {
                if distance < distances[node as usize] {
                    distances[node as usize] = distance;
                    open.extend(
                        neighbours[node as usize]
                            .iter()
                            .map(|&(next, step)| (Reverse(distance + step), next)),
                    );
                }
            }
        };
        let mut firsts = vec![u32::MAX; count];
        let pins = wiring.pins.iter().map(|pin| pin.1);
        // A grounded terminal's own node has no branch left, and is at ground.
        for node in [wiring.ground]
            .into_iter()
            .chain(pins.clone())
            .chain(0..wiring.ground)
            .filter(|node| !wiring.grounded.contains(node))
        {
            let first = &mut firsts[groups.find(node as usize)];
            if *first == u32::MAX || pins.clone().any(|pin| pin == node) {
                *first = if *first == u32::MAX { node } else { *first };
                anchor(node, &mut distances);
            }
        }
        wiring.grounded.iter().for_each(|&node| {
            (distances[node as usize], firsts[node as usize]) = (0, wiring.ground)
        });
        let remotest = |distances: &[u64]| {
            (0..count)
                .max_by_key(|&node| distances[node])
                .map_or((0, 0.0), |node| {
                    (node as u32, distances[node] as f64 / 1000.0)
                })
        };
        for _ in 0..spacing.most {
            match remotest(&distances) {
                (node, distance) if distance > 0.7 => anchor(node, &mut distances),
                _ => break,
            }
        }

        let references: Vec<u32> = (0..count).map(|node| firsts[groups.find(node)]).collect();
        let mut has_path = vec![false; count];
        nodes
            .iter()
            .filter(|&&node| references[node as usize] != node)
            .for_each(|&node| has_path[references[node as usize] as usize] = true);
        let is_lone = |node: &u32| {
            references[*node as usize] == *node
                && !has_path[*node as usize]
                && !pins.clone().any(|pin| pin == *node)
        };
        nodes.sort_by_key(is_lone);
        let paths = (0..nodes.len())
            .filter(|&k| references[nodes[k] as usize] != nodes[k])
            .collect();
        Self {
            kept: nodes.partition_point(|node| !is_lone(node)),
            nodes,
            references,
            paths,
            remotest: remotest(&distances).1,
            links,
        }
    }

    pub fn path_ends(&self) -> Vec<[u32; 2]> {
        self.paths
            .iter()
            .map(|&k| [self.nodes[k], self.references[self.nodes[k] as usize]])
            .collect()
    }

    /// The potential of each of the first `pins` anchors, as a row over their variables.
    pub fn potentials(&self, pins: usize) -> Mat<f64> {
        Mat::from_fn(pins, pins, |i, j| {
            f64::from(i == j || self.references[self.nodes[i] as usize] == self.nodes[j])
        })
    }

    /// A number for each node, with the anchors and ground first.
    fn numbers(&self) -> Vec<u32> {
        let ground = self.references.len() as u32 - 1;
        let mut numbers = vec![u32::MAX; self.references.len()];
        self.nodes
            .iter()
            .chain(&[ground])
            .zip(0..)
            .for_each(|(&node, number)| numbers[node as usize] = number);
        let others = numbers.iter_mut().filter(|number| **number == u32::MAX);
        others
            .zip(self.nodes.len() as u32 + 1..)
            .for_each(|(number, next)| *number = next);
        numbers
    }

    /// The loss of the currents that take charge from the anchors to the panels, which the paths between anchors lack.
    ///
    /// It is most of the loss of a finger capacitor. `charges` has a column for each variable and a row for each panel,
    /// and `panels` gives the nodes of each with their weights. For rates of change v of the variables, the loss is vᵀWv.
    pub fn inner_loss(
        &self,
        network: &Network,
        panels: impl Iterator<Item = [(u32, f64); 4]>,
        charges: &Mat<f64>,
    ) -> Result<Mat<f64>> {
        let (numbers, fixed, variables) = (self.numbers(), self.nodes.len() + 1, charges.ncols());
        let free = numbers.len() - fixed;
        let ordered = |[a, b]: [u32; 2]| [a.min(b), a.max(b)];
        let branch_between: FxHashMap<[u32; 2], usize> = network
            .branches
            .iter()
            .enumerate()
            .map(|(k, branch)| (ordered(branch.nodes), k))
            .collect();
        let mut on_nodes = Mat::<f64>::zeros(free, variables);
        let mut on_branches = Mat::<f64>::zeros(network.branches.len(), variables);
        for (nodes, charge) in panels.zip(charges.row_iter()) {
            let weighted = || nodes.into_iter().filter(|entry| entry.1 > 0.0);
            for (node, weight) in weighted() {
                if let Some(row) = (numbers[node as usize] as usize).checked_sub(fixed) {
                    (0..variables).for_each(|k| on_nodes[(row, k)] += weight * charge[k]);
                }
            }
            let ends = weighted()
                .map(|entry| entry.0)
                .min()
                .zip(weighted().map(|entry| entry.0).max());
            if let Some(&branch) = ends.and_then(|ends| branch_between.get(&<[u32; 2]>::from(ends)))
            {
                // A charge that lies evenly along a branch loses R/12 more than it would at the branch's two ends.
                let factor = (network.branches[branch].resistance / 12.0).sqrt();
                (0..variables).for_each(|k| on_branches[(branch, k)] += factor * charge[k]);
            }
        }
        let link = |branch: &Branch| {
            let [a, b] = branch.nodes.map(|node| numbers[node as usize]);
            (a, b, 1.0 / branch.resistance.max(SHORT_OHM))
        };
        let links: Vec<Link> = network.branches.iter().map(link).collect();
        let mut potentials: Vec<f64> = on_nodes
            .col_iter()
            .flat_map(|column| column.iter().copied())
            .collect();
        laplace::solve(free, &links, fixed, &mut potentials)?;
        let potentials = MatRef::from_column_major_slice(&potentials, free, variables);
        Ok(on_nodes.transpose() * potentials + on_branches.transpose() * &on_branches)
    }

    /// The potential of each panel for a unit value of each variable. Between anchors it follows the impedance.
    pub fn patterns(
        &self,
        mesh: &Mesh,
        sectioning: &Sectioning,
        panels: &[Panel],
    ) -> Result<Mat<f32>> {
        let (count, fixed) = (self.references.len(), self.nodes.len() + 1);
        let numbers = self.numbers();
        let links: Vec<Link> = self
            .links
            .iter()
            .map(|&(a, b, g)| (numbers[a as usize], numbers[b as usize], g))
            .collect();
        let hats = laplace::kron_reduce(count, &links, fixed, self.kept)?;
        let of_node = |node: u32, variable: usize| match self.references[node as usize] {
            _ if self.references[self.nodes[variable] as usize] != self.nodes[variable] => {
                hats.potential(variable, numbers[node as usize])
            }
            reference => f64::from(reference == self.nodes[variable]),
        };
        let mut patterns = Mat::zeros(panels.len(), self.nodes.len());
        for (row, panel) in panels.iter().enumerate() {
            for (node, weight) in panel.nodes(mesh, &sectioning.interpolations) {
                (0..self.nodes.len())
                    .for_each(|k| patterns[(row, k)] += (weight * of_node(node, k)) as f32);
            }
        }
        Ok(patterns)
    }
}
