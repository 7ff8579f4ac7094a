//! A screen as a page, and as markers.

use std::io::{self, Write};

use super::Screen;
use super::report::{ScreenedNet, Verdict};
use crate::commands::markers::{Markers, STRONGEST};
use crate::formats::html::{Axis, Plot, Series, Table};
use crate::formats::lyrdb::Marker;
use crate::support::quantity::show;

impl Screen {
    fn ranked(&self) -> impl Iterator<Item = (usize, &ScreenedNet)> {
        self.numbers.iter().copied().zip(&self.report.nets)
    }

    /// Writes one HTML page with the layout and the ranked nets.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        use Verdict::*;
        let (report, nets) = (&self.report, &self.report.nets);
        let subject = format!(
            "Screen for inductance at a rise time of {}",
            show(report.rise_time_s, "s")
        );
        let mut page = self.mesh_view.page(&subject, &[], &report.warnings);
        page.fact("Nets", nets.len());
        if let Some(error) = nets[0].delay_error {
            page.fact(
                "Largest delay error",
                format!("{:+.1}% on {}", 100.0 * error, nets[0].net),
            );
        }
        let verdicts = [
            (Cleared, "Cleared"),
            (Simulated, "Simulated"),
            (Predicted, "Predicted"),
            (NoReturn, "Without a return"),
            (NoDriver, "Without a driver"),
            (OutsideSurface, "Outside the surface"),
        ];
        let with = |verdict: Verdict| nets.iter().filter(move |net| net.verdict == verdict);
        for (verdict, name) in verdicts
            .into_iter()
            .filter(|own| with(own.0).next().is_some())
        {
            page.fact(name, with(verdict).count());
        }
        let rows = self.ranked().map(|(number, net)| {
            let cells = [
                net.net.as_str().into(),
                net.verdict.name().into(),
                net.delay_error.into(),
                net.rc_delay_s.into(),
                net.overshoot.into(),
                net.inductive_crosstalk.into(),
                net.loop_inductance_h.into(),
                net.z0_ohm.into(),
                net.length_um.into(),
            ];
            (Some(number), cells)
        });
        let columns = [
            ("Net", ""),
            ("Verdict", ""),
            ("Error", "%"),
            ("RC delay", "s"),
            ("Overshoot", "%"),
            ("L crosstalk", "%"),
            ("Loop L", "H"),
            ("Z0", "Ω"),
            ("Length", "µm"),
        ];
        page.tables.push(Table::new("Nets", columns, rows));
        let dots = |(verdict, name)| {
            Series::new(
                name,
                with(verdict).filter_map(|net| Some((net.length_um, net.delay_error?))),
            )
            .dots()
        };
        page.plots.push(Plot::new(
            Axis::new("Length", "µm").log(true),
            Axis::new("Delay error", "%"),
            verdicts.map(dots),
        ));
        page.write(out)
    }

    /// Writes markers for KLayout: the nets that were not cleared, in their order, the strongest inductive crosstalk, the
    /// terminals, and the warnings that have a place.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        let markers = Markers::new(&self.mesh_view);
        let flag = |(number, net): (usize, &ScreenedNet)| {
            let error = net.delay_error.map_or(String::new(), |error| {
                format!(", delay error {:+.1}%", 100.0 * error)
            });
            Marker {
                text: format!("{}: {}{error}", net.net, net.verdict.name()),
                shapes: markers.net(number),
            }
        };
        let mut noises: Vec<_> = self
            .ranked()
            .filter_map(|(k, net)| Some((net.inductive_crosstalk?, k, net.victim.as_ref()?)))
            .collect();
        noises.sort_by(|a, b| b.0.total_cmp(&a.0));
        let coupling = |&(share, net, victim): &(f64, usize, &String)| Marker {
            text: format!(
                "{} on {victim}: inductive crosstalk {:.1}%",
                self.mesh_view.nets[net],
                100.0 * share
            ),
            shapes: self
                .mesh_view
                .nets
                .iter()
                .position(|name| name == victim)
                .into_iter()
                .chain([net])
                .flat_map(|net| markers.net(net))
                .collect(),
        };
        let flagged = self
            .ranked()
            .filter(|own| own.1.verdict != Verdict::Cleared)
            .map(flag)
            .collect();
        markers.write(
            out,
            flagged,
            noises.iter().take(STRONGEST).map(coupling).collect(),
            &self.report.warnings,
        )
    }
}
