//! The black boxes of a layout, and where the routing meets their pins.
//!
//! The metal of a pin is at one potential. A rail that runs from cell to cell is the exception: there the routing keeps
//! its resistance, and each cell taps it at a point.

use rayon::prelude::*;

use super::abutment::Place;
use super::islands::Finder;
use super::masters::{CellMetal, Master};
use super::{Site, SiteExtent, Terminal};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::boolean::GridShape;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon};
use crate::layout::{FlatLayout, Instance};
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;

/// Taps on a rail lie this many stack heights apart, and cells share the nearest. No section of a wire is shorter.
const TAP_PITCH: f64 = 0.5;

#[derive(Default)]
pub(crate) struct BlackBoxes {
    pub masters: Vec<Master>,
    pub instances: Vec<Instance>,
    /// By instance: where its pins start in `terminals`.
    firsts: Vec<usize>,
    /// The terminal of each pin, if routing meets it.
    terminals: Vec<Option<u32>>,
}

/// A polygon of an instance, and the routing that it meets.
pub(super) struct Piece {
    instance: u32,
    metal: u32,
    bounds: Bounds,
    /// Each island with whether it lies wholly inside.
    islands: smallvec::SmallVec<[(u32, bool); 2]>,
    /// Whether it is part of a rail.
    shared: bool,
}

/// Metal that the routing lacks, by conductor.
pub(super) type Additions = Vec<(usize, GridShape)>;

impl BlackBoxes {
    pub(super) fn new(layout: &mut FlatLayout, stack: &Stack, supplies: &NamePatterns) -> Self {
        let masters: Vec<Master> = layout
            .masters
            .par_iter()
            .map(|cell| Master::new(cell, stack, supplies))
            .collect();
        let (instances, mut count) = (std::mem::take(&mut layout.instances), 0);
        let first = |instance: &Instance| {
            count += masters[instance.master].pins.len();
            count - masters[instance.master].pins.len()
        };
        let firsts = instances.iter().map(first).collect();
        Self {
            masters,
            instances,
            firsts,
            terminals: vec![None; count],
        }
    }

    pub fn master(&self, instance: usize) -> &Master {
        &self.masters[self.instances[instance].master]
    }

    /// The terminal of a pin, or of the pin that it is tied to.
    pub fn terminal(&self, instance: usize, pin: usize) -> Option<usize> {
        let pin = self.master(instance).pins[pin].tied_to.unwrap_or(pin);
        self.terminals[self.firsts[instance] + pin].map(|terminal| terminal as usize)
    }

    fn metal(&self, piece: &Piece) -> &CellMetal {
        &self.master(piece.instance as usize).metal[piece.metal as usize]
    }

    fn shape(&self, piece: &Piece) -> GridShape {
        self.metal(piece)
            .placed(&self.instances[piece.instance as usize].transform)
    }

    /// The polygons that routing meets. Those in `rails` are tapped.
    pub(super) fn meet(&self, finder: &Finder, rails: &[Place], unit: f64) -> Vec<Piece> {
        let pieces_of = |instance: usize| {
            let transform = &self.instances[instance].transform;
            let piece = move |(metal, k): (&CellMetal, u32)| {
                let bounds = metal.bounds(transform, unit);
                let polygon = finder
                    .is_near(metal.conductor, bounds)
                    .then(|| Polygon::from_grid(&metal.placed(transform), unit))?;
                let under = finder
                    .under(metal.conductor, &polygon)
                    .map(|(island, all)| (island as u32, all));
                let shared = rails.binary_search(&[instance as u32, k]).is_ok();
                Some(Piece {
                    instance: instance as u32,
                    metal: k,
                    bounds,
                    islands: under.collect(),
                    shared,
                })
            };
            self.master(instance)
                .metal
                .iter()
                .zip(0..)
                .filter_map(piece)
                .filter(|piece| !piece.islands.is_empty())
        };
        (0..self.instances.len())
            .into_par_iter()
            .flat_map_iter(pieces_of)
            .collect()
    }

    /// The pads that the routing lacks, for the `loose` cuts that land straight on a cell's metal.
    pub(super) fn pads(&self, loose: &[(usize, Polygon)], unit: f64) -> Additions {
        let index = BoxIndex::new(loose.iter().map(|cut| cut.1.bounds()));
        let landed = |instance: usize| {
            let transform = &self.instances[instance].transform;
            let on_metal = |metal: &CellMetal| {
                let mut cuts = index.meeting(metal.bounds(transform, unit));
                let lands = |cut: &Polygon| {
                    Polygon::from_grid(&metal.placed(transform), unit).touches(cut, 0.0)
                };
                cuts.retain(|&mut k| loose[k].0 == metal.conductor && lands(&loose[k].1));
                cuts
            };
            self.master(instance)
                .metal
                .iter()
                .flat_map(on_metal)
                .collect::<Vec<_>>()
        };
        let instances = (0..if loose.is_empty() {
            0
        } else {
            self.instances.len()
        })
            .into_par_iter();
        instances
            .flat_map_iter(landed)
            .map(|k| (loose[k].0, loose[k].1.to_grid(unit)))
            .collect()
    }

