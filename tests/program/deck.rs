//! What the options of `rlck extract` make of the deck, and how the deck behaves in time.

use std::f64::consts::TAU;

use crate::bench::{measure, port_impedance, printed, simulate};
use crate::gds::{Cell, M1, M2, M3};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions, number};

/// Two wires side by side, from `clk[0]` to `B` and from `C` to `D`.
fn pair(length: f64) -> Job {
    let top = Cell::new("pair")
        .straight(M3, 4.0, 0.0, length, ["clk[0]", "B"])
        .straight(M3, 4.0, 8.0, length, ["C", "D"]);
    Job::new(&[&top], UNIFORM)
}

#[test]
fn an_inductive_wire_has_no_section_over_a_tenth_of_a_wavelength() {
    let top = Cell::new("top").straight(M3, 10.0, 0.0, 5000.0, ["A", "B"]);
    let job = Job::new(&[&top], UNIFORM);
    // At 20 GHz in oxide, λ/10 is 759 µm.
    let extracted = job.extract("--freq 20GHz");
    let resistors = extracted.values("R");
    assert_eq!(resistors.len(), 7);
    assert_eq!(extracted.count("inductors"), 7);
    assert_eq!(extracted.count("couplings"), 21);
    for &resistor in &resistors {
        assert_close(resistor, resistors[0], 1e-5);
    }

    let capacitors = extracted.values("C");
    let half_section = capacitors.iter().sum::<f64>() / 14.0;
    let halves = capacitors
        .iter()
        .filter(|&&capacitor| (capacitor / half_section - 1.0).abs() < 0.03);
    assert_eq!(halves.count(), 2, "the ends of a π ladder are halves");

    // The significant frequency of an edge is 0.35 over its rise time.
    assert_eq!(job.extract("--rise-time 17.5ps").deck, extracted.deck);
}

#[test]
fn a_resistive_wire_has_three_to_five_sections_and_its_elmore_delay() {
    let straight = vec![(0.0, 0.0), (900.0, 0.0)];
    let mut zigzag = Vec::new();
    for corner in 0..10 {
        let column = corner / 2;
        let row = (corner + 1) / 2 % 2;
        zigzag.push((f64::from(column) * 200.0, f64::from(row) * 200.0));
    }
    for (points, sections) in [(straight, 3), (zigzag, 5)] {
        let top = Cell::new("top").line(M1, 0.2, &points, ["A", "B"]);
        let job = Job::new(&[&top], UNIFORM);
        let rc = job.extract("--model rc");
        let rlc = job.extract("");
        assert_eq!(rc.count("resistors"), sections);
        assert_eq!(rlc.count("resistors"), sections);
        assert_eq!(rc.count("inductors"), 0);

        // At a low frequency, the phase lag of the far end is ω times its Elmore delay.
        let text = simulate(
            &rc.deck,
            str::to_lowercase,
            "v1 a 0 dc 0 ac 1",
            "ac lin 1 1e6 1e6\nprint v(b)",
        );
        let delay = -printed(&text)[0].im / TAU / 1e6;
        let elmore = 0.5 * rc.net("A", "resistance_ohm") * rc.net("A", "ground_capacitance_f");
        assert_close(delay, elmore, 0.005);
    }
}

#[test]
fn models_differ_only_in_their_kinds_of_element() {
    let job = pair(500.0);
    let rlc = job.extract("--model rlc --freq 1MHz");
    let rl = job.extract("--model rl --freq 1MHz");
    let rc = job.extract("--model rc --freq 1MHz");
    assert_eq!(rl.count("capacitors"), 0);
    assert_eq!(rc.count("inductors"), 0);
    assert_eq!(rc.count("couplings"), 0);
    assert_eq!(rlc.values("C"), rc.values("C"));
    assert!(rc.values("C").iter().all(|&farads| farads > 0.0));

    let inductance = rl.between("C", "D").inductance;
    assert_close(rlc.between("C", "D").inductance, inductance, 1e-3);
    assert_close(rl.first_path("inductance_h"), inductance, 1e-6);

    let maxwell = rc.capacitance(&["B", "C"]);
    assert_close(rc.net("C", "coupling_capacitance_f"), -maxwell[0][1], 1e-4);
    assert_close(
        rc.net("C", "ground_capacitance_f"),
        maxwell[1][1] + maxwell[0][1],
        1e-4,
    );
}

#[test]
fn nets_chooses_what_gets_inductance_or_what_is_extracted() {
    let job = pair(500.0);
    let all = job.extract("--freq 1MHz");
    let chosen = job.extract("--freq 1MHz --nets clk[?]");
    assert_eq!(chosen.count("inductors"), all.count("inductors") / 2);
    assert_eq!(chosen.values("C"), all.values("C"));
    assert_close(
        chosen.between("clk[0]", "B").inductance,
        all.between("clk[0]", "B").inductance,
        1e-3,
    );

    let alone = job.extract("--model rc --nets D");
    assert_eq!(alone.terminals("name"), ["C", "D"]);
    assert_close(
        alone.capacitance(&["C"])[0][0],
        all.capacitance(&["B", "C"])[1][1],
        1e-4,
    );

    assert_mentions(&job.fail("--nets data*"), &["\"data*\"", "B, C"]);
}

