//! What a transient found, as plain data.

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
    /// How large the network is.
    pub counts: Counts,
    /// How a step was taken.
    pub method: Method,
    /// The shortest step.
    pub step_s: f64,
    /// The last time.
    pub stop_s: f64,
    /// The largest voltage that a source settles to, or else reaches.
    pub swing_v: f64,
    /// In the order of the waveforms.
    pub probes: Vec<ProbeFigures>,
    /// What may make the result differ from what is expected.
    pub warnings: Vec<Warning>,
}

/// What a terminal is in a transient.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// It has a source.
    Source,
    /// It is on a net that has one.
    Receiver,
    /// It is on another net.
    Quiet,
}

/// One recorded terminal.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProbeFigures {
    /// Its name, with a colon and that of the terminal which it is measured against, if that is not ground.
    pub name: String,
    /// The name of its net.
    pub net: String,
    /// What it is.
    pub role: Role,
    /// The voltage furthest from zero. For a sine it is the amplitude in the last period.
    pub peak_v: f64,
    /// What it settles to at the full amplitude, unless it is quiet or drifts.
    pub final_v: Option<f64>,
    /// For a receiver: from its source's 50% point to its own, or for a sine its lag.
    pub delay_s: Option<f64>,
    /// The share by which it passes the final voltage.
    pub overshoot: Option<f64>,
    /// For a quiet terminal: its peak over the swing.
    pub crosstalk: Option<f64>,
}
