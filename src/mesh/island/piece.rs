//! Meshes one *piece*: a connected part of a polygon, after the metal under pin shapes is removed.
//!
//! The wire runs of the piece become chains of bars, and the metal between them falls into
//! *patches*. Each label and via connects to a bar or to a patch. A patch becomes a junction at
//! once, unless it may be a plate or may share the cuts of a long via array with another layer.
//! Such a patch is *deferred* until all layers are known.
//!
//! A *wire run* is a stretch of metal between two nearly parallel sides. A *label* is a terminal
//! that is given as a point. A *pin area* is metal that is all at the potential of one terminal. A
//! *junction* is a small region where current turns or spreads, such as a bend or a via landing. A
//! *plate* is wide metal that is meshed as a grid of cells. A *port* is an edge through which
//! current passes to a node. A *contact* is one end of a lumped via. A *tap* is a lumped via that
//! stands for a stretch of a long via array. A *tile* is an area of metal for which capacitance is
//! computed.

use super::chains::ChainCutter;
use super::labels::{Label, connect_facing_labels, connect_off_wire};
use super::leads::record_leads;
use crate::error::Result;
use crate::geometry::{Bounds, EdgeIndex, Point};
use crate::mesh::contact::Contact;
use crate::mesh::context::IslandContext;
use crate::mesh::elements::{Segment, SegmentShape};
use crate::mesh::junctions::network::add_junction;
use crate::mesh::outline::Outline;
use crate::mesh::part::PartialMesh;
use crate::mesh::patches::Patch;
use crate::mesh::piles::Pile;
use crate::mesh::pin_areas::PinArea;
use crate::mesh::plates::choice::needs_cells;
use crate::mesh::remainder::remainder;
use crate::mesh::wires::chain::BarChain;

/// A corner of a slanted edge is put down to rounding if it is within this distance of a straight
/// line, in grid steps.
const STRAIGHTENING_STEPS: f64 = 1.5;

/// The limit in µm on that distance, for layouts with a coarse grid.
const MAX_STRAIGHTENING: f64 = 0.01;

/// A connected part of an island outside its pin areas, with the labels and vias that meet it.
pub(super) struct IslandPiece {
    /// The edges that border on a pin area are ports of that area's node.
    pub outline: Outline,
    pub labels: Vec<Label>,
    pub contacts: Vec<Contact>,
}

impl IslandPiece {
    /// Creates a piece that has no labels or vias yet.
    pub fn new(outline: Outline) -> Self {
        Self {
            outline,
            labels: Vec::new(),
            contacts: Vec::new(),
        }
    }
}

/// Adds the mesh of a piece to `part`. `stitched_footprints` are the rectangles round the via cuts
/// that take part in a field solution, which must lie on patches.
///
/// Normally returns an empty list. If some labels need a pin area, those areas are returned
/// instead. `part` is then incomplete, and the caller must start again with the areas removed.
pub(super) fn mesh(
    part: &mut PartialMesh,
    piece: IslandPiece,
    stitched_footprints: &[[Point; 4]],
    context: &IslandContext,
) -> Result<Vec<PinArea>> {
    let mut outline = piece.outline;
    if !outline.is_rectilinear() {
        outline = outline.straightened((STRAIGHTENING_STEPS * context.unit).min(MAX_STRAIGHTENING));
    }
    let mut labels = &piece.labels[..];
    // Two labels that face each other across a four-sided piece become ports of the outline, and
    // then need no other connection.
    if connect_facing_labels(&mut outline, labels, context.unit) {
        labels = &[];
    }

    let cutter = ChainCutter {
        outline: &outline,
        labels,
        contacts: &piece.contacts,
        stitched_footprints,
        context,
    };
    let wires = cutter.cut();
    let on_bars = OnBars::of(&wires.chains, labels.len(), piece.contacts.len());

    let mut missing_areas = Vec::new();
    for (&label, is_on_bar) in labels.iter().zip(on_bars.labels) {
        if !is_on_bar
            && let Some(area) = connect_off_wire(part, &mut outline, &wires.runs, label, context)
        {
            missing_areas.push(area);
        }
    }
    if !missing_areas.is_empty() {
        return Ok(missing_areas);
    }

    let first_tile = part.tiles.len();
    let first_bar = part.segments.len();
    let first_deferred = part.deferred_patches.len();
    let label_nodes: Vec<u32> = labels.iter().map(|label| label.node).collect();
    let mut chains = Vec::with_capacity(wires.chains.len());
    for chain in &wires.chains {
        let end_nodes = chain.add_to(part, &outline, &label_nodes, &piece.contacts, context);
        chains.push((chain, end_nodes));
    }

    let remaining = remainder(&outline, &chains).ok_or_else(|| outline.failure("cut into bars"))?;
    let mut patches: Vec<Patch> = remaining
        .into_iter()
        .map(|outline| Patch::new(context.island, context.conductor, outline))
        .collect();
    let contacts_off_bars = std::iter::zip(&piece.contacts, on_bars.contacts)
        .filter(|&(_, is_on_bar)| !is_on_bar)
        .map(|(contact, _)| contact);
    connect_contacts(part, &mut patches, contacts_off_bars, first_bar);
    add_patches(part, patches, &chains, stitched_footprints, context)?;

    // Current passes an end face under a label, but for the electric field the metal ends there.
    let is_label_node = |node: &u32| piece.labels.iter().any(|label| label.node == *node);
    for node in outline.port_nodes().filter(is_label_node) {
        for tile in &mut part.tiles[first_tile..] {
            tile.outline.close_port(node);
        }
        for patch in &mut part.deferred_patches[first_deferred..] {
            patch.end_faces.push(node);
        }
    }
    Ok(Vec::new())
}

