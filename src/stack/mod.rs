//! The physical stack of a process: read and validate a stack file.

use crate::error::Result;
use crate::layer::LayerId;

/// A validated process stack. Lengths are in µm, and z = 0 is the top of the silicon.
#[derive(Debug, Clone, PartialEq)]
pub struct Stack {
    pub(crate) name: String,
    pub(crate) substrate: Substrate,
    /// From the bottom up, with air above the last.
    pub(crate) dielectrics: Vec<Dielectric>,
    /// Sorted by `bottom`. No two overlap in height.
    pub(crate) conductors: Vec<Conductor>,
    pub(crate) vias: Vec<Via>,
    /// Layers of notes that belong to no metal, where only the listed names make terminals.
    pub(crate) note_labels: Vec<NoteLabels>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Substrate {
    Ground,
    None,
    /// From z = 0 downwards.
    Lossy(Vec<SubstrateLayer>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SubstrateLayer {
    pub name: String,
    pub thickness: f64,
    pub permittivity: f64,
    /// S/m.
    pub conductivity: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dielectric {
    pub name: String,
    pub top: f64,
    pub permittivity: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Conductor {
    pub name: String,
    pub drawing: Vec<LayerId>,
    /// Shapes that make the whole metal under them a terminal.
    pub pins: Vec<LayerId>,
    /// Texts that name a net and make a terminal.
    pub labels: Vec<LayerId>,
    /// Texts that only name a net.
    pub net_names: Vec<LayerId>,
    /// Dummy metal, which counts as drawn.
    pub fill: Vec<LayerId>,
    /// Openings in the metal.
    pub slits: Vec<LayerId>,
    /// Markers under which the metal is a resistor device, and cuts the net.
    pub resistors: Vec<LayerId>,
    pub bottom: f64,
    pub thickness: f64,
    pub sheet_resistance: f64,
    /// What the process adds to the drawn width, for resistance.
    pub width_bias: f64,
    /// For the top plate of a MIM capacitor, the conductor that is its bottom plate.
    pub capacitor_over: Option<usize>,
    /// Conformal films from the metal outwards, each measured from the one before.
    pub coats: Vec<Coat>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Coat {
    /// The planar dielectric that is this film's part in the field. Dielectrics below that one stay as they are.
    pub dielectric: Option<usize>,
    pub permittivity: f64,
    pub top: f64,
    pub side: f64,
}

/// Where several vias share a drawing layer, a cut lands on the highest `lower` conductor under it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Via {
    pub name: String,
    pub drawing: Vec<LayerId>,
    pub lower: usize,
    pub upper: usize,
    pub cut_size: f64,
    pub cut_resistance: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NoteLabels {
    pub layers: Vec<LayerId>,
    pub names: Vec<String>,
}

impl Conductor {
    pub fn top(&self) -> f64 {
        self.bottom + self.thickness
    }
}

impl Stack {
    /// The built-in stack of this name, or else the stack file at this path.
    pub fn load(name_or_path: &str) -> Result<Self> {
        unimplemented!("{name_or_path}")
    }
}
