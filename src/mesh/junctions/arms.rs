//! The paths in space that current takes through a junction, for its partial inductances.
//!
//! Current enters a junction through *ports*. An *arm* leads from one port to the *hub*, where the
//! centre lines of the wires meet. It consists of these segments in series, each only if needed:
//!
//! 1. a segment that carries the port's current distribution from the field solution;
//! 2. one or two horizontal bars, on the port's layer;
//! 3. a vertical bar at the hub, if the port is on another layer than the hub.
//!
//! In a sweep, a wire that continues past the hub over a via array also gets a bar for that *dead
//! end*, because eddy currents flow there too.
//!
//! The junction's metal is a *pile* of one or more *patches*, each on one layer, and its *stitches*
//! are the via cuts between them. A *sweep* is rlck's own solution of the network over frequency.

use super::hub::find_hub;
use crate::geometry::{Point, main_axis};
use crate::mesh::context::IslandContext;
use crate::mesh::elements::{Segment, SegmentKind, SegmentShape};
use crate::mesh::junction_port::JunctionPort;
use crate::mesh::part::{ArmEnd, PartialMesh};
use crate::mesh::piles::Pile;
use crate::mesh::sheet::Flow;

/// An edge is parallel or perpendicular to an axis if |sin θ cos θ| of the angle between them is
/// below this (about 0.6°).
const MAX_SKEW: f64 = 0.01;

/// An arm keeps its port's direction if the cosine between that and the direction to the hub is
/// above this (about 2.6°).
const ALIGNED_COSINE: f64 = 0.999;

/// A dead end gets a bar if it is longer than this, in widths of its wire.
const MIN_DEAD_END: f64 = 0.2;

/// The geometry that all arms of one junction share.
pub(super) struct Arms<'a> {
    /// The point where the arms meet. It lies on the context's conductor.
    pub hub: Point,
    ports: &'a [JunctionPort],
    /// For each port, the weighted bars that carry its current in the field solution. The list is
    /// empty if the junction was solved for its resistances alone.
    flows: Vec<Vec<Flow>>,
    context: &'a IslandContext<'a>,
    /// The side in µm of a vertical bar at the hub, which has the area of all the cuts that join
    /// the junction's layers.
    vertical_bar_side: f64,
    /// The unit vector along which an arm leaves a port that has no direction, such as a via.
    default_axis: Point,
    /// Whether all edges of the metal are parallel or perpendicular to `default_axis`.
    is_orthogonal: bool,
    /// The width in µm of the narrowest port that has a direction, or zero if none has.
    narrowest_wire: f64,
    /// For each port, the tip of its wire's dead end, if that gets a bar.
    dead_ends: Vec<Option<Point>>,
}

impl<'a> Arms<'a> {
    /// Lays out the arms of a pile with these ports. `context` is that of the pile's first patch.
    pub fn new(
        pile: &Pile,
        ports: &'a [JunctionPort],
        flows: Vec<Vec<Flow>>,
        context: &'a IslandContext<'a>,
    ) -> Self {
        let edges = || pile.patches.iter().flat_map(|patch| patch.outline.edges());
        let default_axis = ports
            .iter()
            .find_map(|port| port.inward)
            .unwrap_or_else(|| main_axis(edges()));
        let is_orthogonal = edges()
            .map(|(start, end)| (end - start).unit().to_frame(default_axis))
            .all(|direction| (direction.x * direction.y).abs() < MAX_SKEW);
        let narrowest_wire = ports
            .iter()
            .filter(|port| port.inward.is_some())
            .map(|port| port.width)
            .reduce(f64::min)
            .unwrap_or(0.0);

        let hub = find_hub(pile, ports);
        let cut_area: f64 = pile.stitches.iter().map(|stitch| stitch.cut.area()).sum();
        let dead_ends = if context.settings.is_sweep && !pile.stitches.is_empty() {
            let tips = ports.iter().map(|port| dead_end_tip(pile, port, hub));
            tips.collect()
        } else {
            vec![None; ports.len()]
        };

        Self {
            hub,
            ports,
            flows,
            context,
            vertical_bar_side: cut_area.sqrt(),
            default_axis,
            is_orthogonal,
            narrowest_wire,
            dead_ends,
        }
    }

