//! `rlck sweep --model rl` against field solutions, and its outputs in the programs that read them.

use std::f64::consts::TAU;
use std::process::Command;

use serde_json::{Value, json};

use crate::bench::{Phasor, impedance, measure, port_impedance};
use crate::gds::{Cell, M2, M2_PIN, M3};
use crate::references::{assert_matrix, cases, job, ports};
use crate::run::{
    Job, UNIFORM, assert_close, assert_mentions, assert_success, list, number, stderr,
};

/// The part of a sweep's point that describes port `i`, or its coupling to another port `j`. Ports
/// count from 0.
fn entry(point: &Value, i: usize, j: usize) -> &Value {
    if i == j {
        return &point["ports"][i];
    }
    let pair = json!([i.min(j) + 1, i.max(j) + 1]);
    list(point, "couplings")
        .iter()
        .find(|coupling| coupling["ports"] == pair)
        .unwrap()
}

/// An entry of the resistance matrix at one point of a sweep's report.
pub fn resistance(point: &Value, i: usize, j: usize) -> f64 {
    number(entry(point, i, j), "resistance_ohm")
}

/// An entry of the inductance matrix at one point of a sweep's report.
pub fn inductance(point: &Value, i: usize, j: usize) -> f64 {
    number(entry(point, i, j), "inductance_h")
}

/// A square matrix as JSON, in the form of a reference case.
fn json_matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Value {
    let row = |i: usize| -> Value { (0..size).map(|j| entry(i, j)).collect() };
    (0..size).map(row).collect()
}

/// The options that sweep R and L at the ports and frequencies of a reference case.
pub fn options_of(case: &Value) -> String {
    let frequencies: Vec<String> = list(case, "points")
        .iter()
        .map(|point| point["freq"].to_string())
        .collect();
    let mut options = format!("--model rl --freq {}", frequencies.join(","));
    for [from, to] in ports(case) {
        options += &format!(" --port {from}:{to}");
    }
    options
}

/// Evaluates a NumPy expression in the scikit-rf network `n` of a Touchstone file, and flattens the
/// result by rows.
pub fn scikit_rf(job: &Job, file: &str, expression: &str) -> Vec<Phasor> {
    let script = format!(
        "import skrf\n\
         n = skrf.Network('{file}')\n\
         for value in ({expression}).ravel(): print(value.real, value.imag)"
    );
    let output = job.python(&["-c", &script]);
    assert!(
        output.status.success(),
        "this test needs scikit-rf: {}",
        stderr(&output)
    );
    let parse = |line: &str| {
        let (re, im) = line.split_once(' ').unwrap();
        Phasor {
            re: re.parse().unwrap(),
            im: im.parse().unwrap(),
        }
    };
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(parse)
        .collect()
}

/// Wires of different lengths side by side, from A0 to B0, from A1 to B1 and so on.
fn bus(wires: usize) -> Job {
    let mut top = Cell::new("bus");
    for k in 0..wires {
        let y = 8.0 * k as f64;
        let length = 200.0 + 20.0 * k as f64;
        top = top.straight(M3, 4.0, y, length, [&format!("A{k}"), &format!("B{k}")]);
    }
    Job::new(&[&top], UNIFORM)
}

#[test]
fn sweeps_match_field_solutions() {
    for case in cases("impedance") {
        let report = job(&case).sweep(&options_of(&case)).report;
        for (k, want) in list(&case, "points").iter().enumerate() {
            let got = &report["points"][k];
            let is_at_1_mhz = k == 0;
            let r_tolerance = if is_at_1_mhz { 0.005 } else { 0.016 };
            // The worst case in L is `plane_with_slot`: 0.79% at 1 MHz, and 0.90% at 2 GHz.
            let l_tolerance = if is_at_1_mhz { 0.009 } else { 0.01 };
            assert_matrix(
                &case,
                |i, j| resistance(got, i, j),
                &want["r"],
                1.0,
                r_tolerance,
            );
            assert_matrix(
                &case,
                |i, j| inductance(got, i, j),
                &want["l"],
                0.1,
                l_tolerance,
            );
        }
    }
}

