//! The map from a mesh to the smaller circuit that is built from it.
//!
//! A *section* is a series of mesh segments that becomes one branch of the circuit. Only the ends
//! of sections become nodes of the circuit. Every other node of the mesh gets an interpolation
//! weight: a node that lies 30% along a section from A to B is taken to have the potential
//! 0.7·V(A) + 0.3·V(B).
//!
//! A *segment* is a piece of a current path between two nodes of the mesh, and a *step* is a
//! segment with the direction in which a section passes through it. Ground also marks a mesh node
//! that has no position yet.

use std::ops::Range;

use super::chains::Step;
use crate::circuit::{Branch, GROUND, Network};
use crate::mesh::layout_mesh::Mesh;

/// Segments in series, which become one branch of the circuit.
pub(crate) struct Section {
    /// The circuit's nodes at the start and the end.
    pub nodes: [u32; 2],
    /// The range of its steps in the list of the [`Sectioning`].
    steps: Range<u32>,
}

/// A position in the circuit, on the line between two of its nodes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NodeInterpolation {
    pub nodes: [u32; 2],
    /// The weight of the second node: 0 at the first node, and 1 at the second.
    pub weight: f32,
}

impl NodeInterpolation {
    /// The position exactly at one node.
    pub fn at(node: u32) -> Self {
        Self {
            nodes: [node; 2],
            weight: 0.0,
        }
    }

    /// The nearer of the two nodes. Exactly in the middle, it is the first.
    pub fn nearer(self) -> u32 {
        if self.weight > 0.5 {
            self.nodes[1]
        } else {
            self.nodes[0]
        }
    }
}

/// The nodes and sections of a circuit, and the position in it of each node of the mesh.
pub(crate) struct Sectioning {
    /// The net of each node of the circuit.
    pub node_nets: Vec<u32>,
    /// Section k becomes branch k of the circuit.
    pub sections: Vec<Section>,
    /// The steps of all sections, one section after another.
    steps: Vec<Step>,
    /// The position of each node of the mesh. Metal that is not in the circuit is at [`GROUND`].
    pub interpolations: Vec<NodeInterpolation>,
    /// For each net, the length in µm of its longest wire that turns through three quarters of a
    /// circle or more. It is zero for a net without such a coil.
    pub coil_lengths: Vec<f64>,
}

impl Sectioning {
    /// Creates an empty circuit, in which all nodes of `mesh` are at ground.
    pub(super) fn new(mesh: &Mesh, net_count: usize) -> Self {
        Self {
            node_nets: Vec::new(),
            sections: Vec::new(),
            steps: Vec::new(),
            interpolations: vec![NodeInterpolation::at(GROUND); mesh.node_nets.len()],
            coil_lengths: vec![0.0; net_count],
        }
    }

    /// The segments of a section, in order from its first node to its second.
    pub fn steps(&self, section: &Section) -> &[Step] {
        &self.steps[section.steps.start as usize..section.steps.end as usize]
    }

    /// The circuit with the DC resistance of each section, and no inductance or capacitance.
    pub fn resistor_network(&self, mesh: &Mesh) -> Network {
        let resistance_of = |step: &Step| mesh.segments[step.segment as usize].resistance;
        let branch_of = |section: &Section| Branch {
            nodes: section.nodes,
            resistance: self.steps(section).iter().map(resistance_of).sum(),
            inductance: 0.0,
        };
        let circuit_node_of = |&node: &u32| self.interpolations[node as usize].nearer();
        Network {
            node_nets: self.node_nets.clone(),
            terminals: mesh.terminals.iter().map(circuit_node_of).collect(),
            branches: self.sections.iter().map(branch_of).collect(),
            ..Network::default()
        }
    }

    /// The circuit's node for a node of the mesh. It is created if the mesh node is still at
    /// ground. For a mesh node inside a section, it is the section's first node.
    pub(super) fn node_for(&mut self, mesh: &Mesh, mesh_node: u32) -> u32 {
        let position = &mut self.interpolations[mesh_node as usize];
        if position.nodes[0] == GROUND {
            *position = NodeInterpolation::at(self.node_nets.len() as u32);
            self.node_nets.push(mesh.node_nets[mesh_node as usize]);
        }
        position.nodes[0]
    }

    /// Adds the section that consists of `steps`, which must not be empty, and interpolates its
    /// inner nodes by length. A closed loop of no length gets no section.
    pub(super) fn add_section(&mut self, mesh: &Mesh, steps: &[Step]) {
        let last_step = steps[steps.len() - 1];
        let nodes = [
            self.node_for(mesh, steps[0].nodes(mesh)[0]),
            self.node_for(mesh, last_step.nodes(mesh)[1]),
        ];

        let total_length: f64 = steps.iter().map(|step| step.length(mesh)).sum();
        let mut distance = 0.0;
        for step in &steps[..steps.len() - 1] {
            distance += step.length(mesh);
            // A section of vias and plain resistors has no length. Its inner nodes get a weight of
            // zero.
            let weight = (distance / total_length.max(f64::MIN_POSITIVE)) as f32;
            let inner_node = step.nodes(mesh)[1] as usize;
            self.interpolations[inner_node] = NodeInterpolation { nodes, weight };
        }

        let has_length = distance > 0.0 || last_step.length(mesh) > 0.0;
        if nodes[0] != nodes[1] || has_length {
            let first_step = self.steps.len() as u32;
            self.steps.extend(steps);
            self.sections.push(Section {
                nodes,
                steps: first_step..self.steps.len() as u32,
            });
        }
    }
}
