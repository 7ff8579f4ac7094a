//! Chooses the points inside a layer around which its triangles must be small.
//!
//! A triangulation is graded from its outline, which knows nothing of vias. A *seed* is an extra
//! vertex where current enters the layer from above or below: under each contact, and along the
//! border of each via array, where the array's current changes layer.
//!
//! Lengths are in the steps of the [`Sheet`].
//!
//! A *sheet* is the 2-D conduction problem of one or more layers of metal that vias join. A *step*
//! is a quarter of the layout's database unit. A *contact* is a lumped via that feeds a layer over
//! its footprint. A *stitch* is one cut of a via array between two layers, and its *feature size*
//! is the length over which the array's current changes there.

use std::collections::BTreeMap;

use super::problem::{Layer, Sheet, StitchEnd};
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, BoxIndex, Point};

/// The seeds along each side of a contact's footprint.
const SEEDS_PER_SIDE: u32 = 3;

/// With more contacts than this on a layer, how current spreads from each one matters little, and
/// each gets a single seed.
const MANY_CONTACTS: usize = 50;

/// A cut is divided until its parts are no longer than this fraction of a bin, so that it is found
/// in the bins that it covers.
const MAX_PART_LENGTH: f64 = 0.7;

/// A seed is dropped if an earlier one lies within this fraction of its size.
const MIN_SEED_SPACING: f64 = 0.5;

/// A point that asks for triangles of about `size` around it.
#[derive(Clone, Copy)]
pub(super) struct Seed {
    pub at: Point,
    pub size: f64,
}

/// A square of one of a family of grids, by which via cuts are grouped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Bin {
    /// Which grid it belongs to: its side is √2 to this power.
    size_exponent: i64,
    column: i64,
    row: i64,
}

/// The parts of cuts that have their centres in one [`Bin`].
#[derive(Default)]
struct BinContents {
    sum_of_centres: Point,
    count: f64,
}

impl Bin {
    /// The four bins of the same grid that share a side with this one.
    fn neighbours(self) -> [Self; 4] {
        [(-1, 0), (1, 0), (0, -1), (0, 1)].map(|(right, up)| Self {
            column: self.column + right,
            row: self.row + up,
            ..self
        })
    }
}

/// The seeds of the sheet's layer with the index `layer`. Some may lie off its metal.
pub(super) fn seeds_of_layer(sheet: &Sheet, layer: usize) -> Vec<Seed> {
    let mut seeds = contact_seeds(&sheet.layers[layer]);

    // A bin lies on the border of an array if one of its neighbours holds no cut.
    let bins = bin_stitches(sheet, layer);
    for (bin, contents) in &bins {
        let is_interior = bin.neighbours().iter().all(|next| bins.contains_key(next));
        if !is_interior {
            seeds.push(Seed {
                at: contents.sum_of_centres / contents.count,
                size: bin_size(bin.size_exponent),
            });
        }
    }
    without_crowded_seeds(seeds)
}

/// A square array of seeds under each contact of a layer.
fn contact_seeds(layer: &Layer) -> Vec<Seed> {
    let per_side = if layer.contacts.len() > MANY_CONTACTS {
        1
    } else {
        SEEDS_PER_SIDE
    };
    // The middles of equal parts of a side, which runs from −0.5 to 0.5.
    let coordinate = |k: u32| (f64::from(k) + 0.5) / f64::from(per_side) - 0.5;

    let mut seeds = Vec::new();
    for contact in &layer.contacts {
        let footprint = Quad::new(contact.footprint);
        let size = footprint.length() / f64::from(per_side);
        for row in 0..per_side {
            for column in 0..per_side {
                let at = footprint.at(coordinate(column), coordinate(row));
                seeds.push(Seed { at, size });
            }
        }
    }
    seeds
}

/// Sorts the cuts that land on a `layer` into bins as large as their feature size, rounded up to a
/// power of √2. Cuts without a feature size are left out.
fn bin_stitches(sheet: &Sheet, layer: usize) -> BTreeMap<Bin, BinContents> {
    let mut bins: BTreeMap<Bin, BinContents> = BTreeMap::new();
    for stitch in &sheet.stitches {
        if !stitch.ends.contains(&StitchEnd::Layer(layer as u32)) {
            continue;
        }
        let Some(feature_size) = stitch.feature_size else {
            continue;
        };

        let size_exponent = (2.0 * feature_size.log2()).ceil() as i64;
        let size = bin_size(size_exponent);
        stitch.cut.subdivide(&mut |part| {
            let is_small = part.length() <= MAX_PART_LENGTH * size;
            if is_small {
                let bin = Bin {
                    size_exponent,
                    column: (part.centre.x / size).floor() as i64,
                    row: (part.centre.y / size).floor() as i64,
                };
                let contents = bins.entry(bin).or_default();
                contents.sum_of_centres = contents.sum_of_centres + part.centre;
                contents.count += 1.0;
            }
            is_small
        });
    }
    bins
}

/// The side of a bin: √2 to the power `size_exponent`.
fn bin_size(size_exponent: i64) -> f64 {
    2f64.powf(0.5 * size_exponent as f64)
}

/// Drops each seed that lies within [`MIN_SEED_SPACING`] of its size from an earlier one that is
/// kept.
fn without_crowded_seeds(seeds: Vec<Seed>) -> Vec<Seed> {
    let index = BoxIndex::new(seeds.iter().map(|seed| Bounds::of([seed.at])));
    let mut is_kept = vec![false; seeds.len()];
    for (k, seed) in seeds.iter().enumerate() {
        let spacing = MIN_SEED_SPACING * seed.size;
        let crowds = |other: usize| is_kept[other] && seeds[other].at.distance(seed.at) < spacing;
        let surroundings = Bounds::of([seed.at]).grown(spacing);
        is_kept[k] = index.find(surroundings, crowds).is_none();
    }

    seeds
        .into_iter()
        .zip(is_kept)
        .filter_map(|(seed, is_kept)| is_kept.then_some(seed))
        .collect()
}
