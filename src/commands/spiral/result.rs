//! The result of the `spiral` command, and the GDSII, JSON and HTML files that it writes.

use std::io::{self, Write};

use super::report::SpiralReport;
use crate::commands::sweep::Sweep;
use crate::formats::{self, gds};
use crate::layout::FlatLayout;
use crate::support::quantity::show;

/// A spiral that has been drawn and solved, ready to be written.
pub struct Spiral {
    pub(super) layout: FlatLayout,
    /// The sweep of the layout up to the report's frequency.
    pub(super) sweep: Sweep,
    pub(super) report: SpiralReport,
}

impl Spiral {
    /// The spiral's dimensions, its L, R and Q, and the warnings.
    pub fn report(&self) -> &SpiralReport {
        &self.report
    }

    /// Writes the layout as GDSII.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_gds(&self, out: impl Write) -> io::Result<()> {
        gds::write(out, &self.layout)
    }

    /// Writes the [`SpiralReport`] as JSON.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }

    /// Writes one HTML page with the spiral's layout and dimensions, and the plots of its sweep up
    /// to the report's frequency.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let report = &self.report;
        let frequency = show(report.frequency_hz, "Hz");
        let mut page = self.sweep.page_without_facts();
        page.fact(format!("L at {frequency}"), show(report.inductance_h, "H"));
        page.fact("Q", format!("{:.2}", report.q));
        page.fact("Turns", report.turns);
        page.fact("Width", format!("{} µm", report.width_um));
        page.fact("Space", format!("{} µm", report.space_um));
        page.fact("Size", format!("{} µm", report.size_um));
        page.write(out)
    }
}
