//! Joins patches on different layers into piles.
//!
//! A *pile* is one patch, or several that share the cuts of a long via array. Those cuts are its *stitches*. The current
//! enters and leaves a pile by its *openings*: the ends of wires, pins, and vias that are one element.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::covers::PinArea;
use super::part::Contact;
use super::patches::Patch;
use super::vias::{Stitching, Via};
use crate::error::Error;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, BoxIndex, EdgeIndex, Point};
use crate::nets::Island;
use crate::support::union_find::UnionFind;

/// A large cut that lands on two things is halved until its parts are this share of its array's detail.
const FINEST_LANDING: f64 = 0.1;

/// With more lone vias than this between two plates, how current spreads from each one matters little.
const MANY_VIAS: usize = 50;

/// A junction's arms miss about half a square's loss in a strong skin effect. That does not show once the wires on a path
/// through it have this many squares, for each three of its own.
const LONG_LEADS: f64 = 8.0;

#[derive(Default)]
pub(super) struct Pile {
    pub patches: Vec<Patch>,
    pub stitches: Vec<Stitch>,
}

/// What one end of a cut stands on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Landing {
    /// By its place in the pile.
    Patch(usize),
    /// Metal that is all at the potential of this node.
    Pin(u32),
}

#[derive(Clone, Copy)]
pub(super) struct Stitch {
    /// The lower end and the upper one.
    pub ends: [Landing; 2],
    pub conductors: [usize; 2],
    pub cut: Quad,
    pub resistance: f64,
    /// The length over which the current in the cuts changes here, unless that needs no elements of its own.
    pub detail: Option<f64>,
}

/// All the edges of a patch that lead to one node, a via's footprint, or all the stitches that end on one pin.
#[derive(Debug, Clone, Copy)]
pub(super) struct JunctionPort {
    pub node: u32,
    pub conductor: usize,
    pub centre: Point,
    pub width: f64,
    /// The way into the patch, unless current spreads from here in all directions.
    pub inward: Option<Point>,
    /// The part of a via's resistance that lies in the footprint.
    pub contact_resistance: f64,
    /// Whether it is a terminal. Current spreads in that without inductance.
    pub is_ideal: bool,
    /// Whether it is one edge of a terminal, from which a wall runs inwards at each end.
    pub spans_metal: bool,
}

impl Pile {
    pub fn of(patch: Patch) -> Self {
        Self {
            patches: vec![patch],
            stitches: Vec::new(),
        }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(
            self.patches
                .iter()
                .flat_map(|patch| patch.outline.corners.iter().map(|corner| corner.at)),
        )
    }

    pub fn failure(&self, what: &str) -> Error {
        self.patches[0].outline.failure(what)
    }

    /// Those of each patch in turn, and then the pins that only stitches reach.
    pub fn junction_ports(&self) -> Vec<JunctionPort> {
        let mut openings = self.patches[0].junction_ports();
        for opening in self.patches[1..].iter().flat_map(Patch::junction_ports) {
            // A pin may border on several patches.
            match openings.iter_mut().find(|known| known.node == opening.node) {
                Some(known) => known.inward = None,
                None => openings.push(opening),
            }
        }
        let mut pins: BTreeMap<u32, (usize, Bounds)> = BTreeMap::new();
        for stitch in &self.stitches {
            for (end, conductor) in stitch.ends.into_iter().zip(stitch.conductors) {
                if let Landing::Pin(node) = end {
                    let (_, bounds) = pins.entry(node).or_insert((conductor, stitch.cut.bounds()));
                    *bounds = bounds.around(stitch.cut.bounds());
                }
            }
        }
        for (node, (conductor, bounds)) in pins {
            if openings.iter().all(|known| known.node != node) {
                let width = (bounds.size().x * bounds.size().y).sqrt();
                let centre = bounds.centre();
                openings.push(JunctionPort {
                    node,
                    conductor,
                    centre,
                    width,
                    inward: None,
                    contact_resistance: 0.0,
                    is_ideal: true,
                    spans_metal: false,
                });
            }
        }
        openings
    }

