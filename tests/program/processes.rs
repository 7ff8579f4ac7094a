//! The built-in stacks: their vias, devices and markers.

use serde_json::Value;

use crate::gds::{Cell, IHP_METAL_1, IHP_TOP_METAL_2, Layer};
use crate::run::{
    IHP, Job, RL, UNIFORM, assert_close, assert_mentions, assert_success, list, number, rlck,
    string,
};

const BUILT_IN: [&str; 5] = ["sky130A", IHP, "gf180mcuD", "kanamoto-100nm", "fr4-2layer"];

/// What `rlck tech` prints.
fn tech(arguments: &[&str]) -> String {
    let output = rlck(".".as_ref(), &[&["tech"], arguments].concat());
    assert_success(&output);
    String::from_utf8(output.stdout).unwrap()
}

/// The first drawing layer of a conductor or a via of a stack.
fn drawing_layer(part: &Value) -> Layer {
    let name = part["drawing"][0].as_str().unwrap();
    let (layer, datatype) = name.split_once('/').unwrap();
    (layer.parse().unwrap(), datatype.parse().unwrap())
}

/// The published ohms of one cut of each via, summed from poly to the top metal. Only the
/// foundry processes have them.
fn published_via_stack(process: &str) -> Option<f64> {
    match process {
        "sky130A" => Some(152.0 + 9.3 + 4.5 + 3.41 + 3.41 + 0.38),
        IHP => Some(15.0 + 4.0 * 9.0 + 2.2 + 1.1),
        "gf180mcuD" => Some(5.9 + 4.0 * 4.5),
        _ => None,
    }
}

#[test]
fn tech_lists_and_shows_stacks() {
    assert_mentions(&tech(&[]), &BUILT_IN);
    assert_mentions(&tech(&["SKY130A"]), &["met5", "via4", "0.029"]);
    assert_mentions(&tech(&[UNIFORM]), &["m3", "0.011"]);
}

#[test]
fn a_via_stack_through_each_process_has_the_sum_of_its_cuts() {
    for process in BUILT_IN {
        let stack: Value = serde_json::from_str(&tech(&[process, "--json"])).unwrap();
        let mut metals = list(&stack, "conductors").to_vec();
        metals.retain(|conductor| conductor["capacitor_over"].is_null());
        metals.sort_by(|a, b| number(a, "bottom").total_cmp(&number(b, "bottom")));
        let mut vias = list(&stack, "vias").to_vec();
        vias.retain(|via| metals.iter().any(|metal| metal["name"] == via["lower"]));

        let mut top = Cell::new("top");
        let mut largest_cut: f64 = 0.0;
        for via in &vias {
            let cut_size = number(via, "cut_size");
            top = top.square(drawing_layer(via), (0.0, 0.0), cut_size);
            largest_cut = largest_cut.max(cut_size);
        }
        for metal in &metals {
            top = top.square(drawing_layer(metal), (0.0, 0.0), 2.0 * largest_cut);
        }

        let lowest = string(&metals[0], "name");
        let highest = string(&metals[metals.len() - 1], "name");
        let options = format!("--freq 1Hz --pin A={lowest}@0,0 --pin B={highest}@0,0");
        let extracted = Job::new(&[&top], process).extract(&options);
        let want = published_via_stack(process)
            .unwrap_or_else(|| vias.iter().map(|via| number(via, "cut_resistance")).sum());
        assert_eq!(extracted.nets().len(), 1, "{process}");
        assert_close(extracted.between("A", "B").resistance, want, 0.01);
    }
}

