//! `rlck sweep` with capacitance and the substrate.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::bench::{impedance, printed, simulate};
use crate::gds::Cell;
use crate::references::{assert_matrix, cases, job};
use crate::run::{Job, UNIFORM, assert_close, assert_mentions};
use crate::sweeps::scikit_rf;

const IHP: &str = "ihp-sg13g2";
const TOP_METAL: (i16, i16) = (134, 0);

/// In µm/s.
const LIGHT: f64 = 2.997_924_58e14;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// One turn from A to B, with its gap on the x axis.
pub fn ring() -> Cell {
    let corners = [
        (60.0, 4.0),
        (60.0, 60.0),
        (-60.0, 60.0),
        (-60.0, -60.0),
        (60.0, -60.0),
        (60.0, -4.0),
    ];
    Cell::new("ring")
        .wire(TOP_METAL, 12.0, &corners)
        .label(TOP_METAL, "A", corners[0])
        .label(TOP_METAL, "B", corners[5])
}

#[test]
fn capacitance_matches_field_solutions() {
    for case in cases("capacitance") {
        let nets: Vec<&str> = case["nets"]
            .as_array()
            .unwrap()
            .iter()
            .map(|net| net.as_str().unwrap())
            .collect();
        let (job, n) = (job(&case), nets.len());
        let (_, messages) = job.sweep(&format!(
            "--freq 10MHz --port {} -o out.s{n}p",
            nets.join(" --port ")
        ));
        assert_mentions(&messages, &["warning[open-port]"]);
        let y = scikit_rf(&job, &format!("out.s{n}p"), "n.y");
        assert_matrix(
            &case["name"],
            |i, j| y[n * n + i * n + j] / TAU / 1e7,
            &case["c"],
            0.1,
            0.012,
        );
    }
}

/// In one dielectric, with a skin that is thin beside its size, a line carries waves at the speed of light there.
#[test]
fn a_line_in_one_dielectric_has_the_speed_of_light() {
    let metal = r#"{"name":"m","drawing":["1/0"],"labels":["1/25"],"bottom":5000,"thickness":20,"sheet_resistance":1e-5}"#;
    let films = r#"[{"name":"d","top":1e6,"permittivity":4}]"#;
    let wire = |cell: Cell, y: f64, names: [&str; 2]| {
        cell.wire((1, 0), 20.0, &[(0.0, y), (20_000.0, y)])
            .label((1, 0), names[0], (0.0, y))
            .label((1, 0), names[1], (20_000.0, y))
    };
    let job = Job::new(
        &[&wire(
            wire(Cell::new("pair"), 0.0, ["A", "B"]),
            100.0,
            ["C", "D"],
        )],
        "stack.json",
    );
    let stack = format!(
        r#"{{"format":1,"name":"s","substrate":"ground","dielectrics":{films},"conductors":[{metal}]}}"#
    );
    std::fs::write(job.folder.path().join("stack.json"), stack).unwrap();
    let (report, messages) = job.sweep("--port A:C --port B:D --freq 1GHz,6GHz");
    assert_mentions(&messages, &["Z0", "delay", "loss"]);
    for point in report["points"].as_array().unwrap() {
        assert_close(
            number(&point["line"]["delay_s"]),
            20_000.0 * 2.0 / LIGHT,
            0.012,
        );
        // A square wire is a round one of 0.5902 times its side in radius.
        assert_close(
            number(&point["line"]["impedance_ohm"]),
            119.917 / 2.0 * (50.0f64 / 11.804).acosh(),
            0.012,
        );
    }
}

/// 15 µm of TopMetal2 over 90 µm of Metal1, which reaches `beyond` its ends.
fn microstrip(length: f64, beyond: f64) -> Job {
    let cell = Cell::new("line")
        .wire(TOP_METAL, 15.0, &[(0.0, 0.0), (length, 0.0)])
        .rectangle((8, 0), [-beyond, -45.0, length + beyond, 45.0]);
    let cell = cell
        .label(TOP_METAL, "S1", (0.0, 0.0))
        .label(TOP_METAL, "S2", (length, 0.0));
    Job::new(
        &[&cell
            .label((8, 0), "G1", (0.0, 0.0))
            .label((8, 0), "G2", (length, 0.0))],
        IHP,
    )
}

