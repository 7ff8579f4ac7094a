//! Decks with the devices of an LVS database that KLayout makes.

use std::process::Command;

use crate::bench::{measure, port_impedance};
use crate::gds::{Cell, Layer};
use crate::run::{
    IHP, Job, all_output, assert_close, assert_mentions, list, number, string, testdata,
};

// Layers of IHP SG13G2.
const ACTIVE: Layer = (1, 0);
const POLY: Layer = (5, 0);
const CONTACT: Layer = (6, 0);
const METAL: Layer = (8, 0);
const METAL_2: Layer = (10, 0);
const P_IMPLANT: Layer = (14, 0);
const N_WELL: Layer = (31, 0);
const POLY_RESISTOR: Layer = (128, 0);

const CONTACT_SIDE: f64 = 0.16;

/// A CMOS inverter with well taps, whose transistors each have two fingers.
fn inverter(gate_length: f64) -> Cell {
    let mut cell = Cell::new("inverter")
        .rectangle(ACTIVE, [0.0, 0.0, 3.0, 1.0])
        .rectangle(ACTIVE, [0.0, 3.0, 3.0, 5.0])
        .rectangle(ACTIVE, [0.0, -1.3, 3.0, -0.9])
        .rectangle(ACTIVE, [0.0, 5.9, 3.0, 6.3])
        .rectangle(N_WELL, [-0.5, 2.6, 3.5, 6.8])
        .rectangle(P_IMPLANT, [-0.2, 2.8, 3.2, 5.2])
        .rectangle(P_IMPLANT, [-0.2, -1.5, 3.2, -0.7])
        .rectangle(POLY, [0.9, -0.3, 0.9 + gate_length, 5.3])
        .rectangle(POLY, [2.1 - gate_length, -0.3, 2.1, 5.3])
        .rectangle(POLY, [0.0, 1.8, 2.1, 2.2])
        .rectangle(METAL, [-1.0, 1.8, 0.4, 2.2])
        .rectangle(METAL, [1.35, 0.2, 1.65, 4.8])
        .rectangle(METAL, [1.35, 1.8, 4.0, 2.2])
        .rectangle(METAL, [-1.0, -1.4, 4.0, -0.8])
        .rectangle(METAL, [-1.0, 5.8, 4.0, 6.4]);
    // The straps from the rails to the sources.
    for x in [0.4, 2.6] {
        cell = cell.wire(METAL, 0.3, &[(x, -1.0), (x, 0.8)]);
        cell = cell.wire(METAL, 0.3, &[(x, 3.2), (x, 6.0)]);
    }
    // The contacts of the sources and drains.
    for x in [0.4, 1.5, 2.6] {
        for y in [0.5, 3.5, 4.5] {
            cell = cell.square(CONTACT, (x, y), CONTACT_SIDE);
        }
    }
    // The contacts of the gate and the two taps.
    for centre in [(0.2, 2.0), (1.5, -1.1), (1.5, 6.1)] {
        cell = cell.square(CONTACT, centre, CONTACT_SIDE);
    }
    cell
}

/// Two inverters in a row, joined by a wire that is 200 µm long and 0.4 µm wide.
fn buffer(name: &str) -> Cell {
    Cell::new(name)
        .place("inverter", (0.0, 0.0))
        .place("inverter", (205.0, 0.0))
        .wire(METAL, 0.4, &[(4.0, 2.0), (204.0, 2.0)])
        .wire(METAL, 0.6, &[(4.0, -1.1), (204.0, -1.1)])
        .wire(METAL, 0.6, &[(4.0, 6.1), (204.0, 6.1)])
        .label(METAL, "in", (-1.0, 2.0))
        .label(METAL, "out", (209.0, 2.0))
        .label(METAL, "vss", (-1.0, -1.1))
        .label(METAL, "vdd", (-1.0, 6.1))
}

/// A job with the buffer as its layout, and the buffer's LVS database in `in.lvsdb`.
fn buffer_job() -> Job {
    let job = Job::new(&[&inverter(0.2), &buffer("buffer")], IHP);
    run_lvs(&job, &[]);
    job
}

/// Runs `testdata/lvs/cmos.lvs` in KLayout on a job's layout, and writes `in.lvsdb`.
fn run_lvs(job: &Job, more_arguments: &[&str]) {
    let mut klayout = Command::new("klayout");
    klayout.args(["-b", "-r"]).arg(testdata("lvs/cmos.lvs"));
    for (variable, path) in [
        ("input", job.path("in.gds")),
        ("output", job.path("in.lvsdb")),
        ("schematic", testdata("lvs/buffer.spice")),
    ] {
        klayout.args(["-rd", &format!("{variable}={}", path.display())]);
    }
    let output = klayout
        .args(more_arguments)
        .output()
        .expect("these tests need KLayout, which scripts/test installs");
    assert!(output.status.success(), "{output:?}");
}

