//! Builds the network of a *deck*, the SPICE subcircuit that `rlck extract` writes.
//!
//! The mesh has been cut into *sections*, stretches of metal between two nodes, and each section is
//! one branch. The branches get their values in two steps: first resistance and capacitance, then
//! inductance and the skin effect. Between the steps a caller may study the RC network, to choose
//! the nets that get inductance.
//!
//! A *terminal* is a named place on a net where something connects, and a *port* is a terminal that
//! is a pin of the deck. A *black box* is a cell whose inside is not extracted. A net is *ideal* if
//! it is one node without parasitics.

use std::f64::consts::TAU;

use super::capacitance::{bem, cross_section};
use super::{inductance, skin};
use crate::circuit::reduce::weak_couplings;
use crate::circuit::{Branch, GROUND, Network, SHORT_OHM};
use crate::error::{Result, Warning, WarningCode};
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::nets::Nets;
use crate::stack::Stack;
use crate::support::progress::Stage;
use crate::support::text::listed;

/// A deck gets a warning if it has less than this fraction of the drop in inductance that the skin
/// effect of its wires would cause.
const MIN_SKIN_FRACTION: f64 = 0.75;

/// A deck gets a warning if its coupling factors had to be weakened by more than this fraction to
/// keep it passive.
const MAX_SILENT_WEAKENING: f64 = 1e-4;

/// The cut mesh of a layout, from which a deck's elements are computed.
pub(crate) struct DeckBuilder<'a> {
    pub mesh: &'a Mesh,
    pub sectioning: &'a Sectioning,
    pub nets: &'a Nets,
    pub stack: &'a Stack,
    /// Where progress is reported.
    pub stage: &'a Stage<'a>,
}

/// Where a deck's capacitance comes from. BEM is the boundary element method, in 3-D.
#[derive(Clone, Copy)]
pub(crate) enum CapacitanceMethod<'a> {
    /// The fast method, which applies 2-D solutions of cross-sections along each wire.
    CrossSections,
    /// The BEM solver for each net whose entry is true, and cross-sections for all others.
    BemForNets(&'a [bool]),
    /// The BEM solver for the whole layout, with the silicon as an ideal ground.
    BemOverGround,
    /// The BEM solver for the whole layout, with a network for lossy silicon that holds up to this
    /// frequency in Hz.
    BemOverSilicon(f64),
}

