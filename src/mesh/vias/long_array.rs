//! A via array that is too long to be one lumped via, and how it is split into elements.
//!
//! The array is divided into compact *slices*. A slice is *disturbed* if current changes layer in
//! it, which happens within a few *transfer lengths* of where a metal ends or is fed. A disturbed
//! slice becomes a [`Stitching`], whose cuts take part in a field solution. The other cuts are
//! regrouped into *taps*: lumped vias a few widths apart, which keep both metals at one potential.
//!
//! A *cut* is one via hole, and a *lumped via* is a group of cuts that is modelled as one vertical
//! bar. The transfer length is the distance over which current passes from one layer to the other.
//! The settings' `scale` is a factor on all element sizes.

use super::slice::Slice;
use super::via::{Stitching, Via};
use crate::mesh::settings::Settings;
use crate::nets::ViaArray;

/// A disturbance has died away after this many transfer lengths.
const DISTURBED_TRANSFER_LENGTHS: f64 = 2.0;

/// The field solution covers transfer lengths up to this size, in widths of the metal. What remains
/// of a disturbance with a longer transfer length is left to the taps.
const MAX_SOLVED_TRANSFER_LENGTH: f64 = 0.5;

/// A margin that is added to the reach of a disturbance, in widths of the metal.
const REACH_MARGIN: f64 = 0.25;

/// A slice is compact if its ratio of length to width is at most this.
const MAX_SLICE_ASPECT_RATIO: f64 = 2.0;

/// The length of a slice is resolved in at least this many steps, unless its cuts are larger.
const MIN_STEPS_PER_SLICE: f64 = 3.0;

/// The longest stretch of an array that one tap stands for, in widths of the metal.
const MAX_TAP_WIDTHS: f64 = 4.0;

/// The longest tap that can follow what remains of a disturbance, in transfer lengths.
const MAX_TAP_TRANSFER_LENGTHS: f64 = 2.0;

/// A via array that is too long for one lumped via, divided into compact slices.
pub(super) struct LongArray<'a> {
    pub array: &'a ViaArray,
    /// The distance in µm over which current changes layer in the array.
    transfer_length: f64,
    /// The mean width in µm of the narrower of the two polygons that it joins.
    pub metal_width: f64,
    pub slices: Vec<Slice>,
}

impl<'a> LongArray<'a> {
    /// Halves `whole`, which holds all cuts of the array, until each slice is no longer than the
    /// metal is wide, or is compact and well filled with cuts.
    pub fn new(array: &'a ViaArray, whole: Slice, transfer_length: f64, metal_width: f64) -> Self {
        let is_compact = |slice: &Slice| {
            let is_stubby = slice.length() <= MAX_SLICE_ASPECT_RATIO * slice.width();
            slice.length() <= metal_width || (is_stubby && slice.is_filled(array.gap))
        };
        Self {
            array,
            transfer_length,
            metal_width,
            slices: whole.halved_until(array.cut_size, &is_compact),
        }
    }

    /// How far along the array a disturbance must be solved as a field, in µm. Beyond that, taps
    /// follow what is left of it.
    pub fn reach(&self) -> f64 {
        let solved_length = self.transfer_length.min(self.max_solved_transfer_length());
        DISTURBED_TRANSFER_LENGTHS * solved_length + REACH_MARGIN * self.metal_width
    }

    /// [`MAX_SOLVED_TRANSFER_LENGTH`] in µm.
    fn max_solved_transfer_length(&self) -> f64 {
        MAX_SOLVED_TRANSFER_LENGTH * self.metal_width
    }

    /// Appends the disturbed slices to `stitchings`, and the other cuts to `vias` as taps. It takes
    /// one item from `is_disturbed` for each slice.
    pub fn split(
        mut self,
        is_disturbed: &mut impl Iterator<Item = bool>,
        settings: &Settings,
        vias: &mut Vec<Via>,
        stitchings: &mut Vec<Stitching>,
    ) {
        let mut undisturbed_cuts = Vec::new();
        for slice in std::mem::take(&mut self.slices) {
            if is_disturbed.next() == Some(true) {
                stitchings.push(self.stitching_of(slice, settings));
            } else {
                undisturbed_cuts.extend(slice.cuts);
            }
        }
        if undisturbed_cuts.is_empty() {
            return;
        }

        let is_one_tap = |slice: &Slice| self.is_one_tap(slice, settings);
        for slice in Slice::new(undisturbed_cuts).halved_until(self.array.cut_size, &is_one_tap) {
            let mut tap = Via::new(self.array, &slice.cuts, slice.footprint());
            // A tap keeps its cuts, which take its place if both metals turn out to be solved as a
            // field there.
            tap.stitching = Some(Box::new(self.stitching_of(slice, settings)));
            vias.push(tap);
        }
    }

    /// The stitching that holds the cuts of a slice of this array.
    fn stitching_of(&self, slice: Slice, settings: &Settings) -> Stitching {
        // The length that the field solution must resolve. Nothing changes within less than a cut.
        let feature_length = self
            .transfer_length
            .min(slice.length() / MIN_STEPS_PER_SLICE)
            .max(self.array.cut_size);
        Stitching {
            islands: self.array.islands,
            footprint: slice.footprint(),
            specific_resistance: self.array.specific_resistance,
            feature_length: feature_length * settings.scale,
            cuts: slice.cuts,
        }
    }

    /// Whether a slice of undisturbed cuts is short and dense enough to be lumped into one tap.
    fn is_one_tap(&self, slice: &Slice, settings: &Settings) -> bool {
        let mut max_length = MAX_TAP_WIDTHS * self.metal_width.max(slice.width());
        // With a long transfer length, a disturbance outlasts the field solution round it, and the
        // taps must be close enough to follow it.
        if self.transfer_length > self.max_solved_transfer_length() {
            max_length = max_length.min(MAX_TAP_TRANSFER_LENGTHS * self.transfer_length);
        }
        slice.length() <= self.metal_width
            || (slice.length() <= max_length * settings.scale && slice.is_filled(self.array.gap))
    }
}
