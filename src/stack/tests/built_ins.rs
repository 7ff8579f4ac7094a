//! The built-in stacks against published figures that are not among their own fields.

use std::f64::consts::PI;

use crate::stack::{Conductor, Stack};

/// aF/µm.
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

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value / expected - 1.0).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

/// aF/µm² between wide plates: the coats on the lower one and the planar films above them, in series.
fn plate_capacitance(stack: &Stack, lower: &str, upper: &str) -> f64 {
    let (mut z, mut gap) = (0.0, 0.0);
    if lower != "substrate" {
        let lower = conductor(stack, lower);
        z = lower.top() + lower.coats.iter().map(|coat| coat.top).sum::<f64>();
        gap = lower
            .coats
            .iter()
            .map(|coat| coat.top / coat.permittivity)
            .sum();
    }
    for film in &stack.dielectrics {
        let top = film.top.min(conductor(stack, upper).bottom).max(z);
        gap += (top - z) / film.permittivity;
        z = top;
    }
    VACUUM_PERMITTIVITY / gap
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
        assert!(
            !stack.description().is_empty()
                && !stack.sources.is_empty()
                && !stack.assumptions.is_empty()
        );
    }
    assert_eq!(Stack::built_in_json("sky130"), None);
}

#[test]
fn plate_capacitances_match_the_coefficients_of_magic() {
    // The sky130 drawing and table disagree between metals, by the tolerances here.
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
        assert_near(
            plate_capacitance(&Stack::load(name).unwrap(), lower, upper),
            published,
            tolerance,
        );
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
        for (index, plate) in stack
            .conductors
            .iter()
            .enumerate()
            .filter(|(_, metal)| metal.capacitor_over.is_some())
        {
            assert_eq!(plate.capacitor_over, Some(index - 1));
            let via_from = |lower| stack.vias.iter().find(|via| via.lower == lower).unwrap();
            assert!(
                via_from(index - 1)
                    .drawing
                    .iter()
                    .all(|layer| via_from(index).drawing.contains(layer))
            );
            plates.push(plate.name.clone());
        }
    }
    assert_eq!(plates, ["capm", "cap2m", "MIM", "FuseTop"]);
}

#[test]
fn inductor_and_no_extraction_markers_remove_no_metal() {
    for (name, markers) in [
        ("sky130A", &[82][..]),
        ("ihp-sg13g2", &[27, 148]),
        ("gf180mcuD", &[151]),
    ] {
        for metal in Stack::load(name).unwrap().conductors {
            for cut in metal.resistors.iter().chain(&metal.slits) {
                assert!(!markers.contains(&cut.layer), "{name} {cut}");
                assert!(name != "ihp-sg13g2" || cut.datatype != 28, "{cut}");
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
        assert_near(
            1e6 / (metal.sheet_resistance * metal.thickness),
            published,
            0.001,
        );
    }
}

#[test]
fn the_narrowest_kanamoto_wire_has_154_ohms_a_millimetre() {
    let stack = Stack::load("kanamoto-100nm").unwrap();
    for metal in &stack.conductors {
        assert_near(metal.sheet_resistance * 1000.0 / 0.23, 154.0, 0.001);
    }
    assert_near(
        stack.vias[0].cut_resistance,
        0.022 * 0.644 / (0.23 * 0.23),
        0.001,
    );
}

#[test]
fn a_round_board_via_has_the_resistance_of_its_copper_tube() {
    let stack = Stack::load("fr4-2layer").unwrap();
    let (via, copper) = (&stack.vias[0], &stack.conductors[0]);
    assert_eq!((copper.bottom, copper.top()), (-35.0, 0.0));
    let resistivity = copper.sheet_resistance * copper.thickness;
    assert_near(resistivity, 1.0 / 58.0, 0.001);
    let disc = |radius: f64| PI * radius * radius;
    let tube = resistivity * 1600.0 / (disc(150.0) - disc(125.0));
    assert_near(
        via.cut_resistance * via.cut_size.powi(2) / disc(150.0),
        tube,
        0.001,
    );
}
