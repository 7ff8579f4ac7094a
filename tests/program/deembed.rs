//! `rlck deembed` and `rlck sweep --compare`, on Touchstone files that scikit-rf or a sweep writes.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::gds::{Cell, M2, M3};
use crate::run::{
    Job, UNIFORM, assert_close, assert_mentions, assert_success, list, number, stderr,
};

/// Runs a Python script that has `np` and `skrf` in the job's folder, and returns what it prints.
#[track_caller]
fn run_scikit_rf(job: &Job, script: &str) -> String {
    let output = job.python(&["-c", &format!("import numpy as np, skrf\n{script}")]);
    assert_success(&output);
    String::from_utf8(output.stdout).unwrap()
}

/// One turn from X to Y, with leads from A and to B, and a return wire from G1 to G2.
///
/// The lead from A runs along one side of the turn, and so couples to it.
fn turn_with_leads() -> Job {
    let centre_line = [
        (300.0, -12.0),
        (0.0, -12.0),
        (-20.0, -12.0),
        (-20.0, 0.0),
        (200.0, 0.0),
        (200.0, 200.0),
        (0.0, 200.0),
        (0.0, 20.0),
        (-200.0, 20.0),
    ];
    let cell = Cell::new("turn")
        .line(M3, 4.0, &centre_line, ["A", "B"])
        .label(M3, "X", (0.0, 0.0))
        .label(M3, "Y", (-10.0, 20.0))
        .line(M2, 4.0, &[(-200.0, -150.0), (300.0, -150.0)], ["G2", "G1"]);
    Job::new(&[&cell], UNIFORM)
}

#[test]
fn what_scikit_rf_writes_is_read_as_it_reads_it() {
    const WRITE: &str = "
random = np.random.default_rng(8)
formats = [(1, 'db', 'khz', '1.0'), (2, 'ma', 'mhz', '1.0'), (3, 'ri', 'hz', '1.0'),
           (5, 'db', 'ghz', '1.0'), (2, 'ri', 'ghz', '2.0'), (4, 'ma', 'mhz', '2.1')]
for k, (n, form, unit, version) in enumerate(formats):
    for kind in 'SZ' if version == '1.0' else 'SYZ':
        s = random.uniform(-0.15, 0.15, (4, n, n, 2)) @ [1, 1j]
        network = skrf.Network(frequency=skrf.Frequency(1, 9, 4, unit), s=s, z0=75)
        text = network.write_touchstone(
            'a', form=form, version=version, parameter=kind, return_string=True)
        open(f'{kind}{k}.s{n}p', 'w').write(text)
        print(f'{kind}{k}.s{n}p')";
    const COMPARE: &str = "
for name in files:
    theirs = skrf.Network(name)
    ours = skrf.Network('read_' + name)
    theirs.renormalize(50)
    assert np.allclose(theirs.f, ours.f) and abs(theirs.s - ours.s).max() < 1e-9, name";

    let job = turn_with_leads();
    let printed = run_scikit_rf(&job, WRITE);
    let files: Vec<&str> = printed.lines().collect();
    assert_eq!(files.len(), 14);
    for file in &files {
        job.deembed(&format!("{file} -o read_{file}"));
    }
    run_scikit_rf(&job, &format!("files = {files:?}{COMPARE}"));
}

/// A job with the S-parameters of three circuits, from 50 MHz to 30 GHz in 600 points.
///
/// - `pi.s2p` is 2 Ω and 3 nH in series, with 60 fF and 40 fF to ground.
/// - `pair.s2p` is two grounded coils of 1 nH and 4 nH, with a mutual inductance of −1.2 nH.
/// - `floating.s4p` is the same pair of coils with a port at each end.
fn known_circuits() -> Job {
    const WRITE: &str = "
band = skrf.Frequency(0.05, 30, 600, 'ghz')
s = 1j * band.w[:, None, None]
pi = np.array([[1, -1], [-1, 1]]) / (2 + s * 3e-9) + s * np.diag([60e-15, 40e-15])
skrf.Network(frequency=band, y=pi).write_touchstone('pi')
z = np.diag([1.0, 2.0]) + s * np.array([[1e-9, -1.2e-9], [-1.2e-9, 4e-9]])
skrf.Network(frequency=band, z=z).write_touchstone('pair')
ends = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
skrf.Network(frequency=band, y=ends @ np.linalg.inv(z) @ ends.T).write_touchstone('floating')";
    let job = turn_with_leads();
    run_scikit_rf(&job, WRITE);
    job
}

