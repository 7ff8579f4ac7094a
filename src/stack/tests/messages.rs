//! Tests the error message for each way in which a stack file can be wrong.
//!
//! Most cases start from the valid file [`LAYERED`], set one field to a bad value, and compare the
//! start and the end of the message. In an expected message, `…` stands for the part in between.

use serde_json::{Value, json};

use super::LAYERED;
use crate::error::Error;
use crate::stack::Stack;

/// The message with which the stack file `text` is refused. It must be one line.
#[track_caller]
fn error_message(text: &str) -> String {
    let Err(Error::Stack { message, .. }) = Stack::from_json(text) else {
        panic!("accepted {text}")
    };
    assert_eq!(message.lines().count(), 1, "{message}");
    message
}

/// The text of [`LAYERED`] with one field set or added, at a path such as `conductors/0/bottom`.
fn layered_with(path: &str, value: Value) -> String {
    let mut file: Value = serde_json::from_str(LAYERED).unwrap();
    let mut field = &mut file;
    for step in path.split('/') {
        field = match step.parse::<usize>() {
            Ok(index) => &mut field[index],
            Err(_) => &mut field[step],
        };
    }
    *field = value;
    file.to_string()
}

/// Asserts that setting the field at `path` to `value` gives a message that starts with `expected`.
/// If `expected` has a `…`, the text after that must end the message.
#[track_caller]
fn assert_refused(path: &str, value: Value, expected: &str) {
    let message = error_message(&layered_with(path, value));
    let (start, end) = expected.split_once('…').unwrap_or((expected, ""));
    assert!(
        message.starts_with(start) && message.ends_with(end),
        "{message}"
    );
}

#[test]
fn syntax_errors_have_a_line_and_a_column_in_characters() {
    assert_eq!(
        error_message("{\r\n \"name\": \"µµµ\" \"format\": 1}"),
        "line 2, column 16: expected `,` or `}`"
    );
    assert_eq!(
        error_message("{\"format\": 1,\n}"),
        "line 2, column 1: trailing comma"
    );
    assert_eq!(
        error_message("{\"format\": 1,\n"),
        "line 2, column 1: EOF while parsing a value"
    );
    assert_eq!(
        error_message("{\"top\": NaN}"),
        "line 1, column 9: expected value"
    );
    assert!(error_message("{\"top\": 1e999}").ends_with("number out of range"));
    assert!(error_message("// mine\n{}").ends_with("any object may have a \"note\""));
    assert!(error_message("{“format”: 1}").ends_with("straight double quotes"));
    assert_eq!(error_message(" \n"), "the file is empty");
}

