//! Runs an extraction: reads the layout, traces its nets, meshes them and builds their network.
//!
//! The network is a partial element equivalent circuit (PEEC): each section of a wire is a resistor
//! in series with its partial inductance, the inductors are coupled, and capacitors lie between the
//! nodes. See Ruehli, "Equivalent Circuit Models for Three-Dimensional Multiconductor Systems",
//! IEEE Transactions on Microwave Theory and Techniques, 1974. Retardation is neglected.
//!
//! With an LVS database, the devices are attached to that network, which is then *condensed* by
//! eliminating inner nodes.
//!
//! The *deck* is the SPICE subcircuit that holds the network. A *black box* is a placed cell whose
//! inside is not extracted, and a *master* is the kind of cell that it places. The *window* is the
//! distance beyond which inductors are not coupled. A *timer* is a static timing analyser, which
//! reads SPEF.

use std::f64::consts::TAU;

use super::checks;
use super::result::Extraction;
use super::totals::ReportBuilder;
use crate::circuit::Network;
use crate::commands::mesh_view::MeshView;
use crate::commands::options::{Model, Options};
use crate::commands::pipeline::Pipeline;
use crate::commands::pipeline::deck::{self, Parasitics};
use crate::error::{Result, Warning, WarningCode};
use crate::formats::devices::{self, DeviceLine};
use crate::formats::spice::SpiceNames;
use crate::formats::subcircuits::SubcircuitLibrary;
use crate::layout::lvsdb::{DeviceImport, Netlist};
use crate::layout::{FlatLayout, Layout};
use crate::nets::{self, Nets, quasi_static};
use crate::parasitics::device_contacts;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};

/// Extracts the parasitics of a layout. The work runs on rayon's current thread pool, and the
/// result is the same for any number of threads.
///
/// # Errors
///
/// Fails if the stack matches no shape, the layout has no terminal, or an option does not fit the
/// layout.
pub fn extract(layout: &Layout, stack: &Stack, options: &Options) -> Result<Extraction> {
    extract_with_progress(layout, stack, options, &|_, _, _| ())
}

/// Extracts the parasitics of a layout like [`extract`], and calls `progress` as the work advances.
///
/// # Errors
///
/// Fails in the same cases as [`extract`].
pub fn extract_with_progress(
    layout: &Layout,
    stack: &Stack,
    options: &Options,
    progress: Progress,
) -> Result<Extraction> {
    options.check(stack.height())?;
    let stage = Stage::new(progress);
    let pipeline = Pipeline::new(stack, &stage);
    let flat = pipeline.read(layout, options.hierarchy())?;
    let flat = with_devices(flat, stack, options)?;
    solve(pipeline, flat, options, &[])
}

/// Adds the devices of the LVS database to a layout. Without a database, it adds a warning if the
/// layout has transistors, since only their wiring is extracted.
fn with_devices(mut flat: FlatLayout, stack: &Stack, options: &Options) -> Result<FlatLayout> {
    let Some(path) = &options.lvsdb else {
        let warning = nets::devices::gates::wiring_only(&flat, stack);
        flat.warnings.extend(warning);
        return Ok(flat);
    };

    let is_black_box = |cell: &str| flat.masters.iter().any(|master| master.top == cell);
    let netlist = Netlist::read(path, &is_black_box, flat.unit)?;
    let import = DeviceImport {
        netlist,
        join_fingers: options.join_fingers,
    };
    Ok(FlatLayout {
        devices: Some(import),
        ..flat
    })
}

