//! Finds the parts of long via arrays in which current changes layer.
//!
//! Two metals that run together and are joined by a long array come to one potential, and then no
//! current crosses between them. It crosses only where the metals part, and in the cuts nearest to
//! a *disturbance*: a terminal, another via, or a corner that only one of the metals has.
//!
//! Each array has been divided into compact *slices*, and each slice is judged as a whole. Where
//! two straps overlap for a long distance, for example, only the few slices at each end of the
//! overlap are disturbed. An *island* is a merged polygon on one conductor.
//!
//! A *cut* is one via hole, and a *lumped via* is a group of cuts that is modelled as one element.
//! A *terminal* is a named place where the outside world connects. *Probes* are test points round a
//! slice, which show where each of the two metals lies.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::long_array::LongArray;
use super::slice::Slice;
use super::via::Via;
use crate::geometry::{Bounds, BoxIndex, EdgeIndex, Point, Polygon, ring_edges};
use crate::nets::Nets;
use crate::support::union_find::UnionFind;

/// Two islands with no more slices than this between them do not run together.
const FEW_SLICES: usize = 2;

/// If two islands have more lumped vias than this between them, each via passes too little current
/// to disturb an array.
const FEW_VIAS: usize = 4;

/// The metals part at a slice if more of the probes round it than this lie on only one of them.
const FEW_PROBES: usize = 2;

/// The distance of the probes from a slice, in widths of the metal.
const PROBE_DISTANCE: f64 = 0.75;

/// Two islands share a corner if theirs are within this distance along x and y, in widths of the
/// metal.
const SHARED_CORNER_DISTANCE: f64 = 0.75;

/// A corner is an artefact of rounding unless the cosine of its turn is below this (about 8°).
const STRAIGHT_COSINE: f64 = 0.99;

/// A corner is an artefact of rounding unless both of its edges are longer than this, in widths of
/// the metal.
const MIN_CORNER_EDGE: f64 = 0.02;

/// Two islands, with the slices of all long arrays between them.
struct IslandPair<'a> {
    /// The indices of the lower island and the upper one.
    islands: [usize; 2],
    /// The mean width of the narrower island, in µm.
    metal_width: f64,
    slices: Vec<SliceWithReach<'a>>,
}

struct SliceWithReach<'a> {
    slice: &'a Slice,
    /// How far a disturbance extends along the slice's array, in µm.
    reach: f64,
}

/// Returns for each slice, in the order of `arrays`, whether current changes layer in it.
///
/// `vias` are the layout's lumped vias. In both lists, the entries that join the same two islands
/// must be consecutive.
pub(super) fn find(nets: &Nets, vias: &[Via], arrays: &[LongArray]) -> Vec<bool> {
    let pairs: Vec<IslandPair> = arrays
        .chunk_by(|a, b| a.array.islands == b.array.islands)
        .map(IslandPair::new)
        .collect();

    let mut disturbances = Disturbances::at_unshared_corners(nets, &pairs);
    disturbances.add_terminals(nets);
    disturbances.add_vias(vias, &pairs);

    let groups: Vec<usize> = pairs
        .iter()
        .map(|pair| disturbances.groups.find(pair.islands[0]))
        .collect();
    let judge = |(pair, group): (&IslandPair, usize)| match disturbances.points.get(&group) {
        Some(points) if pair.runs_together() => pair.disturbed_slices(points, nets),
        // Metals that do not run together never come to one potential, so current crosses in every
        // slice.
        _ => vec![true; pair.slices.len()],
    };
    pairs.par_iter().zip(groups).flat_map_iter(judge).collect()
}

/// The positions of the disturbances on each group of islands that run together. A disturbance on
/// one layer of such a group acts on all of its layers.
struct Disturbances {
    /// Joins the islands that run together.
    groups: UnionFind,
    /// The disturbances of each group of two or more islands, by its representative in `groups`.
    points: BTreeMap<usize, Vec<Point>>,
}

impl Disturbances {
    /// Groups the islands that run together, and starts each group's list with the corners that
    /// only one island of a pair has.
    fn at_unshared_corners(nets: &Nets, pairs: &[IslandPair]) -> Self {
        let parallel_pairs = || pairs.iter().filter(|pair| pair.runs_together());
        let mut groups = UnionFind::new(nets.islands.len());
        for pair in parallel_pairs() {
            groups.join(pair.islands[0], pair.islands[1]);
        }

        let mut points: BTreeMap<usize, Vec<Point>> = BTreeMap::new();
        for pair in parallel_pairs() {
            let [lower, upper] = pair.islands.map(|island| &nets.islands[island].polygon);
            let of_group = points.entry(groups.find(pair.islands[0])).or_default();
            add_unshared_corners(lower, upper, pair.metal_width, of_group);
            add_unshared_corners(upper, lower, pair.metal_width, of_group);
        }
        Self { groups, points }
    }

    /// Records a disturbance on an island, unless that island runs together with no other.
    fn add(&mut self, island: usize, point: Point) {
        if let Some(points) = self.points.get_mut(&self.groups.find(island)) {
            points.push(point);
        }
    }

