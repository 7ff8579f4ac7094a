//! Builds the network of one junction, such as a bend, a branch, a step in width or a via landing.
//!
//! The junction's metal is a *pile* of one or more layers, and current enters it through *ports*. A
//! 2-D field solution gives the conductance between each two ports. For inductance, each port also
//! gets an *arm*: a path to the *hub*, where the centre lines of the wires meet.
//!
//! - With two or three ports, the arms hold the resistances exactly, as a star.
//! - With more, no star is exact. The arms then have no resistance, and plain resistors connect
//!   their inner ends: one between each two ports, or a [`tree`] if a timer will read the net.
//!
//! Real current cuts corners, and changes layer gradually. So the current distribution of the field
//! solution replaces the paths of the arms, except on the routed nets of a block and in the minor
//! wiring of a circuit.
//!
//! A *patch* is metal of one layer in which current may flow in any direction. A *tile* is an area
//! of metal for which capacitance is computed. A *square* is the metal's sheet resistance, as a
//! unit. A *routed* net connects cells whose insides are not extracted, and a *timer* is a static
//! timing analyser, which needs a network without loops. A *deck* is a SPICE subcircuit, and a
//! *sweep* is rlck's own solution of the network over frequency.

use super::arms::Arms;
use super::tree;
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::context::IslandContext;
use crate::mesh::elements::TileRole;
use crate::mesh::junction_port::JunctionPort;
use crate::mesh::part::PartialMesh;
use crate::mesh::piles::Pile;
use crate::mesh::settings::Settings;
use crate::mesh::sheet::{FlowResolution, SheetEffort, SheetSolution};
use crate::support::union_find::UnionFind;

/// The most ports for which a star of resistors can reproduce all conductances.
const MAX_STAR_PORTS: usize = 3;

/// A resistor between two ports is left out if it has no more than this fraction of the total
/// conductance at each of them.
const MIN_CONDUCTANCE_FRACTION: f64 = 2e-4;

/// A resistance of up to this many squares counts as zero.
const MIN_SQUARES: f64 = 1e-6;

/// Added to the length of each arm, in squares, to avoid 0/0 when both ports lie at the hub.
const ARM_SQUARES_FLOOR: f64 = 1e-9;

/// Wiring is judged to be minor at this frequency in Hz, or at the model's if that is higher.
const MINOR_WIRING_FREQUENCY: f64 = 1e10;

/// A port has little reactance if it is narrower than this fraction of the size at which its metal
/// begins to shield.
const RESISTIVE_WIDTH_FRACTION: f64 = 0.1;

/// With more ports than this, no single path depends much on the junction.
const MANY_PORTS: usize = 6;

/// Adds the network of a junction to `part`, and a tile for each of its patches.
///
/// `ports` are the pile's junction ports, and `context` is that of its first patch. With fewer than
/// two ports no current flows, and only the tiles are added. Fails if the field solution does, or
/// if it leaves some ports unconnected.
pub(crate) fn add_junction(
    part: &mut PartialMesh,
    pile: Pile,
    ports: &[JunctionPort],
    context: &IslandContext,
) -> Result<()> {
    let tile_node = match ports {
        // A tile's charge needs a node, even on metal that connects to nothing.
        [] => part.new_node(),
        [only] => only.node,
        _ => add_network(part, &pile, ports, context)?,
    };

    for mut patch in pile.patches {
        // Current passes an end face under a terminal's label, but for the electric field the metal
        // ends there.
        for &node in &patch.end_faces {
            patch.outline.close_port(node);
        }
        let role = TileRole::Junction(tile_node);
        part.add_tile(&context.for_patch(&patch), patch.outline, role);
    }
    Ok(())
}

