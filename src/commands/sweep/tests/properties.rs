//! Checks on random wires the properties that every solution must have.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use faer::{Mat, c64};
use proptest::prelude::*;

use super::{normal, point, sweep_rl};
use crate::commands::sweep::Sweep;
use crate::geometry::Point;
use crate::harness::testing::{Sketch, assert_close, seeded};
use crate::layout::FlatLayout;
use crate::mesh::accuracy::{Accuracy, Refinement};

/// The points of a wire that runs along x to (0, `y`) and then takes the `legs`, each a turn in
/// radians and a length. It never heads backward.
fn random_walk(y: f64, legs: &[(f64, f64)]) -> Vec<Point> {
    let mut points = vec![point(-40.0, y), point(0.0, y)];
    let mut heading = 0.0f64;
    for &(turn, length) in legs {
        heading = (heading + turn).clamp(-FRAC_PI_2, FRAC_PI_2);
        points.push(points[points.len() - 1] + point(heading.cos(), heading.sin()) * length);
    }
    points
}

/// Two wires with random bends, A to B on layer 5 and C to D on layer 3, over a floating plate.
fn random_wires() -> impl Strategy<Value = Sketch> {
    let turn = prop_oneof![
        Just(FRAC_PI_2),
        Just(-FRAC_PI_2),
        Just(0.25 * PI),
        -1.2..1.2f64
    ];
    let legs_and_width = || {
        let legs = prop::collection::vec((turn.clone(), 25.0..70.0f64), 1..4);
        (legs, 2.0..10.0f64)
    };

    let parameters = (
        legs_and_width(),
        legs_and_width(),
        3.0..60.0f64,
        3.0..60.0f64,
    );
    parameters.prop_map(|(upper, lower, plate_width, plate_height)| {
        let mut sketch = Sketch::default();
        for ((legs, width), layer, [start, end]) in [(upper, 5, ["A", "B"]), (lower, 3, ["C", "D"])]
        {
            let points = random_walk(f64::from(layer), &legs);
            sketch
                .path(layer, width, &points)
                .label(layer, start, points[0])
                .label(layer, end, points[points.len() - 1]);
        }
        sketch.rectangle(1, [-20.0, -10.0, plate_width - 20.0, plate_height - 10.0]);
        sketch
    })
}

/// Sweeps both wires of [`random_wires`] from DC to 40 GHz.
fn sweep_both_wires(layout: &FlatLayout, refinement: Refinement) -> Sweep {
    let frequencies = [0.0, 1e8, 1e9, 3e9, 1e10, 4e10];
    sweep_rl(layout, &[["A", "B"], ["C", "D"]], &frequencies, refinement)
}

/// Asserts that two sweeps agree to 1% in R, to a relative `inductance_tolerance` in L, and to
/// 0.005 in the coupling factor.
fn assert_alike(first: &Sweep, second: &Sweep, inductance_tolerance: f64) {
    for (a, b) in first.report.points.iter().zip(&second.report.points) {
        for (port_a, port_b) in a.ports.iter().zip(&b.ports) {
            assert_close(port_a.resistance_ohm, port_b.resistance_ohm, 0.01);
            assert_close(
                port_a.inductance_h,
                port_b.inductance_h,
                inductance_tolerance,
            );
        }
        assert!((a.couplings[0].k - b.couplings[0].k).abs() < 0.005);
    }
}

proptest! {
    #![proptest_config(seeded(crate::harness::testing::cases(12)))]

    #[test]
    fn impedance_is_symmetric_passive_and_monotonic(sketch in random_wires()) {
        let sweep = sweep_both_wires(&sketch.turned(0.0), Accuracy::Fast.refinement());
        for (point, s) in sweep.report.points.iter().zip(&sweep.scattering) {
            prop_assert!((s[(0, 1)] - s[(1, 0)]).norm() < 1e-12);
            // The network is passive if 1 − SᴴS is positive definite.
            let loss = Mat::<c64>::identity(2, 2) - s.adjoint() * s;
            prop_assert!(loss[(0, 0)].re > 0.0);
            prop_assert!((loss[(0, 0)] * loss[(1, 1)]).re > loss[(0, 1)].norm_sqr());
            prop_assert!(point.couplings[0].k.abs() < 1.0);
        }

        for neighbours in sweep.report.points.windows(2) {
            for (low, high) in neighbours[0].ports.iter().zip(&neighbours[1].ports) {
                prop_assert!(high.resistance_ohm > low.resistance_ohm);
                prop_assert!(high.inductance_h < low.inductance_h);
                prop_assert!(high.inductance_h > 0.0);
            }
        }
    }

    #[test]
    fn turning_the_layout_changes_nothing(sketch in random_wires(), angle in 0.0..TAU) {
        let upright = sweep_both_wires(&sketch.turned(0.0), normal());
        let turned = sweep_both_wires(&sketch.turned(angle), normal());
        assert_alike(&upright, &turned, 0.005);
    }

    /// Eddy currents are uniform along a straight segment, and a label changes where segments are
    /// cut. That moves L at high frequency by up to 0.06% in these cases. Among 200 cases it reaches
    /// 0.35%, and R 1.4%.
    #[test]
    fn splitting_a_wire_changes_nothing(sketch in random_wires(), x in -35.0..-15.0f64) {
        let tapped = sketch.clone().label(5, "tap", point(x, 5.0)).turned(0.0);
        let whole = sweep_both_wires(&sketch.turned(0.0), normal());
        let split = sweep_both_wires(&tapped, normal());
        assert_alike(&whole, &split, 0.002);
    }
}
