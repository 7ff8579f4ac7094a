//! Finds the tiles near a place, and the stretches of a line that they cover.

use rayon::prelude::*;
use rstar::RTree;

use super::field::Medium;
use super::fringe::Layers;
use crate::geometry::{Bounds, Boxed, Point, main_axis};
use crate::mesh::{Mesh, Role, Shape};
use crate::stack::Stack;

pub(super) struct Scene<'a> {
    pub mesh: &'a Mesh,
    pub medium: Medium<'a>,
    /// Metal further aside than this is not seen: the field that ends on it is counted to what lies under.
    pub reach: f64,
    /// By conductor.
    trees: Vec<RTree<Boxed>>,
}

/// A tile with its conductor and bounds, which are read far more often than its outline.
#[derive(Debug, Clone, Copy)]
pub(super) struct Nearby {
    pub tile: usize,
    pub conductor: usize,
    pub bounds: Bounds,
}

/// A stretch of a line, from its start, that lies on a tile.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stretch {
    pub ends: [f64; 2],
    pub tile: usize,
    pub conductor: usize,
    /// Whether it is beside the tile, where only its fringe field reaches.
    pub spilt: bool,
}

/// Room for the work on one line.
#[derive(Default)]
pub(super) struct Scratch {
    pub stretches: Vec<Stretch>,
    pub crossings: Vec<f64>,
    pub breaks: Vec<f64>,
}

impl<'a> Scene<'a> {
    pub fn new(mesh: &'a Mesh, stack: &'a Stack) -> Self {
        let tree = |conductor: usize| {
            let own = mesh.tiles.iter().enumerate().filter(|(_, tile)| tile.conductor == conductor);
            RTree::bulk_load(own.map(|(k, tile)| tile.outline.bounds().boxed(k)).collect())
        };
        let trees: Vec<RTree<Boxed>> = (0..stack.conductors.len()).into_par_iter().with_max_len(1).map(tree).collect();
        let filled = trees.iter().filter(|tree| tree.size() > 0).map(|tree| tree.root().envelope());
        let extent =
            Bounds::of(filled.flat_map(|all| [all.lower(), all.upper()]).map(|[x, y]| Point::new(x, y))).size();
        Self { mesh, medium: Medium::new(stack, extent.x.max(extent.y)), reach: 4.0 * stack.height(), trees }
    }

    pub fn near(&self, conductor: usize, bounds: Bounds) -> impl Iterator<Item = Nearby> {
        self.trees[conductor].locate_in_envelope_intersecting(bounds.envelope()).map(move |entry| {
            let [min, max] = [entry.geom().lower(), entry.geom().upper()].map(|[x, y]| Point::new(x, y));
            Nearby { tile: entry.data as usize, conductor, bounds: Bounds { min, max } }
        })
    }

    /// How far outside an edge to look for what its fringe field ends on.
    pub fn lookout(&self, conductor: usize) -> f64 {
        0.15 * self.medium.stack.conductors[conductor].thickness
    }

    /// How far along a wire the field of one that crosses it is followed: a little more than the gap to the next layer.
    pub fn most_spill(&self, conductor: usize) -> f64 {
        let (all, own) = (&self.medium.stack.conductors, &self.medium.stack.conductors[conductor]);
        let under =
            all[..conductor].iter().rfind(|other| other.capacitor_over.is_none()).map(|other| own.bottom - other.top());
        let over = all[conductor + 1..]
            .iter()
            .find(|other| other.capacitor_over.is_none())
            .map(|other| other.bottom - own.top());
        1.2 * under.into_iter().chain(over).fold(0.0, f64::max)
    }

    /// Fills `found` with the tiles of other conductors that may lie under or over a tile or its edges' lookouts.
    pub fn other_layers(&self, tile: usize, found: &mut Vec<Nearby>) {
        let own = &self.mesh.tiles[tile];
        let bounds =
            own.outline.bounds().grown(1.001 * self.lookout(own.conductor).max(self.most_spill(own.conductor)));
        found.clear();
        (0..self.trees.len())
            .filter(|&conductor| conductor != own.conductor)
            .for_each(|conductor| found.extend(self.near(conductor, bounds)));
    }

    /// The ends and width of a tile that is a bar.
    pub fn bar(&self, tile: usize) -> Option<([Point; 2], f64)> {
        let Role::Bar(segment) = self.mesh.tiles[tile].role else { return None };
        let Shape::Flat { ends, width, .. } = self.mesh.segments[segment as usize].shape else { return None };
        Some((ends, width))
    }

