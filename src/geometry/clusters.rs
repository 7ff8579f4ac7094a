//! Merges the many outlines of a layer, a few at a time.
//!
//! A *cluster* is a set of outlines whose bounding boxes meet, directly or through others of the
//! set. Outlines of different clusters cannot affect each other. Merging cluster by cluster is
//! therefore exact, runs on all threads, and keeps the time in proportion to the number of shapes.
//!
//! An *outline* is a closed list of corners on the layout's integer grid, whose step is the
//! *database unit*. A *solid* outline adds area, and a *subtracted* one takes it away. A *pinch* is
//! a point where the merged area touches itself, as two squares do that meet at a corner.

use std::ops::Range;

use rayon::prelude::*;

use super::boolean::{GridShape, difference_and_pinches};
use super::bounds::Bounds;
use super::box_index::BoxIndex;
use super::contours::GridPoint;
use super::point::Point;
use crate::support::adjacency::AdjacencyLists;
use crate::support::union_find::UnionFind;

/// The clusters that one parallel task merges. It is fixed, so that the result does not depend on
/// the number of threads.
const CLUSTERS_PER_TASK: usize = 64;

/// Up to this many outlines are not worth sorting into clusters, and are merged in one operation.
const MAX_UNCLUSTERED: usize = 1024;

/// The area covered by `shapes` and not by `subtracted`, as connected shapes from left to right,
/// and the sorted points where that area touches itself.
pub(crate) fn merge<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    subtracted: impl IntoIterator<Item = &'a [GridPoint]>,
) -> (Vec<GridShape>, Vec<GridPoint>) {
    let mut outlines: Vec<&[GridPoint]> = shapes.into_iter().collect();
    let solid_count = outlines.len();
    // Without solid outlines the result is empty, whatever is subtracted.
    if solid_count > 0 {
        outlines.extend(subtracted);
    }
    if outlines.len() <= MAX_UNCLUSTERED {
        let (solid, subtracted) = outlines.split_at(solid_count);
        return difference_and_pinches(solid.iter().copied(), subtracted.iter().copied());
    }

    let clusters = Clusters::new(outlines, solid_count);
    let results: Vec<_> = (0..clusters.count.div_ceil(CLUSTERS_PER_TASK))
        .into_par_iter()
        .with_max_len(1)
        .map(|task| {
            let first = task * CLUSTERS_PER_TASK;
            clusters.merge(first..clusters.count.min(first + CLUSTERS_PER_TASK))
        })
        .collect();

    let mut merged = Vec::new();
    let mut pinches = Vec::new();
    for (task_shapes, task_pinches) in results {
        merged.extend(task_shapes);
        pinches.extend(task_pinches);
    }
    // Ring 0 is a shape's outer outline, so the key is its leftmost corner.
    merged.par_sort_by_cached_key(|shape: &GridShape| shape[0].iter().copied().min());
    pinches.sort_unstable();
    (merged, pinches)
}

/// Outlines, grouped into sets whose bounding boxes meet.
struct Clusters<'a> {
    /// The solid outlines, and then those to subtract from them.
    outlines: Vec<&'a [GridPoint]>,
    /// How many of `outlines` are solid.
    solid_count: usize,
    /// The bounding box of each outline, in database units.
    bounds: Vec<Bounds>,
    /// For each cluster, the indices of its outlines.
    members: AdjacencyLists,
    /// The number of clusters.
    count: usize,
}

impl<'a> Clusters<'a> {
    /// Groups `outlines`, of which the first `solid_count` are solid and the rest are subtracted.
    fn new(outlines: Vec<&'a [GridPoint]>, solid_count: usize) -> Self {
        let bounds: Vec<Bounds> = outlines
            .par_iter()
            .map(|ring| Bounds::of(ring.iter().map(|&p| Point::from_grid(p, 1.0))))
            .collect();

        let index = BoxIndex::new(bounds.iter().copied());
        let mut groups = UnionFind::new(outlines.len());
        for (outline, &outline_bounds) in bounds.iter().enumerate() {
            index.visit(outline_bounds, |other| {
                // Each pair is found from both sides, and needs joining only once.
                if other < outline {
                    groups.join(outline, other);
                }
            });
        }

        let (cluster_of, count) = groups.numbered();
        let members = AdjacencyLists::new(count, outlines.len(), |k| [cluster_of[k] as u32]);
        Self {
            outlines,
            solid_count,
            bounds,
            members,
            count,
        }
    }

    /// The merged shapes of a range of clusters, and the points where they touch themselves.
    fn merge(&self, clusters: Range<usize>) -> (Vec<GridShape>, Vec<GridPoint>) {
        let mut shapes = Vec::new();
        let mut to_merge = Vec::new();
        for cluster in clusters {
            let members = self.members.get(cluster);
            match self.lone_rectangle(members) {
                Some(corners) => shapes.push(vec![corners.to_vec()]),
                None => to_merge.extend(members.iter().map(|&outline| outline as usize)),
            }
        }

        let solid = to_merge.iter().filter(|&&k| k < self.solid_count);
        let subtracted = to_merge.iter().filter(|&&k| k >= self.solid_count);
        let (merged, pinches) = difference_and_pinches(
            solid.map(|&k| self.outlines[k]),
            subtracted.map(|&k| self.outlines[k]),
        );
        shapes.extend(merged);
        (shapes, pinches)
    }

    /// The anticlockwise corners of a cluster that is a single solid, axis-parallel rectangle, as
    /// most via cuts are. Such a cluster needs no Boolean operation.
    fn lone_rectangle(&self, members: &[u32]) -> Option<[GridPoint; 4]> {
        let index = members[0] as usize;
        if members.len() != 1 || index >= self.solid_count {
            return None;
        }

        let outline = self.outlines[index];
        let corners = self.bounds[index].corners().map(|p| p.to_grid(1.0));
        let is_rectangle = outline.len() == 4 && corners.iter().all(|p| outline.contains(p));
        is_rectangle.then_some(corners)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// `count` small rectangles, scattered so densely that many overlap or touch.
    fn rectangles(count: usize) -> impl Strategy<Value = Vec<[GridPoint; 4]>> {
        let rectangle = (0..400, 0..400, 1..9, 1..9)
            .prop_map(|(x, y, w, h)| [[x, y], [x + w, y], [x + w, y + h], [x, y + h]]);
        prop::collection::vec(rectangle, count)
    }

    /// The corners of each shape, in an order that does not depend on how it was found, and the
    /// pinches as they are.
    fn sorted(
        (shapes, pinches): (Vec<GridShape>, Vec<GridPoint>),
    ) -> (Vec<Vec<GridPoint>>, Vec<GridPoint>) {
        let mut corners: Vec<_> = shapes.iter().map(|shape| shape.concat()).collect();
        for shape_corners in &mut corners {
            shape_corners.sort_unstable();
        }
        corners.sort_unstable();
        (corners, pinches)
    }

    proptest! {
        #![proptest_config(crate::harness::testing::seeded(8))]
        #[test]
        fn merging_by_clusters_gives_what_one_merge_does(
            solid in rectangles(2 * MAX_UNCLUSTERED),
            subtracted in rectangles(200),
        ) {
            let solid = solid.iter().map(|corners| corners.as_slice());
            let subtracted = subtracted.iter().map(|corners| corners.as_slice());

            let expected = sorted(difference_and_pinches(solid.clone(), subtracted.clone()));
            let (_, pinches) = &expected;
            prop_assert!(!pinches.is_empty());
            prop_assert_eq!(sorted(merge(solid, subtracted)), expected);
        }
    }
}
