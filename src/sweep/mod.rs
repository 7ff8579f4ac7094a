//! The pipeline from a layout to the impedance of its ports over frequency, and its result.

mod anchors;
mod compare;
mod density;
mod device;
mod memory;
mod options;
mod pictures;
pub(crate) mod report;
mod solve;
#[cfg(test)]
mod tests;
mod wiring;

use std::f64::consts::TAU;
use std::io::{self, Write};

use faer::{Mat, c64};
use rayon::prelude::*;

pub use options::{Port, SweepOptions};

use crate::accuracy::Detail;
use crate::circuit::SHORT_OHM;
use crate::circuit::modal::Modal;
use crate::circuit::ports::Ports;
use crate::circuit::{Branch, GROUND, compact, model};
use crate::error::{Error, Result};
use crate::formats::html::Density;
use crate::formats::{self, buffered, quoted, spice, touchstone};
use crate::layout::{Flat, Layout};
use crate::mesh;
use crate::meshed::Meshed;
use crate::nets;
use crate::options::Model;
use crate::parasitics::sections::{self, Cutting};
use crate::progress::{Progress, Stage};
use crate::stack::Stack;
use crate::waves;
use compare::Measured;
use device::Device;
use report::{SweepPoint, SweepPort, SweepReport};
use solve::Problem;
use wiring::Wiring;

/// How closely the compact model follows the sweep, in R and in L.
const MODEL_TOLERANCES: [f64; 2] = [2e-3, 3e-4];

enum Solution {
    Magnetic(Modal),
    Whole(Box<Device>),
}

impl Solution {
    fn path_currents(&self, frequency: f64, ports: &Ports) -> Vec<c64> {
        match self {
            Self::Whole(device) => device.path_currents(frequency),
            Self::Magnetic(modal) => {
                ports.path_currents(&modal.at(TAU * frequency).map(|own| ports.of_ports(&own)), TAU * frequency)
            }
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
            SweepPoint::new(frequency, omega.max(1.0), &ports.closed, &values, shorted.as_ref()),
            ports.scattering(&values, omega),
        )
    }
}

/// A solved layout, ready to be written.
pub struct Sweep {
    report: SweepReport,
    scattering: Vec<Mat<c64>>,
    solution: Solution,
    wiring: Wiring,
    meshed: Meshed,
    densities: Vec<Density>,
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
    solve(layout.flatten(stack, false, &[])?, stack, options, options.accuracy.detail(), &Stage::new(progress))
}

pub(crate) fn solve(
    layout: Flat,
    stack: &Stack,
    options: &SweepOptions,
    detail: Detail,
    stage: &Stage,
) -> Result<Sweep> {
    let mut warnings = Vec::new();
    let measured = options.compare.as_deref().map(|path| Measured::read(path, options, &mut warnings)).transpose()?;
    let frequencies = options.checked_frequencies(measured.iter().flat_map(|own| &own.points).map(|point| point.0))?;
    let (highest, cell) = (frequencies[frequencies.len() - 1], layout.top.clone());
    if options.ports.is_empty() || matches!(options.model, Model::Rc | Model::Auto) {
        return Err(Error::Input("a sweep needs a port, and a model with inductance".into()));
    }
    stage.begin("tracing nets", 1);
    let asked: Vec<&str> =
        options.port_terminals().into_iter().chain(options.grounds.iter().map(String::as_str)).collect();
    let nets = nets::trace(layout, stack, &options.pins, &asked, &mut warnings)?;
    let is_asked =
        |net: usize| nets.nets[net].terminals.iter().any(|&k| asked.contains(&nets.terminals[k].name.as_str()));
    warnings.extend(waves::Extents::of(&nets).check(is_asked, stack, highest));

    let settings = mesh::Settings::for_sweep(options.model, highest, &detail);
    let mut mesh = mesh::build(&nets, stack, settings, stage, &mut warnings)?;
    let spacing = (options.model == Model::Rlc).then(|| solve::spacing(&mesh, is_asked, stack, highest, &detail));
    let cutting = Cutting::AllMetal(spacing.map_or(f64::MAX, |spacing| spacing.wires));
    let ladders = sections::cut(&mut mesh, stack, cutting, &vec![true; nets.nets.len()]);
    let mut network = ladders.resistances(&mesh);
    let wiring = Wiring::new(&mut network, &nets, options, &mut warnings)?;

    let problem = Problem {
        stack,
        options,
        detail,
        highest,
        mesh: &mesh,
        ladders: &ladders,
        network: &network,
        wiring: &wiring,
        stage,
    };
    let (solution, counts, eddies) = match spacing {
        Some(spacing) => problem
            .whole(&nets, spacing, &mut warnings)
            .map(|(device, counts, eddies)| (Solution::Whole(Box::new(device)), counts, eddies))?,
        None => problem
            .magnetic(&wiring.ports.paths, 0.0, &mut warnings)
            .map(|(modal, counts, eddies)| (Solution::Magnetic(modal), counts, eddies))?,
    };
    let at = |&frequency: &f64| solution.point(frequency, &wiring.ports);
    let (mut points, scattering): (Vec<_>, Vec<_>) =
        frequencies.par_iter().with_min_len(if spacing.is_some() { 1 } else { 100 }).map(at).unzip();
    if let Some(k) = scattering.iter().position(|s| !s.is_all_finite()) {
        return Err(Error::Solver(format!("the network has no solution at {:e} Hz", frequencies[k])));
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
                (&mesh, &ladders),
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
        ports: options.ports.iter().zip(&wiring.ports.closed).map(port).collect(),
        points,
        comparison: measured.as_ref().map(|own| own.compare(|frequency| at(&frequency).1, wiring.is_line())),
        warnings,
    };
    Ok(Sweep {
        report,
        scattering,
        solution,
        wiring,
        densities,
        measured,
        meshed: Meshed::new(&cell, stack, &nets, mesh, ladders),
    })
}

