//! All metal as convex pieces, and the search for those near a place.

use rayon::prelude::*;

use super::device_exclusion::Shade;
use super::finite_difference::Medium;
use crate::circuit::GROUND;
use crate::geometry::quad;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon};
use crate::mesh::sections::cutting::NodeInterpolation;
use crate::mesh::{Mesh, SegmentShape, Tile, TileRole};
use crate::nets::Nets;
use crate::stack::Stack;

/// The tile of a black box's metal, the net of such metal that is no pin, and the quad of an upright rectangle.
pub(super) const NONE: u32 = u32::MAX;

/// Places that are closer than this many µm are one.
pub(super) const TOUCH: f64 = 1e-6;

pub(super) struct Scene<'a> {
    pub mesh: &'a Mesh,
    pub medium: Medium<'a>,
    /// Metal further aside than this is not seen: the field that ends on it is counted to what lies under.
    pub reach: f64,
    /// By conductor.
    pub layers: Vec<Layer>,
    pub shade: Shade,
}

pub(super) struct Layer {
    pub pieces: Vec<Piece>,
    quads: Vec<Quad>,
    pub index: BoxIndex,
}

/// A convex part of a tile, or of the metal of a black box.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub bounds: Bounds,
    quad: u32,
    pub tile: u32,
    pub net: u32,
    /// The nodes of the network that its two halves belong to, and the way from the first half to the second.
    pub nodes: [u32; 2],
    pub way: [f32; 2],
    pub half_width: f32,
}

impl Layer {
    /// Nothing for an upright rectangle.
    pub fn slanted(&self, piece: &Piece) -> Option<&Quad> {
        self.quads.get(piece.quad as usize)
    }

    /// Gives `found` the pieces whose boxes meet the `view`.
    #[inline]
    pub fn visit<'a>(&'a self, view: Bounds, mut found: impl FnMut(&'a Piece)) {
        self.index.visit(view, |k| {
            if self.pieces[k].bounds.meets(view) {
                found(&self.pieces[k]);
            }
        });
    }
}

/// The ends and width of a tile that is a bar, and its nodes in the mesh.
pub(super) fn bar(mesh: &Mesh, tile: &Tile) -> Option<([Point; 2], f64, [u32; 2])> {
    let TileRole::Bar(segment) = tile.role else {
        return None;
    };
    let segment = &mesh.segments[segment as usize];
    let SegmentShape::Flat { ends, width, .. } = segment.shape else {
        return None;
    };
    Some((ends, width, segment.nodes))
}

/// A tile that is no bar counts as wide as the rectangle of its area and girth.
pub(super) fn half_width(mesh: &Mesh, tile: &Tile) -> f64 {
    let as_rectangle = || {
        let mean_side = 0.25
            * tile
                .outline
                .edges()
                .map(|(a, b)| a.distance(b))
                .sum::<f64>();
        0.5 * (mean_side
            - (mean_side * mean_side - tile.outline.area())
                .max(0.0)
                .sqrt())
    };
    bar(mesh, tile).map_or_else(as_rectangle, |(_, width, _)| 0.5 * width)
}

/// The homes of a tile's two halves, and the way from the first to the second.
pub(super) fn halves(
    mesh: &Mesh,
    interpolations: &[NodeInterpolation],
    tile: &Tile,
) -> ([NodeInterpolation; 2], Point) {
    let (nodes, way) = match bar(mesh, tile) {
        Some(([a, b], _, nodes)) => (nodes, (b - a).unit()),
        None => (
            [mesh.node_at(tile, tile.outline.corners[0].at); 2],
            Point::default(),
        ),
    };
    (nodes.map(|node| interpolations[node as usize]), way)
}

pub(super) fn quads(tile: &Tile) -> smallvec::SmallVec<[Quad; 4]> {
    match (&tile.outline.corners[..], tile.role) {
        ([a, b, c, d], TileRole::Bar(_)) => {
            [Quad::new([a.at, b.at, c.at, d.at])].into_iter().collect()
        }
        _ => quad::slabs(&tile.outline.polygon().rings, TOUCH).into(),
    }
}

impl<'a> Scene<'a> {
    pub fn new(
        mesh: &'a Mesh,
        nets: &Nets,
        interpolations: &[NodeInterpolation],
        stack: &'a Stack,
    ) -> Self {
        let of_master = |master: &crate::nets::masters::Master| {
            let cover = |metal: &crate::nets::masters::CellMetal| {
                quad::slabs(&Polygon::from_grid(&metal.shape, 1.0).rings, TOUCH)
            };
            master.metal.iter().map(cover).collect::<Vec<_>>()
        };
        let masters: Vec<Vec<Vec<Quad>>> = nets.cells.masters.par_iter().map(of_master).collect();
        let layer = |conductor: usize| {
            let (mut pieces, mut slanted) = (Vec::new(), Vec::new());
            let mut add = |quad: Quad, like: Piece| {
                let bounds = quad.bounds();
                let is_upright = bounds.size().x * bounds.size().y - quad.area().abs()
                    < TOUCH * TOUCH.max(quad.axes[0].length());
                pieces.push(Piece {
                    bounds,
                    quad: if is_upright {
                        NONE
                    } else {
                        slanted.len() as u32
                    },
                    ..like
                });
                slanted.extend((!is_upright).then_some(quad));
            };
            let (bounds, nodes, way) = (Bounds::of([]), [GROUND; 2], [0.0; 2]);
            let blank = Piece {
                bounds,
                quad: NONE,
                tile: NONE,
                net: NONE,
                nodes,
                way,
                half_width: f32::INFINITY,
            };
            for (tile, number) in mesh
                .tiles
                .iter()
                .zip(0..)
                .filter(|(tile, _)| tile.conductor == conductor)
            {
                let (interpolations, way) = halves(mesh, interpolations, tile);
                let like = Piece {
                    tile: number,
                    net: nets.islands[tile.island as usize].net as u32,
                    nodes: interpolations.map(NodeInterpolation::nearer),
                    way: [way.x as f32, way.y as f32],
                    half_width: half_width(mesh, tile) as f32,
                    ..blank
                };
                quads(tile).into_iter().for_each(|quad| add(quad, like));
            }
            for (k, instance) in nets.cells.instances.iter().enumerate() {
                let all = nets
                    .cells
                    .master(k)
                    .metal
                    .iter()
                    .zip(&masters[instance.master]);
                for (metal, quads) in all.filter(|(metal, _)| metal.conductor == conductor) {
                    let like = Piece {
                        net: nets.net_of_metal(k, metal).map_or(NONE, |net| net as u32),
                        ..blank
                    };
                    for quad in quads {
                        let mut corners = quad
                            .corners()
                            .map(|p| instance.transform.map(p) * mesh.unit);
                        if instance.transform.is_mirrored() {
                            corners.reverse();
                        }
                        add(Quad::new(corners), like);
                    }
                }
            }
            let (index, pieces) = BoxIndex::sorting(&pieces, |piece| piece.bounds);
            Layer {
                index,
                pieces,
                quads: slanted,
            }
        };
        let layers: Vec<Layer> = (0..stack.conductors.len())
            .into_par_iter()
            .with_max_len(1)
            .map(layer)
            .collect();
        let extent = Bounds::of(
            layers
                .iter()
                .filter_map(|layer| layer.index.bounds())
                .flat_map(|all| [all.min, all.max]),
        )
        .size();
        Self {
            mesh,
            medium: Medium::new(stack, extent.x.max(extent.y)),
            reach: 4.0 * stack.height(),
            layers,
            shade: Shade::new(nets),
        }
    }
}
