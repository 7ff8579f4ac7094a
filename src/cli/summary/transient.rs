//! The summary of `rlck transient`: the size of the circuit, and the figures of its probes.
//!
//! A *probe* is a terminal whose waveform is recorded. It is *driven* if a source drives its net,
//! and *quiet* if its net sees only crosstalk.

use rlck::report::{ProbeFigures, Role, TransientReport};

use super::table::short_table;
use super::text::{or_dash, percent, printable, seconds, volts};

/// The summary of a transient simulation. The driven probes are listed with the sources first and
/// then by falling delay, and the quiet ones by the falling magnitude of their peak. A first line
/// counts the resistors, inductors, couplings (K) and capacitors, and gives the end time and the
/// first time step.
pub fn transient(report: &TransientReport) -> String {
    let counts = &report.counts;
    let mut text = format!(
        "{} on {}: {} R, {} L, {} K, {} C, to {} in steps from {}\n",
        printable(&report.cell),
        printable(&report.stack),
        counts.resistors,
        counts.inductors,
        counts.couplings,
        counts.capacitors,
        seconds(report.stop_s),
        seconds(report.step_s)
    );

    let (mut quiet, mut driven): (Vec<_>, Vec<_>) = report
        .probes
        .iter()
        .partition(|probe| probe.role == Role::Quiet);
    driven.sort_by(|a, b| sort_delay(b).total_cmp(&sort_delay(a)));
    quiet.sort_by(|a, b| b.peak_v.abs().total_cmp(&a.peak_v.abs()));

    text += &short_table(
        ["driven", "delay", "overshoot", "peak"],
        driven.into_iter().map(driven_row),
    );
    text += &short_table(
        ["quiet", "crosstalk", "peak"],
        quiet.into_iter().map(quiet_row),
    );
    text
}

/// The delay by which a driven probe is sorted, in seconds. It is the largest possible for a
/// source, and the smallest possible for a probe that has no delay.
fn sort_delay(probe: &ProbeFigures) -> f64 {
    if probe.role == Role::Source {
        f64::MAX
    } else {
        probe.delay_s.unwrap_or(f64::MIN)
    }
}

/// The name, delay, overshoot and peak voltage of a driven probe.
fn driven_row(probe: &ProbeFigures) -> [String; 4] {
    let delay = if probe.role == Role::Source {
        "source".into()
    } else {
        or_dash(probe.delay_s, seconds)
    };
    [
        printable(&probe.name),
        delay,
        or_dash(probe.overshoot, percent),
        volts(probe.peak_v),
    ]
}

/// The name, crosstalk and peak voltage of a quiet probe.
fn quiet_row(probe: &ProbeFigures) -> [String; 3] {
    [
        printable(&probe.name),
        or_dash(probe.crosstalk, percent),
        volts(probe.peak_v),
    ]
}
