//! Shows a de-embedded measurement as an HTML page: headline figures, plots over frequency, and a
//! table of the coils.
//!
//! *De-embedded* means that the *leads*, the wires between the probe pads and a coil, were
//! subtracted. The report has a curve for each *view* of each coil, which is a way of taking its
//! impedance, such as differentially or with one end grounded. It has at least one curve and one
//! frequency.

use std::io::{self, Write};

use super::report::MutualPoint;
use super::result::Deembedded;
use crate::analysis::coils::{CoilCurve, CoilPoint};
use crate::formats::html::{Axis, Page, Plot, Series, Table};
use crate::support::quantity::show;

/// The largest number of solid curves in one plot.
const MAX_CURVES: usize = 8;

/// The widest range of an inductance axis, in multiples of the largest low-frequency inductance.
/// Without a limit, the pole at the self-resonance would flatten the rest of the curve.
const INDUCTANCE_RANGE: [f64; 2] = [-2.0, 4.0];

/// The widest range of the Q axis, in multiples of the first coil's peak Q.
const Q_RANGE: [f64; 2] = [-1.0, 2.0];

/// The peak Q to which the Q axis is scaled if the first coil's is higher or unknown.
const MAX_PEAK_Q: f64 = 200.0;

impl Deembedded {
    /// Writes one HTML page with plots of L, Q, R, M and k. Dashed curves show the coils with their
    /// leads.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let report = &self.report;
        let subtitle = if report.leads.is_some() {
            "Measured, less the leads"
        } else {
            "As measured"
        };
        let mut page = Page {
            title: report.file.clone(),
            subtitle: subtitle.into(),
            plots: self.plots(),
            tables: vec![self.coil_table()],
            warnings: &report.warnings,
            ..Page::default()
        };
        self.add_facts(&mut page);
        page.write(out)
    }

    /// Adds the headline figures of the first coil and its leads, as far as they are known.
    fn add_facts(&self, page: &mut Page) {
        let coil = &self.report.coils[0];
        let leads = self.report.leads.as_ref();
        let mut add = |name: &str, value: Option<f64>, unit: &str| {
            if let Some(value) = value {
                page.fact(name, show(value, unit));
            }
        };

        add("Inductance", Some(coil.inductance_h), "H");
        if let Some(leads) = leads {
            add("From the layout", leads.predicted_h, "H");
            add("Leads", Some(leads.inductance_h), "H");
            add("Their coupling to the coil", leads.coupling_h, "H");
        }
        add("Self-resonance", coil.self_resonance_hz, "Hz");
        add("Lumped up to", self.report.lumped_limit_hz, "Hz");
    }

    /// The plots of L, Q, R, M and k, in that order.
    fn plots(&self) -> Vec<Plot> {
        let frequencies: Vec<f64> = self.frequencies().collect();
        let x_axis = Axis::frequency(&frequencies);

        let all_curves = self.report.coils.iter().chain(&self.coils_with_leads);
        let max_inductance = all_curves
            .map(|curve| curve.inductance_h.abs())
            .fold(0.0, f64::max);
        let inductance_range = INDUCTANCE_RANGE.map(|multiple| multiple * max_inductance);
        let peak_q = self.report.coils[0]
            .peak_q
            .unwrap_or(f64::MAX)
            .min(MAX_PEAK_Q);
        let q_range = Q_RANGE.map(|multiple| multiple * peak_q);

        let plot = |y_axis: Axis, range: Option<[f64; 2]>, curves: Vec<Series>| Plot {
            within: range,
            ..Plot::new(x_axis, y_axis, curves)
        };
        vec![
            plot(
                Axis::new("Inductance", "H"),
                Some(inductance_range),
                self.coil_series(|point| point.inductance_h),
            ),
            plot(
                Axis::new("Quality factor", ""),
                Some(q_range),
                self.coil_series(|point| point.q),
            ),
            plot(
                Axis::new("Resistance", "Ω").log(true),
                None,
                self.coil_series(|point| point.resistance_ohm),
            ),
            plot(
                Axis::new("Mutual inductance", "H"),
                Some(inductance_range),
                self.mutual_series(|point| Some(point.inductance_h)),
            ),
            plot(
                Axis::new("Coupling factor", ""),
                Some([-1.0, 1.0]),
                self.mutual_series(|point| point.k),
            ),
        ]
    }

    /// The curves of one figure of the coils: solid without their leads, and dashed with them.
    fn coil_series(&self, figure: fn(&CoilPoint) -> f64) -> Vec<Series> {
        let series_of = |curve: &CoilCurve, suffix: &str| {
            let points = curve
                .points
                .iter()
                .map(|point| (point.frequency_hz, figure(point)));
            Series::new(curve.name() + suffix, points)
        };

        let mut series = Vec::new();
        for curve in self.report.coils.iter().take(MAX_CURVES) {
            series.push(series_of(curve, ""));
        }
        for curve in self.coils_with_leads.iter().take(MAX_CURVES) {
            series.push(series_of(curve, ", with leads").dashed());
        }
        series
    }

    /// The curves of one figure of the couplings. Points without that figure are skipped.
    fn mutual_series(&self, figure: fn(&MutualPoint) -> Option<f64>) -> Vec<Series> {
        let mut series = Vec::new();
        for curve in self.report.couplings.iter().take(MAX_CURVES) {
            let points = curve
                .points
                .iter()
                .filter_map(|point| Some((point.frequency_hz, figure(point)?)));
            series.push(Series::new(curve.name(), points));
        }
        series
    }

    /// The table with a row for each view of each coil.
    fn coil_table(&self) -> Table {
        let rows = self.report.coils.iter().map(|curve| {
            let cells = [
                curve.name().as_str().into(),
                curve.inductance_h.into(),
                curve.peak_q.into(),
                curve.peak_q_hz.into(),
                curve.self_resonance_hz.into(),
            ];
            // This page has no drawing, so a row links to no net.
            (None, cells)
        });
        let columns = [
            ("Coil", ""),
            ("L", "H"),
            ("Peak Q", ""),
            ("At", "Hz"),
            ("Self-resonance", "Hz"),
        ];
        Table::new("Coils", columns, rows)
    }
}
