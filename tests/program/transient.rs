//! The waveforms of `rlck transient`, against ngspice on the same deck.

use serde_json::Value;

use crate::bench::simulate;
use crate::block::{self, DEF};
use crate::gds::{Cell, IHP_TOP_METAL_2, M1, M2, M3};
use crate::run::{IHP, Job, UNIFORM, assert_close, assert_mentions, list, number};

/// Wires from A0 to B0, from A1 to B1 and so on, with a VSS return at each side that is tied at
/// both ends.
pub fn bus(wires: usize, length: f64) -> Cell {
    let mut top = Cell::new("bus");
    for k in 0..wires {
        let y = 8.0 * k as f64;
        top = top.straight(M3, 4.0, y, length, [&format!("A{k}"), &format!("B{k}")]);
    }
    for y in returns_of_bus(wires) {
        top = top.straight(M3, 4.0, y, length, ["VSS"; 2]);
    }
    top
}

/// The y of the two returns of a [`bus`] with this many wires.
pub fn returns_of_bus(wires: usize) -> [f64; 2] {
    [-12.0, 8.0 * wires as f64 + 4.0]
}

/// The probe of this name in a transient's report.
pub fn probe<'a>(report: &'a Value, name: &str) -> &'a Value {
    list(report, "probes")
        .iter()
        .find(|probe| probe["name"] == name)
        .unwrap()
}

/// A voltage at rising times, which is linear between them.
struct Waveform {
    times: Vec<f64>,
    volts: Vec<f64>,
}

/// The y at `x` on the straight line through the points `k - 1` and `k`.
fn interpolate(xs: &[f64], ys: &[f64], k: usize, x: f64) -> f64 {
    ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])
}

impl Waveform {
    /// The voltage at a time. Beyond either end it is extrapolated.
    fn at(&self, time: f64) -> f64 {
        let next = self.times.partition_point(|&sample| sample < time);
        interpolate(
            &self.times,
            &self.volts,
            next.clamp(1, self.times.len() - 1),
            time,
        )
    }

    /// The time at which the voltage first rises to a level.
    fn crossing(&self, level: f64) -> f64 {
        let next = self.volts.iter().position(|&volts| volts >= level).unwrap();
        interpolate(&self.volts, &self.times, next, level)
    }

    /// The highest voltage after a time, or zero if it stays below that.
    fn highest_after(&self, time: f64) -> f64 {
        let first = self.times.partition_point(|&sample| sample <= time);
        self.volts[first..].iter().copied().fold(0.0, f64::max)
    }

    /// The largest magnitude of the voltage.
    fn peak(&self) -> f64 {
        self.volts
            .iter()
            .map(|volts| volts.abs())
            .fold(0.0, f64::max)
    }
}

/// The numbers of each line of a table that has any, separated by commas or spaces.
fn numeric_rows(table: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| -> Vec<f64> {
        line.split([',', ' '])
            .filter_map(|word| word.parse().ok())
            .collect()
    };
    table
        .lines()
        .map(numbers)
        .filter(|row| !row.is_empty())
        .collect()
}

/// Runs `rlck transient`, and ngspice with `circuit` on the deck that rlck wrote, in steps of at
/// most `step` seconds.
///
/// All waveforms must agree to 0.5% of the largest. Returns the report, and ngspice's waveforms in
/// the order of the probes.
#[track_caller]
fn compare_with_ngspice(
    job: &Job,
    options: &str,
    circuit: &str,
    step: f64,
) -> (Value, Vec<Waveform>) {
    let report = job.report("transient", &format!("{options} -o out.csv -o out.spice"));
    let table = job.read("out.csv");
    let heading = table.lines().next().unwrap();
    let vectors: Vec<String> = heading
        .split(',')
        .skip(1)
        .map(|name| format!("v({})", name.replace(':', ",")))
        .collect();

    let commands = format!(
        "tran {step} {} 0 {step}\nwrdata {} {}",
        report["stop_s"],
        job.path("ngspice.txt").display(),
        vectors.join(" ")
    );
    let node_of = |pin: &str| if pin == "VSS" { "0".into() } else { pin.into() };
    simulate(&job.read("out.spice"), node_of, circuit, &commands);

    // ngspice writes a column of times before each column of voltages, and rlck only before the
    // first.
    let theirs = numeric_rows(&job.read("ngspice.txt"));
    let column = |index: usize| theirs.iter().map(|row| row[index]).collect();
    let waveforms: Vec<Waveform> = (0..vectors.len())
        .map(|k| Waveform {
            times: column(2 * k),
            volts: column(2 * k + 1),
        })
        .collect();

    let ours = numeric_rows(&table);
    let swing = waveforms.iter().map(Waveform::peak).fold(0.0, f64::max);
    for (k, waveform) in waveforms.iter().enumerate() {
        let worst = ours
            .iter()
            .map(|row| (row[k + 1] - waveform.at(row[0])).abs())
            .fold(0.0, f64::max);
        assert!(
            worst < 0.005 * swing,
            "{} is off by {worst} V of {swing}",
            vectors[k]
        );
    }
    (report, waveforms)
}

