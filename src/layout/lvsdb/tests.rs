//! Tests of the reader for KLayout's LVS databases, mostly on variants of one small database.

use proptest::prelude::*;

use super::{LvsShape, Netlist};
use crate::geometry::Bounds;

/// A database with the short form of the keys. The circuit `top` places `pair` once, mirrored and
/// turned, and joins its two connected pins. `pair` holds a transistor of two fingers, whose drain
/// is unconnected. Its shapes use relative and absolute points, a text and an empty rectangle.
const SHORT: &str = "#%l2n-klayout
W(top) U(0.001) L(l1 'M1 (8/0)') L(l2) C(l1 l2) K(nmos MOS3)
D(D$n nmos T(S R(l2 (-30 -10) (20 20))) T(G R(l1 (-10 -10) (20 20))) T(D R(l2 (10 -10) (20 20))))
X(pair F(#1 ##2.5)
 N(1 I('it\\'s \\302\\265') J(l1 a (5 5)) R(l1 (95 -5) (100 50)) R(l1 (0 0) (0 0)))
 N(7 I($7) Q(l1 0 0 * 10 20 *))
 P(1) P(I(open)) P(7)
 D(1 D$n D(D$n Y(40 0)) C(0 S S) C(1 S D) C(0 G G) C(1 G G) C(0 D D) C(1 D S) \
   Y(1000 0) E(W 0.04) T(S 1) T(G 7) T(D))
)
# A comment (
X(top N(1) X(3 pair M O(90) Y(0 5000) P(0 1) P(2 1)))
";

/// The short and the long form of each key in [`SHORT`] that is followed by a bracket.
const KEY_FORMS: [(&str, &str); 18] = [
    ("W", "top"),
    ("U", "unit"),
    ("L", "layer"),
    ("C", "connect"),
    ("K", "class"),
    ("D", "device"),
    ("T", "terminal"),
    ("R", "rect"),
    ("Q", "polygon"),
    ("J", "text"),
    ("X", "circuit"),
    ("N", "net"),
    ("I", "name"),
    ("P", "pin"),
    ("Y", "location"),
    ("E", "param"),
    ("O", "rotation"),
    ("F", "property"),
];

/// Reads a database for a layout with a grid of 1 nm and no black boxes.
fn parse(text: &str) -> Result<Netlist, String> {
    Netlist::parse(text.as_bytes(), &|_| false, 1e-3)
}

/// The left, bottom, right and top of a shape, in nm.
fn box_in_nanometres(shape: &LvsShape) -> [i32; 4] {
    let Bounds { min, max } = shape.polygon.bounds();
    [min.x, min.y, max.x, max.y].map(|value| (1e3 * value).round() as i32)
}

/// [`SHORT`] with the long form of every key.
fn with_long_keys() -> String {
    let mut text = SHORT.replace(" M ", " mirror ");
    for (short, long) in KEY_FORMS {
        text = text.replace(&format!("{short}("), &format!("{long}("));
    }
    text
}

#[test]
fn both_forms_of_the_keys_flatten_to_the_same_places() {
    // A `.lvsdb` file wraps the layout's side in `J(...)`, and has the schematic's in `H(...)`.
    let with_schematic = format!(
        "{}) H(X(OTHER))",
        SHORT.replace("l2n-klayout", "lvsdb-klayout\nJ(")
    );
    let from_windows = format!("\u{feff}{}", SHORT.replace('\n', "\r\n"));

    for text in [SHORT, &with_long_keys(), &with_schematic, &from_windows] {
        let netlist = parse(text).unwrap();
        assert_eq!(netlist.layers[0].drawn.unwrap().to_string(), "8/0");
        let names: Vec<&str> = netlist.nets.iter().map(|net| net.name.as_str()).collect();
        assert_eq!(names, ["pair_3/it's µ", "pair_3/D1/D"]);

        // A mirror and a quarter turn exchange x and y.
        let shapes = &netlist.nets[0].shapes;
        let boxes: Vec<_> = shapes.iter().map(box_in_nanometres).collect();
        assert_eq!(boxes, [[0, 5100, 50, 5200], [0, 5000, 10, 5020]]);
        assert!(shapes.iter().all(|shape| shape.polygon.area() > 0.0));

        // The source is terminal 0, and has one shape in each finger.
        let fingers = netlist.devices[0].parts.iter();
        let sources: Vec<_> = fingers
            .map(|finger| box_in_nanometres(&finger[0][0]))
            .collect();
        assert_eq!(sources, [[-10, 5970, 10, 5990], [-10, 6050, 10, 6070]]);
    }
}

#[test]
fn a_black_box_takes_its_devices_with_it() {
    let variant = SHORT.replace("pair", "pair$VAR1");
    let netlist = Netlist::parse(variant.as_bytes(), &|name| name == "pair", 1e-3).unwrap();
    assert!(netlist.devices.is_empty());
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (old, new, message) in [
        ("T(G 7)", "T(G 8)", "line 8: net 8 is not defined"),
        (
            "X(3 pair",
            "X(3 top",
            "line 11: circuit \"top\" is not defined",
        ),
        ("P(2 1)", "P(3 1)", "line 11: circuit \"pair\" has no pin 3"),
        (
            "E(W 0.04)",
            "E(W inf)",
            "line 8: expected a number in range, not \"inf\"",
        ),
        ("P(2 1)))", "P(2 1)", "line 12: the file is truncated"),
        ("Y(0 5000)", "Y(0 5e12)", "it has a shape more than"),
        ("#%l2n", "* spice", "not an LVS database"),
    ] {
        let found = parse(&SHORT.replace(old, new)).unwrap_err();
        assert!(found.starts_with(message), "{found}");
    }
}

#[test]
fn a_hierarchy_that_doubles_at_each_level_is_refused_before_it_is_built() {
    let level = |k: usize| format!("X(c{} X(1 c{k}) X(2 c{k}))", k + 1);
    let text = format!(
        "#%l2n-klayout\nU(0.001) X(c0 N(1)) {}",
        (0..60).map(level).collect::<String>()
    );
    assert!(parse(&text).unwrap_err().contains("the limit is"));
}

proptest! {
    #![proptest_config(crate::harness::testing::seeded(500))]
    #[test]
    fn a_damaged_file_is_refused_or_holds_together(
        start in 0..SHORT.len() - 3,
        removed in 0..4usize,
        inserted in "[()0-9 '#*A-Z]{0,3}",
    ) {
        let damaged = format!("{}{inserted}{}", &SHORT[..start], &SHORT[start + removed..]);
        if let Ok(netlist) = parse(&damaged) {
            let mut terminals = netlist.devices.iter().flat_map(|device| &device.terminals);
            prop_assert!(terminals.all(|&(_, net)| net < netlist.nets.len()));
        }
    }
}
