//! The result of `rlck rules`, and the prediction of a wire's delay error from it.
//!
//! The command simulates parallel signal wires between ground wires, with and without inductance.
//! Each geometry is a [`Case`], and its *delay error* is (RLC delay − RC delay)/RC delay. All cases
//! with one policy of sizing the drivers make a [`Study`], which also holds the polynomials that
//! were fitted to them (the *response surfaces*) and the limits on width that follow.
//!
//! A *geometry* in this file is the array `[width, pitch, ground pitch, length]` in µm. The
//! polynomials call these W, P, Pg and l, after Kanamoto et al., "A Statistical Methodology for
//! Screening Inductance Dominated Interconnects in Timing Analysis".
//!
//! These types are also the file format of a saved surface. Fields may be added, but never changed.
//!
//! A *policy* fixes the resistance of the driver and the capacitance of the receiver, or scales
//! both from a *unit gate* to suit each wire. The *stack* describes the layers of the process. The
//! *significant frequency* is 0.35 divided by the drivers' rise time.

use serde::{Deserialize, Serialize};

use super::polynomial::{MIN_ADJUSTED_R2, Polynomial};
use crate::analysis::screen::drivers::Sizing;
use crate::error::{Warning, WarningCode};

/// A dimension within this fraction of a swept value counts as that value.
const LEVEL_TOLERANCE: f64 = 0.02;

/// What messages call the four entries of a geometry.
const AXIS_NAMES: [&str; 4] = ["width", "pitch", "ground pitch", "length"];

/// The delay error of an RC model as a function of the geometry of wires on one layer.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rules {
    /// The version of this file format.
    pub format: u32,
    /// The version of rlck that ran the simulations.
    pub version: String,
    /// The name of the stack.
    pub stack: String,
    /// The name of the conductor that the signal wires are on.
    pub layer: String,
    /// The sheet resistance of that conductor, at the process corner and temperature of the study.
    pub sheet_resistance_ohm: f64,
    /// The name of the conductor that the ground wires are on.
    pub ground_layer: String,
    /// The width of the ground wires.
    pub ground_width_um: f64,
    /// The unit of the polynomials' variable W, the signal width.
    pub min_width_um: f64,
    /// The unit of the polynomials' variables P and Pg, the signal and ground pitches. The unit of
    /// the length l is 1 mm.
    pub min_pitch_um: f64,
    /// The rise time of the drivers' ramp.
    pub rise_time_s: f64,
    /// The largest delay error that the width rules allow, as a fraction.
    pub limit: f64,
    /// One study for each policy of sizing the drivers and receivers.
    pub studies: Vec<Study>,
    /// What may make the result differ from what is expected. A saved file's are not read back.
    #[serde(skip_deserializing)]
    pub warnings: Vec<Warning>,
}

/// The simulations, fits and width rules for one policy of sizing the drivers and receivers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Study {
    /// The policy that sized the driver and receiver of each case.
    pub sizing: Sizing,
    /// One width rule for each ground pitch, from the smallest. The rules rest on the simulations,
    /// and not on a polynomial.
    pub rules: Vec<Rule>,
    /// The delay error as a function of width, pitch, ground pitch and length.
    pub geometry: Polynomial,
    /// The delay error as a function of width and ground pitch alone, as in eq. 17 of Kanamoto
    /// et al.
    pub width_and_ground_pitch: Polynomial,
    /// The delay error as a function of the loop's ωL and R in Ω.
    pub impedance: Polynomial,
    /// The number of geometries that were left out, because no driver smaller than 256 unit gates
    /// meets the policy.
    pub left_out: usize,
    /// The cases that were simulated and fitted.
    pub cases: Vec<Case>,
}

/// How wide a wire may be before its delay error exceeds the limit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rule {
    /// The largest ground pitch for which the rule holds.
    pub ground_pitch_um: f64,
    /// The simulated width up to which every case stays within the limit. `None` if there is none.
    pub widest_um: Option<f64>,
    /// The narrowest simulated width at which a case exceeds the limit. `None` if none does.
    pub too_wide_um: Option<f64>,
}

/// One geometry, simulated with and without inductance.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Case {
    /// The width of the signal wires.
    pub width_um: f64,
    /// The distance between the centres of adjacent signal wires.
    pub pitch_um: f64,
    /// The distance between the centres of the ground wires.
    pub ground_pitch_um: f64,
    /// The length of all wires.
    pub length_um: f64,
    /// The resistance of the signal and its return, at the significant frequency.
    pub resistance_ohm: f64,
    /// ωL of the loop of the signal and its return, at the significant frequency.
    pub reactance_ohm: f64,
    /// The total capacitance of the middle signal wire, which is the one that is driven.
    pub capacitance_f: f64,
    /// The driver's resistance.
    pub driver_ohm: f64,
    /// The receiver's capacitance.
    pub load_f: f64,
    /// The delay without inductance, from the driver's 50% point to the receiver's.
    pub rc_delay_s: f64,
    /// The delay with inductance, from the driver's 50% point to the receiver's.
    pub rlc_delay_s: f64,
    /// (RLC delay − RC delay)/RC delay.
    pub delay_error: f64,
}

