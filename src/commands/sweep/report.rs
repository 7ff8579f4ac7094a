//! The report of a sweep, as plain data that is written as JSON.
//!
//! A *point* holds the figures at one frequency: R, L and Q of each port, and the coupling between
//! ports. If the ports are recognised as the ends of a coil or of a transmission line, the report
//! also has the figures of that coil or line. ω is the angular frequency.
//!
//! A *port* is a pair of terminals, or one terminal and ground. The *stack* describes the process.
//! A *view* is a way of taking a coil's impedance, such as differentially or with one end grounded.

use serde::Serialize;

use crate::analysis::coils::CoilCurve;
use crate::commands::options::Model;
use crate::error::Warning;
use crate::mesh::accuracy::Accuracy;
use crate::parasitics::peec::solver::SweepCounts;

/// The settings and results of a sweep.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepReport {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The cell that was swept.
    pub cell: String,
    /// The name of the stack.
    pub stack: String,
    /// Whether the solution includes capacitance.
    pub model: Model,
    /// How finely the metal was divided.
    pub accuracy: Accuracy,
    /// How large the problem was.
    pub counts: SweepCounts,
    /// The ports, in the order of the rows of the S matrix.
    pub ports: Vec<SweepPort>,
    /// The coils that the ports form, once for each way of driving them. It is empty without
    /// capacitance.
    pub coils: Vec<Coil>,
    /// The figures at each frequency, in rising order.
    pub points: Vec<SweepPoint>,
    /// The comparison with a measurement, if one was given.
    pub comparison: Option<Comparison>,
    /// Anything that may make the result differ from what the user expects.
    pub warnings: Vec<Warning>,
}

/// A comparison of the layout's solution with a measurement, at the measured frequencies.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The name of the Touchstone file.
    pub file: String,
    /// The largest magnitude of the difference between a computed and a measured S parameter.
    pub worst_s_difference: f64,
    /// The frequency at which the largest difference occurs.
    pub worst_s_difference_hz: f64,
    /// The measured curves, one for each view of each coil. A transmission line has none.
    pub measured: Vec<CoilCurve>,
    /// The curves computed from the layout, in the same order as `measured`.
    pub computed: Vec<CoilCurve>,
}

/// A port, and how the other ports are terminated when its figures are taken.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPort {
    /// The terminal by which current enters.
    pub plus: String,
    /// The terminal by which current leaves, or `None` for ground.
    pub minus: Option<String>,
    /// Whether the other ports are shorted rather than open. They are shorted if this port's
    /// terminals are on different nets, so that its current must pass through other ports.
    pub others_shorted: bool,
}

/// The figures at one frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The frequency of this point.
    pub frequency_hz: f64,
    /// The impedance of each port, in the order of [`SweepReport::ports`].
    pub ports: Vec<PortFigures>,
    /// The mutual impedance of each pair of ports whose figures are taken with the others open.
    pub couplings: Vec<PortCoupling>,
    /// The equivalent transmission line. It is given above DC if two ports are the ends of a line
    /// and the solution includes capacitance.
    pub line: Option<LineFigures>,
}

/// The uniform transmission line that is equivalent to a two-port.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LineFigures {
    /// The real part of the characteristic impedance.
    pub impedance_ohm: f64,
    /// The imaginary part of the characteristic impedance.
    pub reactance_ohm: f64,
    /// The phase delay: the phase shift from end to end, divided by ω.
    pub delay_s: f64,
    /// The attenuation from end to end, between matched loads.
    pub loss_db: f64,
}

/// How a coil is driven.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Drive {
    /// Between its ends, with neither grounded.
    Differential,
    /// At its first end, with the second grounded.
    SingleEnded,
}

/// The figures of a coil, with all other ports open. They do not depend on the points of the sweep.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coil {
    /// The number of the port across the coil, or of the two ports at its ends. Ports count from 1.
    pub ports: Vec<usize>,
    /// How the coil is driven.
    pub drive: Drive,
    /// The inductance at low frequency.
    pub inductance_h: f64,
    /// The highest Q below the self-resonance, or `None` if Q has no peak below the highest
    /// frequency.
    pub peak_q: Option<f64>,
    /// The frequency at which Q peaks.
    pub peak_q_hz: Option<f64>,
    /// The frequency at which the reactance first falls through zero, or `None` if it does not do
    /// so below the highest frequency.
    pub self_resonance_hz: Option<f64>,
}

/// The impedance of a port as a resistance in series with an inductance.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PortFigures {
    /// The real part of the impedance.
    pub resistance_ohm: f64,
    /// The reactance divided by ω. It is negative where the port is capacitive.
    pub inductance_h: f64,
    /// The quality factor: the reactance divided by the resistance. It is 0 at DC.
    pub q: f64,
    /// Where the reactance is negative, the imaginary part of the admittance divided by ω.
    pub capacitance_f: Option<f64>,
}

/// The mutual impedance of two ports.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PortCoupling {
    /// The numbers of the two ports, counted from 1.
    pub ports: [usize; 2],
    /// The real part of the mutual impedance.
    pub resistance_ohm: f64,
    /// The mutual inductance: the imaginary part of the mutual impedance, divided by ω.
    pub inductance_h: f64,
    /// The coupling factor: the mutual inductance divided by the geometric mean of the two
    /// self-inductances.
    pub k: f64,
}
