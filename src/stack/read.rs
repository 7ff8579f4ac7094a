//! Turns the JSON tree of a stack file into a [`Stack`], and checks each value on its own.
//!
//! Names of conductors and dielectrics are resolved to indices, and every list keeps the order of
//! the file. There is one function for each kind of object, and it stops at the first error.
//!
//! This is format 1, which `docs/stack-files.md` describes. Files that users have written must keep
//! loading, so a field may be added here, but never renamed, dropped or given another meaning.
//!
//! A *stack* describes the layers of a process. A *coat* is a conformal film on a conductor, and a
//! *cut* is one hole of a via. *Note labels* are texts on layers of no conductor, and a *body pin*
//! is a cell's pin on a well.

use super::field::{Checked, FieldPath, JsonField, JsonObject};
use super::json::Json;
use super::model::{
    BodyPin, Coat, Conductor, Dielectric, NoteLabels, Stack, Substrate, SubstrateLayer, Variation,
    Via,
};
use super::{devices, suggest};

/// The value of the `format` field in the files that this version reads.
const FORMAT: f64 = 1.0;

/// The name patterns of supply nets, for a file without a `supplies` field.
const DEFAULT_SUPPLIES: [&str; 6] = ["VDD*", "VSS*", "VCC*", "GND*", "VPWR*", "VGND*"];

/// The temperature at which the resistances hold, in °C, for a file without a `temperature` field.
const DEFAULT_TEMPERATURE: f64 = 25.0;

/// Absolute zero in °C.
const ABSOLUTE_ZERO: f64 = -273.15;

/// The largest magnitude of a temperature coefficient, per kelvin. Metals have about 0.004, so a
/// value above this is in another unit, such as percent or ppm.
const MAX_TEMPERATURE_COEFFICIENT: f64 = 0.05;

/// The keys of the file's root object.
const STACK_FIELDS: &[&str] = &[
    "$schema",
    "format",
    "name",
    "description",
    "sources",
    "assumptions",
    "substrate",
    "temperature",
    "dielectrics",
    "conductors",
    "vias",
    "note_labels",
    "black_boxes",
    "body_pins",
    "supplies",
    "diffusion",
    "devices",
];

/// The keys of an entry of `conductors`.
const CONDUCTOR_FIELDS: &[&str] = &[
    "name",
    "drawing",
    "bottom",
    "thickness",
    "sheet_resistance",
    "sheet_resistance_min",
    "sheet_resistance_max",
    "temperature_coefficient",
    "pins",
    "labels",
    "net_names",
    "fill",
    "slits",
    "resistors",
    "width_bias",
    "min_width",
    "min_space",
    "capacitor_over",
    "coats",
];

/// Reads a whole stack file. The conductors of the result are not yet sorted by height, and the
/// values have not been checked against each other.
pub(super) fn stack(tree: &Json) -> Checked<Stack> {
    let root = JsonField {
        value: tree,
        path: FieldPath::default(),
    };
    check_format(&root)?;
    let file = root.object(STACK_FIELDS)?;

    let dielectrics = named_list(&file.required("dielectrics")?, dielectric)?;
    // A conductor may refer to one that is listed after it, so all their names are read first.
    let conductor_names = file.non_empty("conductors", |list| named_list(list, conductor_name))?;
    let conductor_names: Vec<&str> = conductor_names.iter().map(String::as_str).collect();
    let read_conductor = |entry: &JsonField| conductor(entry, &conductor_names, &dielectrics);
    let read_via = |entry: &JsonField| via(entry, &conductor_names);

    Ok(Stack {
        name: file.required("name")?.name()?,
        description: file.or_default("description", JsonField::text)?,
        sources: file.or_default("sources", |list| list.list(JsonField::text))?,
        assumptions: file.or_default("assumptions", |list| list.list(JsonField::text))?,
        substrate: substrate(&file.required("substrate")?)?,
        // The file has no field for this. `Stack::float_back_side` sets it for one run.
        floating_back: false,
        temperature: file
            .optional("temperature", |celsius| celsius.at_least(ABSOLUTE_ZERO))?
            .unwrap_or(DEFAULT_TEMPERATURE),
        conductors: file.required("conductors")?.list(read_conductor)?,
        vias: file.or_default("vias", |list| named_list(list, read_via))?,
        note_labels: file.or_default("note_labels", |list| list.list(note_labels))?,
        black_boxes: file.or_default("black_boxes", JsonField::names)?,
        body_pins: file.or_default("body_pins", |list| named_list(list, body_pin))?,
        supplies: file
            .optional("supplies", JsonField::names)?
            .unwrap_or_else(|| DEFAULT_SUPPLIES.map(String::from).into()),
        diffusion: file.or_default("diffusion", JsonField::layers)?,
        devices: file.or_default("devices", |list| named_list(list, devices::device_model))?,
        dielectrics,
    })
}

