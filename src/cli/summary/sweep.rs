//! The summary of `rlck sweep`: the ports, their figures over frequency, and those of each coil.
//!
//! The table over frequency is built from *groups* of columns that belong together, such as the L,
//! R and Q of one port. If it is too wide, it is split between groups into several tables.
//!
//! A *filament* is a thin lengthwise part of a wire, and a *point* holds the results at one
//! frequency.

use std::fmt::Write;

use rlck::report::{Coil, Drive, LineFigures, SweepPoint, SweepReport};

use super::comparison::comparison;
use super::table::{MAX_ITEMS, aligned, sampled_indices, short_table};
use super::text::{
    DASH, count, coupling_factor, farads, henries, hertz, ohms, or_dash, printable, quality_factor,
    seconds,
};

/// The most columns in one table, including that of the frequency.
const MAX_COLUMNS: usize = 10;

/// The cells of one column from the top: its heading, and then one for each frequency shown.
type TextColumn = Vec<String>;

/// The summary of a sweep, which must have at least one frequency.
pub fn sweep(report: &SweepReport) -> String {
    let points = &report.points;
    let mut text = format!(
        "{} on {}: {}, {}\n",
        printable(&report.cell),
        printable(&report.stack),
        count(report.counts.filaments, "filament"),
        count(points.len(), "point")
    );
    text += &port_list(report);

    text += &frequency_tables(points, column_groups(report));
    let omits_points = sampled_indices(points.len()).len() < points.len();
    if omits_points || report.ports.len() > MAX_ITEMS {
        text += "  --report lists every point of every port\n";
    }

    let highest_frequency = points[points.len() - 1].frequency_hz;
    text += &short_table(
        ["port", "L at DC", "peak Q", "at", "self-resonance"],
        report
            .coils
            .iter()
            .map(|coil| coil_row(coil, highest_frequency)),
    );

    if let Some(with_measurement) = &report.comparison {
        text += &comparison(with_measurement);
    }
    text
}

/// One line for each port, with its number and its terminals.
fn port_list(report: &SweepReport) -> String {
    let mut text = String::new();
    for (port, number) in report.ports.iter().zip(1..) {
        let plus = printable(&port.plus);
        let minus = port.minus.as_deref().map_or("ground".into(), printable);
        let _ = write!(text, "  port {number}  {plus} to {minus}");
        if port.others_shorted {
            text += ", seen with the others shorted";
        }
        text.push('\n');
    }
    text
}

/// The column under `heading` that has the `cell` of each of the `points` that are shown.
fn column(
    points: &[SweepPoint],
    heading: &str,
    cell: impl Fn(&SweepPoint) -> String,
) -> TextColumn {
    let mut cells = vec![heading.to_owned()];
    cells.extend(sampled_indices(points.len()).map(|index| cell(&points[index])));
    cells
}

/// The groups of columns to show: those of a transmission line if the sweep is of one, or else
/// those of the first few ports. The coupling factors between those ports follow.
fn column_groups(report: &SweepReport) -> Vec<Vec<TextColumn>> {
    let points = &report.points;
    let mut groups = Vec::new();
    // A line has no figures at DC, so the last point tells whether this is one.
    if points[points.len() - 1].line.is_some() {
        groups.push(line_columns(points));
    } else {
        for port in 0..report.ports.len().min(MAX_ITEMS) {
            groups.push(port_columns(report, port));
        }
    }

    for (index, coupling) in points[0].couplings.iter().enumerate() {
        let [first, second] = coupling.ports;
        // These ports are numbered from 1, and the second is the higher.
        if second <= MAX_ITEMS {
            let cell = |point: &SweepPoint| coupling_factor(point.couplings[index].k);
            groups.push(vec![column(points, &format!("k{first}{second}"), cell)]);
        }
    }
    groups
}

/// The characteristic impedance, the delay and the loss of a transmission line.
fn line_columns(points: &[SweepPoint]) -> Vec<TextColumn> {
    let line_column = |heading: &str, cell: fn(&LineFigures) -> String| {
        column(points, heading, |point| {
            point.line.as_ref().map_or(DASH.into(), cell)
        })
    };
    vec![
        line_column("Z0", |line| ohms(line.impedance_ohm)),
        line_column("delay", |line| seconds(line.delay_s)),
        line_column("loss", |line| format!("{:.3} dB", line.loss_db)),
    ]
}

/// The L or C, the R and the Q of the port whose index is `port`.
///
/// A port is shown as a capacitor if its terminals are on different nets and it is capacitive at
/// the first frequency. Where it has become inductive, its cell gives the inductance.
fn port_columns(report: &SweepReport, port: usize) -> Vec<TextColumn> {
    let points = &report.points;
    // The other ports are shorted exactly if this one's terminals are on different nets.
    let is_capacitor =
        points[0].ports[port].capacitance_f.is_some() && report.ports[port].others_shorted;
    let symbol = if is_capacitor { "C" } else { "L" };
    let number = if report.ports.len() > 1 {
        (port + 1).to_string()
    } else {
        String::new()
    };

    let reactive = |point: &SweepPoint| match point.ports[port].capacitance_f {
        Some(capacitance) if is_capacitor => farads(capacitance),
        _ => henries(point.ports[port].inductance_h),
    };
    let resistance = |point: &SweepPoint| ohms(point.ports[port].resistance_ohm);
    let quality = |point: &SweepPoint| {
        let q = point.ports[port].q;
        // The report's Q is negative for a capacitor. Unlike `-q`, this never prints "-0.00" for 0.
        quality_factor(if is_capacitor { 0.0 - q } else { q })
    };
    vec![
        column(points, &format!("{symbol}{number}"), reactive),
        column(points, &format!("R{number}"), resistance),
        column(points, &format!("Q{number}"), quality),
    ]
}

/// Lays out `groups` in as many tables as they need, each of which starts with the frequency. Each
/// group must be narrower than `MAX_COLUMNS`, or it would fit no table.
fn frequency_tables(points: &[SweepPoint], groups: Vec<Vec<TextColumn>>) -> String {
    let mut text = String::new();
    let mut groups = groups.into_iter().peekable();
    while groups.peek().is_some() {
        let mut columns = vec![column(points, "frequency", |point| {
            hertz(point.frequency_hz)
        })];
        while let Some(group) = groups.next_if(|group| columns.len() + group.len() <= MAX_COLUMNS) {
            columns.extend(group);
        }

        let rows: Vec<Vec<String>> = (0..columns[0].len())
            .map(|row| columns.iter().map(|column| column[row].clone()).collect())
            .collect();
        text += &aligned(&rows);
    }
    text
}

/// A coil's row in the table of coils. A peak of Q or a resonance that the sweep did not reach is
/// shown as above `highest_frequency`, which is in Hz.
fn coil_row(coil: &Coil, highest_frequency: f64) -> [String; 5] {
    let frequency_or_above = |frequency: Option<f64>| match frequency {
        Some(frequency) => hertz(frequency),
        None => format!("> {}", hertz(highest_frequency)),
    };
    let ports: Vec<String> = coil.ports.iter().map(usize::to_string).collect();
    let drive = if coil.drive == Drive::Differential {
        "differential"
    } else {
        "single-ended"
    };
    [
        format!("{} {drive}", ports.join("-")),
        henries(coil.inductance_h),
        or_dash(coil.peak_q, quality_factor),
        frequency_or_above(coil.peak_q_hz),
        frequency_or_above(coil.self_resonance_hz),
    ]
}
