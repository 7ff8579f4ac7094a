//! Tests of the exact shapes of wires, vias, ports and macros.
//!
//! Coordinates are in nm unless a test changes the grid. A rectangle is written as its left,
//! bottom, right and top. A `*` in a DEF point repeats the previous coordinate, and a third number
//! is how far the wire extends beyond the point.

use super::*;
use crate::layout::lefdef::{DefShape, LayerKind};

/// The layer index and the [`sides`] of each shape. All must be rectangles.
fn layer_boxes(shapes: &[DefShape]) -> Vec<(usize, [i32; 4])> {
    shapes
        .iter()
        .map(|(layer, outline)| (*layer, sides(outline)))
        .collect()
}

#[test]
fn layers_keep_their_order_and_kind() {
    let design = read("");
    let layers: Vec<_> = design
        .layers
        .iter()
        .map(|layer| (layer.name.as_str(), layer.kind))
        .collect();
    assert_eq!(
        layers,
        [
            ("poly", LayerKind::Other),
            ("m1", LayerKind::Routing),
            ("v1", LayerKind::Cut),
            ("m2", LayerKind::Routing),
            ("v2", LayerKind::Cut),
            ("m3", LayerKind::Routing)
        ]
    );
}

#[test]
fn regular_wires_reach_half_a_width_or_their_extension() {
    let design = read(&net(
        "+ ROUTED m1 ( 0 0 ) ( 900 * ) ( * 500 20 ) NEW m2 ( 900 0 0 ) MASK 1 ( 0 * )",
    ));
    assert_eq!(
        boxes(&design, "m1"),
        [[-50, -50, 950, 50], [850, -50, 950, 520]]
    );
    assert_eq!(boxes(&design, "m2"), [[-100, -100, 900, 100]]);
    assert_eq!(
        (
            design.unit,
            design.nets[0].interior_points.contains(&(1, [450, 0]))
        ),
        (0.001, true)
    );
}

#[test]
fn special_wires_end_flush_and_fill_their_corners() {
    let design = read(&special_net(
        "+ ROUTED m1 200 + SHAPE RING ( 0 0 ) ( 900 * ) ( * 500 ) ( * 510 5 )",
    ));
    assert_eq!(
        boxes(&design, "m1"),
        [
            [0, -100, 1000, 100],
            [800, 0, 1000, 500],
            [800, 500, 1000, 515]
        ]
    );
}

#[test]
fn a_via_turns_and_changes_the_layer() {
    let design = read(&net(
        "+ ROUTED m1 ( 0 0 ) via12 W ( * * 10 ) ( * 900 ) ( * * 20 ) via23 ( 900 * )",
    ));
    assert_eq!(boxes(&design, "m1"), [[-60, -100, 60, 200]]);
    assert_eq!(sides(&outlines(&design, "m2")[2]), [-100, -10, 100, 920]);
    assert_eq!(
        boxes(&design, "v2"),
        [[-150, 850, -50, 950], [50, 850, 150, 950]]
    );
    assert_eq!(
        boxes(&design, "m3"),
        [[-180, 810, 180, 990], [-150, 750, 1050, 1050]]
    );
}

#[test]
fn a_via_may_have_the_name_of_a_keyword() {
    let vias = "VIAS 1 ; - fixed + RECT v1 ( 0 0 ) ( 5 5 ) ; END VIAS ";
    let design = read(&(vias.to_owned() + &net("+ ROUTED m1 ( 0 0 ) fixed NEW m1 ( 10 0 ) fixed")));
    assert_eq!(boxes(&design, "v1"), [[0, 0, 5, 5], [10, 0, 15, 5]]);
}

#[test]
fn a_rule_holds_before_or_after_the_wiring_but_not_on_a_taper() {
    let wiring =
        "+ ROUTED m1 ( 0 0 ) ( 900 * ) NEW m1 TAPER ( 0 0 ) ( 900 * ) NEW m3 ( 0 0 ) ( 900 * )";
    for options in [
        format!("+ NONDEFAULTRULE wide {wiring}"),
        format!("{wiring} + NONDEFAULTRULE wide"),
    ] {
        let design = read(&net(&options));
        assert_eq!(
            boxes(&design, "m1"),
            [[-200, -200, 1100, 200], [-50, -50, 950, 50]]
        );
        assert_eq!(boxes(&design, "m3"), [[-150, -150, 1050, 150]]);
    }

    let design = read(&net(
        "+ ROUTED m1 TAPERRULE wide ( 0 0 ) ( 900 * ) wide12 ( * 900 )",
    ));
    assert_eq!(boxes(&design, "m1")[1], [-200, -200, 1100, 200]);
    assert_eq!(boxes(&design, "m2")[1], [800, -100, 1000, 1000]);
}

