//! Finds the metal that each cut joins.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::islands::{Cover, Finder, shapes_on};
use super::{ViaGroup, arrays};
use crate::error::Warning;
use crate::geometry::Polygon;
use crate::geometry::boolean::{difference, intersection, outlines};
use crate::layer::LayerId;
use crate::layout::Layout;
use crate::stack::Stack;

/// A cut, or the part of one, that lies between two islands.
struct Landing {
    via: usize,
    islands: [usize; 2],
    cut: Polygon,
    partial: bool,
}

pub(super) fn find(layout: &Layout, stack: &Stack, finder: &Finder, warnings: &mut Vec<Warning>) -> Vec<ViaGroup> {
    // Layers that serve the same vias merge together, so that a cut drawn on both counts once.
    let mut layers_of: BTreeMap<Vec<usize>, Vec<LayerId>> = BTreeMap::new();
    for &layer in layout.shapes.keys() {
        let mut vias: Vec<usize> = (0..stack.vias.len()).filter(|&k| stack.vias[k].drawing.contains(&layer)).collect();
        vias.sort_by_key(|&k| std::cmp::Reverse(stack.vias[k].lower));
        if !vias.is_empty() {
            layers_of.entry(vias).or_default().push(layer);
        }
    }
    let land_layer = |(vias, layers): (&Vec<usize>, &Vec<LayerId>)| -> Vec<Landing> {
        let cuts = difference(shapes_on(layout, layers), []);
        cuts.par_iter()
            .flat_map_iter(|cut| land(&Polygon::from_grid(cut, layout.unit), vias, stack, finder, layout.unit))
            .collect()
    };
    let mut landings: Vec<Landing> = layers_of.par_iter().flat_map(land_layer).collect();
    landings.sort_by_key(|landing| (landing.via, landing.islands));

    for same_via in landings.chunk_by(|a, b| a.via == b.via) {
        let mut partial = same_via.iter().filter(|landing| landing.partial);
        if let Some(first) = partial.next() {
            let message = format!(
                "{} cut(s) of {} lie less than half on the metal they join; only the part between both counts",
                1 + partial.count(),
                stack.vias[first.via].name
            );
            warnings.push(Warning::new("via-overhang", message).at(first.cut.centroid().into()));
        }
    }
    let gather = |same: &[Landing]| {
        let cuts: Vec<&Polygon> = same.iter().map(|landing| &landing.cut).collect();
        arrays::gather(&cuts, &stack.vias[same[0].via], same[0].islands, stack, layout.unit)
    };
    landings.par_chunk_by(|a, b| (a.via, a.islands) == (b.via, b.islands)).flat_map_iter(gather).collect()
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
                    landings.push(Landing { via, islands, cut: cut.clone(), partial: false });
                    continue;
                }
                let mut parts = vec![cut.to_grid(unit)];
                for (island, _) in
                    [(lower, lower_cover), (upper, upper_cover)].into_iter().filter(|hit| hit.1 == Cover::Part)
                {
                    let metal = finder.islands[island].polygon.to_grid(unit);
                    parts = intersection(parts.iter().flat_map(outlines), outlines(&metal));
                }
                let mut parts: Vec<Polygon> = parts.iter().map(|part| Polygon::from_grid(part, unit)).collect();
                let partial = parts.iter().map(Polygon::area).sum::<f64>() < 0.5 * cut.area();
                if parts.is_empty() {
                    // The cut reaches each metal in a different place, and all of it carries the current between.
                    parts.push(cut.clone());
                }
                landings.extend(parts.into_iter().map(|cut| Landing { via, islands, cut, partial }));
            }
        }
        if !landings.is_empty() {
            break;
        }
    }
    landings
}