    /// Adds the arm from the port with this index to `hub_node`, with `resistance` Ω in all.
    pub fn add(&self, part: &mut PartialMesh, index: usize, hub_node: u32, resistance: f64) {
        let port = &self.ports[index];
        let port_context = self.context.on_conductor(port.conductor);
        let first_segment = part.segments.len();

        let mut from = ArmEnd {
            node: port.node,
            at: port.centre,
        };
        if let Some(flows) = self.flows.get(index)
            && !flows.is_empty()
        {
            from.node = part.add_spread(port.node, flows.clone());
        }

        let changes_layer = port.conductor != self.context.conductor;
        let to = ArmEnd {
            node: if changes_layer {
                part.new_node()
            } else {
                hub_node
            },
            at: self.hub,
        };
        let width = self.arm_width(port);
        let axis = self.arm_axis(port);
        let first_leg = part.segments.len();
        part.add_arm(&port_context, from, to, axis, width, resistance);
        // From a terminal across the whole metal, the first leg runs between two edges as a wire
        // does. An arm of no length and no resistance has no segment.
        if let Some(leg) = part.segments.get_mut(first_leg) {
            leg.is_walled = port.spans_metal;
        }

        if changes_layer {
            let bar = self.vertical_bar(port.conductor, to.node, hub_node);
            part.segments.push(bar);
        }
        // The flows stand for the whole path. As `Spread` segments the bars keep their resistance,
        // but add no inductance of their own.
        if !self.flows.is_empty() {
            for segment in &mut part.segments[first_segment..] {
                segment.kind = SegmentKind::Spread;
            }
        }

        if let Some(at) = self.dead_ends[index] {
            let tip = ArmEnd {
                node: part.new_node(),
                at,
            };
            // Nothing else connects to the tip, so this bar carries eddy currents only.
            let resistance = port_context.ohm_per_square(width) * at.distance(self.hub) / width;
            part.add_flat_bar(&port_context, to, tip, width, resistance);
        }
    }

    /// The width in µm of a port's arm. That of a via is at least as wide as the narrowest wire.
    fn arm_width(&self, port: &JunctionPort) -> f64 {
        if port.inward.is_some() {
            port.width
        } else {
            port.width.max(self.narrowest_wire)
        }
    }

    /// The unit vector along which an arm leaves its port. In an orthogonal junction it follows the
    /// edges, and the arm turns by a right angle if it must. Otherwise it points at the hub.
    fn arm_axis(&self, port: &JunctionPort) -> Point {
        let port_axis = port.inward.unwrap_or(self.default_axis);
        let towards_hub = (self.hub - port.centre).unit();
        if self.is_orthogonal || towards_hub.dot(port_axis) > ALIGNED_COSINE {
            port_axis
        } else {
            towards_hub
        }
    }

    /// The vertical bar, without resistance, between `arm_node` on `arm_conductor` and `hub_node`
    /// on the hub's conductor. The two conductors must differ.
    fn vertical_bar(&self, arm_conductor: usize, arm_node: u32, hub_node: u32) -> Segment {
        let mut conductors = [arm_conductor as u16, self.context.conductor as u16];
        let mut nodes = [arm_node, hub_node];
        // A vertical bar always points upward.
        if conductors[0] > conductors[1] {
            conductors.reverse();
            nodes.reverse();
        }

        let shape = SegmentShape::Vertical {
            conductors,
            centre: self.hub,
            size: Point::new(self.vertical_bar_side, self.vertical_bar_side),
        };
        Segment::new(nodes, 0.0, shape)
    }
}

/// The point, straight on from the hub, at which the wire that enters through `port` ends. Returns
/// `None` unless the wire ends in a patch with no other port edge, and well beyond the hub.
fn dead_end_tip(pile: &Pile, port: &JunctionPort, hub: Point) -> Option<Point> {
    let inward = port.inward?;
    let patch = pile
        .patches
        .iter()
        .find(|patch| patch.outline.port_nodes().eq([port.node]))?;

    let corners = patch.outline.corners.iter();
    let beyond_hub = corners
        .map(|corner| (corner.at - hub).dot(inward))
        .fold(0.0, f64::max);
    (beyond_hub > MIN_DEAD_END * port.width).then(|| hub + inward * beyond_hub)
}
