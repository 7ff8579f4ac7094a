//! Builds the PEEC (partial element equivalent circuit) model of a mesh, and reduces it to a small
//! model that serves all frequencies of a sweep.
//!
//! The *magnetic* half is the resistance and inductance of the metal, with its eddy currents. A
//! block Lanczos process reduces it to the impedance of some *paths*, which are pairs of nodes.
//! Without capacitance, the paths are just those that the ports need.
//!
//! With capacitance, charge is drawn at a few *capacitive nodes*, and the paths run between those.
//! The *electric* half is then their *elastance*, the inverse of the capacitance matrix, from the
//! boundary element (BEM) solver. Lossy silicon makes it depend on frequency.
//!
//! A *sweep* solves the impedance at ports over frequency. A *pin* is a terminal of a port, and a
//! *section* is the part of the mesh that makes one branch. A *plate* is wide metal, and a
//! *junction* is a small area where wires meet. *Panels* are the patches of surface that carry
//! charge. A *relaxation* is a term of the elastance with one time constant.

use std::f64::consts::TAU;

use faer::Mat;
use serde::Serialize;

use super::capacitive_nodes::CapacitiveNodes;
use super::current_density::EddyProblem;
use super::memory;
use super::node_sampling::Spacing;
use super::port_map::PortMap;
use crate::circuit::Network;
use crate::circuit::loops::LoopSolver;
use crate::circuit::peec::{Elastance, Peec};
use crate::circuit::reduce::lanczos;
use crate::circuit::reduce::modal::ModalImpedance;
use crate::error::{Result, Warning, WarningCode};
use crate::mesh::Mesh;
use crate::mesh::accuracy::{Accuracy, Refinement};
use crate::mesh::sections::cutting::Sectioning;
use crate::nets::Nets;
use crate::parasitics::capacitance::bem::{self, BemSolver, PanelSettings};
use crate::parasitics::eddy::EddyPlan;
use crate::stack::{Stack, propagation};
use crate::support::progress::Stage;

/// A relaxation of the substrate is kept if it changes some elastance by this fraction.
const MIN_RELAXATION: f64 = 2e-4;

/// A capacitive node draws far less current than a port, so its path may be this many times less
/// exact.
const CAPACITIVE_PATH_SLACK: f64 = 30.0;

/// At most this many times the capacitive nodes of one wavelength are added to a layout.
const MAX_NODE_FACTOR: f64 = 4.0;

/// No panel of the BEM solver is longer than this many spacings of the capacitive nodes on wires.
const MAX_PANEL_IN_SPACINGS: f64 = 4.0;

/// There is a warning if some metal is further from a capacitive node than the wavelength over this
/// number.
const MIN_WAVELENGTH_OVER_NODE_DISTANCE: f64 = 16.0;

/// There is a warning if enforcing passivity multiplies the inductance of a port's path by more
/// than this factor.
const MAX_INDUCTANCE_GROWTH: f64 = 1.02;

/// A rise in inductance of less than this, in H, never causes that warning.
const NEGLIGIBLE_HENRY: f64 = 1e-16;

/// The size of the problem that a sweep solved.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepCounts {
    /// The number of filaments, the thin lengthwise parts that the metal is divided into.
    pub filaments: usize,
    /// The number of unknown currents that stand for the filaments in the solution.
    pub unknowns: usize,
    /// The number of eddy-current modes that the solution is reduced to.
    pub modes: usize,
    /// The number of surface panels that carry charge. It is zero without capacitance.
    pub panels: usize,
}

/// A meshed layout with its ports, ready to be solved for a sweep.
pub(crate) struct PeecProblem<'a> {
    pub stack: &'a Stack,
    /// The most memory to plan for, in bytes. With `None`, that is what the machine has free.
    pub memory_limit: Option<f64>,
    /// Whether the unreduced problem is returned too, from which current densities can be solved.
    pub keeps_eddy_problem: bool,
    /// The level that the user chose. It only words the advice if memory is short.
    pub accuracy: Accuracy,
    /// The sizes and tolerances of that level.
    pub refinement: Refinement,
    /// The frequency in Hz up to which the model must hold.
    pub highest_frequency: f64,
    pub mesh: &'a Mesh,
    pub sectioning: &'a Sectioning,
    /// The resistance of each section at DC, with the grounded terminals merged.
    pub network: &'a Network,
    pub port_map: &'a PortMap,
    /// Where progress is reported.
    pub stage: &'a Stage<'a>,
}

