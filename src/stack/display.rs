//! A stack as the tables that `rlck tech` prints.
//!
//! Every table runs from the top of the chip down, as a cross-section is drawn. A table without rows is left out, and
//! so is a column without entries, which keeps a simple stack short.

use std::fmt::{self, Formatter};

use super::{Coat, Conductor, DeviceModel, Stack, Substrate, Via};
use crate::support::layer::LayerId;

const LINE_WIDTH: usize = 100;

impl fmt::Display for Stack {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.name)?;
        paragraph(f, "", &self.description)?;
        conductors(f, self)?;
        layers(f, self)?;
        vias(f, self)?;
        limits(f, self)?;
        dielectrics(f, self)?;
        coats(f, self)?;
        substrate(f, &self.substrate)?;
        cells(f, self)?;
        devices(f, self)?;
        bullets(f, "Sources", &self.sources)?;
        bullets(f, "Assumptions", &self.assumptions)
    }
}

fn cells(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let ties: Vec<String> = stack
        .body_pins
        .iter()
        .map(|pin| format!("{} to {}", pin.name, pin.tied_to))
        .collect();
    let rows = [
        ("black boxes", &stack.black_boxes),
        ("body pins", &ties),
        ("supplies", &stack.supplies),
    ];
    let rows = rows
        .into_iter()
        .filter(|row| !row.1.is_empty())
        .map(|(what, names)| [what.into(), names.join(", ")]);
    table(f, "Cells", ["kind", "names"], rows)
}

fn devices(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let row = |model: &DeviceModel| {
        let called = model
            .call
            .split(' ')
            .next()
            .unwrap_or_default()
            .replace("<class>", "the same");
        [
            model.name.clone(),
            model.terminals.join(" "),
            if model.extracted {
                "none: it is extracted".into()
            } else {
                called
            },
        ]
    };
    table(
        f,
        "Devices",
        ["LVS class", "terminals", "model"],
        stack.devices.iter().map(row),
    )
}

fn conductors(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let row = |metal: &Conductor| {
        [
            metal.name.clone(),
            decimal(metal.bottom),
            decimal(metal.thickness),
            decimal(metal.sheet_resistance),
            if metal.width_bias == 0.0 {
                String::new()
            } else {
                decimal(metal.width_bias)
            },
            metal
                .capacitor_over
                .map(|below| stack.conductors[below].name.clone())
                .unwrap_or_default(),
        ]
    };
    let header = [
        "name",
        "bottom µm",
        "thickness µm",
        "Ω/square",
        "width bias µm",
        "capacitor over",
    ];
    table(
        f,
        "Conductors",
        header,
        stack.conductors.iter().rev().map(row),
    )
}

fn layers(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let row = |metal: &Conductor| {
        [
            metal.name.clone(),
            layer_list(&metal.drawing),
            layer_list(&metal.pins),
            layer_list(&metal.labels),
            layer_list(&metal.net_names),
            layer_list(&metal.fill),
            layer_list(&metal.slits),
            layer_list(&metal.resistors),
        ]
    };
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
    table(
        f,
        "GDS layers",
        header,
        stack.conductors.iter().rev().map(row),
    )?;
    let notes = stack
        .note_labels
        .iter()
        .map(|notes| [layer_list(&notes.layers), notes.names.join(" ")]);
    table(f, "Note labels", ["layers", "terminal names"], notes)
}

fn vias(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let row = |via: &Via| {
        let (lower, upper) = (&stack.conductors[via.lower], &stack.conductors[via.upper]);
        [
            via.name.clone(),
            layer_list(&via.drawing),
            lower.name.clone(),
            upper.name.clone(),
            decimal(upper.bottom - lower.top()),
            decimal(via.cut_size),
            decimal(via.cut_resistance),
        ]
    };
    let mut vias: Vec<&Via> = stack.vias.iter().collect();
    vias.sort_by_key(|via| std::cmp::Reverse((via.upper, via.lower)));
    let header = [
        "name",
        "drawing",
        "lower",
        "upper",
        "height µm",
        "cut µm",
        "Ω/cut",
    ];
    table(f, "Vias", header, vias.into_iter().map(row))
}

