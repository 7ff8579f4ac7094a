use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use proptest::prelude::*;

use super::*;
use crate::Accuracy;
use crate::geometry::Point;
use crate::harness::testing::{Sketch, assert_close, seeded, uniform};
use crate::numerics::dense;

/// In H/µm.
const MU0: f64 = 4e-13 * PI;

/// Of the metal on layer 5, which is 3 µm thick.
const SHEET: f64 = 0.011;

fn p(x: f64, y: f64) -> Point {
    Point::new(x, y)
}

fn run(layout: &FlatLayout, ports: &[[&str; 2]], frequencies: &[f64], detail: Refinement) -> Sweep {
    let mut options = SweepOptions::new(
        ports.iter().map(|&[a, b]| Port::between(a, b)).collect(),
        frequencies.to_vec(),
    );
    options.model = Model::Rl;
    solve(
        layout.clone(),
        &uniform(),
        &options,
        detail,
        &Stage::new(&|_, _, _| ()),
    )
    .unwrap()
}

/// R and L between the terminals A and B.
fn between(layout: &FlatLayout, frequency: f64, detail: Refinement) -> (f64, f64) {
    let figures = &run(layout, &[["A", "B"]], &[frequency], detail)
        .report
        .points[0]
        .ports[0];
    (figures.resistance_ohm, figures.inductance_h)
}

fn normal() -> Refinement {
    Accuracy::Normal.refinement()
}

fn wire(layer: u16, width: f64, points: &[Point]) -> Sketch {
    let mut sketch = Sketch::default();
    sketch
        .path(layer, width, points)
        .label(layer, "A", points[0])
        .label(layer, "B", points[points.len() - 1]);
    sketch
}

/// A square loop round the origin with a narrow gap.
fn square_loop(half: f64) -> Vec<Point> {
    vec![
        p(half, 0.5),
        p(half, half),
        p(-half, half),
        p(-half, -half),
        p(half, -half),
        p(half, -0.5),
    ]
}

/// Maxwell's mutual inductance of two coaxial circles, by the arithmetic-geometric mean.
fn circles(r1: f64, r2: f64, apart: f64) -> f64 {
    let (mut a, mut b) = ((r1 + r2).hypot(apart), (r1 - r2).hypot(apart));
    let (mut sum, mut weight) = (0.0, 0.5);
    for _ in 0..10 {
        sum += weight * (0.5 * (a - b)).powi(2);
        (a, b, weight) = (0.5 * (a + b), f64::sqrt(a * b), 2.0 * weight);
    }
    MU0 * PI * sum / a
}

/// Concentric rings 10 µm wide in series, as circular filaments of square section.
fn rings_of_filaments(radii: &[f64], frequency: f64) -> (f64, f64) {
    let side = 1.0 / 3.0;
    let ring = |(ring, radius): (usize, &f64)| {
        let radius = *radius;
        (0..270).map(move |k| {
            (
                ring,
                radius - 5.0 + side * (f64::from(k / 9) + 0.5),
                side * f64::from(k % 9),
            )
        })
    };
    let all: Vec<(usize, f64, f64)> = radii.iter().enumerate().flat_map(ring).collect();
    let z = Mat::from_fn(all.len(), all.len(), |i, j| {
        let ((_, r1, z1), (_, r2, z2)) = (all[i], all[j]);
        let henry = circles(r1, r2, if i == j { 0.44705 * side } else { z1 - z2 });
        c64::new(
            f64::from(i == j) * TAU * r1 * SHEET * 3.0 / (side * side),
            TAU * frequency * henry,
        )
    });
    let members = Mat::from_fn(all.len(), radii.len(), |i, ring| {
        c64::from(f64::from(all[i].0 == ring))
    });
    let z = dense::inverse(&(members.transpose() * dense::inverse(&z) * &members)).sum();
    (z.re, z.im / TAU / frequency)
}

