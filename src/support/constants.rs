//! Physical constants, in units that suit lengths in µm.

/// µ0/4π, in H/µm: the factor in front of Neumann's integral for a partial inductance.
pub(crate) const HENRY_PER_MICRON: f64 = 1e-13;

/// The speed of light in vacuum, in µm/s.
pub(crate) const LIGHT_SPEED: f64 = 2.997_924_58e14;