#[test]
fn the_figures_of_a_pi_circuit_come_back() {
    let job = known_circuits();
    let report = job.deembed("pi.s2p -o pi.csv --html page.html");
    let differential = &report["coils"][0];
    let single_ended = &report["coils"][1];
    let series = &report["coils"][2];
    assert_eq!(differential["view"], "differential");
    assert_eq!(single_ended["view"], "single-ended");
    assert_eq!(series["ports"], json!([1, 2]));

    // A differential drive sees the two capacitors in series, and a single-ended one the first
    // alone.
    for (curve, farads) in [(differential, 24e-15), (single_ended, 60e-15)] {
        let resonance = 1.0 / (TAU * f64::sqrt(3e-9 * farads));
        assert_close(number(curve, "self_resonance_hz"), resonance, 1e-3);

        // The report's inductance is the median from 0.01 to 0.1 of the resonance, which in even
        // steps lies at 0.055. The capacitor raises it there by 0.3%.
        let apparent_inductance = 3e-9 / (1.0 - 0.055 * 0.055);
        assert_close(number(curve, "inductance_h"), apparent_inductance, 2e-4);

        // At x times the resonance, Q is x(1 − x²) √(L/C)/R, and x(1 − x²) peaks at 0.3849.
        let peak_q = 0.3849 * f64::sqrt(3e-9 / farads) / 2.0;
        assert_close(number(curve, "peak_q"), peak_q, 1e-3);
    }
    let highest = &series["points"][599];
    assert_close(number(highest, "inductance_h"), 3e-9, 1e-9);
    assert_close(number(highest, "resistance_ohm"), 2.0, 1e-6);
    assert_close(
        number(&report, "lumped_limit_hz"),
        0.4 * number(single_ended, "self_resonance_hz"),
        1e-12,
    );

    let table = job.read("pi.csv");
    assert!(table.starts_with("frequency_hz,lumped,1:2 differential inductance_h,"));
    assert!(table.lines().last().unwrap().starts_with("3e10,false,"));

    let mut browser = Browser::open(&job.path("page.html"));
    assert_eq!(browser.texts(".plot h2").len(), 3);
    assert_eq!(browser.complaints(), [""; 0]);

    let one_end = job.deembed("pi.s2p --coil 1");
    assert_eq!(one_end["warnings"][0]["code"], "not-a-coil");
}

#[test]
fn the_figures_of_coupled_coils_come_back() {
    let job = known_circuits();
    for (file, coils) in [
        ("pair.s2p", json!([[1], [2]])),
        ("floating.s4p", json!([[1, 3], [2, 4]])),
    ] {
        let report = job.deembed(file);
        let coupling = &report["couplings"][0];
        assert_eq!(coupling["coils"], coils);
        assert_eq!(report["warnings"], json!([]));
        assert_close(
            number(&coupling["points"][9], "inductance_h"),
            -1.2e-9,
            1e-5,
        );
        assert_close(number(&coupling["points"][9], "k"), -0.6, 1e-5);
    }

    // With the second coil shorted, the first has L(1 − k²).
    let report = job.deembed("pair.s2p");
    let shorted = &report["coils"][1]["points"][599];
    assert_close(number(shorted, "inductance_h"), 0.64e-9, 1e-4);

    // In series from port 1 to port 2, the two have L1 + L2 − 2M.
    let in_series = job.deembed("pair.s2p --coil 1:2");
    assert_close(number(&in_series["coils"][0], "inductance_h"), 7.4e-9, 1e-6);
}

#[test]
fn leads_that_couple_to_the_coil_are_reported_and_taken_out() {
    let job = turn_with_leads();
    let sweep_port = |options: &str| {
        let mut report = job.report("sweep", &format!("--model rl --freq 1GHz {options}"));
        report["points"][0]["ports"][0].take()
    };
    let coil = sweep_port("--port X:Y");
    let with_leads = sweep_port("--port A:B -o all.s1p");
    let coil_inductance = number(&coil, "inductance_h");

    let fixture = format!("--layout in.gds --tech {UNIFORM} --lead A:X --lead B:Y");
    let report = job.deembed(&format!("all.s1p {fixture}"));
    assert_eq!(report["warnings"][0]["code"], "lead-coupling");
    assert!(
        number(&report["leads"], "coupling_h") < -0.2 * coil_inductance,
        "{report}"
    );
    let deembedded = &report["coils"][0]["points"][0];
    for field in ["inductance_h", "resistance_ohm"] {
        assert_close(number(deembedded, field), number(&coil, field), 0.003);
        assert!(number(&with_leads, field) > 1.02 * number(&coil, field));
    }

    // The coil comes back as well from a two-port between probes, whose current returns through
    // metal.
    job.report(
        "sweep",
        "--model rl --freq 1GHz --port A:G1 --port B:G2 -o line.s2p",
    );
    let report = job.deembed(&format!("line.s2p {fixture} --lead G2:G1"));
    assert_close(
        number(&report["coils"][0], "inductance_h"),
        coil_inductance,
        0.003,
    );
}

