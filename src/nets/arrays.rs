//! Gathers the via cuts between two pieces of metal into arrays.
//!
//! A *cut* is one via hole. Two cuts belong to the same *via array* if a chain of small gaps links
//! them (single-linkage clustering). Two wires that are stitched together at both ends therefore
//! have two arrays. The neighbours of each cut are found by a sweep along one axis.
//!
//! An *island* is a merged polygon of metal on one conductor.

use smallvec::SmallVec;

use crate::geometry::quad::{self, Quad};
use crate::geometry::{Bounds, Polygon, main_axis};
use crate::stack::Via;
use crate::support::union_find::UnionFind;

/// Cuts that are up to this many design-rule cut sizes apart belong to one array.
const MAX_GAP_IN_RULE_SIZES: f64 = 3.0;

/// Cuts that are up to this many drawn cut sizes apart belong to one array too. Coils often have
/// cuts that are drawn larger than the rule's, and as much further apart.
const MAX_GAP_IN_DRAWN_SIZES: f64 = 1.5;

/// The drawn size of a cut counts up to this many design-rule sizes, which limits the gaps that a
/// long slot can bridge.
const MAX_DRAWN_SIZE: f64 = 10.0;

/// A gap may exceed its limit by this many grid steps, for the rounding of its two sides.
const ROUNDING_STEPS: f64 = 2.0;

/// The tolerance, in grid steps, with which a cut is divided into *slabs*: convex quadrilaterals
/// between parallel lines through its corners.
const SLAB_TOLERANCE_STEPS: f64 = 1e-3;

/// Cuts that lie close together between the same two islands. A lone cut is an array too.
#[derive(Debug, Clone)]
pub(crate) struct ViaArray {
    /// The lower island and the upper one.
    pub islands: [usize; 2],
    /// The cuts as convex quadrilaterals. A cut of any other shape is divided into several.
    pub cuts: SmallVec<[Quad; 1]>,
    /// The side of a cut by the design rule, in µm.
    pub cut_size: f64,
    /// The largest space between a cut and its nearest neighbour, in µm. It is zero for a lone cut.
    pub gap: f64,
    /// The resistance of a cut times its area, in Ω·µm².
    pub specific_resistance: f64,
}

/// Sorts the cuts of one kind of `via` between two `islands` into arrays. There must be at least
/// one cut. `unit` is the layout's grid step in µm.
pub(super) fn gather(
    cuts: &[&Polygon],
    via: &Via,
    islands: [usize; 2],
    unit: f64,
) -> Vec<ViaArray> {
    // Boxes along the sides of the first cut fit tightly, even if the array is rotated.
    let axis = main_axis(cuts[0].edges());
    let boxes: Vec<Bounds> = cuts
        .iter()
        .map(|cut| Bounds::of(cut.rings[0].iter().map(|corner| corner.to_frame(axis))))
        .collect();
    let max_gap = max_gap(&boxes, via, unit);
    let (groups, nearest_gaps) = link_neighbours(&boxes, max_gap);

    let (array_of_cut, array_count) = groups.numbered();
    let empty = ViaArray {
        islands,
        cuts: SmallVec::new(),
        cut_size: via.cut_size,
        gap: 0.0,
        specific_resistance: via.cut_resistance * via.cut_size.powi(2),
    };
    let mut arrays = vec![empty; array_count];
    for (k, cut) in cuts.iter().enumerate() {
        let array = &mut arrays[array_of_cut[k]];
        array.cuts.extend(quadrilaterals(cut, unit));
        // A lone cut has no neighbour that close, and leaves the gap at zero.
        if nearest_gaps[k] <= max_gap {
            array.gap = array.gap.max(nearest_gaps[k]);
        }
    }
    arrays
}

/// The widest gap, in µm, that still links two of the cuts with these boxes.
fn max_gap(boxes: &[Bounds], via: &Via, unit: f64) -> f64 {
    // The drawn size is the longer side of the smallest cut.
    let drawn_size = boxes
        .iter()
        .map(|cut| cut.size().x.max(cut.size().y))
        .fold(f64::MAX, f64::min)
        .min(MAX_DRAWN_SIZE * via.cut_size);
    let by_rule = MAX_GAP_IN_RULE_SIZES * via.cut_size;
    let by_drawing = MAX_GAP_IN_DRAWN_SIZES * drawn_size;
    by_rule.max(by_drawing) + ROUNDING_STEPS * unit
}

/// Groups the boxes that are within `max_gap` of each other along both axes. Also returns the gap
/// from each box to its nearest neighbour, which is `f64::MAX` if none is that close.
fn link_neighbours(boxes: &[Bounds], max_gap: f64) -> (UnionFind, Vec<f64>) {
    let mut order: Vec<usize> = (0..boxes.len()).collect();
    order.sort_by(|&a, &b| boxes[a].min.x.total_cmp(&boxes[b].min.x));

    let mut groups = UnionFind::new(boxes.len());
    let mut nearest_gaps = vec![f64::MAX; boxes.len()];
    for (position, &a) in order.iter().enumerate() {
        let candidates = order[position + 1..]
            .iter()
            .take_while(|&&b| boxes[b].min.x <= boxes[a].max.x + max_gap);
        for &b in candidates {
            let gap_x = boxes[b].min.x - boxes[a].max.x;
            let gap_y = (boxes[b].min.y - boxes[a].max.y).max(boxes[a].min.y - boxes[b].max.y);
            let gap = gap_y.max(gap_x).max(0.0);
            if gap <= max_gap {
                groups.join(a, b);
                nearest_gaps[a] = nearest_gaps[a].min(gap);
                nearest_gaps[b] = nearest_gaps[b].min(gap);
            }
        }
    }
    (groups, nearest_gaps)
}

/// A cut of any shape as convex quadrilaterals. A cut that is too thin to give any is replaced by
/// its bounding box.
fn quadrilaterals(cut: &Polygon, unit: f64) -> Vec<Quad> {
    let mut quads = quad::slabs(&cut.rings, SLAB_TOLERANCE_STEPS * unit);
    quads.retain(|quad| quad.area() > 0.0);
    if quads.is_empty() {
        quads.push(Quad::new(cut.bounds().corners()));
    }
    quads
}
