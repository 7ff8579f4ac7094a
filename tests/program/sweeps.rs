//! `rlck sweep` against field solutions, and its outputs in the programs that read them.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::bench::{impedance, printed, simulate};
use crate::gds::Cell;
use crate::references::{assert_matrix, cases, job, ports};
use crate::run::{Job, UNIFORM, assert_close, assert_mentions};

const M2: (i16, i16) = (3, 0);
const M3: (i16, i16) = (5, 0);

impl Job {
    /// The report and the messages. The model is left in `model.spice`.
    #[track_caller]
    pub fn sweep(&self, options: &str) -> (Value, String) {
        let output = self.run(
            "sweep",
            &format!("{options} --spice model.spice --report out.json"),
        );
        let messages = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{messages}");
        (
            serde_json::from_str(&self.read("out.json")).unwrap(),
            messages,
        )
    }
}

/// An entry of the R or L matrix of a report's point.
pub fn entry(point: &Value, field: &str, i: usize, j: usize) -> f64 {
    let pair = || {
        point["couplings"]
            .as_array()
            .unwrap()
            .iter()
            .find(|c| c["ports"] == serde_json::json!([i.min(j) + 1, i.max(j) + 1]))
    };
    (if i == j {
        &point["ports"][i]
    } else {
        pair().unwrap()
    })[field]
        .as_f64()
        .unwrap()
}

pub fn options_of(case: &Value) -> String {
    let frequencies: Vec<String> = case["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| point["freq"].to_string())
        .collect();
    let ports: String = ports(case)
        .iter()
        .map(|[a, b]| format!(" --port {a}:{b}"))
        .collect();
    format!("--model rl --freq {}{ports}", frequencies.join(","))
}

/// Wires side by side, from `A0` to `B0` and so on.
fn bus(wires: usize) -> Job {
    let wire = |cell: Cell, k: usize| {
        let (y, end) = (8.0 * k as f64, 200.0 + 20.0 * k as f64);
        cell.wire(M3, 4.0, &[(0.0, y), (end, y)])
            .label(M3, &format!("A{k}"), (0.0, y))
            .label(M3, &format!("B{k}"), (end, y))
    };
    Job::new(&[&(0..wires).fold(Cell::new("bus"), wire)], UNIFORM)
}

#[test]
fn sweeps_match_field_solutions() {
    for case in cases("impedance") {
        let (report, _) = job(&case).sweep(&options_of(&case));
        for (k, want) in case["points"].as_array().unwrap().iter().enumerate() {
            let ([r, l], got) = (
                if k == 0 {
                    [0.005, 0.01]
                } else {
                    [0.016, 0.012]
                },
                &report["points"][k],
            );
            assert_matrix(
                &case["name"],
                |i, j| entry(got, "resistance_ohm", i, j),
                &want["r"],
                1.0,
                r,
            );
            assert_matrix(
                &case["name"],
                |i, j| entry(got, "inductance_h", i, j),
                &want["l"],
                0.1,
                l,
            );
        }
    }
}

#[test]
fn the_model_follows_its_sweep_in_ngspice() {
    for case in cases("impedance")
        .iter()
        .filter(|case| case["points"].as_array().unwrap().len() > 1)
    {
        let (job, ports) = (job(case), ports(case));
        let (report, model) = (job.sweep(&options_of(case)).0, job.read("model.spice"));
        assert!(model.lines().count() < 40 * ports.len());
        for point in report["points"].as_array().unwrap() {
            let z = impedance(&model, &ports, point["frequency_hz"].as_f64().unwrap());
            let matrix = |field| {
                (0..z.len())
                    .map(|i| {
                        (0..z.len())
                            .map(|j| entry(point, field, i, j))
                            .collect::<Value>()
                    })
                    .collect()
            };
            assert_matrix(
                &case["name"],
                |i, j| z[i][j].0,
                &matrix("resistance_ohm"),
                1.0,
                0.002,
            );
            assert_matrix(
                &case["name"],
                |i, j| z[i][j].1,
                &matrix("inductance_h"),
                1.0,
                0.0005,
            );
        }
    }
}

#[test]
fn the_model_settles_to_its_dc_resistance_after_a_step() {
    let job = Job::of_testdata("transformer.gds", UNIFORM);
    let (report, _) = job.sweep("--model rl --port P1:P2 --port S1:S2 --freq 0:20GHz:3");
    let node = |pin: &str| {
        if pin.ends_with('2') {
            "0".into()
        } else {
            pin.to_lowercase()
        }
    };
    let circuit = "i1 0 p1 pulse(0 1 0 10p)\nr1 p1 0 1meg\nr2 s1 0 50";
    let commands = "option method=gear\ntran 0.2p 5n\nmeas tran found1 find v(p1) at=5n\nmeas tran found2 max v(s1)";
    let found = printed(&simulate(&job.read("model.spice"), node, circuit, commands));
    assert_close(
        found[0].0,
        entry(&report["points"][0], "resistance_ohm", 0, 0),
        1e-3,
    );
    // The secondary's voltage rises towards M dI/dt with the time constant of its load.
    let [own, mutual] = [1, 0].map(|k| entry(&report["points"][2], "inductance_h", k, 1));
    assert_close(
        found[1].0,
        mutual / 10e-12 * (1.0 - (-10e-12 * 53.0 / own).exp()) * 50.0 / 53.0,
        0.03,
    );
}

#[test]
fn ports_that_share_a_net_keep_their_common_resistance_in_the_model() {
    let job = Job::of_testdata("junctions.gds", UNIFORM);
    let (report, _) = job.sweep("--model rl --port A:B --port C:B --freq 20GHz");
    let z = impedance(&job.read("model.spice"), &[["A", "B"], ["C", "B"]], 2e10);
    assert_close(
        z[0][1].0,
        entry(&report["points"][0], "resistance_ohm", 0, 1),
        0.003,
    );
    assert_close(
        z[0][1].1,
        entry(&report["points"][0], "inductance_h", 0, 1),
        0.001,
    );
}

pub fn scikit_rf(job: &Job, file: &str, expression: &str) -> Vec<f64> {
    let script = format!(
        "import skrf\nn = skrf.Network('{file}')\nv = ({expression}).ravel()\nprint(*v.real, *v.imag)"
    );
    let output = crate::run::python()
        .current_dir(job.folder.path())
        .args(["-c", &script])
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "this test needs scikit-rf: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout)
        .unwrap()
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect()
}

#[test]
fn scikit_rf_reads_the_impedance_from_touchstone() {
    for n in [1, 2, 3, 5] {
        let (job, ports) = (
            bus(n),
            (0..n)
                .map(|k| format!(" --port A{k}:B{k}"))
                .collect::<String>(),
        );
        let (report, _) = job.sweep(&format!("--model rl --freq 1kHz,5GHz{ports} -o out.s{n}p"));
        let z = scikit_rf(&job, &format!("out.s{n}p"), "n.z");
        assert_eq!(z.len(), 4 * n * n);
        for (point, frequency) in [1e3, 5e9].into_iter().enumerate() {
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                let (at, want) = ((point * n + i) * n + j, &report["points"][point]);
                assert!((z[at] - entry(want, "resistance_ohm", i, j)).abs() < 1e-8);
                assert_close(
                    z[2 * n * n + at] / TAU / frequency,
                    entry(want, "inductance_h", i, j),
                    1e-6,
                );
            }
        }
    }
}

