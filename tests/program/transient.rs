//! Waveforms, against ngspice on the same deck.

use serde_json::Value;

use crate::bench::simulate;
use crate::block::{self, DEF};
use crate::gds::{Cell, M1, M2, M3};
use crate::run::{Job, UNIFORM, assert_close, assert_mentions, number};

/// Wires from A0 to B0 and so on, with a return at each side.
pub fn bus(wires: usize, length: f64) -> Cell {
    let wire =
        |top: Cell, y: f64, names: [&str; 2]| top.line(M3, 4.0, &[(0.0, y), (length, y)], names);
    let signal =
        |top: Cell, k: usize| wire(top, 8.0 * k as f64, [&format!("A{k}"), &format!("B{k}")]);
    [-12.0, 8.0 * wires as f64 + 4.0]
        .into_iter()
        .fold((0..wires).fold(Cell::new("bus"), signal), |top, y| {
            wire(top, y, ["VSS"; 2])
        })
}

pub fn probe<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["probes"]
        .as_array()
        .unwrap()
        .iter()
        .find(|probe| probe["name"] == name)
        .unwrap()
}

type Wave = Vec<(f64, f64)>;

fn at(wave: &Wave, time: f64) -> f64 {
    let k = wave
        .partition_point(|point| point.0 < time)
        .clamp(1, wave.len() - 1);
    wave[k - 1].1
        + (wave[k].1 - wave[k - 1].1) * (time - wave[k - 1].0) / (wave[k].0 - wave[k - 1].0)
}

fn crossing(wave: &Wave, level: f64) -> f64 {
    let k = wave.iter().position(|point| point.1 >= level).unwrap();
    wave[k - 1].0
        + (wave[k].0 - wave[k - 1].0) * (level - wave[k - 1].1) / (wave[k].1 - wave[k - 1].1)
}

/// Runs rlck, and ngspice with `circuit` on the deck that rlck wrote. All waveforms must agree to 0.5% of the largest.
/// Returns the report, and ngspice's waveforms in the order of the probes.
#[track_caller]
fn compare(job: &Job, options: &str, circuit: &str, step: f64) -> (Value, Vec<Wave>) {
    let report = job.report("transient", &format!("{options} -o out.csv -o out.spice"));
    let (table, path) = (job.read("out.csv"), job.folder.path().join("ngspice.txt"));
    let voltages: Vec<String> = table
        .lines()
        .next()
        .unwrap()
        .split(',')
        .skip(1)
        .map(|name| format!("v({})", name.replace(':', ",")))
        .collect();
    let commands = format!(
        "tran {step} {} 0 {step}\nwrdata {} {}",
        report["stop_s"],
        path.display(),
        voltages.join(" ")
    );
    simulate(
        &job.read("out.spice"),
        |pin| if pin == "VSS" { "0".into() } else { pin.into() },
        circuit,
        &commands,
    );
    let rows = |text: &str| -> Vec<Vec<f64>> {
        let row = |line: &str| {
            line.split([',', ' '])
                .filter_map(|word| word.parse().ok())
                .collect::<Vec<f64>>()
        };
        text.lines()
            .map(row)
            .filter(|row| !row.is_empty())
            .collect()
    };
    let (ours, theirs) = (rows(&table), rows(&job.read("ngspice.txt")));
    let waves: Vec<Wave> = (0..voltages.len())
        .map(|k| {
            theirs
                .iter()
                .map(|row| (row[2 * k], row[2 * k + 1]))
                .collect()
        })
        .collect();
    let swing = waves
        .iter()
        .flatten()
        .fold(0.0, |most: f64, point| most.max(point.1.abs()));
    for (k, wave) in waves.iter().enumerate() {
        let worst = ours
            .iter()
            .map(|row| (row[k + 1] - at(wave, row[0])).abs())
            .fold(0.0, f64::max);
        assert!(
            worst < 0.005 * swing,
            "{} is off by {worst} V of {swing}",
            voltages[k]
        );
    }
    (report, waves)
}

/// The delay is a ten-thousandth of the edge, and lies under a ripple that coarse steps do not follow.
#[test]
fn a_short_line_has_the_delay_of_ngspice() {
    let (job, circuit) = (
        Job::new(&[&bus(1, 150.0)], UNIFORM),
        "v1 s 0 pwl(0 0 90p 1)\nr1 s A0 180\nc1 B0 0 5f",
    );
    let (report, waves) = compare(
        &job,
        "--drive A0 --driver 180 --load 5fF --rise-time 90ps",
        circuit,
        1e-14,
    );
    assert_close(
        number(probe(&report, "B0"), "delay_s"),
        crossing(&waves[1], 0.5) - crossing(&waves[0], 0.5),
        0.015,
    );
}

#[test]
fn a_line_has_the_waveforms_and_the_delay_of_ngspice() {
    let job = Job::new(&[&bus(1, 2000.0)], UNIFORM);
    for model in [
        "--model rc",
        "--model rlc",
        "--skin",
        "--method euler --model rc",
    ] {
        let circuit = "v1 s 0 pwl(0 0 50p 1.8)\nr1 s A0 20\nc1 B0 0 40f";
        let (report, waves) = compare(
            &job,
            &format!("--drive A0=1.8V --driver 20 --load 40fF --rise-time 50ps {model}"),
            circuit,
            5e-14,
        );
        assert_close(
            number(probe(&report, "B0"), "delay_s"),
            crossing(&waves[1], 0.9) - crossing(&waves[0], 0.9),
            0.005,
        );
        let highest = waves[1]
            .iter()
            .fold(1.8, |most: f64, point| most.max(point.1));
        assert_close(
            1.8 * (1.0 + number(probe(&report, "B0"), "overshoot")),
            highest,
            0.003,
        );
    }
}