/// Solves a junction with two or more ports, and adds its arms and resistors. Returns the node
/// nearest to its middle.
fn add_network(
    part: &mut PartialMesh,
    pile: &Pile,
    ports: &[JunctionPort],
    context: &IslandContext,
) -> Result<u32> {
    let effort = choose_effort(pile, ports, context);
    let SheetSolution {
        conductances,
        flows,
    } = context.solver.junction(pile, ports, effort)?;
    // Only a network with loops uses the pairs, but this checks for all that the ports are
    // connected.
    let pairs = significant_pairs(&conductances, ports.len())
        .ok_or_else(|| pile.failure("solved for its resistance"))?;
    let arms = Arms::new(pile, ports, flows, context);

    if ports.len() <= MAX_STAR_PORTS {
        return Ok(add_star(part, &arms, ports, &conductances, context));
    }

    let inner_nodes: Vec<u32> = ports.iter().map(|_| part.new_node()).collect();
    for (index, port) in ports.iter().enumerate() {
        arms.add(part, index, inner_nodes[index], 0.0);
        // The conductances include this part of a via's resistance, so the via must lose it.
        part.include_via_resistance(port.node, port.contact_resistance);
    }
    if context.is_timed_signal {
        let branches = tree::fit(&conductances, ports.len())
            .ok_or_else(|| pile.failure("solved for its resistance"))?;
        add_tree(part, &inner_nodes, &branches, context);
    } else {
        for (a, b) in pairs {
            let resistance = 1.0 / conductances[a * ports.len() + b];
            part.add_link([inner_nodes[a], inner_nodes[b]], resistance);
        }
    }
    Ok(inner_nodes[port_nearest_hub(ports, arms.hub, context)])
}

/// How accurately a junction is solved, and whether its current distribution is needed.
fn choose_effort(pile: &Pile, ports: &[JunctionPort], context: &IslandContext) -> SheetEffort {
    // Routed wires are so long and resistive that the paths in their junctions do not matter. A
    // prominent pile is one that is a large part of some current path.
    if context.is_routed {
        SheetEffort::Quick
    } else if !context.settings.inductance || is_minor_wiring(ports, context) {
        SheetEffort::Accurate
    } else if pile.is_prominent(ports, context.settings.scale) {
        SheetEffort::Flows(FlowResolution::Fine)
    } else {
        SheetEffort::Flows(FlowResolution::Coarse)
    }
}

/// Whether arms along the centre lines are accurate enough for a junction's inductance.
///
/// That can be so only in a deck with capacitance, which models a whole circuit. There it holds if
/// the metal has little reactance even at 10 GHz, or if the junction has many ports.
fn is_minor_wiring(ports: &[JunctionPort], context: &IslandContext) -> bool {
    let settings = Settings {
        frequency: context.settings.frequency.max(MINOR_WIRING_FREQUENCY),
        ..*context.settings
    };
    let is_resistive = |port: &JunctionPort| {
        let shielding_size = settings.shielding_size(&context.stack.conductors[port.conductor]);
        port.width < RESISTIVE_WIDTH_FRACTION * shielding_size
    };
    let is_circuit = settings.capacitance && !settings.is_sweep;
    is_circuit && (ports.len() > MANY_PORTS || ports.iter().all(is_resistive))
}

/// Adds the arms of two or three ports, with their resistances, and returns the new node at the
/// hub. `conductances` is the matrix between the ports, in S and by rows.
fn add_star(
    part: &mut PartialMesh,
    arms: &Arms,
    ports: &[JunctionPort],
    conductances: &[f64],
    context: &IslandContext,
) -> u32 {
    let hub_node = part.new_node();
    let resistances = match ports {
        [first, second] => series_resistances([first, second], conductances[1], arms.hub).to_vec(),
        _ => delta_to_star(conductances).to_vec(),
    };

    for (index, (port, resistance)) in ports.iter().zip(resistances).enumerate() {
        // The field solution includes a part of each via's resistance. As much of that as possible
        // goes back to the via, so that its element in the deck has the via's real resistance.
        let returned_to_via = resistance.min(port.contact_resistance);
        part.include_via_resistance(port.node, port.contact_resistance - returned_to_via);
        let arm_resistance = zero_if_negligible(resistance - returned_to_via, context);
        arms.add(part, index, hub_node, arm_resistance);
    }
    hub_node
}