/// Checks the file's format number. This comes before all else, because the unknown fields of a
/// newer file are not the user's mistake.
fn check_format(root: &JsonField) -> Checked<()> {
    let Some(field) = root.unchecked_object()?.get("format") else {
        let message = format!("is missing; a stack file has \"format\": {FORMAT}");
        return root.path.key("format").fail(message);
    };
    match *field.value {
        Json::Number(FORMAT) => Ok(()),
        Json::Number(newer) if newer > FORMAT && newer.fract() == 0.0 => field.path.fail(format!(
            "this file is in format {newer} and needs a newer rlck; this one reads {FORMAT}"
        )),
        _ => field.wrong_kind(&format!("the number {FORMAT}")),
    }
}

/// Reads a list of objects that each have a `name`. The names must differ by more than case,
/// because they end up in SPICE, which ignores it.
fn named_list<T>(list: &JsonField, read: impl Fn(&JsonField) -> Checked<T>) -> Checked<Vec<T>> {
    let entries = list.list(read)?;

    let mut names = Vec::new();
    for entry in list.items()? {
        let field = entry.unchecked_object()?.required("name")?;
        let name = field.name()?.to_lowercase();
        if let Some(first) = names.iter().position(|earlier| *earlier == name) {
            return field.path.fail(format!(
                "entry [{first}] has this name too; names must differ by more than case"
            ));
        }
        names.push(name);
    }
    Ok(entries)
}

/// Reads the substrate: `"ground"`, `"none"`, or a list of at least one lossy layer.
fn substrate(field: &JsonField) -> Checked<Substrate> {
    match field.value {
        Json::Text(word) if word == "ground" => Ok(Substrate::Ground),
        Json::Text(word) if word == "none" => Ok(Substrate::None),
        Json::Text(word) => {
            let choices =
                suggest::choices(word, "kinds without a list of layers", &["ground", "none"]);
            field.path.fail(format!("unknown kind {word:?}; {choices}"))
        }
        Json::List(layers) if layers.is_empty() => field
            .path
            .fail("has no layers; for no substrate write \"none\""),
        Json::List(_) => named_list(field, substrate_layer).map(Substrate::Lossy),
        _ => field.wrong_kind("\"ground\", \"none\" or a list of layers"),
    }
}

fn substrate_layer(field: &JsonField) -> Checked<SubstrateLayer> {
    let layer = field.object(&["name", "thickness", "permittivity", "conductivity"])?;
    Ok(SubstrateLayer {
        name: layer.required("name")?.name()?,
        thickness: layer.required("thickness")?.positive()?,
        permittivity: permittivity(&layer.required("permittivity")?)?,
        conductivity: layer.required("conductivity")?.positive()?,
    })
}

/// Reads a relative permittivity, which is at least 1.
fn permittivity(field: &JsonField) -> Checked<f64> {
    // The hint below suits a number that is too small, but not a value that is no number.
    field.number()?;
    field
        .at_least(1.0)
        .map_err(|message| format!("{message}; it is relative to vacuum"))
}

fn dielectric(field: &JsonField) -> Checked<Dielectric> {
    let dielectric = field.object(&["name", "top", "permittivity"])?;
    Ok(Dielectric {
        name: dielectric.required("name")?.name()?,
        top: dielectric.required("top")?.positive()?,
        permittivity: permittivity(&dielectric.required("permittivity")?)?,
    })
}

/// Checks the keys of an entry of `conductors`, and reads only its name.
fn conductor_name(field: &JsonField) -> Checked<String> {
    field.object(CONDUCTOR_FIELDS)?.required("name")?.name()
}

/// Reads an entry of `conductors`. It may refer to any of `conductor_names` and `dielectrics`.
fn conductor(
    field: &JsonField,
    conductor_names: &[&str],
    dielectrics: &[Dielectric],
) -> Checked<Conductor> {
    let conductor = field.object(CONDUCTOR_FIELDS)?;
    let layers = |key| conductor.or_default(key, JsonField::layers);
    let read_coat = |entry: &JsonField| coat(entry, dielectrics);
    Ok(Conductor {
        name: conductor.required("name")?.name()?,
        drawing: conductor.non_empty("drawing", JsonField::layers)?,
        pins: layers("pins")?,
        labels: layers("labels")?,
        net_names: layers("net_names")?,
        fill: layers("fill")?,
        slits: layers("slits")?,
        resistors: layers("resistors")?,
        bottom: conductor.required("bottom")?.number()?,
        thickness: conductor.required("thickness")?.positive()?,
        sheet_resistance: conductor.required("sheet_resistance")?.positive()?,
        variation: variation(&conductor, "sheet_resistance")?,
        width_bias: conductor.or_default("width_bias", JsonField::number)?,
        min_width: conductor.optional("min_width", JsonField::positive)?,
        min_space: conductor.optional("min_space", JsonField::positive)?,
        capacitor_over: conductor.optional("capacitor_over", |name| {
            name.reference("conductors", conductor_names)
        })?,
        coats: conductor.or_default("coats", |list| list.list(read_coat))?,
    })
}