/// A line is its loop impedance in series between two ports.
#[test]
fn ports_may_close_each_other_or_close_through_ground() {
    let (job, omega) = (bus(2), TAU * 5e9);
    let point = &job
        .sweep("--model rl --freq 5GHz --port A0:B0 --port A1:B1")
        .0["points"][0];
    let in_loop = |field| {
        entry(point, field, 0, 0) + entry(point, field, 1, 1) - 2.0 * entry(point, field, 0, 1)
    };
    let (r, x) = (in_loop("resistance_ohm"), omega * in_loop("inductance_h"));

    let (line, messages) = job.sweep("--model rl --freq 5GHz --port A0:A1 --port B0:B1 -o out.s2p");
    assert_mentions(&messages, &["seen with the others shorted"]);
    assert_close(entry(&line["points"][0], "resistance_ohm", 1, 1), r, 2e-3);
    let s21 = scikit_rf(&job, "out.s2p", "n.s[0, 1:, 0]");
    assert_close(
        s21[0],
        100.0 * (100.0 + r) / ((100.0 + r).powi(2) + x * x),
        1e-4,
    );
    assert_close(s21[1], -100.0 * x / ((100.0 + r).powi(2) + x * x), 1e-3);

    let (grounded, _) = job.sweep("--model rl --freq 5GHz --port A0 --ground B0");
    assert_close(
        entry(&grounded["points"][0], "inductance_h", 0, 0),
        entry(point, "inductance_h", 0, 0),
        1e-3,
    );
    assert_close(
        impedance(&job.read("model.spice"), &[["A0", ""]], 5e9)[0][0].0,
        entry(point, "resistance_ohm", 0, 0),
        5e-3,
    );
}

