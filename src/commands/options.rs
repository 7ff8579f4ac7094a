//! The options of an extraction, and the nets that they select.
//!
//! An extraction produces a *deck*: a SPICE subcircuit with the parasitics of the layout.
//! [`Options`] says which kinds of element the deck holds, up to which frequency it must be valid,
//! and for which nets. The other commands fill in an [`Options`] of their own when they need a
//! deck.
//!
//! The *stack* describes the layers of the process, and its *height* reaches from the silicon to
//! the top of the highest conductor. A *return* is a net through which a signal's current flows
//! back. A *black box* is a placed cell whose inside is not extracted. The *significant frequency*
//! of a signal is 0.35 divided by its rise time.

use std::path::PathBuf;

use serde::Serialize;

use super::pipeline::Hierarchy;
use crate::analysis::screen::drivers::Drivers;
pub use crate::circuit::ladder::significant_frequency;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::mesh;
use crate::mesh::accuracy::Accuracy;
use crate::nets::{Net, Nets, Pin};
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;

/// The highest frequency that any command accepts, in Hz.
pub(crate) const MAX_FREQUENCY: f64 = 1e13;

/// The rise time that a command assumes when none is given, in seconds.
pub(crate) const DEFAULT_RISE_TIME: f64 = 100e-12;

/// The smallest window, in stack heights. A smaller one would not reach from one layer to the next.
const MIN_WINDOW: f64 = 0.25;

/// The kinds of element in a deck.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Model {
    /// Resistance, inductance with its couplings, and capacitance.
    #[default]
    Rlc,
    /// Resistance and inductance, without capacitance.
    Rl,
    /// Resistance and capacitance, without inductance.
    Rc,
    /// Resistance and capacitance for all nets. Inductance is added to the nets whose delay,
    /// overshoot or crosstalk it changes by over 1%, and to their returns.
    Auto,
}

/// The method by which a deck's capacitance is computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Capacitance {
    /// 2-D solutions of cross-sections, applied along each wire. This suits layouts of any size.
    #[default]
    Fast,
    /// The 3-D boundary element (BEM) solver, for all of a small layout or for the chosen nets of a
    /// large one.
    Field,
}

/// How a deck models a lossy silicon substrate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SubstrateModel {
    /// As an ideal ground plane.
    #[default]
    Ground,
    /// As a network of the silicon's resistance and capacitance. This runs the BEM solver on the
    /// whole layout.
    Lossy,
}

