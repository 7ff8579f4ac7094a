//! The same metal gives the same network, however it is drawn and wherever it lies.

use crate::bench::impedance;
use crate::gds::{Cell, M1, M2, M3, Point, V1, V2};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions};

fn octagon() -> Vec<Point> {
    let corner = |k: u8| {
        let (angle, radius) = (f64::from(k) * 45f64.to_radians(), 70.0 - 1.5 * f64::from(k));
        (radius * angle.cos(), radius * angle.sin())
    };
    (0..15).map(corner).collect()
}

#[test]
fn a_coil_and_a_stub_are_the_same_in_every_orientation_and_far_from_the_origin() {
    let (coil, stub) = (octagon(), [(90.0, -40.0), (90.0, 40.0), (100.0, 40.0)]);
    let part = Cell::new("part").wire(M3, 8.0, &coil).wire(M2, 2.0, &stub);
    let measure = |degrees: f64, mirrored: bool, at: Point| {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let place = |(x, y): Point| (x, if mirrored { -y } else { y });
        let place = |p: Point| {
            (
                at.0 + cos * place(p).0 - sin * place(p).1,
                at.1 + sin * place(p).0 + cos * place(p).1,
            )
        };
        let ends = [
            (M3, "A", coil[0]),
            (M3, "B", coil[14]),
            (M2, "C", stub[0]),
            (M2, "D", stub[2]),
        ];
        let top = ends.into_iter().fold(
            Cell::new("top").place("part", at, degrees, mirrored),
            |top, (m, name, p)| top.label(m, name, place(p)),
        );
        let extracted = Job::new(&[&part, &top], UNIFORM).extract("--freq 1MHz");
        let (z, c) = (
            impedance(&extracted.deck, &[["A", "B"], ["C", "D"]], 1e6),
            extracted.capacitance(&["A", "C"]),
        );
        [
            z[0][0].0, z[1][1].0, z[0][0].1, z[1][1].1, z[0][1].1, c[0][0], c[1][1], c[0][1],
        ]
    };
    let plain = measure(0.0, false, (0.0, 0.0));
    assert!(
        plain[4] > 0.0,
        "the stub runs the way of the coil's nearer side"
    );
    for (k, mirrored) in (0..4).flat_map(|k| [(k, false), (k, true)]) {
        let moved = measure(90.0 * f64::from(k), mirrored, (30_000.0, -30_000.0));
        moved
            .iter()
            .zip(plain)
            .enumerate()
            .for_each(|(k, (&got, want))| assert_close(got, want, if k < 5 { 2e-4 } else { 5e-3 }));
    }
}

#[test]
fn mirroring_one_loop_of_two_turns_their_coupling() {
    let coupling = |sense: f64| {
        let hairpin = |x: f64, sense: f64| {
            [
                (x, -10.0 * sense),
                (x + 50.0, -10.0 * sense),
                (x + 50.0, 10.0 * sense),
                (x, 10.0 * sense),
            ]
        };
        let top = Cell::new("top")
            .line(M3, 2.0, &hairpin(0.0, 1.0), ["A", "B"])
            .line(M2, 2.0, &hairpin(0.0, sense), ["C", "D"]);
        impedance(
            &Job::new(&[&top], UNIFORM).extract(RL).deck,
            &[["A", "B"], ["C", "D"]],
            1e6,
        )[0][1]
            .1
    };
    assert!(coupling(1.0) > 1e-11);
    assert_close(coupling(-1.0), -coupling(1.0), 1e-5);
}

#[test]
fn orthogonal_wires_have_no_coupling_line() {
    let top = Cell::new("top")
        .line(M3, 2.0, &[(0.0, 0.0), (90.0, 0.0)], ["A", "B"])
        .line(M2, 2.0, &[(20.0, -5.0), (20.0, 70.0)], ["C", "D"]);
    let extracted = Job::new(&[&top], UNIFORM).extract(RL);
    assert_eq!(
        (extracted.count("inductors"), extracted.count("couplings")),
        (2, 0)
    );
}

