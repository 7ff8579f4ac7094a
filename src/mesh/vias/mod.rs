//! Divides via arrays into lumped vias and distributed cuts, according to their transfer length.
//!
//! In an array of *cuts* (via holes), current changes layer over the *transfer length*
//! λ = √(r / (R₁ + R₂)), where r is the array's resistance times its area, and R₁ and R₂ are the
//! two sheet resistances. This is the transmission line model of H. H. Berger, "Models for contacts
//! to planar devices", Solid-State Electronics, 1972, with a sheet resistance on both sides.
//!
//! - An array that is short compared with λ is one lumped [`Via`].
//! - In a longer array the two metals run in parallel, and current crosses only in the parts that
//!   [`disturbances`] finds. Each of those is a [`Stitching`], whose cuts are solved together with
//!   both metals as one field.
//! - In the rest of a long array the metals are at one potential. A *tap* every few widths keeps
//!   them so. It is a lumped via that stands for a stretch of the array.
//!
//! A *lumped* via is a group of cuts that is modelled as one vertical bar. A *slice* is some of an
//! array's cuts, with a tight rectangle round them. An *island* is a merged polygon on one
//! conductor.

mod disturbances;
mod long_array;
mod slice;
mod via;

use rustc_hash::FxHashMap;

use super::settings::Settings;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point, Polygon, main_axis, ring_edges};
use crate::nets::{Nets, ViaArray};
use crate::stack::Stack;
use long_array::LongArray;
use slice::{FEW_CUTS, Slice};
pub(super) use via::{Stitching, Via};

/// The greatest length of a lumped via, in transfer lengths. One node for an array of length l lets
/// the current skip a length l³/(12λ²) of the metal, which here is 2% of l.
const MAX_LUMPED_LENGTH: f64 = 0.5;

/// Metal that is no wider than this many cuts has no room for current to spread sideways from them,
/// so a row of cuts on it becomes a row of lumped vias.
const NARROW_METAL_CUTS: f64 = 3.0;

/// Divides all via arrays of a layout into lumped vias and stitchings. Every cut belongs to one of
/// them. The taps of long arrays come last among the vias.
pub(super) fn divide(
    nets: &Nets,
    stack: &Stack,
    settings: &Settings,
) -> (Vec<Via>, Vec<Stitching>) {
    let mut vias = Vec::with_capacity(nets.vias.len());
    let mut long_arrays = Vec::new();
    let mut island_widths = FxHashMap::default();
    for array in &nets.vias {
        // A single small cut is always one lumped via.
        if let [cut] = array.cuts[..]
            && cut.length() <= FEW_CUTS * array.cut_size
        {
            vias.push(Via::new(array, &array.cuts, rectangle_round(&cut)));
            continue;
        }

        let whole = Slice::new(array.cuts.to_vec());
        let transfer_length = transfer_length(array, &whole, nets, stack);
        let metal_width = narrower_metal_width(array, nets, &mut island_widths);
        let max_lumped_length =
            (FEW_CUTS * array.cut_size).max(MAX_LUMPED_LENGTH * settings.scale * transfer_length);
        // A gap of zero means a lone cut, which is no row.
        let is_row_on_narrow_metal =
            metal_width <= NARROW_METAL_CUTS * array.cut_size && array.gap > 0.0;

        if whole.length() <= max_lumped_length || is_row_on_narrow_metal {
            add_lumped_vias(array, whole, max_lumped_length, &mut vias);
        } else {
            long_arrays.push(LongArray::new(array, whole, transfer_length, metal_width));
        }
    }
    if long_arrays.is_empty() {
        return (vias, Vec::new());
    }

    let mut is_disturbed = disturbances::find(nets, &vias, &long_arrays).into_iter();
    let mut stitchings = Vec::new();
    for long_array in long_arrays {
        long_array.split(&mut is_disturbed, settings, &mut vias, &mut stitchings);
    }
    (vias, stitchings)
}

/// The transfer length of an array in µm. `whole` holds all its cuts.
fn transfer_length(array: &ViaArray, whole: &Slice, nets: &Nets, stack: &Stack) -> f64 {
    let [lower_sheet, upper_sheet] = array
        .islands
        .map(|island| stack.conductors[nets.islands[island].conductor].sheet_resistance);
    // The specific resistance is for the area of the cuts, but λ needs it for that of the array.
    let cut_density = whole.cut_area() / whole.area_with_gaps(array.gap);
    (array.specific_resistance / cut_density / (lower_sheet + upper_sheet)).sqrt()
}

/// The mean width in µm of the narrower of the two polygons that an array joins, but at least the
/// size of a cut. `island_widths` caches the width of each polygon by its index.
fn narrower_metal_width(
    array: &ViaArray,
    nets: &Nets,
    island_widths: &mut FxHashMap<usize, f64>,
) -> f64 {
    let [lower, upper] = array.islands.map(|island| {
        let entry = island_widths.entry(island);
        *entry.or_insert_with(|| mean_width(&nets.islands[island].polygon))
    });
    lower.min(upper).max(array.cut_size)
}

/// Halves an array until each part is tiny, or is at most `max_length` µm long and well filled with
/// cuts. Appends a lumped via for each part.
fn add_lumped_vias(array: &ViaArray, whole: Slice, max_length: f64, vias: &mut Vec<Via>) {
    let is_one_via = |slice: &Slice| {
        slice.length() <= FEW_CUTS * array.cut_size
            || (slice.length() <= max_length && slice.is_filled(array.gap))
    };
    for slice in whole.halved_until(array.cut_size, &is_one_via) {
        vias.push(Via::new(array, &slice.cuts, slice.footprint()));
    }
}

/// The corners of the rectangle round one cut, aligned with the cut's longest edge.
fn rectangle_round(cut: &Quad) -> [Point; 4] {
    let axis = main_axis(ring_edges(&cut.corners()));
    let local = Bounds::of(cut.corners().map(|corner| corner.to_frame(axis)));
    local.corners().map(|corner| corner.out_of_frame(axis))
}

/// The width in µm of the rectangle with the same area and perimeter as a polygon. If there is no
/// such rectangle, as for a disc, it is the side of the square with the same perimeter.
fn mean_width(polygon: &Polygon) -> f64 {
    let perimeter: f64 = polygon.edges().map(|(a, b)| a.distance(b)).sum();
    let mean_side = 0.25 * perimeter;
    mean_side - (mean_side * mean_side - polygon.area()).max(0.0).sqrt()
}