/// Filaments that all have the length of the centre line give a fifth less resistance at 10 GHz.
#[test]
fn current_crowds_to_the_inside_of_a_coil() {
    let (radii, mut sketch) = ([56.0, 68.0, 80.0], Sketch::default());
    for (radius, names) in radii.into_iter().zip([["A", "1"], ["1", "2"], ["2", "B"]]) {
        let at = |k: u32| 0.001 + (TAU - 0.002) * f64::from(k) / 128.0;
        let arc =
            |radius: f64| (0..=128).map(move |k| p(radius * at(k).cos(), radius * at(k).sin()));
        sketch.polygon(
            5,
            0,
            arc(radius + 5.0).chain(arc(radius - 5.0).rev()).collect(),
        );
        sketch.label(5, names[0], p(radius, 0.001 * radius)).label(
            5,
            names[1],
            p(radius, -0.001 * radius),
        );
    }
    for (frequency, tolerance) in [(1e9, 0.006), (1e10, 0.03)] {
        let (got, want) = (
            between(&sketch.turned(0.0), frequency, normal()),
            rings_of_filaments(&radii, frequency),
        );
        println!("{frequency:e}: {got:?} against {want:?}");
        assert_close(got.0, want.0, tolerance);
        assert_close(got.1, want.1, 0.004);
    }
}

/// In a slow, even field B a plate loses ω²B²J/4R, where J is the torsion constant of its outline.
#[test]
fn floating_metal_has_the_loss_of_its_eddy_currents() {
    let (coil, field) = (
        wire(1, 1.0, &square_loop(600.0)),
        SQRT_2 * MU0 / (PI * 600.0),
    );
    for (length, width, torsion) in [
        (20.0, 20.0, 0.1406),
        (40.0, 20.0, 0.2287),
        (100.0, 10.0, 0.3123),
        (40.0, 40.0, 0.1406f64),
    ] {
        let layout = coil
            .clone()
            .rectangle(5, [-0.5 * length, -0.5 * width, 0.5 * length, 0.5 * width])
            .turned(0.3);
        // Slow enough that the eddy currents do not yet shield the field.
        let frequency = 1.5e9 / width;
        let bare = between(&coil.turned(0.3), frequency, Accuracy::Fine.refinement()).0;
        let want = (TAU * frequency * field).powi(2) * torsion * length * f64::powi(width, 3)
            / (4.0 * SHEET);
        assert_close(
            between(&layout, frequency, Accuracy::Fine.refinement()).0 - bare,
            want,
            0.03,
        );
    }
}

#[test]
fn a_guard_ring_is_a_shorted_winding() {
    let (mut open, ring) = (wire(5, 4.0, &square_loop(50.0)), square_loop(70.0));
    let closed = open
        .clone()
        .path(3, 4.0, &ring)
        .rectangle(3, [68.0, -1.0, 72.0, 1.0])
        .turned(0.0);
    open.path(3, 4.0, &ring)
        .label(3, "C", ring[0])
        .label(3, "D", ring[5]);
    let (omega, point) = (
        TAU * 5e9,
        &run(
            &open.turned(0.0),
            &[["A", "B"], ["C", "D"]],
            &[5e9],
            normal(),
        )
        .report
        .points[0],
    );
    let own = |k: usize| {
        c64::new(
            point.ports[k].resistance_ohm,
            omega * point.ports[k].inductance_h,
        )
    };
    let mutual = c64::new(
        point.couplings[0].resistance_ohm,
        omega * point.couplings[0].inductance_h,
    );
    let (want, got) = (
        own(0) - mutual * mutual / own(1),
        between(&closed, 5e9, normal()),
    );
    assert!(want.im < 0.95 * own(0).im);
    assert_close(got.0, want.re, 0.005);
    assert_close(got.1, want.im / omega, 0.002);
}

fn coil_over_plane() -> Sketch {
    let mut sketch = wire(5, 8.0, &square_loop(40.0));
    sketch
        .rectangle(1, [-70.0, -70.0, 70.0, 70.0])
        .path(3, 5.0, &[p(-60.0, -50.0), p(50.0, 60.0)]);
    sketch
}

