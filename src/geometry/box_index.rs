//! Finds the boxes that meet a box, among many that never change.
//!
//! This is a packed R-tree whose nodes hold their boxes as columns of single precision, so that one is tested with a few
//! vector operations and no branch. Boxes are rounded outwards: a search may also find one that misses by a part in 10⁷.

use std::ops::ControlFlow;

use super::{Bounds, Point};

const LANES: usize = 8;

/// The lowest x and y, and the highest with their signs turned. Two boxes then meet by four comparisons of one kind.
type Sides = [f32; 4];
type Node = [[f32; LANES]; 4];

const NOTHING: Sides = [f32::INFINITY; 4];

pub(crate) struct BoxIndex {
    /// From the leaves to the root. Lane k of node n stands for entry 8n + k of the level before.
    levels: Vec<Vec<Node>>,
    /// The number of the box in each lane of the leaves, or nothing if the boxes are in that order.
    order: Vec<u32>,
}

fn sides(Bounds { min, max }: Bounds) -> Sides {
    [min.x, min.y, -max.x, -max.y]
        .map(|side| (side as f32).clamp(-1e30, 1e30))
        .map(|side| side - side.abs() * f32::EPSILON)
}

fn around(node: &Node) -> Sides {
    node.map(|column| column.into_iter().fold(f32::INFINITY, f32::min))
}

impl BoxIndex {
    pub fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        let mut entries: Vec<(Sides, u32)> = boxes.map(sides).zip(0..).collect();
        sort(&mut entries);
        let level = |count: usize, entry: &dyn Fn(usize) -> Sides| {
            let node = |first: usize| {
                let lanes: [Sides; LANES] = std::array::from_fn(|k| {
                    if first + k < count {
                        entry(first + k)
                    } else {
                        NOTHING
                    }
                });
                [0, 1, 2, 3].map(|side| lanes.map(|lane| lane[side]))
            };
            (0..count.max(1))
                .step_by(LANES)
                .map(node)
                .collect::<Vec<Node>>()
        };
        let mut levels = vec![level(entries.len(), &|k| entries[k].0)];
        while let Some(last) = levels.last().filter(|last| last.len() > 1) {
            levels.push(level(last.len(), &|k| around(&last[k])));
        }
        Self {
            levels,
            order: entries.iter().map(|entry| entry.1).collect(),
        }
    }

    /// Also puts the items into the order of the leaves, so that those which a search finds lie together in memory.
    pub fn sorting<T: Copy>(items: &[T], bounds: impl Fn(&T) -> Bounds) -> (Self, Vec<T>) {
        let Self { levels, order } = Self::new(items.iter().map(bounds));
        (
            Self {
                levels,
                order: Vec::new(),
            },
            order.into_iter().map(|k| items[k as usize]).collect(),
        )
    }

    /// Gives `found` the number of each box that meets `bounds`, until that breaks.
    #[inline]
    pub fn search<T>(
        &self,
        bounds: Bounds,
        mut found: impl FnMut(usize) -> ControlFlow<T>,
    ) -> Option<T> {
        let [left, bottom, right, top] = sides(bounds);
        let limits = [-right, -top, -left, -bottom];
        let lanes = |node: &Node| {
            let meets =
                |k: usize| (0..4).fold(true, |all, side| all & (node[side][k] <= limits[side]));
            (0..LANES).fold(0u32, |mask, k| mask | if meets(k) { 1 << k } else { 0 })
        };
        // By level: the lanes still to visit in the node that the search is under.
        let (mut open, mut level, mut node) = ([0; 12], self.levels.len() - 1, 0);
        let mut mask = lanes(&self.levels[level][0]);
        loop {
            while mask != 0 {
                let entry = node * LANES + mask.trailing_zeros() as usize;
                mask &= mask - 1;
                if level > 0 {
                    open[level] = mask;
                    (level, node, mask) = (level - 1, entry, lanes(&self.levels[level - 1][entry]));
                } else if let ControlFlow::Break(result) =
                    found(self.order.get(entry).map_or(entry, |&k| k as usize))
                {
                    return Some(result);
                }
            }
            if level + 1 == self.levels.len() {
                return None;
            }
            (level, node, mask) = (level + 1, node / LANES, open[level + 1]);
        }
    }

    #[inline]
    pub fn visit(&self, bounds: Bounds, mut found: impl FnMut(usize)) {
        self.search(bounds, |k| {
            found(k);
            ControlFlow::<()>::Continue(())
        });
    }

    pub fn find(&self, bounds: Bounds, mut wanted: impl FnMut(usize) -> bool) -> Option<usize> {
        self.search(bounds, |k| {
            if wanted(k) {
                ControlFlow::Break(k)
            } else {
                ControlFlow::Continue(())
            }
        })
    }

    pub fn meeting(&self, bounds: Bounds) -> smallvec::SmallVec<[usize; 8]> {
        let mut all = smallvec::SmallVec::new();
        self.visit(bounds, |k| all.push(k));
        all
    }

    /// The box round all.
    pub fn bounds(&self) -> Option<Bounds> {
        let [left, bottom, right, top] =
            around(&self.levels[self.levels.len() - 1][0]).map(f64::from);
        left.is_finite().then(|| Bounds {
            min: Point::new(left, bottom),
            max: Point::new(-right, -top),
        })
    }
}

/// Orders boxes so that those of each node lie close together, by halving them at whole nodes.
///
/// Each cut is by the side that varies most. Unlike a cut by centres, that also parts long wires from short ones.
fn sort(entries: &mut [(Sides, u32)]) {
    if entries.len() <= LANES {
        return;
    }
    let (mut low, mut high) = (NOTHING, [f32::NEG_INFINITY; 4]);
    for (sides, _) in entries.iter().step_by(entries.len().div_ceil(64)) {
        low = std::array::from_fn(|k| if sides[k] < low[k] { sides[k] } else { low[k] });
        high = std::array::from_fn(|k| {
            if sides[k] > high[k] {
                sides[k]
            } else {
                high[k]
            }
        });
    }
    let side = (1..4).fold(0, |best, k| {
        if high[k] - low[k] > high[best] - low[best] {
            k
        } else {
            best
        }
    });
    let child = LANES.pow((entries.len() - 1).ilog(LANES));
    let middle = entries.len().div_ceil(child) / 2 * child;
    entries.select_nth_unstable_by(middle, |a, b| a.0[side].total_cmp(&b.0[side]));
    let (first, second) = entries.split_at_mut(middle);
    [first, second].into_iter().for_each(sort);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn boxes() -> impl Strategy<Value = Vec<Bounds>> {
        let one = (-99..99, -99..99, 0..60, 0..3).prop_map(|(x, y, long, short)| {
            let corner = |x: i32, y: i32| Point::new(3e4 + 0.1 * f64::from(x), 0.1 * f64::from(y));
            Bounds::of([corner(x, y), corner(x + long, y + short)])
        });
        prop::collection::vec(one, 0..700)
    }

    proptest! {
        #![proptest_config(crate::harness::testing::seeded(32))]
        #[test]
        fn a_search_finds_the_boxes_that_meet_or_touch(all in boxes(), views in boxes()) {
            let index = BoxIndex::new(all.iter().copied());
            for view in views.into_iter().take(50).chain([Bounds::of([]), Bounds::of([Point::X]).grown(f64::MAX)]) {
                let mut found = index.meeting(view);
                found.sort_unstable();
                prop_assert!(found.into_iter().eq((0..all.len()).filter(|&k| all[k].meets(view))));
            }
        }
    }
}
