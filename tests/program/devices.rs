//! `rlck sweep` with capacitance and the substrate, on passive devices: lines, coils and
//! capacitors.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::bench::{Impedance, Phasor, measure, port_impedance};
use crate::gds::{Cell, IHP_METAL_1, IHP_TOP_METAL_2, M1};
use crate::references::{assert_matrix, cases, job, nets};
use crate::run::{IHP, Job, UNIFORM, assert_close, assert_mentions, list, number};
use crate::sweeps::scikit_rf;

/// The speed of light in vacuum, in µm/s.
const SPEED_OF_LIGHT: f64 = 2.997_924_58e14;

/// One square turn of IHP's TopMetal2 from A to B, with its gap on the x axis.
pub fn ring() -> Cell {
    let corners = [
        (60.0, 4.0),
        (60.0, 60.0),
        (-60.0, 60.0),
        (-60.0, -60.0),
        (60.0, -60.0),
        (60.0, -4.0),
    ];
    Cell::new("ring").line(IHP_TOP_METAL_2, 12.0, &corners, ["A", "B"])
}

/// A line from S1 to S2, 15 µm wide on IHP's TopMetal2, over a ground from G1 to G2, 90 µm wide on
/// Metal1.
///
/// The ground reaches `overhang` beyond the ends of the line, but its pins lie under those ends.
fn microstrip(length: f64, overhang: f64) -> Job {
    let cell = Cell::new("line")
        .straight(IHP_TOP_METAL_2, 15.0, 0.0, length, ["S1", "S2"])
        .rectangle(IHP_METAL_1, [-overhang, -45.0, length + overhang, 45.0])
        .label(IHP_METAL_1, "G1", (0.0, 0.0))
        .label(IHP_METAL_1, "G2", (length, 0.0));
    Job::new(&[&cell], IHP)
}

/// The reflection coefficient of an impedance in a system of 50 Ω.
fn reflection(impedance: Impedance, frequency: f64) -> Phasor {
    let r = impedance.resistance;
    let x = TAU * frequency * impedance.inductance;
    let denominator = (r + 50.0).powi(2) + x * x;
    Phasor {
        re: (r * r - 2500.0 + x * x) / denominator,
        im: 100.0 * x / denominator,
    }
}

#[test]
fn capacitance_matches_field_solutions() {
    for case in cases("capacitance") {
        let job = job(&case);
        let nets = nets(&case);
        let count = nets.len();
        let file = format!("out.s{count}p");
        let ports = nets.join(" --port ");
        let swept = job.sweep(&format!("--freq 10MHz --port {ports} -o {file}"));
        assert_mentions(&swept.messages, &["warning[open-port]"]);

        let y = scikit_rf(&job, &file, "n.y");
        assert_matrix(
            &case,
            |i, j| y[i * count + j].im / TAU / 1e7,
            &case["c"],
            0.1,
            0.012,
        );
    }
}

/// In one dielectric, a line whose skin depth is small beside its size carries waves at the speed
/// of light there.
#[test]
fn a_line_in_one_dielectric_has_the_speed_of_light() {
    const STACK: &str = r#"{
        "format": 1, "name": "s", "substrate": "ground",
        "dielectrics": [{"name": "d", "top": 1e6, "permittivity": 4}],
        "conductors": [{"name": "m", "drawing": ["1/0"], "labels": ["1/25"],
                        "bottom": 5000, "thickness": 20, "sheet_resistance": 1e-5}]
    }"#;
    let length = 20_000.0;
    let pair = Cell::new("pair")
        .straight(M1, 20.0, 0.0, length, ["A", "B"])
        .straight(M1, 20.0, 100.0, length, ["C", "D"]);
    let job = Job::new(&[&pair], "stack.json");
    job.write("stack.json", STACK);
    let swept = job.sweep("--port A:C --port B:D --freq 1GHz,6GHz");
    assert_mentions(&swept.messages, &["Z0", "delay", "loss"]);

    let refractive_index = 2.0;
    let delay = length * refractive_index / SPEED_OF_LIGHT;
    // A square wire acts as a round one whose radius is 0.5902 times its side.
    let radius: f64 = 11.804;
    let z0 = 119.917 / refractive_index * (50.0 / radius).acosh();
    for point in list(&swept.report, "points") {
        assert_close(number(&point["line"], "delay_s"), delay, 0.012);
        assert_close(number(&point["line"], "impedance_ohm"), z0, 0.012);
    }
}

