//! The resistance and inductance between two nodes of a net, for the current distribution at DC.

use rustc_hash::FxHashMap;

use super::Network;
use crate::error::Result;
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// The resistance and inductance of each path. A path's two nodes must be on one net, with that net's paths together
/// and all from one node.
pub(crate) fn paths(network: &Network, paths: &[[u32; 2]]) -> Result<Vec<(f64, f64)>> {
    let net_of = |node: u32| network.node_nets[node as usize];
    let mut members: FxHashMap<u32, (Vec<usize>, Vec<usize>)> = paths
        .iter()
        .map(|path| (net_of(path[0]), Default::default()))
        .collect();
    for (k, branch) in network.branches.iter().enumerate() {
        members
            .entry(net_of(branch.nodes[0]))
            .and_modify(|members| members.0.push(k));
    }
    for (k, coupling) in network.couplings.iter().enumerate() {
        let [a, b] = coupling
            .branches
            .map(|branch| net_of(network.branches[branch as usize].nodes[0]));
        members
            .entry(a)
            .and_modify(|members| members.1.extend((a == b).then_some(k)));
    }

    let mut internal = vec![0.0; network.branches.len()];
    network
        .rungs
        .iter()
        .for_each(|rung| internal[rung.branch as usize] += rung.inductance);
    let (mut result, mut currents) = (Vec::new(), vec![0.0; network.branches.len()]);
    for same_net in paths.chunk_by(|a, b| a[0] == b[0]) {
        let (branches, couplings) = &members[&net_of(same_net[0][0])];
        let mut numbers = FxHashMap::from_iter([(same_net[0][0], 0)]);
        let mut number = |node: u32| {
            let next = numbers.len() as u32;
            *numbers.entry(node).or_insert(next)
        };
        // A branch without resistance gets a millionth of the mean, which keeps the system well conditioned.
        let least = 1e-6
            * branches
                .iter()
                .map(|&k| network.branches[k].resistance)
                .sum::<f64>()
            / branches.len() as f64;
        let link = |&k: &usize| {
            let branch = network.branches[k];
            (
                number(branch.nodes[0]),
                number(branch.nodes[1]),
                1.0 / branch.resistance.max(least),
            )
        };
        let links: Vec<Link> = branches.iter().map(link).collect();
        let free = numbers.len() - 1;
        let mut potentials = vec![0.0; free * same_net.len()];
        same_net
            .iter()
            .enumerate()
            .for_each(|(k, path)| potentials[k * free + numbers[&path[1]] as usize - 1] = 1.0);
        laplace::solve(free, &links, 1, &mut potentials)?;

        for column in potentials.chunks(free) {
            let at = |node: u32| {
                if node == 0 {
                    0.0
                } else {
                    column[node as usize - 1]
                }
            };
            branches
                .iter()
                .zip(&links)
                .for_each(|(&k, &(a, b, g))| currents[k] = g * (at(a) - at(b)));
            let resistance = branches
                .iter()
                .map(|&k| network.branches[k].resistance * currents[k].powi(2))
                .sum();
            let flux = |k: usize| network.branches[k].inductance.sqrt() * currents[k];
            let pairs = couplings.iter().map(|&k| network.couplings[k]);
            let mutual: f64 = pairs
                .map(|c| c.factor * flux(c.branches[0] as usize) * flux(c.branches[1] as usize))
                .sum();
            let own = |&k: &usize| flux(k).powi(2) + internal[k] * currents[k].powi(2);
            result.push((
                resistance,
                branches.iter().map(own).sum::<f64>() + 2.0 * mutual,
            ));
        }
    }
    Ok(result)
}
