//! Tells which lanes of a plate run along an open edge.

use super::Frame;
use crate::geometry::{Bounds, EdgeIndex, Point, segment_distance};
use crate::mesh::patches::Patch;

/// The walls of a plate that face open space, to which current crowds.
pub(super) struct Rim {
    walls: EdgeIndex,
    /// By wall: how wide the hole behind it is.
    clearances: Vec<f64>,
    metal: EdgeIndex,
}

impl Rim {
    pub fn new(patch: &Patch, frame: Frame) -> Self {
        let (mut walls, mut clearances) = (Vec::new(), Vec::new());
        for (k, ring) in patch.outline.rings().enumerate() {
            let size = Bounds::of(ring.iter().map(|corner| frame.local(corner.at))).size();
            for corner in ring.iter().filter(|corner| corner.port().is_none()) {
                walls.push((
                    frame.local(corner.at),
                    frame.local(patch.outline.corners[corner.next()].at),
                ));
                clearances.push(if k == 0 { f64::MAX } else { size.x.min(size.y) });
            }
        }
        let metal = EdgeIndex::new(
            patch
                .outline
                .edges()
                .map(|(a, b)| (frame.local(a), frame.local(b))),
        );
        Self {
            walls: EdgeIndex::new(walls),
            clearances,
            metal,
        }
    }

    /// Whether a lane with this cross-section ends on such a wall. The space beyond must be as wide as the lane.
    pub fn borders(&self, [a, b]: [Point; 2], tolerance: f64) -> bool {
        let width = a.distance(b);
        [(a, b), (b, a)].into_iter().any(|(end, other_end)| {
            let is_wall = |k: usize| {
                let (from, to) = self.walls.edges[k];
                self.clearances[k] > 1.5 * width && segment_distance(end, from, to) < tolerance
            };
            let is_open = |distance: f64| !self.metal.contains(end + (end - other_end) * distance);
            self.walls
                .near(Bounds::of([end]).grown(tolerance))
                .any(is_wall)
                && is_open(0.5)
                && is_open(1.0)
        })
    }
}
