//! What to extract.

use std::path::PathBuf;

use serde::Serialize;

use super::pipeline::Hierarchy;
use crate::analysis::screen::drivers::Drivers;
pub use crate::circuit::ladder::significant_frequency;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::mesh;
use crate::mesh::accuracy::Accuracy;
use crate::nets::{Nets, Pin};
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;

pub(crate) const HIGHEST_FREQUENCY: f64 = 1e13;

/// The kinds of element in a deck.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Model {
    /// Resistance, inductance with its couplings, and capacitance.
    #[default]
    Rlc,
    /// No capacitance.
    Rl,
    /// No inductance.
    Rc,
    /// Inductance for the nets whose delay, overshoot or crosstalk it changes by over 1%, and for their returns.
    Auto,
}

/// Where a deck's capacitance comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Capacitance {
    /// Solutions of cross-sections, for layouts of any size.
    #[default]
    Fast,
    /// The 3-D solver: for all of a small layout, or for the chosen nets of a large one.
    Field,
}

/// What lossy silicon is in a deck.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SubstrateModel {
    /// An ideal ground.
    #[default]
    Ground,
    /// A network of its resistance and capacitance. This takes the 3-D solver, on the whole layout.
    Lossy,
}

/// The settings of an extraction. Start from the default and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The kinds of element in the deck.
    pub model: Model,
    /// The highest frequency that matters, in Hz, at which R and L are taken. The default is that of a rise time of
    /// 100 ps.
    pub frequency: f64,
    /// Whether each wire gets a ladder that follows its skin effect from DC to that frequency.
    pub skin: bool,
    /// The distance in µm beyond which inductors are not coupled. Without one, only a large layout gets one.
    pub window: Option<f64>,
    /// Patterns, with `*` and `?`, for the names of nets or their terminals. If there are any, only those nets and
    /// their return paths get inductance; with [`Model::Rc`], only those nets have parasitics; and [`Model::Auto`] adds to them.
    pub nets: Vec<String>,
    /// Patterns for the nets that those return through. The default is the supplies that the stack names.
    pub returns: Vec<String>,
    /// What drives and loads each net, by which [`Model::Auto`] judges it.
    pub drivers: Drivers,
    /// Patterns for cells that stay black boxes, in addition to those of the stack.
    pub black_boxes: Vec<String>,
    /// Whether the cells that the stack calls black boxes are flattened like any other.
    pub flatten: bool,
    /// SPICE libraries whose subcircuits give the order of the black boxes' pins.
    pub cell_spice: Vec<PathBuf>,
    /// The database of a KLayout LVS run on this layout, whose devices the deck then holds.
    pub lvsdb: Option<PathBuf>,
    /// Whether the fingers that LVS has combined stay one device, which shorts the wiring between them.
    pub join_fingers: bool,
    /// Terminals in addition to the layout's labels. One that has a label's name replaces it.
    pub pins: Vec<Pin>,
    /// The pin that capacitance to the substrate goes to, in place of node 0.
    pub substrate_net: Option<String>,
    /// Where capacitance comes from.
    pub capacitance: Capacitance,
    /// What lossy silicon is in the deck.
    pub substrate: SubstrateModel,
    /// Two nets with less capacitance between them, in F, each get it to ground instead. The default is 1 aF.
    pub least_coupling: f64,
    /// How finely junctions, plates and via arrays are divided.
    pub accuracy: Accuracy,
}

impl Default for Options {
    fn default() -> Self {
        let frequency = significant_frequency(100e-12);
        Self {
            model: Model::Rlc,
            frequency,
            skin: false,
            window: None,
            nets: Vec::new(),
            returns: Vec::new(),
            drivers: Drivers::default(),
            black_boxes: Vec::new(),
            flatten: false,
            cell_spice: Vec::new(),
            lvsdb: None,
            join_fingers: false,
            pins: Vec::new(),
            substrate_net: None,
            capacitance: Capacitance::Fast,
            substrate: SubstrateModel::Ground,
            least_coupling: 1e-18,
            accuracy: Accuracy::Normal,
        }
    }
}

