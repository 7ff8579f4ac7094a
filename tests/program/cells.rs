//! Black boxes, which are cells that the deck calls instead of extracting: their pins, names,
//! shielding and supplies.

use crate::bench::{loop_inductance, measure, port_impedance};
use crate::block::{self, DEF, GDS};
use crate::gds::{Cell, IHP_METAL_1, M1, M2, M2_PIN, M3, V1};
use crate::run::{Extracted, IHP, Job, UNIFORM, assert_close, assert_mentions, number};

/// The RC deck of a GDSII layout whose cell `inv` is a black box.
fn boxed_rc(job: &Job, options: &str) -> Extracted {
    job.extract(&format!("--model rc {GDS} {options}"))
}

#[test]
fn pins_are_terminals_and_via_cells_are_routing() {
    let extracted = boxed_rc(&block::job(&block::named()), "--freq 1MHz");
    assert_eq!(extracted.terminals("name"), ["VDD", "VSS", "din", "dout"]);
    assert_eq!(extracted.count("instances"), 3);
    assert_eq!(extracted.nets().len(), 6);
    assert_eq!(extracted.warning_codes(), [""; 0]);
    let calls: Vec<&str> = extracted
        .elements("X")
        .iter()
        .map(|words| words[0])
        .collect();
    assert_eq!(calls, ["Xu1", "Xu2", "Xu3"]);

    // Between two vias of 1 Ω lie 493 squares, and a third of a square leads into each.
    let want = 2.0 + 0.03 * (493.0 + 2.0 / 3.0);
    assert_close(extracted.net("clk", "resistance_ohm"), want, 0.001);
}

#[test]
fn the_deck_switches_with_a_library_s_cells_and_pin_order() {
    let job = block::def_job();
    let circuit = job.read("cells.spice") + "v1 vdd 0 1\nv2 din 0 pwl(0 0 10p 0 12p 1)";
    let commands = "tran 0.2p 200p\n\
        meas tran found trig v(din) val=0.5 rise=1 targ v(dout) val=0.5 fall=1";
    let node_of = |pin: &str| {
        if pin == "VSS" {
            "0".into()
        } else {
            pin.to_lowercase()
        }
    };
    for model in ["rc", "rlc"] {
        let extracted = job.extract(&format!("{DEF} --model {model} --cell-spice cells.spice"));
        let delay = measure(&extracted.deck, node_of, &circuit, commands)[0];

        // Each inverter charges its wire through 1 kΩ, and two of them an input of 2 fF as well.
        let wires: f64 = ["clk", "hop", "dout"]
            .map(|net| extracted.total_capacitance(net))
            .iter()
            .sum();
        assert_close(delay, 1e3 * (wires + 4e-15) * 2f64.ln(), 0.06);
    }
}

#[test]
fn a_library_that_does_not_fit_is_named() {
    let job = block::job(&block::named());
    let library = "--cell-spice cells.spice";

    job.edit("cells.spice", "inv Y A", "INV Y A BODY");
    assert_eq!(
        boxed_rc(&job, library).warning_codes(),
        ["library-pin-open"]
    );

    job.edit("cells.spice", "Y A BODY", "Y IN");
    assert_mentions(
        &job.fail(&format!("{GDS} {library}")),
        &["cells.spice, line 2", "no pin \"A\""],
    );

    job.edit("cells.spice", "INV", "buf");
    assert_eq!(
        boxed_rc(&job, library).warning_codes(),
        ["cell-not-in-library"]
    );
}

#[test]
fn names_come_from_properties_and_their_lack_is_a_warning() {
    let unnamed = boxed_rc(&block::job(&block::unnamed()), "");
    assert_eq!(unnamed.warning_codes(), ["unnamed"]);

    let mut top = block::routing();
    for (origin, name) in block::PLACES.into_iter().zip(["a", "b", "c"]) {
        top = top.place("inv", origin).property(1, name);
    }
    for (x, name) in [(100.0, "far"), (510.0, "near")] {
        top = top.square(M2, (x, 10.0), 1.0).property(1, name);
    }
    let extracted = boxed_rc(&block::job(&top), "");
    assert_eq!(extracted.elements("Xb").len(), 1);
    assert_eq!(extracted.warning_codes(), [""; 0]);
    assert!(extracted.net("far", "resistance_ohm") > 5.0 * extracted.net("near", "resistance_ohm"));
}

#[test]
fn a_block_is_the_same_in_every_orientation_and_at_any_thread_count() {
    let extract = |degrees: f64, mirrored: bool, threads: u8| {
        let top = Cell::new("top").place_turned("block", (0.0, 0.0), degrees, mirrored);
        let job = block::job_of(&[&block::inverter(), &block::via(), &block::named(), &top]);
        boxed_rc(&job, &format!("--threads {threads}"))
    };
    let sum = |extracted: &Extracted, field: &str| -> f64 {
        extracted.nets().iter().map(|net| number(net, field)).sum()
    };

    let plain = extract(0.0, false, 1);
    assert_eq!(plain.deck, extract(0.0, false, 3).deck);
    for (degrees, mirrored) in [(90.0, false), (180.0, true), (270.0, true)] {
        let turned = extract(degrees, mirrored, 2);
        for field in [
            "resistance_ohm",
            "ground_capacitance_f",
            "coupling_capacitance_f",
        ] {
            assert_close(sum(&turned, field), sum(&plain, field), 0.005);
        }
    }
}

