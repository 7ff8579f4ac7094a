//! The inductances through which the eddy currents of two nearby straight segments interact.
//!
//! Each segment is represented by a *grid* of *equivalent filaments* over its cross-section, which
//! is finer the closer the other segment is. The mutual inductances between the filaments of the
//! two grids form a *block*. Grids of 4 × 2 and 2 × 1 filaments, for example, give 8 rows of 2.
//!
//! The inductance between the segments' uniform (DC) currents is computed elsewhere, more exactly.
//! So each block has its value for those currents subtracted, and only corrects for eddy currents.
//!
//! Lengths are in µm. A segment's *modes* are the patterns of eddy current that it can carry, and a
//! *slab* is a segment inside wide metal, whose current varies with height alone. A segment without
//! modes has no `profile`. A *piece* is the part of the metal that holds a segment, and has one
//! *row* of blocks in the matrix.

use smallvec::SmallVec;

use super::equivalent_filaments::{Grid, MatchedProfile, Resolution};
use super::straight_segment::StraightSegment;
use crate::geometry::{Point, segment_distance, segments_cross};
use crate::mesh::accuracy::Refinement;
use crate::parasitics::kernel::filaments;
use crate::parasitics::kernel::filaments::{ParallelLines, RectanglePairs, SkewLines};

/// Segments within this many radians of being parallel, or of being orthogonal, count as such.
const ANGLE_TOLERANCE: f64 = 2e-3;

/// For segments at an angle whose centres are further apart than this many mean lengths, a lower
/// bound replaces the exact gap.
const MAX_EXACT_GAP_DISTANCE: f64 = 4.0;

/// Two segments touch if their gap is under this fraction of their mean width.
const MAX_TOUCHING_GAP: f64 = 0.02;

/// Segments count as lying side by side only if the sine of their angle is at most this.
const MAX_SIDE_BY_SIDE_SINE: f64 = 0.3;

/// Two segments are level if their heights differ by at most this fraction of their gap in plan.
const MAX_LEVEL_SLOPE: f64 = 0.02;

/// A segment at an angle may count as one line if its width is under this fraction of the gap.
const MAX_LINE_WIDTH: f64 = 0.3;

/// Segments at an angle are distant if their centres are further apart than this many times the
/// length plus width of each.
const MIN_DISTANT_RATIO: f64 = 2.5;

/// The geometric mean distance of a rectangle from itself, over the sum of its width and thickness.
const SELF_DISTANCE_FACTOR: f64 = 0.2235;

/// The squared height that is added between filaments at an angle whose segments do not touch, as a
/// fraction of their squared self distance. The closed form needs a height above zero.
const ADDED_HEIGHT_APART: f64 = 1e-6;

/// The smallest squared height that is added between filaments at an angle whose segments touch, as
/// a fraction of their squared self distance.
const MIN_ADDED_HEIGHT_TOUCHING: f64 = 0.01;

/// Says which piece a block couples to, and what shape the block has.
#[derive(Debug, Clone, Copy)]
pub(super) struct BlockHeader {
    /// The index of the piece whose filaments are the block's columns.
    pub other: u32,
    /// The grid of the rows, and the grid of the columns.
    pub grids: [Grid; 2],
}

/// All blocks between one piece and its neighbours.
#[derive(Default)]
pub(super) struct FilamentBlocks {
    pub headers: Vec<BlockHeader>,
    /// The inductances in H, block after block in the order of `headers`, and row after row.
    pub values: Vec<f32>,
}

/// The formula that a block's inductances come from. As an integer, it indexes the lists of results
/// in [`BlockBuilder::finish_row`].
#[derive(Clone, Copy)]
enum Formula {
    /// Parallel lines at the geometric mean distance of the filaments.
    Parallel,
    /// The closed form for lines at an angle.
    Skew,
    /// A Taylor series for lines at an angle that are short compared with their distance.
    Distant,
}

/// A block whose pairs of filaments are queued.
struct PendingBlock {
    header: BlockHeader,
    formula: Formula,
    /// [`StraightSegment::dc_skew`] of the segment of the rows, and of that of the columns.
    dc_skews: [f64; 2],
}

