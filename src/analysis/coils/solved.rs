//! The figures of a coil whose impedance can be computed at any frequency.

use std::f64::consts::TAU;

use faer::c64;

use super::definitions::{Landmarks, inductance, quality};

/// The figures of one coil. They do not depend on the frequencies that the user asked for.
pub(crate) struct Figures {
    /// At the lowest frequency of the search.
    pub inductance_h: f64,
    pub peak_q: Option<f64>,
    pub peak_q_hz: Option<f64>,
    pub self_resonance_hz: Option<f64>,
}

/// Finds the peak of Q and the resonance among `impedances` at the rising `frequencies`, and refines them with
/// `impedance_at`.
pub(crate) fn figures(
    frequencies: &[f64],
    impedances: &[c64],
    impedance_at: impl Fn(f64) -> c64,
) -> Figures {
    let landmarks = Landmarks::of(impedances);
    let quality_at = |frequency: f64| quality(impedance_at(frequency));
    let peak = landmarks
        .peak
        .map(|k| peak(quality_at, [frequencies[k - 1], frequencies[k + 1]]));
    Figures {
        inductance_h: inductance(impedances[0], TAU * frequencies[0]),
        peak_q: peak.map(|(_, q)| q),
        peak_q_hz: peak.map(|(frequency, _)| frequency),
        self_resonance_hz: landmarks
            .resonance
            .map(|k| resonance(&impedance_at, [frequencies[k - 1], frequencies[k]])),
    }
}

/// The place and the value of a maximum, by golden sections.
fn peak(value: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2]) -> (f64, f64) {
    let probe = |from: f64, to: f64| {
        (
            from + 0.381_966 * (to - from),
            value(from + 0.381_966 * (to - from)),
        )
    };
    let mut best = probe(low, high);
    for _ in 0..12 {
        let other = probe(
            best.0,
            if high - best.0 > best.0 - low {
                high
            } else {
                low
            },
        );
        let worse = if other.1 > best.1 {
            std::mem::replace(&mut best, other)
        } else {
            other
        };
        (low, high) = if worse.0 < best.0 {
            (worse.0, high)
        } else {
            (low, worse.0)
        };
    }
    best
}

fn resonance(impedance: impl Fn(f64) -> c64, [mut low, mut high]: [f64; 2]) -> f64 {
    for _ in 0..14 {
        let middle = 0.5 * (low + high);
        (low, high) = if impedance(middle).im > 0.0 {
            (middle, high)
        } else {
            (low, middle)
        };
    }
    0.5 * (low + high)
}
