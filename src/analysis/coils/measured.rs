//! The figures of coils from S parameters, after Miyaji, Ikeda and Asada, eqs. 9 to 11.

use std::f64::consts::TAU;

use faer::c64;
use serde::Serialize;

use super::definitions::{Landmarks, inductance, quality};
use crate::circuit::scattering::Scattering;

/// How a coil's impedance is taken from a network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum View {
    /// Between two ports: Z11 − Z12 − Z21 + Z22.
    Differential,
    /// At the first of two, with the second grounded: 1/Y11.
    SingleEnded,
    /// The branch between two, without what lies from each to ground: −1/Y21. Its R falls below zero where the coil is
    /// no longer lumped, so it has no peak of Q and no resonance.
    Series,
    /// From one port to ground, with all others open: Z11.
    Open,
    /// The same with all others shorted: 1/Y11.
    Shorted,
}

/// One view of a coil over frequency.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CoilCurve {
    /// The numbers, from 1, of the ports at its ends. With one, its other end is ground.
    pub ports: Vec<usize>,
    /// How it is seen.
    pub view: View,
    /// The median of the points from a hundredth to a tenth of the resonance, or without one of the highest frequency. If
    /// there are none, it is the nearest.
    pub inductance_h: f64,
    /// The highest Q below the resonance, unless that is at the first or the last point.
    pub peak_q: Option<f64>,
    /// Where that is.
    pub peak_q_hz: Option<f64>,
    /// Where the reactance first falls through zero, between the points.
    pub self_resonance_hz: Option<f64>,
    /// By rising frequency.
    pub points: Vec<CoilPoint>,
}

/// An impedance as a resistance in series with an inductance.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CoilPoint {
    /// The frequency.
    pub frequency_hz: f64,
    /// The real part.
    pub resistance_ohm: f64,
    /// The imaginary part over ω.
    pub inductance_h: f64,
    /// The imaginary part over the real part.
    pub q: f64,
}

impl CoilPoint {
    pub(crate) fn new(frequency_hz: f64, z: c64) -> Self {
        Self {
            frequency_hz,
            resistance_ohm: z.re,
            inductance_h: inductance(z, TAU * frequency_hz),
            q: quality(z),
        }
    }

    fn reactance(&self) -> f64 {
        TAU * self.frequency_hz * self.inductance_h
    }

    fn susceptance(&self) -> f64 {
        c64::new(self.resistance_ohm, self.reactance()).inv().im
    }
}

impl View {
    /// As it is written in JSON and CSV.
    pub fn name(self) -> &'static str {
        ["differential", "single-ended", "series", "open", "shorted"][self as usize]
    }

    pub(crate) fn of(self, network: &Scattering, ports: &[usize]) -> c64 {
        match self {
            Self::Differential | Self::Open => network.impedances(&[ports], |_| false)[(0, 0)],
            Self::SingleEnded => {
                network.impedances(&[&ports[..1]], |port| port == ports[1])[(0, 0)]
            }
            Self::Shorted => network.impedances(&[ports], |port| port != ports[0])[(0, 0)],
            Self::Series => network.series([ports[0], ports[1]]),
        }
    }
}

/// The ports, from 0, of each coil. Two ports have one between them if they pass a signal, and in common draw no current
/// but that of a capacitance. Any other has one to ground.
pub(crate) fn find(Scattering(s): &Scattering) -> Vec<Vec<usize>> {
    let (mut coils, n) = (Vec::<Vec<usize>>::new(), s.nrows());
    let is_between = |a: usize, b: usize| {
        let (common, opposed) = (
            (s[(a, a)] + s[(b, b)] + s[(a, b)] + s[(b, a)]) * 0.5,
            (s[(a, a)] + s[(b, b)] - s[(a, b)] - s[(b, a)]) * 0.5,
        );
        common.re > 0.5 && common.im < 0.02 && opposed.im > -0.02 && s[(b, a)].norm() > 0.01
    };
    for a in 0..n {
        let is_free = |port: usize| coils.iter().all(|own| !own.contains(&port));
        let coil = is_free(a).then(|| {
            [a].into_iter()
                .chain((a + 1..n).find(|&b| is_free(b) && is_between(a, b)))
                .collect()
        });
        coils.extend(coil);
    }
    coils
}

/// Every view of each coil. The frequencies are above zero.
pub(crate) fn curves(points: &[(f64, Scattering)], coils: &[Vec<usize>]) -> Vec<CoilCurve> {
    let views = |ports: &[usize]| match (ports.len(), points[0].1.ports()) {
        (2, _) => &[View::Differential, View::SingleEnded, View::Series][..],
        (_, 1) => &[View::Open],
        _ => &[View::Open, View::Shorted],
    };
    let curve = |ports: &[usize], view: View| {
        let impedances: Vec<c64> = points
            .iter()
            .map(|(_, network)| view.of(network, ports))
            .collect();
        let points: Vec<CoilPoint> = points
            .iter()
            .zip(&impedances)
            .map(|((frequency, _), &z)| CoilPoint::new(*frequency, z))
            .collect();
        let landmarks = Landmarks::of(&impedances);
        let resonance = landmarks.resonance.map(|k| {
            let (a, b) = (&points[k - 1], &points[k]);
            a.frequency_hz
                + (b.frequency_hz - a.frequency_hz) * a.susceptance()
                    / (a.susceptance() - b.susceptance())
        });
        let peak = landmarks
            .peak
            .filter(|_| view != View::Series)
            .map(|k| points[k]);
        let slow = 0.1 * resonance.unwrap_or(points[points.len() - 1].frequency_hz);
        let [first, end] =
            [0.1 * slow, slow].map(|limit| points.partition_point(|own| own.frequency_hz <= limit));
        let mut lows: Vec<f64> = points[first.min(end.max(1) - 1)..end.max(1)]
            .iter()
            .map(|own| own.inductance_h)
            .collect();
        lows.sort_by(f64::total_cmp);
        CoilCurve {
            ports: ports.iter().map(|port| port + 1).collect(),
            view,
            inductance_h: lows[lows.len() / 2],
            peak_q: peak.map(|own| own.q),
            peak_q_hz: peak.map(|own| own.frequency_hz),
            self_resonance_hz: resonance.filter(|_| view != View::Series),
            points,
        }
    };
    coils
        .iter()
        .flat_map(|ports| views(ports).iter().map(|&view| curve(ports, view)))
        .collect()
}

impl CoilCurve {
    /// Its ports and its view, such as `1:2 differential`.
    pub fn name(&self) -> String {
        format!(
            "{} {}",
            self.ports
                .iter()
                .map(usize::to_string)
                .collect::<Vec<_>>()
                .join(":"),
            self.view.name()
        )
    }
}
