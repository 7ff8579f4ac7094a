//! Black boxes: their pins, names, shielding, supplies and lines in the deck.

use crate::bench::{impedance, printed, simulate};
use crate::block::{self, DEF, GDS};
use crate::gds::{Cell, M1, M2, M3, V1};
use crate::run::{Extracted, Job, UNIFORM, assert_close, assert_mentions};

fn rc(job: &Job, options: &str) -> Extracted {
    job.extract(&format!("--model rc {GDS} {options}"))
}

#[test]
fn pins_are_terminals_and_via_cells_are_routing() {
    let extracted = rc(&block::job(&block::named()), "--freq 1MHz");
    assert_eq!(extracted.terminals("name"), ["VDD", "VSS", "din", "dout"]);
    assert_eq!(
        (
            extracted.count("instances"),
            extracted.nets().len(),
            extracted.warning_codes()
        ),
        (3, 6, vec![])
    );
    assert_eq!(
        extracted
            .elements("X")
            .iter()
            .map(|words| words[0])
            .collect::<Vec<_>>(),
        ["Xu1", "Xu2", "Xu3"]
    );
    // Between the vias lie 493 squares, and a third of a square leads into each.
    assert_close(
        extracted.net("clk", "resistance_ohm"),
        2.0 + 0.03 * (493.0 + 2.0 / 3.0),
        0.001,
    );
}

#[test]
fn the_deck_switches_with_a_library_s_cells_and_pin_order() {
    let job = block::def_job();
    for model in ["rc", "rlc"] {
        let extracted = job.extract(&format!("{DEF} --model {model} --cell-spice cells.spice"));
        let circuit = job.read("cells.spice") + "v1 vdd 0 1\nv2 din 0 pwl(0 0 10p 0 12p 1)";
        let commands = "tran 0.2p 200p\nmeas tran found trig v(din) val=0.5 rise=1 targ v(dout) val=0.5 fall=1";
        let node = |pin: &str| {
            if pin == "VSS" {
                "0".into()
            } else {
                pin.to_lowercase()
            }
        };
        let delay =
            printed(&simulate(&extracted.deck, node, &circuit, commands).replace("=  ", "= "))[0].0;
        let load = ["clk", "hop", "dout"]
            .map(|net| extracted.total_capacitance(net))
            .iter()
            .sum::<f64>()
            + 4e-15;
        assert_close(delay, 1e3 * load * 2f64.ln(), 0.06);
    }
}

#[test]
fn a_library_that_does_not_fit_is_named() {
    let job = block::job(&block::named());
    job.edit("cells.spice", "inv Y A", "INV Y A BODY");
    assert_eq!(
        rc(&job, "--cell-spice cells.spice").warning_codes(),
        ["library-pin-open"]
    );
    job.edit("cells.spice", "Y A BODY", "Y IN");
    assert_mentions(
        &job.fail(&format!("{GDS} --cell-spice cells.spice")),
        &["cells.spice, line 2", "no pin \"A\""],
    );
    job.edit("cells.spice", "INV", "buf");
    assert_eq!(
        rc(&job, "--cell-spice cells.spice").warning_codes(),
        ["cell-not-in-library"]
    );
}

#[test]
fn names_come_from_properties_and_their_lack_is_a_warning() {
    assert_eq!(
        rc(&block::job(&block::unnamed()), "").warning_codes(),
        ["unnamed"]
    );
    let top = block::PLACES.into_iter().zip(["a", "b", "c"]);
    let top = top.fold(block::routing(), |top, (at, name)| {
        top.place("inv", at, 0.0, false).property(1, name)
    });
    let top = top
        .square(M2, (100.0, 10.0), 1.0)
        .property(1, "far")
        .square(M2, (510.0, 10.0), 1.0)
        .property(1, "near");
    let extracted = rc(&block::job(&top), "");
    assert_eq!(
        (extracted.elements("Xb").len(), extracted.warning_codes()),
        (1, vec![])
    );
    assert!(extracted.net("far", "resistance_ohm") > 5.0 * extracted.net("near", "resistance_ohm"));
}

