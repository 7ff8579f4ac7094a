//! Finds where the current in a plate changes quickly, and over what length.
//!
//! Each such place becomes a [`Feature`], which asks for cells of some size:
//!
//! | place | the length that sets the size |
//! |---|---|
//! | a port, from which current fans out | the port's width |
//! | a re-entrant corner | the shorter edge at it |
//! | the end of a via array | the length over which the array's current changes layer |
//! | an edge, to which current crowds | the gap to the metal alongside it |
//! | the return path under a wire | the wire's width and height |
//!
//! These are all physical lengths near the place, so distant metal changes nothing. Their limits
//! are fractions of the plate's [`breadth`], its typical width, and of its *screening length*, the
//! least length over which current can crowd at the highest frequency. All lengths are in µm.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. Its metal is a *pile* of one or more
//! *patches*, each on one layer, and its *stitches* are the via cuts between them. A *port* is a
//! place where current enters the metal: the end of a wire, a terminal or a via. A *source* is a
//! wire, or an edge of another plate, whose magnetic field reaches the plate. A feature's *weight*
//! says how much it deserves a grid line exactly there. The plate's *frame* is the rotated
//! coordinate system in which its grid is upright. A *deck* is a SPICE subcircuit for a simulator,
//! which must stay small. A *sweep* is rlck's own solution of the network over frequency. The
//! *stack height* is the distance from the silicon to the top of the highest conductor.

use super::feature::{Feature, SHORT_EDGE, breadth};
use super::frame::{PlateFrame, axis_across, on_axis};
use super::matching::MAX_MATCHED_PORTS;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, ring_edges};
use crate::mesh::part::IslandContext;
use crate::mesh::patches::Patch;
use crate::mesh::piles::{Landing, Pile};
use crate::mesh::{Segment, SegmentKind, SegmentShape};
use crate::numerics::grading;

/// The width of the cells along an edge, as a fraction of the breadth. The eddy currents of their
/// bars hold the crowding within that width.
const EDGE_CELL_SIZE: f64 = 0.18;

/// The scale of the smallest cells at ports, corners and via arrays, as a fraction of the breadth.
/// Edges and the return paths of wires may need smaller cells.
const DETAIL_SIZE: f64 = 0.06;

/// The size of the cells at a port, as a fraction of its width.
const PORT_CELL_SIZE: f64 = 0.3;

/// The size of the cells at a re-entrant corner, as a fraction of its shorter edge.
const CORNER_CELL_SIZE: f64 = 0.25;

/// The limits on the size of the cells at a re-entrant corner, as fractions of the breadth.
const MIN_CORNER_CELL_SIZE: f64 = 0.6 * DETAIL_SIZE;
const MAX_CORNER_CELL_SIZE: f64 = 2.0 * DETAIL_SIZE;

/// The smallest cells at the end of a via array or of a wire, as a fraction of the breadth.
const MIN_END_CELL_SIZE: f64 = 2.0 * DETAIL_SIZE;

/// The size of the cells at the end of a via array, as a fraction of the length over which its
/// current changes.
const ARRAY_CELL_SIZE: f64 = 0.7;

/// A corner is re-entrant if the sine of its turn to the right exceeds this: from 64° to 116°.
const REENTRANT_SINE: f64 = 0.9;

/// A source runs alongside an edge only if it faces more than this fraction of the edge's length.
const MIN_FACING_LENGTH: f64 = 0.2;

/// A source runs alongside an edge only if its slope against the edge is under this.
const MAX_FACING_SLOPE: f64 = 0.3;

/// A slanted edge asks for no more than this many cells along its length.
const MAX_CELLS_ALONG_SLANTED_EDGE: f64 = 16.0;

/// The return path of a slanted source asks for no more than this many cells along its length.
const MAX_CELLS_ALONG_SLANTED_RETURN: f64 = 12.0;

/// The cells under a source are no narrower than its length divided by this.
const MAX_RETURN_ASPECT_RATIO: f64 = 200.0;

/// The [`Feature::weight`] of an edge of the plate.
const EDGE_WEIGHT: f64 = 0.3;
/// The [`Feature::weight`] of a re-entrant corner.
const CORNER_WEIGHT: f64 = 0.3;
/// The [`Feature::weight`] of the side of a source over or under the plate.
const RETURN_WEIGHT: f64 = 0.1;
/// The [`Feature::weight`] of a port.
const PORT_WEIGHT: f64 = 0.05;
/// The [`Feature::weight`] of the end of a via array.
const ARRAY_WEIGHT: f64 = 0.02;

/// A deck's cells are this many times as large as a sweep's.
const DECK_ENLARGEMENT: f64 = 1.6;

/// A deck's cells are at least this fraction of the stack height.
const DECK_MIN_SIZE: f64 = 0.25;

