//! Runs a sweep: meshes the layout, solves it once for the whole band, and evaluates each
//! frequency.
//!
//! The solver uses the partial element equivalent circuit (PEEC) method, with eddy currents in all
//! metal, and reduces the result to a small model. The highest frequency decides how fine the mesh
//! and that model are. The number of frequencies hardly matters.
//!
//! A *section* is a stretch of wire that becomes one branch of the network. *Capacitive nodes* are
//! the few nodes of each net that hold its charge. A port is *closed* if both its terminals are on
//! one net. The *quasi-static limit* is the size up to which the travel time of fields can be
//! neglected.

use super::compare::Measured;
use super::evaluation::Evaluation;
use super::options::SweepOptions;
use super::report::{SweepPort, SweepReport};
use super::result::Sweep;
use super::solution::Solved;
use crate::commands::mesh_view::MeshView;
use crate::commands::options::Model;
use crate::commands::pipeline::{Hierarchy, Pipeline};
use crate::error::{Error, Result, Warning};
use crate::layout::{FlatLayout, Layout};
use crate::mesh;
use crate::mesh::accuracy::Refinement;
use crate::mesh::sections::cutting::Cutting;
use crate::nets::{Nets, quasi_static};
use crate::parasitics::peec::port;
use crate::parasitics::peec::port_map::PortMap;
use crate::parasitics::peec::solver::{self, PeecProblem};
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};

/// Solves the ports of a layout over frequency. The work runs on rayon's current thread pool, and
/// the result is the same for any number of threads.
///
/// # Errors
///
/// Fails if a terminal is unknown, no current can pass a port, the frequencies are out of range, or
/// the problem does not fit in memory.
pub fn sweep(layout: &Layout, stack: &Stack, options: &SweepOptions) -> Result<Sweep> {
    sweep_with_progress(layout, stack, options, &|_, _, _| ())
}

/// Solves a layout over frequency like [`sweep`], and calls `progress` as the work advances.
///
/// # Errors
///
/// Fails in the same cases as [`sweep`].
pub fn sweep_with_progress(
    layout: &Layout,
    stack: &Stack,
    options: &SweepOptions,
    progress: Progress,
) -> Result<Sweep> {
    let stage = Stage::new(progress);
    // The default hierarchy flattens every cell.
    let flat = Pipeline::new(stack, &stage).read(layout, Hierarchy::default())?;
    solve(flat, stack, options, options.accuracy.refinement(), &stage)
}

/// Sweeps a layout that is already flat. `refinement` says how finely the metal is divided, and
/// normally follows from the options' accuracy.
pub(crate) fn solve(
    layout: FlatLayout,
    stack: &Stack,
    options: &SweepOptions,
    refinement: Refinement,
    stage: &Stage,
) -> Result<Sweep> {
    let mut pipeline = Pipeline::new(stack, stage);
    let (measured, frequencies) = read_and_check(options, &mut pipeline.warnings)?;
    let highest_frequency = frequencies[frequencies.len() - 1];

    let cell = layout.top.clone();
    let (nets, is_connected) = trace_nets(&mut pipeline, layout, options, highest_frequency)?;
    let has_capacitance = options.model == Model::Rlc;
    let settings = mesh_settings(highest_frequency, has_capacitance, &refinement);
    let mesh = pipeline.mesh(&nets, settings)?;

    // Charge is drawn at capacitive nodes, whose spacing limits the length of a section. All metal
    // is kept, since eddy currents also flow in dead ends and floating nets.
    let spacing = has_capacitance.then(|| {
        solver::spacing(
            &mesh,
            |net| is_connected[net],
            stack,
            highest_frequency,
            &refinement,
        )
    });
    // Without capacitance there is no spacing, and a section may have any length.
    let cutting = Cutting::AllMetal(spacing.map_or(f64::MAX, |spacing| spacing.wires));
    let cut = pipeline.cut(mesh, cutting, &vec![true; nets.nets.len()]);

    let mut warnings = pipeline.warnings;
    let mut network = cut.sectioning.resistor_network(&cut.mesh);
    let port_map = PortMap::new(
        &mut network,
        &nets,
        &options.ports,
        &options.grounds,
        has_capacitance,
        &mut warnings,
    )?;
    let problem = PeecProblem {
        stack,
        memory_limit: options.memory,
        keeps_eddy_problem: options.current_density,
        accuracy: options.accuracy,
        refinement,
        highest_frequency,
        mesh: &cut.mesh,
        sectioning: &cut.sectioning,
        network: &network,
        port_map: &port_map,
        stage,
    };
    let solved = match spacing {
        Some(spacing) => {
            let output = problem.with_capacitance(&nets, spacing, &mut warnings)?;
            Solved::rlc(&problem, output)
        }
        None => Solved::rl(&problem, &mut warnings)?,
    };

    let evaluation = Evaluation::new(&problem, &solved, &frequencies)?;
    let comparison = measured
        .as_ref()
        .map(|measured| measured.compare(&solved.solution, &port_map));
    let report = SweepReport {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        cell: cell.clone(),
        stack: stack.name.clone(),
        model: options.model,
        accuracy: options.accuracy,
        counts: solved.counts,
        coils: evaluation.coils,
        ports: describe_ports(options, &port_map),
        points: evaluation.points,
        comparison,
        warnings,
    };
    Ok(Sweep {
        report,
        scattering: evaluation.scattering,
        solution: solved.solution,
        port_map,
        densities: evaluation.densities,
        measured,
        mesh_view: MeshView::new(&cell, stack, &nets, cut),
    })
}

