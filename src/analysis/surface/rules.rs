//! A study's result as plain data, which is also the file of a saved surface. Its fields may be added to, but never changed.

use serde::{Deserialize, Serialize};

use crate::analysis::screen::drivers::Sizing;
use crate::analysis::surface::polynomial::{ACCEPTED, Polynomial};
use crate::error::{Warning, WarningCode};

/// A measure within this share of a swept value counts as that value.
const SAME: f64 = 0.02;

/// The error of an RC model over the geometry of wires on one layer.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rules {
    /// The version of this format.
    pub format: u32,
    /// The version of rlck.
    pub version: String,
    /// The name of the stack.
    pub stack: String,
    /// The conductor of the signals.
    pub layer: String,
    /// Of that conductor, at the corner and temperature of the study.
    pub sheet_resistance_ohm: f64,
    /// The conductor of the ground wires.
    pub ground_layer: String,
    /// Their width.
    pub ground_width_um: f64,
    /// The unit of W.
    pub min_width_um: f64,
    /// The unit of P and Pg. That of l is 1 mm.
    pub min_pitch_um: f64,
    /// Of the drivers' ramp.
    pub rise_time_s: f64,
    /// The delay error that the rules allow.
    pub limit: f64,
    /// One for each way of sizing gates.
    pub studies: Vec<Study>,
    /// What may make the result differ from what is expected.
    #[serde(skip_deserializing)]
    pub warnings: Vec<Warning>,
}

/// The sweep with one way of sizing gates.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Study {
    /// That way.
    pub sizing: Sizing,
    /// One for each ground pitch, from the smallest. They rest on simulations, and not on a polynomial.
    pub rules: Vec<Rule>,
    /// The error over width, pitch, ground pitch and length.
    pub geometry: Polynomial,
    /// Over the two variables of the paper's eq. 17.
    pub width_and_ground_pitch: Polynomial,
    /// Over ωL and R in Ω.
    pub impedance: Polynomial,
    /// The cases in which no gate of under 256 units meets the policy.
    pub left_out: usize,
    /// Those that were fitted.
    pub cases: Vec<Case>,
}

/// How wide a wire may be.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rule {
    /// It holds up to this ground pitch.
    pub ground_pitch_um: f64,
    /// Every case up to this width stays within the limit.
    pub widest_um: Option<f64>,
    /// The narrowest that does not.
    pub too_wide_um: Option<f64>,
}

/// One geometry, simulated with and without inductance.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Case {
    /// Of the signals.
    pub width_um: f64,
    /// Of the signals.
    pub pitch_um: f64,
    /// Of the ground wires.
    pub ground_pitch_um: f64,
    /// Of all wires.
    pub length_um: f64,
    /// Of the loop at the significant frequency.
    pub resistance_ohm: f64,
    /// ωL of the loop there.
    pub reactance_ohm: f64,
    /// Of the middle signal.
    pub capacitance_f: f64,
    /// The driver's resistance.
    pub driver_ohm: f64,
    /// The receiver's capacitance.
    pub load_f: f64,
    /// From the driver's 50% point to the receiver's.
    pub rc_delay_s: f64,
    /// The same with inductance.
    pub rlc_delay_s: f64,
    /// (RLC delay − RC delay)/RC delay.
    pub delay_error: f64,
}

impl Case {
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
    /// Refuses a geometry unless all the cases around it were simulated.
    fn check(&self, geometry: [f64; 4]) -> Result<(), String> {
        let mut corners = vec![Vec::new()];
        for (axis, (value, name)) in geometry
            .into_iter()
            .zip(["width", "pitch", "ground pitch", "length"])
            .enumerate()
        {
            let levels = || self.cases.iter().map(|case| case.geometry()[axis]);
            let below = levels()
                .filter(|&level| level <= value * (1.0 + SAME))
                .reduce(f64::max);
            let above = levels()
                .filter(|&level| level >= value * (1.0 - SAME))
                .reduce(f64::min);
            let (Some(below), Some(above)) = (below, above) else {
                let (least, most) = (
                    levels().fold(f64::MAX, f64::min),
                    levels().fold(0.0, f64::max),
                );
                return Err(format!(
                    "its {name} of {value:.3} µm is outside the swept {least} to {most} µm"
                ));
            };
            corners = corners
                .iter()
                .flat_map(|corner| [below, above].map(|level| [&corner[..], &[level]].concat()))
                .collect();
        }
        match corners
            .iter()
            .find(|corner| self.cases.iter().all(|case| case.geometry() != corner[..]))
        {
            Some(corner) => Err(format!(
                "it lies next to a width, pitch, ground pitch and length of {corner:?} µm, which was left out"
            )),
            None => Ok(()),
        }
    }
}

impl Rules {
    pub(crate) fn scaled(&self, [width, pitch, ground_pitch, length]: [f64; 4]) -> [f64; 4] {
        [
            width / self.min_width_um,
            pitch / self.min_pitch_um,
            ground_pitch / self.min_pitch_um,
            length / 1e3,
        ]
    }

    pub(crate) fn fitted(&self, study: &Study, geometry: [f64; 4]) -> Result<f64, String> {
        study
            .check(geometry)
            .map(|()| 0.01 * study.geometry.at(&self.scaled(geometry)))
    }

    /// The largest error that a study predicts, of those that cover the geometry; or else why none does.
    pub(crate) fn predict(&self, geometry: [f64; 4]) -> Result<f64, String> {
        let of = |study: &Study| self.fitted(study, geometry);
        let worst = self
            .studies
            .iter()
            .flat_map(of)
            .max_by(|a, b| a.abs().total_cmp(&b.abs()));
        worst.map_or_else(|| of(&self.studies[0]), Ok)
    }

    pub(crate) fn poor_fits(&self) -> Vec<Warning> {
        let poor = |Study { geometry, .. }: &Study| {
            let message = format!(
                "a surface over the geometry has an adjusted R² of only {:.3}, and misses a case by {:.1} points of error",
                geometry.adjusted_r2, geometry.worst_residual
            );
            (geometry.adjusted_r2 < ACCEPTED).then(|| Warning::new(WarningCode::PoorFit, message))
        };
        self.studies.iter().filter_map(poor).collect()
    }
}