/// How far apart the capacitive nodes of a mesh should be, for frequencies up to
/// `highest_frequency` in Hz. `has_port` says whether a net has a port.
///
/// The spacing is a fraction of the wavelength in the dielectric. But a coil resonates far below
/// the frequency where it is a wavelength long, so the wires of the ports' nets also get a minimum
/// number of nodes at any frequency.
pub(crate) fn spacing(
    mesh: &Mesh,
    has_port: impl Fn(usize) -> bool,
    stack: &Stack,
    highest_frequency: f64,
    refinement: &Refinement,
) -> Spacing {
    let wire_length: f64 = mesh
        .segments
        .iter()
        .filter(|segment| !segment.kind.is_plate())
        .filter(|segment| has_port(mesh.node_nets[segment.nodes[0] as usize] as usize))
        .map(|segment| segment.length())
        .sum();
    let nodes_per_wavelength = refinement.capacitive_nodes;
    let max_nodes = MAX_NODE_FACTOR * nodes_per_wavelength;

    let by_wavelength = propagation::wavelength(stack, highest_frequency) / nodes_per_wavelength;
    let by_wire_length = wire_length / nodes_per_wavelength;
    // The nodes must not be too many, nor closer than the stack is high unless the wavelength asks
    // for that.
    let wires = by_wavelength
        .min(by_wire_length)
        .max(wire_length / max_nodes)
        .max(stack.height().min(by_wavelength));
    Spacing {
        wires,
        plates: by_wavelength.max(wires),
        max_added: max_nodes as usize,
    }
}

