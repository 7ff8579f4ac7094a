//! The pipeline from a layout to a network, and its result.

mod pictures;
pub(crate) mod report;

use std::f64::consts::TAU;
use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::mesh_view::MeshView;
use super::options::{Model, Options, SubstrateModel};
use crate::circuit::{GROUND, Network};
use crate::commands::pipeline::{CutMesh, Pipeline, deck};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::formats;
use crate::formats::subcircuits::{Call, SubcircuitLibrary};
use crate::formats::{buffered, devices, quoted, spef, spice};
use crate::layout::lvsdb::{DeviceImport, Netlist};
use crate::layout::{FlatLayout, Layout};
use crate::nets;
use crate::nets::Nets;
use crate::nets::quasi_static;
use crate::parasitics::device_contacts;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use crate::support::text::listed;
pub(crate) use report::Counts;
use report::Report;

/// ngspice needs half a minute for one frequency with this many inductors, all coupled.
const SLOW_INDUCTORS: usize = 600;

/// An extracted layout, ready to be written.
pub struct Extraction {
    network: Network,
    /// The one with the nodes of the mesh, if that is condensed.
    meshed_network: Option<Network>,
    names: spice::SpiceNames,
    calls: Vec<Call>,
    devices: Vec<devices::DeviceLine>,
    nets: Nets,
    /// By net: whether a SPEF has it.
    timed: Vec<bool>,
    /// The nets that were found to need inductance.
    flagged: Vec<usize>,
    mesh_view: MeshView,
    report: Report,
}

/// Extracts a layout. The work runs on rayon's current thread pool, and the result is the same at any size of it.
///
/// # Errors
///
/// The stack matches no shape, the layout has no terminal, or an option does not fit the layout.
pub fn extract(layout: &Layout, stack: &Stack, options: &Options) -> Result<Extraction> {
    extract_with_progress(layout, stack, options, &|_, _, _| ())
}

/// [`extract`], with reports of how far it has come.
///
/// # Errors
///
/// As for [`extract`].
pub fn extract_with_progress(
    layout: &Layout,
    stack: &Stack,
    options: &Options,
    progress: Progress,
) -> Result<Extraction> {
    options.check(stack.height())?;
    let stage = Stage::new(progress);
    let pipeline = Pipeline::new(stack, &stage);
    let mut flat = pipeline.read(layout, options.hierarchy())?;
    match &options.lvsdb {
        Some(path) => {
            let netlist = Netlist::read(
                path,
                &|cell| flat.masters.iter().any(|master| master.top == cell),
                flat.unit,
            )?;
            flat.devices = Some(DeviceImport {
                netlist,
                join_fingers: options.join_fingers,
            });
        }
        None => flat
            .warnings
            .extend(nets::devices::gates::wiring_only(&flat, stack)),
    }
    solve(pipeline, flat, options, &[])
}

