//! The projected equations of a compact model, and the subcircuit that has them.
//!
//! The equations have the nodal form (G + sC) x = the currents into the pins. Each state of x
//! becomes a node with a capacitor and a resistor to ground, even a state that stands for a
//! current. The entries of G off its diagonal become voltage-controlled current sources. Those
//! between a potential and a current come in pairs of opposite sign. Such a pair is a *gyrator*,
//! which makes the capacitor at one end look like an inductor at the other, and neither loses nor
//! generates energy.
//!
//! A *compact model* is a passive device reduced to a few states, and its *pins* are the nodes to
//! which the outside connects.

use faer::Mat;
use faer::c64;
use faer::linalg::solvers::Solve;

use crate::circuit::{Branch, Capacitor, ControlledSource, GROUND, Network};
use crate::numerics::dense;

/// A resistor from each pin to ground, in Ω. It gives the device a DC operating point when nothing
/// outside connects it to ground.
const PIN_LEAK_OHM: f64 = 1e10;

/// The equations (G + sC) x = the currents into the pins. The states x are the potentials of the
/// pins, then the inner potentials, and then the currents.
pub(super) struct ReducedModel {
    /// G, in S. It is not symmetric, since it holds the gyrators.
    pub conductance: Mat<f64>,
    /// C, in F. It is symmetric, and diagonal except between pins.
    pub capacitance: Mat<f64>,
    /// The number of pins.
    pub pins: usize,
}

impl ReducedModel {
    /// The admittance matrix between the pins, in S, at `omega` in rad/s.
    pub fn admittance(&self, omega: f64) -> Mat<c64> {
        let of_states = dense::from_parts(&self.conductance, &(&self.capacitance * omega));
        let (pin_pin, pin_inner, inner_pin, inner_inner) =
            of_states.as_ref().split_at(self.pins, self.pins);
        pin_pin - pin_inner * inner_inner.partial_piv_lu().solve(inner_pin)
    }

    /// The subcircuit with a node for each state. Its terminals are the first nodes.
    pub fn network(&self) -> Network {
        let size = self.conductance.nrows();
        let mut network = Network {
            // States belong to no net of the layout. This list only gives the number of nodes.
            node_nets: vec![0; size],
            terminals: (0..self.pins as u32).collect(),
            ..Network::default()
        };
        for row in 0..size {
            for column in 0..size {
                if row == column {
                    self.add_elements_to_ground(&mut network, row);
                } else {
                    self.add_elements_between(&mut network, row, column);
                }
            }
        }
        for &pin in &network.terminals {
            let leak = Branch::resistor([pin, GROUND], PIN_LEAK_OHM);
            network.branches.push(leak);
        }
        network
    }

    /// Adds the capacitor and the resistor from the node of `state` to ground, unless they are
    /// zero.
    fn add_elements_to_ground(&self, network: &mut Network, state: usize) {
        let nodes = [state as u32, GROUND];
        // C is a Maxwell matrix, so the sum of a row is the capacitance to ground.
        let capacitance = self.capacitance.row(state).sum();
        if capacitance != 0.0 {
            network.capacitors.push(Capacitor { nodes, capacitance });
        }
        let siemens = self.conductance[(state, state)];
        if siemens > 0.0 {
            let resistor = Branch::resistor(nodes, 1.0 / siemens);
            network.branches.push(resistor);
        }
    }

    /// Adds the elements of one entry off the diagonal: a controlled source for G, and a capacitor
    /// for C. The capacitor serves both triangles, so only the upper one adds it.
    fn add_elements_between(&self, network: &mut Network, row: usize, column: usize) {
        let nodes = [row as u32, column as u32];
        let capacitance = -self.capacitance[(row, column)];
        if row < column && capacitance != 0.0 {
            network.capacitors.push(Capacitor { nodes, capacitance });
        }
        let siemens = self.conductance[(row, column)];
        if siemens != 0.0 {
            network.sources.push(ControlledSource { nodes, siemens });
        }
    }
}
