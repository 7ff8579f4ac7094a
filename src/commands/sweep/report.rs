//! What a sweep found, as plain data.

use faer::{Mat, c64};
use serde::Serialize;

use crate::analysis::coils::CoilCurve;
use crate::analysis::coils::definitions::{inductance, quality};
use crate::commands::options::Model;
use crate::error::Warning;
use crate::mesh::accuracy::Accuracy;
use crate::parasitics::peec::solver::SweepCounts;

/// The summary of a sweep.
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
    /// What the solution holds.
    pub model: Model,
    /// How finely the metal was divided.
    pub accuracy: Accuracy,
    /// How large the problem was.
    pub counts: SweepCounts,
    /// In the order of the S matrix.
    pub ports: Vec<SweepPort>,
    /// Each coil that the ports make, if the solution has capacitance.
    pub coils: Vec<Coil>,
    /// By rising frequency.
    pub points: Vec<SweepPoint>,
    /// The same beside a measurement, if one was given.
    pub comparison: Option<Comparison>,
    /// What may make the result differ from what is expected.
    pub warnings: Vec<Warning>,
}

/// A sweep beside a measurement, both at the measured frequencies.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The name of the Touchstone file.
    pub file: String,
    /// The largest size of the difference of an S parameter.
    pub worst_s_difference: f64,
    /// Where that is.
    pub worst_s_difference_hz: f64,
    /// Each view of each coil.
    pub measured: Vec<CoilCurve>,
    /// The same views of the layout.
    pub computed: Vec<CoilCurve>,
}

/// A port, and how its figures are taken.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPort {
    /// The terminal that current enters by.
    pub plus: String,
    /// The terminal that it leaves by, unless that is ground.
    pub minus: Option<String>,
    /// A port whose current must pass through other ports is seen with all others shorted. Any other, with them open.
    pub others_shorted: bool,
}

/// The figures at one frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The frequency.
    pub frequency_hz: f64,
    /// Of each port.
    pub ports: Vec<PortFigures>,
    /// Of each pair of ports that are seen with the others open.
    pub couplings: Vec<PortCoupling>,
    /// If two ports are the ends of a line, and the solution has capacitance.
    pub line: Option<LineFigures>,
}

/// The even line that has the same two-port.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LineFigures {
    /// The real part of its characteristic impedance.
    pub impedance_ohm: f64,
    /// The imaginary part.
    pub reactance_ohm: f64,
    /// The phase from end to end, over ω.
    pub delay_s: f64,
    /// From end to end, between matched loads.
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

/// A coil with all other ports open. The peak and the resonance are given if they lie below the highest frequency, and do
/// not depend on the points of the sweep.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coil {
    /// The numbers, from 1, of the port across it or of the two ports at its ends.
    pub ports: Vec<usize>,
    /// How it is driven.
    pub drive: Drive,
    /// At low frequency.
    pub inductance_h: f64,
    /// The highest Q.
    pub peak_q: Option<f64>,
    /// Where that is.
    pub peak_q_hz: Option<f64>,
    /// Where its reactance first falls through zero.
    pub self_resonance_hz: Option<f64>,
}

/// The impedance of a port as a resistance in series with an inductance.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PortFigures {
    /// The real part.
    pub resistance_ohm: f64,
    /// The imaginary part over ω.
    pub inductance_h: f64,
    /// The imaginary part over the real part.
    pub q: f64,
    /// If that is negative: the imaginary part of the admittance over ω.
    pub capacitance_f: Option<f64>,
}

/// The mutual impedance of two ports.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PortCoupling {
    /// Their numbers, from 1.
    pub ports: [usize; 2],
    /// The real part.
    pub resistance_ohm: f64,
    /// The imaginary part over ω.
    pub inductance_h: f64,
    /// That over the geometric mean of their own inductances.
    pub k: f64,
}

impl PortFigures {
    /// `omega` is above zero even at DC.
    pub(super) fn new(z: c64, frequency: f64, omega: f64) -> Self {
        Self {
            resistance_ohm: z.re,
            inductance_h: inductance(z, omega),
            q: if frequency > 0.0 { quality(z) } else { 0.0 },
            capacitance_f: (z.im < 0.0).then(|| z.inv().im / omega),
        }
    }
}

impl SweepPoint {
    /// `values` are the R and L of the ports, which count for those that are `closed`. The others take the `admittance`.
    pub(super) fn new(
        frequency: f64,
        omega: f64,
        closed: &[bool],
        values: &[Mat<f64>; 2],
        admittance: Option<&Mat<c64>>,
    ) -> Self {
        let ([r, l], n) = (values, closed.len());
        let figures = |k: usize| {
            let z = admittance
                .filter(|_| !closed[k])
                .map_or(c64::new(r[(k, k)], omega * l[(k, k)]), |y| y[(k, k)].inv());
            PortFigures::new(z, frequency, omega)
        };
        let coupling = |(a, b): (usize, usize)| PortCoupling {
            ports: [a + 1, b + 1],
            resistance_ohm: r[(a, b)],
            inductance_h: l[(a, b)],
            k: l[(a, b)] / (l[(a, a)] * l[(b, b)]).abs().sqrt(),
        };
        let pairs = (0..n)
            .flat_map(|a| (a + 1..n).map(move |b| (a, b)))
            .filter(|&(a, b)| closed[a] && closed[b]);
        Self {
            frequency_hz: frequency,
            ports: (0..n).map(figures).collect(),
            couplings: pairs.map(coupling).collect(),
            line: None,
        }
    }
}
