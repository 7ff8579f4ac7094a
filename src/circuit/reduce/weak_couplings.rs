//! Keeps the list of capacitors short without changing any net's total capacitance.
//!
//! Capacitors in parallel are added up. The coupling between two nets is *weak* if all capacitors
//! between them together are below a threshold. Each such capacitor is replaced by two of the same
//! value, one from each of its nodes to ground, and these merge with those already there.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::circuit::{Capacitor, GROUND, Network};

/// A capacitor between two nodes of one net is dropped if it is less than this fraction of the
/// threshold, since it changes nothing that can be seen.
const SAME_NET_FRACTION: f64 = 0.1;

/// Sorts capacitors by their nodes, and adds up those that have the same nodes in the same order.
pub(crate) fn summed(mut capacitors: Vec<Capacitor>) -> Vec<Capacitor> {
    capacitors.par_sort_by_key(|capacitor| {
        let [first, second] = capacitor.nodes;
        (u64::from(first) << 32) | u64::from(second)
    });
    capacitors.dedup_by(|next, kept| {
        let is_parallel = next.nodes == kept.nodes;
        kept.capacitance += if is_parallel { next.capacitance } else { 0.0 };
        is_parallel
    });
    capacitors.shrink_to_fit();
    capacitors
}

/// Where two nets have less than `threshold` farads between them in all, gives each that
/// capacitance to ground instead. Also drops tiny capacitors within one net, and leaves the list
/// sorted.
pub(crate) fn ground_weak_couplings(network: &mut Network, threshold: f64) {
    let mut totals: FxHashMap<[u32; 2], f64> = FxHashMap::default();
    for capacitor in &network.capacitors {
        if let Some(nets) = nets_of(capacitor, &network.node_nets) {
            *totals.entry(nets).or_default() += capacitor.capacitance;
        }
    }

    let mut grounded = Vec::new();
    network.capacitors.retain(|capacitor| {
        let Some([a, b]) = nets_of(capacitor, &network.node_nets) else {
            return true;
        };
        if a == b {
            return capacitor.capacitance >= SAME_NET_FRACTION * threshold;
        }
        let is_weak = totals[&[a, b]] < threshold;
        if is_weak {
            grounded.extend(capacitor.nodes.map(|node| Capacitor {
                nodes: [node, GROUND],
                capacitance: capacitor.capacitance,
            }));
        }
        !is_weak
    });

    network.capacitors.extend(grounded);
    network.capacitors = summed(std::mem::take(&mut network.capacitors));
}

/// The two nets that a capacitor joins, the lower first. `None` if it ends on ground or on a node
/// of the substrate.
fn nets_of(capacitor: &Capacitor, node_nets: &[u32]) -> Option<[u32; 2]> {
    let a = *node_nets.get(capacitor.nodes[0] as usize)?;
    let b = *node_nets.get(capacitor.nodes[1] as usize)?;
    Some([a.min(b), a.max(b)])
}
