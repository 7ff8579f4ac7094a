//! Shows a screen as an HTML page, and as markers that KLayout draws over the layout.
//!
//! A *screen* ranks nets by their *delay error*, (RLC delay − RC delay) / RC delay. A net's
//! *verdict* says how it was judged: *cleared* by quick estimates, simulated, *predicted* by a
//! fitted polynomial (the *surface*), or not at all for the reason that it names.

use std::io::{self, Write};

use super::report::{ScreenedNet, Verdict};
use super::result::Screen;
use crate::commands::markers::{MAX_COUPLINGS_SHOWN, Markers};
use crate::formats::html::{Axis, Page, Plot, Series, Table};
use crate::formats::lyrdb::Marker;
use crate::support::quantity::show;

/// Each verdict with its label, in their order on the page.
const VERDICT_LABELS: [(Verdict, &str); 6] = [
    (Verdict::Cleared, "Cleared"),
    (Verdict::Simulated, "Simulated"),
    (Verdict::Predicted, "Predicted"),
    (Verdict::NoReturn, "Without a return"),
    (Verdict::NoDriver, "Without a driver"),
    (Verdict::OutsideSurface, "Outside the surface"),
];

/// The noise that a switching net induces on a quiet one.
struct InductiveCrosstalk<'a> {
    /// The index of the switching net.
    aggressor: usize,
    /// The name of the quiet net.
    victim: &'a str,
    /// The noise as a fraction of the swing.
    fraction: f64,
}

impl Screen {
    /// Writes one HTML page with the layout and the ranked nets.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let rise_time = show(self.report.rise_time_s, "s");
        let subject = format!("Screen for inductance at a rise time of {rise_time}");
        let mut page = self.mesh_view.page(&subject, &[], &self.report.warnings);
        self.add_facts(&mut page);
        page.tables.push(self.net_table());
        page.plots.push(self.error_plot());
        page.write(out)
    }

    fn nets_with(&self, verdict: Verdict) -> impl Iterator<Item = &ScreenedNet> {
        self.report
            .nets
            .iter()
            .filter(move |net| net.verdict == verdict)
    }

    /// Adds the headline figures: the largest error, and the number of nets with each verdict.
    fn add_facts(&self, page: &mut Page) {
        let nets = &self.report.nets;
        page.fact("Nets", nets.len());
        // A screen has at least one net, and the largest error comes first.
        let worst = &nets[0];
        if let Some(error) = worst.delay_error {
            page.fact(
                "Largest delay error",
                format!("{:+.1}% on {}", 100.0 * error, worst.net),
            );
        }

        for (verdict, label) in VERDICT_LABELS {
            let count = self.nets_with(verdict).count();
            if count > 0 {
                page.fact(label, count);
            }
        }
    }

    /// The table of the nets in their ranked order. Each row links to its net in the drawing.
    fn net_table(&self) -> Table {
        let rows = self.ranked_nets().map(|(index, net)| {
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
            (Some(index), cells)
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
        Table::new("Nets", columns, rows)
    }

    /// The scatter plot of delay error against length, with a colour for each verdict.
    fn error_plot(&self) -> Plot {
        let series = VERDICT_LABELS.map(|(verdict, label)| {
            let points = self
                .nets_with(verdict)
                .filter_map(|net| Some((net.length_um, net.delay_error?)));
            Series::new(label, points).dots()
        });
        Plot::new(
            Axis::new("Length", "µm").log(true),
            Axis::new("Delay error", "%"),
            series,
        )
    }

    /// Writes markers for KLayout: the nets that were not cleared in their ranked order, the
    /// strongest inductive crosstalk, the terminals, and the warnings that have a position.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        let markers = Markers::new(&self.mesh_view);
        let flagged = self.flagged_markers(&markers);
        let couplings = self.crosstalk_markers(&markers);
        markers.write(out, flagged, couplings, &self.report.warnings)
    }

    /// A marker on each net that was not cleared, with its verdict and its delay error.
    fn flagged_markers(&self, markers: &Markers) -> Vec<Marker> {
        let mut flagged = Vec::new();
        for (index, net) in self.ranked_nets() {
            if net.verdict == Verdict::Cleared {
                continue;
            }
            let mut text = format!("{}: {}", net.net, net.verdict.name());
            if let Some(error) = net.delay_error {
                text += &format!(", delay error {:+.1}%", 100.0 * error);
            }
            flagged.push(Marker {
                text,
                shapes: markers.net_outline(index),
            });
        }
        flagged
    }

    /// A marker on the victim and the aggressor of each of the strongest cases of inductive
    /// crosstalk.
    fn crosstalk_markers(&self, markers: &Markers) -> Vec<Marker> {
        let mut strongest: Vec<InductiveCrosstalk> = self
            .ranked_nets()
            .filter_map(|(aggressor, net)| {
                Some(InductiveCrosstalk {
                    aggressor,
                    victim: net.victim.as_deref()?,
                    fraction: net.inductive_crosstalk?,
                })
            })
            .collect();
        strongest.sort_by(|a, b| b.fraction.total_cmp(&a.fraction));
        strongest.truncate(MAX_COUPLINGS_SHOWN);

        let mut couplings = Vec::new();
        for crosstalk in strongest {
            let mut shapes = match self.mesh_view.find_net(crosstalk.victim) {
                Some(victim) => markers.net_outline(victim),
                None => Vec::new(),
            };
            shapes.extend(markers.net_outline(crosstalk.aggressor));
            let text = format!(
                "{} on {}: inductive crosstalk {:.1}%",
                self.mesh_view.net_names[crosstalk.aggressor],
                crosstalk.victim,
                100.0 * crosstalk.fraction
            );
            couplings.push(Marker { text, shapes });
        }
        couplings
    }
}
