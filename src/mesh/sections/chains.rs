//! Finds the *wires* of a mesh: the longest chains of segments that carry one and the same current.
//!
//! A wire ends at a terminal, at a branch point or where the metal stops. A T with a terminal at
//! each of its three ends therefore has three wires. If its stem is short and has no terminal, the
//! stem is a *stub*. It is then *folded* into the node that it hangs from, and the bar of the T is
//! one wire.
//!
//! The mesh is a graph of nodes and *segments*, which are pieces of current paths. A *terminal* is
//! a named place where the outside world connects. A stub is a dead end: no current passes through
//! it.

use std::collections::VecDeque;

use crate::mesh::layout_mesh::Mesh;

/// A segment, with the direction in which a wire passes through it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    /// An index into the mesh's segments.
    pub segment: u32,
    /// Whether the wire runs from the segment's first node to its second.
    pub forward: bool,
}

impl Step {
    /// The node where the wire enters the segment, and the node where it leaves.
    pub fn nodes(self, mesh: &Mesh) -> [u32; 2] {
        let [first, second] = mesh.segments[self.segment as usize].nodes;
        if self.forward {
            [first, second]
        } else {
            [second, first]
        }
    }

    /// The horizontal length of the segment, in µm.
    pub(super) fn length(self, mesh: &Mesh) -> f64 {
        mesh.segments[self.segment as usize].length()
    }
}

/// A node of a stub, which is left out of all wires.
pub(super) struct FoldedNode {
    pub node: usize,
    /// The next node towards the wire that the stub hangs from.
    pub parent: usize,
}

/// All wires of a mesh.
pub(super) struct Wires {
    /// The steps of all wires, one wire after another.
    steps: Vec<Step>,
    /// For each wire, the index in `steps` just past its last step.
    ends: Vec<usize>,
    /// The nodes of all stubs. Each comes before its parent, if that is folded too.
    pub folded: Vec<FoldedNode>,
}

impl Wires {
    /// The steps of each wire, in order along it. No wire is empty.
    pub fn iter(&self) -> impl Iterator<Item = &[Step]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.steps[start..end])
    }
}

/// Finds the wires of a mesh. Dead ends up to `max_stub_length` µm long are folded into the wire
/// that they hang from, so that they do not branch it.
pub(super) fn find_wires(mesh: &Mesh, max_stub_length: f64) -> Wires {
    let mut graph = SegmentGraph::new(mesh);
    let folded = graph.fold_stubs(max_stub_length);

    let mut steps = Vec::new();
    let mut ends = Vec::new();
    // Wires start at the nodes where a wire must end. What is left after those are closed rings,
    // which may start anywhere.
    for may_start_anywhere in [false, true] {
        for start in 0..mesh.node_nets.len() {
            if !may_start_anywhere && graph.is_inside_wire(start) {
                continue;
            }
            while let Some(first_step) = graph.unused_step_from(start) {
                graph.follow_wire(first_step, &mut steps);
                ends.push(steps.len());
            }
        }
    }
    Wires {
        steps,
        ends,
        folded,
    }
}

/// The mesh as adjacency lists, with a record of the segments that a wire or a stub has taken.
struct SegmentGraph<'a> {
    mesh: &'a Mesh,
    /// The steps that leave node k are `leaving[offsets[k]..offsets[k + 1]]`.
    offsets: Vec<u32>,
    leaving: Vec<Step>,
    /// For each node, the number of segment ends at it, without those of folded stubs.
    degrees: Vec<u32>,
    /// For each node, whether it is a terminal.
    is_terminal: Vec<bool>,
    /// For each segment, whether it belongs to a wire or a stub already.
    is_used: Vec<bool>,
}

impl<'a> SegmentGraph<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let node_count = mesh.node_nets.len();
        let mut degrees = vec![0; node_count];
        for node in mesh.segments.iter().flat_map(|segment| segment.nodes) {
            degrees[node as usize] += 1;
        }
        let mut offsets = vec![0; node_count + 1];
        for (node, degree) in degrees.iter().enumerate() {
            offsets[node + 1] = offsets[node] + degree;
        }

        // Every slot is overwritten below, as each segment leaves each of its two nodes once.
        let placeholder = Step {
            segment: 0,
            forward: true,
        };
        let mut leaving = vec![placeholder; 2 * mesh.segments.len()];
        let mut next_free = offsets.clone();
        for (index, segment) in mesh.segments.iter().enumerate() {
            for (node, forward) in segment.nodes.into_iter().zip([true, false]) {
                let slot = &mut next_free[node as usize];
                leaving[*slot as usize] = Step {
                    segment: index as u32,
                    forward,
                };
                *slot += 1;
            }
        }

        let mut is_terminal = vec![false; node_count];
        for &node in &mesh.terminals {
            is_terminal[node as usize] = true;
        }
        Self {
            mesh,
            offsets,
            leaving,
            degrees,
            is_terminal,
            is_used: vec![false; mesh.segments.len()],
        }
    }

    /// The first step from a node whose segment is not used yet.
    fn unused_step_from(&self, node: usize) -> Option<Step> {
        let range = self.offsets[node] as usize..self.offsets[node + 1] as usize;
        let mut steps = self.leaving[range].iter().copied();
        steps.find(|step| !self.is_used[step.segment as usize])
    }

    /// Whether a wire passes through a node, rather than ending at it.
    fn is_inside_wire(&self, node: usize) -> bool {
        self.degrees[node] == 2 && !self.is_terminal[node]
    }

    /// Removes dead ends from their tips inward, one segment at a time, for as long as no more than
    /// `max_length` µm is removed along any path. Returns the removed nodes in that order.
    fn fold_stubs(&mut self, max_length: f64) -> Vec<FoldedNode> {
        let node_count = self.degrees.len();
        let mut folded = Vec::new();
        // For each node, the length of the longest stub that has been folded into it.
        let mut stub_lengths = vec![0.0f64; node_count];
        let mut tips: VecDeque<usize> = (0..node_count)
            .filter(|&node| self.degrees[node] == 1)
            .collect();

        while let Some(tip) = tips.pop_front() {
            if self.is_terminal[tip] {
                continue;
            }
            // A tip has no segment left if its last one was folded from the other end.
            let Some(step) = self.unused_step_from(tip) else {
                continue;
            };
            let length = stub_lengths[tip] + step.length(self.mesh);
            if length <= max_length {
                let parent = step.nodes(self.mesh)[1] as usize;
                folded.push(FoldedNode { node: tip, parent });
                self.is_used[step.segment as usize] = true;
                self.degrees[tip] = 0;
                self.degrees[parent] -= 1;
                stub_lengths[parent] = stub_lengths[parent].max(length);
                if self.degrees[parent] == 1 {
                    tips.push_back(parent);
                }
            }
        }
        folded
    }

    /// Appends to `steps` the whole wire that starts with `first_step`, and marks it as used.
    fn follow_wire(&mut self, first_step: Step, steps: &mut Vec<Step>) {
        let mut next = Some(first_step);
        while let Some(step) = next {
            self.is_used[step.segment as usize] = true;
            steps.push(step);
            let node = step.nodes(self.mesh)[1] as usize;
            if !self.is_inside_wire(node) {
                break;
            }
            next = self.unused_step_from(node);
        }
    }
}
