//! A chain of bars in series, and how it becomes segments and tiles of the mesh.
//!
//! A chain is a list of *stations*. Each station is a cut across the wire, and becomes a node. The
//! metal between two consecutive stations is one bar. A straight wire from one junction to the
//! next has two stations and one bar, and a via that is tapped onto its middle adds a third
//! station. Lengths are in µm.
//!
//! A *wire run* is a stretch of metal between two nearly parallel sides. Each cut runs from its
//! *near* side, along which positions are measured, to its *far* side. In the mesh, a bar is a
//! *segment*, which carries its current, and a *tile*, its outline for capacitance. An edge of an
//! outline is a *wall*, where the metal ends, or a *port*, through which current passes to a node.
//! An *end face* is the edge across a wire where its polygon stops. A *label* is a terminal that is
//! given as a point. A *contact* is one end of a lumped via.

use super::runs::CrossCut;
use crate::geometry::Point;
use crate::mesh::contact::Contact;
use crate::mesh::context::IslandContext;
use crate::mesh::elements::TileRole;
use crate::mesh::outline::Outline;
use crate::mesh::part::{ArmEnd, PartialMesh};

/// Two widths are taken as equal up to this relative difference, since their logarithmic mean tends
/// to 0/0.
const EQUAL_WIDTH_TOLERANCE: f64 = 1e-6;

/// A cut across a wire run at which the mesh has a node.
pub(crate) struct Station {
    /// The position along the wire run, in µm.
    pub(super) along: f64,
    pub cut: CrossCut,
    /// The edge of the outline that the cut coincides with, if the polygon ends here.
    pub end_face: Option<usize>,
    /// The indices of the labels whose terminals connect here.
    pub labels: Vec<usize>,
    /// The indices of the via contacts that connect here.
    pub contacts: Vec<usize>,
}

/// Consecutive bars along one stretch of a wire run.
pub(crate) struct BarChain {
    /// In order along the run. There are at least two.
    pub stations: Vec<Station>,
}

impl BarChain {
    /// The first station and the last.
    pub fn end_stations(&self) -> [&Station; 2] {
        [&self.stations[0], &self.stations[self.stations.len() - 1]]
    }

    /// The total area of the bars, in µm².
    pub fn area(&self) -> f64 {
        // The area of a quadrilateral is half the cross product of its diagonals.
        let bar_area = |pair: &[Station]| {
            let start = pair[0].cut;
            let end = pair[1].cut;
            0.5 * (end.far.at - start.near.at).cross(start.far.at - end.near.at)
        };
        self.stations.windows(2).map(bar_area).sum()
    }

    /// An estimate of the chain's length in squares: its length divided by its width at the start.
    pub fn squares(&self) -> f64 {
        let [first, last] = self.end_stations();
        (last.along - first.along) / first.cut.width()
    }

    /// Adds a node for each station to `part`, and a segment and a tile for each bar. Returns the
    /// nodes of the first and the last station.
    ///
    /// `label_nodes` and `contacts` are the lists that the stations' indices refer to.
    pub fn add_to(
        &self,
        part: &mut PartialMesh,
        outline: &Outline,
        label_nodes: &[u32],
        contacts: &[Contact],
        context: &IslandContext,
    ) -> [u32; 2] {
        let first_node = part.next_node;
        part.next_node += self.stations.len() as u32;
        let last_node = part.next_node - 1;

        for (index, station) in self.stations.iter().enumerate() {
            let node = first_node + index as u32;
            for &label in &station.labels {
                part.joins.push([node, label_nodes[label]]);
            }
            // An end face that is a port of the polygon borders on a terminal.
            if let Some(edge) = station.end_face
                && let Some(terminal_node) = outline.corners[edge].port()
            {
                part.joins.push([node, terminal_node]);
            }
            for &contact in &station.contacts {
                connect_via(part, &contacts[contact], station.cut, node, context);
            }
            if let Some(next) = self.stations.get(index + 1) {
                add_bar(part, outline, [station, next], node, context);
            }
        }
        [first_node, last_node]
    }
}

/// Connects a via to the `node` in the middle of a cut, by an arm that has no resistance but keeps
/// the current's path continuous.
fn connect_via(
    part: &mut PartialMesh,
    contact: &Contact,
    cut: CrossCut,
    node: u32,
    context: &IslandContext,
) {
    let at_via = ArmEnd {
        node: contact.node,
        at: contact.centre(),
    };
    let on_centre_line = ArmEnd {
        node,
        at: cut.middle(),
    };
    let across = (cut.far.at - cut.near.at).unit();
    part.add_arm(context, at_via, on_centre_line, across, cut.width(), 0.0);
}

/// Adds the tile and the segment between two stations, whose nodes are `start_node` and the next.
fn add_bar(
    part: &mut PartialMesh,
    outline: &Outline,
    [start, end]: [&Station; 2],
    start_node: u32,
    context: &IslandContext,
) {
    let from = ArmEnd {
        node: start_node,
        at: start.cut.middle(),
    };
    let to = ArmEnd {
        node: start_node + 1,
        at: end.cut.middle(),
    };

    // On an end face, the tile's edge is a wall or a port just as the polygon's edge is.
    let port_at = |station: &Station, node: u32| match station.end_face {
        Some(edge) => outline.corners[edge].port(),
        None => Some(node),
    };
    let body = Outline::from_ring([
        (start.cut.near.at, None),
        (end.cut.near.at, port_at(end, to.node)),
        (end.cut.far.at, None),
        (start.cut.far.at, port_at(start, from.node)),
    ]);
    // The tile refers to the segment that is added next.
    part.add_tile(context, body, TileRole::Bar(part.segments.len() as u32));

    let width = mean_width(start.cut, end.cut);
    let resistance = squares_between(start.cut, end.cut) * context.ohm_per_square(width);
    part.add_flat_bar(context, from, to, width, resistance);
}

/// The extent in µm of a cut at right angles to the unit vector `direction`.
fn width_across(cut: CrossCut, direction: Point) -> f64 {
    direction.cross(cut.far.at - cut.near.at).abs()
}

/// The mean width in µm of the metal between two cuts, at right angles to its centre line.
fn mean_width(start: CrossCut, end: CrossCut) -> f64 {
    let axis = (end.middle() - start.middle()).unit();
    0.5 * (width_across(start, axis) + width_across(end, axis))
}

/// The resistance in squares of the metal between two cuts.
///
/// The metal is treated as thin strips in parallel, so that the inside of a bend is shorter than
/// the outside. Their conductance is integrated over the width by the two-point Gauss rule.
fn squares_between(start: CrossCut, end: CrossCut) -> f64 {
    let gauss_offset = 0.5 / 3f64.sqrt();
    let near_strip = strip_conductance(start, end, 0.5 - gauss_offset);
    let far_strip = strip_conductance(start, end, 0.5 + gauss_offset);
    2.0 / (near_strip + far_strip)
}

/// The conductance, in inverse squares, that the metal between two cuts would have if all of it
/// were like the strip at `fraction` of the distance from the near side to the far side.
fn strip_conductance(start: CrossCut, end: CrossCut, fraction: f64) -> f64 {
    let path = end.near.at.lerp(end.far.at, fraction) - start.near.at.lerp(start.far.at, fraction);
    let start_width = width_across(start, path.unit());
    let end_width = width_across(end, path.unit());

    // A linear taper conducts like a uniform strip whose width is the logarithmic mean of its ends.
    let width = if (end_width - start_width).abs() > EQUAL_WIDTH_TOLERANCE * start_width {
        (end_width - start_width) / (end_width / start_width).ln()
    } else {
        start_width
    };
    width / path.length()
}
