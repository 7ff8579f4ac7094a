//! The built-in stacks: their vias, devices and markers.

use serde_json::Value;

use crate::gds::{Cell, Layer};
use crate::run::{Job, RL, UNIFORM, assert_close, assert_mentions, rlck};

const BUILT_IN: [&str; 5] = [
    "sky130A",
    "ihp-sg13g2",
    "gf180mcuD",
    "kanamoto-100nm",
    "fr4-2layer",
];

fn tech(arguments: &[&str]) -> String {
    let output = rlck(".".as_ref(), &[&["tech"], arguments].concat());
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

fn first_layer(layers: &Value) -> Layer {
    let (layer, datatype) = layers[0].as_str().unwrap().split_once('/').unwrap();
    (layer.parse().unwrap(), datatype.parse().unwrap())
}

#[test]
fn tech_lists_and_shows_stacks() {
    assert_mentions(&tech(&[]), &BUILT_IN);
    assert_mentions(&tech(&["SKY130A"]), &["met5", "via4", "0.029"]);
    assert_mentions(&tech(&[UNIFORM]), &["m3", "0.011"]);
}

#[test]
fn a_via_stack_through_each_process_has_the_sum_of_its_cuts() {
    // From poly, where there is one: the published ohms of one cut of each via.
    let sums = [
        152.0 + 9.3 + 4.5 + 3.41 + 3.41 + 0.38,
        15.0 + 4.0 * 9.0 + 2.2 + 1.1,
        5.9 + 4.0 * 4.5,
    ];
    for (k, name) in BUILT_IN.into_iter().enumerate() {
        let stack: Value = serde_json::from_str(&tech(&[name, "--json"])).unwrap();
        let mut metals: Vec<&Value> = stack["conductors"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|c| c["capacitor_over"].is_null())
            .collect();
        metals.sort_by(|a, b| {
            a["bottom"]
                .as_f64()
                .unwrap()
                .total_cmp(&b["bottom"].as_f64().unwrap())
        });
        let vias = stack["vias"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|via| metals.iter().any(|metal| metal["name"] == via["lower"]));
        let size = |via: &Value| via["cut_size"].as_f64().unwrap();
        let pad = 2.0 * vias.clone().map(size).fold(0.0, f64::max);
        let top = vias.clone().fold(Cell::new("top"), |top, via| {
            top.square(first_layer(&via["drawing"]), (0.0, 0.0), size(via))
        });
        let top = metals.iter().fold(top, |top, metal| {
            top.square(first_layer(&metal["drawing"]), (0.0, 0.0), pad)
        });
        let [low, high] =
            [metals[0], metals[metals.len() - 1]].map(|metal| metal["name"].as_str().unwrap());
        let extracted = Job::new(&[&top], name)
            .extract(&format!("--freq 1Hz --pin A={low}@0,0 --pin B={high}@0,0"));
        let sum = sums.get(k).copied().unwrap_or_else(|| {
            vias.map(|via| via["cut_resistance"].as_f64().unwrap())
                .sum()
        });
        assert_eq!(extracted.nets().len(), 1, "{name}");
        assert_close(extracted.between("A", "B").0, sum, 0.01);
    }
}

#[test]
fn the_plates_of_a_mim_capacitor_are_neither_shorted_nor_counted() {
    let processes = [
        (
            "sky130A",
            [(70, 20), (89, 44), (70, 44), (71, 20)],
            ["met3", "met4"],
            0.2,
        ),
        (
            "sky130A",
            [(71, 20), (97, 44), (71, 44), (72, 20)],
            ["met4", "met5"],
            0.8,
        ),
        (
            "ihp-sg13g2",
            [(67, 0), (36, 0), (129, 0), (126, 0)],
            ["Metal5", "TopMetal1"],
            0.42,
        ),
        (
            "ihp-sg13g2",
            [(67, 0), (36, 0), (125, 0), (126, 0)],
            ["Metal5", "TopMetal1"],
            0.42,
        ),
        (
            "gf180mcuD",
            [(46, 0), (75, 0), (41, 0), (81, 0)],
            ["Metal4", "Metal5"],
            0.26,
        ),
    ];
    for (name, [bottom, plate, via, top], [low, high], cut) in processes {
        let metal = Cell::new("top")
            .square(bottom, (0.0, 0.0), 21.0)
            .square(via, (0.0, 0.0), cut)
            .square(top, (0.0, 0.0), 4.0);
        let options = format!("--pin A={low}@10,10 --pin B={high}@1.5,1.5");
        // Without the plate the same cut joins the metals, unless it is one for plates only.
        assert_eq!(
            Job::new(&[&metal], name).extract(&options).nets().len(),
            if via == (129, 0) { 2 } else { 1 }
        );
        let extracted = Job::new(&[&metal.square(plate, (0.0, 0.0), 20.0)], name).extract(&options);
        assert_eq!(extracted.nets().len(), 2, "{name}");
        // The device itself has 600 fF or more.
        assert!(
            extracted.capacitance(&["A", "B"])[0][1].abs() < 1e-15,
            "{name}"
        );
        assert_mentions(&extracted.messages, &["device-left-out"]);
    }
}

#[test]
fn a_resistor_marker_cuts_the_net_and_its_body_is_not_counted() {
    let processes = [
        ("sky130A", (69, 20), (69, 13), "met2", 0.125),
        ("gf180mcuD", (36, 0), (110, 12), "Metal2", 0.09),
    ];
    for (name, metal, marker, layer, sheet) in processes {
        let top = Cell::new("top")
            .rectangle(metal, [0.0, 0.0, 100.0, 1.0])
            .rectangle(marker, [10.0, -0.5, 80.0, 1.5]);
        let pins = [("A", 0), ("B", 10), ("C", 80), ("D", 100)]
            .map(|(name, x)| format!("--pin {name}={layer}@{x},0.5 "))
            .concat();
        let extracted = Job::new(&[&top], name).extract(&format!("{RL} {pins}"));
        assert_eq!(extracted.nets().len(), 2);
        assert_close(
            extracted.net("A", "resistance_ohm") + extracted.net("C", "resistance_ohm"),
            30.0 * sheet,
            1e-5,
        );
    }
}

#[test]
fn a_coil_under_inductor_markers_is_extracted_with_its_noted_terminals() {
    let turn = [
        (-10.0, -70.0),
        (-10.0, -50.0),
        (-50.0, -50.0),
        (-50.0, 50.0),
        (50.0, 50.0),
        (50.0, -50.0),
        (10.0, -50.0),
        (10.0, -70.0),
    ];
    let notes = [
        ("LA", turn[0]),
        ("LB", turn[7]),
        ("L2_TM2", (-50.0, 0.0)),
        ("L2_TM2", (50.0, 0.0)),
    ];
    let coil = notes.into_iter().fold(
        Cell::new("coil").wire((134, 0), 10.0, &turn),
        |coil, (text, at)| coil.text((63, 0), text, at),
    );
    let marked = [(27, 0), (148, 0), (134, 28), (134, 23)]
        .into_iter()
        .fold(coil.clone(), |coil, marker| {
            coil.square(marker, (0.0, 0.0), 200.0)
        });
    let extracted = Job::new(&[&marked], "ihp-sg13g2").extract(RL);
    assert_eq!(extracted.terminals("name"), ["LA", "LB"]);
    // 42 squares less six corners, in metal that the process makes 0.14 µm narrower.
    assert_close(
        extracted.between("LA", "LB").0,
        0.011 * (42.0 - 6.0 * 0.4413) * 10.0 / 9.86,
        0.003,
    );

    let framed = coil.rectangle((8, 0), [0.0, -80.0, 30.0, -60.0]);
    let extracted = Job::new(&[&framed], "ihp-sg13g2").extract("");
    assert_eq!(extracted.terminals("name"), ["LA"]);
    assert_mentions(
        &extracted.messages,
        &[
            "2 nets lie under it",
            "--pin LB=TopMetal2@10,-70 or --pin LB=Metal1@10,-70",
        ],
    );
}

#[test]
fn gf180_texts_on_the_drawing_layer_only_name_a_net() {
    let top = Cell::new("top")
        .rectangle((36, 0), [0.0, 0.0, 50.0, 1.0])
        .text((36, 0), "inner", (20.0, 0.5))
        .text((36, 10), "port", (0.0, 0.5));
    let extracted = Job::new(&[&top], "gf180mcuD").extract("");
    assert_eq!(
        (extracted.terminals("name"), extracted.terminals("net")),
        (vec!["port"], vec!["inner"])
    );
}

/// Hammerstad and Jensen's forms give 88.0 pF/m for 1.5 mm of 35 µm copper on 1.6 mm of permittivity 4.8.
#[test]
fn a_board_trace_over_its_plane_is_a_microstrip() {
    let trace = Cell::new("top").line((1, 0), 1500.0, &[(0.0, 0.0), (200_000.0, 0.0)], ["A", "B"]);
    let top = trace
        .rectangle((3, 0), [-10_000.0, -20_000.0, 210_000.0, 20_000.0])
        .label((3, 0), "G", (0.0, 0.0));
    assert_close(
        Job::new(&[&top], "fr4-2layer")
            .extract("--model rc --freq 10MHz")
            .capacitance(&["A", "G"])[0][0],
        0.2 * 88.0e-12,
        0.04,
    );
}