/// The layers of a metal-insulator-metal capacitor, whose plate lies between two routing metals.
struct Mim {
    process: &'static str,
    /// The name and the layer of the metal under the plate.
    lower: (&'static str, Layer),
    plate: Layer,
    via: Layer,
    cut_size: f64,
    /// The name and the layer of the metal over the plate.
    upper: (&'static str, Layer),
}

/// IHP's via that lands on capacitor plates only.
const IHP_PLATE_VIA: Layer = (129, 0);

const MIMS: [Mim; 5] = [
    Mim {
        process: "sky130A",
        lower: ("met3", (70, 20)),
        plate: (89, 44),
        via: (70, 44),
        cut_size: 0.2,
        upper: ("met4", (71, 20)),
    },
    Mim {
        process: "sky130A",
        lower: ("met4", (71, 20)),
        plate: (97, 44),
        via: (71, 44),
        cut_size: 0.8,
        upper: ("met5", (72, 20)),
    },
    Mim {
        process: IHP,
        lower: ("Metal5", (67, 0)),
        plate: (36, 0),
        via: IHP_PLATE_VIA,
        cut_size: 0.42,
        upper: ("TopMetal1", (126, 0)),
    },
    Mim {
        process: IHP,
        lower: ("Metal5", (67, 0)),
        plate: (36, 0),
        via: (125, 0),
        cut_size: 0.42,
        upper: ("TopMetal1", (126, 0)),
    },
    Mim {
        process: "gf180mcuD",
        lower: ("Metal4", (46, 0)),
        plate: (75, 0),
        via: (41, 0),
        cut_size: 0.26,
        upper: ("Metal5", (81, 0)),
    },
];

#[test]
fn the_plates_of_a_mim_capacitor_are_neither_shorted_nor_counted() {
    for mim in MIMS {
        let process = mim.process;
        let (lower_name, lower_layer) = mim.lower;
        let (upper_name, upper_layer) = mim.upper;
        let options = format!("--pin A={lower_name}@10,10 --pin B={upper_name}@1.5,1.5");
        let metal = Cell::new("top")
            .square(lower_layer, (0.0, 0.0), 21.0)
            .square(mim.via, (0.0, 0.0), mim.cut_size)
            .square(upper_layer, (0.0, 0.0), 4.0);

        // Without the plate the same cut joins the metals, unless it is one for plates only.
        let without_plate = Job::new(&[&metal], process).extract(&options);
        let nets = if mim.via == IHP_PLATE_VIA { 2 } else { 1 };
        assert_eq!(without_plate.nets().len(), nets);

        let capacitor = metal.square(mim.plate, (0.0, 0.0), 20.0);
        let extracted = Job::new(&[&capacitor], process).extract(&options);
        assert_eq!(extracted.nets().len(), 2, "{process}");
        // The device itself has 600 fF or more.
        let coupling = extracted.capacitance(&["A", "B"])[0][1];
        assert!(coupling.abs() < 1e-15, "{process}");
        assert_mentions(&extracted.messages, &["device-left-out"]);
    }
}

#[test]
fn a_resistor_marker_cuts_the_net_and_its_body_is_not_counted() {
    // The marker covers 70 of the wire's 100 squares.
    let check = |process: &str, metal_name: &str, metal: Layer, marker: Layer, sheet: f64| {
        let top = Cell::new("top")
            .rectangle(metal, [0.0, 0.0, 100.0, 1.0])
            .rectangle(marker, [10.0, -0.5, 80.0, 1.5]);
        let mut options = RL.to_string();
        for (pin, x) in [("A", 0), ("B", 10), ("C", 80), ("D", 100)] {
            options += &format!(" --pin {pin}={metal_name}@{x},0.5");
        }
        let extracted = Job::new(&[&top], process).extract(&options);
        assert_eq!(extracted.nets().len(), 2);
        let ohms = extracted.net("A", "resistance_ohm") + extracted.net("C", "resistance_ohm");
        assert_close(ohms, 30.0 * sheet, 1e-5);
    };
    check("sky130A", "met2", (69, 20), (69, 13), 0.125);
    check("gf180mcuD", "Metal2", (36, 0), (110, 12), 0.09);
}

#[test]
fn a_coil_under_inductor_markers_is_extracted_with_its_noted_terminals() {
    // IHP's coils name their terminals on a text layer that belongs to no metal.
    const TEXT: Layer = (63, 0);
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
    let coil = Cell::new("coil")
        .wire(IHP_TOP_METAL_2, 10.0, &turn)
        .text(TEXT, "LA", turn[0])
        .text(TEXT, "LB", turn[7])
        .text(TEXT, "L2_TM2", (-50.0, 0.0))
        .text(TEXT, "L2_TM2", (50.0, 0.0));
    let mut marked = coil.clone();
    for marker in [(27, 0), (148, 0), (134, 28), (134, 23)] {
        marked = marked.square(marker, (0.0, 0.0), 200.0);
    }
    let extracted = Job::new(&[&marked], IHP).extract(RL);
    assert_eq!(extracted.terminals("name"), ["LA", "LB"]);
    // The turn is 42 squares less six corners, in metal that the process makes 0.14 µm narrower.
    let want = 0.011 * (42.0 - 6.0 * 0.4413) * 10.0 / 9.86;
    assert_close(extracted.between("LA", "LB").resistance, want, 0.003);

    // With other metal under it too, the text LB could belong to either net.
    let ambiguous = coil.rectangle(IHP_METAL_1, [0.0, -80.0, 30.0, -60.0]);
    let extracted = Job::new(&[&ambiguous], IHP).extract("");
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
    const METAL_2: Layer = (36, 0);
    const METAL_2_LABEL: Layer = (36, 10);
    let top = Cell::new("top")
        .rectangle(METAL_2, [0.0, 0.0, 50.0, 1.0])
        .text(METAL_2, "inner", (20.0, 0.5))
        .text(METAL_2_LABEL, "port", (0.0, 0.5));
    let extracted = Job::new(&[&top], "gf180mcuD").extract("");
    assert_eq!(extracted.terminals("name"), ["port"]);
    assert_eq!(extracted.terminals("net"), ["inner"]);
}

/// Hammerstad and Jensen's forms give 88.0 pF/m for 1.5 mm of 35 µm copper on 1.6 mm of
/// permittivity 4.8.
#[test]
fn a_board_trace_over_its_plane_is_a_microstrip() {
    const TRACE: Layer = (1, 0);
    const PLANE: Layer = (3, 0);
    let top = Cell::new("top")
        .straight(TRACE, 1500.0, 0.0, 200_000.0, ["A", "B"])
        .rectangle(PLANE, [-10_000.0, -20_000.0, 210_000.0, 20_000.0])
        .label(PLANE, "G", (0.0, 0.0));
    let extracted = Job::new(&[&top], "fr4-2layer").extract("--model rc --freq 10MHz");
    assert_close(
        extracted.capacitance(&["A", "G"])[0][0],
        0.2 * 88.0e-12,
        0.04,
    );
}
