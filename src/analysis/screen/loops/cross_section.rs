//! A cross-section through a signal wire, and the other wires that it meets.
//!
//! A cross-section is a vertical plane at right angles to one *bar* of the signal, a bar being a
//! straight rectangular conductor with uniform current. It stands for a short stretch of that bar,
//! along which the surroundings are taken to be constant. Lengths are in µm.
//!
//! A bar's `size` is its length, width and thickness. *In plan* means seen from above. A
//! *conductor* is a metal layer of the *stack*, which describes the process. A *dead end* is supply
//! metal that is tied at one end only.

use crate::geometry::Point;
use crate::parasitics::inductance::bars::Bar;

/// A cross-section through a bar of a signal, in the middle of the stretch that it stands for.
#[derive(Clone, Copy)]
pub(crate) struct WireCrossSection<'a> {
    /// The bar of the signal.
    pub bar: &'a Bar,
    /// The unit vector along the bar's current, in plan.
    pub(super) direction: Point,
    /// The point in plan at which the plane meets the bar's centre line.
    pub(super) position: Point,
    /// The length in µm of the whole straight wire that the bar is taken to be a piece of.
    pub(super) span: f64,
    /// The length in µm of the stretch that the cross-section stands for.
    pub length: f64,
}

/// A bar that passes through a cross-section, nearly parallel to the signal.
pub(super) struct CrossedBar<'a> {
    pub bar: &'a Bar,
    pub net: usize,
    /// The index of its layer among the conductors of the stack.
    pub conductor: usize,
    /// How far its centre lies to the left of the signal's, in µm. It is negative on the right.
    pub offset: f64,
    /// +1 if its current is counted in the signal's direction, and −1 if against it.
    pub sign: f64,
    /// The conductance in S of a piece that is 1 µm long.
    pub conductance: f64,
    /// Whether it can carry a through current, that is, whether it is not part of a dead end.
    pub is_live: bool,
}

impl CrossedBar<'_> {
    /// The distance in plan, in µm, from the signal's centre line to the near edge of this bar. It
    /// is zero if the bar lies over or under that line.
    pub fn gap(&self) -> f64 {
        (self.offset.abs() - 0.5 * self.bar.size[1]).max(0.0)
    }
}

/// The dimensions of a wire and its neighbours in one cross-section. Lengths are in µm, and pitches
/// run from centre to centre.
pub(crate) struct Surroundings {
    /// The index of the wire's layer among the conductors of the stack.
    pub conductor: usize,
    /// The width of the wire.
    pub width: f64,
    /// The pitch to the nearest other signal on the same layer, if the search found one.
    pub pitch: Option<f64>,
    /// The nearest supply wires to the left and right. `None` unless both exist and are on one
    /// conductor.
    pub ground: Option<GroundWires>,
}

/// Two supply wires on one conductor, one on each side of a signal.
#[derive(Clone, Copy)]
pub(crate) struct GroundWires {
    /// The distance between their centre lines, in µm.
    pub pitch: f64,
    pub conductor: usize,
    /// Their mean width in µm.
    pub width: f64,
}