/// A plate in a black box lies between two wires. The reference is the 3-D solver with the plate as
/// an ordinary net.
#[test]
fn a_cell_s_metal_shields_as_grounded_metal_does_and_is_no_net() {
    let plate = Cell::new("inv").rectangle(M2, [0.0, -20.0, 100.0, 20.0]);
    let ends = [(10.0, 0.0), (90.0, 0.0)];
    let top = Cell::new("top")
        .line(M3, 4.0, &ends, ["A", "B"])
        .line(M1, 4.0, &ends, ["C", "D"])
        .place("inv", (0.0, 0.0));
    let job = Job::new(&[&plate, &top], UNIFORM);
    let flat = job.extract("--model rc --capacitance field");

    // The totals agree to 0.13% by the fast method, and to 0.25% by the 3-D solver.
    //
    // The true coupling through the plate is under 1e-9 of the total. The 3-D solver's entries
    // between single nodes of the two wires have errors of both signs, which cancel in their sum. A
    // deck drops those that would be negative capacitors, so 0.18% is left. That also raises the
    // totals, by an amount that grows with the number of the plate's nodes. The flattened
    // reference is so the less exact side: with 140 nodes and unlike panels on the plate's two
    // faces, it is 3% high.
    for (method, tolerance, max_leak) in [("fast", 0.003, 1e-6), ("field", 0.004, 0.0025)] {
        let boxed = boxed_rc(&job, &format!("--capacitance {method}"));
        assert_eq!(boxed.nets().len(), 2);
        assert_eq!(boxed.warning_codes(), ["cell-without-pins"]);
        for net in ["A", "C"] {
            assert_close(
                boxed.total_capacitance(net),
                flat.total_capacitance(net),
                tolerance,
            );
        }

        let leak = boxed.net("A", "coupling_capacitance_f") / boxed.total_capacitance("A");
        assert!(leak < max_leak, "{method}: {leak}");
    }
}

#[test]
fn a_pin_s_own_capacitance_is_left_out() {
    let job = block::job(&block::named());
    let fast = boxed_rc(&job, "").total_capacitance("hop");
    let field = boxed_rc(&job, "--capacitance field --nets hop").total_capacitance("hop");
    // The fast method is 12.5% low on this net, which is 5 µm long and lies mostly over its two
    // pins. It drops the flux that would land on a pin of the same net, although the true field
    // bends round the pin and partly reaches ground. That loses 0.03 to 0.05 fF for each pin, on
    // wires of up to 105 µm.
    assert_close(fast, field, 0.13);

    // The two pins are 16 µm² at 1 µm over the ground.
    let pins = 16.0 * 3.9 * 8.854e-18;
    let flat = job.extract("--model rc").total_capacitance("hop");
    assert!(flat - fast > pins);
}

/// The fast method's error at the pins of a net does not grow with the wire, so here it is 0.75% of
/// the total.
#[test]
fn a_long_wire_between_pins_has_the_capacitance_of_the_field_solution() {
    let top = Cell::new("top")
        .place("inv", (0.0, 0.0))
        .place("inv", (110.0, 0.0))
        .place("via12", (8.0, 10.0))
        .place("via12", (112.0, 10.0))
        .rectangle(M2, [7.5, 9.5, 112.5, 10.5])
        .label(M2, "hop", (9.5, 10.0))
        // A distant port with a pin shape keeps the label `hop` from becoming a terminal.
        .straight(M2, 1.0, 300.0, 9.0, ["P", "Q"])
        .rectangle(M2_PIN, [0.0, 299.5, 1.0, 300.5]);
    let job = block::job(&top);
    let fast = boxed_rc(&job, "").total_capacitance("hop");
    let field = boxed_rc(&job, "--capacitance field --nets hop").total_capacitance("hop");
    assert_close(fast, field, 0.01);
}

#[test]
fn a_cut_that_lands_on_a_pin_needs_no_pad() {
    let bare_cut = Cell::new("via12").square(V1, (0.0, 0.0), 1.0);
    let without_pads = block::job_of(&[&block::inverter(), &bare_cut, &block::named()]);
    let with_pads = block::job(&block::named());
    assert_eq!(
        boxed_rc(&without_pads, "").deck,
        boxed_rc(&with_pads, "").deck
    );
}

