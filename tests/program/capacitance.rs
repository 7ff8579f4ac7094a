//! The capacitance and the substrate of decks, and the corners of their resistance.

use crate::bench::impedance;
use crate::devices::ring;
use crate::gds::Cell;
use crate::references::{assert_matrix, cases, job};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions};

const M1: (i16, i16) = (1, 0);
const M2: (i16, i16) = (3, 0);
const M3: (i16, i16) = (5, 0);

#[test]
fn both_methods_match_the_references_of_solids() {
    for case in cases("capacitance")
        .iter()
        .filter(|case| case["tech"] == "uniform.json")
    {
        let pins: Vec<&str> = case["nets"]
            .as_array()
            .unwrap()
            .iter()
            .map(|net| net.as_str().unwrap())
            .collect();
        for (method, tolerance) in [("fast", 0.09), ("field", 0.012)] {
            let extracted = job(case).extract(&format!("--model rc --capacitance {method}"));
            assert!(
                extracted
                    .elements("C")
                    .iter()
                    .all(|line| !line[3].starts_with('-'))
            );
            let c = extracted.capacitance(&pins);
            assert_matrix(&case["name"], |i, j| c[i][j], &case["c"], 0.1, tolerance);
        }
    }
}

#[test]
fn a_chosen_net_gets_the_field_solution_of_the_whole() {
    let job = Job::of_testdata("crossing.gds", UNIFORM);
    let (whole, chosen) = (
        job.extract("--capacitance field"),
        job.extract("--capacitance field --nets A --nets C"),
    );
    for net in ["A", "C"] {
        assert_close(
            chosen.total_capacitance(net),
            whole.total_capacitance(net),
            0.015,
        );
        assert_close(
            chosen.net(net, "coupling_capacitance_f"),
            whole.net(net, "coupling_capacitance_f"),
            0.03,
        );
    }
    assert_mentions(
        &job.fail("--capacitance field --model rl"),
        &["no capacitance"],
    );
}

#[test]
fn the_fast_method_has_the_far_field_of_a_lone_crossing() {
    for (lower, upper, width) in [(M1, M2, 1.0), (M1, M2, 3.0), (M2, M3, 3.0)] {
        let top = Cell::new("top").line(lower, width, &[(-20.0, 0.0), (20.0, 0.0)], ["A", "B"]);
        let job = Job::new(
            &[&top.line(upper, width, &[(0.0, -20.0), (0.0, 20.0)], ["C", "D"])],
            UNIFORM,
        );
        let [fast, field] = ["fast", "field"]
            .map(|method| job.extract(&format!("--model rc --capacitance {method}")));
        assert_close(
            fast.net("A", "coupling_capacitance_f"),
            field.net("A", "coupling_capacitance_f"),
            0.12,
        );
        assert_close(
            fast.total_capacitance("C"),
            field.total_capacitance("C"),
            0.03,
        );
    }
}

/// Most of the fringe of a small block leaves by its corners.
#[test]
fn the_fast_method_has_the_corners_of_a_small_block() {
    for (layer, side) in [(M1, 1.0), (M1, 4.0), (M2, 2.0), (M3, 4.0)] {
        let job = Job::new(
            &[&Cell::new("top")
                .square(layer, (0.0, 0.0), side)
                .label(layer, "A", (0.0, 0.0))],
            UNIFORM,
        );
        let [fast, field] = ["fast", "field"]
            .map(|method| job.extract(&format!("--model rc --capacitance {method}")));
        assert_close(
            fast.total_capacitance("A"),
            field.total_capacitance("A"),
            0.12,
        );
    }
}

#[test]
fn the_field_solution_is_the_same_for_a_turned_or_mirrored_layout() {
    let of = |layout: &str| {
        Job::of_testdata(layout, UNIFORM)
            .extract("--model rc --capacitance field")
            .total_capacitance("P1")
    };
    let plain = of("square_spiral.gds");
    for layout in [
        "square_spiral_mirrored_turned.gds",
        "square_spiral_at_17_degrees.gds",
    ] {
        assert_close(of(layout), plain, 0.003);
    }
}

