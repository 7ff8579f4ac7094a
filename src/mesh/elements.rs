//! The two kinds of element in a mesh, which are two views of the same metal.
//!
//! A [`Segment`] carries current between two nodes, and is what resistance and partial inductance
//! are computed for. A [`Tile`] covers an area of one conductor, and is what capacitance is
//! computed for. A straight piece of wire has one of each. A T-junction has one tile, and segments
//! that lead from each of its three wires to its middle. Lengths are in µm.
//!
//! A *bar* is a straight block of metal that carries current lengthwise, and a *wire run* is a
//! stretch of metal between two nearly parallel sides. A *junction* is a corner or branch between
//! wires. A *plate* is metal wide enough to be divided into a grid of *cells*. A *terminal* is
//! where a net is connected from outside.

use super::outline::Outline;
use crate::geometry::{Bounds, Point};

/// The size of a *cap*, across the wire and along it, in widths of the wire.
///
/// Where a wire ends or changes, current that is uneven over its width has to cross the wire. The
/// cap is the transverse bar that carries it.
pub(crate) const CAP_SIZE: [f64; 2] = [0.8, 0.5];

/// A unit vector lies along a coordinate axis if its other component is smaller than this.
const AXIS_TOLERANCE: f64 = 1e-6;

/// The place in space where a segment's current flows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SegmentShape {
    /// A plain resistor, which has no place and therefore no inductance.
    Link,
    /// A horizontal bar as thick as its conductor. Current flows from the first end to the second.
    Flat {
        /// An index into the stack's conductors.
        conductor: u16,
        /// The ends of the centre line.
        ends: [Point; 2],
        width: f64,
    },
    /// A vertical bar, from half the height of one conductor up to half the height of another.
    Vertical {
        /// The lower conductor and the upper one.
        conductors: [u16; 2],
        centre: Point,
        /// The cross-section along x and y.
        size: Point,
    },
}

impl SegmentShape {
    /// Converts the cross-section of a vertical bar from the frame whose x axis is the unit vector
    /// `axis` to the layout's frame.
    ///
    /// All vertical bars are aligned with the layout's axes, so a bar at any other angle is
    /// replaced by a square of the same area.
    pub fn vertical_size(size: Point, axis: Point) -> Point {
        if axis.y.abs() < AXIS_TOLERANCE {
            size
        } else if axis.x.abs() < AXIS_TOLERANCE {
            Point::new(size.y, size.x)
        } else {
            Point::new(1.0, 1.0) * (size.x * size.y).sqrt()
        }
    }
}

/// A straight piece of a current path.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment {
    /// Positive current flows from the first node to the second.
    pub nodes: [u32; 2],
    /// The DC resistance in Ω. It is zero for a path whose resistance is in the links next to it.
    pub resistance: f64,
    pub shape: SegmentShape,
    pub kind: SegmentKind,
    /// Whether this is an arm that starts at a terminal which spans the whole width of the metal.
    /// Such an arm runs between two edges of the metal, as a wire does. An *arm* is a path through
    /// a junction.
    pub is_walled: bool,
}

/// What a segment stands for, which decides how its inductance and skin effect are modelled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SegmentKind {
    /// A bar of a wire run. Vias and links have this kind too.
    Wire,
    /// An *arm*: a path through a junction. Its sides need not be edges of the metal.
    Arm,
    /// A path whose current distribution comes from a field solution. For inductance, its shape is
    /// replaced by the weighted bars that the mesh's `spreads` list for it, which may be none.
    Spread,
    /// A bar inside a plate. Its sides are not edges of the metal.
    Plate,
    /// A bar of a plate that runs along an open edge. Its current crowds over its cross-section as
    /// that of a wire does.
    Rim,
}

impl SegmentKind {
    /// Whether this is a bar of a plate, in its interior or on its rim.
    pub fn is_plate(self) -> bool {
        matches!(self, Self::Plate | Self::Rim)
    }
}

impl Segment {
    /// Creates a segment of the kind [`SegmentKind::Wire`], with a resistance in Ω.
    pub(super) fn new(nodes: [u32; 2], resistance: f64, shape: SegmentShape) -> Self {
        Self {
            nodes,
            resistance,
            shape,
            kind: SegmentKind::Wire,
            is_walled: false,
        }
    }

    /// The corners of a vertical bar as seen from above, or `None` for any other shape.
    pub fn footprint(&self) -> Option<[Point; 4]> {
        let SegmentShape::Vertical { centre, size, .. } = self.shape else {
            return None;
        };
        let bounds = Bounds {
            min: centre - size * 0.5,
            max: centre + size * 0.5,
        };
        Some(bounds.corners())
    }

    /// The horizontal length in µm, which is zero for a vertical bar or a link.
    pub fn length(&self) -> f64 {
        if let SegmentShape::Flat { ends, .. } = self.shape {
            ends[0].distance(ends[1])
        } else {
            0.0
        }
    }
}

/// How a tile is connected to the network.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum TileRole {
    /// The body of the segment with this index. The tile has four corners, of which the first and
    /// the last lie at the start of the segment.
    Bar(u32),
    /// A junction, whose charge belongs to this node.
    Junction(u32),
    /// A plate cell, whose charge belongs to this node.
    Cell(u32),
    /// Metal under a pin shape, which is part of the terminal at this node.
    Pin(u32),
}

impl TileRole {
    /// Returns the role with its segment index raised by `first_segment`, or with its node mapped
    /// through `new_node`.
    pub(super) fn renumbered(self, first_segment: u32, new_node: impl Fn(u32) -> u32) -> Self {
        match self {
            Self::Bar(segment) => Self::Bar(first_segment + segment),
            Self::Junction(node) => Self::Junction(new_node(node)),
            Self::Cell(node) => Self::Cell(new_node(node)),
            Self::Pin(node) => Self::Pin(new_node(node)),
        }
    }
}

/// An area of metal on one conductor. The tiles of a mesh cover its metal without overlapping.
#[derive(Debug, Clone)]
pub(crate) struct Tile {
    /// The index of the island (the merged polygon) that the tile is part of.
    pub island: u32,
    /// An index into the stack's conductors.
    pub conductor: usize,
    pub outline: Outline,
    pub role: TileRole,
}
