//! Tests of single-layer shapes: their resistance against closed forms, and their mesh against
//! changes that should not affect it.
//!
//! The metal is on GDSII layer 3, with terminals A and B. Lengths are in µm, and a resistance in
//! *squares* is one divided by the sheet resistance.

use std::f64::consts::{LN_2, PI, TAU};

use super::{PIN_DATATYPE, SHEET_RESISTANCE, dc_options, measure, mesh_of, point, trace};
use crate::geometry::{Bounds, Point};
use crate::harness::testing::{Sketch, assert_close, extract, uniform};
use crate::layout::FlatLayout;
use crate::mesh::SegmentShape;
use crate::parasitics::kernel;
use crate::{Accuracy, Options};

/// Labels the terminals A and B at two points on layer 3.
fn add_terminals(sketch: &mut Sketch, a: Point, b: Point) {
    sketch.label(3, "A", a).label(3, "B", b);
}

/// A wire along a centre line, with a terminal at each end.
fn wire(width: f64, centre_line: &[Point]) -> Sketch {
    let mut sketch = Sketch::default();
    sketch.path(3, width, centre_line);
    let end = centre_line[centre_line.len() - 1];
    add_terminals(&mut sketch, centre_line[0], end);
    sketch
}

/// The partial self inductance in H of a straight bar on layer 3, which is 1 µm thick.
fn bar_inductance(length: f64, width: f64) -> f64 {
    let block = kernel::Block {
        centre: [0.0; 3],
        size: [length, width, 1.0],
    };
    kernel::parallel(&block, &block)
}

/// The squares by which a mitred bend has less resistance than the length of its centre line.
///
/// For the angle 2πa, the Schwarz–Christoffel map gives Σ 2a²/(π x (x² − a²)), summed over x = ½,
/// 1½, 2½ and so on. For a right angle that is 2 ln 2/π.
fn squares_saved_by_bend(radians: f64) -> f64 {
    let a = radians / TAU;
    (0..2000)
        .map(|term| f64::from(term) + 0.5)
        .map(|x| 2.0 * a * a / (PI * x * (x * x - a * a)))
        .sum()
}

#[test]
fn bends_have_the_resistance_of_their_conformal_maps() {
    assert_close(squares_saved_by_bend(0.5 * PI), 2.0 * LN_2 / PI, 1e-6);

    for degrees in [10.0, 22.5, 30.0, 45.0, 60.0, 90.0, 120.0f64] {
        // Each leg is four squares long.
        let (sin, cos) = degrees.to_radians().sin_cos();
        let end = point(16.0 * cos, 16.0 * sin);
        let bend = wire(4.0, &[point(-16.0, 0.0), point(0.0, 0.0), end]);
        let expected = 8.0 - squares_saved_by_bend(degrees.to_radians());

        for rotation in [0.0, 0.3] {
            let error = measure(&bend.turned(rotation)).squares - expected;
            assert!(
                error.abs() < 0.025,
                "a bend of {degrees}° is off by {error} squares"
            );
        }
    }
}

/// The reference is Smythe's closed form for a symmetric step from width h to width k.
#[test]
fn a_step_in_width_adds_its_constriction() {
    let h = 12.0f64;
    let k = 4.0f64;
    let added_squares = ((h * h + k * k) / (h * k) * ((h + k) / (h - k)).ln()
        + 2.0 * ((h * h - k * k) / (4.0 * h * k)).ln())
        / TAU;

    // Five squares of narrow wire, and three of wide.
    let mut sketch = Sketch::default();
    sketch.rectangle(3, [-20.0, -2.0, 0.0, 2.0]);
    sketch.rectangle(3, [0.0, -6.0, 36.0, 6.0]);
    add_terminals(&mut sketch, point(-20.0, 0.0), point(36.0, 0.0));

    let squares = measure(&sketch.turned(0.0)).squares;
    assert_close(squares - 8.0, added_squares, 0.02);
}