impl Sweep {
    /// The figures of each port, and the warnings.
    pub fn report(&self) -> &SweepReport {
        &self.report
    }

    /// The real and imaginary part of an S parameter for 50 Ω, at one of the report's points. Ports count from 0.
    pub fn s_parameter(&self, point: usize, to: usize, from: usize) -> Option<(f64, f64)> {
        let s = self.scattering.get(point).filter(|s| to.max(from) < s.nrows())?;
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
            self.meshed.title(what),
            if self.report.model == Model::Rl { "R and L only\n" } else { "" }
        )
    }

    /// Writes the S parameters as Touchstone of version 1.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_touchstone(&self, out: impl Write) -> io::Result<()> {
        let points = self.report.points.iter().map(|point| point.frequency_hz).zip(&self.scattering);
        buffered(out, |out| touchstone::write(out, &self.heading("S parameters"), points))
    }

    /// Writes a small, passive subcircuit that follows the sweep from DC to its highest frequency. Its pins are the
    /// terminals of the ports, in the order in which those name them.
    ///
    /// # Errors
    ///
    /// Those of `out`, or that the model could not be proved passive.
    pub fn write_spice(&self, out: impl Write) -> io::Result<()> {
        let (Wiring { ports, ground, pins, .. }, omega) = (&self.wiring, TAU * self.highest());
        let network = match &self.solution {
            Solution::Whole(device) => compact::realise(&device.peec, &device.ports, omega),
            Solution::Magnetic(modal) => {
                let small = modal.compressed(omega, MODEL_TOLERANCES, false);
                small.and_then(|small| model::realise(&small, &ports.paths, &self.wiring.live_pins()))
            }
        };
        let mut network = network.map_err(io::Error::other)?;
        for place in (0..pins.len()).filter(|&place| pins[place].1 == *ground) {
            let node = network.nets.len() as u32;
            network.nets.push(0);
            network.terminals.insert(place, node);
            network.branches.push(Branch::resistor([node, GROUND], SHORT_OHM));
        }
        let names: Vec<&str> = pins.iter().map(|pin| pin.0.as_str()).collect();
        let heading = self.heading("Model") + &format!("For frequencies up to {:.4e} Hz", self.highest());
        let names = spice::Names::new(&self.report.cell, &names, [("n", false)].into_iter(), None);
        let placed = spice::Placed { cells: &Default::default(), calls: &[], devices: &[] };
        buffered(out, |out| spice::write(out, &network, &names, &placed, &heading))
    }

    /// Writes the mesh as a FastHenry deck. Ports that join different nets become a port within each net.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_fasthenry(&self, out: impl Write) -> io::Result<()> {
        let Wiring { ports, ground, grounded, pins, .. } = &self.wiring;
        let node = |name: Option<&String>| pins.iter().find(|pin| Some(&pin.0) == name).map_or(*ground, |pin| pin.1);
        let ends: Vec<[u32; 2]> = if ports.closed.contains(&false) {
            ports.paths.clone()
        } else {
            self.report.ports.iter().map(|port| [node(Some(&port.plus)), node(port.minus.as_ref())]).collect()
        };
        let name = |node: u32| {
            pins.iter().find(|pin| pin.1 == node && node != *ground).map_or("ground".into(), |pin| quoted(&pin.0))
        };
        let unmerged = |node: u32| grounded.first().copied().filter(|_| node == *ground).unwrap_or(node);
        let externals: Vec<_> = ends
            .iter()
            .map(|ends| (format!("From {} to {}", name(ends[0]), name(ends[1])), ends.map(unmerged)))
            .collect();
        let lowest = self.report.points.iter().map(|point| point.frequency_hz).find(|&frequency| frequency > 0.0);
        self.meshed.write_fasthenry(out, &externals, grounded, [lowest.unwrap_or(1.0), self.highest()])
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
        self.meshed.write_svg(out)
    }
}
