//! Merges many outlines a few at a time. Shapes whose boxes do not meet cannot affect each other, so that is exact, runs
//! on all threads, and keeps the time in proportion to the shapes.

use rayon::prelude::*;

use super::boolean::{GridShape, difference_and_pinches};
use super::{Bounds, BoxIndex, GridPoint, Point};
use crate::support::adjacency::AdjacencyLists;
use crate::support::union_find::UnionFind;

/// The clusters that one task merges, and the most outlines that are not worth sorting into any.
const TASK: usize = 64;
const FEW: usize = 1024;

/// The area covered by `shapes` and not by `less`, from left to right, and the points where it touches itself.
pub(crate) fn merge<'a>(
    shapes: impl IntoIterator<Item = &'a [GridPoint]>,
    less: impl IntoIterator<Item = &'a [GridPoint]>,
) -> (Vec<GridShape>, Vec<GridPoint>) {
    let mut all: Vec<&[GridPoint]> = shapes.into_iter().collect();
    let solid = all.len();
    all.extend(less.into_iter().filter(|_| solid > 0));
    if all.len() <= FEW {
        return difference_and_pinches(all[..solid].iter().copied(), all[solid..].iter().copied());
    }
    let bounds: Vec<Bounds> = all
        .par_iter()
        .map(|ring| Bounds::of(ring.iter().map(|&p| Point::from_grid(p, 1.0))))
        .collect();
    let (index, mut groups) = (
        BoxIndex::new(bounds.iter().copied()),
        UnionFind::new(all.len()),
    );
    for (k, &own) in bounds.iter().enumerate() {
        index.visit(own, |other| _ = other < k && groups.join(k, other));
    }
    let (numbers, count) = groups.numbered();
    let clusters = AdjacencyLists::new(count, all.len(), |k| [numbers[k] as u32]);

    let task = |first: usize| {
        let (mut plain, mut rest) = (Vec::new(), Vec::new());
        for cluster in (first..count.min(first + TASK)).map(|k| clusters.get(k)) {
            let (first, corners) = (
                cluster[0] as usize,
                bounds[cluster[0] as usize]
                    .corners()
                    .map(|p| p.to_grid(1.0)),
            );
            let is_box = || {
                all[first].len() == 4 && corners.iter().all(|corner| all[first].contains(corner))
            };
            if cluster.len() == 1 && first < solid && is_box() {
                plain.push(vec![corners.to_vec()]);
            } else {
                rest.extend(cluster.iter().map(|&k| k as usize));
            }
        }
        let outlines = |wanted: bool| {
            rest.iter()
                .filter(move |&&k| (k < solid) == wanted)
                .map(|&k| all[k])
        };
        let (merged, pinches) = difference_and_pinches(outlines(true), outlines(false));
        plain.extend(merged);
        (plain, pinches)
    };
    let parts: Vec<_> = (0..count.div_ceil(TASK))
        .into_par_iter()
        .with_max_len(1)
        .map(|k| task(k * TASK))
        .collect();
    let (mut merged, mut pinches) = (Vec::new(), Vec::new());
    for (shapes, points) in parts {
        merged.extend(shapes);
        pinches.extend(points);
    }
    merged.par_sort_by_cached_key(|shape: &GridShape| shape[0].iter().copied().min());
    pinches.sort_unstable();
    (merged, pinches)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn boxes(count: usize) -> impl Strategy<Value = Vec<[GridPoint; 4]>> {
        let one = (0..400, 0..400, 1..9, 1..9)
            .prop_map(|(x, y, w, h)| [[x, y], [x + w, y], [x + w, y + h], [x, y + h]]);
        prop::collection::vec(one, count)
    }

    /// The corners of each shape, in an order that does not depend on how it was found.
    fn sorted(
        (shapes, pinches): (Vec<GridShape>, Vec<GridPoint>),
    ) -> (Vec<Vec<GridPoint>>, Vec<GridPoint>) {
        let mut corners: Vec<_> = shapes.iter().map(|shape| shape.concat()).collect();
        corners.iter_mut().for_each(|own| own.sort_unstable());
        corners.sort_unstable();
        (corners, pinches)
    }

    proptest! {
        #![proptest_config(crate::harness::testing::seeded(8))]
        #[test]
        fn merging_by_clusters_gives_what_one_merge_does(solid in boxes(2 * FEW), less in boxes(200)) {
            let [solid, less] = [&solid, &less].map(|all| all.iter().map(|own| own.as_slice()));
            let whole = sorted(difference_and_pinches(solid.clone(), less.clone()));
            prop_assert!(!whole.1.is_empty());
            prop_assert_eq!(sorted(merge(solid, less)), whole);
        }
    }
}
