//! The pipeline from a layout to a network, and its result.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use crate::circuit::{GROUND, Network};
use crate::error::{Error, Result, Warning};
use crate::formats::{self, buffered, quoted, spice};
use crate::layout::Layout;
use crate::mesh::{self, Plating};
use crate::meshed::Meshed;
use crate::nets::{self, Nets, listed};
use crate::options::{Model, Options};
use crate::parasitics;
use crate::progress::{Progress, Stage};
use crate::report::{self, Report};
use crate::stack::Stack;
use crate::waves;

/// ngspice needs half a minute for one frequency with this many inductors, all coupled.
const SLOW_INDUCTORS: usize = 600;

/// The cells of all plates in a deck. Each brings two inductors, or three in a pile.
pub(crate) const PLATING: Plating = Plating { cells: 150.0, eddies: None };

/// An extracted layout, ready to be written.
pub struct Extraction {
    network: Network,
    names: spice::Names,
    meshed: Meshed,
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
    let mut nets = nets::trace(layout, stack, &options.pins, &[], &mut warnings)?;
    let chosen = options.chosen(&nets)?;
    check_paths(&nets, options.model, &mut warnings)?;

    let mut mesh = mesh::build(&nets, stack, PLATING, &stage, &mut warnings)?;
    if options.model != Model::Rc && options.window.is_none() {
        warnings.extend(waves::check(&nets, |net| chosen[net], stack, options.frequency));
    }
    nets.vias = Vec::new();
    if !options.uses_field() {
        nets.islands.iter_mut().for_each(|island| island.polygon.rings = Vec::new());
    }
    let parasitics = parasitics::extract(&mut mesh, &nets, stack, options, &chosen, &stage, &mut warnings)?;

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
    let meshed = Meshed::new(layout, stack, &nets, mesh, parasitics.ladders);
    Ok(Extraction { network: parasitics.network, names, meshed, report })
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
        let Report { model, frequency_hz, window_um, skin, .. } = &self.report;
        let heading = format!(
            "{}Model {}, {} {frequency_hz:.4e} Hz{}",
            self.meshed.title("Parasitics"),
            format!("{model:?}").to_lowercase(),
            if *skin { "with skin effect up to" } else { "with R and L at" },
            window_um.map_or(String::new(), |window| format!(", and a window of {window} um"))
        );
        buffered(out, |out| spice::write(out, &self.network, &self.names, &heading))
    }

    /// Writes the mesh as a FastHenry deck, with a port for each of the report's paths.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_fasthenry(&self, out: impl Write) -> io::Result<()> {
        let present = self.network.terminals.iter().filter(|&&node| node != GROUND);
        let nodes: FxHashMap<&String, u32> =
            self.report.terminals.iter().map(|t| &t.name).zip(present.copied()).collect();
        let port = |path: &report::Path| {
            (format!("From {} to {}", quoted(&path.from), quoted(&path.to)), [nodes[&path.from], nodes[&path.to]])
        };
        let ports: Vec<_> = self.report.paths.iter().map(port).collect();
        self.meshed.write_fasthenry(out, &ports, &[], [self.report.frequency_hz; 2])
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
        self.meshed.write_svg(out)
    }
}