#[test]
fn an_arc_is_an_annular_sector_however_finely_it_is_faceted() {
    for (facets, radius) in [(24, 30.0), (200, 30.0), (1000, 30.0), (100, 9.0)] {
        let arc = |radius: f64| {
            let angles =
                (0..=facets).map(move |k: u32| 1.5 * PI * f64::from(k) / f64::from(facets));
            angles.map(move |angle| point(radius * angle.cos(), radius * angle.sin()))
        };
        let outer: f64 = radius + 3.0;
        let inner: f64 = radius - 3.0;
        let mut sketch = Sketch::default();
        sketch.polygon(3, 0, arc(outer).chain(arc(inner).rev()).collect());
        add_terminals(&mut sketch, point(radius, 0.0), point(0.0, -radius));

        let squares = measure(&sketch.turned(0.0)).squares;
        assert_close(squares, 1.5 * PI / (outer / inner).ln(), 0.005);
    }
}

#[test]
fn a_taper_is_a_sector() {
    let corners = vec![
        point(0.0, -1.0),
        point(100.0, -6.0),
        point(100.0, 6.0),
        point(0.0, 1.0),
    ];
    let mut sketch = Sketch::default();
    sketch.polygon(3, 0, corners);
    add_terminals(&mut sketch, point(0.0, 0.0), point(100.0, 0.0));

    let sector_angle = 2.0 * 0.05f64.atan();
    let squares = measure(&sketch.turned(0.7)).squares;
    assert_close(squares, 6f64.ln() / sector_angle, 0.003);
}

#[test]
fn a_stubby_rectangle_is_fed_from_the_sides_that_are_labelled() {
    let mut sketch = Sketch::default();
    sketch.rectangle(3, [0.0, 0.0, 4.0, 20.0]);
    add_terminals(&mut sketch, point(0.0, 10.0), point(4.0, 10.0));

    let values = measure(&sketch.turned(0.0));
    assert_close(values.squares, 0.2, 1e-4);
    assert_close(values.inductance, bar_inductance(4.0, 20.0), 0.01);
}

#[test]
fn a_wide_strap_under_a_wire_is_a_plate_with_the_values_of_a_bar() {
    let mut sketch = wire(60.0, &[point(0.0, 0.0), point(600.0, 0.0)]);
    sketch.rectangle(5, [0.0, -1.0, 600.0, 1.0]);

    let values = measure(&sketch.turned(0.0));
    assert_close(values.squares, 10.0, 0.002);
    assert_close(values.inductance, bar_inductance(600.0, 60.0), 0.01);
}

/// Between two round contacts of radius a, d apart on a large sheet, there are acosh(d/2a)/π
/// squares.
#[test]
fn a_plate_has_the_spreading_resistance_of_its_contacts() {
    let mut sketch = Sketch::default();
    sketch.rectangle(3, [-500.0, -500.0, 500.0, 500.0]);
    for (name, x) in [("A", -20.0), ("B", 20.0)] {
        let centre = point(x, 0.0);
        let pin_shape = Bounds::of([centre]).grown(1.0).corners().to_vec();
        sketch.polygon(3, PIN_DATATYPE, pin_shape);
        sketch.label(3, name, centre);
    }

    // A square of side s is equivalent to a disc of radius 0.5902 s.
    let radius = 2.0 * 0.5902;
    let expected = (20.0f64 / radius).acosh() / PI;
    for rotation in [0.0, 0.4] {
        assert_close(measure(&sketch.turned(rotation)).squares, expected, 0.02);
    }
}

/// A square plane with 20 × 20 holes, and a terminal in the middle of its left and right sides.
fn perforated_plane() -> Sketch {
    let mut sketch = Sketch::default();
    for strip in 0..=20 {
        let offset = 12.0 * f64::from(strip);
        sketch.rectangle(3, [offset, 0.0, offset + 5.0, 245.0]);
        sketch.rectangle(3, [0.0, offset, 245.0, offset + 5.0]);
    }
    add_terminals(&mut sketch, point(2.5, 122.5), point(242.5, 122.5));
    sketch
}

