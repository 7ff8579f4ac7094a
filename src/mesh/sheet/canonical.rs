//! Puts a junction into a canonical form, so that all its copies have the same cache key.
//!
//! The junction is a *pile*: patches of metal on one or more layers, with the via cuts between
//! them. It is described once for each of a few candidate *poses*, which are frames along its
//! longest edges, plain and mirrored. In each description the ports are numbered in the order in
//! which they are met. The description that sorts first is the canonical one.
//!
//! The eight orientations of a right-angled bend, for example, all give one key. That saves seven
//! field solutions, and gives the bend the same resistance however it is rotated or mirrored.
//!
//! A *junction* is a small region where current turns or spreads, such as a bend or a via landing.
//! A *port* is a place where current enters the metal: the end of a wire, a terminal or a via. A
//! *wall* is an edge at which the metal ends. A *contact* is one end of a lumped via. A *stitch* is
//! a via cut between two layers, as a conductance spread over its area. The *width bias* is how
//! much wider than drawn the process makes a wire. The solver rounds all points to whole *steps* of
//! its grid.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::key::{
    ConductanceKey, ContactKey, CornerKey, LayerKey, LayerKeys, RING_END, SheetKey, StitchKey, WALL,
};
use super::pose::Pose;
use super::problem::StitchEnd;
use crate::mesh::patches::Patch;
use crate::mesh::piles::{JunctionPort, Landing, Pile};
use crate::mesh::{Corner, Outline};
use crate::stack::Stack;

/// The most edges that are tried as the first. A polygon with more longest edges than this is
/// nearly round, and any of them will do.
const MAX_CANDIDATE_EDGES: usize = 16;

/// A junction's key, and what is needed to map the key's solution back to the layout.
pub(super) struct CanonicalForm {
    pub key: SheetKey,
    /// For each port number in the key, the index of that port in the caller's list.
    pub port_order: Vec<usize>,
    /// The frame in which the key describes the junction.
    pub pose: Pose,
}

/// A pile with the outlines that its metal has on the wafer: as drawn, plus the width bias.
pub(super) struct EtchedPile<'a> {
    pile: &'a Pile,
    ports: &'a [JunctionPort],
    /// One for each patch of the pile.
    patches: SmallVec<[EtchedPatch<'a>; 1]>,
    /// The step of the solver's grid, in µm.
    step: f64,
}

/// One patch with its conductor's width bias applied, either to its shape or to its resistance.
struct EtchedPatch<'a> {
    outline: Cow<'a, Outline>,
    ohm_per_square: f64,
}

/// The layers of a pile as one pose sees them.
struct Candidate {
    layers: LayerKeys,
    /// The caller's indices of the ports, in the order in which the layers mention them.
    port_order: Vec<usize>,
    pose: Pose,
}

impl<'a> EtchedPatch<'a> {
    /// Moves each wall by half the width bias. Where that would swallow some detail, the outline
    /// stays as drawn, and the bias acts on the resistance as it does in a wire of the patch's
    /// width.
    fn new(patch: &'a Patch, stack: &Stack) -> Self {
        let conductor = &stack.conductors[patch.conductor];
        if conductor.width_bias != 0.0
            && let Some(outline) = patch.outline.grown(0.5 * conductor.width_bias)
        {
            return Self {
                outline: Cow::Owned(outline),
                ohm_per_square: conductor.sheet_resistance,
            };
        }
        Self {
            outline: Cow::Borrowed(&patch.outline),
            ohm_per_square: conductor.ohm_per_square(patch.outline.mean_width()),
        }
    }
}

impl<'a> EtchedPile<'a> {
    /// `ports` are all junction ports of the pile, and `step` is that of the solver's grid in µm.
    pub fn new(pile: &'a Pile, ports: &'a [JunctionPort], stack: &Stack, step: f64) -> Self {
        let mut patches = SmallVec::new();
        for patch in &pile.patches {
            patches.push(EtchedPatch::new(patch, stack));
        }
        Self {
            pile,
            ports,
            patches,
            step,
        }
    }

