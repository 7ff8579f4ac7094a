//! Skin effect in the decks of `rlck extract`.
//!
//! A plain deck has R and L at one frequency. With `--skin`, each wire has a ladder of R and L that
//! holds at all lower ones.

use crate::bench::{impedance, measure, port_impedance};
use crate::gds::{Cell, M1, M2, M3};
use crate::references::{case, job};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions, list, number};

#[test]
fn a_bar_has_its_values_at_the_frequency_and_with_a_ladder_at_all() {
    let case = case("impedance", "bar");
    let job = job(&case);
    let ladder = job.extract("--model rl --skin --freq 50GHz");
    for point in list(&case, "points") {
        let frequency = number(point, "freq");
        let plain = job.extract(&format!("--model rl --freq {frequency}"));
        for deck in [&ladder.deck, &plain.deck] {
            let bar = port_impedance(deck, ["A", "B"], frequency);
            assert_close(bar.resistance, point["r"][0][0].as_f64().unwrap(), 0.015);
            assert_close(bar.inductance, point["l"][0][0].as_f64().unwrap(), 0.002);
        }
    }
}

#[test]
fn the_rungs_of_a_square_wire_add_up_to_its_internal_inductance() {
    let wire = Cell::new("c").straight(M3, 3.0, 0.0, 1000.0, ["A", "B"]);
    let extracted = Job::new(&[&wire], UNIFORM).extract("--model rl --skin --freq 20GHz");
    let rungs = extracted.values("L1_");
    assert!((2..=5).contains(&rungs.len()), "{rungs:?}");
    // The reference is the first row of `testdata/reference/internal_inductance.csv`.
    let henries_per_metre = 5.554852e-8;
    assert_close(rungs.iter().sum(), henries_per_metre * 1e-3, 1e-3);
}

#[test]
fn ladders_keep_the_couplings_of_a_transformer() {
    let job = Job::of_testdata("transformer.gds", UNIFORM);
    let ports = [["P1", "P2"], ["S1", "S2"]];
    let plain = impedance(&job.extract(RL).deck, &ports, 1e6);
    let ladder = impedance(&job.extract("--skin --freq 30GHz").deck, &ports, 1e6);
    assert_close(ladder[0][0].resistance, plain[0][0].resistance, 1e-4);
    assert_close(ladder[0][0].inductance, plain[0][0].inductance, 2e-3);
    assert_close(ladder[0][1].inductance, plain[0][1].inductance, 2e-3);
    assert_mentions(&job.fail("--skin --model rc"), &["--skin"]);
}

#[test]
fn a_branch_without_an_inductor_keeps_its_dc_resistance() {
    let junctions = Job::of_testdata("junctions.gds", UNIFORM);
    let pair = Cell::new("c")
        .straight(M3, 10.0, 0.0, 90.0, ["A", "B"])
        .wire(M3, 10.0, &[(0.0, 30.0), (90.0, 30.0)])
        .label(M3, "N", (0.0, 30.0));
    for (job, options) in [(junctions, ""), (Job::new(&[&pair], UNIFORM), "--nets N")] {
        let ladder = job.extract(&format!("--skin --freq 100GHz {options}"));
        let plain = job.extract(RL);
        assert_close(
            ladder.between("A", "B").resistance,
            plain.between("A", "B").resistance,
            1e-3,
        );
    }
}

/// Applying the skin effect of each strip separately would make the inductance of their loop
/// negative.
#[test]
fn wide_strips_on_top_of_each_other_stay_passive() {
    let strips = Cell::new("c")
        .straight(M1, 34.0, 0.0, 900.0, ["A", "X"])
        .straight(M2, 34.0, 0.0, 900.0, ["B", "Y"]);
    let extracted = Job::new(&[&strips], UNIFORM).extract("--model rl --skin --freq 200GHz");
    assert_mentions(&extracted.messages, &["warning[skin-limited]"]);

    // With its far ends joined, the loop must settle to its DC resistance after a step of 1 V.
    let node_of = |pin: &str| match pin {
        "A" => "a".into(),
        "B" => "0".into(),
        "X" | "Y" => "far".into(),
        other => panic!("the deck has a pin {other}"),
    };
    let commands = "tran 0.1p 1n\nmeas tran found find i(v1) at=1n";
    let current = -measure(&extracted.deck, node_of, "v1 a 0 pulse(0 1 0 1p)", commands)[0];
    assert_close(1.0 / current, 900.0 / 34.0 * (0.08 + 0.03), 1e-3);
}
