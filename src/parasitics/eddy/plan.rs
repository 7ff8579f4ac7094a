//! Chooses the unknowns of the eddy-current model, before any inductance is computed.
//!
//! The metal is divided into *pieces*, most of which hold a straight segment of wire. Eddy currents
//! in a segment are a combination of *modes*: fixed patterns over the cross-section that carry no
//! net current. The modes of one cross-section make up its *profile*, and segments with nearly the
//! same cross-section use the same profile.
//!
//! The vector of unknowns holds the current of every branch, and then the amplitudes of the modes,
//! piece by piece. With 3 branches and two pieces of 10 modes each, the second piece has the
//! unknowns 13..23.
//!
//! Planning is separate from filling so that a caller can check the memory needed first.
//!
//! A *slab* is a segment inside wide metal, whose current varies with height alone. A *joint* is a
//! place where a segment ends, and a *cap* is a short piece across the wire there, through which
//! eddy currents turn back. A *section* of the mesh is one branch.
//!
//! A piece's *feed* is where its net current comes from: a branch, or for a cap the segments beside
//! it. *Floating* metal, such as fill, has no net current, but still has eddy currents. The *tree*
//! sorts the pieces into nested spatial clusters, so that the inductance between distant clusters
//! can be interpolated and need not be stored. A small problem is a single cluster.

use std::ops::Range;

use faer::c64;
use rayon::prelude::*;

use super::cross_section::CrossSection;
use super::equivalent_filaments::MatchedProfile;
use super::piece::{Feed, Piece};
use super::profile::Profile;
use super::straight_segment::StraightSegment;
use super::tree::Tree;
use super::{caps, cuts, divide, near};
use crate::error::Result;
use crate::geometry::Polygon;
use crate::mesh::Mesh;
use crate::mesh::accuracy::Refinement;
use crate::mesh::sections::cutting::Sectioning;
use crate::stack::Stack;

/// Segments on one conductor use the same profile if their widths differ by less than this
/// fraction. Each keeps its actual resistance.
const SAME_WIDTH_TOLERANCE: f64 = 0.02;

/// The estimated memory for each piece, apart from the stored matrix, in bytes.
const BYTES_PER_PIECE: f64 = 5000.0;

/// The estimated size of a matrix that is stored whole, in bytes per squared number of pieces.
/// It is a rough mean. Only close pairs couple mode by mode; most need one or a few `f32` values.
const DENSE_BYTES_PER_PAIR: f64 = 20.0;

/// The unknowns of a mesh with eddy currents: the branch currents, and then the mode amplitudes.
pub(crate) struct EddyPlan {
    /// The pieces, in the order of `tree`.
    pub(super) pieces: Vec<Piece>,
    /// The modes of each distinct cross-section, indexed by [`StraightSegment::profile`]. Each
    /// mode is *matched* by a few equivalent filaments, which have the same field at a distance.
    pub(super) profiles: Vec<MatchedProfile>,
    pub(super) tree: Tree,
    branch_count: usize,
    /// For each piece, the index of its first mode among the unknowns.
    first_modes: Vec<usize>,
    /// The resistance of each mode in Ω, in the order of the unknowns. It is the DC resistance of
    /// the mode's segment, because each mode is scaled to have the loss of a uniform ampere.
    pub mode_resistances: Vec<f64>,
    pub(super) refinement: Refinement,
    /// The step of the mesh's coordinate grid, in µm.
    pub(super) unit: f64,
}

/// The eddy-current modes of one piece.
pub(super) struct PieceModes<'a> {
    pub segment: &'a StraightSegment,
    pub matched: &'a MatchedProfile,
    /// Where the amplitudes of the modes lie among the unknowns. It is never empty.
    pub unknowns: Range<usize>,
}

