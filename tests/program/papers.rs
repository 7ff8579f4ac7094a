//! The tables of the papers, from GDSII through the program. With `--nocapture` these print the rows of docs/accuracy.md.

use serde_json::Value;

use crate::gds::{Cell, M1, M2, Point, V1};
use crate::run::{Job, RL, UNIFORM, assert_close, number};

/// Shima, Matsuoka and Taniguchi, Table 1: the measured nH, turns, size, width, space, both leads and their gap.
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

/// Whole turns from the middle of the left side.
fn centre_line([_, turns, size, width, space, ..]: [f64; 8]) -> Vec<Point> {
    let half = |turn: f64| 0.5 * (size - width) - turn * (width + space);
    let corners = |turn: f64| {
        [
            (-half(turn), half(turn)),
            (half(turn), half(turn)),
            (half(turn), -half(turn)),
            (-half(turn + 1.0), -half(turn)),
        ]
    };
    [(-half(0.0), 0.0)]
        .into_iter()
        .chain((0..turns as u8).map(f64::from).flat_map(corners))
        .chain([(-half(turns), 0.0)])
        .collect()
}

fn henry(job: &Job) -> f64 {
    number(
        &job.report("sweep", &format!("{RL} --port A:B"))["points"][0]["ports"][0],
        "inductance_h",
    )
}

fn bare(row: [f64; 8]) -> f64 {
    henry(&Job::new(
        &[&Cell::new("spiral").line(M2, row[3], &centre_line(row), ["A", "B"])],
        UNIFORM,
    ))
}

fn by_formula(job: &Job, file: &str, [.., width, _, a, b, gap]: [f64; 8]) -> Value {
    job.deembed(&format!(
        "{file} --leads {a}um,{b}um,{gap}um --lead-section {width}um,1um"
    ))
}

#[test]
fn shimas_spirals_and_leads() {
    for (row, k) in SHIMA.into_iter().zip(1..) {
        let [measured, _, _, width, _, a, b, gap] = row;
        let leads = Cell::new("leads").line(M2, width, &[(-a, 0.0), (0.0, 0.0)], ["A", "B"]);
        let job = Job::new(
            &[&leads.line(M2, width, &[(gap, 0.0), (gap + b, 0.0)], ["C", "D"])],
            UNIFORM,
        );
        job.write("any.s1p", "# Z RI\n1 0.1 9\n");
        let exact = number(
            &job.deembed(&format!(
                "any.s1p --layout in.gds --tech {UNIFORM} --lead A:B --lead D:C"
            ))["leads"],
            "inductance_h",
        );
        let slow = &job.report("sweep", &format!("{RL} --port A:B --port C:D"))["points"][0];
        let whole = [
            &slow["ports"][0],
            &slow["ports"][1],
            &slow["couplings"][0],
            &slow["couplings"][0],
        ]
        .map(|own| number(own, "inductance_h"));
        let (whole, formula, found) = (
            whole.iter().sum(),
            number(&by_formula(&job, "any.s1p", row)["leads"], "inductance_h"),
            1e9 * bare(row),
        );
        let (error, lead_error) = (
            100.0 * (found / measured - 1.0),
            100.0 * (formula / whole - 1.0),
        );
        println!(
            "| {k} | {measured:.2} | {found:.3} | {error:+.1}% | {:.1} | {lead_error:+.2}% |",
            1e12 * whole
        );
        assert_close(formula, whole, 0.015);
        assert_close(exact, whole, 0.01);
        assert_close(found, measured, if measured > 3.0 { 0.06 } else { 0.5 });
    }
}

#[test]
fn a_spiral_less_its_leads_is_the_bare_spiral() {
    for k in [2, 7, 12] {
        let (row @ [.., width, _, a, b, _], line) = (SHIMA[k - 1], centre_line(SHIMA[k - 1]));
        let (start, end, half) = (line[0].0, line[line.len() - 1].0, 0.5 * width);
        let cell = Cell::new("fixture")
            .path(M2, width, &line, 2, 0.0)
            .line(
                M2,
                width,
                &[(start - half - a, 0.0), (start - half, 0.0)],
                ["A", "X"],
            )
            .square(V1, (end, 0.0), 0.8 * width)
            .square(M1, (end, 0.0), width)
            .line(
                M1,
                width,
                &[(end + half, 0.0), (end + half + b, 0.0)],
                ["Y", "B"],
            );
        let (job, want) = (Job::new(&[&cell], UNIFORM), bare(row));
        job.report(
            "sweep",
            "--port A --port B --freq 10MHz:1GHz:9:log -o all.s2p",
        );
        let reports = [
            job.deembed("all.s2p"),
            by_formula(&job, "all.s2p", row),
            job.deembed(&format!(
                "all.s2p --layout in.gds --tech {UNIFORM} --lead A:X --lead B:Y"
            )),
        ];
        let [kept, formula, layout] = reports
            .each_ref()
            .map(|report| number(&report["coils"][0], "inductance_h") / want - 1.0);
        let coupling = number(&reports[2]["leads"], "coupling_h") / want;
        println!(
            "| {k} | {:.3} | {:+.1}% | {:+.1}% | {:+.1}% | {:+.1}% |",
            1e9 * want,
            100.0 * kept,
            100.0 * formula,
            100.0 * layout,
            100.0 * coupling
        );
        assert!(
            kept > 0.03 && formula.abs() < 0.02 && layout.abs() < 0.02,
            "{kept} {formula} {layout}"
        );
        assert_eq!(
            reports[2]["warnings"][0]["code"] == "lead-coupling",
            coupling.abs() > 0.02
        );
    }
}

