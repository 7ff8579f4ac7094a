//! Straight segments: straight, horizontal lengths of metal with one cross-section.
//!
//! A segment is what carries eddy currents. Positions on it are measured in µm from its centre,
//! with x along it and y to its left. A *filament* is a thin line along it at some y.
//!
//! Where two segments meet at a bend, their ends are *mitred*: cut on a slant like the corner of a
//! picture frame, so that each filament of one meets a filament of the other. At a right-angle bend
//! the slant is ±1, and the filaments on the inside of the bend are the shorter ones.
//!
//! A segment is either a wire or a *slab*. A slab is part of wide metal and has no side walls for
//! current to crowd to, so its current varies with height alone. A *plate* is such wide metal in
//! the mesh, a *junction* is a small area where wires meet or bend, and a *link* is a plain
//! resistor with no place in the layout.

use super::cross_section::CrossSection;
use crate::geometry::{Bounds, Point};
use crate::mesh::{Segment, SegmentKind, SegmentShape};
use crate::stack::Stack;

/// The largest resistance that the eddy currents of a slab meet, as a multiple of that of solid
/// metal. Holes raise it somewhat; anything beyond this belongs to a via or a constriction.
pub(super) const MAX_SLAB_RESISTANCE_FACTOR: f64 = 3.0;

/// The cosine of the sharpest change of direction that is mitred, which is about 104°.
pub(crate) const SHARPEST_MITRE_COSINE: f64 = -0.25;

/// Two ends are mitred only if their gap is under this fraction of the larger width.
const MAX_MITRE_GAP: f64 = 0.25;

/// Two directions count as the same if the cosine between them is above this, which is 2.6°.
pub(super) const STRAIGHT_ON_COSINE: f64 = 0.999;

/// Segments in a line are merged if their widths differ by less than this fraction of the first
/// one's width. It lies just above 2%, so a step of exactly 2% merges however it is rounded. That
/// difference in µm is the *width tolerance*, the unit of the next two limits.
const MERGE_WIDTH_TOLERANCE: f64 = 0.021;

/// The largest gap between two segments that are merged, in units of the width tolerance.
const MERGE_MAX_GAP: f64 = 2.0;

/// How far the point between two merged segments may lie to the side of the result's centre line,
/// in units of the width tolerance.
const MERGE_MAX_DEVIATION: f64 = 0.2;

/// A straight, horizontal length of metal with one cross-section. Lengths are in µm.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StraightSegment {
    /// Where the centre line starts.
    pub start: Point,
    /// The unit vector along the centre line.
    pub direction: Point,
    /// The length of the centre line.
    pub length: f64,
    pub width: f64,
    /// The slope dx/dy of the start and of the end: how far forward a filament's end moves for each
    /// step to the left. It is zero for a square end.
    pub slants: [f64; 2],
    /// The index of the conductor in the stack.
    pub conductor: usize,
    /// The height of the middle of the metal.
    pub height: f64,
    pub thickness: f64,
    /// Whether it lies inside wide metal, and so has no side walls for current to crowd to.
    pub is_slab: bool,
    /// The DC resistance in Ω, without what the junctions at its ends add or save.
    pub resistance: f64,
    /// The index of its profile, the set of eddy-current modes of its cross-section. It is `None`
    /// if the segment has no modes, or has not been given any yet.
    pub profile: Option<u32>,
}

impl StraightSegment {
    /// A wire of solid metal between two distinct points, with square ends and no profile.
    pub fn new([start, end]: [Point; 2], width: f64, conductor: usize, stack: &Stack) -> Self {
        let metal = &stack.conductors[conductor];
        let length = start.distance(end);
        Self {
            start,
            direction: (end - start).unit(),
            length,
            width,
            slants: [0.0; 2],
            conductor,
            height: metal.middle(),
            thickness: metal.thickness,
            is_slab: false,
            resistance: metal.ohm_per_square(width) * length / width,
            profile: None,
        }
    }

    /// The straight segment that covers a segment of the mesh, reversed unless `forward`. It is
    /// `None` for a via, a link, or a mesh segment of zero length.
    pub fn from_mesh_segment(segment: &Segment, forward: bool, stack: &Stack) -> Option<Self> {
        let SegmentShape::Flat {
            conductor,
            ends: [a, b],
            width,
        } = segment.shape
        else {
            return None;
        };
        let ends = if forward { [a, b] } else { [b, a] };
        let solid = Self::new(ends, width, conductor.into(), stack);

        // A plate's holes raise the resistance of its eddy currents too. A mesh resistance of zero
        // means that the links beside the segment hold it, so that of solid metal is used.
        let is_slab = segment.kind == SegmentKind::Plate;
        let resistance = if is_slab && segment.resistance > 0.0 {
            let max_resistance = MAX_SLAB_RESISTANCE_FACTOR * solid.resistance;
            segment.resistance.min(max_resistance)
        } else {
            solid.resistance
        };
        (a != b).then_some(Self {
            is_slab,
            resistance,
            ..solid
        })
    }

    /// The segment's cross-section, which has no width if the segment is a slab.
    pub fn cross_section(&self, stack: &Stack) -> CrossSection {
        let metal = &stack.conductors[self.conductor];
        let sheet_resistance = if self.is_slab {
            metal.sheet_resistance
        } else {
            metal.ohm_per_square(self.width)
        };
        CrossSection {
            width: (!self.is_slab).then_some(self.width),
            thickness: self.thickness,
            sheet_resistance,
        }
    }

