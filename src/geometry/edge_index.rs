//! Finds the edges of an outline near a place, in logarithmic time once the outline is large.

use super::{Bounds, BoxIndex, Point, encloses, segment_distance};

/// Up to this many edges, looking at each is faster than a tree.
const FEW: usize = 48;

pub(crate) struct EdgeIndex {
    pub edges: Vec<(Point, Point)>,
    tree: Option<BoxIndex>,
}

impl EdgeIndex {
    pub fn new(edges: impl IntoIterator<Item = (Point, Point)>) -> Self {
        let edges: Vec<_> = edges.into_iter().collect();
        let boxes = edges.iter().map(|&(a, b)| Bounds::between(a, b));
        Self {
            tree: (edges.len() > FEW).then(|| BoxIndex::new(boxes)),
            edges,
        }
    }

    /// The indices of all edges that meet `bounds`, and perhaps of others.
    pub fn near(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        let found = self
            .tree
            .as_ref()
            .map(|tree| tree.meeting(bounds))
            .unwrap_or_default();
        found.into_iter().chain(
            0..if self.tree.is_some() {
                0
            } else {
                self.edges.len()
            },
        )
    }

    /// The distance from `p` to the nearest edge. This looks at all of them.
    pub fn distance(&self, p: Point) -> f64 {
        self.edges
            .iter()
            .map(|&(a, b)| segment_distance(p, a, b))
            .fold(f64::MAX, f64::min)
    }

    pub fn contains(&self, p: Point) -> bool {
        let ray = Bounds {
            min: p,
            max: Point::new(f64::MAX, p.y),
        };
        encloses(self.near(ray).map(|k| self.edges[k]), p)
    }
}
