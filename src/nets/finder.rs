//! Finds the islands at a point or under a shape.
//!
//! An *island* is one connected polygon of one conductor. A query first searches an R-tree of the
//! islands' boxes, and then tests only the nearby edges of each candidate, since a supply grid is
//! one island with very many edges. The tests allow for the rounding of rotated shapes to the
//! layout's grid. Their tolerances are in *grid steps*, the layout's database units. The inside of
//! a polygon lies to the left of its edges.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::islands::Island;
use crate::geometry::{
    Bounds, BoxIndex, EdgeIndex, Point, Polygon, segment_distance, segments_cross,
};

/// A point this many grid steps outside a polygon still counts as on it. Rounding a rotated cell
/// can move a point and an edge each by half a diagonal of the grid.
pub(super) const ON_EDGE_STEPS: f64 = 1.5;

/// Edges that are closer than this many grid steps touch.
const TOUCH_STEPS: f64 = 1e-3;

/// A shape is probed this many grid steps inside its edge. Rounding may put a slanted edge one step
/// outside the metal that it was drawn on.
const PROBE_STEPS: f64 = 2.0;

/// The depth of the probe, in grid steps, for a shape that is too thin for [`PROBE_STEPS`].
const THIN_PROBE_STEPS: f64 = 0.1;

/// How much of a shape an island covers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cover {
    /// The shape lies inside the island. Their edges may coincide.
    Whole,
    /// The shape overlaps the island in part, or only touches it.
    Part,
}

/// The boxes of the islands of one conductor.
struct ConductorBoxes {
    /// The island of the first box. Those of the other boxes follow it in order.
    first_island: usize,
    boxes: BoxIndex,
}

/// A spatial index of the islands of a layout.
pub(super) struct IslandFinder<'a> {
    pub islands: &'a [Island],
    /// The box around each island, in µm.
    pub bounds: Vec<Bounds>,
    by_conductor: Vec<ConductorBoxes>,
    /// The edges of each island, which are indexed on first use.
    edges: Vec<OnceLock<Box<EdgeIndex>>>,
    /// The grid step in µm.
    unit: f64,
}

impl<'a> IslandFinder<'a> {
    /// Indexes `islands`, which must be sorted by conductor. `unit` is the grid step in µm.
    pub fn new(islands: &'a [Island], conductor_count: usize, unit: f64) -> Self {
        let bounds: Vec<Bounds> = islands
            .par_iter()
            .map(|island| island.polygon.bounds())
            .collect();
        let by_conductor = (0..conductor_count)
            .into_par_iter()
            .map(|conductor| {
                let start = islands.partition_point(|island| island.conductor < conductor);
                let end = islands.partition_point(|island| island.conductor <= conductor);
                ConductorBoxes {
                    first_island: start,
                    boxes: BoxIndex::new(bounds[start..end].iter().copied()),
                }
            })
            .collect();

        Self {
            islands,
            bounds,
            by_conductor,
            edges: islands.iter().map(|_| OnceLock::new()).collect(),
            unit,
        }
    }

    /// Whether the box of any island of a conductor overlaps or touches `bounds`.
    pub fn has_island_near(&self, conductor: usize, bounds: Bounds) -> bool {
        let boxes = &self.by_conductor[conductor].boxes;
        let reach = bounds.grown(0.5 * self.unit);
        boxes.find(reach, |_| true).is_some()
    }

    /// The islands of a conductor that overlap or touch a shape, in ascending order. Each comes
    /// with a flag that is true if the island's box, to within half a grid step, lies inside the
    /// shape. It may be false for an island that is inside although its box is not.
    pub fn under(&self, conductor: usize, shape: &Polygon) -> impl Iterator<Item = (usize, bool)> {
        let reach = shape.bounds().grown(0.5 * self.unit);
        let mut candidates: Vec<usize> = self.candidates(conductor, reach).collect();
        candidates.sort_unstable();

        let has_edge_in = |area: Bounds| shape.edges().any(|(a, b)| area.meets(Bounds::of([a, b])));
        candidates.into_iter().filter_map(move |island| {
            // If no edge of the shape enters the island's box, one point decides for all of the
            // island, and its edges need no index. The core is the box less half a step, so an edge
            // that only runs along the box misses it. Such an edge still needs the full test if the
            // island is outside, since the two may touch.
            let core = self.bounds[island].grown(-0.5 * self.unit);
            let needs_edges = has_edge_in(core.grown(self.unit))
                && (has_edge_in(core) || !shape.contains(core.centre()));
            if needs_edges {
                self.cover(island, shape).map(|_| (island, false))
            } else {
                shape.contains(core.centre()).then_some((island, true))
            }
        })
    }

