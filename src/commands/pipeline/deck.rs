//! Builds the network of a deck from the mesh of a layout.
//!
//! A *deck* is the SPICE subcircuit that an extraction writes. [`build`] cuts the wires into
//! sections and computes their resistance, then the capacitance, and last the inductance.
//! Inductance comes last because [`Model::Auto`] uses the RC network to decide which nets need it.
//!
//! This is where a command's [`Options`] become the settings of each stage.
//!
//! A *section* is a stretch of wire that becomes one branch of R and L in series, and a *π section*
//! has capacitance at both ends too. A *return* is a net through which a signal's current flows
//! back. The *screen* estimates for each net whether inductance affects it.

use super::stages::{CutMesh, Pipeline};
use crate::analysis::screen::drivers::Drivers;
use crate::analysis::screen::inductive_nets;
use crate::analysis::screen::loops::LoopModel;
use crate::analysis::screen::net_drivers::NetDrivers;
use crate::circuit::Network;
use crate::commands::options::{
    Capacitance, Model, Options, SubstrateModel, significant_frequency,
};
use crate::error::Result;
use crate::formats::csv;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::{Cutting, PiSectionRule};
use crate::nets::Nets;
use crate::parasitics::deck::{CapacitanceMethod, DeckBuilder, add_ideal_nets};
use crate::parasitics::{inductance, kernel};

/// The network of a deck, with what was decided while it was built.
pub(crate) struct Parasitics {
    pub network: Network,
    /// For each net, whether it has parasitics. Capacitance to a net without them goes to ground.
    pub kept: Vec<bool>,
    /// For each net, whether it has inductance as a signal, and not merely as another net's return.
    pub inductive: Vec<bool>,
    /// The distance in µm beyond which inductors are not coupled, if there is one.
    pub window: Option<f64>,
    /// The number of branches whose inductance was left out as negligible.
    pub negligible: usize,
}

/// The rule that cuts each wire into as many π sections as it needs to be accurate up to
/// `frequency`, in Hz.
pub(crate) fn pi_sections_up_to(frequency: f64) -> Cutting {
    Cutting::PiSections(PiSectionRule {
        frequency,
        self_inductance: kernel::self_inductance,
    })
}

/// Assigns a driver and a load to each net, after reading the CSV table of drivers if there is one.
pub(crate) fn read_drivers<'a>(drivers: &Drivers, nets: &'a Nets) -> Result<NetDrivers<'a>> {
    let table = drivers
        .table
        .as_deref()
        .map(csv::read_drivers)
        .transpose()?;
    NetDrivers::new(drivers.sizing, table.unwrap_or_default(), nets)
}

/// Cuts a mesh into sections and computes its network. `chosen` says for each net whether
/// [`Options::nets`] selects it.
pub(crate) fn build(
    pipeline: &mut Pipeline,
    mesh: Mesh,
    nets: &Nets,
    options: &Options,
    chosen: &[bool],
) -> Result<(CutMesh, Parasitics)> {
    let has_capacitance = options.model != Model::Rl;
    // An RC deck holds only the chosen nets. With inductance, the others stay in the deck too.
    let kept = if options.model == Model::Rc {
        chosen.to_vec()
    } else {
        vec![true; chosen.len()]
    };
    // Without capacitance, one section for each wire is exact.
    let cutting = if has_capacitance {
        pi_sections_up_to(options.frequency)
    } else {
        Cutting::Wires
    };
    let cut = pipeline.cut(mesh, cutting, &kept);

    let builder = DeckBuilder {
        mesh: &cut.mesh,
        sectioning: &cut.sectioning,
        nets,
        stack: pipeline.stack,
        stage: pipeline.stage,
    };
    let mut network = builder.resistances();
    if has_capacitance {
        let method = capacitance_method(options, chosen);
        builder.add_capacitance(
            &mut network,
            method,
            options.least_coupling,
            &mut pipeline.warnings,
        )?;
    }

    let is_auto = options.model == Model::Auto;
    let inductive = match options.model {
        Model::Auto => screened_nets(&builder, &network, options, chosen)?,
        Model::Rc => vec![false; chosen.len()],
        Model::Rlc | Model::Rl => chosen.to_vec(),
    };

    // Returns need to be told from signals only if some nets go without inductance.
    let is_selective = is_auto || !options.nets.is_empty();
    let returns = if is_selective {
        Some(options.return_nets(nets, pipeline.stack)?)
    } else {
        None
    };
    let settings = inductance::Settings {
        frequency: options.frequency,
        capacitance: has_capacitance,
        window: options.window,
        inductive: &inductive,
        returns,
        all_returns: is_auto,
    };
    let outcome = builder.add_inductance(
        &mut network,
        &settings,
        options.skin,
        &mut pipeline.warnings,
    )?;
    // Cell instances and devices need all their nets, so one without parasitics gets a node too.
    add_ideal_nets(&mut network, nets, &kept);

    let parasitics = Parasitics {
        network,
        kept,
        inductive,
        window: outcome.window,
        negligible: outcome.negligible,
    };
    Ok((cut, parasitics))
}

/// The capacitance solver that the options ask for, and the nets to which it applies.
fn capacitance_method<'a>(options: &Options, chosen: &'a [bool]) -> CapacitanceMethod<'a> {
    if options.substrate == SubstrateModel::Lossy {
        CapacitanceMethod::BemOverSilicon(options.frequency)
    } else if options.capacitance == Capacitance::Fast {
        CapacitanceMethod::CrossSections
    } else if options.nets.is_empty() {
        CapacitanceMethod::BemOverGround
    } else {
        CapacitanceMethod::BemForNets(chosen)
    }
}

/// For each net, whether [`Model::Auto`] gives it inductance: either the screen finds that it needs
/// it, or the user has named it.
fn screened_nets(
    builder: &DeckBuilder,
    rc_network: &Network,
    options: &Options,
    chosen: &[bool],
) -> Result<Vec<bool>> {
    let DeckBuilder {
        mesh,
        sectioning,
        nets,
        stack,
        stage,
    } = *builder;
    // The screen works on a copy whose resistances are raised by the skin effect.
    let network = builder.at_frequency(rc_network, options.frequency)?;
    let is_return = options.return_nets(nets, stack)?;

    // The significant frequency is inversely proportional to the rise time, so one function
    // converts both ways.
    let rise_time = significant_frequency(options.frequency);
    let loop_model = LoopModel::new(mesh, sectioning, nets, stack, &network, &is_return);
    let drivers = read_drivers(&options.drivers, nets)?;
    let mut inductive = inductive_nets::inductive(&loop_model, &drivers, rise_time, stage)?;

    // Without patterns every net counts as chosen, although the user has named none.
    if !options.nets.is_empty() {
        for (is_inductive, &is_chosen) in inductive.iter_mut().zip(chosen) {
            *is_inductive |= is_chosen;
        }
    }
    Ok(inductive)
}
