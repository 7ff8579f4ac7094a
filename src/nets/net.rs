//! The result of connectivity extraction: the nets of a layout, and all that lies on them.
//!
//! A *net* is all the metal and vias that are connected to each other. Islands (connected polygons
//! of one conductor), terminals and nets refer to each other by their indices in [`Nets`].
//!
//! A *terminal* is a named place on a net where something connects, and a *port* is a terminal of
//! the layout itself. A *black box* is a cell whose inside is not extracted. LVS is the
//! layout-versus-schematic check.

use super::arrays::ViaArray;
use super::cells::BlackBoxes;
use super::devices::Devices;
use super::islands::Island;
use super::masters::CellMetal;
use super::terminals::Terminal;

/// All the metal and vias that are connected to each other.
#[derive(Default)]
pub(crate) struct Net {
    pub name: String,
    /// Whether the name comes from the user's files, rather than being generated.
    pub labelled: bool,
    /// The indices of its terminals in ascending order, so that its ports come first.
    pub terminals: Vec<usize>,
    /// Whether any of its terminals is a pin of a black box.
    pub on_cells: bool,
    /// Whether it feeds the supply pins of black boxes, or a DEF calls it power or ground.
    pub supply: bool,
}

/// The metal, vias and terminals of a layout, sorted into nets.
pub(crate) struct Nets {
    /// The layout's grid step in µm.
    pub unit: f64,
    /// All metal outside the black boxes, in the order of the conductors.
    pub islands: Vec<Island>,
    pub vias: Vec<ViaArray>,
    /// The ports in the order of their names, then the pins of black boxes, and then the terminals
    /// of devices.
    pub terminals: Vec<Terminal>,
    pub nets: Vec<Net>,
    pub cells: BlackBoxes,
    /// The devices of the LVS database. Without a database there are none.
    pub devices: Devices,
}

impl Nets {
    /// The terminals that are pins of the layout itself, in the order of their names.
    pub fn ports(&self) -> &[Terminal] {
        &self.terminals[..self.terminals.partition_point(Terminal::is_port)]
    }

    /// The net of one polygon of a black box, or `None` unless the polygon is part of a pin that
    /// routing meets.
    pub fn net_of_metal(&self, instance: usize, metal: &CellMetal) -> Option<usize> {
        let terminal = self.cells.terminal(instance, metal.pin?)?;
        Some(self.terminals[terminal].net)
    }

    /// Every name by which a user may refer to a net: those of its ports, and then the net's.
    pub fn names_of<'a>(&'a self, net: &'a Net) -> impl Iterator<Item = &'a str> {
        net.terminals
            .iter()
            .map(|&terminal| &self.terminals[terminal])
            .take_while(|terminal| terminal.is_port())
            .map(|port| port.name.as_str())
            .chain([net.name.as_str()])
    }
}
