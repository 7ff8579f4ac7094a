//! `rlck spiral`, which draws a coil of given dimensions or searches for one with a given
//! inductance.

use std::f64::consts::TAU;
use std::process::Output;

use serde_json::{Value, json};

use crate::run::{
    IHP, Job, UNIFORM, assert_close, assert_mentions, assert_success, number, stderr,
};

/// Runs `rlck spiral` so that it replaces the layout of a new job, which holds the word "earlier"
/// before.
fn try_to_draw(tech: &str, options: &str) -> (Job, Output) {
    let job = Job::of_bytes(b"earlier", tech);
    let output = job.rlck(
        &[
            "spiral",
            "--tech",
            tech,
            "-o",
            "in.gds",
            "--report",
            "spiral.json",
        ],
        options,
    );
    (job, output)
}

/// Runs `rlck spiral`, which must succeed. Returns a job with the spiral as its layout, and the
/// report.
#[track_caller]
fn draw(tech: &str, options: &str) -> (Job, Value) {
    let (job, output) = try_to_draw(tech, options);
    assert_success(&output);
    let report = job.read_json("spiral.json");
    (job, report)
}

/// The reference is the current-sheet formula of Mohan, Hershenson, Boyd and Lee, "Simple Accurate
/// Expressions for Planar Spiral Inductances".
#[test]
fn each_shape_has_the_inductance_of_its_current_sheet() {
    let coefficients = [
        ("square", [1.27, 2.07, 0.18, 0.13]),
        ("octagon", [1.07, 2.29, 0.0, 0.19]),
        ("round", [1.0, 2.46, 0.0, 0.2]),
    ];
    // Five turns of 8 µm with spaces of 3 µm make a band that is 52 µm wide.
    let turns_squared = 25.0;
    let mean_diameter = 400.0 - 52.0;
    let fill: f64 = 52.0 / mean_diameter;
    let half_mu0 = TAU * 1e-13;
    for (shape, [c1, c2, c3, c4]) in coefficients {
        let options =
            format!("--shape {shape} --turns 5 --width 8um --space 3um --size 400um --lead 1um");
        let (job, report) = draw(IHP, &options);
        let swept = job.report("sweep", "--model rl --port P1:P2 --freq 1MHz");
        let inductance = number(&swept["points"][0]["ports"][0], "inductance_h");
        assert_close(inductance, number(&report, "inductance_h"), 1e-6);
        assert_eq!(swept["warnings"], json!([]));

        let shape_factor = c1 * ((c2 / fill).ln() + c3 * fill + c4 * fill * fill);
        assert_close(
            inductance,
            half_mu0 * turns_squared * mean_diameter * shape_factor,
            0.06,
        );

        let gds = std::fs::read(job.path("in.gds")).unwrap();
        assert_eq!(gds[10..16], [0, 70, 0, 1, 0, 1], "the date is fixed");
    }
}

#[test]
fn klayout_finds_the_widths_spaces_and_cuts_of_the_stack() {
    const CHECK: &str = "
import sys, klayout.db as db
layout = db.Layout()
layout.read('in.gds')
def region(name):
    layer = layout.layer(*map(int, name.split('/')))
    return db.Region(layout.top_cell().shapes(layer)).merged()
top, cuts, under = map(region, sys.argv[1:4])
width, space, side, size = (round(1000 * float(microns)) for microns in sys.argv[4:])
assert top.count() == 1 and under.count() == 1 and not cuts.is_empty()
assert top.width_check(width, ignore_angle=60).is_empty()
assert top.space_check(space, ignore_angle=60).is_empty()
assert (cuts - (top & under)).is_empty()
assert all(cut.bbox().width() == cut.bbox().height() == side for cut in cuts.each())
assert all(shapes.grid_check(5, 5).is_empty() for shapes in (top, cuts, under))
assert 0.93 * size < top.bbox().height() <= size";
    // The rules are the layers of the coil, its cuts and its underpass, the least width and space,
    // and a cut's side.
    let stacks = [
        (IHP, "134/0 133/0 126/0 2 2 0.9", 2.0),
        ("sky130A", "72/20 71/44 71/20 1.6 1.6 0.8", 1.6),
        ("gf180mcuD", "81/0 41/0 46/0 0.44 0.46 0.26", 0.46),
    ];
    for (tech, rules, space) in stacks {
        for (shape, turns, width) in [
            ("square", 1.0, space),
            ("octagon", 3.0, space),
            ("round", 2.5, space),
            ("octagon", 1.5, 11.11),
            ("round", 3.0, 9.0),
        ] {
            let options = format!(
                "--shape {shape} --turns {turns} --width {width}um --space {space}um \
                 --size 123.45um"
            );
            let (job, report) = draw(tech, &options);
            let size = number(&report, "size_um").to_string();
            let mut arguments = vec!["-c", CHECK];
            arguments.extend(rules.split(' '));
            arguments.push(&size);
            let output = job.python(&arguments);
            assert!(
                output.status.success(),
                "{tech} {shape} {turns}: {}",
                stderr(&output)
            );
        }
    }
}