#[test]
fn a_block_is_the_same_in_every_orientation_and_at_any_thread_count() {
    let of = |degrees: f64, mirrored: bool, threads: u8| {
        let top = Cell::new("top").place("block", (0.0, 0.0), degrees, mirrored);
        let job = block::job_of(&[&block::inverter(), &block::via(), &block::named(), &top]);
        rc(&job, &format!("--threads {threads}"))
    };
    let sums = |extracted: &Extracted| {
        let sum = |field: &str| {
            extracted
                .nets()
                .iter()
                .map(|net| net[field].as_f64().unwrap())
                .sum::<f64>()
        };
        [
            "resistance_ohm",
            "ground_capacitance_f",
            "coupling_capacitance_f",
        ]
        .map(sum)
    };
    let plain = of(0.0, false, 1);
    assert_eq!(plain.deck, of(0.0, false, 3).deck);
    for (degrees, mirrored) in [(90.0, false), (180.0, true), (270.0, true)] {
        let turned = sums(&of(degrees, mirrored, 2));
        turned
            .into_iter()
            .zip(sums(&plain))
            .for_each(|(got, want)| assert_close(got, want, 0.005));
    }
}

#[test]
fn a_cell_s_metal_shields_as_grounded_metal_does_and_is_no_net() {
    let plate = Cell::new("inv").rectangle(M2, [0.0, -20.0, 100.0, 20.0]);
    let top = Cell::new("top").line(M3, 4.0, &[(10.0, 0.0), (90.0, 0.0)], ["A", "B"]);
    let top = top
        .line(M1, 4.0, &[(10.0, 0.0), (90.0, 0.0)], ["C", "D"])
        .place("inv", (0.0, 0.0), 0.0, false);
    let job = Job::new(&[&plate, &top], UNIFORM);
    let flat = job.extract("--model rc --capacitance field");
    for (method, tolerance) in [("fast", 0.07), ("field", 0.035)] {
        let boxed = rc(&job, &format!("--capacitance {method}"));
        assert_eq!(
            (boxed.nets().len(), boxed.warning_codes()),
            (2, vec!["cell-without-pins"])
        );
        assert!(boxed.net("A", "coupling_capacitance_f") < 0.01 * boxed.total_capacitance("A"));
        for net in ["A", "C"] {
            assert_close(
                boxed.total_capacitance(net),
                flat.total_capacitance(net),
                tolerance,
            );
        }
    }
}

#[test]
fn a_pin_s_own_capacitance_is_left_out() {
    let job = block::job(&block::named());
    let (fast, field, flat) = (
        rc(&job, ""),
        rc(&job, "--capacitance field --nets hop"),
        job.extract("--model rc"),
    );
    assert_close(
        fast.total_capacitance("hop"),
        field.total_capacitance("hop"),
        0.15,
    );
    // The two pins are 16 µm² at 1 µm over the ground.
    assert!(flat.total_capacitance("hop") - fast.total_capacitance("hop") > 16.0 * 3.9 * 8.854e-18);
}

#[test]
fn a_cut_that_lands_on_a_pin_needs_no_pad() {
    let bare = Cell::new("via12").square(V1, (0.0, 0.0), 1.0);
    let without = rc(
        &block::job_of(&[&block::inverter(), &bare, &block::named()]),
        "",
    );
    assert_eq!(without.deck, rc(&block::job(&block::named()), "").deck);
}

#[test]
fn rails_of_abutting_cells_keep_their_resistance() {
    let row = Cell::new("top").array("inv", (0.0, 0.0), [20, 1], 10.0);
    let top = row
        .line(M1, 2.0, &[(-10.0, 0.0), (1.0, 0.0)], ["L", "VSS"])
        .label(M1, "R", (200.0, 0.0));
    let extracted = rc(
        &Job::new(&[&block::inverter(), &top], UNIFORM),
        "--freq 1MHz",
    );
    let deck = extracted.deck + ".subckt inv a vdd vss y\nra a 0 1\nrv vdd 0 1\nry y 0 1\n.ends\n";
    assert_close(
        impedance(&deck, &[["L", "R"]], 1e3)[0][0].0,
        0.08 * 210.0 / 2.0,
        0.002,
    );
}

