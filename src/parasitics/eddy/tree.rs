//! Sorts pieces into nested clusters, and pairs of clusters into near ones and far ones.

use std::ops::Range;

use super::pieces::Piece;

const LEAF_PIECES: usize = 56;

/// Two clusters are far if their gap is at least this share of the larger diagonal.
pub(super) const SEPARATION: f64 = 0.6;

/// The low and the high corner.
pub(super) type Extent = [[f64; 3]; 2];

pub(super) struct Cluster {
    pub pieces: Range<usize>,
    pub extent: Extent,
    pub children: Option<[usize; 2]>,
    /// For a leaf: the pieces of the near leaves from itself on.
    pub near: Vec<Range<usize>>,
    /// All far clusters whose parents are not far already.
    pub far: Vec<usize>,
}

/// Children come after their parent, and pieces are counted in the tree's order.
pub(super) struct Tree {
    pub clusters: Vec<Cluster>,
    /// The original number of each piece.
    pub order: Vec<usize>,
}

fn union(extents: impl Iterator<Item = Extent>) -> Extent {
    extents.fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], [from, to]| {
        [
            [0, 1, 2].map(|axis| low[axis].min(from[axis])),
            [0, 1, 2].map(|axis| high[axis].max(to[axis])),
        ]
    })
}

pub(super) fn diagonal([low, high]: &Extent) -> f64 {
    (0..3)
        .map(|axis| (high[axis] - low[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

fn extent(piece: &Piece) -> Extent {
    let bars = piece.bars.iter().map(|bar| {
        (
            bar.bounds(),
            bar.height,
            bar.size[if bar.direction.is_some() { 2 } else { 0 }],
        )
    });
    let all = bars.chain(
        piece
            .strand
            .map(|strand| (strand.bounds(), strand.height, strand.thickness)),
    );
    union(all.map(|(plan, z, tall)| {
        [
            [plan.min.x, plan.min.y, z - 0.5 * tall],
            [plan.max.x, plan.max.y, z + 0.5 * tall],
        ]
    }))
}

impl Tree {
    pub fn new(pieces: &[Piece], dense_pieces: usize) -> Self {
        let extents: Vec<Extent> = pieces.iter().map(extent).collect();
        let mut tree = Self {
            clusters: Vec::new(),
            order: (0..pieces.len()).collect(),
        };
        tree.split(
            0..pieces.len(),
            &extents,
            if pieces.len() > dense_pieces {
                LEAF_PIECES
            } else {
                usize::MAX
            },
        );
        tree.classify(0, 0);
        for near in tree.clusters.iter_mut().map(|cluster| &mut cluster.near) {
            near.sort_by_key(|range| range.start);
            near.dedup_by(|next, kept| {
                let adjoins = kept.end == next.start;
                kept.end = if adjoins { next.end } else { kept.end };
                adjoins
            });
        }
        tree
    }

    fn split(&mut self, pieces: Range<usize>, extents: &[Extent], leaf: usize) -> usize {
        let (index, members) = (self.clusters.len(), &mut self.order[pieces.clone()]);
        let extent = union(members.iter().map(|&k| extents[k]));
        self.clusters.push(Cluster {
            pieces: pieces.clone(),
            extent,
            children: None,
            near: Vec::new(),
            far: Vec::new(),
        });
        if pieces.len() > leaf {
            let centre = |k: usize| [0, 1, 2].map(|axis| extents[k][0][axis] + extents[k][1][axis]);
            let [low, high] = union(members.iter().map(|&k| [centre(k); 2]));
            let axis = (0..3)
                .max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b])))
                .unwrap_or(0);
            members.sort_by(|&a, &b| centre(a)[axis].total_cmp(&centre(b)[axis]));
            let middle = pieces.start + pieces.len() / 2;
            let children = [pieces.start..middle, middle..pieces.end]
                .map(|half| self.split(half, extents, leaf));
            self.clusters[index].children = Some(children);
        }
        index
    }

    /// The pieces of `a` come before those of `b`, unless the two are one.
    fn classify(&mut self, a: usize, b: usize) {
        let [first, second] = [a, b].map(|k| &self.clusters[k]);
        let gap = |axis: usize| {
            (first.extent[0][axis] - second.extent[1][axis])
                .max(second.extent[0][axis] - first.extent[1][axis])
                .max(0.0)
        };
        let sizes = [diagonal(&first.extent), diagonal(&second.extent)];
        let pieces = second.pieces.clone();
        match (first.children, second.children) {
            _ if diagonal(&[[0.0; 3], [0, 1, 2].map(gap)])
                > SEPARATION * sizes[0].max(sizes[1]) =>
            {
                self.clusters[a].far.push(b);
                self.clusters[b].far.push(a);
            }
            (None, None) => self.clusters[a].near.push(pieces),
            (Some([p, q]), _) if a == b => [(p, p), (p, q), (q, q)]
                .into_iter()
                .for_each(|(a, b)| self.classify(a, b)),
            (Some(children), other) if other.is_none() || sizes[0] >= sizes[1] => {
                children
                    .into_iter()
                    .for_each(|child| self.classify(child, b));
            }
            (_, children) => children
                .into_iter()
                .flatten()
                .for_each(|child| self.classify(a, child)),
        }
    }

    pub fn leaves(&self) -> impl Iterator<Item = &Cluster> {
        self.clusters
            .iter()
            .filter(|cluster| cluster.children.is_none())
    }

    /// Each piece in order, with its leaf.
    pub fn rows(&self) -> impl Iterator<Item = (usize, &Cluster)> {
        self.leaves()
            .flat_map(|leaf| leaf.pieces.clone().map(move |piece| (piece, leaf)))
    }
}

impl Cluster {
    /// The pieces near one of this leaf's, from that one on.
    pub fn near_from(&self, piece: usize) -> impl Iterator<Item = Range<usize>> {
        self.near
            .iter()
            .map(move |range| range.start.max(piece)..range.end)
    }
}