#[test]
fn the_model_follows_its_sweep_in_ngspice() {
    for case in cases("impedance")
        .iter()
        .filter(|case| list(case, "points").len() > 1)
    {
        let job = job(case);
        let ports = ports(case);
        let report = job.sweep(&options_of(case)).report;
        let model = job.read("model.spice");
        assert!(model.lines().count() < 40 * ports.len());
        for point in list(&report, "points") {
            let z = impedance(&model, &ports, number(point, "frequency_hz"));
            let swept_r = json_matrix(ports.len(), |i, j| resistance(point, i, j));
            let swept_l = json_matrix(ports.len(), |i, j| inductance(point, i, j));
            assert_matrix(case, |i, j| z[i][j].resistance, &swept_r, 1.0, 0.002);
            assert_matrix(case, |i, j| z[i][j].inductance, &swept_l, 1.0, 0.0005);
        }
    }
}

#[test]
fn the_model_settles_to_its_dc_resistance_after_a_step() {
    let job = Job::of_testdata("transformer.gds", UNIFORM);
    let report = job
        .sweep("--model rl --port P1:P2 --port S1:S2 --freq 0:20GHz:3")
        .report;

    // A step of 1 A drives the primary, and 50 Ω loads the secondary.
    let node_of = |pin: &str| {
        if pin.ends_with('2') {
            "0".into()
        } else {
            pin.to_lowercase()
        }
    };
    let circuit = "i1 0 p1 pulse(0 1 0 10p)\nr1 p1 0 1meg\nr2 s1 0 50";
    let commands = "option method=gear\n\
        tran 0.2p 5n\n\
        meas tran found1 find v(p1) at=5n\n\
        meas tran found2 max v(s1)";
    let found = measure(&job.read("model.spice"), node_of, circuit, commands);
    let [primary_settled, secondary_peak] = found.try_into().unwrap();
    assert_close(
        primary_settled,
        resistance(&report["points"][0], 0, 0),
        1e-3,
    );

    // The secondary's voltage rises towards M dI/dt, with the time constant of its loop: the load
    // and about 3 Ω of winding.
    let at_20_ghz = &report["points"][2];
    let rise_time = 10e-12;
    let loop_ohms = 53.0;
    let induced = inductance(at_20_ghz, 0, 1) / rise_time;
    let time_constant = inductance(at_20_ghz, 1, 1) / loop_ohms;
    let reached = 1.0 - (-rise_time / time_constant).exp();
    assert_close(secondary_peak, induced * reached * 50.0 / loop_ohms, 0.03);
}

#[test]
fn ports_that_share_a_net_keep_their_common_resistance_in_the_model() {
    let job = Job::of_testdata("junctions.gds", UNIFORM);
    let report = job
        .sweep("--model rl --port A:B --port C:B --freq 20GHz")
        .report;
    let point = &report["points"][0];
    let z = impedance(&job.read("model.spice"), &[["A", "B"], ["C", "B"]], 2e10);
    assert_close(z[0][1].resistance, resistance(point, 0, 1), 0.003);
    assert_close(z[0][1].inductance, inductance(point, 0, 1), 0.001);
}

#[test]
fn scikit_rf_reads_the_impedance_from_touchstone() {
    for size in [1, 2, 3, 5] {
        let job = bus(size);
        let file = format!("out.s{size}p");
        let ports: String = (0..size).map(|k| format!(" --port A{k}:B{k}")).collect();
        let report = job
            .sweep(&format!("--model rl --freq 1kHz,5GHz{ports} -o {file}"))
            .report;
        let z = scikit_rf(&job, &file, "n.z");
        assert_eq!(z.len(), 2 * size * size);
        for (k, frequency) in [1e3, 5e9].into_iter().enumerate() {
            let point = &report["points"][k];
            for i in 0..size {
                for j in 0..size {
                    let read = z[(k * size + i) * size + j];
                    assert!((read.re - resistance(point, i, j)).abs() < 1e-8);
                    assert_close(read.im / TAU / frequency, inductance(point, i, j), 1e-6);
                }
            }
        }
    }
}

