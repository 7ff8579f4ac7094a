//! Prints a stack as the tables that `rlck tech` shows. There is one function for each table.
//!
//! Layers are listed from the top of the chip down, as a cross-section is drawn. A table without
//! rows is left out, and so is a column whose cells are all empty, which keeps a simple stack
//! short.
//!
//! A *stack* describes the layers of a process. A *coat* is a conformal film on a conductor, and a
//! *cut* is one hole of a via. A *black box* is a cell whose inside is not extracted. A device's
//! *call* is the text after the nodes of its SPICE line, and LVS is layout-versus-schematic.

use std::cmp::Reverse;
use std::fmt::{self, Formatter};

use super::model::{Stack, Substrate, Variation, Via};
use super::tables::{bullets, decimal, paragraph, table};
use crate::support::layer::LayerId;

const CENTIMETRES_PER_METRE: f64 = 100.0;

impl fmt::Display for Stack {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.name)?;
        paragraph(f, "", &self.description)?;
        conductors(f, self)?;
        gds_layers(f, self)?;
        note_labels(f, self)?;
        vias(f, self)?;
        corners_and_rules(f, self)?;
        dielectrics(f, self)?;
        coats(f, self)?;
        substrate(f, &self.substrate)?;
        cells(f, self)?;
        devices(f, self)?;
        bullets(f, "Sources", &self.sources)?;
        bullets(f, "Assumptions", &self.assumptions)
    }
}

/// Writes the height, thickness and resistance of each conductor.
fn conductors(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let header = [
        "name",
        "bottom µm",
        "thickness µm",
        "Ω/square",
        "width bias µm",
        "capacitor over",
    ];
    let rows = stack.conductors.iter().rev().map(|conductor| {
        let width_bias = if conductor.width_bias == 0.0 {
            String::new()
        } else {
            decimal(conductor.width_bias)
        };
        let bottom_plate = match conductor.capacitor_over {
            Some(index) => stack.conductors[index].name.clone(),
            None => String::new(),
        };
        [
            conductor.name.clone(),
            decimal(conductor.bottom),
            decimal(conductor.thickness),
            decimal(conductor.sheet_resistance),
            width_bias,
            bottom_plate,
        ]
    });
    table(f, "Conductors", header, rows)
}

/// Writes the GDS layers of each conductor, by their role.
fn gds_layers(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let header = [
        "conductor",
        "drawing",
        "pins",
        "labels",
        "net names",
        "fill",
        "slits",
        "resistors",
    ];
    let rows = stack.conductors.iter().rev().map(|conductor| {
        [
            conductor.name.clone(),
            layer_list(&conductor.drawing),
            layer_list(&conductor.pins),
            layer_list(&conductor.labels),
            layer_list(&conductor.net_names),
            layer_list(&conductor.fill),
            layer_list(&conductor.slits),
            layer_list(&conductor.resistors),
        ]
    });
    table(f, "GDS layers", header, rows)
}

/// Writes the annotation layers, and the texts on them that make terminals.
fn note_labels(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let rows = stack
        .note_labels
        .iter()
        .map(|notes| [layer_list(&notes.layers), notes.names.join(" ")]);
    table(f, "Note labels", ["layers", "terminal names"], rows)
}

/// Writes the vias from the highest down. A via's height is the gap between its two conductors.
fn vias(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let mut vias: Vec<&Via> = stack.vias.iter().collect();
    vias.sort_by_key(|via| Reverse((via.upper, via.lower)));

    let header = [
        "name",
        "drawing",
        "lower",
        "upper",
        "height µm",
        "cut µm",
        "Ω/cut",
    ];
    let rows = vias.into_iter().map(|via| {
        let lower = &stack.conductors[via.lower];
        let upper = &stack.conductors[via.upper];
        [
            via.name.clone(),
            layer_list(&via.drawing),
            lower.name.clone(),
            upper.name.clone(),
            decimal(upper.bottom - lower.top()),
            decimal(via.cut_size),
            decimal(via.cut_resistance),
        ]
    });
    table(f, "Vias", header, rows)
}

/// Writes the process corners, temperature coefficients and design rules of the conductors, and
/// then of the vias in the reverse of the file's order. A layer with none of these has no row.
fn corners_and_rules(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let mut rows = Vec::new();
    for conductor in stack.conductors.iter().rev() {
        let name = conductor.name.clone();
        let [min, max, rise] = variation_cells(conductor.sheet_resistance, conductor.variation);
        let width = optional_decimal(conductor.min_width);
        let space = optional_decimal(conductor.min_space);
        rows.push([name, min, max, rise, width, space]);
    }
    for via in stack.vias.iter().rev() {
        let name = via.name.clone();
        let [min, max, rise] = variation_cells(via.cut_resistance, via.variation);
        rows.push([name, min, max, rise, String::new(), String::new()]);
    }
    rows.retain(|[_name, values @ ..]| values.iter().any(|value| !value.is_empty()));

    let header = [
        "name",
        "min Ω",
        "max Ω",
        "%/K",
        "least width µm",
        "least space µm",
    ];
    table(f, "Corners and rules", header, rows)
}

