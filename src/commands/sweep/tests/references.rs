//! Checks the sweep against closed forms and independent solutions.

use std::f64::consts::{PI, SQRT_2, TAU};

use faer::{Mat, c64};

use super::{SeriesRl, a_to_b, normal, point, square_loop, sweep_rl, sweep_with, wire};
use crate::commands::sweep::SweepOptions;
use crate::geometry::Point;
use crate::harness::testing::{Sketch, assert_close};
use crate::mesh::accuracy::Accuracy;
use crate::numerics::dense;
use crate::parasitics::peec::port::Port;

/// The permeability of free space, in H/µm.
const MU0: f64 = 4e-13 * PI;

/// The sheet resistance of layer 5, in Ω per square.
const TOP_SHEET_RESISTANCE: f64 = 0.011;

/// The thickness of layer 5.
const TOP_THICKNESS: f64 = 3.0;

/// Maxwell's mutual inductance in H of two coaxial circles whose planes are `distance` apart. The
/// elliptic integrals are evaluated by the arithmetic-geometric mean.
fn mutual_of_circles(radius: f64, other_radius: f64, distance: f64) -> f64 {
    let mut arithmetic = (radius + other_radius).hypot(distance);
    let mut geometric = (radius - other_radius).hypot(distance);
    let mut sum = 0.0;
    let mut weight = 0.5;
    for _ in 0..10 {
        sum += weight * (0.5 * (arithmetic - geometric)).powi(2);
        let product = arithmetic * geometric;
        arithmetic = 0.5 * (arithmetic + geometric);
        geometric = product.sqrt();
        weight *= 2.0;
    }
    MU0 * PI * sum / arithmetic
}

/// A circular filament within one ring of a coil.
struct RingFilament {
    /// The index of the ring.
    ring: usize,
    radius: f64,
    height: f64,
}

/// The reference solution for concentric rings in series, each 10 µm wide on layer 5. Each ring is
/// divided into 30 × 9 circular filaments of square cross-section.
fn rings_of_filaments(radii: &[f64], frequency: f64) -> SeriesRl {
    /// The geometric mean distance of a square from itself, in sides.
    const SQUARE_SELF_DISTANCE: f64 = 0.44705;

    let side = 1.0 / 3.0;
    let mut filaments = Vec::new();
    for (ring, radius) in radii.iter().enumerate() {
        for column in 0..30 {
            for row in 0..9 {
                filaments.push(RingFilament {
                    ring,
                    radius: radius - 5.0 + side * (f64::from(column) + 0.5),
                    height: side * f64::from(row),
                });
            }
        }
    }

    let count = filaments.len();
    let impedance = Mat::from_fn(count, count, |i, j| {
        let RingFilament { radius, height, .. } = filaments[i];
        let mut resistance = 0.0;
        let mut distance = height - filaments[j].height;
        if i == j {
            resistance = TAU * radius * TOP_SHEET_RESISTANCE * TOP_THICKNESS / (side * side);
            distance = SQUARE_SELF_DISTANCE * side;
        }
        let inductance = mutual_of_circles(radius, filaments[j].radius, distance);
        c64::new(resistance, TAU * frequency * inductance)
    });

    // The filaments of a ring are in parallel, and the rings are in series.
    let membership = Mat::from_fn(count, radii.len(), |filament, ring| {
        c64::from(f64::from(filaments[filament].ring == ring))
    });
    let ring_admittance = membership.transpose() * dense::inverse(&impedance) * &membership;
    let total = dense::inverse(&ring_admittance).sum();
    SeriesRl {
        resistance: total.re,
        inductance: total.im / TAU / frequency,
    }
}

/// The points of a circle around the origin, with a narrow gap on the positive x axis.
fn open_circle(radius: f64) -> impl DoubleEndedIterator<Item = Point> {
    (0..=128).map(move |step| {
        let angle = 0.001 + (TAU - 0.002) * f64::from(step) / 128.0;
        point(radius * angle.cos(), radius * angle.sin())
    })
}

/// Filaments that all have the length of the centre line would give a fifth less resistance at 10
/// GHz.
#[test]
fn current_crowds_to_the_inside_of_a_coil() {
    let radii = [56.0, 68.0, 80.0];
    // Labels of the same name join the rings in series.
    let ends = [["A", "1"], ["1", "2"], ["2", "B"]];
    let mut sketch = Sketch::default();
    for (radius, [start, end]) in radii.into_iter().zip(ends) {
        let outline = open_circle(radius + 5.0).chain(open_circle(radius - 5.0).rev());
        sketch.polygon(5, 0, outline.collect());
        sketch.label(5, start, point(radius, 0.001 * radius));
        sketch.label(5, end, point(radius, -0.001 * radius));
    }

    for (frequency, tolerance) in [(1e9, 0.006), (1e10, 0.03)] {
        let got = a_to_b(&sketch.turned(0.0), frequency, normal());
        let want = rings_of_filaments(&radii, frequency);
        println!("{frequency:e}: {got:?} against {want:?}");
        assert_close(got.resistance, want.resistance, tolerance);
        assert_close(got.inductance, want.inductance, 0.004);
    }
}

