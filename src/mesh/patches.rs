//! Patches: the metal of one layer that is not part of any wire run.
//!
//! Current in a *patch* may flow in any direction, so it needs a 2-D field solution. The corner of
//! an L-shaped wire is a patch, and so is a whole ground plane. Each edge of a patch is either a
//! *wall*, where the metal ends, or a *port*, through which current passes to a node of the mesh.
//!
//! A *wire run* is a stretch of metal between two nearly parallel sides. A *junction port* is all
//! the edges that lead to one node, or one *contact*: an end of a lumped via. A *terminal* is a
//! named place where the outside world connects. A *lead* is the wire that brings current to a
//! port, and its length in *squares* is its length over its width.

use smallvec::SmallVec;

use super::contact::Contact;
use super::junction_port::JunctionPort;
use super::outline::Outline;
use crate::geometry::Point;

/// The greatest length of a crossing, in widths of the wire. See [`Patch::is_crossing`].
const MAX_CROSSING_LENGTH: f64 = 4.0;

/// The most corners that a plain bend has, which allows for a bevel.
const MAX_BEND_CORNERS: usize = 7;

/// The relative difference below which the two wires at a bend have the same width.
const BEND_WIDTH_TOLERANCE: f64 = 0.1;

/// Two directions count as the same if the cosine between them is above this (about 8°).
const PARALLEL_COSINE: f64 = 0.99;

/// The edges of a port face one direction if their vector sum is longer than this fraction of their
/// total length.
const MIN_PORT_STRAIGHTNESS: f64 = 0.9;

/// The total length of edges that wrap round a pin, divided by this, is taken as the pin's width.
const PERIMETER_PER_WIDTH: f64 = 3.0;

/// Metal of one layer in which current may flow in any direction, with the vias that land on it.
#[derive(Clone)]
pub(super) struct Patch {
    /// The index of the island (the merged polygon) that the patch is part of.
    pub island: usize,
    /// An index into the stack's conductors.
    pub conductor: usize,
    pub outline: Outline,
    /// The ends of the lumped vias that land on the patch.
    pub contacts: Vec<Contact>,
    /// For each port edge, the length in squares of the wire that leads to it, followed through
    /// plain bends. It is zero at a terminal.
    pub lead_squares: SmallVec<[f64; 4]>,
    /// The nodes of the ports that are terminals.
    pub terminal_nodes: Vec<u32>,
    /// The nodes of the terminals that are a label on an end face of the metal. Current passes such
    /// a face, but for the electric field it is a wall.
    pub end_faces: Vec<u32>,
}

/// Sums over all the edges of a patch that lead to one node.
struct PortEdges {
    node: u32,
    /// The total length in µm.
    length: f64,
    /// The mean of the edges' midpoints, weighted by length.
    centre: Point,
    /// The sum of the inward normals, each as long as its edge.
    normal: Point,
}

impl Patch {
    /// Creates a patch that has no contacts, leads or terminals yet.
    pub fn new(island: usize, conductor: usize, outline: Outline) -> Self {
        Self {
            island,
            conductor,
            outline,
            contacts: Vec::new(),
            lead_squares: SmallVec::new(),
            terminal_nodes: Vec::new(),
            end_faces: Vec::new(),
        }
    }

    /// If the patch is a *plain bend*, returns the unit vectors that point inward at its two ports.
    ///
    /// In a plain bend one wire of constant width passes through, either round a mitred or bevelled
    /// corner or straight on. The only vias on it are taps, which stand for stretches of a long
    /// array.
    pub fn plain_bend(&self) -> Option<[Point; 2]> {
        let outline = &self.outline;
        let mut port_edges = (0..outline.corners.len()).filter(|&edge| !outline.is_wall(edge));
        let first = port_edges.next()?;
        let second = port_edges.next()?;
        if port_edges.next().is_some() {
            return None;
        }

        let is_plain = outline.corners.len() <= MAX_BEND_CORNERS
            && (outline.length(first) / outline.length(second) - 1.0).abs() < BEND_WIDTH_TOLERANCE
            && self.contacts.iter().all(|contact| contact.is_tap);
        is_plain.then(|| [first, second].map(|edge| outline.direction(edge).left()))
    }

