//! The devices that a deck instantiates, and the nodes that they attach to.
//!
//! Each terminal of a device attaches to a *joint*. Terminals that reach the metal at the same
//! places share one, as the drain of one transistor and the source of the next do when they share
//! a diffusion.
//!
//! The *deck* is the SPICE subcircuit that is written, and its devices come from the database of a
//! layout-versus-schematic (LVS) check. An *island* is one connected polygon of one conductor.

use crate::geometry::{Bounds, Polygon};
use crate::layout::lvsdb::DeviceClass;

/// The devices of a layout. Everything is empty if there is no LVS database.
#[derive(Default)]
pub(crate) struct Devices {
    /// The kinds of device, as LVS names them.
    pub classes: Vec<DeviceClass>,
    /// The devices that get a model. Those whose metal is extracted instead are left out.
    pub all: Vec<Device>,
    pub joints: Vec<Joint>,
    /// The nets that have no metal, such as wells: each name, and whether it is a pin of the top
    /// circuit.
    pub ideal_nets: Vec<(String, bool)>,
    /// Boxes in µm, each with an island. Inside the box, that island's net gets no capacitance to
    /// the substrate, because the metal is a gate or lies over diffusion of the same net.
    pub substrate_exclusions: Vec<(Bounds, usize)>,
    /// The outlines of the diffusions and gates, for pictures.
    pub outlines: Vec<Polygon>,
}

/// One device of the deck.
pub(crate) struct Device {
    pub name: String,
    /// An index into [`Devices::classes`].
    pub class: usize,
    /// The name and value of each parameter. Lengths are in µm.
    pub parameters: Vec<(String, f64)>,
    /// How many separately drawn parts, such as the fingers of a transistor, it stands for.
    pub fingers: usize,
    /// The name of each terminal, with its index into [`Devices::joints`].
    pub terminals: Vec<(String, usize)>,
}

impl Device {
    /// The value of the parameter with exactly this name, if the device has it.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters
            .iter()
            .find(|(known, _)| known == name)
            .map(|&(_, value)| value)
    }
}

/// A circuit node that device terminals attach to.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Joint {
    /// A net without metal, as an index into the ideal nets of [`Devices`].
    Ideal(usize),
    /// A node that reaches the metal at one or more terminals. Each entry is an index into the
    /// terminals of the layout's nets, and the resistance in Ω of the contacts that lead to it.
    Metal(Vec<(usize, f64)>),
}
