//! Checks the built-in stacks against published figures that are not among their own fields.
//!
//! A stack file holds heights, permittivities and sheet resistances. These tests derive other
//! quantities from them, such as parallel-plate capacitances and via heights, so that a mistyped
//! value shows as a disagreement with an independent source.

use std::f64::consts::PI;

use crate::stack::{Conductor, Stack};

/// The permittivity of vacuum, in aF/µm.
const VACUUM_PERMITTIVITY: f64 = 8.854_187_8;

fn built_ins() -> impl Iterator<Item = Stack> {
    Stack::built_in_names()
        .into_iter()
        .map(|name| Stack::load(name).unwrap())
}

fn conductor<'a>(stack: &'a Stack, name: &str) -> &'a Conductor {
    stack
        .conductors
        .iter()
        .find(|metal| metal.name == name)
        .unwrap()
}

/// Asserts that `value` is within the relative `tolerance` of `expected`.
#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value / expected - 1.0).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

/// The capacitance per area, in aF/µm², between wide plates on two conductors. `lower` may also be
/// `"substrate"`. The coats on the lower plate and the planar films above them are in series.
fn plate_capacitance(stack: &Stack, lower: &str, upper: &str) -> f64 {
    // The height reached so far, and the sum of thickness over permittivity up to it.
    let mut z = 0.0;
    let mut equivalent_gap = 0.0;
    if lower != "substrate" {
        let lower = conductor(stack, lower);
        z = lower.top() + lower.coats.iter().map(|coat| coat.top).sum::<f64>();
        equivalent_gap = lower
            .coats
            .iter()
            .map(|coat| coat.top / coat.permittivity)
            .sum();
    }

    for film in &stack.dielectrics {
        let top = film.top.min(conductor(stack, upper).bottom).max(z);
        equivalent_gap += (top - z) / film.permittivity;
        z = top;
    }
    VACUUM_PERMITTIVITY / equivalent_gap
}

#[test]
fn each_loads_under_its_name_in_any_case_and_says_where_it_comes_from() {
    for name in Stack::built_in_names() {
        let stack = Stack::load(&name.to_uppercase()).unwrap();
        assert_eq!(stack.name(), name);
        assert_eq!(
            Stack::from_json(Stack::built_in_json(name).unwrap()).unwrap(),
            stack
        );
        assert!(!stack.description().is_empty());
        assert!(!stack.sources.is_empty());
        assert!(!stack.assumptions.is_empty());
    }
    assert_eq!(Stack::built_in_json("sky130"), None);
}

#[test]
fn plate_capacitances_match_the_coefficients_of_magic() {
    // The published values are in aF/µm², from Magic's technology files. For sky130, the foundry's
    // drawing of the heights disagrees with them by up to the tolerances here.
    for (name, lower, upper, published, tolerance) in [
        ("sky130A", "substrate", "li1", 36.99, 0.005),
        ("sky130A", "substrate", "met1", 25.78, 0.03),
        ("sky130A", "substrate", "met5", 6.32, 0.09),
        ("sky130A", "poly", "li1", 94.16, 0.02),
        ("sky130A", "li1", "met1", 114.20, 0.03),
        ("sky130A", "met1", "met2", 133.86, 0.11),
        ("sky130A", "met2", "met3", 86.19, 0.03),
        ("sky130A", "met3", "met4", 84.03, 0.11),
        ("sky130A", "met4", "met5", 68.33, 0.03),
        ("ihp-sg13g2", "substrate", "Metal1", 35.015, 0.001),
        ("ihp-sg13g2", "substrate", "Metal3", 11.994, 0.001),
        ("ihp-sg13g2", "substrate", "TopMetal2", 3.233, 0.001),
        ("ihp-sg13g2", "Metal1", "Metal2", 67.225, 0.001),
        ("ihp-sg13g2", "Metal5", "TopMetal1", 42.708, 0.001),
        ("ihp-sg13g2", "TopMetal1", "TopMetal2", 12.965, 0.001),
        ("gf180mcuD", "substrate", "Metal1", 29.304, 0.001),
        ("gf180mcuD", "substrate", "Metal5", 5.798, 0.001),
        ("gf180mcuD", "Metal2", "Metal3", 59.027, 0.001),
        ("gf180mcuD", "Metal4", "Metal5", 39.351, 0.001),
    ] {
        let capacitance = plate_capacitance(&Stack::load(name).unwrap(), lower, upper);
        assert_near(capacitance, published, tolerance);
    }
}

