//! `rlck screen`, which finds the nets that need inductance, and `rlck extract --model auto`, which
//! acts on that.
//!
//! The screen closes each net's loop in two ways: through the supplies *alongside* it alone, and
//! with an *ideal ground* in parallel with them. For the second, it simulates the whole deck of a
//! small layout, and a local model of each net in a large one.

use std::f64::consts::TAU;

use rlck::estimates::{kanamoto_loop, kanamoto_mutual, kanamoto_self};
use serde_json::Value;

use crate::block::{self, DEF};
use crate::gds::{Cell, M1, M2, M3, M3_PIN, V1, turned};
use crate::run::{Job, UNIFORM, assert_close, assert_mentions, list, number, warning_codes};
use crate::transient::{bus, probe, returns_of_bus};

/// The net of this name in a screen's report.
pub fn net<'a>(report: &'a Value, name: &str) -> &'a Value {
    list(report, "nets")
        .iter()
        .find(|net| net["net"] == name)
        .unwrap()
}

/// A job with `top` and so many distant wires that the screen uses local models instead of the
/// whole deck.
fn enlarged(mut top: Cell) -> Job {
    for k in 0..210 {
        let y = f64::from(9000 + 9 * k);
        top = top.wire(M1, 1.0, &[(0.0, y), (50.0, y)]);
    }
    Job::new(&[&top], UNIFORM)
}

/// A wide line from A0 to B0 between returns, and far off a thin one from `slow` to `end` that is
/// all resistance.
fn wide_and_thin() -> Job {
    let top = bus(1, 2000.0)
        .straight(M1, 0.1, 500.0, 2000.0, ["slow", "end"])
        .straight(M1, 2.0, 505.0, 2000.0, ["VSS"; 2]);
    Job::new(&[&top], UNIFORM)
}

/// The equations are those of Kanamoto et al.
#[test]
fn the_loop_between_two_returns_is_that_of_eq_14_in_any_direction() {
    let self_inductance = kanamoto_self(1000.0, 1.0, 1.0);
    let henries = kanamoto_loop(
        self_inductance,
        kanamoto_mutual(1000.0, 15.0),
        self_inductance,
        kanamoto_mutual(1000.0, 30.0),
    );
    // The significant frequency of an edge of 1 ns.
    let omega = TAU * 0.35e9;
    for degrees in [0.0, 90.0, 30.0] {
        let mut top = Cell::new("top");
        for (y, labels) in [(0.0, ["A", "B"]), (-15.0, ["VSS"; 2]), (15.0, ["VDD"; 2])] {
            let ends = [turned((0.0, y), degrees), turned((1000.0, y), degrees)];
            top = top.line(M2, 1.0, &ends, labels);
        }
        let report = Job::new(&[&top], UNIFORM).report("screen", "--return V* --rise-time 1ns");
        assert_eq!(list(&report, "nets").len(), 1);
        let signal = net(&report, "A");
        assert_eq!(list(signal, "returns").len(), 2);

        let ohms = number(signal, "resistance_ohm");
        let farads = number(signal, "capacitance_f");
        assert_close(number(signal, "loop_inductance_h"), henries, 0.005);
        assert_close(ohms, 45.0, 0.005);
        assert_close(number(signal, "z0_ohm"), (henries / farads).sqrt(), 0.005);

        // The report has the lower of the two closures, so the values with the return alongside are
        // upper bounds.
        let damping = 0.5 * ohms * (farads / henries).sqrt();
        let reactance = (ohms + 50.0) / (4.0 * omega * henries);
        assert!(number(signal, "damping_screen") <= damping * 1.005);
        assert!(number(signal, "reactance_screen") <= reactance * 1.005);
    }
}

/// The first wire of a bus behind a driver of 20 Ω, as `rlck transient` and `rlck screen` find it.
struct DrivenBus {
    /// The delay of the RLC deck over that of the RC deck.
    delay_ratio: f64,
    /// The overshoot at the far end in the RLC deck.
    overshoot: f64,
    /// The crosstalk at the far end of the second wire in the RLC deck.
    crosstalk: f64,
    /// The screen's entry for the wire, from the whole deck.
    whole: Value,
    /// The screen's entry for the wire, from its local model.
    local: Value,
}

