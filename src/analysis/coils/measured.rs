//! The figures of merit of coils, from S parameters at given frequencies.
//!
//! A coil lies between two ports, or between one port and ground. Its impedance depends on how the
//! ports are driven and terminated, and each such choice is a [`View`]. For example, a spiral
//! between ports 1 and 2 has a differential, a single-ended and a series view. Each view gives one
//! [`CoilCurve`] of R, L and Q over frequency.
//!
//! Taking L as Im Z / ω of the converted S parameters follows eqs. 9 to 11 of Miyaji, Ikeda and
//! Asada, "Verification of Analytical Model for Wiring Inductance with Measurement". They use Z11
//! alone, which is the view [`View::Open`].

use std::f64::consts::TAU;

use faer::c64;
use serde::Serialize;

use super::definitions::{Landmarks, inductance, quality};
use crate::circuit::scattering::Scattering;

/// A common-mode reflection with a real part above this counts as nearly an open circuit.
const MIN_OPEN_REFLECTION: f64 = 0.5;

/// How far the imaginary part of a reflection may have the wrong sign, when it is tested for
/// being capacitive or inductive.
const REFLECTION_TOLERANCE: f64 = 0.02;

/// Two ports count as connected if |S21| is above this.
const MIN_TRANSMISSION: f64 = 0.01;

/// How a coil's impedance is taken from a multiport network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum View {
    /// The impedance between two ports: Z11 − Z12 − Z21 + Z22.
    Differential,
    /// The impedance at the first of two ports, with the second grounded: 1/Y11.
    SingleEnded,
    /// The series branch of the π model between two ports: −1/Y21. Its resistance falls below zero
    /// where the coil is no longer lumped, so this view has no peak of Q and no resonance.
    Series,
    /// The impedance from one port to ground, with all other ports open: Z11.
    Open,
    /// The impedance from one port to ground, with all other ports shorted: 1/Y11.
    Shorted,
}

/// One view of a coil over frequency, with its figures of merit.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CoilCurve {
    /// The ports at the coil's ends, numbered from 1. With only one, the other end is ground.
    pub ports: Vec<usize>,
    /// How the impedance was taken from the network.
    pub view: View,
    /// The low-frequency inductance: the median over the points from a hundredth to a tenth of the
    /// resonance, or of the highest frequency if there is no resonance. If no point lies in that
    /// band, the last point below it counts, or else the first point.
    pub inductance_h: f64,
    /// The highest Q below the resonance. `None` if that is at the first or the last point.
    pub peak_q: Option<f64>,
    /// The frequency of the point with the peak Q.
    pub peak_q_hz: Option<f64>,
    /// The frequency at which the reactance first falls through zero, interpolated between the
    /// points. `None` if the points do not reach it.
    pub self_resonance_hz: Option<f64>,
    /// The impedance at each frequency, in rising order.
    pub points: Vec<CoilPoint>,
}

/// An impedance at one frequency, as a resistance in series with an inductance.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CoilPoint {
    /// The frequency, which is above zero.
    pub frequency_hz: f64,
    /// The real part of the impedance.
    pub resistance_ohm: f64,
    /// The imaginary part of the impedance divided by ω. It is negative above the resonance.
    pub inductance_h: f64,
    /// The quality factor: the imaginary part of the impedance divided by the real part.
    pub q: f64,
}

impl CoilPoint {
    /// Splits an `impedance` in Ω into its resistance and inductance.
    pub(crate) fn new(frequency_hz: f64, impedance: c64) -> Self {
        Self {
            frequency_hz,
            resistance_ohm: impedance.re,
            inductance_h: inductance(impedance, TAU * frequency_hz),
            q: quality(impedance),
        }
    }

    /// The imaginary part of the admittance, in S.
    fn susceptance(&self) -> f64 {
        let reactance = TAU * self.frequency_hz * self.inductance_h;
        c64::new(self.resistance_ohm, reactance).inv().im
    }
}

impl View {
    /// The name of the view in JSON and CSV files, such as `single-ended`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Differential => "differential",
            Self::SingleEnded => "single-ended",
            Self::Series => "series",
            Self::Open => "open",
            Self::Shorted => "shorted",
        }
    }

    /// The impedance in Ω of the coil at `ports` of `network`, in this view. The ports are numbered
    /// from 0. The open and shorted views take one port, and the others two.
    pub(crate) fn impedance(self, network: &Scattering, ports: &[usize]) -> c64 {
        match self {
            Self::Differential | Self::Open => network.impedances(&[ports], |_| false)[(0, 0)],
            Self::SingleEnded => {
                network.impedances(&[&ports[..1]], |port| port == ports[1])[(0, 0)]
            }
            Self::Shorted => network.impedances(&[ports], |port| port != ports[0])[(0, 0)],
            Self::Series => network.series_impedance([ports[0], ports[1]]),
        }
    }
}

