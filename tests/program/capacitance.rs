//! The capacitance and the substrate of decks, and the corners of their resistance.

use crate::bench::port_impedance;
use crate::devices::ring;
use crate::gds::{Cell, M1, M2, M3};
use crate::references::{assert_matrix, cases, job, nets};
use crate::run::{Extracted, IHP, Job, RL, UNIFORM, assert_close, assert_mentions, list, number};

/// The RC deck by one capacitance method: `fast` from cross-sections, or `field` from the 3-D
/// solver.
fn extract_rc(job: &Job, method: &str) -> Extracted {
    job.extract(&format!("--model rc --capacitance {method}"))
}

#[test]
fn both_methods_match_the_references_of_solids() {
    for case in cases("capacitance")
        .iter()
        .filter(|case| case["tech"] == "uniform.json")
    {
        for (method, tolerance) in [("fast", 0.09), ("field", 0.012)] {
            let extracted = extract_rc(&job(case), method);
            assert!(
                extracted
                    .elements("C")
                    .iter()
                    .all(|words| !words[3].starts_with('-'))
            );
            let maxwell = extracted.capacitance(&nets(case));
            assert_matrix(case, |i, j| maxwell[i][j], &case["c"], 0.1, tolerance);
        }
    }
}

#[test]
fn a_chosen_net_gets_the_field_solution_of_the_whole() {
    let job = Job::of_testdata("crossing.gds", UNIFORM);
    let whole = job.extract("--capacitance field");
    let chosen = job.extract("--capacitance field --nets A --nets C");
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
        let top = Cell::new("top")
            .line(lower, width, &[(-20.0, 0.0), (20.0, 0.0)], ["A", "B"])
            .line(upper, width, &[(0.0, -20.0), (0.0, 20.0)], ["C", "D"]);
        let job = Job::new(&[&top], UNIFORM);
        let fast = extract_rc(&job, "fast");
        let field = extract_rc(&job, "field");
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

/// Most of the fringe field of a small block of metal leaves by its corners.
#[test]
fn the_fast_method_has_the_corners_of_a_small_block() {
    for (layer, side) in [(M1, 1.0), (M1, 4.0), (M2, 2.0), (M3, 4.0)] {
        let top = Cell::new("top")
            .square(layer, (0.0, 0.0), side)
            .label(layer, "A", (0.0, 0.0));
        let job = Job::new(&[&top], UNIFORM);
        let fast = extract_rc(&job, "fast");
        let field = extract_rc(&job, "field");
        assert_close(
            fast.total_capacitance("A"),
            field.total_capacitance("A"),
            0.12,
        );
    }
}

#[test]
fn the_field_solution_is_the_same_for_a_turned_or_mirrored_layout() {
    let capacitance = |layout: &str| {
        extract_rc(&Job::of_testdata(layout, UNIFORM), "field").total_capacitance("P1")
    };
    let plain = capacitance("square_spiral.gds");
    for layout in [
        "square_spiral_mirrored_turned.gds",
        "square_spiral_at_17_degrees.gds",
    ] {
        assert_close(capacitance(layout), plain, 0.003);
    }
}

#[test]
fn weak_coupling_goes_to_ground() {
    let job = Job::of_testdata("crossing.gds", UNIFORM);
    let all = job.extract("--model rc --min-coupling 0");
    let strong_only = job.extract("--model rc --min-coupling 0.5fF");
    assert_close(
        strong_only.total_capacitance("A"),
        all.total_capacitance("A"),
        1e-9,
    );
    let maxwell = strong_only.capacitance(&["A", "B", "C"]);
    assert!(maxwell[0][1] < -0.5e-15);
    assert!(maxwell[0][2].abs() < 1e-20);
}

/// Fill is a floating conductor, so between a plate and ground it shortens the gap by its
/// thickness.
#[test]
fn floating_fill_raises_capacitance_as_its_gaps_in_series_do() {
    let plate = Cell::new("c")
        .rectangle(M3, [0.0, 0.0, 300.0, 300.0])
        .label(M3, "A", (0.0, 150.0));
    let mut filled = plate.clone();
    for row in 0..20 {
        for column in 0..20 {
            let centre = (7.5 + 15.0 * f64::from(column), 7.5 + 15.0 * f64::from(row));
            filled = filled.square(M2, centre, 14.0);
        }
    }
    let capacitance = |cell: &Cell| {
        Job::new(&[cell], UNIFORM)
            .extract("--model rc")
            .capacitance(&["A"])[0][0]
    };
    let added = capacitance(&filled) - capacitance(&plate);

    // Solid fill would shorten the gap under the whole plate from 6 µm to 5 µm.
    let permittivity = 3.9 * 8.854e-18;
    let area = 9e4;
    let solid = permittivity * area * (1.0 / 5.0 - 1.0 / 6.0);
    assert!(
        (0.8 * solid..1.2 * solid).contains(&added),
        "{added:e} against {solid:e}"
    );
}

#[test]
fn a_deck_with_a_lossy_substrate_has_the_impedance_of_a_sweep() {
    let job = Job::new(&[&ring()], IHP);
    let lossy = job.extract("--substrate lossy --freq 10GHz");
    let ideal = job.extract("--capacitance field --freq 10GHz");
    assert_close(
        lossy.total_capacitance("A"),
        ideal.total_capacitance("A"),
        1e-4,
    );

    let swept = job.sweep("--port A --freq 1GHz,10GHz --accuracy fast");
    for point in list(&swept.report, "points") {
        let got = port_impedance(&lossy.deck, ["A", ""], number(point, "frequency_hz"));
        let want = &point["ports"][0];
        assert_close(got.resistance, number(want, "resistance_ohm"), 0.03);
        assert_close(got.inductance, number(want, "inductance_h"), 0.02);
    }

    let over_ideal_ground = Job::of_testdata("bar.gds", UNIFORM);
    assert_mentions(
        &over_ideal_ground.fail("--substrate lossy"),
        &["no lossy substrate"],
    );
}

#[test]
fn corners_and_temperature_scale_resistance() {
    let ohms = |job: &Job, options: &str| {
        job.extract(&format!("{RL} {options}"))
            .net("A", "resistance_ohm")
    };

    // TopMetal2 has 11 mΩ a square, and from 7.5 to 14.5 at its corners.
    let job = Job::new(&[&ring()], IHP);
    let typical = ohms(&job, "");
    assert_close(ohms(&job, "--corner max") / typical, 14.5 / 11.0, 1e-5);
    assert_close(ohms(&job, "--corner min") / typical, 7.5 / 11.0, 1e-5);
    assert_mentions(
        &job.fail("--temperature 85"),
        &["no temperature_coefficient"],
    );

    // 50 squares of 0.08 Ω at 25 °C, which gain 0.4% for each kelvin.
    let wire = Cell::new("c").straight(M1, 1.0, 0.0, 50.0, ["A", "B"]);
    let job = Job::new(&[&wire], "hot.json");
    job.write("hot.json", &std::fs::read_to_string(UNIFORM).unwrap());
    job.edit(
        "hot.json",
        "\"thickness\"",
        "\"temperature_coefficient\": 0.004, \"thickness\"",
    );
    assert_close(ohms(&job, "--temperature 125"), 50.0 * 0.08 * 1.4, 1e-5);
    assert_close(ohms(&job, "--temperature -40"), 50.0 * 0.08 * 0.74, 1e-5);
    assert_mentions(&job.fail("--corner max"), &["no max corner"]);
}
