//! `rlck spiral`.

use serde_json::Value;

use crate::run::{Job, UNIFORM, assert_close, assert_mentions, number, python, rlck};

/// The job has the spiral as its layout.
fn draw(tech: &str, options: &str) -> (Job, Result<Value, String>) {
    let job = Job::of_bytes(b"earlier", tech);
    let fixed = [
        "spiral",
        "--tech",
        tech,
        "-o",
        "in.gds",
        "--report",
        "spiral.json",
    ];
    let output = rlck(
        job.folder.path(),
        &fixed
            .into_iter()
            .chain(options.split(' '))
            .collect::<Vec<_>>(),
    );
    let report = if output.status.success() {
        Ok(serde_json::from_str(&job.read("spiral.json")).unwrap())
    } else {
        Err(String::from_utf8(output.stderr).unwrap())
    };
    (job, report)
}

#[test]
fn each_shape_has_the_inductance_of_its_current_sheet() {
    // Mohan, Hershenson, Boyd and Lee, "Simple Accurate Expressions for Planar Spiral Inductances".
    for (shape, [c1, c2, c3, c4]) in [
        ("square", [1.27, 2.07, 0.18, 0.13]),
        ("octagon", [1.07, 2.29, 0.0, 0.19]),
        ("round", [1.0, 2.46, 0.0, 0.2]),
    ] {
        let (job, report) = draw(
            "ihp-sg13g2",
            &format!("--shape {shape} --turns 5 --width 8um --space 3um --size 400um --lead 1um"),
        );
        let (mean, fill): (f64, f64) = (400.0 - 52.0, 52.0 / 348.0);
        let sheet = std::f64::consts::TAU
            * 1e-13
            * 25.0
            * mean
            * c1
            * ((c2 / fill).ln() + c3 * fill + c4 * fill * fill);
        let swept = job.report("sweep", "--model rl --port P1:P2 --freq 1MHz");
        assert_close(
            number(&swept["points"][0]["ports"][0], "inductance_h"),
            number(&report.unwrap(), "inductance_h"),
            1e-6,
        );
        assert_close(
            number(&swept["points"][0]["ports"][0], "inductance_h"),
            sheet,
            0.06,
        );
        assert_eq!(swept["warnings"], serde_json::json!([]));
        assert_eq!(
            std::fs::read(job.folder.path().join("in.gds")).unwrap()[10..16],
            [0, 70, 0, 1, 0, 1],
            "the date is fixed"
        );
    }
}

#[test]
fn klayout_finds_the_widths_spaces_and_cuts_of_the_stack() {
    const CHECK: &str = "import sys, klayout.db as db
layout = db.Layout()
layout.read('in.gds')
top, cut, under = (db.Region(layout.top_cell().shapes(layout.layer(*map(int, own.split('/'))))).merged() for own in sys.argv[1:4])
width, space, side, size = (round(1000 * float(own)) for own in sys.argv[4:])
assert (top.count(), under.count()) == (1, 1) and not cut.is_empty()
assert top.width_check(width, ignore_angle=60).is_empty() and top.space_check(space, ignore_angle=60).is_empty()
assert (cut - (top & under)).is_empty() and all(own.bbox().width() == own.bbox().height() == side for own in cut.each())
assert all(own.grid_check(5, 5).is_empty() for own in (top, cut, under))
assert 0.93 * size < top.bbox().height() <= size";
    let stacks = [
        ("ihp-sg13g2", "134/0 133/0 126/0 2 2 0.9", 2.0),
        ("sky130A", "72/20 71/44 71/20 1.6 1.6 0.8", 1.6),
        ("gf180mcuD", "81/0 41/0 46/0 0.44 0.46 0.26", 0.46),
    ];
    for (tech, rules, least) in stacks {
        for (shape, turns, width) in [
            ("square", 1.0, least),
            ("octagon", 3.0, least),
            ("round", 2.5, least),
            ("octagon", 1.5, 11.11),
            ("round", 3.0, 9.0),
        ] {
            let (job, report) = draw(
                tech,
                &format!(
                    "--shape {shape} --turns {turns} --width {width}um --space {least}um --size 123.45um"
                ),
            );
            let size = number(&report.unwrap(), "size_um").to_string();
            let output = python()
                .current_dir(job.folder.path())
                .args(["-c", CHECK])
                .args(rules.split(' '))
                .arg(size)
                .output()
                .unwrap();
            assert!(
                output.status.success(),
                "{tech} {shape} {turns}: {}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
    }
}

#[test]
fn the_search_meets_its_target_and_beats_other_spirals() {
    let wanted = "--shape square --target 2nH --freq 5GHz --size 250um --single-ended";
    let (job, best) = draw("sky130A", wanted);
    let (best, swept) = (
        best.unwrap(),
        job.report("sweep", "--port P1 --ground P2 --freq 5GHz"),
    );
    assert_close(
        number(&swept["points"][0]["ports"][0], "inductance_h"),
        2e-9,
        0.005,
    );
    assert_close(
        number(&swept["points"][0]["ports"][0], "q"),
        number(&best, "q"),
        1e-3,
    );
    assert!(number(&best, "size_um") <= 250.0);
    for (turns, width) in [(2.5, 4), (4.0, 9), (3.0, 12)] {
        let other = draw(
            "sky130A",
            &format!("{wanted} --turns {turns} --width {width}um"),
        )
        .1
        .unwrap();
        assert_close(number(&other, "inductance_h"), 2e-9, 0.005);
        assert!(
            number(&other, "q") < 1.01 * number(&best, "q"),
            "{other} beats {best}"
        );
    }
}

#[test]
fn a_spiral_that_cannot_be_is_refused() {
    let beyond = draw(
        "sky130A",
        "--shape square --turns 8 --width 5um --size 300um --freq 8GHz",
    )
    .1
    .unwrap();
    assert_eq!(beyond["warnings"][0]["code"], "beyond-resonance");
    let faults = [
        (
            "ihp-sg13g2",
            "--turns 9 --width 10um --size 200um",
            "too small a hole",
        ),
        (
            "ihp-sg13g2",
            "--turns 2.3 --width 10um --size 200um",
            "multiple of 0.5",
        ),
        (
            "ihp-sg13g2",
            "--turns 2 --width 1um --size 200um",
            "at least 2 µm",
        ),
        (
            "ihp-sg13g2",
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
        let (job, report) = draw(tech, options);
        assert_mentions(&report.unwrap_err(), &[cause]);
        assert_eq!(job.read("in.gds"), "earlier");
    }
}

/// Far below its resonance capacitance changes little, but it cuts the wire into sections, some of them at a bend.
#[test]
fn the_sections_of_a_coil_leave_its_eddy_loss_as_it_is() {
    let (job, _) = draw(UNIFORM, "--turns 3 --width 10um --size 200um");
    let [alone, whole] = ["rl", "rlc"].map(|model| {
        let report = job.report(
            "sweep",
            &format!("--port P1:P2 --freq 1MHz,500MHz,20GHz --model {model}"),
        );
        [
            (0, "resistance_ohm"),
            (1, "resistance_ohm"),
            (1, "inductance_h"),
        ]
        .map(|(k, field)| number(&report["points"][k]["ports"][0], field))
    });
    // A capacitor across a coil raises R by twice the share that it raises L by.
    assert_close(
        whole[1] * (alone[2] / whole[2]).powi(2) - whole[0],
        alone[1] - alone[0],
        0.015,
    );
}