/// The ground hides the silicon, so C must not fall where that relaxes, and has next to no loss.
#[test]
fn a_microstrip_over_silicon_has_the_capacitance_of_its_cross_section() {
    let farads = [400.0, 800.0].map(|length| {
        let job = microstrip(length, 25.0);
        job.sweep("--port S1:G1 --port S2:G2 --freq 10MHz,1GHz,5GHz,40GHz -o out.s2p");
        // The whole shunt admittance of a short line is 3C/(A + 2) of its ABCD matrix.
        let shunt = scikit_rf(
            &job,
            "out.s2p",
            &format!("(3 * n.a[:, 1, 0] / (n.a[:, 0, 0] + 2) / n.f / {TAU})[:3]"),
        );
        for point in 1..3 {
            assert_close(shunt[3 + point], shunt[3], 0.003);
            assert!(shunt[point].abs() < 0.003 * shunt[3], "{shunt:?}");
        }
        shunt[5]
    });
    // From `scripts/line_reference.py 14.86 90 5e9`. The difference between two lengths leaves out the ends.
    assert_close((farads[1] - farads[0]) / 400.0, 117.5e-18, 0.006);
}

/// No panel takes the potential of a small pin on the edge of a plane.
#[test]
fn a_microstrip_is_the_same_with_its_ground_pins_on_the_edge_or_inside() {
    let line = |beyond: f64| {
        let job = microstrip(500.0, beyond);
        ["", "--ground G1"].map(|ground| {
            let (report, _) = job.sweep(&format!(
                "--port S1:G1 --port S2:G2 --freq 1GHz --accuracy fast {ground}"
            ));
            number(&report["points"][0]["line"]["impedance_ohm"])
        })
    };
    let (edge, inside) = (line(0.0), line(20.0));
    assert_close(edge[0], inside[0], 0.03);
    assert_close(edge[1], inside[1], 0.03);
}

#[test]
fn an_open_port_keeps_its_series_resistance_down_to_dc() {
    let (report, _) =
        Job::new(&[&ring()], IHP).sweep("--port A --freq 0,1kHz,1MHz --accuracy fast");
    let ohms = |point: usize| number(&report["points"][point]["ports"][0]["resistance_ohm"]);
    [0, 1]
        .into_iter()
        .for_each(|point| assert_close(ohms(point), ohms(2), 1e-3));
}

#[test]
fn a_coil_has_its_peak_and_its_resonance_where_the_points_show_them() {
    let job = Job::of_testdata("square_spiral.gds", UNIFORM);
    let (report, _) = job.sweep("--port P1:P2 --freq 0.2GHz:40GHz:200 --accuracy fast");
    let (points, coil) = (report["points"].as_array().unwrap(), &report["coils"][0]);
    let q = |point: &Value| number(&point["ports"][0]["q"]);
    assert_close(
        points.iter().map(q).fold(0.0, f64::max),
        number(&coil["peak_q"]),
        1e-3,
    );
    let past = number(&points.iter().find(|point| q(point) < 0.0).unwrap()["frequency_hz"]);
    assert!((past - 0.2e9..past).contains(&number(&coil["self_resonance_hz"])));
    assert_close(number(&coil["inductance_h"]), 2.04211e-9, 0.005);

    // The same coil between two ports to ground.
    let (other, _) = job.sweep("--port P1 --port P2 --freq 40GHz --accuracy fast");
    for (drive, field) in [0, 1]
        .into_iter()
        .flat_map(|drive| [(drive, "peak_q"), (drive, "self_resonance_hz")])
    {
        assert_close(
            number(&other["coils"][drive][field]),
            number(&report["coils"][drive][field]),
            0.005,
        );
    }
    assert!(
        number(&report["coils"][1]["self_resonance_hz"]) < 0.9 * number(&coil["self_resonance_hz"])
    );
}

