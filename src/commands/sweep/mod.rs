//! The pipeline from a layout to the impedance of its ports over frequency, and its result.

mod compare;
pub(crate) mod device;
mod options;
mod pictures;
pub(crate) mod report;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::io::{self, Write};

use faer::{Mat, c64};
use rayon::prelude::*;

pub use options::SweepOptions;

use crate::commands::pipeline::{CutMesh, Hierarchy, Pipeline};
use crate::parasitics::peec::port::{self, Port};

use super::mesh_view::MeshView;
use super::options::Model;
use crate::circuit::SHORT_OHM;
use crate::circuit::ports::Ports;
use crate::circuit::reduce::modal::ModalImpedance;
use crate::circuit::reduce::{compact, realisation};
use crate::circuit::{Branch, GROUND};
use crate::error::{Error, Result};
use crate::formats;
use crate::formats::{buffered, quoted, spice, touchstone};
use crate::layout::{FlatLayout, Layout};
use crate::mesh;
use crate::mesh::accuracy::Refinement;
use crate::mesh::sections::cutting::Cutting;
use crate::nets::quasi_static;
use crate::parasitics::peec::current_density::CurrentDensity;
use crate::parasitics::peec::port_map::PortMap;
use crate::parasitics::peec::solver::PeecProblem;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use compare::Measured;
use device::Device;
pub(crate) use report::SweepPoint;
use report::{SweepPort, SweepReport};

/// How closely the compact model follows the sweep, in R and in L.
const MODEL_TOLERANCES: [f64; 2] = [2e-3, 3e-4];

enum Solution {
    Magnetic(ModalImpedance),
    Whole(Box<Device>),
}

impl Solution {
    fn path_currents(&self, frequency: f64, ports: &Ports) -> Vec<c64> {
        match self {
            Self::Whole(device) => device.path_currents(frequency),
            Self::Magnetic(modal) => ports.path_currents(
                &modal.at(TAU * frequency).map(|own| ports.of_ports(&own)),
                TAU * frequency,
            ),
        }
    }

    fn point(&self, frequency: f64, ports: &Ports) -> (SweepPoint, Mat<c64>) {
        let (modal, omega) = match self {
            Self::Whole(device) => return device.point(frequency, ports),
            Self::Magnetic(modal) => (modal, TAU * frequency),
        };
        let values = modal.at(omega).map(|of_paths| ports.of_ports(&of_paths));
        // Ports in parallel would short each other, but for this trace of resistance.
        let shorted = ports
            .closed
            .contains(&false)
            .then(|| ports.admittance(&values, omega.max(1.0), 1e-12 * values[0].norm_max()));
        (
            SweepPoint::new(
                frequency,
                omega.max(1.0),
                &ports.closed,
                &values,
                shorted.as_ref(),
            ),
            ports.scattering(&values, omega),
        )
    }
}

/// A solved layout, ready to be written.
pub struct Sweep {
    report: SweepReport,
    scattering: Vec<Mat<c64>>,
    solution: Solution,
    wiring: PortMap,
    mesh_view: MeshView,
    densities: Vec<CurrentDensity>,
    measured: Option<Measured>,
}

/// Solves a layout over frequency. The work runs on rayon's current thread pool, and the result is the same at any size
/// of it.
///
/// # Errors
///
/// A terminal is unknown, no current can pass a port, the frequencies make no sense, or the problem does not fit in
/// memory.
pub fn sweep(layout: &Layout, stack: &Stack, options: &SweepOptions) -> Result<Sweep> {
    sweep_with_progress(layout, stack, options, &|_, _, _| ())
}

/// [`sweep`], with reports of how far it has come.
///
/// # Errors
///
/// As for [`sweep`].
pub fn sweep_with_progress(
    layout: &Layout,
    stack: &Stack,
    options: &SweepOptions,
    progress: Progress,
) -> Result<Sweep> {
    let stage = Stage::new(progress);
    let flat = Pipeline::new(stack, &stage).read(layout, Hierarchy::default())?;
    solve(flat, stack, options, options.accuracy.refinement(), &stage)
}