/// Extracts a layout that is already flat. A label that is `asked` for makes a terminal even where it would only name a net.
pub(crate) fn solve(
    mut pipeline: Pipeline,
    flat: FlatLayout,
    options: &Options,
    asked: &[&str],
) -> Result<Extraction> {
    let stack = pipeline.stack;
    let cell = flat.top.clone();
    let library = SubcircuitLibrary::read(&options.cell_spice)?;
    let nets = pipeline.trace(flat, &options.pins, asked)?;
    let warnings = &mut pipeline.warnings;
    warnings
        .retain(|warning| warning.kind != WarningCode::DeviceLeftOut || options.lvsdb.is_none());
    let calls = library.calls(&nets.cells, stack, warnings)?;
    warnings.extend(unnamed(&nets));
    let chosen = options.chosen(&nets)?;
    if options.model == Model::Auto {
        warnings.extend(options.doubt_supplies(&nets, stack)?);
    }
    check_paths(&nets, options.model, warnings)?;

    let mesh = pipeline.mesh(&nets, options.mesh_settings())?;
    let (CutMesh { mesh, sectioning }, mut parasitics) =
        deck::build(&mut pipeline, mesh, &nets, options, &chosen)?;
    let mut warnings = pipeline.warnings;
    if options.window.is_none() {
        let extents = quasi_static::Extents::of(&nets);
        warnings.extend(extents.check(|net| parasitics.inductive[net], stack, options.frequency));
    }
    let (mut meshed_network, mut joints) = (None, Vec::new());
    if options.lvsdb.is_some() {
        meshed_network = Some(parasitics.network.clone());
        let pins = nets
            .terminals
            .partition_point(|terminal| !terminal.on_device);
        joints = device_contacts::attach(
            &nets.devices,
            &mut parasitics.network,
            &parasitics.kept,
            pins,
            TAU * options.frequency,
        );
    }
    let devices = devices::lines(&nets.devices, &joints, stack, &mut warnings)?;

    let inductors = parasitics
        .network
        .branches
        .iter()
        .filter(|branch| branch.inductance > 0.0)
        .count();
    if parasitics.network.couplings.len() > SLOW_INDUCTORS * SLOW_INDUCTORS / 2 {
        let message = format!(
            "{inductors} coupled inductors are slow to simulate; --model auto, --nets or --model rc gives a smaller deck"
        );
        warnings.push(Warning::new(WarningCode::LargeDeck, message));
    }
    let terminals: Vec<&str> = nets
        .ports()
        .iter()
        .map(|terminal| terminal.name.as_str())
        .collect();
    let net_names = nets
        .nets
        .iter()
        .map(|net| (net.name.as_str(), net.labelled));
    let names = spice::SpiceNames::new(
        &cell,
        &terminals,
        net_names,
        options.substrate_net.as_deref(),
    )
    .with_ideal(&nets.devices.ideal);
    let report = report::build(
        &cell,
        stack,
        options,
        &nets,
        &mesh,
        &parasitics,
        &names,
        warnings,
    )?;
    let mesh_view = MeshView::new(&cell, stack, &nets, mesh, sectioning);
    // A timer knows no supply pins, so those nets are left out unless they are asked for.
    let is_timed = |(k, net): (usize, &nets::Net)| {
        parasitics.kept[k]
            && !net.terminals.is_empty()
            && !(net.supply && net.on_cells && (options.nets.is_empty() || !chosen[k]))
    };
    let timed = nets.nets.iter().enumerate().map(is_timed).collect();
    let flagged = (0..nets.nets.len())
        .filter(|&net| options.model == Model::Auto && parasitics.inductive[net])
        .collect();
    Ok(Extraction {
        network: parasitics.network,
        meshed_network,
        names,
        calls,
        devices,
        nets,
        timed,
        flagged,
        mesh_view,
        report,
    })
}

/// A timer finds nets and instances by their names alone.
fn unnamed(nets: &Nets) -> Option<Warning> {
    let (mut instances, mut seen) = (0, vec![false; nets.cells.instances.len()]);
    for terminal in nets
        .terminals
        .iter()
        .filter(|terminal| !nets.nets[terminal.net].supply)
    {
        let Some([instance, _]) = terminal.cell_pin else {
            continue;
        };
        let is_new = !std::mem::replace(&mut seen[instance as usize], true);
        instances += usize::from(is_new && !nets.cells.instances[instance as usize].named);
    }
    let count = nets
        .nets
        .iter()
        .filter(|net| net.on_cells && !net.supply && !net.labelled)
        .count();
    let message = format!(
        "the layout does not name {count} net(s) and {instances} instance(s), so a timer will not find them; \
         give its DEF with --def"
    );
    (count + instances > 0).then(|| Warning::new(WarningCode::Unnamed, message))
}

