//! The tables of the papers behind rlck, from GDSII through the program.
//!
//! With `--nocapture`, these tests print the rows of `docs/accuracy.md`.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::gds::{Cell, M1, M2, M3, Point, V1};
use crate::run::{Job, RL, UNIFORM, assert_close, number};

/// Table 1 of Shima, Matsuoka and Taniguchi. The columns are the fields of [`Spiral`], in their
/// order.
const SHIMA: [[f64; 8]; 12] = [
    [0.48, 1.0, 119.0, 10.0, 3.0, 137.0, 246.0, 23.0],
    [1.02, 2.0, 145.0, 10.0, 3.0, 124.0, 246.0, 36.0],
    [1.97, 3.0, 171.0, 10.0, 3.0, 111.0, 246.0, 49.0],
    [2.41, 3.0, 159.5, 8.5, 1.0, 122.15, 254.15, 37.0],
    [3.29, 4.0, 215.25, 14.25, 1.0, 91.4, 246.65, 75.25],
    [3.29, 4.0, 217.0, 9.0, 8.0, 89.65, 246.65, 77.0],
    [3.34, 4.0, 197.0, 10.0, 3.0, 98.0, 246.0, 62.0],
    [3.51, 4.0, 218.75, 3.75, 15.0, 87.9, 246.65, 78.75],
    [4.62, 4.0, 210.25, 9.25, 1.0, 96.4, 266.65, 50.25],
    [5.24, 5.0, 211.6, 10.6, 1.0, 95.05, 249.65, 68.6],
    [5.33, 5.0, 223.0, 10.0, 3.0, 85.0, 246.0, 75.0],
    [10.1, 5.0, 204.6, 3.6, 1.0, 102.05, 284.65, 26.6],
];

/// A square spiral of Shima's table, with two leads on one straight line. Lengths are in µm.
struct Spiral {
    measured_nh: f64,
    turns: u8,
    /// The outer side of the square.
    size: f64,
    width: f64,
    space: f64,
    outer_lead: f64,
    inner_lead: f64,
    /// The distance between the near ends of the two leads.
    lead_gap: f64,
}

impl Spiral {
    /// The spiral in a row of [`SHIMA`], counted from 1.
    fn of_row(row: usize) -> Self {
        let [
            measured_nh,
            turns,
            size,
            width,
            space,
            outer_lead,
            inner_lead,
            lead_gap,
        ] = SHIMA[row - 1];
        Self {
            measured_nh,
            turns: turns as u8,
            size,
            width,
            space,
            outer_lead,
            inner_lead,
            lead_gap,
        }
    }

    /// The centre line, which starts in the middle of the left side and winds inwards.
    fn centre_line(&self) -> Vec<Point> {
        let half_side =
            |turn: u8| 0.5 * (self.size - self.width) - f64::from(turn) * (self.width + self.space);
        let mut points = vec![(-half_side(0), 0.0)];
        for turn in 0..self.turns {
            let half = half_side(turn);
            let next_half = half_side(turn + 1);
            points.extend([
                (-half, half),
                (half, half),
                (half, -half),
                (-next_half, -half),
            ]);
        }
        points.push((-half_side(self.turns), 0.0));
        points
    }

    /// The inductance in henries that a sweep gives the spiral without its leads.
    fn bare_inductance(&self) -> f64 {
        let cell = Cell::new("spiral").line(M2, self.width, &self.centre_line(), ["A", "B"]);
        let report = Job::new(&[&cell], UNIFORM).report("sweep", &format!("{RL} --port A:B"));
        number(&report["points"][0]["ports"][0], "inductance_h")
    }

    /// The report of `rlck deembed` when it takes this spiral's leads out of a file by Shima's
    /// formula.
    fn deembed_by_formula(&self, job: &Job, file: &str) -> Value {
        let Self {
            outer_lead,
            inner_lead,
            lead_gap,
            width,
            ..
        } = self;
        let leads = format!("{outer_lead}um,{inner_lead}um,{lead_gap}um");
        job.deembed(&format!(
            "{file} --leads {leads} --lead-section {width}um,1um"
        ))
    }
}

/// The relative error of `got`, in percent.
fn percent_error(got: f64, want: f64) -> f64 {
    100.0 * (got / want - 1.0)
}

