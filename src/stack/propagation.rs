//! How waves travel in the dielectrics of a stack.

use super::Stack;
use crate::support::constants::LIGHT_SPEED;

/// Of the dielectric under the top metal.
pub(crate) fn permittivity(stack: &Stack) -> f64 {
    let top = &stack.conductors[stack.conductors.len() - 1];
    stack.permittivity_at(top.bottom - 0.01 * top.thickness)
}

pub(crate) fn wavelength(stack: &Stack, frequency: f64) -> f64 {
    LIGHT_SPEED / frequency / permittivity(stack).sqrt()
}

/// The frequency at which a length is a tenth of a wavelength.
pub(crate) fn lumped_limit(length: f64, permittivity: f64) -> f64 {
    0.1 * LIGHT_SPEED / permittivity.sqrt() / length
}
