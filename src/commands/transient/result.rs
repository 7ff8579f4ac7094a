//! The result of a transient, and the CSV and JSON files that it writes.

use std::io::{self, Write};
use std::iter;

use super::report::TransientReport;
use crate::circuit::transient::Trace;
use crate::commands::extract::Extraction;
use crate::formats::{self, csv};

/// A simulated layout, ready to be written.
pub struct Transient {
    pub(super) extraction: Extraction,
    /// The waveform of each of the report's probes.
    pub(super) trace: Trace,
    pub(super) report: TransientReport,
}

impl Transient {
    /// The delay, overshoot and crosstalk at each probe, and the warnings.
    pub fn report(&self) -> &TransientReport {
        &self.report
    }

    /// The network that was simulated, without its sources and loads.
    pub fn extraction(&self) -> &Extraction {
        &self.extraction
    }

    /// The times of the samples in seconds, and for each of the report's probes its voltage at
    /// those times.
    pub fn waveforms(&self) -> (&[f64], &[Vec<f64>]) {
        (&self.trace.times, &self.trace.values)
    }

    /// Writes the waveforms as CSV: a column `time_s`, and a column of voltages for each probe.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut heading = vec!["time_s".into()];
        heading.extend(
            self.report
                .probes
                .iter()
                .map(|probe| csv::text(&probe.name)),
        );

        let (times, waveforms) = self.waveforms();
        let rows = times.iter().enumerate().map(|(sample, time)| {
            let mut row = vec![format!("{time:.9e}")];
            row.extend(
                waveforms
                    .iter()
                    .map(|voltages| csv::number(voltages[sample])),
            );
            row
        });
        csv::write(out, iter::once(heading).chain(rows))
    }

    /// Writes the [`TransientReport`] as JSON.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }
}
