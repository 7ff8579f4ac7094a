//! Divides via arrays by their transfer length.
//!
//! Current changes layer over the transfer length λ = √(r / (R₁ + R₂)), where r is the array's resistance times its area
//! and R₁, R₂ are the two sheet resistances (Berger, "Models for contacts to planar devices", Solid-State Electronics,
//! 1972). An array that is short beside λ is one element. In a longer one the two metals run in parallel, and current
//! crosses only in the slices that [`disturbances`] finds. There the cuts are solved with both metals as one field.
//! Elsewhere the metals are at one potential, and a tap every few widths keeps them so.

mod disturbances;
mod slice;

use rustc_hash::FxHashMap;

use super::Settings;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point, Polygon, main_axis, ring_edges};
use crate::nets::{Nets, ViaArray};
use crate::stack::Stack;
use slice::Slice;

/// An array is one element up to this many transfer lengths. One node lets current skip l³/12λ² of a length l: here 2%.
const SHORT_ARRAY: f64 = 0.5;

/// An array that is no longer than this many cuts is one element in any case, as the vias of routed wires are.
const FEW_CUTS: f64 = 3.2;

/// Metal that is no wider than this many cuts has no room for current to spread sideways from them.
const NARROW_METAL: f64 = 3.0;

/// A disturbance has died away after this many transfer lengths.
const DISTURBED_LENGTHS: f64 = 2.0;

/// The longest stretch of an array that one tap stands for, in widths of the metal.
const TAP_SPACING: f64 = 4.0;

/// Cuts that pass current as one vertical bar.
pub(super) struct Via {
    /// The lower island and the upper one.
    pub islands: [usize; 2],
    /// The rectangle round the cuts, anticlockwise.
    pub footprint: [Point; 4],
    pub resistance: f64,
    /// For a tap of a long array, its cuts. They take its place where both metals are solved as a field.
    pub stitching: Option<Box<Stitching>>,
}

/// Cuts that each pass their own current, by the potentials of the two metals at their place.
pub(super) struct Stitching {
    /// The lower island and the upper one.
    pub islands: [usize; 2],
    /// The rectangle round the cuts, anticlockwise.
    pub footprint: [Point; 4],
    pub cuts: Vec<Quad>,
    /// The resistance of a cut times its area, in Ω·µm².
    pub specific_resistance: f64,
    /// The length over which the current in the cuts changes.
    pub detail: f64,
}

/// An array that is too long for one element.
struct LongArray<'a> {
    array: &'a ViaArray,
    transfer_length: f64,
    /// Of the narrower of its two islands.
    metal_width: f64,
    slices: Vec<Slice>,
}

/// All arrays of a layout, as vias and as stitchings.
pub(super) fn divide(
    nets: &Nets,
    stack: &Stack,
    settings: &Settings,
) -> (Vec<Via>, Vec<Stitching>) {
    let mut vias = Vec::with_capacity(nets.vias.len());
    let mut long_arrays = Vec::new();
    let mut widths: FxHashMap<usize, f64> = FxHashMap::default();
    for array in &nets.vias {
        let few_cuts = FEW_CUTS * array.cut_size;
        if let [cut] = array.cuts[..]
            && cut.length() <= few_cuts
        {
            vias.push(via(array, &array.cuts, cut_rectangle(&cut)));
            continue;
        }
        let whole = Slice::new(array.cuts.to_vec());
        let sheets = array
            .islands
            .map(|island| stack.conductors[nets.islands[island].conductor].sheet_resistance);
        let density = whole.cut_area() / whole.area_with_gaps(array.gap);
        let transfer_length =
            (array.specific_resistance / density / (sheets[0] + sheets[1])).sqrt();
        let mut width_of = |island: usize| {
            *widths
                .entry(island)
                .or_insert_with(|| mean_width(&nets.islands[island].polygon))
        };
        let metal_width = width_of(array.islands[0])
            .min(width_of(array.islands[1]))
            .max(array.cut_size);

        let longest_element = few_cuts.max(SHORT_ARRAY * settings.scale * transfer_length);
        if whole.length() <= longest_element
            || (metal_width <= NARROW_METAL * array.cut_size && array.gap > 0.0)
        {
            let is_element = |slice: &Slice| {
                slice.length() <= few_cuts
                    || (slice.length() <= longest_element && slice.is_filled(array.gap))
            };
            let elements = whole.halved_until(array.cut_size, &is_element);
            vias.extend(
                elements
                    .iter()
                    .map(|slice| via(array, &slice.cuts, slice.footprint())),
            );
        } else {
            let is_compact = |slice: &Slice| {
                slice.length() <= metal_width
                    || (slice.length() <= 2.0 * slice.width() && slice.is_filled(array.gap))
            };
            let slices = whole.halved_until(array.cut_size, &is_compact);
            long_arrays.push(LongArray {
                array,
                transfer_length,
                metal_width,
                slices,
            });
        }
    }
    if long_arrays.is_empty() {
        return (vias, Vec::new());
    }

    let mut disturbed = disturbances::find(nets, &vias, &long_arrays).into_iter();
    let mut stitchings = Vec::new();
    long_arrays
        .into_iter()
        .for_each(|long| long.split(&mut disturbed, settings, &mut vias, &mut stitchings));
    (vias, stitchings)
}

