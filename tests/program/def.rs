//! DEF as the layout, and as the source of a GDSII layout's names.

use crate::block::{self, DEF, GDS};
use crate::gds::{Cell, M2};
use crate::run::{Job, assert_close, assert_mentions};
use crate::spef;

/// The DEF job, with every `old` in `block.def` replaced.
fn edited(old: &str, new: &str) -> Job {
    let job = block::def_job();
    job.edit("block.def", old, new);
    job
}

#[test]
fn def_and_gds_give_the_same_nets() {
    let from_def = spef::nets(&block::def_job(), DEF);
    let named_by_labels = spef::nets(&block::job(&block::named()), &format!("{GDS} {DEF}"));
    let named_by_def = spef::nets(
        &block::job(&block::unnamed()),
        &format!("{GDS} {DEF} --def block.def"),
    );
    let cell_pins = |net: &spef::Net| {
        net.lines("*CONN")
            .iter()
            .filter(|words| words[0] == "*I")
            .count()
    };
    for from_gds in [named_by_labels, named_by_def] {
        assert!(from_gds.keys().eq(from_def.keys()));
        for (gds, def) in from_gds.values().zip(from_def.values()) {
            assert_eq!(gds.lines("*CONN").len(), def.lines("*CONN").len());
            assert_eq!(cell_pins(gds), cell_pins(def));
            assert_eq!(gds.lines("*CONN").last(), def.lines("*CONN").last());
            for section in ["*RES", "*CAP"] {
                assert_close(gds.sum(section), def.sum(section), 0.002);
            }
        }
    }
}

#[test]
fn a_def_names_a_layout_without_its_lef() {
    let job = block::job(&block::unnamed());
    let (extracted, nets) = spef::extract(&job, &format!("{GDS} --def block.def"));
    assert_eq!(nets["hop"].lines("*CONN")[1][1], "u3:A");
    assert_eq!(extracted.warning_codes(), [""; 0]);
}

#[test]
fn a_def_that_does_not_match_the_layout_is_refused() {
    let options = format!("{GDS} --def block.def");
    let refusal = |top: &Cell, old: &str, new: &str| {
        let job = block::job(top);
        job.edit("block.def", old, new);
        job.fail(&options)
    };
    let plain = block::unnamed();

    let moved = refusal(&plain, "( 510000 0 ) N", "( 530000 0 ) N");
    assert_mentions(&moved, &["block.def", "line 12", "\"u3\"", "530.000"]);
    let other_cell = refusal(&plain, "- u3 inv", "- u3 buf");
    assert_mentions(&other_cell, &["does not match", "\"buf\""]);
    let other_pin = refusal(&plain, "( u2 Y ) ( u3 A )", "( u2 Y ) ( u3 Y )");
    assert_mentions(&other_pin, &["\"hop\"", "joins u2/Y to u3/Y"]);
    let unknown_pin = refusal(&plain, "( u3 A )", "( u3 B )");
    assert_mentions(&unknown_pin, &["\"inv\" has no pin \"B\""]);

    let shorted = block::job(&plain.rectangle(M2, [502.0, 9.5, 508.0, 10.5]));
    assert_mentions(
        &shorted.fail(&options),
        &["\"hop\"", "joins it to net \"clk\""],
    );
}

#[test]
fn a_def_that_does_not_match_its_lef_or_itself_is_refused() {
    let refusal = |file: &str, old: &str, new: &str| {
        let job = block::def_job();
        job.edit(file, old, new);
        job.fail(DEF)
    };
    let unknown_via = refusal("cells.lef", "via12", "via21");
    assert_mentions(&unknown_via, &["block.def", "line 28", "via12"]);
    let unknown_macro = refusal("cells.lef", "inv\n", "buf\n");
    assert_mentions(&unknown_macro, &["block.def", "macro inv"]);
    let open_net = refusal("block.def", "( 502000 * )", "( 490000 * )");
    assert_mentions(&open_net, &["\"clk\"", "joins u1/Y to u2/A"]);
    assert_mentions(&block::def_job().fail(""), &["--lef"]);
}

#[test]
fn metal_that_would_be_lost_or_taken_for_another_net_is_refused() {
    let hop = "- hop ( u2 Y ) ( u3 A ) + ROUTED";
    let across_clk = format!("{hop} m2 ( 100000 5000 ) ( * 15000 ) NEW");
    let faults = [
        (hop, across_clk.as_str(), "metal joins it to net \"clk\""),
        (
            hop,
            "- hop ( u2 Y ) ( u3 A ) + ROUTE",
            "points follow \"+ ROUTE\"",
        ),
        (
            "NETS 4 ;",
            "NETS 5 ;\n- all ( * A ) + ROUTED m2 ( 0 50000 ) ( 9000 * ) ;",
            "no metal joins u1/A",
        ),
        (" + PLACED ( 550000 10000 ) N", "", "dout has no place"),
        (
            "COMPONENTS 3 ;",
            "VIAS 1 ;\n- v + CUTSIZE 9 9 ;\nEND VIAS\nCOMPONENTS 3 ;",
            "neither shapes nor a VIARULE",
        ),
    ];
    for (old, new, cause) in faults {
        assert_mentions(&edited(old, new).fail(DEF), &[cause]);
    }
}

#[test]
fn a_supply_that_reaches_no_port_is_a_warning() {
    let whole_rail = "( -40000 20000 ) ( 520000 * )";
    let broken_rail = "( -40000 20000 ) ( 20000 * ) NEW m1 2000 ( 490000 20000 ) ( 520000 * )";
    let extracted = edited(whole_rail, broken_rail).extract(DEF);
    assert_eq!(extracted.warning_codes(), ["supply-open"]);
    assert_mentions(&extracted.messages, &["u2/VDD"]);
}

