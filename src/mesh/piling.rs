//! Groups the patches of different layers into piles, by finding what each via cut lands on.
//!
//! A *patch* is metal of one layer that needs a 2-D field solution. A *stitch* is a via cut that
//! takes part in that solution, and a *pile* is a set of patches that stitches connect. Stitches
//! come from three sources:
//!
//! - the *stitchings* of long via arrays, which are the parts in which current changes layer;
//! - *taps*, the lumped vias that stand for the rest of a long array, if both ends lie on patches;
//! - all other lumped vias between two plates.
//!
//! A lumped via that is replaced by stitches is said to be *absorbed*.
//!
//! A *lumped via* is a group of cuts that is modelled as one vertical bar, and its two ends are its
//! *contacts*. A *plate* is wide metal that is meshed as a grid of cells. An *island* is a merged
//! polygon on one conductor. A *pin area* is metal that is all at the potential of one terminal.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::contact::Contact;
use super::patches::Patch;
use super::piles::{Landing, Pile, Stitch};
use super::pin_areas::PinArea;
use super::vias::{Stitching, Via};
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, BoxIndex, EdgeIndex, Point};
use crate::nets::Island;
use crate::support::union_find::UnionFind;

/// A cut that straddles two patches or pin areas is halved until its parts are shorter than this
/// fraction of the length over which the current in its array changes.
const MIN_STRADDLING_CUT: f64 = 0.1;

/// The range of a cut, in fractions of its sides from its centre, whose corners are tested to see
/// whether it straddles. It stays inside the cut, whose edges may coincide with those of the metal.
const PROBED_RANGE: [f64; 2] = [-0.4, 0.4];

/// With more lumped vias than this between two plates, it matters little how current spreads from
/// each one, and the cells are not refined round them.
const MAX_RESOLVED_VIAS: usize = 50;

/// Collects the stitches between the patches whose meshing was deferred.
pub(super) struct PileBuilder<'a> {
    islands: &'a [Island],
    patches: Vec<Patch>,
    /// In these, a [`Landing::Patch`] is an index into `patches`, and not yet into a pile.
    stitches: Vec<Stitch>,
    /// The indices of the lumped vias that have been replaced by stitches.
    pub absorbed_vias: Vec<usize>,
}

/// A pile, with the place of its patches among all those of the [`PileBuilder`].
#[derive(Default)]
pub(super) struct IndexedPile {
    pub pile: Pile,
    /// For each patch of the pile, its index in the builder.
    pub patch_indices: Vec<usize>,
}

/// The result of grouping patches into piles.
pub(super) struct GroupedPatches {
    pub piles: Vec<IndexedPile>,
    /// The stitches that have a terminal at both ends, and so belong to no pile.
    pub stitches_between_pins: Vec<Stitch>,
}

impl<'a> PileBuilder<'a> {
    /// Starts with no stitches, so that each patch is a separate pile.
    pub fn new(islands: &'a [Island], patches: Vec<Patch>) -> Self {
        Self {
            islands,
            patches,
            stitches: Vec::new(),
            absorbed_vias: Vec::new(),
        }
    }

    /// Makes stitches of all cuts of the `stitchings`. `pin_areas` maps the index of an island to
    /// its pin areas, for the islands that have both pin areas and stitchings.
    pub fn add_stitchings(
        &mut self,
        stitchings: &[Stitching],
        pin_areas: &FxHashMap<usize, Vec<PinArea>>,
    ) {
        let mut patches_by_island: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (index, patch) in self.patches.iter().enumerate() {
            let on_island = patches_by_island.entry(patch.island).or_default();
            on_island.push(index);
        }

        let mut landing_areas: FxHashMap<usize, LandingAreas> = FxHashMap::default();
        for stitching in stitchings {
            for island in stitching.islands {
                landing_areas.entry(island).or_insert_with(|| {
                    LandingAreas::new(
                        patches_by_island.get(&island).map_or(&[], Vec::as_slice),
                        &self.patches,
                        pin_areas.get(&island).map_or(&[], Vec::as_slice),
                    )
                });
            }
            let areas = stitching.islands.map(|island| &landing_areas[&island]);
            self.add_cuts(stitching, areas);
        }
    }