/// The ground hides the silicon, so C must not fall where the silicon turns into a dielectric, and
/// has next to no loss.
#[test]
fn a_microstrip_over_silicon_has_the_capacitance_of_its_cross_section() {
    let capacitance_at_5_ghz = |length: f64| {
        let job = microstrip(length, 25.0);
        job.sweep("--port S1:G1 --port S2:G2 --freq 10MHz,1GHz,5GHz,40GHz -o out.s2p");
        // The whole shunt admittance of a short line is 3C/(A + 2) of its ABCD matrix.
        let admittance = "3 * n.a[:, 1, 0] / (n.a[:, 0, 0] + 2)";
        // Divided by ω, its imaginary part is the capacitance and its real part the loss.
        let shunt = scikit_rf(
            &job,
            "out.s2p",
            &format!("({admittance} / n.f / {TAU})[:3]"),
        );
        let slow_capacitance = shunt[0].im;
        for faster in &shunt[1..3] {
            assert_close(faster.im, slow_capacitance, 0.003);
            assert!(faster.re.abs() < 0.003 * slow_capacitance, "{shunt:?}");
        }
        shunt[2].im
    };
    // The difference between two lengths leaves out the ends.
    let per_micron = (capacitance_at_5_ghz(800.0) - capacitance_at_5_ghz(400.0)) / 400.0;
    // The reference is from `scripts/reference/line.py 14.86 90 5e9`.
    assert_close(per_micron, 117.5e-18, 0.006);
}

/// A small pin on the edge of a plane is a hard case, since no panel of the 3-D solver takes its
/// potential.
#[test]
fn a_microstrip_is_the_same_with_its_ground_pins_on_the_edge_or_inside() {
    let on_edge = microstrip(500.0, 0.0);
    let inside = microstrip(500.0, 20.0);
    for ground in ["", "--ground G1"] {
        let options = format!("--port S1:G1 --port S2:G2 --freq 1GHz --accuracy fast {ground}");
        let z0 = |job: &Job| {
            number(
                &job.sweep(&options).report["points"][0]["line"],
                "impedance_ohm",
            )
        };
        assert_close(z0(&on_edge), z0(&inside), 0.03);
    }
}

#[test]
fn an_open_port_keeps_its_series_resistance_down_to_dc() {
    let swept = Job::new(&[&ring()], IHP).sweep("--port A --freq 0,1kHz,1MHz --accuracy fast");
    let ohms = |point: usize| number(&swept.report["points"][point]["ports"][0], "resistance_ohm");
    assert_close(ohms(0), ohms(2), 1e-3);
    assert_close(ohms(1), ohms(2), 1e-3);
}

#[test]
fn a_coil_has_its_peak_and_its_resonance_where_the_points_show_them() {
    let job = Job::of_testdata("square_spiral.gds", UNIFORM);
    let one_port = job
        .sweep("--port P1:P2 --freq 0.2GHz:40GHz:200 --accuracy fast")
        .report;
    let points = list(&one_port, "points");
    let differential = &one_port["coils"][0];
    let single_ended = &one_port["coils"][1];

    let q = |point: &Value| number(&point["ports"][0], "q");
    let highest_q = points.iter().map(q).fold(0.0, f64::max);
    assert_close(highest_q, number(differential, "peak_q"), 1e-3);

    let first_capacitive = points.iter().find(|point| q(point) < 0.0).unwrap();
    let past_resonance = number(first_capacitive, "frequency_hz");
    let resonance = number(differential, "self_resonance_hz");
    assert!((past_resonance - 0.2e9..past_resonance).contains(&resonance));
    assert!(number(single_ended, "self_resonance_hz") < 0.9 * resonance);

    // The reference is that of `square_spiral` at 1 MHz in `testdata/reference/cases.json`.
    assert_close(number(differential, "inductance_h"), 2.04211e-9, 0.005);

    // The coil has the same figures between two ports to ground.
    let two_ports = job
        .sweep("--port P1 --port P2 --freq 40GHz --accuracy fast")
        .report;
    for view in [0, 1] {
        for field in ["peak_q", "self_resonance_hz"] {
            assert_close(
                number(&two_ports["coils"][view], field),
                number(&one_port["coils"][view], field),
                0.005,
            );
        }
    }
}

