//! How many π sections a wire needs.
//!
//! A *π section* is a series resistance and inductance with capacitance at both ends. The extracted
//! SPICE subcircuit models a wire as a chain of them. The rules follow Kanamoto et al., "A
//! Statistical Methodology for Screening Inductance Dominated Interconnects in Timing Analysis":
//!
//! - An inductive wire, whose reactance exceeds its resistance, carries waves. No section of it may
//!   be longer than a tenth of a wavelength.
//! - Along a resistive wire a signal diffuses, and three to five sections are enough.
//!
//! rlck departs from the paper in giving an inductive wire no fewer sections than a resistive one.
//! A short coil would otherwise have all the capacitance between its turns at its two ends.

/// The product of an edge's rise time and the bandwidth that it needs.
const RISE_TIME_BANDWIDTH_PRODUCT: f64 = 0.35;

/// The sections that a wire which carries waves needs for each wavelength.
const SECTIONS_PER_WAVELENGTH: f64 = 10.0;

/// The lower end of the paper's range of sections for a resistive wire.
const MIN_DIFFUSION_SECTIONS: usize = 3;

/// The upper end of the paper's range of sections for a resistive wire.
const MAX_DIFFUSION_SECTIONS: usize = 5;

/// The highest frequency that matters in a signal, in Hz: 0.35 divided by its rise time in seconds.
///
/// An edge of 100 ps has a significant frequency of 3.5 GHz.
pub fn significant_frequency(rise_time: f64) -> f64 {
    RISE_TIME_BANDWIDTH_PRODUCT / rise_time
}

/// A wire between two terminals or branch points, as it is at the significant frequency.
pub(crate) struct Wire {
    /// The resistance from end to end, in Ω.
    pub resistance: f64,
    /// ωL from end to end, in Ω.
    pub reactance: f64,
    /// In µm.
    pub length: f64,
    /// The wavelength in the surrounding dielectric, in µm.
    pub wavelength: f64,
    /// The number of straight pieces between the wire's bends.
    pub pieces: usize,
    /// The shortest section worth making, in µm. One that is shorter than the wire's cross-section
    /// would describe nothing.
    pub shortest_section: f64,
}

impl Wire {
    /// The number of sections that keeps each under a tenth of a wavelength. It is zero for a
    /// resistive wire, which carries no wave.
    pub fn sections_for_waves(&self) -> usize {
        if self.resistance < self.reactance {
            self.tenths_of_a_wavelength()
        } else {
            0
        }
    }

    /// The number of π sections to cut the wire into, which is at least one. Only the needs of
    /// waves can make a section shorter than [`Self::shortest_section`].
    pub fn sections(&self) -> usize {
        // Within the paper's range, a wire gets a section for each straight piece, or for each
        // tenth of a wavelength if that is more.
        let for_diffusion = self
            .pieces
            .max(self.tenths_of_a_wavelength())
            .clamp(MIN_DIFFUSION_SECTIONS, MAX_DIFFUSION_SECTIONS);
        let max_fitting = (self.length / self.shortest_section) as usize;
        for_diffusion
            .min(max_fitting)
            .max(self.sections_for_waves())
            .max(1)
    }

    /// The wire's length in tenths of a wavelength, rounded up.
    fn tenths_of_a_wavelength(&self) -> usize {
        (SECTIONS_PER_WAVELENGTH * self.length / self.wavelength).ceil() as usize
    }
}
