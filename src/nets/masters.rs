//! What a black box shows to the layout around it: its metal, and which of that metal is a pin.
//!
//! A *black box* is a cell whose inside is not extracted, and a *master* describes one kind of such
//! cell for all its instances. Its pins come from three sources:
//!
//! - In GDSII, a pin is the metal under its labels, and all metal that vias join to that.
//! - In LEF, a pin is the shapes that are declared for it.
//! - The stack may list *body pins*, such as `VPB` of a well, which have no metal.
//!
//! A pin without metal is *tied* to another pin of the cell, and shares that pin's node.
//!
//! An *island* is one connected polygon of one conductor, and a *grid step* is the layout's
//! database unit. A cell's `ports` are the pins that a LEF declares for it.

use std::collections::BTreeMap;

use super::finder::IslandFinder;
use super::islands::{self, Island};
use super::site_locator::SiteLocator;
use super::{labels, vias};
use crate::geometry::boolean::{GridShape, difference, outlines};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, GridPoint, Point, Polygon};
use crate::layout::FlatLayout;
use crate::layout::lefdef::Direction;
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;

/// One kind of black box.
pub(crate) struct Master {
    /// The name of the cell.
    pub name: String,
    /// The pins, in the order of their names.
    pub pins: Vec<CellPin>,
    /// All its metal, whether it is part of a pin or not.
    pub metal: Vec<CellMetal>,
}

/// A pin of a master.
pub(crate) struct CellPin {
    pub name: String,
    /// The direction that a LEF declares, or `Both`.
    pub direction: Direction,
    /// Whether a LEF calls it power or ground, or the stack knows its name as that of a supply.
    pub supply: bool,
    /// For a pin without metal, the index of the pin whose node it shares.
    pub tied_to: Option<usize>,
}

/// One polygon of a master.
pub(crate) struct CellMetal {
    pub conductor: usize,
    /// The polygon in the cell's coordinates, in grid steps.
    pub shape: GridShape,
    /// The lower left and the upper right corner of the box around `shape`.
    corners: [GridPoint; 2],
    /// The index of the pin that it is part of, or `None` for the cell's internal metal.
    pub pin: Option<usize>,
}

impl CellMetal {
    /// A box around the polygon in an instance that is placed by `transform`. `unit` is the length
    /// of a grid step.
    pub fn bounds(&self, transform: &Transform, unit: f64) -> Bounds {
        let [[x0, y0], [x1, y1]] = self.corners;
        let corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
        Bounds::of(corners.map(|corner| Point::from_grid(transform.apply_unchecked(corner), unit)))
    }

    /// The polygon in an instance that is placed by `transform`. Its rings keep their sense of
    /// rotation even if the instance is mirrored.
    pub fn placed(&self, transform: &Transform) -> GridShape {
        let place_ring = |ring: &Vec<GridPoint>| {
            let mut ring: Vec<GridPoint> =
                ring.iter().map(|&p| transform.apply_unchecked(p)).collect();
            if transform.is_mirrored() {
                ring.reverse();
            }
            ring
        };
        self.shape.iter().map(place_ring).collect()
    }
}

/// The names of a cell's pins, each with the name of the pin that it is tied to, if any.
type PinTies<'a> = BTreeMap<&'a str, Option<&'a str>>;

/// A polygon of a master, before the pins are numbered.
struct NamedShape<'a> {
    conductor: usize,
    shape: GridShape,
    pin_name: Option<&'a str>,
}

impl Master {
    /// Finds the metal and the pins of a cell. `supplies` matches the names of supply pins.
    pub(super) fn new(cell: &FlatLayout, stack: &Stack, supplies: &NamePatterns) -> Self {
        // Devices, and via cuts that end on no metal, are normal inside a cell, so the warnings are
        // discarded.
        let islands = islands::merge(cell, stack, &[], &mut Vec::new());
        let (pin_of_island, mut ties) = pins_from_labels(cell, stack, &islands);
        let mut shapes: Vec<NamedShape> = islands
            .iter()
            .zip(pin_of_island)
            .map(|(island, pin_name)| NamedShape {
                conductor: island.conductor,
                shape: island.polygon.to_grid(cell.unit),
                pin_name,
            })
            .collect();

        // Where a LEF gives pin shapes, only those are pin metal, whatever the labels say.
        if cell.ports.iter().any(|port| !port.shapes.is_empty()) {
            shapes = outside_declared_pins(cell, &shapes);
            add_declared_pins(cell, stack, &mut shapes, &mut ties);
        }
        add_body_pins(cell, stack, &mut ties);

        let pin_index = |name: &str| ties.keys().position(|&known| known == name);
        let pins = ties.iter().map(|(&name, tied_to)| {
            let declared = cell.ports.iter().find(|port| port.name == name);
            CellPin {
                name: name.into(),
                direction: declared.map_or(Direction::Both, |port| port.direction),
                supply: declared.is_some_and(|port| port.supply) || supplies.matches(name),
                tied_to: tied_to.and_then(pin_index),
            }
        });
        let metal = shapes.into_iter().map(|named| {
            let Bounds { min, max } = Polygon::from_grid(&named.shape, 1.0).bounds();
            CellMetal {
                conductor: named.conductor,
                shape: named.shape,
                corners: [min.to_grid(1.0), max.to_grid(1.0)],
                pin: named.pin_name.and_then(pin_index),
            }
        });

        Self {
            name: cell.top.clone(),
            pins: pins.collect(),
            metal: metal.collect(),
        }
    }
}

