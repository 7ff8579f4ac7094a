//! Pieces: the units of metal between which the eddy-current model computes inductances.
//!
//! A *piece* is a straight part of a branch, a via, a bit of floating metal, or a cap. It carries
//! a *uniform current*, distributed as at DC. If it has a straight segment, it can also carry eddy
//! currents along that segment, which sum to zero over the cross-section.
//!
//! A *joint* is a place where a straight segment ends, alone or against another. A *cap* is a short
//! piece across the wire at a joint, through which the eddy currents turn back.
//!
//! A *branch* is a series path between two nodes of the network, and a *junction* is a small area
//! where wires meet or bend. A *bar* is a straight rectangular conductor with uniform current.

use super::straight_segment::StraightSegment;
use crate::parasitics::inductance::bars::Bar;

/// A part of the metal with one uniform current and at most one straight segment.
#[derive(Debug, Clone)]
pub(super) struct Piece {
    pub feed: Feed,
    /// The bars that carry the uniform current. In a junction they follow it in more detail than
    /// the segment does. Floating metal has none.
    pub bars: Vec<Bar>,
    /// The metal that carries the eddy currents. A via has none.
    pub segment: Option<StraightSegment>,
}

/// What sets the uniform current of a piece.
#[derive(Debug, Clone, Copy)]
pub(super) enum Feed {
    /// The piece carries the current of the branch with this index.
    Branch(u32),
    /// The piece is a cap. Its current is the sum of what the two segments at its joint feed it.
    Cap([CapFeed; 2]),
    /// The piece is connected to nothing, and has no uniform current.
    Floating,
}

/// How the eddy currents of one piece contribute to the current of a cap.
#[derive(Debug, Clone, Copy)]
pub(super) struct CapFeed {
    /// The index of the piece whose segment ends at the cap.
    pub piece: u32,
    /// The cap's current for each unit of that piece's [`WIDTH_MOMENT`], in 1/µm. It is zero if the
    /// entry is unused.
    pub factor: f64,
}

/// One end of a piece's straight segment.
#[derive(Clone, Copy)]
pub(super) struct PieceEnd {
    /// The index of the piece.
    pub piece: usize,
    /// 0 for the start of the segment, and 1 for its end.
    pub side: usize,
}

/// A place where a straight segment ends.
#[derive(Clone, Copy)]
pub(super) struct Joint {
    pub end: PieceEnd,
    /// The end of another segment that fits against it, or `None` if there is none.
    pub partner: Option<PieceEnd>,
}

/// The three numbers by which a piece acts at a distance, indexed by [`UNIFORM`], [`WIDTH_MOMENT`]
/// and [`THICKNESS_MOMENT`]. The same type holds the flux that is linked with each of the three.
pub(super) type Moments = [f64; 3];

/// The index in [`Moments`] of the uniform current, in A.
pub(super) const UNIFORM: usize = 0;

/// The index in [`Moments`] of the eddy currents' first moment across the width, in A·µm. It is
/// positive if they run forward on the segment's left and back on its right.
pub(super) const WIDTH_MOMENT: usize = 1;

/// The index in [`Moments`] of the eddy currents' first moment across the thickness, in A·µm. It is
/// positive if they run forward at the top and back at the bottom.
pub(super) const THICKNESS_MOMENT: usize = 2;
