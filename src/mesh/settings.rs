//! What a mesh will be used for, and the physical lengths that decide how fine it must be.

use std::f64::consts::{PI, TAU};

use crate::stack::Conductor;
use crate::support::constants::HENRY_PER_MICRON;

/// The eddy current in a square sheet of side a and sheet resistance R decays with the time
/// constant τ = k·a/R. This is k, about µ0/14, in H/µm.
const SQUARE_EDDY_HENRY_PER_MICRON: f64 = 9e-14;

/// The properties of the model to be extracted that affect its mesh.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    /// The highest frequency, in Hz.
    pub frequency: f64,
    /// Whether the model has inductance, and so needs the paths that the currents take.
    pub inductance: bool,
    /// Whether the model has capacitance, and so needs nodes all over large areas of metal.
    pub capacitance: bool,
    /// Whether rlck solves the network itself, in a sweep. Otherwise the mesh becomes a SPICE deck,
    /// and a simulator can take far fewer inductors.
    pub is_sweep: bool,
    /// A factor on all element sizes. It is 1 at the normal accuracy, and smaller for a finer mesh.
    pub scale: f64,
}

impl Settings {
    /// The side in µm of a square of this conductor whose eddy current has as much reactance as
    /// resistance (ωτ = 1) at the highest frequency. Larger metal shields the magnetic field.
    ///
    /// It is `f64::MAX` in a model without inductance.
    pub(super) fn shielding_size(&self, conductor: &Conductor) -> f64 {
        if self.inductance {
            conductor.sheet_resistance / (TAU * self.frequency * SQUARE_EDDY_HENRY_PER_MICRON)
        } else {
            f64::MAX
        }
    }

    /// The shortest length in µm over which current can crowd in a thin sheet of this conductor at
    /// the highest frequency. It is 2R/(ωµ0) for a sheet resistance R, which equals the square of
    /// the skin depth divided by the thickness.
    pub(super) fn screening_length(&self, conductor: &Conductor) -> f64 {
        // `HENRY_PER_MICRON` is µ0/4π.
        conductor.sheet_resistance / (PI * self.frequency * 4.0 * PI * HENRY_PER_MICRON)
    }
}
