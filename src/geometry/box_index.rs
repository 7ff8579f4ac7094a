//! A spatial index that finds the boxes which meet a query box, among many that never change.
//!
//! It is a packed R-tree: all boxes are sorted once so that neighbours in the list are close in the
//! plane, each eight of them form a leaf, each eight leaves a node above, and so on to the root.
//! The position of a node says where its children are, so the tree holds no pointers.
//!
//! Packing is due to N. Roussopoulos and D. Leifker, "Direct spatial search on pictorial databases
//! using packed R-trees", ACM SIGMOD, 1985. Here the order comes from median splits, as in a k-d
//! tree.
//!
//! A node stores its eight boxes side by side in single precision, one to each SIMD lane, so that
//! all are tested with a few vector operations and no branch. Boxes are rounded outwards, so a
//! search misses nothing, but may also find a box that misses by a part in 10⁷ of its coordinates.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::bounds::Bounds;
use super::point::Point;

/// The children of a node: as many `f32` as a 256-bit vector holds.
const FAN_OUT: usize = 8;

/// The levels that a search has room for. Eleven are enough for the 2³² boxes that can be numbered.
const MAX_LEVELS: usize = 12;

/// Coordinates are clamped to this magnitude, so that they and their differences stay finite in
/// single precision.
const MAX_COORDINATE: f32 = 1e30;

/// The direction of a split is chosen from a sample of at most this many boxes.
const SPLIT_SAMPLES: usize = 64;

/// A box as `[min x, min y, −max x, −max y]`. With the signs of the maxima turned, a smaller number
/// means a larger box on every side, so all four sides take the same comparison.
type Sides = [f32; 4];

/// The [`Sides`] of a node's children, transposed: `node[side][child]`.
type Node = [[f32; FAN_OUT]; 4];

/// The box that meets nothing. It fills the unused places of a node.
const EMPTY: Sides = [f32::INFINITY; 4];

/// A static R-tree. It knows each box by its index in the sequence from which it was built.
pub(crate) struct BoxIndex {
    /// The nodes of each level, from the leaves to the root. Child k of node n is node 8n + k of
    /// the level below or, for a leaf, box 8n + k in leaf order.
    levels: Vec<Vec<Node>>,
    /// The caller's index of each box in leaf order. It is empty if the two orders are the same.
    order: Vec<u32>,
}

/// A box while the tree is being built.
struct IndexedBox {
    sides: Sides,
    /// The caller's index of the box.
    index: u32,
}

impl BoxIndex {
    /// Builds the index. There may be no boxes at all.
    pub fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        let mut entries: Vec<IndexedBox> = boxes
            .map(rounded_sides)
            .zip(0..)
            .map(|(sides, index)| IndexedBox { sides, index })
            .collect();
        sort_into_leaf_order(&mut entries);

        let mut levels = vec![pack_level(entries.len(), |k| entries[k].sides)];
        while let Some(below) = levels.last().filter(|level| level.len() > 1) {
            levels.push(pack_level(below.len(), |k| enclosing_sides(&below[k])));
        }
        Self {
            levels,
            order: entries.iter().map(|entry| entry.index).collect(),
        }
    }

    /// Builds the index of `items`, and returns it with a copy of them in leaf order, so that those
    /// which a search finds lie together in memory. Searches give indices into that copy.
    pub fn with_sorted_items<T: Copy>(
        items: &[T],
        bounds: impl Fn(&T) -> Bounds,
    ) -> (Self, Vec<T>) {
        let Self { levels, order } = Self::new(items.iter().map(bounds));
        let sorted_items = order.into_iter().map(|k| items[k as usize]).collect();
        let index = Self {
            levels,
            order: Vec::new(),
        };
        (index, sorted_items)
    }

    /// Calls `found` with the index of each box that overlaps or touches `bounds`, in leaf order,
    /// until it breaks. Returns the value that it broke with, if it did.
    #[inline]
    pub fn search<T>(
        &self,
        bounds: Bounds,
        mut found: impl FnMut(usize) -> ControlFlow<T>,
    ) -> Option<T> {
        // A box meets the query if each of its `Sides` is at most the corresponding limit.
        let [left, bottom, minus_right, minus_top] = rounded_sides(bounds);
        let limits = [-minus_right, -minus_top, -left, -bottom];
        // One bit for each child that meets the query. `&` does not branch, so this vectorises.
        let children_meeting = |node: &Node| {
            let meets =
                |k: usize| (0..4).fold(true, |all, side| all & (node[side][k] <= limits[side]));
            (0..FAN_OUT).fold(0u32, |mask, k| mask | if meets(k) { 1 << k } else { 0 })
        };

        // The walk is depth first. `pending` has a bit for each child of the current node that is
        // still to be visited, and `pending_above` keeps those bits for each of its ancestors.
        let mut pending_above = [0; MAX_LEVELS];
        let mut level = self.levels.len() - 1;
        let mut node = 0;
        let mut pending = children_meeting(&self.levels[level][0]);
        loop {
            while pending != 0 {
                let child = node * FAN_OUT + pending.trailing_zeros() as usize;
                pending &= pending - 1;

                if level > 0 {
                    pending_above[level] = pending;
                    level -= 1;
                    node = child;
                    pending = children_meeting(&self.levels[level][node]);
                } else {
                    // Without an `order`, the position among the leaves is the caller's index.
                    let index = self.order.get(child).map_or(child, |&k| k as usize);
                    if let ControlFlow::Break(result) = found(index) {
                        return Some(result);
                    }
                }
            }

            if level + 1 == self.levels.len() {
                return None;
            }
            level += 1;
            node /= FAN_OUT;
            pending = pending_above[level];
        }
    }

    /// Calls `found` with the index of every box that overlaps or touches `bounds`, in leaf order.
    #[inline]
    pub fn visit(&self, bounds: Bounds, mut found: impl FnMut(usize)) {
        self.search(bounds, |index| {
            found(index);
            ControlFlow::<()>::Continue(())
        });
    }

    /// The index of the first box in leaf order that meets `bounds` and is `wanted`.
    pub fn find(&self, bounds: Bounds, mut wanted: impl FnMut(usize) -> bool) -> Option<usize> {
        self.search(bounds, |index| {
            if wanted(index) {
                ControlFlow::Break(index)
            } else {
                ControlFlow::Continue(())
            }
        })
    }

    /// The indices of all boxes that overlap or touch `bounds`, in leaf order.
    pub fn meeting(&self, bounds: Bounds) -> SmallVec<[usize; 8]> {
        let mut indices = SmallVec::new();
        self.visit(bounds, |index| indices.push(index));
        indices
    }

    /// The bounding box of all boxes, rounded outwards, or `None` if there are none.
    pub fn bounds(&self) -> Option<Bounds> {
        let root = &self.levels[self.levels.len() - 1][0];
        let [left, bottom, minus_right, minus_top] = enclosing_sides(root).map(f64::from);
        left.is_finite().then(|| Bounds {
            min: Point::new(left, bottom),
            max: Point::new(-minus_right, -minus_top),
        })
    }
}

