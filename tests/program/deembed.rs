//! `rlck deembed` and `rlck sweep --compare`.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::gds::{Cell, M2, M3};
use crate::run::{Job, UNIFORM, assert_close, assert_mentions, number, python, rlck};

impl Job {
    fn deembedding(&self, options: &str) -> std::process::Output {
        rlck(
            self.folder.path(),
            &["deembed"]
                .into_iter()
                .chain(options.split_whitespace())
                .collect::<Vec<_>>(),
        )
    }

    #[track_caller]
    pub fn deembed(&self, options: &str) -> Value {
        let output = self.deembedding(&format!("{options} --report out.json"));
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        serde_json::from_str(&self.read("out.json")).unwrap()
    }

    #[track_caller]
    fn python(&self, script: &str) -> String {
        let output = python()
            .current_dir(self.folder.path())
            .args(["-c", &format!("import numpy as np, skrf\n{script}")])
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }
}

/// A turn whose first lead runs along its side.
fn turn() -> Job {
    let line = [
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
        .line(M3, 4.0, &line, ["A", "B"])
        .label(M3, "X", (0.0, 0.0))
        .label(M3, "Y", (-10.0, 20.0));
    Job::new(
        &[&cell.line(M2, 4.0, &[(-200.0, -150.0), (300.0, -150.0)], ["G2", "G1"])],
        UNIFORM,
    )
}

#[test]
fn what_scikit_rf_writes_is_read_as_it_reads_it() {
    let job = turn();
    let files = job.python(
        "random = np.random.default_rng(8)
for k, (n, form, unit, version) in enumerate([(1, 'db', 'khz', '1.0'), (2, 'ma', 'mhz', '1.0'), (3, 'ri', 'hz', '1.0'),
        (5, 'db', 'ghz', '1.0'), (2, 'ri', 'ghz', '2.0'), (4, 'ma', 'mhz', '2.1')]):
    for kind in 'SZ' if version == '1.0' else 'SYZ':
        s = random.uniform(-0.15, 0.15, (4, n, n, 2)) @ [1, 1j]
        network = skrf.Network(frequency=skrf.Frequency(1, 9, 4, unit), s=s, z0=75)
        text = network.write_touchstone('a', form=form, version=version, parameter=kind, return_string=True)
        open(f'{kind}{k}.s{n}p', 'w').write(text)
        print(f'{kind}{k}.s{n}p')",
    );
    assert_eq!(files.lines().count(), 14);
    files
        .lines()
        .for_each(|file| _ = job.deembed(&format!("{file} -o read_{file}")));
    job.python(&format!(
        "for name in {:?}:
    theirs, ours = skrf.Network(name), skrf.Network('read_' + name)
    theirs.renormalize(50)
    assert np.allclose(theirs.f, ours.f) and abs(theirs.s - ours.s).max() < 1e-9, name",
        files.lines().collect::<Vec<_>>()
    ));
}

#[test]
fn the_figures_of_known_circuits_come_back() {
    let job = turn();
    job.python(
        "band = skrf.Frequency(0.05, 30, 600, 'ghz')
s = 1j * band.w[:, None, None]
pi = np.array([[1, -1], [-1, 1]]) / (2 + s * 3e-9) + s * np.diag([60e-15, 40e-15])
skrf.Network(frequency=band, y=pi).write_touchstone('pi')
z = np.diag([1.0, 2.0]) + s * np.array([[1e-9, -1.2e-9], [-1.2e-9, 4e-9]])
skrf.Network(frequency=band, z=z).write_touchstone('pair')
ends = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
skrf.Network(frequency=band, y=ends @ np.linalg.inv(z) @ ends.T).write_touchstone('floating')",
    );
    let report = job.deembed("pi.s2p -o pi.csv --html page.html");
    let [differential, single, series] = [0, 1, 2].map(|k| &report["coils"][k]);
    assert_eq!(
        [&differential["view"], &single["view"], &series["ports"]],
        [
            &json!("differential"),
            &json!("single-ended"),
            &json!([1, 2])
        ]
    );
    for (curve, farad) in [(differential, 24e-15), (single, 60e-15)] {
        assert_close(
            number(curve, "self_resonance_hz"),
            1.0 / (TAU * f64::sqrt(3e-9 * farad)),
            1e-3,
        );
        assert_close(number(curve, "inductance_h"), 3e-9, 0.005);
        // Q is x(1 − x²) times √(L/C)/R, with x the share of the resonance.
        assert_close(
            number(curve, "peak_q"),
            0.3849 * f64::sqrt(3e-9 / farad) / 2.0,
            1e-3,
        );
    }
    assert_close(number(&series["points"][599], "inductance_h"), 3e-9, 1e-9);
    assert_close(number(&series["points"][599], "resistance_ohm"), 2.0, 1e-6);
    assert_close(
        number(&report, "lumped_limit_hz"),
        0.4 * number(single, "self_resonance_hz"),
        1e-12,
    );
    let table = job.read("pi.csv");
    assert!(
        table.starts_with("frequency_hz,lumped,1:2 differential inductance_h,")
            && table.lines().last().unwrap().starts_with("3e10,false,")
    );
    let mut browser = Browser::open(&job.folder.path().join("page.html"));
    assert_eq!(
        (browser.texts(".plot h2").len(), browser.complaints().len()),
        (3, 0)
    );

    for (file, coils) in [
        ("pair.s2p", json!([[1], [2]])),
        ("floating.s4p", json!([[1, 3], [2, 4]])),
    ] {
        let report = job.deembed(file);
        let pair = &report["couplings"][0];
        assert_eq!((&pair["coils"], &report["warnings"]), (&coils, &json!([])));
        assert_close(number(&pair["points"][9], "inductance_h"), -1.2e-9, 1e-5);
        assert_close(number(&pair["points"][9], "k"), -0.6, 1e-5);
    }
    assert_close(
        number(
            &job.deembed("pair.s2p")["coils"][1]["points"][599],
            "inductance_h",
        ),
        0.64e-9,
        1e-4,
    );
    assert_close(
        number(
            &job.deembed("pair.s2p --coil 1:2")["coils"][0],
            "inductance_h",
        ),
        7.4e-9,
        1e-6,
    );
    assert_eq!(
        job.deembed("pi.s2p --coil 1")["warnings"][0]["code"],
        "not-a-coil"
    );
}

#[test]
fn leads_that_couple_to_the_coil_are_reported_and_taken_out() {
    let job = turn();
    let own = |ports: &str| {
        job.report("sweep", &format!("--model rl --freq 1GHz {ports}"))["points"][0]["ports"][0]
            .take()
    };
    let (coil, whole) = (own("--port X:Y"), own("--port A:B -o all.s1p"));
    let fixture = format!("--layout in.gds --tech {UNIFORM} --lead A:X --lead B:Y");
    let report = job.deembed(&format!("all.s1p {fixture}"));
    assert_eq!(report["warnings"][0]["code"], "lead-coupling");
    assert!(
        number(&report["leads"], "coupling_h") < -0.2 * number(&coil, "inductance_h"),
        "{report}"
    );
    for field in ["inductance_h", "resistance_ohm"] {
        assert_close(
            number(&report["coils"][0]["points"][0], field),
            number(&coil, field),
            0.003,
        );
        assert!(number(&whole, field) > 1.02 * number(&coil, field));
    }
    // The same through a return of metal, as a two-port between probes.
    job.report(
        "sweep",
        "--model rl --freq 1GHz --port A:G1 --port B:G2 -o line.s2p",
    );
    let report = job.deembed(&format!("line.s2p {fixture} --lead G2:G1"));
    assert_close(
        number(&report["coils"][0], "inductance_h"),
        number(&coil, "inductance_h"),
        0.003,
    );
}

#[test]
fn what_does_not_fit_is_refused() {
    let job = turn();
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
        let output = job.deembedding(&format!("{options} -o new.csv"));
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &[cause]);
        assert!(output.status.code() == Some(1) && !job.folder.path().join("new.csv").exists());
    }
    assert_eq!(
        job.deembed("a.s1p --leads 500um,900um,9um --lead-section 1um,1um")["warnings"][1]["code"],
        "leads-dominate"
    );
}

