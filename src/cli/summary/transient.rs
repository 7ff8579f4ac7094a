//! The summary of a transient.

use rlck::quantity::show;
use rlck::report::{ProbeFigures, Role, TransientReport};

use super::{or_dash, percent, printable, table};

pub fn transient(report: &TransientReport) -> String {
    let (cell, stack, counts) = (
        printable(&report.cell),
        printable(&report.stack),
        &report.counts,
    );
    let text = format!(
        "{cell} on {stack}: {} R, {} L, {} K, {} C, to {} in steps from {}\n",
        counts.resistors,
        counts.inductors,
        counts.couplings,
        counts.capacitors,
        show(report.stop_s, "s"),
        show(report.step_s, "s")
    );
    let (mut quiet, mut driven): (Vec<_>, Vec<_>) = report
        .probes
        .iter()
        .partition(|probe| probe.role == Role::Quiet);
    let lateness = |probe: &ProbeFigures| {
        if probe.role == Role::Source {
            f64::MAX
        } else {
            probe.delay_s.unwrap_or(f64::MIN)
        }
    };
    driven.sort_by(|a, b| lateness(b).total_cmp(&lateness(a)));
    quiet.sort_by(|a, b| b.peak_v.abs().total_cmp(&a.peak_v.abs()));
    let driven = driven.iter().map(|probe| {
        let delay = if probe.role == Role::Source {
            "source".into()
        } else {
            or_dash(probe.delay_s, |delay| show(delay, "s"))
        };
        [
            printable(&probe.name),
            delay,
            or_dash(probe.overshoot, percent),
            show(probe.peak_v, "V"),
        ]
    });
    let quiet = quiet.iter().map(|probe| {
        [
            printable(&probe.name),
            or_dash(probe.crosstalk, percent),
            show(probe.peak_v, "V"),
        ]
    });
    text + &table(["driven", "delay", "overshoot", "peak"], driven)
        + &table(["quiet", "crosstalk", "peak"], quiet)
}
