//! The warnings about plates: a deck's grid that is too coarse, and a terminal that is too wide.
//!
//! A terminal is ideal: all of it is at one potential, so it shorts whatever voltage is induced
//! along it. That drives an eddy current which a real feed would not have, where the terminal spans
//! a plate that shields and the plate's current turns to run alongside it.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. A *terminal* is a named place where
//! the outside world connects. A *port* is a place where current enters the metal: the end of a
//! wire, a terminal or a via. A *deck* is a SPICE subcircuit for a simulator, which must stay
//! small. A *sweep* is rlck's own solution of the network over frequency. Metal *shields* once it
//! is so large that its eddy currents have more reactance than resistance.

use crate::error::{Warning, WarningCode};
use crate::geometry::Point;
use crate::mesh::part::IslandContext;
use crate::mesh::piles::{JunctionPort, Pile};

/// A terminal is wide beyond this many times the size at which its metal starts to shield.
const WIDE_TERMINAL: f64 = 5.0;

/// One warning for all `places` where a deck's plates are too coarse, or `None` if there are none.
/// It is located at the first.
pub(super) fn coarse_plates(places: &[Point]) -> Option<Warning> {
    let first = *places.first()?;
    let message = format!(
        "{} plate(s) have fewer cells than their current needs, so that the deck stays small, and \
         R and L near them may be several percent off at DC and more at the frequency; rlck sweep \
         has no such limit, and --accuracy fine raises it",
        places.len()
    );
    Some(Warning::new(WarningCode::CoarsePlate, message).at(first.into()))
}

/// In a sweep, a warning for the first terminal of these `plates` that shorts an induced voltage.
pub(super) fn wide_terminal(plates: &[Pile], context: &IslandContext) -> Option<Warning> {
    if !context.settings.is_sweep {
        return None;
    }

    let terminal = plates.iter().find_map(|plate| {
        let ports = plate.junction_ports();
        let mut candidates = ports.iter().copied();
        candidates.find(|port| shorts_induced_voltage(port, &ports, context))
    })?;
    let message = format!(
        "a terminal spans {:.1} µm of a plate whose current turns; it is ideal, and with a real \
         feed R at the highest frequency may be up to a tenth lower; draw a solid lead three \
         widths long before it",
        terminal.width
    );
    Some(Warning::new(WarningCode::WideTerminal, message).at(terminal.centre.into()))
}

/// Whether `terminal` spans wide metal, and one of the plate's `ports` lies more than the
/// terminal's width to its side, so that the current must turn.
fn shorts_induced_voltage(
    terminal: &JunctionPort,
    ports: &[JunctionPort],
    context: &IslandContext,
) -> bool {
    let conductor = &context.stack.conductors[terminal.conductor];
    let is_wide = terminal.width > WIDE_TERMINAL * context.settings.shielding_size(conductor);

    let sideways_offset = |port: &JunctionPort| match terminal.inward {
        Some(inward) => inward.cross(port.centre - terminal.centre).abs(),
        None => 0.0,
    };
    terminal.spans_metal && is_wide && ports.iter().any(|p| sideways_offset(p) > terminal.width)
}
