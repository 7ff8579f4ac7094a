//! Connects the magnetic and the electric half of a sweep through a few nodes.
//!
//! The network draws its charge at *capacitive nodes*, which [`node_sampling`] chooses. One node of
//! each net, or ground if the net is grounded, is the net's *reference*. Each capacitive node has
//! one *variable*:
//!
//! - for a reference, it is the potential of the node;
//! - for any other node, it is the voltage over its reference. The two nodes are the ends of a
//!   *path*, whose impedance the magnetic solution gives.
//!
//! Between capacitive nodes the potential is interpolated, as in a network of resistors that stand
//! for the impedance of the metal. A unit value of one variable therefore sets a potential on every
//! *panel*, the patches of surface on which the boundary element (BEM) solver finds the charge.
//! Those potentials are the variable's *excitation*. For a reference it is one on its whole net.
//! For any other node it is a hat function, which falls to zero at the neighbouring capacitive
//! nodes.
//!
//! A *sweep* solves the impedance at ports over frequency. A *section* is the part of the mesh that
//! makes one branch of the network. A *pin* is a terminal of a port, and the *spacing* is the
//! wanted distance between capacitive nodes. Ground is the node after the network's last.

use std::f64::consts::TAU;

use faer::{Mat, MatRef};
use rustc_hash::FxHashMap;

use super::node_sampling::{self, SampledNodes, Spacing};
use super::port_map::PortMap;
use crate::circuit::{Network, SHORT_OHM};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::numerics::laplace::{self, Link};
use crate::parasitics::capacitance::bem::Panel;

/// About the inductance of a wire. It only shapes the potential between capacitive nodes.
const TYPICAL_HENRY_PER_MICRON: f64 = 5e-13;

/// The nodes at which a network draws its charge. Variable k belongs to `nodes[k]`.
pub(super) struct CapacitiveNodes {
    /// The nodes of the network. The ports' terminals come first. Last come the *floating* nodes,
    /// each of which is the only capacitive node of a net without ports, such as a piece of fill.
    nodes: Vec<u32>,
    /// How many of the nodes are not floating.
    pub non_floating: usize,
    /// For each node of the network and for ground, the reference of its net, which may be ground.
    references: Vec<u32>,
    /// The variables that have a path, which are those that do not belong to a reference.
    pub path_variables: Vec<usize>,
    /// The largest distance from any node to a capacitive node or ground, in spacings.
    pub max_distance: f64,
    /// The branches as conductances in S, by which the potential is interpolated.
    interpolation_links: Vec<Link>,
}

impl CapacitiveNodes {
    /// Chooses the capacitive nodes of a network that has one branch for each section. The
    /// potential between them will follow the impedance at `frequency`, in Hz.
    pub fn new(
        mesh: &Mesh,
        sectioning: &Sectioning,
        network: &Network,
        port_map: &PortMap,
        spacing: Spacing,
        frequency: f64,
    ) -> Self {
        let SampledNodes {
            mut nodes,
            references,
            max_distance,
        } = node_sampling::sample(mesh, sectioning, network, port_map, spacing);
        let is_reference = |node: u32| references[node as usize] == node;

        let mut ends_a_path = vec![false; references.len()];
        for &node in &nodes {
            if !is_reference(node) {
                ends_a_path[references[node as usize] as usize] = true;
            }
        }
        let is_floating =
            |node: u32| is_reference(node) && !ends_a_path[node as usize] && !port_map.is_pin(node);
        // The sort is stable, so the ports' terminals stay first.
        nodes.sort_by_key(|&node| is_floating(node));

        let non_floating = nodes.partition_point(|&node| !is_floating(node));
        let path_variables = (0..nodes.len())
            .filter(|&variable| !is_reference(nodes[variable]))
            .collect();
        Self {
            nodes,
            non_floating,
            references,
            path_variables,
            max_distance,
            interpolation_links: interpolation_links(mesh, sectioning, network, frequency),
        }
    }

