//! A transient as a page, and as markers.

use std::io::{self, Write};

use super::Transient;
use super::report::{ProbeFigures, Role};
use crate::formats::html::{Axis, Plot, Series, Table};
use crate::support::quantity::show;

/// More curves than there are colours cannot be told apart.
const MAX_CURVES: usize = 8;

impl Transient {
    /// Writes one HTML page with the layout, the waveforms and their figures.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let (report, mesh_view) = (&self.report, self.extraction.mesh_view());
        let mut page = mesh_view.page(
            &format!("Transient over {}", show(report.stop_s, "s")),
            &[],
            &report.warnings,
        );
        page.plots_first = true;
        let most = |figure: fn(&ProbeFigures) -> Option<f64>| {
            report.probes.iter().filter_map(figure).reduce(f64::max)
        };
        let percent = |share: f64| format!("{:.1}%", 100.0 * share);
        let facts = [
            ("Swing", Some(show(report.swing_v, "V"))),
            (
                "Longest delay",
                most(|own| own.delay_s).map(|delay| show(delay, "s")),
            ),
            ("Most overshoot", most(|own| own.overshoot).map(percent)),
            ("Most crosstalk", most(|own| own.crosstalk).map(percent)),
        ];
        facts
            .into_iter()
            .for_each(|(name, value)| value.into_iter().for_each(|value| page.fact(name, value)));

        let rows = report.probes.iter().map(|own| {
            let role = format!("{:?}", own.role).to_lowercase();
            let cells = [
                own.name.as_str().into(),
                role.as_str().into(),
                own.peak_v.into(),
                own.delay_s.into(),
                own.overshoot.into(),
                own.crosstalk.into(),
            ];
            (mesh_view.nets.iter().position(|net| *net == own.net), cells)
        });
        let columns = [
            ("Terminal", ""),
            ("Role", ""),
            ("Peak", "V"),
            ("Delay", "s"),
            ("Overshoot", "%"),
            ("Crosstalk", "%"),
        ];
        page.tables.push(Table::new("Terminals", columns, rows));
        self.extraction.add_nets(&mut page);

        for (title, quiet) in [("Driven nets", false), ("Quiet nets", true)] {
            let all = report.probes.iter().zip(&self.trace.values);
            let mut probes: Vec<_> = all
                .filter(|own| (own.0.role == Role::Quiet) == quiet)
                .collect();
            let weight = |own: &ProbeFigures| own.crosstalk.or(own.delay_s).unwrap_or(f64::MAX);
            probes.sort_by(|a, b| weight(b.0).total_cmp(&weight(a.0)));
            let curve = |(own, values): &(&ProbeFigures, &Vec<f64>)| {
                Series::new(
                    &own.name,
                    self.trace.times.iter().copied().zip(values.iter().copied()),
                )
            };
            let plot = |some: &[_]| {
                Plot::new(
                    Axis::new("Time", "s"),
                    Axis::new(title, "V"),
                    some.iter().map(curve),
                )
            };
            page.plots
                .extend(probes.chunks(MAX_CURVES).take(3).map(plot));
        }
        page.write(out)
    }

    /// Writes the markers of the extraction, with the warnings of the transient.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        self.extraction
            .write_markers_with(out, &self.report.warnings)
    }
}
