//! The same metal gives the same network, however it is drawn and wherever it lies.

use crate::bench::impedance;
use crate::gds::{Cell, M1, M2, M2_PIN, M3, M3_PIN, Point, V1, V2, turned};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions};

/// The resistance from A to B in the deck of these cells.
fn resistance(cells: &[&Cell]) -> f64 {
    Job::new(cells, UNIFORM)
        .extract(RL)
        .between("A", "B")
        .resistance
}

/// A cell with one cut between m2 and m3, to be placed as an array.
fn cut() -> Cell {
    Cell::new("cut").rectangle(V2, [0.0, 0.0, 1.0, 1.0])
}

/// The centre line of an octagonal spiral that winds inwards, anticlockwise.
fn octagonal_spiral() -> Vec<Point> {
    let corner = |k: u8| {
        let angle = f64::from(k) * 45f64.to_radians();
        let radius = 70.0 - 1.5 * f64::from(k);
        (radius * angle.cos(), radius * angle.sin())
    };
    (0..15).map(corner).collect()
}

#[test]
fn a_coil_and_a_stub_are_the_same_in_every_orientation_and_far_from_the_origin() {
    let coil = octagonal_spiral();
    let stub = [(90.0, -40.0), (90.0, 40.0), (100.0, 40.0)];
    let part = Cell::new("part").wire(M3, 8.0, &coil).wire(M2, 2.0, &stub);
    let labels = [
        (M3, "A", coil[0]),
        (M3, "B", coil[14]),
        (M2, "C", stub[0]),
        (M2, "D", stub[2]),
    ];
    // The impedance and capacitance matrices of the two, in one placement.
    let matrices = |degrees: f64, mirrored: bool, origin: Point| {
        let mut top = Cell::new("top").place_turned("part", origin, degrees, mirrored);
        for (metal, name, (x, y)) in labels {
            let (x, y) = turned((x, if mirrored { -y } else { y }), degrees);
            top = top.label(metal, name, (origin.0 + x, origin.1 + y));
        }
        let extracted = Job::new(&[&part, &top], UNIFORM).extract("--freq 1MHz");
        let z = impedance(&extracted.deck, &[["A", "B"], ["C", "D"]], 1e6);
        (z, extracted.capacitance(&["A", "C"]))
    };

    let (plain_z, plain_c) = matrices(0.0, false, (0.0, 0.0));
    assert!(
        plain_z[0][1].inductance > 0.0,
        "the stub runs in the direction of the coil's nearer side"
    );
    for degrees in [0.0, 90.0, 180.0, 270.0] {
        for mirrored in [false, true] {
            let (z, c) = matrices(degrees, mirrored, (30_000.0, -30_000.0));
            for k in [0, 1] {
                assert_close(z[k][k].resistance, plain_z[k][k].resistance, 2e-4);
            }
            for (i, j) in [(0, 0), (1, 1), (0, 1)] {
                assert_close(z[i][j].inductance, plain_z[i][j].inductance, 2e-4);
                assert_close(c[i][j], plain_c[i][j], 5e-3);
            }
        }
    }
}

#[test]
fn mirroring_one_loop_of_two_turns_their_coupling() {
    let hairpin = [(0.0, -10.0), (50.0, -10.0), (50.0, 10.0), (0.0, 10.0)];
    let mutual_inductance = |lower: &[Point]| {
        let top =
            Cell::new("top")
                .line(M3, 2.0, &hairpin, ["A", "B"])
                .line(M2, 2.0, lower, ["C", "D"]);
        let extracted = Job::new(&[&top], UNIFORM).extract(RL);
        impedance(&extracted.deck, &[["A", "B"], ["C", "D"]], 1e6)[0][1].inductance
    };
    let alike = mutual_inductance(&hairpin);
    let mirrored = mutual_inductance(&hairpin.map(|(x, y)| (x, -y)));
    assert!(alike > 1e-11);
    assert_close(mirrored, -alike, 1e-5);
}

#[test]
fn orthogonal_wires_have_no_coupling_line() {
    let top = Cell::new("top")
        .straight(M3, 2.0, 0.0, 90.0, ["A", "B"])
        .line(M2, 2.0, &[(20.0, -5.0), (20.0, 70.0)], ["C", "D"]);
    let extracted = Job::new(&[&top], UNIFORM).extract(RL);
    assert_eq!(extracted.count("inductors"), 2);
    assert_eq!(extracted.count("couplings"), 0);
}

