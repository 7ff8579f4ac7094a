//! Shows a transient as an HTML page, and as markers that KLayout draws over the layout.
//!
//! Driven and quiet nets get separate plots, since crosstalk is much smaller than the signals.
//!
//! A *probe* is a terminal whose voltage was recorded, and the trace has one waveform for each, in
//! the same order. A net is *quiet* if no source drives it. The *swing* is the largest voltage of a
//! source.

use std::io::{self, Write};

use super::report::{ProbeFigures, Role};
use super::result::Transient;
use crate::formats::html::{Axis, Page, Plot, Series, Table};
use crate::support::quantity::show;

/// The largest number of curves in a plot. More curves than there are colours cannot be told apart.
const MAX_CURVES: usize = 8;

/// The largest number of plots for the driven nets, and again for the quiet ones.
const MAX_PLOTS: usize = 3;

impl Transient {
    /// Writes one HTML page with the layout, the waveforms and their figures.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let subject = format!("Transient over {}", show(self.report.stop_s, "s"));
        let mut plots = self.waveform_plots("Driven nets", |role| role != Role::Quiet);
        plots.extend(self.waveform_plots("Quiet nets", |role| role == Role::Quiet));

        let mesh_view = self.extraction.mesh_view();
        let mut page = Page {
            plots_first: true,
            plots,
            tables: vec![self.probe_table(), self.extraction.net_table()],
            ..mesh_view.page(&subject, &[], &self.report.warnings)
        };
        self.add_facts(&mut page);
        page.write(out)
    }

    /// Adds the headline figures: the swing, and the largest delay, overshoot and crosstalk of any
    /// probe.
    fn add_facts(&self, page: &mut Page) {
        let probes = &self.report.probes;
        let largest = |figure: fn(&ProbeFigures) -> Option<f64>| {
            probes.iter().filter_map(figure).reduce(f64::max)
        };
        let percent = |fraction: f64| format!("{:.1}%", 100.0 * fraction);

        page.fact("Swing", show(self.report.swing_v, "V"));
        if let Some(delay) = largest(|probe| probe.delay_s) {
            page.fact("Longest delay", show(delay, "s"));
        }
        if let Some(overshoot) = largest(|probe| probe.overshoot) {
            page.fact("Most overshoot", percent(overshoot));
        }
        if let Some(crosstalk) = largest(|probe| probe.crosstalk) {
            page.fact("Most crosstalk", percent(crosstalk));
        }
    }

    /// The table with a row for each probe, linked to its net in the drawing.
    fn probe_table(&self) -> Table {
        let rows = self.report.probes.iter().map(|probe| {
            let role = format!("{:?}", probe.role).to_lowercase();
            let cells = [
                probe.name.as_str().into(),
                role.as_str().into(),
                probe.peak_v.into(),
                probe.delay_s.into(),
                probe.overshoot.into(),
                probe.crosstalk.into(),
            ];
            (self.extraction.mesh_view().find_net(&probe.net), cells)
        });
        let columns = [
            ("Terminal", ""),
            ("Role", ""),
            ("Peak", "V"),
            ("Delay", "s"),
            ("Overshoot", "%"),
            ("Crosstalk", "%"),
        ];
        Table::new("Terminals", columns, rows)
    }

    /// The plots of the probes whose role `is_shown` accepts. Probes without a delay or crosstalk,
    /// such as sources, come first. The others follow from the worst down, as far as there is room.
    fn waveform_plots(&self, title: &'static str, is_shown: fn(Role) -> bool) -> Vec<Plot> {
        let mut waveforms: Vec<(&ProbeFigures, &Vec<f64>)> = self
            .report
            .probes
            .iter()
            .zip(&self.trace.values)
            .filter(|(probe, _)| is_shown(probe.role))
            .collect();
        let priority = |probe: &ProbeFigures| probe.crosstalk.or(probe.delay_s).unwrap_or(f64::MAX);
        waveforms.sort_by(|(a, _), (b, _)| priority(b).total_cmp(&priority(a)));

        let mut plots = Vec::new();
        for group in waveforms.chunks(MAX_CURVES).take(MAX_PLOTS) {
            let curves = group.iter().map(|(probe, voltages)| {
                let times = self.trace.times.iter().copied();
                Series::new(&probe.name, times.zip(voltages.iter().copied()))
            });
            plots.push(Plot::new(
                Axis::new("Time", "s"),
                Axis::new(title, "V"),
                curves,
            ));
        }
        plots
    }

    /// Writes the extraction's markers for KLayout, with the warnings of the transient.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        self.extraction
            .write_markers_with(out, &self.report.warnings)
    }
}
