//! The summary of `rlck rules`: how wide a layer's wires may be before they need inductance.
//!
//! A *study* simulates many wire geometries with one way of sizing their drivers and receivers. It
//! yields *response surfaces*, which are polynomials fitted to the delay error that leaving out
//! inductance causes, and a *rule* for each ground pitch: the widest wire whose error is allowed.
//!
//! The polynomials' variables are the width W, the pitch P, the ground pitch Pg and the length l,
//! or the loop's reactance wL and resistance R. A *gate* is a driver with its receiver, and a
//! *case* is one simulated geometry.

use std::fmt::Write;

use rlck::Sizing;
use rlck::report::{Rule, Rules, Study};

use super::text::{count, farads, ohms, printable, seconds};

/// The summary of all studies of one layer: the units of the polynomials' variables, and then each
/// study's response surfaces and rules.
pub fn rules(report: &Rules) -> String {
    let mut text = format!(
        "{} on {}, over ground wires of {} µm on {}, rise time {}\n",
        printable(&report.layer),
        printable(&report.stack),
        report.ground_width_um,
        printable(&report.ground_layer),
        seconds(report.rise_time_s)
    );
    // Single precision keeps rounding noise out of the printed pitch.
    let _ = writeln!(
        text,
        "  Errors are in percent. W counts {} µm, P and Pg {} µm, l 1 mm, and wL and R 1 Ω.",
        report.min_width_um, report.min_pitch_um as f32
    );

    for study in &report.studies {
        let _ = writeln!(text, "\n{}", study_heading(study));
        text += &response_surfaces(study);
        for rule in &study.rules {
            let pitch = rule.ground_pitch_um;
            let _ = writeln!(
                text,
                "  ground pitch up to {pitch} µm: {}",
                describe_rule(rule, report)
            );
        }
    }
    text
}

/// How a study sized its drivers and receivers, and how many cases it fitted and left out.
fn study_heading(study: &Study) -> String {
    let sizing = match study.sizing {
        Sizing::Fixed(gate) => format!(
            "A driver of {} and a load of {}",
            ohms(gate.resistance_ohm),
            farads(gate.load_f)
        ),
        Sizing::EqualDelays(_) => "Gates sized for equal delays".into(),
        // The enum is non-exhaustive. The only other policy is that for the rise time.
        _ => "Gates sized for the rise time".into(),
    };

    let mut heading = format!("{sizing}: {}", count(study.cases.len(), "case"));
    if study.left_out > 0 {
        let _ = write!(heading, ", and {} that no gate suits", study.left_out);
    }
    heading
}

/// Two lines for each of a study's three polynomials: how well it fits, and its terms.
fn response_surfaces(study: &Study) -> String {
    let surfaces = [
        ("geometry", &study.geometry),
        ("W and Pg", &study.width_and_ground_pitch),
        ("wL and R", &study.impedance),
    ];

    let mut text = String::new();
    for (variables, polynomial) in surfaces {
        let _ = writeln!(
            text,
            "  over {variables}, adjusted R² {:.3}, worst miss {:.1}:",
            polynomial.adjusted_r2, polynomial.worst_residual
        );
        let _ = writeln!(text, "    error = {polynomial}");
    }
    text
}

/// A rule in words. Each width is given in µm and in minimum widths, W.
fn describe_rule(rule: &Rule, report: &Rules) -> String {
    // Single precision keeps rounding noise out of the printed percentage.
    let limit = (100.0 * report.limit) as f32;
    let describe_width = |width_um: f64| {
        let in_min_widths = (width_um / report.min_width_um * 100.0).round() / 100.0;
        format!("{width_um} µm ({in_min_widths} W)")
    };
    let widest = rule.widest_um.map(describe_width);
    let too_wide = rule.too_wide_um.map(describe_width);

    match (widest, too_wide) {
        (Some(widest), Some(too_wide)) => format!(
            "up to {widest} wide the RC error stays under {limit}%, and at {too_wide} it passes \
             that"
        ),
        (Some(widest), None) => format!(
            "up to {widest} wide, the widest that was swept, the RC error stays under {limit}%"
        ),
        (None, Some(too_wide)) => format!("the RC error passes {limit}% even at {too_wide}"),
        (None, None) => "no case was simulated".into(),
    }
}