#[test]
fn rails_of_abutting_cells_keep_their_resistance() {
    let top = Cell::new("top")
        .array("inv", (0.0, 0.0), [20, 1], 10.0)
        .line(M1, 2.0, &[(-10.0, 0.0), (1.0, 0.0)], ["L", "VSS"])
        .label(M1, "R", (200.0, 0.0));
    let job = Job::new(&[&block::inverter(), &top], UNIFORM);
    let library = ".subckt inv a vdd vss y\nra a 0 1\nrv vdd 0 1\nry y 0 1\n.ends\n";
    let deck = boxed_rc(&job, "--freq 1MHz").deck + library;
    let rail = port_impedance(&deck, ["L", "R"], 1e3);
    assert_close(rail.resistance, 0.08 * 210.0 / 2.0, 0.002);
}

#[test]
fn rails_that_abut_on_two_layers_are_joined_on_the_better_one() {
    let cell = Cell::new("inv")
        .rectangle(M1, [0.0, -1.0, 10.0, 1.0])
        .rectangle(M2, [0.0, -1.0, 10.0, 1.0])
        .square(V1, (5.0, 0.0), 1.0)
        .label(M1, "VSS", (5.0, 0.0));
    let top = Cell::new("top")
        .array("inv", (0.0, 0.0), [20, 1], 10.0)
        .line(M2, 2.0, &[(-10.0, 0.0), (1.0, 0.0)], ["L", "VSS"])
        .label(M2, "R", (200.0, 0.0));
    let job = Job::new(&[&cell, &top], UNIFORM);
    let deck = boxed_rc(&job, "--freq 1MHz").deck + ".subckt inv vss\n.ends\n";
    let rail = port_impedance(&deck, ["L", "R"], 1e3);
    assert_close(rail.resistance, 0.03 * 210.0 / 2.0, 0.002);
}

#[test]
fn routing_on_a_cell_without_pins_is_refused_and_on_its_inner_metal_is_a_warning() {
    let job = block::job_of(&[
        &block::unlabelled_inverter(),
        &block::via(),
        &block::named(),
    ]);
    assert_mentions(&job.fail(GDS), &["\"inv\" has no pins", "(5.000, 0.000)"]);

    let on_inner_metal = block::named().square(M1, (5.0, 16.0), 1.0);
    let extracted = boxed_rc(&block::job(&on_inner_metal), "");
    assert_eq!(extracted.warning_codes(), ["routing-on-cell-metal"]);
    assert_mentions(&extracted.messages, &["u1"]);
}

#[test]
fn a_stack_s_black_boxes_can_be_flattened() {
    let cell = Cell::new("sg13g2_tie")
        .square(IHP_METAL_1, (0.0, 0.0), 1.0)
        .label(IHP_METAL_1, "Y", (0.0, 0.0));
    let top = Cell::new("top")
        .wire(IHP_METAL_1, 0.2, &[(0.0, 0.0), (9.0, 0.0)])
        .label(IHP_METAL_1, "A", (9.0, 0.0))
        .place("sg13g2_tie", (0.0, 0.0));
    let job = Job::new(&[&cell, &top], IHP);
    assert_eq!(job.extract("").count("instances"), 1);
    assert_eq!(job.extract("--flatten").count("instances"), 0);
}

/// The loop of a chosen wire and the rail beside it is the same as with inductance on all nets.
#[test]
fn a_chosen_net_and_its_returns_get_inductance_and_the_rest_none() {
    let top = Cell::new("top")
        .straight(M3, 4.0, 0.0, 400.0, ["clk", "end"])
        .straight(M3, 4.0, -9.0, 400.0, ["VSS", "back"])
        .straight(M3, 4.0, 9.0, 400.0, ["a", "b"])
        .straight(M3, 4.0, 900.0, 400.0, ["VDD", "far"]);
    let job = Job::new(&[&top], UNIFORM);
    let all = job.extract("--freq 1MHz");
    let chosen = job.extract("--freq 1MHz --nets clk --return V??");
    assert_eq!(chosen.count("inductors"), all.count("inductors") / 2);
    let wires = [["clk", "end"], ["VSS", "back"]];
    assert_close(
        loop_inductance(&chosen.deck, wires),
        loop_inductance(&all.deck, wires),
        1e-3,
    );

    // A node's name starts with that of its net.
    let routed = block::def_job().extract(&format!("{DEF} --nets clk*"));
    let mut inductive_nets: Vec<&str> = routed
        .elements("L")
        .iter()
        .map(|words| &words[1][..3])
        .collect();
    inductive_nets.sort_unstable();
    inductive_nets.dedup();
    assert_eq!(inductive_nets, ["VDD", "VSS", "clk"]);
}

#[test]
fn nets_that_are_not_chosen_still_join_their_cells() {
    let extracted = block::def_job().extract(&format!("{DEF} --model rc --nets clk"));
    // Without a library, a call has the nodes of A, VDD, VSS and Y, in this order after its name.
    let calls = extracted.elements("X");
    let input = |instance: usize| calls[instance][1];
    let output = |instance: usize| calls[instance][4];
    assert_eq!(calls[0][1..4], ["din", "VDD", "VSS"]);
    assert_ne!(
        output(0),
        input(1),
        "clk is extracted, so it has many nodes"
    );
    assert_eq!(
        output(1),
        input(2),
        "hop is not extracted, so it is one node"
    );
}