#[test]
fn the_model_with_capacitance_follows_its_sweep_and_blocks_dc() {
    let job = Job::new(&[&ring()], IHP);
    let report = job
        .sweep("--port A:B --ground B --freq 1GHz:150GHz:7 --accuracy fast")
        .report;
    assert!(number(&report["coils"][0], "self_resonance_hz") < 150e9);

    job.sweep("--port A --port B --freq 150GHz --accuracy fast");
    let model = job.read("model.spice");
    assert!(model.lines().count() < 300);
    for point in list(&report, "points") {
        let frequency = number(point, "frequency_hz");
        let swept = Impedance {
            resistance: number(&point["ports"][0], "resistance_ohm"),
            inductance: number(&point["ports"][0], "inductance_h"),
        };
        let got = reflection(port_impedance(&model, ["A", "B"], frequency), frequency);
        let want = reflection(swept, frequency);
        let distance = (got.re - want.re).hypot(got.im - want.im);
        assert!(
            distance < 0.02,
            "{got:?} is not {want:?} at {frequency:e} Hz"
        );
    }

    let circuit = "v1 in 0 pulse(0 1 0 5p)\nr1 in a 50";
    let commands = "option method=gear\n\
        tran 0.5p 2n\n\
        meas tran found1 find v(b) at=2n\n\
        meas tran found2 max v(b)";
    let [settled, peak] = measure(&model, str::to_lowercase, circuit, commands)
        .try_into()
        .unwrap();
    assert_close(settled, 1.0, 1e-4);
    assert!(peak < 1.5);
}

#[test]
fn the_wafer_can_be_changed_from_the_command_line() {
    let job = Job::new(&[&ring()], IHP);
    // The port is open, so it sees the oxide's capacitance in series with the wafer's resistance.
    let open_port = |options: &str| {
        let mut swept = job.sweep(&format!("--port A --freq 10MHz --accuracy fast {options}"));
        swept.report["points"][0]["ports"][0].take()
    };
    let ohms = |port: &Value| number(port, "resistance_ohm");
    let usual = open_port("");

    // The bulk conducts 2.5 times as well, and the thin epitaxial layer stays as it was.
    let doped = open_port("--wafer-resistivity 20ohm-cm");
    assert!(
        (2.0..2.5).contains(&(ohms(&usual) / ohms(&doped))),
        "{usual} {doped}"
    );
    assert_close(
        number(&doped, "capacitance_f"),
        number(&usual, "capacitance_f"),
        1e-3,
    );

    assert!(ohms(&open_port("--wafer-thickness 4um")) < 0.25 * ohms(&usual));
    assert!(ohms(&open_port("--back-side floating")) > 1.5 * ohms(&usual));

    let too_thin = job.fail_with(
        "sweep",
        "out.s1p",
        "--port A --freq 1GHz --wafer-thickness 2um",
    );
    assert_mentions(&too_thin, &["over 3.75 µm"]);
    let no_wafer = Job::of_testdata("bar.gds", UNIFORM).fail("--wafer-resistivity 10ohm-cm");
    assert_mentions(&no_wafer, &["no lossy layers"]);
}

#[test]
fn a_sweep_with_capacitance_is_the_same_at_any_thread_count() {
    let job = Job::new(&[&ring()], IHP);
    let outputs = |threads: u8| {
        job.sweep(&format!(
            "--port A:B --freq 0:50GHz:3 --accuracy fast -o out.s1p --threads {threads}"
        ));
        [job.read("out.s1p"), job.read("model.spice")]
    };
    assert_eq!(outputs(1), outputs(3));
}