#[test]
fn the_substrate_can_be_a_pin() {
    let job = pair(100.0);
    let grounded = job.extract("");
    let new_pin = job.extract("--substrate-net sub");
    assert_mentions(&new_pin.deck, &[".subckt pair B C D clk[0] sub\n"]);
    let to_substrate = -new_pin.capacitance(&["B", "C", "sub"])[1][2];
    assert_close(
        to_substrate,
        grounded.net("C", "ground_capacitance_f"),
        1e-4,
    );

    let existing_pin = job.extract("--substrate-net D");
    assert_mentions(&existing_pin.deck, &[".subckt pair B C D clk[0]\n"]);
    assert!(
        existing_pin
            .elements("C")
            .iter()
            .all(|words| words[2] != "0")
    );
}

#[test]
fn floating_metal_has_an_operating_point_and_a_closed_ring_carries_current() {
    let wire = Cell::new("top")
        .straight(M3, 4.0, 0.0, 200.0, ["A", "B"])
        .square(M2, (50.0, 0.0), 3.0);
    let ring = [
        (0.0, 10.0),
        (200.0, 10.0),
        (200.0, 60.0),
        (0.0, 60.0),
        (0.0, 8.0),
    ];
    let wire_and_ring = wire.clone().wire(M3, 4.0, &ring);
    for model in ["rl", "rlc"] {
        let inductance = |top: &Cell| {
            let extracted = Job::new(&[top], UNIFORM).extract(&format!("--model {model}"));
            port_impedance(&extracted.deck, ["A", "B"], 5e9).inductance
        };
        let ratio = inductance(&wire_and_ring) / inductance(&wire);
        assert!((0.85..0.97).contains(&ratio), "{ratio}");
    }
}

#[test]
fn a_windowed_bus_settles_after_an_edge() {
    let mut bus = Cell::new("bus");
    for k in 0..16 {
        let y = 2.0 * f64::from(k);
        bus = bus.straight(M2, 1.0, y, 800.0, [&format!("N{k}"), &format!("F{k}")]);
    }
    let extracted = Job::new(&[&bus], UNIFORM).extract("--window 8um");

    // Wire 5 is driven, and the near ends of the others are grounded.
    let node_of = |pin: &str| {
        if pin.starts_with('N') && pin != "N5" {
            "0".into()
        } else {
            pin.to_lowercase()
        }
    };
    let circuit = "v1 in 0 pwl(0 0 20p 1)\nr1 in n5 20";
    let commands = "tran 1p 1.6n\n\
        meas tran found1 find v(f5) at=1.5n\n\
        meas tran found2 max v(f6)\n\
        meas tran found3 find v(f6) at=1.5n";
    let found = measure(&extracted.deck, node_of, circuit, commands);
    let [driven_end, victim_peak, victim_end] = found.try_into().unwrap();
    assert_close(driven_end, 1.0, 1e-3);
    assert!(victim_peak > 0.05, "{victim_peak}");
    assert!(victim_end.abs() < 1e-3, "{victim_end}");
}

#[test]
fn a_large_layout_gets_a_window_that_spares_its_coil() {
    // Two turns, 1.8 mm across, well to the left of the origin.
    let quadrants = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)];
    let mut corners = Vec::new();
    for (k, (x_sign, y_sign)) in (0..9).zip(quadrants.into_iter().cycle()) {
        let half_width = 900.0 - 6.0 * f64::from((k + 1) / 2);
        let half_height = 900.0 - 6.0 * f64::from(k / 2);
        corners.push((-3000.0 + x_sign * half_width, y_sign * half_height));
    }
    let coil = Cell::new("top").line(M3, 8.0, &corners, ["A", "B"]);
    let mut coil_and_bus = coil.clone();
    for k in 0..1100 {
        let y = 4.0 * f64::from(k);
        coil_and_bus =
            coil_and_bus.straight(M3, 2.0, y, 100.0, [&format!("N{k}"), &format!("F{k}")]);
    }

    let large = Job::new(&[&coil_and_bus], UNIFORM).extract(RL);
    let window = number(&large.report, "window_um");
    assert_mentions(&large.messages, &[&format!("window of {window} µm")]);

    let alone = Job::new(&[&coil], UNIFORM);
    assert_close(
        large.first_path("inductance_h"),
        alone.extract(RL).first_path("inductance_h"),
        0.002,
    );
    let too_narrow = alone.extract(&format!("{RL} --window 50um"));
    assert_mentions(&too_narrow.messages, &["no-return-in-window", "too low"]);
}

#[test]
fn the_output_is_the_same_at_any_thread_count_and_on_standard_output() {
    for layout in ["power_grid.gds", "round_spiral.gds", "plane_with_slot.gds"] {
        let job = Job::of_testdata(layout, UNIFORM);
        let one_thread = job.extract("--threads 1");
        let five_threads = job.extract("--threads 5");
        // The decks are too long for `assert_eq!` to print.
        assert!(one_thread.deck == five_threads.deck, "{layout}");
        assert!(one_thread.report == five_threads.report, "{layout}");
        assert_eq!(one_thread.report["format"], 1);

        let piped = job.run("extract", "--quiet");
        assert!(piped.stdout == one_thread.deck.as_bytes(), "{layout}");
        assert!(piped.stderr.is_empty());
    }
}
