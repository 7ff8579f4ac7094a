//! The network of a deck, in two steps: first resistance and capacitance, then inductance and the skin effect.
//!
//! Between the steps a caller may study the RC network, to choose the nets that get inductance.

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

/// A deck gets a warning if it has less than this share of the fall in inductance that the skin effect asks for.
const MIN_SKIN_FRACTION: f64 = 0.75;

/// A deck gets a warning if its coupling factors were weakened by more than this share.
const MAX_SILENT_WEAKENING: f64 = 1e-4;

/// The cut mesh of a layout, from which a deck's elements are computed.
pub(crate) struct DeckBuilder<'a> {
    pub mesh: &'a Mesh,
    pub sectioning: &'a Sectioning,
    pub nets: &'a Nets,
    pub stack: &'a Stack,
    pub stage: &'a Stage<'a>,
}

/// Where a deck's capacitance comes from.
#[derive(Clone, Copy)]
pub(crate) enum CapacitanceMethod<'a> {
    /// 2-D solutions of cross-sections.
    CrossSections,
    /// The BEM solver for the nets that are true here, and cross-sections for all others.
    BemForNets(&'a [bool]),
    /// The BEM solver for the whole layout, with the silicon as an ideal ground.
    BemOverGround,
    /// The BEM solver for the whole layout, with a network for lossy silicon that holds up to this frequency in Hz.
    BemOverSilicon(f64),
}

impl DeckBuilder<'_> {
    /// The network with its resistances at DC, and no other elements.
    pub fn resistances(&self) -> Network {
        self.sectioning.resistances(self.mesh)
    }

    /// Adds the capacitors. Two nets with less than `min_coupling` between them, in F, each get it to ground instead.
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
        let solver = bem::nodes::NodeCapacitance {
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
                solver.nets(network, chosen, warnings)?;
            }
            CapacitanceMethod::BemOverGround => solver.whole(network, None, warnings)?,
            CapacitanceMethod::BemOverSilicon(frequency) => {
                solver.whole(network, Some(TAU * frequency), warnings)?
            }
        }
        weak_couplings::ground_weak_couplings(network, min_coupling);
        Ok(())
    }

    /// A copy of an RC network, with each resistance as the skin effect has it at a frequency in Hz.
    pub fn at_frequency(&self, network: &Network, frequency: f64) -> Result<Network> {
        let mut network = network.clone();
        skin::apply(
            self.mesh,
            self.sectioning,
            self.stack,
            frequency,
            false,
            &mut network,
        )?;
        Ok(network)
    }

    /// Adds the inductors and their couplings, and takes R and L to the frequency. With `skin_ladders`, they hold from DC
    /// up to it.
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
        let found = inductance::fill(mesh, &sectioning, stack, settings, network, stage)?;
        if let (Some(window), false) = (found.window, found.without_return.is_empty()) {
            let message = format!(
                "the inductance of these nets is too low, since they wind or have no return within half the window of {window} µm: {}",
                listed(
                    found.without_return.iter().map(|&net| &nets.nets[net].name),
                    8
                )
            );
            warnings.push(Warning::new(WarningCode::NoReturnInWindow, message));
        }
        let (weakening, taken) = skin::apply(
            mesh,
            &sectioning,
            stack,
            settings.frequency,
            skin_ladders,
            network,
        )?;
        if taken < MIN_SKIN_FRACTION {
            let message = format!(
                "wires lie too close to have the skin effect that each has alone, and the deck has only {:.0}% of its drop \
             in inductance; rlck sweep solves them together",
                100.0 * taken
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
        // A path that is all arm has no resistance of its own, and may just have lost its inductance.
        network
            .branches
            .iter_mut()
            .filter(|b| b.resistance <= 0.0 && b.inductance == 0.0)
            .for_each(|b| b.resistance = SHORT_OHM);

        debug_assert!(
            network
                .branches
                .iter()
                .all(|branch| !branch.nodes.contains(&GROUND))
        );
        Ok(found)
    }
}

/// Black boxes and devices need all their nets, so each that is not `kept` becomes one node. Its further ports hang on that.
pub(crate) fn add_ideal_nets(network: &mut Network, nets: &Nets, kept: &[bool]) {
    if nets.cells.instances.is_empty() && nets.devices.all.is_empty() {
        return;
    }
    for (index, net) in nets
        .nets
        .iter()
        .enumerate()
        .filter(|(index, net)| !kept[*index] && !net.terminals.is_empty())
    {
        let first = network.node_nets.len() as u32;
        for &terminal in &net.terminals {
            let node = network.node_nets.len() as u32;
            let is_own = node == first || nets.terminals[terminal].is_port();
            network.terminals[terminal] = if is_own { node } else { first };
            network.node_nets.extend(is_own.then_some(index as u32));
            network.branches.extend(
                (is_own && node != first).then(|| Branch::resistor([first, node], SHORT_OHM)),
            );
        }
    }
}
