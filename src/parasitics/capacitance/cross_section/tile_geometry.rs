//! The measures of a tile that the fast method needs: its axis, its width and its convex parts.
//!
//! A *tile* is the outline of one element of the mesh. It is either a *bar*, a straight length of
//! wire between two nodes, or one that belongs to a single node: a *junction* (a bend, branch or
//! via landing), a *plate cell* (part of the grid on wide metal) or a pin. The *fast method* finds
//! capacitance from 2-D cross-sections.

use smallvec::SmallVec;

use crate::geometry::quad::{self, Quad};
use crate::geometry::{Point, main_axis};
use crate::mesh::sections::cutting::NodeInterpolation;
use crate::mesh::{Mesh, SegmentShape, Tile, TileRole};

/// Two positions that are closer than this many µm count as the same.
pub(super) const TOLERANCE: f64 = 1e-6;

/// The centre line and the width of a tile that is a bar.
#[derive(Clone, Copy)]
pub(super) struct BarGeometry {
    pub start: Point,
    pub end: Point,
    /// The width in µm.
    pub width: f64,
    /// The mesh nodes at the start and at the end.
    pub nodes: [u32; 2],
}

impl BarGeometry {
    /// Returns the geometry of `tile`, or `None` if it is not a horizontal bar.
    pub fn of(mesh: &Mesh, tile: &Tile) -> Option<Self> {
        let TileRole::Bar(segment) = tile.role else {
            return None;
        };
        let segment = &mesh.segments[segment as usize];
        let SegmentShape::Flat { ends, width, .. } = segment.shape else {
            return None;
        };
        Some(Self {
            start: ends[0],
            end: ends[1],
            width,
            nodes: segment.nodes,
        })
    }

    /// The length of the centre line in µm.
    pub fn length(&self) -> f64 {
        self.start.distance(self.end)
    }

    /// The unit vector from the start to the end.
    pub fn direction(&self) -> Point {
        (self.end - self.start).unit()
    }
}

/// Returns half the width of a tile in µm. A tile that is not a bar counts as wide as the rectangle
/// with the same area and perimeter.
pub(super) fn half_width(mesh: &Mesh, tile: &Tile) -> f64 {
    if let Some(bar) = BarGeometry::of(mesh, tile) {
        return 0.5 * bar.width;
    }
    let perimeter: f64 = tile.outline.edges().map(|(a, b)| a.distance(b)).sum();
    let mean_side = 0.25 * perimeter;
    // The sides of that rectangle are the roots of x² − 2 · mean_side · x + area. A tile that is
    // rounder than a square has none, and counts as the square with its perimeter.
    let discriminant = (mean_side * mean_side - tile.outline.area()).max(0.0);
    0.5 * (mean_side - discriminant.sqrt())
}

/// Returns the unit vector along a bar, or along the longest edge of any other tile.
pub(super) fn long_axis(mesh: &Mesh, tile: &Tile) -> Point {
    match BarGeometry::of(mesh, tile) {
        Some(bar) => bar.direction(),
        None => main_axis(tile.outline.edges()),
    }
}

/// Where the two halves of a tile attach to the network. Each half of a bar belongs to the mesh
/// node at its end, and both halves of any other tile belong to its one node.
pub(super) struct TileHalves {
    /// The place of each half's mesh node between the nodes of the network.
    pub interpolations: [NodeInterpolation; 2],
    /// The unit vector from the first half to the second, or zero if the tile is not a bar.
    pub direction: Point,
}

impl TileHalves {
    /// Finds the halves of `tile`, given the `interpolations` of all mesh nodes.
    pub fn of(mesh: &Mesh, interpolations: &[NodeInterpolation], tile: &Tile) -> Self {
        match BarGeometry::of(mesh, tile) {
            Some(bar) => Self {
                interpolations: bar.nodes.map(|node| interpolations[node as usize]),
                direction: bar.direction(),
            },
            None => {
                let node = mesh.node_at(tile, tile.outline.corners[0].at);
                Self {
                    interpolations: [interpolations[node as usize]; 2],
                    direction: Point::default(),
                }
            }
        }
    }
}

/// Divides a tile into convex quadrilaterals. A bar with four corners stays whole.
pub(super) fn quads(tile: &Tile) -> SmallVec<[Quad; 4]> {
    match (&tile.outline.corners[..], tile.role) {
        ([a, b, c, d], TileRole::Bar(_)) => {
            [Quad::new([a.at, b.at, c.at, d.at])].into_iter().collect()
        }
        _ => quad::slabs(&tile.outline.polygon().rings, TOLERANCE).into(),
    }
}