#[test]
fn a_bus_under_a_pulse_has_the_crosstalk_of_ngspice() {
    let circuit = "v1 s 0 pulse(0 1 0 40p 40p 110p 1)\nr1 s A1 50\nr0 A0 0 50\nr2 A2 0 50\nc0 B0 0 10f\nr3 B1 0 75\nc2 B2 0 10f";
    let options = "--drive A1 --wave pulse --rise-time 40ps --width 110ps --load B1=75ohm";
    let (report, waves) = compare(
        &Job::new(&[&bus(3, 1500.0)], UNIFORM),
        options,
        circuit,
        1e-13,
    );
    let (near, far) = (
        number(probe(&report, "A1"), "final_v"),
        number(probe(&report, "B1"), "final_v"),
    );
    assert_close(far, 75.0 / (125.0 + 0.011 * 1500.0 / 4.0), 0.03);
    assert_close(
        number(probe(&report, "B1"), "delay_s"),
        crossing(&waves[4], 0.5 * far) - crossing(&waves[0], 0.5 * near),
        0.005,
    );
    assert_close(
        number(probe(&report, "B0"), "crosstalk") * near,
        waves[3]
            .iter()
            .fold(0.0, |most, point| point.1.abs().max(most)),
        0.02,
    );
}

/// Park, Yoon and Won drive one of two crossing wires with 5 mA at 10 GHz.
#[test]
fn crossing_wires_under_a_sine_of_current_have_the_waveforms_of_ngspice() {
    let top = Cell::new("cross").line(M1, 2.0, &[(-20.0, 0.0), (20.0, 0.0)], ["A", "B"]);
    let job = Job::new(
        &[&top.line(M2, 2.0, &[(0.0, -20.0), (0.0, 20.0)], ["C", "D"])],
        UNIFORM,
    );
    let options = "--drive A=5mA --wave sine --freq 10GHz --load B=50ohm --capacitance field";
    let (report, waves) = compare(
        &job,
        options,
        "i1 0 A sin(0 5m 10g)\nr1 B 0 50\nr2 C 0 50\nc1 D 0 10f",
        1e-13,
    );
    assert_close(number(probe(&report, "B"), "peak_v"), 0.25, 0.002);
    assert_close(
        number(probe(&report, "D"), "peak_v"),
        waves[3]
            .iter()
            .filter(|point| point.0 > 4e-10)
            .fold(0.0, |most, point| point.1.max(most)),
        0.005,
    );
}

#[test]
fn ports_may_lie_between_terminals_and_a_lossy_substrate_is_simulated() {
    let wire = |top: Cell, y: f64, names: [&str; 2]| {
        let top = top.wire((134, 0), 8.0, &[(0.0, y), (300.0, y)]);
        top.text((134, 25), names[0], (0.0, y))
            .text((134, 25), names[1], (300.0, y))
    };
    let job = Job::new(
        &[&wire(
            wire(Cell::new("pair"), 0.0, ["A", "B"]),
            20.0,
            ["C", "D"],
        )],
        "ihp-sg13g2",
    );
    let options =
        "--drive A:C --ground C --load B:D=100fF --driver 25 --rise-time 30ps --substrate lossy";
    compare(
        &job,
        options,
        "v1 s 0 pwl(0 0 30p 1)\nr1 s A 25\nv2 C 0 0\nc1 B D 100f",
        1e-13,
    );
}

#[test]
fn the_pins_of_cells_can_be_driven() {
    let job = block::def_job();
    let report = job.report(
        "transient",
        &format!("{DEF} --drive u1/Y --driver 1k --load 2fF --model rc --probe clk"),
    );
    assert_eq!(report["probes"].as_array().unwrap().len(), 2);
    // Behind a far slower driver, a wire has its Elmore delay.
    let wire = job.extract(&format!("{DEF} --model rc"));
    assert_close(
        number(probe(&report, "u2/A"), "delay_s"),
        wire.net("clk", "resistance_ohm") * (0.5 * wire.total_capacitance("clk") + 2e-15),
        0.02,
    );
    assert_mentions(
        &job.fail_with("transient", "out.csv", &format!("{DEF} --drive clk")),
        &["that net has u1/Y, u2/A"],
    );
}

#[test]
fn a_run_that_cannot_mean_anything_is_refused_or_warned_of() {
    let job = Job::new(&[&bus(1, 200.0)], UNIFORM);
    let cases = [
        ("--drive X", "no terminal \"X\""),
        ("--drive A0=0V", "nothing is driven"),
        ("--drive A0 --drive A0", "driven twice"),
        ("--drive A0:A0", "both ends"),
        ("--drive A0 --step 1ns", "cannot follow"),
        ("--drive A0 --step 1fs --stop 1us", "steps"),
        ("--drive A0 --wave pulse --period 200ps", "period must hold"),
        ("--drive A0 --probe x*", "--probe"),
    ];
    cases.into_iter().for_each(|(options, words)| {
        assert_mentions(&job.fail_with("transient", "out.csv", options), &[words])
    });
    for options in [
        "--drive A0 --wave sine",
        "--drive A0 --load 50",
        "--drive A0 --width 1ns",
        "--drive A0=1",
    ] {
        assert_eq!(
            job.run("transient", options).status.code(),
            Some(2),
            "{options}"
        );
    }
    let charged = job.report("transient", "--drive A0=1mA");
    assert_eq!(
        (
            &charged["warnings"][0]["code"],
            &probe(&charged, "B0")["delay_s"]
        ),
        (&"not-settled".into(), &Value::Null)
    );
}
