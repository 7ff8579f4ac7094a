//! Checks that the sweep converges, and that the way in which metal is drawn or meshed does not
//! change it.

use super::{a_to_b, normal, point, square_loop, sweep_rl, wire};
use crate::commands::sweep::SweepReport;
use crate::harness::testing::{Sketch, assert_close};
use crate::mesh::accuracy::{Accuracy, Refinement};

/// A loop over a floating plane, with a floating diagonal wire between them.
fn coil_over_plane() -> Sketch {
    let mut sketch = wire(5, 8.0, &square_loop(40.0));
    sketch.rectangle(1, [-70.0, -70.0, 70.0, 70.0]).path(
        3,
        5.0,
        &[point(-60.0, -50.0), point(50.0, 60.0)],
    );
    sketch
}

#[test]
fn the_interpolated_far_field_is_the_stored_one() {
    let layout = coil_over_plane().turned(0.2);
    let [stored, interpolated] = [usize::MAX, 0].map(|dense_pieces| {
        let refinement = Refinement {
            dense_pieces,
            ..Accuracy::Fast.refinement()
        };
        a_to_b(&layout, 2e10, refinement)
    });

    assert_ne!(stored, interpolated);
    assert_close(interpolated.resistance, stored.resistance, 0.002);
    assert_close(interpolated.inductance, stored.inductance, 0.002);
}

#[test]
fn pins_drawn_flush_with_a_wire_work_at_any_angle() {
    let mut sketch = Sketch::default();
    sketch
        .rectangle(5, [0.0, 0.0, 30.0, 4.0])
        .label(5, "A", point(0.5, 2.0))
        .label(5, "B", point(29.5, 2.0));
    for left in [0.0, 29.0] {
        let pin_shape = vec![
            point(left, 0.0),
            point(left + 1.0, 0.0),
            point(left + 1.0, 4.0),
            point(left, 4.0),
        ];
        sketch.polygon(5, 2, pin_shape);
    }

    let turned_by = |degrees: u8| {
        let layout = sketch.turned(f64::from(degrees).to_radians());
        a_to_b(&layout, 1e10, normal())
    };
    let upright = turned_by(0);
    for degrees in (1..90).step_by(4) {
        let turned = turned_by(degrees);
        assert_close(turned.resistance, upright.resistance, 0.003);
        assert_close(turned.inductance, upright.inductance, 0.003);
    }
}

/// The sum of the relative errors in R and L, at the first point and port.
fn relative_error(report: &SweepReport, reference: &SweepReport) -> f64 {
    let got = &report.points[0].ports[0];
    let want = &reference.points[0].ports[0];
    (got.resistance_ohm / want.resistance_ohm - 1.0).abs()
        + (got.inductance_h / want.inductance_h - 1.0).abs()
}

#[test]
fn accuracy_refines_the_mesh_and_the_result_converges() {
    // In the bare loop, the corners read high and the coarse filaments of `fast` read low, so its
    // error is small by coincidence.
    for (sketch, errors_cancel) in [
        (coil_over_plane(), false),
        (wire(5, 10.0, &square_loop(60.0)), true),
    ] {
        let layout = sketch.turned(0.0);
        let [fast, normal, fine] =
            [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine].map(|accuracy| {
                sweep_rl(&layout, &[["A", "B"]], &[2e10], accuracy.refinement()).report
            });
        assert!(2 * fast.counts.filaments < normal.counts.filaments);
        assert!(2 * normal.counts.filaments < fine.counts.filaments);

        let fast_error = relative_error(&fast, &fine);
        let normal_error = relative_error(&normal, &fine);
        assert!(
            normal_error < 0.02 && fast_error < 0.07,
            "{fast_error} and {normal_error}"
        );
        assert!(
            errors_cancel || normal_error < fast_error,
            "{fast_error} and {normal_error}"
        );
    }
}