impl DeckBuilder<'_> {
    /// The network with its resistances at DC, and no other elements.
    pub fn resistances(&self) -> Network {
        self.sectioning.resistor_network(self.mesh)
    }

    /// Adds the capacitors. Two nets with less than `min_coupling` between them, in F, each get
    /// that capacitance to ground instead.
    pub fn add_capacitance(
        &self,
        network: &mut Network,
        method: CapacitanceMethod,
        min_coupling: f64,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let Self {
            mesh,
            sectioning,
            nets,
            stack,
            stage,
        } = *self;
        let bem_solver = bem::nodes::NodeCapacitance {
            mesh,
            nets,
            interpolations: &sectioning.interpolations,
            node_nets: &sectioning.node_nets,
            stack,
            stage,
        };
        let from_cross_sections =
            || cross_section::extract(mesh, nets, &sectioning.interpolations, stack, stage);

        match method {
            CapacitanceMethod::CrossSections => network.capacitors = from_cross_sections()?,
            CapacitanceMethod::BemForNets(chosen) => {
                network.capacitors = from_cross_sections()?;
                bem_solver.nets(network, chosen, warnings)?;
            }
            CapacitanceMethod::BemOverGround => bem_solver.extract_all(network, None, warnings)?,
            CapacitanceMethod::BemOverSilicon(frequency) => {
                bem_solver.extract_all(network, Some(TAU * frequency), warnings)?
            }
        }

        weak_couplings::ground_weak_couplings(network, min_coupling);
        Ok(())
    }

    /// A copy of an RC network, with each resistance raised by the skin effect at `frequency`, in
    /// Hz.
    pub fn at_frequency(&self, network: &Network, frequency: f64) -> Result<Network> {
        let mut network = network.clone();
        let skin_ladders = false;
        skin::apply(
            self.mesh,
            self.sectioning,
            self.stack,
            frequency,
            skin_ladders,
            &mut network,
        )?;
        Ok(network)
    }

    /// Adds the inductors and their couplings, and applies the skin effect.
    ///
    /// It also gives a short's resistance to any branch that is left without a value. So it is
    /// called for an RC deck too, with no net inductive. The network must have one branch for each
    /// section.
    ///
    /// R and L take their values at the frequency of `settings`. With `skin_ladders`, a wire
    /// instead gets a ladder of resistors and inductors that follows the skin effect from DC up to
    /// that frequency.
    pub fn add_inductance(
        &self,
        network: &mut Network,
        settings: &inductance::Settings,
        skin_ladders: bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<inductance::Outcome> {
        let Self {
            mesh,
            sectioning,
            nets,
            stack,
            stage,
        } = *self;
        let outcome = inductance::fill(mesh, sectioning, stack, settings, network, stage)?;
        warnings.extend(window_warning(&outcome, nets));

        let frequency = settings.frequency;
        let (weakening, skin_fraction) =
            skin::apply(mesh, sectioning, stack, frequency, skin_ladders, network)?;
        if skin_fraction < MIN_SKIN_FRACTION {
            let message = format!(
                "wires lie too close to have the skin effect that each has alone, and the deck has \
                 only {:.0}% of its drop in inductance; rlck sweep solves them together",
                100.0 * skin_fraction
            );
            warnings.push(Warning::new(WarningCode::SkinLimited, message));
        }
        if weakening > MAX_SILENT_WEAKENING {
            let message = format!(
                "all coupling factors are {}% weaker, which keeps the deck stable",
                100.0 * weakening
            );
            warnings.push(Warning::new(WarningCode::CouplingWeakened, message));
        }

        // Where wires meet, a branch may only give the current a path for its inductance, while
        // other branches carry the resistance. If its inductance was negligible or not wanted, it is
        // left with no value, and SPICE still needs an element for it.
        for branch in &mut network.branches {
            if branch.resistance <= 0.0 && branch.inductance == 0.0 {
                branch.resistance = SHORT_OHM;
            }
        }

        debug_assert!(
            network
                .branches
                .iter()
                .all(|branch| !branch.nodes.contains(&GROUND))
        );
        Ok(outcome)
    }
}

/// A warning if the window, beyond which inductors are not coupled, is too small for some nets.
fn window_warning(outcome: &inductance::Outcome, nets: &Nets) -> Option<Warning> {
    // Without a window, all inductors are coupled.
    let window = outcome.window?;
    if outcome.without_return.is_empty() {
        return None;
    }

    let names = outcome
        .without_return
        .iter()
        .map(|&net| &nets.nets[net].name);
    let message = format!(
        "the inductance of these nets is too low, since they wind or have no return within half \
         the window of {window} µm: {}",
        listed(names, 8)
    );
    Some(Warning::new(WarningCode::NoReturnInWindow, message))
}

/// Adds one node for each net that has terminals and for which `is_extracted` is false, because
/// black boxes and devices need all their nets. It does nothing for a layout that has neither.
///
/// A subcircuit cannot list one node as two pins, so each further port of such a net gets a
/// separate node, which is shorted to the first.
pub(crate) fn add_ideal_nets(network: &mut Network, nets: &Nets, is_extracted: &[bool]) {
    if nets.cells.instances.is_empty() && nets.devices.all.is_empty() {
        return;
    }

    for (index, net) in nets.nets.iter().enumerate() {
        if is_extracted[index] || net.terminals.is_empty() {
            continue;
        }
        let net_node = add_node(network, index);
        network.terminals[net.terminals[0]] = net_node;

        for &terminal in &net.terminals[1..] {
            if nets.terminals[terminal].is_port() {
                let port_node = add_node(network, index);
                let short = Branch::resistor([net_node, port_node], SHORT_OHM);
                network.branches.push(short);
                network.terminals[terminal] = port_node;
            } else {
                network.terminals[terminal] = net_node;
            }
        }
    }
}

/// Appends a node of a net to the network, and returns its number.
fn add_node(network: &mut Network, net: usize) -> u32 {
    let node = network.node_nets.len() as u32;
    network.node_nets.push(net as u32);
    node
}
