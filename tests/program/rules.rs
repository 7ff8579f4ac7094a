//! The swept study, and its saved surface.

use serde_json::Value;

use crate::gds::{Cell, M1, M3};
use crate::run::{Job, assert_close, assert_mentions, number, rlck, testdata};
use crate::screen::net;

const TECH: &str = "kanamoto-100nm";

/// The study's own structure.
fn wires([width, pitch, ground_pitch, length]: [f64; 4]) -> Job {
    let wire = |top: Cell, layer, width, y: f64, names: [&str; 2]| {
        top.line(layer, width, &[(0.0, y), (length, y)], names)
    };
    let signals = [(0.0, ["A", "B"]), (-pitch, ["C", "D"]), (pitch, ["E", "F"])];
    let top = signals
        .into_iter()
        .fold(Cell::new("top"), |top, (y, names)| {
            wire(top, M3, width, y, names)
        });
    let count = (58.88 / ground_pitch).round() as i32;
    Job::new(
        &[&(-count..count).fold(top, |top, k| {
            wire(
                top,
                M1,
                0.23,
                (f64::from(k) + 0.5) * ground_pitch,
                ["VSS"; 2],
            )
        })],
        TECH,
    )
}

fn rules(job: &Job, options: &str) -> (Option<i32>, String) {
    let words: Vec<&str> = ["rules", "--tech", TECH]
        .into_iter()
        .chain(options.split(' '))
        .collect();
    let output = rlck(job.folder.path(), &words);
    (
        output.status.code(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn the_papers_study_gives_its_rule_and_a_surface_that_predicts_other_wires() {
    let job = wires([1.8, 6.9, 10.0, 1200.0]);
    let (status, text) = rules(
        &job,
        "--layer m3 --rise-time 102ps -o both.json -o cases.csv",
    );
    assert_eq!(status, Some(0), "{text}");
    assert_mentions(
        &text,
        &[
            "equal delays",
            "for the rise time",
            "(5 W) wide the RC error stays under 20%",
        ],
    );
    let saved: Value = serde_json::from_str(&job.read("both.json")).unwrap();
    let studies = saved["studies"].as_array().unwrap();
    let cases = || {
        studies
            .iter()
            .flat_map(|study| study["cases"].as_array().unwrap())
    };
    assert_eq!(job.read("cases.csv").lines().count(), 1 + cases().count());
    // The paper's finding, and its Table 1.
    assert!(
        cases()
            .filter(|case| number(case, "width_um") < 1.0)
            .all(|case| number(case, "delay_error").abs() < 0.2)
    );
    assert!(
        studies
            .iter()
            .all(|study| number(&study["geometry"], "adjusted_r2") > 0.95)
    );
    assert!(cases().all(|case| number(case, "resistance_ohm")
        > 0.154 * 0.23 * number(case, "length_um") / number(case, "width_um")));

    let simulated = job.report("screen", "--return VSS --rise-time 102ps --policy 1");
    let predicted = job.report("screen", "--return VSS --surface both.json");
    assert_eq!(net(&predicted, "A")["verdict"], "predicted");
    assert_close(
        number(net(&predicted, "A"), "delay_error"),
        number(net(&simulated, "A"), "delay_error_alongside"),
        0.2,
    );
}

/// The file is one that format 1 was released with.
#[test]
fn a_saved_surface_refuses_to_extrapolate() {
    let surface = format!(
        "--return VSS --nets A --surface {}",
        testdata("surface.json").display()
    );
    assert_eq!(
        net(
            &wires([1.5, 6.0, 10.0, 1200.0]).report("screen", &surface),
            "A"
        )["verdict"],
        "predicted"
    );
    let cases = [
        ([3.0, 6.0, 10.0, 1200.0], "width"),
        ([1.5, 6.0, 10.0, 3000.0], "length"),
        ([1.5, 6.0, 4.0, 1200.0], "ground pitch"),
        ([1.5, 30.0, 10.0, 1200.0], "neighbour"),
    ];
    for (geometry, word) in cases {
        let job = wires(geometry);
        let found = net(&job.report("screen", &surface), "A").clone();
        assert_eq!(
            (&found["verdict"], &found["delay_error"]),
            (&"outside-surface".into(), &Value::Null)
        );
        assert_mentions(found["reason"].as_str().unwrap(), &[word]);
        assert_eq!(
            job.run("screen", &format!("{surface} --fail-above 900%"))
                .status
                .code(),
            Some(3)
        );
    }
    let other = Job::new(
        &[&Cell::new("top").line(M3, 1.0, &[(0.0, 0.0), (9.0, 0.0)], ["A", "VSS"])],
        crate::run::UNIFORM,
    );
    assert_mentions(
        &other.fail_with("screen", "out.csv", &surface),
        &["fitted on stack kanamoto-100nm"],
    );
    other.write("bad.json", "{\"format\": 1}");
    assert_mentions(
        &other.fail_with("screen", "out.csv", "--surface bad.json"),
        &["bad.json", "no surface"],
    );
}

#[test]
fn a_sweep_that_cannot_be_made_is_refused() {
    let job = wires([1.0, 2.0, 10.0, 100.0]);
    let cases = [
        ("--layer m9", "it has m1, m2, m3"),
        ("--layer m3 --ground-layer m3", "another layer"),
        ("--layer m3 --widths 20um", "has 0"),
        ("--layer m3 --ground-pitches 0.2um", "no space"),
        ("--layer m3 --ground-pitches 1um,1mm", "at most 250 times"),
        ("--layer m3 --lengths 1m", "cannot be swept"),
    ];
    for (options, words) in cases {
        let (status, text) = rules(&job, options);
        assert_eq!(status, Some(1), "{text}");
        assert_mentions(&text, &[words]);
    }
}
