//! The gates that the layout itself shows: where the lowest conductor crosses diffusion.

use super::Traced;
use crate::error::{Result, Warning, WarningCode};
use crate::geometry::boolean::intersection;
use crate::geometry::{Bounds, BoxIndex, GridPoint, Point, Polygon};
use crate::layout::FlatLayout;
use crate::layout::lvsdb::Netlist;
use crate::nets::islands::shapes_on;
use crate::stack::Stack;

/// The warning for a deck without devices, if the layout has a transistor outside its black boxes.
pub(crate) fn wiring_only(layout: &FlatLayout, stack: &Stack) -> Option<Warning> {
    let diffusions: Vec<&[GridPoint]> = shapes_on(layout, &stack.diffusion).collect();
    let bounds = |outline: &[GridPoint]| {
        Bounds::of(outline.iter().map(|&p| Point::from_grid(p, layout.unit)))
    };
    let index = BoxIndex::new(diffusions.iter().map(|outline| bounds(outline)));
    let gate = |poly: &[GridPoint]| {
        intersection(
            [poly],
            index.meeting(bounds(poly)).iter().map(|&k| diffusions[k]),
        )
        .pop()
    };
    let crossing = shapes_on(layout, &stack.conductors[0].drawing)
        .filter(|poly| index.find(bounds(poly), |_| true).is_some());
    let first = crossing.filter_map(gate).next()?;
    let message = "the layout has transistors, and the deck holds wiring only; rlck extract --lvsdb adds the devices";
    Some(
        Warning::new(WarningCode::WiringOnly, message.into()).at(bounds(&first[0]).centre().into()),
    )
}

/// Refuses a transistor that the layout lacks, and warns of those that the netlist lacks.
pub(super) fn compare(netlist: &Netlist, traced: &Traced) -> Result<Option<Warning>> {
    let Traced { layout, stack, .. } = traced;
    if stack.diffusion.is_empty() {
        return Ok(None);
    }
    let drawn = intersection(
        shapes_on(layout, &stack.conductors[0].drawing),
        shapes_on(layout, &stack.diffusion),
    );
    let drawn: Vec<Bounds> = drawn
        .iter()
        .map(|gate| Polygon::from_grid(gate, layout.unit).bounds())
        .collect();
    let (index, mut known) = (
        BoxIndex::new(drawn.iter().copied()),
        vec![false; drawn.len()],
    );
    let holds = |outer: Bounds, inner: Bounds| {
        [inner.min, inner.max]
            .iter()
            .all(|&p| outer.grown(2.0 * layout.unit).contains(p))
    };
    for device in &netlist.devices {
        let is_mos = netlist.classes[device.class].is_mos();
        for (shapes, (terminal, _)) in device
            .parts
            .iter()
            .flat_map(|part| part.iter().zip(&device.terminals))
        {
            for own in shapes.iter().map(|shape| shape.polygon.bounds()) {
                let near = index.meeting(own);
                if is_mos && terminal == "G" && !near.iter().any(|&k| holds(drawn[k], own)) {
                    let ([x, y], name) = (own.centre().to_array(), &device.name);
                    return traced.mismatch(
                        netlist,
                        format!(
                            "the layout has no gate like that of {name} at ({x:.3}, {y:.3}) µm"
                        ),
                    );
                }
                near.into_iter()
                    .for_each(|k| known[k] |= !is_mos || holds(own, drawn[k]));
            }
        }
    }
    let mut unknown = drawn.iter().zip(known).filter(|gate| !gate.1);
    Ok(unknown.next().map(|(first, _)| {
        let message = format!(
            "{} gate(s) of the layout are not in the LVS database, or are smaller there; it may be out of date",
            1 + unknown.count()
        );
        Warning::new(WarningCode::GateNotInLvsdb, message).at(first.centre().into())
    }))
}
