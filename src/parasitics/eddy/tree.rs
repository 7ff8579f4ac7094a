//! The cluster tree, which decides which pieces of metal are near each other and which are far.
//!
//! A *cluster* is a set of pieces with their bounding box. The root holds all pieces, and each
//! cluster is halved at the median of its longest axis until few enough are left for a *leaf*. The
//! pieces are renumbered so that every cluster is a contiguous range.
//!
//! Two clusters are *far* (in the language of hierarchical matrices, admissible) if the gap between
//! their boxes is large compared with the boxes. Their inductances can then be interpolated. Two
//! leaves that are not far are *near*, and their inductances are stored. Every pair of pieces falls
//! in exactly one near or far pair of clusters.
//!
//! A *piece* is a short part of the metal. It has *bars*, the straight boxes that carry its net
//! current, and at most one straight *segment*, which carries its eddy currents.

use std::ops::Range;

use super::piece::Piece;
use crate::geometry::Bounds;

/// The largest number of pieces in a leaf, unless the tree is a single cluster.
const MAX_LEAF_PIECES: usize = 56;

/// Two clusters are far if their gap is more than this fraction of the larger box's diagonal.
pub(super) const MIN_FAR_SEPARATION: f64 = 0.6;

/// An axis-aligned box in three dimensions, in µm.
#[derive(Clone, Copy)]
pub(super) struct BoundingBox {
    pub min: [f64; 3],
    pub max: [f64; 3],
}

/// A set of pieces that lie together.
pub(super) struct Cluster {
    /// The indices of the pieces, in the tree's order.
    pub pieces: Range<usize>,
    pub bounds: BoundingBox,
    /// The indices of the two halves, or `None` for a leaf.
    pub children: Option<[usize; 2]>,
    /// For a leaf, the pieces of itself and of the near leaves that come after it, as ascending
    /// ranges. Earlier leaves are left out because the matrix is symmetric.
    pub near: Vec<Range<usize>>,
    /// The indices of the clusters, earlier or later, that form a far pair with this one. A pair is
    /// not listed if a far pair of larger clusters covers it.
    pub far: Vec<usize>,
}

/// A binary tree of clusters.
pub(super) struct Tree {
    /// All clusters. The root is the first, and children come after their parent.
    pub clusters: Vec<Cluster>,
    /// For each piece in the tree's order, the index that it had when the tree was built.
    pub order: Vec<usize>,
}

impl BoundingBox {
    /// The box that covers `plan` seen from above, and has this vertical `extent` around `height`.
    fn around(plan: Bounds, height: f64, extent: f64) -> Self {
        Self {
            min: [plan.min.x, plan.min.y, height - 0.5 * extent],
            max: [plan.max.x, plan.max.y, height + 0.5 * extent],
        }
    }

    /// The smallest box around a piece's bars and its straight segment.
    fn of_piece(piece: &Piece) -> Self {
        let bars = piece.bars.iter().map(|bar| {
            // A via has no direction in plan, and its length is vertical.
            let [length, _, thickness] = bar.size;
            let extent = if bar.direction.is_some() {
                thickness
            } else {
                length
            };
            Self::around(bar.bounds(), bar.height, extent)
        });
        let segment = piece
            .segment
            .map(|segment| Self::around(segment.bounds(), segment.height, segment.thickness));
        Self::union(bars.chain(segment))
    }

    /// The smallest box around all `boxes`. If there are none, its minimum is above its maximum.
    fn union(boxes: impl Iterator<Item = Self>) -> Self {
        let empty = Self {
            min: [f64::MAX; 3],
            max: [f64::MIN; 3],
        };
        boxes.fold(empty, |all, next| Self {
            min: [0, 1, 2].map(|axis| all.min[axis].min(next.min[axis])),
            max: [0, 1, 2].map(|axis| all.max[axis].max(next.max[axis])),
        })
    }

    /// The length of the box along one axis.
    pub fn side(&self, axis: usize) -> f64 {
        self.max[axis] - self.min[axis]
    }