/// No feature asks for cells narrower than the metal is thick, unless that thickness exceeds this
/// fraction of the breadth.
const MAX_THICKNESS_LIMIT: f64 = 0.25;

/// A wire, or an edge of a plate, whose magnetic field may drive eddy currents in a plate nearby.
#[derive(Clone, Copy)]
struct FieldSource {
    conductor: usize,
    /// The ends of a wire's centre line, or of the edge.
    ends: [Point; 2],
    /// The width of a wire. It is zero for an edge.
    width: f64,
    /// For an edge, the index of its pile among all plates.
    pile: Option<usize>,
}

/// Finds the features of each plate, given all the wires and plates that lie around it.
pub(super) struct FeatureFinder<'a> {
    /// In the layout's coordinates. There are none without inductance.
    sources: Vec<FieldSource>,
    /// The bounding boxes of `sources`.
    index: BoxIndex,
    context: &'a IslandContext<'a>,
}

/// One patch of a plate, with the lengths and the neighbours that size its cells.
struct PatchSizing<'a> {
    patch: &'a Patch,
    frame: PlateFrame,
    /// The patch in that frame.
    polygon: Polygon,
    breadth: f64,
    /// Nothing finer than this can change the current: the larger of the metal's thickness and half
    /// its screening length.
    min_size: f64,
    /// The wires, and the edges of other piles, that lie within half a breadth, in that frame.
    sources: Vec<FieldSource>,
    context: &'a IslandContext<'a>,
}

impl<'a> FeatureFinder<'a> {
    /// `piles` are all plates, and `wires` all segments so far, of which the flat wires count.
    pub fn new(piles: &[Pile], wires: &[Segment], context: &'a IslandContext<'a>) -> Self {
        let mut sources = Vec::new();
        if context.settings.inductance {
            sources.extend(wires.iter().filter_map(FieldSource::of_wire));
            for (index, pile) in piles.iter().enumerate() {
                for patch in &pile.patches {
                    FieldSource::add_long_edges(patch, index, &mut sources);
                }
            }
        }

        let boxes = sources
            .iter()
            .map(|source| Bounds::of(source.ends).grown(0.5 * source.width));
        Self {
            index: BoxIndex::new(boxes),
            sources,
            context,
        }
    }

    /// Adds the features of one `pile`, which has `pile_index` among all plates, in its `frame`.
    pub fn add_features(
        &self,
        pile_index: usize,
        pile: &Pile,
        frame: PlateFrame,
        features: &mut Vec<Feature>,
    ) {
        // Resistance alone is matched to a fine solution on any grid, as long as the ports are few.
        let settings = self.context.settings;
        let needs_paths = settings.inductance || pile.junction_ports().len() > MAX_MATCHED_PORTS;

        for (patch_index, patch) in pile.patches.iter().enumerate() {
            let sizing = self.patch_sizing(patch, pile_index, frame);
            let first_new = features.len();
            if needs_paths {
                sizing.add_ports(features);
                sizing.add_reentrant_corners(features);
            }
            if settings.is_sweep {
                sizing.add_array_ends(pile, patch_index, features);
            }
            // Current cannot crowd in a patch that is narrower than the least length over which it
            // can change.
            if settings.inductance && sizing.min_size < sizing.breadth {
                sizing.add_edges(features);
                sizing.add_return_paths(features);
            }

            for feature in &mut features[first_new..] {
                feature.size = sizing.adjusted_size(feature.size);
            }
        }
    }

    /// Measures a `patch` of the pile with `pile_index`, and gathers the sources near it.
    fn patch_sizing<'p>(
        &'p self,
        patch: &'p Patch,
        pile_index: usize,
        frame: PlateFrame,
    ) -> PatchSizing<'p> {
        let polygon = frame.local_polygon(&patch.outline);
        let breadth = breadth(&polygon);

        let surroundings = patch.outline.bounds().grown(0.5 * breadth);
        let mut nearby = self.index.meeting(surroundings);
        // This makes the order of the features independent of the index.
        nearby.sort_unstable();
        let sources = nearby
            .into_iter()
            .map(|source| self.sources[source])
            .filter(|source| source.pile != Some(pile_index))
            .map(|source| FieldSource {
                ends: source.ends.map(|end| frame.local(end)),
                ..source
            })
            .collect();

        let conductor = &self.context.stack.conductors[patch.conductor];
        let screening_length = self.context.settings.screening_length(conductor);
        PatchSizing {
            patch,
            frame,
            polygon,
            breadth,
            min_size: conductor.thickness.max(0.5 * screening_length),
            sources,
            context: self.context,
        }
    }
}

impl FieldSource {
    /// The source of a segment that is a flat bar of a wire, or `None` for any other segment.
    fn of_wire(segment: &Segment) -> Option<Self> {
        match segment.shape {
            SegmentShape::Flat {
                conductor,
                ends,
                width,
            } if segment.kind == SegmentKind::Wire => Some(Self {
                conductor: conductor.into(),
                ends,
                width,
                pile: None,
            }),
            _ => None,
        }
    }

