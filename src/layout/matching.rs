//! Gives a GDSII layout what only its DEF and LEF files know: the names of instances and top-level
//! pins, and the directions of the cells' pins.
//!
//! To name the instances, each placed cell of the DEF (a *component*) must be matched with a placed
//! black box of the GDSII (an *instance*). Their positions differ: DEF gives the lower left corner
//! of the cell's box, and GDSII gives the cell's origin. Without the LEF the offset between the two
//! is unknown, but it is the same for all placements of one cell in one orientation. So within each
//! such group, components and instances are sorted by position and paired in order, and all pairs
//! must have the same offset.
//!
//! A *black box* is a cell whose inside is not extracted. The flat layout holds its contents once,
//! as a *master* whose `top` is the cell's name. A *macro* is a cell as the LEF describes it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::lefdef::{DefPort, Design, Macro};
use super::{DeclaredPort, FlatLayout, routed};
use crate::geometry::{GridPoint, Point};
use crate::stack::Stack;

/// The position of a component or an instance. These sort by x, then y, then index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PlacedCell {
    /// The position on the grid of the GDSII layout.
    at: GridPoint,
    /// The index among the design's components, or among the layout's instances.
    index: usize,
}

/// All placements of one cell in one orientation.
#[derive(Default)]
struct PlacementGroup {
    components: Vec<PlacedCell>,
    instances: Vec<PlacedCell>,
}

/// A cell's name, and its orientation as whether it is mirrored and by how many quarters it is then
/// turned. The orientation is `None` for an instance that is magnified or at another angle.
type CellAndOrientation<'a> = (&'a String, Option<(bool, u8)>);

/// Declares the pins of each black box, as the LEF cell of the same name has them. The pins get no
/// shapes, so the labels in the GDSII cell still decide where they are.
pub(super) fn add_pin_directions(flat: &mut FlatLayout, macros: &[Macro]) {
    for master in &mut flat.masters {
        let lef_cell = macros.iter().find(|cell| cell.name == master.top);
        let pins = lef_cell.into_iter().flat_map(|cell| &cell.pins);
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

/// Names the instances of `flat` after the components of `design`, and gives it the design's
/// top-level pins and netlist. Fails unless components and instances correspond one to one.
pub(super) fn add_def_names(
    flat: &mut FlatLayout,
    design: &Arc<Design>,
    stack: &Stack,
) -> Result<(), String> {
    let instance_of_component = match_components(flat, design)?;
    for (component, instance) in design.components.iter().zip(&instance_of_component) {
        if let Some(index) = *instance {
            let instance = &mut flat.instances[index];
            instance.name = component.name.clone();
            instance.named = true;
        }
    }

    let conductor_of_layer = routed::layer_conductors(design, stack);
    flat.ports = design
        .ports
        .iter()
        .map(|port| top_level_pin(port, design, &conductor_of_layer, flat.unit))
        .collect();
    flat.netlist = Some((design.clone(), instance_of_component));
    Ok(())
}

/// For each component of the design, the index of its instance. An unplaced component has `None`.
fn match_components(flat: &FlatLayout, design: &Design) -> Result<Vec<Option<usize>>, String> {
    let mut instance_of_component = vec![None; design.components.len()];
    for ((cell, _), mut group) in group_placements(flat, design) {
        group.components.sort_unstable();
        group.instances.sort_unstable();
        check_group(&group, cell, flat, design)?;

        for (component, instance) in group.components.iter().zip(&group.instances) {
            instance_of_component[component.index] = Some(instance.index);
        }
    }
    Ok(instance_of_component)
}

/// Groups the placed components and the instances by cell and orientation.
fn group_placements<'a>(
    flat: &'a FlatLayout,
    design: &'a Design,
) -> BTreeMap<CellAndOrientation<'a>, PlacementGroup> {
    let mut groups: BTreeMap<_, PlacementGroup> = BTreeMap::new();
    for (index, component) in design.components.iter().enumerate() {
        if let Some((corner, orientation)) = component.placement {
            let orientation = Some((orientation.mirrored, orientation.quarter_turns));
            let group = groups.entry((&component.cell, orientation)).or_default();
            let at = to_layout_grid(corner, design, flat.unit);
            group.components.push(PlacedCell { at, index });
        }
    }

    for (index, instance) in flat.instances.iter().enumerate() {
        let cell = &flat.masters[instance.master].top;
        let orientation = instance.transform.orientation();
        let group = groups.entry((cell, orientation)).or_default();
        let at = instance.transform.apply_unchecked([0, 0]);
        group.instances.push(PlacedCell { at, index });
    }
    groups
}

/// Fails unless a sorted group of placements of `cell` has as many components as instances, with
/// the same offset in every pair. The group must not be empty.
fn check_group(
    group: &PlacementGroup,
    cell: &str,
    flat: &FlatLayout,
    design: &Design,
) -> Result<(), String> {
    let PlacementGroup {
        components,
        instances,
    } = group;
    let layout = flat.path.display();
    let describe = |placed: &PlacedCell| {
        let component = &design.components[placed.index];
        format!("line {}: component {:?}", component.line, component.name)
    };

    if components.len() != instances.len() {
        let location = match components.first() {
            Some(first) => describe(first) + ": ",
            None => String::new(),
        };
        return Err(format!(
            "{location}this DEF does not match {layout}: it places {cell:?} {} time(s) in one \
             orientation, and the layout {}",
            components.len(),
            instances.len()
        ));
    }

    let offset = |pair: usize| {
        let origin = instances[pair].at;
        let corner = components[pair].at;
        [0, 1].map(|axis| i64::from(origin[axis]) - i64::from(corner[axis]))
    };
    // If one cell has moved, the middle pair is the most likely to be right.
    let expected_offset = offset(components.len() / 2);
    for (pair, component) in components.iter().enumerate() {
        if offset(pair) != expected_offset {
            let [x, y] = Point::from_grid(component.at, flat.unit).to_array();
            return Err(format!(
                "{}: this DEF does not match {layout}, which has its {cell:?} elsewhere than at \
                 ({x:.3}, {y:.3}) µm",
                describe(component)
            ));
        }
    }
    Ok(())
}

/// A top-level pin of the design, with its metal shapes on the layout's grid of `layout_unit` µm.
/// Shapes on layers that are no conductor of the stack are dropped. Only the pins of LEF cells are
/// marked as supplies.
fn top_level_pin(
    port: &DefPort,
    design: &Design,
    conductor_of_layer: &[Option<usize>],
    layout_unit: f64,
) -> DeclaredPort {
    let mut shapes = routed::on_conductors(&port.shapes, conductor_of_layer);
    for (_, outline) in &mut shapes {
        for point in outline {
            *point = to_layout_grid(*point, design, layout_unit);
        }
    }
    DeclaredPort {
        name: port.name.clone(),
        direction: port.direction,
        supply: false,
        shapes,
    }
}

/// Converts a point on the design's grid to the nearest point on a grid of `layout_unit` µm.
fn to_layout_grid(point: GridPoint, design: &Design, layout_unit: f64) -> GridPoint {
    Point::from_grid(point, design.unit).to_grid(layout_unit)
}
