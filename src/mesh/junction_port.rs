//! The places where current enters or leaves a junction or a plate.
//!
//! A *junction* is a small region where current turns or spreads, such as a bend or a via landing.
//! A *plate* is wide metal that is meshed as a grid of cells. Both get their resistances from a 2-D
//! field solution between these places. A *terminal* is a named place where the outside world
//! connects. A *lumped via* is a group of cuts (via holes) that is modelled as one vertical bar.

use crate::geometry::Point;

/// A place where a junction or a plate connects to one node of the mesh.
///
/// It is one of three things: all the edges of the metal that lead to one node (the end of a wire,
/// or the border of a terminal), the footprint of a lumped via, or all the cuts of a via array that
/// end on one terminal.
#[derive(Debug, Clone, Copy)]
pub(super) struct JunctionPort {
    pub node: u32,
    /// An index into the stack's conductors.
    pub conductor: usize,
    /// The middle of the edges, the footprint or the cuts, in µm.
    pub centre: Point,
    /// The width in µm of the current as it enters: the length of a straight edge, or else roughly
    /// the side of the area that it comes from.
    pub width: f64,
    /// The unit vector that points into the metal, or `None` if current spreads from here in
    /// several directions.
    pub inward: Option<Point>,
    /// For a via, the part of its resistance that is distributed over its footprint, in Ω.
    /// Otherwise zero.
    pub contact_resistance: f64,
    /// Whether the port is a terminal, inside which current spreads without inductance.
    pub is_ideal: bool,
    /// Whether the port is a terminal across the whole width of the metal: a straight edge, from
    /// each end of which an edge of the metal runs inward.
    pub spans_metal: bool,
}
