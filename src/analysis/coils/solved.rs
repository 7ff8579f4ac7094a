//! The figures of merit of a coil whose impedance can be computed at any frequency.
//!
//! A coarse sweep brackets the peak of the quality factor Q and the self-resonance. The peak is
//! then refined by golden-section search, and the resonance by bisection.

use std::f64::consts::TAU;

use faer::c64;

use super::definitions::{Landmarks, inductance, quality};

/// The smaller part of an interval that is divided in the golden ratio: (3 − √5)/2.
const GOLDEN_FRACTION: f64 = 0.381_966;

/// The steps of the search for the peak of Q. They narrow its bracket about 300 times.
const GOLDEN_SECTION_STEPS: usize = 12;

/// The steps of the search for the resonance. They narrow its bracket about 16,000 times.
const BISECTION_STEPS: usize = 14;

/// The figures of one coil. They do not depend on the frequencies that the user asked for.
pub(crate) struct Figures {
    /// The inductance at the lowest frequency of the coarse sweep.
    pub inductance_h: f64,
    /// The highest Q below the resonance. `None` if it lies at an end of the coarse sweep.
    pub peak_q: Option<f64>,
    /// The frequency of the peak of Q.
    pub peak_q_hz: Option<f64>,
    /// The frequency at which the reactance falls through zero, if the coarse sweep reaches it.
    pub self_resonance_hz: Option<f64>,
}

/// The quality factor at one frequency in Hz.
#[derive(Clone, Copy)]
struct QualitySample {
    frequency: f64,
    q: f64,
}

/// Finds the figures of a coil from a coarse sweep: its `impedances` in Ω at the rising
/// `frequencies` in Hz, of which there is at least one. `impedance_at` evaluates the coil between
/// those frequencies.
pub(crate) fn figures(
    frequencies: &[f64],
    impedances: &[c64],
    impedance_at: impl Fn(f64) -> c64,
) -> Figures {
    // A peak is never the first or last sample, and a resonance never the first, so the neighbours
    // that bracket them exist.
    let landmarks = Landmarks::of(impedances);
    let peak = landmarks
        .peak
        .map(|k| refine_peak(&impedance_at, frequencies[k - 1], frequencies[k + 1]));
    let resonance = landmarks
        .resonance
        .map(|k| refine_resonance(&impedance_at, frequencies[k - 1], frequencies[k]));

    Figures {
        inductance_h: inductance(impedances[0], TAU * frequencies[0]),
        peak_q: peak.map(|peak| peak.q),
        peak_q_hz: peak.map(|peak| peak.frequency),
        self_resonance_hz: resonance,
    }
}

/// The maximum of Q between the frequencies `low` and `high`, by golden-section search.
fn refine_peak(impedance_at: impl Fn(f64) -> c64, mut low: f64, mut high: f64) -> QualitySample {
    let sample_between = |from: f64, to: f64| {
        let frequency = from + GOLDEN_FRACTION * (to - from);
        let q = quality(impedance_at(frequency));
        QualitySample { frequency, q }
    };

    let mut best = sample_between(low, high);
    for _ in 0..GOLDEN_SECTION_STEPS {
        let farther_end = if high - best.frequency > best.frequency - low {
            high
        } else {
            low
        };
        let candidate = sample_between(best.frequency, farther_end);
        let worse = if candidate.q > best.q {
            std::mem::replace(&mut best, candidate)
        } else {
            candidate
        };

        // With one peak in the bracket, it cannot lie beyond the worse of the two samples.
        if worse.frequency < best.frequency {
            low = worse.frequency;
        } else {
            high = worse.frequency;
        }
    }
    best
}

/// The frequency at which the reactance is zero, by bisection. The coil must be inductive at the
/// frequency `low`, and not at `high`.
fn refine_resonance(impedance_at: impl Fn(f64) -> c64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..BISECTION_STEPS {
        let middle = 0.5 * (low + high);
        if impedance_at(middle).im > 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    0.5 * (low + high)
}
