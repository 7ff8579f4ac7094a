//! Tests that a bad GDSII file gives one line that names the cause and its place, and never a
//! panic.
//!
//! The place is a byte offset, a cell, or both. In the files that [`library`] builds, the first
//! cell starts at byte 62, and the first element of a cell called `TOP` starts at byte 98.

use super::builder::*;
use super::random;
use super::random::Random;
use super::{boxes, try_read};
use crate::error::Error;
use crate::geometry::GRID_LIMIT;
use crate::layout::Layout;
use crate::layout::gds::records::*;

/// Asserts that reading the cell `top` of `file` fails with one line that has all of the `expected`
/// phrases.
#[track_caller]
fn assert_refused(file: &[u8], top: Option<&str>, expected: &[&str]) {
    let message = try_read(file, top).unwrap_err();
    assert!(
        expected.iter().all(|part| message.contains(part)) && !message.contains('\n'),
        "{message}"
    );
}

fn square() -> Bytes {
    rectangle([0, 0, 10, 10])
}

/// A cell called `name` whose only element is a placement of the cell `child`.
fn cell_placing(name: &str, child: &str) -> Bytes {
    cell(name, &[place(child, [0, 0])])
}

#[test]
fn errors_name_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chip.gds");
    assert!(
        matches!(Layout::read(&path, None), Err(Error::Io { path: named, .. }) if named == path)
    );
    std::fs::write(&path, "").unwrap();
    assert_eq!(
        Layout::read(&path, None).unwrap_err().to_string(),
        format!("{}: the file is empty", path.display())
    );
}

#[test]
fn other_formats_are_named() {
    assert_refused(
        b"VERSION 5.8 ;\nDESIGN chip ;",
        None,
        &["not a GDSII file", "VERSION 5.8"],
    );
    assert_refused(
        b"version https://git-lfs.github.com/spec/v1\n",
        None,
        &["git lfs pull"],
    );
    assert_refused(&gzip(b"%SEMI-OASIS\r\n\x01"), None, &["OASIS", "KLayout"]);
    assert_refused(&gzip(b""), None, &["empty"]);
}

#[test]
fn every_truncation_is_called_one() {
    let file = single_cell_file(&[square(), text("A", [0, 0])]);
    for whole in [gzip(&file), file.clone()] {
        for length in 2..whole.len() {
            assert_refused(
                &whole[..length],
                None,
                &["truncated", &format!("byte {length}")],
            );
        }
    }

    assert_refused(&file[..120], None, &["in cell \"TOP\""]);

    let without_endlib = &file[..file.len() - 4];
    let zero_padded = [without_endlib, &[0; 100]].concat();
    assert_refused(&zero_padded, None, &["truncated", "only zeros"]);
}

#[test]
fn a_damaged_gzip_stream_is_refused() {
    let mut file = gzip(&single_cell_file(&[square()]));
    // A gzip member ends with its checksum and its length, of four bytes each.
    let checksum = file.len() - 8;
    file[checksum] ^= 1;
    assert_refused(&file, None, &["gzip stream is damaged"]);
}

#[test]
fn malformed_elements_name_their_byte_and_cell() {
    let point = xy(&[[0, 0]]);
    for (bad, cause) in [
        (element(BOUNDARY, std::slice::from_ref(&point)), "no LAYER"),
        (
            element(BOUNDARY, &[int16s(LAYER, &[1]), point.clone()]),
            "no DATATYPE",
        ),
        (element(PATH, &[layer(1)]), "no XY"),
        (element(TEXT, &[layer(1), point.clone()]), "no STRING"),
        (element(SREF, std::slice::from_ref(&point)), "no SNAME"),
        (
            element(
                AREF,
                &[string(SNAME, "A"), int16s(COLROW, &[1, 1]), point.clone()],
            ),
            "1 of the 3 points",
        ),
        (
            element(PATH, &[layer(1), int16s(WIDTH, &[5]), point]),
            "holds 2 bytes in place of 4",
        ),
        (text([0xb5; 40_000], [0, 0]), "STRING is too long"),
        (record(BOUNDARY, &[]), "no ENDEL"),
        (record(BGNSTR, &[0; 24]), "ENDSTR"),
        (vec![0, 2, 8, 0], "impossible length 2"),
        (vec![0, 4, 0x77, 0], "unknown type 0x77"),
    ] {
        assert_refused(
            &single_cell_file(&[bad]),
            None,
            &[cause, "at byte 98", "in cell \"TOP\""],
        );
    }
    assert_refused(
        &single_cell_file(&[element(PATH, &[int32s(XY, &[1, 2, 3])])]),
        None,
        &["byte 102", "middle of a point"],
    );
}

#[test]
fn malformed_libraries_are_refused() {
    let with_units = |units| {
        [
            int16s(HEADER, &[600]),
            units,
            cell("TOP", &[]),
            record(ENDLIB, &[]),
        ]
        .concat()
    };
    assert_refused(&with_units(Vec::new()), None, &["no UNITS"]);
    assert_refused(
        &with_units(reals(UNITS, &[1e-3, 0.0])),
        None,
        &["database unit of 0 m"],
    );
    assert_refused(&library(&[]), None, &["no cells"]);
    assert_refused(
        &library(&[square()]),
        None,
        &["BOUNDARY record at byte 62", "outside any cell"],
    );
    assert_refused(
        &library(&[record(BGNSTR, &[0; 24]), square()]),
        None,
        &["byte 62", "cell's name"],
    );
    assert_refused(
        &library(&[cell("A", &[]), cell("A", &[])]),
        None,
        &["\"A\" is defined twice, at bytes 62 and 100"],
    );
}

