//! What the options make of the deck, and how it behaves in time.

use crate::bench::{impedance, printed, simulate};
use crate::gds::{Cell, M1, M2, M3};
use crate::run::{Extracted, Job, RL, UNIFORM, assert_close, assert_mentions};

fn pair(length: f64) -> Job {
    let wire = |top: Cell, y: f64, names| top.line(M3, 4.0, &[(0.0, y), (length, y)], names);
    Job::new(
        &[&wire(
            wire(Cell::new("pair"), 0.0, ["clk[0]", "B"]),
            8.0,
            ["C", "D"],
        )],
        UNIFORM,
    )
}

fn values(extracted: &Extracted, start: &str) -> Vec<f64> {
    extracted
        .elements(start)
        .iter()
        .map(|words| words[3].parse().unwrap())
        .collect()
}

#[test]
fn an_inductive_wire_has_no_section_over_a_tenth_of_a_wavelength() {
    let top = Cell::new("top").line(M3, 10.0, &[(0.0, 0.0), (5000.0, 0.0)], ["A", "B"]);
    // At 20 GHz in oxide, λ/10 is 759 µm.
    let extracted = Job::new(&[&top], UNIFORM).extract("--freq 20GHz");
    let (resistors, capacitors) = (values(&extracted, "R"), values(&extracted, "C"));
    assert_eq!(
        (
            resistors.len(),
            extracted.count("inductors"),
            extracted.count("couplings")
        ),
        (7, 7, 21)
    );
    resistors
        .iter()
        .for_each(|&r| assert_close(r, resistors[0], 1e-5));
    let total: f64 = capacitors.iter().sum();
    assert_eq!(
        capacitors
            .iter()
            .filter(|&&c| (c / total * 14.0 - 1.0).abs() < 0.03)
            .count(),
        2,
        "the ends of a π ladder are halves"
    );
    assert_eq!(
        Job::new(&[&top], UNIFORM)
            .extract("--rise-time 17.5ps")
            .deck,
        extracted.deck
    );
}

#[test]
fn a_resistive_wire_has_three_to_five_sections_and_its_elmore_delay() {
    let zigzag: Vec<_> = (0..10)
        .map(|k| (f64::from(k / 2) * 200.0, f64::from((k + 1) / 2 % 2) * 200.0))
        .collect();
    for (points, sections) in [(&[(0.0, 0.0), (900.0, 0.0)][..], 3), (&zigzag, 5)] {
        let job = Job::new(
            &[&Cell::new("top").line(M1, 0.2, points, ["A", "B"])],
            UNIFORM,
        );
        let (rc, rlc) = (job.extract("--model rc"), job.extract(""));
        assert_eq!(
            (
                rc.count("resistors"),
                rlc.count("resistors"),
                rc.count("inductors")
            ),
            (sections, sections, 0)
        );
        let text = simulate(
            &rc.deck,
            str::to_lowercase,
            "v1 a 0 dc 0 ac 1",
            "ac lin 1 1e6 1e6\nprint v(b)",
        );
        let delay = -printed(&text)[0].1 / std::f64::consts::TAU / 1e6;
        assert_close(
            delay,
            0.5 * rc.net("A", "resistance_ohm") * rc.net("A", "ground_capacitance_f"),
            0.005,
        );
    }
}

#[test]
fn models_differ_only_in_their_kinds_of_element() {
    let job = pair(500.0);
    let [rlc, rl, rc] =
        ["rlc", "rl", "rc"].map(|model| job.extract(&format!("--model {model} --freq 1MHz")));
    assert_eq!(
        (
            rl.count("capacitors"),
            rc.count("inductors"),
            rc.count("couplings")
        ),
        (0, 0, 0)
    );
    assert_eq!(values(&rlc, "C"), values(&rc, "C"));
    assert!(values(&rc, "C").iter().all(|&c| c > 0.0));
    assert_close(rlc.between("C", "D").1, rl.between("C", "D").1, 1e-3);
    assert_close(
        rl.report["paths"][0]["inductance_h"].as_f64().unwrap(),
        rl.between("C", "D").1,
        1e-6,
    );
    let c = rc.capacitance(&["B", "C"]);
    assert_close(rc.net("C", "coupling_capacitance_f"), -c[0][1], 1e-4);
    assert_close(rc.net("C", "ground_capacitance_f"), c[1][1] + c[0][1], 1e-4);
}

