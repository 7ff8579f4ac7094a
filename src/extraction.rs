//! The pipeline from a layout to a network, and its result.

use std::io::{self, Write};

use crate::circuit::Network;
use crate::error::{Error, Result, Warning};
use crate::formats::{spice, svg};
use crate::layout::Layout;
use crate::mesh::{self, Mesh};
use crate::nets::{self, Nets, listed};
use crate::options::{Model, Options};
use crate::parasitics::{self, Request};
use crate::progress::{Progress, Stage};
use crate::report::{self, Report};
use crate::stack::Stack;

/// ngspice needs half a minute for one frequency with this many inductors, all coupled.
const SLOW_INDUCTORS: usize = 600;

/// The cells of all plates in a deck. Each brings two inductors, or three in a pile.
pub(crate) const PLATE_CELLS: f64 = 150.0;

/// An extracted layout, ready to be written.
pub struct Extraction {
    network: Network,
    names: spice::Names,
    mesh: Mesh,
    conductors: Vec<String>,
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
    let (stage, mut warnings) = (Stage::new(progress), layout.warnings.clone());
    stage.begin("tracing nets", 1);
    let mut nets = nets::trace(layout, stack, &options.pins, &mut warnings)?;
    let chosen = options.chosen(&nets)?;
    check_paths(&nets, options.model, &mut warnings)?;

    let mut mesh = mesh::build(&nets, stack, PLATE_CELLS, &stage, &mut warnings)?;
    nets.vias = Vec::new();
    nets.islands.iter_mut().for_each(|island| island.polygon.rings = Vec::new());
    let (all, none) = (vec![true; chosen.len()], vec![false; chosen.len()]);
    let (inductive, kept) = if options.model == Model::Rc { (&none, &chosen) } else { (&chosen, &all) };
    let capacitance = options.model != Model::Rl;
    let request = Request { frequency: options.frequency, capacitance, window: options.window, inductive, kept };
    let parasitics = parasitics::extract(&mut mesh, &nets.nets, stack, &request, &stage, &mut warnings)?;

    let inductors = parasitics.network.branches.iter().filter(|branch| branch.inductance > 0.0).count();
    if parasitics.network.couplings.len() > SLOW_INDUCTORS * SLOW_INDUCTORS / 2 {
        let message =
            format!("{inductors} coupled inductors are slow to simulate; --nets or --model rc gives a smaller deck");
        warnings.push(Warning::new("large-deck", message));
    }
    let terminals: Vec<&str> = nets.terminals.iter().map(|terminal| terminal.name.as_str()).collect();
    let net_names = nets.nets.iter().map(|net| (net.name.as_str(), net.labelled));
    let names = spice::Names::new(&layout.top, &terminals, net_names, options.substrate_net.as_deref());
    let report = report::build(layout, stack, options, &nets, &mesh, &parasitics, &names, warnings)?;
    let conductors = stack.conductors.iter().map(|conductor| conductor.name.clone()).collect();
    Ok(Extraction { network: parasitics.network, names, mesh, conductors, report })
}

/// Without capacitance, a terminal that is alone on its net leads nowhere. That is nearly always a misplaced port.
fn check_paths(nets: &Nets, model: Model, warnings: &mut Vec<Warning>) -> Result<()> {
    let alone: Vec<_> = nets.terminals.iter().filter(|terminal| nets.nets[terminal.net].terminals.len() == 1).collect();
    if model != Model::Rl || alone.is_empty() {
        return Ok(());
    }
    let message = format!(
        "no metal joins these terminals to any other, so without capacitance no current can pass them: {}",
        listed(alone.iter().map(|terminal| format!("{:?}", terminal.name)), 8)
    );
    if alone.len() == nets.terminals.len() || alone.iter().any(|terminal| terminal.by_hand) {
        return Err(Error::Input(format!("{message}; check their layers and places, or use --model rlc")));
    }
    warnings.push(Warning::new("open-terminal", message).at(alone[0].sites[0].at.into()));
    Ok(())
}

impl Extraction {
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
        buffered(out, |out| spice::write(out, &self.network, &self.names, &self.report))
    }

    /// Writes the [`Report`] as JSON.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        buffered(out, |out| {
            serde_json::to_writer_pretty(&mut *out, &self.report).map_err(io::Error::from).and_then(|()| writeln!(out))
        })
    }

    /// Draws the mesh as SVG: its tiles, current paths, vias and terminals.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_mesh_svg(&self, out: impl Write) -> io::Result<()> {
        buffered(out, |out| svg::write(out, &self.mesh, &self.conductors, &self.report))
    }
}

fn buffered<W: Write>(out: W, write: impl FnOnce(&mut io::BufWriter<W>) -> io::Result<()>) -> io::Result<()> {
    let mut out = io::BufWriter::with_capacity(1 << 16, out);
    write(&mut out)?;
    out.flush()
}
