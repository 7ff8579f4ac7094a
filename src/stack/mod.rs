//! The physical stack of a process: read and validate a stack file.
//!
//! A file passes through four steps. `text` decodes its bytes, `json` parses the text into a tree, `read` turns the
//! tree into a [`Stack`] and checks each value alone, and `check` checks the values against each other. Until then
//! every list keeps the order of the file, so that a message can point at `conductors[2]`; the conductors are sorted
//! last. The built-in stacks are ordinary stack files and take the same way.

mod adjust;
mod built_in;
mod check;
mod devices;
mod display;
mod field;
mod json;
pub(crate) mod propagation;
mod read;
mod suggest;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{self, Path};

use crate::error::{Error, Result};
use crate::support::layer::LayerId;
use crate::support::text;
pub use adjust::Corner;
use adjust::Variation;
pub(crate) use devices::DeviceModel;

/// A validated process stack. Lengths are in µm, and z = 0 is the top of the silicon.
#[derive(Debug, Clone, PartialEq)]
pub struct Stack {
    pub(crate) name: String,
    pub(crate) description: String,
    /// Where the values are published.
    pub(crate) sources: Vec<String>,
    /// The values that no source gives.
    pub(crate) assumptions: Vec<String>,
    pub(crate) substrate: Substrate,
    /// Whether air, and not ground, lies under a lossy substrate.
    pub(crate) floating_back: bool,
    /// In °C: where the resistances of the file hold.
    pub(crate) temperature: f64,
    /// From the bottom up, with air above the last.
    pub(crate) dielectrics: Vec<Dielectric>,
    /// Sorted by `bottom`. There is at least one, and no two overlap or touch in height.
    pub(crate) conductors: Vec<Conductor>,
    pub(crate) vias: Vec<Via>,
    /// Layers of notes that belong to no metal, where only the listed names make terminals.
    pub(crate) note_labels: Vec<NoteLabels>,
    /// Patterns for the cells that are not flattened.
    pub(crate) black_boxes: Vec<String>,
    pub(crate) body_pins: Vec<BodyPin>,
    /// Patterns for the names of power and ground nets, and of the cells' pins on them.
    pub(crate) supplies: Vec<String>,
    /// Where the lowest conductor crosses these layers, there is a transistor.
    pub(crate) diffusion: Vec<LayerId>,
    pub(crate) devices: Vec<DeviceModel>,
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
    pub variation: Variation,
    /// What the process adds to the drawn width, for resistance.
    pub width_bias: f64,
    /// What the design rules allow.
    pub min_width: Option<f64>,
    pub min_space: Option<f64>,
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

/// Where several vias share a drawing layer, a cut lands on the highest `lower` conductor under it. Such vias
/// have the same `upper`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Via {
    pub name: String,
    pub drawing: Vec<LayerId>,
    pub lower: usize,
    pub upper: usize,
    pub cut_size: f64,
    pub cut_resistance: f64,
    pub variation: Variation,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NoteLabels {
    pub layers: Vec<LayerId>,
    pub names: Vec<String>,
}

/// A pin of cells that is a well and has no metal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BodyPin {
    pub name: String,
    /// The pin of the same cell whose node it shares.
    pub tied_to: String,
}

impl Substrate {
    /// Its lossy layers, if it has any.
    pub fn layers(&self) -> &[SubstrateLayer] {
        if let Self::Lossy(layers) = self {
            layers
        } else {
            &[]
        }
    }
}

impl Conductor {
    pub fn top(&self) -> f64 {
        self.bottom + self.thickness
    }

    pub fn middle(&self) -> f64 {
        self.bottom + 0.5 * self.thickness
    }

    /// The resistance of a drawn square in a wire of this drawn width.
    pub fn ohm_per_square(&self, width: f64) -> f64 {
        self.sheet_resistance * width / (width + self.width_bias).max(0.5 * width)
    }
}