/// Divides the resistance between two ports, whose `conductance` is in S, between their two arms.
/// Each arm gets its port's contact resistance, and a part of the rest in proportion to its length
/// in squares.
fn series_resistances(ports: [&JunctionPort; 2], conductance: f64, hub: Point) -> [f64; 2] {
    let metal_resistance =
        (1.0 / conductance - ports[0].contact_resistance - ports[1].contact_resistance).max(0.0);
    let squares = ports.map(|port| port.centre.distance(hub) / port.width + ARM_SQUARES_FLOOR);
    let total_squares = squares[0] + squares[1];
    [0, 1]
        .map(|arm| ports[arm].contact_resistance + metal_resistance * squares[arm] / total_squares)
}

/// The Δ–Y transform: the resistances in Ω of the star that is equivalent to a 3 × 3 matrix of
/// conductances between ports, in S and by rows.
fn delta_to_star(conductances: &[f64]) -> [f64; 3] {
    let between = |a: usize, b: usize| conductances[a * 3 + b];
    // For each port, the conductance between the other two.
    let opposite = [between(1, 2), between(0, 2), between(0, 1)];
    let sum_of_products =
        opposite[0] * opposite[1] + opposite[1] * opposite[2] + opposite[2] * opposite[0];
    opposite.map(|conductance| conductance / sum_of_products)
}

/// Connects the inner ends of the arms by a tree of resistors.
fn add_tree(
    part: &mut PartialMesh,
    inner_nodes: &[u32],
    branches: &[tree::TreeBranch],
    context: &IslandContext,
) {
    let port_count = inner_nodes.len();
    // The tree numbers its nodes in this order: the n ports, and then its n − 2 branch points.
    let fork_nodes = (0..port_count - 2).map(|_| part.new_node());
    let nodes: Vec<u32> = inner_nodes.iter().copied().chain(fork_nodes).collect();
    for branch in branches {
        let resistance = zero_if_negligible(branch.resistance, context);
        part.add_link(branch.ends.map(|end| nodes[end]), resistance);
    }
}

/// Returns a resistance in Ω, or zero if it is no more than [`MIN_SQUARES`] of the metal.
fn zero_if_negligible(resistance: f64, context: &IslandContext) -> f64 {
    if resistance > MIN_SQUARES * context.sheet_resistance() {
        resistance
    } else {
        0.0
    }
}

/// The index of the port that is electrically nearest to the hub. A contact resistance counts as
/// the length of metal that has the same resistance.
fn port_nearest_hub(ports: &[JunctionPort], hub: Point, context: &IslandContext) -> usize {
    let distance = |index: usize| {
        let port = &ports[index];
        let contact_length = port.contact_resistance / context.sheet_resistance() * port.width;
        port.centre.distance(hub) + contact_length
    };
    (0..ports.len())
        .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
        .unwrap_or(0)
}

/// The pairs of ports that need a resistor between them, strongest first. A weak pair is left out,
/// unless it is needed to connect the ports.
///
/// Returns `None` if even all positive conductances do not connect all ports.
fn significant_pairs(conductances: &[f64], port_count: usize) -> Option<Vec<(usize, usize)>> {
    let between = |&(a, b): &(usize, usize)| conductances[a * port_count + b];
    let total_at = |port: usize| -> f64 {
        let row = &conductances[port * port_count..][..port_count];
        row.iter().sum()
    };
    let mut pairs: Vec<_> = (0..port_count)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .filter(|pair| between(pair) > 0.0)
        .collect();
    pairs.sort_by(|first, second| between(second).total_cmp(&between(first)));

    let mut connected = UnionFind::new(port_count);
    pairs.retain(|&(a, b)| {
        let connects_ports = connected.join(a, b);
        let threshold = MIN_CONDUCTANCE_FRACTION * total_at(a).min(total_at(b));
        connects_ports || between(&(a, b)) > threshold
    });
    let (_, group_count) = connected.numbered();
    (group_count == 1).then_some(pairs)
}