#[test]
fn the_interpolated_far_field_is_the_stored_one() {
    let (layout, detail) = (coil_over_plane().turned(0.2), Accuracy::Fast.refinement());
    let [dense, compressed] = [usize::MAX, 0].map(|dense_pieces| {
        between(
            &layout,
            2e10,
            Refinement {
                dense_pieces,
                ..detail
            },
        )
    });
    assert_ne!(dense, compressed);
    assert_close(compressed.0, dense.0, 0.002);
    assert_close(compressed.1, dense.1, 0.002);
}

#[test]
fn pins_drawn_flush_with_a_wire_work_at_any_angle() {
    let mut sketch = Sketch::default();
    sketch
        .rectangle(5, [0.0, 0.0, 30.0, 4.0])
        .label(5, "A", p(0.5, 2.0))
        .label(5, "B", p(29.5, 2.0));
    for left in [0.0, 29.0] {
        sketch.polygon(
            5,
            2,
            vec![
                p(left, 0.0),
                p(left + 1.0, 0.0),
                p(left + 1.0, 4.0),
                p(left, 4.0),
            ],
        );
    }
    let at = |degrees: u8| {
        between(
            &sketch.turned(f64::from(degrees).to_radians()),
            1e10,
            Accuracy::Normal.refinement(),
        )
    };
    let upright = at(0);
    for degrees in (1..90).step_by(4) {
        let turned = at(degrees);
        assert_close(turned.0, upright.0, 0.003);
        assert_close(turned.1, upright.1, 0.003);
    }
}

#[test]
fn accuracy_refines_the_mesh_and_the_result_converges() {
    // In the bare loop, the corners read high and the coarse filaments of `fast` low, so that its error is small by chance.
    for (sketch, errors_cancel) in [
        (coil_over_plane(), false),
        (wire(5, 10.0, &square_loop(60.0)), true),
    ] {
        let [fast, normal, fine] =
            [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine].map(|accuracy| {
                run(
                    &sketch.turned(0.0),
                    &[["A", "B"]],
                    &[2e10],
                    accuracy.refinement(),
                )
                .report
            });
        assert!(
            2 * fast.counts.filaments < normal.counts.filaments
                && 2 * normal.counts.filaments < fine.counts.filaments
        );
        let off = |report: &SweepReport| {
            let (got, want) = (&report.points[0].ports[0], &fine.points[0].ports[0]);
            (got.resistance_ohm / want.resistance_ohm - 1.0).abs()
                + (got.inductance_h / want.inductance_h - 1.0).abs()
        };
        assert!(
            off(&normal) < 0.02 && off(&fast) < 0.07,
            "{} and {}",
            off(&fast),
            off(&normal)
        );
        assert!(
            errors_cancel || off(&normal) < off(&fast),
            "{} and {}",
            off(&fast),
            off(&normal)
        );
    }
}

#[test]
fn a_bevelled_bend_is_a_wire_like_a_mitred_one() {
    let (sin, cos) = 20f64.to_radians().sin_cos();
    let (end, aside) = (p(100.0 + 100.0 * cos, 100.0 * sin), p(-sin, cos) * 10.0);
    let outline = vec![
        p(0.0, 10.0),
        p(0.0, -10.0),
        p(100.0, -10.0),
        p(100.0, 0.0) - aside,
        end - aside,
        end + aside,
        p(98.237, 10.0),
    ];
    let bevelled = Sketch::default()
        .polygon(5, 0, outline)
        .label(5, "A", p(0.0, 0.0))
        .label(5, "B", end)
        .turned(0.0);
    let mitred = wire(5, 20.0, &[p(0.0, 0.0), p(100.0, 0.0), end]).turned(0.0);
    assert_close(
        between(&bevelled, 6e10, normal()).0,
        between(&mitred, 6e10, normal()).0,
        0.02,
    );
}