impl EddyPlan {
    /// Divides a mesh into pieces, and gives them the modes that they need up to `frequency` in Hz.
    /// Fails if the modes of a cross-section cannot be computed.
    pub fn new(
        mesh: &Mesh,
        sectioning: &Sectioning,
        stack: &Stack,
        frequency: f64,
        refinement: Refinement,
    ) -> Result<Self> {
        let (mut pieces, mut joints) = divide::into_pieces(mesh, sectioning, stack);
        let profiles = assign_profiles(&mut pieces, stack, frequency, &refinement)?;
        // Eddy currents are uniform along a piece, so long pieces are cut where the field that
        // drives them changes. Only a piece with modes needs that, so the profiles come first.
        cuts::subdivide(&mut pieces, &mut joints, &refinement);

        // Only modes that are odd across the width, axis 0, need a cap. All modes turn back at an
        // end, but only these carry a net current from one edge to the other. In the rest, the
        // crossing currents cancel or span only the thickness, and their field is neglected.
        let has_odd_modes = |segment: &StraightSegment| {
            segment
                .profile
                .is_some_and(|profile| profiles[profile as usize].has_odd_modes[0])
        };
        let caps: Vec<Piece> = joints
            .into_iter()
            .filter_map(|joint| caps::at_joint(&pieces, joint, has_odd_modes, stack))
            .collect();
        pieces.extend(caps);

        let tree = Tree::new(&pieces, refinement.dense_pieces);
        let pieces = into_tree_order(pieces, &tree);

        let branch_count = sectioning.sections.len();
        let mut first_modes = Vec::new();
        let mut mode_resistances = Vec::new();
        for piece in &pieces {
            first_modes.push(branch_count + mode_resistances.len());
            if let Some(segment) = &piece.segment
                && let Some(profile) = segment.profile
            {
                let mode_count = profiles[profile as usize].profile.modes.len();
                mode_resistances.extend(std::iter::repeat_n(segment.resistance, mode_count));
            }
        }

        Ok(Self {
            pieces,
            profiles,
            tree,
            branch_count,
            first_modes,
            mode_resistances,
            refinement,
            unit: mesh.unit,
        })
    }

    /// The number of unknowns: one for each branch and one for each mode.
    pub fn unknowns(&self) -> usize {
        self.branch_count + self.mode_resistances.len()
    }

    /// The number of filaments that the unknowns stand for. A piece without modes counts as one,
    /// and caps do not count.
    pub fn filaments(&self) -> usize {
        (0..self.pieces.len())
            .filter(|&piece| !matches!(self.pieces[piece].feed, Feed::Cap(_)))
            .map(|piece| match self.modes(piece) {
                Some(modes) => modes.matched.profile.filament_count(),
                None => 1,
            })
            .sum()
    }

    /// An estimate of the memory that the filled inductance operator will take, in bytes.
    pub fn estimated_bytes(&self) -> f64 {
        let linear = BYTES_PER_PIECE * self.pieces.len() as f64;
        // With a single cluster, every pair of pieces is stored.
        if self.tree.clusters.len() == 1 {
            return linear + DENSE_BYTES_PER_PAIR * (self.pieces.len() as f64).powi(2);
        }
        linear + near::estimate_bytes(&self.tree, &self.pieces, &self.profiles, &self.refinement)
    }

    /// The modes of the piece with this index, or `None` if it carries no eddy currents.
    #[inline]
    pub(super) fn modes(&self, piece: usize) -> Option<PieceModes<'_>> {
        let segment = self.pieces[piece].segment.as_ref()?;
        let matched = &self.profiles[segment.profile? as usize];
        let first = self.first_modes[piece];
        Some(PieceModes {
            segment,
            matched,
            unknowns: first..first + matched.profile.modes.len(),
        })
    }

    /// The current density in the wires as seen from above, given the value of every unknown.
    ///
    /// Each entry is a *strip*, the filaments that lie above each other: its conductor's index, its
    /// outline, and the magnitude of its current per width in A/µm. Slabs, caps and wires without
    /// modes have no strips.
    pub fn strips(&self, currents: &[c64]) -> Vec<(usize, Polygon, f64)> {
        let mut strips = Vec::new();
        for (index, piece) in self.pieces.iter().enumerate() {
            let Some(modes) = self.modes(index).filter(|modes| !modes.segment.is_slab) else {
                continue;
            };
            let uniform = match piece.feed {
                Feed::Branch(branch) => currents[branch as usize],
                Feed::Floating => c64::ZERO,
                Feed::Cap(_) => continue,
            };
            let segment = modes.segment;
            let profile = &modes.matched.profile;
            let amplitudes = &currents[modes.unknowns];

            // The profile covers the left half, and the right half is its mirror image.
            for (column, borders) in profile.borders[0].windows(2).enumerate() {
                for side in [1.0, -1.0] {
                    let eddy = column_eddy_current(profile, amplitudes, column, side);
                    // The column covers half of its span in `borders` as a fraction of the width,
                    // which cancels the factor of two in `eddy`. The net current is drawn as even
                    // over the width, although it really favours the inside where a wire turns.
                    let density =
                        (uniform + eddy / (borders[1] - borders[0])).norm() / segment.width;

                    let edge =
                        |border: f64| segment.filament_ends(0.5 * side * border * segment.width);
                    let [inner_start, inner_end] = edge(borders[0]);
                    let [outer_start, outer_end] = edge(borders[1]);
                    let outline = Polygon {
                        rings: vec![vec![inner_start, inner_end, outer_end, outer_start]],
                    };
                    strips.push((segment.conductor, outline, density));
                }
            }
        }
        strips
    }
}

