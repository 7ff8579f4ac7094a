//! The metal that people draw: via arrays, stacked turns, meshes and holes, against currents on a
//! fine grid.

use crate::bench::impedance;
use crate::gds::{Cell, Layer, M1, M2, M3};
use crate::references::{assert_matrix, case, cases, job, ports};
use crate::run::{IHP, Job, RL, UNIFORM, all_output, assert_close, assert_mentions, list, python};
use crate::sweeps::{inductance, options_of, resistance};

#[test]
fn decks_match_a_fine_grid() {
    for case in cases("drawn") {
        let z = impedance(&job(&case).extract(RL).deck, &ports(&case), 1e6);
        let want = &case["points"][0];
        assert_matrix(&case, |i, j| z[i][j].resistance, &want["r"], 1.0, 0.005);
        assert_matrix(&case, |i, j| z[i][j].inductance, &want["l"], 1.0, 0.007);
    }
}

#[test]
fn sweeps_match_a_fine_grid() {
    for case in cases("drawn") {
        let report = job(&case).sweep(&options_of(&case)).report;
        for (k, want) in list(&case, "points").iter().enumerate() {
            let got = &report["points"][k];
            // The first point is at 1 MHz, and any other has skin effect.
            let r_tolerance = if k == 0 { 0.006 } else { 0.02 };
            assert_matrix(
                &case,
                |i, j| resistance(got, i, j),
                &want["r"],
                1.0,
                r_tolerance,
            );
            assert_matrix(&case, |i, j| inductance(got, i, j), &want["l"], 1.0, 0.007);
        }
    }
}

/// A deck has the skin effect of an endless wire, which is stronger than that of a strip only four
/// widths long.
#[test]
fn decks_have_the_skin_effect_of_metal_with_holes() {
    for case in cases("drawn")
        .iter()
        .filter(|case| list(case, "points").len() > 1)
    {
        let extracted = job(case).extract("--model rl --freq 10GHz");
        let z = impedance(&extracted.deck, &ports(case), 1e10);
        assert_matrix(
            case,
            |i, j| z[i][j].resistance,
            &case["points"][1]["r"],
            1.0,
            0.09,
        );
    }
}

#[test]
fn results_converge_with_the_accuracy() {
    let case = case("drawn", "via_corner");
    let want = case["points"][0]["l"][0][0].as_f64().unwrap();
    let error = |accuracy: &str| {
        let extracted = job(&case).extract(&format!("{RL} --accuracy {accuracy}"));
        assert_eq!(extracted.report["accuracy"], accuracy);
        (extracted.first_path("inductance_h") / want - 1.0).abs()
    };
    let [fast, normal, fine] = ["fast", "normal", "fine"].map(error);
    assert!(
        fine < normal && normal < fast && fast < 0.02,
        "{fast}, {normal} and {fine}"
    );
}

#[test]
fn a_finger_capacitor_in_a_turned_cell_keeps_its_two_nets() {
    let upright = Job::of_testdata("mom1.gds", IHP).extract("--model rc");
    let turned = Job::of_testdata("mom1_ref45.gds", IHP).extract("--model rc");
    assert_eq!(turned.nets().len(), 2);
    assert_close(
        turned.net("A", "coupling_capacitance_f"),
        upright.net("A", "coupling_capacitance_f"),
        0.003,
    );
}

#[test]
fn a_deck_warns_where_a_plate_has_too_few_cells() {
    // A plane under thirty wires in each direction.
    let mut top = Cell::new("top").rectangle(M1, [0.0, 0.0, 400.0, 400.0]);
    for k in 0..30 {
        let offset = 10.0 + 13.0 * f64::from(k);
        top = top.straight(M3, 2.0, offset, 400.0, [&format!("A{k}"), &format!("B{k}")]);
        top = top.wire(M2, 2.0, &[(offset, 0.0), (offset, 400.0)]);
    }
    let extracted = Job::new(&[&top], UNIFORM).extract("--model rl --freq 20GHz");
    assert_mentions(
        &extracted.messages,
        &["warning[coarse-plate] at (200.000, 200.000)"],
    );
}

/// The reference is `scripts/reference/trial/grid.py` with cells of 0.25 µm.
#[test]
fn lone_vias_between_planes_draw_their_current_sideways() {
    const MET2: Layer = (69, 20);
    const VIA2: Layer = (69, 44);
    const MET3: Layer = (70, 20);
    let mut top = Cell::new("top")
        .rectangle(MET2, [0.0, 0.0, 44.0, 41.5])
        .rectangle(MET2, [-15.0, 4.0, 1.0, 8.5])
        .rectangle(MET3, [0.0, 0.0, 44.0, 41.5])
        .rectangle(MET3, [10.0, 40.5, 22.0, 62.5]);
    for x in [10.0, 30.0] {
        top = top.rectangle(VIA2, [x, 20.0, x + 0.2, 20.2]);
    }
    let options = format!("{RL} --pin A=met2@-15,6.25 --pin B=met3@16,62.5");
    let extracted = Job::new(&[&top], "sky130A").extract(&options);
    assert_close(extracted.first_path("resistance_ohm"), 2.4617, 0.006);
    assert_close(extracted.first_path("inductance_h"), 39.573e-12, 0.008);
}

#[test]
fn a_sweep_warns_of_a_wide_terminal_where_the_current_turns() {
    let messages = |name: &str| {
        let case = case("drawn", name);
        job(&case).sweep(&options_of(&case)).messages
    };
    assert_mentions(&messages("bend_t2_holes"), &["warning[wide-terminal] at ("]);
    assert!(!messages("strip52_t2_holes").contains("wide-terminal"));
}

/// Compares one random layout of each kind at DC, and three at 10 GHz. The script fails if any
/// misses its limits.
#[test]
fn random_layouts_match_the_brute_force_grid() {
    const SCRIPT: &str = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/scripts/reference/trial/run.py"
    );
    let folder = tempfile::tempdir().unwrap();
    for (options, count) in [("--seeds 0:10", 10), ("--seeds 5:8 --freq 10e9", 3)] {
        let output = python()
            .arg(SCRIPT)
            .args(options.split(' '))
            .args(["--bin", env!("CARGO_BIN_EXE_rlck"), "--references"])
            .arg(folder.path().join("references.jsonl"))
            .output()
            .unwrap();
        let printed = all_output(&output);
        assert!(output.status.success(), "{printed}");
        assert_mentions(&printed, &[&format!("all     {count:7}      0")]);
    }
}