/// The spine is a plate with many openings, and no loop may form through them.
#[test]
fn joining_the_fingers_of_a_shield_adds_little_loss() {
    let mut sketch = wire(5, 8.0, &square_loop(50.0));
    let bare = between(&sketch.turned(0.0), 1e10, normal());
    for x in (-13..=13).map(|k| 5.0 * f64::from(k)) {
        sketch.rectangle(1, [x - 1.5, -70.0, x + 1.5, 70.0]);
    }
    let apart = between(&sketch.turned(0.0), 1e10, normal());
    let joined = between(
        &sketch
            .path(1, 4.0, &[p(-68.0, -60.0), p(68.0, 60.0)])
            .turned(0.0),
        1e10,
        normal(),
    );
    assert!(apart.0 > bare.0);
    assert_close(joined.0, apart.0, 0.02);
    assert_close(joined.1, apart.1, 0.002);
}

#[test]
fn a_plate_with_slanted_edges_converges() {
    let mut sketch = Sketch::default();
    sketch.polygon(
        5,
        0,
        vec![
            p(0.0, -5.0),
            p(60.0, -45.0),
            p(120.0, -5.0),
            p(120.0, 5.0),
            p(60.0, 45.0),
            p(0.0, 5.0),
        ],
    );
    sketch
        .rectangle(5, [-40.0, -5.0, 0.0, 5.0])
        .rectangle(5, [120.0, -5.0, 160.0, 5.0]);
    let layout = sketch
        .label(5, "A", p(-40.0, 0.0))
        .label(5, "B", p(160.0, 0.0))
        .turned(0.0);
    let [fast, normal, fine] = [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine]
        .map(|a| between(&layout, 4e10, a.refinement()));
    assert_close(fast.0, fine.0, 0.15);
    assert_close(normal.0, fine.0, 0.04);
}

/// A row of pinholes makes a plate of a strip, and changes nothing else.
#[test]
fn a_plate_has_the_skin_effect_and_edge_crowding_of_a_wire() {
    let strip = |sketch: &mut Sketch| {
        sketch
            .label(5, "A", p(0.0, 0.0))
            .label(5, "B", p(120.0, 0.0))
            .turned(0.0)
    };
    let solid = strip(Sketch::default().rectangle(5, [0.0, -12.0, 120.0, 12.0]));
    let mut holed = Sketch::default();
    holed
        .rectangle(5, [0.0, -12.0, 120.0, -0.05])
        .rectangle(5, [0.0, 0.05, 120.0, 12.0]);
    for x in (0..12).map(|k| 10.0 * f64::from(k)) {
        holed.rectangle(5, [x, -1.0, x + if x < 110.0 { 9.9 } else { 10.0 }, 1.0]);
    }
    for frequency in [1e9, 1e10, 4e10] {
        let (wire, plate) = (
            between(&solid, frequency, normal()),
            between(&strip(&mut holed.clone()), frequency, normal()),
        );
        assert_close(plate.0, wire.0, 0.03);
        assert_close(plate.1, wire.1, 0.003);
    }
}

/// A line that is open at its far end has a third of its resistance in series with its capacitance, however many anchors
/// lie along it. The two lines of this capacitor are fed from opposite ends, which gives the same.
#[test]
fn a_finger_capacitor_has_the_series_resistance_of_its_fingers() {
    for length in [8.0, 60.0] {
        let mut sketch = Sketch::default();
        sketch
            .rectangle(3, [0.0, 0.0, length, 0.1])
            .label(3, "A", p(0.0, 0.05));
        sketch
            .rectangle(3, [0.0, 0.15, length, 0.25])
            .label(3, "B", p(length, 0.2));
        for accuracy in [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine] {
            let options = SweepOptions::new(vec![Port::between("A", "B")], vec![1e8]);
            let sweep = solve(
                sketch.turned(0.0),
                &uniform(),
                &options,
                accuracy.refinement(),
                &Stage::new(&|_, _, _| ()),
            );
            assert_close(
                sweep.unwrap().report.points[0].ports[0].resistance_ohm,
                2.0 * 0.03 * length / 0.1 / 3.0,
                0.02,
            );
        }
    }
}

