//! Tests of flattening on geometry that is small enough to work out on paper: the ends and corners
//! of paths, the winding of outlines, arrays, nested placements and texts.
//!
//! Lengths are in database units, and a box is written as its left, bottom, right and top.

use super::builder::*;
use super::{area, boxes, merged_polygons, read, read_elements};
use crate::layout::file::library_and_top;
use crate::layout::gds::records::*;
use crate::layout::{FlatLayout, Text};
use crate::support::layer::LayerId;

/// Reads a top cell with these elements, which may place a cell `A` that holds a 30 by 10
/// rectangle.
fn over_rectangle(elements: &[Bytes]) -> FlatLayout {
    read(&library(&[
        cell("A", &[rectangle([0, 0, 30, 10])]),
        cell("TOP", elements),
    ]))
}

#[test]
fn path_ends_follow_their_type() {
    let spine = [[0, 0], [1000, 0]];
    let extensions = [
        int16s(PATHTYPE, &[CUSTOM_ENDS]),
        int32s(BGNEXTN, &[-20]),
        int32s(ENDEXTN, &[70]),
    ]
    .concat();
    for (shape, expected) in [
        (path(FLUSH_ENDS, 200, &spine), [0, -100, 1000, 100]),
        (path(FLUSH_ENDS, -200, &spine), [0, -100, 1000, 100]),
        (path(ROUND_ENDS, 200, &spine), [-100, -100, 1100, 100]),
        (path(SQUARE_ENDS, 200, &spine), [-100, -100, 1100, 100]),
        (path(SQUARE_ENDS, -200, &spine), [100, -100, 900, 100]),
        (path(SQUARE_ENDS, 200, &spine[..1]), [-100, -100, 100, 100]),
        (
            element(
                PATH,
                &[layer(1), int32s(WIDTH, &[200]), extensions, xy(&spine)],
            ),
            [20, -100, 1070, 100],
        ),
    ] {
        assert_eq!(boxes(&read_elements(&[shape])), [expected]);
    }

    // A single point with round ends is a disc.
    let disc = area(&read_elements(&[path(ROUND_ENDS, 2000, &spine[..1])]));
    assert!(
        (disc / (std::f64::consts::PI * 1e6) - 1.0).abs() < 0.005,
        "{disc}"
    );
}

#[test]
fn sharp_corners_are_cut() {
    // A path that doubles back gets a square end, half a width beyond the bend.
    let doubled_back = path(FLUSH_ENDS, 200, &[[0, 0], [1000, 0], [500, 0]]);
    assert_eq!(area(&read_elements(&[doubled_back])), 1100.0 * 200.0);

    let acute = path(FLUSH_ENDS, 200, &[[0, 0], [1000, 0], [0, 100]]);
    let [[_, _, right, _]] = boxes(&read_elements(&[acute]))[..] else {
        panic!("the path should be one polygon")
    };
    assert_eq!(right, 1109);
}

#[test]
fn shapes_without_area_make_no_layer() {
    let line = [[0, 0], [10, 5], [20, 10]];
    let empty = [
        boundary(&[]),
        boundary(&line),
        path(SQUARE_ENDS, 0, &line),
        path(FLUSH_ENDS, 10, &line[..1]),
        path(SQUARE_ENDS, 10, &[]),
    ];
    assert!(read_elements(&empty).shapes.is_empty());
}

#[test]
fn no_winding_cancels_a_neighbour() {
    let cover = rectangle([-100, -100, 100, 100]);
    let clockwise = boundary(&[[0, 0], [0, 50], [50, 50], [50, 0]]);
    let bow_tie = boundary(&[[0, 0], [50, 50], [50, 0], [0, 50]]);
    assert_eq!(area(&read_elements(std::slice::from_ref(&bow_tie))), 1250.0);
    for shape in [clockwise, bow_tie] {
        for (mirrored, degrees) in [(false, 0.0), (true, 90.0), (false, 17.0), (true, 17.0)] {
            let placed = place_oriented("A", orientation(mirrored, 1.0, degrees), [0, 0]);
            let file = library(&[
                cell("A", std::slice::from_ref(&shape)),
                cell("TOP", &[cover.clone(), placed]),
            ]);
            assert_eq!(area(&read(&file)), 40_000.0);
        }
    }
}

#[test]
fn a_keyhole_ring_keeps_its_hole_until_something_covers_it() {
    // GDSII has no holes: a ring is one outline that reaches its hole through a slit of no width.
    let outer = [[0, 10], [0, 0], [30, 0], [30, 30], [0, 30], [0, 10]];
    let ring = boundary(&[&outer[..], &[[10, 10], [10, 20], [20, 20], [20, 10]]].concat());
    let alone = read_elements(std::slice::from_ref(&ring));
    assert_eq!(area(&alone), 800.0);
    assert_eq!(merged_polygons(&alone)[0].rings.len(), 2);

    let covered = read_elements(&[ring, rectangle([5, 5, 25, 25])]);
    assert_eq!(area(&covered), 900.0);
}

