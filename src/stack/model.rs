//! The types that describe the *stack* of a process: its vertical build-up from the silicon to the
//! air, and the GDS layers that draw each part.
//!
//! ```text
//!  z
//!  ^   air
//!  |   ----------------------------  top of dielectric 1
//!  |         [ conductor 1 ]
//!  |   ---------|via|--------------  top of dielectric 0
//!  |      [ conductor 0 ]
//!  0   ============================
//!      substrate
//! ```
//!
//! A *conductor* is one metal or polysilicon layer. A *via* is a layer of holes, called *cuts*,
//! that join two conductors. *Dielectrics* are planar films, and a *coat* is a conformal film that
//! follows the top and the side walls of the metal.
//!
//! Lengths are in µm and permittivities are relative to vacuum. Conductors and dielectrics are
//! referred to by their indices in the [`Stack`]. A *deck* is the SPICE netlist that is written,
//! and LVS is layout-versus-schematic.

use crate::support::layer::LayerId;
use crate::support::patterns::NamePatterns;

/// A negative width bias narrows a wire to no less than this fraction of its drawn width.
const MIN_BIASED_WIDTH_FRACTION: f64 = 0.5;

/// The validated stack of a process: its conductors, vias, dielectrics and substrate.
///
/// Get one from [`Stack::load`] or [`Stack::from_json`]. Lengths are in µm, and z = 0 is the top of
/// the silicon. It prints as the tables that `rlck tech` shows.
#[derive(Debug, Clone, PartialEq)]
pub struct Stack {
    pub(crate) name: String,
    pub(crate) description: String,
    /// Where the values are published, as free text.
    pub(crate) sources: Vec<String>,
    /// The values that no source gives, as free text.
    pub(crate) assumptions: Vec<String>,
    pub(crate) substrate: Substrate,
    /// Whether air lies under a lossy substrate. Otherwise ground does.
    pub(crate) floating_back: bool,
    /// The temperature at which the file's resistances hold, in °C.
    pub(crate) temperature: f64,
    /// The planar films from z = 0 upwards, with air above the last. There may be none.
    pub(crate) dielectrics: Vec<Dielectric>,
    /// The conductors from the lowest to the highest. There is at least one, and no two overlap or
    /// touch in height.
    pub(crate) conductors: Vec<Conductor>,
    /// The vias, in the order of the file.
    pub(crate) vias: Vec<Via>,
    pub(crate) note_labels: Vec<NoteLabels>,
    /// Name patterns for the black boxes, the cells whose inside is not extracted.
    pub(crate) black_boxes: Vec<String>,
    pub(crate) body_pins: Vec<BodyPin>,
    /// Name patterns for power and ground nets, and for the cells' pins on them.
    pub(crate) supplies: Vec<String>,
    /// The layers that form a transistor where the lowest conductor crosses them.
    pub(crate) diffusion: Vec<LayerId>,
    /// How a deck writes the devices that LVS finds. A class uses the first entry that matches it.
    pub(crate) devices: Vec<DeviceModel>,
}

/// What lies below z = 0.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Substrate {
    /// An ideal ground plane for the electric field. It carries no eddy currents.
    Ground,
    /// Air. Only with this may metal lie at or below z = 0.
    None,
    /// One or more conducting layers, from z = 0 downwards.
    Lossy(Vec<SubstrateLayer>),
}

/// A uniform layer of a lossy substrate, such as an epitaxial layer or the bulk silicon.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SubstrateLayer {
    pub name: String,
    /// The thickness in µm.
    pub thickness: f64,
    /// The relative permittivity.
    pub permittivity: f64,
    /// The conductivity in S/m.
    pub conductivity: f64,
}

/// A planar insulating film. It starts at the top of the film below, or at z = 0.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dielectric {
    pub name: String,
    /// The height of its upper face, in µm.
    pub top: f64,
    /// The relative permittivity.
    pub permittivity: f64,
}

/// One metal or polysilicon layer.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Conductor {
    pub name: String,
    /// The layers whose shapes are this metal. There is at least one.
    pub drawing: Vec<LayerId>,
    /// The layers of pin shapes. All the metal under a pin shape is one terminal.
    pub pins: Vec<LayerId>,
    /// The layers whose texts name a net and make a terminal.
    pub labels: Vec<LayerId>,
    /// The layers whose texts name a net, but make no terminal.
    pub net_names: Vec<LayerId>,
    /// The layers of dummy metal, which is treated like drawn metal.
    pub fill: Vec<LayerId>,
    /// The layers whose shapes are holes in the metal.
    pub slits: Vec<LayerId>,
    /// The marker layers under which the metal is a resistor device. A marker splits the net.
    pub resistors: Vec<LayerId>,
    /// The height of the underside, in µm.
    pub bottom: f64,
    /// The thickness in µm.
    pub thickness: f64,
    /// The sheet resistance in Ω per square.
    pub sheet_resistance: f64,
    /// How the sheet resistance varies.
    pub variation: Variation,
    /// What the process adds to the drawn width, for both edges together, in µm. It may be
    /// negative, and it affects resistance.
    pub width_bias: f64,
    /// The minimum width of the design rules in µm, if the file gives it.
    pub min_width: Option<f64>,
    /// The minimum space of the design rules in µm, if the file gives it.
    pub min_space: Option<f64>,
    /// If this is the top plate of a metal-insulator-metal (MIM) capacitor, the index of the
    /// conductor that is its bottom plate.
    pub capacitor_over: Option<usize>,
    /// The conformal films, from the metal outwards.
    pub coats: Vec<Coat>,
}

