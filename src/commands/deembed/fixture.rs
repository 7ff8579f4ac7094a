//! The impedance of a coil's leads, from a sweep of the layout that was measured.
//!
//! The measuring current flows from the first pad through a lead, the coil and the second lead to
//! the second pad, and may return through further leads. Each of these parts becomes a port of an R
//! and L sweep, oriented along the current: first the leads, and last the coil if the layout has
//! it.
//!
//! The parts are in series, so the measured impedance is the sum of all entries of the ports'
//! impedance matrix. Every entry but the coil's diagonal one is charged to the leads, which
//! includes their mutual inductance with the coil.
//!
//! A *lead* is a wire between a probe pad and the coil, or a part of the return. A *plate* is metal
//! so wide that it is meshed as a grid rather than as a wire. A sweep's report numbers its ports
//! from 1.

use std::f64::consts::TAU;

use faer::c64;

use super::leads::Leads;
use super::report::LeadFigures;
use crate::commands::options::{Model, Options};
use crate::commands::pipeline::{Hierarchy, Pipeline};
use crate::commands::sweep::{SweepOptions, SweepPoint, sweep_with_progress};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::Layout;
use crate::mesh::Mesh;
use crate::nets::{Nets, Pin};
use crate::parasitics::peec::port::Port;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use crate::support::quantity::show;

/// Leads whose coupling changes a coil's inductance by more than this fraction get a warning.
const NEGLIGIBLE_COUPLING: f64 = 0.02;

/// Two parts count as sharing metal if their mutual resistance exceeds this fraction of the smaller
/// of their resistances.
const MAX_SHARED_RESISTANCE: f64 = 0.5;

/// The layout of a measured structure, and where its leads are.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fixture {
    /// The layout of the leads, with or without the coil.
    pub layout: Layout,
    /// The process in which the layout was made.
    pub stack: Stack,
    /// The two terminals of each lead. The first two leads run from a pad to an end of the coil.
    /// Any further lead is part of the return, and starts on the side of the second pad. Without
    /// leads, the layout only gives the length of the coil's wire.
    pub leads: Vec<[String; 2]>,
    /// Terminals in addition to the layout's labels.
    pub pins: Vec<Pin>,
}

/// What the layout of a fixture yields. The default stands for no layout.
#[derive(Default)]
pub(super) struct FixtureSolution {
    /// The length of wire from pad to pad in µm, if the layout has the coil.
    pub wire_length: Option<f64>,
    /// The leads, if the fixture names any.
    pub leads: Option<Leads>,
}

impl Fixture {
    /// A fixture that names no leads.
    pub fn new(layout: Layout, stack: Stack) -> Self {
        Self {
            layout,
            stack,
            leads: Vec::new(),
            pins: Vec::new(),
        }
    }

    /// Measures the coil's wire, and solves the leads at each frequency in Hz. Fails if there is
    /// only one lead, if a lead is open, or if two parts share metal. The frequencies must rise,
    /// and there must be at least one. The warnings of the sweep, and any on the coupling of the
    /// leads, are added to `warnings`.
    pub(super) fn solve(
        &self,
        frequencies: &[f64],
        progress: Progress,
        warnings: &mut Vec<Warning>,
    ) -> Result<FixtureSolution> {
        let (nets, mesh) = self.trace_and_mesh(progress)?;
        if self.leads.is_empty() {
            // Without leads, the longest net that has a terminal is taken to be the coil.
            let lengths = nets
                .terminals
                .iter()
                .map(|terminal| wire_length(&mesh, terminal.net));
            return Ok(FixtureSolution {
                wire_length: lengths.reduce(f64::max),
                leads: None,
            });
        }

        let [
            [first_pad, first_end],
            [second_pad, second_end],
            returns @ ..,
        ] = &self.leads[..]
        else {
            return Err(Error::Input(
                "a coil has two leads; give --lead for each".into(),
            ));
        };
        let net_of = |name: &str| {
            let terminal = nets.terminals.iter().find(|terminal| terminal.name == name);
            terminal.map(|terminal| terminal.net)
        };
        for [pad, end] in &self.leads {
            if net_of(pad) != net_of(end) {
                return Err(Error::Input(format!(
                    "lead {pad}:{end} is open: no metal joins its two terminals"
                )));
            }
        }

        let mut ports = vec![
            Port::between(first_pad, first_end),
            Port::between(second_end, second_pad),
        ];
        ports.extend(returns.iter().map(|[from, to]| Port::between(from, to)));
        let has_coil = net_of(first_end) == net_of(second_end);
        if has_coil {
            ports.push(Port::between(first_end, second_end));
        }

        let options = SweepOptions {
            model: Model::Rl,
            pins: self.pins.clone(),
            ..SweepOptions::new(ports, frequencies.into())
        };
        let sweep = sweep_with_progress(&self.layout, &self.stack, &options, progress)?;
        let points = &sweep.report().points;
        warnings.extend(sweep.report().warnings.iter().cloned());
        check_in_series(&points[0], &options.ports)?;

        let lead_count = self.leads.len();
        let figures = lead_figures(&points[0], lead_count, has_coil);
        warnings.extend(coupling_warning(&figures));
        let impedances = points
            .iter()
            .map(|point| end_impedances(point, lead_count))
            .collect();
        let coil_net = net_of(first_end).filter(|_| has_coil);
        Ok(FixtureSolution {
            wire_length: coil_net.map(|net| wire_length(&mesh, net)),
            leads: Some(Leads {
                figures,
                impedances,
            }),
        })
    }