#[test]
fn the_gaps_between_metals_are_the_published_via_heights() {
    for (name, heights) in [
        ("sky130A", &[0.4299, 0.34, 0.27, 0.42, 0.39, 0.505][..]),
        // The contact is 0.64 high on the active area, and so 0.16 less on poly.
        ("ihp-sg13g2", &[0.48, 0.54, 0.54, 0.54, 0.54, 0.85, 2.8]),
        ("gf180mcuD", &[0.71, 0.6, 0.6, 0.6, 0.9]),
        ("kanamoto-100nm", &[0.644, 0.644]),
        ("fr4-2layer", &[1600.0]),
    ] {
        let stack = Stack::load(name).unwrap();
        let metals: Vec<_> = stack
            .conductors
            .iter()
            .filter(|metal| metal.capacitor_over.is_none())
            .collect();
        assert_eq!(metals.len(), heights.len() + 1, "{name}");
        for (pair, &height) in metals.windows(2).zip(heights) {
            assert_near(pair[1].bottom - pair[0].top(), height, 1e-9);
        }
    }
}

#[test]
fn one_via_leads_from_each_conductor_to_the_next_metal_up() {
    for stack in built_ins() {
        let count = stack.conductors.len();
        for lower in 0..count {
            // The top plate of a capacitor is no routing metal.
            let next =
                (lower + 1..count).find(|&above| stack.conductors[above].capacitor_over.is_none());
            let reached: Vec<_> = stack
                .vias
                .iter()
                .filter(|via| via.lower == lower)
                .map(|via| via.upper)
                .collect();
            assert_eq!(
                reached,
                Vec::from_iter(next),
                "{} {}",
                stack.name,
                stack.conductors[lower].name
            );
        }
    }
}

#[test]
fn every_cut_that_passes_a_mim_plate_can_land_on_it() {
    let mut plates = Vec::new();
    for stack in built_ins() {
        let via_from = |lower| stack.vias.iter().find(|via| via.lower == lower).unwrap();
        for (index, plate) in stack.conductors.iter().enumerate() {
            if plate.capacitor_over.is_none() {
                continue;
            }
            assert_eq!(plate.capacitor_over, Some(index - 1));

            let passing_cuts = &via_from(index - 1).drawing;
            let landing_cuts = &via_from(index).drawing;
            assert!(
                passing_cuts
                    .iter()
                    .all(|layer| landing_cuts.contains(layer))
            );
            plates.push(plate.name.clone());
        }
    }
    assert_eq!(plates, ["capm", "cap2m", "MIM", "FuseTop"]);
}

#[test]
fn inductor_and_no_extraction_markers_remove_no_metal() {
    // The GDS layer numbers of the markers in each process.
    for (name, markers) in [
        ("sky130A", &[82][..]),
        ("ihp-sg13g2", &[27, 148]),
        ("gf180mcuD", &[151]),
    ] {
        for metal in Stack::load(name).unwrap().conductors {
            for remover in metal.resistors.iter().chain(&metal.slits) {
                assert!(!markers.contains(&remover.layer), "{name} {remover}");
                assert!(name != "ihp-sg13g2" || remover.datatype != 28, "{remover}");
            }
        }
    }
}

#[test]
fn ihp_metals_have_the_conductivities_of_gds2palace() {
    let stack = Stack::load("ihp-sg13g2").unwrap();
    for (name, published) in [
        ("Metal1", 2.164e7),
        ("Metal4", 2.319e7),
        ("TopMetal1", 2.78e7),
        ("TopMetal2", 3.03e7),
    ] {
        let metal = conductor(&stack, name);
        let siemens_per_metre = 1e6 / (metal.sheet_resistance * metal.thickness);
        assert_near(siemens_per_metre, published, 0.001);
    }
}

#[test]
fn the_narrowest_kanamoto_wire_has_154_ohms_a_millimetre() {
    let stack = Stack::load("kanamoto-100nm").unwrap();
    let width = 0.23;
    for metal in &stack.conductors {
        assert_near(metal.sheet_resistance * 1000.0 / width, 154.0, 0.001);
    }

    // A via is a square post of the same metal, of 0.022 Ω·µm, and is 0.644 µm high.
    let post_resistance = 0.022 * 0.644 / (width * width);
    assert_near(stack.vias[0].cut_resistance, post_resistance, 0.001);
}

#[test]
fn a_round_board_via_has_the_resistance_of_its_copper_tube() {
    let stack = Stack::load("fr4-2layer").unwrap();
    let copper = &stack.conductors[0];
    assert_eq!((copper.bottom, copper.top()), (-35.0, 0.0));

    // Copper conducts 58 S/µm.
    let resistivity = copper.sheet_resistance * copper.thickness;
    assert_near(resistivity, 1.0 / 58.0, 0.001);

    // The hole is 300 µm wide and 1600 µm long, with 25 µm of plating.
    let disc_area = |radius: f64| PI * radius * radius;
    let tube_resistance = resistivity * 1600.0 / (disc_area(150.0) - disc_area(125.0));
    let via = &stack.vias[0];
    let round_cut_resistance = via.cut_resistance * via.cut_size.powi(2) / disc_area(150.0);
    assert_near(round_cut_resistance, tube_resistance, 0.001);
}