#[test]
fn shimas_spirals_and_leads() {
    for row in 1..=SHIMA.len() {
        let spiral = Spiral::of_row(row);
        let outer_lead = [(-spiral.outer_lead, 0.0), (0.0, 0.0)];
        let inner_lead = [
            (spiral.lead_gap, 0.0),
            (spiral.lead_gap + spiral.inner_lead, 0.0),
        ];
        let leads = Cell::new("leads")
            .line(M2, spiral.width, &outer_lead, ["A", "B"])
            .line(M2, spiral.width, &inner_lead, ["C", "D"]);
        let job = Job::new(&[&leads], UNIFORM);

        // The inductance of the two leads in series, in three ways.
        let report = job.report("sweep", &format!("{RL} --port A:B --port C:D"));
        let point = &report["points"][0];
        let by_sweep = number(&point["ports"][0], "inductance_h")
            + number(&point["ports"][1], "inductance_h")
            + 2.0 * number(&point["couplings"][0], "inductance_h");
        job.write("any.s1p", "# Z RI\n1 0.1 9\n");
        let report = job.deembed(&format!(
            "any.s1p --layout in.gds --tech {UNIFORM} --lead A:B --lead D:C"
        ));
        let by_layout = number(&report["leads"], "inductance_h");
        let report = spiral.deembed_by_formula(&job, "any.s1p");
        let by_formula = number(&report["leads"], "inductance_h");

        let measured_nh = spiral.measured_nh;
        let computed_nh = 1e9 * spiral.bare_inductance();
        println!(
            "| {row} | {measured_nh:.2} | {computed_nh:.3} | {:+.1}% | {:.1} | {:+.2}% |",
            percent_error(computed_nh, measured_nh),
            1e12 * by_sweep,
            percent_error(by_formula, by_sweep)
        );
        assert_close(by_formula, by_sweep, 0.015);
        assert_close(by_layout, by_sweep, 0.01);
        let tolerance = if measured_nh > 3.0 { 0.06 } else { 0.5 };
        assert_close(computed_nh, measured_nh, tolerance);
    }
}

#[test]
fn a_spiral_less_its_leads_is_the_bare_spiral() {
    for row in [2, 7, 12] {
        let spiral = Spiral::of_row(row);
        let width = spiral.width;
        let centre_line = spiral.centre_line();
        let inner_end = centre_line[centre_line.len() - 1];
        // The outer lead runs from A to X, and the inner one from Y to B, under the turns.
        let x = centre_line[0].0 - 0.5 * width;
        let y = inner_end.0 + 0.5 * width;
        let cell = Cell::new("fixture")
            .path(M2, width, &centre_line, 2, 0.0)
            .line(
                M2,
                width,
                &[(x - spiral.outer_lead, 0.0), (x, 0.0)],
                ["A", "X"],
            )
            .square(V1, inner_end, 0.8 * width)
            .square(M1, inner_end, width)
            .line(
                M1,
                width,
                &[(y, 0.0), (y + spiral.inner_lead, 0.0)],
                ["Y", "B"],
            );
        let job = Job::new(&[&cell], UNIFORM);
        job.report(
            "sweep",
            "--port A --port B --freq 10MHz:1GHz:9:log -o all.s2p",
        );

        let bare = spiral.bare_inductance();
        let error = |report: &Value| number(&report["coils"][0], "inductance_h") / bare - 1.0;
        let leads_kept = error(&job.deembed("all.s2p"));
        let by_formula = error(&spiral.deembed_by_formula(&job, "all.s2p"));
        let report = job.deembed(&format!(
            "all.s2p --layout in.gds --tech {UNIFORM} --lead A:X --lead B:Y"
        ));
        let by_layout = error(&report);
        let coupling = number(&report["leads"], "coupling_h") / bare;
        println!(
            "| {row} | {:.3} | {:+.1}% | {:+.1}% | {:+.1}% | {:+.1}% |",
            1e9 * bare,
            100.0 * leads_kept,
            100.0 * by_formula,
            100.0 * by_layout,
            100.0 * coupling
        );
        assert!(leads_kept > 0.03, "{leads_kept}");
        assert!(by_formula.abs() < 0.02, "{by_formula}");
        assert!(by_layout.abs() < 0.02, "{by_layout}");
        let warns = report["warnings"][0]["code"] == "lead-coupling";
        assert_eq!(warns, coupling.abs() > 0.02);
    }
}

/// One size of Miyaji's square loops on a circuit board, from Tables 1 and 3.
struct BoardLoop {
    perimeter_inches: f64,
    lumped_limit_mhz: f64,
    /// The inductance for each of [`MIYAJI_WIDTHS`], as far as the tables go.
    nanohenries: &'static [f64],
}

/// The trace widths of Miyaji's loops, in µm.
const MIYAJI_WIDTHS: [f64; 4] = [100.0, 400.0, 900.0, 1900.0];

