//! Tests that each error of the LEF and DEF reader names the file at fault, the line and the cause.

use super::*;

/// The message of the error that reading these files must give.
fn error(def: &str, lefs: &[&str]) -> String {
    try_read(def, lefs).unwrap_err().to_string()
}

/// Pairs of the faulty rest of a net's entry, and the cause that its error must give.
const FAULTY_NETS: &[(&str, &str)] = &[
    (
        "+ ROUTED m9 ( 0 0 )",
        "no LEF defines the layer m9; give every LEF of the design with --lef",
    ),
    (
        "+ ROUTED M1 ( 0 0 )",
        "no LEF defines the layer M1; names are case-sensitive, and there is m1",
    ),
    (
        "+ ROUTED m1 ( 0 0 ) v9",
        "no LEF defines the via v9, nor does the DEF; give every LEF of the design with --lef",
    ),
    (
        "+ NONDEFAULTRULE r",
        "no LEF defines the non-default rule r, nor does the DEF; give every LEF of the design \
         with --lef",
    ),
    (
        "+ ROUTED m1 STYLE 3 ( 0 0 ) ( 9 0 )",
        "a wire has STYLE 3, which STYLES does not define",
    ),
    (
        "+ ROUTED poly ( 0 0 ) ( 9 0 )",
        "a wire lies on layer poly, for which no LEF gives a WIDTH",
    ),
    (
        "+ ROUTED m3 ( 0 0 ) via12 ( 9 0 )",
        "a wire goes on after via via12, which leads nowhere from layer m3",
    ),
    ("+ ROUTED m1 ( * 0 )", "expected a number, found \"*\""),
    ("+ ROUTED m1 ( nan 0 )", "expected a number, found \"nan\""),
    (
        "+ ROUTED m1 ( 2000000000 0 ) via12",
        "a coordinate of 2000000 µm is beyond the 1073742 µm that the grid can hold",
    ),
    (
        "+ ROUTED m1 ( 0 0 ) via12 DO 4000000000 BY 4000000000 STEP 0 0",
        "the shapes have more than the 200000000 corners that rlck can hold",
    ),
    (
        "+ USE SIGNAL - next",
        "expected \";\" before the next entry, found \"-\"",
    ),
    (
        "ROUTED m1 ( 0 0 )",
        "expected \"(\", \"+\" or \";\", found \"ROUTED\"",
    ),
    ("( x A )", "net n names component x, which COMPONENTS lacks"),
    (
        "( u B )",
        "net n uses pin B of component u, but its macro inv has no such pin",
    ),
    (
        "( loose A )",
        "net n uses pin A of component loose, but that component is not placed",
    ),
    (
        "( odd A )",
        "net n uses pin A of component odd, but no LEF defines its macro nand; give that LEF \
         with --lef",
    ),
];

#[test]
fn mismatches_in_the_def() {
    let components = "COMPONENTS 3 ; - u inv + PLACED ( 0 0 ) N ; - loose inv ; \
                      - odd nand + PLACED ( 0 0 ) N ; END COMPONENTS";
    for (options, want) in FAULTY_NETS {
        let def = whole_def(&format!("{components}\n{}", net(options)));
        assert_eq!(
            error(&def, &[TECH, CELLS]),
            format!("t.def: line 3: {want}")
        );
    }

    let twice = whole_def("COMPONENTS 2 ; - u inv ;\n- u inv ; END COMPONENTS");
    assert_eq!(
        error(&twice, &[TECH]),
        "t.def: line 3: component u is already defined in line 2"
    );
}

#[test]
fn a_flaw_in_a_macro_blames_its_lef_and_only_if_it_is_used() {
    let lef = "MACRO c SIZE 1 BY 1 ;\nOBS LAYER m9 ; RECT 0 0 1 1 ; END END c";
    assert!(try_read(whole_def(""), &[TECH, lef]).is_ok());
    assert_eq!(
        error(
            &whole_def("COMPONENTS 1 ; - u c ; END COMPONENTS"),
            &[TECH, lef]
        ),
        "1.lef: line 2: no LEF defines the layer m9; give every LEF of the design with --lef"
    );
}

#[test]
fn the_wrong_files() {
    assert_eq!(
        error(EVERY_CONSTRUCT, &[CELLS]),
        "t.def: line 15: no LEF defines any layer; give the technology LEF with --lef"
    );
    assert_eq!(
        error(TECH, &[TECH]),
        "t.def: line 5: this is a LEF file, not a DEF file; give it with --lef"
    );
    assert_eq!(
        error(CELLS, &[TECH]),
        "t.def: line 3: this is a LEF file, not a DEF file; give it with --lef"
    );
    assert_eq!(
        error(EVERY_CONSTRUCT, &[EVERY_CONSTRUCT]),
        "0.lef: line 5: this is a DEF file, not a LEF file: it has DESIGN"
    );
    assert_eq!(
        error("module top;", &[TECH]),
        "t.def: line 1: not a DEF file: it opens with \"module\""
    );
    assert_eq!(
        error(EVERY_CONSTRUCT, &["library (x) {"]),
        "0.lef: line 1: not a LEF file: it opens with \"library\""
    );
    assert_eq!(error("", &[TECH]), "t.def: line 1: the file is empty");
}

#[test]
fn truncated_files() {
    let truncated = "the file is truncated: it ends in the middle of a statement or section";
    assert_eq!(
        error("DESIGN t ;\nNETS 1 ;\n- n\n", &[TECH]),
        format!("t.def: line 3: {truncated}")
    );
    assert_eq!(
        error(EVERY_CONSTRUCT, &["LAYER m1\nTYPE ROUTING ;"]),
        format!("0.lef: line 2: {truncated}")
    );
    assert_eq!(
        error("DESIGN t ;", &[TECH]),
        "t.def: line 1: the file is truncated: it ends before END DESIGN"
    );
}
