//! What a mesh is for, and the physical lengths that follow from that.

use std::f64::consts::{PI, TAU};

use crate::stack::Conductor;
use crate::support::constants::HENRY_PER_MICRON;

/// The time constant of the eddy current in a square, times its sheet resistance and over its side: about µ0/14, in H/µm.
const SQUARE_LOOP: f64 = 9e-14;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    /// The highest frequency, in Hz.
    pub frequency: f64,
    /// Whether the network gets inductance, and so needs the paths of the currents.
    pub inductance: bool,
    /// Whether it gets capacitance, and so needs nodes all over large metal.
    pub capacitance: bool,
    /// Whether rlck solves the network itself. A deck is for a simulator, which takes far fewer inductors.
    pub is_sweep: bool,
    /// A factor on all element sizes. It is one at the normal accuracy.
    pub scale: f64,
}

impl Settings {
    /// The side of a square of this metal whose eddy current has as much reactance as resistance. Larger metal shields.
    pub(super) fn shielding_size(&self, conductor: &Conductor) -> f64 {
        if self.inductance {
            conductor.sheet_resistance / (TAU * self.frequency * SQUARE_LOOP)
        } else {
            f64::MAX
        }
    }

    /// The least length over which current in a sheet can crowd: 2R/ωµ0, the square of the skin depth over the thickness.
    pub(super) fn screening_length(&self, conductor: &Conductor) -> f64 {
        conductor.sheet_resistance / (PI * self.frequency * 4.0 * PI * HENRY_PER_MICRON)
    }
}
