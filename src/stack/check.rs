//! The rules that tie the values of a stack to each other: units, heights, and one meaning for each GDS layer.
//!
//! The stack arrives in the order of its file, so an index here is the index that the user sees. The first broken
//! rule is reported, and units come first because a wrong unit breaks the others in misleading ways.

use std::collections::BTreeMap;

use super::display::decimal;
use super::field::{Checked, Place};
use super::{Conductor, Stack, Substrate};
use crate::support::layer::LayerId;

/// Heights closer than this, in µm, are equal: `bottom + thickness` rounds.
const SAME_HEIGHT: f64 = 1e-9;

pub(super) fn stack(stack: &Stack) -> Checked<()> {
    units(&stack.conductors)?;
    dielectric_order(stack)?;
    for index in 0..stack.conductors.len() {
        height(stack, index)?;
        width_bias(stack, index)?;
        coats(stack, index)?;
        capacitor(stack, index)?;
        layer_roles(stack, index)?;
    }
    for index in 0..stack.vias.len() {
        via_ends(stack, index)?;
        shared_cuts(stack, index)?;
    }
    drawn_once(stack)
}

fn conductor_place(stack: &Stack, index: usize) -> Place {
    Place::entry("conductors", index, &stack.conductors[index].name)
}

fn via_place(stack: &Stack, index: usize) -> Place {
    Place::entry("vias", index, &stack.vias[index].name)
}

fn units(conductors: &[Conductor]) -> Checked<()> {
    let place = Place::default().key("conductors");
    let reach = conductors
        .iter()
        .map(|metal| metal.top().abs().max(metal.bottom.abs()))
        .fold(0.0, f64::max);
    // No real stack fits within 10 nm, and even a circuit board in metres does.
    if reach < 0.01 {
        return place.fail(format!(
            "all lie within {reach:.1e} of z = 0, which looks like metres; lengths are in µm"
        ));
    }
    // Thickness alone cannot tell a chip in nm from heavy copper in µm, but resistivity can. Metals have 0.016 to
    // 1.5 Ω·µm, so a thickness in nm makes even silver seem to have 16.
    let thickest = conductors
        .iter()
        .map(|metal| metal.thickness)
        .fold(0.0, f64::max);
    if thickest >= 100.0
        && conductors
            .iter()
            .all(|metal| metal.sheet_resistance * metal.thickness >= 10.0)
    {
        return place.fail(format!(
            "a thickness of {thickest} with these sheet resistances looks like nanometres; lengths are in µm"
        ));
    }
    Ok(())
}

fn dielectric_order(stack: &Stack) -> Checked<()> {
    for (index, pair) in stack.dielectrics.windows(2).enumerate() {
        let (below, above) = (&pair[0], &pair[1]);
        if above.top <= below.top + SAME_HEIGHT {
            return Place::entry("dielectrics", index + 1, &above.name).key("top").fail(format!(
                "must be above {}, the top of {}; dielectrics go from the bottom up, and \"top\" is a height",
                below.top, below.name
            ));
        }
    }
    Ok(())
}

/// Metal that touches the substrate or another conductor would have an infinite capacitance to it.
fn height(stack: &Stack, index: usize) -> Checked<()> {
    let metal = &stack.conductors[index];
    let place = conductor_place(stack, index).key("bottom");
    if stack.substrate != Substrate::None && metal.bottom <= SAME_HEIGHT {
        return place.fail(format!(
            "must be above the substrate at z = 0, not {}",
            metal.bottom
        ));
    }
    let meets = |other: &&Conductor| {
        metal.bottom.max(other.bottom) <= metal.top().min(other.top()) + SAME_HEIGHT
    };
    let span = |metal: &Conductor| format!("{} to {}", decimal(metal.bottom), decimal(metal.top()));
    match stack.conductors[..index].iter().find(meets) {
        Some(other) => place.fail(format!(
            "z = {} overlaps or touches {} at {}",
            span(metal),
            other.name,
            span(other)
        )),
        None => Ok(()),
    }
}

fn width_bias(stack: &Stack, index: usize) -> Checked<()> {
    let metal = &stack.conductors[index];
    // A wet etch undercuts each edge by the thickness at most. On thin films lithography sets the limit instead.
    let limit = (2.0 * metal.thickness).max(0.5);
    if metal.width_bias.abs() > limit {
        let message = format!(
            "must be within ±{} µm for this thickness, not {}",
            decimal(limit),
            metal.width_bias
        );
        return conductor_place(stack, index)
            .key("width_bias")
            .fail(message);
    }
    Ok(())
}

