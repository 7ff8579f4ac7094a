//! Reduces a sweep's solution to a compact model: a small, passive network for SPICE.
//!
//! The model reproduces the ports from DC to the sweep's highest frequency. Its elements do not
//! correspond to pieces of metal. The reduction can fail, and only the SPICE output needs it, so it
//! is not part of the sweep itself.
//!
//! The *pins* are the terminals of the ports. A solution without capacitance is *modal*: it gives
//! the impedance of paths through the metal as a sum of eddy-current modes, of which the reduction
//! keeps few. To *realise* a model is to turn it into circuit elements.

use std::f64::consts::TAU;

use super::solution::Solution;
use crate::circuit::reduce::{compact, realisation};
use crate::circuit::{Branch, GROUND, Network, SHORT_OHM};
use crate::error::Result;
use crate::parasitics::peec::port_map::PortMap;

/// The relative error in resistance that a model without capacitance may have.
const RESISTANCE_TOLERANCE: f64 = 2e-3;

/// The relative error in inductance that a model without capacitance may have.
const INDUCTANCE_TOLERANCE: f64 = 3e-4;

/// Builds the compact model up to `highest_frequency`, in Hz. Its terminals are the pins of
/// `port_map`, in the same order. Fails if the model cannot be proved passive.
pub(super) fn build(
    solution: &Solution,
    port_map: &PortMap,
    highest_frequency: f64,
) -> Result<Network> {
    let omega = TAU * highest_frequency;
    let network = match solution {
        Solution::Rlc(model) => compact::realise(&model.peec, &model.pin_incidence, omega)?,
        Solution::Rl(modal) => {
            let tolerances = [RESISTANCE_TOLERANCE, INDUCTANCE_TOLERANCE];
            // The inductance at infinite frequency need not be kept.
            let is_exact_at_infinity = false;
            let reduced = modal.compressed(omega, tolerances, is_exact_at_infinity)?;
            realisation::realise(&reduced, &port_map.ports.paths, &port_map.ungrounded_pins())?
        }
    };
    Ok(with_grounded_pins(network, port_map))
}

/// Adds a terminal for each grounded pin, shorted to ground. The solution has no such pins, but the
/// subcircuit lists every terminal of the ports.
fn with_grounded_pins(mut network: Network, port_map: &PortMap) -> Network {
    for (position, &(_, pin_node)) in port_map.pins.iter().enumerate() {
        if pin_node == port_map.ground {
            let node = network.node_nets.len() as u32;
            // The nodes of a compact model all count as net 0.
            network.node_nets.push(0);
            network.terminals.insert(position, node);
            network
                .branches
                .push(Branch::resistor([node, GROUND], SHORT_OHM));
        }
    }
    network
}
