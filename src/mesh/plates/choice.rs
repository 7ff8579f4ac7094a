//! Says whether a pile needs cells, or is a junction.
//!
//! At DC a junction of any size is exact. Cells are for what it cannot hold: eddy currents, and capacitance that is
//! spread over a large area.

use crate::mesh::part::IslandContext;
use crate::mesh::patches::Patch;
use crate::mesh::piles::{JunctionPort, Pile};

/// A junction's links grow with the square of its openings, so a pile with more than this many is a plate.
const MAX_OPENINGS: usize = 24;

/// Eddy currents change R by under 1% in metal that is smaller than this share of the size at which it shields.
const NO_EDDIES: f64 = 0.15;

/// `metal` is that of any patch.
pub(in crate::mesh) fn needs_cells(
    pile: &Pile,
    openings: &[JunctionPort],
    metal: &IslandContext,
) -> bool {
    if openings.len() > MAX_OPENINGS {
        return true;
    }
    let widest = openings
        .iter()
        .map(|opening| opening.width)
        .fold(0.0, f64::max);
    let settings = metal.settings;
    let needs_them = |patch: &Patch| {
        let span = patch.outline.bounds().size().length();
        let area = patch.outline.area();
        let shielding_size = settings.shielding_size(&metal.stack.conductors[patch.conductor]);
        if openings.len() < 2 {
            let shields = shielding_size.clamp(0.25 * metal.plate_width, metal.plate_width);
            return span
                > if settings.is_sweep {
                    shields
                } else {
                    metal.plate_width
                }
                && area > 2.0 * widest * widest;
        }
        let has_eddies = area.sqrt() > NO_EDDIES * settings.scale * shielding_size;
        let is_large = span > 0.25 * metal.plate_width
            && (area > 8.0 * widest * widest || span > 6.0 * widest);
        let is_crowded = settings.is_sweep
            && has_eddies
            && pile.is_prominent(openings, settings.scale)
            && !is_slanted_bend(pile);
        is_crowded || (is_large && (has_eddies || settings.capacitance))
    };
    pile.patches.iter().any(needs_them)
}

/// Whether the same wires only turn, by other than a right angle. Mitred arms follow that better than a square grid does.
fn is_slanted_bend(pile: &Pile) -> bool {
    pile.patches.iter().all(|patch| {
        patch
            .plain_bend()
            .is_some_and(|[a, b]| (a.dot(b) * a.cross(b)).abs() > 0.05)
    })
}