    /// Appends a terminal for each pin that routing meets.
    pub(super) fn add_terminals(
        &mut self,
        pieces: &[Piece],
        finder: &Finder,
        stack: &Stack,
        unit: f64,
        terminals: &mut Vec<Terminal>,
    ) {
        let sites = |piece: &Piece| {
            let site = |&(island, inside): &(u32, bool)| {
                let (island, polygon) = (island as usize, || {
                    Polygon::from_grid(&self.shape(piece), unit)
                });
                let pitch = TAP_PITCH * stack.height();
                match (
                    piece
                        .shared
                        .then(|| tap(finder, island, piece.bounds, polygon, pitch))
                        .flatten(),
                    inside,
                ) {
                    (Some(at), _) => Site {
                        island,
                        at,
                        extent: SiteExtent::Point,
                    },
                    (None, true) => Site {
                        island,
                        at: piece.bounds.centre(),
                        extent: SiteExtent::InsideCellPin,
                    },
                    (None, false) => Site {
                        island,
                        at: polygon().rings[0][0],
                        extent: SiteExtent::CellPin(polygon()),
                    },
                }
            };
            Some((
                self.metal(piece).pin?,
                piece.islands.iter().map(site).collect::<Vec<_>>(),
            ))
        };
        let found: Vec<_> = pieces.par_iter().map(sites).collect();
        for (piece, found) in pieces.iter().zip(found) {
            let (instance, Some((pin, sites))) = (piece.instance as usize, found) else {
                continue;
            };
            if let Some(terminal) = self.terminal(instance, pin) {
                terminals[terminal].sites.extend(sites);
                continue;
            }
            self.terminals[self.firsts[instance] + pin] = Some(terminals.len() as u32);
            let own = &self.master(instance).pins[pin];
            terminals.push(Terminal {
                cell_pin: Some([instance as u32, pin as u32]),
                ..Terminal::new(
                    format!("{}/{}", self.instances[instance].name, own.name),
                    sites,
                    own.direction,
                )
            });
        }
    }

    /// Routing that ends on a cell without pins would be left open, which no deck may hide.
    pub(super) fn check(
        &self,
        pieces: &[Piece],
        layout: &FlatLayout,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let strays: Vec<&Piece> = pieces
            .iter()
            .filter(|piece| self.metal(piece).pin.is_none())
            .collect();
        let master = |piece: &Piece| self.master(piece.instance as usize);
        if let Some(piece) = strays.iter().find(|piece| master(piece).pins.is_empty()) {
            let [x, y] = piece.bounds.centre().to_array();
            let message = format!(
                "black box {:?} has no pins, but routing meets its metal near ({x:.3}, {y:.3}) µm; label its pins in \
                 the cell itself on the stack's label layers, or do not make it a black box",
                master(piece).name
            );
            return Err(Error::Layout {
                path: layout.path.clone(),
                message,
            });
        }
        if let Some(first) = strays.first() {
            let mut names: Vec<&String> = strays
                .iter()
                .map(|p| &self.instances[p.instance as usize].name)
                .collect();
            names.dedup();
            let message = format!(
                "routing meets metal that is no pin, and is not joined to it, in {}",
                listed(names, 4)
            );
            warnings.push(
                Warning::new(WarningCode::RoutingOnCellMetal, message)
                    .at(first.bounds.centre().into()),
            );
        }
        let mut pinless = self
            .masters
            .iter()
            .filter(|master| master.pins.is_empty())
            .peekable();
        if pinless.peek().is_some() {
            let names = listed(pinless.map(|master| &master.name), 8);
            let message = format!(
                "these black boxes have no pins, so they only shield and get no X line: {names}"
            );
            warnings.push(Warning::new(WarningCode::CellWithoutPins, message));
        }
        Ok(())
    }
}

/// Where a pin with these `bounds` taps a rail.
fn tap(
    finder: &Finder,
    island: usize,
    bounds: Bounds,
    pin: impl Fn() -> Polygon,
    pitch: f64,
) -> Option<Point> {
    let (conductor, rail) = (finder.islands[island].conductor, finder.bounds[island]);
    let is_on = |p: &Point| finder.at(conductor, *p) == Some(island);
    let middle = bounds.within(rail).centre();
    let along = if rail.size().x >= rail.size().y {
        Point::X
    } else {
        Point::X.left()
    };
    let offset = (middle - rail.centre()).dot(along);
    let shared = middle + along * ((offset / pitch).round() * pitch - offset);
    [shared, middle]
        .into_iter()
        .find(is_on)
        .or_else(|| pin().rings[0].iter().copied().find(is_on))
}
