//! The loops that a signal's current makes with the supplies that run alongside it.
//!
//! The supplies of a block have thousands of branches, which is too many to simulate for each net.
//! So the net is sampled by cross-sections, and each is solved as a 2-D problem. The supply wires
//! in a cross-section are taken to be tied together at both ends, as decoupling capacitors and taps
//! tie them.
//!
//! - [`model`] holds the bars of the layout, places the cross-sections, and finds what each meets.
//!   [`cross_section`] has the types that describe these.
//! - [`dead_ends`] finds the supply metal that cannot carry a return current.
//! - [`return_bundles`] merges the supply wires of a cross-section into a few conductors.
//! - [`mod@slice`] divides the return current among those, and gives the loop's impedance.
//! - [`net_loops`] does this along a whole net.

mod cross_section;
mod dead_ends;
mod model;
mod net_loops;
mod return_bundles;
mod slice;

pub(crate) use cross_section::WireCrossSection;
pub(crate) use model::LoopModel;
pub(super) use net_loops::NetLoops;
pub(super) use slice::{Closure, Slice, SliceImpedance};
