//! The screen, its gate, and the deck that it chooses.

use rlck::estimates::{kanamoto_loop, kanamoto_mutual, kanamoto_self};
use serde_json::Value;

use crate::block::{self, DEF};
use crate::gds::{Cell, M1, M2, M3};
use crate::run::{Job, UNIFORM, assert_close, assert_mentions, number};
use crate::transient::{bus, probe};

pub fn net<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["nets"]
        .as_array()
        .unwrap()
        .iter()
        .find(|net| net["net"] == name)
        .unwrap()
}

fn straight(
    top: Cell,
    layer: (i16, i16),
    width: f64,
    y: f64,
    length: f64,
    names: [&str; 2],
) -> Cell {
    top.line(layer, width, &[(0.0, y), (length, y)], names)
}

/// Far wires make a layout too large for its whole deck, and so leave each net to its own loops.
fn enlarged(top: Cell) -> Job {
    let far = |top: Cell, k: i32| {
        top.wire(
            M1,
            1.0,
            &[
                (0.0, f64::from(9000 + 9 * k)),
                (50.0, f64::from(9000 + 9 * k)),
            ],
        )
    };
    Job::new(&[&(0..210).fold(top, far)], UNIFORM)
}

fn codes(report: &Value) -> Vec<&str> {
    report["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

/// A wide line between returns, and far off a thin one that is all resistance.
fn mixed() -> Job {
    let thin = straight(bus(1, 2000.0), M1, 0.1, 500.0, 2000.0, ["slow", "end"]);
    Job::new(
        &[&straight(thin, M1, 2.0, 505.0, 2000.0, ["VSS"; 2])],
        UNIFORM,
    )
}

#[test]
fn the_loop_between_two_returns_is_that_of_eq_14_in_any_direction() {
    let own = kanamoto_self(1000.0, 1.0, 1.0);
    let want = kanamoto_loop(
        own,
        kanamoto_mutual(1000.0, 15.0),
        own,
        kanamoto_mutual(1000.0, 30.0),
    );
    for degrees in [0.0f64, 90.0, 30.0] {
        let turned = |x: f64, y: f64| {
            (
                x * degrees.to_radians().cos() - y * degrees.to_radians().sin(),
                x * degrees.to_radians().sin() + y * degrees.to_radians().cos(),
            )
        };
        let wires = [(0.0, ["A", "B"]), (-15.0, ["VSS"; 2]), (15.0, ["VDD"; 2])];
        let top = wires.into_iter().fold(Cell::new("top"), |top, (y, names)| {
            top.line(M2, 1.0, &[turned(0.0, y), turned(1000.0, y)], names)
        });
        let report = Job::new(&[&top], UNIFORM).report("screen", "--return V* --rise-time 1ns");
        let (found, omega) = (net(&report, "A"), std::f64::consts::TAU * 0.35e9);
        let (ohm, farad) = (
            number(found, "resistance_ohm"),
            number(found, "capacitance_f"),
        );
        assert_close(number(found, "loop_inductance_h"), want, 0.005);
        assert_close(ohm, 45.0, 0.005);
        assert_close(number(found, "z0_ohm"), (want / farad).sqrt(), 0.005);
        assert!(number(found, "damping_screen") <= 0.5 * ohm * (farad / want).sqrt() * 1.005);
        assert!(number(found, "reactance_screen") <= (ohm + 50.0) / (4.0 * omega * want) * 1.005);
        assert_eq!(
            (
                found["returns"].as_array().unwrap().len(),
                report["nets"].as_array().unwrap().len()
            ),
            (2, 1)
        );
    }
}

#[test]
fn the_error_and_the_crosstalk_are_those_of_the_whole_deck() {
    let job = Job::new(&[&bus(2, 2000.0)], UNIFORM);
    let [rc, rlc] = ["rc", "rlc"].map(|model| {
        job.report(
            "transient",
            &format!("--drive A0 --model {model} --driver 20"),
        )
    });
    let delay = |report: &Value| number(probe(report, "B0"), "delay_s");
    let small = job.report("screen", "--driver 20");
    assert_close(
        1.0 + number(net(&small, "A0"), "delay_error_ideal_ground"),
        delay(&rlc) / delay(&rc),
        0.005,
    );
    let report = enlarged(bus(2, 2000.0)).report("screen", "--driver 20");
    let found = net(&report, "A0");
    assert_ne!(
        found["delay_error_ideal_ground"],
        net(&small, "A0")["delay_error_ideal_ground"]
    );
    assert_close(
        1.0 + number(found, "delay_error_ideal_ground"),
        delay(&rlc) / delay(&rc),
        0.15,
    );
    assert_close(
        1.0 + number(found, "overshoot"),
        1.0 + number(probe(&rlc, "B0"), "overshoot"),
        0.03,
    );
    // It is that of the worse closure, and the deck has only the one with an ideal ground.
    assert_close(
        number(found, "crosstalk"),
        number(net(&small, "A0"), "crosstalk"),
        0.01,
    );
    assert!(
        (1.0..1.5).contains(&(number(found, "crosstalk") / number(probe(&rlc, "B1"), "crosstalk")))
    );
    assert_eq!(found["victim"], "A1");
}

#[test]
fn a_wide_line_ranks_first_and_fails_the_gate_with_a_status_of_its_own() {
    let job = mixed();
    let report = job.report("screen", "-o out.csv");
    assert_eq!(
        (&report["nets"][0]["net"], &net(&report, "end")["verdict"]),
        (&"A0".into(), &"cleared".into())
    );
    assert!(
        job.read("out.csv")
            .lines()
            .nth(1)
            .unwrap()
            .starts_with("A0,simulated,")
    );
    let status = |options: &str| job.run("screen", options).status.code().unwrap();
    let gates = [
        "--fail-above 10%",
        "--fail-above 10% --nets slow",
        "--fail-above 10% --ignore-below 1ns",
        "--fail-above 10",
    ];
    assert_eq!(gates.map(status), [3, 0, 0, 2]);
    let [one, three] = [1, 3].map(|threads| {
        job.run("screen", &format!("--simulate-all --threads {threads}"))
            .stdout
    });
    assert_eq!(one, three);
    assert_mentions(&String::from_utf8(one).unwrap(), &["2 nets (2 simulated)"]);
}

/// Neither of the paper's screens flags this one.
#[test]
fn a_slow_wire_with_a_long_lag_is_not_cleared() {
    let top = straight(
        straight(Cell::new("top"), M2, 11.0, 0.0, 1900.0, ["A", "B"]),
        M1,
        1.0,
        0.0,
        1900.0,
        ["VSS"; 2],
    );
    let report = Job::new(&[&top], UNIFORM).report("screen", "--driver 2k");
    assert!(
        number(net(&report, "A"), "lag_screen") < 1.0
            && number(net(&report, "A"), "reactance_screen") > 1.0
    );
    assert!(number(net(&report, "A"), "delay_error") < -0.1);
}

#[test]
fn a_net_without_a_return_or_a_driver_never_passes() {
    let job = mixed();
    let verdict = |options: &str, name: &str| {
        assert_eq!(
            job.run(
                "screen",
                &format!("{options} --nets {name} --fail-above 5000%")
            )
            .status
            .code(),
            Some(3)
        );
        net(&job.report("screen", options), name)["verdict"].clone()
    };
    let lone = Job::new(
        &[&straight(Cell::new("top"), M1, 0.1, 0.0, 20.0, ["A", "B"])],
        UNIFORM,
    );
    assert_eq!(
        lone.run("screen", "--fail-above 5000%").status.code(),
        Some(3)
    );
    assert_eq!(lone.report("screen", "")["nets"][0]["verdict"], "no-return");
    job.write("drivers.csv", "net,driver,load,from\nA0,20,5fF,B0\n");
    assert_eq!(verdict("--drivers drivers.csv", "end"), "no-driver");
    let report = job.report("screen", "--drivers drivers.csv --driver 70");
    let gate = |name: &str| {
        (
            number(net(&report, name), "driver_ohm"),
            number(net(&report, name), "load_f"),
        )
    };
    assert_eq!(
        (gate("A0"), gate("end"), &net(&report, "A0")["from"]),
        ((20.0, 5e-15), (70.0, 1e-14), &"B0".into())
    );

    // A supply that only crosses is no return, and metal without a label has no driver.
    let top = straight(Cell::new("top"), M3, 4.0, 0.0, 900.0, ["A", "B"]).wire(
        M3,
        4.0,
        &[(0.0, 50.0), (900.0, 50.0)],
    );
    let crossed = Job::new(
        &[&top.line(M1, 4.0, &[(50.0, -400.0), (50.0, 400.0)], ["VSS"; 2])],
        UNIFORM,
    )
    .report("screen", "");
    assert_eq!(codes(&crossed), ["no-return", "no-driver"]);

    let undriven = block::def_job();
    undriven.edit(
        "block.def",
        "din + DIRECTION INPUT",
        "din + DIRECTION OUTPUT",
    );
    let report = undriven.report("screen", DEF);
    assert_eq!(
        (
            &net(&report, "din")["verdict"],
            &net(&report, "clk")["from"]
        ),
        (&"no-driver".into(), &"u1/Y".into())
    );
}

#[test]
fn a_table_that_does_not_fit_the_layout_is_refused_with_its_line() {
    let job = mixed();
    for (row, words) in [
        ("clk,50", "matches \"clk\""),
        ("A0,50,,end", "no terminal \"end\""),
    ] {
        job.write("drivers.csv", &format!("net,driver,load,from\n{row}\n"));
        assert_mentions(
            &job.fail_with("screen", "out.csv", "--drivers drivers.csv"),
            &["drivers.csv, line 2", words],
        );
    }
}

#[test]
fn a_supply_that_is_all_pin_is_a_return_and_a_dead_end_is_none_beside_an_ideal_ground() {
    let signal = || straight(Cell::new("top"), M3, 4.0, 0.0, 2000.0, ["A", "B"]);
    let of = |top: Cell| net(&Job::new(&[&top], UNIFORM).report("screen", ""), "A").clone();
    let both = of(straight(signal(), M3, 4.0, 10.0, 2000.0, ["VSS"; 2]));
    let dead = of(signal()
        .wire(M3, 4.0, &[(0.0, 10.0), (2000.0, 10.0)])
        .label(M3, "VSS", (0.0, 10.0)));
    let pins = [
        [0.0, 8.0, 2000.0, 12.0],
        [0.0, -2.0, 1.0, 2.0],
        [1999.0, -2.0, 2000.0, 2.0],
    ];
    let pinned = of(pins.into_iter().fold(
        straight(signal(), M3, 4.0, 10.0, 2000.0, ["VSS"; 2]),
        |top, pin| top.rectangle((5, 2), pin),
    ));
    [&dead, &pinned].into_iter().for_each(|own| {
        assert_close(
            number(own, "loop_inductance_h"),
            number(&both, "loop_inductance_h"),
            0.01,
        )
    });
    assert!(number(&dead, "overshoot") > 1.5 * number(&both, "overshoot"));
}

#[test]
fn a_shield_that_is_tied_once_carries_the_charge_on_it() {
    let shield = |top: Cell, y: f64| {
        top.wire(M2, 2.0, &[(0.0, y), (3000.0, y)])
            .label(M2, "VSS", (3000.0, y))
    };
    let top = [-2.0, 2.0].into_iter().fold(
        straight(Cell::new("top"), M2, 0.6, 0.0, 3000.0, ["A", "B"]),
        shield,
    );
    let [small, large] =
        [Job::new(&[&top], UNIFORM), enlarged(top)].map(|job| job.report("screen", "--driver 400"));
    let [whole, own] =
        [&small, &large].map(|report| number(net(report, "A"), "delay_error_ideal_ground"));
    assert!(whole < -0.2 && whole != own, "{whole}");
    assert_close(own, whole, 0.15);
    assert!(codes(&large).contains(&"open-return"));
}

#[test]
fn the_loop_over_a_plane_that_is_tied_at_both_ends_is_that_of_the_sweep() {
    for half in [20.0, 50.0] {
        let plane = Cell::new("top")
            .rectangle(M1, [0.0, -half, 2000.0, half])
            .label(M1, "VSS", (0.0, 0.0));
        let top = straight(plane, M2, 10.0, 0.0, 2000.0, ["A", "B"]);
        let shorted = Job::new(
            &[&top.clone().rectangle((2, 0), [1996.0, -4.0, 1999.5, 4.0])],
            UNIFORM,
        );
        let swept = shorted.report(
            "sweep",
            "--port A:VSS --model rl --freq 11.67GHz --accuracy fast",
        );
        let report = Job::new(&[&top.label(M1, "VSS", (2000.0, 0.0))], UNIFORM)
            .report("screen", "--rise-time 30ps");
        assert_close(
            number(net(&report, "A"), "loop_inductance_h"),
            number(&swept["points"][0]["ports"][0], "inductance_h"),
            0.1,
        );
    }
}

#[test]
fn a_signal_with_the_name_of_a_supply_is_not_dropped_in_silence() {
    let job = Job::new(
        &[&straight(
            bus(1, 200.0),
            M1,
            1.0,
            90.0,
            200.0,
            ["ready", "vdd_ok"],
        )],
        UNIFORM,
    );
    assert!(codes(&job.report("screen", "")).contains(&"taken-as-supply"));
    assert_eq!(
        net(&job.report("screen", "--return VSS"), "ready")["length_um"],
        200.0
    );
    assert_mentions(
        &job.fail_with(
            "transient",
            "w.csv",
            "--drive A0 --wave sine --freq 5GHz --stop 20ps",
        ),
        &["whole period"],
    );
}

#[test]
fn a_policy_sizes_the_gates_to_the_wire() {
    let report = Job::new(
        &[&straight(
            straight(Cell::new("top"), M2, 0.5, 0.0, 1000.0, ["A", "B"]),
            M3,
            9.0,
            9.0,
            1000.0,
            ["VSS"; 2],
        )],
        UNIFORM,
    )
    .report("screen", "--policy equal-delays");
    let [ohm, load, farad] =
        ["driver_ohm", "load_f", "capacitance_f"].map(|field| number(net(&report, "A"), field));
    assert_close(
        ohm * (farad + load),
        (60.0 + 11.0 / 9.0) * (0.5 * farad + load),
        0.01,
    );
}

#[test]
fn the_auto_deck_has_inductance_where_it_matters_and_the_delays_of_the_full_one() {
    let job = mixed();
    let auto = job.extract("--model auto");
    assert_eq!(
        ["A0", "VSS", "end"].map(|name| auto.net(name, "inductors") > 0.0),
        [true, true, false]
    );
    assert!(
        job.extract("--model auto --nets slow")
            .net("end", "inductors")
            > 0.0
    );
    for (from, to) in [("A0", "B0"), ("slow", "end")] {
        let delay = |model: &str| {
            number(
                probe(
                    &job.report("transient", &format!("--drive {from} --model {model}")),
                    to,
                ),
                "delay_s",
            )
        };
        assert_close(delay("auto"), delay("rlc"), 0.02);
    }
    assert_eq!(job.run("extract", "--driver 20").status.code(), Some(2));
}