fn via(array: &ViaArray, cuts: &[Quad], footprint: [Point; 4]) -> Via {
    let area: f64 = cuts.iter().map(Quad::area).sum();
    Via {
        islands: array.islands,
        footprint,
        resistance: array.specific_resistance / area,
        stitching: None,
    }
}

/// The rectangle round one cut.
fn cut_rectangle(cut: &Quad) -> [Point; 4] {
    let axis = main_axis(ring_edges(&cut.corners()));
    Bounds::of(cut.corners().map(|p| p.to_frame(axis)))
        .corners()
        .map(|p| p.out_of_frame(axis))
}

/// The width of the rectangle that has the same area and perimeter, or the side of a square if none has.
fn mean_width(polygon: &Polygon) -> f64 {
    let mean_side = 0.25 * polygon.edges().map(|(a, b)| a.distance(b)).sum::<f64>();
    mean_side - (mean_side * mean_side - polygon.area()).max(0.0).sqrt()
}

impl LongArray<'_> {
    /// How far along it a disturbance must be solved as a field. Beyond that, taps follow what is left of it.
    fn reach(&self) -> f64 {
        DISTURBED_LENGTHS * self.transfer_length.min(0.5 * self.metal_width)
            + 0.25 * self.metal_width
    }

    /// Adds the slices that are `disturbed` to `stitchings`, and the rest to `vias` as taps.
    fn split(
        self,
        disturbed: &mut impl Iterator<Item = bool>,
        settings: &Settings,
        vias: &mut Vec<Via>,
        stitchings: &mut Vec<Stitching>,
    ) {
        let Self {
            array,
            transfer_length,
            metal_width,
            slices,
        } = self;
        let stitching = |slice: Slice| Stitching {
            islands: array.islands,
            footprint: slice.footprint(),
            specific_resistance: array.specific_resistance,
            detail: transfer_length
                .min(slice.length() / 3.0)
                .max(array.cut_size)
                * settings.scale,
            cuts: slice.cuts,
        };
        let mut quiet_cuts = Vec::new();
        for slice in slices {
            if disturbed.next() == Some(true) {
                stitchings.push(stitching(slice));
            } else {
                quiet_cuts.extend(slice.cuts);
            }
        }
        if quiet_cuts.is_empty() {
            return;
        }
        let is_tap = |slice: &Slice| {
            // Where λ is long, a disturbance outlasts the field solution round it, and the taps must follow it.
            let longest = (TAP_SPACING * metal_width.max(slice.width()))
                .min(longest_tap(transfer_length, metal_width));
            slice.length() <= metal_width
                || (slice.length() <= longest * settings.scale && slice.is_filled(array.gap))
        };
        for slice in Slice::new(quiet_cuts).halved_until(array.cut_size, &is_tap) {
            let tap = via(array, &slice.cuts, slice.footprint());
            vias.push(Via {
                stitching: Some(Box::new(stitching(slice))),
                ..tap
            });
        }
    }
}

/// Taps may be of any length once the field solution has covered [`DISTURBED_LENGTHS`] transfer lengths.
fn longest_tap(transfer_length: f64, metal_width: f64) -> f64 {
    if transfer_length <= 0.5 * metal_width {
        f64::MAX
    } else {
        2.0 * transfer_length
    }
}