fn limits(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let metals = stack.conductors.iter().rev();
    let metals = metals.map(|own| {
        (
            &own.name,
            own.sheet_resistance,
            own.variation,
            [own.min_width, own.min_space],
        )
    });
    let cuts = stack
        .vias
        .iter()
        .rev()
        .map(|own| (&own.name, own.cut_resistance, own.variation, [None; 2]));
    let rows = metals
        .chain(cuts)
        .filter_map(|(name, ohm, variation, [width, space])| {
            let [low, high] = variation
                .corners
                .map(|share| share.map(|share| share * ohm));
            let values = [
                low,
                high,
                variation.per_kelvin.map(|rise| 100.0 * rise),
                width,
                space,
            ];
            let [low, high, rise, width, space] =
                values.map(|value| value.map(decimal).unwrap_or_default());
            values
                .iter()
                .any(Option::is_some)
                .then(|| [name.clone(), low, high, rise, width, space])
        });
    table(
        f,
        "Corners and rules",
        [
            "name",
            "min Ω",
            "max Ω",
            "%/K",
            "least width µm",
            "least space µm",
        ],
        rows,
    )
}

fn dielectrics(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let rows = stack
        .dielectrics
        .iter()
        .enumerate()
        .rev()
        .map(|(index, film)| {
            let bottom = stack.dielectrics[..index]
                .last()
                .map_or(0.0, |below| below.top);
            [
                film.name.clone(),
                decimal(bottom),
                decimal(film.top),
                decimal(film.permittivity),
            ]
        });
    table(
        f,
        "Dielectrics, with air above",
        ["name", "bottom µm", "top µm", "permittivity"],
        rows,
    )
}

fn coats(f: &mut Formatter<'_>, stack: &Stack) -> fmt::Result {
    let row = |metal: &Conductor, coat: &Coat| {
        let film = coat
            .dielectric
            .map(|index| stack.dielectrics[index].name.clone())
            .unwrap_or_default();
        [
            metal.name.clone(),
            film,
            decimal(coat.top),
            decimal(coat.side),
            decimal(coat.permittivity),
        ]
    };
    let rows = stack
        .conductors
        .iter()
        .rev()
        .flat_map(|metal| metal.coats.iter().map(move |coat| row(metal, coat)));
    table(
        f,
        "Coats, from the metal outwards",
        [
            "conductor",
            "dielectric",
            "top µm",
            "side µm",
            "permittivity",
        ],
        rows,
    )
}

fn substrate(f: &mut Formatter<'_>, substrate: &Substrate) -> fmt::Result {
    match substrate {
        Substrate::Ground => writeln!(f, "\nSubstrate\n  an ideal ground at z = 0"),
        Substrate::None => writeln!(f, "\nSubstrate\n  none: air below z = 0"),
        Substrate::Lossy(layers) => {
            let rows = layers.iter().map(|layer| {
                [
                    layer.name.clone(),
                    decimal(layer.thickness),
                    decimal(layer.permittivity),
                    decimal(layer.conductivity),
                    decimal(100.0 / layer.conductivity),
                ]
            });
            table(
                f,
                "Substrate",
                ["name", "thickness µm", "permittivity", "S/m", "Ω·cm"],
                rows,
            )
        }
    }
}

fn table<const N: usize>(
    f: &mut Formatter<'_>,
    title: &str,
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> fmt::Result {
    let rows: Vec<[String; N]> = rows.collect();
    if rows.is_empty() {
        return Ok(());
    }
    let columns: Vec<(usize, usize)> = (0..N)
        .filter_map(|column| {
            let widest = rows
                .iter()
                .map(|row| row[column].chars().count())
                .max()
                .filter(|&width| width > 0)?;
            Some((column, widest.max(header[column].chars().count())))
        })
        .collect();
    writeln!(f, "\n{title}")?;
    for row in [header.map(String::from)].iter().chain(&rows) {
        let cells: Vec<String> = columns
            .iter()
            .map(|&(column, width)| format!("{:width$}", row[column]))
            .collect();
        writeln!(f, "  {}", cells.join("  ").trim_end())?;
    }
    Ok(())
}

fn bullets(f: &mut Formatter<'_>, title: &str, items: &[String]) -> fmt::Result {
    if !items.is_empty() {
        writeln!(f, "\n{title}")?;
    }
    items.iter().try_for_each(|item| paragraph(f, "  - ", item))
}

/// Wraps the text, with `lead` before the first line and as much space before the others.
fn paragraph(f: &mut Formatter<'_>, lead: &str, text: &str) -> fmt::Result {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < LINE_WIDTH => {
                line.extend([" ", word])
            }
            Some(_) => lines.push(" ".repeat(lead.len()) + word),
            None => lines.push(format!("{lead}{word}")),
        }
    }
    lines.iter().try_for_each(|line| writeln!(f, "{line}"))
}

fn layer_list(layers: &[LayerId]) -> String {
    layers
        .iter()
        .map(LayerId::to_string)
        .collect::<Vec<_>>()
        .join(" ")
}

/// Eight significant digits at most, which hides the rounding of a sum such as 1.3761 + 0.36.
pub(super) fn decimal(value: f64) -> String {
    format!("{value:.7e}").parse().unwrap_or(value).to_string()
}
