//! The black boxes of a layout, and the places where routing meets their pins.
//!
//! A *black box* is a cell whose inside is not extracted. Its *master* describes the kind of cell,
//! and an *instance* is one placement of it. *Routing* is all metal outside the black boxes, merged
//! into *islands*.
//!
//! The metal of a pin is at one potential, and so is any routing that lies on it. A *rail*, which
//! runs from cell to cell as the supplies of standard cells do, is the exception: there the routing
//! keeps its resistance, and each cell *taps* it at a point.
//!
//! A *terminal* is a named place where the outside world connects. Its *sites* are the points or
//! areas at which it meets islands. A *loose cut* is a via hole that lacks routing on one of its
//! two layers. The *stack height* is the distance from the silicon to the top of the highest
//! conductor. A *deck* is the SPICE subcircuit that is written, in which each instance with pins is
//! an *X line*.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::finder::IslandFinder;
use super::islands::ConductorShape;
use super::masters::{CellMetal, Master};
use super::terminals::{Site, SiteExtent, Terminal};
use super::vias::LooseCut;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::boolean::GridShape;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon};
use crate::layout::{FlatLayout, Instance};
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;

/// Taps on a rail lie this many stack heights apart, and cells share the nearest. That is the usual
/// lower limit on the length of a wire's π sections.
const TAP_PITCH: f64 = 0.5;

/// The black boxes of a layout, with the terminal that each of their pins has become.
#[derive(Default)]
pub(crate) struct BlackBoxes {
    pub masters: Vec<Master>,
    pub instances: Vec<Instance>,
    /// For each instance, where its pins start in `pin_terminals`.
    first_pins: Vec<usize>,
    /// The terminal of each pin of each instance, or `None` if no routing meets the pin.
    pin_terminals: Vec<Option<u32>>,
}

/// One polygon of one instance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PlacedMetal {
    pub instance: u32,
    /// An index into the metal of the instance's master.
    pub metal: u32,
}

/// A polygon of an instance, and the routing that overlaps or touches it.
pub(super) struct RoutingContact {
    placed: PlacedMetal,
    /// The box around the polygon, in µm.
    bounds: Bounds,
    /// The islands that meet the polygon, each with whether it lies wholly inside the polygon.
    islands: SmallVec<[(u32, bool); 2]>,
    /// Whether the polygon is part of a rail.
    is_rail: bool,
}

impl BlackBoxes {
    /// Analyses each master and takes the instances out of `layout`. No pin has a terminal yet.
    /// `supplies` matches the names of supply pins.
    pub(super) fn new(layout: &mut FlatLayout, stack: &Stack, supplies: &NamePatterns) -> Self {
        let masters: Vec<Master> = layout
            .masters
            .par_iter()
            .map(|cell| Master::new(cell, stack, supplies))
            .collect();
        let instances = std::mem::take(&mut layout.instances);

        let mut first_pins = Vec::with_capacity(instances.len());
        let mut pin_count = 0;
        for instance in &instances {
            first_pins.push(pin_count);
            pin_count += masters[instance.master].pins.len();
        }

        Self {
            masters,
            instances,
            first_pins,
            pin_terminals: vec![None; pin_count],
        }
    }

    /// The master of the instance with this index.
    pub fn master(&self, instance: usize) -> &Master {
        &self.masters[self.instances[instance].master]
    }

    /// The terminal of a pin of an instance, or `None` if no routing meets the pin. A pin without
    /// metal has the terminal of the pin that it is tied to.
    pub fn terminal(&self, instance: usize, pin: usize) -> Option<usize> {
        let pin = self.master(instance).pins[pin].tied_to.unwrap_or(pin);
        self.pin_terminals[self.first_pins[instance] + pin].map(|terminal| terminal as usize)
    }

    /// All polygons of an instance.
    pub(super) fn placed_metal(&self, instance: usize) -> impl Iterator<Item = PlacedMetal> {
        let count = self.master(instance).metal.len() as u32;
        (0..count).map(move |metal| PlacedMetal {
            instance: instance as u32,
            metal,
        })
    }

    /// A polygon of an instance as its master describes it.
    pub(super) fn metal(&self, placed: PlacedMetal) -> &CellMetal {
        &self.master(placed.instance as usize).metal[placed.metal as usize]
    }

