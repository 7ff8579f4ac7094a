//! Cuts the wires of a mesh into sections, each of which becomes one branch of a circuit.
//!
//! A *wire* is a series of segments between two terminals or branch points. Without capacitance,
//! one section for each wire is exact. With capacitance, a wire is a distributed line, and needs a
//! chain of several *π sections*: a series R and L with capacitance at both ends. Where a section
//! must end inside a segment, that segment is split, so cutting changes the mesh too.
//!
//! A segment that is a *bar*, a stretch of metal between two facing edges, also has a *tile*: its
//! outline in the layout, from which capacitance is computed. A tile is split with its segment.
//! Vias and the paths through bends and branches have none.
//!
//! A *dead end* is a branch that leads to no terminal. One that is left out is *folded* into the
//! node that it hangs from. The *position* of a mesh node in the circuit is a node of the circuit,
//! or a point between two. The *stack height* is the distance from the silicon to the top of the
//! highest conductor. A *deck* is a SPICE subcircuit.

pub(crate) use super::chains::Step;
use super::chains::{FoldedNode, find_wires};
pub(crate) use super::course::PiSectionRule;
use super::course::{Course, Division};
pub(crate) use super::sectioning::{NodeInterpolation, Sectioning};
use crate::circuit::GROUND;
use crate::mesh::elements::TileRole;
use crate::mesh::layout_mesh::Mesh;
use crate::stack::Stack;

/// The shortest π section, and the longest dead end that gets none, in stack heights.
const MIN_PI_SECTION_LENGTH: f64 = 0.5;

/// How far a cut may move to reach an existing node, in lengths of a section.
const CUT_SLACK: f64 = 0.2;

/// How far a cut may move if the sections must be equally long, which only absorbs rounding.
const EXACT_CUT_SLACK: f64 = 1e-6;

/// The rule by which wires are cut into sections.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Cutting {
    /// One section for each wire. Dead ends are left out, as without capacitance they carry no
    /// current.
    Wires,
    /// Sections that are not much longer than this, in µm. Dead ends are included, because eddy
    /// currents can flow in them.
    AllMetal(f64),
    /// As many π sections as a model with capacitance needs. Only short dead ends are left out.
    PiSections(PiSectionRule),
}

/// Cuts the wires of a mesh into sections. `kept` says for each net whether it is in the circuit.
///
/// Returns the mesh too, with its segments split so that each section ends at a node. The
/// sectioning also records the length of each net's longest coil.
pub(crate) fn cut(
    mut mesh: Mesh,
    stack: &Stack,
    cutting: Cutting,
    kept: &[bool],
) -> (Mesh, Sectioning) {
    let min_pi_length = MIN_PI_SECTION_LENGTH * stack.height();
    let max_stub_length = match cutting {
        Cutting::Wires => f64::MAX,
        Cutting::AllMetal(_) => 0.0,
        Cutting::PiSections(_) => min_pi_length,
    };
    let wires = find_wires(&mesh, max_stub_length);
    let bar_tiles = tile_of_each_segment(&mesh);

    let mut sectioning = Sectioning::new(&mesh, kept.len());
    for wire in wires.iter() {
        let net = mesh.node_nets[wire[0].nodes(&mesh)[0] as usize] as usize;
        if !kept[net] {
            continue;
        }
        let course = Course::of(&mesh, wire, &bar_tiles);
        // A wire that winds through three quarters of a circle or more is a coil. A large deck
        // drops small inductances and distant couplings, but must keep those of a long coil.
        if course.is_coil() {
            sectioning.coil_lengths[net] = sectioning.coil_lengths[net].max(course.length);
        }

        let division = match cutting {
            Cutting::Wires => Division::roughly(1),
            Cutting::AllMetal(section_length) => {
                Division::roughly((course.length / section_length).round().max(1.0) as usize)
            }
            Cutting::PiSections(rule) => course.pi_sections(stack, rule, min_pi_length),
        };
        let sections = divide_wire(&mut mesh, wire, &bar_tiles, division);

        // Dividing the wire may have added nodes to the mesh.
        let interpolations = &mut sectioning.interpolations;
        interpolations.resize(mesh.node_nets.len(), NodeInterpolation::at(GROUND));
        for steps in &sections {
            sectioning.add_section(&mesh, steps);
        }
    }

    place_remaining_nodes(&mut sectioning, &mesh, cutting, &wires.folded, kept);
    (mesh, sectioning)
}

