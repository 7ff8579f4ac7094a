//! Texts, pin shapes and `--pin`, and the names that they get in the deck.

use crate::bench::impedance;
use crate::gds::{Cell, M1, M2, M2_PIN, M3, V1};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions};

/// A net along the x axis from the label A: 50 squares of m1, a via of 1 Ω at x = 100, and 50
/// squares of m2.
fn two_layers() -> Cell {
    Cell::new("top")
        .wire(M1, 2.0, &[(0.0, 0.0), (101.0, 0.0)])
        .wire(M2, 2.0, &[(99.0, 0.0), (200.0, 0.0)])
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
        let top = two_layers().label(layer, "B", (x, y));
        let extracted = Job::new(&[&top], UNIFORM).extract(RL);
        // The wire has 0.04 Ω/µm on m1 and 0.015 Ω/µm on m2.
        let want = if layer == M1 {
            0.04 * x
        } else {
            5.0 + 0.015 * (x - 100.0)
        };
        assert_close(extracted.between("A", "B").resistance, want, 0.003);
    }
}

#[test]
fn a_label_that_makes_no_terminal_is_named_in_a_warning() {
    let inner = Cell::new("inner").label(M2, "deep", (150.0, 0.0));
    let top = two_layers()
        .label(M2, "B", (200.0, 0.0))
        .label(M2, "aside", (150.0, 1.1))
        .label(M2, "under", (50.0, 0.0))
        .place("inner", (0.0, 0.0));
    let extracted = Job::new(&[&inner, &top], UNIFORM).extract("--quiet");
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
    let wire = Cell::new("top").straight(M2, 2.0, 0.0, 100.0, ["A", "B"]);
    let with_pins = wire
        .clone()
        .label(M2, "inner", (50.0, 0.0))
        .rectangle(M2_PIN, [-1.0, -2.0, 10.0, 2.0])
        .rectangle(M2_PIN, [80.0, -1.0, 100.0, 1.0]);
    let extracted = Job::new(&[&with_pins], UNIFORM).extract("--freq 1MHz");
    assert_close(extracted.between("A", "B").resistance, 0.03 * 35.0, 1e-5);
    assert_eq!(extracted.terminals("name"), ["A", "B"]);
    assert_eq!(extracted.terminals("net"), ["inner"; 2]);

    // The metal under a pin shape keeps its capacitance.
    let bare = Job::new(&[&wire], UNIFORM).extract("");
    assert_close(
        extracted.net("inner", "ground_capacitance_f"),
        bare.net("A", "ground_capacitance_f"),
        0.02,
    );
}

#[test]
fn one_text_twice_is_one_terminal() {
    let top = Cell::new("top")
        .straight(M2, 2.0, 0.0, 100.0, ["A", "B"])
        .straight(M2, 2.0, 30.0, 100.0, ["A", "B"]);
    let extracted = Job::new(&[&top], UNIFORM).extract(RL);
    assert_close(extracted.between("A", "B").resistance, 0.75, 1e-5);
    assert_mentions(
        &extracted.messages,
        &["joined ideally outside the layout: A B"],
    );
}

#[test]
fn two_texts_on_one_spot_are_two_pins() {
    let top = two_layers()
        .label(M1, "C", (0.0, 0.0))
        .label(M2, "B", (200.0, 0.0));
    let extracted = Job::new(&[&top], UNIFORM).extract(RL);
    assert_close(
        extracted.between("C", "B").resistance,
        extracted.between("A", "B").resistance,
        1e-5,
    );
    assert_mentions(&extracted.messages, &["terminals-coincide"]);
}

#[test]
fn a_pin_by_hand_adds_a_terminal_or_moves_a_label() {
    let options = format!("{RL} --pin B=3/0@200,0 --pin A=M2@150,-0.5");
    let extracted = Job::new(&[&two_layers()], UNIFORM).extract(&options);
    assert_close(extracted.between("A", "B").resistance, 0.75, 1e-5);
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

    let ends = [(0.0, 0.0), (50.0, 0.0)];
    let unjoined = Cell::new("top").wire(M3, 2.0, &ends).wire(M1, 2.0, &ends);
    let message = Job::new(&[&unjoined], UNIFORM).fail("--model rl --pin A=m3@0,0 --pin B=m1@50,0");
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
    let suggestion = &message[message.find("--pin").unwrap()..];
    assert_eq!(job.extract(suggestion).terminals("name"), ["IN"]);
}

#[test]
fn any_text_becomes_a_distinct_legal_name() {
    let names = [
        "a[0]", "a\\[0\\]", "m[1][2]", "u/x.y", "u/x_y", "n$1", "p[-2]", "0", "00", "gnd", "GND",
        "Vdd", "VDD", "vdd_2", "a b", "a*", "*a", "a;b", "a\n.end", "a\r", "+", "$", "x=1", "(",
        "{a}", "'", "\"", "a//b", "--", "µ", "1e3", "time", "net1", "Vdd.1", "params:", "<b>&",
    ];
    // Wire k is 10 + k squares long, so its resistance shows that the right pin was found.
    let mut top = Cell::new("my cell;*");
    for (k, name) in names.into_iter().enumerate() {
        let y = 10.0 * k as f64;
        let length = 20.0 + 2.0 * k as f64;
        top = top.straight(M2, 2.0, y, length, [name, &format!("end{k}")]);
    }
    let job = Job::new(&[&top], UNIFORM);
    let extracted = job.extract("--freq 1MHz -o mesh.svg");

    let layout_names = extracted.terminals("name");
    let spice_names = extracted.terminals("spice_name");
    let in_deck = |name: &str| {
        let index = layout_names.iter().position(|&other| other == name);
        spice_names[index.unwrap()]
    };
    let mut ports = Vec::new();
    for (k, name) in names.into_iter().enumerate() {
        ports.push([in_deck(name), in_deck(&format!("end{k}"))]);
    }
    for (k, row) in impedance(&extracted.deck, &ports, 1e6).iter().enumerate() {
        assert_close(row[k].resistance, 0.03 * (10.0 + k as f64), 1e-4);
    }
    for already_legal in ["a[0]", "u/x_y", "p[-2]", "vdd_2"] {
        assert_eq!(in_deck(already_legal), already_legal);
    }
    assert!(!extracted.messages.contains('\r'));
    assert!(!job.read("mesh.svg").contains("<b>"));
}

#[test]
fn words_that_ngspice_reserves_are_plain_pins() {
    for name in ["null", "temper", "a/Temper<1>"] {
        let top = Cell::new("temper").straight(M1, 1.0, 0.0, 100.0, [name, "z"]);
        let extracted = Job::new(&[&top], UNIFORM).extract(RL);
        let pin = extracted.terminals("spice_name")[0];
        assert_close(extracted.between(pin, "z").resistance, 8.0, 1e-3);
    }
}
