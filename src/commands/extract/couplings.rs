//! Ranks the pairs of nets that are most strongly coupled, for the HTML page and the markers.
//!
//! The strength of a capacitive coupling is the sum of all capacitors between the two nets. The
//! strength of an inductive coupling is the largest mutual inductance between a branch of each.
//!
//! A *branch* is a resistor in series with an inductor, between two nodes of one net. A *marker*
//! highlights metal in KLayout.

use rustc_hash::FxHashMap;

use crate::circuit::Network;
use crate::commands::markers::MAX_COUPLINGS_SHOWN;

/// Two coupled nets, and the elements between them.
pub(super) struct CoupledNets {
    /// The indices of the nets, the lower one first.
    pub nets: [usize; 2],
    /// The total capacitance in F, or the largest mutual inductance in H.
    pub strength: f64,
    /// The elements between the nets, the largest first.
    pub elements: Vec<CouplingElement>,
}

/// A capacitor or a mutual inductance.
#[derive(Clone, Copy)]
pub(super) struct CouplingElement {
    /// The capacitance in F, or the magnitude of the mutual inductance in H.
    pub value: f64,
    /// For each of the two sides, the nodes of the coupled branch. A capacitor has its one node
    /// there twice.
    pub nodes: [[u32; 2]; 2],
}

/// The pairs of nets with the most capacitance between them, the strongest first.
pub(super) fn strongest_capacitive(network: &Network) -> Vec<CoupledNets> {
    let elements = network.capacitors.iter().map(|capacitor| CouplingElement {
        value: capacitor.capacitance,
        nodes: capacitor.nodes.map(|node| [node; 2]),
    });
    strongest_pairs(&network.node_nets, elements, |sum, value| sum + value)
}

/// The pairs of nets with the largest mutual inductance between two branches, the strongest first.
pub(super) fn strongest_inductive(network: &Network) -> Vec<CoupledNets> {
    let elements = network.couplings.iter().map(|coupling| {
        let [first, second] = coupling
            .branches
            .map(|branch| &network.branches[branch as usize]);
        CouplingElement {
            value: coupling.factor.abs() * (first.inductance * second.inductance).sqrt(),
            nodes: [first.nodes, second.nodes],
        }
    });
    strongest_pairs(&network.node_nets, elements, f64::max)
}

/// Groups elements by their two nets, and keeps the strongest groups. `combine` adds one more
/// element's value to a group's strength. Equally strong groups are ordered by their nets.
fn strongest_pairs(
    node_nets: &[u32],
    elements: impl Iterator<Item = CouplingElement> + Clone,
    combine: fn(f64, f64) -> f64,
) -> Vec<CoupledNets> {
    let between_nets = elements.filter_map(|element| with_nets(node_nets, element));

    let mut strengths = FxHashMap::default();
    for (nets, element) in between_nets.clone() {
        strengths
            .entry(nets)
            .and_modify(|strength| *strength = combine(*strength, element.value))
            .or_insert(element.value);
    }

    let mut pairs: Vec<CoupledNets> = strengths
        .into_iter()
        .map(|(nets, strength)| CoupledNets {
            nets,
            strength,
            elements: Vec::new(),
        })
        .collect();
    pairs.sort_by(|a, b| b.strength.total_cmp(&a.strength).then(a.nets.cmp(&b.nets)));
    pairs.truncate(MAX_COUPLINGS_SHOWN);

    // A second pass stores the elements of the few pairs that are left.
    for (nets, element) in between_nets {
        if let Some(pair) = pairs.iter_mut().find(|pair| pair.nets == nets) {
            pair.elements.push(element);
        }
    }
    for pair in &mut pairs {
        pair.elements.sort_by(|a, b| b.value.total_cmp(&a.value));
    }
    pairs
}

/// The two nets of an element in rising order, and the element with its sides in that order.
/// Returns `None` for an element to ground or within one net.
fn with_nets(
    node_nets: &[u32],
    mut element: CouplingElement,
) -> Option<([usize; 2], CouplingElement)> {
    // Ground and the nodes of the substrate lie beyond the end of `node_nets`.
    let [first_side, second_side] = element.nodes;
    let first = *node_nets.get(first_side[0] as usize)? as usize;
    let second = *node_nets.get(second_side[0] as usize)? as usize;
    if first == second {
        return None;
    }

    if first > second {
        element.nodes.reverse();
    }
    Some(([first.min(second), first.max(second)], element))
}
