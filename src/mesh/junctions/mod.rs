//! Turns each *junction* into a small network. A junction is a region where current turns or
//! spreads: a bend, a branch, a step in width or a via landing.
//!
//! [`network`] chooses the resistors, from a 2-D field solution. [`arms`] gives the current a path
//! in space, which inductance needs, from each wire to the point that [`hub`] finds. [`tree`]
//! removes the loops from a network that a timer will read.

mod arms;
mod hub;
pub(super) mod network;
mod tree;
