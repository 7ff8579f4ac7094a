//! Tests that rlck reads the irregular GDSII that real tools write.
//!
//! The gds21 crate, which parses the elements, refuses, misreads or panics on many of these files
//! if it is given them unchanged. Each test has one irregularity, usually around the same square.

use super::builder::*;
use super::{area, boxes, read, read_elements};
use crate::layout::gds::records::*;
use crate::support::layer::LayerId;

/// The left, bottom, right and top of the shape that most of the tests draw.
const SQUARE: [i32; 4] = [0, 0, 10, 10];

#[test]
fn library_records_dates_and_padding_do_not_matter() {
    let unused = [
        "LIBDIRSIZE",
        "SRFNAME",
        "LIBSECUR",
        "REFLIBS",
        "FONTS",
        "ATTRTABLE",
        "GENERATIONS",
        "FORMAT",
        "MASK",
    ];
    let record_named = |name| {
        let kind = NAMES.iter().position(|&known| known == name).unwrap();
        record(kind as u8, &[0, 1])
    };

    for dates in [&[][..], &[0xff; 24], &[99; 12]] {
        let file = [
            int16s(HEADER, &[3]),
            record(BGNLIB, dates),
            unused.map(record_named).concat(),
            reals(UNITS, &[1e-3, 1e-9]),
            record(BGNSTR, dates),
            string(STRNAME, "TOP"),
            record_named("STRCLASS"),
            rectangle(SQUARE),
            record(ENDSTR, &[]),
            record(ENDLIB, &[]),
            vec![0; 1001],
        ];
        assert_eq!(boxes(&read(&file.concat())), [SQUARE]);
    }
}

#[test]
fn any_database_unit_comes_out_as_its_decimal() {
    for (metres, microns) in [
        (1e-9, 0.001),
        (5e-9, 0.005),
        (2.5e-10, 0.00025),
        (1.000_000_000_000_000_2e-6, 1.0),
    ] {
        let file = [
            int16s(HEADER, &[5]),
            reals(UNITS, &[0.5, metres]),
            cell("TOP", &[]),
            record(ENDLIB, &[]),
        ];
        assert_eq!(read(&file.concat()).unit, microns);
    }
}

#[test]
fn gzip_may_have_several_members_and_padding() {
    let file = single_cell_file(&[rectangle(SQUARE)]);
    assert_eq!(boxes(&read(&gzip(&file))), [SQUARE]);

    let two_members = [gzip(&file[..50]), gzip(&file[50..]), vec![0; 100]].concat();
    assert_eq!(boxes(&read(&two_members)), [SQUARE]);
}

#[test]
fn strings_may_be_empty_padded_or_latin_1() {
    let given: [&[u8]; 6] = [
        b"",
        b"ab\0\0\0\0",
        b"5 \xb5m",
        "5 µm".as_bytes(),
        b"m[1][2]",
        b"a b;*\n",
    ];
    let layout = read_elements(&given.map(|content| text(content, [0, 0])));
    let found: Vec<&str> = layout.texts.iter().map(|text| text.text.as_str()).collect();
    assert_eq!(found, ["", "ab", "5 µm", "5 µm", "m[1][2]", "a b;*\n"]);
}

#[test]
fn cell_names_match_whatever_their_padding_and_encoding() {
    let file = library(&[
        cell(b"\xb5\0\0\0", &[rectangle(SQUARE)]),
        cell("TOP\0\0\0", &[place("µ", [0, 0])]),
    ]);
    let layout = read(&file);
    assert_eq!(layout.top, "TOP");
    assert_eq!(boxes(&layout), [SQUARE]);
}

#[test]
fn layers_use_all_sixteen_bits() {
    let records = [
        int16s(LAYER, &[40000]),
        int16s(DATATYPE, &[65535]),
        xy(&corners(SQUARE)),
    ];
    let layout = read_elements(&[element(BOUNDARY, &records)]);
    let expected = LayerId {
        layer: 40000,
        datatype: 65535,
    };
    assert!(layout.shapes.keys().eq([&expected]));
}

