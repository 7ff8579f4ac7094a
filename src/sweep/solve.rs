//! From a mesh to the reduced network of its ports, with or without capacitance.

use std::f64::consts::TAU;

use super::anchors::{Anchors, Spacing};
use super::density::Eddies;
use super::device::Device;
use super::report::SweepCounts;
use super::wiring::Wiring;
use super::{SweepOptions, memory};
use crate::accuracy::Detail;
use crate::circuit::Network;
use crate::circuit::krylov;
use crate::circuit::loops::Loops;
use crate::circuit::modal::Modal;
use crate::circuit::peec::{Elastance, Peec};
use crate::error::{Result, Warning};
use crate::mesh::Mesh;
use crate::nets::Nets;
use crate::parasitics::eddy::Plan;
use crate::parasitics::field::{self, Field, Request};
use crate::parasitics::sections::Ladders;
use crate::progress::Stage;
use crate::stack::Stack;
use crate::waves;

/// A relaxation of the substrate is kept if it changes some elastance by this share.
const LEAST_RELAXATION: f64 = 2e-4;

/// An anchor draws far less current than a port, so its path may be this many times less exact.
const ANCHOR_SLACK: f64 = 30.0;

pub(super) struct Problem<'a> {
    pub stack: &'a Stack,
    pub options: &'a SweepOptions,
    pub detail: Detail,
    pub highest: f64,
    pub mesh: &'a Mesh,
    pub ladders: &'a Ladders,
    pub network: &'a Network,
    pub wiring: &'a Wiring,
    pub stage: &'a Stage<'a>,
}

/// A coil resonates far below where it is a wavelength long in its dielectric, so the wires of the ports' nets also get a
/// number of anchors at any frequency.
pub(super) fn spacing(
    mesh: &Mesh,
    has_port: impl Fn(usize) -> bool,
    stack: &Stack,
    highest: f64,
    detail: &Detail,
) -> Spacing {
    let wires =
        mesh.segments.iter().filter(|s| !s.kind.is_plate() && has_port(mesh.nets[s.nodes[0] as usize] as usize));
    let (length, plates) =
        (wires.map(|segment| segment.length()).sum::<f64>(), waves::wavelength(stack, highest) / detail.anchors);
    let wires =
        plates.min(length / detail.anchors).max(length / (4.0 * detail.anchors)).max(stack.height().min(plates));
    Spacing { wires, plates: plates.max(wires), most: (4.0 * detail.anchors) as usize }
}

impl Problem<'_> {
    /// The impedance of some paths, and if the options need it the whole problem. `besides` is the memory that other parts of the solution will need.
    pub fn magnetic(
        &self,
        paths: &[[u32; 2]],
        besides: f64,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Modal, SweepCounts, Option<Eddies>)> {
        let plan = Plan::new(self.mesh, self.ladders, self.stack, self.highest, self.detail)?;
        memory::check(&plan, paths.len(), besides, self.options)?;
        let (filaments, unknowns, inductance) = (plan.filaments(), plan.unknowns(), plan.fill(self.stage));
        let loops = Loops::new(self.wiring.ground as usize + 1, &self.network.branches)?;
        let eddies = Eddies { inductance, loops, paths: paths.into() };
        let is_pin = |node: u32| self.wiring.pins.iter().any(|pin| pin.1 == node);
        let tolerance =
            |path: &[u32; 2]| self.detail.reduction_tolerance * if is_pin(path[0]) { 1.0 } else { ANCHOR_SLACK };
        let tolerances: Vec<f64> = paths.iter().map(tolerance).collect();
        let modal =
            eddies.solve(|system| krylov::reduce(system, paths, TAU * self.highest, &tolerances, self.stage))?;
        let found = modal.inductance.clone();
        let modal = modal.secured(TAU * self.highest)?;
        if (0..paths.len()).any(|k| is_pin(paths[k][0]) && modal.inductance[(k, k)] > 1.02 * found[(k, k)] + 1e-16) {
            let message = "a port's current passes little more than one junction, so its rise in R and fall in L with \
                           frequency are rough; give it leads longer than they are wide";
            warnings.push(Warning::new("tiny-port", message.into()));
        }
        let counts = SweepCounts { filaments, unknowns, modes: modal.times.len(), panels: 0 };
        Ok((modal, counts, self.options.current_density.then_some(eddies)))
    }

    pub fn whole(
        &self,
        nets: &Nets,
        spacing: Spacing,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Device, SweepCounts, Option<Eddies>)> {
        let anchors = Anchors::new(self.mesh, self.ladders, self.network, self.wiring, spacing, self.highest);
        let advice = "use --model rl, or sweep a smaller cell or one without fill";
        let field = Field::new(
            self.mesh,
            &nets.islands,
            self.stack,
            &Request {
                budget: self.detail.panels,
                longest: spacing.plates.min(4.0 * spacing.wires),
                focus: None,
                enlarged: 1.0,
                advice,
            },
        )?;
        warnings.extend(field.warning());
        if anchors.remotest * spacing.wires > waves::wavelength(self.stack, self.highest) / 16.0 {
            let message =
                "the metal is too many wavelengths long for its capacitance to be spread well; raise --accuracy";
            warnings.push(Warning::new("coarse-capacitance", message.into()));
        }
        let rates = field::rates(self.stack, TAU * self.highest);
        let (modal, counts, eddies) = self.magnetic(&anchors.path_ends(), field.bytes(rates.len()), warnings)?;
        let response = field.solve(&anchors.patterns(self.mesh, self.ladders, &field.panels)?, &rates, self.stage)?;
        let states = &response.capacitances;
        let mut elastance = Elastance::new(states, rates[rates.len() / 2], anchors.kept, LEAST_RELAXATION)?;
        let on_nodes = field.panels.iter().map(|panel| panel.nodes(self.mesh, &self.ladders.homes));
        let loss = anchors.inner_loss(self.network, on_nodes, &response.charges)?;
        elastance.add_resistance(&states[0], &loss, TAU * self.highest)?;
        let pins = self.wiring.live_pins();
        let peec = Peec { modal, elastance, pins: anchors.potentials(pins.len()), paths: anchors.paths };
        Ok((
            Device::new(peec, self.wiring, &pins, self.highest),
            SweepCounts { panels: field.panels.len(), ..counts },
            eddies,
        ))
    }
}
