//! Divides the metal of a mesh into pieces, and finds the joints between them.
//!
//! A *piece* is a straight part of a branch, a via, or a bit of floating metal. Its *straight
//! segment* carries eddy currents along it. A *joint* is a place where a segment ends.
//!
//! An eddy current must form a closed loop. Where two segments meet, their ends are *mitred* (cut
//! on a slant to fit), so that eddy current can pass from one to the other. Whatever does not pass
//! crosses the wire in a *cap*, which [`super::caps`] later adds at each joint found here. An eddy
//! current therefore links the true flux through its segment, whichever direction the wire that
//! causes it runs in, and current crowds to the inside of a bend.
//!
//! In the mesh, a *junction* is a small area where wires meet, a *plate* is wide metal, and a
//! *tile* is the outline of one element. *Arms* are the paths through a junction, and *links* are
//! plain resistors with no place. A *slab* is a segment without side walls, as inside a plate. A
//! *stretch* is a part of a branch that goes straight on or passes a via, and *bars* are the
//! straight boxes that carry its net current.

use super::piece::{Feed, Joint, Piece, PieceEnd};
use super::straight_segment::{SHARPEST_MITRE_COSINE, StraightSegment};
use super::stretches::{MeshedSegment, WireEnds, stretches};
use crate::geometry::{Bounds, main_axis};
use crate::mesh::sections::cutting::Sectioning;
use crate::mesh::{Mesh, SegmentKind, SegmentShape, Tile, TileRole};
use crate::parasitics::inductance::bars;
use crate::stack::Stack;
use crate::support::union_find::UnionFind;

/// How much a segment is shortened at a free end, in widths.
///
/// In a uniform field, a finite strip has the eddy-current loss of a part of an infinite strip that
/// is this much shorter at each end. The problem is the same as the torsion of a rectangular rod,
/// and this is Saint-Venant's end correction.
const FREE_END_CORRECTION: f64 = 0.315;

/// The largest fraction of a segment's length that is removed at one free end. It is the exact
/// value for a square.
const MAX_FREE_END_FRACTION: f64 = 0.289;

/// Where more than two segments meet, two are paired only if the cosine of the change in direction
/// is above this, which is 8°.
const STRAIGHT_THROUGH_COSINE: f64 = 0.99;

/// The end of a wire segment, with what decides which other ends it can meet.
struct LocatedEnd {
    /// The mesh node that stands for all nodes at this place.
    site: usize,
    /// The index of the conductor in the stack.
    conductor: usize,
    end: PieceEnd,
}

/// Divides all branches and floating metal into pieces, and lists the joints that may need a cap.
/// Slabs have no joints, and neither has the unpaired end of a wire at a terminal.
pub(super) fn into_pieces(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
) -> (Vec<Piece>, Vec<Joint>) {
    let degrees = node_degrees(mesh);
    let mut sites = node_sites(mesh);
    let wires = WireEnds::new(mesh, stack);

    let mut pieces = Vec::new();
    let mut ends = Vec::new();
    for (section, branch) in sectioning.sections.iter().zip(0..) {
        let steps = sectioning.steps(section);
        for mut stretch in stretches(mesh, &wires, steps, stack) {
            if let Some(MeshedSegment { segment, nodes }) = &mut stretch.straight
                && !segment.is_slab
            {
                let piece = pieces.len();
                // A stretch with a segment is always pushed below, so `piece` will be its index.
                ends.extend([0, 1].map(|side| LocatedEnd {
                    site: sites.find(nodes[side] as usize),
                    conductor: segment.conductor,
                    end: PieceEnd { piece, side },
                }));
                shorten_free_ends(segment, nodes.map(|node| degrees[node as usize] == 1));
            }

            let segment = stretch.straight.map(|straight| straight.segment);
            let bars = bars::of_steps(mesh, &steps[stretch.steps], branch, stack);
            // A stretch with neither, such as one of links alone, has no inductance.
            if segment.is_some() || !bars.is_empty() {
                pieces.push(Piece {
                    feed: Feed::Branch(branch),
                    bars,
                    segment,
                });
            }
        }
    }

    let mut is_terminal = vec![false; mesh.node_nets.len()];
    for &node in &mesh.terminals {
        is_terminal[sites.find(node as usize)] = true;
    }
    let mut joints = find_joints(&mut pieces, ends, &is_terminal);

    // Floating metal that is too compact for a wire and too small for a plate is a junction with
    // nothing connected to it.
    for tile in &mesh.tiles {
        if matches!(tile.role, TileRole::Junction(node) if degrees[node as usize] == 0) {
            let piece = pieces.len();
            joints.extend([0, 1].map(|side| Joint {
                end: PieceEnd { piece, side },
                partner: None,
            }));
            pieces.push(floating_piece(tile, stack));
        }
    }
    (pieces, joints)
}

