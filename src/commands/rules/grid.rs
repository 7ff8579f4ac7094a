//! The grid of wire sizes that a study sweeps. A *study* simulates parallel signal wires over
//! ground wires, and fits polynomials to the change that inductance makes to their delay. A *case*
//! is one simulated combination of sizes.
//!
//! The grid has four axes: the width, pitch and length of the signals, and the pitch of the ground
//! wires. Every combination is simulated, unless its signals would be closer than the minimum
//! spacing. The default axes are those of Table 2 in Kanamoto et al., "A Statistical Methodology
//! for Screening Inductance Dominated Interconnects in Timing Analysis". All lengths are in µm, and
//! pitches are from centre to centre.

use std::ops::RangeInclusive;

use super::options::{RulesOptions, StudyLayers};
use crate::error::{Error, Result};
use crate::stack::Stack;

/// The default signal widths, in minimum widths.
const DEFAULT_WIDTHS: [f64; 4] = [1.0, 5.0, 10.0, 20.0];

/// The default signal pitches, in minimum pitches.
const DEFAULT_PITCHES: [f64; 5] = [1.0, 2.0, 5.0, 10.0, 20.0];

/// The default ground pitches, in minimum pitches of the signals.
const DEFAULT_GROUND_PITCHES: [f64; 3] = [2.0, 16.0, 32.0];

/// The default lengths, in µm.
const DEFAULT_LENGTHS: [f64; 4] = [500.0, 1000.0, 1500.0, 2000.0];

/// The sizes that can be swept, in µm.
const VALID_SIZES: RangeInclusive<f64> = 0.01..=1e5;

/// The amount in µm by which a spacing may fall short of the minimum, to allow for rounding.
const SPACING_TOLERANCE: f64 = 1e-6;

/// The smallest number of simulated cases to which polynomials are fitted.
pub(super) const MIN_CASES: usize = 8;

/// The largest number of combinations that a study accepts.
const MAX_CASES: usize = 5000;

/// One combination of sizes, in µm.
#[derive(Clone, Copy)]
pub(super) struct WireGeometry {
    pub width: f64,
    pub pitch: f64,
    pub ground_pitch: f64,
    pub length: f64,
}

/// The sizes of a study, in µm. Each list is in rising order, without duplicates.
pub(super) struct SizeGrid {
    /// The minimum width of a signal wire.
    pub min_width: f64,
    /// The minimum pitch of the signal wires.
    pub min_pitch: f64,
    pub ground_width: f64,
    widths: Vec<f64>,
    pitches: Vec<f64>,
    pub ground_pitches: Vec<f64>,
    lengths: Vec<f64>,
}

impl SizeGrid {
    /// Completes the options' sizes with their defaults. Fails if the minimum width is unknown, a
    /// size is out of range, or wires would touch.
    pub fn new(stack: &Stack, layers: StudyLayers, options: &RulesOptions) -> Result<Self> {
        let StudyLayers { signal, ground } = layers;
        let [min_width, min_pitch] = options.least;
        let Some(min_width) = min_width.or(signal.min_width) else {
            return Err(Error::Input(format!(
                "stack {} states no min_width for {}; give it with --min-width",
                stack.name, signal.name
            )));
        };
        // If the stack states no minimum space, the minimum width stands for it.
        let min_pitch = min_pitch.unwrap_or(min_width + signal.min_space.unwrap_or(min_width));
        let ground_width = options
            .ground_width
            .or(ground.min_width)
            .unwrap_or(min_width);

        let [widths, pitches, ground_pitches, lengths] = &options.sweep;
        let grid = Self {
            min_width,
            min_pitch,
            ground_width,
            widths: axis(widths, &DEFAULT_WIDTHS, min_width),
            pitches: axis(pitches, &DEFAULT_PITCHES, min_pitch),
            ground_pitches: axis(ground_pitches, &DEFAULT_GROUND_PITCHES, min_pitch),
            lengths: axis(lengths, &DEFAULT_LENGTHS, 1.0),
        };
        grid.check()?;
        Ok(grid)
    }

    /// Refuses sizes that are out of range, and pitches that leave no space.
    fn check(&self) -> Result<()> {
        let Self {
            min_width,
            min_pitch,
            ground_width,
            ..
        } = self;
        let axes = [
            &self.widths,
            &self.pitches,
            &self.ground_pitches,
            &self.lengths,
        ];
        for size in axes.into_iter().flatten().chain([min_width, ground_width]) {
            if !VALID_SIZES.contains(size) {
                return Err(Error::Input(format!(
                    "{size} µm cannot be swept: sizes run from 0.01 µm to 100 mm"
                )));
            }
        }

        // The list rises and is never empty, so this is the smallest.
        let ground_pitch = &self.ground_pitches[0];
        if min_pitch <= min_width || ground_pitch <= ground_width {
            return Err(Error::Input(format!(
                "there is no space between wires at a pitch of {min_pitch} µm for wires \
                 of {min_width} µm, or of {ground_pitch} µm for ground wires of \
                 {ground_width} µm"
            )));
        }
        Ok(())
    }

    /// All combinations of the grid that keep the minimum spacing. Fails if there are too few for a
    /// fit, or too many.
    pub fn geometries(&self) -> Result<Vec<WireGeometry>> {
        let geometries = self.geometries_with(&self.widths);
        let count = geometries.len();
        if (MIN_CASES..=MAX_CASES).contains(&count) {
            return Ok(geometries);
        }

        let counted = count.min(MAX_CASES);
        let more = if count > MAX_CASES { " and more" } else { "" };
        Err(Error::Input(format!(
            "the sweep must have {MIN_CASES} to {MAX_CASES} cases whose pitch \
             leaves the least space, and has {counted}{more}"
        )))
    }

    /// The combinations of these `widths` with the grid's other axes that keep the minimum spacing.
    /// The list ends as soon as it has more than [`MAX_CASES`].
    pub fn geometries_with(&self, widths: &[f64]) -> Vec<WireGeometry> {
        let min_spacing = self.min_pitch - self.min_width - SPACING_TOLERANCE;
        let mut geometries = Vec::new();
        for &width in widths {
            let pitches = self
                .pitches
                .iter()
                .filter(|&&pitch| pitch - width > min_spacing);
            for &pitch in pitches {
                for &ground_pitch in &self.ground_pitches {
                    for &length in &self.lengths {
                        geometries.push(WireGeometry {
                            width,
                            pitch,
                            ground_pitch,
                            length,
                        });
                        if geometries.len() > MAX_CASES {
                            return geometries;
                        }
                    }
                }
            }
        }
        geometries
    }
}

/// Rounds a length in µm to whole nanometres.
pub(super) fn round_to_nanometres(length: f64) -> f64 {
    (length * 1e3).round() / 1e3
}

/// The sorted values of one axis: those `given`, or else the `defaults` as multiples of `unit`.
fn axis(given: &[f64], defaults: &[f64], unit: f64) -> Vec<f64> {
    let values: Vec<f64> = if given.is_empty() {
        defaults.iter().map(|multiple| multiple * unit).collect()
    } else {
        given.to_vec()
    };
    let mut values: Vec<f64> = values.into_iter().map(round_to_nanometres).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