/// Reads the measurement to compare with, if there is one, and checks the options. Returns that
/// measurement and the frequencies to sweep, in rising order.
fn read_and_check(
    options: &SweepOptions,
    warnings: &mut Vec<Warning>,
) -> Result<(Option<Measured>, Vec<f64>)> {
    let measured = match &options.compare {
        Some(path) => Some(Measured::read(path, options, warnings)?),
        None => None,
    };
    let frequencies =
        options.checked_frequencies(measured.iter().flat_map(Measured::frequencies))?;
    if options.ports.is_empty() || matches!(options.model, Model::Rc | Model::Auto) {
        return Err(Error::Input(
            "a sweep needs a port, and a model with inductance".into(),
        ));
    }
    Ok((measured, frequencies))
}

/// Traces the nets, with a terminal at each label that a port or a ground names. Also returns for
/// each net whether it is connected to a port or a ground, and warns if such a net is too large for
/// the quasi-static limit at `highest_frequency`, in Hz.
fn trace_nets(
    pipeline: &mut Pipeline,
    layout: FlatLayout,
    options: &SweepOptions,
    highest_frequency: f64,
) -> Result<(Nets, Vec<bool>)> {
    let used_terminals: Vec<&str> = port::terminals_of(&options.ports)
        .into_iter()
        .chain(options.grounds.iter().map(String::as_str))
        .collect();
    let nets = pipeline.trace(layout, &options.pins, &used_terminals)?;

    let is_used =
        |&terminal: &usize| used_terminals.contains(&nets.terminals[terminal].name.as_str());
    let is_connected: Vec<bool> = nets
        .nets
        .iter()
        .map(|net| net.terminals.iter().any(is_used))
        .collect();
    let extents = quasi_static::Extents::of(&nets);
    let warning = extents.check(|net| is_connected[net], pipeline.stack, highest_frequency);
    pipeline.warnings.extend(warning);
    Ok((nets, is_connected))
}

/// The mesher's settings for a sweep up to `highest_frequency`, in Hz.
fn mesh_settings(
    highest_frequency: f64,
    has_capacitance: bool,
    refinement: &Refinement,
) -> mesh::Settings {
    mesh::Settings {
        frequency: highest_frequency,
        inductance: true,
        capacitance: has_capacitance,
        is_sweep: true,
        scale: refinement.mesh_scale,
    }
}

/// The report's entry for each port.
fn describe_ports(options: &SweepOptions, port_map: &PortMap) -> Vec<SweepPort> {
    options
        .ports
        .iter()
        .zip(&port_map.ports.closed)
        .map(|(port, is_closed)| SweepPort {
            plus: port.plus.clone(),
            minus: port.minus.clone(),
            others_shorted: !is_closed,
        })
        .collect()
}