/// The name of the pin that each island is part of, if any, and all pins that the cell's labels
/// make.
///
/// An island with several labels belongs to the first in alphabetical order. A pin that gets no
/// island in this way is tied to the pin that took its metal.
fn pins_from_labels<'a>(
    cell: &'a FlatLayout,
    stack: &Stack,
    islands: &[Island],
) -> (Vec<Option<&'a str>>, PinTies<'a>) {
    let finder = IslandFinder::new(islands, stack.conductors.len(), cell.unit);
    let locator = SiteLocator::new(cell, stack, &finder);

    let mut pin_of_island = vec![None; islands.len()];
    let mut ties = PinTies::new();
    for (name, island) in labels::pin_labels(cell, &locator) {
        let owner = *pin_of_island[island].get_or_insert(name);
        if owner == name {
            ties.insert(name, None);
        } else {
            ties.entry(name).or_insert(Some(owner));
        }
    }

    // An island without a label belongs to the first labelled island that vias join it to.
    let via_arrays = vias::find(cell, stack, &finder, &mut Vec::new()).arrays;
    let mut groups = vias::joined_islands(&via_arrays, islands.len());
    let mut pin_of_group = vec![None; islands.len()];
    for (island, &pin) in pin_of_island.iter().enumerate() {
        let group = groups.find(island);
        pin_of_group[group] = pin_of_group[group].or(pin);
    }
    for (island, pin) in pin_of_island.iter_mut().enumerate() {
        *pin = pin.or(pin_of_group[groups.find(island)]);
    }
    (pin_of_island, ties)
}

/// What is left of `shapes` outside the pins that a LEF declares, as internal metal. An obstruction
/// may be drawn over a pin.
fn outside_declared_pins<'a>(cell: &FlatLayout, shapes: &[NamedShape]) -> Vec<NamedShape<'a>> {
    let mut remainder = Vec::new();
    for named in shapes {
        let pin_outlines = cell
            .ports
            .iter()
            .flat_map(|port| &port.shapes)
            .filter(|(conductor, _)| *conductor == named.conductor)
            .map(|(_, outline)| outline.as_slice());
        for shape in difference(outlines(&named.shape), pin_outlines) {
            remainder.push(NamedShape {
                conductor: named.conductor,
                shape,
                pin_name: None,
            });
        }
    }
    remainder
}

/// Adds each pin that a LEF declares with shapes, which are merged conductor by conductor.
fn add_declared_pins<'a>(
    cell: &'a FlatLayout,
    stack: &Stack,
    shapes: &mut Vec<NamedShape<'a>>,
    ties: &mut PinTies<'a>,
) {
    for port in cell.ports.iter().filter(|port| !port.shapes.is_empty()) {
        ties.insert(&port.name, None);
        for conductor in 0..stack.conductors.len() {
            let mut pin_outlines = port
                .shapes
                .iter()
                .filter(|(layer, _)| *layer == conductor)
                .map(|(_, outline)| outline.as_slice())
                .peekable();
            if pin_outlines.peek().is_none() {
                continue;
            }
            for shape in difference(pin_outlines, []) {
                shapes.push(NamedShape {
                    conductor,
                    shape,
                    pin_name: Some(&port.name),
                });
            }
        }
    }
}

/// Adds each body pin of the stack that the cell mentions, provided that the cell has the pin to
/// tie it to. A body pin that has metal in this cell stays untied.
fn add_body_pins<'a>(cell: &FlatLayout, stack: &'a Stack, ties: &mut PinTies<'a>) {
    for body in &stack.body_pins {
        let is_mentioned = cell.texts.iter().any(|text| text.text == body.name)
            || cell.ports.iter().any(|port| port.name == body.name);
        if is_mentioned && ties.contains_key(body.tied_to.as_str()) {
            ties.entry(&body.name).or_insert(Some(&body.tied_to));
        }
    }
}