#[test]
fn the_format_number_is_judged_before_the_fields() {
    let newer = "format: this file is in format 2 and needs a newer rlck; this one reads 1";
    assert_eq!(error_message(r#"{"corners": [], "format": 2}"#), newer);
    assert_eq!(
        error_message(r#"{"version": "1"}"#),
        r#"format: is missing; a stack file has "format": 1"#
    );
    assert_refused(
        "format",
        json!(0),
        "format: must be the number 1, not the number 0",
    );
    assert_refused(
        "format",
        json!("1"),
        r#"format: must be the number 1, not the text "1""#,
    );
}

#[test]
fn unknown_missing_and_repeated_fields() {
    assert_refused(
        "conductors/1/thikness",
        json!(1),
        r#"conductors[1].thikness (m2): unknown field…mean "thickness"?"#,
    );
    assert_refused(
        "conductors/1/sheetResistance",
        json!(1),
        r#"conductors[1].sheetR…mean "sheet_resistance"?"#,
    );
    assert_refused(
        "via",
        json!([]),
        r#"via: unknown field…did you mean "vias"?"#,
    );
    assert_refused(
        "dielectrics/0/a\nb",
        json!(1),
        r"dielectrics[0].a\nb (d1): unknown field…are name, top, permittivity, note",
    );
    assert_refused(
        "vias/0/cut_size",
        Value::Null,
        "vias[0].cut_size (v1): is missing",
    );
    assert_refused(
        "conductors/0/name",
        Value::Null,
        "conductors[0].name: is missing",
    );
    let twice = LAYERED.replace(r#""bottom": 6.0,"#, r#""bottom": 6.0, "bottom": 7.0,"#);
    assert_eq!(
        error_message(&twice),
        "conductors[2].bottom (m3): is given twice"
    );
}

#[test]
fn values_of_the_wrong_kind() {
    assert_refused(
        "conductors/0/bottom",
        json!("1um"),
        "conductors[0].bottom (m1): must be a number without quotes or a",
    );
    assert_refused(
        "conductors/0/bottom",
        json!(true),
        "conductors[0].bottom (m1): must be a number, not true",
    );
    assert_refused(
        "conductors/0",
        json!("m1"),
        "conductors[0]: must be an object in { }",
    );
    assert_refused(
        "conductors",
        json!({}),
        "conductors: must be a list in [ ], not an object",
    );
    assert_refused("conductors", json!([]), "conductors: must not be empty");
    assert_refused(
        "sources",
        json!([3]),
        "sources[0]: must be text in quotes, not the number 3",
    );
    assert_refused(
        "vias/0/note",
        json!([]),
        "vias[0].note (v1): must be text in quotes, not a list",
    );
    for name in ["", "a\nb", "m1 "] {
        assert_refused("name", json!(name), "name: must be one line of text");
    }
}

#[test]
fn numbers_out_of_range() {
    assert_refused(
        "conductors/2/thickness",
        json!(0),
        "conductors[2].thickness (m3): must be above 0, not 0",
    );
    assert_refused(
        "conductors/2/thickness",
        json!(1e308),
        "conductors[2].thickness (m3): must be within ±1e9, not 1e308",
    );
    assert_refused(
        "conductors/0/sheet_resistance",
        json!(-1),
        "conductors[0].sheet_resistance (m1): must be above 0",
    );
    assert_refused(
        "vias/1/cut_size",
        json!(0),
        "vias[1].cut_size (v2): must be above 0",
    );
    assert_refused(
        "vias/1/cut_resistance",
        json!(0),
        "vias[1].cut_resistance (v2): must be above 0",
    );
    assert_refused(
        "dielectrics/0/top",
        json!(0),
        "dielectrics[0].top (d1): must be above 0",
    );
    assert_refused(
        "dielectrics/1/permittivity",
        json!(0.39),
        "dielectrics[1].permittivity (d2): must be at least 1…vacuum",
    );
    assert_refused(
        "conductors/0/width_bias",
        json!(-24),
        "conductors[0].width_bias (m1): must be within ±1 µm",
    );
}

#[test]
fn names_must_be_unique_and_references_known() {
    assert_refused(
        "conductors/2/name",
        json!("M1"),
        "conductors[2].name (M1): entry [0] has this name too",
    );
    assert_refused(
        "dielectrics/3/name",
        json!("d2"),
        "dielectrics[3].name (d2): entry [1] has this name too",
    );
    assert_refused(
        "vias/1/name",
        json!("v1"),
        "vias[1].name (v1): entry [0] has this name too",
    );
    assert_refused(
        "vias/0/upper",
        json!("M2"),
        r#"vias[0].upper (v1): unknown name "M2"…m1, m2, m3; did you mean "m2"?"#,
    );
    assert_refused(
        "conductors/1/capacitor_over",
        json!("x"),
        "conductors[1].capacitor_over (m2): unknown name…m1, m2, m3",
    );
}

#[test]
fn heights_must_be_in_order() {
    assert_refused(
        "dielectrics/2/top",
        json!(2.5),
        "dielectrics[2].top (d3): must be above 2.5, the top of d2",
    );
    assert_refused(
        "conductors/0/bottom",
        json!(0),
        "conductors[0].bottom (m1): must be above the substrate at z = 0",
    );
    assert_refused(
        "conductors/1/bottom",
        json!(1.2),
        "conductors[1].bottom (m2): z = 1.2 to 2.2 overlaps…m1 at 1 to 1.5",
    );
    assert_refused(
        "conductors/1/bottom",
        json!(1.5),
        "conductors[1].bottom (m2): z = 1.5 to 2.5 overlaps or touches m1",
    );
    assert_refused(
        "vias/0/lower",
        json!("m3"),
        "vias[0].lower (v1): m3 must lie below the upper conductor, m2",
    );
    assert_refused(
        "vias/0/lower",
        json!("m2"),
        "vias[0].lower (v1): m2 must lie below the upper conductor, m2",
    );
    assert_refused(
        "conductors/0/capacitor_over",
        json!("m2"),
        "conductors[0].capacitor_over (m1): m2 must lie below",
    );
    assert_refused(
        "conductors/1/capacitor_over",
        json!("m1"),
        "vias[0].upper (v1): this via would short the capacitor",
    );
}

#[test]
fn gds_layers_must_be_well_formed_and_have_one_meaning() {
    assert_refused(
        "conductors/0/pins",
        json!(["1:2"]),
        r#"conductors[0].pins[0] (m1): "1:2" is not a layer/datatype pair"#,
    );
    assert_refused(
        "conductors/0/pins",
        json!([1, 2]),
        r#"conductors[0].pins[0] (m1): must be text such as "68/20""#,
    );
    assert_refused(
        "conductors/0/pins",
        json!("1/2"),
        r#"conductors[0].pins (m1): must be a list such as ["68/20"]"#,
    );
    assert_refused(
        "conductors/0/pins",
        json!(["1/2", "1/2"]),
        "conductors[0].pins[1] (m1): 1/2 is listed twice",
    );
    assert_refused(
        "conductors/0/drawing",
        json!([]),
        "conductors[0].drawing (m1): must not be empty",
    );
    assert_refused(
        "conductors/1/drawing",
        json!(["1/0"]),
        "conductors[1].drawing (m2): 1/0 already draws the conductor m1",
    );
    assert_refused(
        "conductors/1/fill",
        json!(["1/0"]),
        "conductors[1].fill (m2): 1/0 already draws the conductor m1",
    );
    assert_refused(
        "vias/0/drawing",
        json!(["5/0"]),
        "vias[0].drawing (v1): 5/0 already draws the conductor m3",
    );
    assert_refused(
        "vias/1/drawing",
        json!(["2/0"]),
        "vias[1].drawing (v2): 2/0 draws v1 too",
    );
    let twin = json!({
        "name": "t", "drawing": ["2/0"], "lower": "m1", "upper": "m2",
        "cut_size": 1, "cut_resistance": 1
    });
    assert_refused("vias/1", twin, "vias[1].drawing (t): 2/0 draws v1 too");
    assert_refused(
        "conductors/0/slits",
        json!(["1/0"]),
        r#"conductors[0].slits (m1): 1/0 is in "drawing" too"#,
    );
    assert_refused(
        "conductors/0/resistors",
        json!(["1/0"]),
        r#"conductors[0].resistors (m1): 1/0 is in "drawing" too"#,
    );
    assert_refused(
        "conductors/0/net_names",
        json!(["1/25"]),
        r#"conductors[0].net_names (m1): 1/25 is in "labels" too"#,
    );
    assert_refused(
        "note_labels",
        json!([{"names": ["LA"]}]),
        "note_labels[0].layers: is missing",
    );
}

#[test]
fn coats_need_a_material_a_thickness_and_an_order() {
    let assert_coats_refused = |list, expected| {
        assert_refused(
            "conductors/2/coats",
            list,
            &format!("conductors[2].coats{expected}"),
        )
    };
    let film = |name| json!({"dielectric": name, "top": 1, "side": 1});
    assert_coats_refused(
        json!([{"top": 1, "side": 1}]),
        r#"[0] (m3): needs "dielectric" or "permittivity""#,
    );
    assert_coats_refused(
        json!([{"dielectric": "d4", "permittivity": 7, "top": 1, "side": 1}]),
        "[0] (m3): takes…not both",
    );
    assert_coats_refused(
        json!([{"permittivity": 7, "top": 0, "side": 0}]),
        r#"[0] (m3): "top" or "side" must be above 0"#,
    );
    assert_coats_refused(
        json!([{"permittivity": 7, "top": 1, "side": -1}]),
        "[0].side (m3): must be at least 0, not -1",
    );
    assert_coats_refused(
        json!([film("nitride")]),
        "[0].dielectric (m3): unknown name…the dielectrics are d1, d2, d3, d4",
    );
    assert_coats_refused(
        json!([film("d2")]),
        "[0].dielectric (m3): d2 ends at z = 2.5, under the metal",
    );
    assert_coats_refused(
        json!([film("d4"), film("d3")]),
        "[1].dielectric (m3): d3 must lie above d4",
    );
}

#[test]
fn a_substrate_is_a_known_word_or_a_list_of_layers() {
    assert_refused(
        "substrate",
        json!("Ground"),
        r#"substrate: unknown kind "Ground"…did you mean "ground"?"#,
    );
    assert_refused("substrate", json!([]), "substrate: has no layers");
    assert_refused(
        "substrate",
        json!({}),
        r#"substrate: must be "ground", "none" or a list of layers, not an object"#,
    );
    let bulk = |conductivity| {
        json!({
            "name": "bulk", "thickness": 9, "permittivity": 11.9, "conductivity": conductivity
        })
    };
    assert_refused(
        "substrate",
        json!([bulk(0)]),
        "substrate[0].conductivity (bulk): must be above 0",
    );
    assert_refused(
        "substrate",
        json!([bulk(1), bulk(2)]),
        "substrate[1].name (bulk): entry [0] has this name too",
    );
}

/// The text of a built-in stack with the heights and thicknesses of its conductors and planar
/// dielectrics multiplied by `factor`, as if they were written in another unit.
fn scaled(name: &str, factor: f64) -> String {
    let mut file: Value = serde_json::from_str(Stack::built_in_json(name).unwrap()).unwrap();
    for (list, key) in [
        ("conductors", "bottom"),
        ("conductors", "thickness"),
        ("dielectrics", "top"),
    ] {
        for entry in file[list].as_array_mut().unwrap() {
            entry[key] = json!(entry[key].as_f64().unwrap() * factor);
        }
    }
    file.to_string()
}

#[test]
fn metres_and_nanometres_are_recognised_but_heavy_copper_is_not_mistaken_for_them() {
    for name in Stack::built_in_names() {
        assert!(
            error_message(&scaled(name, 1e-6)).ends_with("looks like metres; lengths are in µm"),
            "{name}"
        );
        assert!(
            error_message(&scaled(name, 1e3)).ends_with("looks like nanometres; lengths are in µm"),
            "{name}"
        );
    }

    let heavy_copper = Stack::from_json(&scaled("fr4-2layer", 12.0)).unwrap();
    assert_eq!(heavy_copper.conductors[0].thickness, 420.0);
}