/// Finite differences at 32 and 64 cells across an arm, extrapolated, give the centre of a cross
/// 0.721 squares straight through and 0.500 round the corner.
///
/// rlck gives 0.708 and 0.495. Its junction ends half a width into each arm, in a port at one
/// potential, which shorts the field that reaches further into the arm. Finite differences with
/// such ports give 0.709 and 0.494.
#[test]
fn every_pair_of_a_cross_has_its_resistance() {
    let top = Cell::new("top")
        .line(M2, 2.0, &[(-21.0, 0.0), (41.0, 0.0)], ["W", "E"])
        .line(M2, 2.0, &[(0.0, -11.0), (0.0, 31.0)], ["S", "N"]);
    // The terminal and the squares of each arm, in order round the centre.
    let arms = [("W", 10.0), ("S", 5.0), ("E", 20.0), ("N", 15.0)];
    for model in ["rl", "rc", "rlc"] {
        let extracted = Job::new(&[&top], UNIFORM).extract(&format!("--model {model} --freq 1MHz"));
        for (i, &(from, from_squares)) in arms.iter().enumerate() {
            for (j, &(to, to_squares)) in arms[..i].iter().enumerate() {
                let squares = extracted.between(from, to).resistance / 0.03;
                let centre = squares - from_squares - to_squares;
                let is_straight = i - j == 2;
                let want = if is_straight { 0.721 } else { 0.500 };
                let tolerance = if is_straight { 0.014 } else { 0.006 };
                assert!(
                    (centre - want).abs() < tolerance,
                    "{centre} squares from {from} to {to}"
                );
            }
        }
    }
}

#[test]
fn overlap_changes_nothing() {
    let labels = || {
        Cell::new("top")
            .label(M2, "A", (0.0, 0.0))
            .label(M2, "B", (100.0, 0.0))
    };
    let straight = [(0.0, 0.0), (100.0, 0.0)];
    let drawn_twice = labels().wire(M2, 2.0, &straight).wire(M2, 2.0, &straight);
    let doubling_back = labels().wire(
        M2,
        2.0,
        &[(0.0, 0.0), (70.0, 0.0), (30.0, 0.0), (100.0, 0.0)],
    );
    let abutting = labels()
        .rectangle(M2, [0.0, -1.0, 40.0, 1.0])
        .rectangle(M2, [40.0, -1.0, 100.0, 1.0]);
    let unclosed = labels().boundary(M2, &[(0.0, -1.0), (0.0, 1.0), (100.0, 1.0), (100.0, -1.0)]);
    for top in [drawn_twice, doubling_back, abutting, unclosed] {
        assert_close(resistance(&[&top]), 1.5, 1e-6);
    }
}

#[test]
fn a_keyhole_ring_is_two_paths() {
    let outer = [
        (0.0, 0.0),
        (102.0, 0.0),
        (102.0, 102.0),
        (0.0, 102.0),
        (0.0, 30.0),
    ];
    let inner = [
        (2.0, 30.0),
        (2.0, 100.0),
        (100.0, 100.0),
        (100.0, 2.0),
        (2.0, 2.0),
        (2.0, 30.0),
        (0.0, 30.0),
        (0.0, 0.0),
    ];
    let top = Cell::new("top")
        .boundary(M2, &[&outer[..], &inner].concat())
        .label(M2, "A", (51.0, 1.0))
        .label(M2, "B", (51.0, 101.0));
    // Each path is 100 squares along its centre line, less 0.4413 for each of its two corners.
    let one_path = 0.03 * (100.0 - 2.0 * 0.4413);
    assert_close(resistance(&[&top]), 0.5 * one_path, 2e-4);
}

#[test]
fn boxes_that_meet_at_a_corner_are_one_net_with_a_warning() {
    let boxes = |gap: f64| {
        let top = Cell::new("top")
            .rectangle(M2, [0.0, 0.0, 20.0, 2.0])
            .rectangle(M2, [20.0 + gap, 2.0, 40.0, 4.0])
            .label(M2, "A", (0.0, 1.0))
            .label(M2, "B", (40.0, 3.0));
        Job::new(&[&top], UNIFORM).extract("--freq 1MHz")
    };
    let touching = boxes(0.0);
    assert_eq!(touching.nets().len(), 1);
    assert_mentions(&touching.messages, &["point-contact", "(20.000, 2.000)"]);
    let squares = touching.between("A", "B").resistance / 0.03;
    assert!((20.0..32.0).contains(&squares));

    assert_eq!(boxes(0.001).nets().len(), 2);
}

#[test]
fn the_lobes_of_an_outline_that_crosses_itself_are_one_net() {
    for half_width in [20.0, 4.0, 1.0, 0.2] {
        let bow_tie = [
            (-10.0, -half_width),
            (10.0, half_width),
            (10.0, -half_width),
            (-10.0, half_width),
        ];
        for degrees in [0.0, 17.0, 45.0] {
            let top = Cell::new("top")
                .boundary(M2, &bow_tie.map(|corner| turned(corner, degrees)))
                .label(M2, "A", turned((-9.9, 0.0), degrees))
                .label(M2, "B", turned((9.9, 0.0), degrees));
            let extracted = Job::new(&[&top], UNIFORM).extract("--freq 1MHz");
            assert_eq!(
                extracted.nets().len(),
                1,
                "{half_width} µm at {degrees}°: {}",
                extracted.messages
            );
            assert!(extracted.between("A", "B").resistance > 0.03);
        }
    }
}