/// The cells for a resistance of `typical` Ω: its minimum, its maximum, and its rise in percent per
/// kelvin. A cell is empty if the stack lacks the value.
fn variation_cells(typical: f64, variation: Variation) -> [String; 3] {
    let min = variation.min_ratio.map(|ratio| ratio * typical);
    let max = variation.max_ratio.map(|ratio| ratio * typical);
    let percent_per_kelvin = variation.temperature_coefficient.map(|rise| 100.0 * rise);
    [min, max, percent_per_kelvin].map(optional_decimal)
}

/// Writes the planar dielectrics, each with the heights between which it lies.
fn dielectrics(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let mut rows = Vec::new();
    let mut bottom = 0.0;
    for dielectric in &stack.dielectrics {
        rows.push([
            dielectric.name.clone(),
            decimal(bottom),
            decimal(dielectric.top),
            decimal(dielectric.permittivity),
        ]);
        bottom = dielectric.top;
    }
    rows.reverse();

    let header = ["name", "bottom µm", "top µm", "permittivity"];
    table(f, "Dielectrics, with air above", header, rows)
}

/// Writes the conformal films of each conductor.
fn coats(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let mut rows = Vec::new();
    for conductor in stack.conductors.iter().rev() {
        for coat in &conductor.coats {
            let dielectric = match coat.dielectric {
                Some(index) => stack.dielectrics[index].name.clone(),
                None => String::new(),
            };
            rows.push([
                conductor.name.clone(),
                dielectric,
                decimal(coat.top),
                decimal(coat.side),
                decimal(coat.permittivity),
            ]);
        }
    }

    let header = [
        "conductor",
        "dielectric",
        "top µm",
        "side µm",
        "permittivity",
    ];
    table(f, "Coats, from the metal outwards", header, rows)
}

/// Writes the substrate. Lossy layers get both their conductivity and their resistivity.
fn substrate(f: &mut Formatter<'_>, substrate: &Substrate) -> fmt::Result {
    match substrate {
        Substrate::Ground => writeln!(f, "\nSubstrate\n  an ideal ground at z = 0"),
        Substrate::None => writeln!(f, "\nSubstrate\n  none: air below z = 0"),
        Substrate::Lossy(layers) => {
            let header = ["name", "thickness µm", "permittivity", "S/m", "Ω·cm"];
            let rows = layers.iter().map(|layer| {
                [
                    layer.name.clone(),
                    decimal(layer.thickness),
                    decimal(layer.permittivity),
                    decimal(layer.conductivity),
                    decimal(CENTIMETRES_PER_METRE / layer.conductivity),
                ]
            });
            table(f, "Substrate", header, rows)
        }
    }
}

/// Writes what the stack says about standard cells: the patterns for black boxes, the pins that are
/// tied to others, and the patterns for supply nets.
fn cells(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let ties: Vec<String> = stack
        .body_pins
        .iter()
        .map(|pin| format!("{} to {}", pin.name, pin.tied_to))
        .collect();
    let lists = [
        ("black boxes", &stack.black_boxes),
        ("body pins", &ties),
        ("supplies", &stack.supplies),
    ];
    let rows = lists
        .into_iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(kind, names)| [kind.into(), names.join(", ")]);
    table(f, "Cells", ["kind", "names"], rows)
}

/// Writes the SPICE model of each LVS device class. The model is the first word of the call.
fn devices(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let rows = stack.devices.iter().map(|device| {
        let model = if device.extracted {
            "none: it is extracted".into()
        } else {
            let first_word = device.call.split(' ').next().unwrap_or_default();
            // This placeholder stands for the name of the LVS class, which the first column shows.
            first_word.replace("<class>", "the same")
        };
        [device.name.clone(), device.terminals.join(" "), model]
    });
    table(f, "Devices", ["LVS class", "terminals", "model"], rows)
}

/// GDS layers as one cell, such as `68/20 68/16`.
fn layer_list(layers: &[LayerId]) -> String {
    let names: Vec<String> = layers.iter().map(LayerId::to_string).collect();
    names.join(" ")
}

/// The cell for a number that the stack may lack, which is then empty.
fn optional_decimal(value: Option<f64>) -> String {
    value.map(decimal).unwrap_or_default()
}
