//! The report of a spiral, as plain data that is written as JSON.

use serde::Serialize;

use super::winding::SpiralShape;
use crate::error::Warning;

/// The dimensions of the spiral that was drawn, and its solved L, R and Q.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SpiralReport {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The name of the cell.
    pub cell: String,
    /// The name of the stack.
    pub stack: String,
    /// The outline of a turn.
    pub shape: SpiralShape,
    /// The conductor of the turns and of the terminal `P1`.
    pub layer: String,
    /// The conductor of the underpass, which leads out from the inner end, and of the terminal
    /// `P2`.
    pub underpass: String,
    /// The number of turns.
    pub turns: f64,
    /// The width of the wire.
    pub width_um: f64,
    /// The space between turns.
    pub space_um: f64,
    /// The distance across the outer edges.
    pub size_um: f64,
    /// The frequency at which the inductance, the resistance and Q are taken.
    pub frequency_hz: f64,
    /// The inductance between the terminals, including the leads.
    pub inductance_h: f64,
    /// The resistance between the terminals, including the leads.
    pub resistance_ohm: f64,
    /// The quality factor: the reactance divided by the resistance.
    pub q: f64,
    /// Whether `P2` was grounded.
    pub single_ended: bool,
    /// The number of combinations of turns and width that a search tried, or 0 without a search.
    pub candidates: usize,
    /// Anything that may make the result differ from what the user expects.
    pub warnings: Vec<Warning>,
}
