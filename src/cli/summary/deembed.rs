//! The summaries of a measurement, of a sweep beside one, and of a spiral.

use std::fmt::Write;

use rlck::quantity::show;
use rlck::report::{CoilCurve, Comparison, DeembedReport, SpiralReport, View};

use super::{MAX_ROWS, aligned, count, or_dash, printable, sampled, table};

fn q(value: f64) -> String {
    format!("{value:.2}")
}

fn hertz(value: f64) -> String {
    show(value, "Hz")
}

fn henry(value: f64) -> String {
    show(value, "H")
}

fn change(value: f64, reference: f64) -> String {
    format!("{:+.1}%", 100.0 * (value / reference - 1.0))
}

pub fn deembedded(report: &DeembedReport) -> String {
    let points = &report.coils[0].points;
    let mut text = format!(
        "{}: {}, {}\n",
        printable(&report.file),
        count(report.ports, "port"),
        count(points.len(), "point")
    );
    if let Some(leads) = &report.leads {
        let resistance = leads
            .resistance_ohm
            .map_or(String::new(), |ohm| format!(" and {}", show(ohm, "Ω")));
        let coupling = leads.coupling_h.map_or(String::new(), |own| {
            format!(", and {} of coupling to the coil", henry(own))
        });
        let _ = writeln!(
            text,
            "  less leads of {}{resistance}{coupling}",
            henry(leads.inductance_h)
        );
        text.extend(
            leads
                .predicted_h
                .map(|own| format!("  the coil of the layout has {}\n", henry(own))),
        );
    }
    let rows = sampled(points.len());
    let is_beyond = |k: usize| {
        report
            .lumped_limit_hz
            .is_some_and(|limit| points[k].frequency_hz > limit)
    };
    let frequency = |k: usize| hertz(points[k].frequency_hz) + if is_beyond(k) { " *" } else { "" };
    for views in report
        .coils
        .chunk_by(|a, b| a.ports == b.ports)
        .take(MAX_ROWS)
    {
        let heading = views
            .iter()
            .flat_map(|own| [format!("{}: L", own.name()), "R".into(), "Q".into()]);
        let row = |k: usize| {
            let figures = views.iter().map(|own| own.points[k]).flat_map(|own| {
                [
                    henry(own.inductance_h),
                    show(own.resistance_ohm, "Ω"),
                    q(own.q),
                ]
            });
            [frequency(k)].into_iter().chain(figures).collect()
        };
        text += &aligned(
            &[["frequency".into()].into_iter().chain(heading).collect()]
                .into_iter()
                .chain(rows.clone().map(row))
                .collect::<Vec<_>>(),
        );
    }
    for pair in report.couplings.iter().take(MAX_ROWS) {
        let row = |k: usize| {
            vec![
                frequency(k),
                henry(pair.points[k].inductance_h),
                or_dash(pair.points[k].k, |k| format!("{k:.4}")),
            ]
        };
        text += &aligned(
            &[vec![
                "frequency".into(),
                format!("{}: M", pair.name()),
                "k".into(),
            ]]
            .into_iter()
            .chain(rows.clone().map(row))
            .collect::<Vec<_>>(),
        );
    }
    let _ = match (report.lumped_limit_hz, report.length_um) {
        (Some(limit), Some(length)) => {
            writeln!(
                text,
                "  * no lumped value: {} of wire is λ/10 at {}",
                show(1e-6 * length, "m"),
                hertz(limit)
            )
        }
        (Some(limit), None) => {
            writeln!(
                text,
                "  * no lumped value: by its resonance the coil is λ/10 at {}",
                hertz(limit)
            )
        }
        (None, _) => writeln!(
            text,
            "  --length or --layout gives the λ/10 limit of a lumped value"
        ),
    };
    let row = |own: &CoilCurve| {
        [
            own.name(),
            henry(own.inductance_h),
            or_dash(own.peak_q, q),
            or_dash(own.peak_q_hz, hertz),
            or_dash(own.self_resonance_hz, hertz),
        ]
    };
    text + &table(
        [
            "coil",
            "L at low frequency",
            "peak Q",
            "at",
            "self-resonance",
        ],
        report.coils.iter().map(row),
    )
}

pub fn comparison(own: &Comparison) -> String {
    let mut text = format!(
        "beside {}: S differs by at most {:.4}, at {}\n",
        printable(&own.file),
        own.worst_s_difference,
        hertz(own.worst_s_difference_hz)
    );
    let pairs = own.measured.iter().zip(&own.computed).filter(|pair| {
        matches!(
            pair.0.view,
            View::Differential | View::SingleEnded | View::Open
        )
    });
    for (measured, computed) in pairs.take(MAX_ROWS) {
        let three = |a: Option<f64>, b: Option<f64>, show: &dyn Fn(f64) -> String| {
            [
                or_dash(a, show),
                or_dash(b, show),
                a.zip(b)
                    .filter(|(a, b)| a * b > 0.0)
                    .map_or("-".into(), |(a, b)| change(b, a)),
            ]
        };
        let row = |k: usize| {
            let (a, b) = (measured.points[k], computed.points[k]);
            let inductance = three(Some(a.inductance_h), Some(b.inductance_h), &henry);
            let resistance = three(Some(a.resistance_ohm), Some(b.resistance_ohm), &|ohm| {
                show(ohm, "Ω")
            });
            [
                &[hertz(a.frequency_hz)][..],
                &inductance,
                &resistance,
                &three(Some(a.q), Some(b.q), &q),
            ]
            .concat()
        };
        let name = if own.measured.len() > 1 {
            measured.name()
        } else {
            "frequency".into()
        };
        let heading = [
            &name,
            "measured L",
            "rlck",
            "",
            "measured R",
            "rlck",
            "",
            "measured Q",
            "rlck",
            "",
        ]
        .map(String::from)
        .to_vec();
        text += &aligned(
            &[heading]
                .into_iter()
                .chain(sampled(measured.points.len()).step_by(2).map(row))
                .collect::<Vec<_>>(),
        );
        let figures = [
            (
                "L at low frequency",
                three(
                    Some(measured.inductance_h),
                    Some(computed.inductance_h),
                    &henry,
                ),
            ),
            ("peak Q", three(measured.peak_q, computed.peak_q, &q)),
            (
                "self-resonance",
                three(
                    measured.self_resonance_hz,
                    computed.self_resonance_hz,
                    &hertz,
                ),
            ),
        ];
        text += &table(
            ["", "measured", "rlck", ""],
            figures
                .into_iter()
                .map(|(name, [a, b, c])| [name.into(), a, b, c]),
        );
    }
    text
}

pub fn spiral(own: &SpiralReport) -> String {
    let (cell, stack, layer, under) = (
        printable(&own.cell),
        printable(&own.stack),
        printable(&own.layer),
        printable(&own.underpass),
    );
    let best = if own.candidates > 0 {
        format!(", the best of {}", own.candidates)
    } else {
        String::new()
    };
    format!(
        "{cell} on {stack}: {} turns on {layer}{best}\n  size {} µm, width {} µm, space {} µm; P1 is on {layer} and P2 on {under}\n  \
         {} at {}: L {}, R {}, Q {}\n",
        own.turns,
        own.size_um,
        own.width_um,
        own.space_um,
        if own.single_ended {
            "single-ended"
        } else {
            "differential"
        },
        hertz(own.frequency_hz),
        henry(own.inductance_h),
        show(own.resistance_ohm, "Ω"),
        q(own.q)
    )
}
