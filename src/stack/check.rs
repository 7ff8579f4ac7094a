//! Checks the values of a stack against each other: their units, the order of heights, and that
//! each GDS layer has one meaning.
//!
//! The stack arrives with its lists in the order of the file, so an index here is the one that the
//! user sees. Only the first broken rule is reported. Units are checked first, because a wrong unit
//! breaks the other rules in misleading ways.
//!
//! A *stack* describes the layers of a process. A *coat* is a conformal film on a conductor, and a
//! *cut* is one hole of a via. The *width bias* is what the process adds to a drawn width. Among a
//! conductor's GDS layers, *fill* is dummy metal, *slits* are holes, and *resistors* mark metal
//! that is a device. *Labels* name a net and make a terminal, while *net names* only name it.

use std::collections::BTreeMap;

use super::field::{Checked, FieldPath};
use super::model::{Conductor, Stack, Substrate};
use super::tables::decimal;
use crate::support::layer::LayerId;

/// Heights closer than this, in µm, count as equal, because `bottom + thickness` is rounded.
const HEIGHT_TOLERANCE: f64 = 1e-9;

/// A stack whose conductors all lie this close to z = 0 is taken to be in metres. No real stack
/// fits within 10 nm, while even a circuit board does if its metres are read as µm.
const METRES_MAX_EXTENT: f64 = 0.01;

/// A stack is suspected of being in nanometres only if a conductor has at least this thickness.
const NANOMETRES_MIN_THICKNESS: f64 = 100.0;

/// Such a stack is taken to be in nanometres if every conductor has at least this resistivity, in
/// Ω·µm. Thickness alone cannot tell a chip in nm from heavy copper in µm, but resistivity can:
/// metals have 0.016 to 1.5 Ω·µm, so a thickness in nm makes even silver seem to have 16.
const NANOMETRES_MIN_RESISTIVITY: f64 = 10.0;

/// The width bias, in µm, that is allowed however thin a conductor is. On thin films, lithography
/// and not etching sets the limit.
const LITHOGRAPHY_BIAS_LIMIT: f64 = 0.5;

/// Checks a stack whose conductors are still in the order of its file.
pub(super) fn stack(stack: &Stack) -> Checked<()> {
    check_units(&stack.conductors)?;
    check_dielectric_order(stack)?;
    for index in 0..stack.conductors.len() {
        check_height(stack, index)?;
        check_width_bias(stack, index)?;
        check_coat_order(stack, index)?;
        check_capacitor(stack, index)?;
        check_layer_roles(stack, index)?;
    }
    for index in 0..stack.vias.len() {
        check_via_ends(stack, index)?;
        check_shared_cut_layers(stack, index)?;
    }
    check_layers_draw_one_conductor(stack)
}

fn conductor_path(stack: &Stack, index: usize) -> FieldPath {
    FieldPath::entry("conductors", index, &stack.conductors[index].name)
}

fn via_path(stack: &Stack, index: usize) -> FieldPath {
    FieldPath::entry("vias", index, &stack.vias[index].name)
}

/// Refuses lengths that are evidently in metres or nanometres instead of µm.
fn check_units(conductors: &[Conductor]) -> Checked<()> {
    let path = FieldPath::default().key("conductors");

    let extent = conductors
        .iter()
        .map(|conductor| conductor.top().abs().max(conductor.bottom.abs()))
        .fold(0.0, f64::max);
    if extent < METRES_MAX_EXTENT {
        return path.fail(format!(
            "all lie within {extent:.1e} of z = 0, which looks like metres; lengths are in µm"
        ));
    }

    let thickest = conductors
        .iter()
        .map(|conductor| conductor.thickness)
        .fold(0.0, f64::max);
    let all_too_resistive = conductors.iter().all(|conductor| {
        conductor.sheet_resistance * conductor.thickness >= NANOMETRES_MIN_RESISTIVITY
    });
    if thickest >= NANOMETRES_MIN_THICKNESS && all_too_resistive {
        return path.fail(format!(
            "a thickness of {thickest} with these sheet resistances looks like nanometres; \
             lengths are in µm"
        ));
    }
    Ok(())
}