#[test]
fn nets_chooses_what_gets_inductance_or_what_is_extracted() {
    let job = pair(500.0);
    let (all, chosen) = (
        job.extract("--freq 1MHz"),
        job.extract("--freq 1MHz --nets clk[?]"),
    );
    assert_eq!(
        (chosen.count("inductors"), values(&chosen, "C")),
        (all.count("inductors") / 2, values(&all, "C"))
    );
    assert_close(
        chosen.between("clk[0]", "B").1,
        all.between("clk[0]", "B").1,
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
    let (grounded, extra) = (job.extract(""), job.extract("--substrate-net sub"));
    assert_mentions(&extra.deck, &[".subckt pair B C D clk[0] sub\n"]);
    assert_close(
        -extra.capacitance(&["B", "C", "sub"])[1][2],
        grounded.net("C", "ground_capacitance_f"),
        1e-4,
    );
    let shared = job.extract("--substrate-net D");
    assert!(
        shared.deck.contains(".subckt pair B C D clk[0]\n")
            && shared.elements("C").iter().all(|words| words[2] != "0")
    );
}

#[test]
fn floating_metal_has_an_operating_point_and_a_closed_ring_carries_current() {
    let ring = [
        (0.0, 10.0),
        (200.0, 10.0),
        (200.0, 60.0),
        (0.0, 60.0),
        (0.0, 8.0),
    ];
    let wire = Cell::new("top")
        .line(M3, 4.0, &[(0.0, 0.0), (200.0, 0.0)], ["A", "B"])
        .square(M2, (50.0, 0.0), 3.0);
    for model in ["rl", "rlc"] {
        let at_5_ghz = |top: &Cell| {
            impedance(
                &Job::new(&[top], UNIFORM)
                    .extract(&format!("--model {model}"))
                    .deck,
                &[["A", "B"]],
                5e9,
            )[0][0]
                .1
        };
        let ratio = at_5_ghz(&wire.clone().wire(M3, 4.0, &ring)) / at_5_ghz(&wire);
        assert!((0.85..0.97).contains(&ratio), "{ratio}");
    }
}

#[test]
fn a_windowed_bus_settles_after_an_edge() {
    let wire = |top: Cell, k: u8| {
        top.line(
            M2,
            1.0,
            &[(0.0, 2.0 * f64::from(k)), (800.0, 2.0 * f64::from(k))],
            [&format!("N{k}"), &format!("F{k}")],
        )
    };
    let extracted =
        Job::new(&[&(0..16).fold(Cell::new("bus"), wire)], UNIFORM).extract("--window 8um");
    let node = |pin: &str| {
        if pin.starts_with('N') && pin != "N5" {
            "0".into()
        } else {
            pin.to_lowercase()
        }
    };
    let commands = "tran 1p 1.6n\nmeas tran found1 find v(f5) at=1.5n\nmeas tran found2 max v(f6)\nmeas tran found3 find v(f6) at=1.5n";
    let found = printed(
        &simulate(
            &extracted.deck,
            node,
            "v1 in 0 pwl(0 0 20p 1)\nr1 in n5 20",
            commands,
        )
        .replace("=  ", "= "),
    );
    assert_close(found[0].0, 1.0, 1e-3);
    assert!(found[1].0 > 0.05 && found[2].0.abs() < 1e-3, "{found:?}");
}

#[test]
fn a_large_layout_gets_a_window_that_spares_its_coil() {
    let corner = |k: i32| {
        let (x, y) = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)][k as usize % 4];
        (
            -3000.0 + x * (900.0 - 6.0 * f64::from((k + 1) / 2)),
            y * (900.0 - 6.0 * f64::from(k / 2)),
        )
    };
    let coil = Cell::new("top").line(M3, 8.0, &(0..9).map(corner).collect::<Vec<_>>(), ["A", "B"]);
    let wire = |top: Cell, k: u16| {
        top.line(
            M3,
            2.0,
            &[(0.0, 4.0 * f64::from(k)), (100.0, 4.0 * f64::from(k))],
            [&format!("N{k}"), &format!("F{k}")],
        )
    };
    let (alone, among) = (
        Job::new(&[&coil], UNIFORM),
        Job::new(&[&(0..1100).fold(coil.clone(), wire)], UNIFORM).extract(RL),
    );
    let inductance = |extracted: &Extracted| {
        extracted.report["paths"][0]["inductance_h"]
            .as_f64()
            .unwrap()
    };
    assert_mentions(
        &among.messages,
        &[&format!(
            "window of {} µm",
            among.report["window_um"].as_f64().unwrap()
        )],
    );
    assert_close(inductance(&among), inductance(&alone.extract(RL)), 0.002);
    assert_mentions(
        &alone.extract(&format!("{RL} --window 50um")).messages,
        &["no-return-in-window", "too low"],
    );
}

#[test]
fn the_output_is_the_same_at_any_thread_count_and_on_standard_output() {
    for layout in ["power_grid.gds", "round_spiral.gds", "plane_with_slot.gds"] {
        let job = Job::of_testdata(layout, UNIFORM);
        let (one, many) = (job.extract("--threads 1"), job.extract("--threads 5"));
        assert!(one.deck == many.deck && one.report == many.report && one.report["format"] == 1);
        let piped = job.run("extract", "--quiet");
        assert!(piped.stdout == one.deck.as_bytes() && piped.stderr.is_empty());
    }
}
