//! What a black box shows to the layout around it: its metal, and which of that is a pin.

use std::collections::BTreeMap;

use super::islands;
use super::islands::Finder;
use super::{terminals, vias};
use crate::geometry::boolean::{GridShape, difference, outlines};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, GridPoint, Point, Polygon};
use crate::layout::FlatLayout;
use crate::layout::lefdef::Direction;
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;
use crate::support::union_find::UnionFind;

pub(crate) struct Master {
    pub name: String,
    /// In the order of their names.
    pub pins: Vec<CellPin>,
    pub metal: Vec<CellMetal>,
}

pub(crate) struct CellPin {
    pub name: String,
    pub direction: Direction,
    pub supply: bool,
    /// For a pin without metal of its own, the pin whose node it shares.
    pub tied_to: Option<usize>,
}

/// One polygon, in the cell's coordinates.
pub(crate) struct CellMetal {
    pub conductor: usize,
    pub shape: GridShape,
    corners: [GridPoint; 2],
    pub pin: Option<usize>,
}

impl CellMetal {
    pub fn bounds(&self, transform: &Transform, unit: f64) -> Bounds {
        let [[x0, y0], [x1, y1]] = self.corners;
        Bounds::of(
            [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]
                .map(|p| Point::from_grid(transform.place(p), unit)),
        )
    }

    pub fn placed(&self, transform: &Transform) -> GridShape {
        let ring = |ring: &Vec<GridPoint>| {
            let mut ring: Vec<GridPoint> = ring.iter().map(|&p| transform.place(p)).collect();
            if transform.is_mirrored() {
                ring.reverse();
            }
            ring
        };
        self.shape.iter().map(ring).collect()
    }
}

impl Master {
    pub(super) fn new(cell: &FlatLayout, stack: &Stack, supplies: &NamePatterns) -> Self {
        // Devices and loose cuts are what a cell is made of, so nothing in it earns a warning.
        let islands = islands::merge(cell, stack, &[], &mut Vec::new());
        let (mut owners, mut names) = labelled(cell, stack, &islands);
        let mut shapes: Vec<_> = islands
            .iter()
            .map(|own| (own.conductor, own.polygon.to_grid(cell.unit)))
            .collect();
        // An obstruction may be drawn over a pin.
        let declared = || cell.ports.iter().flat_map(|port| &port.shapes);
        if declared().next().is_some() {
            let bare = |(conductor, shape): &(usize, GridShape)| {
                let pins = declared()
                    .filter(|pin| pin.0 == *conductor)
                    .map(|pin| pin.1.as_slice());
                difference(outlines(shape), pins)
                    .into_iter()
                    .map(|part| (*conductor, part))
                    .collect::<Vec<_>>()
            };
            shapes = shapes.iter().flat_map(bare).collect();
            owners = vec![None; shapes.len()];
        }
        for port in cell.ports.iter().filter(|port| !port.shapes.is_empty()) {
            names.insert(&port.name, None);
            for conductor in 0..stack.conductors.len() {
                let own = port
                    .shapes
                    .iter()
                    .filter(|shape| shape.0 == conductor)
                    .map(|shape| shape.1.as_slice());
                if own.clone().next().is_some() {
                    shapes.extend(
                        difference(own, [])
                            .into_iter()
                            .map(|shape| (conductor, shape)),
                    );
                    owners.resize(shapes.len(), Some(&port.name));
                }
            }
        }
        for body in &stack.body_pins {
            let is_shown = cell.texts.iter().any(|text| text.text == body.name)
                || cell.ports.iter().any(|port| port.name == body.name);
            if is_shown && names.contains_key(body.tied_to.as_str()) {
                names.entry(&body.name).or_insert(Some(&body.tied_to));
            }
        }

        let number = |name: &str| names.keys().position(|&known| known == name);
        let pin = |(&name, tie): (&&str, &Option<&str>)| {
            let declared = cell.ports.iter().find(|port| port.name == name);
            CellPin {
                name: name.into(),
                direction: declared.map_or(Direction::Both, |port| port.direction),
                supply: declared.is_some_and(|port| port.supply) || supplies.matches(name),
                tied_to: tie.and_then(number),
            }
        };
        let metal = |((conductor, shape), owner): ((usize, GridShape), Option<&str>)| {
            let Bounds { min, max } = Polygon::from_grid(&shape, 1.0).bounds();
            CellMetal {
                conductor,
                shape,
                corners: [min.to_grid(1.0), max.to_grid(1.0)],
                pin: owner.and_then(number),
            }
        };
        let metal = shapes.into_iter().zip(owners).map(metal).collect();
        Self {
            name: cell.top.clone(),
            pins: names.iter().map(pin).collect(),
            metal,
        }
    }
}

type Ties<'a> = BTreeMap<&'a str, Option<&'a str>>;

/// The pin of each island, and all pins, each with the one that labels its metal too. A pin is the metal under its
/// labels, and what vias join to that.
fn labelled<'a>(
    cell: &'a FlatLayout,
    stack: &Stack,
    islands: &[super::Island],
) -> (Vec<Option<&'a str>>, Ties<'a>) {
    let finder = Finder::new(islands, stack.conductors.len(), cell.unit);
    let (mut owners, mut names) = (vec![None; islands.len()], Ties::new());
    for (name, island) in terminals::pin_labels(cell, stack, &finder) {
        let owner = *owners[island].get_or_insert(name);
        let tie = names.entry(name).or_insert(Some(owner));
        if owner == name {
            *tie = None;
        }
    }
    let mut groups = UnionFind::new(islands.len());
    for via in vias::find(cell, stack, &finder, &mut Vec::new()).groups {
        groups.join(via.islands[0], via.islands[1]);
    }
    let mut of_group = vec![None; islands.len()];
    for (island, owner) in owners.iter().enumerate() {
        let first = &mut of_group[groups.find(island)];
        *first = first.or(*owner);
    }
    (
        (0..islands.len())
            .map(|island| owners[island].or(of_group[groups.find(island)]))
            .collect(),
        names,
    )
}