    /// Adds the position of each terminal, and the corners of its pin shape if it has one.
    fn add_terminals(&mut self, nets: &Nets) {
        for site in nets.terminals.iter().flat_map(|terminal| &terminal.sites) {
            self.add(site.island, site.at);
            if let Some(shape) = site.extent.shape() {
                for &corner in &shape.rings[0] {
                    self.add(site.island, corner);
                }
            }
        }
    }

    /// Adds the places where much current enters from another layer: the lumped vias between
    /// islands that have few of them, and the slices between islands that do not run together.
    fn add_vias(&mut self, vias: &[Via], pairs: &[IslandPair]) {
        let isolated_vias = vias
            .chunk_by(|a, b| a.islands == b.islands)
            .filter(|parallel_vias| parallel_vias.len() <= FEW_VIAS)
            .flatten();
        for via in isolated_vias {
            let centre = via.footprint[0].lerp(via.footprint[2], 0.5);
            for island in via.islands {
                self.add(island, centre);
            }
        }

        for pair in pairs.iter().filter(|pair| !pair.runs_together()) {
            for entry in &pair.slices {
                for island in pair.islands {
                    self.add(island, entry.slice.centre());
                }
            }
        }
    }
}

impl<'a> IslandPair<'a> {
    /// Gathers the slices of one or more `arrays` that all join the same two islands.
    fn new(arrays: &'a [LongArray]) -> Self {
        let mut slices = Vec::new();
        for array in arrays {
            let reach = array.reach();
            for slice in &array.slices {
                slices.push(SliceWithReach { slice, reach });
            }
        }
        Self {
            islands: arrays[0].array.islands,
            metal_width: arrays[0].metal_width,
            slices,
        }
    }

    /// Whether the two islands are joined over enough length to come to one potential.
    fn runs_together(&self) -> bool {
        self.slices.len() > FEW_SLICES
    }

    /// For each slice, whether the metals part there, or it is among the nearest to one of the
    /// `disturbances`: less than its reach further away than the very nearest slice.
    fn disturbed_slices(&self, disturbances: &[Point], nets: &Nets) -> Vec<bool> {
        let mut is_disturbed = self.slices_where_metals_part(nets);

        let footprints = self.slices.iter().map(|entry| entry.slice.footprint());
        let index = BoxIndex::new(footprints.map(Bounds::of));
        let reaches = self.slices.iter().map(|entry| entry.reach);
        let max_reach = reaches.fold(0.0, f64::max);
        for &point in disturbances {
            let nearest = self.distance_to_nearest_slice(&index, point, max_reach);
            for candidate in index.meeting(Bounds::of([point]).grown(nearest + max_reach)) {
                let SliceWithReach { slice, reach } = self.slices[candidate];
                if slice.distance(point) < nearest + reach {
                    is_disturbed[candidate] = true;
                }
            }
        }
        is_disturbed
    }

    /// For each slice, whether one of the two metals goes on near it where the other does not.
    fn slices_where_metals_part(&self, nets: &Nets) -> Vec<bool> {
        let [lower, upper] = self
            .islands
            .map(|island| EdgeIndex::new(nets.islands[island].polygon.edges()));
        let is_on_one_metal = |&probe: &Point| lower.contains(probe) != upper.contains(probe);
        let probe_distance = PROBE_DISTANCE * self.metal_width;
        let metals_part_at = |entry: &SliceWithReach| {
            let probes = entry.slice.surrounding_probes(probe_distance);
            probes.filter(is_on_one_metal).count() > FEW_PROBES
        };
        self.slices.iter().map(metals_part_at).collect()
    }

    /// The distance in µm from a point to the nearest slice. `index` holds the slices' bounding
    /// boxes, and is searched within a radius that doubles from `first_radius`. That must be
    /// positive, and there must be a slice.
    fn distance_to_nearest_slice(&self, index: &BoxIndex, point: Point, first_radius: f64) -> f64 {
        let mut radius = first_radius;
        loop {
            let nearest = index
                .meeting(Bounds::of([point]).grown(radius))
                .into_iter()
                .map(|candidate| self.slices[candidate].slice.distance(point))
                .reduce(f64::min);
            match nearest {
                Some(distance) if distance <= radius => return distance,
                _ => radius *= 2.0,
            }
        }
    }
}

/// Appends to `unshared` the corners of `polygon` that have no corner of `other` within about the
/// width of the metal. Corners that only rounding to the grid produced are ignored.
fn add_unshared_corners(
    polygon: &Polygon,
    other: &Polygon,
    metal_width: f64,
    unshared: &mut Vec<Point>,
) {
    let other_corners = other.rings.concat();
    let index = BoxIndex::new(other_corners.iter().map(|&corner| Bounds::of([corner])));
    let is_shared = |corner: Point| {
        let surroundings = Bounds::of([corner]).grown(SHARED_CORNER_DISTANCE * metal_width);
        index.find(surroundings, |_| true).is_some()
    };

    for ring in &polygon.rings {
        for ((before, corner), &after) in ring_edges(ring).zip(ring.iter().cycle().skip(2)) {
            let cosine = (corner - before).unit().dot((after - corner).unit());
            let shorter_edge = before.distance(corner).min(corner.distance(after));
            let is_real = cosine < STRAIGHT_COSINE && shorter_edge > MIN_CORNER_EDGE * metal_width;
            if is_real && !is_shared(corner) {
                unshared.push(corner);
            }
        }
    }
}