/// An equivalent filament, in the frame of its segment.
#[derive(Clone, Copy)]
struct Filament {
    /// The distance to the left of the segment's centre line.
    y: f64,
    /// The height of its centre in the stack.
    z: f64,
    width: f64,
    thickness: f64,
    /// Where it starts and ends, measured along the segment from the segment's centre.
    span: [f64; 2],
}

/// The filaments of a grid over a segment, in the grid's order.
fn filaments_of(segment: &StraightSegment, grid: Grid) -> SmallVec<[Filament; 12]> {
    let [columns, layers] = grid.intervals();
    let mut filaments = SmallVec::new();
    for column in columns {
        filaments.extend(layers.iter().map(|layer| Filament {
            y: column.centre * segment.width,
            z: segment.height + layer.centre * segment.thickness,
            width: column.size * segment.width,
            thickness: layer.size * segment.thickness,
            span: segment.filament_span(column.centre * segment.width),
        }));
    }
    filaments
}

/// How a second segment lies relative to a first. No gap is negative.
struct RelativePosition {
    /// The centre of the second segment, in the frame of the first.
    offset: Point,
    /// The direction of the second segment in the frame of the first: the angle's cosine and sine.
    direction: Point,
    /// Whether the segments are parallel, in the same direction or in opposite ones.
    is_parallel: bool,
    /// The gap from end to end of parallel segments. It is zero for segments at an angle.
    gap_along: f64,
    /// The gap from side to side of parallel segments, or the whole gap in plan of others.
    gap_across: f64,
    /// The gap from the top of one segment to the bottom of the other.
    gap_vertical: f64,
    is_touching: bool,
}

impl RelativePosition {
    fn new(a: &StraightSegment, b: &StraightSegment) -> Self {
        let offset = (b.centre() - a.centre()).to_frame(a.direction);
        let direction = b.direction.to_frame(a.direction);
        let is_parallel = direction.y.abs() < ANGLE_TOLERANCE;
        let mean_length = 0.5 * (a.length + b.length);
        let mean_width = 0.5 * (a.width + b.width);

        let centre_distance = offset.dot(offset).sqrt();
        let [along, across] = if is_parallel {
            [offset.x.abs() - mean_length, offset.y.abs() - mean_width]
        } else if centre_distance > MAX_EXACT_GAP_DISTANCE * mean_length {
            [0.0, centre_distance - mean_length - mean_width]
        } else if segments_cross((a.end(0), a.end(1)), (b.end(0), b.end(1))) {
            [0.0; 2]
        } else {
            [0.0, min_end_distance(a, b) - mean_width]
        };
        let vertical = (a.height - b.height).abs() - 0.5 * (a.thickness + b.thickness);

        let gap_along = along.max(0.0);
        let gap_across = across.max(0.0);
        let gap_vertical = vertical.max(0.0);
        Self {
            offset,
            direction,
            is_parallel,
            gap_along,
            gap_across,
            gap_vertical,
            is_touching: gap_vertical == 0.0
                && gap_along + gap_across < MAX_TOUCHING_GAP * mean_width,
        }
    }
}

/// The shortest distance in plan from an end of either segment's centre line to the other's line.
#[inline]
fn min_end_distance(a: &StraightSegment, b: &StraightSegment) -> f64 {
    let from_ends = |from: &StraightSegment, to: &StraightSegment| {
        [0, 1].map(|side| segment_distance(from.end(side), to.end(0), to.end(1)))
    };
    [from_ends(a, b), from_ends(b, a)]
        .into_iter()
        .flatten()
        .fold(f64::MAX, f64::min)
}

/// One filament of each of two segments, seen in the frame of the first segment.
struct FilamentPair<'a> {
    a: &'a Filament,
    b: &'a Filament,
    /// The offset in plan between the points from which the two spans are measured.
    offset: Point,
    /// How far `b` lies above `a`.
    rise: f64,
    /// The unit vector along `b`. `a` lies along x.
    direction: Point,
}