impl PeecProblem<'_> {
    /// Solves for resistance and inductance alone. Returns the impedance matrix of `paths`, the
    /// size of the problem, and the unreduced problem if that is to be kept.
    ///
    /// It is an error if memory is short for this, or for the `other_peak_bytes` that a later part
    /// of the sweep will need.
    pub fn magnetic(
        &self,
        paths: &[[u32; 2]],
        other_peak_bytes: f64,
        warnings: &mut Vec<Warning>,
    ) -> Result<(ModalImpedance, SweepCounts, Option<EddyProblem>)> {
        let plan = EddyPlan::new(
            self.mesh,
            self.sectioning,
            self.stack,
            self.highest_frequency,
            self.refinement,
        )?;
        memory::check(
            &plan,
            paths.len(),
            other_peak_bytes,
            self.memory_limit,
            self.accuracy,
        )?;
        let filaments = plan.filaments();
        let unknowns = plan.unknowns();
        // Ground is the last node.
        let node_count = self.port_map.ground as usize + 1;
        let eddies = EddyProblem {
            inductance: plan.fill(self.stage),
            loops: LoopSolver::new(node_count, &self.network.branches)?,
            paths: paths.into(),
        };

        let omega = self.highest_omega();
        let tolerances: Vec<f64> = paths.iter().map(|&path| self.tolerance(path)).collect();
        let modal = eddies
            .solve(|system| lanczos::reduce(system, paths, omega, &tolerances, self.stage))?;
        let raw_inductance = modal.inductance.clone();
        let modal = modal.enforce_passivity(omega)?;
        warnings.extend(self.tiny_port_warning(paths, &raw_inductance, &modal.inductance));

        let counts = SweepCounts {
            filaments,
            unknowns,
            modes: modal.time_constants.len(),
            panels: 0,
        };
        Ok((modal, counts, self.keeps_eddy_problem.then_some(eddies)))
    }

    /// Solves for resistance, inductance and capacitance, with capacitive nodes at this `spacing`.
    /// Returns the reduced model, the size of the problem, and the unreduced magnetic problem if
    /// that is to be kept.
    pub fn with_capacitance(
        &self,
        nets: &Nets,
        spacing: Spacing,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Peec, SweepCounts, Option<EddyProblem>)> {
        let nodes = CapacitiveNodes::new(
            self.mesh,
            self.sectioning,
            self.network,
            self.port_map,
            spacing,
            self.highest_frequency,
        );
        let panel_settings = PanelSettings {
            budget: self.refinement.panels,
            max_length: spacing.plates.min(MAX_PANEL_IN_SPACINGS * spacing.wires),
            focus: None,
            size_factor: 1.0,
            advice: "use --model rl, or sweep a smaller cell or one without fill",
        };
        let bem_solver = BemSolver::new(self.mesh, &nets.islands, self.stack, &panel_settings)?;
        warnings.extend(bem_solver.warning());
        warnings.extend(self.coarse_nodes_warning(nodes.max_distance * spacing.wires));

        let rates = bem::rates(self.stack, self.highest_omega());
        let bem_bytes = bem_solver.matrix_bytes(rates.len());
        let (modal, mut counts, eddies) = self.magnetic(&nodes.path_ends(), bem_bytes, warnings)?;
        let elastance = self.elastance(&bem_solver, &nodes, &rates)?;
        counts.panels = bem_solver.panels.len();

        let pin_count = self.port_map.ungrounded_pins().len();
        let peec = Peec {
            modal,
            elastance,
            pins: nodes.pin_potentials(pin_count),
            paths: nodes.path_variables,
        };
        Ok((peec, counts, eddies))
    }

    /// The elastance of the capacitive nodes, with the resistance through which they charge the
    /// metal around them.
    ///
    /// `rates` are the real Laplace frequencies, in 1/s, at which the field is solved: zero, and
    /// for lossy silicon also one where it is half way to a dielectric, and infinity.
    fn elastance(
        &self,
        bem_solver: &BemSolver,
        nodes: &CapacitiveNodes,
        rates: &[f64],
    ) -> Result<Elastance> {
        let excitations = nodes.excitations(self.mesh, self.sectioning, &bem_solver.panels)?;
        let response = bem_solver.solve(&excitations, rates, self.stage)?;
        // This has a row for every panel, so its memory is freed early.
        drop(excitations);

        let capacitances = &response.capacitances;
        let middle_rate = rates[rates.len() / 2];
        let mut elastance = Elastance::new(
            capacitances,
            middle_rate,
            nodes.non_floating,
            MIN_RELAXATION,
        )?;

        let panel_nodes = bem_solver
            .panels
            .iter()
            .map(|panel| panel.nodes(self.mesh, &self.sectioning.interpolations));
        let loss = nodes.charging_loss(self.network, panel_nodes, &response.charges)?;
        elastance.add_resistance(&capacitances[0], &loss, self.highest_omega())?;
        Ok(elastance)
    }

    /// The highest angular frequency, in rad/s.
    fn highest_omega(&self) -> f64 {
        TAU * self.highest_frequency
    }

    /// The relative error to which the impedance of a path is reduced. A path is a port's if it
    /// starts at a pin.
    fn tolerance(&self, [start, _]: [u32; 2]) -> f64 {
        if self.port_map.is_pin(start) {
            self.refinement.reduction_tolerance
        } else {
            self.refinement.reduction_tolerance * CAPACITIVE_PATH_SLACK
        }
    }

    /// A warning if the inductance of a port's path had to be raised noticeably, from `raw` to
    /// `passive`, to make the model passive. That happens when the path is hardly longer than wide.
    fn tiny_port_warning(
        &self,
        paths: &[[u32; 2]],
        raw: &Mat<f64>,
        passive: &Mat<f64>,
    ) -> Option<Warning> {
        let was_raised = paths.iter().enumerate().any(|(k, &[start, _])| {
            self.port_map.is_pin(start)
                && passive[(k, k)] > MAX_INDUCTANCE_GROWTH * raw[(k, k)] + NEGLIGIBLE_HENRY
        });
        let message = "a port's current passes little more than one junction, so its rise in R and \
                       fall in L with frequency are rough; give it leads longer than they are wide";
        was_raised.then(|| Warning::new(WarningCode::TinyPort, message.into()))
    }

    /// A warning if `max_distance`, the furthest in µm that any metal is from a capacitive node, is
    /// too large a part of the wavelength.
    fn coarse_nodes_warning(&self, max_distance: f64) -> Option<Warning> {
        let wavelength = propagation::wavelength(self.stack, self.highest_frequency);
        let is_coarse = max_distance > wavelength / MIN_WAVELENGTH_OVER_NODE_DISTANCE;
        let message = "the metal is too many wavelengths long for its capacitance to be spread \
                       well; raise --accuracy";
        is_coarse.then(|| Warning::new(WarningCode::CoarseCapacitance, message.into()))
    }
}
