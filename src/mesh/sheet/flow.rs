//! The weighted bar in which distributed current is described for inductance.
//!
//! The current of a mesh segment usually runs in one bar. In a junction it spreads out instead, and
//! is described by a list of *flows*: rectangular bars of uniform current, each of which carries a
//! fraction of the segment's current. The segment's partial inductances are the sums of those of
//! its flows, weighted by these fractions.
//!
//! A *segment* is a piece of a current path between two nodes. A *junction* is a small region where
//! current turns or spreads, such as a bend or a via landing. The *sheet solver* finds the current
//! in a junction from a 2-D field solution. It takes the metal as a *pile* of *patches*, each a
//! polygon on one layer.

use crate::geometry::Point;

/// A bar of uniform current that carries a fraction of a segment's current.
///
/// Lengths are in µm and conductors are indices into the stack. Inside the sheet solver, lengths
/// are in steps of its grid instead, and conductors count from that of the pile's first patch.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flow {
    /// For a horizontal bar, its conductor twice. A vertical bar runs up from the first conductor
    /// to the second.
    pub conductors: [i16; 2],
    /// The centre of the bar in plan.
    pub centre: Point,
    /// The unit vector along the current. For a vertical bar it only orients `size`.
    pub direction: Point,
    /// The sides of the bar in plan, along `direction` and across it.
    pub size: [f64; 2],
    /// The bar's current divided by the segment's. It is negative if the current runs against the
    /// bar, as when it runs down a vertical one.
    pub current_fraction: f64,
}