impl Options {
    /// Which cells stay black boxes.
    pub(crate) fn hierarchy(&self) -> Hierarchy<'_> {
        Hierarchy {
            keeps_library_cells: !self.flatten,
            black_boxes: &self.black_boxes,
        }
    }

    /// What the mesh of a deck needs to know of these options.
    pub(crate) fn mesh_settings(&self) -> mesh::Settings {
        mesh::Settings {
            frequency: self.frequency,
            inductance: self.model != Model::Rc,
            capacitance: self.model != Model::Rl,
            is_sweep: false,
            scale: self.accuracy.refinement().mesh_scale,
        }
    }

    pub(crate) fn uses_field(&self) -> bool {
        self.capacitance == Capacitance::Field || self.substrate == SubstrateModel::Lossy
    }

    pub(crate) fn check(&self, stack_height: f64) -> Result<()> {
        if !(self.frequency > 0.0 && self.frequency <= HIGHEST_FREQUENCY) {
            return Err(Error::Input(format!(
                "the frequency must be above 0 and at most 10 THz, not {:e} Hz",
                self.frequency
            )));
        }
        if self.skin && self.model == Model::Rc {
            return Err(Error::Input(
                "a ladder for skin effect needs inductors; leave out --skin, or use --model rlc"
                    .into(),
            ));
        }
        if self.uses_field() && self.model == Model::Rl {
            return Err(Error::Input(
                "--model rl has no capacitance, so --capacitance and --substrate do not apply"
                    .into(),
            ));
        }
        if self.substrate == SubstrateModel::Lossy && !self.nets.is_empty() {
            return Err(Error::Input(
                "a lossy substrate is solved for the whole layout; leave out --nets".into(),
            ));
        }
        if self.uses_field() && self.lvsdb.is_some() {
            return Err(Error::Input(
                "the 3-D solver would count the capacitance of gates again; with --lvsdb, leave out --capacitance and \
                 --substrate"
                    .into(),
            ));
        }
        match self.window {
            Some(window) if !(window >= 0.25 * stack_height && window.is_finite()) => {
                Err(Error::Input(format!(
                    "a window of {window} µm would not reach the next layer of a stack {stack_height:.2} µm high; use {:.2} µm or more",
                    (25.0 * stack_height).ceil() / 100.0
                )))
            }
            _ => Ok(()),
        }
    }

    /// By net: whether [`Self::nets`] takes it.
    pub(crate) fn chosen(&self, nets: &Nets) -> Result<Vec<bool>> {
        if self.nets.is_empty() {
            Ok(vec![true; nets.nets.len()])
        } else {
            matching(&self.nets, nets)
        }
    }

    /// A net is a supply by any one of its names, which may be by chance.
    pub(crate) fn doubt_supplies(&self, nets: &Nets, stack: &Stack) -> Result<Option<Warning>> {
        let supplies = NamePatterns::in_any_case(&stack.supplies)?;
        let mixed = |net: &crate::nets::Net| {
            let by = nets
                .names_of(net)
                .find(|name| supplies.matches(name))
                .filter(|_| !net.supply)?;
            let other = nets.names_of(net).find(|name| !supplies.matches(name))?;
            Some(format!("{other:?} for {by:?}"))
        };
        let names = listed(nets.nets.iter().filter_map(mixed), 6);
        let message = format!(
            "these count as supplies for another name on the same net: {names}; --return overrides that"
        );
        Ok((self.returns.is_empty() && !names.is_empty())
            .then(|| Warning::new(WarningCode::TakenAsSupply, message)))
    }

    /// By net: whether current may return through it.
    pub(crate) fn returning(&self, nets: &Nets, stack: &Stack) -> Result<Vec<bool>> {
        if !self.returns.is_empty() {
            return matching(&self.returns, nets);
        }
        let supplies = NamePatterns::in_any_case(&stack.supplies)?;
        Ok(nets
            .nets
            .iter()
            .map(|net| net.supply || nets.names_of(net).any(|name| supplies.matches(name)))
            .collect())
    }
}

/// By net: whether one of the patterns matches its name or that of a port. Each must match some net.
fn matching(patterns: &[String], nets: &Nets) -> Result<Vec<bool>> {
    let mut found = vec![false; nets.nets.len()];
    for pattern in patterns {
        let (glob, mut matched) = (NamePatterns::new([pattern])?, false);
        for (net, found) in nets.nets.iter().zip(&mut found) {
            if nets.names_of(net).any(|name| glob.matches(name)) {
                (*found, matched) = (true, true);
            }
        }
        if !matched {
            let names = listed(
                nets.nets
                    .iter()
                    .filter(|net| net.labelled)
                    .map(|net| &net.name),
                12,
            );
            return Err(Error::Input(format!(
                "no net or terminal matches {pattern:?}; the named nets are {names}"
            )));
        }
    }
    Ok(found)
}
