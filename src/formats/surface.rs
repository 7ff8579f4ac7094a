//! A saved response surface: read from JSON, and written as JSON or CSV.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::csv;
use crate::analysis::screen::drivers::Sizing;
use crate::analysis::surface::rules::{Case, Rules, Study};
use crate::error::{Error, Result};
use crate::stack::Stack;

impl Rules {
    /// Reads a surface that was saved for this stack.
    pub(crate) fn read(path: &Path, stack: &Stack) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;
        let refuse = |why: String| Err(Error::Input(format!("{}: {why}", path.display())));
        let rules: Self = match serde_json::from_str(&crate::support::text::decode(&bytes)) {
            Ok(rules) => rules,
            Err(error) => {
                return refuse(format!("this is no surface that rlck rules saved: {error}"));
            }
        };
        let is_whole = |study: &Study| {
            !study.cases.is_empty()
                && study
                    .geometry
                    .terms
                    .iter()
                    .all(|term| term.powers.len() == 4)
        };
        let layer = stack
            .conductors
            .iter()
            .find(|conductor| conductor.name == rules.layer);
        if rules.format != 1 {
            refuse(format!(
                "it has format {}, and this rlck reads format 1",
                rules.format
            ))
        } else if rules.studies.is_empty()
            || !rules.studies.iter().all(is_whole)
            || rules.min_width_um.min(rules.min_pitch_um) <= 0.0
        {
            refuse("its studies are incomplete".into())
        } else if rules.stack != stack.name {
            refuse(format!(
                "it was fitted on stack {}, not on {}",
                rules.stack, stack.name
            ))
        } else if layer.is_none_or(|layer| {
            (layer.sheet_resistance / rules.sheet_resistance_ohm - 1.0).abs() > 1e-6
        }) {
            refuse(format!(
                "it was fitted with {} Ω a square on {}; use that corner and temperature",
                rules.sheet_resistance_ohm, rules.layer
            ))
        } else {
            Ok(rules)
        }
    }

    /// Writes all of it as JSON, which a screen can read as its surface.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        super::write_json(out, self)
    }

    /// Writes a row for each [`Case`] of each study.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        const COLUMNS: &str = "policy width_um pitch_um ground_pitch_um length_um resistance_ohm reactance_ohm capacitance_f \
            driver_ohm load_f rc_delay_s rlc_delay_s delay_error";
        #[derive(Serialize)]
        struct Row<'a> {
            #[serde(flatten)]
            sizing: Sizing,
            // Coming second, its resistance and load replace those of the unit gate.
            #[serde(flatten)]
            case: &'a Case,
        }
        let rows = self.studies.iter().flat_map(|study| {
            study.cases.iter().map(|case| Row {
                sizing: study.sizing,
                case,
            })
        });
        csv::write_fields(out, COLUMNS, rows)
    }
}
