//! Meshes one *island*, a merged polygon on one conductor, and connects its terminals and vias.
//!
//! The metal under pin shapes is at one potential, so these *pin areas* are taken out first. Each
//! connected *piece* that remains is then meshed by [`piece`]: [`chains`] cuts its wire runs into
//! bars, [`labels`] places the terminals that have no pin shape, and [`leads`] measures the wires
//! that lead to each of the remaining patches.
//!
//! A *patch* is metal in which current may flow in any direction, such as a corner or a plane. A
//! small one becomes a junction of a few resistors here. Two kinds must wait until all islands are
//! known: a *plate*, which is large enough to need a grid of cells, and a patch under a long via
//! array, which is solved together with the metal on the array's other side.
//!
//! A label that lies neither on a wire nor on an end face, such as one in the middle of a pad, gets
//! a small square pin area. That changes the pieces, so the island is then meshed again.
//!
//! A *wire run* is a stretch between two nearly parallel sides, a *bar* is a straight block of one,
//! and an *end face* is an edge where the metal stops. A *site* is a place where a terminal touches
//! metal, and a *contact* is one end of a *lumped via*, a group of via holes (*cuts*) that acts as
//! one. A *black box* is a placed cell whose inside is not extracted. The result is a *part* of the
//! mesh: *segments* that carry current, *tiles* that carry charge, and *joins*, the pairs of nodes
//! to merge.

mod chains;
mod labels;
mod leads;
mod piece;

use super::contact::Contact;
use super::context::IslandContext;
use super::elements::TileRole;
use super::part::PartialMesh;
use super::pin_areas::{PinArea, metal_inside, metal_outside};
use crate::error::Result;
use crate::geometry::{Point, Polygon};
use crate::nets::{Island, Site, SiteExtent};
use labels::Label;
use piece::{IslandPiece, nearest_outline};

/// A label or a via belongs to a pin area within this distance of it, in grid steps.
const PIN_AREA_REACH_STEPS: f64 = 1.5;

/// Two pin areas touch if they are within this distance, which is just under one grid step.
const TOUCHING_STEPS: f64 = 0.9;

/// The most corners of a *strap*: a plain strip that may be a wire although it is wide.
const MAX_STRAP_CORNERS: usize = 8;

/// How far round a strap narrower metal is looked for, in plate widths.
const STRAP_SEARCH_DISTANCE: f64 = 2.0;

/// A strap is not alone if other metal near it is narrower by more than this factor.
const NARROWER_FACTOR: f64 = 3.0;

/// The terminals and vias that meet one island.
#[derive(Default)]
pub(super) struct Attachments<'a> {
    /// The places where terminals lie on the island, each with its node.
    pub sites: Vec<(u32, &'a Site)>,
    /// The ends of lumped vias.
    pub contacts: Vec<Contact>,
    /// The rectangles round the via cuts that take part one by one in a field solution. The metal
    /// there must become a patch or a pin area, and not bars.
    pub stitched_footprints: Vec<[Point; 4]>,
}

/// Meshes the island with the shape `polygon`, numbering its new nodes from `first_node`.
///
/// Patches that may be plates or lie under a long via array are not meshed, but returned in the
/// part. So are the pin areas of an island with such an array, whose cuts may land on them.
/// Fails if the metal cannot be cut into bars, or a junction cannot be solved.
pub(super) fn mesh(
    polygon: &Polygon,
    attachments: &Attachments,
    context: &IslandContext,
    first_node: u32,
) -> Result<PartialMesh> {
    for &(node, site) in &attachments.sites {
        if site.extent == SiteExtent::InsideCellPin {
            return Ok(mesh_as_cell_pin(polygon, attachments, node, first_node));
        }
    }

    let unit = context.unit;
    let stitched = &attachments.stitched_footprints;
    let mut pin_areas = drawn_pin_areas(&attachments.sites, unit);
    // A label that has been given a pin area is merged into it on the next round, and so asks for
    // no other. The loop therefore ends.
    let mut part = loop {
        let mut part = PartialMesh::starting_at(first_node);
        let mut missing_areas = Vec::new();
        for piece in split_into_pieces(&mut part, polygon, attachments, &pin_areas, unit) {
            missing_areas.extend(piece::mesh(&mut part, piece, stitched, context)?);
        }
        if missing_areas.is_empty() {
            break part;
        }
        pin_areas.extend(missing_areas);
    };

    for (node, outline) in metal_inside(polygon, &pin_areas, unit) {
        part.add_tile(context, outline, TileRole::Pin(node));
    }
    join_touching_pin_areas(&mut part, &pin_areas, unit);
    if !stitched.is_empty() {
        part.pin_areas = pin_areas;
    }
    // The parts of all islands are held at once until they are appended to the mesh.
    part.segments.shrink_to_fit();
    part.tiles.shrink_to_fit();
    Ok(part)
}