#[test]
fn a_subnet_has_a_separate_rule() {
    let design = read(&net(
        "+ SUBNET s NONDEFAULTRULE wide ROUTED m1 ( 0 0 ) ( 9 * ) FIXED m2 ( 0 0 ) ( * 9 )",
    ));
    assert_eq!(boxes(&design, "m1"), [[-200, -200, 209, 200]]);
    assert_eq!(boxes(&design, "m2"), [[-300, -300, 300, 309]]);
}

#[test]
fn a_wire_that_runs_the_wrong_way_widens() {
    assert_eq!(
        boxes(&read(&net("+ ROUTED m3 ( 0 0 ) ( * 900 )")), "m3"),
        [[-200, -150, 200, 1050]]
    );
}

#[test]
fn a_patch_is_relative_and_a_virtual_point_draws_nothing() {
    let design = read(&net(
        "+ ROUTED m1 ( 0 0 ) VIRTUAL ( 700 100 ) RECT ( -30 0 -10 20 ) ( * 700 )",
    ));
    assert_eq!(
        boxes(&design, "m1"),
        [[670, 100, 690, 120], [650, 50, 750, 750]]
    );
}

#[test]
fn diagonal_wires_have_octagonal_ends_unless_they_have_a_style() {
    let design = read(&net("+ ROUTED m2 ( 0 0 ) ( 900 900 )"));
    let want = [
        [-100, -42],
        [-42, -100],
        [42, -100],
        [1000, 858],
        [1000, 942],
        [942, 1000],
        [858, 1000],
        [-100, 42],
    ];
    assert_eq!(outlines(&design, "m2"), [want]);

    let styles = "STYLES 1 ; - STYLE 0 ( -5 -5 ) ( 5 * ) ( * 5 ) ( -5 * ) ; END STYLES ";
    let design = read(&(styles.to_owned() + &net("+ ROUTED m2 STYLE 0 ( 0 0 ) ( 90 90 )")));
    assert_eq!(
        outlines(&design, "m2"),
        [[[-5, -5], [5, -5], [95, 85], [95, 95], [85, 95], [-5, 5]]]
    );
}

#[test]
fn a_generated_via_follows_its_parameters() {
    let vias = "VIAS 1 ; - v + VIARULE r + CUTSIZE 10 20 + LAYERS m1 v1 m2 + CUTSPACING 10 20 \
                + ENCLOSURE 1 2 3 4 + ROWCOL 2 5 + ORIGIN 45 30 + OFFSET 0 0 100 200 \
                + PATTERN 1_R28_1_60 ; END VIAS ";
    let design = read(&(vias.to_owned() + &special_net("+ ROUTED m1 0 ( 0 0 ) v")));
    assert_eq!(boxes(&design, "m1"), [[-1, -2, 91, 62]]);
    assert_eq!(boxes(&design, "m2"), [[97, 196, 193, 264]]);
    assert_eq!(
        boxes(&design, "v1"),
        [
            [0, 0, 10, 20],
            [80, 0, 90, 20],
            [20, 40, 30, 60],
            [40, 40, 50, 60]
        ]
    );
}

#[test]
fn special_nets_have_arrays_and_free_shapes() {
    let design = read(&special_net(
        "+ ROUTED + SHAPE DRCFILL + MASK 1 + RECT m3 ( 9 9 ) ( 0 0 ) \
         + POLYGON poly ( 0 0 ) ( * 9 ) ( 9 0 ) \
         + SHIELD a m1 0 ( 0 0 ) via12 DO 2 BY 1 STEP 500 0 + VIA via12 + MASK 2 S ( 0 900 )",
    ));
    assert_eq!(boxes(&design, "m3"), [[0, 0, 9, 9]]);
    assert_eq!(outlines(&design, "poly"), [[[0, 0], [9, 0], [0, 9]]]);
    assert_eq!(
        boxes(&design, "m1"),
        [
            [-100, -60, 200, 60],
            [400, -60, 700, 60],
            [-200, 840, 100, 960]
        ]
    );
}

#[test]
fn an_interior_point_lies_inside_a_shape_that_is_not_convex() {
    let design = read(&special_net(
        "+ POLYGON m1 ( 0 0 ) ( 90 * ) ( * 10 ) ( 10 * ) ( * 90 ) ( 0 * )",
    ));
    assert_eq!(design.nets[0].interior_points[0], (1, [5, 45]));
}