impl FilamentPair<'_> {
    /// The two cross-sections, as a row of [`RectanglePairs`].
    #[inline(always)]
    fn as_rectangles(&self) -> [f64; 6] {
        let Self { a, b, .. } = self;
        [
            self.offset.y,
            self.rise,
            a.width,
            a.thickness,
            b.width,
            b.thickness,
        ]
    }

    /// The ends of two parallel filaments, as a row of [`ParallelLines`].
    #[inline(always)]
    fn as_parallel_lines(&self) -> [f64; 4] {
        // If `b` runs against `a`, its ends come in falling order, which negates the inductance.
        let sign = self.direction.x.signum();
        let [start, end] = self.b.span.map(|end| self.offset.x + end * sign);
        [self.a.span[0], self.a.span[1], start, end]
    }

    /// The mutual inductance, in H, of two filaments that are short compared with their distance.
    #[inline(always)]
    fn distant_inductance(&self) -> f64 {
        let middle = |filament: &Filament| 0.5 * (filament.span[0] + filament.span[1]);
        let between_middles =
            self.offset + self.direction * middle(self.b) - Point::new(middle(self.a), 0.0);
        let [x, y] = between_middles.to_array();
        let lengths = [self.a, self.b].map(|filament| filament.span[1] - filament.span[0]);
        filaments::distant([x, y, self.rise], lengths, self.direction.into())
    }

    /// Two filaments at an angle, as a row of [`SkewLines`]. The flags say whether their segments
    /// touch, and whether both segments have modes.
    #[inline(always)]
    fn as_skew_lines(&self, is_touching: bool, both_have_modes: bool) -> [f64; 7] {
        let Self { a, b, .. } = self;
        // The origin of each span, measured from where the two lines cross in plan.
        let t = self.offset.y / self.direction.y;
        let s = t * self.direction.x - self.offset.x;

        // Lines have no thickness, so they are moved apart in height. Filaments that meet are kept
        // at the distance that a filament has from itself, as they would be in a straight line. If
        // both segments have modes, the distance that the filaments' nearest ends already have
        // counts towards that.
        let self_distance =
            0.5 * SELF_DISTANCE_FACTOR * (a.width + a.thickness + b.width + b.thickness);
        let added_square = if !is_touching {
            ADDED_HEIGHT_APART * self_distance * self_distance
        } else if !both_have_modes {
            self_distance * self_distance
        } else {
            let missing =
                self_distance * self_distance - self.min_squared_end_gap() - self.rise * self.rise;
            missing.max(MIN_ADDED_HEIGHT_TOUCHING * self_distance * self_distance)
        };

        [
            s + a.span[0],
            s + a.span[1],
            t + b.span[0],
            t + b.span[1],
            (self.rise * self.rise + added_square).sqrt(),
            self.direction.x,
            self.direction.y.abs(),
        ]
    }

    /// The smallest squared distance in plan between an end of one filament and an end of the
    /// other.
    #[inline(always)]
    fn min_squared_end_gap(&self) -> f64 {
        let mut min_square = f64::MAX;
        for end_b in self.b.span {
            for end_a in self.a.span {
                let gap = self.offset + self.direction * end_b - Point::new(end_a, 0.0);
                min_square = min_square.min(gap.dot(gap));
            }
        }
        min_square
    }
}

/// Computes the blocks between one segment and all its neighbours.
///
/// [`Self::add`] queues the pairs of filaments for one neighbour. [`Self::finish_row`] evaluates
/// all of them together, so that the vectorised kernels get long batches.
pub(super) struct BlockBuilder<'a> {
    profiles: &'a [MatchedProfile],
    refinement: &'a Refinement,
    resolution: Resolution,
    pending: Vec<PendingBlock>,
    /// The cross-sections of the pairs that take [`Formula::Parallel`].
    rectangles: RectanglePairs,
    /// The ends of the pairs that take [`Formula::Parallel`].
    parallel_lines: ParallelLines,
    /// The pairs that take [`Formula::Skew`].
    skew_lines: SkewLines,
    /// The inductances of the pairs that take [`Formula::Distant`], which are computed at once.
    distant_values: Vec<f64>,
}

