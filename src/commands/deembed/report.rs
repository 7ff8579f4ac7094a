//! What a measurement says of its coils, as plain data.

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
    /// How many ports it has.
    pub ports: usize,
    /// What was subtracted from each coil, at the lowest frequency.
    pub leads: Option<LeadFigures>,
    /// Where the coil is a tenth of a wavelength long. Above that it is no lumped inductance.
    pub lumped_limit_hz: Option<f64>,
    /// The length that gives this limit. Without one it is 0.4 of the resonance, where a shorted line is a quarter wave.
    pub length_um: Option<f64>,
    /// Each view of each coil.
    pub coils: Vec<CoilCurve>,
    /// Of each two coils, with all others open.
    pub couplings: Vec<MutualCurve>,
    /// What may make the result differ from what is expected.
    pub warnings: Vec<Warning>,
}

/// The leads of a coil.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LeadFigures {
    /// Of all leads together, with their mutual terms.
    pub inductance_h: f64,
    /// The same for resistance, if it is known.
    pub resistance_ohm: Option<f64>,
    /// Twice their mutual inductance with the coil, if the layout has that.
    pub coupling_h: Option<f64>,
    /// The coil's own inductance in that layout.
    pub predicted_h: Option<f64>,
}

/// The coupling of two coils over frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MutualCurve {
    /// The ports of each, as in [`CoilCurve`].
    pub coils: [Vec<usize>; 2],
    /// By rising frequency.
    pub points: Vec<MutualPoint>,
}

/// The coupling at one frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MutualPoint {
    /// The frequency.
    pub frequency_hz: f64,
    /// Im Z21/ω.
    pub inductance_h: f64,
    /// That over the geometric mean of their own inductances, below their resonances.
    pub k: Option<f64>,
}

impl MutualCurve {
    /// Such as `1:2 and 3:4`.
    pub fn name(&self) -> String {
        self.coils
            .each_ref()
            .map(|ports| {
                ports
                    .iter()
                    .map(usize::to_string)
                    .collect::<Vec<_>>()
                    .join(":")
            })
            .join(" and ")
    }
}