pub(crate) fn solve(
    layout: FlatLayout,
    stack: &Stack,
    options: &SweepOptions,
    detail: Refinement,
    stage: &Stage,
) -> Result<Sweep> {
    let mut pipeline = Pipeline::new(stack, stage);
    let measured = options
        .compare
        .as_deref()
        .map(|path| Measured::read(path, options, &mut pipeline.warnings))
        .transpose()?;
    let frequencies = options.checked_frequencies(
        measured
            .iter()
            .flat_map(|own| &own.points)
            .map(|point| point.0),
    )?;
    let (highest, cell) = (frequencies[frequencies.len() - 1], layout.top.clone());
    if options.ports.is_empty() || matches!(options.model, Model::Rc | Model::Auto) {
        return Err(Error::Input(
            "a sweep needs a port, and a model with inductance".into(),
        ));
    }
    let asked: Vec<&str> = port::terminals_of(&options.ports)
        .into_iter()
        .chain(options.grounds.iter().map(String::as_str))
        .collect();
    let nets = pipeline.trace(layout, &options.pins, &asked)?;
    let is_asked = |net: usize| {
        nets.nets[net]
            .terminals
            .iter()
            .any(|&k| asked.contains(&nets.terminals[k].name.as_str()))
    };
    pipeline
        .warnings
        .extend(quasi_static::Extents::of(&nets).check(is_asked, stack, highest));

    let has_capacitance = options.model == Model::Rlc;
    let settings = mesh::Settings {
        frequency: highest,
        inductance: true,
        capacitance: has_capacitance,
        is_sweep: true,
        scale: detail.mesh_scale,
    };
    let mesh = pipeline.mesh(&nets, settings)?;
    let spacing = (options.model == Model::Rlc).then(|| {
        crate::parasitics::peec::solver::spacing(&mesh, is_asked, stack, highest, &detail)
    });
    let cutting = Cutting::AllMetal(spacing.map_or(f64::MAX, |spacing| spacing.wires));
    let CutMesh { mesh, sectioning } = pipeline.cut(mesh, cutting, &vec![true; nets.nets.len()]);
    let mut warnings = pipeline.warnings;
    let mut network = sectioning.resistances(&mesh);
    let wiring = PortMap::new(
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
        keeps_eddies: options.current_density,
        accuracy: options.accuracy,
        refinement: detail,
        highest_frequency: highest,
        mesh: &mesh,
        sectioning: &sectioning,
        network: &network,
        port_map: &wiring,
        stage,
    };
    let (solution, counts, eddies) = match spacing {
        Some(spacing) => problem
            .with_capacitance(&nets, spacing, &mut warnings)
            .map(|(peec, counts, eddies)| {
                (
                    Solution::Whole(Box::new(Device::new(
                        peec,
                        &wiring,
                        &wiring.live_pins(),
                        highest,
                    ))),
                    counts,
                    eddies,
                )
            })?,
        None => problem
            .magnetic(&wiring.ports.paths, 0.0, &mut warnings)
            .map(|(modal, counts, eddies)| (Solution::Magnetic(modal), counts, eddies))?,
    };
    let at = |&frequency: &f64| solution.point(frequency, &wiring.ports);
    let (mut points, scattering): (Vec<_>, Vec<_>) = frequencies
        .par_iter()
        .with_min_len(if spacing.is_some() { 1 } else { 100 })
        .map(at)
        .unzip();
    if let Some(k) = scattering.iter().position(|s| !s.is_all_finite()) {
        return Err(Error::Solver(format!(
            "the network has no solution at {:e} Hz",
            frequencies[k]
        )));
    }
    let mut coils = Vec::new();
    if let Solution::Whole(device) = &solution {
        coils = device.coils(&wiring, &wiring.live_pins());
        if wiring.is_line() {
            device::add_line_figures(device, &mut points, &scattering);
        }
    }
    let mut densities = Vec::new();
    if let Some(eddies) = eddies {
        // Near its resonance a coil's own current is far above that of its port, so its peak of Q comes last.
        let peak = coils.first().and_then(|coil| coil.peak_q_hz);
        let mut shown: Vec<f64> = [frequencies[0], highest].into_iter().chain(peak).collect();
        shown.dedup();
        stage.begin("current density", shown.len());
        for frequency in shown {
            densities.push(eddies.density(
                (&mesh, &sectioning),
                stack,
                &solution.path_currents(frequency, &wiring.ports),
                frequency,
            )?);
            stage.advance(1);
        }
    }
    let port = |(port, closed): (&Port, &bool)| SweepPort {
        plus: port.plus.clone(),
        minus: port.minus.clone(),
        others_shorted: !closed,
    };
    let report = SweepReport {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        cell: cell.clone(),
        stack: stack.name.clone(),
        model: options.model,
        accuracy: options.accuracy,
        counts,
        coils,
        ports: options
            .ports
            .iter()
            .zip(&wiring.ports.closed)
            .map(port)
            .collect(),
        points,
        comparison: measured
            .as_ref()
            .map(|own| own.compare(|frequency| at(&frequency).1, wiring.is_line())),
        warnings,
    };
    Ok(Sweep {
        report,
        scattering,
        solution,
        wiring,
        densities,
        measured,
        mesh_view: MeshView::new(&cell, stack, &nets, mesh, sectioning),
    })
}

impl Sweep {
    /// The figures of each port, and the warnings.
    pub fn report(&self) -> &SweepReport {
        &self.report
    }

