//! The impedance of two straight leads, from their dimensions.
//!
//! The leads lie in one line, with the coil in the gap between them. If that line is the coil's
//! axis of symmetry, they do not couple to the coil. Their inductance, with their mutual term, is
//! eq. 1 of Shima, Matsuoka and Taniguchi, "A New Inductance Extraction Technique of On-Wafer
//! Spiral Inductor Based on Analytical Interconnect Formula", IEICE Transactions on Electronics,
//! 2005.
//!
//! The paper subtracts that inductance from the coil's at low frequency. Here it is shared between
//! the leads in proportion to their lengths, and subtracted at every frequency.

use std::f64::consts::TAU;

use faer::c64;

use super::leads::Leads;
use super::report::LeadFigures;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::parasitics::kernel::estimates::shima_leads;

/// A lead must be shorter than this, in µm, which refuses infinite lengths.
const MAX_LENGTH: f64 = 1e9;

/// Two straight wires from the probe pads to a coil. They lie in one line, and do not couple to the
/// coil. Lengths are in µm.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StraightLeads {
    /// The length of the lead at the coil's first port, and that of the other lead.
    pub lengths: [f64; 2],
    /// The distance between the inner ends of the leads.
    pub gap: f64,
    /// The width and the thickness of the leads.
    pub section: [f64; 2],
    /// The resistance of both leads together, in Ω. With `None`, it stays in the coil's R and Q.
    pub resistance: Option<f64>,
}

impl StraightLeads {
    /// Leads of unknown resistance. `section` is their width and thickness, and all sizes are in
    /// µm.
    pub fn new(lengths: [f64; 2], gap: f64, section: [f64; 2]) -> Self {
        Self {
            lengths,
            gap,
            section,
            resistance: None,
        }
    }

    /// The impedance of the leads at each frequency in Hz. Fails if they are too short for the
    /// formula, or if a size is not positive. Adds a warning if their resistance is unknown.
    pub(super) fn solve(&self, frequencies: &[f64], warnings: &mut Vec<Warning>) -> Result<Leads> {
        let [width, thickness] = self.section;
        let valid_lengths = 2.0 * (width + thickness)..MAX_LENGTH;
        let is_valid = self
            .lengths
            .iter()
            .all(|length| valid_lengths.contains(length))
            && self.gap > 0.0
            && width.min(thickness) > 0.0;
        if !is_valid {
            return Err(Error::Input(
                "Shima's formula needs leads over twice as long as their width and \
                 thickness together, and a gap; give the layout instead"
                    .into(),
            ));
        }
        if self.resistance.is_none() {
            let message = "R and Q still hold the resistance of the leads; give it with \
                --lead-resistance, or give the layout";
            warnings.push(Warning::new(
                WarningCode::LeadResistanceKept,
                message.into(),
            ));
        }

        let inductance = shima_leads(self.lengths, self.gap, width, thickness);
        let resistance = self.resistance.unwrap_or(0.0);
        let total_length = self.lengths[0] + self.lengths[1];
        let impedances_at = |frequency: &f64| {
            let total = c64::new(resistance, TAU * frequency * inductance);
            self.lengths.map(|length| total * length / total_length)
        };

        Ok(Leads {
            figures: LeadFigures {
                inductance_h: inductance,
                resistance_ohm: self.resistance,
                coupling_h: None,
                predicted_h: None,
            },
            impedances: frequencies.iter().map(impedances_at).collect(),
        })
    }
}
