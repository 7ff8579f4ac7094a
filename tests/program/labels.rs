//! Texts, pin shapes and `--pin`, and the names that they get in the deck.

use crate::bench::impedance;
use crate::gds::{Cell, M1, M2, M3, V1};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions};

/// 50 squares of m1, a via of 1 Ω, and 50 squares of m2.
fn two_layers() -> Cell {
    let wires = Cell::new("top")
        .wire(M1, 2.0, &[(0.0, 0.0), (101.0, 0.0)])
        .wire(M2, 2.0, &[(99.0, 0.0), (200.0, 0.0)]);
    wires
        .square(V1, (100.0, 0.0), 1.0)
        .label(M1, "A", (0.0, 0.0))
}

#[test]
fn a_label_attaches_where_it_lies_along_a_net() {
    let places = [
        (M1, 30.0, 0.0),
        (M1, 30.0, 1.0),
        (M1, 98.7, -1.0),
        (M2, 100.0, 0.0),
        (M2, 150.0, 0.3),
        (M2, 200.0, 0.0),
        (M2, 200.0, 1.0),
    ];
    for (layer, x, y) in places {
        let want = if layer == M1 {
            0.04 * x
        } else {
            5.0 + 0.015 * (x - 100.0)
        };
        assert_close(
            Job::new(&[&two_layers().label(layer, "B", (x, y))], UNIFORM)
                .extract(RL)
                .between("A", "B")
                .0,
            want,
            0.003,
        );
    }
}

#[test]
fn a_label_that_makes_no_terminal_is_named_in_a_warning() {
    let inner = Cell::new("inner").label(M2, "deep", (150.0, 0.0));
    let top = two_layers()
        .label(M2, "B", (200.0, 0.0))
        .label(M2, "aside", (150.0, 1.1))
        .label(M2, "under", (50.0, 0.0));
    let extracted = Job::new(
        &[&inner, &top.place("inner", (0.0, 0.0), 0.0, false)],
        UNIFORM,
    )
    .extract("--quiet");
    assert_eq!(extracted.terminals("name"), ["A", "B"]);
    assert_mentions(
        &extracted.messages,
        &[
            "\"aside\" on 3/25",
            "(150.000, 1.100)",
            "--pin under=m1@50,0",
            "\"deep\" in inner",
        ],
    );
}

#[test]
fn a_pin_shape_is_the_terminal_and_other_texts_only_name() {
    let top = Cell::new("top")
        .line(M2, 2.0, &[(0.0, 0.0), (100.0, 0.0)], ["A", "B"])
        .label(M2, "inner", (50.0, 0.0));
    let top = top
        .rectangle((3, 2), [-1.0, -2.0, 10.0, 2.0])
        .rectangle((3, 2), [80.0, -1.0, 100.0, 1.0]);
    let extracted = Job::new(&[&top], UNIFORM).extract("--freq 1MHz");
    assert_close(extracted.between("A", "B").0, 0.03 * 35.0, 1e-5);
    assert_eq!(
        (extracted.terminals("name"), extracted.terminals("net")),
        (vec!["A", "B"], vec!["inner"; 2])
    );
    let bare = Job::new(
        &[&Cell::new("top").line(M2, 2.0, &[(0.0, 0.0), (100.0, 0.0)], ["A", "B"])],
        UNIFORM,
    )
    .extract("");
    assert_close(
        extracted.net("inner", "ground_capacitance_f"),
        bare.net("A", "ground_capacitance_f"),
        0.02,
    );
}

#[test]
fn one_text_twice_is_one_terminal() {
    let wire = |top: Cell, y: f64| top.line(M2, 2.0, &[(0.0, y), (100.0, y)], ["A", "B"]);
    let extracted = Job::new(&[&wire(wire(Cell::new("top"), 0.0), 30.0)], UNIFORM).extract(RL);
    assert_close(extracted.between("A", "B").0, 0.75, 1e-5);
    assert_mentions(
        &extracted.messages,
        &["joined ideally outside the layout: A B"],
    );
}

#[test]
fn two_texts_on_one_spot_are_two_pins() {
    let extracted = Job::new(
        &[&two_layers()
            .label(M1, "C", (0.0, 0.0))
            .label(M2, "B", (200.0, 0.0))],
        UNIFORM,
    )
    .extract(RL);
    assert_close(
        extracted.between("C", "B").0,
        extracted.between("A", "B").0,
        1e-5,
    );
    assert_mentions(&extracted.messages, &["terminals-coincide"]);
}