/// The settings of an extraction. Start from the default and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The kinds of element in the deck.
    pub model: Model,
    /// The highest frequency that matters, in Hz. R and L are evaluated at it. The default is 3.5
    /// GHz, the significant frequency of a rise time of 100 ps.
    pub frequency: f64,
    /// Whether each wire gets a skin-effect ladder, which makes its R and L follow the skin effect
    /// from DC to [`Self::frequency`].
    pub skin: bool,
    /// The distance in µm beyond which inductors are not coupled. With `None`, all pairs are
    /// coupled in a small layout, and a large layout gets a window automatically.
    pub window: Option<f64>,
    /// Patterns, with `*` and `?`, for the names of nets or their terminals. If there are any, only
    /// the matching nets and their returns get inductance. With [`Model::Rc`], only they have
    /// parasitics at all. With [`Model::Auto`], they get inductance in addition to the nets found
    /// to need it.
    pub nets: Vec<String>,
    /// Patterns for the nets that carry the return current of the inductive nets. The default is
    /// the supplies that the stack names.
    pub returns: Vec<String>,
    /// The driver and load of each net, with which [`Model::Auto`] judges whether it needs
    /// inductance.
    pub drivers: Drivers,
    /// Patterns for cells that stay black boxes, in addition to those of the stack.
    pub black_boxes: Vec<String>,
    /// Whether the cells that the stack calls black boxes are flattened like any other.
    pub flatten: bool,
    /// SPICE libraries whose subcircuits give the order of the black boxes' pins.
    pub cell_spice: Vec<PathBuf>,
    /// The database of a KLayout LVS run on this layout. With it, the deck also holds the devices.
    pub lvsdb: Option<PathBuf>,
    /// Whether the fingers that LVS has combined stay one device, which shorts the wiring between
    /// them.
    pub join_fingers: bool,
    /// Terminals in addition to the layout's labels. One that has a label's name replaces it.
    pub pins: Vec<Pin>,
    /// The subcircuit pin to which capacitance to the substrate is connected. The default is node
    /// 0.
    pub substrate_net: Option<String>,
    /// The method by which capacitance is computed.
    pub capacitance: Capacitance,
    /// How the deck models a lossy silicon substrate.
    pub substrate: SubstrateModel,
    /// The smallest coupling capacitance that is kept, in F. If two nets have less between them,
    /// each gets that capacitance to ground instead. The default is 1 aF.
    pub least_coupling: f64,
    /// How finely junctions (bends, branches and via landings), plates (wide metal) and via arrays
    /// are divided.
    pub accuracy: Accuracy,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            model: Model::Rlc,
            frequency: significant_frequency(DEFAULT_RISE_TIME),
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
    /// The choice of cells that stay black boxes when the layout is read.
    pub(crate) fn hierarchy(&self) -> Hierarchy<'_> {
        Hierarchy {
            keeps_library_cells: !self.flatten,
            black_boxes: &self.black_boxes,
        }
    }

    /// The mesher's settings for a deck with these options.
    pub(crate) fn mesh_settings(&self) -> mesh::Settings {
        mesh::Settings {
            frequency: self.frequency,
            inductance: self.model != Model::Rc,
            capacitance: self.model != Model::Rl,
            is_sweep: false,
            scale: self.accuracy.refinement().mesh_scale,
        }
    }

    /// Whether capacitance comes from the BEM solver, by choice or because the substrate is lossy.
    pub(crate) fn uses_bem(&self) -> bool {
        self.capacitance == Capacitance::Field || self.substrate == SubstrateModel::Lossy
    }

    /// Refuses values that are out of range and options that contradict each other. `stack_height`
    /// is in µm.
    pub(crate) fn check(&self, stack_height: f64) -> Result<()> {
        if !(self.frequency > 0.0 && self.frequency <= MAX_FREQUENCY) {
            return Err(Error::Input(format!(
                "the frequency must be above 0 and at most 10 THz, not {:e} Hz",
                self.frequency
            )));
        }
        if self.skin && self.model == Model::Rc {
            return Err(Error::Input(
                "a ladder for skin effect needs inductors; leave out --skin, or use \
                 --model rlc"
                    .into(),
            ));
        }
        if self.uses_bem() && self.model == Model::Rl {
            return Err(Error::Input(
                "--model rl has no capacitance, so --capacitance and --substrate do not \
                 apply"
                    .into(),
            ));
        }
        if self.substrate == SubstrateModel::Lossy && !self.nets.is_empty() {
            return Err(Error::Input(
                "a lossy substrate is solved for the whole layout; leave out --nets".into(),
            ));
        }
        if self.uses_bem() && self.lvsdb.is_some() {
            return Err(Error::Input(
                "the 3-D solver would count the capacitance of gates again; with \
                 --lvsdb, leave out --capacitance and --substrate"
                    .into(),
            ));
        }
        if let Some(window) = self.window
            && !(window >= MIN_WINDOW * stack_height && window.is_finite())
        {
            // Rounded up to the two decimals that are printed, so that the advice is accepted.
            let min_window = (100.0 * MIN_WINDOW * stack_height).ceil() / 100.0;
            return Err(Error::Input(format!(
                "a window of {window} µm would not reach the next layer of a stack \
                 {stack_height:.2} µm high; use {min_window:.2} µm or more"
            )));
        }
        Ok(())
    }

    /// For each net, whether [`Self::nets`] chooses it. Without any pattern, all nets are chosen.
    pub(crate) fn chosen_nets(&self, nets: &Nets) -> Result<Vec<bool>> {
        if self.nets.is_empty() {
            Ok(vec![true; nets.nets.len()])
        } else {
            matching_nets(&self.nets, nets)
        }
    }

    /// For each net, whether return current may flow through it: the nets that [`Self::returns`]
    /// names, or else the supplies.
    pub(crate) fn return_nets(&self, nets: &Nets, stack: &Stack) -> Result<Vec<bool>> {
        if !self.returns.is_empty() {
            return matching_nets(&self.returns, nets);
        }

        let supplies = NamePatterns::in_any_case(&stack.supplies)?;
        let is_supply =
            |net: &Net| net.supply || nets.names_of(net).any(|name| supplies.matches(name));
        Ok(nets.nets.iter().map(is_supply).collect())
    }

    /// A warning about nets that have both a supply's name and another name. One matching name
    /// makes a net a supply, which may be an accident. There is no warning if the user has named
    /// the returns.
    pub(crate) fn ambiguous_supply_warning(
        &self,
        nets: &Nets,
        stack: &Stack,
    ) -> Result<Option<Warning>> {
        let supplies = NamePatterns::in_any_case(&stack.supplies)?;
        let describe_if_ambiguous = |net: &Net| {
            // This net feeds the supply pins of black boxes or is a supply in a DEF, whatever its
            // names.
            if net.supply {
                return None;
            }
            let supply_name = nets.names_of(net).find(|name| supplies.matches(name))?;
            let other_name = nets.names_of(net).find(|name| !supplies.matches(name))?;
            Some(format!("{other_name:?} for {supply_name:?}"))
        };
        let names = listed(nets.nets.iter().filter_map(describe_if_ambiguous), 6);
        if !self.returns.is_empty() || names.is_empty() {
            return Ok(None);
        }

        let message = format!(
            "these count as supplies for another name on the same net: {names}; \
             --return overrides that"
        );
        Ok(Some(Warning::new(WarningCode::TakenAsSupply, message)))
    }
}

/// For each net, whether a pattern matches its name or the name of one of its top-level terminals.
/// A pattern that matches no net is an error.
fn matching_nets(patterns: &[String], nets: &Nets) -> Result<Vec<bool>> {
    let mut matches = vec![false; nets.nets.len()];
    for pattern in patterns {
        let glob = NamePatterns::new([pattern])?;
        let mut matches_any = false;
        for (net, is_match) in nets.nets.iter().zip(&mut matches) {
            if nets.names_of(net).any(|name| glob.matches(name)) {
                *is_match = true;
                matches_any = true;
            }
        }

        if !matches_any {
            let labelled = nets.nets.iter().filter(|net| net.labelled);
            let names = listed(labelled.map(|net| &net.name), 12);
            return Err(Error::Input(format!(
                "no net or terminal matches {pattern:?}; the named nets are {names}"
            )));
        }
    }
    Ok(matches)
}
