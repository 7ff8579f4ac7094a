//! The result of a de-embedding, and the JSON, Touchstone and CSV files that it writes.
//!
//! *De-embedding* subtracts the *leads*, the wires between the probe pads and a coil, from a
//! measurement. A *view* is a way of taking a coil's impedance, such as differentially or with one
//! end grounded. Every curve has one point for each frequency.

use std::io::{self, Write};
use std::iter;

use super::report::DeembedReport;
use crate::analysis::coils::CoilCurve;
use crate::circuit::scattering::Scattering;
use crate::formats::{self, buffered, csv, quoted, touchstone};

/// A measurement without its leads, ready to be written.
pub struct Deembedded {
    pub(super) report: DeembedReport,
    /// Each frequency in Hz, with the S matrix after the leads were subtracted.
    pub(super) points: Vec<(f64, Scattering)>,
    /// The curves as they were measured. It is empty if no leads were subtracted.
    pub(super) coils_with_leads: Vec<CoilCurve>,
}

impl Deembedded {
    /// The curves of the coils, their leads, and the warnings.
    pub fn report(&self) -> &DeembedReport {
        &self.report
    }

    /// The measured frequencies above DC in Hz, in rising order.
    pub(super) fn frequencies(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|&(frequency, _)| frequency)
    }

    /// Writes the [`DeembedReport`] as JSON.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }

    /// Writes the network without its leads, as a Touchstone file of version 1.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_touchstone(&self, out: impl Write) -> io::Result<()> {
        let report = &self.report;
        let note = if report.leads.is_some() {
            " without its leads"
        } else {
            ""
        };
        let heading = format!("{}{note}, by rlck {}", quoted(&report.file), report.version);
        let points = self
            .points
            .iter()
            .map(|(frequency, Scattering(s))| (*frequency, s));
        buffered(out, |out| touchstone::write(out, &heading, points))
    }

    /// Writes a CSV row for each frequency, with L, R and Q of each view of each coil, and M and k
    /// of each two coils. The column `lumped` says whether the coil's wire is at most a tenth of a
    /// wavelength long at that frequency.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let rows = self
            .frequencies()
            .enumerate()
            .map(|(index, frequency)| self.csv_row(index, frequency));
        csv::write(out, iter::once(self.csv_heading()).chain(rows))
    }

    /// The names of the CSV columns.
    fn csv_heading(&self) -> Vec<String> {
        let mut heading = vec!["frequency_hz".into(), "lumped".into()];
        for curve in &self.report.coils {
            for field in ["inductance_h", "resistance_ohm", "q"] {
                heading.push(format!("{} {field}", curve.name()));
            }
        }
        for curve in &self.report.couplings {
            for field in ["inductance_h", "k"] {
                heading.push(format!("{} {field}", curve.name()));
            }
        }
        heading
    }

    /// The CSV row of the point with this index and frequency. An unknown value is an empty cell.
    fn csv_row(&self, index: usize, frequency: f64) -> Vec<String> {
        let is_lumped = match self.report.lumped_limit_hz {
            Some(limit) => (frequency <= limit).to_string(),
            None => String::new(),
        };
        let mut row = vec![format!("{frequency:e}"), is_lumped];
        for curve in &self.report.coils {
            let point = &curve.points[index];
            row.extend([point.inductance_h, point.resistance_ohm, point.q].map(csv::number));
        }
        for curve in &self.report.couplings {
            let point = &curve.points[index];
            row.push(csv::number(point.inductance_h));
            row.push(point.k.map_or(String::new(), csv::number));
        }
        row
    }
}
