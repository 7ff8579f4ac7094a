//! The one definition of a coil's L, Q, peak Q and self-resonance, for measured and computed impedances alike.

use faer::c64;

/// A reactance in Ω that the noise of a network analyser does not reach.
const ABOVE_NOISE: f64 = 5.0;

/// The series inductance in H: the reactance over the angular frequency.
pub(crate) fn inductance(impedance: c64, omega: f64) -> f64 {
    impedance.im / omega
}

/// The quality factor: the reactance over the resistance.
pub(crate) fn quality(impedance: c64) -> f64 {
    impedance.im / impedance.re
}

/// Where the self-resonance and the peak of Q lie among impedances at rising frequencies.
pub(super) struct Landmarks {
    /// The first sample at which the reactance has fallen through zero. The resonance lies just before it.
    pub resonance: Option<usize>,
    /// The sample with the highest Q below the resonance. There is none if that is the first or the last sample.
    pub peak: Option<usize>,
}

impl Landmarks {
    pub fn of(impedances: &[c64]) -> Self {
        let count = impedances.len();
        let reactance = |sample: usize| impedances[sample].im;
        // Noise can turn a small reactance negative, so the reactance must have risen before its fall counts.
        let highest_reactance = (0..count).map(reactance).fold(0.0, f64::max);
        let risen = ABOVE_NOISE.min(0.5 * highest_reactance);
        let resonance = (0..count)
            .skip_while(|&sample| reactance(sample) <= risen)
            .find(|&sample| reactance(sample) <= 0.0);

        let below_resonance = 0..resonance.unwrap_or(count);
        let best = below_resonance
            .max_by(|&a, &b| quality(impedances[a]).total_cmp(&quality(impedances[b])));
        let peak = best.filter(|&sample| sample > 0 && sample + 1 < count);
        Self { resonance, peak }
    }
}
