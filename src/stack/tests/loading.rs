//! Tests that valid stack files load as intended, whatever their order and encoding, that a wrong
//! name or path gets helpful advice, and that a stack prints as the expected tables.

use serde_json::Value;

use super::{LAYERED, UNIFORM};
use crate::error::{Error, Result};
use crate::stack::{Stack, Substrate};

/// Writes `bytes` to a temporary file and loads that as a stack.
fn load_bytes(bytes: &[u8]) -> Result<Stack> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    Stack::load(file.path().to_str().unwrap())
}

#[test]
fn the_plain_example_loads_with_defaults() {
    let stack = Stack::from_json(UNIFORM).unwrap();
    assert_eq!(stack.name(), "uniform");
    assert_eq!(stack.description(), "");
    assert_eq!(stack.substrate, Substrate::Ground);

    let m2 = &stack.conductors[1];
    assert_eq!(m2.bottom, 2.5);
    assert_eq!(m2.top(), 3.5);
    assert_eq!(m2.sheet_resistance, 0.03);
    assert_eq!(m2.width_bias, 0.0);
    assert_eq!(
        [m2.drawing[0], m2.pins[0], m2.labels[0]].map(|layer| layer.to_string()),
        ["3/0", "3/2", "3/25"]
    );
    assert!(m2.fill.is_empty() && m2.coats.is_empty() && m2.capacitor_over.is_none());

    let v2 = &stack.vias[1];
    assert_eq!(v2.lower, 1);
    assert_eq!(v2.upper, 2);
    assert_eq!(v2.cut_resistance, 0.5);
}

#[test]
fn the_example_in_the_manual_loads() {
    let manual = include_str!("../../../docs/stack-files.md");
    let example = manual
        .split("```")
        .find_map(|block| block.strip_prefix("json"))
        .unwrap();
    let coat = &Stack::from_json(example).unwrap().conductors[1].coats[0];
    assert_eq!(coat.dielectric, Some(1));
    assert_eq!(coat.permittivity, 7.0);
    assert_eq!(coat.top, 0.4);
    assert_eq!(coat.side, 0.3);
}

#[test]
fn conductors_may_come_in_any_order() {
    let mut file: Value = serde_json::from_str(Stack::built_in_json("sky130A").unwrap()).unwrap();
    let conductors = file["conductors"].as_array_mut().unwrap();
    conductors.rotate_left(4);
    conductors.swap(0, 7);
    assert_eq!(
        Stack::from_json(&file.to_string()).unwrap(),
        Stack::load("sky130A").unwrap()
    );
}

#[test]
fn notes_and_nulls_change_nothing() {
    let noted = LAYERED
        .replace('{', r#"{"note": "why","#)
        .replace(r#""bottom""#, r#""coats": null, "bottom""#);
    assert_eq!(
        Stack::from_json(&noted).unwrap(),
        Stack::from_json(LAYERED).unwrap()
    );
}

#[test]
fn every_encoding_gives_the_same_stack() {
    let text = UNIFORM.replace(
        r#""format": 1,"#,
        r#""format": 1, "description": "1 µm, für Tests","#,
    );
    let expected = Stack::from_json(&text).unwrap();
    assert_eq!(expected.description(), "1 µm, für Tests");

    // U+FEFF is the byte order mark.
    let marked = format!("\u{feff}{text}");
    assert_eq!(Stack::from_json(&marked).unwrap(), expected);

    let latin_1 = text.chars().map(|letter| u8::try_from(letter).unwrap());
    let mut files: Vec<Vec<u8>> = vec![latin_1.collect()];
    for text in [&text, &marked, &text.replace('\n', "\r\n")] {
        files.push(text.as_bytes().to_vec());
        files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
    }
    for bytes in files {
        assert_eq!(load_bytes(&bytes).unwrap(), expected, "{:?}", &bytes[..8]);
    }
}

#[test]
fn a_layout_given_as_the_stack_is_called_no_stack_file() {
    let error = load_bytes(include_bytes!("../../../testdata/layouts/bar.gds")).unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with(": not a stack file, which is JSON and begins with {"),
        "{error}"
    );
}

#[test]
fn an_unknown_name_lists_the_built_ins_and_suggests_the_nearest() {
    let message = |name| Stack::load(name).unwrap_err().to_string();
    let list = "the built-in stacks are sky130A, ihp-sg13g2, gf180mcuD, kanamoto-100nm, fr4-2layer";
    assert_eq!(
        message("tsmc65"),
        format!("tsmc65: no built-in stack or file has this name; {list}")
    );
    for (typed, meant) in [
        ("sky130", "sky130A"),
        ("SG13G2", "ihp-sg13g2"),
        ("gf180mcuC", "gf180mcuD"),
    ] {
        assert!(
            message(typed).ends_with(&format!("{list}; did you mean \"{meant}\"?")),
            "{typed}"
        );
    }
    // Tests run in the package's root, where this is a directory.
    assert!(message("src").ends_with(list));
}

#[test]
fn a_missing_file_is_reported_as_a_file() {
    for path in ["missing.json", "missing/stack"] {
        assert!(matches!(Stack::load(path), Err(Error::Io { .. })), "{path}");
    }
}

#[test]
fn the_tables_leave_out_what_a_stack_lacks() {
    let expected = "\
uniform

Conductors
  name  bottom µm  thickness µm  Ω/square
  m3    6          3             0.011
  m2    2.5        1             0.03
  m1    1          0.5           0.08

GDS layers
  conductor  drawing  pins  labels
  m3         5/0      5/2   5/25
  m2         3/0      3/2   3/25
  m1         1/0      1/2   1/25

Vias
  name  drawing  lower  upper  height µm  cut µm  Ω/cut
  v2    4/0      m2     m3     2.5        1       0.5
  v1    2/0      m1     m2     1          1       1

Dielectrics, with air above
  name  bottom µm  top µm   permittivity
  d1    0          1000000  3.9

Substrate
  an ideal ground at z = 0

Cells
  kind      names
  supplies  VDD*, VSS*, VCC*, GND*, VPWR*, VGND*
";
    assert_eq!(Stack::from_json(UNIFORM).unwrap().to_string(), expected);
}

#[test]
fn the_tables_show_all_that_a_real_process_has() {
    let tables = Stack::load("ihp-sg13g2").unwrap().to_string();
    assert!(
        tables.lines().all(|line| line.chars().count() <= 100),
        "{tables}"
    );

    // Compare the words of each row, whatever the widths of the columns are.
    let words = tables.split_whitespace().collect::<Vec<_>>().join(" ");
    for row in [
        "TopMetal2 11.23 3 0.011 -0.14",
        "TopMetal2 0.0075 0.0145 2 2",
        "TopVia2 0.5 2.2",
        "MIM 5.62 0.15 13.3 Metal5",
        "Vmim 129/0 125/0 MIM TopMetal1 0.66 0.42 2.2",
        "TopMetal2 passivation_nitride 0.4 0.3 6.6",
        "63/0 27/25 LA LB LC",
        "bulk 280 11.9 2 50",
        "Sources - github.com/IHP-GmbH",
        "Assumptions - The bulk",
    ] {
        assert!(words.contains(row), "{row} in {tables}");
    }
}