#[test]
fn miyajis_loops_and_their_lumped_limits() {
    // Tables 1 and 3: inches, MHz, and nH for each width.
    let loops: [(f64, f64, &[f64]); 3] = [
        (2.2, 244.9, &[55.26, 44.04, 36.17]),
        (4.4, 122.4, &[125.9, 103.3, 87.38, 72.01]),
        (6.6, 81.6, &[202.5, 168.5, 144.4, 121.2]),
    ];
    for (inches, limit, values) in loops {
        for (width, want) in [100.0, 400.0, 900.0, 1900.0].into_iter().zip(values) {
            let half = inches * 25_400.0 / 8.0;
            let line = [
                (-half, 50.0),
                (-half, half),
                (half, half),
                (half, -half),
                (-half, -half),
                (-half, -50.0),
            ];
            let job = Job::new(
                &[&Cell::new("loop").line(M1, width, &line, ["A", "B"])],
                "fr4-2layer",
            );
            job.report(
                "sweep",
                "--model rl --port A:B --freq 1kHz,45MHz -o loop.s1p",
            );
            let [drawn, given] = [
                "--layout in.gds --tech fr4-2layer".into(),
                format!("--length {inches}in --permittivity 4.8"),
            ]
            .map(|own| job.deembed(&format!("loop.s1p {own}")));
            let [slow, fast] =
                [0, 1].map(|k| 1e9 * number(&drawn["coils"][0]["points"][k], "inductance_h"));
            let [drawn, given] =
                [drawn, given].map(|report| 1e-6 * number(&report, "lumped_limit_hz"));
            let [low, high] = [slow, fast].map(|own| 100.0 * (own / want - 1.0));
            println!(
                "| {inches} in | {} mm | {want} | {slow:.2} | {low:+.1}% | {high:+.1}% | {limit} | {drawn:.1} |",
                width / 1e3
            );
            assert_close(slow, *want, 0.1);
            assert_close(drawn, limit, 0.005);
            assert!((given - limit).abs() < 0.051, "{given}");
        }
    }
}

/// One metal that is 1 µm thick, of 4.17e6 S/m.
const PARK: &str = r#"{"format": 1, "name": "park", "substrate": "ground", "dielectrics": [],
    "conductors": [{"name": "m", "drawing": ["1/0"], "labels": ["1/25"], "bottom": 1, "thickness": 1, "sheet_resistance": 0.239808}]}"#;

#[test]
fn parks_resistances_and_chens_internal_inductance() {
    for (legs, want) in [(1, 3.59712), (2, 3.47722), (4, 3.23741)] {
        let corner = |k: u8| {
            (
                f64::from(k.div_ceil(2)) * 15.0 / f64::from(legs),
                f64::from(k / 2) * 15.0 / f64::from(legs),
            )
        };
        let job = Job::new(
            &[&Cell::new("run").line(
                M1,
                1.0,
                &(0..=legs).map(corner).collect::<Vec<_>>(),
                ["A", "B"],
            )],
            "park.json",
        );
        job.write("park.json", PARK);
        let ohm = job.extract(RL).between("A", "B").0;
        println!(
            "| {} corners | {want} | {ohm:.4} | {:+.1}% |",
            legs - 1,
            100.0 * (ohm / want - 1.0)
        );
        assert_close(ohm, want, 0.02);
    }
    // As the skin thins, R and the reactance that is left within the wire become equal.
    let job = Job::new(
        &[&Cell::new("wire").line(
            crate::gds::M3,
            3.0,
            &[(0.0, 0.0), (1000.0, 0.0)],
            ["A", "B"],
        )],
        UNIFORM,
    );
    let report = job.report(
        "sweep",
        "--model rl --port A:B --freq 1MHz,2THz --accuracy fine",
    );
    let [slow, fast] = [0, 1].map(|k| &report["points"][k]["ports"][0]);
    let outside = number(fast, "inductance_h")
        - number(fast, "resistance_ohm") / (std::f64::consts::TAU * 2e12);
    let inside = 1e3 * (number(slow, "inductance_h") - outside);
    println!(
        "| square wire | 5.55e-8 | {inside:.3e} | {:+.1}% |",
        100.0 * (inside / 5.55e-8 - 1.0)
    );
    assert_close(inside, 5.55e-8, 0.02);
}