/// Twice the eddy current, in A, in one vertical column of a profile's filaments. `side` is 1 for
/// the column to the left of the centre line, and −1 for its mirror image.
///
/// A mode stores one quarter of the cross-section, with each filament's current multiplied by four.
/// The sum over the quarter's half of a column is therefore twice the current of the whole column.
fn column_eddy_current(profile: &Profile, amplitudes: &[c64], column: usize, side: f64) -> c64 {
    let layers = profile.borders[1].len() - 1;
    profile
        .modes
        .iter()
        .zip(amplitudes)
        // A mode that is odd in height sums to zero over the column.
        .filter(|(mode, _)| mode.symmetry[1] > 0.0)
        .map(|(mode, amplitude)| {
            // Negative only for a mode that is odd across the width, on the mirrored side.
            let sign = mode.symmetry[0].max(side);
            let current: f64 = mode.currents[column * layers..][..layers].iter().sum();
            amplitude * (sign * current)
        })
        .sum::<c64>()
}

/// Computes the profile of each distinct cross-section, and sets [`StraightSegment::profile`] of
/// every segment. A segment whose profile has no modes up to `frequency` gets `None`.
fn assign_profiles(
    pieces: &mut [Piece],
    stack: &Stack,
    frequency: f64,
    refinement: &Refinement,
) -> Result<Vec<MatchedProfile>> {
    let segments = pieces
        .iter_mut()
        .filter_map(|piece| piece.segment.as_mut())
        .collect();
    let profiles: Vec<MatchedProfile> = group_by_cross_section(segments, stack)
        .into_par_iter()
        // `false` asks for the modes of proximity effect as well as those of skin effect.
        .map(|cross_section| {
            Profile::new(cross_section, frequency, refinement, false).map(MatchedProfile::new)
        })
        .collect::<Result<_>>()?;

    for segment in pieces.iter_mut().filter_map(|piece| piece.segment.as_mut()) {
        segment.profile = segment
            .profile
            .filter(|&profile| !profiles[profile as usize].profile.modes.is_empty());
    }
    Ok(profiles)
}

/// Returns the distinct cross-sections of the segments, and sets [`StraightSegment::profile`] of
/// each segment to an index into them. All slabs on one conductor have the same cross-section.
fn group_by_cross_section(
    mut segments: Vec<&mut StraightSegment>,
    stack: &Stack,
) -> Vec<CrossSection> {
    // The longest segments set the widths, as they matter most.
    segments.sort_by(|a, b| b.length.total_cmp(&a.length));

    let mut cross_sections = Vec::new();
    // The width and index of the cross-sections so far. Each conductor has a list for its wires and
    // then one for its slabs.
    let mut lists = vec![Vec::<(f64, u32)>::new(); 2 * stack.conductors.len()];
    for segment in segments {
        let kind = if segment.is_slab { 1 } else { 0 };
        let known = &mut lists[2 * segment.conductor + kind];
        let matching = known.iter().find(|(width, _)| {
            segment.is_slab || (width / segment.width - 1.0).abs() < SAME_WIDTH_TOLERANCE
        });
        let index = match matching {
            Some(&(_, index)) => index,
            None => {
                let index = cross_sections.len() as u32;
                known.push((segment.width, index));
                cross_sections.push(segment.cross_section(stack));
                index
            }
        };
        segment.profile = Some(index);
    }
    cross_sections
}

/// Sorts the pieces into the order of the tree that was built from them, and updates the indices by
/// which caps refer to other pieces.
fn into_tree_order(pieces: Vec<Piece>, tree: &Tree) -> Vec<Piece> {
    let mut new_indices = vec![0; pieces.len()];
    for (&old_index, new_index) in tree.order.iter().zip(0..) {
        new_indices[old_index] = new_index;
    }

    let mut indexed: Vec<(u32, Piece)> = new_indices.iter().copied().zip(pieces).collect();
    indexed.sort_unstable_by_key(|&(new_index, _)| new_index);
    let mut pieces: Vec<Piece> = indexed.into_iter().map(|(_, piece)| piece).collect();

    for piece in &mut pieces {
        if let Feed::Cap(feeds) = &mut piece.feed {
            for feed in feeds {
                feed.piece = new_indices[feed.piece as usize];
            }
        }
    }
    pieces
}
