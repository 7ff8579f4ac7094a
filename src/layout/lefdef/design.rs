//! What the reader yields. All points are on one grid, and all outlines run anticlockwise.

use std::path::PathBuf;

use crate::error::Warning;
use crate::geometry::{Contours, GridPoint};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
    /// `INOUT`, `FEEDTHRU`, or none given.
    Both,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LayerKind {
    Routing,
    Cut,
    /// Any other type, such as the `MASTERSLICE` of poly or a well.
    Other,
}

#[derive(Debug, Clone)]
pub(crate) struct LefLayer {
    pub name: String,
    pub kind: LayerKind,
}

/// One of the eight orientations as GDSII has them: mirror in the x axis first, then quarter turns anticlockwise.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Orientation {
    pub mirrored: bool,
    pub quarter_turns: u8,
}

/// An index into the layers, and an outline that does not repeat its first point.
pub(crate) type DefShape = (usize, Vec<GridPoint>);

#[derive(Debug, Clone)]
pub(crate) struct MacroPin {
    pub name: String,
    pub direction: Direction,
    pub supply: bool,
    pub shapes: Vec<DefShape>,
}

/// A cell with its `ORIGIN` applied, so that its box runs from (0, 0) to `size`. Vias are expanded to shapes.
#[derive(Debug, Clone)]
pub(crate) struct Macro {
    pub name: String,
    /// What GDSII calls it.
    pub foreign: String,
    pub size: GridPoint,
    pub pins: Vec<MacroPin>,
    pub obstructions: Vec<DefShape>,
}

#[derive(Debug, Clone)]
pub(crate) struct Component {
    pub name: String,
    pub cell: String,
    /// The lower left corner of the placed box, and the orientation. An unplaced component has none.
    pub place: Option<(GridPoint, Orientation)>,
    pub line: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct DefPort {
    pub name: String,
    pub net: String,
    pub direction: Direction,
    /// The shapes of every `PORT` that is placed, in die coordinates.
    pub shapes: Vec<DefShape>,
}

/// The `NETS` and `SPECIALNETS` entries of one name, and the ports that name it.
#[derive(Debug, Clone, Default)]
pub(crate) struct DefNet {
    pub name: String,
    pub supply: bool,
    /// An index into the components, and the name of a pin.
    pub pins: Vec<(usize, String)>,
    /// The pins that belong to this net on every component, as in `( * VDD )`.
    pub global_pins: Vec<String>,
    pub ports: Vec<String>,
    /// For each of its shapes that is no cut: the layer, and a point inside.
    pub probes: Vec<(usize, GridPoint)>,
    pub line: usize,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Design {
    pub path: PathBuf,
    pub name: String,
    /// The grid step in µm: the DEF's own, divided as far as it takes to make every shape exact.
    pub unit: f64,
    /// In the order of the LEF.
    pub layers: Vec<LefLayer>,
    /// By layer: all wires, vias, patches, port shapes and fill.
    pub shapes: Vec<Contours>,
    /// Those that components use and a LEF defines.
    pub macros: Vec<Macro>,
    pub components: Vec<Component>,
    pub ports: Vec<DefPort>,
    pub nets: Vec<DefNet>,
    pub warnings: Vec<Warning>,
}