impl DrivenBus {
    fn new(bus: Cell) -> Self {
        let job = Job::new(&[&bus], UNIFORM);
        let rc = job.report("transient", "--drive A0 --model rc --driver 20");
        let rlc = job.report("transient", "--drive A0 --model rlc --driver 20");
        let screen = |job: &Job| net(&job.report("screen", "--driver 20"), "A0").clone();
        Self {
            delay_ratio: number(probe(&rlc, "B0"), "delay_s") / number(probe(&rc, "B0"), "delay_s"),
            overshoot: number(probe(&rlc, "B0"), "overshoot"),
            crosstalk: number(probe(&rlc, "B1"), "crosstalk"),
            whole: screen(&job),
            local: screen(&enlarged(bus)),
        }
    }
}

/// The RLC delay over the RC delay that the screen finds for a net with an ideal ground.
fn delay_ratio(net: &Value) -> f64 {
    1.0 + number(net, "delay_error_ideal_ground")
}

#[test]
fn the_error_and_the_crosstalk_are_those_of_the_whole_deck() {
    let driven = DrivenBus::new(bus(2, 2000.0));
    assert_close(delay_ratio(&driven.whole), driven.delay_ratio, 0.005);

    assert_ne!(delay_ratio(&driven.local), delay_ratio(&driven.whole));
    // The local model ties the returns to ground all along the net, and this layout ties them at
    // their ends only. That moves the delay by 0.3 ps of an edge of 100 ps, which is 11.8% of this
    // small delay, and raises the peak by 2.1%.
    assert_close(delay_ratio(&driven.local), driven.delay_ratio, 0.125);
    assert_close(
        1.0 + number(&driven.local, "overshoot"),
        1.0 + driven.overshoot,
        0.023,
    );

    // The screen reports the crosstalk of the worse closure, here with the return alongside. That
    // is 1.35 times the crosstalk of the deck, which has an ideal ground.
    let crosstalk = number(&driven.local, "crosstalk");
    assert_close(crosstalk, number(&driven.whole, "crosstalk"), 0.01);
    assert!((1.3..1.4).contains(&(crosstalk / driven.crosstalk)));
    assert_eq!(driven.local["victim"], "A1");
}

/// With returns that are tied all along, the layout is what the screen's local model assumes.
#[test]
fn the_local_model_is_the_whole_deck_where_the_returns_are_tied_all_along() {
    let mut top = bus(2, 2000.0);
    for y in returns_of_bus(2) {
        for tie in 1..12 {
            top = top.label(M3, "VSS", (2000.0 * f64::from(tie) / 12.0, y));
        }
    }
    let driven = DrivenBus::new(top);
    assert_close(delay_ratio(&driven.whole), driven.delay_ratio, 0.005);

    assert_ne!(delay_ratio(&driven.local), delay_ratio(&driven.whole));
    // The errors are 1.0% and 0.2%.
    assert_close(delay_ratio(&driven.local), driven.delay_ratio, 0.015);
    assert_close(
        1.0 + number(&driven.local, "overshoot"),
        1.0 + driven.overshoot,
        0.003,
    );
}

#[test]
fn a_wide_line_ranks_first_and_fails_the_gate_with_a_status_of_its_own() {
    let job = wide_and_thin();
    let report = job.report("screen", "-o out.csv");
    assert_eq!(report["nets"][0]["net"], "A0");
    assert_eq!(net(&report, "end")["verdict"], "cleared");
    assert!(
        job.read("out.csv")
            .lines()
            .nth(1)
            .unwrap()
            .starts_with("A0,simulated,")
    );

    for (options, status) in [
        ("--fail-above 10%", 3),
        ("--fail-above 10% --nets slow", 0),
        ("--fail-above 10% --ignore-below 1ns", 0),
        ("--fail-above 10", 2),
    ] {
        assert_eq!(job.status("screen", options), Some(status), "{options}");
    }

    let one_thread = job.run("screen", "--simulate-all --threads 1").stdout;
    let three_threads = job.run("screen", "--simulate-all --threads 3").stdout;
    assert_eq!(one_thread, three_threads);
    assert_mentions(
        &String::from_utf8(one_thread).unwrap(),
        &["2 nets (2 simulated)"],
    );
}

/// Neither of the two screens of Kanamoto et al. flags this wire, but its L/R is long enough to
/// change its delay.
#[test]
fn a_slow_wire_with_a_long_lag_is_not_cleared() {
    let top = Cell::new("top")
        .straight(M2, 11.0, 0.0, 1900.0, ["A", "B"])
        .straight(M1, 1.0, 0.0, 1900.0, ["VSS"; 2]);
    let report = Job::new(&[&top], UNIFORM).report("screen", "--driver 2k");
    let signal = net(&report, "A");
    assert!(number(signal, "lag_screen") < 1.0);
    assert!(number(signal, "reactance_screen") > 1.0);
    assert!(number(signal, "delay_error") < -0.1);
}

