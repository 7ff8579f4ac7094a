//! From a mesh to the reduced network of its ports, with or without capacitance.

use std::f64::consts::TAU;

use serde::Serialize;

use super::capacitive_nodes::{CapacitiveNodes, Spacing};
use super::current_density::EddyProblem;
use super::memory;
use super::port_map::PortMap;
use crate::circuit::Network;
use crate::circuit::loops::LoopSolver;
use crate::circuit::peec::{Elastance, Peec};
use crate::circuit::reduce::lanczos;
use crate::circuit::reduce::modal::ModalImpedance;
use crate::error::{Result, Warning, WarningCode};
use crate::mesh::Mesh;
use crate::mesh::accuracy::Accuracy;
use crate::mesh::accuracy::Refinement;
use crate::mesh::sections::cutting::Sectioning;
use crate::nets::Nets;
use crate::parasitics::capacitance::bem;
use crate::parasitics::capacitance::bem::{BemSolver, PanelSettings};
use crate::parasitics::eddy::EddyPlan;
use crate::stack::Stack;
use crate::stack::propagation;
use crate::support::progress::Stage;

/// A relaxation of the substrate is kept if it changes some elastance by this share.
const MIN_RELAXATION: f64 = 2e-4;

/// An anchor draws far less current than a port, so its path may be this many times less exact.
const ANCHOR_SLACK: f64 = 30.0;

/// Sizes of the problem.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepCounts {
    /// The filaments that the metal is divided into.
    pub filaments: usize,
    /// The currents that stand for them in the solution.
    pub unknowns: usize,
    /// The eddy currents that the solution is reduced to.
    pub modes: usize,
    /// The panels that carry charge.
    pub panels: usize,
}

pub(crate) struct PeecProblem<'a> {
    pub stack: &'a Stack,
    /// The most memory to plan for, in bytes. Without it, that is what the machine has free.
    pub memory_limit: Option<f64>,
    /// Whether the unreduced problem is returned too, from which current densities can be solved.
    pub keeps_eddies: bool,
    pub accuracy: Accuracy,
    pub refinement: Refinement,
    pub highest_frequency: f64,
    pub mesh: &'a Mesh,
    pub sectioning: &'a Sectioning,
    pub network: &'a Network,
    pub port_map: &'a PortMap,
    pub stage: &'a Stage<'a>,
}

/// A coil resonates far below where it is a wavelength long in its dielectric, so the wires of the ports' nets also get a
/// number of anchors at any frequency.
pub(crate) fn spacing(
    mesh: &Mesh,
    has_port: impl Fn(usize) -> bool,
    stack: &Stack,
    highest: f64,
    detail: &Refinement,
) -> Spacing {
    let wires = mesh
        .segments
        .iter()
        .filter(|s| !s.kind.is_plate() && has_port(mesh.node_nets[s.nodes[0] as usize] as usize));
    let (length, plates) = (
        wires.map(|segment| segment.length()).sum::<f64>(),
        propagation::wavelength(stack, highest) / detail.capacitive_nodes,
    );
    let wires = plates
        .min(length / detail.capacitive_nodes)
        .max(length / (4.0 * detail.capacitive_nodes))
        .max(stack.height().min(plates));
    Spacing {
        wires,
        plates: plates.max(wires),
        most: (4.0 * detail.capacitive_nodes) as usize,
    }
}

impl PeecProblem<'_> {
    /// The impedance of some paths, and if the options need it the whole problem. `besides` is the memory that other parts of the solution will need.
    pub fn magnetic(
        &self,
        paths: &[[u32; 2]],
        besides: f64,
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
            besides,
            self.memory_limit,
            self.accuracy,
        )?;
        let (filaments, unknowns, inductance) =
            (plan.filaments(), plan.unknowns(), plan.fill(self.stage));
        let loops = LoopSolver::new(self.port_map.ground as usize + 1, &self.network.branches)?;
        let eddies = EddyProblem {
            inductance,
            loops,
            paths: paths.into(),
        };
        let is_pin = |node: u32| self.port_map.pins.iter().any(|pin| pin.1 == node);
        let tolerance = |path: &[u32; 2]| {
            self.refinement.reduction_tolerance * if is_pin(path[0]) { 1.0 } else { ANCHOR_SLACK }
        };
        let tolerances: Vec<f64> = paths.iter().map(tolerance).collect();
        let modal = eddies.solve(|system| {
            lanczos::reduce(
                system,
                paths,
                TAU * self.highest_frequency,
                &tolerances,
                self.stage,
            )
        })?;
        let found = modal.inductance.clone();
        let modal = modal.enforce_passivity(TAU * self.highest_frequency)?;
        if (0..paths.len())
            .any(|k| is_pin(paths[k][0]) && modal.inductance[(k, k)] > 1.02 * found[(k, k)] + 1e-16)
        {
            let message = "a port's current passes little more than one junction, so its rise in R and fall in L with \
                           frequency are rough; give it leads longer than they are wide";
            warnings.push(Warning::new(WarningCode::TinyPort, message.into()));
        }
        let counts = SweepCounts {
            filaments,
            unknowns,
            modes: modal.time_constants.len(),
            panels: 0,
        };
        Ok((modal, counts, self.keeps_eddies.then_some(eddies)))
    }

    pub fn with_capacitance(
        &self,
        nets: &Nets,
        spacing: Spacing,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Peec, SweepCounts, Option<EddyProblem>)> {
        let anchors = CapacitiveNodes::new(
            self.mesh,
            self.sectioning,
            self.network,
            self.port_map,
            spacing,
            self.highest_frequency,
        );
        let advice = "use --model rl, or sweep a smaller cell or one without fill";
        let field = BemSolver::new(
            self.mesh,
            &nets.islands,
            self.stack,
            &PanelSettings {
                budget: self.refinement.panels,
                longest: spacing.plates.min(4.0 * spacing.wires),
                focus: None,
                enlarged: 1.0,
                advice,
            },
        )?;
        warnings.extend(field.warning());
        if anchors.remotest * spacing.wires
            > propagation::wavelength(self.stack, self.highest_frequency) / 16.0
        {
            let message = "the metal is too many wavelengths long for its capacitance to be spread well; raise --accuracy";
            warnings.push(Warning::new(WarningCode::CoarseCapacitance, message.into()));
        }
        let rates = bem::rates(self.stack, TAU * self.highest_frequency);
        let (modal, counts, eddies) =
            self.magnetic(&anchors.path_ends(), field.bytes(rates.len()), warnings)?;
        let response = field.solve(
            &anchors.patterns(self.mesh, self.sectioning, &field.panels)?,
            &rates,
            self.stage,
        )?;
        let states = &response.capacitances;
        let mut elastance =
            Elastance::new(states, rates[rates.len() / 2], anchors.kept, MIN_RELAXATION)?;
        let on_nodes = field
            .panels
            .iter()
            .map(|panel| panel.nodes(self.mesh, &self.sectioning.interpolations));
        let loss = anchors.inner_loss(self.network, on_nodes, &response.charges)?;
        elastance.add_resistance(&states[0], &loss, TAU * self.highest_frequency)?;
        let pins = self.port_map.live_pins();
        let peec = Peec {
            modal,
            elastance,
            pins: anchors.potentials(pins.len()),
            paths: anchors.paths,
        };
        Ok((
            peec,
            SweepCounts {
                panels: field.panels.len(),
                ..counts
            },
            eddies,
        ))
    }
}