    /// Adds the edges of a `patch` that are long enough to steer its current.
    fn add_long_edges(patch: &Patch, pile_index: usize, sources: &mut Vec<Self>) {
        let min_length = SHORT_EDGE * breadth(&patch.outline.polygon());
        for (start, end) in patch.outline.walls() {
            if start.distance(end) > min_length {
                sources.push(Self {
                    conductor: patch.conductor,
                    ends: [start, end],
                    width: 0.0,
                    pile: Some(pile_index),
                });
            }
        }
    }
}

impl PatchSizing<'_> {
    /// The cell size for a feature that would ask for `size` in a sweep at the normal accuracy.
    fn adjusted_size(&self, size: f64) -> f64 {
        let settings = self.context.settings;
        let stack = self.context.stack;
        let for_purpose = if settings.is_sweep {
            size
        } else {
            (DECK_ENLARGEMENT * size).max(DECK_MIN_SIZE * stack.height())
        };

        // The model of the eddy currents over a cell's height assumes that the cell is wider than
        // it is thick.
        let thickness = stack.conductors[self.patch.conductor].thickness;
        let lower_limit = thickness.min(MAX_THICKNESS_LIMIT * self.breadth);
        (settings.scale * for_purpose).max(lower_limit)
    }

    /// Adds the extent of each port on both axes. Current fans out from a port over its width.
    fn add_ports(&self, features: &mut Vec<Feature>) {
        for port in self.patch.junction_ports() {
            let size = (PORT_CELL_SIZE * port.width).max(DETAIL_SIZE * self.breadth);
            let centre = self.frame.local(port.centre);
            for axis in 0..2 {
                // A port on an edge lies across its inward direction. Any other is as wide both
                // ways.
                let cosine = match port.inward {
                    Some(inward) => on_axis(inward.to_frame(self.frame.axis), axis),
                    None => 0.0,
                };
                let half_extent = 0.5 * port.width * (1.0 - cosine * cosine).max(0.0).sqrt();
                let middle = on_axis(centre, axis);
                features.push(Feature {
                    axis,
                    ends: [middle - half_extent, middle + half_extent],
                    size,
                    weight: PORT_WEIGHT,
                });
            }
        }
    }

    /// Adds the tips of slots and the corners of notches that are large enough to be in the
    /// current's way. Current crowds round them.
    fn add_reentrant_corners(&self, features: &mut Vec<Feature>) {
        for ring in &self.polygon.rings {
            let corners_after = ring.iter().cycle().skip(2);
            for ((before, corner), &after) in ring_edges(ring).zip(corners_after) {
                let left_turn_sine = (corner - before).unit().cross((after - corner).unit());
                let is_reentrant = left_turn_sine < -REENTRANT_SINE;
                let incoming = before.distance(corner);
                let outgoing = corner.distance(after);
                if is_reentrant && incoming.max(outgoing) > SHORT_EDGE * self.breadth {
                    let size = (CORNER_CELL_SIZE * incoming.min(outgoing)).clamp(
                        MIN_CORNER_CELL_SIZE * self.breadth,
                        MAX_CORNER_CELL_SIZE * self.breadth,
                    );
                    features.push(Feature::at(0, corner.x, size, CORNER_WEIGHT));
                    features.push(Feature::at(1, corner.y, size, CORNER_WEIGHT));
                }
            }
        }
    }

    /// Adds the ends of the via arrays on this patch, which has `patch_index` in its `pile`.
    /// Current changes layer within a transfer length of where an array ends.
    fn add_array_ends(&self, pile: &Pile, patch_index: usize, features: &mut Vec<Feature>) {
        let stitches = || {
            pile.stitches
                .iter()
                .filter(|stitch| stitch.ends.contains(&Landing::Patch(patch_index)))
        };
        let change_lengths = stitches().filter_map(|stitch| stitch.feature_length);
        let Some(shortest_change) = change_lengths.reduce(f64::min) else {
            return;
        };
        let size = (ARRAY_CELL_SIZE * shortest_change).max(MIN_END_CELL_SIZE * self.breadth);

        for axis in 0..2 {
            let mut cut_extents = Vec::new();
            for stitch in stitches() {
                let bounds = Bounds::of(stitch.cut.corners().map(|p| self.frame.local(p)));
                cut_extents.push([on_axis(bounds.min, axis), on_axis(bounds.max, axis)]);
            }

            // Cuts that are less than two cells apart form one array.
            let array_extents = grading::merged(cut_extents, 2.0 * size);
            for end in array_extents.into_iter().flatten() {
                features.push(Feature::at(axis, end, size, ARRAY_WEIGHT));
            }
        }
    }

    /// Adds the long edges of the patch. Current crowds to an edge, and the more closely the nearer
    /// other metal runs alongside it.
    fn add_edges(&self, features: &mut Vec<Feature>) {
        let long_edges = self
            .patch
            .outline
            .walls()
            .map(|(start, end)| (self.frame.local(start), self.frame.local(end)))
            .filter(|(start, end)| start.distance(*end) > SHORT_EDGE * self.breadth);
        for (start, end) in long_edges {
            let direction = (end - start).unit();
            let length = start.distance(end);
            let size = self
                .sources
                .iter()
                .filter_map(|source| self.gap_alongside(source, start, direction, length))
                .fold(EDGE_CELL_SIZE * self.breadth, f64::min)
                .max(self.min_size);

            if let Some(axis) = axis_across(direction) {
                features.push(Feature::at(axis, on_axis(start, axis), size, EDGE_WEIGHT));
            } else {
                // No grid line can follow a slanted edge, so it gets smaller cells over its whole
                // extent.
                let size = (0.5 * size)
                    .max(self.min_size)
                    .max(length / MAX_CELLS_ALONG_SLANTED_EDGE);
                features.extend(Feature::of_slanted_line([start, end], size));
            }
        }
    }

    /// The gap in cross-section between a `source` and the edge that runs for `length` from `start`
    /// along the unit vector `direction`. It is `None` unless the source runs alongside that edge.
    fn gap_alongside(
        &self,
        source: &FieldSource,
        start: Point,
        direction: Point,
        length: f64,
    ) -> Option<f64> {
        // In this frame the edge runs along x from the origin.
        let [a, b] = source.ends.map(|end| (end - start).to_frame(direction));
        let facing_length = a.x.max(b.x).min(length) - a.x.min(b.x).max(0.0);
        let is_parallel = (a.y - b.y).abs() < MAX_FACING_SLOPE * (a.x - b.x).abs();
        let is_alongside = facing_length > MIN_FACING_LENGTH * length && is_parallel;

        let lateral_gap = (0.5 * (a.y + b.y).abs() - 0.5 * source.width).max(0.0);
        is_alongside.then(|| lateral_gap.hypot(self.vertical_gap(source)))
    }

    /// Adds the return path of each source on another conductor.
    fn add_return_paths(&self, features: &mut Vec<Feature>) {
        let bounds = self.polygon.bounds();
        for source in &self.sources {
            if source.conductor != self.patch.conductor {
                self.add_return_path(source, bounds, features);
            }
        }
    }

    /// Adds the sides and the ends of a `source`, if it is long and lies over or under the patch's
    /// `bounds`. Its return current gathers there, in a band about as wide as the source plus twice
    /// its height above the plate.
    fn add_return_path(&self, source: &FieldSource, bounds: Bounds, features: &mut Vec<Feature>) {
        let [start, end] = source.ends;
        let length = start.distance(end);
        let height = self.vertical_gap(source);
        let band_width = (source.width + 2.0 * height).max(2.0 * self.min_size);
        let reach = bounds.grown(height + 0.5 * source.width);
        if !reach.meets(Bounds::of(source.ends)) || length < band_width {
            return;
        }

        let Some(across) = axis_across(end - start) else {
            let size = (0.5 * band_width).max(length / MAX_CELLS_ALONG_SLANTED_RETURN);
            features.extend(Feature::of_slanted_line(source.ends, size));
            return;
        };

        // Beside a wide wire or an edge, the field spreads over the height alone.
        let mut side_size = (0.5 * source.width)
            .min(2.0 * height)
            .max(height)
            .max(self.min_size)
            .max(length / MAX_RETURN_ASPECT_RATIO);
        let is_plate_edge = source.width == 0.0;
        if is_plate_edge {
            side_size = side_size.max(DETAIL_SIZE * self.breadth);
        }
        for offset in [-0.5, 0.5] {
            let side = on_axis(start, across) + offset * source.width;
            features.push(Feature::at(across, side, side_size, RETURN_WEIGHT));
        }

        let along = 1 - across;
        let end_size = band_width.max(MIN_END_CELL_SIZE * self.breadth);
        for point in source.ends {
            // With a weight of zero, an end refines the cells but asks for no line.
            features.push(Feature::at(along, on_axis(point, along), end_size, 0.0));
        }
    }

    /// The height of the gap between a source's conductor and the patch's, which is zero if they
    /// overlap in height.
    fn vertical_gap(&self, source: &FieldSource) -> f64 {
        let conductors = &self.context.stack.conductors;
        let other = &conductors[source.conductor];
        let plate = &conductors[self.patch.conductor];
        let gap_above = other.bottom - plate.top();
        let gap_below = plate.bottom - other.top();
        gap_above.max(gap_below).max(0.0)
    }
}