    /// Whether the patch is a short stretch of a straight wire, with a port at each end. Only those
    /// two opposite edges of its four are tested. Such a *crossing* arises where a power rail
    /// passes another and has vias to it.
    pub fn is_crossing(&self) -> bool {
        let outline = &self.outline;
        let is_end_of_crossing = |edge: usize| {
            let is_short = outline.length(edge + 1) < MAX_CROSSING_LENGTH * outline.length(edge);
            !outline.is_wall(edge) && !outline.is_wall(edge + 2) && is_short
        };
        outline.corners.len() == 4 && (0..2).any(is_end_of_crossing)
    }

    /// The junction ports of the patch: first one for each node on its edges, in the order of the
    /// outline, and then one for each contact.
    pub fn junction_ports(&self) -> Vec<JunctionPort> {
        let port_edges = self.edges_by_node();
        let on_edges = port_edges.iter().map(|edges| self.edge_port(edges));
        let on_contacts = self.contacts.iter().map(|contact| JunctionPort {
            node: contact.node,
            conductor: self.conductor,
            centre: contact.centre(),
            width: contact.side(),
            inward: None,
            contact_resistance: contact.resistance,
            is_ideal: false,
            spans_metal: false,
        });
        on_edges.chain(on_contacts).collect()
    }

    /// Groups the port edges by their node, in order of first appearance.
    fn edges_by_node(&self) -> Vec<PortEdges> {
        let mut groups: Vec<PortEdges> = Vec::new();
        for (corner, (start, end)) in self.outline.corners.iter().zip(self.outline.edges()) {
            let Some(node) = corner.port() else { continue };
            let group = match groups.iter().position(|group| group.node == node) {
                Some(index) => &mut groups[index],
                None => groups.push_mut(PortEdges {
                    node,
                    length: 0.0,
                    centre: Point::default(),
                    normal: Point::default(),
                }),
            };

            let length = start.distance(end);
            let midpoint = start.lerp(end, 0.5);
            group.length += length;
            group.centre = group.centre.lerp(midpoint, length / group.length);
            group.normal = group.normal + (end - start).left();
        }
        groups
    }

    /// The junction port that the edges of one node form.
    fn edge_port(&self, edges: &PortEdges) -> JunctionPort {
        let is_straight = edges.normal.length() > MIN_PORT_STRAIGHTNESS * edges.length;
        let inward = is_straight.then(|| edges.normal.unit());
        // Edges that face several ways wrap round a pin.
        let width = if is_straight {
            edges.length
        } else {
            edges.length / PERIMETER_PER_WIDTH
        };
        let is_terminal = self.terminal_nodes.contains(&edges.node);
        let spans_metal =
            is_terminal && inward.is_some_and(|inward| self.has_side_walls(edges.node, inward));

        JunctionPort {
            node: edges.node,
            conductor: self.conductor,
            centre: edges.centre,
            width,
            inward,
            contact_resistance: 0.0,
            is_ideal: is_terminal,
            spans_metal,
        }
    }

    /// Whether a wall runs in the direction `inward` from each end of the port of `node`.
    fn has_side_walls(&self, node: u32, inward: Point) -> bool {
        let outline = &self.outline;
        let corners = &outline.corners;
        let is_wall_along = |edge: usize, direction: Point| {
            outline.is_wall(edge) && outline.direction(edge).dot(direction) > PARALLEL_COSINE
        };
        let is_wall_before_port = |edge: usize| {
            corners[corners[edge].next()].port() == Some(node) && is_wall_along(edge, -inward)
        };
        let is_port_before_wall = |edge: usize| {
            corners[edge].port() == Some(node) && is_wall_along(corners[edge].next(), inward)
        };
        (0..corners.len()).any(is_wall_before_port) && (0..corners.len()).any(is_port_before_wall)
    }
}
