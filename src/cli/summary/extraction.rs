//! The summary of an extraction.

use std::fmt::Write;

use rlck::Model;
use rlck::quantity::show;
use rlck::report::Report;

use super::{count, first_few, printable, table};

pub fn extraction(report: &Report) -> String {
    let counts = &report.counts;
    let (cell, stack, frequency) = (
        printable(&report.cell),
        printable(&report.stack),
        show(report.frequency_hz, "Hz"),
    );
    let mut text = format!(
        "{cell} on {stack}, up to {frequency}: {}, {}\n",
        count(report.nets.len(), "net"),
        count(report.terminals.len(), "terminal")
    );
    let _ = writeln!(
        text,
        "  pins  {}",
        first_few(report.terminals.iter().map(|terminal| &terminal.spice_name))
    );
    let _ = writeln!(
        text,
        "  deck  {} R, {} L, {} K, {} C{}",
        counts.resistors,
        counts.inductors,
        counts.couplings,
        counts.capacitors,
        [(counts.instances, "cell"), (counts.devices, "device")]
            .map(|(n, noun)| if n > 0 {
                format!(", {}", count(n, noun))
            } else {
                String::new()
            })
            .concat()
    );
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
    if counts.negligible_inductors > 0 {
        let _ = writeln!(
            text,
            "  {} branches have no inductor: their reactance is under a tenth of their resistance",
            counts.negligible_inductors
        );
    }
    let joined: Vec<&String> = report
        .terminals
        .iter()
        .filter(|terminal| terminal.places.len() > 1)
        .map(|terminal| &terminal.name)
        .collect();
    if !joined.is_empty() {
        let _ = writeln!(
            text,
            "  in several places each, joined ideally outside the layout: {}",
            first_few(joined.into_iter())
        );
    }

    let paths = report.paths.iter().map(|path| {
        let inductance = path
            .inductance_h
            .map_or("-".into(), |henry| show(henry, "H"));
        [
            printable(&format!("{} to {}", path.from, path.to)),
            show(path.resistance_ohm, "Ω"),
            inductance,
        ]
    });
    let at = if report.skin { "DC" } else { &frequency };
    text += &table(
        ["path", &format!("R at {at}"), &format!("L at {at}")],
        paths,
    );
    if !report.skin
        && report
            .paths
            .iter()
            .any(|path| path.through_plate && path.inductance_h.is_some())
    {
        text += "  in a plate these take the current to spread as at DC; the deck also follows how it gathers\n";
    }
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