    /// Whether it is a large part of some path through it. `scale` is that of the [`Settings`](super::Settings).
    pub fn is_prominent(&self, openings: &[JunctionPort], scale: f64) -> bool {
        let mut leads: Vec<f64> = self
            .patches
            .iter()
            .flat_map(|patch| patch.leads.iter().copied())
            .collect();
        leads.sort_by(f64::total_cmp);
        let shortest_path = match leads[..] {
            [] => 0.0,
            [only] => 2.0 * only,
            [first, second, ..] => first + second,
        };
        let widest = openings
            .iter()
            .map(|opening| opening.width)
            .fold(0.0, f64::max);
        let squares = self
            .patches
            .iter()
            .map(|patch| patch.outline.area())
            .fold(0.0, f64::max)
            / widest.powi(2);
        shortest_path < LONG_LEADS * (squares / 3.0).max(1.0) / scale.powi(2)
    }

    /// The box round all stitches, if there are any.
    pub fn stitched_bounds(&self) -> Option<Bounds> {
        self.stitches
            .iter()
            .map(|stitch| stitch.cut.bounds())
            .reduce(Bounds::around)
    }
}

/// The patches that were held back from meshing, while the cuts between them are found.
pub(super) struct Piling<'a> {
    islands: &'a [Island],
    patches: Vec<Patch>,
    /// Their ends count among all `patches`.
    stitches: Vec<Stitch>,
    /// The vias whose cuts have become stitches.
    pub absorbed: Vec<usize>,
}

impl<'a> Piling<'a> {
    pub fn new(islands: &'a [Island], patches: Vec<Patch>) -> Self {
        Self {
            islands,
            patches,
            stitches: Vec::new(),
            absorbed: Vec::new(),
        }
    }

    /// Makes a stitch of each cut. `covers` has the pins of each island that any of them lies on.
    pub fn add_stitchings(
        &mut self,
        stitchings: &[Stitching],
        covers: &FxHashMap<usize, Vec<PinArea>>,
    ) {
        let mut members: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        self.patches
            .iter()
            .enumerate()
            .for_each(|(k, patch)| members.entry(patch.island).or_default().push(k));
        let mut grounds: FxHashMap<usize, Ground> = FxHashMap::default();
        for stitching in stitchings {
            for island in stitching.islands {
                let (patches, covers) = (members.get(&island), covers.get(&island));
                grounds.entry(island).or_insert_with(|| {
                    Ground::new(
                        patches.map_or(&[], Vec::as_slice),
                        &self.patches,
                        covers.map_or(&[], Vec::as_slice),
                    )
                });
            }
            let land = |p: Point| stitching.islands.map(|island| grounds[&island].landing(p));
            for cut in &stitching.cuts {
                cut.subdivide(&mut |part| {
                    let ends = land(part.centre);
                    let is_small = part.length() < FINEST_LANDING * stitching.detail;
                    let is_whole = is_small
                        || part
                            .part([-0.4, 0.4], [-0.4, 0.4])
                            .corners()
                            .iter()
                            .all(|&p| land(p) == ends);
                    if is_whole {
                        self.stitches
                            .push(stitch(self.islands, stitching, ends, part));
                    }
                    is_whole
                });
            }
        }
    }

    /// Turns into stitches the taps of long arrays that have a patch at both ends.
    pub fn absorb_taps(&mut self, vias: &[Via]) {
        for (via, ends) in self.take_vias(|via, _| vias[via].stitching.is_some()) {
            let Some(stitching) = &vias[via].stitching else {
                continue;
            };
            self.stitches.extend(
                stitching
                    .cuts
                    .iter()
                    .map(|&cut| stitch(self.islands, stitching, ends, cut)),
            );
        }
    }

    /// Turns into stitches all vias between patches that are `plates`. Any number of them then cost one bar for each cell.
    pub fn absorb_vias(&mut self, vias: &[Via], plates: &[bool]) {
        let taken = self.take_vias(|_, patches| plates[patches[0]] && plates[patches[1]]);
        let mut counts: BTreeMap<[Landing; 2], usize> = BTreeMap::new();
        taken
            .iter()
            .for_each(|(_, ends)| *counts.entry(*ends).or_default() += 1);
        for (via, ends) in taken {
            let Via {
                islands,
                footprint,
                resistance,
                ..
            } = vias[via];
            let cut = Quad::new(footprint);
            let detail = (counts[&ends] <= MANY_VIAS).then_some(0.5 * cut.length());
            let conductors = islands.map(|island| self.islands[island].conductor);
            self.stitches.push(Stitch {
                ends,
                conductors,
                cut,
                resistance,
                detail,
            });
        }
    }

