//! Finds the metal that each cut joins.

use std::collections::BTreeMap;

use rayon::iter::Either;
use rayon::prelude::*;

use super::islands::{Cover, Finder, shapes_on};
use super::{ViaArray, arrays};
use crate::error::{Warning, WarningCode};
use crate::geometry::boolean::{GridShape, intersection, outlines};
use crate::geometry::{Polygon, clusters};
use crate::layout::FlatLayout;
use crate::stack::Stack;
use crate::support::layer::LayerId;

/// A cut, or the part of one, that lies between two islands.
struct Landing {
    via: usize,
    islands: [usize; 2],
    cut: Polygon,
    partial: bool,
}

pub(super) struct Vias {
    pub groups: Vec<ViaArray>,
    /// In a layout with black boxes: the cuts with metal at one end alone, each with the conductor that is missing.
    pub loose: Vec<(usize, Polygon)>,
}

pub(super) fn find(
    layout: &FlatLayout,
    stack: &Stack,
    finder: &Finder,
    warnings: &mut Vec<Warning>,
) -> Vias {
    // Layers that serve the same vias merge together, so that a cut drawn on both counts once.
    let mut layers_of: BTreeMap<Vec<usize>, Vec<LayerId>> = BTreeMap::new();
    for &layer in layout.shapes.keys() {
        let mut vias: Vec<usize> = (0..stack.vias.len())
            .filter(|&k| stack.vias[k].drawing.contains(&layer))
            .collect();
        vias.sort_by_key(|&k| std::cmp::Reverse(stack.vias[k].lower));
        if !vias.is_empty() {
            layers_of.entry(vias).or_default().push(layer);
        }
    }
    let land_layer =
        |(vias, layers): (&Vec<usize>, &Vec<LayerId>)| -> Vec<Either<Landing, (usize, Polygon)>> {
            let land_cut = |cut: &GridShape| {
                let cut = Polygon::from_grid(cut, layout.unit);
                let landings = land(&cut, vias, stack, finder, layout.unit);
                let via = &stack.vias[vias[vias.len() - 1]];
                let has = |conductor| !finder.meeting(conductor, &cut).is_empty();
                let is_loose = landings.is_empty()
                    && !layout.masters.is_empty()
                    && has(via.lower) != has(via.upper);
                let missing = is_loose.then(|| if has(via.lower) { via.upper } else { via.lower });
                landings
                    .into_iter()
                    .map(Either::Left)
                    .chain(missing.map(|conductor| Either::Right((conductor, cut))))
            };
            clusters::merge(shapes_on(layout, layers), [])
                .0
                .par_iter()
                .flat_map_iter(land_cut)
                .collect()
        };
    let (mut landings, loose): (Vec<_>, Vec<_>) =
        layers_of.par_iter().flat_map(land_layer).collect();
    landings.par_sort_by_key(|landing: &Landing| (landing.via, landing.islands));

    for same_via in landings.chunk_by(|a, b| a.via == b.via) {
        let mut partial = same_via.iter().filter(|landing| landing.partial);
        if let Some(first) = partial.next() {
            let message = format!(
                "{} cut(s) of {} lie less than half on the metal they join; only the part between both counts",
                1 + partial.count(),
                stack.vias[first.via].name
            );
            warnings.push(
                Warning::new(WarningCode::ViaOverhang, message).at(first.cut.centroid().into()),
            );
        }
    }
    let gather = |same: &[Landing]| {
        let cuts: Vec<&Polygon> = same.iter().map(|landing| &landing.cut).collect();
        arrays::gather(
            &cuts,
            &stack.vias[same[0].via],
            same[0].islands,
            layout.unit,
        )
    };
    let pairs = landings.par_chunk_by(|a, b| (a.via, a.islands) == (b.via, b.islands));
    Vias {
        groups: pairs.flat_map_iter(gather).collect(),
        loose,
    }
}

/// `vias` lists the candidates from the highest lower conductor down: a cut on a MIM plate stops there.
fn land(cut: &Polygon, vias: &[usize], stack: &Stack, finder: &Finder, unit: f64) -> Vec<Landing> {
    let mut landings = Vec::new();
    for &via in vias {
        let lowers = finder.meeting(stack.vias[via].lower, cut);
        if lowers.is_empty() {
            continue;
        }
        for (upper, upper_cover) in finder.meeting(stack.vias[via].upper, cut) {
            for &(lower, lower_cover) in &lowers {
                let islands = [lower, upper];
                if (lower_cover, upper_cover) == (Cover::Whole, Cover::Whole) {
                    landings.push(Landing {
                        via,
                        islands,
                        cut: cut.clone(),
                        partial: false,
                    });
                    continue;
                }
                let mut parts = vec![cut.to_grid(unit)];
                for (island, _) in [(lower, lower_cover), (upper, upper_cover)]
                    .into_iter()
                    .filter(|hit| hit.1 == Cover::Part)
                {
                    let metal = finder.islands[island].polygon.to_grid(unit);
                    parts = intersection(parts.iter().flat_map(outlines), outlines(&metal));
                }
                let mut parts: Vec<Polygon> = parts
                    .iter()
                    .map(|part| Polygon::from_grid(part, unit))
                    .collect();
                let partial = parts.iter().map(Polygon::area).sum::<f64>() < 0.5 * cut.area();
                if parts.is_empty() {
                    // The cut reaches each metal in a different place, and all of it carries the current between.
                    parts.push(cut.clone());
                }
                landings.extend(parts.into_iter().map(|cut| Landing {
                    via,
                    islands,
                    cut,
                    partial,
                }));
            }
        }
        if !landings.is_empty() {
            break;
        }
    }
    landings
}