#[test]
fn masks_as_openroad_writes_them_and_extra_pins_are_read() {
    let plain = block::def_job().extract(DEF);
    let masked = edited(
        "( 8000 10000 ) ( 502000 * )",
        "( 8000 10000 ) RECT MASK 1 ( 0 -500 900 500 )MASK 2 ( 502000 * )",
    );
    assert_eq!(masked.extract(DEF).deck, plain.deck);

    let with_extra_pin = "PINS 5 ;\n\
        - din.extra1 + NET din + LAYER m2 ( -500 -500 ) ( 500 500 ) + PLACED ( -20000 10000 ) N ;";
    let extracted = edited("PINS 4 ;", with_extra_pin).extract(DEF);
    assert_eq!(extracted.terminals("name"), ["VDD", "VSS", "din", "dout"]);
}

#[test]
fn rules_of_the_lef_set_the_widths_that_a_net_does_not_name() {
    let straight = "( 502000 * )";
    let slanted = "( 255000 257000 ) ( 502000 10000 )";
    // The resistance of clk along a route, with `old` replaced in the LEF.
    let ohms = |old: &str, new: &str, route: &str| {
        let job = edited(straight, route);
        job.edit("cells.lef", old, new);
        job.extract(&format!("{DEF} --model rc --freq 1MHz"))
            .net("clk", "resistance_ohm")
    };
    let default_rule = |widths: &str| {
        format!("NONDEFAULTRULE DEFAULT LAYER m2 {widths} END m2 END DEFAULT\nMACRO")
    };

    // The net has two vias of 1 Ω, and spans 494 µm on m2, which has 0.03 Ω a square.
    let wide = 2.0 + 0.03 * 494.0 / 3.0;
    let wide_diagonal = 2.0 + 0.03 * 494.0 * 2f64.sqrt() / 3.0;
    assert_close(
        ohms("MACRO", &default_rule("WIDTH 3 ;"), straight),
        wide,
        0.01,
    );
    assert_close(
        ohms("WIDTH 1 ;", "WIDTH 1 ; DIAGWIDTH 3 ;", slanted),
        wide_diagonal,
        0.01,
    );
    assert_close(
        ohms("MACRO", &default_rule("WIDTH 1 ; DIAGWIDTH 3 ;"), slanted),
        wide_diagonal,
        0.01,
    );

    // An implant layer among the routing layers changes nothing.
    let cut_layer = "LAYER v1 TYPE CUT ; END v1";
    let with_implant = format!("LAYER n TYPE IMPLANT ; END n {cut_layer}");
    assert_close(ohms(cut_layer, &with_implant, straight), 16.82, 0.01);
}

#[test]
fn the_wires_of_a_must_join_are_metal_and_a_pin_is_an_input_by_default() {
    let job = edited(
        "NETS 4 ;",
        "NETS 5 ;\n- MUSTJOIN ( u1 Y ) + ROUTED m2 ( 100000 10000 ) ( * 410000 ) ;",
    );
    job.edit("cells.lef", "PIN A DIRECTION INPUT ;", "PIN A");
    let (extracted, nets) = spef::extract(&job, DEF);
    let (plain, _) = spef::extract(&block::def_job(), DEF);
    assert!(extracted.total_capacitance("clk") > 1.6 * plain.total_capacitance("clk"));
    assert_eq!(nets["clk"].lines("*CONN")[1][2], "I");
}

#[test]
fn a_macro_finds_its_cell_by_its_foreign_name() {
    let job = block::job(&block::unnamed());
    job.edit("block.def", " inv ", " gate ");
    job.edit("cells.lef", "MACRO inv", "MACRO gate FOREIGN inv 0 0 ;");
    job.edit("cells.lef", "END inv", "END gate");
    let nets = spef::nets(&job, &format!("{DEF} --def block.def"));
    assert_eq!(nets["hop"].lines("*CONN")[1].join(" "), "*I u3:A I *D gate");
}

#[test]
fn a_library_gives_the_pins_that_spice_would_take() {
    let right = ".subckt inv Y A VSS VDD\n.ends\n";
    let wrong = ".subckt inv A Y VDD VSS\n.ends\n";
    let libraries = [
        format!(".subckt outer a\n{wrong}.ends outer\n{right}"),
        ".include right.sp\n.include wrong.sp\n".into(),
        format!(".include right.sp\n{wrong}"),
        ".lib 'right.sp' tt\n".into(),
        ".subckt inv Y $out\n$ more\n+ A \\\\\n VSS VDD $a b\n.ends\n".into(),
    ];
    for library in libraries {
        let job = block::def_job();
        job.write("right.sp", right);
        job.write("wrong.sp", wrong);
        job.write("all.sp", &library);
        let extracted = job.extract(&format!("{DEF} --model rc --cell-spice all.sp"));

        // An inner node is the name of its net, a dot and a number.
        let call = &extracted.elements("Xu1")[0];
        let nets: Vec<&str> = call[1..]
            .iter()
            .map(|node| node.split('.').next().unwrap())
            .collect();
        assert_eq!(nets, ["clk", "din", "VSS", "VDD", "inv"], "{library}");
    }
}

#[test]
fn old_line_ends_do_not_prolong_a_comment() {
    let job = block::def_job();
    let deck = job.extract(DEF).deck;
    job.edit("block.def", "\n", "\r");
    job.edit("cells.lef", "\n", "\r");
    assert_eq!(job.extract(DEF).deck, deck);
}
