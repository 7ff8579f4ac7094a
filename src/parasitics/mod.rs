//! The resistance, inductance and capacitance of a mesh, as a network.
//!
//! [`wires`] finds what lies in series, and [`sections`] cuts that into the network's branches. [`inductance`] and
//! [`capacitance`] then give those branches and their nodes their values.

mod capacitance;
pub(crate) mod inductance;
pub(crate) mod sections;
mod wires;

use crate::circuit::{Branch, GROUND, Network, passive};
use crate::error::{Result, Warning};
use crate::mesh::Mesh;
use crate::nets::{Net, listed};
use crate::progress::Stage;
use crate::stack::Stack;

pub(crate) struct Request<'a> {
    pub frequency: f64,
    pub capacitance: bool,
    pub window: Option<f64>,
    /// By net: whether it gets inductance.
    pub inductive: &'a [bool],
    /// By net: whether it is in the network. Capacitance to one that is not goes to ground.
    pub kept: &'a [bool],
}

pub(crate) struct Parasitics {
    pub network: Network,
    pub window: Option<f64>,
    /// The branches whose inductance was left out as negligible.
    pub negligible: usize,
}

pub(crate) fn extract(
    mesh: &mut Mesh,
    nets: &[Net],
    stack: &Stack,
    request: &Request,
    stage: &Stage,
    warnings: &mut Vec<Warning>,
) -> Result<Parasitics> {
    let ladders = sections::cut(mesh, stack, request.capacitance.then_some(request.frequency), request.kept);
    let mesh = &*mesh;
    let branch = |section: &sections::Section| Branch {
        nodes: section.nodes,
        resistance: ladders.steps(section).iter().map(|step| mesh.segments[step.segment as usize].resistance).sum(),
        inductance: 0.0,
    };
    let mut network = Network {
        nets: ladders.nets.clone(),
        terminals: mesh.terminals.iter().map(|&node| ladders.homes[node as usize].nearer()).collect(),
        branches: ladders.sections.iter().map(branch).collect(),
        ..Network::default()
    };

    let found = inductance::fill(mesh, &ladders, stack, request, &mut network, stage)?;
    if let (Some(window), false) = (found.window, found.without_return.is_empty()) {
        let message = format!(
            "the inductance of these nets is too low, since they wind or have no return within half the window of {window} µm: {}",
            listed(found.without_return.iter().map(|&net| &nets[net].name), 8)
        );
        warnings.push(Warning::new("no-return-in-window", message));
    }
    let weakening = passive::secure(&mut network.couplings)?;
    if weakening > 1e-4 {
        let message = format!("all coupling factors are {}% weaker, which keeps the deck stable", 100.0 * weakening);
        warnings.push(Warning::new("coupling-weakened", message));
    }
    // A path that is all arm has no resistance of its own, and may just have lost its inductance.
    network
        .branches
        .iter_mut()
        .filter(|b| b.resistance <= 0.0 && b.inductance == 0.0)
        .for_each(|b| b.resistance = 1e-6);

    if request.capacitance {
        network.capacitors = capacitance::extract(mesh, &ladders.homes, stack, stage)?;
    }
    debug_assert!(network.branches.iter().all(|branch| !branch.nodes.contains(&GROUND)));
    Ok(Parasitics { network, window: found.window, negligible: found.negligible })
}
