//! What the LEF and DEF reader yields: a routed design as plain data.
//!
//! A *macro* is a library cell, a *component* is an instance of a macro, and a *port* is a
//! top-level pin. All points are integers on one grid, whose step is [`Design::unit`], and all
//! outlines run anticlockwise. Names use `/` for hierarchy and `[]` for bus bits, whichever
//! characters the files chose.

use std::path::PathBuf;

use crate::error::Warning;
use crate::geometry::{Contours, GridPoint};

/// The direction of the signal at a pin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
    /// `INOUT` or `FEEDTHRU`, or a port for which the DEF gives no direction.
    Both,
}

/// The `TYPE` of a LEF layer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LayerKind {
    /// A metal that carries wires.
    Routing,
    /// The via holes between two conductors.
    Cut,
    /// Any other type, such as the `MASTERSLICE` of polysilicon or of a well.
    Other,
}

/// A layer that a LEF file defines.
#[derive(Debug, Clone)]
pub(crate) struct LefLayer {
    pub name: String,
    pub kind: LayerKind,
}

/// One of the eight orientations, in the form that GDSII uses: first a mirroring, then a rotation.
/// The default is the DEF's `N`, which changes nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Orientation {
    /// Whether the shape is first mirrored in the x axis, which negates y.
    pub mirrored: bool,
    /// The number of anticlockwise turns by 90°, from 0 to 3.
    pub quarter_turns: u8,
}

/// An index into [`Design::layers`], and an outline that does not repeat its first point.
pub(crate) type DefShape = (usize, Vec<GridPoint>);

/// A pin of a macro.
#[derive(Debug, Clone)]
pub(crate) struct MacroPin {
    pub name: String,
    /// The direction of the signal. It is an input if the LEF gives none.
    pub direction: Direction,
    /// Whether the pin's `USE` is `POWER` or `GROUND`.
    pub supply: bool,
    /// The shapes of all the pin's `PORT` statements, in the macro's coordinates.
    pub shapes: Vec<DefShape>,
}

/// A library cell with its `ORIGIN` applied, so that its box runs from (0, 0) to `size`. Its vias
/// are expanded to shapes.
#[derive(Debug, Clone)]
pub(crate) struct Macro {
    pub name: String,
    /// The name of the cell in GDSII. It is `name` unless a `FOREIGN` statement gives another.
    pub foreign: String,
    /// The width and the height of the cell's box, in grid steps. A macro that is read without a
    /// design has it in nm, and has no shapes.
    pub size: GridPoint,
    pub pins: Vec<MacroPin>,
    /// The shapes of the `OBS` statements, which belong to no pin.
    pub obstructions: Vec<DefShape>,
}

/// An instance of a macro.
#[derive(Debug, Clone)]
pub(crate) struct Component {
    pub name: String,
    /// The name of the macro. It may be one that no LEF defines.
    pub cell: String,
    /// The lower left corner of the placed box, and the orientation. It is `None` if the component
    /// is not placed.
    pub placement: Option<(GridPoint, Orientation)>,
    /// The line of the DEF that defines the component, counted from 1.
    pub line: usize,
}

/// A top-level pin: one entry of the DEF's `PINS`.
#[derive(Debug, Clone)]
pub(crate) struct DefPort {
    /// The name without any `.extraN` suffix, so several ports may have the same name.
    pub name: String,
    /// The name of the port's net. It is the port's name if the DEF gives none.
    pub net: String,
    pub direction: Direction,
    /// The shapes of every `PORT` that is placed, in die coordinates.
    pub shapes: Vec<DefShape>,
}

/// A net: the `NETS` and `SPECIALNETS` entries of one name, and the ports that name it.
#[derive(Debug, Clone, Default)]
pub(crate) struct DefNet {
    pub name: String,
    /// Whether any of the net's entries or ports has a `USE` of `POWER` or `GROUND`.
    pub supply: bool,
    /// The pins that the net connects: an index into [`Design::components`], and a pin's name.
    pub pins: Vec<(usize, String)>,
    /// The names of the pins that belong to this net on every component, as in `( * VDD )`.
    pub global_pins: Vec<String>,
    /// The names of the net's ports, each once.
    pub ports: Vec<String>,
    /// For each shape of the net's wiring that is not a via cut: its index into
    /// [`Design::layers`], and a point inside it. These tell which metal belongs to the net.
    pub interior_points: Vec<(usize, GridPoint)>,
    /// The line of the net's first entry in the DEF, or of its first port if it has no entry.
    pub line: usize,
}

/// The contents of a DEF file, with the layers and macros that it takes from its LEF files.
#[derive(Debug, Clone, Default)]
pub(crate) struct Design {
    /// The path of the DEF file.
    pub path: PathBuf,
    /// The name in the `DESIGN` statement.
    pub name: String,
    /// The grid step in µm: the DEF's database unit, divided as far as it takes to make every
    /// shape exact.
    pub unit: f64,
    /// The layers, in the order in which the LEF files define them.
    pub layers: Vec<LefLayer>,
    /// For each layer, the outlines of all wires, vias, patches (the `RECT`s in a route), ports and
    /// dummy fill. The shapes of components are not among them.
    pub shapes: Vec<Contours>,
    /// The macros that a component uses and a LEF defines, in the order of their first use.
    pub macros: Vec<Macro>,
    pub components: Vec<Component>,
    pub ports: Vec<DefPort>,
    pub nets: Vec<DefNet>,
    /// What the reader had to assume, round or leave out.
    pub warnings: Vec<Warning>,
}