#[test]
fn the_model_with_capacitance_follows_its_sweep_and_blocks_dc() {
    let job = Job::new(&[&ring()], IHP);
    let (report, _) = job.sweep("--port A:B --ground B --freq 1GHz:150GHz:7 --accuracy fast");
    let resonance = number(&report["coils"][0]["self_resonance_hz"]);
    assert!(resonance < 150e9);
    let points = report["points"].as_array().unwrap().clone();
    job.sweep("--port A --port B --freq 150GHz --accuracy fast");
    let model = job.read("model.spice");
    assert!(model.lines().count() < 300);
    for point in &points {
        let (frequency, want) = (number(&point["frequency_hz"]), &point["ports"][0]);
        let reflection = |(r, l): (f64, f64)| {
            let (x, size) = (
                TAU * frequency * l,
                (r + 50.0).powi(2) + (TAU * frequency * l).powi(2),
            );
            ((r * r - 2500.0 + x * x) / size, 100.0 * x / size)
        };
        let got = reflection(impedance(&model, &[["A", "B"]], frequency)[0][0]);
        let want = reflection((
            number(&want["resistance_ohm"]),
            number(&want["inductance_h"]),
        ));
        assert!(
            (got.0 - want.0).hypot(got.1 - want.1) < 0.02,
            "{got:?} is not {want:?} at {frequency:e} Hz"
        );
    }
    let circuit = "v1 in 0 pulse(0 1 0 5p)\nr1 in a 50";
    let commands = "option method=gear\ntran 0.5p 2n\nmeas tran found1 find v(b) at=2n\nmeas tran found2 max v(b)";
    let found = printed(&simulate(&model, str::to_lowercase, circuit, commands));
    assert_close(found[0].0, 1.0, 1e-4);
    assert!(found[1].0 < 1.5);
}

#[test]
fn the_wafer_can_be_changed_from_the_command_line() {
    let job = Job::new(&[&ring()], IHP);
    let shunt = |options: &str| {
        let port = &job
            .sweep(&format!("--port A --freq 10MHz --accuracy fast {options}"))
            .0["points"][0]["ports"][0];
        (
            number(&port["resistance_ohm"]),
            number(&port["capacitance_f"]),
        )
    };
    let (usual, lower, thin) = (
        shunt(""),
        shunt("--wafer-resistivity 20ohm-cm"),
        shunt("--wafer-thickness 4um"),
    );
    // The bulk conducts 2.5 times as well, and the thin epitaxial layer stays as it was.
    assert!(
        (2.0..2.5).contains(&(usual.0 / lower.0)),
        "{usual:?} {lower:?}"
    );
    assert!(thin.0 < 0.25 * usual.0 && shunt("--back-side floating").0 > 1.5 * usual.0);
    assert_close(lower.1, usual.1, 1e-3);
    assert_mentions(
        &job.fail_with(
            "sweep",
            "out.s1p",
            "--port A --freq 1GHz --wafer-thickness 2um",
        ),
        &["over 3.75 µm"],
    );
    assert_mentions(
        &Job::of_testdata("bar.gds", UNIFORM).fail("--wafer-resistivity 10ohm-cm"),
        &["no lossy layers"],
    );
}

#[test]
fn a_sweep_with_capacitance_is_the_same_at_any_thread_count() {
    let job = Job::new(&[&ring()], IHP);
    let written = |threads: u8| {
        job.sweep(&format!(
            "--port A:B --freq 0:50GHz:3 --accuracy fast -o out.s1p --threads {threads}"
        ));
        (job.read("out.s1p"), job.read("model.spice"))
    };
    assert_eq!(written(1), written(3));
}
