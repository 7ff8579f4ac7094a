//! Gives a GDSII layout what only its DEF and LEF know: names, and the directions of pins.
//!
//! A DEF places the corner of a cell's box and GDSII its origin. Without the LEF the step between the two is unknown, but
//! it is the same for all instances of a cell in one orientation. Sorted by place, those must therefore pair up.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::lefdef::{Design, Macro};
use super::{DeclaredPort, FlatLayout, routed};
use crate::geometry::{GridPoint, Point};
use crate::stack::Stack;

type Places = Vec<(GridPoint, usize)>;

/// Declares the pins of black boxes without shapes, so that their labels still place them.
pub(super) fn directions(flat: &mut FlatLayout, macros: &[Macro]) {
    for master in &mut flat.masters {
        let pins = macros
            .iter()
            .find(|cell| cell.name == master.top)
            .into_iter()
            .flat_map(|cell| &cell.pins);
        master.ports = pins
            .map(|pin| DeclaredPort {
                name: pin.name.clone(),
                direction: pin.direction,
                supply: pin.supply,
                shapes: Vec::new(),
            })
            .collect();
    }
}

pub(super) fn names(
    flat: &mut FlatLayout,
    design: &Arc<Design>,
    stack: &Stack,
) -> Result<(), String> {
    let layout = flat.path.display().to_string();
    let regrid = |p| Point::from_grid(p, design.unit).to_grid(flat.unit);
    // By cell and orientation: the places of the components, and of the instances.
    let mut kinds: BTreeMap<_, [Places; 2]> = BTreeMap::new();
    for (k, component) in design.components.iter().enumerate() {
        if let Some((at, turn)) = component.place {
            kinds
                .entry((&component.cell, Some((turn.mirrored, turn.quarter_turns))))
                .or_default()[0]
                .push((regrid(at), k));
        }
    }
    for (k, instance) in flat.instances.iter().enumerate() {
        let kind = (
            &flat.masters[instance.master].top,
            instance.transform.orientation(),
        );
        kinds.entry(kind).or_default()[1].push((instance.transform.place([0, 0]), k));
    }

    let mut instance_of = vec![None; design.components.len()];
    for ((cell, _), [mut components, mut instances]) in kinds {
        let describe = |k: usize| {
            format!(
                "line {}: component {:?}",
                design.components[k].line, design.components[k].name
            )
        };
        components.sort_unstable();
        instances.sort_unstable();
        if components.len() != instances.len() {
            let first = components
                .first()
                .map_or(String::new(), |first| describe(first.1) + ": ");
            return Err(format!(
                "{first}this DEF does not match {layout}: it places {cell:?} {} time(s) in one orientation, and the layout {}",
                components.len(),
                instances.len()
            ));
        }
        let step = |k: usize| {
            [0, 1].map(|axis| i64::from(instances[k].0[axis]) - i64::from(components[k].0[axis]))
        };
        for (k, &(at, component)) in components.iter().enumerate() {
            // The middle pair is the likeliest to be right if one cell has moved.
            if step(k) != step(components.len() / 2) {
                let [x, y] = Point::from_grid(at, flat.unit).to_array();
                return Err(format!(
                    "{}: this DEF does not match {layout}, which has its {cell:?} elsewhere than at ({x:.3}, {y:.3}) µm",
                    describe(component)
                ));
            }
            instance_of[component] = Some(instances[k].1);
        }
    }
    for (component, instance) in design.components.iter().zip(&instance_of) {
        if let Some(instance) = instance.map(|instance| &mut flat.instances[instance]) {
            (instance.name, instance.named) = (component.name.clone(), true);
        }
    }

    let conductors = routed::conductors(design, stack);
    let port = |port: &super::lefdef::DefPort| {
        let mut shapes = routed::on_conductors(&port.shapes, &conductors);
        shapes
            .iter_mut()
            .flat_map(|shape| &mut shape.1)
            .for_each(|p| *p = regrid(*p));
        DeclaredPort {
            name: port.name.clone(),
            direction: port.direction,
            supply: false,
            shapes,
        }
    };
    flat.ports = design.ports.iter().map(port).collect();
    flat.netlist = Some((design.clone(), instance_of));
    Ok(())
}