    /// The two nodes of each path: a capacitive node and its reference.
    pub fn path_ends(&self) -> Vec<[u32; 2]> {
        self.path_variables
            .iter()
            .map(|&variable| [self.nodes[variable], self.reference_of(variable)])
            .collect()
    }

    /// The matrix that turns the first `pin_count` variables into the potentials of their nodes,
    /// which are the ports' terminals. A node's potential is its variable plus that of its
    /// reference. A terminal's reference is a terminal too or else ground, so no other variable
    /// enters.
    pub fn pin_potentials(&self, pin_count: usize) -> Mat<f64> {
        Mat::from_fn(pin_count, pin_count, |pin, variable| {
            let contributes = pin == variable || self.reference_of(pin) == self.nodes[variable];
            if contributes { 1.0 } else { 0.0 }
        })
    }

    /// The potential of each panel, by rows, for a unit value of each variable, by columns.
    pub fn excitations(
        &self,
        mesh: &Mesh,
        sectioning: &Sectioning,
        panels: &[Panel],
    ) -> Result<Mat<f32>> {
        let numbers = self.fixed_first_numbers();
        let links: Vec<Link> = self
            .interpolation_links
            .iter()
            .map(|&(a, b, conductance)| (numbers[a as usize], numbers[b as usize], conductance))
            .collect();
        // A Kron reduction onto the fixed nodes yields the hat function of each as a by-product.
        // Floating nodes are references, and need none.
        let hats =
            laplace::kron_reduce(numbers.len(), &links, self.fixed_count(), self.non_floating)?;
        let potential_at = |node: u32, variable: usize| {
            let capacitive_node = self.nodes[variable];
            if self.reference_of(variable) != capacitive_node {
                hats.potential(variable, numbers[node as usize])
            } else if self.references[node as usize] == capacitive_node {
                1.0
            } else {
                0.0
            }
        };

        let mut excitations = Mat::zeros(panels.len(), self.nodes.len());
        for (row, panel) in panels.iter().enumerate() {
            for (node, weight) in panel.nodes(mesh, &sectioning.interpolations) {
                for variable in 0..self.nodes.len() {
                    excitations[(row, variable)] += (weight * potential_at(node, variable)) as f32;
                }
            }
        }
        Ok(excitations)
    }

    /// The ohmic loss of the currents that take charge from the capacitive nodes to the panels, as
    /// a matrix W. If the variables change at the rates v, the power lost is vᵀWv.
    ///
    /// The paths between capacitive nodes lack this loss, and it is most of the loss of a finger
    /// capacitor. `charges` has a row for each panel and a column for each variable. `panel_nodes`
    /// gives the nodes of the network that each panel lies between, with their weights.
    pub fn charging_loss(
        &self,
        network: &Network,
        panel_nodes: impl Iterator<Item = [(u32, f64); 4]>,
        charges: &Mat<f64>,
    ) -> Result<Mat<f64>> {
        let numbers = self.fixed_first_numbers();
        let fixed_count = self.fixed_count();
        let free_count = numbers.len() - fixed_count;
        let variable_count = charges.ncols();
        let branch_between = branches_by_ends(network);

        // The charge of each free node, and that along each branch times √(R/12). A charge that
        // lies evenly along a branch loses R/12 more than it would at the branch's two ends.
        let mut node_charges = Mat::<f64>::zeros(free_count, variable_count);
        let mut branch_charges = Mat::<f64>::zeros(network.branches.len(), variable_count);
        for (nodes, charge) in panel_nodes.zip(charges.row_iter()) {
            let weighted_nodes = nodes.into_iter().filter(|&(_, weight)| weight > 0.0);
            for (node, weight) in weighted_nodes.clone() {
                if let Some(row) = (numbers[node as usize] as usize).checked_sub(fixed_count) {
                    for variable in 0..variable_count {
                        node_charges[(row, variable)] += weight * charge[variable];
                    }
                }
            }

            // A panel counts for a branch only if its lowest and highest node are that branch's
            // ends.
            let ends = weighted_nodes.map(|(node, _)| node);
            if let Some(low) = ends.clone().min()
                && let Some(high) = ends.max()
                && let Some(&branch) = branch_between.get(&[low, high])
            {
                let factor = (network.branches[branch].resistance / 12.0).sqrt();
                for variable in 0..variable_count {
                    branch_charges[(branch, variable)] += factor * charge[variable];
                }
            }
        }

        // The nodes' charges flow through the resistances from the fixed nodes. The solver replaces
        // these currents by the voltage drops that they cause.
        let links = resistive_links(network, &numbers);
        let mut drops: Vec<f64> = node_charges
            .col_iter()
            .flat_map(|column| column.iter().copied())
            .collect();
        laplace::solve(free_count, &links, fixed_count, &mut drops)?;
        let drops = MatRef::from_column_major_slice(&drops, free_count, variable_count);
        Ok(node_charges.transpose() * drops + branch_charges.transpose() * &branch_charges)
    }