/// Requires the top of each dielectric to lie above that of the one before.
fn check_dielectric_order(stack: &Stack) -> Checked<()> {
    for index in 1..stack.dielectrics.len() {
        let below = &stack.dielectrics[index - 1];
        let above = &stack.dielectrics[index];
        if above.top <= below.top + HEIGHT_TOLERANCE {
            let path = FieldPath::entry("dielectrics", index, &above.name).key("top");
            return path.fail(format!(
                "must be above {}, the top of {}; dielectrics go from the bottom up, and \"top\" \
                 is a height",
                below.top, below.name
            ));
        }
    }
    Ok(())
}

/// Refuses a conductor that overlaps or touches, in height, the substrate or a conductor listed
/// before it. The capacitance between the two would be infinite.
fn check_height(stack: &Stack, index: usize) -> Checked<()> {
    let conductor = &stack.conductors[index];
    let path = conductor_path(stack, index).key("bottom");
    if stack.substrate != Substrate::None && conductor.bottom <= HEIGHT_TOLERANCE {
        return path.fail(format!(
            "must be above the substrate at z = 0, not {}",
            conductor.bottom
        ));
    }

    for other in &stack.conductors[..index] {
        let higher_bottom = conductor.bottom.max(other.bottom);
        let lower_top = conductor.top().min(other.top());
        if higher_bottom <= lower_top + HEIGHT_TOLERANCE {
            return path.fail(format!(
                "z = {} overlaps or touches {} at {}",
                height_range(conductor),
                other.name,
                height_range(other)
            ));
        }
    }
    Ok(())
}

/// A conductor's bottom and top for a message, as in `1 to 1.5`.
fn height_range(conductor: &Conductor) -> String {
    let bottom = decimal(conductor.bottom);
    let top = decimal(conductor.top());
    format!("{bottom} to {top}")
}

/// Refuses a width bias that is larger than any process could cause.
fn check_width_bias(stack: &Stack, index: usize) -> Checked<()> {
    let conductor = &stack.conductors[index];
    // A wet etch undercuts each of the two edges by the thickness at most.
    let limit = (2.0 * conductor.thickness).max(LITHOGRAPHY_BIAS_LIMIT);
    if conductor.width_bias.abs() > limit {
        let path = conductor_path(stack, index).key("width_bias");
        return path.fail(format!(
            "must be within ±{} µm for this thickness, not {}",
            decimal(limit),
            conductor.width_bias
        ));
    }
    Ok(())
}

/// Checks the coats that name a planar dielectric. A film is deposited after its metal and after
/// the coats inside it, so its planar part must end above the metal's bottom, and must lie above
/// the planar parts of those coats.
fn check_coat_order(stack: &Stack, index: usize) -> Checked<()> {
    let conductor = &stack.conductors[index];
    let mut inner_dielectric: Option<usize> = None;
    for (position, coat) in conductor.coats.iter().enumerate() {
        // A coat that gives only a permittivity has no planar part to check.
        let Some(dielectric) = coat.dielectric else {
            continue;
        };
        let film = &stack.dielectrics[dielectric];
        let path = conductor_path(stack, index)
            .key("coats")
            .index(position)
            .key("dielectric");

        if film.top <= conductor.bottom + HEIGHT_TOLERANCE {
            return path.fail(format!(
                "{} ends at z = {}, under the metal that it should coat",
                film.name, film.top
            ));
        }
        if let Some(inner) = inner_dielectric
            && inner >= dielectric
        {
            return path.fail(format!(
                "{} must lie above {}; coats go from the metal outwards",
                film.name, stack.dielectrics[inner].name
            ));
        }
        inner_dielectric = Some(dielectric);
    }
    Ok(())
}

/// Requires the top plate of a metal-insulator-metal capacitor to lie above its bottom plate.
fn check_capacitor(stack: &Stack, index: usize) -> Checked<()> {
    let top_plate = &stack.conductors[index];
    let Some(bottom_index) = top_plate.capacitor_over else {
        return Ok(());
    };
    let bottom_plate = &stack.conductors[bottom_index];
    if bottom_plate.bottom >= top_plate.bottom {
        let path = conductor_path(stack, index).key("capacitor_over");
        return path.fail(format!("{} must lie below this plate", bottom_plate.name));
    }
    Ok(())
}