/// The delay is a ten-thousandth of the edge, and lies under a ripple that coarse steps do not
/// follow.
#[test]
fn a_short_line_has_the_delay_of_ngspice() {
    let job = Job::new(&[&bus(1, 150.0)], UNIFORM);
    let options = "--drive A0 --driver 180 --load 5fF --rise-time 90ps";
    let circuit = "v1 s 0 pwl(0 0 90p 1)\nr1 s A0 180\nc1 B0 0 5f";
    let (report, waveforms) = compare_with_ngspice(&job, options, circuit, 1e-14);
    let near = &waveforms[0];
    let far = &waveforms[1];
    assert_close(
        number(probe(&report, "B0"), "delay_s"),
        far.crossing(0.5) - near.crossing(0.5),
        0.015,
    );
}

#[test]
fn a_line_has_the_waveforms_and_the_delay_of_ngspice() {
    let job = Job::new(&[&bus(1, 2000.0)], UNIFORM);
    let circuit = "v1 s 0 pwl(0 0 50p 1.8)\nr1 s A0 20\nc1 B0 0 40f";
    for model in [
        "--model rc",
        "--model rlc",
        "--skin",
        "--method euler --model rc",
    ] {
        let options = format!("--drive A0=1.8V --driver 20 --load 40fF --rise-time 50ps {model}");
        let (report, waveforms) = compare_with_ngspice(&job, &options, circuit, 5e-14);
        let near = &waveforms[0];
        let far = &waveforms[1];
        let far_probe = probe(&report, "B0");
        assert_close(
            number(far_probe, "delay_s"),
            far.crossing(0.9) - near.crossing(0.9),
            0.005,
        );
        let highest = far.highest_after(0.0).max(1.8);
        assert_close(1.8 * (1.0 + number(far_probe, "overshoot")), highest, 0.003);
    }
}

#[test]
fn a_bus_under_a_pulse_has_the_crosstalk_of_ngspice() {
    let job = Job::new(&[&bus(3, 1500.0)], UNIFORM);
    let options = "--drive A1 --wave pulse --rise-time 40ps --width 110ps --load B1=75ohm";
    let circuit = "v1 s 0 pulse(0 1 0 40p 40p 110p 1)\n\
        r1 s A1 50\nr0 A0 0 50\nr2 A2 0 50\n\
        c0 B0 0 10f\nr3 B1 0 75\nc2 B2 0 10f";
    let (report, waveforms) = compare_with_ngspice(&job, options, circuit, 1e-13);
    let near = &waveforms[0];
    let victim = &waveforms[3];
    let far = &waveforms[4];

    // The driver, the wire and the load divide the pulse.
    let near_volts = number(probe(&report, "A1"), "final_v");
    let far_volts = number(probe(&report, "B1"), "final_v");
    assert_close(far_volts, 75.0 / (125.0 + 0.011 * 1500.0 / 4.0), 0.03);

    let delay = far.crossing(0.5 * far_volts) - near.crossing(0.5 * near_volts);
    assert_close(number(probe(&report, "B1"), "delay_s"), delay, 0.005);
    assert_close(
        number(probe(&report, "B0"), "crosstalk") * near_volts,
        victim.peak(),
        0.02,
    );
}

