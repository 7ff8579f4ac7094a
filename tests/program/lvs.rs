//! Decks with the devices of an LVS database that KLayout makes.

use std::process::Command;

use crate::bench::{printed, simulate};
use crate::gds::{Cell, Layer};
use crate::run::{Job, assert_close, assert_mentions, python, testdata};

const ACTIVE: Layer = (1, 0);
const POLY: Layer = (5, 0);
const CONTACT: Layer = (6, 0);
const METAL: Layer = (8, 0);
const P_IMPLANT: Layer = (14, 0);
const N_WELL: Layer = (31, 0);

/// Each transistor has two fingers of this length.
fn inverter(length: f64) -> Cell {
    let boxes = [
        (ACTIVE, [0.0, 0.0, 3.0, 1.0]),
        (ACTIVE, [0.0, 3.0, 3.0, 5.0]),
        (ACTIVE, [0.0, -1.3, 3.0, -0.9]),
        (ACTIVE, [0.0, 5.9, 3.0, 6.3]),
        (N_WELL, [-0.5, 2.6, 3.5, 6.8]),
        (P_IMPLANT, [-0.2, 2.8, 3.2, 5.2]),
        (P_IMPLANT, [-0.2, -1.5, 3.2, -0.7]),
        (POLY, [0.9, -0.3, 0.9 + length, 5.3]),
        (POLY, [2.1 - length, -0.3, 2.1, 5.3]),
        (POLY, [0.0, 1.8, 2.1, 2.2]),
        (METAL, [-1.0, 1.8, 0.4, 2.2]),
        (METAL, [1.35, 0.2, 1.65, 4.8]),
        (METAL, [1.35, 1.8, 4.0, 2.2]),
        (METAL, [-1.0, -1.4, 4.0, -0.8]),
        (METAL, [-1.0, 5.8, 4.0, 6.4]),
    ];
    let mut cell = boxes
        .into_iter()
        .fold(Cell::new("inverter"), |cell, (layer, corners)| {
            cell.rectangle(layer, corners)
        });
    for x in [0.4, 2.6] {
        cell =
            cell.wire(METAL, 0.3, &[(x, -1.0), (x, 0.8)])
                .wire(METAL, 0.3, &[(x, 3.2), (x, 6.0)]);
    }
    let diffusions = [0.4, 1.5, 2.6]
        .into_iter()
        .flat_map(|x| [0.5, 3.5, 4.5].map(|y| (x, y)));
    diffusions
        .chain([(0.2, 2.0), (1.5, -1.1), (1.5, 6.1)])
        .fold(cell, |cell, at| cell.square(CONTACT, at, 0.16))
}

/// Two inverters with 200 µm of wire between them, whose width is 0.4 µm.
fn buffer(name: &str) -> Cell {
    Cell::new(name)
        .place("inverter", (0.0, 0.0), 0.0, false)
        .place("inverter", (205.0, 0.0), 0.0, false)
        .wire(METAL, 0.4, &[(4.0, 2.0), (204.0, 2.0)])
        .wire(METAL, 0.6, &[(4.0, -1.1), (204.0, -1.1)])
        .wire(METAL, 0.6, &[(4.0, 6.1), (204.0, 6.1)])
        .label(METAL, "in", (-1.0, 2.0))
        .label(METAL, "out", (209.0, 2.0))
        .label(METAL, "vss", (-1.0, -1.1))
        .label(METAL, "vdd", (-1.0, 6.1))
}

/// The buffer, with its database as `in.lvsdb`.
fn checked() -> Job {
    with_database(
        Job::new(&[&inverter(0.2), &buffer("buffer")], "ihp-sg13g2"),
        &[],
    )
}

fn with_database(job: Job, more: &[&str]) -> Job {
    let [deck, schematic] =
        ["cmos.lvs", "buffer.spice"].map(|name| testdata("lvs").join(name).display().to_string());
    let folder = job.folder.path().display();
    let variables = [
        format!("input={folder}/in.gds"),
        format!("output={folder}/in.lvsdb"),
        format!("schematic={schematic}"),
    ];
    let arguments = variables.iter().flat_map(|variable| ["-rd", variable]);
    let output = Command::new("klayout")
        .args(["-b", "-r", &deck])
        .args(arguments)
        .args(more)
        .output();
    let output = output.expect("these tests need KLayout, which scripts/test installs");
    assert!(output.status.success(), "{output:?}");
    job
}

/// What `compare_lvs.py` says of a deck. It leaves the deck without parasitics as `shorted.spice`.
fn compared(job: &Job, deck: &str) -> String {
    job.write("compared.spice", deck);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/compare_lvs.py");
    let output = python()
        .current_dir(job.folder.path())
        .args([script, "compared.spice", "in.lvsdb", "shorted.spice"])
        .output()
        .unwrap();
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
        .trim()
        .into()
}

