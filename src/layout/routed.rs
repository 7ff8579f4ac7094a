//! Turns a routed design, as parsed from DEF and LEF, into a [`FlatLayout`].
//!
//! LEF knows layers by name, while the rest of rlck knows them by GDS number. So each shape is put
//! on the first drawing layer of a conductor or via of the stack:
//!
//! - A *cut layer*, which holds via holes, becomes the via of the same name. If there is none, it
//!   becomes the via between the conductors below and above it in the LEF.
//! - Any other layer becomes the conductor of the same name.
//!
//! Names are compared without regard to case. Every LEF cell (a *macro*) becomes the master of a
//! black box, and every placed DEF *component* becomes an instance of one.
//!
//! A *black box* is a cell whose inside is not extracted, and its *master* holds its contents once
//! for all instances. The *stack* describes the conductors and vias of the process, and their
//! *drawing* layers are the GDS layers that hold their shapes.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lefdef::{DefShape, Design, LayerKind, Macro, Orientation};
use super::{DeclaredPort, FlatLayout, Instance};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, GridPoint, Point};
use crate::stack::{Stack, Via};
use crate::support::layer::LayerId;

/// For each layer of the design, the index of the stack's conductor with the same name, ignoring
/// case. A layer that is no conductor has `None`.
pub(crate) fn layer_conductors(design: &Design, stack: &Stack) -> Vec<Option<usize>> {
    let conductor_named = |name: &str| {
        stack
            .conductors
            .iter()
            .position(|conductor| conductor.name.eq_ignore_ascii_case(name))
    };
    design
        .layers
        .iter()
        .map(|layer| conductor_named(&layer.name))
        .collect()
}

/// The outlines of those `shapes` that lie on a conductor, each after the conductor's index.
/// `conductor_of_layer` gives the conductor, if any, of each layer of the design.
pub(super) fn on_conductors(
    shapes: &[DefShape],
    conductor_of_layer: &[Option<usize>],
) -> Vec<(usize, Vec<GridPoint>)> {
    shapes
        .iter()
        .filter_map(|(layer, outline)| Some((conductor_of_layer[*layer]?, outline.clone())))
        .collect()
}

/// The flat layout of a design. It fails if the design has shapes on a routing or cut layer that
/// the stack lacks. Shapes on other unknown layers, such as wells, are dropped.
pub(super) fn flatten(design: &Arc<Design>, stack: &Stack) -> Result<FlatLayout, String> {
    let converter = DesignConverter {
        design,
        stack,
        conductor_of_layer: layer_conductors(design, stack),
    };

    let mut flat = converter.empty_layout(&design.name);
    converter.add_shapes(&mut flat)?;
    // These are the top-level pins. Only the pins of LEF cells are marked as supplies.
    for port in &design.ports {
        flat.ports.push(DeclaredPort {
            name: port.name.clone(),
            direction: port.direction,
            supply: false,
            shapes: on_conductors(&port.shapes, &converter.conductor_of_layer),
        });
    }

    for cell in &design.macros {
        flat.masters.push(converter.master(cell));
    }
    let instance_of_component = add_instances(design, &mut flat);

    flat.warnings.clone_from(&design.warnings);
    flat.netlist = Some((design.clone(), instance_of_component));
    Ok(flat)
}

/// Moves the shapes of a design onto the GDS layers of a stack.
struct DesignConverter<'a> {
    design: &'a Design,
    stack: &'a Stack,
    /// For each layer of the design, the index of its conductor in the stack.
    conductor_of_layer: Vec<Option<usize>>,
}