/// For each segment, the index of its tile. Only bars have one.
fn tile_of_each_segment(mesh: &Mesh) -> Vec<Option<u32>> {
    let mut bar_tiles = vec![None; mesh.segments.len()];
    for (index, tile) in mesh.tiles.iter().enumerate() {
        if let TileRole::Bar(segment) = tile.role {
            bar_tiles[segment as usize] = Some(index as u32);
        }
    }
    bar_tiles
}

/// Gives a position in the circuit to the mesh nodes of the `kept` nets that are on no section.
///
/// An isolated node becomes a node of the circuit, except that [`Cutting::Wires`] keeps only
/// terminals. A node of a `folded` dead end takes the position of the node that it hangs from.
fn place_remaining_nodes(
    sectioning: &mut Sectioning,
    mesh: &Mesh,
    cutting: Cutting,
    folded: &[FoldedNode],
    kept: &[bool],
) {
    let keeps_all_metal = !matches!(cutting, Cutting::Wires);
    let mut needs_position = vec![keeps_all_metal; mesh.node_nets.len()];
    for &node in &mesh.terminals {
        needs_position[node as usize] = true;
    }
    for stub in folded {
        needs_position[stub.node] = false;
    }
    for (node, &net) in mesh.node_nets.iter().enumerate() {
        if needs_position[node] && kept[net as usize] {
            sectioning.node_for(mesh, node as u32);
        }
    }

    // In reverse order, each parent has its position before its children take it.
    for stub in folded.iter().rev() {
        sectioning.interpolations[stub.node] = sectioning.interpolations[stub.parent];
    }
}

/// A step of a wire, with the index of its segment's tile if it has one.
#[derive(Clone, Copy)]
struct StepWithTile {
    step: Step,
    tile: Option<usize>,
}

/// Divides a wire into sections of about equal length, and returns the steps of each. A cut uses an
/// existing node if one is near enough, and otherwise splits a segment of the mesh.
fn divide_wire(
    mesh: &mut Mesh,
    wire: &[Step],
    bar_tiles: &[Option<u32>],
    division: Division,
) -> Vec<Vec<Step>> {
    let total_length: f64 = wire.iter().map(|step| step.length(mesh)).sum();
    let section_length = total_length / division.count as f64;
    let slack = if division.needs_equal_lengths {
        section_length * EXACT_CUT_SLACK
    } else {
        section_length * CUT_SLACK
    };

    let mut sections = Vec::new();
    let mut current = Vec::new();
    let mut distance = 0.0;
    for &step in wire {
        let tile = bar_tiles[step.segment as usize].map(|tile| tile as usize);
        let mut rest = StepWithTile { step, tile };

        // Make the cuts that fall before or inside this segment.
        while sections.len() + 1 < division.count {
            let length = rest.step.length(mesh);
            let to_next_cut = section_length * (sections.len() + 1) as f64 - distance;
            // A cut moves to the segment's start if that is within the slack and the nearer end.
            // One within the slack of the segment's end is left for the next segment.
            let is_cut_at_start = to_next_cut < slack && to_next_cut < 0.5 * length;
            let is_cut_inside = to_next_cut > 0.0 && length - to_next_cut > slack;

            if is_cut_at_start && !current.is_empty() {
                sections.push(std::mem::take(&mut current));
            } else if is_cut_inside {
                current.push(split_off_start(mesh, &mut rest, to_next_cut / length));
                sections.push(std::mem::take(&mut current));
                distance += to_next_cut;
            } else {
                break;
            }
        }
        current.push(rest.step);
        distance += rest.step.length(mesh);
    }
    sections.push(current);
    sections
}

/// Splits the segment of `rest` at `fraction` of its length, measured in the wire's direction.
/// Returns the step through the part before the split, and leaves the part after it in `rest`.
fn split_off_start(mesh: &mut Mesh, rest: &mut StepWithTile, fraction: f64) -> Step {
    let original = rest.step;
    let segment = original.segment as usize;

    // The part at the segment's first node keeps the indices of the segment and its tile.
    if original.forward {
        let (new_segment, new_tile) = mesh.split(segment, rest.tile, fraction);
        rest.step.segment = new_segment as u32;
        rest.tile = new_tile;
        original
    } else {
        let (new_segment, _) = mesh.split(segment, rest.tile, 1.0 - fraction);
        Step {
            segment: new_segment as u32,
            forward: false,
        }
    }
}