/// Finite differences at 32 and 64 cells across an arm, extrapolated, give the centre of a cross 0.721 squares straight
/// through and 0.500 round the corner.
#[test]
fn every_pair_of_a_cross_has_its_resistance() {
    let top = Cell::new("top")
        .line(M2, 2.0, &[(-21.0, 0.0), (41.0, 0.0)], ["W", "E"])
        .line(M2, 2.0, &[(0.0, -11.0), (0.0, 31.0)], ["S", "N"]);
    let arms = [("W", 10.0), ("S", 5.0), ("E", 20.0), ("N", 15.0)];
    for model in ["rl", "rc", "rlc"] {
        let extracted = Job::new(&[&top], UNIFORM).extract(&format!("--model {model} --freq 1MHz"));
        for (a, b) in (0..4).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let centre = extracted.between(arms[a].0, arms[b].0).0 / 0.03 - arms[a].1 - arms[b].1;
            assert!(
                (centre - if (a - b) % 2 == 0 { 0.721 } else { 0.500 }).abs() < 0.015,
                "{centre} squares for {a} to {b}"
            );
        }
    }
}

fn resistance(top: Cell) -> f64 {
    Job::new(&[&top], UNIFORM).extract(RL).between("A", "B").0
}

#[test]
fn overlap_changes_nothing() {
    let ends = || {
        Cell::new("top")
            .label(M2, "A", (0.0, 0.0))
            .label(M2, "B", (100.0, 0.0))
    };
    let straight = [(0.0, 0.0), (100.0, 0.0)];
    assert_close(
        resistance(ends().wire(M2, 2.0, &straight).wire(M2, 2.0, &straight)),
        1.5,
        1e-6,
    );
    assert_close(
        resistance(ends().wire(
            M2,
            2.0,
            &[(0.0, 0.0), (70.0, 0.0), (30.0, 0.0), (100.0, 0.0)],
        )),
        1.5,
        1e-6,
    );
    assert_close(
        resistance(
            ends()
                .rectangle(M2, [0.0, -1.0, 40.0, 1.0])
                .rectangle(M2, [40.0, -1.0, 100.0, 1.0]),
        ),
        1.5,
        1e-6,
    );
    assert_close(
        resistance(ends().boundary(M2, &[(0.0, -1.0), (0.0, 1.0), (100.0, 1.0), (100.0, -1.0)])),
        1.5,
        1e-6,
    );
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
    assert_close(resistance(top), 0.5 * 0.03 * (100.0 - 2.0 * 0.4413), 2e-4);
}

#[test]
fn boxes_that_meet_at_a_corner_are_one_net_with_a_warning() {
    let boxes = |gap: f64| {
        let top = Cell::new("top")
            .rectangle(M2, [0.0, 0.0, 20.0, 2.0])
            .rectangle(M2, [20.0 + gap, 2.0, 40.0, 4.0]);
        Job::new(
            &[&top.label(M2, "A", (0.0, 1.0)).label(M2, "B", (40.0, 3.0))],
            UNIFORM,
        )
        .extract("--freq 1MHz")
    };
    let touching = boxes(0.0);
    assert_mentions(&touching.messages, &["point-contact", "(20.000, 2.000)"]);
    assert!((20.0..32.0).contains(&(touching.between("A", "B").0 / 0.03)));
    assert_eq!((touching.nets().len(), boxes(0.001).nets().len()), (1, 2));
}

#[test]
fn the_lobes_of_an_outline_that_crosses_itself_are_one_net() {
    for (half, degrees) in [20.0, 4.0, 1.0, 0.2]
        .into_iter()
        .flat_map(|half| [0.0, 17.0, 45.0].map(|turn| (half, turn)))
    {
        let (sin, cos) = f64::to_radians(degrees).sin_cos();
        let at = |x: f64, y: f64| (x * cos - y * sin, x * sin + y * cos);
        let top = Cell::new("top").boundary(
            M2,
            &[
                at(-10.0, -half),
                at(10.0, half),
                at(10.0, -half),
                at(-10.0, half),
            ],
        );
        let top = top
            .label(M2, "A", at(-9.9, 0.0))
            .label(M2, "B", at(9.9, 0.0));
        let found = Job::new(&[&top], UNIFORM).extract("--freq 1MHz");
        assert_eq!(
            found.nets().len(),
            1,
            "{half} µm at {degrees}°: {}",
            found.messages
        );
        assert!(found.between("A", "B").0 > 0.03);
    }
}

