//! Skin effect in the decks of `rlck extract`.

use crate::bench::{impedance, printed, simulate};
use crate::gds::Cell;
use crate::references::{cases, job};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions};

#[test]
fn a_bar_has_its_values_at_the_frequency_and_with_a_ladder_at_all() {
    let case = cases("impedance")
        .into_iter()
        .find(|case| case["name"] == "bar")
        .unwrap();
    let (job, value) = (job(&case), |matrix: &serde_json::Value| {
        matrix[0][0].as_f64().unwrap()
    });
    let ladder = job.extract("--model rl --skin --freq 50GHz");
    for point in case["points"].as_array().unwrap() {
        let frequency = point["freq"].as_f64().unwrap();
        let single = job.extract(&format!("--model rl --freq {frequency}"));
        for deck in [&ladder.deck, &single.deck] {
            let (r, l) = impedance(deck, &[["A", "B"]], frequency)[0][0];
            assert_close(r, value(&point["r"]), 0.015);
            assert_close(l, value(&point["l"]), 0.002);
        }
    }
}

#[test]
fn the_rungs_of_a_square_wire_add_up_to_its_internal_inductance() {
    let cell = Cell::new("c")
        .wire((5, 0), 3.0, &[(0.0, 0.0), (1000.0, 0.0)])
        .label((5, 0), "A", (0.0, 0.0))
        .label((5, 0), "B", (1000.0, 0.0));
    let extracted = Job::new(&[&cell], UNIFORM).extract("--model rl --skin --freq 20GHz");
    let rungs: Vec<f64> = extracted
        .elements("L1_")
        .iter()
        .map(|line| line[3].parse().unwrap())
        .collect();
    assert!((2..=5).contains(&rungs.len()), "{rungs:?}");
    assert_close(rungs.iter().sum::<f64>(), 5.554852e-8 * 1e-3, 1e-3);
}

#[test]
fn ladders_keep_the_couplings_of_a_transformer() {
    let (job, ports) = (
        Job::of_testdata("transformer.gds", UNIFORM),
        [["P1", "P2"], ["S1", "S2"]],
    );
    let [plain, ladder] = [RL, "--skin --freq 30GHz"]
        .map(|options| impedance(&job.extract(options).deck, &ports, 1e6));
    assert_close(ladder[0][0].0, plain[0][0].0, 1e-4);
    assert_close(ladder[0][0].1, plain[0][0].1, 2e-3);
    assert_close(ladder[0][1].1, plain[0][1].1, 2e-3);
    assert_mentions(&job.fail("--skin --model rc"), &["--skin"]);
}

#[test]
fn a_branch_without_an_inductor_keeps_its_dc_resistance() {
    let job = Job::of_testdata("junctions.gds", UNIFORM);
    let other = Cell::new("c")
        .wire((5, 0), 10.0, &[(0.0, 0.0), (90.0, 0.0)])
        .wire((5, 0), 10.0, &[(0.0, 30.0), (90.0, 30.0)]);
    let other = other
        .label((5, 0), "A", (0.0, 0.0))
        .label((5, 0), "B", (90.0, 0.0))
        .label((5, 0), "N", (0.0, 30.0));
    for (job, options) in [(job, ""), (Job::new(&[&other], UNIFORM), "--nets N")] {
        assert_close(
            job.extract(&format!("--skin --freq 100GHz {options}"))
                .between("A", "B")
                .0,
            job.extract(RL).between("A", "B").0,
            1e-3,
        );
    }
}

/// Alone, each of these would lose more inductance than their loop has.
#[test]
fn wide_strips_on_top_of_each_other_stay_passive() {
    let strip = |cell: Cell, layer, names: [&str; 2]| {
        cell.wire(layer, 34.0, &[(0.0, 0.0), (900.0, 0.0)])
            .label(layer, names[0], (0.0, 0.0))
            .label(layer, names[1], (900.0, 0.0))
    };
    let job = Job::new(
        &[&strip(
            strip(Cell::new("c"), (1, 0), ["A", "X"]),
            (3, 0),
            ["B", "Y"],
        )],
        UNIFORM,
    );
    let extracted = job.extract("--model rl --skin --freq 200GHz");
    assert_mentions(&extracted.messages, &["warning[skin-limited]"]);
    let node = |pin: &str| String::from(["a", "0", "far", "far"]["ABXY".find(pin).unwrap()]);
    let commands = "tran 0.1p 1n\nmeas tran found find i(v1) at=1n";
    let found = printed(&simulate(
        &extracted.deck,
        node,
        "v1 a 0 pulse(0 1 0 1p)",
        commands,
    ));
    assert_close(-1.0 / found[0].0, 900.0 / 34.0 * (0.08 + 0.03), 1e-3);
}