#[test]
fn fasterhenry_reads_the_mesh_and_agrees() {
    let peer = std::env::var("RLCK_FASTERHENRY").unwrap_or("fasterhenry".into());
    for (layout, port) in [
        ("square_spiral.gds", "P1:P2"),
        ("coplanar.gds", "S:G"),
        ("junctions.gds", "A:B"),
    ] {
        let job = Job::of_testdata(layout, UNIFORM);
        let (report, _) = job.sweep(&format!(
            "--model rl --freq 1MHz,1GHz --port {port} -o out.inp"
        ));
        let output = std::process::Command::new(&peer)
            .current_dir(job.folder.path())
            .args(["run", "out.inp"])
            .output();
        let output = output.expect("this test needs fasterhenry, which scripts/test installs");
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let theirs: Value = serde_json::from_slice(&output.stdout).unwrap();
        for (point, step, frequency, tolerance) in [(0, 0, 1e6, 0.003), (1, 9, 1e9, 0.02)] {
            let (z, ours) = (
                &theirs["impedance_ohm"][step][0][0],
                &report["points"][point],
            );
            assert_close(
                z["re"].as_f64().unwrap(),
                entry(ours, "resistance_ohm", 0, 0),
                tolerance,
            );
            assert_close(
                z["im"].as_f64().unwrap() / TAU / frequency,
                entry(ours, "inductance_h", 0, 0),
                0.035,
            );
        }
    }
    let job = Job::of_testdata("transformer.gds", UNIFORM);
    job.extract("-o out.inp");
    assert_eq!(job.read("out.inp").matches(".external").count(), 2);
}

#[test]
fn a_long_wire_at_a_high_frequency_is_not_quasi_static() {
    let cell = Cell::new("long")
        .wire(M2, 2.0, &[(0.0, 0.0), (5000.0, 0.0)])
        .label(M2, "A", (0.0, 0.0))
        .label(M2, "B", (5000.0, 0.0));
    let job = Job::new(&[&cell], UNIFORM);
    for (frequency, warns) in [("100GHz", true), ("2GHz", false)] {
        for messages in [
            job.sweep(&format!("--model rl --port A:B --freq {frequency}"))
                .1,
            job.extract(&format!("--freq {frequency}")).messages,
        ] {
            assert_eq!(
                messages.contains("warning[not-quasi-static]") && messages.contains("3.036 GHz"),
                warns,
                "{messages}"
            );
        }
    }
}

#[test]
fn a_port_may_ask_for_a_text_that_would_only_name_its_net() {
    let cell = Cell::new("c")
        .wire(M2, 2.0, &[(0.0, 0.0), (100.0, 0.0)])
        .rectangle((3, 2), [-1.0, -1.0, 0.5, 1.0]);
    let job = Job::new(
        &[&cell
            .label(M2, "A", (0.2, 0.0))
            .label(M2, "A", (20.0, 0.0))
            .label(M2, "x:y", (50.5, 0.0))],
        UNIFORM,
    );
    let (report, _) = job.sweep(r"--model rl --freq 1MHz --port A:x\:y");
    assert_close(
        entry(&report["points"][0], "resistance_ohm", 0, 0),
        25.0 * 0.03,
        1e-3,
    );
}

#[test]
fn bad_ports_and_frequencies_get_clear_errors() {
    let job = bus(2);
    let fail = |options: &str| {
        job.fail_with(
            "sweep",
            "out.s1p",
            &format!("--model rl --freq 1GHz {options}"),
        )
    };
    assert_mentions(
        &fail("--port A0:A1"),
        &["port A0:A1 has no closed path", "A0 is joined to B0"],
    );
    assert_mentions(&fail("--port A0"), &["no closed path", "--ground"]);
    assert_mentions(&fail("--port A0:A0"), &["short"]);
    assert_mentions(
        &fail("--port a0:B0"),
        &[
            "no terminal \"a0\"",
            "\"A0\" on 5/25 at (0.000, 0.000)",
            "--pin a0=m3@0,0",
        ],
    );
    assert_mentions(&fail("--port A0:B0 --ground G"), &["no terminal \"G\""]);
    assert_mentions(
        &fail("--port A0:B0 --memory 1kB"),
        &["unknowns need about", "--accuracy fast", "--memory"],
    );
    for (options, words) in [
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
    ] {
        let output = job.run("sweep", &format!("--port A0:B0 {options}"));
        assert_eq!(output.status.code(), Some(2), "{options}");
        assert_mentions(&String::from_utf8(output.stderr).unwrap(), &[words]);
    }
}

#[test]
fn a_sweep_is_the_same_at_any_thread_count() {
    let job = Job::of_testdata("plane_with_slot.gds", UNIFORM);
    let written = |threads: u8| {
        job.sweep(&format!(
            "--model rl --port S:G --freq 1GHz:10GHz:4 -o out.s1p --threads {threads}"
        ));
        (job.read("out.s1p"), job.read("model.spice"))
    };
    assert_eq!(written(1), written(3));
}