/// Without capacitance, a line of two wires is its loop impedance in series between its two ports.
#[test]
fn ports_may_close_each_other_or_close_through_ground() {
    let job = bus(2);
    let along_wires = job
        .sweep("--model rl --freq 5GHz --port A0:B0 --port A1:B1")
        .report;
    let partial = &along_wires["points"][0];
    let loop_r =
        resistance(partial, 0, 0) + resistance(partial, 1, 1) - 2.0 * resistance(partial, 0, 1);
    let loop_l =
        inductance(partial, 0, 0) + inductance(partial, 1, 1) - 2.0 * inductance(partial, 0, 1);
    let loop_x = TAU * 5e9 * loop_l;

    let line = job.sweep("--model rl --freq 5GHz --port A0:A1 --port B0:B1 -o out.s2p");
    assert_mentions(&line.messages, &["seen with the others shorted"]);
    assert_close(resistance(&line.report["points"][0], 1, 1), loop_r, 2e-3);

    // Between two ports of 50 Ω, a series impedance Z gives S21 = 100/(100 + Z).
    let s21 = scikit_rf(&job, "out.s2p", "n.s[0, 1:, 0]")[0];
    let denominator = (100.0 + loop_r).powi(2) + loop_x * loop_x;
    assert_close(s21.re, 100.0 * (100.0 + loop_r) / denominator, 1e-4);
    assert_close(s21.im, -100.0 * loop_x / denominator, 1e-3);

    let grounded = job
        .sweep("--model rl --freq 5GHz --port A0 --ground B0")
        .report;
    assert_close(
        inductance(&grounded["points"][0], 0, 0),
        inductance(partial, 0, 0),
        1e-3,
    );
    let model = port_impedance(&job.read("model.spice"), ["A0", ""], 5e9);
    assert_close(model.resistance, resistance(partial, 0, 0), 5e-3);
}

#[test]
fn fasterhenry_reads_the_mesh_and_agrees() {
    let fasterhenry = std::env::var("RLCK_FASTERHENRY").unwrap_or("fasterhenry".into());
    for (layout, port) in [
        ("square_spiral.gds", "P1:P2"),
        ("coplanar.gds", "S:G"),
        ("junctions.gds", "A:B"),
    ] {
        let job = Job::of_testdata(layout, UNIFORM);
        let ours = job
            .sweep(&format!(
                "--model rl --freq 1MHz,1GHz --port {port} -o out.inp"
            ))
            .report;
        let output = Command::new(&fasterhenry)
            .current_dir(job.folder.path())
            .args(["run", "out.inp"])
            .output()
            .expect("this test needs fasterhenry, which scripts/test installs");
        assert_success(&output);
        let theirs: Value = serde_json::from_slice(&output.stdout).unwrap();

        // The deck asks for three frequencies a decade, so 1 GHz is nine steps above 1 MHz.
        for (point, step, r_tolerance) in [
            (&ours["points"][0], 0, 0.003),
            (&ours["points"][1], 9, 0.02),
        ] {
            let z = &theirs["impedance_ohm"][step][0][0];
            let omega = TAU * number(point, "frequency_hz");
            assert_close(number(z, "re"), resistance(point, 0, 0), r_tolerance);
            assert_close(number(z, "im") / omega, inductance(point, 0, 0), 0.035);
        }
    }

    let job = Job::of_testdata("transformer.gds", UNIFORM);
    job.extract("-o out.inp");
    assert_eq!(job.read("out.inp").matches(".external").count(), 2);
}

