//! Finds the slices of long arrays in which current changes layer.
//!
//! Two metals that run together and are stitched come to one potential, and no current crosses between them. It crosses
//! where they part, and at the cuts nearest to a *disturbance*: a terminal, another via, or a corner that only one has.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::slice::Slice;
use super::{LongArray, Via};
use crate::geometry::{Bounds, BoxIndex, EdgeIndex, Point, Polygon, ring_edges};
use crate::nets::Nets;
use crate::support::union_find::UnionFind;

/// Two islands with no more slices than this between them do not run together.
const FEW_SLICES: usize = 2;

/// More vias than this between two islands stitch those together, and each passes too little to disturb a third.
const FEW_VIAS: usize = 4;

/// The metals part at a slice if more points round it than this lie on only one of them.
const FEW_POINTS: usize = 2;

/// All long arrays between the same two islands.
struct Pair<'a> {
    islands: [usize; 2],
    metal_width: f64,
    /// Each with how far a disturbance reaches in it.
    slices: Vec<(&'a Slice, f64)>,
}

/// By slice, in the order of the arrays: whether current changes layer there. The arrays of two islands lie together.
pub(super) fn find(nets: &Nets, vias: &[Via], arrays: &[LongArray]) -> Vec<bool> {
    let mut pairs = Vec::new();
    for same in arrays.chunk_by(|a, b| a.array.islands == b.array.islands) {
        let (islands, metal_width) = (same[0].array.islands, same[0].metal_width);
        let slices = same
            .iter()
            .flat_map(|array| array.slices.iter().map(|slice| (slice, array.reach())))
            .collect();
        pairs.push(Pair {
            islands,
            metal_width,
            slices,
        });
    }

    // A disturbance on one layer of a stitched stack acts on all.
    let mut stacks = UnionFind::new(nets.islands.len());
    let mut places: BTreeMap<usize, Vec<Point>> = BTreeMap::new();
    let together = || pairs.iter().filter(|pair| pair.slices.len() > FEW_SLICES);
    together().for_each(|pair| _ = stacks.join(pair.islands[0], pair.islands[1]));
    for pair in together() {
        let polygons = pair.islands.map(|island| &nets.islands[island].polygon);
        places
            .entry(stacks.find(pair.islands[0]))
            .or_default()
            .extend(unshared_corners(polygons, pair.metal_width));
    }
    let mut add = |island: usize, place: Point| {
        _ = places
            .entry(stacks.find(island))
            .and_modify(|all| all.push(place))
    };
    for site in nets.terminals.iter().flat_map(|terminal| &terminal.sites) {
        add(site.island, site.at);
        site.extent
            .shape()
            .into_iter()
            .flat_map(|shape| &shape.rings[0])
            .for_each(|&corner| add(site.island, corner));
    }
    for via in vias
        .chunk_by(|a, b| a.islands == b.islands)
        .filter(|same| same.len() <= FEW_VIAS)
        .flatten()
    {
        via.islands
            .iter()
            .for_each(|&island| add(island, via.footprint[0].lerp(via.footprint[2], 0.5)));
    }
    for pair in pairs.iter().filter(|pair| pair.slices.len() <= FEW_SLICES) {
        pair.slices.iter().for_each(|(slice, _)| {
            pair.islands
                .iter()
                .for_each(|&island| add(island, slice.centre()))
        });
    }

    let stack_of: Vec<usize> = pairs
        .iter()
        .map(|pair| stacks.find(pair.islands[0]))
        .collect();
    let judge = |(pair, stack): (&Pair, usize)| match places.get(&stack) {
        Some(places) if pair.slices.len() > FEW_SLICES => pair.disturbed(places, nets),
        _ => vec![true; pair.slices.len()],
    };
    pairs
        .par_iter()
        .zip(stack_of)
        .flat_map_iter(judge)
        .collect()
}

impl Pair<'_> {
    /// By slice: whether the metals part there, or it is among the nearest to one of these disturbances.
    fn disturbed(&self, places: &[Point], nets: &Nets) -> Vec<bool> {
        let metals = self
            .islands
            .map(|island| EdgeIndex::new(nets.islands[island].polygon.edges()));
        let parts_at = |&(slice, _): &(&Slice, f64)| {
            let around = slice.surroundings(0.75 * self.metal_width);
            around
                .filter(|&p| metals[0].contains(p) != metals[1].contains(p))
                .count()
                > FEW_POINTS
        };
        let mut disturbed: Vec<bool> = self.slices.iter().map(parts_at).collect();

        let index = BoxIndex::new(
            self.slices
                .iter()
                .map(|(slice, _)| Bounds::of(slice.footprint())),
        );
        let longest_reach = self.slices.iter().map(|entry| entry.1).fold(0.0, f64::max);
        for &place in places {
            let within = |reach: f64| index.meeting(Bounds::of([place]).grown(reach));
            let distance = |k: usize| self.slices[k].0.distance(place);
            let mut reach = longest_reach;
            let nearest = loop {
                match within(reach).into_iter().map(distance).reduce(f64::min) {
                    Some(nearest) if nearest <= reach => break nearest,
                    _ => reach *= 2.0,
                }
            };
            for k in within(nearest + longest_reach) {
                disturbed[k] |= distance(k) < nearest + self.slices[k].1;
            }
        }
        disturbed
    }
}

/// The corners of each of two polygons that have no corner of the other within about a width.
fn unshared_corners(polygons: [&Polygon; 2], metal_width: f64) -> Vec<Point> {
    let corners = polygons.map(|polygon| polygon.rings.concat());
    let mut unshared = Vec::new();
    for (first, second) in [(0, 1), (1, 0)] {
        let index = BoxIndex::new(corners[second].iter().map(|&corner| Bounds::of([corner])));
        for ring in &polygons[first].rings {
            for ((before, corner), &after) in ring_edges(ring).zip(ring.iter().cycle().skip(2)) {
                // Rounding leaves corners that hardly turn, or that are a few grid steps apart.
                let turns = (corner - before).unit().dot((after - corner).unit()) < 0.99
                    && before.distance(corner).min(corner.distance(after)) > 0.02 * metal_width;
                if turns
                    && index
                        .find(Bounds::of([corner]).grown(0.75 * metal_width), |_| true)
                        .is_none()
                {
                    unshared.push(corner);
                }
            }
        }
    }
    unshared
}