const MIYAJI: [BoardLoop; 3] = [
    BoardLoop {
        perimeter_inches: 2.2,
        lumped_limit_mhz: 244.9,
        nanohenries: &[55.26, 44.04, 36.17],
    },
    BoardLoop {
        perimeter_inches: 4.4,
        lumped_limit_mhz: 122.4,
        nanohenries: &[125.9, 103.3, 87.38, 72.01],
    },
    BoardLoop {
        perimeter_inches: 6.6,
        lumped_limit_mhz: 81.6,
        nanohenries: &[202.5, 168.5, 144.4, 121.2],
    },
];

#[test]
fn miyajis_loops_and_their_lumped_limits() {
    for published in MIYAJI {
        let inches = published.perimeter_inches;
        let limit = published.lumped_limit_mhz;
        let half = inches * 25_400.0 / 8.0;
        let corners = [
            (-half, 50.0),
            (-half, half),
            (half, half),
            (half, -half),
            (-half, -half),
            (-half, -50.0),
        ];
        for (width, &want) in MIYAJI_WIDTHS.into_iter().zip(published.nanohenries) {
            let cell = Cell::new("loop").line(M1, width, &corners, ["A", "B"]);
            let job = Job::new(&[&cell], "fr4-2layer");
            job.report(
                "sweep",
                "--model rl --port A:B --freq 1kHz,45MHz -o loop.s1p",
            );
            let from_layout = job.deembed("loop.s1p --layout in.gds --tech fr4-2layer");
            let from_length =
                job.deembed(&format!("loop.s1p --length {inches}in --permittivity 4.8"));

            let points = &from_layout["coils"][0]["points"];
            let at_1_khz = 1e9 * number(&points[0], "inductance_h");
            let at_45_mhz = 1e9 * number(&points[1], "inductance_h");
            let layout_limit = 1e-6 * number(&from_layout, "lumped_limit_hz");
            let length_limit = 1e-6 * number(&from_length, "lumped_limit_hz");
            println!(
                "| {inches} in | {} mm | {want} | {at_1_khz:.2} | {:+.1}% | {:+.1}% \
                 | {limit} | {layout_limit:.1} |",
                width / 1e3,
                percent_error(at_1_khz, want),
                percent_error(at_45_mhz, want)
            );
            assert_close(at_1_khz, want, 0.1);
            assert_close(layout_limit, limit, 0.005);
            // The table rounds the limit to 0.1 MHz.
            assert!((length_limit - limit).abs() < 0.051, "{length_limit}");
        }
    }
}

/// The stack of Park's wires: one metal of 4.17e6 S/m that is 1 µm thick.
const PARK: &str = r#"{
    "format": 1, "name": "park", "substrate": "ground", "dielectrics": [],
    "conductors": [{"name": "m", "drawing": ["1/0"], "labels": ["1/25"],
                    "bottom": 1, "thickness": 1, "sheet_resistance": 0.239808}]
}"#;

/// Each wire is a staircase of equal legs, 15 µm long in all and 1 µm wide.
#[test]
fn parks_resistances() {
    for (legs, want) in [(1u8, 3.59712), (2, 3.47722), (4, 3.23741)] {
        let leg = 15.0 / f64::from(legs);
        let corner = |k: u8| (f64::from(k.div_ceil(2)) * leg, f64::from(k / 2) * leg);
        let corners: Vec<Point> = (0..=legs).map(corner).collect();
        let cell = Cell::new("run").line(M1, 1.0, &corners, ["A", "B"]);
        let job = Job::new(&[&cell], "park.json");
        job.write("park.json", PARK);
        let ohms = job.extract(RL).between("A", "B").resistance;
        println!(
            "| {} corners | {want} | {ohms:.4} | {:+.1}% |",
            legs - 1,
            percent_error(ohms, want)
        );
        assert_close(ohms, want, 0.02);
    }
}

#[test]
fn chens_internal_inductance() {
    let square_wire = Cell::new("wire").straight(M3, 3.0, 0.0, 1000.0, ["A", "B"]);
    let report = Job::new(&[&square_wire], UNIFORM).report(
        "sweep",
        "--model rl --port A:B --freq 1MHz,2THz --accuracy fine",
    );
    let slow = &report["points"][0]["ports"][0];
    let fast = &report["points"][1]["ports"][0];

    // As the skin thins, the reactance that is left within the wire becomes equal to its
    // resistance.
    let external = number(fast, "inductance_h") - number(fast, "resistance_ohm") / (TAU * 2e12);
    let internal_per_metre = 1e3 * (number(slow, "inductance_h") - external);
    let want = 5.55e-8;
    println!(
        "| square wire | {want:e} | {internal_per_metre:.3e} | {:+.1}% |",
        percent_error(internal_per_metre, want)
    );
    assert_close(internal_per_metre, want, 0.02);
}