    /// The distance between two opposite corners.
    pub fn diagonal(&self) -> f64 {
        (0..3)
            .map(|axis| self.side(axis).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The shortest distance between two boxes. It is zero if they touch or overlap.
    fn distance(&self, other: &Self) -> f64 {
        let gap = |axis: usize| {
            (self.min[axis] - other.max[axis])
                .max(other.min[axis] - self.max[axis])
                .max(0.0)
        };
        (0..3).map(|axis| gap(axis).powi(2)).sum::<f64>().sqrt()
    }
}

impl Tree {
    /// Builds the tree, whose ranges refer to the pieces once the caller has sorted them by
    /// [`Tree::order`]. Up to `dense_pieces` pieces stay in a single cluster, so that all are near.
    pub fn new(pieces: &[Piece], dense_pieces: usize) -> Self {
        let boxes: Vec<BoundingBox> = pieces.iter().map(BoundingBox::of_piece).collect();
        let max_leaf_pieces = if pieces.len() > dense_pieces {
            MAX_LEAF_PIECES
        } else {
            usize::MAX
        };

        let mut tree = Self {
            clusters: Vec::new(),
            order: (0..pieces.len()).collect(),
        };
        tree.add_cluster(0..pieces.len(), &boxes, max_leaf_pieces);
        // The root paired with itself covers every pair of pieces.
        tree.classify(0, 0);

        // Merge ranges that adjoin, so that loops over near pieces run longer.
        for cluster in &mut tree.clusters {
            cluster.near.sort_by_key(|range| range.start);
            cluster.near.dedup_by(|next, kept| {
                let adjoins = kept.end == next.start;
                if adjoins {
                    kept.end = next.end;
                }
                adjoins
            });
        }
        tree
    }

    /// Adds the cluster of a range of `order` with all its descendants, and returns its index.
    /// `boxes` is indexed by the original numbers of the pieces.
    fn add_cluster(
        &mut self,
        pieces: Range<usize>,
        boxes: &[BoundingBox],
        max_leaf_pieces: usize,
    ) -> usize {
        let index = self.clusters.len();
        let members = &mut self.order[pieces.clone()];
        self.clusters.push(Cluster {
            pieces: pieces.clone(),
            bounds: BoundingBox::union(members.iter().map(|&k| boxes[k])),
            children: None,
            near: Vec::new(),
            far: Vec::new(),
        });
        if pieces.len() <= max_leaf_pieces {
            return index;
        }

        // Split along the axis over which the pieces' centres spread furthest. The centres are
        // doubled, which changes no comparison.
        let centre = |k: usize| [0, 1, 2].map(|axis| boxes[k].min[axis] + boxes[k].max[axis]);
        let centres = BoundingBox::union(members.iter().map(|&k| BoundingBox {
            min: centre(k),
            max: centre(k),
        }));
        let axis = (0..3)
            .max_by(|&a, &b| centres.side(a).total_cmp(&centres.side(b)))
            .unwrap_or(0);
        members.sort_by(|&a, &b| centre(a)[axis].total_cmp(&centre(b)[axis]));

        let middle = pieces.start + pieces.len() / 2;
        let children = [pieces.start..middle, middle..pieces.end]
            .map(|half| self.add_cluster(half, boxes, max_leaf_pieces));
        self.clusters[index].children = Some(children);
        index
    }

    /// Records the clusters `a` and `b` as far or near, or else splits one and recurses. The pieces
    /// of `a` must come before those of `b`, unless the two are the same cluster.
    fn classify(&mut self, a: usize, b: usize) {
        let first = &self.clusters[a];
        let second = &self.clusters[b];
        let first_size = first.bounds.diagonal();
        let second_size = second.bounds.diagonal();
        let gap = first.bounds.distance(&second.bounds);
        if gap > MIN_FAR_SEPARATION * first_size.max(second_size) {
            self.clusters[a].far.push(b);
            self.clusters[b].far.push(a);
            return;
        }

        match (first.children, second.children) {
            (None, None) => {
                let pieces = second.pieces.clone();
                self.clusters[a].near.push(pieces);
            }
            (Some([low, high]), _) if a == b => {
                self.classify(low, low);
                self.classify(low, high);
                self.classify(high, high);
            }
            // Split the larger of the two, or the only one that has children.
            (Some(children), others) if others.is_none() || first_size >= second_size => {
                for child in children {
                    self.classify(child, b);
                }
            }
            (_, children) => {
                for child in children.into_iter().flatten() {
                    self.classify(a, child);
                }
            }
        }
    }

    /// The clusters without children, in the order of their pieces.
    pub fn leaves(&self) -> impl Iterator<Item = &Cluster> {
        self.clusters
            .iter()
            .filter(|cluster| cluster.children.is_none())
    }

    /// The index of every piece in ascending order, with the leaf that holds it.
    pub fn pieces_with_leaves(&self) -> impl Iterator<Item = (usize, &Cluster)> {
        self.leaves()
            .flat_map(|leaf| leaf.pieces.clone().map(move |piece| (piece, leaf)))
    }
}

impl Cluster {
    /// The pieces that are near `piece` and do not come before it: the columns of its row in the
    /// upper triangle of the matrix. `piece` must be in this leaf, and is itself the first.
    pub fn near_from(&self, piece: usize) -> impl Iterator<Item = Range<usize>> {
        self.near
            .iter()
            .map(move |range| range.start.max(piece)..range.end)
    }
}