    /// The sheet resistance of the first patch, which is the unit of resistance in the keys.
    pub fn ohm_per_square(&self) -> f64 {
        self.patches[0].ohm_per_square
    }

    /// The description that sorts first among all candidate poses, or `None` if the first patch has
    /// no outline. The layers alone choose the pose, and the stitches are then described in it.
    pub fn canonical_form(&self) -> Option<CanonicalForm> {
        let Candidate {
            layers,
            mut port_order,
            pose,
        } = self
            .candidate_poses()?
            .map(|pose| self.candidate(pose))
            .min_by(|a, b| (&a.layers, &a.port_order).cmp(&(&b.layers, &b.port_order)))?;

        let stitches = self.stitch_keys(pose, &mut |port| number_port(&mut port_order, port));
        let is_terminal = port_order
            .iter()
            .map(|&port| self.ports[port].is_ideal)
            .collect();
        let key = SheetKey {
            layers,
            stitches,
            is_terminal,
        };
        Some(CanonicalForm {
            key,
            port_order,
            pose,
        })
    }

    /// The key in one `pose`, with the ports numbered as in the caller's list.
    pub fn key_with_given_port_order(&self, pose: Pose) -> SheetKey {
        let mut port_number = |port: usize| port as u32;
        SheetKey {
            layers: self.layer_keys(pose, &mut port_number),
            stitches: self.stitch_keys(pose, &mut port_number),
            is_terminal: self.ports.iter().map(|port| port.is_ideal).collect(),
        }
    }

    /// The plain and the mirrored pose along each longest port on the first patch's outer ring, or
    /// along each longest edge if that ring has no port.
    fn candidate_poses(&self) -> Option<impl Iterator<Item = Pose>> {
        let outline = &*self.patches[0].outline;
        let outer_edges = 0..outline.rings().next()?.len();
        let rank = move |edge: usize| {
            let is_port = outline.corners[edge].port().is_some();
            let length_in_steps = (outline.length(edge) / self.step).round() as i64;
            (is_port, length_in_steps)
        };
        let best_rank = outer_edges.clone().map(rank).max();

        let best_edges = outer_edges
            .filter(move |&edge| Some(rank(edge)) == best_rank)
            .take(MAX_CANDIDATE_EDGES);
        Some(best_edges.flat_map(move |edge| {
            [false, true].map(|mirrored| Pose::along_edge(outline, edge, mirrored, self.step))
        }))
    }

    /// Describes the layers in one pose, and numbers the ports in the order in which they are met.
    fn candidate(&self, pose: Pose) -> Candidate {
        let mut port_order = Vec::with_capacity(self.ports.len());
        let layers = self.layer_keys(pose, &mut |port| number_port(&mut port_order, port));
        Candidate {
            layers,
            port_order,
            pose,
        }
    }

    /// The key of each patch. `port_number` turns the caller's index of a port into its number in
    /// the key. It is called for a patch's edges in ring order, and then for its sorted contacts.
    fn layer_keys(&self, pose: Pose, port_number: &mut impl FnMut(usize) -> u32) -> LayerKeys {
        let mut keys = LayerKeys::new();
        for (patch, etched) in self.pile.patches.iter().zip(&self.patches) {
            let is_first_patch = keys.is_empty();
            let mut corners = self.outline_keys(&etched.outline, pose, is_first_patch);
            // Walls and the markers at the ends of rings have negative numbers, which stay.
            for corner in corners.iter_mut().filter(|corner| corner.port >= 0) {
                corner.port = i64::from(port_number(corner.port as usize));
            }

            let mut contacts = self.contact_keys(patch, pose);
            for contact in &mut contacts {
                contact.port = port_number(contact.port as usize);
            }

            keys.push(LayerKey {
                corners,
                contacts,
                conductance: self.conductance_key(etched.ohm_per_square),
                level: self.level(patch.conductor),
            });
        }
        keys
    }

