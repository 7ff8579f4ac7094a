//! DEF as the layout, and as the source of a GDSII layout's names.

use crate::block::{self, DEF, GDS};
use crate::gds::M2;
use crate::run::{assert_close, assert_mentions};
use crate::spef;

#[test]
fn def_and_gds_give_the_same_nets() {
    let (_, from_def) = spef::extract(&block::def_job(), DEF);
    let by_labels = spef::extract(&block::job(&block::named()), &format!("{GDS} {DEF}")).1;
    let by_def = spef::extract(
        &block::job(&block::unnamed()),
        &format!("{GDS} {DEF} --def block.def"),
    )
    .1;
    for from_gds in [by_labels, by_def] {
        assert!(from_gds.keys().eq(from_def.keys()));
        for (gds, def) in from_gds.values().zip(from_def.values()) {
            let cell_pins = |net: &spef::Net| {
                net.lines("*CONN")
                    .iter()
                    .filter(|words| words[0] == "*I")
                    .count()
            };
            assert_eq!(
                (gds.lines("*CONN").len(), cell_pins(gds)),
                (def.lines("*CONN").len(), cell_pins(def))
            );
            assert_eq!(gds.lines("*CONN").last(), def.lines("*CONN").last());
            ["*RES", "*CAP"]
                .into_iter()
                .for_each(|section| assert_close(gds.sum(section), def.sum(section), 0.002));
        }
    }
}

#[test]
fn a_def_names_a_layout_without_its_lef() {
    let (extracted, nets) = spef::extract(
        &block::job(&block::unnamed()),
        &format!("{GDS} --def block.def"),
    );
    assert_eq!(
        (
            nets["hop"].lines("*CONN")[1][1].as_str(),
            extracted.warning_codes()
        ),
        ("u3:A", vec![])
    );
}

#[test]
fn a_def_that_does_not_match_the_layout_is_refused() {
    let refused = |top, old: &str, new: &str| {
        let job = block::job(top);
        job.edit("block.def", old, new);
        job.fail(&format!("{GDS} --def block.def"))
    };
    let plain = &block::unnamed();
    assert_mentions(
        &refused(plain, "( 510000 0 ) N", "( 530000 0 ) N"),
        &["block.def", "line 12", "\"u3\"", "530.000"],
    );
    assert_mentions(
        &refused(plain, "- u3 inv", "- u3 buf"),
        &["does not match", "\"buf\""],
    );
    assert_mentions(
        &refused(plain, "( u2 Y ) ( u3 A )", "( u2 Y ) ( u3 Y )"),
        &["\"hop\"", "joins u2/Y to u3/Y"],
    );
    assert_mentions(
        &refused(plain, "( u3 A )", "( u3 B )"),
        &["\"inv\" has no pin \"B\""],
    );
    let shorted = &block::unnamed().rectangle(M2, [502.0, 9.5, 508.0, 10.5]);
    assert_mentions(
        &refused(shorted, "VERSION", "VERSION"),
        &["\"hop\"", "joins it to net \"clk\""],
    );
}

#[test]
fn a_def_that_does_not_match_its_lef_or_itself_is_refused() {
    let refused = |file: &str, old: &str, new: &str| {
        let job = block::def_job();
        job.edit(file, old, new);
        job.fail(DEF)
    };
    assert_mentions(
        &refused("cells.lef", "via12", "via21"),
        &["block.def", "line 28", "via12"],
    );
    assert_mentions(
        &refused("cells.lef", "inv\n", "buf\n"),
        &["block.def", "macro inv"],
    );
    assert_mentions(
        &refused("block.def", "( 502000 * )", "( 490000 * )"),
        &["\"clk\"", "joins u1/Y to u2/A"],
    );
    assert_mentions(&block::def_job().fail(""), &["--lef"]);
}

fn edited(old: &str, new: &str) -> crate::run::Job {
    let job = block::def_job();
    job.edit("block.def", old, new);
    job
}

#[test]
fn metal_that_would_be_lost_or_taken_for_another_net_is_refused() {
    let hop = "- hop ( u2 Y ) ( u3 A ) + ROUTED";
    let cases = [
        (
            hop,
            format!("{hop} m2 ( 100000 5000 ) ( * 15000 ) NEW"),
            "metal joins it to net \"clk\"",
        ),
        (
            hop,
            "- hop ( u2 Y ) ( u3 A ) + ROUTE".into(),
            "points follow \"+ ROUTE\"",
        ),
        (
            "NETS 4 ;",
            "NETS 5 ;\n- all ( * A ) + ROUTED m2 ( 0 50000 ) ( 9000 * ) ;".into(),
            "no metal joins u1/A",
        ),
        (
            " + PLACED ( 550000 10000 ) N",
            String::new(),
            "dout has no place",
        ),
        (
            "COMPONENTS 3 ;",
            "VIAS 1 ;\n- v + CUTSIZE 9 9 ;\nEND VIAS\nCOMPONENTS 3 ;".into(),
            "neither shapes nor a VIARULE",
        ),
    ];
    cases
        .into_iter()
        .for_each(|(old, new, words)| assert_mentions(&edited(old, &new).fail(DEF), &[words]));
}

