//! Says whether a pile needs cells, or is a junction.
//!
//! At DC a junction of any size is exact. Cells are for what it cannot hold: eddy currents, and capacitance that is
//! spread over a large area.

use crate::mesh::part::Metal;
use crate::mesh::patches::Patch;
use crate::mesh::piles::{Opening, Pile};

/// A junction's links grow with the square of its openings, so a pile with more than this many is a plate.
const MAX_OPENINGS: usize = 24;

/// Eddy currents change R by under 1% in metal that is smaller than this share of the size at which it shields.
const NO_EDDIES: f64 = 0.15;

/// Between wires of more than this many squares, a junction is too small a part of any path for its arms' error to show.
const LONG_LEAD: f64 = 3.0;

/// `metal` is that of any patch.
pub(in crate::mesh) fn needs_cells(pile: &Pile, openings: &[Opening], metal: &Metal) -> bool {
    if openings.len() > MAX_OPENINGS {
        return true;
    }
    let widest = openings.iter().map(|opening| opening.width).fold(0.0, f64::max);
    let settings = metal.settings;
    let needs_them = |patch: &Patch| {
        let span = patch.outline.bounds().size().length();
        if span <= patch.outline.mean_width().min(0.25 * metal.plate_width) && !settings.is_sweep {
            return false;
        }
        let area = patch.outline.area();
        let shielding_size = settings.shielding_size(&metal.stack.conductors[patch.conductor]);
        if openings.len() < 2 {
            let shields = shielding_size.clamp(0.25 * metal.plate_width, metal.plate_width);
            return span > if settings.is_sweep { shields } else { metal.plate_width } && area > 2.0 * widest * widest;
        }
        let has_eddies = area.sqrt() > NO_EDDIES * settings.scale * shielding_size;
        let is_large = span > 0.25 * metal.plate_width && (area > 8.0 * widest * widest || span > 6.0 * widest);
        let is_prominent = patch.shortest_lead < LONG_LEAD / settings.scale.powi(2);
        let is_crowded = settings.is_sweep && has_eddies && is_prominent && !is_slanted_bend(pile, openings);
        is_crowded || (is_large && (has_eddies || settings.capacitance))
    };
    pile.patches.iter().any(needs_them)
}

/// Whether the same wires only turn, by other than a right angle. Mitred arms follow that better than a square grid.
fn is_slanted_bend(pile: &Pile, openings: &[Opening]) -> bool {
    let is_bend = |patch: &Patch| {
        let [first, second] = patch.openings()[..] else { return false };
        let (Some(a), Some(b)) = (first.inward, second.inward) else { return false };
        (a.dot(b) * a.cross(b)).abs() > 0.05
            && (first.width / second.width - 1.0).abs() < 0.1
            && patch.outline.rings().count() == 1
    };
    openings.len() == 2 * pile.patches.len() && pile.patches.iter().all(is_bend)
}