#[test]
fn arrays_may_be_skewed_or_off_the_grid() {
    let origins = |counts, points| -> Vec<[i32; 2]> {
        let layout = over_rectangle(&[array("A", counts, points)]);
        let copies = boxes(&layout).into_iter();
        copies.map(|[left, bottom, _, _]| [left, bottom]).collect()
    };
    assert_eq!(
        origins([2, 2], [[0, 0], [200, 20], [10, 100]]),
        [[0, 0], [5, 50], [100, 10], [105, 60]]
    );
    assert_eq!(
        origins([3, 1], [[0, 0], [122, 0], [0, 0]]),
        [[0, 0], [41, 0], [81, 0]]
    );
    assert_eq!(
        origins([0, 2], [[0, 0], [99, 0], [0, 100]]),
        [[0, 0], [0, 50]]
    );
}

#[test]
fn nested_placements_are_rounded_once() {
    let turned = |name| place_oriented(name, orientation(false, 1.0, 45.0), [0, 0]);
    let cells = [
        cell("A", &[rectangle([1, 2, 32, 13])]),
        cell("B", &[turned("A")]),
        cell("TOP", &[turned("B")]),
    ];
    let layout = read(&library(&cells));
    // Two turns by 45° make an exact quarter turn, unless the points are rounded in between.
    assert_eq!(boxes(&layout), [[-13, 1, -2, 32]]);
    assert_eq!(area(&layout), 341.0);
}

#[test]
fn texts_of_subcells_come_once_at_their_first_placement() {
    let first = place_oriented("A", orientation(true, 1.0, 0.0), [100, 0]);
    let layout = read(&library(&[
        cell("A", &[text("X", [1, 2])]),
        cell("B", &[first, place("A", [500, 0])]),
        cell(
            "TOP",
            &[
                place("B", [0, 1000]),
                place("A", [0, 0]),
                text("IN", [7, 8]),
            ],
        ),
    ]));
    let on_pin_layer = |text: &str, at| Text {
        text: text.into(),
        layer: LayerId {
            layer: 1,
            datatype: 5,
        },
        at,
    };
    assert_eq!(layout.texts, [on_pin_layer("IN", [7, 8])]);
    assert_eq!(
        layout.subcell_texts,
        [("A".to_owned(), on_pin_layer("X", [101, 998]))]
    );
}

#[test]
fn what_tools_read_differently_is_warned_of() {
    let codes = |layout: FlatLayout| {
        layout
            .warnings
            .iter()
            .map(|warning| warning.code)
            .collect::<Vec<_>>()
    };
    let spine = [[0, 0], [100, 0]];
    let unknown_type = 3;
    assert_eq!(
        codes(read_elements(&[
            path(unknown_type, 10, &spine),
            path(unknown_type, 20, &spine)
        ])),
        ["unknown-path-type"]
    );
    assert_eq!(
        codes(read_elements(&[path(SQUARE_ENDS, -10, &spine)])),
        ["negative-path-width"]
    );

    let absolute_angle_flag = 2;
    let placed = place_oriented("A", int16s(STRANS, &[absolute_angle_flag]), [0, 0]);
    assert_eq!(codes(over_rectangle(&[placed])), ["absolute-transform"]);

    for (magnification, expected) in [(1.0, &[][..]), (2.0, &["absolute-width"])] {
        let placed = place_oriented("A", orientation(false, magnification, 0.0), [0, 0]);
        let file = library(&[
            cell("A", &[path(FLUSH_ENDS, -10, &spine)]),
            cell("TOP", &[placed.clone(), placed]),
        ]);
        assert_eq!(codes(read(&file)), expected);
    }
}

#[test]
fn cells_nest_up_to_the_limit() {
    let cell_at_level = |level: i32| {
        let child = (level - 1).to_string();
        cell(level.to_string(), &[place(&child, [1, 0])])
    };
    let mut cells = vec![cell("0", &[rectangle([0, 0, 1, 1])])];
    cells.extend((1..=1000).map(cell_at_level));
    assert_eq!(boxes(&read(&library(&cells))), [[1000, 0, 1001, 1]]);

    cells.extend((1001..=30_000).map(cell_at_level));
    let message = library_and_top(library(&cells), None).err().unwrap();
    assert!(
        message.contains("30000 levels of cells below it, above the limit of 1000"),
        "{message}"
    );
}

#[test]
fn huge_arrays_of_nothing_cost_nothing() {
    let huge = |name| array(name, [30_000; 2], [[0, 0], [30_000, 0], [0, 30_000]]);
    let layout = read(&library(&[
        cell("A", &[text("X", [0, 0])]),
        cell("B", &[huge("A")]),
        cell("TOP", &[huge("B")]),
    ]));
    assert_eq!(layout.shapes.len(), 0);
    assert_eq!(layout.subcell_texts.len(), 1);
}
