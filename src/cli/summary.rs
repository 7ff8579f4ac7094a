//! The few lines about an extraction that go to the terminal.

use std::fmt::Write;

use rlck::Model;
use rlck::report::Report;

use super::quantity::show;

const MOST_ROWS: usize = 8;

/// Text from a layout must not move the cursor or break a line.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn first_few<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = if names.len() > MOST_ROWS { " ..." } else { "" };
    names.take(MOST_ROWS).map(|name| printable(name)).collect::<Vec<_>>().join(" ") + more
}

/// A table whose first column is set left and the others right, cut short after a few rows.
fn table<const N: usize>(heading: [&str; N], rows: impl ExactSizeIterator<Item = [String; N]>) -> String {
    let total = rows.len();
    let rows: Vec<[String; N]> = [heading.map(String::from)].into_iter().chain(rows.take(MOST_ROWS)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; N]| {
        (1..N).fold(format!("  {:<1$}", row[0], width(0)), |line, column| {
            format!("{line}  {:>1$}", row[column], width(column))
        }) + "\n"
    };
    match total {
        0 => String::new(),
        1..=MOST_ROWS => rows.iter().map(line).collect(),
        _ => {
            rows.iter().map(line).collect::<String>()
                + &format!("  and {} more, which --report lists\n", total - MOST_ROWS)
        }
    }
}

pub fn summary(report: &Report) -> String {
    let counts = &report.counts;
    let (cell, stack, frequency) = (printable(&report.cell), printable(&report.stack), show(report.frequency_hz, "Hz"));
    let mut text = format!(
        "{cell} on {stack}, up to {frequency}: {}, {}\n",
        count(report.nets.len(), "net"),
        count(report.terminals.len(), "terminal")
    );
    let _ = writeln!(text, "  pins  {}", first_few(report.terminals.iter().map(|terminal| &terminal.spice_name)));
    let _ = writeln!(
        text,
        "  deck  {} R, {} L, {} K, {} C",
        counts.resistors, counts.inductors, counts.couplings, counts.capacitors
    );
    if let Some(window) = report.window_um {
        let _ = writeln!(text, "  inductors are coupled within a window of {window} µm");
    }
    if counts.negligible_inductors > 0 {
        let _ = writeln!(
            text,
            "  {} branches have no inductor: their reactance is under a tenth of their resistance",
            counts.negligible_inductors
        );
    }
    let joined: Vec<&String> =
        report.terminals.iter().filter(|terminal| terminal.places.len() > 1).map(|terminal| &terminal.name).collect();
    if !joined.is_empty() {
        let _ = writeln!(
            text,
            "  in several places each, joined ideally outside the layout: {}",
            first_few(joined.into_iter())
        );
    }

    let paths = report.paths.iter().map(|path| {
        let inductance = path.inductance_h.map_or("-".into(), |henry| show(henry, "H"));
        [printable(&format!("{} to {}", path.from, path.to)), show(path.resistance_ohm, "Ω"), inductance]
    });
    text += &table(["path", "R at DC", "L at DC"], paths);
    if report.model != Model::Rl {
        let mut nets: Vec<_> = report.nets.iter().collect();
        let total = |net: &rlck::report::Net| net.ground_capacitance_f + net.coupling_capacitance_f;
        nets.sort_by(|a, b| total(b).total_cmp(&total(a)));
        let rows = nets.iter().map(|net| {
            [
                printable(&net.name),
                show(net.resistance_ohm, "Ω"),
                show(net.ground_capacitance_f, "F"),
                show(net.coupling_capacitance_f, "F"),
            ]
        });
        text += &table(["net", "sum of R", "C to ground", "C to others"], rows);
    }
    text
}

pub fn warnings(report: &Report) -> String {
    let line = |warning: &rlck::Warning| {
        let place = warning.place.map_or(String::new(), |[x, y]| format!(" at ({x:.3}, {y:.3})"));
        format!("warning[{}]{place}: {}\n", warning.code, printable(&warning.message))
    };
    report.warnings.iter().map(line).collect()
}
