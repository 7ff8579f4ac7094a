//! The summary of `rlck screen`: the nets, ranked by how much inductance changes their delay.
//!
//! A net's *verdict* tells how it was judged, for example by simulation, or why it could not be.
//!
//! In the table, *error* is the relative change that inductance makes to the delay, and *ringing*
//! is its worst value at any level from 40% to 60% of the swing. *L crosstalk* is the largest
//! change that inductance makes to a neighbour's voltage. The report's nets are already ranked.

use std::fmt::Write;

use rlck::report::{ScreenedNet, Screening, Verdict};

use super::table::aligned;
use super::text::{
    DASH, count, henries, ohms, or_dash, percent, printable, seconds, signed_percent,
};

/// The verdicts, in the order in which the first line counts them.
const VERDICTS: [Verdict; 6] = [
    Verdict::Cleared,
    Verdict::Simulated,
    Verdict::Predicted,
    Verdict::NoReturn,
    Verdict::NoDriver,
    Verdict::OutsideSurface,
];

/// The heading of each cell that [`net_row`] gives.
const HEADING: [&str; 11] = [
    "net",
    "verdict",
    "error",
    "ringing",
    "RC delay",
    "RLC delay",
    "overshoot",
    "L crosstalk",
    "loop L",
    "Z0",
    "driver",
];
/// The number of columns at the left that are shown even if they hold no value.
const FIXED_COLUMNS: usize = 2;

/// The summary of a screening, with a table of its first `max_rows` nets. Under the table come the
/// reasons that the report gives for those nets' verdicts.
pub fn screening(report: &Screening, max_rows: usize) -> String {
    let mut text = format!(
        "{} on {}, rise time {}: {} ({})\n",
        printable(&report.cell),
        printable(&report.stack),
        seconds(report.rise_time_s),
        count(report.nets.len(), "net"),
        verdict_counts(&report.nets)
    );

    let (shown, omitted) = report.nets.split_at(max_rows.min(report.nets.len()));
    text += &net_table(shown);
    if !omitted.is_empty() {
        let _ = writeln!(text, "  and {} more, which -o lists", omitted.len());
    }

    for net in shown {
        if let Some(reason) = &net.reason {
            let _ = writeln!(text, "  {}: {}", printable(&net.net), printable(reason));
        }
    }
    text
}

/// How many `nets` have each verdict that occurs, such as `12 cleared, 3 simulated`.
fn verdict_counts(nets: &[ScreenedNet]) -> String {
    let mut counts = Vec::new();
    for verdict in VERDICTS {
        let number = nets.iter().filter(|net| net.verdict == verdict).count();
        if number > 0 {
            counts.push(format!("{number} {}", verdict.name()));
        }
    }
    counts.join(", ")
}

/// A table with a row for each net. A column in which no net has a value is left out.
fn net_table(nets: &[ScreenedNet]) -> String {
    let mut rows = vec![HEADING.map(String::from).to_vec()];
    rows.extend(nets.iter().map(net_row));

    // From the right, so that removing a column does not move those still to be tested.
    for column in (FIXED_COLUMNS..HEADING.len()).rev() {
        let is_empty = rows[1..].iter().all(|row| row[column] == DASH);
        if is_empty {
            for row in &mut rows {
                row.remove(column);
            }
        }
    }
    aligned(&rows)
}

/// The cells of one net, in the order of [`HEADING`].
fn net_row(net: &ScreenedNet) -> Vec<String> {
    vec![
        printable(&net.net),
        net.verdict.name().into(),
        or_dash(net.delay_error, signed_percent),
        or_dash(net.ringing_error, signed_percent),
        or_dash(net.rc_delay_s, seconds),
        or_dash(net.rlc_delay_s, seconds),
        or_dash(net.overshoot, percent),
        or_dash(net.inductive_crosstalk, percent),
        or_dash(net.loop_inductance_h, henries),
        or_dash(net.z0_ohm, ohms),
        or_dash(net.driver_ohm, ohms),
    ]
}