#[test]
fn a_missing_cell_is_named_with_its_parent() {
    assert_refused(
        &library(&[cell_placing("TOP", "A"), cell_placing("A", "GO\nNE")]),
        None,
        &[r#""A" places the cell "GO\nNE""#],
    );
}

#[test]
fn a_cycle_is_named() {
    let cycle = [cell_placing("A", "B"), cell_placing("B", "A")].concat();
    for other in [Vec::new(), cell_placing("TOP", "A"), cell("EMPTY", &[])] {
        assert_refused(
            &library(&[other, cycle.clone()]),
            None,
            &[r#"contains itself: "A" > "B" > "A""#],
        );
    }
    assert_refused(
        &library(&[cell_placing("A", "A")]),
        None,
        &[r#"contains itself: "A" > "A""#],
    );
}

#[test]
fn the_top_cell_must_be_known_and_unambiguous() {
    let file = library(&[
        cell("A", &[square()]),
        cell("B", &[square()]),
        cell_placing("C", "B"),
    ]);
    assert_refused(&file, None, &[r#"2 top cells: "A", "C""#, "--top CELL"]);
    assert_refused(&file, Some("D"), &[r#"no cell "D""#, r#""A", "C""#]);
    assert_eq!(try_read(&file, Some("B")).unwrap().top, "B");

    let many: Vec<_> = (0..100).map(|k| cell(k.to_string(), &[square()])).collect();
    assert_refused(
        &library(&many),
        None,
        &["100 top cells", "\"11\" and 88 more"],
    );
}

#[test]
fn faults_that_the_top_cell_does_not_reach_are_no_errors() {
    let far = cell("FAR", &[rectangle([0, 0, i32::MAX, 1])]);
    let file = library(&[
        cell_placing("A", "GONE"),
        cell_placing("B", "B"),
        far,
        cell("TOP", &[square()]),
    ]);
    assert_eq!(
        boxes(&try_read(&file, Some("TOP")).unwrap()),
        [[0, 0, 10, 10]]
    );
}

#[test]
fn coordinates_must_stay_within_the_grid() {
    let edge = GRID_LIMIT - 1;
    let widest = [-edge, -edge, edge, edge];
    assert_eq!(
        boxes(&try_read(&single_cell_file(&[rectangle(widest)]), None).unwrap()),
        [widest]
    );

    for far in [
        rectangle([0, 0, GRID_LIMIT, 1]),
        path(SQUARE_ENDS, 10, &[[0, 0], [edge, 0]]),
        text("A", [i32::MIN, 0]),
    ] {
        assert_refused(
            &single_cell_file(&[far]),
            None,
            &["cell \"TOP\" has a point", "±1073741.824 µm"],
        );
    }

    // These points leave the grid only when their cell is placed.
    for placed in [
        place("A", [edge, 0]),
        place_oriented("A", orientation(false, 1e9, 10.0), [0, 0]),
    ] {
        assert_refused(
            &library(&[cell("A", &[square()]), cell("TOP", &[placed])]),
            None,
            &["cell \"A\" has a point"],
        );
    }
}

#[test]
fn a_magnification_must_be_positive() {
    let placed = place_oriented("A", orientation(false, 0.0, 0.0), [0, 0]);
    assert_refused(
        &library(&[cell("A", &[square()]), cell("TOP", &[placed])]),
        None,
        &["magnification of 0"],
    );
}

#[test]
fn too_many_points_are_refused_before_they_are_made() {
    let huge = |name| array(name, [10_000; 2], [[0, 0], [10_000, 0], [0, 10_000]]);
    let file = library(&[
        cell("A", &[square()]),
        cell("B", &[huge("A")]),
        cell("TOP", &[huge("B")]),
    ]);
    assert_refused(
        &file,
        None,
        &["\"TOP\" flattens to 4.0e16 points", "limit of 2e9"],
    );
}

#[test]
fn damaged_files_never_panic() {
    let mut random = Random::new(1);
    let mut refused = 0;
    for round in 0..2000 {
        let mut file = random::layout(round % 8, round % 2 == 0);
        let last_byte = file.len() as i32 - 1;

        let truncated_length = random.between(0, last_byte) as usize;
        assert!(try_read(&file[..truncated_length], None).is_err());

        let flipped_bits = random.between(1, 255) as u8;
        let damaged_byte = random.between(0, last_byte) as usize;
        file[damaged_byte] ^= flipped_bits;
        // CELL1 has only one level of arrays, so a damaged count cannot make the test slow.
        if let Err(message) = try_read(&file, Some("CELL1")) {
            assert!(
                !message.contains('\n') && !message.contains("unreadable element"),
                "{message}"
            );
            refused += 1;
        }
    }
    assert!(
        (200..1800).contains(&refused),
        "both outcomes should be common, but {refused} were refused"
    );
}
