//! Makes the network round transistors small enough to simulate. Their thousands of contacts leave nodes that are
//! femtoseconds apart, and the couplings between those would fill a simulator's matrix.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::weak_couplings::summed;
use crate::circuit::{Branch, GROUND, Network};

/// Gathering capacitors changes no voltage by more than about this share of the swing.
const GATHERING: f64 = 1e-2;

/// A node looks for metal to stand for past this many that others stand for.
const MAX_PASSED: usize = 1000;

/// A node goes if that adds no more resistors than this.
const MAX_ADDED: usize = 8;

/// The nodes that are `needed` stay. Returns the new number of each node, which is [`GROUND`] for those that are gone.
/// The network has no sources and no substrate.
pub(crate) fn condense(
    network: &mut Network,
    needed: impl Iterator<Item = u32>,
    omega: f64,
) -> Vec<u32> {
    gather(network, omega);
    let mut is_plain: Vec<bool> = network
        .branches
        .iter()
        .map(|own| own.inductance == 0.0)
        .collect();
    network
        .rungs
        .iter()
        .for_each(|rung| is_plain[rung.branch as usize] = false);
    let (mut links, mut others, mut places) = (
        vec![BTreeMap::new(); network.node_nets.len()],
        Vec::new(),
        Vec::new(),
    );
    for (own, is_plain) in std::mem::take(&mut network.branches)
        .into_iter()
        .zip(is_plain)
    {
        places.push(others.len() as u32);
        if is_plain {
            link(&mut links, own.nodes, 1.0 / own.resistance)
        } else {
            others.push(own)
        }
    }
    let mut stays = vec![false; links.len()];
    let held = others
        .iter()
        .map(|own| own.nodes)
        .chain(network.capacitors.iter().map(|own| own.nodes))
        .flatten();
    held.chain(needed)
        .filter(|&node| node != GROUND)
        .for_each(|node| stays[node as usize] = true);
    eliminate(&mut links, &stays);

    let (mut numbers, nets) = (
        vec![GROUND; links.len()],
        std::mem::take(&mut network.node_nets),
    );
    for node in (0..links.len()).filter(|&node| stays[node] || !links[node].is_empty()) {
        numbers[node] = network.node_nets.len() as u32;
        network.node_nets.push(nets[node]);
    }
    let new = |node: u32| numbers.get(node as usize).copied().unwrap_or(GROUND);
    let resistors = links.iter().zip(0..).flat_map(|(own, a)| {
        own.range(a..)
            .map(move |(&b, siemens)| Branch::resistor([a, b], 1.0 / siemens))
    });
    network.branches = others
        .into_iter()
        .chain(resistors)
        .map(|own| Branch {
            nodes: own.nodes.map(new),
            ..own
        })
        .collect();
    network
        .capacitors
        .iter_mut()
        .for_each(|own| own.nodes = own.nodes.map(new));
    network
        .terminals
        .iter_mut()
        .for_each(|node| *node = new(*node));
    network
        .couplings
        .iter_mut()
        .for_each(|own| own.branches = own.branches.map(|branch| places[branch as usize]));
    network
        .rungs
        .iter_mut()
        .for_each(|own| own.branch = places[own.branch as usize]);
    numbers
}

fn link(links: &mut [BTreeMap<u32, f64>], [a, b]: [u32; 2], siemens: f64) {
    for (from, to) in [(a, b), (b, a)].into_iter().filter(|_| a != b) {
        *links[from as usize].entry(to).or_default() += siemens;
    }
}

/// Turns stars of resistors into meshes, which is exact. Those that add the least go first.
fn eliminate(links: &mut [BTreeMap<u32, f64>], stays: &[bool]) {
    for allowed in (0..=MAX_ADDED).flat_map(|allowed| [allowed; 4]) {
        for node in (0..links.len()).filter(|&node| !stays[node]) {
            let star: Vec<(u32, f64)> = links[node]
                .iter()
                .map(|(&other, &siemens)| (other, siemens))
                .collect();
            let pairs = || {
                star.iter()
                    .enumerate()
                    .flat_map(|(k, a)| star[..k].iter().map(move |b| (a, b)))
            };
            if pairs()
                .filter(|(a, b)| !links[a.0 as usize].contains_key(&b.0))
                .nth(star.len() + allowed)
                .is_some()
            {
                continue;
            }
            let total: f64 = std::mem::take(&mut links[node]).values().sum();
            star.iter()
                .for_each(|own| _ = links[own.0 as usize].remove(&(node as u32)));
            pairs().for_each(|(a, b)| link(links, [a.0, b.0], a.1 * b.1 / total));
        }
    }
}

