//! Tests that LEF and DEF files are recognised and read however they were saved: compressed, in
//! another encoding, or with other spacing and letter case.

use std::io::Write;
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::*;
use crate::error::Error;
use crate::layout::lefdef;
use crate::layout::lefdef::is_def;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// The text of a DEF with some of its keywords in lower case.
fn with_lower_case_keywords(def: &str) -> String {
    let keywords = [
        "DESIGN", "END", "NETS", "ROUTED", "NEW", "LAYER", "RECT", "FW", "PIN",
    ];
    let mut text = def.to_owned();
    for keyword in keywords {
        text = text.replace(keyword, &keyword.to_lowercase());
    }
    text
}

#[test]
fn every_way_of_saving_gives_the_same_design() {
    let files: [Vec<u8>; 8] = [
        gzip(EVERY_CONSTRUCT),
        // UTF-8 and UTF-16 with a byte order mark, then UTF-16 without one.
        format!("\u{feff}{EVERY_CONSTRUCT}").into(),
        format!("\u{feff}{EVERY_CONSTRUCT}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        EVERY_CONSTRUCT
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect(),
        // A comment in Latin-1, which is not valid UTF-8.
        [b"# \xb5m ", EVERY_CONSTRUCT.as_bytes()].concat(),
        EVERY_CONSTRUCT.replace('\n', "\r\n").into(),
        EVERY_CONSTRUCT
            .replace(" ;", ";")
            .replace("( 0 0 )", "(0 0)")
            .into(),
        with_lower_case_keywords(EVERY_CONSTRUCT).into(),
    ];

    let want = format!("{:?}", every_construct());
    let tech = TECH
        .replace(" ;", ";")
        .replace("LAYER", "Layer")
        .replace("ROUTING", "routing");
    for (k, file) in files.iter().enumerate() {
        assert!(is_def(file), "{k}");
        assert_eq!(
            format!("{:?}", try_read(file, &[&tech, CELLS]).unwrap()),
            want,
            "{k}"
        );
    }
}

#[test]
fn free_text_may_hold_anything() {
    let design = read(
        &("HISTORY a 5\" wafer #3 ; BEGINEXT \"x\" END DESIGN \" ENDEXT ".to_owned() + &net("")),
    );
    assert_eq!(design.nets.len(), 1);
}

#[test]
fn a_def_is_recognised_by_its_first_bytes() {
    assert!(is_def(&EVERY_CONSTRUCT.as_bytes()[..200]) && is_def(&gzip(EVERY_CONSTRUCT)[..600]));
    for other in [
        TECH.as_bytes(),
        CELLS.as_bytes(),
        b"",
        b"VERSION 5.8",
        // The first record of a GDSII file.
        &[0, 6, 0, 2, 2, 88],
        &gzip(TECH),
    ] {
        assert!(!is_def(other));
    }
}

#[test]
fn a_gzip_stream_that_breaks_off_is_an_error() {
    let message = try_read(&gzip(EVERY_CONSTRUCT)[..600], &[TECH])
        .unwrap_err()
        .to_string();
    assert!(
        message.ends_with(": the file is truncated: its gzip stream breaks off at byte 600"),
        "{message}"
    );
}

#[test]
fn files_are_read_from_disk() {
    let path = |name: &str| PathBuf::from("testdata/lefdef").join(name);
    let def = path("every_construct.def");
    assert_eq!(
        lefdef::read(&def, &[path("tech.lef"), path("cells.lef")])
            .unwrap()
            .shapes,
        every_construct().shapes
    );
    assert_eq!(lefdef::read_names(&def).unwrap().components.len(), 8);

    let macros = lefdef::read_macros(&[path("cells.lef")]).unwrap();
    assert_eq!(
        (macros.len(), macros[0].size, macros[0].pins.len()),
        (2, [1000, 2000], 3)
    );
    assert!(matches!(
        lefdef::read(&def, &[path("absent.lef")]),
        Err(Error::Io { .. })
    ));
}
