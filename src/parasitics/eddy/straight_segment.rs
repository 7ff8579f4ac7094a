//! A straight length of metal with one cross-section.

use super::profile::CrossSection;
use crate::geometry::{Bounds, Point};
use crate::mesh::{Segment, SegmentKind, SegmentShape};
use crate::stack::Stack;

/// The most resistance that the eddy currents of a slab have, over that of solid metal.
pub(super) const MAX_RESISTIVE: f64 = 3.0;

/// The cosine of the sharpest bend that is mitred.
pub(crate) const SHARPEST_MITRE: f64 = -0.25;

#[derive(Debug, Clone, Copy)]
pub(crate) struct StraightSegment {
    pub start: Point,
    /// The unit vector along it. Lanes count from right to left of that.
    pub way: Point,
    pub length: f64,
    pub width: f64,
    /// At each end: how far a lane reaches along the strand for each step to the left.
    pub slants: [f64; 2],
    pub conductor: usize,
    /// Of its middle.
    pub height: f64,
    pub thickness: f64,
    /// Whether it is an inner bar of a plate, which has no side walls for current to crowd to.
    pub slab: bool,
    /// At DC, without what the junctions at its ends add or save.
    pub resistance: f64,
    /// Its place among the profiles, if it has modes.
    pub profile: Option<u32>,
}

impl StraightSegment {
    pub fn new([start, end]: [Point; 2], width: f64, conductor: usize, stack: &Stack) -> Self {
        let (metal, length) = (&stack.conductors[conductor], start.distance(end));
        Self {
            start,
            way: (end - start).unit(),
            length,
            width,
            slants: [0.0; 2],
            conductor,
            height: metal.middle(),
            thickness: metal.thickness,
            slab: false,
            resistance: metal.ohm_per_square(width) * length / width,
            profile: None,
        }
    }

    /// The strand of a flat segment, running `forward` or back.
    pub fn of_segment(segment: &Segment, forward: bool, stack: &Stack) -> Option<Self> {
        let SegmentShape::Flat {
            conductor,
            ends: [a, b],
            width,
        } = segment.shape
        else {
            return None;
        };
        let wire = Self::new(
            if forward { [a, b] } else { [b, a] },
            width,
            conductor.into(),
            stack,
        );
        let slab = segment.kind == SegmentKind::Plate;
        // A plate's holes raise the resistance of its eddy currents too. Much more than that is a via's or a constriction's.
        let resistance = if slab && segment.resistance > 0.0 {
            segment.resistance.min(MAX_RESISTIVE * wire.resistance)
        } else {
            wire.resistance
        };
        (a != b).then_some(Self {
            slab,
            resistance,
            ..wire
        })
    }

    pub fn section(&self, stack: &Stack) -> CrossSection {
        let metal = &stack.conductors[self.conductor];
        let sheet_resistance = if self.slab {
            metal.sheet_resistance
        } else {
            metal.ohm_per_square(self.width)
        };
        CrossSection {
            width: (!self.slab).then_some(self.width),
            thickness: self.thickness,
            sheet_resistance,
        }
    }

    /// What the times of a profile are multiplied by to give inductances. Those of a wire follow its length alone.
    pub fn ohms_of(&self, section: &CrossSection) -> f64 {
        if self.slab {
            self.resistance
        } else {
            self.length * section.resistance()
        }
    }

    /// How much denser DC is at its left edge than at its right, over the mean. It favours the lanes that mitres shorten.
    pub fn dc_skew(&self) -> f64 {
        (self.slants[0] - self.slants[1]) * self.width / self.length.max(self.width)
    }

    pub fn end(&self, side: usize) -> Point {
        self.start + self.way * (side as f64 * self.length)
    }

    fn inward(&self, side: usize) -> Point {
        if side == 0 { self.way } else { -self.way }
    }

    pub fn centre(&self) -> Point {
        self.start + self.way * (0.5 * self.length)
    }

    /// Where the lane that lies `y` to the left starts and ends, measured from the middle.
    pub fn lane(&self, y: f64) -> [f64; 2] {
        [
            self.slants[0] * y - 0.5 * self.length,
            self.slants[1] * y + 0.5 * self.length,
        ]
    }

    pub fn bounds(&self) -> Bounds {
        let side = |y: f64| {
            self.lane(y)
                .map(|x| self.centre() + Point::new(x, y).out_of_frame(self.way))
        };
        Bounds::of(
            [side(0.5 * self.width), side(-0.5 * self.width)]
                .into_iter()
                .flatten(),
        )
    }

    pub fn part(&self, from: f64, to: f64) -> Self {
        let slants = [
            if from > 0.0 { 0.0 } else { self.slants[0] },
            if to < self.length {
                0.0
            } else {
                self.slants[1]
            },
        ];
        let resistance = self.resistance * (to - from) / self.length;
        Self {
            start: self.start + self.way * from,
            length: to - from,
            slants,
            resistance,
            ..*self
        }
    }

    /// Slants this end and that of another to fit, if they meet and the cosine of the bend is above `straightness`.
    pub fn mitre(
        &mut self,
        side: usize,
        other: &mut Self,
        other_side: usize,
        straightness: f64,
    ) -> bool {
        let (back, onward) = (self.inward(side), other.inward(other_side));
        let fits = self.conductor == other.conductor
            && self.end(side).distance(other.end(other_side)) < 0.25 * self.width.max(other.width)
            && -back.dot(onward) > straightness;
        for (strand, side) in [(self, side), (other, other_side)]
            .into_iter()
            .filter(|_| fits)
        {
            let line = (onward - back).left().to_frame(strand.way);
            strand.slants[side] = line.x / line.y;
        }
        fits
    }

    pub(super) fn goes_on_as(&self, next: &Self) -> bool {
        let (tolerance, whole) = (0.021 * self.width, (next.end(1) - self.start).unit());
        (self.conductor, self.slab) == (next.conductor, next.slab)
            && self.way.dot(next.way) > 0.999
            && (self.width - next.width).abs() < tolerance
            && self.end(1).distance(next.start) < 2.0 * tolerance
            && whole.cross(next.start - self.start).abs() < 0.2 * tolerance
    }

    pub(super) fn extend(&mut self, next: &Self) {
        let path = next.end(1) - self.start;
        self.width =
            (self.width * self.length + next.width * next.length) / (self.length + next.length);
        (self.way, self.length, self.resistance) = (
            path.unit(),
            path.length(),
            self.resistance + next.resistance,
        );
    }
}