/// Without capacitance, a terminal that is alone on its net leads nowhere. That is nearly always a misplaced port.
fn check_paths(nets: &Nets, model: Model, warnings: &mut Vec<Warning>) -> Result<()> {
    let alone: Vec<_> = nets
        .ports()
        .iter()
        .filter(|terminal| nets.nets[terminal.net].terminals.len() == 1)
        .collect();
    if model != Model::Rl || alone.is_empty() {
        return Ok(());
    }
    let message = format!(
        "no metal joins these terminals to any other, so without capacitance no current can pass them: {}",
        listed(
            alone.iter().map(|terminal| format!("{:?}", terminal.name)),
            8
        )
    );
    if alone.len() == nets.terminals.len() || alone.iter().any(|terminal| terminal.by_hand) {
        return Err(Error::Input(format!(
            "{message}; check their layers and places, or use --model rlc"
        )));
    }
    warnings.push(Warning::new(WarningCode::OpenTerminal, message).at(alone[0].sites[0].at.into()));
    Ok(())
}

impl Extraction {
    pub(crate) fn circuit(&self) -> (&Network, &Nets) {
        (&self.network, &self.nets)
    }

    pub(crate) fn mesh_view(&self) -> &MeshView {
        &self.mesh_view
    }

    /// The nets, terminals, totals and warnings.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Writes the deck: one subcircuit, named after the top cell, with the terminals as its pins.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_spice(&self, out: impl Write) -> io::Result<()> {
        let Report {
            model,
            frequency_hz,
            window_um,
            skin,
            ..
        } = &self.report;
        let heading = format!(
            "{}Model {}, {} {frequency_hz:.4e} Hz{}",
            self.mesh_view.title("Parasitics"),
            format!("{model:?}").to_lowercase(),
            if *skin {
                "with skin effect up to"
            } else {
                "with R and L at"
            },
            window_um.map_or(String::new(), |window| format!(
                ", and a window of {window} um"
            ))
        );
        let Self {
            network,
            names,
            nets,
            calls,
            devices,
            ..
        } = self;
        let placed = spice::Instances {
            cells: &nets.cells,
            calls,
            devices,
        };
        buffered(out, |out| {
            spice::write(out, network, names, &placed, &heading)
        })
    }

    /// Writes the nets that have terminals as SPEF, without the supplies of black boxes. It holds R and C, and with
    /// `inductance` also each branch's own inductor, which most timers ignore or misread.
    ///
    /// # Errors
    ///
    /// Those of `out`, or the deck has a lossy substrate or devices, which SPEF cannot hold.
    pub fn write_spef(&self, out: impl Write, inductance: bool) -> io::Result<()> {
        if self.report.substrate == SubstrateModel::Lossy {
            return Err(io::Error::other(
                "SPEF cannot hold a lossy substrate; leave out --substrate lossy",
            ));
        }
        if !self.devices.is_empty() {
            return Err(io::Error::other(
                "SPEF cannot hold devices; leave out --lvsdb",
            ));
        }
        let Self {
            network,
            nets,
            timed: written,
            report,
            ..
        } = self;
        let request = spef::SpefInput {
            design: &report.cell,
            network,
            nets,
            written,
            inductance,
        };
        buffered(out, |out| spef::write(out, &request, report.version))
    }

    /// Writes the mesh as a FastHenry deck, with a port for each of the report's paths.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_fasthenry(&self, out: impl Write) -> io::Result<()> {
        let present = self
            .meshed_network
            .as_ref()
            .unwrap_or(&self.network)
            .terminals
            .iter()
            .filter(|&&node| node != GROUND);
        let nodes: FxHashMap<&String, u32> = self
            .report
            .terminals
            .iter()
            .map(|t| &t.name)
            .zip(present.copied())
            .collect();
        let port = |path: &report::Path| {
            (
                format!("From {} to {}", quoted(&path.from), quoted(&path.to)),
                [nodes[&path.from], nodes[&path.to]],
            )
        };
        let ports: Vec<_> = self.report.paths.iter().map(port).collect();
        self.mesh_view
            .write_fasthenry(out, &ports, &[], [self.report.frequency_hz; 2])
    }

    /// Writes the [`Report`] as JSON.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }

    /// Draws the mesh as SVG: its tiles, current paths, vias and terminals.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_mesh_svg(&self, out: impl Write) -> io::Result<()> {
        self.mesh_view.write_svg(out)
    }
}
