//! A linear network as plain lists of elements, much like a SPICE netlist.
//!
//! Nodes are numbered from zero, and [`GROUND`] stands for ground. Couplings and skin-effect rungs
//! refer to a branch by its index in [`Network::branches`].
//!
//! A *net* is a connected piece of wiring, and a *terminal* is a place where the outside connects
//! to one.

/// The number of the ground node, to which capacitance to the substrate goes. It lies beyond the
/// end of any list of nodes, so looking it up with `get` gives `None`.
pub(crate) const GROUND: u32 = u32::MAX;

/// The resistance, in Ω, that stands for a short circuit. It joins nodes that must keep separate
/// names, as the pins of a subcircuit must.
pub(crate) const SHORT_OHM: f64 = 1e-6;

/// A resistance in series with an inductance. Either may be zero, but not both.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Branch {
    /// The two ends. A positive current flows from the first to the second.
    pub nodes: [u32; 2],
    /// In Ω.
    pub resistance: f64,
    /// In H.
    pub inductance: f64,
}

impl Branch {
    /// A branch of `resistance` Ω without inductance.
    pub fn resistor(nodes: [u32; 2], resistance: f64) -> Self {
        Self {
            nodes,
            resistance,
            inductance: 0.0,
        }
    }
}

/// One stage of a skin-effect ladder: a resistor in parallel with an inductor, the pair in series
/// with a branch.
///
/// It adds its inductance at low frequency and its resistance at high frequency, so a few rungs
/// make the branch follow the skin effect.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Rung {
    /// The index of the branch with which the rung is in series.
    pub branch: u32,
    /// In Ω.
    pub resistance: f64,
    /// In H.
    pub inductance: f64,
}

/// The mutual inductance of two branches, as SPICE's K element gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Coupling {
    /// The indices of the two branches.
    pub branches: [u32; 2],
    /// M/√(L₁L₂), for currents from the first node of each branch to its second.
    pub factor: f64,
}

/// A capacitor between two nodes, or from one node to ground.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Capacitor {
    /// The two ends. The second may be [`GROUND`].
    pub nodes: [u32; 2],
    /// In F.
    pub capacitance: f64,
}

/// A voltage-controlled current source, as SPICE's G element. Only compact models, the reduced
/// subcircuits of a frequency sweep, have these.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ControlledSource {
    /// The node from which current is drawn to ground, and the node whose potential controls it.
    pub nodes: [u32; 2],
    /// The transconductance: the current drawn for each volt on the controlling node.
    pub siemens: f64,
}

/// A linear network of resistors, coupled inductors, capacitors and controlled sources.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Network {
    /// The net of each node. Its length is the number of nodes outside the substrate.
    pub node_nets: Vec<u32>,
    /// The node of each terminal.
    pub terminals: Vec<u32>,
    pub branches: Vec<Branch>,
    /// The rungs of all skin-effect ladders, sorted by their branch.
    pub rungs: Vec<Rung>,
    pub couplings: Vec<Coupling>,
    pub capacitors: Vec<Capacitor>,
    pub sources: Vec<ControlledSource>,
    /// The resistance to ground, in Ω, of each node of the substrate. Entry `k` belongs to the node
    /// `node_nets.len() + k`.
    pub substrate: Vec<f64>,
}
