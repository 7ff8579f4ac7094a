//! The cross-section of an infinitely long conductor, and its division into filaments.
//!
//! A *filament* is a thin lengthwise subdivision with uniform current (W. T. Weeks, L. L. Wu,
//! M. F. McAllister and A. Singh, "Resistive and Inductive Skin Effect in Rectangular Conductors",
//! IBM Journal of Research and Development, 1979). Filaments are thinnest at the surface, where
//! they are a fraction of the skin depth.
//!
//! The cross-section is centred on the origin, with y across its width and z across its thickness.
//! It is symmetric about both axes, so only the *quarter* with positive y and z is divided. The
//! rest consists of the quarter's *mirror images*. A pattern of current is even or odd about each
//! axis, and its *symmetry* is the pair of signs that says which: `[-1.0, 1.0]` is odd in y and
//! even in z.
//!
//! A cross-section without a width is a *slab*: part of a plate (wide metal, such as a ground
//! plane), whose current varies with height alone. Lengths are in µm.

use std::f64::consts::{PI, TAU};

use crate::mesh::accuracy::Refinement;
use crate::numerics::grading;
use crate::parasitics::kernel::filaments;
use crate::parasitics::kernel::filaments::RectanglePairs;
use crate::parasitics::kernel::internal_inductance;
use crate::support::constants::HENRY_PER_MICRON;

/// The four pairs of signs for y and z. They list both the mirror images of the quarter, starting
/// with the quarter itself, and the symmetries that a pattern of current can have.
pub(super) const SIGN_PAIRS: [[f64; 2]; 4] = [[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]];

/// The size of the largest filament, as a fraction of the longer side times the refinement's
/// `filament_slope`.
const LARGEST_FILAMENT: f64 = 0.2;

/// No filament covers more than about this fraction of a side.
const MAX_FRACTION_OF_SIDE: f64 = 0.25;

/// No filament covers less than about this fraction of a side. With this floor, a cross-section of
/// any size has only some hundred filaments in its quarter.
const MIN_FRACTION_OF_SIDE: f64 = 2e-5;

/// How far the near test currents lie from the surface, in units of the longer side.
const NEAR_TEST_GAP: f64 = 0.15;

/// How far the far test currents lie from the centre, in units of the longer side.
const FAR_TEST_DISTANCE: f64 = 2.0;

/// The strength of a near test current, in units of the wire's current.
const NEAR_TEST_CURRENT: f64 = 0.7;

/// The strength of a far test current, in units of the wire's current.
const FAR_TEST_CURRENT: f64 = 8.0;

/// Where one near test current lies over the top face, as a fraction of the half width.
const OFF_CENTRE_TEST_POSITION: f64 = 0.6;

/// The cross-section of a rectangular wire or of a slab.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CrossSection {
    /// The width in µm, or `None` for a slab, whose current varies with height alone.
    pub width: Option<f64>,
    /// The thickness in µm.
    pub thickness: f64,
    /// The DC resistance in Ω per square.
    pub sheet_resistance: f64,
}

/// A filament in the quarter of a cross-section.
pub(super) struct QuarterFilament {
    /// The y and z of its centre, in µm.
    pub centre: [f64; 2],
    /// Its width and thickness, in µm.
    pub size: [f64; 2],
}

/// The sign that a current of this `symmetry` has in the image that is mirrored by `mirror`. Each
/// axis that is both odd and mirrored flips it.
pub(super) fn image_sign(symmetry: [f64; 2], mirror: [f64; 2]) -> f64 {
    symmetry[0].max(mirror[0]) * symmetry[1].max(mirror[1])
}

impl CrossSection {
    /// The skin depth √(ρ/πfµ0) in µm, at a frequency in Hz.
    pub fn skin_depth(&self, frequency: f64) -> f64 {
        let resistivity = self.sheet_resistance * self.thickness;
        // `HENRY_PER_MICRON` is µ0/4π, so 2 · `TAU` times it is µ0.
        (resistivity / (PI * frequency * 2.0 * TAU * HENRY_PER_MICRON)).sqrt()
    }

    /// The width and thickness in µm. A slab is taken to be 1 µm wide.
    pub(super) fn size(&self) -> [f64; 2] {
        [self.width.unwrap_or(1.0), self.thickness]
    }

    /// The DC resistance in Ω/µm. For a slab it is that of a strip 1 µm wide.
    pub fn resistance_per_length(&self) -> f64 {
        self.sheet_resistance / self.size()[0]
    }

    /// The exact internal inductance divided by the DC resistance, in seconds.
    pub fn internal_time_constant(&self) -> f64 {
        let inductance = match self.width {
            Some(width) => internal_inductance(width, self.thickness),
            // A slab has µ0 t/12 per square.
            None => 2.0 * TAU * HENRY_PER_MICRON * self.thickness / 12.0,
        };
        inductance / self.resistance_per_length()
    }

    /// The borders of filaments that resolve the skin depth at `frequency` in Hz, along y and along
    /// z. They run from 0 in the middle to 1 at the surface. A slab is not divided along y.
    /// `refinement` gives the size of the outermost filament in skin depths, and the slope with
    /// which sizes grow inwards.
    pub(super) fn borders(&self, frequency: f64, refinement: &Refinement) -> [Vec<f64>; 2] {
        let longer_side = self
            .width
            .map_or(self.thickness, |width| width.max(self.thickness));
        let largest = LARGEST_FILAMENT * refinement.filament_slope * longer_side;

        let divide = |side: f64| {
            let in_middle = largest.min(MAX_FRACTION_OF_SIDE * side);
            let at_surface = (refinement.outer_filament * self.skin_depth(frequency))
                .min(largest)
                .min(MAX_FRACTION_OF_SIDE * side)
                .max(MIN_FRACTION_OF_SIDE * side);
            // Each mark is a position and the filament size wanted there.
            let marks = [(0.0, in_middle), (0.5 * side, at_surface)];
            grading::lines(&marks, refinement.filament_slope, 1)
                .iter()
                .map(|line| 2.0 * line / side)
                .collect()
        };
        [
            self.width.map_or(vec![0.0, 1.0], divide),
            divide(self.thickness),
        ]
    }