    /// A polygon of an instance in the layout's coordinates, in grid steps.
    pub(super) fn shape(&self, placed: PlacedMetal) -> GridShape {
        let instance = &self.instances[placed.instance as usize];
        self.metal(placed).placed(&instance.transform)
    }

    /// A polygon of an instance in the layout's coordinates, with a grid step of length `unit`.
    pub(super) fn polygon(&self, placed: PlacedMetal, unit: f64) -> Polygon {
        Polygon::from_grid(&self.shape(placed), unit)
    }

    /// The box around a polygon of an instance, with a grid step of length `unit`.
    pub(super) fn bounds(&self, placed: PlacedMetal, unit: f64) -> Bounds {
        let instance = &self.instances[placed.instance as usize];
        self.metal(placed).bounds(&instance.transform, unit)
    }

    /// The polygons of all instances that routing meets, in the order of the instances. `rails`
    /// must be sorted, and `unit` is the grid step in µm.
    pub(super) fn routing_contacts(
        &self,
        finder: &IslandFinder,
        rails: &[PlacedMetal],
        unit: f64,
    ) -> Vec<RoutingContact> {
        let contact_of = |placed: PlacedMetal| {
            let conductor = self.metal(placed).conductor;
            let bounds = self.bounds(placed, unit);
            if !finder.has_island_near(conductor, bounds) {
                return None;
            }
            let polygon = self.polygon(placed, unit);
            let islands = finder
                .under(conductor, &polygon)
                .map(|(island, is_inside)| (island as u32, is_inside))
                .collect();
            Some(RoutingContact {
                placed,
                bounds,
                islands,
                is_rail: rails.binary_search(&placed).is_ok(),
            })
        };

        (0..self.instances.len())
            .into_par_iter()
            .flat_map_iter(|instance| self.placed_metal(instance).filter_map(contact_of))
            .filter(|contact| !contact.islands.is_empty())
            .collect()
    }

    /// The pads that the routing lacks: one in the shape of each loose cut that lands directly on a
    /// cell's metal. `unit` is the grid step in µm.
    pub(super) fn missing_pads(&self, loose_cuts: &[LooseCut], unit: f64) -> Vec<ConductorShape> {
        if loose_cuts.is_empty() {
            return Vec::new();
        }
        let index = BoxIndex::new(loose_cuts.iter().map(|loose| loose.cut.bounds()));
        let cuts_on = |placed: PlacedMetal| {
            let mut cuts = index.meeting(self.bounds(placed, unit));
            cuts.retain(|&mut k| {
                loose_cuts[k].missing_conductor == self.metal(placed).conductor
                    && self.polygon(placed, unit).touches(&loose_cuts[k].cut, 0.0)
            });
            cuts
        };

        (0..self.instances.len())
            .into_par_iter()
            .flat_map_iter(|instance| self.placed_metal(instance).flat_map(cuts_on))
            .map(|k| ConductorShape {
                conductor: loose_cuts[k].missing_conductor,
                shape: loose_cuts[k].cut.to_grid(unit),
            })
            .collect()
    }

    /// Appends a terminal named `instance/pin` for each pin that has one or more of the `contacts`.
    /// `unit` is the grid step in µm.
    pub(super) fn add_terminals(
        &mut self,
        contacts: &[RoutingContact],
        finder: &IslandFinder,
        stack: &Stack,
        unit: f64,
        terminals: &mut Vec<Terminal>,
    ) {
        let tap_pitch = TAP_PITCH * stack.height();
        let pins_and_sites: Vec<Option<(usize, Vec<Site>)>> = contacts
            .par_iter()
            .map(|contact| {
                let pin = self.metal(contact.placed).pin?;
                Some((pin, self.sites(contact, finder, tap_pitch, unit)))
            })
            .collect();

        for (contact, pin_and_sites) in contacts.iter().zip(pins_and_sites) {
            // Metal that is no pin gets no terminal. `check_contacts` reports it.
            let Some((pin, sites)) = pin_and_sites else {
                continue;
            };
            let instance = contact.placed.instance as usize;
            if let Some(terminal) = self.terminal(instance, pin) {
                terminals[terminal].sites.extend(sites);
                continue;
            }

            self.pin_terminals[self.first_pins[instance] + pin] = Some(terminals.len() as u32);
            let cell_pin = &self.master(instance).pins[pin];
            let name = format!("{}/{}", self.instances[instance].name, cell_pin.name);
            terminals.push(Terminal {
                cell_pin: Some([instance as u32, pin as u32]),
                ..Terminal::new(name, sites, cell_pin.direction)
            });
        }
    }