#[test]
fn without_its_parasitics_the_deck_is_the_lvs_netlist() {
    let job = checked();
    for (options, lines) in [
        ("", 8),
        ("--join-fingers", 4),
        ("--model rc --nets out", 8),
        ("--model rl --skin", 8),
        ("--model auto", 8),
    ] {
        let extracted = job.extract(&format!("--lvsdb in.lvsdb {options}"));
        assert_eq!(
            compared(&job, &extracted.deck),
            format!("{lines} devices combine to 4; LVS has 4: same"),
            "{options}"
        );
        assert_eq!(extracted.count("devices"), lines);
        assert!(!extracted.messages.contains("wiring-only") && !extracted.deck.contains("Rleak"));
    }
    let deck = job.extract("--lvsdb in.lvsdb --join-fingers").deck;
    assert_mentions(
        &deck,
        &[
            "sg13_lv_nmos w=2u l=0.2u ng=2 ",
            "sg13_lv_pmos w=4u l=0.2u ng=2 ",
        ],
    );
    let swapped = deck
        .replace(" vdd", " %")
        .replace(" vss", " vdd")
        .replace(" %", " vss");
    for wrong in [
        deck.replacen("w=2u", "w=2.1u", 1),
        deck.replacen(" as=", " as=1", 1),
        swapped,
    ] {
        assert!(compared(&job, &wrong).ends_with("different"));
    }
}

#[test]
fn the_buffer_switches_and_its_wire_slows_it() {
    let job = checked();
    let extracted = job.extract("--lvsdb in.lvsdb");
    compared(&job, &extracted.deck);
    let delay = |deck: &str| {
        let models = testdata("lvs/models.spice");
        let circuit = format!(
            ".include {}\nv1 vdd 0 1.2\nv2 in 0 pwl(0 0 50p 0 100p 1.2)\nc1 out 0 5f",
            models.display()
        );
        let commands = "tran 0.5p 600p\nmeas tran found trig v(in) val=0.6 rise=1 targ v(out) val=0.6 rise=1\nmeas tran found2 find v(out) at=590p";
        let values = printed(
            &simulate(
                deck,
                |pin| if pin == "vss" { "0".into() } else { pin.into() },
                &circuit,
                commands,
            )
            .replace("=  ", "= "),
        );
        assert_close(values[1].0, 1.2, 0.01);
        values[0].0
    };
    let (bare, whole) = (job.read("shorted.spice"), delay(&extracted.deck));
    assert!(whole > 1.3 * delay(&bare));
    // Nearly all of that is the wire's capacitance, which one capacitor can stand for.
    let wire = extracted
        .nets()
        .iter()
        .find(|net| net["terminals"].as_array().unwrap().is_empty())
        .unwrap();
    let farad = ["ground_capacitance_f", "coupling_capacitance_f"]
        .map(|field| wire[field].as_f64().unwrap());
    let node = bare
        .split_whitespace()
        .find(|word| word.starts_with(&format!("{}.", wire["spice_name"].as_str().unwrap())))
        .unwrap();
    let lumped = delay(&bare.replace(
        ".ends",
        &format!("C1 {node} 0 {:e}\n.ends", farad[0] + farad[1]),
    ));
    assert!(
        (1.0..1.25).contains(&(whole / lumped)),
        "{whole:e} and {lumped:e}"
    );
}

#[test]
fn each_terminal_hangs_on_its_own_place() {
    let extracted = checked().extract("--lvsdb in.lvsdb --model rc");
    let fingers = extracted.elements("X");
    let of = |cell: usize| {
        fingers
            .iter()
            .filter(|words| words[5] == "sg13_lv_nmos")
            .nth(2 * cell)
            .unwrap()
    };
    let source = |cell: usize| {
        if of(cell)[1].starts_with("vss") {
            of(cell)[1]
        } else {
            of(cell)[3]
        }
    };
    let ohms = [0, 1].map(|cell| {
        let wiring: String = extracted
            .deck
            .lines()
            .filter(|line| line.starts_with('R') && line.contains(" vss"))
            .map(|line| format!("{line}\n"))
            .collect();
        let deck = format!(".subckt rail vss {}\n{wiring}.ends\n", source(cell));
        crate::bench::impedance(&deck, &[[source(cell), "vss"]], 1e3)[0][0].0
    });
    // One contact of 17 Ω, and for the far inverter 205 µm more of a rail that is 0.6 µm wide, less its bias.
    let (near, far) = (ohms[0].min(ohms[1]), ohms[0].max(ohms[1]));
    assert!((17.0..19.0).contains(&near), "{near}");
    assert_close(far - near, 0.11 * 205.0 / 0.58, 0.03);
}