#[test]
fn the_search_meets_its_target_and_beats_other_spirals() {
    let target = "--shape square --target 2nH --freq 5GHz --size 250um --single-ended";
    let (job, best) = draw("sky130A", target);
    let swept = job.report("sweep", "--port P1 --ground P2 --freq 5GHz");
    let port = &swept["points"][0]["ports"][0];
    assert_close(number(port, "inductance_h"), 2e-9, 0.005);
    assert_close(number(port, "q"), number(&best, "q"), 1e-3);
    assert!(number(&best, "size_um") <= 250.0);

    for (turns, width) in [(2.5, 4), (4.0, 9), (3.0, 12)] {
        let (_, other) = draw(
            "sky130A",
            &format!("{target} --turns {turns} --width {width}um"),
        );
        assert_close(number(&other, "inductance_h"), 2e-9, 0.005);
        assert!(
            number(&other, "q") < 1.01 * number(&best, "q"),
            "{other} beats {best}"
        );
    }
}

#[test]
fn a_spiral_that_cannot_be_is_refused() {
    let (_, too_large) = draw(
        "sky130A",
        "--shape square --turns 8 --width 5um --size 300um --freq 8GHz",
    );
    assert_eq!(too_large["warnings"][0]["code"], "beyond-resonance");

    let faults = [
        (
            IHP,
            "--turns 9 --width 10um --size 200um",
            "too small a hole",
        ),
        (
            IHP,
            "--turns 2.3 --width 10um --size 200um",
            "multiple of 0.5",
        ),
        (IHP, "--turns 2 --width 1um --size 200um", "at least 2 µm"),
        (
            IHP,
            "--turns 2 --width 5um --space 1um --size 200um",
            "space must be at least 2",
        ),
        (
            UNIFORM,
            "--turns 2 --width 5um --size 200um --layer m1",
            "has m2, m3",
        ),
        (
            "sky130A",
            "--target 900nH --freq 1GHz --size 100um",
            "no spiral of up to 100 µm",
        ),
    ];
    for (tech, options, cause) in faults {
        let (job, output) = try_to_draw(tech, options);
        assert!(!output.status.success(), "{options}");
        assert_mentions(&stderr(&output), &[cause]);
        assert_eq!(job.read("in.gds"), "earlier");
    }
}

/// Far below a coil's resonance its capacitance changes little, but cuts the wire into sections,
/// some of them at a bend.
#[test]
fn the_sections_of_a_coil_leave_its_eddy_loss_as_it_is() {
    let (job, _) = draw(UNIFORM, "--turns 3 --width 10um --size 200um");
    let rl = job.report("sweep", "--port P1:P2 --freq 1MHz,500MHz,20GHz --model rl");
    let rlc = job.report("sweep", "--port P1:P2 --freq 1MHz,500MHz,20GHz --model rlc");
    let at_1_mhz = |report: &Value, field: &str| number(&report["points"][0]["ports"][0], field);
    let at_500_mhz = |report: &Value, field: &str| number(&report["points"][1]["ports"][0], field);

    // A capacitor across a coil raises R by the square of the factor that it raises L by.
    let rise_in_l = at_500_mhz(&rlc, "inductance_h") / at_500_mhz(&rl, "inductance_h");
    let series_resistance = at_500_mhz(&rlc, "resistance_ohm") / rise_in_l.powi(2);
    let loss_in_sections = series_resistance - at_1_mhz(&rlc, "resistance_ohm");
    let loss_in_one_piece = at_500_mhz(&rl, "resistance_ohm") - at_1_mhz(&rl, "resistance_ohm");
    assert_close(loss_in_sections, loss_in_one_piece, 0.015);
}