#[test]
fn a_net_without_a_return_never_passes() {
    let wire = Cell::new("top").straight(M1, 0.1, 0.0, 20.0, ["A", "B"]);
    let lone = Job::new(&[&wire], UNIFORM);
    assert_eq!(lone.status("screen", "--fail-above 5000%"), Some(3));
    assert_eq!(lone.report("screen", "")["nets"][0]["verdict"], "no-return");

    // A supply that only crosses is no return, and metal without a label has no driver.
    let top = Cell::new("top")
        .straight(M3, 4.0, 0.0, 900.0, ["A", "B"])
        .wire(M3, 4.0, &[(0.0, 50.0), (900.0, 50.0)])
        .line(M1, 4.0, &[(50.0, -400.0), (50.0, 400.0)], ["VSS"; 2]);
    let crossed = Job::new(&[&top], UNIFORM).report("screen", "");
    assert_eq!(warning_codes(&crossed), ["no-return", "no-driver"]);
}

#[test]
fn a_net_without_a_driver_never_passes() {
    let job = wide_and_thin();
    job.write("drivers.csv", "net,driver,load,from\nA0,20,5fF,B0\n");
    assert_eq!(
        job.status(
            "screen",
            "--drivers drivers.csv --nets end --fail-above 5000%"
        ),
        Some(3)
    );
    let report = job.report("screen", "--drivers drivers.csv");
    assert_eq!(net(&report, "end")["verdict"], "no-driver");

    // `--driver` serves the nets that the table leaves out.
    let report = job.report("screen", "--drivers drivers.csv --driver 70");
    let in_table = net(&report, "A0");
    assert_eq!(number(in_table, "driver_ohm"), 20.0);
    assert_eq!(number(in_table, "load_f"), 5e-15);
    assert_eq!(in_table["from"], "B0");
    let left_out = net(&report, "end");
    assert_eq!(number(left_out, "driver_ohm"), 70.0);
    assert_eq!(number(left_out, "load_f"), 1e-14);

    let undriven = block::def_job();
    undriven.edit(
        "block.def",
        "din + DIRECTION INPUT",
        "din + DIRECTION OUTPUT",
    );
    let report = undriven.report("screen", DEF);
    assert_eq!(net(&report, "din")["verdict"], "no-driver");
    assert_eq!(net(&report, "clk")["from"], "u1/Y");
}

#[test]
fn a_table_that_does_not_fit_the_layout_is_refused_with_its_line() {
    let job = wide_and_thin();
    for (row, cause) in [
        ("clk,50", "matches \"clk\""),
        ("A0,50,,end", "no terminal \"end\""),
    ] {
        job.write("drivers.csv", &format!("net,driver,load,from\n{row}\n"));
        let message = job.fail_with("screen", "out.csv", "--drivers drivers.csv");
        assert_mentions(&message, &["drivers.csv, line 2", cause]);
    }
}

/// A dead end is a supply wire with a terminal at one end only.
#[test]
fn a_supply_that_is_all_pin_is_a_return_and_a_dead_end_is_none_beside_an_ideal_ground() {
    let signal = Cell::new("top").straight(M3, 4.0, 0.0, 2000.0, ["A", "B"]);
    let tied_twice = signal.clone().straight(M3, 4.0, 10.0, 2000.0, ["VSS"; 2]);
    let dead_end =
        signal
            .wire(M3, 4.0, &[(0.0, 10.0), (2000.0, 10.0)])
            .label(M3, "VSS", (0.0, 10.0));
    let all_pin = tied_twice
        .clone()
        .rectangle(M3_PIN, [0.0, 8.0, 2000.0, 12.0])
        .rectangle(M3_PIN, [0.0, -2.0, 1.0, 2.0])
        .rectangle(M3_PIN, [1999.0, -2.0, 2000.0, 2.0]);

    let screen = |top: &Cell| net(&Job::new(&[top], UNIFORM).report("screen", ""), "A").clone();
    let tied_twice = screen(&tied_twice);
    let dead_end = screen(&dead_end);
    let all_pin = screen(&all_pin);
    let want = number(&tied_twice, "loop_inductance_h");
    assert_close(number(&dead_end, "loop_inductance_h"), want, 0.01);
    assert_close(number(&all_pin, "loop_inductance_h"), want, 0.01);
    assert!(number(&dead_end, "overshoot") > 1.5 * number(&tied_twice, "overshoot"));
}

