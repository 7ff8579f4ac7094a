//! The files of a *response surface*: the polynomials and simulated cases of `rlck rules`, which
//! predict how much inductance changes a wire's delay.
//!
//! The JSON file holds all of [`Rules`], and `rlck screen` can read it back. The CSV file holds
//! only the cases.
//!
//! A *case* is one simulated set of wires. A *study* holds the cases and polynomials for one
//! *sizing policy*, which chooses each wire's driver as a multiple of a *unit gate*. The *stack*
//! describes the process.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::{csv, read_bytes};
use crate::analysis::screen::drivers::Sizing;
use crate::analysis::surface::rules::{Case, Rules, Study};
use crate::error::{Error, Result};
use crate::stack::Stack;
use crate::support::text;

/// The largest relative difference between the sheet resistance of a saved surface and that of the
/// stack. A larger one means another process corner or temperature.
const SHEET_RESISTANCE_TOLERANCE: f64 = 1e-6;

/// The columns of the CSV file, which are fields of [`CaseRow`].
const CSV_COLUMNS: &str = "policy width_um pitch_um ground_pitch_um length_um resistance_ohm \
    reactance_ohm capacitance_f driver_ohm load_f rc_delay_s rlc_delay_s delay_error";

/// A row of the CSV file: a case, with the sizing policy of its study.
#[derive(Serialize)]
struct CaseRow<'a> {
    #[serde(flatten)]
    sizing: Sizing,
    /// This comes second, so that its `resistance_ohm` and `load_f` replace the unit gate's.
    #[serde(flatten)]
    case: &'a Case,
}

impl Rules {
    /// Reads a saved surface. It is an error unless the surface was fitted on `stack`, at the same
    /// process corner and temperature.
    pub(crate) fn read(path: &Path, stack: &Stack) -> Result<Self> {
        let refusal = |reason: String| Error::Input(format!("{}: {reason}", path.display()));
        let bytes = read_bytes(path)?;
        let rules: Self = serde_json::from_str(&text::decode(&bytes)).map_err(|error| {
            refusal(format!("this is no surface that rlck rules saved: {error}"))
        })?;
        rules.check_usable(stack).map_err(refusal)?;
        Ok(rules)
    }

    /// Checks that a surface from a file is complete and fits `stack`. The error gives the reason.
    fn check_usable(&self, stack: &Stack) -> std::result::Result<(), String> {
        if self.format != 1 {
            return Err(format!(
                "it has format {}, and this rlck reads format 1",
                self.format
            ));
        }

        // Each term needs a power of width, pitch, ground pitch and length.
        let is_complete = |study: &Study| {
            let terms = &study.geometry.terms;
            !study.cases.is_empty() && terms.iter().all(|term| term.powers.len() == 4)
        };
        // The polynomials' variables are divided by the minimum width and pitch.
        if self.studies.is_empty()
            || !self.studies.iter().all(is_complete)
            || self.min_width_um.min(self.min_pitch_um) <= 0.0
        {
            return Err("its studies are incomplete".into());
        }

        if self.stack != stack.name {
            return Err(format!(
                "it was fitted on stack {}, not on {}",
                self.stack, stack.name
            ));
        }

        let layer = stack
            .conductors
            .iter()
            .find(|conductor| conductor.name == self.layer);
        let resistance_differs = layer.is_none_or(|layer| {
            let ratio = layer.sheet_resistance / self.sheet_resistance_ohm;
            (ratio - 1.0).abs() > SHEET_RESISTANCE_TOLERANCE
        });
        if resistance_differs {
            return Err(format!(
                "it was fitted with {} Ω a square on {}; use that corner and temperature",
                self.sheet_resistance_ohm, self.layer
            ));
        }
        Ok(())
    }

    /// Writes the whole result as JSON, which a screen can read as its response surface.
    ///
    /// # Errors
    ///
    /// Fails if writing to `out` fails.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        super::write_json(out, self)
    }

    /// Writes a CSV table with a heading, and a row for each [`Case`] of each study.
    ///
    /// # Errors
    ///
    /// Fails if writing to `out` fails.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let rows = self.studies.iter().flat_map(|study| {
            study.cases.iter().map(|case| CaseRow {
                sizing: study.sizing,
                case,
            })
        });
        csv::write_fields(out, CSV_COLUMNS, rows)
    }
}
