//! The summary of `rlck extract`: what the deck (the SPICE subcircuit) holds, the R and L of the
//! paths between terminals, and the nets with the most capacitance.
//!
//! A *plate* is metal so wide that it is meshed as a grid. A *skin-effect ladder* is a chain of
//! resistors and inductors that makes a wire's R and L depend on frequency. K counts the couplings
//! between inductors.

use std::fmt::Write;

use rlck::Model;
use rlck::report::{Net, Report};

use super::table::short_table;
use super::text::{count, farads, first_few, henries, hertz, ohms, or_dash, printable};

/// The summary of an extraction. The table of nets is left out if the model has no capacitance.
pub fn extraction(report: &Report) -> String {
    let mut text = format!(
        "{} on {}, up to {}: {}, {}\n",
        printable(&report.cell),
        printable(&report.stack),
        hertz(report.frequency_hz),
        count(report.nets.len(), "net"),
        count(report.terminals.len(), "terminal")
    );
    text += &deck_contents(report);
    text += &inductance_notes(report);
    text += &joined_terminals_note(report);
    text += &path_table(report);
    if report.model != Model::Rl {
        text += &net_table(report);
    }
    text
}

/// Two lines: the deck's first few pins, and how many elements of each kind it has.
fn deck_contents(report: &Report) -> String {
    let pins = first_few(report.terminals.iter().map(|terminal| &terminal.spice_name));
    let mut text = format!("  pins  {pins}\n");

    let counts = &report.counts;
    let _ = write!(
        text,
        "  deck  {} R, {} L, {} K, {} C",
        counts.resistors, counts.inductors, counts.couplings, counts.capacitors
    );
    if counts.instances > 0 {
        let _ = write!(text, ", {}", count(counts.instances, "cell"));
    }
    if counts.devices > 0 {
        let _ = write!(text, ", {}", count(counts.devices, "device"));
    }
    text.push('\n');
    text
}

/// A line for each way in which the deck has less than all inductances: only on chosen nets, only
/// coupled within a window, or not where they are negligible.
fn inductance_notes(report: &Report) -> String {
    let mut text = String::new();
    if report.model == Model::Auto {
        let inductive: Vec<&String> = report
            .nets
            .iter()
            .filter(|net| net.inductors > 0)
            .map(|net| &net.name)
            .collect();
        let names = if inductive.is_empty() {
            "no net".into()
        } else {
            first_few(inductive.into_iter())
        };
        let _ = writeln!(text, "  inductance on {names}");
    }

    if let Some(window) = report.window_um {
        let _ = writeln!(
            text,
            "  inductors are coupled within a window of {window} µm"
        );
    }

    let negligible = report.counts.negligible_inductors;
    if negligible > 0 {
        let _ = writeln!(
            text,
            "  {negligible} branches have no inductor: their reactance is under a tenth of their \
             resistance"
        );
    }
    text
}

/// A line that names the terminals that lie in several places, or nothing if there are none.
fn joined_terminals_note(report: &Report) -> String {
    let joined: Vec<&String> = report
        .terminals
        .iter()
        .filter(|terminal| terminal.places.len() > 1)
        .map(|terminal| &terminal.name)
        .collect();
    if joined.is_empty() {
        return String::new();
    }
    let names = first_few(joined.into_iter());
    format!("  in several places each, joined ideally outside the layout: {names}\n")
}

/// The R and L of the paths between terminals. They are at the deck's frequency, or at DC if the
/// deck has skin-effect ladders. Without ladders, a note follows if a path with inductance is on a
/// net that has a plate.
fn path_table(report: &Report) -> String {
    let frequency = if report.skin {
        "DC".into()
    } else {
        hertz(report.frequency_hz)
    };
    let rows = report.paths.iter().map(|path| {
        [
            printable(&format!("{} to {}", path.from, path.to)),
            ohms(path.resistance_ohm),
            or_dash(path.inductance_h, henries),
        ]
    });
    let mut text = short_table(
        [
            "path",
            &format!("R at {frequency}"),
            &format!("L at {frequency}"),
        ],
        rows,
    );

    let has_inductive_plate = report
        .paths
        .iter()
        .any(|path| path.through_plate && path.inductance_h.is_some());
    if has_inductive_plate && !report.skin {
        text += "  in a plate these take the current to spread as at DC; the deck also follows how \
                 it gathers\n";
    }
    text
}

/// The resistance and the capacitances of the nets, by falling total capacitance.
fn net_table(report: &Report) -> String {
    let total_capacitance = |net: &Net| net.ground_capacitance_f + net.coupling_capacitance_f;
    let mut nets: Vec<&Net> = report.nets.iter().collect();
    nets.sort_by(|a, b| total_capacitance(b).total_cmp(&total_capacitance(a)));

    let rows = nets.iter().map(|net| {
        [
            printable(&net.name),
            ohms(net.resistance_ohm),
            farads(net.ground_capacitance_f),
            farads(net.coupling_capacitance_f),
        ]
    });
    short_table(["net", "sum of R", "C to ground", "C to others"], rows)
}
