//! Decides whether a pile is meshed as a plate, with a grid of cells, or as a junction.
//!
//! A *pile* is a patch of metal that is no part of a wire run, or several that via cuts tie
//! together. As a junction it gets its resistance from a 2-D field solution, which is exact at DC
//! for any size. Cells are for what a junction cannot hold: eddy currents, and capacitance that is
//! spread over a large area.
//!
//! Two lengths set the scale. The *shielding size* is the side of a square of the metal whose eddy
//! current has as much reactance as resistance. The *plate width* is the width beyond which a
//! return current has room to gather under a wire. A patch's *span* is the diagonal of its bounding
//! box.
//!
//! A *port* is a place where current enters the pile, and a junction has a *link*, a resistor,
//! between each two ports. A *sweep* is rlck's own solution of the network over frequency. The
//! settings' `scale` is a factor on all element sizes, and is smaller for a finer mesh.

use crate::mesh::part::IslandContext;
use crate::mesh::patches::Patch;
use crate::mesh::piles::{JunctionPort, Pile};

/// A junction's links grow with the square of its ports, so a pile with more than this many is a
/// plate.
const MAX_JUNCTION_PORTS: usize = 24;

/// Eddy currents change R by under 1% in metal that is smaller than this fraction of its shielding
/// size.
const NEGLIGIBLE_EDDY_SIZE: f64 = 0.15;

/// A patch whose span is at most this fraction of the plate width never needs cells for its size
/// alone.
const MIN_SPAN: f64 = 0.25;

/// A patch that no current passes through needs cells only beyond this area, in squares of its
/// port's width.
const DEAD_END_AREA: f64 = 2.0;

/// A patch is large beside its ports beyond this area, in squares of the widest port's width.
const LARGE_AREA: f64 = 8.0;

/// A patch is also large beside its ports beyond this span, in widths of the widest port.
const LARGE_SPAN: f64 = 6.0;

/// A bend is slanted if |sin θ cos θ| of its angle θ exceeds this, which is about 3° from a
/// multiple of 90°.
const MIN_SLANT: f64 = 0.05;

/// Whether a pile with these junction `ports` must be a plate. `context` may be that of any of its
/// patches.
pub(in crate::mesh) fn needs_cells(
    pile: &Pile,
    ports: &[JunctionPort],
    context: &IslandContext,
) -> bool {
    if ports.len() > MAX_JUNCTION_PORTS {
        return true;
    }

    let widest_port = ports.iter().map(|port| port.width).fold(0.0, f64::max);
    pile.patches.iter().any(|patch| {
        if ports.len() < 2 {
            return dead_end_needs_cells(patch, widest_port, context);
        }

        let settings = context.settings;
        let has_eddies = has_eddy_currents(patch, context);
        // A sweep also resolves crowding in a small pile, if that is prominent: a large part of
        // some current path through it.
        let crowding_matters = settings.is_sweep
            && has_eddies
            && pile.is_prominent(ports, settings.scale)
            && !is_slanted_bend(pile);
        let size_matters = has_eddies || settings.capacitance;
        crowding_matters || (size_matters && is_large(patch, widest_port, context))
    })
}

/// Whether a patch of a pile with at most one port needs cells. No current passes through it, but
/// it may shield or hold charge. `port_width` is in µm, and zero without a port.
fn dead_end_needs_cells(patch: &Patch, port_width: f64, context: &IslandContext) -> bool {
    let plate_width = context.plate_width;
    // A sweep also gives cells to metal under the plate width, if it is large enough to shield.
    let min_span = if context.settings.is_sweep {
        shielding_size(patch, context).clamp(MIN_SPAN * plate_width, plate_width)
    } else {
        plate_width
    };
    span(patch) > min_span && patch.outline.area() > DEAD_END_AREA * port_width * port_width
}

/// Whether a patch is large enough for eddy currents to change its resistance.
fn has_eddy_currents(patch: &Patch, context: &IslandContext) -> bool {
    let min_side = NEGLIGIBLE_EDDY_SIZE * context.settings.scale * shielding_size(patch, context);
    patch.outline.area().sqrt() > min_side
}

/// Whether a patch is large, both beside the plate width and beside the `widest_port` of its pile.
fn is_large(patch: &Patch, widest_port: f64, context: &IslandContext) -> bool {
    let span = span(patch);
    let dwarfs_ports = patch.outline.area() > LARGE_AREA * widest_port * widest_port
        || span > LARGE_SPAN * widest_port;
    span > MIN_SPAN * context.plate_width && dwarfs_ports
}

/// Whether the wires in a pile only turn, and by other than a right angle. A junction's mitred arms
/// follow that better than a square grid does.
fn is_slanted_bend(pile: &Pile) -> bool {
    pile.patches.iter().all(|patch| {
        patch
            .plain_bend()
            .is_some_and(|[a, b]| (a.dot(b) * a.cross(b)).abs() > MIN_SLANT)
    })
}

/// The diagonal of a patch's bounding box, in µm.
fn span(patch: &Patch) -> f64 {
    patch.outline.bounds().size().length()
}

/// The size beyond which a patch's metal shields, in µm. It is `f64::MAX` without inductance.
fn shielding_size(patch: &Patch, context: &IslandContext) -> f64 {
    let conductor = &context.stack.conductors[patch.conductor];
    context.settings.shielding_size(conductor)
}