    /// The corners of an outline's outer ring and then of its sorted holes, with the caller's port
    /// indices. The outer ring of the first patch starts at the pose's edge, and every other ring
    /// at the corner that is first by x and then by y.
    fn outline_keys(&self, outline: &Outline, pose: Pose, is_first_patch: bool) -> Vec<CornerKey> {
        let mut rings: SmallVec<[Vec<CornerKey>; 1]> = SmallVec::new();
        for ring in outline.rings() {
            let count = ring.len();
            let mut corners = Vec::with_capacity(count + 1);
            corners.extend((0..count).map(|position| self.corner_key(ring, position, pose)));

            let starts_at_pose = is_first_patch && rings.is_empty();
            let start = if !starts_at_pose {
                (0..count).min_by_key(|&k| corners[k].at).unwrap_or(0)
            } else if pose.mirrored {
                count - 1 - pose.first_edge
            } else {
                pose.first_edge
            };
            corners.rotate_left(start);
            corners.push(RING_END);
            rings.push(corners);
        }

        if rings.len() == 1 {
            return rings.remove(0);
        }
        rings[1..].sort();
        rings.concat()
    }

    /// The corner at a `position` along a ring, with the caller's index of its edge's port. In a
    /// mirrored pose the ring is walked backwards, so each edge starts at its other end.
    fn corner_key(&self, ring: &[Corner], position: usize, pose: Pose) -> CornerKey {
        let count = ring.len();
        let (corner, edge) = if pose.mirrored {
            ((count - position) % count, count - 1 - position)
        } else {
            (position, position)
        };
        let port = match ring[edge].port() {
            Some(node) => self.port_index(node) as i64,
            None => WALL,
        };
        CornerKey {
            at: pose.point_in_steps(ring[corner].at),
            port,
        }
    }

    /// The contacts of a patch, sorted by position, with the caller's port indices.
    fn contact_keys(&self, patch: &Patch, pose: Pose) -> Vec<ContactKey> {
        let mut keys = Vec::new();
        for contact in &patch.contacts {
            keys.push(ContactKey {
                footprint: pose.quad_in_steps(contact.footprint),
                conductance: self.conductance_key(contact.resistance),
                port: self.port_index(contact.node) as u32,
            });
        }
        keys.sort_unstable();
        keys
    }

    /// The pile's stitches, sorted by position. `port_number` turns the caller's index of a port
    /// into its number in the key.
    fn stitch_keys(
        &self,
        pose: Pose,
        port_number: &mut impl FnMut(usize) -> u32,
    ) -> Vec<StitchKey> {
        let mut keys = Vec::with_capacity(self.pile.stitches.len());
        for stitch in &self.pile.stitches {
            let ends = stitch.ends.map(|landing| match landing {
                Landing::Patch(patch) => StitchEnd::Layer(patch as u32),
                Landing::Pin(node) => StitchEnd::Port(port_number(self.port_index(node))),
            });
            keys.push(StitchKey {
                cut: pose.quad_in_steps(stitch.cut.corners()),
                ends,
                levels: stitch.conductors.map(|conductor| self.level(conductor)),
                conductance: self.conductance_key(stitch.resistance),
                feature_size: stitch
                    .feature_length
                    .map(|size| (size / self.step).ceil() as i64),
            });
        }
        keys.sort_unstable();
        keys
    }

    /// The index in the caller's list of the port at a mesh `node`. That list has all ports of the
    /// pile, so the fallback of 0 is not reached.
    fn port_index(&self, node: u32) -> usize {
        self.ports
            .iter()
            .position(|port| port.node == node)
            .unwrap_or(0)
    }

    /// The index of a conductor in the stack, counted from that of the first patch.
    fn level(&self, conductor: usize) -> i16 {
        conductor as i16 - self.pile.patches[0].conductor as i16
    }

    /// The conductance of a `resistance` in ohms, relative to that of a square of the first patch.
    fn conductance_key(&self, resistance: f64) -> ConductanceKey {
        ConductanceKey::new(self.ohm_per_square() / resistance)
    }
}

/// The position of `port` in `port_order`, to which it is appended if it is new.
fn number_port(port_order: &mut Vec<usize>, port: usize) -> u32 {
    if let Some(position) = port_order.iter().position(|&seen| seen == port) {
        return position as u32;
    }
    port_order.push(port);
    (port_order.len() - 1) as u32
}