/// The verdict of `compare_lvs.py` on a deck and `in.lvsdb`.
///
/// The script leaves the deck without its parasitics in `shorted.spice`.
fn compare_with_lvs(job: &Job, deck: &str) -> String {
    const SCRIPT: &str = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/scripts/reference/compare_lvs.py"
    );
    job.write("compared.spice", deck);
    let output = job.python(&[SCRIPT, "compared.spice", "in.lvsdb", "shorted.spice"]);
    all_output(&output).trim().into()
}

/// The delay of a rising edge through a deck of the buffer, whose output must reach the supply.
fn buffer_delay(deck: &str) -> f64 {
    let models = testdata("lvs/models.spice");
    let circuit = format!(
        ".include {}\n\
         v1 vdd 0 1.2\n\
         v2 in 0 pwl(0 0 50p 0 100p 1.2)\n\
         c1 out 0 5f",
        models.display()
    );
    let commands = "tran 0.5p 600p\n\
        meas tran found trig v(in) val=0.6 rise=1 targ v(out) val=0.6 rise=1\n\
        meas tran found2 find v(out) at=590p";
    let node_of = |pin: &str| if pin == "vss" { "0".into() } else { pin.into() };
    let [delay, settled] = measure(deck, node_of, &circuit, commands)
        .try_into()
        .unwrap();
    assert_close(settled, 1.2, 0.01);
    delay
}

#[test]
fn without_its_parasitics_the_deck_is_the_lvs_netlist() {
    let job = buffer_job();
    for (options, devices) in [
        ("", 8),
        ("--join-fingers", 4),
        ("--model rc --nets out", 8),
        ("--model rl --skin", 8),
        ("--model auto", 8),
    ] {
        let extracted = job.extract(&format!("--lvsdb in.lvsdb {options}"));
        assert_eq!(
            compare_with_lvs(&job, &extracted.deck),
            format!("{devices} devices combine to 4; LVS has 4: same"),
            "{options}"
        );
        assert_eq!(extracted.count("devices"), devices);
        assert!(!extracted.messages.contains("wiring-only"));
        assert!(!extracted.deck.contains("Rleak"));
    }

    let deck = job.extract("--lvsdb in.lvsdb --join-fingers").deck;
    assert_mentions(
        &deck,
        &[
            "sg13_lv_nmos w=2u l=0.2u ng=2 ",
            "sg13_lv_pmos w=4u l=0.2u ng=2 ",
        ],
    );

    // The comparison itself must notice a wrong deck.
    let wrong_width = deck.replacen("w=2u", "w=2.1u", 1);
    let wrong_area = deck.replacen(" as=", " as=1", 1);
    let swapped_supplies = deck
        .replace(" vdd", " %")
        .replace(" vss", " vdd")
        .replace(" %", " vss");
    for wrong in [wrong_width, wrong_area, swapped_supplies] {
        assert!(compare_with_lvs(&job, &wrong).ends_with("different"));
    }
}

#[test]
fn the_buffer_switches_and_its_wire_slows_it() {
    let job = buffer_job();
    let extracted = job.extract("--lvsdb in.lvsdb");
    compare_with_lvs(&job, &extracted.deck);
    let bare_deck = job.read("shorted.spice");
    let delay = buffer_delay(&extracted.deck);
    assert!(delay > 1.3 * buffer_delay(&bare_deck));

    // Nearly all of the added delay comes from the inner wire's capacitance, which one capacitor
    // can stand for.
    let wire = extracted
        .nets()
        .iter()
        .find(|net| list(net, "terminals").is_empty())
        .unwrap();
    let farads = number(wire, "ground_capacitance_f") + number(wire, "coupling_capacitance_f");
    let node_prefix = format!("{}.", string(wire, "spice_name"));
    let node = bare_deck
        .split_whitespace()
        .find(|word| word.starts_with(&node_prefix))
        .unwrap();
    let lumped_deck = bare_deck.replace(".ends", &format!("C1 {node} 0 {farads:e}\n.ends"));
    let lumped_delay = buffer_delay(&lumped_deck);
    assert!(
        (1.0..1.25).contains(&(delay / lumped_delay)),
        "{delay:e} and {lumped_delay:e}"
    );
}

