//! Checks the BEM solver against a known capacitance and against the 2-D cross-section solver.

use std::f64::consts::PI;

use super::*;
use crate::geometry::Point;
use crate::harness::testing::{Sketch, assert_close};
use crate::parasitics::capacitance::cross_section::finite_difference::{Medium, Strip};

/// A stack with one conductor, from the JSON of its substrate, its dielectrics and the further
/// fields of that conductor.
fn stack(substrate: &str, dielectrics: &str, metal: &str) -> Stack {
    let metal = format!(
        r#"{{"name":"m","drawing":["1/0"],"labels":["1/25"],"sheet_resistance":0.1,{metal}}}"#
    );
    let text = format!(
        r#"{{"format":1,"name":"t","substrate":{substrate},"dielectrics":[{dielectrics}],
            "conductors":[{metal}]}}"#
    );
    Stack::from_json(&text).unwrap()
}

/// Returns the Maxwell matrix at each rate of some rectangles, after the layout is rotated by
/// `turn`.
fn solve(stack: &Stack, rectangles: &[[f64; 4]], turn: f64, rates: &[f64]) -> Vec<Mat<f64>> {
    let mut sketch = Sketch::default();
    let stage = Stage::new(&|_, _, _| ());
    for (k, &[x0, y0, x1, y1]) in rectangles.iter().enumerate() {
        sketch.rectangle(1, [x0, y0, x1, y1]).label(
            1,
            &k.to_string(),
            Point::new(x0, 0.5 * (y0 + y1)),
        );
    }
    let nets = crate::nets::trace(sketch.turned(turn), stack, &[], &[], &mut Vec::new()).unwrap();
    let mesh = crate::mesh::build(
        &nets,
        stack,
        crate::Options::default().mesh_settings(),
        &stage,
        &mut Vec::new(),
    )
    .unwrap();
    let solver = BemSolver::new(
        &mesh,
        &nets.islands,
        stack,
        &PanelSettings {
            budget: 2500,
            max_length: f64::MAX,
            focus: None,
            size_factor: 1.0,
            advice: "",
        },
    )
    .unwrap();
    let net = |panel: &Panel| {
        mesh.node_nets[mesh.node_at(&mesh.tiles[panel.tile], panel.centre) as usize] as usize
    };
    let potentials = Mat::from_fn(solver.panels.len(), rectangles.len(), |i, j| {
        f32::from(net(&solver.panels[i]) == nets.terminals[j].net)
    });
    solver
        .solve(&potentials, rates, &stage)
        .unwrap()
        .capacitances
}

/// A cube has 0.66068 times the capacitance of a sphere whose radius is its side.
#[test]
fn a_cube_in_free_space_has_its_known_capacitance() {
    let air = stack(r#""none""#, "", r#""bottom":1,"thickness":2"#);
    for turn in [0.0, 0.5] {
        assert_close(
            solve(&air, &[[0.0, 0.0, 2.0, 2.0]], turn, &[0.0])[0][(0, 0)],
            0.660_678 * 4.0 * PI * VACUUM_PERMITTIVITY * 2.0,
            0.008,
        );
    }
}

/// Returns the Maxwell matrix per µm of two parallel wires at each rate. Taking the difference
/// between two lengths leaves out the ends.
fn per_length(stack: &Stack, width: f64, gap: f64, rates: &[f64]) -> Vec<Mat<f64>> {
    let of_length = |length: f64| {
        solve(
            stack,
            &[
                [0.0, 0.0, length, width],
                [0.0, width + gap, length, 2.0 * width + gap],
            ],
            0.0,
            rates,
        )
    };
    of_length(6000.0)
        .into_iter()
        .zip(of_length(2000.0))
        .map(|(long, short)| (long - short) / 4000.0)
        .collect()
}

#[test]
fn long_wires_under_conformal_coats_have_the_capacitance_of_their_cross_section() {
    let films = r#"{"name":"o","top":11.2,"permittivity":4.1},
        {"name":"p","top":12.7,"permittivity":4.1},
        {"name":"n","top":13.1,"permittivity":6.6}"#;
    let coats = r#","coats":[{"dielectric":"p","top":1.5,"side":0.3},
        {"dielectric":"n","top":0.4,"side":0.3}]"#;
    for (coats, gap) in [("", 3.0), (coats, 2.0), (coats, 8.0)] {
        let stack = stack(
            r#""ground""#,
            films,
            &format!(r#""bottom":11.2,"thickness":3{coats}"#),
        );
        let want = Medium::new(&stack, 0.0)
            .solve(
                &[0.0, 10.0 + gap].map(|left| Strip {
                    conductor: 0,
                    ends: [left, left + 10.0],
                }),
                false,
            )
            .unwrap();
        let got = &per_length(&stack, 10.0, gap, &[0.0])[0];
        // The coupling is up to 1.55% low. About half of that is the grid error of the 2-D
        // reference, which is 0.5 to 0.8% high. The rest is the size of the panels.
        assert_close(-got[(0, 1)], want[1], 0.017);
        assert_close(got[(0, 0)] + got[(0, 1)], want[0], 0.015);
    }
}

/// Silicon is a ground to a slow field and a dielectric to a fast one. In between, it is a
/// dielectric of ε + σ/s.
#[test]
fn silicon_relaxes_from_a_ground_to_a_dielectric() {
    let silicon = r#"[{"name":"si","thickness":20,"permittivity":12,"conductivity":10}]"#;
    let lossy = stack(
        silicon,
        r#"{"name":"o","top":8,"permittivity":4}"#,
        r#""bottom":3,"thickness":1"#,
    );
    let got = per_length(
        &lossy,
        4.0,
        4.0,
        &[0.0, 1e-5 / (12.0 * VACUUM_PERMITTIVITY), f64::INFINITY],
    );
    for (got, permittivity) in got.iter().zip([None, Some(24), Some(12)]) {
        let (films, bottom) = match permittivity {
            Some(value) => (
                format!(
                    r#"{{"name":"si","top":20,"permittivity":{value}}},
                        {{"name":"o","top":28,"permittivity":4}}"#
                ),
                23,
            ),
            None => (r#"{"name":"o","top":8,"permittivity":4}"#.into(), 3),
        };
        let same = stack(
            r#""ground""#,
            &films,
            &format!(r#""bottom":{bottom},"thickness":1"#),
        );
        let want = Medium::new(&same, 0.0)
            .solve(
                &[0.0, 8.0].map(|left| Strip {
                    conductor: 0,
                    ends: [left, left + 4.0],
                }),
                false,
            )
            .unwrap();
        assert_close(got[(0, 0)], want[0] + want[1], 0.008);
        assert_close(-got[(0, 1)], want[1], 0.015);
    }
}
