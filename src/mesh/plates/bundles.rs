//! Gathers the via cuts between the layers of a plate into bundles.
//!
//! A via array may have thousands of cuts, the pile's *stitches*. All that join the same two nodes
//! of the plate's network form one [`ViaBundle`], which becomes one vertical bar. A cut that lies
//! over several cells is divided among them in proportion to its area.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. Each cell is a node of its network,
//! and so is each *port*, where current enters it. The *pile* is the plate's metal on all its
//! layers. The plate's *frame* is the rotated coordinate system in which its grid is upright.

use std::collections::BTreeMap;

use super::cells::Cell;
use super::frame::PlateFrame;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::mesh::piles::{Landing, Stitch};

/// A part of a cut is not divided once it is shorter than this fraction of the least distance
/// between two grid lines.
const MIN_PART_LENGTH: f64 = 0.1;

/// A part of a cut belongs to one cell if it overhangs that cell by at most this fraction of its
/// own length.
const MAX_OVERHANG: f64 = 0.1;

/// A part of a cut also belongs to one cell if it is shorter than this fraction of the cell's
/// shorter side.
const SMALL_PART: f64 = 0.25;

/// The node of a plate's network on which one end of a cut stands.
#[derive(Clone, Copy)]
pub(super) struct LandingNode<'a> {
    pub node: usize,
    /// The node's cell, or `None` if the node is a port.
    pub cell: Option<&'a Cell>,
}

/// All cuts, and parts of cuts, between the same two nodes.
pub(super) struct ViaBundle<'a> {
    /// The cells at the lower and the upper end. An end on a port has none.
    pub cells: [Option<&'a Cell>; 2],
    /// The conductors at the lower and the upper end.
    pub conductors: [usize; 2],
    /// Of all its cuts in parallel, in siemens.
    pub conductance: f64,
    /// The bounding box of its cuts, in the plate's frame.
    pub bounds: Bounds,
}

/// The bundles of a pile's `stitches`, by their lower and their upper node.
///
/// `node_at` finds the node under a point of the plate's `frame`, for one end of a stitch.
/// `min_spacing` is the least distance between two grid lines, in µm.
pub(super) fn bundle_stitches<'a>(
    stitches: &[Stitch],
    frame: PlateFrame,
    min_spacing: f64,
    node_at: impl Fn(Landing, Point) -> LandingNode<'a>,
) -> BTreeMap<[usize; 2], ViaBundle<'a>> {
    let mut bundles = BTreeMap::new();
    for stitch in stitches {
        let cut = Quad::new(stitch.cut.corners().map(|corner| frame.local(corner)));
        cut.subdivide(&mut |part| {
            let ends = stitch.ends.map(|end| node_at(end, part.centre));
            let cells = ends.map(|end| end.cell);
            let stays_whole = part.length() < MIN_PART_LENGTH * min_spacing
                || cells.iter().flatten().all(|cell| belongs_to(&part, cell));
            if stays_whole {
                let nodes = ends.map(|end| end.node);
                let bundle = bundles.entry(nodes).or_insert_with(|| ViaBundle {
                    cells,
                    conductors: stitch.conductors,
                    conductance: 0.0,
                    bounds: part.bounds(),
                });
                bundle.conductance += part.area() / cut.area() / stitch.resistance;
                bundle.bounds = bundle.bounds.union(part.bounds());
            }
            stays_whole
        });
    }
    bundles
}

/// Whether all of a `part` of a cut can be given to the `cell` under its centre: it lies nearly
/// inside that cell, or is small beside it.
fn belongs_to(part: &Quad, cell: &Cell) -> bool {
    let half_size = cell.size * 0.5;
    let cell_bounds = Bounds {
        min: cell.centre - half_size,
        max: cell.centre + half_size,
    };
    let allowed = cell_bounds.grown(MAX_OVERHANG * part.length());
    let Bounds { min, max } = part.bounds();

    let is_inside = allowed.contains(min) && allowed.contains(max);
    is_inside || part.length() < SMALL_PART * cell.size.x.min(cell.size.y)
}
