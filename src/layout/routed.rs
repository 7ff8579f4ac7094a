//! A DEF design on the layers of a stack.
//!
//! A LEF layer is the conductor of its name. A cut layer is the via of its name, or else the via between its neighbours.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lefdef::{DefShape, Design, LayerKind, Macro, Orientation};
use super::{DeclaredPort, FlatLayout, Instance};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, GridPoint, Point};
use crate::stack::Stack;
use crate::support::layer::LayerId;

/// By layer of the design: its conductor.
pub(crate) fn conductors(design: &Design, stack: &Stack) -> Vec<Option<usize>> {
    let named = |name: &str| {
        stack
            .conductors
            .iter()
            .position(|c| c.name.eq_ignore_ascii_case(name))
    };
    design
        .layers
        .iter()
        .map(|layer| named(&layer.name))
        .collect()
}

/// The shapes that are metal, each with its conductor.
pub(super) fn on_conductors(
    shapes: &[DefShape],
    conductors: &[Option<usize>],
) -> Vec<(usize, Vec<GridPoint>)> {
    shapes
        .iter()
        .filter_map(|(layer, outline)| Some((conductors[*layer]?, outline.clone())))
        .collect()
}

pub(super) fn flatten(design: &Arc<Design>, stack: &Stack) -> Result<FlatLayout, String> {
    let conductors = conductors(design, stack);
    let drawing = |layer: usize| -> Option<LayerId> {
        if design.layers[layer].kind != LayerKind::Cut {
            return conductors[layer].map(|conductor| stack.conductors[conductor].drawing[0]);
        }
        let named = stack
            .vias
            .iter()
            .find(|via| via.name.eq_ignore_ascii_case(&design.layers[layer].name));
        let between = || {
            let counts =
                |&k: &usize| conductors[k].is_some() || design.layers[k].kind != LayerKind::Other;
            let ends = (
                conductors[(0..layer).rfind(counts)?]?,
                conductors[(layer + 1..conductors.len()).find(counts)?]?,
            );
            stack.vias.iter().find(|via| (via.lower, via.upper) == ends)
        };
        named.or_else(between).map(|via| via.drawing[0])
    };
    let blank = |name: &str| FlatLayout {
        path: design.path.clone(),
        top: name.into(),
        unit: design.unit,
        ..FlatLayout::default()
    };

    let mut flat = blank(&design.name);
    for (layer, contours) in design
        .shapes
        .iter()
        .enumerate()
        .filter(|(_, contours)| !contours.is_empty())
    {
        match (drawing(layer), &design.layers[layer].kind) {
            (Some(id), _) => contours
                .iter()
                .for_each(|ring| flat.shapes.entry(id).or_default().push(ring.to_vec())),
            (None, LayerKind::Other) => {}
            (None, _) => {
                let names: Vec<&str> = stack
                    .conductors
                    .iter()
                    .map(|conductor| conductor.name.as_str())
                    .collect();
                return Err(format!(
                    "the design has shapes on layer {:?}, which is not in stack {}; its conductors are {}",
                    design.layers[layer].name,
                    stack.name,
                    names.join(", ")
                ));
            }
        }
    }
    let port = |name: &String, direction, supply, shapes: &[DefShape]| DeclaredPort {
        name: name.clone(),
        direction,
        supply,
        shapes: on_conductors(shapes, &conductors),
    };
    flat.ports = design
        .ports
        .iter()
        .map(|own| port(&own.name, own.direction, false, &own.shapes))
        .collect();

    let master = |cell: &Macro| {
        let mut master = blank(&cell.name);
        master.ports = cell
            .pins
            .iter()
            .map(|pin| port(&pin.name, pin.direction, pin.supply, &pin.shapes))
            .collect();
        for (conductor, outline) in on_conductors(&cell.obstructions, &conductors) {
            master
                .shapes
                .entry(stack.conductors[conductor].drawing[0])
                .or_default()
                .push(outline);
        }
        master
    };
    flat.masters = design.macros.iter().map(master).collect();
    let masters: FxHashMap<&String, usize> = design
        .macros
        .iter()
        .map(|cell| &cell.name)
        .zip(0..)
        .collect();
    let mut instance_of = Vec::new();
    for component in &design.components {
        let placed = masters.get(&component.cell).zip(component.place);
        instance_of.push(placed.map(|_| flat.instances.len()));
        flat.instances
            .extend(placed.map(|(&master, (at, orientation))| Instance {
                name: component.name.clone(),
                named: true,
                master,
                transform: placement(design.macros[master].size, at, orientation),
            }));
    }
    flat.warnings.clone_from(&design.warnings);
    flat.netlist = Some((design.clone(), instance_of));
    Ok(flat)
}

/// DEF places the lower left corner of a cell's box, once that is turned.
fn placement(
    size: GridPoint,
    at: GridPoint,
    Orientation {
        mirrored,
        quarter_turns,
    }: Orientation,
) -> Transform {
    let turn = Transform::new(
        mirrored,
        1.0,
        90.0 * f64::from(quarter_turns),
        Point::default(),
    );
    let turned = Bounds::of([[0, 0], size].map(|corner| Point::from_grid(turn.place(corner), 1.0)));
    turn.shifted(Point::from_grid(at, 1.0) - turned.min)
}