/// The number of mesh segments and terminals at each node. A node of degree 1 is a free end.
fn node_degrees(mesh: &Mesh) -> Vec<u32> {
    let mut degrees = vec![0; mesh.node_nets.len()];
    for segment in &mesh.segments {
        for node in segment.nodes {
            degrees[node as usize] += 1;
        }
    }
    for &node in &mesh.terminals {
        degrees[node as usize] += 1;
    }
    degrees
}

/// Groups the nodes of the mesh into *sites*, within which segments count as meeting. The arms of a
/// junction meet through links, and through the vertical bars at its hub.
fn node_sites(mesh: &Mesh) -> UnionFind {
    let mut sites = UnionFind::new(mesh.node_nets.len());
    for segment in &mesh.segments {
        if segment.shape == SegmentShape::Link
            || (segment.kind == SegmentKind::Spread && segment.length() == 0.0)
        {
            sites.join(segment.nodes[0] as usize, segment.nodes[1] as usize);
        }
    }
    sites
}

/// Pairs and mitres the `ends` that meet at one site on one conductor, and returns the joints.
/// `is_terminal` is indexed by site.
fn find_joints(
    pieces: &mut [Piece],
    mut ends: Vec<LocatedEnd>,
    is_terminal: &[bool],
) -> Vec<Joint> {
    ends.sort_by_key(|end| (end.site, end.conductor));

    let mut joints = Vec::new();
    for at_site in ends.chunk_by(|a, b| a.site == b.site) {
        let first = joints.len();
        for on_conductor in at_site.chunk_by(|a, b| a.conductor == b.conductor) {
            let meeting = on_conductor.iter().map(|located| located.end).collect();
            pair_up(pieces, meeting, &mut joints);
        }

        // Eddy currents close through a terminal, which is ideal, so an unpaired end needs no cap
        // there.
        if is_terminal[at_site[0].site] {
            let paired: Vec<_> = joints
                .drain(first..)
                .filter(|joint| joint.partner.is_some())
                .collect();
            joints.extend(paired);
        }
    }
    joints
}

/// Appends the joints of `ends`, which all meet at one place, and mitres those that are paired.
///
/// Two ends alone are a bend, and are paired unless it is very sharp. Among more than two, only
/// those that go straight through are paired.
fn pair_up(pieces: &mut [Piece], mut ends: Vec<PieceEnd>, joints: &mut Vec<Joint>) {
    let min_cosine = if ends.len() == 2 {
        SHARPEST_MITRE_COSINE
    } else {
        STRAIGHT_THROUGH_COSINE
    };
    while let Some(end) = ends.pop() {
        // Mitred copies of the two segments, if they fit.
        let try_mitre = |other: PieceEnd| {
            let mut segment = pieces[end.piece].segment?;
            let mut other_segment = pieces[other.piece].segment?;
            segment
                .mitre(end.side, &mut other_segment, other.side, min_cosine)
                .then_some([segment, other_segment])
        };
        let found = ends
            .iter()
            .enumerate()
            .find_map(|(k, &other)| Some((k, try_mitre(other)?)));

        let mut partner = None;
        if let Some((k, [segment, other_segment])) = found {
            let other = ends.remove(k);
            pieces[end.piece].segment = Some(segment);
            pieces[other.piece].segment = Some(other_segment);
            partner = Some(other);
        }
        joints.push(Joint { end, partner });
    }
}

/// The piece that stands for a tile of floating metal: a rectangle of the same area, with the
/// proportions of the tile's bounding box along its main axis. Its segment runs the long way.
fn floating_piece(tile: &Tile, stack: &Stack) -> Piece {
    let axis = main_axis(tile.outline.edges());
    let corners = tile.outline.corners.iter();
    let bounds = Bounds::of(corners.map(|corner| corner.at.to_frame(axis)));
    let scale = (tile.outline.area() / (bounds.size().x * bounds.size().y)).sqrt();
    let size = bounds.size() * scale;

    let long_side = if size.x >= size.y {
        axis * size.x
    } else {
        axis.left() * size.y
    };
    let half = long_side * 0.5;
    let centre = bounds.centre().out_of_frame(axis);
    let ends = [centre - half, centre + half];

    let mut segment = StraightSegment::new(ends, size.x.min(size.y), tile.conductor, stack);
    shorten_free_ends(&mut segment, [true; 2]);
    Piece {
        feed: Feed::Floating,
        bars: Vec::new(),
        segment: Some(segment),
    }
}

/// Applies [`FREE_END_CORRECTION`] at the start and the end of a segment, where `is_free` says that
/// nothing is connected.
fn shorten_free_ends(segment: &mut StraightSegment, is_free: [bool; 2]) {
    let cut = (FREE_END_CORRECTION * segment.width).min(MAX_FREE_END_FRACTION * segment.length);
    let [at_start, at_end] = is_free.map(|is_free| if is_free { cut } else { 0.0 });
    *segment = segment.part(at_start, segment.length - at_end);
}
