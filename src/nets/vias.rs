//! Finds the metal that each via cut joins.
//!
//! A *cut* is one via hole, and an *island* is a connected polygon of one conductor. A *landing* is
//! a cut, or the part of one, that has an island below it and an island above it. Landings between
//! the same two islands are gathered into *via arrays*, groups of neighbouring cuts. A cut with no
//! landing conducts nothing.
//!
//! A *black box* is a cell whose inside is not extracted. A MIM (metal-insulator-metal) capacitor
//! has a plate between two routing layers, so one layer of cuts can be several kinds of via.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::iter::Either;
use rayon::prelude::*;

use super::arrays::{self, ViaArray};
use super::finder::{Cover, IslandFinder};
use super::islands::shapes_on;
use crate::error::{Warning, WarningCode};
use crate::geometry::boolean::{intersection, outlines};
use crate::geometry::{Polygon, clusters};
use crate::layout::FlatLayout;
use crate::stack::Stack;
use crate::support::layer::LayerId;
use crate::support::union_find::UnionFind;

/// A cut earns a warning if less than this fraction of its area lies between the two metals.
const MIN_LANDED_FRACTION: f64 = 0.5;

/// A cut, or the part of one, that lies between two islands.
struct Landing {
    /// The kind of via, as an index into the stack's vias.
    via: usize,
    /// The lower island and the upper one.
    islands: [usize; 2],
    cut: Polygon,
    /// Whether less than [`MIN_LANDED_FRACTION`] of the drawn cut lies between these islands.
    overhangs: bool,
}

/// A cut with metal at one end only. Its other end may stand on a pin of a black box.
pub(super) struct LooseCut {
    /// The conductor that has no metal at the cut.
    pub missing_conductor: usize,
    pub cut: Polygon,
}

/// The vias of a layout.
pub(super) struct Vias {
    /// Sorted by the kind of via, and then by the islands.
    pub arrays: Vec<ViaArray>,
    /// Empty unless the layout has black boxes.
    pub loose_cuts: Vec<LooseCut>,
}

/// Finds the via arrays between the islands of `finder`, and warns of cuts that overhang their
/// metal.
pub(super) fn find(
    layout: &FlatLayout,
    stack: &Stack,
    finder: &IslandFinder,
    warnings: &mut Vec<Warning>,
) -> Vias {
    let (mut landings, loose_cuts): (Vec<Landing>, Vec<LooseCut>) = cut_layers(layout, stack)
        .par_iter()
        .flat_map(|(vias, layers)| land_layers(layers, vias, layout, stack, finder))
        .collect();
    landings.par_sort_by_key(|landing| (landing.via, landing.islands));
    warn_of_overhangs(&landings, stack, warnings);

    let arrays = landings
        .par_chunk_by(|a, b| a.via == b.via && a.islands == b.islands)
        .flat_map_iter(|same_islands| {
            let first = &same_islands[0];
            let cuts: Vec<&Polygon> = same_islands.iter().map(|landing| &landing.cut).collect();
            arrays::gather(&cuts, &stack.vias[first.via], first.islands, layout.unit)
        })
        .collect();
    Vias { arrays, loose_cuts }
}

/// The islands of a layout, grouped by the via arrays that join them.
pub(super) fn joined_islands(arrays: &[ViaArray], island_count: usize) -> UnionFind {
    let mut groups = UnionFind::new(island_count);
    for array in arrays {
        let [lower, upper] = array.islands;
        groups.join(lower, upper);
    }
    groups
}

/// The layout's layers that hold cuts, keyed by the kinds of via that a cut on them can be. Each
/// key is sorted from the highest lower conductor down.
///
/// Layers with the same key are merged together, so that a cut drawn on two of them counts once.
fn cut_layers(layout: &FlatLayout, stack: &Stack) -> BTreeMap<Vec<usize>, Vec<LayerId>> {
    let mut layers_by_vias: BTreeMap<Vec<usize>, Vec<LayerId>> = BTreeMap::new();
    for &layer in layout.shapes.keys() {
        let mut vias: Vec<usize> = (0..stack.vias.len())
            .filter(|&via| stack.vias[via].drawing.contains(&layer))
            .collect();
        vias.sort_by_key(|&via| Reverse(stack.vias[via].lower));
        if !vias.is_empty() {
            layers_by_vias.entry(vias).or_default().push(layer);
        }
    }
    layers_by_vias
}