impl DesignConverter<'_> {
    /// A layout of a cell called `name` that holds nothing, on the grid of the design.
    fn empty_layout(&self, name: &str) -> FlatLayout {
        FlatLayout {
            path: self.design.path.clone(),
            top: name.into(),
            unit: self.design.unit,
            ..FlatLayout::default()
        }
    }

    /// Adds the design's wires, vias and other top-level shapes to `flat`.
    fn add_shapes(&self, flat: &mut FlatLayout) -> Result<(), String> {
        for (layer, contours) in self.design.shapes.iter().enumerate() {
            if contours.is_empty() {
                continue;
            }
            if let Some(gds_layer) = self.gds_layer(layer) {
                let flat_contours = flat.shapes.entry(gds_layer).or_default();
                for ring in contours.iter() {
                    flat_contours.push(ring.to_vec());
                }
            } else if self.design.layers[layer].kind != LayerKind::Other {
                return Err(self.unknown_layer_message(layer));
            }
        }
        Ok(())
    }

    /// The GDS layer that draws a layer of the design, or `None` if the stack has no such layer.
    fn gds_layer(&self, layer: usize) -> Option<LayerId> {
        let lef_layer = &self.design.layers[layer];
        if lef_layer.kind != LayerKind::Cut {
            let conductor = self.conductor_of_layer[layer]?;
            return Some(self.stack.conductors[conductor].drawing[0]);
        }

        let mut vias = self.stack.vias.iter();
        let same_name = vias.find(|via| via.name.eq_ignore_ascii_case(&lef_layer.name));
        let via = same_name.or_else(|| self.via_between_neighbours(layer))?;
        Some(via.drawing[0])
    }

    /// The via that joins the LEF layers next below and next above a cut layer, if both are
    /// conductors. Layers that are neither conductors nor routing or cut layers are skipped.
    fn via_between_neighbours(&self, cut_layer: usize) -> Option<&Via> {
        let is_wiring = |&layer: &usize| {
            self.conductor_of_layer[layer].is_some()
                || self.design.layers[layer].kind != LayerKind::Other
        };
        let layer_below = (0..cut_layer).rfind(is_wiring)?;
        let layer_above = (cut_layer + 1..self.conductor_of_layer.len()).find(is_wiring)?;

        let lower = self.conductor_of_layer[layer_below]?;
        let upper = self.conductor_of_layer[layer_above]?;
        let mut vias = self.stack.vias.iter();
        vias.find(|via| via.lower == lower && via.upper == upper)
    }

    fn unknown_layer_message(&self, layer: usize) -> String {
        let names: Vec<&str> = self
            .stack
            .conductors
            .iter()
            .map(|conductor| conductor.name.as_str())
            .collect();
        format!(
            "the design has shapes on layer {:?}, which is not in stack {}; its conductors are {}",
            self.design.layers[layer].name,
            self.stack.name,
            names.join(", ")
        )
    }

    /// The contents of a LEF cell as a black box. Its pins become ports, and its obstructions
    /// become shapes. Whatever lies on no conductor is dropped.
    fn master(&self, cell: &Macro) -> FlatLayout {
        let mut master = self.empty_layout(&cell.name);
        for pin in &cell.pins {
            master.ports.push(DeclaredPort {
                name: pin.name.clone(),
                direction: pin.direction,
                supply: pin.supply,
                shapes: on_conductors(&pin.shapes, &self.conductor_of_layer),
            });
        }
        for (conductor, outline) in on_conductors(&cell.obstructions, &self.conductor_of_layer) {
            let gds_layer = self.stack.conductors[conductor].drawing[0];
            master.shapes.entry(gds_layer).or_default().push(outline);
        }
        master
    }
}

/// Adds an instance to `flat` for each component of the design, and returns each component's index
/// among the instances. A component that is unplaced, or whose cell no LEF defines, gets `None`.
/// The masters of `flat` must be in the order of the design's macros.
fn add_instances(design: &Design, flat: &mut FlatLayout) -> Vec<Option<usize>> {
    let master_by_name: FxHashMap<&String, usize> = design
        .macros
        .iter()
        .enumerate()
        .map(|(index, cell)| (&cell.name, index))
        .collect();

    let mut instance_of_component = Vec::new();
    for component in &design.components {
        if let Some(&master) = master_by_name.get(&component.cell)
            && let Some((at, orientation)) = component.placement
        {
            instance_of_component.push(Some(flat.instances.len()));
            flat.instances.push(Instance {
                name: component.name.clone(),
                named: true,
                master,
                transform: component_transform(design.macros[master].size, at, orientation),
            });
        } else {
            instance_of_component.push(None);
        }
    }
    instance_of_component
}

/// The transform of a component whose cell has a box from the origin to `size`. DEF orients that
/// box first, and then puts the lower left corner of the result at `at`.
fn component_transform(size: GridPoint, at: GridPoint, orientation: Orientation) -> Transform {
    let degrees = 90.0 * f64::from(orientation.quarter_turns);
    let turn = Transform::new(orientation.mirrored, 1.0, degrees, Point::default());

    let turned_corners =
        [[0, 0], size].map(|corner| Point::from_grid(turn.apply_unchecked(corner), 1.0));
    let turned_box = Bounds::of(turned_corners);
    turn.shifted(Point::from_grid(at, 1.0) - turned_box.min)
}
