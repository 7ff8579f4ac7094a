//! The part of a sweep's summary that `--compare` adds: measured and computed figures side by side.
//!
//! A coil has one *curve* over frequency for each *view*, or way to drive it: between its two ports
//! (differential), with one of them grounded (single-ended), or from one port to ground with all
//! others open (open). The measured and the computed curves must match in order and in frequencies.

use rlck::report::{CoilCurve, Comparison, View};

use super::table::{MAX_ITEMS, aligned, sampled_indices, short_table};
use super::text::{DASH, henries, hertz, ohms, or_dash, printable, quality_factor, signed_percent};

/// The largest difference in the S parameters, and then two tables for each curve of a coil. Only
/// the differential, single-ended and open views of a coil are shown. No more than `MAX_ITEMS`
/// curves are.
pub fn comparison(comparison: &Comparison) -> String {
    let mut text = format!(
        "beside {}: S differs by at most {:.4}, at {}\n",
        printable(&comparison.file),
        comparison.worst_s_difference,
        hertz(comparison.worst_s_difference_hz)
    );

    let curves = comparison.measured.iter().zip(&comparison.computed);
    let shown = curves.filter(|(measured, _)| {
        matches!(
            measured.view,
            View::Differential | View::SingleEnded | View::Open
        )
    });
    for (measured, computed) in shown.take(MAX_ITEMS) {
        let title = if comparison.measured.len() > 1 {
            measured.name()
        } else {
            "frequency".into()
        };
        text += &frequency_table(title, measured, computed);
        text += &figures_table(measured, computed);
    }
    text
}

/// L, R and Q of both curves, at half as many frequencies as other tables show. `title` heads the
/// column of frequencies.
fn frequency_table(title: String, measured: &CoilCurve, computed: &CoilCurve) -> String {
    let mut heading = vec![title];
    for quantity in ["L", "R", "Q"] {
        heading.extend([format!("measured {quantity}"), "rlck".into(), String::new()]);
    }

    let mut rows = vec![heading];
    for index in sampled_indices(measured.points.len()).step_by(2) {
        let measured = measured.points[index];
        let computed = computed.points[index];
        let mut row = vec![hertz(measured.frequency_hz)];
        row.extend(compare(
            Some(measured.inductance_h),
            Some(computed.inductance_h),
            henries,
        ));
        row.extend(compare(
            Some(measured.resistance_ohm),
            Some(computed.resistance_ohm),
            ohms,
        ));
        row.extend(compare(Some(measured.q), Some(computed.q), quality_factor));
        rows.push(row);
    }
    aligned(&rows)
}

/// The low-frequency inductance, the peak Q and the self-resonance of both curves.
fn figures_table(measured: &CoilCurve, computed: &CoilCurve) -> String {
    let inductance = compare(
        Some(measured.inductance_h),
        Some(computed.inductance_h),
        henries,
    );
    let peak_q = compare(measured.peak_q, computed.peak_q, quality_factor);
    let resonance = compare(
        measured.self_resonance_hz,
        computed.self_resonance_hz,
        hertz,
    );

    let row = |name: &str, [measured, computed, change]: [String; 3]| {
        [name.into(), measured, computed, change]
    };
    let rows = [
        row("L at low frequency", inductance),
        row("peak Q", peak_q),
        row("self-resonance", resonance),
    ];
    short_table(["", "measured", "rlck", ""], rows.into_iter())
}

/// Three cells: the measured value, the computed value, and by what percentage the second differs
/// from the first. The third is a dash unless both exist, are not zero and have the same sign.
fn compare(measured: Option<f64>, computed: Option<f64>, format: fn(f64) -> String) -> [String; 3] {
    let change = match (measured, computed) {
        (Some(measured), Some(computed)) if measured * computed > 0.0 => {
            signed_percent(computed / measured - 1.0)
        }
        _ => DASH.into(),
    };
    [or_dash(measured, format), or_dash(computed, format), change]
}
