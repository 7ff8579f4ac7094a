//! Decks against the field solutions in `testdata/reference/cases.json`.

use serde_json::Value;

use crate::bench::impedance;
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions, testdata};

pub fn cases(kind: &str) -> Vec<Value> {
    let all: Vec<Value> =
        serde_json::from_slice(&std::fs::read(testdata("reference/cases.json")).unwrap()).unwrap();
    let cases: Vec<Value> = all
        .into_iter()
        .filter(|case| case["kind"] == kind)
        .collect();
    assert!(!cases.is_empty());
    cases
}

pub fn job(case: &Value) -> Job {
    let tech = testdata(case["tech"].as_str().unwrap_or("uniform.json"));
    Job::of_testdata(case["layout"].as_str().unwrap(), tech.to_str().unwrap())
}

pub fn ports(case: &Value) -> Vec<[&str; 2]> {
    case["ports"]
        .as_array()
        .unwrap()
        .iter()
        .map(|port| [0, 1].map(|k| port[k].as_str().unwrap()))
        .collect()
}

/// An entry that is under `floor` of its diagonal neighbours is judged against that much.
#[track_caller]
pub fn assert_matrix(
    name: &Value,
    got: impl Fn(usize, usize) -> f64,
    want: &Value,
    floor: f64,
    tolerance: f64,
) {
    let (n, want) = (want.as_array().unwrap().len(), |i: usize, j: usize| {
        want[i][j].as_f64().unwrap()
    });
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let error = (got(i, j) - want(i, j))
            / want(i, j)
                .abs()
                .max(floor * (want(i, i) * want(j, j)).sqrt());
        assert!(
            error.abs() <= tolerance,
            "{name} ({i}, {j}): {:e} is off {:e} by {error:.2e}",
            got(i, j),
            want(i, j)
        );
    }
}

#[test]
fn resistance_and_inductance_match_a_fine_grid() {
    for case in cases("impedance") {
        let z = impedance(&job(&case).extract(RL).deck, &ports(&case), 1e6);
        let plane = case["name"].as_str().unwrap().starts_with("plane");
        assert_matrix(
            &case["name"],
            |i, j| z[i][j].0,
            &case["points"][0]["r"],
            1.0,
            0.005,
        );
        assert_matrix(
            &case["name"],
            |i, j| z[i][j].1,
            &case["points"][0]["l"],
            0.1,
            if plane { 0.03 } else { 0.01 },
        );
    }
}

#[test]
fn a_spiral_is_the_same_however_it_is_saved() {
    let plain = Job::of_testdata("square_spiral.gds", UNIFORM)
        .extract(RL)
        .between("P1", "P2");
    for case in cases("same") {
        let (r, l) = job(&case).extract(RL).between("P1", "P2");
        assert_close(r, plain.0, 0.002);
        assert_close(l, plain.1, 0.003);
    }
}

#[test]
fn long_wires_have_the_capacitance_of_their_cross_section() {
    for case in cases("capacitance")
        .iter()
        .filter(|case| case["tech"] == "layered.json")
    {
        let pins: Vec<&str> = case["nets"]
            .as_array()
            .unwrap()
            .iter()
            .map(|net| net.as_str().unwrap())
            .collect();
        let c = job(case).extract("--model rc").capacitance(&pins);
        assert_matrix(&case["name"], |i, j| c[i][j], &case["c"], 0.1, 0.015);
    }
}

#[test]
fn a_window_thins_a_bus_and_keeps_its_loops() {
    let case = &cases("window")[0];
    let (dense, windowed) = (
        job(case).extract(RL),
        job(case).extract(&format!("{RL} --window 20um")),
    );
    assert_eq!(
        (
            dense.count("couplings"),
            dense.report["window_um"].is_null()
        ),
        (64 * 63 / 2, true)
    );
    assert!(windowed.count("couplings") < dense.count("couplings") / 3);
    assert_mentions(&windowed.messages, &["window of 20 µm"]);
    for pair in case["loops"].as_array().unwrap() {
        let names = [0, 1].map(|k| {
            [
                format!("N{}", pair["wires"][k]),
                format!("F{}", pair["wires"][k]),
            ]
        });
        for (extracted, tolerance) in [(&dense, 1e-4), (&windowed, 0.01)] {
            let z = impedance(
                &extracted.deck,
                &[0, 1].map(|k| [0, 1].map(|end| names[k][end].as_str())),
                1e6,
            );
            assert_close(
                z[0][0].1 + z[1][1].1 - 2.0 * z[0][1].1,
                pair["l"].as_f64().unwrap(),
                tolerance,
            );
        }
    }
}