#[test]
fn the_capacitance_that_a_model_holds_is_not_counted_again() {
    let job = checked();
    let [wiring, with_devices] = ["", "--lvsdb in.lvsdb"].map(|options| job.extract(options));
    assert_mentions(&wiring.messages, &["warning[wiring-only]", "--lvsdb"]);
    let lost =
        wiring.net("in", "ground_capacitance_f") - with_devices.net("in", "ground_capacitance_f");
    // 1.2 µm² of gates on 0.4 µm of oxide, and their 12 µm of edges, which have about one ε each if nothing is near.
    let fringe = (lost / (8.854e-18 * 4.0) - 1.2 / 0.4) / 12.0;
    assert!((0.4..1.1).contains(&fringe), "{fringe}");
    assert_close(
        with_devices.net("in", "coupling_capacitance_f"),
        wiring.net("in", "coupling_capacitance_f"),
        0.02,
    );
}

#[test]
fn the_database_of_another_layout_is_refused() {
    let job = checked();
    let moved = Cell::new("buffer")
        .place("whole", (0.0, 20.0), 0.0, false)
        .line(METAL, 1.0, &[(0.0, -9.0), (9.0, -9.0)], ["a", "b"]);
    let shorted = buffer("buffer").wire(METAL, 0.4, &[(100.0, 2.0), (100.0, 6.0)]);
    let others: [(&[&Cell], &str); 4] = [
        (
            &[&inverter(0.2), &buffer("driver")],
            "is of cell \"buffer\"",
        ),
        (
            &[&inverter(0.2), &buffer("whole"), &moved],
            "does not match",
        ),
        (
            &[&inverter(0.2), &shorted],
            "the layout's metal joins its nets",
        ),
        (
            &[&inverter(0.15), &buffer("buffer")],
            "the layout has no gate like",
        ),
    ];
    for (cells, cause) in others {
        let other = Job::new(cells, "ihp-sg13g2");
        other.write("old.lvsdb", &job.read("in.lvsdb"));
        assert_mentions(
            &other.fail("--lvsdb old.lvsdb"),
            &["old.lvsdb", cause, "run LVS on"],
        );
    }
    let longer = Job::new(&[&inverter(0.3), &buffer("buffer")], "ihp-sg13g2");
    longer.write("old.lvsdb", &job.read("in.lvsdb"));
    assert_mentions(
        &longer.extract("--lvsdb old.lvsdb").messages,
        &["gate-not-in-lvsdb", "8 gate(s)"],
    );
    job.write("cut.lvsdb", &job.read("in.lvsdb")[..2000]);
    assert_mentions(&job.fail("--lvsdb cut.lvsdb"), &["cut.lvsdb", "line "]);
    assert_mentions(
        &job.fail("--lvsdb in.lvsdb --capacitance field"),
        &["--lvsdb", "gates"],
    );
}

#[test]
fn passives_are_neither_counted_twice_nor_combined_in_silence() {
    let resistor = |cell: Cell, x: f64| {
        let body = cell
            .rectangle(POLY, [x - 1.0, -0.5, x + 11.0, 0.5])
            .rectangle((128, 0), [x, -0.5, x + 10.0, 0.5]);
        body.square(CONTACT, (x - 0.5, 0.0), 0.16)
            .square(CONTACT, (x + 10.5, 0.0), 0.16)
    };
    let cell = [0.0, 100.0]
        .into_iter()
        .fold(Cell::new("buffer"), resistor)
        .wire(METAL, 0.5, &[(10.0, 0.0), (100.0, 0.0)]);
    let cell = cell.wire(METAL, 0.5, &[(-9.0, 0.0), (0.0, 0.0)]).wire(
        METAL,
        0.5,
        &[(110.0, 0.0), (130.0, 0.0)],
    );
    let cell = cell
        .square(METAL, (150.0, 0.0), 50.0)
        .square((10, 0), (150.0, 0.0), 50.0);
    let cell = cell
        .label(METAL, "in", (-9.0, 0.0))
        .label(METAL, "out", (120.0, 0.0))
        .label((10, 0), "top", (150.0, 0.0));
    let job = with_database(Job::new(&[&cell], "ihp-sg13g2"), &["-rd", "any=1"]);
    let (extracted, wiring) = (
        job.extract("--lvsdb in.lvsdb --model rc"),
        job.extract("--model rc"),
    );
    assert_eq!(
        extracted.warning_codes(),
        ["device-extracted", "parts-in-series", "device-call-guessed"]
    );
    assert_eq!(
        (extracted.count("devices"), extracted.elements("RD")[0][3]),
        (1, "140")
    );
    assert_close(
        extracted.capacitance(&["top", "out"])[0][0],
        wiring.total_capacitance("top"),
        0.01,
    );
}
