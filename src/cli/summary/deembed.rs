//! The summary of `rlck deembed`: L, R, Q, M and k of measured coils, without their leads.
//!
//! A coil has one curve for each *view*, which is a way to drive it, such as differentially. A
//! frequency is marked with `*` if it is above the *lumped limit*, at which the coil's wire is a
//! tenth of a wavelength long. The *leads* are the wires between the probe pads and the coil.

use std::fmt::Write;

use rlck::quantity::show;
use rlck::report::{CoilCurve, DeembedReport, LeadFigures, MutualCurve};

use super::table::{MAX_ITEMS, aligned, sampled_indices, short_table};
use super::text::{
    count, coupling_factor, henries, hertz, ohms, or_dash, printable, quality_factor,
};

/// A frequency that has a row in the tables.
struct ShownFrequency {
    /// Its index into the points of every curve.
    index: usize,
    /// The first cell of its row.
    label: String,
}

/// The summary of a de-embedding, which must have at least one coil.
pub fn deembedded(report: &DeembedReport) -> String {
    let mut text = format!(
        "{}: {}, {}\n",
        printable(&report.file),
        count(report.ports, "port"),
        count(report.coils[0].points.len(), "point")
    );
    if let Some(leads) = &report.leads {
        text += &describe_leads(leads);
    }

    let frequencies = shown_frequencies(report);
    // The report lists the views of one coil together.
    let coils = report.coils.chunk_by(|a, b| a.ports == b.ports);
    for views in coils.take(MAX_ITEMS) {
        text += &coil_table(views, &frequencies);
    }
    for coupling in report.couplings.iter().take(MAX_ITEMS) {
        text += &coupling_table(coupling, &frequencies);
    }
    text += &lumped_limit_note(report);

    text += &short_table(
        [
            "coil",
            "L at low frequency",
            "peak Q",
            "at",
            "self-resonance",
        ],
        report.coils.iter().map(figures_row),
    );
    text
}

/// A line on what was subtracted for the leads, and one on the inductance that the layout predicts
/// for the coil, if that is known.
fn describe_leads(leads: &LeadFigures) -> String {
    let mut text = format!("  less leads of {}", henries(leads.inductance_h));
    if let Some(resistance) = leads.resistance_ohm {
        let _ = write!(text, " and {}", ohms(resistance));
    }
    if let Some(coupling) = leads.coupling_h {
        let _ = write!(text, ", and {} of coupling to the coil", henries(coupling));
    }
    text.push('\n');

    if let Some(predicted) = leads.predicted_h {
        let _ = writeln!(text, "  the coil of the layout has {}", henries(predicted));
    }
    text
}

/// The frequencies that the tables show. Those above the lumped limit are labelled with a `*`.
fn shown_frequencies(report: &DeembedReport) -> Vec<ShownFrequency> {
    let points = &report.coils[0].points;
    let mut shown = Vec::new();
    for index in sampled_indices(points.len()) {
        let frequency = points[index].frequency_hz;
        let mut label = hertz(frequency);
        if report
            .lumped_limit_hz
            .is_some_and(|limit| frequency > limit)
        {
            label += " *";
        }
        shown.push(ShownFrequency { index, label });
    }
    shown
}

/// L, R and Q over frequency for all the `views` of one coil, side by side.
fn coil_table(views: &[CoilCurve], frequencies: &[ShownFrequency]) -> String {
    let mut heading = vec!["frequency".to_owned()];
    for view in views {
        heading.extend([format!("{}: L", view.name()), "R".into(), "Q".into()]);
    }

    let mut rows = vec![heading];
    for frequency in frequencies {
        let mut row = vec![frequency.label.clone()];
        for view in views {
            let point = view.points[frequency.index];
            row.push(henries(point.inductance_h));
            row.push(ohms(point.resistance_ohm));
            row.push(quality_factor(point.q));
        }
        rows.push(row);
    }
    aligned(&rows)
}

/// The mutual inductance and the coupling factor of two coils over frequency.
fn coupling_table(coupling: &MutualCurve, frequencies: &[ShownFrequency]) -> String {
    let heading = vec![
        "frequency".into(),
        format!("{}: M", coupling.name()),
        "k".into(),
    ];
    let mut rows = vec![heading];
    for frequency in frequencies {
        let point = &coupling.points[frequency.index];
        rows.push(vec![
            frequency.label.clone(),
            henries(point.inductance_h),
            or_dash(point.k, coupling_factor),
        ]);
    }
    aligned(&rows)
}

/// The footnote that explains the `*`, or that tells how to get a lumped limit if there is none.
fn lumped_limit_note(report: &DeembedReport) -> String {
    let Some(limit) = report.lumped_limit_hz else {
        return "  --length or --layout gives the λ/10 limit of a lumped value\n".into();
    };
    let limit = hertz(limit);
    match report.length_um {
        Some(length_um) => {
            let length = show(1e-6 * length_um, "m");
            format!("  * no lumped value: {length} of wire is λ/10 at {limit}\n")
        }
        None => format!("  * no lumped value: by its resonance the coil is λ/10 at {limit}\n"),
    }
}

/// The name of a curve, its low-frequency inductance, its peak Q with the frequency of that peak,
/// and its self-resonance.
fn figures_row(curve: &CoilCurve) -> [String; 5] {
    [
        curve.name(),
        henries(curve.inductance_h),
        or_dash(curve.peak_q, quality_factor),
        or_dash(curve.peak_q_hz, hertz),
        or_dash(curve.self_resonance_hz, hertz),
    ]
}