/// For each label and each via contact of a piece, whether it is connected to a chain of bars.
struct OnBars {
    labels: Vec<bool>,
    contacts: Vec<bool>,
}

impl OnBars {
    fn of(chains: &[BarChain], label_count: usize, contact_count: usize) -> Self {
        let mut labels = vec![false; label_count];
        let mut contacts = vec![false; contact_count];
        for station in chains.iter().flat_map(|chain| &chain.stations) {
            for &label in &station.labels {
                labels[label] = true;
            }
            for &contact in &station.contacts {
                contacts[contact] = true;
            }
        }
        Self { labels, contacts }
    }
}

/// The index of the outline whose metal is nearest to a point, or `None` if there are no outlines.
pub(super) fn nearest_outline<'a>(
    outlines: impl ExactSizeIterator<Item = &'a Outline>,
    point: Point,
) -> Option<usize> {
    if outlines.len() == 1 {
        return Some(0);
    }
    outlines
        .map(|outline| outline.distance(point))
        .enumerate()
        .min_by(|(_, a), (_, b)| a.total_cmp(b))
        .map(|(index, _)| index)
}

/// Gives each contact to the nearest of the patches whose bounding boxes its footprint meets.
///
/// If there is none, as when the middle of the via's cuts is off the metal, the contact is merged
/// into the nearest end of a bar, or failing that goes to the first patch. The piece's bars are the
/// segments of `part` from `first_bar` on.
fn connect_contacts<'a>(
    part: &mut PartialMesh,
    patches: &mut [Patch],
    contacts: impl Iterator<Item = &'a Contact>,
    first_bar: usize,
) {
    let boxes = BoxSet::new(patches.iter().map(|patch| patch.outline.bounds()));
    for contact in contacts {
        let centre = contact.centre();
        let candidates: Vec<usize> = boxes.meeting(Bounds::of(contact.footprint)).collect();
        let outlines = candidates.iter().map(|&index| &patches[index].outline);
        if let Some(nearest) = nearest_outline(outlines, centre) {
            patches[candidates[nearest]].contacts.push(*contact);
        } else if let Some(node) = nearest_bar_end(&part.segments[first_bar..], centre) {
            part.joins.push([contact.node, node]);
        } else {
            // A piece without bars is all patches, so there is a first one.
            patches[0].contacts.push(*contact);
        }
    }
}

/// The node at the end of a horizontal bar that is nearest to a point, if there is any such bar.
fn nearest_bar_end(segments: &[Segment], point: Point) -> Option<u32> {
    let ends_with_nodes = |segment: &Segment| match segment.shape {
        SegmentShape::Flat { ends, .. } => Some(ends.into_iter().zip(segment.nodes)),
        _ => None,
    };
    segments
        .iter()
        .filter_map(ends_with_nodes)
        .flatten()
        .map(|(end, node)| (end.distance(point), node))
        .min_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, node)| node)
}

/// Adds to `part` the junction of each patch that can be solved alone, and defers the others.
/// Each of `chains` comes with the nodes at its two ends, which rise along the list.
fn add_patches(
    part: &mut PartialMesh,
    mut patches: Vec<Patch>,
    chains: &[(&BarChain, [u32; 2])],
    stitched_footprints: &[[Point; 4]],
    context: &IslandContext,
) -> Result<()> {
    let stitched = BoxSet::new(stitched_footprints.iter().copied().map(Bounds::of));
    let is_stitched = |patch: &Patch| stitched.meeting(patch.outline.bounds()).next().is_some();
    record_leads(&mut patches, chains, is_stitched);

    for patch in patches {
        // Whether a tap joins this patch to another is known only once all layers are meshed.
        let is_on_long_array =
            is_stitched(&patch) || patch.contacts.iter().any(|contact| contact.is_tap);
        let pile = Pile::of(patch);
        let ports = pile.junction_ports();
        if is_on_long_array || needs_cells(&pile, &ports, context) {
            part.deferred_patches.extend(pile.patches);
        } else {
            add_junction(part, pile, &ports, context)?;
        }
    }
    Ok(())
}

/// Bounding boxes that can be searched by place. Each is stored as its diagonal in an edge index.
struct BoxSet {
    diagonals: EdgeIndex,
}

impl BoxSet {
    fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        Self {
            diagonals: EdgeIndex::new(boxes.map(|bounds| (bounds.min, bounds.max))),
        }
    }

    /// The indices of the boxes that meet `bounds`.
    fn meeting(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        self.diagonals.near(bounds).filter(move |&index| {
            let (min, max) = self.diagonals.edges[index];
            bounds.meets(Bounds { min, max })
        })
    }
}