#[test]
fn a_pin_by_hand_adds_a_terminal_or_moves_a_label() {
    let extracted = Job::new(&[&two_layers()], UNIFORM)
        .extract(&format!("{RL} --pin B=3/0@200,0 --pin A=M2@150,-0.5"));
    assert_close(extracted.between("A", "B").0, 0.75, 1e-5);
}

#[test]
fn a_misplaced_port_is_an_error() {
    let spiral = Job::of_testdata("square_spiral.gds", UNIFORM);
    assert_mentions(
        &spiral.fail("--pin P1=m2@-110,-80"),
        &["no m2 at (-110, -80)", "--pin P1=m3@-110,-80"],
    );
    assert_mentions(
        &spiral.fail("--pin P1=m3@-120,-80"),
        &["the nearest is 10.000 µm away"],
    );
    let apart = Cell::new("top")
        .wire(M3, 2.0, &[(0.0, 0.0), (50.0, 0.0)])
        .wire(M1, 2.0, &[(0.0, 0.0), (50.0, 0.0)]);
    let message = Job::new(&[&apart], UNIFORM).fail("--model rl --pin A=m3@0,0 --pin B=m1@50,0");
    assert_mentions(&message, &["no metal joins", "\"A\", \"B\""]);
}

#[test]
fn a_layout_without_terminals_gets_a_pin_that_works() {
    let top = Cell::new("top")
        .wire(M3, 2.0, &[(0.0, 0.0), (50.0, 0.0)])
        .text((63, 0), "IN", (0.0, 0.0));
    let job = Job::new(&[&top], UNIFORM);
    let message = job.fail("");
    assert_mentions(&message, &["\"IN\" on 63/0 at (0.000, 0.000)"]);
    assert_eq!(
        job.extract(&message[message.find("--pin").unwrap()..])
            .terminals("name"),
        ["IN"]
    );
}

#[test]
fn any_text_becomes_a_distinct_legal_name() {
    let names = [
        "a[0]", "a\\[0\\]", "m[1][2]", "u/x.y", "u/x_y", "n$1", "p[-2]", "0", "00", "gnd", "GND",
        "Vdd", "VDD", "vdd_2", "a b", "a*", "*a", "a;b", "a\n.end", "a\r", "+", "$", "x=1", "(",
        "{a}", "'", "\"", "a//b", "--", "µ", "1e3", "time", "net1", "Vdd.1", "params:", "<b>&",
    ];
    let line = |top: Cell, (k, name): (usize, &&str)| {
        let (length, y) = (20.0 + 2.0 * k as f64, 10.0 * k as f64);
        top.line(
            M2,
            2.0,
            &[(0.0, y), (length, y)],
            [name, &format!("end{k}")],
        )
    };
    let job = Job::new(
        &[&names.iter().enumerate().fold(Cell::new("my cell;*"), line)],
        UNIFORM,
    );
    let extracted = job.extract("--freq 1MHz -o mesh.svg");
    let (given, legal) = (
        extracted.terminals("name"),
        extracted.terminals("spice_name"),
    );
    let in_deck = |name: &str| legal[given.iter().position(|&given| given == name).unwrap()];
    let ports: Vec<[&str; 2]> = names
        .iter()
        .enumerate()
        .map(|(k, name)| [in_deck(name), in_deck(&format!("end{k}"))])
        .collect();
    let z = impedance(&extracted.deck, &ports, 1e6);
    (0..names.len()).for_each(|k| assert_close(z[k][k].0, 0.03 * (10.0 + k as f64), 1e-4));
    assert_eq!(
        ["a[0]", "u/x_y", "p[-2]", "vdd_2"].map(in_deck),
        ["a[0]", "u/x_y", "p[-2]", "vdd_2"]
    );
    assert!(!extracted.messages.contains('\r') && !job.read("mesh.svg").contains("<b>"));
}

#[test]
fn words_that_ngspice_reserves_are_plain_pins() {
    for name in ["null", "temper", "a/Temper<1>"] {
        let extracted = Job::new(
            &[&Cell::new("temper").line(M1, 1.0, &[(0.0, 0.0), (100.0, 0.0)], [name, "z"])],
            UNIFORM,
        )
        .extract(RL);
        assert_close(
            extracted
                .between(extracted.terminals("spice_name")[0], "z")
                .0,
            8.0,
            1e-3,
        );
    }
}