    /// One site for each island of a contact: a tap if it is a rail, and otherwise the routing that
    /// the pin covers. `tap_pitch` and `unit` are in µm.
    fn sites(
        &self,
        contact: &RoutingContact,
        finder: &IslandFinder,
        tap_pitch: f64,
        unit: f64,
    ) -> Vec<Site> {
        let pin_polygon = || self.polygon(contact.placed, unit);
        let site_on = |&(island, is_inside): &(u32, bool)| {
            let island = island as usize;
            // A rail pin that finds no point on the island is treated as any other pin.
            if contact.is_rail
                && let Some(at) = tap_point(finder, island, contact.bounds, pin_polygon, tap_pitch)
            {
                return Site::point(island, at);
            }
            if is_inside {
                return Site {
                    island,
                    at: contact.bounds.centre(),
                    extent: SiteExtent::InsideCellPin,
                };
            }
            let polygon = pin_polygon();
            Site {
                island,
                at: polygon.rings[0][0],
                extent: SiteExtent::CellPin(polygon),
            }
        };
        contact.islands.iter().map(site_on).collect()
    }

    /// Warns of routing that meets cell metal which is no pin, and of black boxes without pins.
    ///
    /// Routing that ends on a cell with no pins at all is an error, since the deck would silently
    /// leave it open.
    pub(super) fn check_contacts(
        &self,
        contacts: &[RoutingContact],
        layout: &FlatLayout,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let off_pins: Vec<&RoutingContact> = contacts
            .iter()
            .filter(|contact| self.metal(contact.placed).pin.is_none())
            .collect();

        for contact in &off_pins {
            let master = self.master(contact.placed.instance as usize);
            if master.pins.is_empty() {
                let [x, y] = contact.bounds.centre().to_array();
                let message = format!(
                    "black box {:?} has no pins, but routing meets its metal near ({x:.3}, {y:.3}) \
                     µm; label its pins in the cell itself on the stack's label layers, or do not \
                     make it a black box",
                    master.name
                );
                return Err(Error::Layout {
                    path: layout.path.clone(),
                    message,
                });
            }
        }

        if let Some(first) = off_pins.first() {
            let mut names: Vec<&String> = off_pins
                .iter()
                .map(|contact| &self.instances[contact.placed.instance as usize].name)
                .collect();
            // The contacts are in the order of their instances, so repeats are adjacent. The
            // message lists only the first few names.
            names.dedup();
            let message = format!(
                "routing meets metal that is no pin, and is not joined to it, in {}",
                listed(names, 4)
            );
            let place = first.bounds.centre();
            warnings.push(Warning::new(WarningCode::RoutingOnCellMetal, message).at(place.into()));
        }

        let without_pins: Vec<&String> = self
            .masters
            .iter()
            .filter(|master| master.pins.is_empty())
            .map(|master| &master.name)
            .collect();
        if !without_pins.is_empty() {
            let names = listed(without_pins, 8);
            let message = format!(
                "these black boxes have no pins, so they only shield and get no X line: {names}"
            );
            warnings.push(Warning::new(WarningCode::CellWithoutPins, message));
        }
        Ok(())
    }
}

/// The point at which a pin taps the rail `island`, or `None` if no candidate lies on the rail.
///
/// The first choice is the middle of their overlap, moved along the rail to a multiple of `pitch`,
/// in µm, so that neighbouring cells share it. Next come the middle itself and the pin's corners.
fn tap_point(
    finder: &IslandFinder,
    island: usize,
    pin_bounds: Bounds,
    pin_polygon: impl Fn() -> Polygon,
    pitch: f64,
) -> Option<Point> {
    let rail = finder.bounds[island];
    let along = if rail.size().x >= rail.size().y {
        Point::X
    } else {
        Point::X.left()
    };
    let middle = pin_bounds.intersection(rail).centre();
    let offset = (middle - rail.centre()).dot(along);
    let snapped = middle + along * ((offset / pitch).round() * pitch - offset);

    let conductor = finder.islands[island].conductor;
    let is_on_rail = |point: &Point| finder.at(conductor, *point) == Some(island);
    [snapped, middle]
        .into_iter()
        .find(is_on_rail)
        .or_else(|| pin_polygon().rings[0].iter().copied().find(is_on_rail))
}
