//! Shows design rules as an HTML page.
//!
//! The rules have one *study* for each policy of sizing the drivers. Its *response surface*, the
//! polynomial that was fitted to the simulated delay errors, is drawn as a colour map over width
//! and ground pitch. The map has one *slice* for each simulated pair of signal pitch and length.
//!
//! A *case* is one simulated set of wires, and its *delay error* is (RLC delay − RC delay) / RC
//! delay. A *rule* gives the widest wire whose error stays within the limit. A study's field
//! `geometry` is its surface over width, pitch, ground pitch and length.

use std::cmp::Reverse;
use std::io::{self, Write};

use crate::analysis::screen::drivers::Sizing;
use crate::analysis::surface::rules::{Case, Rules, Study};
use crate::formats::html::{Axis, ColourMap, MapSlice, Page, Plot, Series, Table};
use crate::support::quantity::show;

/// The number of steps along each axis of a colour map.
const MAP_STEPS: i32 = 36;

impl Rules {
    /// Writes one HTML page with the response surfaces, the rules and the simulated cases.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let rise_time = show(self.rise_time_s, "s");
        let maps = self
            .studies
            .iter()
            .filter(|study| !study.cases.is_empty())
            .map(|study| surface_map(self, study))
            .collect();
        let mut page = Page {
            title: format!("Wires on {}", self.layer),
            subtitle: format!(
                "Delay error of an RC model at a rise time of {rise_time} · {}",
                self.stack
            ),
            maps,
            plots: vec![fit_plot(self)],
            tables: vec![rule_table(self), case_table(self)],
            warnings: &self.warnings,
            ..Page::default()
        };
        add_facts(self, &mut page);
        page.write(out)
    }
}

/// The name of a study on the page, after its policy for sizing the drivers.
fn study_name(study: &Study) -> &'static str {
    match study.sizing {
        Sizing::Fixed(_) => "Fixed gates",
        Sizing::EqualDelays(_) => "Equal delays",
        Sizing::RiseTime(_) => "Rise time",
    }
}

/// Adds the headline figures. Numbers are printed as `f32`, which hides rounding in the last
/// digits.
fn add_facts(rules: &Rules, page: &mut Page) {
    page.fact(
        "Allowed error",
        format!("{}%", (100.0 * rules.limit) as f32),
    );
    for study in &rules.studies {
        let name = study_name(study);
        // The last rule is that for the largest ground pitch.
        let safe_width = match study.rules.last().and_then(|rule| rule.widest_um) {
            Some(width) => format!("{} µm", width as f32),
            None => "none".into(),
        };
        page.fact(
            format!("{name}: safe width at any ground pitch"),
            safe_width,
        );
        page.fact(
            format!("{name}: adjusted R²"),
            format!("{:.3}", study.geometry.adjusted_r2),
        );
    }
}

/// The scatter plot of each case's fitted error against its simulated error.
fn fit_plot(rules: &Rules) -> Plot {
    let mut series = Vec::new();
    for study in &rules.studies {
        let points = study.cases.iter().map(|case| {
            let fitted_percent = study.geometry.at(&rules.scaled(case.geometry()));
            // The surface gives percent, but an axis with the unit `%` takes fractions.
            (case.delay_error, 0.01 * fitted_percent)
        });
        series.push(Series::new(study_name(study), points).dots());
    }
    Plot::new(
        Axis::new("Simulated error", "%"),
        Axis::new("Fitted error", "%"),
        series,
    )
}

/// The table of the safe width for each study and ground pitch.
fn rule_table(rules: &Rules) -> Table {
    let mut rows = Vec::new();
    for study in &rules.studies {
        for rule in &study.rules {
            let cells = [
                study_name(study).into(),
                rule.ground_pitch_um.into(),
                rule.widest_um.into(),
                rule.too_wide_um.into(),
            ];
            rows.push((None, cells));
        }
    }
    let columns = [
        ("Gates", ""),
        ("Ground pitch up to", "µm"),
        ("Widest within the limit", "µm"),
        ("Narrowest beyond it", "µm"),
    ];
    Table::new("Rules", columns, rows)
}

/// The table of all cases to which the surfaces were fitted.
fn case_table(rules: &Rules) -> Table {
    let mut rows = Vec::new();
    for study in &rules.studies {
        for case in &study.cases {
            let cells = [
                study_name(study).into(),
                case.width_um.into(),
                case.pitch_um.into(),
                case.ground_pitch_um.into(),
                case.length_um.into(),
                case.driver_ohm.into(),
                case.rc_delay_s.into(),
                case.delay_error.into(),
            ];
            rows.push((None, cells));
        }
    }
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
    Table::new("Cases", columns, rows)
}

/// The colour map of a study's surface, with the slices that have the most cases first. It is blank
/// where the surface would extrapolate.
fn surface_map(rules: &Rules, study: &Study) -> ColourMap {
    let widths = logarithmic_steps(&simulated_values(study, |case| case.width_um));
    let ground_pitches = logarithmic_steps(&simulated_values(study, |case| case.ground_pitch_um));

    let mut slices = Vec::new();
    for length in simulated_values(study, |case| case.length_um) {
        for pitch in simulated_values(study, |case| case.pitch_um) {
            let cases: Vec<[f64; 3]> = study
                .cases
                .iter()
                .filter(|case| case.pitch_um == pitch && case.length_um == length)
                .map(|case| [case.width_um, case.ground_pitch_um, case.delay_error])
                .collect();
            // Not every pair of pitch and length has a case.
            if cases.is_empty() {
                continue;
            }

            let mut values = Vec::new();
            for &ground_pitch in &ground_pitches {
                for &width in &widths {
                    let fitted = rules.fitted(study, [width, pitch, ground_pitch, length]);
                    // An error means that the study does not cover this geometry.
                    values.push(fitted.ok().map(|error| error as f32));
                }
            }
            let name = format!(
                "{} µm long, at a pitch of {} µm",
                length as f32, pitch as f32
            );
            slices.push(MapSlice {
                name,
                values,
                cases,
            });
        }
    }
    slices.sort_by_key(|slice| Reverse(slice.cases.len()));

    ColourMap {
        title: study_name(study).into(),
        note: format!(
            "Dots are simulations, and the white line is the limit. In percent, the \
             error is {}",
            study.geometry
        ),
        x: (Axis::new("Width", "µm").log(true), widths),
        y: (Axis::new("Ground pitch", "µm").log(true), ground_pitches),
        limit: rules.limit,
        slices,
    }
}

/// The distinct values that one size has in a study's cases, in rising order.
fn simulated_values(study: &Study, size: fn(&Case) -> f64) -> Vec<f64> {
    let mut values: Vec<f64> = study.cases.iter().map(size).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// Values with a constant ratio, from the first of the `rising` values to the last. A single value
/// stays single. `rising` must not be empty.
fn logarithmic_steps(rising: &[f64]) -> Vec<f64> {
    let low = rising[0];
    let high = rising[rising.len() - 1];
    let last_step = if high > low { MAP_STEPS } else { 0 };
    (0..=last_step)
        .map(|step| low * (high / low).powf(f64::from(step) / f64::from(MAP_STEPS)))
        .collect()
}