impl CoilCurve {
    /// Evaluates one view of the coil at `ports`, numbered from 0, at each frequency of `sweep`.
    fn new(sweep: &[(f64, Scattering)], ports: &[usize], view: View) -> Self {
        let impedances: Vec<c64> = sweep
            .iter()
            .map(|(_, network)| view.impedance(network, ports))
            .collect();
        let points: Vec<CoilPoint> = sweep
            .iter()
            .zip(&impedances)
            .map(|((frequency, _), &impedance)| CoilPoint::new(*frequency, impedance))
            .collect();

        let landmarks = Landmarks::of(&impedances);
        let resonance = landmarks
            .resonance
            .map(|k| interpolate_resonance(&points[k - 1], &points[k]));
        let peak = landmarks
            .peak
            .filter(|_| view != View::Series)
            .map(|k| points[k]);

        Self {
            ports: ports.iter().map(|port| port + 1).collect(),
            view,
            inductance_h: low_frequency_inductance(&points, resonance),
            peak_q: peak.map(|point| point.q),
            peak_q_hz: peak.map(|point| point.frequency_hz),
            self_resonance_hz: resonance.filter(|_| view != View::Series),
            points,
        }
    }

    /// A label made of the coil's ports and the view, such as `1:2 differential`.
    pub fn name(&self) -> String {
        let ports: Vec<String> = self.ports.iter().map(usize::to_string).collect();
        format!("{} {}", ports.join(":"), self.view.name())
    }
}

/// The resonance in Hz between two points. The susceptance is interpolated, because it passes
/// smoothly through zero at a parallel resonance, where the reactance swings between its extremes.
fn interpolate_resonance(below: &CoilPoint, above: &CoilPoint) -> f64 {
    let step = above.frequency_hz - below.frequency_hz;
    below.frequency_hz + step * below.susceptance() / (below.susceptance() - above.susceptance())
}

/// The median inductance in H over the decade that ends a decade below the `resonance`, as
/// [`CoilCurve::inductance_h`] defines it.
fn low_frequency_inductance(points: &[CoilPoint], resonance: Option<f64>) -> f64 {
    let reference_hz = resonance.unwrap_or(points[points.len() - 1].frequency_hz);
    let upper_hz = 0.1 * reference_hz;
    let lower_hz = 0.1 * upper_hz;

    // The range is widened so that it holds at least one point.
    let count_up_to = |limit: f64| points.partition_point(|point| point.frequency_hz <= limit);
    let end = count_up_to(upper_hz).max(1);
    let start = count_up_to(lower_hz).min(end - 1);

    let mut inductances: Vec<f64> = points[start..end]
        .iter()
        .map(|point| point.inductance_h)
        .collect();
    inductances.sort_by(f64::total_cmp);
    inductances[inductances.len() / 2]
}

/// Groups the ports of a network into coils, and returns the ports of each, numbered from 0. A port
/// that pairs with no other is taken to have a coil to ground. `network` should be that of the
/// lowest frequency, where a coil is still inductive.
pub(crate) fn find(network: &Scattering) -> Vec<Vec<usize>> {
    let port_count = network.ports();
    let mut coils: Vec<Vec<usize>> = Vec::new();
    for first in 0..port_count {
        let is_free = |port: usize| coils.iter().all(|coil| !coil.contains(&port));
        if !is_free(first) {
            continue;
        }
        let partner = (first + 1..port_count)
            .find(|&second| is_free(second) && has_coil_between(network, first, second));
        coils.push(match partner {
            Some(second) => vec![first, second],
            None => vec![first],
        });
    }
    coils
}

/// Whether ports `a` and `b` are the ends of one coil. They must pass a signal, draw no current in
/// common mode but that of a capacitance, and not look capacitive in differential mode.
fn has_coil_between(Scattering(s): &Scattering, a: usize, b: usize) -> bool {
    // The reflections in common and in differential mode. An open circuit reflects +1, a
    // capacitance gives a negative imaginary part, and an inductance a positive one.
    let common = (s[(a, a)] + s[(b, b)] + s[(a, b)] + s[(b, a)]) * 0.5;
    let differential = (s[(a, a)] + s[(b, b)] - s[(a, b)] - s[(b, a)]) * 0.5;
    common.re > MIN_OPEN_REFLECTION
        && common.im < REFLECTION_TOLERANCE
        && differential.im > -REFLECTION_TOLERANCE
        && s[(b, a)].norm() > MIN_TRANSMISSION
}

/// Every view of each of the `coils`, which are lists of ports numbered from 0. `sweep` has the
/// network at one or more rising frequencies in Hz, all above zero.
pub(crate) fn curves(sweep: &[(f64, Scattering)], coils: &[Vec<usize>]) -> Vec<CoilCurve> {
    let mut curves = Vec::new();
    for ports in coils {
        let (_, network) = &sweep[0];
        // With a single port there is no other to short, so the shorted view would repeat the open.
        let views: &[View] = if ports.len() == 2 {
            &[View::Differential, View::SingleEnded, View::Series]
        } else if network.ports() == 1 {
            &[View::Open]
        } else {
            &[View::Open, View::Shorted]
        };
        for &view in views {
            curves.push(CoilCurve::new(sweep, ports, view));
        }
    }
    curves
}