    /// The resistance, in Ω, by which the time constants of a profile for `section` are multiplied
    /// to give this segment's inductances.
    ///
    /// A wire's inductances depend on its length alone, so it takes the resistance of `section`,
    /// whose width may differ slightly from the wire's. A slab takes its actual resistance.
    pub fn profile_resistance(&self, section: &CrossSection) -> f64 {
        if self.is_slab {
            self.resistance
        } else {
            self.length * section.resistance_per_length()
        }
    }

    /// The DC current density at the left edge less that at the right edge, over the mean density.
    /// Current favours the filaments that mitres shorten. It is zero if the ends are parallel.
    pub fn dc_skew(&self) -> f64 {
        // Density is inversely proportional to a filament's length, and this is its first-order
        // term in width over length. That ratio is capped at 1, since the term would grow without
        // bound as a segment gets shorter than it is wide.
        (self.slants[0] - self.slants[1]) * self.width / self.length.max(self.width)
    }

    /// An end of the centre line: the start for `side` 0, and the far end for `side` 1.
    pub fn end(&self, side: usize) -> Point {
        self.start + self.direction * (side as f64 * self.length)
    }

    /// The unit vector that points from one end (0 for the start) into the segment.
    fn inward(&self, side: usize) -> Point {
        if side == 0 {
            self.direction
        } else {
            -self.direction
        }
    }

    pub fn centre(&self) -> Point {
        self.start + self.direction * (0.5 * self.length)
    }

    /// The point of the layout that lies `x` ahead of the centre and `y` to its left.
    pub fn point_at(&self, x: f64, y: f64) -> Point {
        self.centre() + Point::new(x, y).out_of_frame(self.direction)
    }

    /// Where the filament that lies `y` to the left of the centre line starts and ends, measured
    /// along the segment from its centre.
    pub fn filament_span(&self, y: f64) -> [f64; 2] {
        [
            self.slants[0] * y - 0.5 * self.length,
            self.slants[1] * y + 0.5 * self.length,
        ]
    }

    /// The points of the layout where the filament `y` to the left of the centre line starts and
    /// ends.
    pub fn filament_ends(&self, y: f64) -> [Point; 2] {
        self.filament_span(y).map(|x| self.point_at(x, y))
    }

    /// The bounding box seen from above, including the tips of mitred ends.
    pub fn bounds(&self) -> Bounds {
        let left = self.filament_ends(0.5 * self.width);
        let right = self.filament_ends(-0.5 * self.width);
        Bounds::of([left, right].into_iter().flatten())
    }

    /// The part between two distances from the start. An end keeps its slant only if it is an end
    /// of the whole segment.
    pub fn part(&self, from: f64, to: f64) -> Self {
        let start_slant = if from > 0.0 { 0.0 } else { self.slants[0] };
        let end_slant = if to < self.length {
            0.0
        } else {
            self.slants[1]
        };
        Self {
            start: self.start + self.direction * from,
            length: to - from,
            slants: [start_slant, end_slant],
            resistance: self.resistance * (to - from) / self.length,
            ..*self
        }
    }

    /// Slants one end of this segment and one end of `other` to fit each other. A side is 0 for a
    /// segment's start and 1 for its end.
    ///
    /// Returns false, and changes nothing, unless the ends meet on one conductor and the cosine of
    /// the change in direction is above `min_cosine`.
    pub fn mitre(
        &mut self,
        side: usize,
        other: &mut Self,
        other_side: usize,
        min_cosine: f64,
    ) -> bool {
        let back = self.inward(side);
        let onward = other.inward(other_side);
        let max_gap = MAX_MITRE_GAP * self.width.max(other.width);
        let fits = self.conductor == other.conductor
            && self.end(side).distance(other.end(other_side)) < max_gap
            && -back.dot(onward) > min_cosine;
        if !fits {
            return false;
        }

        // Both ends are cut along the line that halves the angle between the segments.
        let bisector = (onward - back).left();
        for (segment, side) in [(self, side), (other, other_side)] {
            let cut = bisector.to_frame(segment.direction);
            segment.slants[side] = cut.x / cut.y;
        }
        true
    }

    /// Whether `next` starts where this segment ends, and goes straight on with the same
    /// cross-section, so that the two can be merged.
    pub(super) fn is_continued_by(&self, next: &Self) -> bool {
        let tolerance = MERGE_WIDTH_TOLERANCE * self.width;
        let merged_direction = (next.end(1) - self.start).unit();
        self.conductor == next.conductor
            && self.is_slab == next.is_slab
            && self.direction.dot(next.direction) > STRAIGHT_ON_COSINE
            && (self.width - next.width).abs() < tolerance
            && self.end(1).distance(next.start) < MERGE_MAX_GAP * tolerance
            && merged_direction.cross(next.start - self.start).abs()
                < MERGE_MAX_DEVIATION * tolerance
    }

    /// Lengthens this segment to the end of `next`. The width becomes the mean of the two, weighted
    /// by length, and the resistances add. `next` must pass `is_continued_by`.
    ///
    /// Both must still have square ends, so the slants need no update: segments are merged as they
    /// are made from the mesh, and only mitred afterwards.
    pub(super) fn merge(&mut self, next: &Self) {
        let span = next.end(1) - self.start;
        self.width =
            (self.width * self.length + next.width * next.length) / (self.length + next.length);
        self.direction = span.unit();
        self.length = span.length();
        self.resistance += next.resistance;
    }
}
