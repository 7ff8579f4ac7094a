//! Finds the uniform transmission line that is equivalent to a two-port.
//!
//! A line with characteristic impedance Z₀, propagation constant γ and length l has the ABCD
//! (chain) matrix A = D = cosh γl, B = Z₀ sinh γl and C = sinh γl / Z₀. Hence Z₀ = √(B/C) and γl =
//! ln(A + C Z₀). A layout need not be symmetric, so the mean of A and D stands for A.
//!
//! The logarithm gives the phase only up to whole turns. It is unwrapped by following the delay
//! upward in octaves from a low frequency, so the result does not depend on the points of the
//! sweep.

use std::f64::consts::TAU;

use faer::{Mat, c64};

use super::report::LineFigures;
use super::rlc_model::RlcModel;
use crate::circuit::ports::REFERENCE_OHM;

/// The number of frequencies, an octave apart and ending at the highest, at which the delay is
/// followed.
const OCTAVES: i32 = 12;

/// A uniform line at one frequency.
struct UniformLine {
    /// The characteristic impedance in Ω.
    impedance: c64,
    /// The attenuation from end to end, in nepers.
    attenuation: f64,
    /// The phase shift from end to end, in radians.
    phase: f64,
}

impl UniformLine {
    /// The line with the 2 × 2 S matrix `s`. Of all possible phases it takes the one nearest to
    /// `expected_phase`.
    fn from_scattering(s: &Mat<c64>, expected_phase: f64) -> Self {
        let one = c64::ONE;
        let transmission = s[(0, 1)] * s[(1, 0)];
        let denominator = s[(1, 0)] * 2.0;

        // B and C are normalised to the reference impedance, and differ only in the reflections'
        // sign.
        let [b, c] = [1.0, -1.0].map(|sign| {
            ((one + s[(0, 0)] * sign) * (one + s[(1, 1)] * sign) - transmission) / denominator
        });
        let mean_of_a_and_d = (one - s[(0, 0)] * s[(1, 1)] + transmission) / denominator;

        let normalised_impedance = (b / c).sqrt();
        let propagation = (mean_of_a_and_d + c * normalised_impedance).ln();
        let whole_turns = ((expected_phase - propagation.im) / TAU).round();
        Self {
            impedance: normalised_impedance * REFERENCE_OHM,
            attenuation: propagation.re,
            phase: propagation.im + TAU * whole_turns,
        }
    }
}

/// A line's phase delay at frequencies an octave apart, which predicts the phase between them.
pub(super) struct OctaveDelays {
    /// The frequencies in Hz, rising from zero.
    frequencies: Vec<f64>,
    /// The delay at each frequency, in seconds. It is taken as zero at DC.
    delays: Vec<f64>,
}

impl OctaveDelays {
    /// Follows the delay of a two-port upward. Each octave's delay predicts the phase at the next.
    pub fn of(model: &RlcModel) -> Self {
        let mut frequencies = vec![0.0];
        let mut delays = vec![0.0];
        for octave in (0..OCTAVES).rev() {
            let frequency = model.highest_frequency / 2f64.powi(octave);
            let omega = TAU * frequency;
            let expected_phase = omega * delays[delays.len() - 1];
            let line = UniformLine::from_scattering(&model.scattering(frequency), expected_phase);
            frequencies.push(frequency);
            delays.push(line.phase / omega);
        }
        Self {
            frequencies,
            delays,
        }
    }

    /// The figures of the line whose S matrix is `s` at a frequency in Hz. There are none at DC.
    pub fn line_figures(&self, s: &Mat<c64>, frequency: f64) -> Option<LineFigures> {
        if frequency <= 0.0 {
            return None;
        }

        let omega = TAU * frequency;
        // The list starts at zero, so it always has a frequency below this one.
        let below = self
            .frequencies
            .partition_point(|&known| known <= frequency)
            - 1;
        let line = UniformLine::from_scattering(s, omega * self.delays[below]);
        Some(LineFigures {
            impedance_ohm: line.impedance.re,
            reactance_ohm: line.impedance.im,
            delay_s: line.phase / omega,
            loss_db: line.attenuation * 20.0 / 10f64.ln(),
        })
    }
}
