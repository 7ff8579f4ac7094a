//! A measurement as a page.

use std::io::{self, Write};

use super::Deembedded;
use super::report::MutualPoint;
use crate::analysis::coils::{CoilCurve, CoilPoint};
use crate::formats::html::{Axis, Page, Plot, Series, Table};
use crate::support::quantity::show;

const MAX_CURVES: usize = 8;

impl Deembedded {
    /// Writes one HTML page with plots of L, Q, R, M and k. Dashed curves are those with the leads.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let report = &self.report;
        let subtitle = if report.leads.is_some() {
            "Measured, less the leads"
        } else {
            "As measured"
        }
        .into();
        let mut page = Page {
            title: report.file.clone(),
            subtitle,
            warnings: &report.warnings,
            ..Page::default()
        };
        let (first, leads) = (&report.coils[0], report.leads.as_ref());
        let facts = [
            ("Inductance", Some(first.inductance_h), "H"),
            (
                "From the layout",
                leads.and_then(|own| own.predicted_h),
                "H",
            ),
            ("Leads", leads.map(|own| own.inductance_h), "H"),
            (
                "Their coupling to the coil",
                leads.and_then(|own| own.coupling_h),
                "H",
            ),
            ("Self-resonance", first.self_resonance_hz, "Hz"),
            ("Lumped up to", report.lumped_limit_hz, "Hz"),
        ];
        page.facts.extend(
            facts
                .into_iter()
                .filter_map(|(name, value, unit)| Some((name.into(), show(value?, unit)))),
        );

        let x = Axis::frequency(&self.points.iter().map(|point| point.0).collect::<Vec<_>>());
        let plot = |y: Axis, value: fn(&CoilPoint) -> f64| {
            let curve = |own: &CoilCurve, more: &str| {
                Series::new(
                    own.name() + more,
                    own.points
                        .iter()
                        .map(|point| (point.frequency_hz, value(point))),
                )
            };
            let with_leads = self
                .measured
                .iter()
                .take(MAX_CURVES)
                .map(|own| curve(own, ", with leads").dashed());
            Plot::new(
                x,
                y,
                report
                    .coils
                    .iter()
                    .take(MAX_CURVES)
                    .map(|own| curve(own, ""))
                    .chain(with_leads),
            )
        };
        let mutual = |y: Axis, value: fn(&MutualPoint) -> Option<f64>| {
            let all = report.couplings.iter().take(MAX_CURVES);
            Plot::new(
                x,
                y,
                all.map(|own| {
                    Series::new(
                        own.name(),
                        own.points
                            .iter()
                            .filter_map(|point| Some((point.frequency_hz, value(point)?))),
                    )
                }),
            )
        };
        let low = report
            .coils
            .iter()
            .chain(&self.measured)
            .map(|own| own.inductance_h.abs())
            .fold(0.0, f64::max);
        let (within, most_q) = (
            Some([-2.0 * low, 4.0 * low]),
            2.0 * first.peak_q.unwrap_or(f64::MAX).min(200.0),
        );
        page.plots = vec![
            Plot {
                within,
                ..plot(Axis::new("Inductance", "H"), |own| own.inductance_h)
            },
            Plot {
                within: Some([-0.5 * most_q, most_q]),
                ..plot(Axis::new("Quality factor", ""), |own| own.q)
            },
            plot(Axis::new("Resistance", "Ω").log(true), |own| {
                own.resistance_ohm
            }),
            Plot {
                within,
                ..mutual(Axis::new("Mutual inductance", "H"), |own| {
                    Some(own.inductance_h)
                })
            },
            Plot {
                within: Some([-1.0, 1.0]),
                ..mutual(Axis::new("Coupling factor", ""), |own| own.k)
            },
        ];
        let row = |own: &CoilCurve| {
            (
                None,
                [
                    own.name().as_str().into(),
                    own.inductance_h.into(),
                    own.peak_q.into(),
                    own.peak_q_hz.into(),
                    own.self_resonance_hz.into(),
                ],
            )
        };
        let columns = [
            ("Coil", ""),
            ("L", "H"),
            ("Peak Q", ""),
            ("At", "Hz"),
            ("Self-resonance", "Hz"),
        ];
        page.tables
            .push(Table::new("Coils", columns, report.coils.iter().map(row)));
        page.write(out)
    }
}
