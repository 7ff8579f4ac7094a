//! `rlck rules`: its study over wire geometries, and the fitted surface that it saves for `rlck
//! screen`.

use std::process::Output;

use serde_json::Value;

use crate::gds::{Cell, M1, M3};
use crate::run::{
    Job, UNIFORM, all_output, assert_close, assert_mentions, list, number, string, testdata,
};
use crate::screen::net;

const TECH: &str = "kanamoto-100nm";

/// The structure that the study varies: three signal wires on m3 over a comb of grounds on m1.
/// Lengths are in µm.
#[derive(Clone, Copy)]
struct Structure {
    width: f64,
    pitch: f64,
    ground_pitch: f64,
    length: f64,
}

impl Structure {
    /// A job with the structure as its layout. The middle wire runs from A to B.
    fn job(self) -> Job {
        let mut top = Cell::new("top")
            .straight(M3, self.width, 0.0, self.length, ["A", "B"])
            .straight(M3, self.width, -self.pitch, self.length, ["C", "D"])
            .straight(M3, self.width, self.pitch, self.length, ["E", "F"]);
        let grounds_each_side = (58.88 / self.ground_pitch).round() as i32;
        for k in -grounds_each_side..grounds_each_side {
            let y = (f64::from(k) + 0.5) * self.ground_pitch;
            top = top.straight(M1, 0.23, y, self.length, ["VSS"; 2]);
        }
        Job::new(&[&top], TECH)
    }
}

fn rules(job: &Job, options: &str) -> Output {
    job.rlck(&["rules", "--tech", TECH], options)
}

#[test]
fn the_papers_study_gives_its_rule_and_a_surface_that_predicts_other_wires() {
    let job = Structure {
        width: 1.8,
        pitch: 6.9,
        ground_pitch: 10.0,
        length: 1200.0,
    }
    .job();
    let output = rules(
        &job,
        "--layer m3 --rise-time 102ps -o both.json -o cases.csv",
    );
    let printed = all_output(&output);
    assert_eq!(output.status.code(), Some(0), "{printed}");
    assert_mentions(
        &printed,
        &[
            "equal delays",
            "for the rise time",
            "(5 W) wide the RC error stays under 20%",
        ],
    );

    let saved = job.read_json("both.json");
    let mut case_count = 0;
    for study in list(&saved, "studies") {
        assert!(number(&study["geometry"], "adjusted_r2") > 0.95);
        for case in list(study, "cases") {
            case_count += 1;
            // Kanamoto et al. find that narrow wires need no inductance.
            let width = number(case, "width_um");
            if width < 1.0 {
                assert!(number(case, "delay_error").abs() < 0.2);
            }
            // Their Table 1 gives 0.154 Ω/µm at a width of 0.23 µm, and the return adds to that.
            let wire_ohms = 0.154 * 0.23 * number(case, "length_um") / width;
            assert!(number(case, "resistance_ohm") > wire_ohms);
        }
    }
    assert_eq!(job.read("cases.csv").lines().count(), 1 + case_count);

    let simulated = job.report("screen", "--return VSS --rise-time 102ps --policy 1");
    let predicted = job.report("screen", "--return VSS --surface both.json");
    assert_eq!(net(&predicted, "A")["verdict"], "predicted");
    assert_close(
        number(net(&predicted, "A"), "delay_error"),
        number(net(&simulated, "A"), "delay_error_alongside"),
        0.2,
    );
}

/// `testdata/surface.json` was written when format 1 was released, so this also checks that such
/// files still load.
#[test]
fn a_saved_surface_refuses_to_extrapolate() {
    let options = format!(
        "--return VSS --nets A --surface {}",
        testdata("surface.json").display()
    );
    let inside = Structure {
        width: 1.5,
        pitch: 6.0,
        ground_pitch: 10.0,
        length: 1200.0,
    };
    let report = inside.job().report("screen", &options);
    assert_eq!(net(&report, "A")["verdict"], "predicted");

    let outside = [
        (
            Structure {
                width: 3.0,
                ..inside
            },
            "width",
        ),
        (
            Structure {
                length: 3000.0,
                ..inside
            },
            "length",
        ),
        (
            Structure {
                ground_pitch: 4.0,
                ..inside
            },
            "ground pitch",
        ),
        (
            Structure {
                pitch: 30.0,
                ..inside
            },
            "neighbour",
        ),
    ];
    for (structure, reason) in outside {
        let job = structure.job();
        let report = job.report("screen", &options);
        let wire = net(&report, "A");
        assert_eq!(wire["verdict"], "outside-surface");
        assert_eq!(wire["delay_error"], Value::Null);
        assert_mentions(string(wire, "reason"), &[reason]);
        assert_eq!(
            job.status("screen", &format!("{options} --fail-above 900%")),
            Some(3)
        );
    }

    let wire = Cell::new("top").straight(M3, 1.0, 0.0, 9.0, ["A", "VSS"]);
    let other_stack = Job::new(&[&wire], UNIFORM);
    assert_mentions(
        &other_stack.fail_with("screen", "out.csv", &options),
        &["fitted on stack kanamoto-100nm"],
    );
    other_stack.write("bad.json", "{\"format\": 1}");
    assert_mentions(
        &other_stack.fail_with("screen", "out.csv", "--surface bad.json"),
        &["bad.json", "no surface"],
    );
}

#[test]
fn a_sweep_that_cannot_be_made_is_refused() {
    let job = Structure {
        width: 1.0,
        pitch: 2.0,
        ground_pitch: 10.0,
        length: 100.0,
    }
    .job();
    let faults = [
        ("--layer m9", "it has m1, m2, m3"),
        ("--layer m3 --ground-layer m3", "another layer"),
        ("--layer m3 --widths 20um", "has 0"),
        ("--layer m3 --ground-pitches 0.2um", "no space"),
        ("--layer m3 --ground-pitches 1um,1mm", "at most 250 times"),
        ("--layer m3 --lengths 1m", "cannot be swept"),
    ];
    for (options, cause) in faults {
        let output = rules(&job, options);
        let printed = all_output(&output);
        assert_eq!(output.status.code(), Some(1), "{printed}");
        assert_mentions(&printed, &[cause]);
    }
}