#[test]
fn a_perforated_plane_is_a_small_deck_that_accuracy_refines() {
    let inductor_count = |accuracy| {
        let options = Options {
            accuracy,
            ..Options::default()
        };
        let extraction = extract(perforated_plane().turned(0.0), &uniform(), &options);
        extraction.report().counts.inductors
    };

    let levels = [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine];
    let [fast, normal, fine] = levels.map(inductor_count);
    assert!(
        fast < normal && normal < fine && normal < 400,
        "{fast}, {normal} and {fine}"
    );
}

/// The shape and the resistance of each segment on the net of the first terminal.
fn segments_of_first_net(sketch: &Sketch) -> Vec<(SegmentShape, f64)> {
    let nets = trace(sketch.turned(0.0));
    let mesh = mesh_of(&nets, Options::default().mesh_settings());
    let net = nets.terminals[0].net as u32;
    (0..mesh.segments.len())
        .filter(|&index| mesh.net_of(index) == net)
        .map(|index| (mesh.segments[index].shape, mesh.segments[index].resistance))
        .collect()
}

#[test]
fn metal_far_away_does_not_change_the_mesh() {
    let mut sketch = wire(8.0, &[point(0.0, 0.0), point(60.0, 0.0), point(60.0, 60.0)]);
    sketch.rectangle(3, [30.0, -30.0, 90.0, 30.0]);
    let alone = segments_of_first_net(&sketch);

    for square in 0..600 {
        let x = 2000.0 + 8.0 * f64::from(square);
        sketch.rectangle(3, [x, 0.0, x + 4.0, 4.0]);
    }
    sketch.rectangle(1, [2000.0, 100.0, 2600.0, 700.0]);

    assert!(alone.len() > 50);
    assert_eq!(segments_of_first_net(&sketch), alone);
}

#[test]
fn shapes_that_abut_stay_joined_at_any_angle() {
    let mut sketch = Sketch::default();
    sketch.rectangle(3, [0.0, -7.0, 14.0, 7.0]);
    sketch.rectangle(3, [-20.0, -1.3, 0.0, 0.7]);
    sketch.rectangle(3, [14.0, 2.1, 34.0, 4.1]);
    add_terminals(&mut sketch, point(-20.0, -0.3), point(34.0, 3.1));

    let upright = measure(&sketch.turned(0.0));
    for degrees in (1..90).step_by(4).chain([30]) {
        let rotated = measure(&sketch.turned(f64::from(degrees).to_radians()));
        assert_close(rotated.squares, upright.squares, 0.003);
        assert_close(rotated.inductance, upright.inductance, 0.005);
    }
}

/// A lattice of 4 × 4 strips with leads at two opposite corners. All metal is drawn `bias` µm wider
/// than its nominal 3 µm.
fn lattice(bias: f64) -> FlatLayout {
    let mut sketch = Sketch::default();
    let low = -0.5 * bias;
    let high = 21.0 + 0.5 * bias;
    for strip in 0..4 {
        let offset = 6.0 * f64::from(strip);
        let from = offset - 0.5 * bias;
        let to = offset + 3.0 + 0.5 * bias;
        sketch.rectangle(3, [from, low, to, high]);
        sketch.rectangle(3, [low, from, high, to]);
    }
    sketch.path(3, 3.0 + bias, &[point(-10.0, 1.5), point(1.0, 1.5)]);
    sketch.path(3, 3.0 + bias, &[point(20.0, 19.5), point(31.0, 19.5)]);
    add_terminals(&mut sketch, point(-10.0, 1.5), point(31.0, 19.5));
    sketch.turned(0.0)
}

#[test]
fn a_width_bias_acts_on_holes_and_junctions_as_if_they_were_drawn_so() {
    let mut biased_stack = uniform();
    biased_stack.conductors[1].width_bias = -0.3;
    let extraction = extract(lattice(0.0), &biased_stack, &dc_options());
    let biased_squares = extraction.report().paths[0].resistance_ohm / SHEET_RESISTANCE;

    assert_close(biased_squares, measure(&lattice(-0.3)).squares, 0.003);
}
