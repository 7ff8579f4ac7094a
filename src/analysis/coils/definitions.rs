//! The definitions of a coil's L, Q, peak Q and self-resonance, in terms of its impedance Z.
//!
//! L is Im Z / ω and Q is Im Z / Re Z. The self-resonance is the frequency at which the coil turns
//! from inductive to capacitive, so that Im Z falls through zero. Measured and computed impedances
//! share these definitions, which makes their figures comparable.

use faer::c64;

/// A reactance in Ω that the noise of a network analyser does not reach.
const ABOVE_NOISE_OHM: f64 = 5.0;

/// The series inductance in H of an `impedance` in Ω, at the angular frequency `omega` in rad/s.
/// It is negative above the self-resonance.
pub(crate) fn inductance(impedance: c64, omega: f64) -> f64 {
    impedance.im / omega
}

/// The quality factor of an impedance: its reactance divided by its resistance.
pub(crate) fn quality(impedance: c64) -> f64 {
    impedance.im / impedance.re
}

/// The indices of the self-resonance and the peak of Q in a list of impedance samples.
pub(super) struct Landmarks {
    /// The first sample at which the reactance has fallen through zero. The resonance lies between
    /// this sample and the one before, which always exists. `None` if the reactance never falls.
    pub resonance: Option<usize>,
    /// The sample with the highest Q below the resonance. `None` if that is the first or the last
    /// sample, because the true peak may then lie outside the sampled band.
    pub peak: Option<usize>,
}

impl Landmarks {
    /// Locates the resonance and the peak of Q in `impedances`, sampled at rising frequencies.
    pub fn of(impedances: &[c64]) -> Self {
        let count = impedances.len();
        let reactance = |sample: usize| impedances[sample].im;

        // Noise can turn a small reactance negative, so a fall counts only after a clear rise.
        let max_reactance = (0..count).map(reactance).fold(0.0, f64::max);
        // A coil whose reactance stays small need only rise to half of its own maximum.
        let rise_threshold = ABOVE_NOISE_OHM.min(0.5 * max_reactance);
        let resonance = (0..count)
            .skip_while(|&sample| reactance(sample) <= rise_threshold)
            .find(|&sample| reactance(sample) <= 0.0);

        let below_resonance = 0..resonance.unwrap_or(count);
        let best = below_resonance
            .max_by(|&a, &b| quality(impedances[a]).total_cmp(&quality(impedances[b])));
        let peak = best.filter(|&sample| sample > 0 && sample + 1 < count);
        Self { resonance, peak }
    }
}