#[test]
fn a_via_under_a_path_end_connects_if_the_path_type_reaches_it() {
    for (kind, extension, nets) in [
        (0, 0.0, 2),
        (1, 0.0, 1),
        (2, 0.0, 1),
        (4, 2.0, 1),
        (4, 0.2, 2),
    ] {
        let top = Cell::new("top")
            .path(M1, 4.0, &[(0.0, 0.0), (50.0, 0.0)], kind, extension)
            .square(V1, (51.0, 0.0), 1.0);
        let top = top
            .wire(M2, 2.0, &[(51.0, -1.0), (51.0, 40.0)])
            .label(M1, "A", (0.0, 0.0))
            .label(M2, "B", (51.0, 40.0));
        let extracted = Job::new(&[&top], UNIFORM).extract("--freq 1MHz");
        assert_eq!(extracted.nets().len(), nets, "path type {kind}");
        if nets == 1 {
            assert_close(
                extracted.between("A", "B").0,
                0.08 * 51.0 / 4.0 + 1.0 + 0.03 * 20.0,
                0.01,
            );
        }
    }
}

#[test]
fn a_via_array_is_one_element_with_its_cut_area() {
    let cut = Cell::new("cut").rectangle(V2, [0.0, 0.0, 1.0, 1.0]);
    for side in [1, 4, 50] {
        // With both metals all pin, only the cuts lie between the terminals.
        let pad = [-1.0, -1.0, 2.0 * f64::from(side), 2.0 * f64::from(side)];
        let top = [M2, M3, (3, 2), (5, 2)]
            .into_iter()
            .fold(Cell::new("top"), |top, layer| top.rectangle(layer, pad));
        let top = top
            .array("cut", (0.0, 0.0), [side; 2], 2.0)
            .label(M2, "A", (0.0, 0.0))
            .label(M3, "B", (0.0, 0.0));
        let extracted = Job::new(&[&cut, &top], UNIFORM).extract(RL);
        assert_close(
            extracted.between("A", "B").0,
            0.5 / f64::from(side * side),
            1e-5,
        );
        assert_eq!(extracted.count("nodes"), 2);
    }
}

#[test]
fn a_via_array_between_wires_keeps_the_node_count_flat() {
    let cut = Cell::new("cut").rectangle(V2, [0.0, 0.0, 1.0, 1.0]);
    let nodes = [1, 4, 50].map(|side| {
        let (w, y) = (2.0 * f64::from(side), f64::from(side));
        let top = Cell::new("top").wire(M2, w, &[(-5.0 * w, y), (w, y)]).wire(
            M3,
            w,
            &[(0.0, y), (6.0 * w, y)],
        );
        let top = top
            .array("cut", (0.5, 0.5), [side; 2], 2.0)
            .label(M2, "A", (-5.0 * w, y))
            .label(M3, "B", (6.0 * w, y));
        let extracted = Job::new(&[&cut, &top], UNIFORM).extract(RL);
        // Two sheets a and b joined by a conductance 1/r over one square are a transmission line.
        let (a, b, r) = (0.03, 0.011, 0.5 / f64::from(side * side));
        let x = f64::sqrt((a + b) / r);
        let overlap =
            (a * b + (2.0 * a * b + (a * a + b * b) * x.cosh()) / (x * x.sinh())) / (a + b);
        assert_close(
            extracted.between("A", "B").0,
            5.0 * (a + b) + overlap,
            if side == 50 { 0.045 } else { 0.01 },
        );
        extracted.count("nodes")
    });
    assert_eq!(nodes, [2; 3]);
}

#[test]
fn stitched_metals_conduct_in_parallel() {
    let (cut, line) = (
        Cell::new("cut").rectangle(V2, [0.0, 0.0, 1.0, 1.0]),
        [(0.0, 0.0), (1000.0, 0.0)],
    );
    let top = Cell::new("top")
        .line(M3, 8.0, &line, ["A", "B"])
        .wire(M2, 8.0, &line)
        .array("cut", (0.5, -3.5), [500, 4], 2.0);
    assert_close(
        Job::new(&[&cut, &top], UNIFORM)
            .extract(RL)
            .between("A", "B")
            .0,
        125.0 / (1.0 / 0.03 + 1.0 / 0.011),
        0.02,
    );
}
