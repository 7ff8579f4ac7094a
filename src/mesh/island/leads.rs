//! Measures the *leads* of each patch: the wires that bring current to it.
//!
//! A *patch* is the metal between chains of bars, such as a corner or a branch. Between long leads
//! it contributes little to any path and can be modelled coarsely, while between short ones it must
//! be modelled finely. A lead is measured in squares (length divided by width), and it continues
//! through plain bends. In a meander, for example, the leads of each corner count the whole wire.
//!
//! A *chain* is a series of *bars*, the straight blocks into which a wire is cut. A *port* of a
//! patch is an edge through which current passes to a node. In a *plain bend*, one wire of constant
//! width passes through. A *crossing* is a short straight patch with a port at each end, as where a
//! power rail passes another and has vias to it. A *rail* is all the chains that crossings connect.

use crate::mesh::patches::Patch;
use crate::mesh::wires::chain::BarChain;
use crate::support::union_find::UnionFind;

/// The fraction of a whole power rail that counts as the lead of a patch on it. Most current passes
/// straight through the rail's crossings, so a path that turns at one has typically run along this
/// much of the rail.
const RAIL_LEAD_FRACTION: f64 = 0.25;

/// Records in each patch the length of the lead at each of its ports, and which of its ports are
/// terminals rather than ends of chains. A terminal has a lead of zero.
///
/// Each of `chains` comes with the nodes at its two ends, which must rise along the list.
/// `is_stitched` says whether the cuts of a long via array land on a patch, which then ends a lead.
pub(super) fn record_leads(
    patches: &mut [Patch],
    chains: &[(&BarChain, [u32; 2])],
    is_stitched: impl Fn(&Patch) -> bool,
) {
    let is_plain_bend = |patch: &Patch| patch.plain_bend().is_some() && !is_stitched(patch);
    let wire_squares = connected_squares(patches, chains, is_plain_bend);
    let rail_squares = connected_squares(patches, chains, Patch::is_crossing);

    for patch in patches {
        for node in patch.outline.port_nodes() {
            if let Some(chain) = chain_ending_at(chains, node) {
                let squares = wire_squares[chain].max(RAIL_LEAD_FRACTION * rail_squares[chain]);
                patch.lead_squares.push(squares);
            } else {
                patch.lead_squares.push(0.0);
                patch.terminal_nodes.push(node);
            }
        }
    }
}

/// For each chain, the total squares of itself and all the chains that are connected to it through
/// patches that satisfy `is_passed`. Such a patch must have two ports, and connects nothing if one
/// is a terminal.
fn connected_squares(
    patches: &[Patch],
    chains: &[(&BarChain, [u32; 2])],
    is_passed: impl Fn(&Patch) -> bool,
) -> Vec<f64> {
    let mut wires = UnionFind::new(chains.len());
    for patch in patches.iter().filter(|patch| is_passed(patch)) {
        let port_nodes = patch.outline.port_nodes();
        let mut adjoining = port_nodes.filter_map(|node| chain_ending_at(chains, node));
        if let Some(first) = adjoining.next()
            && let Some(second) = adjoining.next()
        {
            wires.join(first, second);
        }
    }

    let mut squares_of_wire = vec![0.0; chains.len()];
    for (index, (chain, _)) in chains.iter().enumerate() {
        squares_of_wire[wires.find(index)] += chain.squares();
    }
    (0..chains.len())
        .map(|index| squares_of_wire[wires.find(index)])
        .collect()
}

/// The index of the chain that has `node` at one of its ends, found by binary search.
fn chain_ending_at(chains: &[(&BarChain, [u32; 2])], node: u32) -> Option<usize> {
    let index = chains.partition_point(|&(_, [_, last_node])| last_node < node);
    let (_, end_nodes) = chains.get(index)?;
    end_nodes.contains(&node).then_some(index)
}