    /// The filaments of the quarter between these [`borders`](Self::borders). z varies fastest.
    pub(super) fn quarter_filaments(&self, borders: &[Vec<f64>; 2]) -> Vec<QuarterFilament> {
        let sides = self.size();
        let centres_and_sizes = |axis: usize| {
            borders[axis].windows(2).map(move |cell| {
                let centre = 0.25 * sides[axis] * (cell[0] + cell[1]);
                let size = 0.5 * sides[axis] * (cell[1] - cell[0]);
                (centre, size)
            })
        };

        let mut quarter = Vec::new();
        for (y, width) in centres_and_sizes(0) {
            for (z, thickness) in centres_and_sizes(1) {
                quarter.push(QuarterFilament {
                    centre: [y, z],
                    size: [width, thickness],
                });
            }
        }
        quarter
    }

    /// The mutual inductances in H/µm between the filaments of the quarter and those of each mirror
    /// image, in the order of [`SIGN_PAIRS`].
    ///
    /// Each matrix is symmetric, and is stored as its lower triangle by rows. All omit a constant,
    /// which cancels for currents that sum to zero.
    pub(super) fn image_inductances(&self, quarter: &[QuarterFilament]) -> [Vec<f64>; 4] {
        let pairs = || {
            quarter
                .iter()
                .enumerate()
                .flat_map(|(k, a)| quarter[..=k].iter().map(move |b| (a, b)))
        };
        SIGN_PAIRS.map(|[y_sign, z_sign]| {
            if self.width.is_none() {
                // Infinite sheets couple by −µ0/2 times their mean distance. That of a layer from
                // itself is a third of its thickness.
                let between_sheets = |(a, b): (&QuarterFilament, &QuarterFilament)| {
                    let between_centres = (a.centre[1] - z_sign * b.centre[1]).abs();
                    let mean_distance = between_centres.max(a.size[1].min(b.size[1]) / 3.0);
                    -TAU * HENRY_PER_MICRON * mean_distance
                };
                return pairs().map(between_sheets).collect();
            }

            let mut rectangles = RectanglePairs::default();
            for (a, b) in pairs() {
                rectangles.push([
                    a.centre[0] - y_sign * b.centre[0],
                    a.centre[1] - z_sign * b.centre[1],
                    a.size[0],
                    a.size[1],
                    b.size[0],
                    b.size[1],
                ]);
            }
            filaments::squared_mean_distances(&rectangles)
                .into_iter()
                .map(filaments::infinite_lines)
                .collect()
        })
    }

    /// For each of a few test currents outside the conductor, the flux per length that it causes in
    /// each filament of the quarter, in H/µm. Only the part with this `symmetry` is kept.
    ///
    /// The test currents stand for neighbouring wires, and have about their strength. A slab is
    /// tested with one sheet of current, whose flux is odd in z.
    pub(super) fn test_fluxes(
        &self,
        quarter: &[QuarterFilament],
        symmetry: [f64; 2],
    ) -> Vec<Vec<f64>> {
        let Some(width) = self.width else {
            if symmetry[1] > 0.0 {
                return Vec::new();
            }
            let of_sheet = |filament: &QuarterFilament| TAU * HENRY_PER_MICRON * filament.centre[1];
            return vec![quarter.iter().map(of_sheet).collect()];
        };

        let side = 0.5 * width;
        let top = 0.5 * self.thickness;
        let longer_side = width.max(self.thickness);
        let gap = NEAR_TEST_GAP * longer_side;
        let far = FAR_TEST_DISTANCE * longer_side;
        let line_currents = [
            ([far, 0.0], FAR_TEST_CURRENT),
            ([0.0, far], FAR_TEST_CURRENT),
            ([side + gap, 0.0], NEAR_TEST_CURRENT),
            ([0.0, top + gap], NEAR_TEST_CURRENT),
            (
                [OFF_CENTRE_TEST_POSITION * side, top + gap],
                NEAR_TEST_CURRENT,
            ),
            ([side + gap, top + gap], NEAR_TEST_CURRENT),
        ];

        let fluxes_of = |&(position, current): &([f64; 2], f64)| {
            quarter
                .iter()
                .map(|filament| symmetric_flux(position, current, symmetry, filament.centre))
                .collect()
        };
        line_currents.iter().map(fluxes_of).collect()
    }
}

/// The part with this `symmetry` of the flux per length that a line `current` at `position` causes
/// at the point `target`. It is the signed mean over the current's four mirror images.
fn symmetric_flux(position: [f64; 2], current: f64, symmetry: [f64; 2], target: [f64; 2]) -> f64 {
    let of_image = |mirror: &[f64; 2]| {
        let squared_distance = (target[0] - mirror[0] * position[0]).powi(2)
            + (target[1] - mirror[1] * position[1]).powi(2);
        image_sign(symmetry, *mirror) * filaments::infinite_lines(squared_distance)
    };
    0.25 * current * SIGN_PAIRS.iter().map(of_image).sum::<f64>()
}