#[test]
fn a_shield_that_is_tied_once_carries_the_charge_on_it() {
    let mut top = Cell::new("top").straight(M2, 0.6, 0.0, 3000.0, ["A", "B"]);
    for y in [-2.0, 2.0] {
        top = top
            .wire(M2, 2.0, &[(0.0, y), (3000.0, y)])
            .label(M2, "VSS", (3000.0, y));
    }
    let small = Job::new(&[&top], UNIFORM).report("screen", "--driver 400");
    let large = enlarged(top).report("screen", "--driver 400");
    let whole = number(net(&small, "A"), "delay_error_ideal_ground");
    let local = number(net(&large, "A"), "delay_error_ideal_ground");
    assert!(whole < -0.2, "{whole}");
    assert_ne!(local, whole);
    assert_close(local, whole, 0.15);
    assert!(warning_codes(&large).contains(&"open-return"));
}

#[test]
fn the_loop_over_a_plane_that_is_tied_at_both_ends_is_that_of_the_sweep() {
    for half_width in [20.0, 50.0] {
        let top = Cell::new("top")
            .rectangle(M1, [0.0, -half_width, 2000.0, half_width])
            .label(M1, "VSS", (0.0, 0.0))
            .straight(M2, 10.0, 0.0, 2000.0, ["A", "B"]);

        // The sweep closes the loop with a via at the far end, at the significant frequency of an
        // edge of 30 ps.
        let shorted = top.clone().rectangle(V1, [1996.0, -4.0, 1999.5, 4.0]);
        let swept = Job::new(&[&shorted], UNIFORM).report(
            "sweep",
            "--port A:VSS --model rl --freq 11.67GHz --accuracy fast",
        );

        let tied = top.label(M1, "VSS", (2000.0, 0.0));
        let screened = Job::new(&[&tied], UNIFORM).report("screen", "--rise-time 30ps");
        assert_close(
            number(net(&screened, "A"), "loop_inductance_h"),
            number(&swept["points"][0]["ports"][0], "inductance_h"),
            0.1,
        );
    }
}

#[test]
fn a_signal_with_the_name_of_a_supply_is_not_dropped_in_silence() {
    let top = bus(1, 200.0).straight(M1, 1.0, 90.0, 200.0, ["ready", "vdd_ok"]);
    let job = Job::new(&[&top], UNIFORM);
    assert!(warning_codes(&job.report("screen", "")).contains(&"taken-as-supply"));
    let report = job.report("screen", "--return VSS");
    assert_eq!(net(&report, "ready")["length_um"], 200.0);
}

#[test]
fn a_policy_sizes_the_gates_to_the_wire() {
    let top = Cell::new("top")
        .straight(M2, 0.5, 0.0, 1000.0, ["A", "B"])
        .straight(M3, 9.0, 9.0, 1000.0, ["VSS"; 2]);
    let report = Job::new(&[&top], UNIFORM).report("screen", "--policy equal-delays");
    let signal = net(&report, "A");
    let load = number(signal, "load_f");
    let farads = number(signal, "capacitance_f");

    // The signal has 60 Ω, and its return 11/9 Ω.
    let driver_delay = number(signal, "driver_ohm") * (farads + load);
    let wire_delay = (60.0 + 11.0 / 9.0) * (0.5 * farads + load);
    assert_close(driver_delay, wire_delay, 0.01);
}

#[test]
fn the_auto_deck_has_inductance_where_it_matters_and_the_delays_of_the_full_one() {
    let job = wide_and_thin();
    let auto = job.extract("--model auto");
    assert!(auto.net("A0", "inductors") > 0.0);
    assert!(auto.net("VSS", "inductors") > 0.0);
    assert_eq!(auto.net("end", "inductors"), 0.0);
    let thin_by_request = job.extract("--model auto --nets slow");
    assert!(thin_by_request.net("end", "inductors") > 0.0);

    for (from, to) in [("A0", "B0"), ("slow", "end")] {
        let delay = |model: &str| {
            let report = job.report("transient", &format!("--drive {from} --model {model}"));
            number(probe(&report, to), "delay_s")
        };
        assert_close(delay("auto"), delay("rlc"), 0.02);
    }
    assert_eq!(job.status("extract", "--driver 20"), Some(2));
}
