//! Gives each conductance of a plate's network a path in space, and turns the two into segments.
//!
//! For resistance a link between two nodes needs no shape. For inductance its current must run all
//! the way from one node to the other, or a loop would have a gap. A [`CurrentPath`] is therefore a
//! series of:
//!
//! 1. *flows*, which are weighted bars without resistance, for current that spreads sideways, and
//! 2. either flat *legs* or one vertical bar, which hold the link's resistance.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. A *leg* is a straight, flat bar. A
//! *port* is a place where current enters the metal: the end of a wire, a terminal or a via. A
//! *terminal* is a port to the outside world, in which current spreads without inductance. A
//! *segment* is a piece of a current path between two nodes. The plate's *frame* is the rotated
//! coordinate system in which its grid is upright.

use super::cells::Cell;
use super::frame::{PlateFrame, on_axis};
use crate::geometry::Point;
use crate::mesh::part::{ArmEnd, IslandContext, PartialMesh};
use crate::mesh::piles::JunctionPort;
use crate::mesh::sheet::Flow;
use crate::mesh::{CAP_SIZE, Segment, SegmentKind, SegmentShape};

/// A leg is left out unless it is longer than this fraction of its width, and than a database unit.
const MIN_LEG_LENGTH: f64 = 1e-3;

/// A flow towards the centre of a cell is left out unless it carries more than this fraction of the
/// current.
const MIN_CURRENT_FRACTION: f64 = 0.01;

/// A flow along a port is left out unless it covers more than this fraction of the port's width.
const MIN_PORT_OFFSET: f64 = 1e-3;

/// A straight, flat bar of a path. Lengths are in µm, in the plate's frame.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    /// The start and the end of its centre line.
    pub ends: [Point; 2],
    pub width: f64,
    /// Whether it runs along an open edge of the plate, to which its current can crowd.
    pub on_rim: bool,
}

/// Where the current of a link runs, from its first node to its second.
#[derive(Default)]
pub(super) struct CurrentPath {
    /// The first part of the path, which has no cross-section of its own, in the layout's
    /// coordinates.
    pub flows: Vec<Flow>,
    /// The conductor on which the legs lie.
    pub conductor: usize,
    /// The flat bars that follow the flows, in series.
    pub legs: Vec<Leg>,
    /// The vertical bar that follows the flows, in a path without legs.
    pub upright: Option<SegmentShape>,
}

impl Leg {
    fn length(&self) -> f64 {
        self.ends[0].distance(self.ends[1])
    }

    /// Its length over its width, to which its resistance is proportional.
    fn squares(&self) -> f64 {
        self.length() / self.width
    }
}

impl CurrentPath {
    /// Adds the path to `part`, as segments in series between the mesh nodes `from` and `to`.
    ///
    /// The legs divide the `resistance`, in ohms, in proportion to their squares. Without legs it
    /// goes to the vertical bar, or else to a segment without a shape.
    pub fn add_to(
        mut self,
        part: &mut PartialMesh,
        [from, to]: [u32; 2],
        resistance: f64,
        frame: PlateFrame,
        context: &IslandContext,
    ) {
        let mut node = from;
        if !self.flows.is_empty() {
            node = part.add_spread(node, self.flows);
        }

        self.legs
            .retain(|leg| leg.length() > (MIN_LEG_LENGTH * leg.width).max(context.unit));
        if self.legs.is_empty() {
            let shape = self.upright.unwrap_or(SegmentShape::Link);
            let segment = Segment::new([node, to], resistance, shape);
            part.segments.push(segment);
            return;
        }

        let context = context.on_conductor(self.conductor);
        let total_squares: f64 = self.legs.iter().map(Leg::squares).sum();
        for (index, leg) in self.legs.iter().enumerate() {
            let is_last = index + 1 == self.legs.len();
            let next = if is_last { to } else { part.new_node() };
            let start = ArmEnd {
                node,
                at: frame.global(leg.ends[0]),
            };
            let end = ArmEnd {
                node: next,
                at: frame.global(leg.ends[1]),
            };

            let leg_resistance = resistance * leg.squares() / total_squares;
            let segment = part.add_flat_bar(&context, start, end, leg.width, leg_resistance);
            segment.kind = if leg.on_rim {
                SegmentKind::Rim
            } else {
                SegmentKind::Plate
            };
            node = next;
        }
    }
}

/// The flows on a `conductor` that take current from the point `from`, in the plate's `frame`, to
/// the centre of a `cell`. There is at most one along each axis, spread over half of the cell's
/// size.
pub(super) fn flows_to_centre(
    from: Point,
    cell: &Cell,
    conductor: usize,
    frame: PlateFrame,
) -> Vec<Flow> {
    let displacement = cell.centre - from;
    let mut flows = Vec::new();
    for (axis, direction) in [Point::X, Point::X.left()].into_iter().enumerate() {
        // A bar that is longer than the distance carries less of the current, so that current times
        // length stays right.
        let offset = on_axis(displacement, axis);
        let length = offset.abs().max(0.5 * on_axis(cell.size, axis));
        let width = 0.5 * on_axis(cell.size, 1 - axis);
        if offset.abs() > MIN_CURRENT_FRACTION * length {
            flows.push(Flow {
                conductors: [conductor as i16; 2],
                centre: frame.global(from + displacement * 0.5),
                direction: direction.out_of_frame(frame.axis) * offset.signum(),
                size: [length, width],
                current_fraction: offset.abs() / length,
            });
        }
    }
    flows
}

/// The flow that takes current along a `port`, from its middle, where a wire delivers it, to the
/// point `entry` of the layout, where it enters a cell. It is `None` for a terminal, which is
/// ideal, for a port without a direction, and for an entry at the middle.
///
/// It has the size [`CAP_SIZE`] of a *cap*: the transverse bar that closes the wire's own eddy
/// currents at its end. Where the wire and the plate agree on how the current lies across the port,
/// the two cancel.
pub(super) fn flow_along_port(port: &JunctionPort, entry: Point) -> Option<Flow> {
    if port.is_ideal {
        return None;
    }

    let along = port.inward?.left();
    let offset = (entry - port.centre).dot(along);
    let size = CAP_SIZE.map(|widths| widths * port.width);
    (offset.abs() > MIN_PORT_OFFSET * port.width).then(|| Flow {
        conductors: [port.conductor as i16; 2],
        centre: port.centre,
        direction: along * offset.signum(),
        size,
        // Current times length is that of the whole current over the offset.
        current_fraction: offset.abs() / size[0],
    })
}