/// The [`Sides`] of a box, each moved outwards by more than the error of single precision.
fn rounded_sides(Bounds { min, max }: Bounds) -> Sides {
    [min.x, min.y, -max.x, -max.y]
        .map(|side| (side as f32).clamp(-MAX_COORDINATE, MAX_COORDINATE))
        .map(|side| side - side.abs() * f32::EPSILON)
}

/// The bounding box of all children of a node.
fn enclosing_sides(node: &Node) -> Sides {
    node.map(|children| children.into_iter().fold(f32::INFINITY, f32::min))
}

/// Packs the boxes `sides_of(0..count)` into the nodes of one level. No boxes give one empty node.
fn pack_level(count: usize, sides_of: impl Fn(usize) -> Sides) -> Vec<Node> {
    let sides_or_empty = |k: usize| if k < count { sides_of(k) } else { EMPTY };

    let node_from = |first: usize| {
        let children: [Sides; FAN_OUT] = std::array::from_fn(|k| sides_or_empty(first + k));
        [0, 1, 2, 3].map(|side| children.map(|child| child[side]))
    };
    (0..count.max(1)).step_by(FAN_OUT).map(node_from).collect()
}

/// Orders boxes so that those under each node lie close together. It splits them near their median
/// again and again, always between two whole subtrees.
fn sort_into_leaf_order(entries: &mut [IndexedBox]) {
    if entries.len() <= FAN_OUT {
        return;
    }

    let side = most_varying_side(entries);
    // The largest power of the fan-out below the count: the boxes under one full child.
    let boxes_per_subtree = FAN_OUT.pow((entries.len() - 1).ilog(FAN_OUT));
    let subtrees = entries.len().div_ceil(boxes_per_subtree);
    let middle = subtrees / 2 * boxes_per_subtree;
    entries.select_nth_unstable_by(middle, |a, b| a.sides[side].total_cmp(&b.sides[side]));

    let (first, second) = entries.split_at_mut(middle);
    sort_into_leaf_order(first);
    sort_into_leaf_order(second);
}

/// Which of the four [`Sides`] has the widest range over a sample of the boxes. Unlike a split by
/// centres, a split by that side also separates long wires from short ones. There must be at least
/// one box.
fn most_varying_side(entries: &[IndexedBox]) -> usize {
    let mut min = [f32::INFINITY; 4];
    let mut max = [f32::NEG_INFINITY; 4];
    let stride = entries.len().div_ceil(SPLIT_SAMPLES);
    for IndexedBox { sides, .. } in entries.iter().step_by(stride) {
        min = std::array::from_fn(|k| if sides[k] < min[k] { sides[k] } else { min[k] });
        max = std::array::from_fn(|k| if sides[k] > max[k] { sides[k] } else { max[k] });
    }

    let mut widest = 0;
    for side in 1..4 {
        if max[side] - min[side] > max[widest] - min[widest] {
            widest = side;
        }
    }
    widest
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Long, thin boxes on a coarse grid, so that many just touch. They lie far from the origin,
    /// where single precision must round them.
    fn boxes() -> impl Strategy<Value = Vec<Bounds>> {
        let thin_box = (-99..99, -99..99, 0..60, 0..3).prop_map(|(x, y, width, height)| {
            let corner = |x: i32, y: i32| Point::new(3e4 + 0.1 * f64::from(x), 0.1 * f64::from(y));
            Bounds::of([corner(x, y), corner(x + width, y + height)])
        });
        prop::collection::vec(thin_box, 0..700)
    }

    proptest! {
        #![proptest_config(crate::harness::testing::seeded(32))]
        #[test]
        fn a_search_finds_the_boxes_that_meet_or_touch(stored in boxes(), queries in boxes()) {
            let index = BoxIndex::new(stored.iter().copied());
            let nothing = Bounds::of([]);
            let everything = Bounds::of([Point::X]).grown(f64::MAX);

            for query in queries.into_iter().take(50).chain([nothing, everything]) {
                let mut found = index.meeting(query);
                found.sort_unstable();
                let expected = (0..stored.len()).filter(|&k| stored[k].meets(query));
                prop_assert!(found.into_iter().eq(expected));
            }
        }
    }
}
