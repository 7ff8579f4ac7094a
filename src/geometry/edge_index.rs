//! Finds the edges of an outline that lie near a place.
//!
//! A large outline gets an R-tree of its edges' bounding boxes, which answers in logarithmic time.
//! A small one gets none, and every edge counts as near.

use super::bounds::Bounds;
use super::box_index::BoxIndex;
use super::point::{Point, segment_distance};
use super::polygon::encloses;

/// Up to this many edges, looking at each is faster than a tree.
const MAX_EDGES_WITHOUT_TREE: usize = 48;

/// A list of line segments that can be searched by position.
pub(crate) struct EdgeIndex {
    /// The start and the end of each edge, in the order in which they were given.
    pub edges: Vec<(Point, Point)>,
    /// The bounding boxes of the edges, or `None` if the edges are few.
    tree: Option<BoxIndex>,
}

impl EdgeIndex {
    pub fn new(edges: impl IntoIterator<Item = (Point, Point)>) -> Self {
        let edges: Vec<_> = edges.into_iter().collect();
        let boxes = edges.iter().map(|&(a, b)| Bounds::between(a, b));
        let tree = (edges.len() > MAX_EDGES_WITHOUT_TREE).then(|| BoxIndex::new(boxes));
        Self { edges, tree }
    }

    /// The indices of all edges that meet `bounds`, and perhaps of others. The caller must make its
    /// own exact test.
    pub fn near(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        let (found_in_tree, unindexed) = match &self.tree {
            Some(tree) => (tree.meeting(bounds), 0..0),
            None => (Default::default(), 0..self.edges.len()),
        };
        found_in_tree.into_iter().chain(unindexed)
    }

    /// The distance from `point` to the nearest edge, or `f64::MAX` without edges. This looks at
    /// every edge.
    pub fn distance(&self, point: Point) -> f64 {
        self.edges
            .iter()
            .map(|&(start, end)| segment_distance(point, start, end))
            .fold(f64::MAX, f64::min)
    }

    /// Whether `point` is inside the edges, which must form closed rings. A point on an edge may
    /// count either way.
    pub fn contains(&self, point: Point) -> bool {
        let ray_to_the_right = Bounds {
            min: point,
            max: Point::new(f64::MAX, point.y),
        };
        let candidates = self.near(ray_to_the_right).map(|edge| self.edges[edge]);
        encloses(candidates, point)
    }
}