#[test]
fn weak_coupling_goes_to_ground() {
    let job = Job::of_testdata("crossing.gds", UNIFORM);
    let (all, few) = (
        job.extract("--model rc --min-coupling 0"),
        job.extract("--model rc --min-coupling 0.5fF"),
    );
    assert_close(few.total_capacitance("A"), all.total_capacitance("A"), 1e-9);
    let c = few.capacitance(&["A", "B", "C"]);
    assert!(c[0][1] < -0.5e-15 && c[0][2].abs() < 1e-20);
}

/// Fill is a conductor that floats, so between a wire and ground it shortens the gap by its own thickness.
#[test]
fn floating_fill_raises_capacitance_as_its_gaps_in_series_do() {
    let plate = || {
        Cell::new("c")
            .rectangle(M3, [0.0, 0.0, 300.0, 300.0])
            .label(M3, "A", (0.0, 150.0))
    };
    let square = |cell: Cell, k: i32| {
        cell.square(
            M2,
            (
                7.5 + 15.0 * f64::from(k % 20),
                7.5 + 15.0 * f64::from(k / 20),
            ),
            14.0,
        )
    };
    let of = |cell: Cell| {
        Job::new(&[&cell], UNIFORM)
            .extract("--model rc")
            .capacitance(&["A"])[0][0]
    };
    let (added, whole) = (
        of((0..400).fold(plate(), square)) - of(plate()),
        3.9 * 8.854e-18 * 9e4 * (1.0 / 5.0 - 1.0 / 6.0),
    );
    assert!(
        (0.8 * whole..1.2 * whole).contains(&added),
        "{added:e} against {whole:e}"
    );
}

#[test]
fn a_deck_with_a_lossy_substrate_has_the_impedance_of_a_sweep() {
    let job = Job::new(&[&ring()], "ihp-sg13g2");
    let (lossy, ideal) = (
        job.extract("--substrate lossy --freq 10GHz"),
        job.extract("--capacitance field --freq 10GHz"),
    );
    assert_close(
        lossy.total_capacitance("A"),
        ideal.total_capacitance("A"),
        1e-4,
    );
    for point in job.sweep("--port A --freq 1GHz,10GHz --accuracy fast").0["points"]
        .as_array()
        .unwrap()
    {
        let (r, l) = impedance(
            &lossy.deck,
            &[["A", ""]],
            point["frequency_hz"].as_f64().unwrap(),
        )[0][0];
        assert_close(
            r,
            point["ports"][0]["resistance_ohm"].as_f64().unwrap(),
            0.03,
        );
        assert_close(l, point["ports"][0]["inductance_h"].as_f64().unwrap(), 0.02);
    }
    assert_mentions(
        &Job::of_testdata("bar.gds", UNIFORM).fail("--substrate lossy"),
        &["no lossy substrate"],
    );
}

#[test]
fn corners_and_temperature_scale_resistance() {
    let job = Job::new(&[&ring()], "ihp-sg13g2");
    let ohms = |job: &Job, options: &str| {
        job.extract(&format!("{RL} {options}"))
            .net("A", "resistance_ohm")
    };
    assert_close(
        ohms(&job, "--corner max") / ohms(&job, ""),
        14.5 / 11.0,
        1e-5,
    );
    assert_close(
        ohms(&job, "--corner min") / ohms(&job, ""),
        7.5 / 11.0,
        1e-5,
    );
    assert_mentions(
        &job.fail("--temperature 85"),
        &["no temperature_coefficient"],
    );

    let wire = Cell::new("c")
        .wire(M1, 1.0, &[(0.0, 0.0), (50.0, 0.0)])
        .label(M1, "A", (0.0, 0.0))
        .label(M1, "B", (50.0, 0.0));
    let job = Job::new(&[&wire], "hot.json");
    let stack = std::fs::read_to_string(UNIFORM).unwrap().replace(
        "\"thickness\"",
        "\"temperature_coefficient\": 0.004, \"thickness\"",
    );
    std::fs::write(job.folder.path().join("hot.json"), stack).unwrap();
    assert_close(ohms(&job, "--temperature 125"), 50.0 * 0.08 * 1.4, 1e-5);
    assert_close(ohms(&job, "--temperature -40"), 50.0 * 0.08 * 0.74, 1e-5);
    assert_mentions(&job.fail("--corner max"), &["no max corner"]);
}