impl Stack {
    /// The JSON Schema of stack files. It checks each value alone, and [`Self::load`] also checks them against each other.
    pub const SCHEMA: &str = include_str!("../../techfiles/schema/stack.json");

    /// The built-in stack of this name, in any case, or else the stack file at this path.
    ///
    /// ```
    /// let stack = rlck::Stack::load("SKY130A")?;
    /// assert_eq!(stack.name(), "sky130A");
    /// # Ok::<(), rlck::Error>(())
    /// ```
    pub fn load(name_or_path: &str) -> Result<Self> {
        if let Some(text) = Self::built_in_json(name_or_path) {
            return Self::parse(text, name_or_path);
        }
        if !means_a_file(name_or_path) {
            return Err(Error::Stack {
                origin: name_or_path.to_owned(),
                message: built_in::unknown(name_or_path),
            });
        }
        let bytes = fs::read(name_or_path).map_err(|source| Error::Io {
            path: name_or_path.into(),
            source,
        })?;
        Self::parse(&text::decode(&bytes), name_or_path)
    }

    /// The stack that this text of a stack file describes.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::parse(text, "stack")
    }

    /// The names of the stacks that are compiled in.
    pub fn built_in_names() -> Vec<&'static str> {
        built_in::names()
    }

    /// The stack file of a built-in stack, as a start for one's own. The name may be in any case.
    pub fn built_in_json(name: &str) -> Option<&'static str> {
        built_in::json(name)
    }

    /// The name that the stack file gives.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the stack is. Empty if the stack file does not say.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// From the silicon, or the lowest metal if that is lower, to the top of the highest. It is the scale of the fields.
    pub(crate) fn height(&self) -> f64 {
        self.conductors[self.conductors.len() - 1].top() - self.conductors[0].bottom.min(0.0)
    }

    /// Whether two conductors are the plates of a MIM capacitor, whose capacitance is the device's.
    pub(crate) fn is_capacitor(&self, a: usize, b: usize) -> bool {
        self.conductors[a.max(b)].capacitor_over == Some(a.min(b))
    }

    /// The index of the planar dielectric at a height. Air has the index after the last.
    pub(crate) fn dielectric_at(&self, z: f64) -> usize {
        if z < 0.0 {
            self.dielectrics.len()
        } else {
            self.dielectrics
                .partition_point(|dielectric| dielectric.top < z)
        }
    }

    pub(crate) fn permittivity_at(&self, z: f64) -> f64 {
        self.dielectrics
            .get(self.dielectric_at(z))
            .map_or(1.0, |dielectric| dielectric.permittivity)
    }

    fn parse(text: &str, origin: &str) -> Result<Self> {
        let stack = json::parse(text)
            .and_then(|tree| read::stack(&tree))
            .and_then(|stack| check::stack(&stack).map(|()| stack))
            .map_err(|message| Error::Stack {
                origin: origin.to_owned(),
                message,
            })?;
        Ok(stack.with_sorted_conductors())
    }

    fn with_sorted_conductors(mut self) -> Self {
        let bottoms: Vec<f64> = self
            .conductors
            .iter()
            .map(|conductor| conductor.bottom)
            .collect();
        let rank = |listed: usize| {
            bottoms
                .iter()
                .filter(|&&bottom| bottom < bottoms[listed])
                .count()
        };
        for via in &mut self.vias {
            (via.lower, via.upper) = (rank(via.lower), rank(via.upper));
        }
        for conductor in &mut self.conductors {
            conductor.capacitor_over = conductor.capacitor_over.map(rank);
        }
        self.conductors
            .sort_by(|a, b| a.bottom.total_cmp(&b.bottom));
        self
    }
}

/// A bare word that names a directory is no file: a PDK often lies in one called `sky130`.
fn means_a_file(word: &str) -> bool {
    let path = Path::new(word);
    word.contains(path::is_separator)
        || path.extension().is_some()
        || (path.exists() && !path.is_dir())
}
