//! Tests of the components, ports (top-level pins) and nets of a DEF, and of what connects them.

use super::*;
use crate::layout::lefdef::{Direction, Orientation};

/// Four placed components. All but `a3` are inverters, with the pins `A`, `Y` and `VDD`.
const FOUR_COMPONENTS: &str = "COMPONENTS 4 ; \
                               - a1 inv + PLACED ( 0 0 ) N ; \
                               - a22 inv + PLACED ( 0 0 ) N ; \
                               - a3 unused + PLACED ( 0 0 ) N ; \
                               - b1 inv + PLACED ( 0 0 ) N ; \
                               END COMPONENTS ";

#[test]
fn components_keep_their_names_places_and_lines() {
    let design = every_construct();
    assert_eq!(
        (
            design.name.as_str(),
            design.path.to_str(),
            warning_codes(&design)
        ),
        ("every", Some("t.def"), vec![])
    );
    assert_eq!(
        (
            design.components[0].name.as_str(),
            design.components[0].line
        ),
        (r"u\[0\]", 28)
    );

    // The components have the eight orientations in turn.
    for (k, component) in (0..).zip(&design.components) {
        let orientation = Orientation {
            mirrored: k >= 4,
            quarter_turns: k % 4,
        };
        assert_eq!(
            component.placement,
            Some(([5000 * i32::from(k), 90000], orientation))
        );
    }

    let pins: Vec<_> = design.macros[0]
        .pins
        .iter()
        .map(|pin| (pin.name.as_str(), pin.direction, pin.supply))
        .collect();
    assert_eq!(
        pins,
        [
            ("A", Direction::Input, false),
            ("Y", Direction::Output, false),
            ("VDD", Direction::Both, true)
        ]
    );
}

#[test]
fn nets_list_each_pin_and_port_once_with_or_without_a_lef() {
    for design in [
        every_construct(),
        def::parse(&source("t.def", EVERY_CONSTRUCT).unwrap(), None).unwrap(),
    ] {
        let nets = design.nets.iter().map(|net| {
            format!(
                "{} {} {:?} {:?} {:?} {}",
                net.name, net.supply, net.pins, net.global_pins, net.ports, net.line
            )
        });
        let want = [
            r#"VDD true [] ["VDD"] ["VDD"] 53"#,
            r#"a false [(0, "A"), (1, "A")] [] ["in[0]"] 65"#,
            r#"b false [(1, "Y")] [] ["out"] 71"#,
            r#"c false [(2, "A")] [] [] 75"#,
            r#"d false [(3, "A"), (3, "Y")] [] [] 78"#,
        ];
        assert_eq!(nets.collect::<Vec<_>>(), want);

        let ports: Vec<_> = design
            .ports
            .iter()
            .map(|port| (port.net.as_str(), port.direction))
            .collect();
        assert_eq!(
            ports,
            [
                ("a", Direction::Input),
                ("b", Direction::Output),
                ("VDD", Direction::Both)
            ]
        );
    }
}

#[test]
fn names_alone_have_only_the_layers_of_ports() {
    let design = def::parse(&source("t.def", EVERY_CONSTRUCT).unwrap(), None).unwrap();
    assert_eq!(
        design
            .layers
            .iter()
            .map(|layer| &layer.name)
            .collect::<Vec<_>>(),
        ["m2", "m1", "m3"]
    );
    let (_, outline) = &design.ports[0].shapes[0];
    assert_eq!(sides(outline), [1000, 79800, 1500, 80100]);
    assert!(design.shapes.is_empty() && design.macros.is_empty() && design.warnings.is_empty());
    assert!(design.nets.iter().all(|net| net.interior_points.is_empty()));
}

#[test]
fn special_and_regular_entries_of_one_name_are_one_net() {
    let design = read(&format!(
        "{FOUR_COMPONENTS} {} {}",
        special_net("( a1 A ) + USE GROUND"),
        net("( a1 A ) ( b1 Y ) + USE SIGNAL")
    ));
    let [net] = &design.nets[..] else {
        panic!("there is one name")
    };
    assert_eq!(
        (net.supply, &net.pins[..]),
        (true, &[(0, "A".into()), (3, "Y".into())][..])
    );
}

#[test]
fn a_pattern_connects_the_components_that_match_and_have_the_pin() {
    let design = read(&(FOUR_COMPONENTS.to_owned() + &special_net("( a* VDD ) ( %1 A )")));
    assert_eq!(
        design.nets[0].pins,
        [
            (0, "VDD".into()),
            (1, "VDD".into()),
            (0, "A".into()),
            (3, "A".into())
        ]
    );
}

#[test]
fn a_port_makes_its_net_and_an_unknown_one_is_dropped() {
    let design =
        read(&("PINS 1 ; - p + NET q + USE POWER ; END PINS ".to_owned() + &net("( PIN gone )")));
    let nets: Vec<_> = design
        .nets
        .iter()
        .map(|net| (net.name.as_str(), net.supply, net.ports.join(" ")))
        .collect();
    assert_eq!(nets, [("n", false, String::new()), ("q", true, "p".into())]);
    assert_eq!(warning_codes(&design), ["port-not-in-def"]);
}

#[test]
fn other_delimiters_become_the_standard_ones() {
    let def = whole_def(
        r#"DIVIDERCHAR "|" ; BUSBITCHARS "<>" ;
           COMPONENTS 1 ; - x|u\<1\> c + PLACED ( 0 0 ) N ; END COMPONENTS
           NETS 1 ; - x|a/b<3> ( x|u\<1\> D<0> ) ; END NETS"#,
    );
    let design = try_read(
        def,
        &[
            TECH,
            r#"BUSBITCHARS "()" ; MACRO c SIZE 1 BY 1 ; PIN D(0) END D(0) END c"#,
        ],
    )
    .unwrap();
    assert_eq!(
        (
            design.components[0].name.as_str(),
            design.nets[0].name.as_str()
        ),
        (r"x/u\<1\>", r"x/a\/b[3]")
    );
    assert_eq!(design.nets[0].pins, [(0, "D[0]".into())]);
}

#[test]
fn unknown_and_unplaced_cells_that_no_net_names_only_warn() {
    let components = "COMPONENTS 3 ; - a fill + FIXED ( 0 0 ) N ; - b decap + FIXED ( 0 0 ) N ; \
                      - c inv + UNPLACED ; END COMPONENTS ";
    let design = read(&(components.to_owned() + &special_net("( * VDD )")));
    assert_eq!(
        (design.components.len(), warning_codes(&design)),
        (3, vec!["cell-not-in-lef", "component-unplaced"])
    );
    assert_eq!(
        design.warnings[0].message,
        "no LEF defines these cells, so their metal is left out: decap, fill"
    );
}