#[test]
fn several_xy_records_are_joined() {
    let square = corners(SQUARE);
    let short = element(BOUNDARY, &[layer(1), xy(&square[..2]), xy(&square[2..])]);
    assert_eq!(area(&read_elements(&[short])), 100.0);

    // A staircase with more than the 8191 points that one record can hold.
    let mut stairs: Vec<_> = (0..5000).flat_map(|k| [[k, k], [k + 1, k]]).collect();
    stairs.extend([[5000, 5000], [0, 5000]]);
    let (first_record, second_record) = stairs.split_at(8191);
    let long = element(BOUNDARY, &[layer(1), xy(first_record), xy(second_record)]);
    let layout = read_elements(&[text("first", [0, 0]), long]);
    assert_eq!(area(&layout), 5000.0 * 5001.0 / 2.0);
}

#[test]
fn a_cell_may_span_many_batches() {
    let squares: Vec<_> = (0..2500).map(|k| [20 * k, 0, 20 * k + 10, 10]).collect();
    let elements: Vec<_> = squares.iter().copied().map(rectangle).collect();
    assert_eq!(boxes(&read_elements(&elements)), squares);
}

#[test]
fn magnification_and_angle_need_no_strans_before_them() {
    let turn = reals(ANGLE, &[90.0]);
    let grow = reals(MAG, &[2.0]);
    let mirror = int16s(STRANS, &[MIRROR_FLAG]);
    for (records, expected) in [
        ([&turn, &grow, &Vec::new()], [-20, 0, 0, 60]),
        ([&turn, &grow, &mirror], [0, 0, 20, 60]),
    ] {
        let placed = place_oriented("A", records.map(Vec::as_slice).concat(), [0, 0]);
        let file = library(&[
            cell("A", &[rectangle([0, 0, 30, 10])]),
            cell("TOP", &[placed]),
        ]);
        assert_eq!(boxes(&read(&file)), [expected]);
    }
}

#[test]
fn data_types_may_be_wrong() {
    let mut layer_as_string = layer(1);
    layer_as_string[DATA_TYPE_BYTE] = STRING_DATA;
    let shape = element(BOUNDARY, &[layer_as_string, xy(&corners(SQUARE))]);
    assert_eq!(boxes(&read_elements(&[shape])), [SQUARE]);
}

#[test]
fn a_box_may_have_any_number_of_points() {
    for points in [&corners(SQUARE)[..4], &[[10, 0], [0, 10]]] {
        let shape = element(BOX, &[layer(1), xy(points)]);
        assert_eq!(boxes(&read_elements(&[shape])), [SQUARE]);
    }
}

#[test]
fn an_array_may_have_points_to_spare() {
    let points = xy(&[[0, 0], [40, 0], [0, 40], [40, 40]]);
    let placed = element(AREF, &[string(SNAME, "A"), int16s(COLROW, &[2, 2]), points]);
    let file = library(&[cell("A", &[rectangle(SQUARE)]), cell("TOP", &[placed])]);
    assert_eq!(area(&read(&file)), 400.0);
}

#[test]
fn properties_and_nodes_are_passed_over() {
    let key = int16s(PROPATTR, &[1]);
    let value = string(PROPVALUE, b"\xff");
    // A property that is not UTF-8, an empty one, and one without a value.
    let fields = [
        layer(1),
        xy(&corners(SQUARE)),
        key.clone(),
        value.clone(),
        key.clone(),
        string(PROPVALUE, ""),
        key.clone(),
    ];
    let node = element(NODE, &[layer(1), xy(&corners([50, 50, 60, 60]))]);

    // The first property lies outside any element.
    let layout = read_elements(&[key, value, element(BOUNDARY, &fields), node]);
    assert_eq!(boxes(&layout), [SQUARE]);
}

#[test]
fn context_and_empty_cells_are_no_top_cells() {
    let file = library(&[
        cell("$$$CONTEXT_INFO$$$", &[place("TOP", [0, 0])]),
        cell("SPARE", &[]),
        cell("TOP", &[rectangle(SQUARE)]),
    ]);
    assert_eq!(read(&file).top, "TOP");
}
