//! The metal that people draw: via arrays, stacked turns, meshes and holes, against currents on a fine grid.

use crate::bench::impedance;
use crate::gds::Cell;
use crate::references::{assert_matrix, cases, job, ports};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions, number, python};
use crate::sweeps::{entry, options_of};

const M1: (i16, i16) = (1, 0);
const M2: (i16, i16) = (3, 0);
const M3: (i16, i16) = (5, 0);

#[test]
fn decks_match_a_fine_grid() {
    for case in cases("drawn") {
        let z = impedance(&job(&case).extract(RL).deck, &ports(&case), 1e6);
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
            1.0,
            0.007,
        );
    }
}

#[test]
fn sweeps_match_a_fine_grid() {
    for case in cases("drawn") {
        let (report, _) = job(&case).sweep(&options_of(&case));
        for (k, want) in case["points"].as_array().unwrap().iter().enumerate() {
            let (tolerance, got) = (if k == 0 { 0.006 } else { 0.02 }, &report["points"][k]);
            assert_matrix(
                &case["name"],
                |i, j| entry(got, "resistance_ohm", i, j),
                &want["r"],
                1.0,
                tolerance,
            );
            assert_matrix(
                &case["name"],
                |i, j| entry(got, "inductance_h", i, j),
                &want["l"],
                1.0,
                0.007,
            );
        }
    }
}

/// A deck has the skin effect of an endless wire, which is stronger than that of a strip only four widths long.
#[test]
fn decks_have_the_skin_effect_of_metal_with_holes() {
    for case in cases("drawn")
        .iter()
        .filter(|case| case["points"].as_array().unwrap().len() > 1)
    {
        let z = impedance(
            &job(case).extract("--model rl --freq 10GHz").deck,
            &ports(case),
            1e10,
        );
        assert_matrix(
            &case["name"],
            |i, j| z[i][j].0,
            &case["points"][1]["r"],
            1.0,
            0.09,
        );
    }
}

#[test]
fn results_converge_with_the_accuracy() {
    let case = cases("drawn")
        .into_iter()
        .find(|case| case["name"] == "via_corner")
        .unwrap();
    let error = |accuracy: &str| {
        let report = job(&case)
            .extract(&format!("{RL} --accuracy {accuracy}"))
            .report;
        assert_eq!(report["accuracy"], accuracy);
        (number(&report["paths"][0], "inductance_h")
            / case["points"][0]["l"][0][0].as_f64().unwrap()
            - 1.0)
            .abs()
    };
    let [fast, normal, fine] = ["fast", "normal", "fine"].map(error);
    assert!(
        fine < normal && normal < fast && fast < 0.02,
        "{fast}, {normal} and {fine}"
    );
}

#[test]
fn a_finger_capacitor_in_a_turned_cell_keeps_its_two_nets() {
    let [upright, turned] = ["mom1.gds", "mom1_ref45.gds"]
        .map(|layout| Job::of_testdata(layout, "ihp-sg13g2").extract("--model rc"));
    assert_eq!(turned.nets().len(), 2);
    assert_close(
        turned.net("A", "coupling_capacitance_f"),
        upright.net("A", "coupling_capacitance_f"),
        0.003,
    );
}

#[test]
fn a_deck_warns_where_a_plate_has_too_few_cells() {
    let wire = |cell: Cell, k: u32| {
        let y = 10.0 + 13.0 * f64::from(k);
        let cell = cell.line(
            M3,
            2.0,
            &[(0.0, y), (400.0, y)],
            [&format!("A{k}"), &format!("B{k}")],
        );
        cell.wire(M2, 2.0, &[(y, 0.0), (y, 400.0)])
    };
    let plane = Cell::new("top").rectangle(M1, [0.0, 0.0, 400.0, 400.0]);
    let many = Job::new(&[&(0..30).fold(plane, wire)], UNIFORM).extract("--model rl --freq 20GHz");
    assert_mentions(
        &many.messages,
        &["warning[coarse-plate] at (200.000, 200.000)"],
    );
}

/// The reference is `scripts/trial/grid.py` with cells of 0.25 µm.
#[test]
fn lone_vias_between_planes_draw_their_current_sideways() {
    let cuts = [10.0, 30.0].map(|x| [x, 20.0, x + 0.2, 20.2]);
    let planes = Cell::new("top")
        .rectangle((69, 20), [0.0, 0.0, 44.0, 41.5])
        .rectangle((69, 20), [-15.0, 4.0, 1.0, 8.5])
        .rectangle((70, 20), [0.0, 0.0, 44.0, 41.5])
        .rectangle((70, 20), [10.0, 40.5, 22.0, 62.5]);
    let cell = cuts
        .into_iter()
        .fold(planes, |cell, cut| cell.rectangle((69, 44), cut));
    let report = Job::new(&[&cell], "sky130A")
        .extract(&format!("{RL} --pin A=met2@-15,6.25 --pin B=met3@16,62.5"))
        .report;
    assert_close(number(&report["paths"][0], "resistance_ohm"), 2.4617, 0.006);
    assert_close(
        number(&report["paths"][0], "inductance_h"),
        39.573e-12,
        0.008,
    );
}

#[test]
fn a_sweep_warns_of_a_wide_terminal_where_the_current_turns() {
    let messages = |name: &str| {
        let case = cases("drawn")
            .into_iter()
            .find(|case| case["name"] == name)
            .unwrap();
        job(&case).sweep(&options_of(&case)).1
    };
    assert_mentions(&messages("bend_t2_holes"), &["warning[wide-terminal] at ("]);
    assert!(!messages("strip52_t2_holes").contains("wide-terminal"));
}

/// One layout of each kind at DC, and three at 10 GHz. The script fails if any misses its limits.
#[test]
fn random_layouts_match_the_brute_force_grid() {
    let folder = tempfile::tempdir().unwrap();
    for (options, count) in [("--seeds 0:10", 10), ("--seeds 5:8 --freq 10e9", 3)] {
        let output = python()
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/trial/run.py"))
            .args(options.split(' '))
            .args(["--bin", env!("CARGO_BIN_EXE_rlck"), "--references"])
            .arg(folder.path().join("references.jsonl"))
            .output()
            .unwrap();
        let printed =
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success(), "{printed}");
        assert_mentions(&printed, &[&format!("all     {count:7}      0")]);
    }
}
