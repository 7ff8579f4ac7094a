//! Keeps the list of capacitors short without losing any net's total.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::circuit::{Capacitor, GROUND, Network};

/// A capacitor between two nodes of one net, under this share of the threshold, changes nothing that can be seen.
const WITHIN_A_NET: f64 = 0.1;

/// Sorts capacitors, and adds up those in parallel.
pub(crate) fn summed(mut entries: Vec<Capacitor>) -> Vec<Capacitor> {
    entries.par_sort_by_key(|entry| (u64::from(entry.nodes[0]) << 32) | u64::from(entry.nodes[1]));
    entries.dedup_by(|next, kept| {
        kept.capacitance += if next.nodes == kept.nodes {
            next.capacitance
        } else {
            0.0
        };
        next.nodes == kept.nodes
    });
    entries.shrink_to_fit();
    entries
}

/// Where two nets have less than `least` between them in all, each gets that to ground instead.
pub(crate) fn ground_weak_couplings(network: &mut Network, least: f64) {
    let pair = |capacitor: &Capacitor| match capacitor
        .nodes
        .map(|node| network.node_nets.get(node as usize))
    {
        [Some(&a), Some(&b)] => Some([a.min(b), a.max(b)]),
        _ => None,
    };
    let mut totals: FxHashMap<[u32; 2], f64> = FxHashMap::default();
    network
        .capacitors
        .iter()
        .filter_map(|c| Some((pair(c)?, c.capacitance)))
        .for_each(|(nets, farad)| *totals.entry(nets).or_default() += farad);
    let mut moved = Vec::new();
    network
        .capacitors
        .retain(|capacitor| match pair(capacitor) {
            Some([a, b]) if a == b => capacitor.capacitance >= WITHIN_A_NET * least,
            Some(nets) if totals[&nets] < least => {
                moved.extend(capacitor.nodes.map(|node| Capacitor {
                    nodes: [node, GROUND],
                    ..*capacitor
                }));
                false
            }
            _ => true,
        });
    network.capacitors.extend(moved);
    network.capacitors = summed(std::mem::take(&mut network.capacitors));
}
