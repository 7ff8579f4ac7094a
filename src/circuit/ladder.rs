//! How many π sections a wire needs, after Kanamoto et al.

/// The frequency in Hz up to which an edge of this rise time, in seconds, has energy: 0.35 divided by it.
pub fn significant_frequency(rise_time: f64) -> f64 {
    0.35 / rise_time
}

/// A wire between two terminals or branch points, at the significant frequency.
pub(crate) struct Wire {
    pub resistance: f64,
    pub reactance: f64,
    pub length: f64,
    pub wavelength: f64,
    /// The straight pieces that it bends into.
    pub pieces: usize,
    /// A section shorter than the wire's cross-section would describe nothing, so none is made.
    pub shortest_section: f64,
}

impl Wire {
    /// The sections that keep each under a tenth of a wavelength. A resistive wire carries no wave, and needs none.
    pub fn sections_for_waves(&self) -> usize {
        if self.resistance < self.reactance {
            (10.0 * self.length / self.wavelength).ceil() as usize
        } else {
            0
        }
    }

    /// The paper asks three to five sections of a resistive wire. An inductive one gets no fewer, or a short coil would
    /// have all the capacitance between its turns at its two ends.
    pub fn sections(&self) -> usize {
        let for_diffusion = self
            .pieces
            .max((10.0 * self.length / self.wavelength).ceil() as usize)
            .clamp(3, 5);
        for_diffusion
            .min((self.length / self.shortest_section) as usize)
            .max(self.sections_for_waves())
            .max(1)
    }
}