/// Reads how the resistance under `key` varies in a conductor or a via. Its corner values are under
/// the same key with `_min` and `_max` appended.
fn variation(object: &JsonObject, key: &str) -> Checked<Variation> {
    let typical = object.required(key)?.positive()?;
    Ok(Variation {
        temperature_coefficient: object
            .optional("temperature_coefficient", temperature_coefficient)?,
        min_ratio: object.optional(&format!("{key}_min"), |field| {
            corner_ratio(field, typical, -1.0)
        })?,
        max_ratio: object.optional(&format!("{key}_max"), |field| {
            corner_ratio(field, typical, 1.0)
        })?,
    })
}

/// Reads a resistance at a process corner, and divides it by the `typical` one. With a `sign` of −1
/// it must not lie above the typical value, and with 1 not below.
fn corner_ratio(field: &JsonField, typical: f64, sign: f64) -> Checked<f64> {
    let value = field.positive()?;
    if (value - typical) * sign < 0.0 {
        return field.path.fail(format!(
            "{value} is on the wrong side of the typical {typical}"
        ));
    }
    Ok(value / typical)
}

/// Reads the relative increase in resistance per kelvin, which may be negative.
fn temperature_coefficient(field: &JsonField) -> Checked<f64> {
    let value = field.number()?;
    if value.abs() > MAX_TEMPERATURE_COEFFICIENT {
        return field.path.fail(format!(
            "is a share for each kelvin, such as 0.0039, not {value}"
        ));
    }
    Ok(value)
}

/// Reads a conformal film. It either names one of the planar `dielectrics` and takes its
/// permittivity, or gives a permittivity itself.
fn coat(field: &JsonField, dielectrics: &[Dielectric]) -> Checked<Coat> {
    let coat = field.object(&["dielectric", "permittivity", "top", "side"])?;
    let (dielectric, permittivity) = match (coat.get("dielectric"), coat.get("permittivity")) {
        (Some(name), None) => {
            let names: Vec<&str> = dielectrics
                .iter()
                .map(|dielectric| dielectric.name.as_str())
                .collect();
            let index = name.reference("dielectrics", &names)?;
            (Some(index), dielectrics[index].permittivity)
        }
        (None, Some(value)) => (None, permittivity(&value)?),
        (Some(_), Some(_)) => {
            return coat
                .path
                .fail("takes \"dielectric\" or \"permittivity\", not both");
        }
        (None, None) => return coat.path.fail("needs \"dielectric\" or \"permittivity\""),
    };

    let top = coat.required("top")?.at_least(0.0)?;
    let side = coat.required("side")?.at_least(0.0)?;
    if top == 0.0 && side == 0.0 {
        return coat.path.fail("\"top\" or \"side\" must be above 0");
    }
    Ok(Coat {
        dielectric,
        permittivity,
        top,
        side,
    })
}

/// Reads an entry of `vias`. Its two ends become indices into `conductor_names`.
fn via(field: &JsonField, conductor_names: &[&str]) -> Checked<Via> {
    let via = field.object(&[
        "name",
        "drawing",
        "lower",
        "upper",
        "cut_size",
        "cut_resistance",
        "cut_resistance_min",
        "cut_resistance_max",
        "temperature_coefficient",
    ])?;
    let conductor = |key| via.required(key)?.reference("conductors", conductor_names);
    Ok(Via {
        name: via.required("name")?.name()?,
        drawing: via.non_empty("drawing", JsonField::layers)?,
        lower: conductor("lower")?,
        upper: conductor("upper")?,
        cut_size: via.required("cut_size")?.positive()?,
        cut_resistance: via.required("cut_resistance")?.positive()?,
        variation: variation(&via, "cut_resistance")?,
    })
}

fn note_labels(field: &JsonField) -> Checked<NoteLabels> {
    let notes = field.object(&["layers", "names"])?;
    Ok(NoteLabels {
        layers: notes.non_empty("layers", JsonField::layers)?,
        names: notes.or_default("names", JsonField::names)?,
    })
}

fn body_pin(field: &JsonField) -> Checked<BodyPin> {
    let pin = field.object(&["name", "tied_to"])?;
    Ok(BodyPin {
        name: pin.required("name")?.name()?,
        tied_to: pin.required("tied_to")?.name()?,
    })
}
