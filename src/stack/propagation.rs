//! Estimates the wavelength of signals on the metal of a stack.
//!
//! rlck's models are quasi-static: they neglect the travel time of fields, which holds while the
//! layout is small compared with the wavelength. The estimates here take the wave to travel at
//! c / √ε in one uniform dielectric.

use super::Stack;
use crate::support::constants::LIGHT_SPEED;

/// The dielectric under the top metal is sampled this fraction of the metal's thickness below its
/// underside, which often lies exactly on an interface.
const SAMPLE_DEPTH_FRACTION: f64 = 0.01;

/// A structure counts as lumped while it is shorter than this fraction of a wavelength.
const LUMPED_WAVELENGTH_FRACTION: f64 = 0.1;

/// The relative permittivity that stands for the whole stack: that of the planar dielectric just
/// under the highest conductor.
pub(crate) fn permittivity(stack: &Stack) -> f64 {
    let highest = &stack.conductors[stack.conductors.len() - 1];
    stack.permittivity_at(highest.bottom - SAMPLE_DEPTH_FRACTION * highest.thickness)
}

/// The wavelength in µm at `frequency` Hz, in a dielectric with the stack's [`permittivity`].
pub(crate) fn wavelength(stack: &Stack, frequency: f64) -> f64 {
    LIGHT_SPEED / frequency / permittivity(stack).sqrt()
}

/// The frequency in Hz at which `length` µm is a tenth of a wavelength, in a dielectric of this
/// relative permittivity.
pub(crate) fn lumped_limit(length: f64, permittivity: f64) -> f64 {
    LUMPED_WAVELENGTH_FRACTION * LIGHT_SPEED / permittivity.sqrt() / length
}