#[test]
fn a_port_turns_about_its_point() {
    let wants = [
        ("N", [101, 202, 103, 205]),
        ("W", [95, 201, 98, 203]),
        ("S", [97, 195, 99, 198]),
        ("E", [102, 197, 105, 199]),
        ("FN", [97, 202, 99, 205]),
        ("FW", [102, 201, 105, 203]),
        ("FS", [101, 195, 103, 198]),
        ("FE", [95, 197, 98, 199]),
    ];
    for (orientation, want) in wants {
        let design = read(&format!(
            "PINS 1 ; - p + NET n + LAYER m1 ( 1 2 ) ( 3 5 ) + FIXED ( 100 200 ) {orientation} \
             ; END PINS"
        ));
        assert_eq!(
            layer_boxes(&design.ports[0].shapes),
            [(1, want)],
            "{orientation}"
        );
        assert_eq!(boxes(&design, "m1"), [want]);
    }

    let design = every_construct();
    assert_eq!(
        layer_boxes(&design.ports[1].shapes[2..3]),
        [(2, [5050, 80950, 5150, 81050])]
    );
    assert_eq!(
        layer_boxes(&design.ports[2].shapes),
        [
            (5, [9700, 79400, 10000, 80000]),
            (5, [14400, 80000, 15000, 80300])
        ]
    );
}

#[test]
fn fill_is_metal_and_neither_blockages_nor_slots_count() {
    let design = read(
        "BLOCKAGES 1 ; - LAYER m1 RECT ( 0 0 ) ( 5 5 ) ; END BLOCKAGES \
         SLOTS 1 ; - LAYER m1 RECT ( 1 1 ) ( 2 2 ) ; END SLOTS \
         FILLS 2 ; - LAYER m1 + OPC RECT ( 0 0 ) ( 9 9 ) ; - VIA via12 ( 500 0 ) ; END FILLS",
    );
    assert_eq!(boxes(&design, "m1"), [[0, 0, 9, 9], [400, -60, 700, 60]]);
    assert_eq!(warning_codes(&design), ["slots-ignored"]);
}

#[test]
fn a_macro_has_its_origin_applied_and_its_vias_expanded() {
    let design = every_construct();
    let [cell] = &design.macros[..] else {
        panic!("one macro is in use")
    };
    assert_eq!((cell.name.as_str(), cell.size), ("inv", [1000, 2000]));
    assert_eq!(
        layer_boxes(&cell.pins[0].shapes),
        [(1, [100, 200, 300, 500])]
    );
    assert_eq!(
        cell.pins[1].shapes[0],
        (1, vec![[600, 200], [800, 200], [800, 400], [600, 600]])
    );
    assert_eq!(
        layer_boxes(&cell.pins[1].shapes[1..3]),
        [(1, [500, 1140, 800, 1260]), (2, [550, 1150, 650, 1250])]
    );
    assert_eq!(
        layer_boxes(&cell.pins[2].shapes),
        [(1, [0, 1800, 1000, 2000])]
    );
    let want = [
        (5, [100, 200, 200, 300]),
        (5, [400, 200, 500, 300]),
        (3, [100, 600, 300, 800]),
    ];
    assert_eq!(layer_boxes(&cell.obstructions), want);
}

#[test]
fn the_grid_is_as_fine_as_the_shapes_need() {
    let design = read(&special_net("+ ROUTED m1 5 ( 0 0 ) ( 9 * )"));
    assert_eq!(
        (design.unit, boxes(&design, "m1")),
        (0.0005, vec![[0, -5, 18, 5]])
    );

    let def = "DESIGN t ; UNITS DISTANCE MICRONS 100 ; COMPONENTS 1 ; - u c + PLACED ( 3 4 ) N \
               ; END COMPONENTS END DESIGN";
    let design = try_read(def, &[TECH, "MACRO c SIZE 0.005 BY 0.002 ; END c"]).unwrap();
    assert_eq!((design.unit, design.macros[0].size), (0.001, [5, 2]));
    let (corner, _) = design.components[0].placement.unwrap();
    assert_eq!(corner, [30, 40]);

    let design = try_read(def, &[TECH, "MACRO c SIZE 1.0000123 BY 1 ; END c"]).unwrap();
    assert_eq!(
        (design.unit, warning_codes(&design)),
        (0.01, vec!["shape-off-grid"])
    );
}
