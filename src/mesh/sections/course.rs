//! Sums up the shape of a wire, and decides from that how many π sections it needs.
//!
//! A *wire* is a series of segments between two terminals or branch points, and its *course* is its
//! length, its resistance and its turns. A *π section* is a series R and L with capacitance at both
//! ends. The rule for their number is in [`ladder`]. This file supplies it with estimates of the
//! wire's reactance and of the wavelength on it.
//!
//! A *wire run* is a stretch of metal between two nearly parallel sides. It is cut into straight
//! *bars*, and only their segments have a *tile*, an outline in the layout. Other segments are
//! vias, or lead through *junctions* (bends and branches) or *plates* (wide metal meshed as cells).

use std::f64::consts::{PI, TAU};

use super::chains::Step;
use crate::circuit::ladder;
use crate::geometry::Point;
use crate::mesh::elements::SegmentShape;
use crate::mesh::layout_mesh::Mesh;
use crate::stack::Stack;
use crate::support::constants::LIGHT_SPEED;

/// A wire is a coil if it turns through more than this angle in radians, which is just under three
/// quarters of a circle.
const MIN_COIL_TURNING: f64 = 1.49 * PI;

/// A turn by this angle in radians or more is a reversal, which is neither left nor right.
const REVERSAL_ANGLE: f64 = 0.99 * PI;

/// A turn by more than this angle in radians starts a new straight piece.
const MIN_BEND_ANGLE: f64 = 0.01;

/// The heights at which the permittivity is sampled, in thicknesses of the conductor above its
/// bottom: just below it, beside it and just above it.
const PERMITTIVITY_HEIGHTS: [f64; 3] = [-0.01, 0.5, 1.01];

/// The inputs, other than the wire itself, that decide its number of π sections.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PiSectionRule {
    /// The highest frequency, in Hz.
    pub frequency: f64,
    /// Gives the partial self inductance in H of a straight bar, from its length, width and
    /// thickness in µm.
    pub self_inductance: fn([f64; 3]) -> f64,
}

/// How one wire is to be cut into sections.
#[derive(Clone, Copy)]
pub(super) struct Division {
    /// The number of sections, which is at least 1.
    pub count: usize,
    /// Whether they must be equally long, to keep each under a tenth of a wavelength. Otherwise a
    /// cut may move to a nearby node.
    pub needs_equal_lengths: bool,
}

impl Division {
    /// A division into `count` sections of roughly equal length.
    pub fn roughly(count: usize) -> Self {
        Self {
            count,
            needs_equal_lengths: false,
        }
    }
}

/// The overall shape of a wire. Only the bars of wire runs count towards its geometry, so a path
/// through junctions or plate cells alone has a resistance but no length.
#[derive(Default)]
pub(super) struct Course {
    /// The total length of the bars, in µm.
    pub length: f64,
    /// The DC resistance of all segments, in Ω.
    resistance: f64,
    /// The number of straight pieces that the wire bends into.
    straight_pieces: usize,
    /// The sum of all turns in radians, with anticlockwise ones positive.
    turning: f64,
    longest_bar: LongestBar,
}

/// The longest bar of a wire, whose cross-section is taken as typical. Sizes are in µm.
#[derive(Default)]
struct LongestBar {
    length: f64,
    width: f64,
    /// An index into the stack's conductors.
    conductor: usize,
}

impl Course {
    /// Measures a wire. `bar_tiles` has the tile of each segment that is a bar of a wire run.
    pub fn of(mesh: &Mesh, wire: &[Step], bar_tiles: &[Option<u32>]) -> Self {
        let mut course = Self::default();
        let mut previous_heading = None;
        for step in wire {
            let segment = &mesh.segments[step.segment as usize];
            course.resistance += segment.resistance;
            let SegmentShape::Flat {
                conductor,
                ends,
                width,
            } = segment.shape
            else {
                continue;
            };
            if bar_tiles[step.segment as usize].is_none() {
                continue;
            }

            let sign = if step.forward { 1.0 } else { -1.0 };
            let heading = (ends[1] - ends[0]).unit() * sign;
            match previous_heading {
                Some(previous) => course.add_turn(previous, heading),
                None => course.straight_pieces = 1,
            }
            previous_heading = Some(heading);

            let length = segment.length();
            course.length += length;
            if length > course.longest_bar.length {
                course.longest_bar = LongestBar {
                    length,
                    width,
                    conductor: conductor.into(),
                };
            }
        }
        course
    }

    /// Records the turn between two consecutive bars, whose directions are these unit vectors.
    fn add_turn(&mut self, from: Point, to: Point) {
        let angle = from.cross(to).atan2(from.dot(to));
        if angle.abs() < REVERSAL_ANGLE {
            self.turning += angle;
        }
        if angle.abs() > MIN_BEND_ANGLE {
            self.straight_pieces += 1;
        }
    }

    /// Whether the wire turns through three quarters of a circle or more, in either sense.
    pub fn is_coil(&self) -> bool {
        self.turning.abs() > MIN_COIL_TURNING
    }

    /// The division of the wire into π sections. Unless the wavelength demands it, none is shorter
    /// than `min_length` µm or than the wire is wide.
    pub fn pi_sections(&self, stack: &Stack, rule: PiSectionRule, min_length: f64) -> Division {
        if self.length == 0.0 {
            return Division::roughly(1);
        }
        let conductor = &stack.conductors[self.longest_bar.conductor];
        let width = self.longest_bar.width;

        // The wire is taken as straight, and as embedded in the slowest dielectric that it touches.
        let inductance = (rule.self_inductance)([self.length, width, conductor.thickness]);
        let max_permittivity = PERMITTIVITY_HEIGHTS
            .into_iter()
            .map(|height| stack.permittivity_at(conductor.bottom + height * conductor.thickness))
            .fold(1.0, f64::max);
        let wire = ladder::Wire {
            resistance: self.resistance,
            reactance: TAU * rule.frequency * inductance,
            length: self.length,
            wavelength: LIGHT_SPEED / rule.frequency / max_permittivity.sqrt(),
            pieces: self.straight_pieces,
            shortest_section: min_length.max(width),
        };

        let count = wire.sections();
        Division {
            count,
            // If the wavelength alone needs more than half of the sections, there is little room
            // for one to be longer than the others.
            needs_equal_lengths: 2 * wire.sections_for_waves() > count,
        }
    }
}
