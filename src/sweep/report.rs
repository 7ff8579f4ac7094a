//! What a sweep found, as plain data.

use std::f64::consts::TAU;

use faer::Mat;
use serde::Serialize;

use crate::accuracy::Accuracy;
use crate::circuit::ports::Ports;
use crate::error::Warning;
use crate::options::Model;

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
    /// By rising frequency.
    pub points: Vec<SweepPoint>,
    /// What may make the result differ from what is expected.
    pub warnings: Vec<Warning>,
}

/// Sizes of the problem.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepCounts {
    /// The filaments that the metal is divided into.
    pub filaments: usize,
    /// The currents that stand for them in the solution.
    pub unknowns: usize,
    /// The eddy currents that the solution is reduced to.
    pub modes: usize,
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

/// `values` are the R and L of the ports.
pub(super) fn point(frequency: f64, ports: &Ports, values: &[Mat<f64>; 2]) -> SweepPoint {
    let ([r, l], n, omega) = (values, ports.closed.len(), TAU * frequency);
    // Ports in parallel would short each other. The trace of resistance that keeps them apart is lost in the rounding.
    let shorted = ports.closed.contains(&false).then(|| ports.admittance(values, omega.max(1.0), 1e-12 * r.norm_max()));
    let figures = |k: usize| {
        let through = shorted.as_ref().filter(|_| !ports.closed[k]).map(|y| y[(k, k)].inv());
        let (resistance_ohm, inductance_h) = through.map_or((r[(k, k)], l[(k, k)]), |z| (z.re, z.im / omega.max(1.0)));
        PortFigures { resistance_ohm, inductance_h, q: omega * inductance_h / resistance_ohm }
    };
    let coupling = |(a, b): (usize, usize)| PortCoupling {
        ports: [a + 1, b + 1],
        resistance_ohm: r[(a, b)],
        inductance_h: l[(a, b)],
        k: l[(a, b)] / (l[(a, a)] * l[(b, b)]).sqrt(),
    };
    let pairs =
        (0..n).flat_map(|a| (a + 1..n).map(move |b| (a, b))).filter(|&(a, b)| ports.closed[a] && ports.closed[b]);
    SweepPoint {
        frequency_hz: frequency,
        ports: (0..n).map(figures).collect(),
        couplings: pairs.map(coupling).collect(),
    }
}
