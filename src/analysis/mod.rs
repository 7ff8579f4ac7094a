//! Conclusions that are drawn from extracted or measured networks.
//!
//! - [`screen`] judges whether inductance changes the delay of a net.
//! - [`surface`] fits polynomials that predict that change from the geometry of a wire.
//! - [`coils`] finds the inductance, quality factor and self-resonance of an inductor.

pub(crate) mod coils;
pub(crate) mod screen;
pub(crate) mod surface;