/// Moves the capacitors onto a few nodes, each of which stands for the metal that follows it up to `omega`.
fn gather(network: &mut Network, omega: f64) {
    let count = network.node_nets.len();
    let (mut loads, mut links) = (vec![0.0; count], vec![Vec::new(); count]);
    for capacitor in &network.capacitors {
        capacitor
            .nodes
            .iter()
            .filter(|&&node| node != GROUND)
            .for_each(|&node| loads[node as usize] += capacitor.capacitance);
    }
    for own in &network.branches {
        let ohm = own.resistance.hypot(omega * own.inductance);
        (0..2).for_each(|end| links[own.nodes[end] as usize].push((own.nodes[1 - end], ohm)));
    }
    let (mut seeds, mut interpolations) = (Vec::from_iter(0..count as u32), vec![GROUND; count]);
    seeds.sort_by(|&a, &b| loads[b as usize].total_cmp(&loads[a as usize]));
    let mut seen_from = vec![GROUND; count];
    for seed in seeds.into_iter().filter(|&seed| loads[seed as usize] > 0.0) {
        // The bits of a number that is not negative are in its order.
        let (mut open, mut moved, mut passed) = (BinaryHeap::from([Reverse((0, seed, 0))]), 0.0, 0);
        // Each node, the place of the one before it, and its load.
        let mut tree: Vec<(u32, usize, f64)> = Vec::new();
        while let Some(Reverse((bits, node, parent))) = open
            .pop()
            .filter(|_| interpolations[seed as usize] == GROUND && passed < MAX_PASSED)
        {
            let (ohm, is_free) = (
                f64::from_bits(bits),
                interpolations[node as usize] == GROUND,
            );
            let load = if is_free { loads[node as usize] } else { 0.0 };
            if std::mem::replace(&mut seen_from[node as usize], seed) != seed
                && omega * ohm * (moved + load) <= GATHERING
            {
                (moved, passed) = (moved + load, passed + usize::from(!is_free));
                open.extend(
                    links[node as usize]
                        .iter()
                        .map(|&(next, more)| Reverse(((ohm + more).to_bits(), next, tree.len()))),
                );
                tree.push((node, parent, load));
            }
        }
        // The median of the loads keeps their delay.
        (1..tree.len()).rev().for_each(|k| {
            let (_, parent, load) = tree[k];
            tree[parent].2 += load;
        });
        let median = tree
            .iter()
            .rfind(|own| own.2 > 0.5 * moved)
            .map_or(seed, |own| own.0);
        for (node, ..) in tree {
            interpolations[node as usize] = if interpolations[node as usize] == GROUND {
                median
            } else {
                interpolations[node as usize]
            };
        }
    }
    for capacitor in &mut network.capacitors {
        let [a, b] = capacitor
            .nodes
            .map(|node| interpolations.get(node as usize).copied().unwrap_or(GROUND));
        capacitor.nodes = [a.min(b), a.max(b)];
    }
    network
        .capacitors
        .retain(|own| own.nodes[0] != own.nodes[1]);
    network.capacitors = summed(std::mem::take(&mut network.capacitors));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::circuit::{Capacitor, Coupling, dc};
    use crate::harness::testing::{assert_close, seeded};

    #[test]
    fn two_fine_lines_keep_their_resistance_coupling_and_delay() {
        // Each has 1000 nodes 1 Ω apart, and 0.1 fF lies between each two that face.
        let mut network = Network {
            node_nets: (0..2000).map(|node| node / 1000).collect(),
            branches: (0..1999)
                .filter(|&k| k != 999)
                .map(|k| Branch::resistor([k, k + 1], 1.0))
                .collect(),
            capacitors: (0..1000)
                .map(|k| Capacitor {
                    nodes: [k, k + 1000],
                    capacitance: 1e-16,
                })
                .collect(),
            ..Network::default()
        };
        let numbers = condense(&mut network, [0, 999].into_iter(), 2e10);
        let ohms_to = |node: u32| {
            if node == 0 {
                0.0
            } else {
                dc::paths(&network, &[[0, node]]).unwrap()[0].0
            }
        };
        assert!(
            (10..50).contains(&network.node_nets.len()),
            "{}",
            network.node_nets.len()
        );
        assert_close(ohms_to(numbers[999]), 999.0, 1e-9);
        assert_close(
            network.capacitors.iter().map(|own| own.capacitance).sum(),
            1e-13,
            1e-12,
        );
        assert_close(
            network
                .capacitors
                .iter()
                .map(|own| own.capacitance * ohms_to(own.nodes[0]))
                .sum(),
            499.5e-13,
            0.005,
        );
    }

    proptest! {
        #![proptest_config(seeded(64))]
        #[test]
        fn any_network_keeps_its_impedance_at_dc(links in prop::collection::vec((0..30u32, 0.1..100.0, 0..8u8), 30..70)) {
            let branch = |(k, &(other, resistance, kind)): (u32, &(u32, f64, u8))| {
                let node = 1 + k % 30;
                Branch { nodes: [other % node, node], resistance, inductance: if kind == 0 || k < 2 { 1e-9 } else { 0.0 } }
            };
            let mut network = Network { node_nets: vec![0; 31], branches: (0..).zip(&links).map(branch).collect(), ..Network::default() };
            let last = network.branches.iter().rposition(|own| own.inductance > 0.0).unwrap() as u32;
            network.couplings.push(Coupling { branches: [0, last], factor: 0.5 });
            let before = dc::paths(&network, &[[0, 30]]).unwrap()[0];
            let numbers = condense(&mut network, [0, 30].into_iter(), 1e9);
            let after = dc::paths(&network, &[[numbers[0], numbers[30]]]).unwrap()[0];
            assert_close(after.0, before.0, 1e-9);
            prop_assert!((after.1 - before.1).abs() < 1e-17);
        }
    }
}