#[test]
fn a_long_wire_at_a_high_frequency_is_not_quasi_static() {
    let wire = Cell::new("long").straight(M2, 2.0, 0.0, 5000.0, ["A", "B"]);
    let job = Job::new(&[&wire], UNIFORM);
    for (frequency, should_warn) in [("100GHz", true), ("2GHz", false)] {
        let swept = job.sweep(&format!("--model rl --port A:B --freq {frequency}"));
        let extracted = job.extract(&format!("--freq {frequency}"));
        for messages in [swept.messages, extracted.messages] {
            let warns =
                messages.contains("warning[not-quasi-static]") && messages.contains("3.036 GHz");
            assert_eq!(warns, should_warn, "{messages}");
        }
    }
}

#[test]
fn a_port_may_ask_for_a_text_that_would_only_name_its_net() {
    let cell = Cell::new("c")
        .wire(M2, 2.0, &[(0.0, 0.0), (100.0, 0.0)])
        .rectangle(M2_PIN, [-1.0, -1.0, 0.5, 1.0])
        .label(M2, "A", (0.2, 0.0))
        .label(M2, "A", (20.0, 0.0))
        .label(M2, "x:y", (50.5, 0.0));
    let swept = Job::new(&[&cell], UNIFORM).sweep(r"--model rl --freq 1MHz --port A:x\:y");
    assert_close(
        resistance(&swept.report["points"][0], 0, 0),
        25.0 * 0.03,
        1e-3,
    );
}

#[test]
fn bad_ports_and_frequencies_get_clear_errors() {
    let job = bus(2);
    let bad_input: [(&str, &[&str]); 6] = [
        (
            "--port A0:A1",
            &["port A0:A1 has no closed path", "A0 is joined to B0"],
        ),
        ("--port A0", &["no closed path", "--ground"]),
        ("--port A0:A0", &["short"]),
        (
            "--port a0:B0",
            &[
                "no terminal \"a0\"",
                "\"A0\" on 5/25 at (0.000, 0.000)",
                "--pin a0=m3@0,0",
            ],
        ),
        ("--port A0:B0 --ground G", &["no terminal \"G\""]),
        (
            "--port A0:B0 --memory 1kB",
            &["unknowns need about", "--accuracy fast", "--memory"],
        ),
    ];
    for (options, phrases) in bad_input {
        let message = job.fail_with(
            "sweep",
            "out.s1p",
            &format!("--model rl --freq 1GHz {options}"),
        );
        assert_mentions(&message, phrases);
    }

    let bad_usage = [
        ("--freq 2GHz:1GHz:5", "must rise"),
        ("--freq 1GHz:2GHz", "start:stop:count"),
        ("--freq 1GHz:2GHz:0.1GHz", "no count"),
        ("--freq 1GHz:2GHz:1", "two points"),
        ("--freq 0:2GHz:5:log", "cannot start at 0"),
        ("--freq 1GHz:2GHz:5:dec", "lin or log"),
        ("--freq 1GHz,,2GHz", "positive number"),
        ("--freq 2,4GHz", "bare 2"),
        ("--freq 1GHz -o out.s2p", ".s1p"),
        ("--freq 1GHz --port A:B:C", "one terminal, or two"),
    ];
    for (options, cause) in bad_usage {
        let output = job.run("sweep", &format!("--port A0:B0 {options}"));
        assert_eq!(output.status.code(), Some(2), "{options}");
        assert_mentions(&stderr(&output), &[cause]);
    }
}

#[test]
fn a_sweep_is_the_same_at_any_thread_count() {
    let job = Job::of_testdata("plane_with_slot.gds", UNIFORM);
    let outputs = |threads: u8| {
        job.sweep(&format!(
            "--model rl --port S:G --freq 1GHz:10GHz:4 -o out.s1p --threads {threads}"
        ));
        [job.read("out.s1p"), job.read("model.spice")]
    };
    assert_eq!(outputs(1), outputs(3));
}
