//! The contents of a KLayout LVS database, with their hierarchy intact.
//!
//! A *circuit* corresponds to a cell of the layout. It holds nets, devices and *subcircuits*, which
//! are placements of other circuits. The terminal shapes of a device are not stored with the
//! device, but in an *abstract* that all devices of the same geometry share.
//!
//! Lengths are in the file's database unit. Layers, classes, abstracts and circuits are indices
//! into the lists of the [`Database`], and a net is an index into the nets of its circuit.
//!
//! LVS is the layout-versus-schematic check. Its *rule deck* is the script that derives layers and
//! recognises devices, and a *class* is a type of device, such as `nmos`. A *pin* is where a net of
//! a circuit can be connected from outside.

use super::netlist::{DeviceClass, LvsLayer};
use crate::geometry::Point;
use crate::geometry::transform::Transform;

/// What LVS has extracted from the layout. The schematic and the comparison are not read.
#[derive(Default)]
pub(super) struct Database {
    /// The name of the top circuit, or empty if the file does not give it.
    pub top: String,
    /// The database unit in µm.
    pub unit: f64,
    pub layers: Vec<LvsLayer>,
    pub classes: Vec<DeviceClass>,
    pub abstracts: Vec<DeviceAbstract>,
    /// Each circuit comes after all those that it places, so none contains itself.
    pub circuits: Vec<Circuit>,
}

/// A polygon on a layer of the rule deck. It may run in either direction, and may have no area.
pub(super) struct LayerOutline {
    pub layer: usize,
    pub points: Vec<Point>,
}

/// The terminal shapes of one device geometry, relative to the device's origin.
pub(super) struct DeviceAbstract {
    pub class: usize,
    pub terminals: Vec<AbstractTerminal>,
}

/// The shapes of one terminal in a [`DeviceAbstract`].
pub(super) struct AbstractTerminal {
    pub name: String,
    pub outlines: Vec<LayerOutline>,
}

/// The nets, devices and subcircuits of one cell, in that cell's coordinates.
#[derive(Default)]
pub(super) struct Circuit {
    pub name: String,
    pub nets: Vec<CircuitNet>,
    /// The net of each pin, or `None` for a pin that is not connected inside the circuit.
    pub pins: Vec<Option<usize>>,
    pub devices: Vec<CircuitDevice>,
    pub subcircuits: Vec<Subcircuit>,
}

/// The part of a net that lies in one circuit.
#[derive(Default)]
pub(super) struct CircuitNet {
    /// The user's name for the net. Without one, this is empty or starts with `$`.
    pub name: String,
    pub outlines: Vec<LayerOutline>,
}

/// A device in a circuit.
#[derive(Default)]
pub(super) struct CircuitDevice {
    pub name: String,
    /// One part, or several if LVS has combined devices such as the fingers of a transistor.
    pub parts: Vec<DevicePart>,
    /// Which terminals of the parts make up each terminal of a combined device. If the list is
    /// empty, each terminal is the first part's terminal of the same name.
    pub terminal_links: Vec<TerminalLink>,
    /// The name and the value of each parameter.
    pub parameters: Vec<(String, f64)>,
    /// The name of each terminal, and its net unless it is unconnected.
    pub terminals: Vec<(String, Option<usize>)>,
}

/// An abstract that is placed as a device, or as one part of a combined device.
pub(super) struct DevicePart {
    /// An index into [`Database::abstracts`].
    pub abstract_index: usize,
    /// Maps the abstract's coordinates into the circuit's.
    pub transform: Transform,
}

/// Says that a terminal of one part belongs to a terminal of the combined device. The two names can
/// differ: neighbouring fingers of a transistor have source and drain exchanged.
pub(super) struct TerminalLink {
    /// An index into [`CircuitDevice::parts`], as the file gives it. It has not been checked.
    pub part: usize,
    pub device_terminal: String,
    pub part_terminal: String,
}

/// A circuit that is placed in another, its parent.
pub(super) struct Subcircuit {
    /// The instance name.
    pub name: String,
    pub circuit: usize,
    /// Maps the placed circuit's coordinates into the parent's.
    pub transform: Transform,
    pub connections: Vec<PinConnection>,
}

/// Joins a pin of a placed circuit to a net of its parent.
pub(super) struct PinConnection {
    /// An index into the [`Circuit::pins`] of the placed circuit.
    pub pin: usize,
    pub outer_net: usize,
}