#[test]
fn what_does_not_fit_is_refused() {
    let job = turn_with_leads();
    job.write("a.s1p", "# Z RI\n1 0.1 0.2\n");
    job.write("bad.s1p", "# Z RI\n1 0.1 0.2\n2 0.1\n");
    let fixture = format!("a.s1p --layout in.gds --tech {UNIFORM}");
    let faults = [
        ("bad.s1p".into(), "bad.s1p: line 3"),
        ("in.gds".into(), "in.gds: line 1"),
        ("a.s1p --coil 1:2".into(), "no port 2"),
        ("a.s1p -o b.s2p".into(), ".s1p"),
        ("a.s1p -o a.s1p".into(), "also an input"),
        (
            "a.s1p --leads 5um,90um,9um --lead-section 10um,1um".into(),
            "Shima's formula needs",
        ),
        (format!("{fixture} --lead A:X"), "two leads"),
        (format!("{fixture} --lead X:A --lead B:Y"), "share metal"),
        (format!("{fixture} --lead A:X --lead G1:Y"), "is open"),
    ];
    for (options, cause) in faults {
        let output = job.rlck(&["deembed"], &format!("{options} -o new.csv"));
        assert_mentions(&stderr(&output), &[cause]);
        assert_eq!(output.status.code(), Some(1));
        assert!(!job.path("new.csv").exists());
    }

    let long_leads = job.deembed("a.s1p --leads 500um,900um,9um --lead-section 1um,1um");
    assert_eq!(long_leads["warnings"][1]["code"], "leads-dominate");
}

#[test]
fn a_sweep_is_compared_with_a_measurement() {
    // `more.s2p` has 10% more impedance than `same.s2p`.
    const SCALE: &str = "
same = skrf.Network('same.s2p')
skrf.Network(frequency=same.frequency, z=1.1 * same.z).write_touchstone('more')";
    let job = turn_with_leads();
    job.report(
        "sweep",
        "--port A --port B --freq 0.1GHz:10GHz:30 -o same.s2p",
    );
    run_scikit_rf(&job, SCALE);

    let report = job.report("sweep", "--port A --port B --compare same.s2p");
    assert!(number(&report["comparison"], "worst_s_difference") < 1e-9);
    assert_eq!(list(&report, "points").len(), 30);

    let output = job.run(
        "sweep",
        "--port A:B --freq 1MHz:5GHz:7 --compare more.s2p --html page.html --report out.json",
    );
    let report = job.read_json("out.json");
    let measured = &report["comparison"]["measured"][0];
    let computed = &report["comparison"]["computed"][0];
    assert_eq!(list(measured, "points").len(), 15);
    assert_close(
        number(measured, "inductance_h"),
        1.1 * number(computed, "inductance_h"),
        0.002,
    );
    assert_mentions(&stderr(&output), &["beside more.s2p", "-9.1%"]);

    let mut browser = Browser::open(&job.path("page.html"));
    assert_eq!(
        browser.texts(".keys span")[..2],
        ["A to B", "A to B, measured"]
    );
    assert_eq!(browser.complaints(), [""; 0]);

    for (options, cause) in [
        (
            "--port A --compare same.s2p",
            "2 port(s), and the sweep has 1",
        ),
        (
            "--port A:B --freq 1MHz --compare same.s2p",
            "none of its frequencies",
        ),
    ] {
        assert_mentions(&job.fail_with("sweep", "x.s1p", options), &[cause]);
    }
}

#[test]
fn noise_is_no_resonance_and_a_late_start_is_warned_of() {
    const WRITE: &str = "
def coil(name, henry, start, noise):
    band = skrf.Frequency(start, 30e9, 401, 'hz', sweep_type='log')
    s = 1j * band.w[:, None, None]
    y = np.array([[1, -1], [-1, 1]]) / (1 + s * henry) + s * np.eye(2) * 30e-15
    network = skrf.Network(frequency=band, y=y)
    network.s += random.normal(0, noise, (401, 2, 2, 2)) @ [1, 1j]
    network.write_touchstone(name)
random = np.random.default_rng(3)
for k in range(10):
    coil(f'noisy{k}', 1e-9, 1e5, 1e-3)
coil('large', 200e-9, 1e9, 0)";
    let job = turn_with_leads();
    run_scikit_rf(&job, WRITE);

    for k in 0..10 {
        let report = job.deembed(&format!("noisy{k}.s2p"));
        let differential = &report["coils"][0];
        let single_ended = &report["coils"][1];
        assert_close(number(differential, "inductance_h"), 1e-9, 0.015);
        assert_eq!(differential["self_resonance_hz"], Value::Null);
        assert_close(number(single_ended, "self_resonance_hz"), 29.06e9, 0.005);
    }

    let report = job.deembed("large.s2p");
    assert_eq!(report["coils"][0]["ports"], json!([1, 2]));
    assert_eq!(report["warnings"][0]["code"], "starts-high");
}