    /// The nets and the mesh of the layout. Their warnings are dropped: the sweep of the leads
    /// gives the same ones, and without leads only a length is taken from the mesh.
    fn trace_and_mesh(&self, progress: Progress) -> Result<(Nets, Mesh)> {
        let lead_terminals: Vec<&str> = self.leads.iter().flatten().map(String::as_str).collect();
        let stage = Stage::new(progress);
        let mut pipeline = Pipeline::new(&self.stack, &stage);
        let flat = pipeline.read(&self.layout, Hierarchy::default())?;
        let nets = pipeline.trace(flat, &self.pins, &lead_terminals)?;
        let mesh = pipeline.mesh(&nets, Options::default().mesh_settings())?;
        Ok((nets, mesh))
    }
}

/// The total length of a net's wires in µm, without its plates.
fn wire_length(mesh: &Mesh, net: usize) -> f64 {
    mesh.segments
        .iter()
        .filter(|segment| !segment.kind.is_plate())
        .filter(|segment| mesh.node_nets[segment.nodes[0] as usize] as usize == net)
        .map(|segment| segment.length())
        .sum()
}

/// Refuses ports that overlap. Parts in series share no metal, and so have no mutual resistance at
/// low frequency.
fn check_in_series(lowest: &SweepPoint, ports: &[Port]) -> Result<()> {
    for coupling in &lowest.couplings {
        let indices = coupling.ports.map(|number| number - 1);
        let [first_ohm, second_ohm] = indices.map(|port| lowest.ports[port].resistance_ohm);
        if coupling.resistance_ohm.abs() > MAX_SHARED_RESISTANCE * first_ohm.min(second_ohm) {
            let [first, second] = indices.map(|port| &ports[port]);
            return Err(Error::Input(format!(
                "the paths {first} and {second} share metal; write each --lead as its \
                 pad, a colon and its end of the coil"
            )));
        }
    }
    Ok(())
}

/// The totals of the leads at the lowest frequency. The first `lead_count` ports are the leads.
fn lead_figures(lowest: &SweepPoint, lead_count: usize, has_coil: bool) -> LeadFigures {
    let coil_port = lead_count;
    let leads = sum_entries(lowest, |row, column| row.max(column) < lead_count);
    let coupling = sum_entries(lowest, |row, column| {
        row.max(column) == coil_port && row != column
    });
    let coil = sum_entries(lowest, |row, column| {
        row == coil_port && column == coil_port
    });
    LeadFigures {
        inductance_h: leads.inductance,
        resistance_ohm: Some(leads.resistance),
        coupling_h: has_coil.then_some(coupling.inductance),
        predicted_h: has_coil.then_some(coil.inductance),
    }
}

/// A warning if the coupling between the leads and the coil is unknown, or too large to neglect.
fn coupling_warning(figures: &LeadFigures) -> Option<Warning> {
    match figures.coupling_h.zip(figures.predicted_h) {
        None => {
            let message = "the layout has no coil between the leads, so their coupling to it is \
                taken as none";
            Some(Warning::new(
                WarningCode::LeadCouplingUnknown,
                message.into(),
            ))
        }
        Some((coupling, coil)) if coupling.abs() > NEGLIGIBLE_COUPLING * coil => {
            let message = format!(
                "the leads couple to the coil by {}, or {:+.1}% of its inductance; that \
                 is subtracted here, but Shima's formula or a measured short would leave \
                 it in",
                show(coupling, "H"),
                100.0 * coupling / coil
            );
            Some(Warning::new(WarningCode::LeadCoupling, message))
        }
        Some(_) => None,
    }
}

/// The impedance in Ω to subtract at each end of the coil. The first end gets the voltage along the
/// first lead, and the voltage which that lead induces in the coil. The second end gets all other
/// entries that involve a lead.
fn end_impedances(point: &SweepPoint, lead_count: usize) -> [c64; 2] {
    let coil_port = lead_count;
    let is_at_first_end = |row: usize, column: usize| row == 0 || (row == coil_port && column == 0);
    let is_at_second_end =
        |row: usize, column: usize| !is_at_first_end(row, column) && row.min(column) < lead_count;

    let omega = TAU * point.frequency_hz;
    [
        sum_entries(point, is_at_first_end),
        sum_entries(point, is_at_second_end),
    ]
    .map(|sum| c64::new(sum.resistance, omega * sum.inductance))
}

/// A resistance in Ω in series with an inductance in H.
#[derive(Default)]
struct SeriesRl {
    resistance: f64,
    inductance: f64,
}

/// Sums the entries of the ports' R and L matrices that `is_included` accepts, given their row and
/// column from 0.
fn sum_entries(point: &SweepPoint, is_included: impl Fn(usize, usize) -> bool) -> SeriesRl {
    let mut sum = SeriesRl::default();
    for (index, port) in point.ports.iter().enumerate() {
        if is_included(index, index) {
            sum.resistance += port.resistance_ohm;
            sum.inductance += port.inductance_h;
        }
    }

    for coupling in &point.couplings {
        let [first, second] = coupling.ports.map(|number| number - 1);
        for (row, column) in [(first, second), (second, first)] {
            if is_included(row, column) {
                sum.resistance += coupling.resistance_ohm;
                sum.inductance += coupling.inductance_h;
            }
        }
    }
    sum
}