/// Two wires that wander on two layers, over a piece of floating metal.
fn wanderers() -> impl Strategy<Value = Sketch> {
    let turn = prop_oneof![
        Just(FRAC_PI_2),
        Just(-FRAC_PI_2),
        Just(0.25 * PI),
        -1.2..1.2f64
    ];
    let walk = || {
        (
            prop::collection::vec((turn.clone(), 25.0..70.0f64), 1..4),
            2.0..10.0f64,
        )
    };
    (walk(), walk(), 3.0..60.0f64, 3.0..60.0f64).prop_map(|(first, second, width, height)| {
        let mut sketch = Sketch::default();
        for ((walk, width), layer, names) in [(first, 5, ["A", "B"]), (second, 3, ["C", "D"])] {
            let (mut points, mut heading) = (
                vec![p(-40.0, f64::from(layer)), p(0.0, f64::from(layer))],
                0.0f64,
            );
            for (turn, length) in walk {
                heading = (heading + turn).clamp(-FRAC_PI_2, FRAC_PI_2);
                points.push(points[points.len() - 1] + p(heading.cos(), heading.sin()) * length);
            }
            sketch
                .path(layer, width, &points)
                .label(layer, names[0], points[0])
                .label(layer, names[1], points[points.len() - 1]);
        }
        sketch.rectangle(1, [-20.0, -10.0, width - 20.0, height - 10.0]);
        sketch
    })
}

const BAND: [f64; 6] = [0.0, 1e8, 1e9, 3e9, 1e10, 4e10];
const PAIR: [[&str; 2]; 2] = [["A", "B"], ["C", "D"]];

fn assert_alike(a: &Sweep, b: &Sweep, tolerances: [f64; 2]) {
    for (a, b) in a.report.points.iter().zip(&b.report.points) {
        for (a, b) in a.ports.iter().zip(&b.ports) {
            assert_close(a.resistance_ohm, b.resistance_ohm, tolerances[0]);
            assert_close(a.inductance_h, b.inductance_h, tolerances[1]);
        }
        assert!((a.couplings[0].k - b.couplings[0].k).abs() < tolerances[1]);
    }
}

proptest! {
    #![proptest_config(seeded(crate::harness::testing::cases(12)))]

    #[test]
    fn impedance_is_symmetric_passive_and_monotonic(sketch in wanderers()) {
        let sweep = run(&sketch.turned(0.0), &PAIR, &BAND, Accuracy::Fast.refinement());
        for (point, s) in sweep.report.points.iter().zip(&sweep.scattering) {
            prop_assert!((s[(0, 1)] - s[(1, 0)]).norm() < 1e-12);
            let lost = Mat::<c64>::identity(2, 2) - s.adjoint() * s;
            prop_assert!(lost[(0, 0)].re > 0.0 && (lost[(0, 0)] * lost[(1, 1)]).re > lost[(0, 1)].norm_sqr());
            prop_assert!(point.couplings[0].k.abs() < 1.0);
        }
        for (low, high) in sweep.report.points.windows(2).flat_map(|pair| pair[0].ports.iter().zip(&pair[1].ports)) {
            prop_assert!(high.resistance_ohm > low.resistance_ohm && high.inductance_h < low.inductance_h && high.inductance_h > 0.0);
        }
    }

    #[test]
    fn turning_the_layout_changes_nothing(sketch in wanderers(), turn in 0.0..TAU) {
        let at = |turn: f64| run(&sketch.turned(turn), &PAIR, &BAND, normal());
        assert_alike(&at(0.0), &at(turn), [0.01, 0.005]);
    }

    #[test]
    fn splitting_a_wire_changes_nothing(sketch in wanderers(), place in -35.0..-15.0f64) {
        let of = |sketch: &Sketch| run(&sketch.turned(0.0), &PAIR, &BAND, normal());
        assert_alike(&of(&sketch), &of(sketch.clone().label(5, "tap", p(place, 5.0))), [0.01, 0.005]);
    }
}