impl<'a> BlockBuilder<'a> {
    pub fn new(profiles: &'a [MatchedProfile], refinement: &'a Refinement) -> Self {
        Self {
            profiles,
            refinement,
            resolution: Resolution::new(refinement.equivalent_filament_tolerance),
            pending: Vec::new(),
            rectangles: RectanglePairs::default(),
            parallel_lines: ParallelLines::default(),
            skew_lines: SkewLines::default(),
            distant_values: Vec::new(),
        }
    }

    /// The grid over `segment` that resolves the field of `other`. `position` may be that of either
    /// segment relative to the other.
    fn choose_grid(
        &self,
        segment: &StraightSegment,
        other: &StraightSegment,
        position: &RelativePosition,
    ) -> Grid {
        let [odd_in_width, odd_in_height] = match segment.profile {
            Some(profile) => self.profiles[profile as usize].has_odd_modes,
            None => [false; 2],
        };
        let along = position.gap_along;
        let across = position.gap_across;
        let vertical = position.gap_vertical;

        // Two filaments along a side are the fewest that have a first moment.
        let from_width = (along * along + vertical * vertical).sqrt();
        let from_thickness = (along * along + across * across).sqrt();
        let resolution = &self.resolution;
        let mut columns = resolution.count(segment.width, across, from_width).max(2);
        let mut layers = resolution
            .count(segment.thickness, vertical, from_thickness)
            .max(2);

        // Only metal that runs side by side makes a field that is as sharp as its gap.
        if position.is_touching || along > 0.0 || position.direction.y.abs() > MAX_SIDE_BY_SIDE_SINE
        {
            let [longer, shorter] = self.refinement.touching_filaments;
            let [max_columns, max_layers] = if segment.width >= segment.thickness {
                [longer, shorter]
            } else {
                [shorter, longer]
            };
            // Metal above or below faces the width, which then may have twice as many.
            let stacked_factor = if vertical > 0.0 { 2 } else { 1 };
            columns = columns.min(stacked_factor * max_columns);
            layers = layers.min(max_layers);
        }

        // Two layers only add the first moment in height, which a level neighbour does not drive.
        // One layer also serves if no mode is odd in height, and a slab never gets more than two.
        let rise = (segment.height - other.height).abs();
        let is_level = rise <= MAX_LEVEL_SLOPE * (along + across);
        if !odd_in_height || (is_level && (layers == 2 || segment.is_slab)) {
            layers = 1;
        } else if segment.is_slab {
            layers = 2;
        }

        // A parallel filament may be of any width, but one at an angle is treated as a line. So a
        // segment with no mode that is odd across its width gets one column, unless it is at an
        // angle, apart from the other, and wide for that gap.
        let is_narrow = segment.width < MAX_LINE_WIDTH * (across + vertical);
        if !odd_in_width && (position.is_parallel || position.is_touching || is_narrow) {
            columns = 1;
        }
        Grid::at_least([columns, layers])
    }