    /// Adds a stitch for each cut of one stitching, after halving the cuts that straddle. `areas`
    /// are those of its lower and its upper island.
    fn add_cuts(&mut self, stitching: &Stitching, areas: [&LandingAreas; 2]) {
        let landings_at = |point: Point| areas.map(|areas| areas.landing_at(point));
        let straddles = |part: Quad, ends: [Landing; 2]| {
            let probes = part.part(PROBED_RANGE, PROBED_RANGE).corners();
            probes.iter().any(|&probe| landings_at(probe) != ends)
        };

        for cut in &stitching.cuts {
            cut.subdivide(&mut |part| {
                let ends = landings_at(part.centre);
                let is_small = part.length() < MIN_STRADDLING_CUT * stitching.feature_length;
                let is_final = is_small || !straddles(part, ends);
                if is_final {
                    self.add_stitch(stitching, ends, part);
                }
                is_final
            });
        }
    }

    /// Adds the stitch for one cut of a stitching, or for a part of such a cut.
    fn add_stitch(&mut self, stitching: &Stitching, ends: [Landing; 2], cut: Quad) {
        self.stitches.push(Stitch {
            ends,
            conductors: self.conductors_of(stitching.islands),
            cut,
            resistance: stitching.specific_resistance / cut.area(),
            feature_length: Some(stitching.feature_length),
        });
    }

    /// The conductor of each of two islands.
    fn conductors_of(&self, islands: [usize; 2]) -> [usize; 2] {
        islands.map(|island| self.islands[island].conductor)
    }

    /// Replaces each tap that has a patch at both ends by stitches, one for each of its cuts.
    pub fn absorb_taps(&mut self, vias: &[Via]) {
        for (via, ends) in self.take_vias(|via, _| vias[via].stitching.is_some()) {
            // Only vias with a stitching were taken, so none is skipped.
            let Some(stitching) = &vias[via].stitching else {
                continue;
            };
            for &cut in &stitching.cuts {
                self.add_stitch(stitching, ends, cut);
            }
        }
    }

    /// Replaces each lumped via between two plates by one stitch. However many there are, they then
    /// cost only one vertical bar for each plate cell. `is_plate` has an entry for each patch.
    pub fn absorb_vias_between_plates(&mut self, vias: &[Via], is_plate: &[bool]) {
        let taken = self.take_vias(|_, [lower, upper]| is_plate[lower] && is_plate[upper]);
        let mut via_counts: BTreeMap<[Landing; 2], usize> = BTreeMap::new();
        for &(_, ends) in &taken {
            *via_counts.entry(ends).or_default() += 1;
        }

        for (index, ends) in taken {
            let via = &vias[index];
            let cut = Quad::new(via.footprint);
            let is_resolved = via_counts[&ends] <= MAX_RESOLVED_VIAS;
            self.stitches.push(Stitch {
                ends,
                conductors: self.conductors_of(via.islands),
                cut,
                resistance: via.resistance,
                feature_length: is_resolved.then_some(0.5 * cut.length()),
            });
        }
    }

    /// Absorbs each via that has a patch at both ends and satisfies `is_wanted(via, [lower patch,
    /// upper patch])`, and removes its contacts from those patches. Returns the index and the ends
    /// of each such via, for which the caller must add stitches.
    fn take_vias(
        &mut self,
        is_wanted: impl Fn(usize, [usize; 2]) -> bool,
    ) -> Vec<(usize, [Landing; 2])> {
        let mut patch_of_node: BTreeMap<u32, usize> = BTreeMap::new();
        for (index, patch) in self.patches.iter().enumerate() {
            for contact in &patch.contacts {
                patch_of_node.insert(contact.node, index);
            }
        }
        let patches_if_wanted = |via: usize| {
            let [lower, upper] = Contact::nodes_of(via);
            let patches = [*patch_of_node.get(&lower)?, *patch_of_node.get(&upper)?];
            is_wanted(via, patches).then_some(patches)
        };

        for patch in &mut self.patches {
            let contacts = &mut patch.contacts;
            contacts.retain(|contact| patches_if_wanted(contact.via()).is_none());
        }

        let mut vias: Vec<usize> = patch_of_node.keys().copied().map(Contact::via_of).collect();
        // The two nodes of a via are consecutive, and the keys are sorted.
        vias.dedup();
        let mut taken = Vec::new();
        for via in vias {
            if let Some(patches) = patches_if_wanted(via) {
                taken.push((via, patches.map(Landing::Patch)));
                self.absorbed_vias.push(via);
            }
        }
        taken
    }

