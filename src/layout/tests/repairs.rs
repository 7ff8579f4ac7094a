//! Files that real tools write and gds21 alone refuses, misreads or panics on.

use super::gds::*;
use super::{area, boxes, read};
use crate::layout::gds::records::*;
use crate::support::layer::LayerId;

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
    let named = |name| {
        record(
            NAMES.iter().position(|&known| known == name).unwrap() as u8,
            &[0, 1],
        )
    };
    for dates in [&[][..], &[0xff; 24], &[99; 12]] {
        let file = [
            shorts(HEADER, &[3]),
            record(BGNLIB, dates),
            unused.map(named).concat(),
            reals(UNITS, &[1e-3, 1e-9]),
            record(BGNSTR, dates),
            string(STRNAME, "TOP"),
            named("STRCLASS"),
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
            shorts(HEADER, &[5]),
            reals(UNITS, &[0.5, metres]),
            cell("TOP", &[]),
            record(ENDLIB, &[]),
        ];
        assert_eq!(read(&file.concat()).unit, microns);
    }
}

#[test]
fn gzip_may_have_several_members_and_padding() {
    let file = flat(&[rectangle(SQUARE)]);
    assert_eq!(boxes(&read(&gzip(&file))), [SQUARE]);
    assert_eq!(
        boxes(&read(
            &[gzip(&file[..50]), gzip(&file[50..]), vec![0; 100]].concat()
        )),
        [SQUARE]
    );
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
    let layout = read(&flat(&given.map(|content| text(content, [0, 0]))));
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
    assert_eq!((layout.top.as_str(), boxes(&layout)), ("TOP", vec![SQUARE]));
}

#[test]
fn layers_use_all_sixteen_bits() {
    let shape = element(
        BOUNDARY,
        &[
            shorts(LAYER, &[40000]),
            shorts(DATATYPE, &[65535]),
            xy(&corners(SQUARE)),
        ],
    );
    assert!(read(&flat(&[shape])).shapes.keys().eq([&LayerId {
        layer: 40000,
        datatype: 65535
    }]));
}

#[test]
fn several_xy_records_are_joined() {
    let square = corners(SQUARE);
    assert_eq!(
        area(&read(&flat(&[element(
            BOUNDARY,
            &[layer(1), xy(&square[..2]), xy(&square[2..])]
        )]))),
        100.0
    );

    let stairs: Vec<_> = (0..5000)
        .flat_map(|k| [[k, k], [k + 1, k]])
        .chain([[5000, 5000], [0, 5000]])
        .collect();
    let long = element(
        BOUNDARY,
        &[layer(1), xy(&stairs[..8191]), xy(&stairs[8191..])],
    );
    assert_eq!(
        area(&read(&flat(&[text("first", [0, 0]), long]))),
        5000.0 * 5001.0 / 2.0
    );
}

#[test]
fn a_cell_may_span_many_batches() {
    let squares: Vec<_> = (0..2500).map(|k| [20 * k, 0, 20 * k + 10, 10]).collect();
    assert_eq!(
        boxes(&read(&flat(
            &squares.iter().copied().map(rectangle).collect::<Vec<_>>()
        ))),
        squares
    );
}

#[test]
fn magnification_and_angle_need_no_strans_before_them() {
    let (turn, grow, mirror) = (
        reals(ANGLE, &[90.0]),
        reals(MAG, &[2.0]),
        shorts(STRANS, &[0x8000]),
    );
    for (records, expected) in [
        ([&turn, &grow, &Vec::new()], [-20, 0, 0, 60]),
        ([&turn, &grow, &mirror], [0, 0, 20, 60]),
    ] {
        let placed = place_turned("A", records.map(Vec::as_slice).concat(), [0, 0]);
        let file = library(&[
            cell("A", &[rectangle([0, 0, 30, 10])]),
            cell("TOP", &[placed]),
        ]);
        assert_eq!(boxes(&read(&file)), [expected]);
    }
}

#[test]
fn data_types_may_be_wrong() {
    let mut number = layer(1);
    number[3] = 6;
    assert_eq!(
        boxes(&read(&flat(&[element(
            BOUNDARY,
            &[number, xy(&corners(SQUARE))]
        )]))),
        [SQUARE]
    );
}

#[test]
fn a_box_may_have_any_number_of_points() {
    for points in [&corners(SQUARE)[..4], &[[10, 0], [0, 10]]] {
        assert_eq!(
            boxes(&read(&flat(&[element(BOX, &[layer(1), xy(points)])]))),
            [SQUARE]
        );
    }
}

#[test]
fn an_array_may_have_points_to_spare() {
    let points = xy(&[[0, 0], [40, 0], [0, 40], [40, 40]]);
    let placed = element(AREF, &[string(SNAME, "A"), shorts(COLROW, &[2, 2]), points]);
    assert_eq!(
        area(&read(&library(&[
            cell("A", &[rectangle(SQUARE)]),
            cell("TOP", &[placed])
        ]))),
        400.0
    );
}

#[test]
fn properties_and_nodes_are_passed_over() {
    let (key, value) = (shorts(PROPATTR, &[1]), string(PROPVALUE, b"\xff"));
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
    assert_eq!(
        boxes(&read(&flat(&[
            key,
            value,
            element(BOUNDARY, &fields),
            node
        ]))),
        [SQUARE]
    );
}

#[test]
fn context_and_empty_cells_are_no_top_cells() {
    let context = cell("$$$CONTEXT_INFO$$$", &[place("TOP", [0, 0])]);
    assert_eq!(
        read(&library(&[
            context,
            cell("SPARE", &[]),
            cell("TOP", &[rectangle(SQUARE)])
        ]))
        .top,
        "TOP"
    );
}