/// In a slow, uniform field B a plate of sheet resistance R loses ω²B²J/4R, where J is the torsion
/// constant of its outline.
#[test]
fn floating_metal_has_the_loss_of_its_eddy_currents() {
    let coil = wire(1, 1.0, &square_loop(600.0));
    let field_at_centre = SQRT_2 * MU0 / (PI * 600.0);
    let fine = Accuracy::Fine.refinement();

    // A rectangle's torsion constant is its coefficient times length × width³.
    for (length, width, coefficient) in [
        (20.0, 20.0, 0.1406),
        (40.0, 20.0, 0.2287),
        (100.0, 10.0, 0.3123),
        (40.0, 40.0, 0.1406f64),
    ] {
        let plate = [-0.5 * length, -0.5 * width, 0.5 * length, 0.5 * width];
        let layout = coil.clone().rectangle(5, plate).turned(0.3);
        // Slow enough that the eddy currents do not yet shield the field.
        let frequency = 1.5e9 / width;

        let bare = a_to_b(&coil.turned(0.3), frequency, fine).resistance;
        let with_plate = a_to_b(&layout, frequency, fine).resistance;
        let want = (TAU * frequency * field_at_centre).powi(2)
            * coefficient
            * length
            * f64::powi(width, 3)
            / (4.0 * TOP_SHEET_RESISTANCE);
        assert_close(with_plate - bare, want, 0.03);
    }
}

/// A closed ring must give the impedance Z₁₁ − Z₁₂²/Z₂₂, where port 2 lies across a gap in the
/// ring.
#[test]
fn a_guard_ring_is_a_shorted_winding() {
    let frequency = 5e9;
    let omega = TAU * frequency;
    let ring = square_loop(70.0);
    let mut sketch = wire(5, 4.0, &square_loop(50.0));
    sketch.path(3, 4.0, &ring);
    let closed = sketch
        .clone()
        .rectangle(3, [68.0, -1.0, 72.0, 1.0])
        .turned(0.0);
    let open = sketch
        .label(3, "C", ring[0])
        .label(3, "D", ring[5])
        .turned(0.0);

    let two_port = sweep_rl(&open, &[["A", "B"], ["C", "D"]], &[frequency], normal());
    let figures = &two_port.report.points[0];
    let [z11, z22] = [0, 1].map(|index| {
        let port = &figures.ports[index];
        c64::new(port.resistance_ohm, omega * port.inductance_h)
    });
    let coupling = &figures.couplings[0];
    let z12 = c64::new(coupling.resistance_ohm, omega * coupling.inductance_h);

    let want = z11 - z12 * z12 / z22;
    let got = a_to_b(&closed, frequency, normal());
    assert!(want.im < 0.95 * z11.im);
    assert_close(got.resistance, want.re, 0.005);
    assert_close(got.inductance, want.im / omega, 0.002);
}

/// A line that is open at its far end has a third of its resistance in series with its capacitance,
/// however many capacitive nodes lie along it. The two lines of this capacitor are fed from
/// opposite ends, which gives the same.
#[test]
fn a_finger_capacitor_has_the_series_resistance_of_its_fingers() {
    let options = SweepOptions::new(vec![Port::between("A", "B")], vec![1e8]);
    for length in [8.0, 60.0] {
        let mut sketch = Sketch::default();
        sketch
            .rectangle(3, [0.0, 0.0, length, 0.1])
            .label(3, "A", point(0.0, 0.05));
        sketch
            .rectangle(3, [0.0, 0.15, length, 0.25])
            .label(3, "B", point(length, 0.2));
        // Each finger is 0.1 µm wide, with 0.03 Ω per square.
        let both_fingers = 2.0 * 0.03 * length / 0.1;

        for accuracy in [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine] {
            let sweep = sweep_with(sketch.turned(0.0), &options, accuracy.refinement());
            let resistance = sweep.report.points[0].ports[0].resistance_ohm;
            assert_close(resistance, both_fingers / 3.0, 0.02);
        }
    }
}
