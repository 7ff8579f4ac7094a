//! Shows a sweep as an HTML page, and as markers that KLayout draws over the layout.
//!
//! The page has headline figures (its *facts*), the drawing of the layout, two tables and the
//! plots.
//!
//! A *point* holds the figures at one frequency. A sweep has at least one point and one port, and
//! its points rise in frequency. The report lists a coil once for each *drive*: differential, or
//! single-ended with its far end grounded.

use std::io::{self, Write};

use super::plots::{all_plots, port_name};
use super::report::{Drive, PortCoupling};
use super::result::Sweep;
use crate::commands::markers::{MAX_COUPLINGS_SHOWN, Markers};
use crate::formats::html::{Page, Table};
use crate::formats::lyrdb::Marker;
use crate::support::quantity::show;

/// Only this many of the report's coils, the first ones, get headline figures.
const MAX_HEADLINE_COILS: usize = 4;

/// The table of points is thinned evenly to at most this many frequencies.
const MAX_TABULATED_POINTS: usize = 1000;

impl Sweep {
    /// Writes one HTML page with the layout and plots of L, Q, R and S. It shows the current
    /// density if the options asked for that.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let mut page = self.page_without_facts();
        self.add_coil_facts(&mut page);
        self.add_highest_frequency_facts(&mut page);
        page.write(out)
    }

    /// The page with its drawing, tables and plots. The caller adds the headline figures.
    pub(crate) fn page_without_facts(&self) -> Page<'_> {
        let lowest = show(self.report.points[0].frequency_hz, "Hz");
        let highest = show(self.highest_frequency(), "Hz");
        let subject = format!("Sweep from {lowest} to {highest}");
        Page {
            plots_first: true,
            tables: vec![self.point_table(), self.net_table()],
            plots: all_plots(self),
            ..self
                .mesh_view
                .page(&subject, &self.densities, &self.report.warnings)
        }
    }

    /// The table with a row for each port at each frequency.
    fn point_table(&self) -> Table {
        let points = &self.report.points;
        let has_several_ports = self.report.ports.len() > 1;
        let stride = points.len().div_ceil(MAX_TABULATED_POINTS);

        let mut rows = Vec::new();
        for point in points.iter().step_by(stride) {
            for (port, number) in point.ports.iter().zip(1..) {
                let cells = [
                    point.frequency_hz.into(),
                    // With one port these cells stay empty, which hides the column.
                    has_several_ports.then_some(f64::from(number)).into(),
                    port.inductance_h.into(),
                    port.q.into(),
                    port.resistance_ohm.into(),
                    port.capacitance_f.into(),
                ];
                rows.push((None, cells));
            }
        }
        let columns = [
            ("Frequency", "Hz"),
            ("Port", ""),
            ("L", "H"),
            ("Q", ""),
            ("R", "Ω"),
            ("C", "F"),
        ];
        Table::new("Points", columns, rows)
    }

    /// The table of the nets and their terminals.
    fn net_table(&self) -> Table {
        let mut rows = Vec::new();
        for (net, name) in self.mesh_view.net_names.iter().enumerate() {
            let terminals: Vec<&str> = self.mesh_view.terminals_of(net).collect();
            let cells = [name.as_str().into(), terminals.join(" ").as_str().into()];
            rows.push((Some(net), cells));
        }
        Table::new("Nets", [("Net", ""), ("Terminals", "")], rows)
    }

    /// Adds each coil's inductance, and its peak Q and self-resonance for each drive.
    fn add_coil_facts(&self, page: &mut Page) {
        let coils = &self.report.coils;
        for coil in coils.iter().take(MAX_HEADLINE_COILS) {
            let drive = match coil.drive {
                Drive::Differential => "differential",
                Drive::SingleEnded => "single-ended",
            };
            let is_only_coil = coils.iter().all(|other| other.ports == coil.ports);
            let port = if is_only_coil {
                String::new()
            } else {
                format!(" of port {}", coil.ports[0])
            };

            let is_first_drive = coils.iter().find(|other| other.ports == coil.ports) == Some(coil);
            if is_first_drive {
                page.fact(format!("Inductance{port}"), show(coil.inductance_h, "H"));
            }
            if let Some((q, frequency)) = coil.peak_q.zip(coil.peak_q_hz) {
                page.fact(
                    format!("Peak Q{port}, {drive}"),
                    format!("{q:.1} at {}", show(frequency, "Hz")),
                );
            }
            if let Some(frequency) = coil.self_resonance_hz {
                page.fact(
                    format!("Self-resonance{port}, {drive}"),
                    show(frequency, "Hz"),
                );
            }
        }
    }

    /// Adds the figures of a transmission line at the highest frequency. If the ports form neither
    /// a line nor a coil, it adds those of the first port.
    fn add_highest_frequency_facts(&self, page: &mut Page) {
        let point = &self.report.points[self.report.points.len() - 1];
        let at = format!("at {}", show(point.frequency_hz, "Hz"));
        if let Some(line) = &point.line {
            page.fact(format!("Z0 {at}"), show(line.impedance_ohm, "Ω"));
            page.fact(format!("Delay {at}"), show(line.delay_s, "s"));
            page.fact(format!("Loss {at}"), format!("{:.3} dB", line.loss_db));
        } else if self.report.coils.is_empty() {
            let port = &point.ports[0];
            match port.capacitance_f {
                Some(farads) => page.fact(format!("C of port 1 {at}"), show(farads, "F")),
                None => page.fact(format!("L of port 1 {at}"), show(port.inductance_h, "H")),
            }
            page.fact(format!("R of port 1 {at}"), show(port.resistance_ohm, "Ω"));
        }
    }

    /// Writes markers for KLayout: the ports that are most strongly coupled at the lowest
    /// frequency, the terminals, and the warnings that have a position.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        let markers = Markers::new(&self.mesh_view);
        let point = &self.report.points[0];
        let mut couplings: Vec<&PortCoupling> = point.couplings.iter().collect();
        couplings.sort_by(|a, b| b.k.abs().total_cmp(&a.k.abs()));

        let strongest = couplings
            .into_iter()
            .take(MAX_COUPLINGS_SHOWN)
            .map(|coupling| self.coupling_marker(&markers, coupling, point.frequency_hz))
            .collect();
        // The empty list is that of the nets flagged for inductance, which a sweep does not judge.
        markers.write(out, Vec::new(), strongest, &self.report.warnings)
    }

    /// The marker on the nets of two coupled ports, with their coupling factor at a frequency in
    /// Hz.
    fn coupling_marker(
        &self,
        markers: &Markers,
        coupling: &PortCoupling,
        frequency: f64,
    ) -> Marker {
        let ports = coupling.ports.map(|number| number - 1);
        let terminals = ports.map(|port| self.report.ports[port].plus.as_str());
        let mut shapes = Vec::new();
        for net in 0..self.mesh_view.net_names.len() {
            let mut names = self.mesh_view.terminals_of(net);
            if names.any(|name| terminals.contains(&name)) {
                shapes.extend(markers.net_outline(net));
            }
        }

        let [first, second] = ports.map(|port| port_name(&self.report, port));
        let frequency = show(frequency, "Hz");
        Marker {
            text: format!("{first} and {second}: k {:.3} at {frequency}", coupling.k),
            shapes,
        }
    }
}
