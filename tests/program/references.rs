//! Decks against the field solutions in `testdata/reference/cases.json`, and the reading of that
//! file.

use serde_json::Value;

use crate::bench::{impedance, loop_inductance};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions, list, number, string, testdata};

/// The cases of one kind, of which there must be some.
pub fn cases(kind: &str) -> Vec<Value> {
    let mut cases = all_cases();
    cases.retain(|case| case["kind"] == kind);
    assert!(!cases.is_empty());
    cases
}

/// The case of this kind and name.
pub fn case(kind: &str, name: &str) -> Value {
    cases(kind)
        .into_iter()
        .find(|case| case["name"] == name)
        .unwrap()
}

fn all_cases() -> Vec<Value> {
    let bytes = std::fs::read(testdata("reference/cases.json")).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

/// A job with the layout and the stack of a case.
pub fn job(case: &Value) -> Job {
    let tech = testdata(case["tech"].as_str().unwrap_or("uniform.json"));
    Job::of_testdata(string(case, "layout"), tech.to_str().unwrap())
}

/// The two terminals of each port of an impedance case.
pub fn ports(case: &Value) -> Vec<[&str; 2]> {
    list(case, "ports")
        .iter()
        .map(|port| [0, 1].map(|end| port[end].as_str().unwrap()))
        .collect()
}

/// The nets of a capacitance case, in the order of its matrix.
pub fn nets(case: &Value) -> Vec<&str> {
    list(case, "nets")
        .iter()
        .map(|net| net.as_str().unwrap())
        .collect()
}

/// Asserts that each entry of a matrix is within a relative `tolerance` of the JSON matrix `want`.
///
/// A small entry is judged against `floor` times the geometric mean of the two diagonal entries in
/// its row and column. `case` gives its name to a failure.
#[track_caller]
pub fn assert_matrix(
    case: &Value,
    got: impl Fn(usize, usize) -> f64,
    want: &Value,
    floor: f64,
    tolerance: f64,
) {
    let name = string(case, "name");
    let size = want.as_array().unwrap().len();
    let entry = |i: usize, j: usize| want[i][j].as_f64().unwrap();
    for i in 0..size {
        for j in 0..size {
            let got = got(i, j);
            let want = entry(i, j);
            let diagonal = (entry(i, i) * entry(j, j)).sqrt();
            let error = (got - want) / want.abs().max(floor * diagonal);
            assert!(
                error.abs() <= tolerance,
                "{name} ({i}, {j}): {got:e} is off {want:e} by {error:.2e}"
            );
        }
    }
}

#[test]
fn every_case_names_its_source() {
    for case in all_cases() {
        let source = case["source"].as_str().unwrap_or_default();
        assert!(!source.trim().is_empty(), "{} has no source", case["name"]);
    }
}

#[test]
fn resistance_and_inductance_match_a_fine_grid() {
    for case in cases("impedance") {
        let z = impedance(&job(&case).extract(RL).deck, &ports(&case), 1e6);
        let want = &case["points"][0];
        let is_plane = string(&case, "name").starts_with("plane");
        let l_tolerance = if is_plane { 0.03 } else { 0.01 };
        assert_matrix(&case, |i, j| z[i][j].resistance, &want["r"], 1.0, 0.005);
        assert_matrix(
            &case,
            |i, j| z[i][j].inductance,
            &want["l"],
            0.1,
            l_tolerance,
        );
    }
}

#[test]
fn a_spiral_is_the_same_however_it_is_saved() {
    let plain = Job::of_testdata("square_spiral.gds", UNIFORM)
        .extract(RL)
        .between("P1", "P2");
    for case in cases("same") {
        let variant = job(&case).extract(RL).between("P1", "P2");
        assert_close(variant.resistance, plain.resistance, 0.002);
        assert_close(variant.inductance, plain.inductance, 0.003);
    }
}

#[test]
fn long_wires_have_the_capacitance_of_their_cross_section() {
    for case in cases("capacitance")
        .iter()
        .filter(|case| case["tech"] == "layered.json")
    {
        let maxwell = job(case).extract("--model rc").capacitance(&nets(case));
        assert_matrix(case, |i, j| maxwell[i][j], &case["c"], 0.1, 0.015);
    }
}

#[test]
fn a_window_thins_a_bus_and_keeps_its_loops() {
    let case = &cases("window")[0];
    let dense = job(case).extract(RL);
    let windowed = job(case).extract(&format!("{RL} --window 20um"));
    assert_eq!(dense.count("couplings"), 64 * 63 / 2);
    assert!(dense.report["window_um"].is_null());
    assert!(windowed.count("couplings") < dense.count("couplings") / 3);
    assert_mentions(&windowed.messages, &["window of 20 µm"]);

    for pair in list(case, "loops") {
        // Wire k runs from its near end Nk to its far end Fk.
        let near = [0, 1].map(|k| format!("N{}", pair["wires"][k]));
        let far = [0, 1].map(|k| format!("F{}", pair["wires"][k]));
        let wires = [0, 1].map(|k| [near[k].as_str(), far[k].as_str()]);
        let want = number(pair, "l");
        assert_close(loop_inductance(&dense.deck, wires), want, 1e-4);
        assert_close(loop_inductance(&windowed.deck, wires), want, 0.01);
    }
}
