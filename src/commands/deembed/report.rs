//! The report of a de-embedding, as plain data that is written as JSON.
//!
//! It gives the curves of each measured coil after its *leads*, the wires between the probe pads
//! and the coil, have been subtracted. ω is the angular frequency.
//!
//! A *view* is a way of taking a coil's impedance from the network, such as differentially or with
//! one end grounded.

use serde::Serialize;

use crate::analysis::coils::CoilCurve;
use crate::error::Warning;

/// The coils of a measurement, without their leads.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DeembedReport {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The name of the Touchstone file.
    pub file: String,
    /// The number of ports in the file.
    pub ports: usize,
    /// The leads that were subtracted from each coil, at the lowest frequency. It is `None` if none
    /// were given.
    pub leads: Option<LeadFigures>,
    /// The frequency at which the coil's wire is a tenth of a wavelength long. Above it, the coil
    /// is not a lumped inductance. If the length is unknown, this is 0.4 of the self-resonance, at
    /// which a shorted line is a quarter of a wavelength long. It is `None` if neither is known.
    pub lumped_limit_hz: Option<f64>,
    /// The length of wire from which `lumped_limit_hz` was computed, if it is known.
    pub length_um: Option<f64>,
    /// The curves of the coils, one for each view of each coil.
    pub coils: Vec<CoilCurve>,
    /// The coupling of each two coils, with all others open.
    pub couplings: Vec<MutualCurve>,
    /// Anything that may make the result differ from what the user expects.
    pub warnings: Vec<Warning>,
}

/// The impedance of a coil's leads.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LeadFigures {
    /// The inductance of all leads in series, including their mutual inductances.
    pub inductance_h: f64,
    /// The resistance of all leads in series, if it is known.
    pub resistance_ohm: Option<f64>,
    /// Twice the mutual inductance between the leads and the coil, if a layout with the coil was
    /// given.
    pub coupling_h: Option<f64>,
    /// The inductance of the coil alone as computed from its layout, if that was given.
    pub predicted_h: Option<f64>,
}

/// The coupling of two coils over frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MutualCurve {
    /// The ports of each of the two coils, numbered as in [`CoilCurve::ports`].
    pub coils: [Vec<usize>; 2],
    /// The coupling at each frequency, in rising order.
    pub points: Vec<MutualPoint>,
}

/// The coupling of two coils at one frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MutualPoint {
    /// The frequency of this point.
    pub frequency_hz: f64,
    /// The mutual inductance, Im Z21/ω.
    pub inductance_h: f64,
    /// The coupling factor: the mutual inductance divided by the geometric mean of the two
    /// self-inductances. It is given only where both coils are inductive and below their
    /// self-resonance.
    pub k: Option<f64>,
}

impl MutualCurve {
    /// The name of the curve, made of the ports of both coils, such as `1:2 and 3:4`.
    pub fn name(&self) -> String {
        let [first, second] = self.coils.each_ref().map(|ports| {
            let numbers: Vec<String> = ports.iter().map(usize::to_string).collect();
            numbers.join(":")
        });
        format!("{first} and {second}")
    }
}
