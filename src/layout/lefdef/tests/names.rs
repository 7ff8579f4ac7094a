//! Components, ports and nets, and what connects them.

use super::*;
use crate::layout::lefdef::{Direction, Orientation};

const PARTS: &str = "COMPONENTS 4 ; - a1 inv + PLACED ( 0 0 ) N ; - a22 inv + PLACED ( 0 0 ) N ; \
                     - a3 unused + PLACED ( 0 0 ) N ; - b1 inv + PLACED ( 0 0 ) N ; END COMPONENTS ";

#[test]
fn components_keep_their_names_places_and_lines() {
    let design = every();
    assert_eq!(
        (design.name.as_str(), design.path.to_str(), codes(&design)),
        ("every", Some("t.def"), vec![])
    );
    assert_eq!(
        (
            design.components[0].name.as_str(),
            design.components[0].line
        ),
        (r"u\[0\]", 28)
    );
    for (k, component) in (0..).zip(&design.components) {
        let orientation = Orientation {
            mirrored: k >= 4,
            quarter_turns: k % 4,
        };
        assert_eq!(
            component.place,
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
        every(),
        def::parse(&source("t.def", EVERY).unwrap(), None).unwrap(),
    ] {
        let nets = design.nets.iter();
        let nets = nets.map(|n| {
            format!(
                "{} {} {:?} {:?} {:?} {}",
                n.name, n.supply, n.pins, n.global_pins, n.ports, n.line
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
    let design = def::parse(&source("t.def", EVERY).unwrap(), None).unwrap();
    assert_eq!(
        design
            .layers
            .iter()
            .map(|layer| &layer.name)
            .collect::<Vec<_>>(),
        ["m2", "m1", "m3"]
    );
    assert_eq!(
        sides(&design.ports[0].shapes[0].1),
        [1000, 79800, 1500, 80100]
    );
    assert!(design.shapes.is_empty() && design.macros.is_empty() && design.warnings.is_empty());
    assert!(design.nets.iter().all(|net| net.probes.is_empty()));
}

#[test]
fn special_and_regular_entries_of_one_name_are_one_net() {
    let design = read(&format!(
        "{PARTS} {} {}",
        special("( a1 A ) + USE GROUND"),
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
fn a_pattern_connects_the_components_that_fit_and_have_the_pin() {
    let design = read(&(PARTS.to_owned() + &special("( a* VDD ) ( %1 A )")));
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
    assert_eq!(codes(&design), ["port-not-in-def"]);
}

#[test]
fn other_marks_become_the_usual_ones() {
    let def = around(
        r#"DIVIDERCHAR "|" ; BUSBITCHARS "<>" ; COMPONENTS 1 ; - x|u\<1\> c + PLACED ( 0 0 ) N ; END COMPONENTS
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
    let parts = "COMPONENTS 3 ; - a fill + FIXED ( 0 0 ) N ; - b decap + FIXED ( 0 0 ) N ; \
                 - c inv + UNPLACED ; END COMPONENTS ";
    let design = read(&(parts.to_owned() + &special("( * VDD )")));
    assert_eq!(
        (design.components.len(), codes(&design)),
        (3, vec!["cell-not-in-lef", "component-unplaced"])
    );
    assert_eq!(
        design.warnings[0].message,
        "no LEF defines these cells, so their metal is left out: decap, fill"
    );
}
