//! Chooses the *capacitive nodes* of a sweep: the few nodes of the network at which charge is
//! drawn.
//!
//! Every terminal of a port is one, and every net has at least one. More are added by
//! farthest-point sampling: the node that is furthest from all chosen so far is taken next, until
//! none is far. See T. F. Gonzalez, "Clustering to Minimize the Maximum Intercluster Distance",
//! Theoretical Computer Science, 1985. Distance here runs along the metal, by Dijkstra's algorithm,
//! and is measured in units of the wanted [`Spacing`].
//!
//! The first node that is chosen on a net is the net's *reference*. For a grounded net that is
//! ground itself, which draws no charge.
//!
//! A *sweep* solves the impedance at ports over frequency. A *pin* is a terminal of a port, and a
//! *plate* is wide metal. A *section* is the chain of mesh segments that makes one branch of the
//! network, and a *step* passes one of them, forward or backward.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::port_map::PortMap;
use crate::circuit::Network;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::{Sectioning, Step};
use crate::support::union_find::UnionFind;

/// Distances are counted in whole ticks, this many to a spacing, so that nodes which tie do so in
/// any position of the layout.
const TICKS_PER_SPACING: f64 = 1000.0;

/// Nodes are added until none is further than this many spacings from a capacitive node.
const MAX_DISTANCE_IN_SPACINGS: f64 = 0.7;

/// The reference of a net on which no node has been chosen yet.
const NO_REFERENCE: u32 = u32::MAX;

/// How densely the capacitive nodes of a sweep are placed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spacing {
    /// The wanted distance between them along wires, in µm.
    pub wires: f64,
    /// The wanted distance between them across plates, in µm.
    pub plates: f64,
    /// The most that are added besides the ports' terminals and one for each net.
    pub max_added: usize,
}

/// The capacitive nodes of a network.
pub(super) struct SampledNodes {
    /// The nodes in the order of their choice, which starts with the ports' terminals. Ground is
    /// not among them.
    pub nodes: Vec<u32>,
    /// For each node of the network and for ground, the reference of its net.
    pub references: Vec<u32>,
    /// The largest distance from any node to a capacitive node or ground, in spacings.
    pub max_distance: f64,
}

/// Chooses the capacitive nodes of a network that has one branch for each section.
pub(super) fn sample(
    mesh: &Mesh,
    sectioning: &Sectioning,
    network: &Network,
    port_map: &PortMap,
    spacing: Spacing,
) -> SampledNodes {
    let ground = port_map.ground;
    let node_count = ground as usize + 1;
    let mut nets = UnionFind::new(node_count);
    let mut sampler = FarthestPointSampler::new(node_count);
    for (section, branch) in sectioning.sections.iter().zip(&network.branches) {
        let [a, b] = branch.nodes;
        nets.join(a as usize, b as usize);
        let length = length_in_spacings(mesh, sectioning.steps(section), spacing);
        sampler.connect(a, b, length);
    }

    // Ground is the first choice for a net's reference, then a port's terminal, then any node.
    let mut reference_of_net = vec![NO_REFERENCE; node_count];
    let candidates = std::iter::once(ground)
        .chain(port_map.pin_nodes())
        .chain(0..ground)
        .filter(|node| !port_map.grounded.contains(node));
    for node in candidates {
        let reference = &mut reference_of_net[nets.find(node as usize)];
        if *reference == NO_REFERENCE {
            *reference = node;
            sampler.choose(node);
        } else if port_map.is_pin(node) {
            sampler.choose(node);
        }
    }

    // The node that a grounded terminal had has no branch left, and is at ground. It is alone in
    // its group, so it indexes its own reference.
    for &node in &port_map.grounded {
        sampler.distances[node as usize] = 0;
        reference_of_net[node as usize] = ground;
    }

    for _ in 0..spacing.max_added {
        let (node, distance) = sampler.farthest();
        if distance <= MAX_DISTANCE_IN_SPACINGS {
            break;
        }
        sampler.choose(node);
    }

    let (_, max_distance) = sampler.farthest();
    let mut nodes = sampler.chosen;
    nodes.retain(|&node| node != ground);
    let references = (0..node_count)
        .map(|node| reference_of_net[nets.find(node)])
        .collect();
    SampledNodes {
        nodes,
        references,
        max_distance,
    }
}

/// The length of a chain of steps through the mesh, in units of the spacing for each kind of metal.
fn length_in_spacings(mesh: &Mesh, steps: &[Step], spacing: Spacing) -> f64 {
    steps
        .iter()
        .map(|step| {
            let segment = &mesh.segments[step.segment as usize];
            if segment.kind.is_plate() {
                segment.length() / spacing.plates
            } else {
                segment.length() / spacing.wires
            }
        })
        .sum()
}

/// A graph, with the distance from each of its nodes to the nearest chosen node.
struct FarthestPointSampler {
    /// The neighbours of each node, each with its distance in ticks.
    neighbours: Vec<Vec<(u32, u64)>>,
    /// The distances in ticks, with `u64::MAX` where no chosen node can be reached.
    distances: Vec<u64>,
    chosen: Vec<u32>,
}

impl FarthestPointSampler {
    /// A graph without edges, in which no node is chosen.
    fn new(node_count: usize) -> Self {
        Self {
            neighbours: vec![Vec::new(); node_count],
            distances: vec![u64::MAX; node_count],
            chosen: Vec::new(),
        }
    }

    /// Adds an edge whose `length` is in spacings. It is at least one tick long, so that only
    /// chosen nodes have a distance of zero.
    fn connect(&mut self, a: u32, b: u32, length: f64) {
        let ticks = (TICKS_PER_SPACING * length) as u64 + 1;
        self.neighbours[a as usize].push((b, ticks));
        self.neighbours[b as usize].push((a, ticks));
    }

    /// Chooses a node, unless it is chosen already, and lowers the distances around it.
    fn choose(&mut self, start: u32) {
        if self.distances[start as usize] > 0 {
            self.chosen.push(start);
        }

        let mut queue = BinaryHeap::from([(Reverse(0), start)]);
        while let Some((Reverse(distance), node)) = queue.pop() {
            if distance < self.distances[node as usize] {
                self.distances[node as usize] = distance;
                for &(next, ticks) in &self.neighbours[node as usize] {
                    queue.push((Reverse(distance + ticks), next));
                }
            }
        }
    }

    /// The node that is furthest from all chosen nodes, and its distance in spacings. Of several
    /// that tie, it is the last.
    fn farthest(&self) -> (u32, f64) {
        let node = (0..self.distances.len()).max_by_key(|&node| self.distances[node]);
        match node {
            Some(node) => (node as u32, self.distances[node] as f64 / TICKS_PER_SPACING),
            None => (0, 0.0),
        }
    }
}