/// Whether `islands[index]` is a *lone strap*: a large, plain polygon with no much narrower metal
/// near it. No return current then gathers in it, so it can be a wire although it is wide.
///
/// `plate_width` is the width in µm above which compact metal is otherwise a plate.
pub(super) fn is_lone_strap(islands: &[Island], index: usize, plate_width: f64) -> bool {
    let polygon = &islands[index].polygon;
    let is_plain = polygon.rings.len() == 1 && polygon.rings[0].len() <= MAX_STRAP_CORNERS;
    if !is_plain || polygon.area() < plate_width * plate_width {
        return false;
    }
    // A quick test that spares the search below: metal that is well under the width of a plate is
    // a wire whatever lies near it.
    let bounds = polygon.bounds();
    if bounds.size().x.min(bounds.size().y) <= 0.5 * plate_width {
        return false;
    }

    let surroundings = bounds.grown(STRAP_SEARCH_DISTANCE * plate_width);
    let narrow_limit = area_per_perimeter(polygon) / NARROWER_FACTOR;
    let is_narrow_neighbour = |other: &Island| {
        surroundings.meets(other.polygon.bounds())
            && area_per_perimeter(&other.polygon) < narrow_limit
    };
    !islands.iter().any(is_narrow_neighbour)
}

/// A measure of a polygon's width, in µm. For a long strip it is half the width.
fn area_per_perimeter(polygon: &Polygon) -> f64 {
    let perimeter: f64 = polygon.edges().map(|(a, b)| a.distance(b)).sum();
    polygon.area() / perimeter
}

/// Meshes an island that lies wholly inside a pin of a black box. It has no segments or tiles, and
/// everything that meets it is merged into `pin_node`.
fn mesh_as_cell_pin(
    polygon: &Polygon,
    attachments: &Attachments,
    pin_node: u32,
    first_node: u32,
) -> PartialMesh {
    let site_nodes = attachments.sites.iter().map(|&(node, _)| node);
    let contact_nodes = attachments.contacts.iter().map(|contact| contact.node);
    let nodes = site_nodes.chain(contact_nodes);

    let mut part = PartialMesh::starting_at(first_node);
    part.joins = nodes.map(|node| [pin_node, node]).collect();
    // The cuts of a long array need a pin area to land on.
    if !attachments.stitched_footprints.is_empty() {
        part.pin_areas.push(PinArea {
            node: pin_node,
            shape: polygon.clone(),
            is_in_black_box: true,
        });
    }
    part
}

/// The pin areas of the sites that have a pin shape, or that are a pin of a black box.
fn drawn_pin_areas(sites: &[(u32, &Site)], unit: f64) -> Vec<PinArea> {
    let mut pin_areas = Vec::new();
    for &(node, site) in sites {
        match &site.extent {
            SiteExtent::Shape(shape) => pin_areas.push(PinArea::of_pin_shape(node, shape, unit)),
            SiteExtent::CellPin(shape) => pin_areas.push(PinArea {
                node,
                shape: shape.clone(),
                is_in_black_box: true,
            }),
            SiteExtent::Point | SiteExtent::InsideCellPin => {}
        }
    }
    pin_areas
}

/// Takes the pin areas out of the polygon, and gives each terminal site and via contact to the
/// nearest piece that remains. One that lies on a pin area is merged into that area's node instead.
fn split_into_pieces(
    part: &mut PartialMesh,
    polygon: &Polygon,
    attachments: &Attachments,
    pin_areas: &[PinArea],
    unit: f64,
) -> Vec<IslandPiece> {
    let outlines = metal_outside(polygon, pin_areas, unit);
    let mut pieces: Vec<IslandPiece> = outlines.into_iter().map(IslandPiece::new).collect();

    for &(node, site) in &attachments.sites {
        match destination_of(site.at, &pieces, pin_areas, unit) {
            Destination::Piece(index) => pieces[index].labels.push(Label { node, at: site.at }),
            Destination::PinNode(pin_node) => part.joins.push([node, pin_node]),
        }
    }
    for contact in &attachments.contacts {
        match destination_of(contact.centre(), &pieces, pin_areas, unit) {
            Destination::Piece(index) => pieces[index].contacts.push(*contact),
            Destination::PinNode(pin_node) => part.joins.push([contact.node, pin_node]),
        }
    }
    pieces
}

/// The metal of an island that a terminal or a via connects to.
enum Destination {
    /// The piece with this index.
    Piece(usize),
    /// The pin area with this node.
    PinNode(u32),
}

/// The first pin area at a point, or else the nearest piece. If pin areas cover the whole island,
/// so that there is no piece, a point outside them all goes to the first of them.
fn destination_of(
    point: Point,
    pieces: &[IslandPiece],
    pin_areas: &[PinArea],
    unit: f64,
) -> Destination {
    let reach = PIN_AREA_REACH_STEPS * unit;
    for area in pin_areas {
        if area.shape.bounds().grown(reach).contains(point) && area.shape.distance(point) <= reach {
            return Destination::PinNode(area.node);
        }
    }
    match nearest_outline(pieces.iter().map(|piece| &piece.outline), point) {
        Some(index) => Destination::Piece(index),
        None => Destination::PinNode(pin_areas[0].node),
    }
}

/// Merges the nodes of pin areas that touch or overlap, since they are at one potential.
fn join_touching_pin_areas(part: &mut PartialMesh, pin_areas: &[PinArea], unit: f64) {
    for (index, area) in pin_areas.iter().enumerate() {
        for earlier in &pin_areas[..index] {
            if earlier.node != area.node
                && earlier
                    .shape
                    .bounds()
                    .grown(unit)
                    .meets(area.shape.bounds())
                && area.shape.touches(&earlier.shape, TOUCHING_STEPS * unit)
            {
                part.joins.push([area.node, earlier.node]);
            }
        }
    }
}