#[test]
fn each_terminal_hangs_on_its_own_place() {
    let extracted = buffer_job().extract("--lvsdb in.lvsdb --model rc");
    let mut rail = String::new();
    for line in extracted.deck.lines() {
        if line.starts_with('R') && line.contains(" vss") {
            rail += &format!("{line}\n");
        }
    }
    let mut nmos_fingers = extracted.elements("X");
    nmos_fingers.retain(|words| words[5] == "sg13_lv_nmos");

    // The resistance from the vss pin to the source of an inverter's first finger.
    let ohms_to_source = |inverter: usize| {
        let finger = &nmos_fingers[2 * inverter];
        let source = if finger[1].starts_with("vss") {
            finger[1]
        } else {
            finger[3]
        };
        let deck = format!(".subckt rail vss {source}\n{rail}.ends\n");
        port_impedance(&deck, [source, "vss"], 1e3).resistance
    };
    let mut ohms = [0, 1].map(ohms_to_source);
    ohms.sort_by(f64::total_cmp);
    let [near, far] = ohms;
    // Both have one contact of 17 Ω. The far one has 205 µm more of the rail, which is 0.58 µm wide
    // after its bias.
    assert!((17.0..19.0).contains(&near), "{near}");
    assert_close(far - near, 0.11 * 205.0 / 0.58, 0.03);
}

#[test]
fn the_capacitance_that_a_model_holds_is_not_counted_again() {
    let job = buffer_job();
    let wiring = job.extract("");
    let with_devices = job.extract("--lvsdb in.lvsdb");
    assert_mentions(&wiring.messages, &["warning[wiring-only]", "--lvsdb"]);

    // The gates are 1.2 µm² on 0.4 µm of oxide. Each µm of their 12 µm of edges adds about one ε if
    // nothing is near.
    let left_out =
        wiring.net("in", "ground_capacitance_f") - with_devices.net("in", "ground_capacitance_f");
    let permittivity = 8.854e-18 * 4.0;
    let fringe = (left_out / permittivity - 1.2 / 0.4) / 12.0;
    assert!((0.4..1.1).contains(&fringe), "{fringe}");
    assert_close(
        with_devices.net("in", "coupling_capacitance_f"),
        wiring.net("in", "coupling_capacitance_f"),
        0.02,
    );
}

#[test]
fn the_database_of_another_layout_is_refused() {
    let job = buffer_job();
    let database = job.read("in.lvsdb");
    let with_old_database = |cells: &[&Cell]| {
        let other = Job::new(cells, IHP);
        other.write("old.lvsdb", &database);
        other
    };

    let moved =
        Cell::new("buffer")
            .place("whole", (0.0, 20.0))
            .straight(METAL, 1.0, -9.0, 9.0, ["a", "b"]);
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
        let message = with_old_database(cells).fail("--lvsdb old.lvsdb");
        assert_mentions(&message, &["old.lvsdb", cause, "run LVS on"]);
    }

    let longer_gates = with_old_database(&[&inverter(0.3), &buffer("buffer")]);
    assert_mentions(
        &longer_gates.extract("--lvsdb old.lvsdb").messages,
        &["gate-not-in-lvsdb", "8 gate(s)"],
    );

    job.write("cut.lvsdb", &database[..2000]);
    assert_mentions(&job.fail("--lvsdb cut.lvsdb"), &["cut.lvsdb", "line "]);
    assert_mentions(
        &job.fail("--lvsdb in.lvsdb --capacitance field"),
        &["--lvsdb", "gates"],
    );
}

#[test]
fn passives_are_neither_counted_twice_nor_combined_in_silence() {
    // Two poly resistors in series from `in` to `out`, and a plate capacitor from `out` to `top`.
    let mut cell = Cell::new("buffer");
    for x in [0.0, 100.0] {
        cell = cell
            .rectangle(POLY, [x - 1.0, -0.5, x + 11.0, 0.5])
            .rectangle(POLY_RESISTOR, [x, -0.5, x + 10.0, 0.5])
            .square(CONTACT, (x - 0.5, 0.0), CONTACT_SIDE)
            .square(CONTACT, (x + 10.5, 0.0), CONTACT_SIDE);
    }
    cell = cell
        .wire(METAL, 0.5, &[(10.0, 0.0), (100.0, 0.0)])
        .wire(METAL, 0.5, &[(-9.0, 0.0), (0.0, 0.0)])
        .wire(METAL, 0.5, &[(110.0, 0.0), (130.0, 0.0)])
        .square(METAL, (150.0, 0.0), 50.0)
        .square(METAL_2, (150.0, 0.0), 50.0)
        .label(METAL, "in", (-9.0, 0.0))
        .label(METAL, "out", (120.0, 0.0))
        .label(METAL_2, "top", (150.0, 0.0));
    let job = Job::new(&[&cell], IHP);
    run_lvs(&job, &["-rd", "any=1"]);

    let extracted = job.extract("--lvsdb in.lvsdb --model rc");
    let wiring = job.extract("--model rc");
    assert_eq!(
        extracted.warning_codes(),
        ["device-extracted", "parts-in-series", "device-call-guessed"]
    );
    assert_eq!(extracted.count("devices"), 1);
    assert_eq!(extracted.elements("RD")[0][3], "140");
    assert_close(
        extracted.capacitance(&["top", "out"])[0][0],
        wiring.total_capacitance("top"),
        0.01,
    );
}