#[test]
fn a_sweep_is_compared_with_a_measurement() {
    let job = turn();
    job.report(
        "sweep",
        "--port A --port B --freq 0.1GHz:10GHz:30 -o same.s2p",
    );
    job.python(
        "n = skrf.Network('same.s2p')\nskrf.Network(frequency=n.frequency, z=1.1 * n.z).write_touchstone('more')",
    );
    let report = job.report("sweep", "--port A --port B --compare same.s2p");
    assert!(
        number(&report["comparison"], "worst_s_difference") < 1e-9
            && report["points"].as_array().unwrap().len() == 30
    );

    let output = job.run(
        "sweep",
        "--port A:B --freq 1MHz:5GHz:7 --compare more.s2p --html page.html --report out.json",
    );
    let report: Value = serde_json::from_str(&job.read("out.json")).unwrap();
    let [measured, computed] = ["measured", "computed"].map(|side| &report["comparison"][side][0]);
    assert_eq!(measured["points"].as_array().unwrap().len(), 15);
    assert_close(
        number(measured, "inductance_h"),
        1.1 * number(computed, "inductance_h"),
        0.002,
    );
    assert_mentions(
        &String::from_utf8_lossy(&output.stderr),
        &["beside more.s2p", "-9.1%"],
    );
    let mut browser = Browser::open(&job.folder.path().join("page.html"));
    assert_eq!(
        browser.texts(".keys span")[..2],
        ["A to B", "A to B, measured"]
    );
    assert_eq!(browser.complaints(), [""; 0]);

    assert_mentions(
        &job.fail_with("sweep", "x.s1p", "--port A --compare same.s2p"),
        &["2 port(s), and the sweep has 1"],
    );
    assert_mentions(
        &job.fail_with(
            "sweep",
            "x.s1p",
            "--port A:B --freq 1MHz --compare same.s2p",
        ),
        &["none of its frequencies"],
    );
}

#[test]
fn noise_is_no_resonance_and_a_late_start_is_warned_of() {
    let job = turn();
    job.python(
        "def coil(name, henry, start, noise):
    band = skrf.Frequency(start, 30e9, 401, 'hz', sweep_type='log')
    s = 1j * band.w[:, None, None]
    own = skrf.Network(frequency=band, y=np.array([[1, -1], [-1, 1]]) / (1 + s * henry) + s * np.eye(2) * 30e-15)
    own.s += random.normal(0, noise, (401, 2, 2, 2)) @ [1, 1j]
    own.write_touchstone(name)
random = np.random.default_rng(3)
for k in range(10):
    coil(f'noisy{k}', 1e-9, 1e5, 1e-3)
coil('large', 200e-9, 1e9, 0)",
    );
    for k in 0..10 {
        let report = job.deembed(&format!("noisy{k}.s2p"));
        assert_close(number(&report["coils"][0], "inductance_h"), 1e-9, 0.015);
        assert_eq!(report["coils"][0]["self_resonance_hz"], Value::Null);
        assert_close(
            number(&report["coils"][1], "self_resonance_hz"),
            29.06e9,
            0.005,
        );
    }
    let report = job.deembed("large.s2p");
    assert_eq!(
        [&report["coils"][0]["ports"], &report["warnings"][0]["code"]],
        [&json!([1, 2]), &json!("starts-high")]
    );
}
