//! A study as a page.

use std::io::{self, Write};

use crate::analysis::screen::drivers::Sizing;
use crate::analysis::surface::rules::{Case, Rules, Study};
use crate::formats::html::{Axis, Map, Page, Plot, Series, Slice, Table};
use crate::support::quantity::show;

/// The steps of a surface along each axis.
const STEPS: i32 = 36;

fn name(study: &Study) -> &'static str {
    match study.sizing {
        Sizing::Fixed(_) => "Fixed gates",
        Sizing::EqualDelays(_) => "Equal delays",
        Sizing::RiseTime(_) => "Rise time",
    }
}

fn levels(study: &Study, axis: usize) -> Vec<f64> {
    let mut levels: Vec<f64> = study
        .cases
        .iter()
        .map(|case| case.geometry()[axis])
        .collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

impl Rules {
    /// Writes one HTML page with the response surfaces, the rules and the cases.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let subtitle = format!(
            "Delay error of an RC model at a rise time of {} · {}",
            show(self.rise_time_s, "s"),
            self.stack
        );
        let mut page = Page {
            title: format!("Wires on {}", self.layer),
            subtitle,
            warnings: &self.warnings,
            ..Page::default()
        };
        page.fact("Allowed error", format!("{}%", (100.0 * self.limit) as f32));
        for study in &self.studies {
            let widest = study.rules.last().and_then(|rule| rule.widest_um);
            page.fact(
                format!("{}: safe width at any ground pitch", name(study)),
                widest.map_or("none".into(), |width| format!("{} µm", width as f32)),
            );
            page.fact(
                format!("{}: adjusted R²", name(study)),
                format!("{:.3}", study.geometry.adjusted_r2),
            );
        }
        page.maps = self
            .studies
            .iter()
            .filter(|study| !study.cases.is_empty())
            .map(|study| self.map(study))
            .collect();
        let fitted = |study: &Study| {
            let point = |case: &Case| {
                (
                    case.delay_error,
                    0.01 * study.geometry.at(&self.scaled(case.geometry())),
                )
            };
            Series::new(name(study), study.cases.iter().map(point)).dots()
        };
        page.plots.push(Plot::new(
            Axis::new("Simulated error", "%"),
            Axis::new("Fitted error", "%"),
            self.studies.iter().map(fitted),
        ));

        let rules = self.studies.iter().flat_map(|study| {
            study.rules.iter().map(|own| {
                (
                    None,
                    [
                        name(study).into(),
                        own.ground_pitch_um.into(),
                        own.widest_um.into(),
                        own.too_wide_um.into(),
                    ],
                )
            })
        });
        let columns = [
            ("Gates", ""),
            ("Ground pitch up to", "µm"),
            ("Widest within the limit", "µm"),
            ("Narrowest beyond it", "µm"),
        ];
        page.tables.push(Table::new("Rules", columns, rules));
        let cases = self.studies.iter().flat_map(|study| {
            study.cases.iter().map(|own| {
                let [width, pitch, ground, length] = own.geometry().map(Into::into);
                (
                    None,
                    [
                        name(study).into(),
                        width,
                        pitch,
                        ground,
                        length,
                        own.driver_ohm.into(),
                        own.rc_delay_s.into(),
                        own.delay_error.into(),
                    ],
                )
            })
        });
        let columns = [
            ("Gates", ""),
            ("Width", "µm"),
            ("Pitch", "µm"),
            ("Ground pitch", "µm"),
            ("Length", "µm"),
            ("Driver", "Ω"),
            ("RC delay", "s"),
            ("Error", "%"),
        ];
        page.tables.push(Table::new("Cases", columns, cases));
        page.write(out)
    }

    /// The surface over width and ground pitch, left blank where it would extrapolate.
    fn map(&self, study: &Study) -> Map {
        let [widths, ground_pitches] = [0, 2].map(|axis| {
            let levels = levels(study, axis);
            let (low, high) = (levels[0], levels[levels.len() - 1]);
            (0..=if high > low { STEPS } else { 0 })
                .map(|k| low * (high / low).powf(f64::from(k) / f64::from(STEPS)))
                .collect::<Vec<_>>()
        });
        let slice = |pitch: f64, length: f64| {
            let at = |width: f64, ground: f64| {
                self.fitted(study, [width, pitch, ground, length])
                    .ok()
                    .map(|error| error as f32)
            };
            let cases = study
                .cases
                .iter()
                .filter(|case| (case.pitch_um, case.length_um) == (pitch, length));
            Slice {
                name: format!(
                    "{} µm long, at a pitch of {} µm",
                    length as f32, pitch as f32
                ),
                values: ground_pitches
                    .iter()
                    .flat_map(|&ground| widths.iter().map(move |&width| at(width, ground)))
                    .collect(),
                cases: cases
                    .map(|case| [case.width_um, case.ground_pitch_um, case.delay_error])
                    .collect(),
            }
        };
        let mut slices: Vec<Slice> = Vec::new();
        for length in levels(study, 3) {
            slices.extend(
                levels(study, 1)
                    .into_iter()
                    .map(|pitch| slice(pitch, length))
                    .filter(|own| !own.cases.is_empty()),
            );
        }
        slices.sort_by_key(|slice| std::cmp::Reverse(slice.cases.len()));
        Map {
            title: name(study).into(),
            note: format!(
                "Dots are simulations, and the white line is the limit. In percent, the error is {}",
                study.geometry
            ),
            x: (Axis::new("Width", "µm").log(true), widths),
            y: (Axis::new("Ground pitch", "µm").log(true), ground_pitches),
            limit: self.limit,
            slices,
        }
    }
}
