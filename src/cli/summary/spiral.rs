//! The summary of `rlck spiral`: the inductor that was drawn, and its L, R and Q.

use std::fmt::Write;

use rlck::report::SpiralReport;

use super::text::{henries, hertz, ohms, printable, quality_factor};

/// Three lines on a spiral inductor: its turns, its dimensions, and its figures at one frequency.
/// The terminal P1 is the outer end. P2 is on the *underpass*, which leads out from the inner end.
pub fn spiral(report: &SpiralReport) -> String {
    let layer = printable(&report.layer);
    let mut text = format!(
        "{} on {}: {} turns on {layer}",
        printable(&report.cell),
        printable(&report.stack),
        report.turns
    );
    // The count is zero if the dimensions were given rather than searched for.
    if report.candidates > 0 {
        let _ = write!(text, ", the best of {}", report.candidates);
    }
    text.push('\n');

    let _ = writeln!(
        text,
        "  size {} µm, width {} µm, space {} µm; P1 is on {layer} and P2 on {}",
        report.size_um,
        report.width_um,
        report.space_um,
        printable(&report.underpass)
    );

    let drive = if report.single_ended {
        "single-ended"
    } else {
        "differential"
    };
    let _ = writeln!(
        text,
        "  {drive} at {}: L {}, R {}, Q {}",
        hertz(report.frequency_hz),
        henries(report.inductance_h),
        ohms(report.resistance_ohm),
        quality_factor(report.q)
    );
    text
}