    /// The reference of the net that a variable's node is on.
    fn reference_of(&self, variable: usize) -> u32 {
        self.references[self.nodes[variable] as usize]
    }

    /// How many nodes are *fixed*: the capacitive nodes and ground. All others are *free*, and
    /// their potentials follow from those.
    fn fixed_count(&self) -> usize {
        self.nodes.len() + 1
    }

    /// A new number for each node of the network and for ground. The capacitive nodes come first in
    /// their order, then ground, and then the free nodes.
    fn fixed_first_numbers(&self) -> Vec<u32> {
        const UNNUMBERED: u32 = u32::MAX;
        let ground = self.references.len() as u32 - 1;
        let mut numbers = vec![UNNUMBERED; self.references.len()];
        for (&node, number) in self.nodes.iter().chain(&[ground]).zip(0..) {
            numbers[node as usize] = number;
        }

        let free_nodes = numbers.iter_mut().filter(|number| **number == UNNUMBERED);
        for (number, next) in free_nodes.zip(self.fixed_count() as u32..) {
            *number = next;
        }
        numbers
    }
}

/// Each branch as a conductance 1 / (R + ωL), with a typical L for its length at `frequency`, in
/// Hz.
fn interpolation_links(
    mesh: &Mesh,
    sectioning: &Sectioning,
    network: &Network,
    frequency: f64,
) -> Vec<Link> {
    let mut links = Vec::new();
    for (section, branch) in sectioning.sections.iter().zip(&network.branches) {
        let length: f64 = sectioning
            .steps(section)
            .iter()
            .map(|step| mesh.segments[step.segment as usize].length())
            .sum();
        let reactance = TAU * frequency * TYPICAL_HENRY_PER_MICRON * length;
        let [a, b] = branch.nodes;
        links.push((a, b, 1.0 / (branch.resistance + reactance).max(SHORT_OHM)));
    }
    links
}

/// Each branch as its conductance at DC, between the new `numbers` of its nodes.
fn resistive_links(network: &Network, numbers: &[u32]) -> Vec<Link> {
    network
        .branches
        .iter()
        .map(|branch| {
            let [a, b] = branch.nodes.map(|node| numbers[node as usize]);
            (a, b, 1.0 / branch.resistance.max(SHORT_OHM))
        })
        .collect()
}

/// The branch between each pair of nodes, keyed with the lower node first. Of parallel branches it
/// is the last.
fn branches_by_ends(network: &Network) -> FxHashMap<[u32; 2], usize> {
    network
        .branches
        .iter()
        .enumerate()
        .map(|(index, branch)| {
            let [a, b] = branch.nodes;
            ([a.min(b), a.max(b)], index)
        })
        .collect()
}
