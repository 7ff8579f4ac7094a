//! Tells which bars of a plate run along its rim.
//!
//! At high frequency, current crowds to the edges of a plate that face open space: its outer edges,
//! and those of large holes. These form the *rim*. A bar along the rim is given eddy currents over
//! its width, as a wire is, so that the crowding needs no fine cells. The edge of a small
//! perforation is no rim, because metal follows close behind it.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. Straight *bars* carry the current
//! between the cells, and a *patch* is the plate's metal on one layer. The plate's *frame* is the
//! rotated coordinate system in which its grid is upright.

use super::frame::PlateFrame;
use crate::geometry::{Bounds, EdgeIndex, Point, segment_distance};
use crate::mesh::patches::Patch;

/// A hole counts as open space beside a bar if it is more than this many times as wide as the bar.
const MIN_HOLE_WIDTH: f64 = 1.5;

/// The edges of one patch of a plate, in the plate's frame.
pub(super) struct Rim {
    /// The edges at which the metal ends, as opposed to those at which current enters.
    walls: EdgeIndex,
    /// For each wall, the shorter side of the hole behind it in µm, or `f64::MAX` on the outer
    /// ring.
    clearances: Vec<f64>,
    /// All edges, which tell whether a point is on the metal.
    outline: EdgeIndex,
}

impl Rim {
    /// Indexes the edges of a patch in the plate's `frame`.
    pub fn new(patch: &Patch, frame: PlateFrame) -> Self {
        let mut walls = Vec::new();
        let mut clearances = Vec::new();
        for (index, ring) in patch.outline.rings().enumerate() {
            let is_hole = index > 0;
            let clearance = if is_hole {
                let size = Bounds::of(ring.iter().map(|corner| frame.local(corner.at))).size();
                size.x.min(size.y)
            } else {
                f64::MAX
            };
            for corner in ring.iter().filter(|corner| corner.port().is_none()) {
                let next = &patch.outline.corners[corner.next()];
                walls.push((frame.local(corner.at), frame.local(next.at)));
                clearances.push(clearance);
            }
        }

        let edges = patch.outline.edges();
        Self {
            walls: EdgeIndex::new(walls),
            clearances,
            outline: EdgeIndex::new(edges.map(|(a, b)| (frame.local(a), frame.local(b)))),
        }
    }

    /// Whether the bar whose cross-section runs from `a` to `b` lies along the rim. One of those
    /// ends must be within `tolerance` µm of a wall, with a space as wide as the bar beyond it.
    pub fn borders(&self, [a, b]: [Point; 2], tolerance: f64) -> bool {
        self.is_open_beyond(a, b, tolerance) || self.is_open_beyond(b, a, tolerance)
    }

    /// Whether the cross-section from `other_end` to `end` stops at a wall, and the line that
    /// continues it is off the metal at both a half and a whole of its width. The wall of a narrow
    /// hole does not count.
    fn is_open_beyond(&self, end: Point, other_end: Point, tolerance: f64) -> bool {
        let width = end.distance(other_end);
        let stops_at = |wall: usize| {
            let (from, to) = self.walls.edges[wall];
            self.clearances[wall] > MIN_HOLE_WIDTH * width
                && segment_distance(end, from, to) < tolerance
        };
        let is_empty_at = |widths: f64| !self.outline.contains(end + (end - other_end) * widths);

        let surroundings = Bounds::of([end]).grown(tolerance);
        self.walls.near(surroundings).any(stops_at) && is_empty_at(0.5) && is_empty_at(1.0)
    }
}