    /// Queues the block between `a`, the segment of the row, and `b`, that of piece `other`.
    ///
    /// There is no block if neither has a mode that feels the other, if the two are orthogonal, or
    /// if both are slabs on the same conductor.
    pub fn add(&mut self, a: &StraightSegment, b: &StraightSegment, other: u32) {
        let same_plate = a.is_slab && b.is_slab && a.conductor == b.conductor;
        if (a.profile.is_none() && b.profile.is_none())
            || same_plate
            || a.direction.dot(b.direction).abs() < ANGLE_TOLERANCE
        {
            return;
        }

        let position = RelativePosition::new(a, b);
        let grids = [
            self.choose_grid(a, b, &position),
            self.choose_grid(b, a, &position),
        ];
        // A mode has no net current, so it vanishes on a grid of one filament.
        let shows_modes =
            |segment: &StraightSegment, grid: Grid| segment.profile.is_some() && grid.len() > 1;
        if !shows_modes(a, grids[0]) && !shows_modes(b, grids[1]) {
            return;
        }

        let size = (a.length + a.width).max(b.length + b.width);
        let formula = if position.is_parallel {
            Formula::Parallel
        } else if position.offset.dot(position.offset) > (MIN_DISTANT_RATIO * size).powi(2) {
            Formula::Distant
        } else {
            Formula::Skew
        };

        let both_have_modes = a.profile.is_some() && b.profile.is_some();
        let filaments_a = filaments_of(a, grids[0]);
        let filaments_b = filaments_of(b, grids[1]);
        for in_a in filaments_a.iter() {
            for in_b in filaments_b.iter() {
                let pair = FilamentPair {
                    a: in_a,
                    b: in_b,
                    offset: position.offset + position.direction.left() * in_b.y
                        - Point::new(0.0, in_a.y),
                    rise: in_b.z - in_a.z,
                    direction: position.direction,
                };
                match formula {
                    Formula::Parallel => {
                        self.rectangles.push(pair.as_rectangles());
                        self.parallel_lines.push(pair.as_parallel_lines());
                    }
                    Formula::Distant => self.distant_values.push(pair.distant_inductance()),
                    Formula::Skew => {
                        let lines = pair.as_skew_lines(position.is_touching, both_have_modes);
                        self.skew_lines.push(lines);
                    }
                }
            }
        }

        self.pending.push(PendingBlock {
            header: BlockHeader { other, grids },
            formula,
            dc_skews: [a.dc_skew(), b.dc_skew()],
        });
    }

    /// Evaluates all queued blocks, and empties the queue. `piece` is the index of the row's piece,
    /// and `length` is the length of its segment.
    ///
    /// The block of the piece with itself is halved, as it will be applied in both directions. It
    /// also leaves out the inductance of an infinite wire, which the modes give more accurately.
    pub fn finish_row(&mut self, piece: u32, length: f64) -> FilamentBlocks {
        let squared_distances = filaments::squared_mean_distances(&self.rectangles);
        let mut parallel_values = squared_distances.clone();
        filaments::parallel(&self.parallel_lines, &mut parallel_values);
        let mut results = [
            parallel_values,
            filaments::skew(&self.skew_lines),
            std::mem::take(&mut self.distant_values),
        ];

        let mut values = Vec::with_capacity(results.iter().map(Vec::len).sum());
        // Where the next block starts in each list of results.
        let mut starts = [0; 3];
        for pending in &self.pending {
            let BlockHeader { other, grids } = pending.header;
            let list = pending.formula as usize;
            let start = starts[list];
            let block = &mut results[list][start..][..grids[0].len() * grids[1].len()];
            starts[list] += block.len();

            // A segment is parallel to itself, so `start` also indexes the distances.
            if other == piece {
                for (value, &square) in block.iter_mut().zip(&squared_distances[start..]) {
                    *value = 0.5 * (*value - length * filaments::infinite_lines(square));
                }
            }

            let uniform = uniform_inductance(block, grids, pending.dc_skews);
            values.extend(block.iter().map(|value| (value - uniform) as f32));
        }

        self.rectangles.clear();
        self.parallel_lines.clear();
        self.skew_lines.clear();
        let headers = self.pending.drain(..).map(|block| block.header).collect();
        FilamentBlocks { headers, values }
    }
}

/// The mutual inductance, in H, that a block gives between the DC currents of its two segments.
#[inline]
fn uniform_inductance(block: &[f64], grids: [Grid; 2], dc_skews: [f64; 2]) -> f64 {
    let mean_of_row = |row: &[f64]| {
        row.iter()
            .zip(grids[1].dc_fractions(dc_skews[1]))
            .map(|(value, fraction)| value * fraction)
            .sum::<f64>()
    };
    block
        .chunks(grids[1].len())
        .zip(grids[0].dc_fractions(dc_skews[0]))
        .map(|(row, fraction)| mean_of_row(row) * fraction)
        .sum()
}