    /// The island of a conductor at a point. A point on an edge counts, even where a rotation has
    /// rounded the two apart. Of several islands the nearest is taken, and then the first.
    pub fn at(&self, conductor: usize, point: Point) -> Option<usize> {
        let reach = ON_EDGE_STEPS * self.unit;
        let surroundings = Bounds::of([point]).grown(reach);
        let distance_to = |island: usize| {
            let index = self.edges_of(island);
            if index.contains(point) {
                return 0.0;
            }
            index
                .near(surroundings)
                .map(|edge| index.edges[edge])
                .map(|(start, end)| segment_distance(point, start, end))
                .fold(f64::MAX, f64::min)
        };

        self.candidates(conductor, surroundings)
            .map(|island| (distance_to(island), island))
            .filter(|&(distance, _)| distance <= reach)
            .min_by(|(distance_a, a), (distance_b, b)| {
                distance_a.total_cmp(distance_b).then(a.cmp(b))
            })
            .map(|(_, island)| island)
    }

    /// The islands of a conductor that overlap or touch a shape, in ascending order. Each comes
    /// with how much of the shape it covers.
    pub fn meeting(&self, conductor: usize, shape: &Polygon) -> Vec<(usize, Cover)> {
        let reach = shape.bounds().grown(TOUCH_STEPS * self.unit);
        let mut found: Vec<(usize, Cover)> = self
            .candidates(conductor, reach)
            .filter_map(|island| Some((island, self.cover(island, shape)?)))
            .collect();
        found.sort_unstable_by_key(|&(island, _)| island);
        found
    }

    /// The islands of a conductor whose boxes meet `bounds`, in no particular order.
    fn candidates(&self, conductor: usize, bounds: Bounds) -> impl Iterator<Item = usize> {
        let index = &self.by_conductor[conductor];
        let hits = index.boxes.meeting(bounds);
        hits.into_iter().map(move |hit| index.first_island + hit)
    }

    /// The index of an island's edges, which is built on the first call.
    fn edges_of(&self, island: usize) -> &EdgeIndex {
        self.edges[island]
            .get_or_init(|| Box::new(EdgeIndex::new(self.islands[island].polygon.edges())))
    }

    /// How much of a shape an island covers, or `None` if they do not even touch.
    fn cover(&self, island: usize, shape: &Polygon) -> Option<Cover> {
        let index = self.edges_of(island);
        let touch_distance = TOUCH_STEPS * self.unit;
        let bounds = shape.bounds().grown(touch_distance);
        let nearby_edges = index
            .near(bounds)
            .map(|edge| index.edges[edge])
            .filter(|&(start, end)| bounds.meets(Bounds::of([start, end])));
        let is_deep_inside = |p: Point| shape.contains(p) && shape.edge_distance(p) > self.unit;

        let mut touches = false;
        for (start, end) in nearby_edges {
            // Edges that merely lie on each other, as those of a cut without enclosure do, do not
            // cross once the island's edge is moved a step outward.
            let outward = (end - start).unit().left() * -self.unit;
            let moved = (start + outward, end + outward);
            let crosses = shape.edges().any(|edge| segments_cross(edge, moved));
            if crosses || is_deep_inside(start) || is_deep_inside(start.lerp(end, 0.5)) {
                return Some(Cover::Part);
            }

            touches |= shape.edge_distance(start) < touch_distance
                || shape
                    .edges()
                    .any(|(corner, _)| segment_distance(corner, start, end) < touch_distance);
        }

        // No edge of the island enters the shape, so one point decides for all of it.
        if index.contains(self.probe_point(shape)) {
            Some(Cover::Whole)
        } else {
            touches.then_some(Cover::Part)
        }
    }

    /// A point just inside a shape, by the middle of its first edge.
    fn probe_point(&self, shape: &Polygon) -> Point {
        let start = shape.rings[0][0];
        let end = shape.rings[0][1];
        let inward = (end - start).unit().left();
        let inside_by = |steps: f64| start.lerp(end, 0.5) + inward * (steps * self.unit);

        let deep = inside_by(PROBE_STEPS);
        if shape.contains(deep) {
            deep
        } else {
            inside_by(THIN_PROBE_STEPS)
        }
    }
}