/// A conformal film on the top and the side walls of a conductor.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Coat {
    /// If the film also covers the area between the wires, the index of the planar dielectric that
    /// describes it there. The coat then does not displace the dielectrics below that one, which
    /// were deposited earlier. With `None`, it displaces whatever it overlaps.
    pub dielectric: Option<usize>,
    /// The relative permittivity.
    pub permittivity: f64,
    /// The thickness on top of the metal in µm, measured from the previous coat.
    pub top: f64,
    /// The thickness on each side wall in µm, measured from the previous coat.
    pub side: f64,
}

/// A layer of cuts that join two conductors.
///
/// Several vias with the same `upper` conductor may share a drawing layer. Each cut then lands on
/// the highest `lower` conductor under it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Via {
    pub name: String,
    /// The layers whose shapes are the cuts. There is at least one.
    pub drawing: Vec<LayerId>,
    /// The index of the conductor below.
    pub lower: usize,
    /// The index of the conductor above.
    pub upper: usize,
    /// The side of the square cut to which `cut_resistance` refers, in µm.
    pub cut_size: f64,
    /// The resistance of one such cut, in Ω. For other cuts it is inversely proportional to area.
    pub cut_resistance: f64,
    /// How the cut resistance varies.
    pub variation: Variation,
}

/// How a resistance varies with process and temperature. A value that the file omits is `None`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Variation {
    /// The resistance at the minimum process corner, divided by the typical one.
    pub min_ratio: Option<f64>,
    /// The resistance at the maximum process corner, divided by the typical one.
    pub max_ratio: Option<f64>,
    /// The relative increase in resistance per kelvin, such as 0.0039.
    pub temperature_coefficient: Option<f64>,
}

/// Annotation layers, which belong to no conductor. A text on them makes a terminal only if `names`
/// lists it or a port asks for it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NoteLabels {
    pub layers: Vec<LayerId>,
    pub names: Vec<String>,
}

/// A pin of standard cells that lies on a well and has no metal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct BodyPin {
    pub name: String,
    /// The pin of the same cell whose node it shares.
    pub tied_to: String,
}

/// How a SPICE deck writes the devices of one class that layout-versus-schematic (LVS) has found.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DeviceModel {
    /// A pattern for the name of the LVS class, with `*` and `?`, ignoring case.
    pub name: String,
    /// Whether the device consists only of metal, such as a coil. The deck then has its parasitics
    /// instead of a model, and `call` is empty.
    pub extracted: bool,
    /// The first letter of the SPICE line, such as `X` or `M`.
    pub element: char,
    /// The terminals by their LVS names, in the order that the model expects. If the list is empty,
    /// the order of the LVS database is used.
    pub terminals: Vec<String>,
    /// A template for the text after the nodes, in which `<W>` inserts the LVS parameter `W`.
    pub call: String,
    /// The resistance of one cut to the device, in Ω. `None` means that of the lowest via.
    pub contact_resistance: Option<f64>,
}

impl Substrate {
    /// The lossy layers from z = 0 downwards. An ideal ground and air have none.
    pub fn layers(&self) -> &[SubstrateLayer] {
        match self {
            Self::Lossy(layers) => layers,
            Self::Ground | Self::None => &[],
        }
    }
}

impl Conductor {
    /// The height of the upper face, in µm.
    pub fn top(&self) -> f64 {
        self.bottom + self.thickness
    }

    /// The height halfway through the metal, in µm.
    pub fn middle(&self) -> f64 {
        self.bottom + 0.5 * self.thickness
    }

    /// The resistance in Ω of one drawn square of a wire whose drawn width is `width` µm. This is
    /// the sheet resistance corrected for the width bias, and at most twice the uncorrected value.
    pub fn ohm_per_square(&self, width: f64) -> f64 {
        let biased_width = (width + self.width_bias).max(MIN_BIASED_WIDTH_FRACTION * width);
        self.sheet_resistance * width / biased_width
    }
}

impl Stack {
    /// The name that the stack file gives. A change of corner or temperature is appended to it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The free text with which the stack file describes itself, or an empty string.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The stack height in µm: from the silicon, or from the lowest conductor if that is lower, to
    /// the top of the highest conductor. It is the length scale of the fields.
    pub(crate) fn height(&self) -> f64 {
        let lowest = &self.conductors[0];
        let highest = &self.conductors[self.conductors.len() - 1];
        highest.top() - lowest.bottom.min(0.0)
    }

    /// Whether conductors `a` and `b`, in either order, are the two plates of a MIM capacitor. The
    /// capacitance between those belongs to the device and is no parasitic.
    pub(crate) fn is_capacitor(&self, a: usize, b: usize) -> bool {
        let upper = a.max(b);
        let lower = a.min(b);
        self.conductors[upper].capacitor_over == Some(lower)
    }

    /// The index of the planar dielectric at the height `z` µm. An interface belongs to the film
    /// below it. Above the last film and below z = 0, the result is the number of dielectrics,
    /// which stands for air.
    pub(crate) fn dielectric_at(&self, z: f64) -> usize {
        if z < 0.0 {
            self.dielectrics.len()
        } else {
            self.dielectrics
                .partition_point(|dielectric| dielectric.top < z)
        }
    }

    /// The relative permittivity of the planar dielectric at the height `z` µm, ignoring coats. It
    /// is 1 above the last film and below z = 0.
    pub(crate) fn permittivity_at(&self, z: f64) -> f64 {
        self.dielectrics
            .get(self.dielectric_at(z))
            .map_or(1.0, |dielectric| dielectric.permittivity)
    }

    /// The first device model whose pattern matches the name of an LVS class. A pattern that cannot
    /// be compiled matches nothing.
    pub(crate) fn device(&self, class: &str) -> Option<&DeviceModel> {
        self.devices.iter().find(|model| {
            NamePatterns::in_any_case([&model.name]).is_ok_and(|pattern| pattern.matches(class))
        })
    }
}
