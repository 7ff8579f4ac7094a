//! The resistance and inductance between two nodes of a net, for the current distribution at DC.
//!
//! A *path* is such a pair of nodes. Nodal analysis gives the current Iₖ in each branch of the net
//! when 1 A flows along the path. The path's resistance is then the dissipated power Σ Rₖ Iₖ², and
//! its partial inductance is twice the magnetic energy, Σ Σ Lⱼₖ Iⱼ Iₖ. Other nets carry no current,
//! so couplings to them do not count.
//!
//! A *skin-effect ladder* is a chain of *rungs* in series with a branch, each a resistor in
//! parallel with an inductor.

use rustc_hash::FxHashMap;

use super::Network;
use crate::error::Result;
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// No branch is solved with less than this fraction of the mean resistance of its net's branches.
/// That keeps the system well conditioned when a branch has no resistance.
const MIN_RESISTANCE_FRACTION: f64 = 1e-6;

/// The elements that lie wholly within one net, as indices into the network's lists.
#[derive(Default)]
struct NetElements {
    branches: Vec<usize>,
    couplings: Vec<usize>,
}

/// The resistance in Ω and the inductance in H of each path, in the order of `paths`.
///
/// The two nodes of a path must differ and be on one net. Adjacent paths that start at the same
/// node share one factorisation, so a net's paths should be listed together and all start there. No
/// branch may start at ground.
pub(crate) fn paths(network: &Network, paths: &[[u32; 2]]) -> Result<Vec<(f64, f64)>> {
    let elements_by_net = elements_by_net(network, paths);

    // At DC the inductor of a skin-effect rung shorts its resistor, and carries the whole current.
    let mut rung_inductances = vec![0.0; network.branches.len()];
    for rung in &network.rungs {
        rung_inductances[rung.branch as usize] += rung.inductance;
    }

    let mut results = Vec::new();
    let mut currents = vec![0.0; network.branches.len()];
    for group in paths.chunk_by(|a, b| a[0] == b[0]) {
        let start = group[0][0];
        let elements = &elements_by_net[&network.node_nets[start as usize]];
        let (links, local_numbers) = local_links(network, &elements.branches, start);

        // The start is grounded. Each path has a column, which injects 1 A at the path's other end.
        let free_nodes = local_numbers.len() - 1;
        let mut columns = vec![0.0; free_nodes * group.len()];
        for (column, path) in group.iter().enumerate() {
            let row = local_numbers[&path[1]] as usize - 1;
            columns[column * free_nodes + row] = 1.0;
        }
        laplace::solve(free_nodes, &links, 1, &mut columns)?;

        for potentials in columns.chunks(free_nodes) {
            let potential = |node: u32| match node {
                0 => 0.0,
                _ => potentials[node as usize - 1],
            };
            for (&branch, &(from, to, conductance)) in elements.branches.iter().zip(&links) {
                currents[branch] = conductance * (potential(from) - potential(to));
            }
            let resistance = dissipated_power(network, elements, &currents);
            let inductance = twice_magnetic_energy(network, elements, &rung_inductances, &currents);
            results.push((resistance, inductance));
        }
    }
    Ok(results)
}

/// The branches and inner couplings of each net on which one of the `paths` lies.
fn elements_by_net(network: &Network, paths: &[[u32; 2]]) -> FxHashMap<u32, NetElements> {
    let net_of = |node: u32| network.node_nets[node as usize];
    let mut by_net: FxHashMap<u32, NetElements> = paths
        .iter()
        .map(|path| (net_of(path[0]), NetElements::default()))
        .collect();

    for (index, branch) in network.branches.iter().enumerate() {
        if let Some(elements) = by_net.get_mut(&net_of(branch.nodes[0])) {
            elements.branches.push(index);
        }
    }
    for (index, coupling) in network.couplings.iter().enumerate() {
        let [first_net, second_net] = coupling
            .branches
            .map(|branch| net_of(network.branches[branch as usize].nodes[0]));
        if first_net == second_net
            && let Some(elements) = by_net.get_mut(&first_net)
        {
            elements.couplings.push(index);
        }
    }
    by_net
}

/// The `branches` of one net as conductances between nodes that are numbered afresh, with `start`
/// as node 0. Also returns the map from the network's node numbers to those.
fn local_links(
    network: &Network,
    branches: &[usize],
    start: u32,
) -> (Vec<Link>, FxHashMap<u32, u32>) {
    let total_resistance: f64 = branches
        .iter()
        .map(|&index| network.branches[index].resistance)
        .sum();
    let min_resistance = MIN_RESISTANCE_FRACTION * total_resistance / branches.len() as f64;

    let mut local_numbers = FxHashMap::from_iter([(start, 0)]);
    let mut links = Vec::with_capacity(branches.len());
    for &index in branches {
        let branch = network.branches[index];
        let [from, to] = branch.nodes.map(|node| {
            let next_number = local_numbers.len() as u32;
            *local_numbers.entry(node).or_insert(next_number)
        });
        links.push((from, to, 1.0 / branch.resistance.max(min_resistance)));
    }
    (links, local_numbers)
}

/// Σ R I² over the branches of one net, in W. `currents` is indexed like the network's branches.
fn dissipated_power(network: &Network, elements: &NetElements, currents: &[f64]) -> f64 {
    elements
        .branches
        .iter()
        .map(|&branch| network.branches[branch].resistance * currents[branch].powi(2))
        .sum()
}

/// Σ Σ Lⱼₖ Iⱼ Iₖ over the branches of one net, in J, with the inductors of their skin-effect
/// ladders. `rung_inductances` and `currents` are indexed like the network's branches.
fn twice_magnetic_energy(
    network: &Network,
    elements: &NetElements,
    rung_inductances: &[f64],
    currents: &[f64],
) -> f64 {
    // In terms of √L I, a mutual term needs only the coupling factor.
    let scaled = |branch: usize| network.branches[branch].inductance.sqrt() * currents[branch];
    let mutual_terms: f64 = elements
        .couplings
        .iter()
        .map(|&index| {
            let coupling = network.couplings[index];
            let [a, b] = coupling.branches;
            coupling.factor * scaled(a as usize) * scaled(b as usize)
        })
        .sum();
    let self_terms: f64 = elements
        .branches
        .iter()
        .map(|&branch| scaled(branch).powi(2) + rung_inductances[branch] * currents[branch].powi(2))
        .sum();
    self_terms + 2.0 * mutual_terms
}