/// The landings and the loose cuts on `layers`, whose cuts can each be any of `vias`.
fn land_layers(
    layers: &[LayerId],
    vias: &[usize],
    layout: &FlatLayout,
    stack: &Stack,
    finder: &IslandFinder,
) -> Vec<Either<Landing, LooseCut>> {
    // `vias` is not empty, and its last entry is the kind that reaches furthest down.
    let lowest_via = &stack.vias[vias[vias.len() - 1]];
    let has_black_boxes = !layout.masters.is_empty();
    let as_loose = |cut: Polygon| {
        let has_metal = |conductor| !finder.meeting(conductor, &cut).is_empty();
        let missing_conductor = match (has_metal(lowest_via.lower), has_metal(lowest_via.upper)) {
            (true, false) => lowest_via.upper,
            (false, true) => lowest_via.lower,
            _ => return None,
        };
        Some(LooseCut {
            missing_conductor,
            cut,
        })
    };

    let (cuts, _) = clusters::merge(shapes_on(layout, layers), []);
    cuts.par_iter()
        .flat_map_iter(|cut| {
            let cut = Polygon::from_grid(cut, layout.unit);
            let landings = land_cut(&cut, vias, stack, finder, layout.unit);
            let loose = if landings.is_empty() && has_black_boxes {
                as_loose(cut)
            } else {
                None
            };
            let landings = landings.into_iter().map(Either::Left);
            landings.chain(loose.map(Either::Right))
        })
        .collect()
}

/// The landings of one cut, as the first of `vias` that has metal at both its ends.
///
/// `vias` is sorted from the highest lower conductor down, so a cut on a MIM plate stops at the
/// plate. `unit` is the grid step in µm.
fn land_cut(
    cut: &Polygon,
    vias: &[usize],
    stack: &Stack,
    finder: &IslandFinder,
    unit: f64,
) -> Vec<Landing> {
    let mut landings = Vec::new();
    for &via in vias {
        let lowers = finder.meeting(stack.vias[via].lower, cut);
        if lowers.is_empty() {
            continue;
        }

        for (upper, upper_cover) in finder.meeting(stack.vias[via].upper, cut) {
            for &(lower, lower_cover) in &lowers {
                let landing = |cut: Polygon, overhangs: bool| Landing {
                    via,
                    islands: [lower, upper],
                    cut,
                    overhangs,
                };
                if lower_cover == Cover::Whole && upper_cover == Cover::Whole {
                    landings.push(landing(cut.clone(), false));
                    continue;
                }

                let ends = [(lower, lower_cover), (upper, upper_cover)];
                let mut parts = clip_to_islands(cut, ends, finder, unit);
                let landed_area: f64 = parts.iter().map(Polygon::area).sum();
                let overhangs = landed_area < MIN_LANDED_FRACTION * cut.area();
                if parts.is_empty() {
                    // The cut reaches each metal in a different place, and all of it carries the
                    // current between the two.
                    parts.push(cut.clone());
                }
                landings.extend(parts.into_iter().map(|part| landing(part, overhangs)));
            }
        }
        if !landings.is_empty() {
            break;
        }
    }
    landings
}

/// The parts of a cut that lie on both islands. `ends` has each island with how much of the cut it
/// covers.
fn clip_to_islands(
    cut: &Polygon,
    ends: [(usize, Cover); 2],
    finder: &IslandFinder,
    unit: f64,
) -> Vec<Polygon> {
    let mut parts = vec![cut.to_grid(unit)];
    for (island, cover) in ends {
        if cover == Cover::Part {
            let metal = finder.islands[island].polygon.to_grid(unit);
            parts = intersection(parts.iter().flat_map(outlines), outlines(&metal));
        }
    }
    parts
        .iter()
        .map(|part| Polygon::from_grid(part, unit))
        .collect()
}

/// Warns once for each kind of via that has overhanging cuts. `landings` must be sorted by via.
fn warn_of_overhangs(landings: &[Landing], stack: &Stack, warnings: &mut Vec<Warning>) {
    for same_via in landings.chunk_by(|a, b| a.via == b.via) {
        let mut overhanging = same_via.iter().filter(|landing| landing.overhangs);
        if let Some(first) = overhanging.next() {
            let message = format!(
                "{} cut(s) of {} lie less than half on the metal they join; only the part between \
                 both counts",
                1 + overhanging.count(),
                stack.vias[first.via].name
            );
            let place = first.cut.centroid();
            warnings.push(Warning::new(WarningCode::ViaOverhang, message).at(place.into()));
        }
    }
}