#[test]
fn a_via_under_a_path_end_connects_if_the_path_type_reaches_it() {
    // Type 0 is flush, 1 round, 2 extended by half the width, and 4 extended as given.
    for (path_type, extension, nets) in [
        (0, 0.0, 2),
        (1, 0.0, 1),
        (2, 0.0, 1),
        (4, 2.0, 1),
        (4, 0.2, 2),
    ] {
        let top = Cell::new("top")
            .path(M1, 4.0, &[(0.0, 0.0), (50.0, 0.0)], path_type, extension)
            .square(V1, (51.0, 0.0), 1.0)
            .wire(M2, 2.0, &[(51.0, -1.0), (51.0, 40.0)])
            .label(M1, "A", (0.0, 0.0))
            .label(M2, "B", (51.0, 40.0));
        let extracted = Job::new(&[&top], UNIFORM).extract("--freq 1MHz");
        assert_eq!(extracted.nets().len(), nets, "path type {path_type}");
        if nets == 1 {
            let want = 0.08 * 51.0 / 4.0 + 1.0 + 0.03 * 20.0;
            assert_close(extracted.between("A", "B").resistance, want, 0.01);
        }
    }
}

#[test]
fn a_via_array_is_one_element_with_its_cut_area() {
    for side in [1, 4, 50] {
        // Pin shapes cover both metals, so only the cuts lie between the terminals.
        let pad = [-1.0, -1.0, 2.0 * f64::from(side), 2.0 * f64::from(side)];
        let mut top = Cell::new("top");
        for layer in [M2, M3, M2_PIN, M3_PIN] {
            top = top.rectangle(layer, pad);
        }
        top = top
            .array("cut", (0.0, 0.0), [side; 2], 2.0)
            .label(M2, "A", (0.0, 0.0))
            .label(M3, "B", (0.0, 0.0));
        let extracted = Job::new(&[&cut(), &top], UNIFORM).extract(RL);
        assert_close(
            extracted.between("A", "B").resistance,
            0.5 / f64::from(side * side),
            1e-5,
        );
        assert_eq!(extracted.count("nodes"), 2);
    }
}

/// The resistance of a lap joint one square long, between sheets of `a` and `b` ohms a square with
/// `cuts` ohms of vias.
///
/// The two sheets and the conductance spread between them are a transmission line.
fn lap_joint(a: f64, b: f64, cuts: f64) -> f64 {
    let x = f64::sqrt((a + b) / cuts);
    let transfer = (2.0 * a * b + (a * a + b * b) * x.cosh()) / (x * x.sinh());
    (a * b + transfer) / (a + b)
}

#[test]
fn a_via_array_between_wires_keeps_the_node_count_flat() {
    let m2_sheet = 0.03;
    let m3_sheet = 0.011;
    for (side, tolerance) in [(1, 0.01), (4, 0.01), (50, 0.045)] {
        // Five squares of each metal lead to a square of overlap, which the array fills.
        let width = 2.0 * f64::from(side);
        let y = f64::from(side);
        let start = (-5.0 * width, y);
        let end = (6.0 * width, y);
        let top = Cell::new("top")
            .wire(M2, width, &[start, (width, y)])
            .wire(M3, width, &[(0.0, y), end])
            .array("cut", (0.5, 0.5), [side; 2], 2.0)
            .label(M2, "A", start)
            .label(M3, "B", end);
        let extracted = Job::new(&[&cut(), &top], UNIFORM).extract(RL);

        let cuts = 0.5 / f64::from(side * side);
        let want = 5.0 * (m2_sheet + m3_sheet) + lap_joint(m2_sheet, m3_sheet, cuts);
        assert_close(extracted.between("A", "B").resistance, want, tolerance);
        assert_eq!(extracted.count("nodes"), 2);
    }
}

#[test]
fn stitched_metals_conduct_in_parallel() {
    let ends = [(0.0, 0.0), (1000.0, 0.0)];
    let top = Cell::new("top")
        .line(M3, 8.0, &ends, ["A", "B"])
        .wire(M2, 8.0, &ends)
        .array("cut", (0.5, -3.5), [500, 4], 2.0);
    let in_parallel = 125.0 / (1.0 / 0.03 + 1.0 / 0.011);
    assert_close(resistance(&[&cut(), &top]), in_parallel, 0.02);
}
