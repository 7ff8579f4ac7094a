//! The partial inductance matrix of a mesh with skin and proximity effect, applied to a vector.
//!
//! At high frequency, current is not uniform over a wire's cross-section. The usual PEEC treatment
//! makes an unknown of every *filament*, a thin lengthwise subdivision of the wire. This module
//! needs far fewer unknowns, because it writes the current of a wire as the sum of two parts:
//!
//! - The *uniform current*, which is distributed as at DC. There is one unknown for each branch.
//! - *Eddy currents*, which sum to zero over the cross-section. They are a combination of some ten
//!   to thirty fixed patterns, called *modes*. There is one unknown for each mode of each *straight
//!   segment*, a straight length of metal with one cross-section.
//!
//! [`EddyPlan::new`] chooses the unknowns:
//!
//! 1. [`divide`] splits each branch into [`stretches`] that go straight on, and makes a [`piece`]
//!    of each. A piece holds a [`straight_segment`] and the bars of its uniform current.
//! 2. [`profile`] finds the modes of each distinct [`cross_section`].
//! 3. [`cuts`] subdivides pieces where the field changes along them.
//! 4. [`caps`] adds the short transverse pieces that close the eddy currents into loops.
//! 5. [`tree`] clusters the pieces, and sorts pairs of clusters into near and far.
//!
//! [`EddyPlan::fill`] then computes the inductances, and returns the [`InductanceOperator`]:
//!
//! - Those between [`near`] pieces are stored. Two near segments see each other as a few
//!   [`equivalent_filaments`], and [`pairs`] computes the inductances between those.
//! - Those between [`far`] pieces are interpolated, as an H² matrix.
//!
//! A *branch* is a series path between two nodes of the network. A *piece* is a straight part of
//! one, a via or a bit of floating metal. A *bar* is a straight rectangular conductor with uniform
//! current.

mod caps;
pub(crate) mod cross_section;
mod cuts;
mod divide;
mod equivalent_filaments;
mod far;
mod mixed_precision;
mod near;
mod operator;
mod pairs;
mod piece;
mod plan;
pub(crate) mod profile;
pub(crate) mod straight_segment;
pub(crate) mod stretches;
mod tree;

pub(crate) use operator::InductanceOperator;
pub(crate) use plan::EddyPlan;