    /// Takes off the patches the contacts of those vias with a patch at both ends that are `wanted`.
    fn take_vias(
        &mut self,
        wanted: impl Fn(usize, [usize; 2]) -> bool,
    ) -> Vec<(usize, [Landing; 2])> {
        let mut patch_of: BTreeMap<u32, usize> = BTreeMap::new();
        for (k, patch) in self.patches.iter().enumerate() {
            patch_of.extend(patch.contacts.iter().map(|contact| (contact.node, k)));
        }
        let ends_of = |via: usize| {
            let [lower, upper] = Contact::nodes_of(via).map(|node| patch_of.get(&node).copied());
            Some([lower?, upper?]).filter(|&patches| wanted(via, patches))
        };
        self.patches.iter_mut().for_each(|patch| {
            patch
                .contacts
                .retain(|contact| ends_of(contact.via()).is_none())
        });
        let mut vias: Vec<usize> = patch_of.keys().map(|&node| Contact::via_of(node)).collect();
        vias.dedup();
        let taken: Vec<_> = vias
            .into_iter()
            .filter_map(|via| Some((via, ends_of(via)?.map(Landing::Patch))))
            .collect();
        self.absorbed.extend(taken.iter().map(|entry| entry.0));
        taken
    }

    /// The pile of each patch, and the number of piles.
    fn numbered(&self) -> (Vec<usize>, usize) {
        let mut groups = UnionFind::new(self.patches.len());
        for stitch in &self.stitches {
            if let [Landing::Patch(lower), Landing::Patch(upper)] = stitch.ends {
                groups.join(lower, upper);
            }
        }
        groups.numbered()
    }

    /// The piles as they stand, each with the places of its patches among all; and the stitches between two pins.
    pub fn piles(&self) -> (Vec<(Pile, Vec<usize>)>, Vec<Stitch>) {
        let (pile_of, count) = self.numbered();
        let mut piles: Vec<(Pile, Vec<usize>)> = (0..count).map(|_| Default::default()).collect();
        let mut places = Vec::new();
        for (k, patch) in self.patches.iter().enumerate() {
            let (pile, members) = &mut piles[pile_of[k]];
            places.push(members.len());
            members.push(k);
            pile.patches.push(patch.clone());
        }
        let mut between_pins = Vec::new();
        for stitch in &self.stitches {
            let patch_at = |end: Landing| {
                if let Landing::Patch(patch) = end {
                    Some(patch)
                } else {
                    None
                }
            };
            let ends = stitch
                .ends
                .map(|end| patch_at(end).map_or(end, |patch| Landing::Patch(places[patch])));
            match stitch.ends.into_iter().find_map(patch_at) {
                Some(patch) => piles[pile_of[patch]]
                    .0
                    .stitches
                    .push(Stitch { ends, ..*stitch }),
                None => between_pins.push(*stitch),
            }
        }
        (piles, between_pins)
    }
}

fn stitch(islands: &[Island], stitching: &Stitching, ends: [Landing; 2], cut: Quad) -> Stitch {
    Stitch {
        ends,
        conductors: stitching.islands.map(|island| islands[island].conductor),
        cut,
        resistance: stitching.specific_resistance / cut.area(),
        detail: Some(stitching.detail),
    }
}

/// The pins and patches of one island, on which cuts can land. Pins come first.
struct Ground {
    areas: Vec<(Landing, EdgeIndex)>,
    index: BoxIndex,
}

impl Ground {
    fn new(members: &[usize], patches: &[Patch], covers: &[PinArea]) -> Self {
        let pins = covers.iter().map(|cover| {
            (
                Landing::Pin(cover.node),
                EdgeIndex::new(cover.shape.edges()),
            )
        });
        let patches = members.iter().map(|&k| {
            (
                Landing::Patch(k),
                EdgeIndex::new(patches[k].outline.edges()),
            )
        });
        let areas: Vec<_> = pins.chain(patches).collect();
        let index = BoxIndex::new(
            areas
                .iter()
                .map(|area| Bounds::of(area.1.edges.iter().map(|edge| edge.0))),
        );
        Self { areas, index }
    }

    /// What lies at a point, or else nearest to it.
    fn landing(&self, p: Point) -> Landing {
        if let [only] = &self.areas[..] {
            return only.0;
        }
        let under = self
            .index
            .meeting(Bounds::of([p]))
            .into_iter()
            .filter(|&k| self.areas[k].1.contains(p))
            .min();
        let nearest = || {
            let distance = |&k: &usize| self.areas[k].1.distance(p);
            (0..self.areas.len())
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .unwrap_or(0)
        };
        self.areas[under.unwrap_or_else(nearest)].0
    }
}