/// Park, Yoon and Won drive one of two crossing wires with 5 mA at 10 GHz.
#[test]
fn crossing_wires_under_a_sine_of_current_have_the_waveforms_of_ngspice() {
    let top = Cell::new("cross")
        .line(M1, 2.0, &[(-20.0, 0.0), (20.0, 0.0)], ["A", "B"])
        .line(M2, 2.0, &[(0.0, -20.0), (0.0, 20.0)], ["C", "D"]);
    let job = Job::new(&[&top], UNIFORM);
    let options = "--drive A=5mA --wave sine --freq 10GHz --load B=50ohm --capacitance field";
    let circuit = "i1 0 A sin(0 5m 10g)\nr1 B 0 50\nr2 C 0 50\nc1 D 0 10f";
    let (report, waveforms) = compare_with_ngspice(&job, options, circuit, 1e-13);
    let victim = &waveforms[3];
    assert_close(number(probe(&report, "B"), "peak_v"), 0.25, 0.002);
    assert_close(
        number(probe(&report, "D"), "peak_v"),
        victim.highest_after(4e-10),
        0.005,
    );
}

#[test]
fn ports_may_lie_between_terminals_and_a_lossy_substrate_is_simulated() {
    let top = Cell::new("pair")
        .straight(IHP_TOP_METAL_2, 8.0, 0.0, 300.0, ["A", "B"])
        .straight(IHP_TOP_METAL_2, 8.0, 20.0, 300.0, ["C", "D"]);
    let options =
        "--drive A:C --ground C --load B:D=100fF --driver 25 --rise-time 30ps --substrate lossy";
    let circuit = "v1 s 0 pwl(0 0 30p 1)\nr1 s A 25\nv2 C 0 0\nc1 B D 100f";
    compare_with_ngspice(&Job::new(&[&top], IHP), options, circuit, 1e-13);
}

#[test]
fn the_pins_of_cells_can_be_driven() {
    let job = block::def_job();
    let report = job.report(
        "transient",
        &format!("{DEF} --drive u1/Y --driver 1k --load 2fF --model rc --probe clk"),
    );
    assert_eq!(list(&report, "probes").len(), 2);

    // Behind a far slower driver, a wire has its Elmore delay.
    let extracted = job.extract(&format!("{DEF} --model rc"));
    let elmore =
        extracted.net("clk", "resistance_ohm") * (0.5 * extracted.total_capacitance("clk") + 2e-15);
    assert_close(number(probe(&report, "u2/A"), "delay_s"), elmore, 0.02);

    let whole_net = job.fail_with("transient", "out.csv", &format!("{DEF} --drive clk"));
    assert_mentions(&whole_net, &["that net has u1/Y, u2/A"]);
}

#[test]
fn a_run_that_cannot_mean_anything_is_refused_or_warned_of() {
    let job = Job::new(&[&bus(1, 200.0)], UNIFORM);
    let bad_input = [
        ("--drive X", "no terminal \"X\""),
        ("--drive A0=0V", "nothing is driven"),
        ("--drive A0 --drive A0", "driven twice"),
        ("--drive A0:A0", "both ends"),
        ("--drive A0 --step 1ns", "cannot follow"),
        ("--drive A0 --step 1fs --stop 1us", "steps"),
        ("--drive A0 --wave pulse --period 200ps", "period must hold"),
        (
            "--drive A0 --wave sine --freq 5GHz --stop 20ps",
            "whole period",
        ),
        ("--drive A0 --probe x*", "--probe"),
    ];
    for (options, cause) in bad_input {
        assert_mentions(&job.fail_with("transient", "out.csv", options), &[cause]);
    }

    let bad_usage = [
        "--drive A0 --wave sine",
        "--drive A0 --load 50",
        "--drive A0 --width 1ns",
        "--drive A0=1",
    ];
    for options in bad_usage {
        assert_eq!(job.status("transient", options), Some(2), "{options}");
    }

    // A steady current charges an open wire without end.
    let charging = job.report("transient", "--drive A0=1mA");
    assert_eq!(charging["warnings"][0]["code"], "not-settled");
    assert_eq!(probe(&charging, "B0")["delay_s"], Value::Null);
}