/// A film is laid down after its metal and after the films beneath it, so its planar part must come later too.
fn coats(stack: &Stack, index: usize) -> Checked<()> {
    let metal = &stack.conductors[index];
    let mut inner: Option<usize> = None;
    for (position, coat) in metal.coats.iter().enumerate() {
        let Some(planar) = coat.dielectric else {
            continue;
        };
        let place = conductor_place(stack, index)
            .key("coats")
            .index(position)
            .key("dielectric");
        let film = &stack.dielectrics[planar];
        if film.top <= metal.bottom + SAME_HEIGHT {
            return place.fail(format!(
                "{} ends at z = {}, under the metal that it should coat",
                film.name, film.top
            ));
        }
        if let Some(inner) = inner.filter(|&inner| inner >= planar) {
            let inner = &stack.dielectrics[inner].name;
            return place.fail(format!(
                "{} must lie above {inner}; coats go from the metal outwards",
                film.name
            ));
        }
        inner = Some(planar);
    }
    Ok(())
}

fn capacitor(stack: &Stack, index: usize) -> Checked<()> {
    let plate = &stack.conductors[index];
    match plate.capacitor_over.map(|below| &stack.conductors[below]) {
        Some(below) if below.bottom >= plate.bottom => conductor_place(stack, index)
            .key("capacitor_over")
            .fail(format!("{} must lie below this plate", below.name)),
        _ => Ok(()),
    }
}

/// Texts and shapes may share a layer. What is refused would erase the metal, or give a text two meanings.
fn layer_roles(stack: &Stack, index: usize) -> Checked<()> {
    let metal = &stack.conductors[index];
    let exclusive = [
        ("slits", &metal.slits, "drawing", &metal.drawing),
        ("slits", &metal.slits, "fill", &metal.fill),
        ("resistors", &metal.resistors, "drawing", &metal.drawing),
        ("net_names", &metal.net_names, "labels", &metal.labels),
    ];
    for (key, layers, other_key, others) in exclusive {
        if let Some(layer) = common(layers, others) {
            return conductor_place(stack, index)
                .key(key)
                .fail(format!("{layer} is in \"{other_key}\" too"));
        }
    }
    Ok(())
}

fn via_ends(stack: &Stack, index: usize) -> Checked<()> {
    let via = &stack.vias[index];
    let (lower, upper) = (&stack.conductors[via.lower], &stack.conductors[via.upper]);
    let place = via_place(stack, index);
    if lower.bottom >= upper.bottom {
        return place.key("lower").fail(format!(
            "{} must lie below the upper conductor, {}",
            lower.name, upper.name
        ));
    }
    if upper.capacitor_over == Some(via.lower) {
        return place.key("upper").fail(format!(
            "this via would short the capacitor {} to {}",
            upper.name, lower.name
        ));
    }
    Ok(())
}

/// Vias may share a drawing layer only as one cut with several places to land.
fn shared_cuts(stack: &Stack, index: usize) -> Checked<()> {
    let via = &stack.vias[index];
    for other in &stack.vias[..index] {
        let Some(layer) = common(&via.drawing, &other.drawing) else {
            continue;
        };
        if via.lower == other.lower || via.upper != other.upper {
            return via_place(stack, index).key("drawing").fail(format!(
                "{layer} draws {} too; vias that share a layer need the same \"upper\" and a different \"lower\"",
                other.name
            ));
        }
    }
    Ok(())
}

fn drawn_once(stack: &Stack) -> Checked<()> {
    let mut drawn: BTreeMap<LayerId, &str> = BTreeMap::new();
    let taken = |place: Place, layer, name| {
        place.fail(format!("{layer} already draws the conductor {name}"))
    };
    for (index, metal) in stack.conductors.iter().enumerate() {
        for (key, layers) in [("drawing", &metal.drawing), ("fill", &metal.fill)] {
            for &layer in layers {
                if let Some(name) = drawn.insert(layer, &metal.name) {
                    return taken(conductor_place(stack, index).key(key), layer, name);
                }
            }
        }
    }
    for (index, via) in stack.vias.iter().enumerate() {
        if let Some((&layer, name)) = via
            .drawing
            .iter()
            .find_map(|layer| drawn.get_key_value(layer))
        {
            return taken(via_place(stack, index).key("drawing"), layer, name);
        }
    }
    Ok(())
}

fn common(these: &[LayerId], those: &[LayerId]) -> Option<LayerId> {
    these.iter().copied().find(|layer| those.contains(layer))
}
