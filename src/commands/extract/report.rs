//! The report of an extraction, as plain data that is written as JSON.
//!
//! It describes the *deck*, the SPICE subcircuit that the extraction writes: the settings that it
//! was made with, its size, its pins and the totals of each net.
//!
//! The *stack* describes the layers of the process. The *mesh* divides the metal into wires,
//! *junctions* (bends, branches and via landings) and *plates* (wide metal). A wire becomes a chain
//! of *π sections*, each a *branch* of R and L in series with capacitance at both ends. A
//! *skin-effect ladder* adds resistors and inductors that make a branch follow the skin effect. A
//! *black box* is a placed cell whose inside is not extracted.

use serde::Serialize;

use crate::commands::options::{Capacitance, Model, SubstrateModel};
use crate::error::Warning;
use crate::mesh::accuracy::Accuracy;

/// The settings, size, terminals and nets of an extracted deck.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The cell that was extracted.
    pub cell: String,
    /// The name of the deck's subcircuit.
    pub subcircuit: String,
    /// The name of the stack.
    pub stack: String,
    /// The kinds of element in the deck.
    pub model: Model,
    /// The frequency up to which the π sections are accurate, and at which R and L are evaluated.
    pub frequency_hz: f64,
    /// Whether wires have skin-effect ladders, which are valid from DC to `frequency_hz`.
    pub skin: bool,
    /// How finely junctions, plates and via arrays were divided.
    pub accuracy: Accuracy,
    /// The method by which capacitance was computed.
    pub capacitance: Capacitance,
    /// How the deck models a lossy silicon substrate.
    pub substrate: SubstrateModel,
    /// The distance beyond which inductors are not coupled, or `None` if all pairs are coupled.
    pub window_um: Option<f64>,
    /// How large the mesh and the deck are.
    pub counts: Counts,
    /// The subcircuit's pins, in order. If the substrate net is not one of them, it follows them in
    /// the deck.
    pub terminals: Vec<Terminal>,
    /// The nets that have elements or terminals in the deck.
    pub nets: Vec<Net>,
    /// The DC impedance from the first terminal of each net to up to 16 of its other terminals.
    pub paths: Vec<Path>,
    /// Anything that may make the result differ from what the user expects.
    pub warnings: Vec<Warning>,
}

/// The sizes of the mesh and of the deck.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// The number of straight pieces of current path in the mesh.
    pub segments: usize,
    /// The number of nodes in the network, without those between a resistor and its inductor.
    pub nodes: usize,
    /// The number of resistors, without the leakage resistors that ground floating nets.
    pub resistors: usize,
    /// The number of inductors, including those of skin-effect ladders.
    pub inductors: usize,
    /// The number of mutual inductances, which are K elements in SPICE.
    pub couplings: usize,
    /// The number of capacitors.
    pub capacitors: usize,
    /// The number of branches in a large layout that have no inductor because their reactance is
    /// under a tenth of their resistance.
    pub negligible_inductors: usize,
    /// The number of placed black boxes.
    pub instances: usize,
    /// The number of devices from an LVS database.
    pub devices: usize,
}

/// A pin of the subcircuit.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Terminal {
    /// The text of the label in the layout, or the name of the [`Pin`](crate::Pin).
    pub name: String,
    /// The terminal's name in the deck.
    pub spice_name: String,
    /// The name of the terminal's net.
    pub net: String,
    /// The points at which the terminal meets metal. Several points are joined ideally, outside the
    /// layout.
    pub places: Vec<Place>,
}

/// A point on a conductor.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The conductor's name.
    pub layer: String,
    /// The x and y coordinates in the top cell.
    pub at_um: [f64; 2],
}

/// A net, which is a connected set of metal and vias, with the sums of its elements.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Net {
    /// The label that names the net without making a terminal, or else the name of its first
    /// terminal, or else `net` and a number.
    pub name: String,
    /// The prefix of the net's inner nodes in the deck. A dot and a number follow it.
    pub spice_name: String,
    /// The names of the net's terminals that are pins of the subcircuit.
    pub terminals: Vec<String>,
    /// The pins of black boxes on the net, each written as `instance/pin`.
    pub cell_pins: Vec<String>,
    /// The number of points at which devices connect to the net. A net without terminals, cell pins
    /// or devices floats.
    pub device_places: usize,
    /// The sum of the net's resistors, without those of skin-effect ladders.
    pub resistance_ohm: f64,
    /// The number of the net's branches that have inductance.
    pub inductors: usize,
    /// The net's total capacitance to the substrate.
    pub ground_capacitance_f: f64,
    /// The net's total capacitance to other nets.
    pub coupling_capacitance_f: f64,
}

/// The deck's low-frequency impedance between two terminals of a net, with all other terminals
/// open.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Path {
    /// The name of the terminal at which the path starts.
    pub from: String,
    /// The name of the terminal at which the path ends.
    pub to: String,
    /// The resistance between the two terminals.
    pub resistance_ohm: f64,
    /// The partial inductance between the two terminals, or `None` if the deck has none there.
    pub inductance_h: Option<f64>,
    /// Whether the net has a plate. At high frequency, current crowds within a plate, so the true
    /// resistance is higher and the inductance lower than given here.
    pub through_plate: bool,
}