    /// A tile that is no bar counts as wide as the rectangle of its area and girth.
    pub fn half_width(&self, tile: usize) -> f64 {
        let outline = &self.mesh.tiles[tile].outline;
        let as_rectangle = || {
            let mean_side = 0.25 * outline.edges().map(|(a, b)| a.distance(b)).sum::<f64>();
            0.5 * (mean_side - (mean_side * mean_side - outline.area()).max(0.0).sqrt())
        };
        self.bar(tile).map_or_else(as_rectangle, |(_, width)| 0.5 * width)
    }

    /// How much capacitance the tile `over` an edge loses to what is under both, for each farad of the edge's fringe to
    /// that. At the potential that the field has at its height, the edge would change nothing; so the loss is that share.
    /// A tile that is narrow beside its height has mostly fringe of its own, which is counted with its own edges.
    pub fn shielded(&self, layers: Layers, over: usize) -> f64 {
        let [up, down] = [layers.over, layers.under].map(|other| self.medium.plate(layers.own, other));
        let conductors = &self.medium.stack.conductors;
        let height = conductors[self.mesh.tiles[over].conductor].bottom
            - layers.under.map_or(0.0, |under| conductors[under].top());
        up / (up + down) * (1.0 - 0.5 * height / self.half_width(over)).max(0.0)
    }

    pub fn axis(&self, tile: usize) -> Point {
        self.bar(tile).map_or_else(|| main_axis(self.mesh.tiles[tile].outline.edges()), |([a, b], _)| (b - a).unit())
    }

    /// Adds to `scratch.stretches` the parts of the line from `a` to `b` that lie on these tiles.
    pub fn cover(&self, (a, b): (Point, Point), tiles: impl IntoIterator<Item = Nearby>, scratch: &mut Scratch) {
        let (axis, length, bounds) = ((b - a).unit(), a.distance(b), Bounds::of([a, b]));
        for Nearby { tile, conductor, .. } in tiles.into_iter().filter(|nearby| nearby.bounds.meets(bounds)) {
            scratch.crossings.clear();
            for (p, q) in self.mesh.tiles[tile].outline.edges() {
                let (from, to) = (axis.cross(p - a), axis.cross(q - a));
                if (from > 0.0) != (to > 0.0) {
                    scratch.crossings.push((p.lerp(q, from / (from - to)) - a).dot(axis));
                }
            }
            scratch.crossings.sort_unstable_by(f64::total_cmp);
            let spans = scratch.crossings.chunks_exact(2).map(|span| [span[0].max(0.0), span[1].min(length)]);
            scratch.stretches.extend(spans.filter(|ends| ends[1] - ends[0] > TOUCH).map(|ends| Stretch {
                ends,
                tile,
                conductor,
                spilt: false,
            }));
        }
    }
}

/// Places on a line that are closer than this many µm are one.
pub(super) const TOUCH: f64 = 1e-6;

/// Sorts the places where something changes along a line, and merges those that are one.
pub(super) fn tidy_breaks(breaks: &mut Vec<f64>) {
    breaks.sort_unstable_by(f64::total_cmp);
    breaks.dedup_by(|next, kept| *next - *kept < TOUCH);
}

/// The slots between `breaks` that lie within `ends`.
pub(super) fn slots(breaks: &[f64], ends: [f64; 2]) -> std::ops::Range<usize> {
    breaks.partition_point(|&x| x < ends[0] - TOUCH)..breaks.partition_point(|&x| x < ends[1] - TOUCH)
}

/// For each slot between `breaks`, the stretches on the nearest conductors under and over `own`.
pub(super) fn nearest_layers(own: usize, breaks: &[f64], stretches: &[Stretch]) -> Vec<[Option<Stretch>; 2]> {
    let mut nearest = vec![[None::<Stretch>; 2]; breaks.len() - 1];
    for stretch in stretches.iter().filter(|stretch| stretch.conductor != own) {
        for slot in &mut nearest[slots(breaks, stretch.ends)] {
            let best = &mut slot[usize::from(stretch.conductor > own)];
            if best.is_none_or(|best| stretch.conductor.abs_diff(own) < best.conductor.abs_diff(own)) {
                *best = Some(*stretch);
            }
        }
    }
    nearest
}