#[test]
fn rails_that_abut_on_two_layers_are_joined_on_the_better_one() {
    let rail = |cell: Cell, layer| cell.rectangle(layer, [0.0, -1.0, 10.0, 1.0]);
    let cell = [M1, M2]
        .into_iter()
        .fold(Cell::new("inv"), rail)
        .square(V1, (5.0, 0.0), 1.0)
        .label(M1, "VSS", (5.0, 0.0));
    let row = Cell::new("top").array("inv", (0.0, 0.0), [20, 1], 10.0);
    let top = row
        .line(M2, 2.0, &[(-10.0, 0.0), (1.0, 0.0)], ["L", "VSS"])
        .label(M2, "R", (200.0, 0.0));
    let deck =
        rc(&Job::new(&[&cell, &top], UNIFORM), "--freq 1MHz").deck + ".subckt inv vss\n.ends\n";
    assert_close(
        impedance(&deck, &[["L", "R"]], 1e3)[0][0].0,
        0.03 * 210.0 / 2.0,
        0.002,
    );
}

#[test]
fn routing_on_a_cell_without_pins_is_refused_and_on_its_inner_metal_is_a_warning() {
    let job = block::job_of(&[
        &block::unlabelled_inverter(),
        &block::via(),
        &block::named(),
    ]);
    assert_mentions(&job.fail(GDS), &["\"inv\" has no pins", "(5.000, 0.000)"]);
    let stray = rc(
        &block::job(&block::named().square(M1, (5.0, 16.0), 1.0)),
        "",
    );
    assert_eq!(stray.warning_codes(), ["routing-on-cell-metal"]);
    assert_mentions(&stray.messages, &["u1"]);
}

#[test]
fn a_stack_s_black_boxes_can_be_flattened() {
    let cell = Cell::new("sg13g2_tie")
        .square((8, 0), (0.0, 0.0), 1.0)
        .text((8, 25), "Y", (0.0, 0.0));
    let top = Cell::new("top")
        .wire((8, 0), 0.2, &[(0.0, 0.0), (9.0, 0.0)])
        .text((8, 25), "A", (9.0, 0.0));
    let job = Job::new(
        &[&cell, &top.place("sg13g2_tie", (0.0, 0.0), 0.0, false)],
        "ihp-sg13g2",
    );
    assert_eq!(
        ["", "--flatten"].map(|option| job.extract(option).count("instances")),
        [1, 0]
    );
}

/// The loop of a wire and the rails beside it is the same as with inductance on all nets.
#[test]
fn a_chosen_net_and_its_returns_get_inductance_and_the_rest_none() {
    let wire =
        |top: Cell, (y, names): (f64, [&str; 2])| top.line(M3, 4.0, &[(0.0, y), (400.0, y)], names);
    let wires = [
        (0.0, ["clk", "end"]),
        (-9.0, ["VSS", "back"]),
        (9.0, ["a", "b"]),
        (900.0, ["VDD", "far"]),
    ];
    let job = Job::new(&[&wires.into_iter().fold(Cell::new("top"), wire)], UNIFORM);
    let (all, chosen) = (
        job.extract("--freq 1MHz"),
        job.extract("--freq 1MHz --nets clk --return V??"),
    );
    assert_eq!(chosen.count("inductors"), all.count("inductors") / 2);
    let matrix =
        |extracted: &Extracted| impedance(&extracted.deck, &[["clk", "end"], ["VSS", "back"]], 1e6);
    let [all, chosen] = [&all, &chosen]
        .map(matrix)
        .map(|z| z[0][0].1 + z[1][1].1 - 2.0 * z[0][1].1);
    assert_close(chosen, all, 1e-3);

    let block = block::def_job().extract(&format!("{DEF} --nets clk*"));
    let mut nets: Vec<&str> = block
        .elements("L")
        .iter()
        .map(|words| &words[1][..3])
        .collect();
    nets.sort_unstable();
    nets.dedup();
    assert_eq!(nets, ["VDD", "VSS", "clk"]);
}

#[test]
fn nets_that_are_not_chosen_still_join_their_cells() {
    let extracted = block::def_job().extract(&format!("{DEF} --model rc --nets clk"));
    let cells = extracted.elements("X");
    // Without a library the pins are A, VDD, VSS and Y.
    assert_eq!(
        (cells[1][4], &cells[0][1..4]),
        (cells[2][1], &["din", "VDD", "VSS"][..])
    );
    assert_ne!(cells[0][4], cells[1][1]);
}
