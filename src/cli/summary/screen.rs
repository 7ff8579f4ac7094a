//! The table of a screen, and the rules and polynomials of a study.

use std::fmt::Write;

use rlck::Sizing;
use rlck::quantity::show;
use rlck::report::{Rule, Rules, ScreenedNet, Screening, Verdict};

use super::{aligned, count, or_dash, percent, printable};

pub fn screening(report: &Screening, rows: usize) -> String {
    use Verdict::*;
    let tally = |verdict: Verdict| {
        let number = report
            .nets
            .iter()
            .filter(|net| net.verdict == verdict)
            .count();
        (number > 0).then(|| format!("{number} {}", verdict.name()))
    };
    let tallies: Vec<String> = [
        Cleared,
        Simulated,
        Predicted,
        NoReturn,
        NoDriver,
        OutsideSurface,
    ]
    .into_iter()
    .filter_map(tally)
    .collect();
    let (cell, stack, rise) = (
        printable(&report.cell),
        printable(&report.stack),
        show(report.rise_time_s, "s"),
    );
    let mut text = format!(
        "{cell} on {stack}, rise time {rise}: {} ({})\n",
        count(report.nets.len(), "net"),
        tallies.join(", ")
    );
    let shown = &report.nets[..rows.min(report.nets.len())];
    let with = |value: Option<f64>, unit: &str| or_dash(value, |value| show(value, unit));
    let row = |net: &ScreenedNet| {
        vec![
            printable(&net.net),
            net.verdict.name().into(),
            or_dash(net.delay_error, |error| format!("{:+.1}%", 100.0 * error)),
            or_dash(net.ringing_error, |error| format!("{:+.1}%", 100.0 * error)),
            with(net.rc_delay_s, "s"),
            with(net.rlc_delay_s, "s"),
            or_dash(net.overshoot, percent),
            or_dash(net.inductive_crosstalk, percent),
            with(net.loop_inductance_h, "H"),
            with(net.z0_ohm, "Ω"),
            with(net.driver_ohm, "Ω"),
        ]
    };
    let heading = [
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
    let mut table: Vec<Vec<String>> = [heading.map(String::from).to_vec()]
        .into_iter()
        .chain(shown.iter().map(row))
        .collect();
    for column in (2..heading.len()).rev() {
        if table[1..].iter().all(|row| row[column] == "-") {
            table.iter_mut().for_each(|row| _ = row.remove(column));
        }
    }
    text += &aligned(&table);
    if shown.len() < report.nets.len() {
        let _ = writeln!(
            text,
            "  and {} more, which -o lists",
            report.nets.len() - shown.len()
        );
    }
    for (net, reason) in shown
        .iter()
        .filter_map(|net| Some((printable(&net.net), printable(net.reason.as_ref()?))))
    {
        let _ = writeln!(text, "  {net}: {reason}");
    }
    text
}

pub fn rules(report: &Rules) -> String {
    let [stack, layer, ground] =
        [&report.stack, &report.layer, &report.ground_layer].map(|name| printable(name));
    let (width, pitch, limit) = (
        report.min_width_um,
        report.min_pitch_um as f32,
        (100.0 * report.limit) as f32,
    );
    let mut text = format!(
        "{layer} on {stack}, over ground wires of {} µm on {ground}, rise time {}\n  \
         Errors are in percent. W counts {width} µm, P and Pg {pitch} µm, l 1 mm, and wL and R 1 Ω.\n",
        report.ground_width_um,
        show(report.rise_time_s, "s")
    );
    for study in &report.studies {
        let gates = match study.sizing {
            Sizing::Fixed(gate) => {
                format!(
                    "A driver of {} and a load of {}",
                    show(gate.resistance_ohm, "Ω"),
                    show(gate.load_f, "F")
                )
            }
            Sizing::EqualDelays(_) => "Gates sized for equal delays".into(),
            _ => "Gates sized for the rise time".into(),
        };
        let _ = write!(text, "\n{gates}: {}", count(study.cases.len(), "case"));
        let _ = writeln!(
            text,
            "{}",
            if study.left_out > 0 {
                format!(", and {} that no gate suits", study.left_out)
            } else {
                String::new()
            }
        );
        let surfaces = [
            ("geometry", &study.geometry),
            ("W and Pg", &study.width_and_ground_pitch),
            ("wL and R", &study.impedance),
        ];
        for (over, fit) in surfaces {
            let (r2, worst) = (fit.adjusted_r2, fit.worst_residual);
            let _ = writeln!(
                text,
                "  over {over}, adjusted R² {r2:.3}, worst miss {worst:.1}:\n    error = {fit}"
            );
        }
        let wide = |own: f64| format!("{own} µm ({} W)", (own / width * 100.0).round() / 100.0);
        for &Rule {
            ground_pitch_um,
            widest_um,
            too_wide_um,
            ..
        } in &study.rules
        {
            let rule = match (widest_um.map(wide), too_wide_um.map(wide)) {
                (Some(widest), Some(next)) => {
                    format!(
                        "up to {widest} wide the RC error stays under {limit}%, and at {next} it passes that"
                    )
                }
                (Some(widest), None) => {
                    format!(
                        "up to {widest} wide, the widest that was swept, the RC error stays under {limit}%"
                    )
                }
                (None, Some(next)) => format!("the RC error passes {limit}% even at {next}"),
                (None, None) => "no case was simulated".into(),
            };
            let _ = writeln!(text, "  ground pitch up to {ground_pitch_um} µm: {rule}");
        }
    }
    text
}