    /// The real and imaginary part of an S parameter for 50 Ω, at one of the report's points. Ports count from 0.
    pub fn s_parameter(&self, point: usize, to: usize, from: usize) -> Option<(f64, f64)> {
        let s = self
            .scattering
            .get(point)
            .filter(|s| to.max(from) < s.nrows())?;
        Some((s[(to, from)].re, s[(to, from)].im))
    }

    fn highest(&self) -> f64 {
        self.report.points[self.report.points.len() - 1].frequency_hz
    }

    fn heading(&self, what: &str) -> String {
        let port = |(port, k): (&SweepPort, usize)| {
            format!(
                "Port {k} is from {} to {}\n",
                quoted(&port.plus),
                port.minus.as_deref().map_or("ground".into(), quoted)
            )
        };
        let ports: String = self.report.ports.iter().zip(1..).map(port).collect();
        format!(
            "{}{}{ports}",
            self.mesh_view.title(what),
            if self.report.model == Model::Rl {
                "R and L only\n"
            } else {
                ""
            }
        )
    }

    /// Writes the S parameters as Touchstone of version 1.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_touchstone(&self, out: impl Write) -> io::Result<()> {
        let points = self
            .report
            .points
            .iter()
            .map(|point| point.frequency_hz)
            .zip(&self.scattering);
        buffered(out, |out| {
            touchstone::write(out, &self.heading("S parameters"), points)
        })
    }

    /// Writes a small, passive subcircuit that follows the sweep from DC to its highest frequency. Its pins are the
    /// terminals of the ports, in the order in which those name them.
    ///
    /// # Errors
    ///
    /// Those of `out`, or that the model could not be proved passive.
    pub fn write_spice(&self, out: impl Write) -> io::Result<()> {
        let (
            PortMap {
                ports,
                ground,
                pins,
                ..
            },
            omega,
        ) = (&self.wiring, TAU * self.highest());
        let network = match &self.solution {
            Solution::Whole(device) => compact::realise(&device.peec, &device.ports, omega),
            Solution::Magnetic(modal) => {
                let small = modal.compressed(omega, MODEL_TOLERANCES, false);
                small.and_then(|small| {
                    realisation::realise(&small, &ports.paths, &self.wiring.live_pins())
                })
            }
        };
        let mut network = network.map_err(io::Error::other)?;
        for place in (0..pins.len()).filter(|&place| pins[place].1 == *ground) {
            let node = network.node_nets.len() as u32;
            network.node_nets.push(0);
            network.terminals.insert(place, node);
            network
                .branches
                .push(Branch::resistor([node, GROUND], SHORT_OHM));
        }
        let names: Vec<&str> = pins.iter().map(|pin| pin.0.as_str()).collect();
        let heading =
            self.heading("Model") + &format!("For frequencies up to {:.4e} Hz", self.highest());
        let names =
            spice::SpiceNames::new(&self.report.cell, &names, [("n", false)].into_iter(), None);
        let placed = spice::Instances {
            cells: &Default::default(),
            calls: &[],
            devices: &[],
        };
        buffered(out, |out| {
            spice::write(out, &network, &names, &placed, &heading)
        })
    }

    /// Writes the mesh as a FastHenry deck. Ports that join different nets become a port within each net.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_fasthenry(&self, out: impl Write) -> io::Result<()> {
        let PortMap {
            ports,
            ground,
            grounded,
            pins,
            ..
        } = &self.wiring;
        let node = |name: Option<&String>| {
            pins.iter()
                .find(|pin| Some(&pin.0) == name)
                .map_or(*ground, |pin| pin.1)
        };
        let ends: Vec<[u32; 2]> = if ports.closed.contains(&false) {
            ports.paths.clone()
        } else {
            self.report
                .ports
                .iter()
                .map(|port| [node(Some(&port.plus)), node(port.minus.as_ref())])
                .collect()
        };
        let name = |node: u32| {
            pins.iter()
                .find(|pin| pin.1 == node && node != *ground)
                .map_or("ground".into(), |pin| quoted(&pin.0))
        };
        let unmerged = |node: u32| {
            grounded
                .first()
                .copied()
                .filter(|_| node == *ground)
                .unwrap_or(node)
        };
        let externals: Vec<_> = ends
            .iter()
            .map(|ends| {
                (
                    format!("From {} to {}", name(ends[0]), name(ends[1])),
                    ends.map(unmerged),
                )
            })
            .collect();
        let lowest = self
            .report
            .points
            .iter()
            .map(|point| point.frequency_hz)
            .find(|&frequency| frequency > 0.0);
        self.mesh_view.write_fasthenry(
            out,
            &externals,
            grounded,
            [lowest.unwrap_or(1.0), self.highest()],
        )
    }

    /// Writes the [`SweepReport`] as JSON.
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