impl Case {
    /// The width, pitch, ground pitch and length in µm.
    pub(crate) fn geometry(&self) -> [f64; 4] {
        [
            self.width_um,
            self.pitch_um,
            self.ground_pitch_um,
            self.length_um,
        ]
    }
}

impl Study {
    /// The nearest swept values below and above `value`, on one `axis` of the geometry. The error
    /// says that the value is outside the swept range.
    fn bracket(&self, axis: usize, value: f64) -> Result<[f64; 2], String> {
        let levels = || self.cases.iter().map(|case| case.geometry()[axis]);
        let below = levels()
            .filter(|&level| level <= value * (1.0 + LEVEL_TOLERANCE))
            .reduce(f64::max);
        let above = levels()
            .filter(|&level| level >= value * (1.0 - LEVEL_TOLERANCE))
            .reduce(f64::min);
        if let (Some(below), Some(above)) = (below, above) {
            return Ok([below, above]);
        }

        let name = AXIS_NAMES[axis];
        let min = levels().fold(f64::MAX, f64::min);
        let max = levels().fold(0.0, f64::max);
        Err(format!(
            "its {name} of {value:.3} µm is outside the swept {min} to {max} µm"
        ))
    }

    /// Checks that all 16 corners of the sweep's grid cell around `geometry` were simulated, so
    /// that the polynomial interpolates. The error says where it would have to extrapolate.
    fn check_coverage(&self, geometry: [f64; 4]) -> Result<(), String> {
        let mut corners: Vec<Vec<f64>> = vec![Vec::new()];
        for (axis, value) in geometry.into_iter().enumerate() {
            let levels = self.bracket(axis, value)?;
            corners = corners
                .iter()
                .flat_map(|corner| levels.map(|level| [&corner[..], &[level]].concat()))
                .collect();
        }

        for corner in &corners {
            if self.cases.iter().all(|case| case.geometry() != corner[..]) {
                return Err(format!(
                    "it lies next to a width, pitch, ground pitch and length of {corner:?} µm, \
                     which was left out"
                ));
            }
        }
        Ok(())
    }
}

impl Rules {
    /// Converts a geometry in µm to the polynomials' variables W, P, Pg and l.
    pub(crate) fn scaled(&self, [width, pitch, ground_pitch, length]: [f64; 4]) -> [f64; 4] {
        [
            width / self.min_width_um,
            pitch / self.min_pitch_um,
            ground_pitch / self.min_pitch_um,
            length / 1e3,
        ]
    }

    /// The delay error, as a fraction, that `study` predicts for a `geometry` in µm. The error
    /// says why the study does not cover the geometry.
    pub(crate) fn fitted(&self, study: &Study, geometry: [f64; 4]) -> Result<f64, String> {
        study.check_coverage(geometry)?;
        let percent = study.geometry.at(&self.scaled(geometry));
        Ok(0.01 * percent)
    }

    /// The delay error of the largest magnitude that any study predicts for a `geometry` in µm. If
    /// no study covers the geometry, the error gives the first study's reason. There must be at
    /// least one study, which is checked when a saved file is read.
    pub(crate) fn predict(&self, geometry: [f64; 4]) -> Result<f64, String> {
        let worst = self
            .studies
            .iter()
            .filter_map(|study| self.fitted(study, geometry).ok())
            .max_by(|a, b| a.abs().total_cmp(&b.abs()));
        match worst {
            Some(delay_error) => Ok(delay_error),
            None => self.fitted(&self.studies[0], geometry),
        }
    }

    /// A warning for each study whose polynomial over the geometry is below [`MIN_ADJUSTED_R2`].
    pub(crate) fn poor_fits(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for study in &self.studies {
            let surface = &study.geometry;
            if surface.adjusted_r2 < MIN_ADJUSTED_R2 {
                let message = format!(
                    "a surface over the geometry has an adjusted R² of only {:.3}, and misses a \
                     case by {:.1} points of error",
                    surface.adjusted_r2, surface.worst_residual
                );
                warnings.push(Warning::new(WarningCode::PoorFit, message));
            }
        }
        warnings
    }
}