/// Refuses a layer that has two conflicting roles in one conductor: roles that would erase all the
/// metal, or give a text two meanings. Texts and shapes may share a layer.
fn check_layer_roles(stack: &Stack, index: usize) -> Checked<()> {
    let conductor = &stack.conductors[index];
    let drawing = ("drawing", &conductor.drawing);
    let fill = ("fill", &conductor.fill);
    let slits = ("slits", &conductor.slits);
    let resistors = ("resistors", &conductor.resistors);
    let labels = ("labels", &conductor.labels);
    let net_names = ("net_names", &conductor.net_names);

    let conflicts = [
        [slits, drawing],
        [slits, fill],
        [resistors, drawing],
        [net_names, labels],
    ];
    for [(key, layers), (other_key, other_layers)] in conflicts {
        if let Some(layer) = first_common_layer(layers, other_layers) {
            let path = conductor_path(stack, index).key(key);
            return path.fail(format!("{layer} is in \"{other_key}\" too"));
        }
    }
    Ok(())
}

/// Requires a via's lower conductor to lie below its upper one, and refuses a via between the two
/// plates of a capacitor.
fn check_via_ends(stack: &Stack, index: usize) -> Checked<()> {
    let via = &stack.vias[index];
    let lower = &stack.conductors[via.lower];
    let upper = &stack.conductors[via.upper];
    let path = via_path(stack, index);

    if lower.bottom >= upper.bottom {
        return path.key("lower").fail(format!(
            "{} must lie below the upper conductor, {}",
            lower.name, upper.name
        ));
    }
    if upper.capacitor_over == Some(via.lower) {
        return path.key("upper").fail(format!(
            "this via would short the capacitor {} to {}",
            upper.name, lower.name
        ));
    }
    Ok(())
}

/// Lets a via share a drawing layer with an earlier one only if they describe one kind of cut with
/// several conductors to land on: the same upper conductor, and different lower ones.
fn check_shared_cut_layers(stack: &Stack, index: usize) -> Checked<()> {
    let via = &stack.vias[index];
    for other in &stack.vias[..index] {
        let Some(layer) = first_common_layer(&via.drawing, &other.drawing) else {
            continue;
        };
        if via.lower == other.lower || via.upper != other.upper {
            return via_path(stack, index).key("drawing").fail(format!(
                "{layer} draws {} too; vias that share a layer need the same \"upper\" and a \
                 different \"lower\"",
                other.name
            ));
        }
    }
    Ok(())
}

/// Refuses any second use of a conductor's drawing or fill layer to draw metal, fill or cuts.
fn check_layers_draw_one_conductor(stack: &Stack) -> Checked<()> {
    let already_used = |path: FieldPath, layer: LayerId, conductor: &str| {
        path.fail(format!("{layer} already draws the conductor {conductor}"))
    };

    let mut conductor_by_layer: BTreeMap<LayerId, &str> = BTreeMap::new();
    for (index, conductor) in stack.conductors.iter().enumerate() {
        for (key, layers) in [("drawing", &conductor.drawing), ("fill", &conductor.fill)] {
            for &layer in layers {
                if let Some(earlier) = conductor_by_layer.insert(layer, &conductor.name) {
                    return already_used(conductor_path(stack, index).key(key), layer, earlier);
                }
            }
        }
    }

    for (index, via) in stack.vias.iter().enumerate() {
        for &layer in &via.drawing {
            if let Some(conductor) = conductor_by_layer.get(&layer) {
                return already_used(via_path(stack, index).key("drawing"), layer, conductor);
            }
        }
    }
    Ok(())
}

/// The first of `layers` that is also among `others`.
fn first_common_layer(layers: &[LayerId], others: &[LayerId]) -> Option<LayerId> {
    layers.iter().copied().find(|layer| others.contains(layer))
}
