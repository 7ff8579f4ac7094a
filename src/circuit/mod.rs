//! The one network type, and what can be computed from it without geometry.

pub(crate) mod dc;
pub(crate) mod ladder;
pub(crate) mod loops;
pub(crate) mod passivity;
pub(crate) mod peec;
pub(crate) mod ports;
pub(crate) mod reduce;
pub(crate) mod scattering;
pub(crate) mod steady_state;
pub(crate) mod transient;

/// The node that capacitance to the substrate goes to.
pub(crate) const GROUND: u32 = u32::MAX;

/// Joins nodes that must have names of their own, as the pins of a subcircuit do.
pub(crate) const SHORT_OHM: f64 = 1e-6;

/// A resistance in series with an inductance. Either may be zero, but not both.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Branch {
    pub nodes: [u32; 2],
    pub resistance: f64,
    pub inductance: f64,
}

impl Branch {
    pub fn resistor(nodes: [u32; 2], resistance: f64) -> Self {
        Self {
            nodes,
            resistance,
            inductance: 0.0,
        }
    }
}

/// A resistance in parallel with an inductance, in series with a branch. A few of them follow its skin effect.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Rung {
    pub branch: u32,
    pub resistance: f64,
    pub inductance: f64,
}

/// M/√(L₁L₂) of two branches, for currents from the first node of each to the second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Coupling {
    pub branches: [u32; 2],
    pub factor: f64,
}

/// The second node may be [`GROUND`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Capacitor {
    pub nodes: [u32; 2],
    pub capacitance: f64,
}

/// Draws from the first node to ground a current in proportion to the potential of the second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ControlledSource {
    pub nodes: [u32; 2],
    pub siemens: f64,
}

/// Values are in ohm, henry and farad.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Network {
    /// The net of each node.
    pub node_nets: Vec<u32>,
    /// The node of each terminal.
    pub terminals: Vec<u32>,
    pub branches: Vec<Branch>,
    /// In the order of their branches.
    pub rungs: Vec<Rung>,
    pub couplings: Vec<Coupling>,
    pub capacitors: Vec<Capacitor>,
    pub sources: Vec<ControlledSource>,
    /// The resistance to ground of each node of the substrate. Those are numbered on from the nodes of nets.
    pub substrate: Vec<f64>,
}
