//! The summary of a sweep.

use std::fmt::Write;

use rlck::quantity::show;
use rlck::report::{Coil, Drive, LineFigures, SweepPoint, SweepReport};

use super::{MAX_ROWS, aligned, count, printable, sampled, table};

const MAX_COLUMNS: usize = 10;

pub fn sweep(report: &SweepReport) -> String {
    let (cell, stack, points) = (
        printable(&report.cell),
        printable(&report.stack),
        &report.points,
    );
    let mut text = format!(
        "{cell} on {stack}: {}, {}\n",
        count(report.counts.filaments, "filament"),
        count(points.len(), "point")
    );
    for (port, k) in report.ports.iter().zip(1..) {
        let (plus, minus) = (
            printable(&port.plus),
            port.minus.as_deref().map_or("ground".into(), printable),
        );
        let _ = writeln!(
            text,
            "  port {k}  {plus} to {minus}{}",
            if port.others_shorted {
                ", seen with the others shorted"
            } else {
                ""
            }
        );
    }
    let shown = sampled(points.len()).len();
    let sample = || sampled(points.len()).map(|k| &points[k]);
    let number = |k: usize| {
        if report.ports.len() > 1 {
            (k + 1).to_string()
        } else {
            String::new()
        }
    };
    let mut groups: Vec<Vec<Vec<String>>> = Vec::new();
    let column = |heading: String, cell: &dyn Fn(&SweepPoint) -> String| {
        [heading]
            .into_iter()
            .chain(sample().map(cell))
            .collect::<Vec<_>>()
    };
    if points[points.len() - 1].line.is_some() {
        let of_line = |cell: fn(&LineFigures) -> String| {
            move |point: &SweepPoint| point.line.as_ref().map_or("-".into(), cell)
        };
        groups.push(vec![
            column("Z0".into(), &of_line(|line| show(line.impedance_ohm, "Ω"))),
            column("delay".into(), &of_line(|line| show(line.delay_s, "s"))),
            column(
                "loss".into(),
                &of_line(|line| format!("{:.3} dB", line.loss_db)),
            ),
        ]);
    }
    for k in 0..if groups.is_empty() {
        report.ports.len().min(MAX_ROWS)
    } else {
        0
    } {
        // What a port is at its lowest frequency decides how it is shown.
        let is_capacitor =
            points[0].ports[k].capacitance_f.is_some() && report.ports[k].others_shorted;
        let stored = |point: &SweepPoint| match point.ports[k].capacitance_f {
            Some(farad) if is_capacitor => show(farad, "F"),
            _ => show(point.ports[k].inductance_h, "H"),
        };
        let q = |point: &SweepPoint| {
            if is_capacitor {
                0.0 - point.ports[k].q
            } else {
                point.ports[k].q
            }
        };
        groups.push(vec![
            column(
                format!("{}{}", if is_capacitor { "C" } else { "L" }, number(k)),
                &stored,
            ),
            column(format!("R{}", number(k)), &|point| {
                show(point.ports[k].resistance_ohm, "Ω")
            }),
            column(format!("Q{}", number(k)), &|point| {
                format!("{:.2}", q(point))
            }),
        ]);
    }
    for (k, pair) in points[0]
        .couplings
        .iter()
        .enumerate()
        .filter(|pair| pair.1.ports[1] <= MAX_ROWS)
    {
        groups.push(vec![column(
            format!("k{}{}", pair.ports[0], pair.ports[1]),
            &|point| format!("{:.4}", point.couplings[k].k),
        )]);
    }
    let mut groups = groups.into_iter().peekable();
    while groups.peek().is_some() {
        let mut columns = vec![column("frequency".into(), &|point| {
            show(point.frequency_hz, "Hz")
        })];
        while let Some(group) = groups.next_if(|group| columns.len() + group.len() <= MAX_COLUMNS) {
            columns.extend(group);
        }
        text += &aligned(
            &(0..=shown)
                .map(|row| columns.iter().map(|column| column[row].clone()).collect())
                .collect::<Vec<_>>(),
        );
    }
    if shown < points.len() || report.ports.len() > MAX_ROWS {
        text += "  --report lists every point of every port\n";
    }
    let beyond = format!("> {}", show(points[points.len() - 1].frequency_hz, "Hz"));
    let coil = |coil: &Coil| {
        let ports: Vec<String> = coil.ports.iter().map(usize::to_string).collect();
        let [peak, resonance] = [coil.peak_q_hz, coil.self_resonance_hz]
            .map(|hertz| hertz.map_or(beyond.clone(), |hertz| show(hertz, "Hz")));
        let drive = if coil.drive == Drive::Differential {
            "differential"
        } else {
            "single-ended"
        };
        [
            format!("{} {drive}", ports.join("-")),
            show(coil.inductance_h, "H"),
            coil.peak_q.map_or("-".into(), |q| format!("{q:.2}")),
            peak,
            resonance,
        ]
    };
    text += &table(
        ["port", "L at DC", "peak Q", "at", "self-resonance"],
        report.coils.iter().map(coil),
    );
    text.extend(report.comparison.iter().map(super::coils::comparison));
    text
}