#[test]
fn a_supply_that_reaches_no_port_is_a_warning() {
    let rail = "( -40000 20000 ) ( 520000 * )";
    let cut = edited(
        rail,
        "( -40000 20000 ) ( 20000 * ) NEW m1 2000 ( 490000 20000 ) ( 520000 * )",
    )
    .extract(DEF);
    assert_eq!(cut.warning_codes(), ["supply-open"]);
    assert_mentions(&cut.messages, &["u2/VDD"]);
}

#[test]
fn masks_as_openroad_writes_them_and_extra_pins_are_read() {
    let plain = block::def_job().extract(DEF).deck;
    let masked = edited(
        "( 8000 10000 ) ( 502000 * )",
        "( 8000 10000 ) RECT MASK 1 ( 0 -500 900 500 )MASK 2 ( 502000 * )",
    );
    assert_eq!(masked.extract(DEF).deck, plain);
    let extra = edited(
        "PINS 4 ;",
        "PINS 5 ;\n- din.extra1 + NET din + LAYER m2 ( -500 -500 ) ( 500 500 ) + PLACED ( -20000 10000 ) N ;",
    );
    assert_eq!(
        extra.extract(DEF).terminals("name"),
        ["VDD", "VSS", "din", "dout"]
    );
}

#[test]
fn rules_of_the_lef_set_the_widths_that_a_net_does_not_name() {
    let ohms = |old: &str, new: &str, route: &str| {
        let job = edited("( 502000 * )", route);
        job.edit("cells.lef", old, new);
        job.extract(&format!("{DEF} --model rc --freq 1MHz"))
            .net("clk", "resistance_ohm")
    };
    let (straight, slanted) = ("( 502000 * )", "( 255000 257000 ) ( 502000 10000 )");
    let rule = |widths: &str| {
        format!("NONDEFAULTRULE DEFAULT LAYER m2 {widths} END m2 END DEFAULT\nMACRO")
    };
    // Two vias of 1 Ω, and m2 has 0.03 Ω a square.
    assert_close(
        ohms("MACRO", &rule("WIDTH 3 ;"), straight),
        2.0 + 0.03 * 494.0 / 3.0,
        0.01,
    );
    let diagonal = 2.0 + 0.03 * 494.0 * 2f64.sqrt() / 3.0;
    assert_close(
        ohms("WIDTH 1 ;", "WIDTH 1 ; DIAGWIDTH 3 ;", slanted),
        diagonal,
        0.01,
    );
    assert_close(
        ohms("MACRO", &rule("WIDTH 1 ; DIAGWIDTH 3 ;"), slanted),
        diagonal,
        0.01,
    );
    assert_close(
        ohms(
            "LAYER v1 TYPE CUT ; END v1",
            "LAYER n TYPE IMPLANT ; END n LAYER v1 TYPE CUT ; END v1",
            straight,
        ),
        16.82,
        0.01,
    );
}

#[test]
fn the_wires_of_a_must_join_are_metal_and_a_pin_is_an_input_by_default() {
    let job = edited(
        "NETS 4 ;",
        "NETS 5 ;\n- MUSTJOIN ( u1 Y ) + ROUTED m2 ( 100000 10000 ) ( * 410000 ) ;",
    );
    job.edit("cells.lef", "PIN A DIRECTION INPUT ;", "PIN A");
    let (extracted, nets) = spef::extract(&job, DEF);
    assert!(
        extracted.total_capacitance("clk")
            > 1.6
                * spef::extract(&block::def_job(), DEF)
                    .0
                    .total_capacitance("clk")
    );
    assert_eq!(nets["clk"].lines("*CONN")[1][2], "I");
}

#[test]
fn a_macro_finds_its_cell_by_its_foreign_name() {
    let job = block::job(&block::unnamed());
    job.edit("block.def", " inv ", " gate ");
    job.edit("cells.lef", "MACRO inv", "MACRO gate FOREIGN inv 0 0 ;");
    job.edit("cells.lef", "END inv", "END gate");
    assert_eq!(
        spef::extract(&job, &format!("{DEF} --def block.def")).1["hop"].lines("*CONN")[1].join(" "),
        "*I u3:A I *D gate"
    );
}

#[test]
fn a_library_gives_the_pins_that_spice_would_take() {
    let (right, wrong) = (
        ".subckt inv Y A VSS VDD\n.ends\n",
        ".subckt inv A Y VDD VSS\n.ends\n",
    );
    let libraries = [
        format!(".subckt outer a\n{wrong}.ends outer\n{right}"),
        ".include right.sp\n.include wrong.sp\n".into(),
        format!(".include right.sp\n{wrong}"),
        ".lib 'right.sp' tt\n".into(),
        ".subckt inv Y $out\n$ more\n+ A \\\\\n VSS VDD $a b\n.ends\n".into(),
    ];
    for library in libraries {
        let job = block::def_job();
        [
            ("right.sp", right),
            ("wrong.sp", wrong),
            ("all.sp", &library),
        ]
        .into_iter()
        .for_each(|(name, text)| job.write(name, text));
        let extracted = job.extract(&format!("{DEF} --model rc --cell-spice all.sp"));
        let nets: Vec<&str> = extracted.elements("Xu1")[0][1..]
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
    ["block.def", "cells.lef"]
        .into_iter()
        .for_each(|file| job.edit(file, "\n", "\r"));
    assert_eq!(job.extract(DEF).deck, deck);
}
