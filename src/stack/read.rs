//! Format 1 of the stack file: the JSON tree to a [`Stack`], with names resolved and every list in the file's order.
//!
//! There is one function for each kind of object, which lists its fields. Released files must open for ever, so a
//! field may be added here but never renamed, dropped or given another meaning. `docs/stack-files.md` is the manual.

use super::field::{Checked, Field, Object, Place};
use super::json::Json;
use super::{
    BodyPin, Coat, Conductor, Dielectric, NoteLabels, Stack, Substrate, SubstrateLayer, Variation,
    Via, suggest,
};

const USUAL_SUPPLIES: [&str; 6] = ["VDD*", "VSS*", "VCC*", "GND*", "VPWR*", "VGND*"];

const FORMAT: f64 = 1.0;

pub(super) fn stack(tree: &Json) -> Checked<Stack> {
    let root = Field {
        value: tree,
        place: Place::default(),
    };
    format(&root)?;
    let file = root.object(&[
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
    ])?;
    let dielectrics = named_list(&file.required("dielectrics")?, dielectric)?;
    // A conductor may refer to one that is listed after it, so the names come first.
    let names = file.non_empty("conductors", |list| named_list(list, conductor_name))?;
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    Ok(Stack {
        name: file.required("name")?.name()?,
        description: file.optional("description", Field::text)?,
        sources: file.optional("sources", |list| list.list(Field::text))?,
        assumptions: file.optional("assumptions", |list| list.list(Field::text))?,
        substrate: substrate(&file.required("substrate")?)?,
        floating_back: false,
        temperature: file
            .get("temperature")
            .map_or(Ok(25.0), |field| field.at_least(-273.15))?,
        conductors: file
            .required("conductors")?
            .list(|entry| conductor(entry, &names, &dielectrics))?,
        vias: file.optional("vias", |list| named_list(list, |entry| via(entry, &names)))?,
        note_labels: file.optional("note_labels", |list| list.list(note_labels))?,
        black_boxes: file.optional("black_boxes", |list| list.list(Field::name))?,
        body_pins: file.optional("body_pins", |list| named_list(list, body_pin))?,
        supplies: if file.get("supplies").is_some() {
            file.optional("supplies", |list| list.list(Field::name))?
        } else {
            USUAL_SUPPLIES.map(String::from).into()
        },
        diffusion: file.optional("diffusion", Field::layers)?,
        devices: file.optional("devices", |list| named_list(list, super::devices::read))?,
        dielectrics,
    })
}

/// Comes before all else, because the unknown fields of a newer file are not the user's mistake.
fn format(root: &Field) -> Checked<()> {
    let Some(field) = root.any_object()?.get("format") else {
        return root
            .place
            .key("format")
            .fail(format!("is missing; a stack file has \"format\": {FORMAT}"));
    };
    match *field.value {
        Json::Number(FORMAT) => Ok(()),
        Json::Number(newer) if newer > FORMAT && newer.fract() == 0.0 => field.place.fail(format!(
            "this file is in format {newer} and needs a newer rlck; this one reads {FORMAT}"
        )),
        _ => field.wrong_kind(&format!("the number {FORMAT}")),
    }
}

/// Names must differ by more than case, since they reach SPICE, which ignores it.
fn named_list<T>(list: &Field, read: impl Fn(&Field) -> Checked<T>) -> Checked<Vec<T>> {
    let entries = list.list(read)?;
    let mut names = Vec::new();
    for entry in list.items()? {
        let field = entry.any_object()?.required("name")?;
        let name = field.name()?.to_lowercase();
        if let Some(first) = names.iter().position(|earlier| *earlier == name) {
            return field.place.fail(format!(
                "entry [{first}] has this name too; names must differ by more than case"
            ));
        }
        names.push(name);
    }
    Ok(entries)
}

fn substrate(field: &Field) -> Checked<Substrate> {
    match field.value {
        Json::Text(word) if word == "ground" => Ok(Substrate::Ground),
        Json::Text(word) if word == "none" => Ok(Substrate::None),
        Json::Text(word) => {
            let choices =
                suggest::choices(word, "kinds without a list of layers", &["ground", "none"]);
            field
                .place
                .fail(format!("unknown kind {word:?}; {choices}"))
        }
        Json::List(layers) if layers.is_empty() => field
            .place
            .fail("has no layers; for no substrate write \"none\""),
        Json::List(_) => named_list(field, substrate_layer).map(Substrate::Lossy),
        _ => field.wrong_kind("\"ground\", \"none\" or a list of layers"),
    }
}