    /// Groups copies of the patches into piles, according to the stitches that were added so far.
    /// It can be called again after more are added, as it is once the plates are known.
    pub fn group(&self) -> GroupedPatches {
        let mut connected = UnionFind::new(self.patches.len());
        for stitch in &self.stitches {
            if let [Landing::Patch(lower), Landing::Patch(upper)] = stitch.ends {
                connected.join(lower, upper);
            }
        }
        let (pile_of_patch, pile_count) = connected.numbered();

        let mut piles: Vec<IndexedPile> = (0..pile_count).map(|_| IndexedPile::default()).collect();
        let mut index_in_pile = Vec::new();
        for (index, patch) in self.patches.iter().enumerate() {
            let indexed = &mut piles[pile_of_patch[index]];
            index_in_pile.push(indexed.patch_indices.len());
            indexed.patch_indices.push(index);
            indexed.pile.patches.push(patch.clone());
        }

        let mut stitches_between_pins = Vec::new();
        for stitch in &self.stitches {
            let ([Landing::Patch(patch), _] | [_, Landing::Patch(patch)]) = stitch.ends else {
                stitches_between_pins.push(*stitch);
                continue;
            };
            let ends = stitch.ends.map(|end| match end {
                Landing::Patch(index) => Landing::Patch(index_in_pile[index]),
                Landing::Pin(_) => end,
            });
            let pile = &mut piles[pile_of_patch[patch]].pile;
            pile.stitches.push(Stitch { ends, ..*stitch });
        }

        GroupedPatches {
            piles,
            stitches_between_pins,
        }
    }
}

/// A pin area or a patch, with its edges indexed for point queries.
struct LandingArea {
    landing: Landing,
    edges: EdgeIndex,
}

/// All the metal of one island that cuts can land on.
struct LandingAreas {
    /// The pin areas, and then the patches.
    areas: Vec<LandingArea>,
    /// The bounding boxes of `areas`.
    boxes: BoxIndex,
}

impl LandingAreas {
    /// Indexes an island's pin areas and its patches, which are `patch_indices` in `all_patches`.
    fn new(patch_indices: &[usize], all_patches: &[Patch], pin_areas: &[PinArea]) -> Self {
        let pins = pin_areas.iter().map(|pin_area| LandingArea {
            landing: Landing::Pin(pin_area.node),
            edges: EdgeIndex::new(pin_area.shape.edges()),
        });
        let patches = patch_indices.iter().map(|&index| LandingArea {
            landing: Landing::Patch(index),
            edges: EdgeIndex::new(all_patches[index].outline.edges()),
        });
        let areas: Vec<LandingArea> = pins.chain(patches).collect();

        let bounds_of =
            |area: &LandingArea| Bounds::of(area.edges.edges.iter().map(|&(start, _)| start));
        let boxes = BoxIndex::new(areas.iter().map(bounds_of));
        Self { areas, boxes }
    }

    /// The first area that contains `point`, or the nearest if none does. There must be at least
    /// one area. That holds for an island with stitchings, whose cuts are left to patches or lie on
    /// pin areas.
    fn landing_at(&self, point: Point) -> Landing {
        if let [only] = &self.areas[..] {
            return only.landing;
        }
        let containing = self
            .boxes
            .meeting(Bounds::of([point]))
            .into_iter()
            .filter(|&index| self.areas[index].edges.contains(point))
            .min();
        let index = containing.unwrap_or_else(|| self.nearest(point));
        self.areas[index].landing
    }

    /// The index of the area whose boundary is nearest to `point`.
    fn nearest(&self, point: Point) -> usize {
        let distance = |index: usize| self.areas[index].edges.distance(point);
        (0..self.areas.len())
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0)
    }
}
