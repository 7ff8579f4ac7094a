//! The transistor gates that the layout itself shows: the places where the lowest conductor, which
//! is the polysilicon, crosses diffusion.
//!
//! They reveal that a deck without devices is incomplete, and that an LVS database is out of date.
//!
//! The *deck* is the SPICE subcircuit that is written. Its devices come from the database of a
//! layout-versus-schematic (LVS) check. A *black box* is a cell whose inside is not extracted, and
//! a *grid step* is the layout's database unit.

use super::traced_metal::TracedMetal;
use crate::error::{Result, Warning, WarningCode};
use crate::geometry::boolean::intersection;
use crate::geometry::{Bounds, BoxIndex, GridPoint, Polygon};
use crate::layout::FlatLayout;
use crate::layout::lvsdb::Netlist;
use crate::nets::islands::{outline_bounds, shapes_on};
use crate::stack::Stack;

/// The gates of the layout and of the database may differ by this many grid steps on each side.
const GATE_TOLERANCE_STEPS: f64 = 2.0;

/// The warning for a deck without devices, or `None` if the layout has no transistor outside its
/// black boxes.
pub(crate) fn wiring_only(layout: &FlatLayout, stack: &Stack) -> Option<Warning> {
    let bounds_of = |outline: &[GridPoint]| outline_bounds(outline, layout.unit);
    let diffusions: Vec<&[GridPoint]> = shapes_on(layout, &stack.diffusion).collect();
    let index = BoxIndex::new(diffusions.iter().map(|outline| bounds_of(outline)));

    // One gate is enough, and the warning is placed at it.
    let gate = shapes_on(layout, &stack.conductors[0].drawing)
        .filter(|poly| index.find(bounds_of(poly), |_| true).is_some())
        .find_map(|poly| {
            let nearby = index.meeting(bounds_of(poly));
            intersection([poly], nearby.iter().map(|&k| diffusions[k])).pop()
        })?;

    let message = "the layout has transistors, and the deck holds wiring only; rlck extract \
                   --lvsdb adds the devices";
    let place = bounds_of(&gate[0]).centre();
    Some(Warning::new(WarningCode::WiringOnly, message.into()).at(place.into()))
}

/// Compares the gates of the layout with those of an LVS netlist, by their bounding boxes.
///
/// A gate that the layout lacks is an error, and gates that the netlist lacks give a warning.
/// Nothing is compared if the stack names no diffusion layer.
pub(super) fn compare(netlist: &Netlist, traced: &TracedMetal) -> Result<Option<Warning>> {
    let TracedMetal { layout, stack, .. } = traced;
    if stack.diffusion.is_empty() {
        return Ok(None);
    }
    let drawn = drawn_gates(layout, stack);
    let index = BoxIndex::new(drawn.iter().copied());
    let encloses = |outer: Bounds, inner: Bounds| {
        let outer = outer.grown(GATE_TOLERANCE_STEPS * layout.unit);
        outer.contains(inner.min) && outer.contains(inner.max)
    };

    // Each gate of the netlist must lie within a drawn one, and each drawn gate within a shape of
    // the netlist. A part is one finger or the like, with a list of shapes for each terminal.
    let mut is_in_netlist = vec![false; drawn.len()];
    for device in &netlist.devices {
        let is_mos = netlist.classes[device.class].is_mos();
        let parts = device.parts.iter();
        for (shapes, (terminal, _)) in parts.flat_map(|part| part.iter().zip(&device.terminals)) {
            let is_gate = is_mos && terminal == "G";
            for bounds in shapes.iter().map(|shape| shape.polygon.bounds()) {
                let nearby = index.meeting(bounds);
                if is_gate && !nearby.iter().any(|&gate| encloses(drawn[gate], bounds)) {
                    let [x, y] = bounds.centre().to_array();
                    let cause = format!(
                        "the layout has no gate like that of {} at ({x:.3}, {y:.3}) µm",
                        device.name
                    );
                    return Err(traced.mismatch(netlist, &cause));
                }

                // Other devices, such as varactors, have poly over diffusion too. They account for
                // any crossing that they touch.
                for gate in nearby {
                    is_in_netlist[gate] |= !is_mos || encloses(bounds, drawn[gate]);
                }
            }
        }
    }

    let mut unknown = (0..drawn.len()).filter(|&gate| !is_in_netlist[gate]);
    let Some(first) = unknown.next() else {
        return Ok(None);
    };
    let message = format!(
        "{} gate(s) of the layout are not in the LVS database, or are smaller there; it may be out \
         of date",
        1 + unknown.count()
    );
    let warning = Warning::new(WarningCode::GateNotInLvsdb, message);
    Ok(Some(warning.at(drawn[first].centre().into())))
}

/// The box, in µm, around each place where the lowest conductor crosses diffusion.
fn drawn_gates(layout: &FlatLayout, stack: &Stack) -> Vec<Bounds> {
    let poly = shapes_on(layout, &stack.conductors[0].drawing);
    let diffusion = shapes_on(layout, &stack.diffusion);
    intersection(poly, diffusion)
        .iter()
        .map(|gate| Polygon::from_grid(gate, layout.unit).bounds())
        .collect()
}