/// Extracts a layout that is already flat. A label in `wanted_labels` makes a terminal even where
/// it would otherwise only name a net. The caller must have checked the `options`.
pub(crate) fn solve(
    mut pipeline: Pipeline,
    flat: FlatLayout,
    options: &Options,
    wanted_labels: &[&str],
) -> Result<Extraction> {
    let stack = pipeline.stack;
    let cell = flat.top.clone();
    let library = SubcircuitLibrary::read(&options.cell_spice)?;
    let nets = pipeline.trace(flat, &options.pins, wanted_labels)?;

    let warnings = &mut pipeline.warnings;
    if options.lvsdb.is_some() {
        // The database supplies the devices that tracing alone would leave out.
        warnings.retain(|warning| warning.kind != WarningCode::DeviceLeftOut);
    }
    let cell_calls = library.calls(&nets.cells, stack, warnings)?;
    warnings.extend(checks::unnamed_warning(&nets));
    let chosen = options.chosen_nets(&nets)?;
    // The automatic model treats the supplies as returns, so it matters which nets count as such.
    if options.model == Model::Auto {
        warnings.extend(options.ambiguous_supply_warning(&nets, stack)?);
    }
    if options.model == Model::Rl {
        warnings.extend(checks::check_open_terminals(&nets)?);
    }

    let mesh = pipeline.mesh(&nets, options.mesh_settings())?;
    let (cut, parasitics) = deck::build(&mut pipeline, mesh, &nets, options, &chosen)?;
    let mut warnings = pipeline.warnings;
    if options.window.is_none() {
        // This warns if a net with inductance is too large for retardation to be neglected.
        let extents = quasi_static::Extents::of(&nets);
        warnings.extend(extents.check(|net| parasitics.inductive[net], stack, options.frequency));
    }

    let (condensed_network, devices) =
        attach_devices(&parasitics, &nets, stack, options, &mut warnings)?;
    let deck_network = condensed_network.as_ref().unwrap_or(&parasitics.network);
    warnings.extend(checks::large_deck_warning(deck_network));

    let names = spice_names(&cell, &nets, options);
    let builder = ReportBuilder {
        cell: &cell,
        stack,
        options,
        nets: &nets,
        mesh: &cut.mesh,
        parasitics: &parasitics,
        network: deck_network,
        names: &names,
    };
    let report = builder.build(warnings)?;

    let is_flagged = |&net: &usize| options.model == Model::Auto && parasitics.inductive[net];
    Ok(Extraction {
        in_spef: nets_in_spef(&nets, &parasitics.kept, &chosen, options),
        flagged_nets: (0..nets.nets.len()).filter(is_flagged).collect(),
        mesh_view: MeshView::new(&cell, stack, &nets, cut),
        meshed_network: parasitics.network,
        condensed_network,
        names,
        cell_calls,
        devices,
        nets,
        report,
    })
}

/// Connects the devices of the LVS database to a copy of the network. Returns that copy, condensed,
/// and the line of each device in the deck. Without a database there is no copy.
fn attach_devices(
    parasitics: &Parasitics,
    nets: &Nets,
    stack: &Stack,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<(Option<Network>, Vec<DeviceLine>)> {
    let mut condensed_network = None;
    let mut device_nodes = Vec::new();
    if options.lvsdb.is_some() {
        // The terminals of devices come last. All those before them survive the condensation.
        let pin_count = nets
            .terminals
            .partition_point(|terminal| !terminal.on_device);
        let omega = TAU * options.frequency;
        let mut network = parasitics.network.clone();
        device_nodes = device_contacts::attach(
            &nets.devices,
            &mut network,
            &parasitics.kept,
            pin_count,
            omega,
        );
        condensed_network = Some(network);
    }

    let lines = devices::lines(&nets.devices, &device_nodes, stack, warnings)?;
    Ok((condensed_network, lines))
}

/// Chooses the names that the cell, its terminals and its nets have in the deck. The *ideal* nets
/// are those of devices that have no metal, such as wells.
fn spice_names(cell: &str, nets: &Nets, options: &Options) -> SpiceNames {
    let terminals: Vec<&str> = nets
        .ports()
        .iter()
        .map(|terminal| terminal.name.as_str())
        .collect();
    let net_names = nets
        .nets
        .iter()
        .map(|net| (net.name.as_str(), net.labelled));
    let substrate_net = options.substrate_net.as_deref();
    SpiceNames::new(cell, &terminals, net_names, substrate_net).with_ideal(&nets.devices.ideal_nets)
}

/// For each net, whether SPEF lists it: it must have parasitics and a terminal. A timer knows no
/// supply pins, so the supplies of black boxes are left out unless the user names them. `kept` says
/// which nets have parasitics, and `chosen` which ones the options' patterns select.
fn nets_in_spef(nets: &Nets, kept: &[bool], chosen: &[bool], options: &Options) -> Vec<bool> {
    let is_listed = |(index, net): (usize, &nets::Net)| {
        let is_cell_supply = net.supply && net.on_cells;
        let is_named = !options.nets.is_empty() && chosen[index];
        kept[index] && !net.terminals.is_empty() && (is_named || !is_cell_supply)
    };
    nets.nets.iter().enumerate().map(is_listed).collect()
}
