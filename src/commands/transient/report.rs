//! The report of a transient, as plain data that is written as JSON.
//!
//! A *probe* is a terminal whose voltage was recorded. The report gives the peak, delay, overshoot
//! and crosstalk of each, but not the waveforms themselves.

use serde::Serialize;

use crate::circuit::transient::Method;
use crate::commands::extract::Counts;
use crate::error::Warning;

/// The figures of a transient.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TransientReport {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The cell that was extracted.
    pub cell: String,
    /// The name of the stack.
    pub stack: String,
    /// The sizes of the mesh and of the simulated network.
    pub counts: Counts,
    /// The rule with which each time step was integrated.
    pub method: Method,
    /// The shortest time step.
    pub step_s: f64,
    /// The time at which the simulation stopped.
    pub stop_s: f64,
    /// The largest voltage to which a source settles. For a source that does not settle, its peak
    /// counts.
    pub swing_v: f64,
    /// The recorded terminals, in the order of the waveforms. Those of the sources come first.
    pub probes: Vec<ProbeFigures>,
    /// Anything that may make the result differ from what the user expects.
    pub warnings: Vec<Warning>,
}

/// The part that a terminal plays in a transient.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// The terminal has a source whose amplitude is not zero.
    Source,
    /// The terminal is on a net that a source drives.
    Receiver,
    /// The terminal is on a net that no source drives, so any voltage on it is crosstalk.
    Quiet,
}

/// The figures of one recorded terminal.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProbeFigures {
    /// The terminal's name. If it is measured against another terminal and not against ground, a
    /// colon and that terminal's name follow.
    pub name: String,
    /// The name of the terminal's net.
    pub net: String,
    /// The part that the terminal plays.
    pub role: Role,
    /// The voltage furthest from zero. For a sine it is the amplitude in the last period.
    pub peak_v: f64,
    /// The voltage to which the terminal settles while the sources stay at their full amplitude. It
    /// is `None` for a sine, and for a terminal that is quiet, drifts or settles to almost zero.
    pub final_v: Option<f64>,
    /// For a receiver, the time from its source's 50% point to its own. For a sine it is the phase
    /// lag as a time.
    pub delay_s: Option<f64>,
    /// The fraction by which the voltage exceeds its final value.
    pub overshoot: Option<f64>,
    /// For a quiet terminal, the magnitude of its peak as a fraction of the swing.
    pub crosstalk: Option<f64>,
}
