//! The figures of merit of a coil: its inductance, quality factor (Q) and self-resonance.
//!
//! [`definitions`] says what each figure is. [`measured`] reads the figures from S parameters at
//! given frequencies, and [`solved`] from a model that can be evaluated at any frequency.

pub(crate) mod definitions;
mod measured;
pub(crate) mod solved;

pub use measured::{CoilCurve, CoilPoint, View};
pub(crate) use measured::{curves, find};