#[test]
fn a_bevelled_bend_is_a_wire_like_a_mitred_one() {
    let (sin, cos) = 20f64.to_radians().sin_cos();
    let start = point(0.0, 0.0);
    let bend = point(100.0, 0.0);
    let end = point(100.0 + 100.0 * cos, 100.0 * sin);
    let to_left_edge = point(-sin, cos) * 10.0;
    let outline = vec![
        point(0.0, 10.0),
        point(0.0, -10.0),
        point(100.0, -10.0),
        bend - to_left_edge,
        end - to_left_edge,
        end + to_left_edge,
        point(98.237, 10.0),
    ];

    let bevelled = Sketch::default()
        .polygon(5, 0, outline)
        .label(5, "A", start)
        .label(5, "B", end)
        .turned(0.0);
    let mitred = wire(5, 20.0, &[start, bend, end]).turned(0.0);
    assert_close(
        a_to_b(&bevelled, 6e10, normal()).resistance,
        a_to_b(&mitred, 6e10, normal()).resistance,
        0.02,
    );
}

/// The spine that joins the fingers is a plate with many junction ports, and no current loop may
/// form through them.
#[test]
fn joining_the_fingers_of_a_shield_adds_little_loss() {
    let mut sketch = wire(5, 8.0, &square_loop(50.0));
    let bare = a_to_b(&sketch.turned(0.0), 1e10, normal());

    for finger in -13..=13 {
        let x = 5.0 * f64::from(finger);
        sketch.rectangle(1, [x - 1.5, -70.0, x + 1.5, 70.0]);
    }
    let separate = a_to_b(&sketch.turned(0.0), 1e10, normal());

    sketch.path(1, 4.0, &[point(-68.0, -60.0), point(68.0, 60.0)]);
    let joined = a_to_b(&sketch.turned(0.0), 1e10, normal());

    assert!(separate.resistance > bare.resistance);
    assert_close(joined.resistance, separate.resistance, 0.02);
    assert_close(joined.inductance, separate.inductance, 0.002);
}

/// Current crowds to the slanted edges, which square cells follow only in steps. R therefore wanders
/// with the cells' size: `normal` is 0.04% from `fine`, but 0.9% with cells 0.7 times as large.
#[test]
fn a_plate_with_slanted_edges_converges() {
    let diamond = vec![
        point(0.0, -5.0),
        point(60.0, -45.0),
        point(120.0, -5.0),
        point(120.0, 5.0),
        point(60.0, 45.0),
        point(0.0, 5.0),
    ];
    let layout = Sketch::default()
        .polygon(5, 0, diamond)
        .rectangle(5, [-40.0, -5.0, 0.0, 5.0])
        .rectangle(5, [120.0, -5.0, 160.0, 5.0])
        .label(5, "A", point(-40.0, 0.0))
        .label(5, "B", point(160.0, 0.0))
        .turned(0.0);

    let [fast, normal, fine] = [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine]
        .map(|accuracy| a_to_b(&layout, 4e10, accuracy.refinement()));
    assert_close(fast.resistance, fine.resistance, 0.01);
    assert_close(normal.resistance, fine.resistance, 0.005);
}

/// A row of pinholes turns a strip into a plate, and changes nothing else.
#[test]
fn a_plate_has_the_skin_effect_and_edge_crowding_of_a_wire() {
    let with_terminals = |sketch: &mut Sketch| {
        sketch
            .label(5, "A", point(0.0, 0.0))
            .label(5, "B", point(120.0, 0.0))
            .turned(0.0)
    };
    let solid = with_terminals(Sketch::default().rectangle(5, [0.0, -12.0, 120.0, 12.0]));

    // Two halves with a slit between them, and bridges that close all of it but the pinholes.
    let mut halves = Sketch::default();
    halves
        .rectangle(5, [0.0, -12.0, 120.0, -0.05])
        .rectangle(5, [0.0, 0.05, 120.0, 12.0]);
    for bridge in 0..12 {
        let x = 10.0 * f64::from(bridge);
        let length = if x < 110.0 { 9.9 } else { 10.0 };
        halves.rectangle(5, [x, -1.0, x + length, 1.0]);
    }
    let perforated = with_terminals(&mut halves);

    for frequency in [1e9, 1e10, 4e10] {
        let wire = a_to_b(&solid, frequency, normal());
        let plate = a_to_b(&perforated, frequency, normal());
        assert_close(plate.resistance, wire.resistance, 0.03);
        assert_close(plate.inductance, wire.inductance, 0.003);
    }
}