fn substrate_layer(field: &Field) -> Checked<SubstrateLayer> {
    let layer = field.object(&["name", "thickness", "permittivity", "conductivity"])?;
    Ok(SubstrateLayer {
        name: layer.required("name")?.name()?,
        thickness: layer.required("thickness")?.positive()?,
        permittivity: permittivity(&layer.required("permittivity")?)?,
        conductivity: layer.required("conductivity")?.positive()?,
    })
}

fn permittivity(field: &Field) -> Checked<f64> {
    field.number()?;
    field
        .at_least(1.0)
        .map_err(|message| format!("{message}; it is relative to vacuum"))
}

fn dielectric(field: &Field) -> Checked<Dielectric> {
    let dielectric = field.object(&["name", "top", "permittivity"])?;
    Ok(Dielectric {
        name: dielectric.required("name")?.name()?,
        top: dielectric.required("top")?.positive()?,
        permittivity: permittivity(&dielectric.required("permittivity")?)?,
    })
}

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

fn conductor_name(field: &Field) -> Checked<String> {
    field.object(CONDUCTOR_FIELDS)?.required("name")?.name()
}

fn conductor(field: &Field, conductors: &[&str], dielectrics: &[Dielectric]) -> Checked<Conductor> {
    let conductor = field.object(CONDUCTOR_FIELDS)?;
    let layers = |key| conductor.optional(key, Field::layers);
    Ok(Conductor {
        name: conductor.required("name")?.name()?,
        drawing: conductor.non_empty("drawing", Field::layers)?,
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
        width_bias: conductor.optional("width_bias", Field::number)?,
        min_width: conductor.optional("min_width", |field| field.positive().map(Some))?,
        min_space: conductor.optional("min_space", |field| field.positive().map(Some))?,
        capacitor_over: conductor.optional("capacitor_over", |name| {
            name.reference("conductors", conductors).map(Some)
        })?,
        coats: conductor.optional("coats", |list| list.list(|entry| coat(entry, dielectrics)))?,
    })
}

fn variation(object: &Object, key: &str) -> Checked<Variation> {
    let typical = object.required(key)?.positive()?;
    let corner = |word: &str, sign: f64| {
        object.optional(&format!("{key}_{word}"), |field| {
            match field.positive()? {
                value if (value - typical) * sign < 0.0 => field.place.fail(format!(
                    "{value} is on the wrong side of the typical {typical}"
                )),
                value => Ok(Some(value / typical)),
            }
        })
    };
    let per_kelvin =
        object.optional("temperature_coefficient", |field| match field.number()? {
            value if value.abs() > 0.05 => field.place.fail(format!(
                "is a share for each kelvin, such as 0.0039, not {value}"
            )),
            value => Ok(Some(value)),
        })?;
    Ok(Variation {
        corners: [corner("min", -1.0)?, corner("max", 1.0)?],
        per_kelvin,
    })
}

fn coat(field: &Field, dielectrics: &[Dielectric]) -> Checked<Coat> {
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
        (None, Some(own)) => (None, permittivity(&own)?),
        (Some(_), Some(_)) => {
            return coat
                .place
                .fail("takes \"dielectric\" or \"permittivity\", not both");
        }
        (None, None) => return coat.place.fail("needs \"dielectric\" or \"permittivity\""),
    };
    let (top, side) = (
        coat.required("top")?.at_least(0.0)?,
        coat.required("side")?.at_least(0.0)?,
    );
    if top == 0.0 && side == 0.0 {
        return coat.place.fail("\"top\" or \"side\" must be above 0");
    }
    Ok(Coat {
        dielectric,
        permittivity,
        top,
        side,
    })
}

fn via(field: &Field, conductors: &[&str]) -> Checked<Via> {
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
    Ok(Via {
        name: via.required("name")?.name()?,
        drawing: via.non_empty("drawing", Field::layers)?,
        lower: via.required("lower")?.reference("conductors", conductors)?,
        upper: via.required("upper")?.reference("conductors", conductors)?,
        cut_size: via.required("cut_size")?.positive()?,
        cut_resistance: via.required("cut_resistance")?.positive()?,
        variation: variation(&via, "cut_resistance")?,
    })
}

fn note_labels(field: &Field) -> Checked<NoteLabels> {
    let notes = field.object(&["layers", "names"])?;
    Ok(NoteLabels {
        layers: notes.non_empty("layers", Field::layers)?,
        names: notes.optional("names", |list| list.list(Field::name))?,
    })
}

fn body_pin(field: &Field) -> Checked<BodyPin> {
    let pin = field.object(&["name", "tied_to"])?;
    Ok(BodyPin {
        name: pin.required("name")?.name()?,
        tied_to: pin.required("tied_to")?.name()?,
    })
}
