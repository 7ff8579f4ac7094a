//! A spatial index of all metal, which answers "what lies near here on this layer?".
//!
//! The metal is cut into convex *pieces*, and each conductor layer keeps its pieces in an R-tree.
//! A piece comes either from a *tile*, which is the outline of one element of the mesh, or from a
//! *black box*, a cell whose inside is not extracted but whose metal still takes flux.
//!
//! *Flux* is charge per volt, in farads. A *bar* is a tile that is a straight length of wire, and
//! each of its two *halves* belongs to the node at its end. The *stack height* is that of the top
//! of the highest conductor over the silicon.

use rayon::prelude::*;

use super::device_exclusion::DeviceExclusion;
use super::finite_difference::Medium;
use super::tile_geometry::{self, TOLERANCE, TileHalves};
use crate::circuit::GROUND;
use crate::geometry::quad::{self, Quad};
use crate::geometry::{Bounds, BoxIndex, Polygon};
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::NodeInterpolation;
use crate::nets::Nets;
use crate::nets::masters::Master;
use crate::stack::Stack;

/// Marks an absent tile, net or quadrilateral in a [`MetalPiece`].
pub(super) const NONE: u32 = u32::MAX;

/// How far to the side metal is seen, in stack heights.
const REACH_IN_STACK_HEIGHTS: f64 = 4.0;

/// Metal that is closer than this many database units to other metal on its layer touches it.
const TOUCHING_IN_UNITS: f64 = 1.5;

/// All metal of the layout by layer, with the dielectrics around it.
pub(super) struct ConductorIndex<'a> {
    pub mesh: &'a Mesh,
    pub medium: Medium<'a>,
    /// How far to the side metal is seen, in µm. Flux that would end on metal beyond this is
    /// counted to what lies underneath.
    pub reach: f64,
    /// The metal of each conductor of the stack.
    pub layers: Vec<MetalLayer>,
    /// The regions where flux to the silicon belongs to a device.
    pub device_exclusion: DeviceExclusion,
}

/// The metal of one conductor.
pub(super) struct MetalLayer {
    pub pieces: Vec<MetalPiece>,
    /// The exact shapes of the pieces that are not axis-aligned rectangles.
    slanted_quads: Vec<Quad>,
    /// The bounds of `pieces`. A search yields indices into that list.
    pub rtree: BoxIndex,
}

/// A convex part of a tile, or of the metal of a black box.
#[derive(Debug, Clone, Copy)]
pub(super) struct MetalPiece {
    pub bounds: Bounds,
    /// The index of its shape among the layer's slanted quadrilaterals, or [`NONE`] if it fills
    /// its bounds.
    slanted_quad: u32,
    /// The index of its tile in the mesh, or [`NONE`] for the metal of a black box.
    pub tile: u32,
    /// Its net, or [`NONE`] for metal of a black box that is not a pin.
    pub net: u32,
    /// The nodes of the network that its two halves belong to. Both are ground for a black box.
    pub nodes: [u32; 2],
    /// The unit vector from the first half to the second, or zero unless its tile is a bar.
    pub direction: [f32; 2],
    /// Half the width of its tile in µm, or infinity for a black box.
    pub half_width: f32,
}

impl MetalPiece {
    /// Whether the piece is metal of a black box, and so has no tile.
    #[inline(always)]
    pub fn is_black_box(&self) -> bool {
        self.tile == NONE
    }
}

impl MetalLayer {
    /// Returns the exact shape of a piece, or `None` if it is an axis-aligned rectangle.
    pub fn slanted_shape(&self, piece: &MetalPiece) -> Option<&Quad> {
        self.slanted_quads.get(piece.slanted_quad as usize)
    }

    /// Calls `found` with each piece whose bounds meet `region`.
    #[inline]
    pub fn visit<'a>(&'a self, region: Bounds, mut found: impl FnMut(&'a MetalPiece)) {
        self.rtree.visit(region, |k| {
            if self.pieces[k].bounds.meets(region) {
                found(&self.pieces[k]);
            }
        });
    }
}

impl<'a> ConductorIndex<'a> {
    /// Indexes the tiles of `mesh` and the metal of the black boxes in `nets`. `interpolations`
    /// gives the place of each mesh node between the nodes of the network.
    pub fn new(
        mesh: &'a Mesh,
        nets: &Nets,
        interpolations: &[NodeInterpolation],
        stack: &'a Stack,
    ) -> Self {
        let masters: Vec<MasterQuads> = nets.cells.masters.par_iter().map(master_quads).collect();
        let layers: Vec<MetalLayer> = (0..stack.conductors.len())
            .into_par_iter()
            .with_max_len(1)
            .map(|conductor| {
                let mut builder = LayerBuilder::new(conductor);
                builder.add_tiles(mesh, nets, interpolations);
                builder.add_black_boxes(nets, &masters, mesh.unit);
                builder.finish()
            })
            .collect();

        let layer_corners = layers
            .iter()
            .filter_map(|layer| layer.rtree.bounds())
            .flat_map(|bounds| [bounds.min, bounds.max]);
        let extent = Bounds::of(layer_corners).size();

        Self {
            mesh,
            medium: Medium::new(stack, extent.x.max(extent.y)),
            reach: REACH_IN_STACK_HEIGHTS * stack.height(),
            layers,
            device_exclusion: DeviceExclusion::new(nets),
        }
    }

    /// The distance in µm below which two pieces of metal on one layer touch.
    #[inline]
    pub fn touching_distance(&self) -> f64 {
        TOUCHING_IN_UNITS * self.mesh.unit
    }
}

/// The convex parts of each metal shape of a cell, in the cell's frame and in database units.
type MasterQuads = Vec<Vec<Quad>>;

/// Cuts the metal of a cell into convex parts, once for all of its instances.
fn master_quads(master: &Master) -> MasterQuads {
    master
        .metal
        .iter()
        .map(|metal| quad::slabs(&Polygon::from_grid(&metal.shape, 1.0).rings, TOLERANCE))
        .collect()
}

/// Collects the pieces of one conductor for a [`MetalLayer`].
struct LayerBuilder {
    conductor: usize,
    pieces: Vec<MetalPiece>,
    slanted_quads: Vec<Quad>,
}

impl LayerBuilder {
    fn new(conductor: usize) -> Self {
        Self {
            conductor,
            pieces: Vec::new(),
            slanted_quads: Vec::new(),
        }
    }

    /// Adds the tiles of the mesh that lie on this conductor.
    fn add_tiles(&mut self, mesh: &Mesh, nets: &Nets, interpolations: &[NodeInterpolation]) {
        for (tile, tile_index) in mesh.tiles.iter().zip(0..) {
            if tile.conductor != self.conductor {
                continue;
            }
            let halves = TileHalves::of(mesh, interpolations, tile);
            // The bounds and the shape are placeholders, which `add_piece` fills in.
            let template = MetalPiece {
                bounds: Bounds::of([]),
                slanted_quad: NONE,
                tile: tile_index,
                net: nets.islands[tile.island as usize].net as u32,
                nodes: halves.interpolations.map(NodeInterpolation::nearer),
                direction: [halves.direction.x as f32, halves.direction.y as f32],
                half_width: tile_geometry::half_width(mesh, tile) as f32,
            };
            for quad in tile_geometry::quads(tile) {
                self.add_piece(quad, template);
            }
        }
    }

    /// Adds the metal that the black boxes have on this conductor. `unit` is the database unit in
    /// µm.
    fn add_black_boxes(&mut self, nets: &Nets, masters: &[MasterQuads], unit: f64) {
        for (instance_index, instance) in nets.cells.instances.iter().enumerate() {
            let shapes = &nets.cells.master(instance_index).metal;
            for (metal, quads) in shapes.iter().zip(&masters[instance.master]) {
                if metal.conductor != self.conductor {
                    continue;
                }
                let net = nets.net_of_metal(instance_index, metal);
                let template = MetalPiece {
                    bounds: Bounds::of([]),
                    slanted_quad: NONE,
                    tile: NONE,
                    net: net.map_or(NONE, |net| net as u32),
                    nodes: [GROUND; 2],
                    direction: [0.0; 2],
                    half_width: f32::INFINITY,
                };
                for quad in quads {
                    let mut corners = quad.corners().map(|p| instance.transform.map(p) * unit);
                    // Mirroring turns the corners clockwise, and they must run counter-clockwise.
                    if instance.transform.is_mirrored() {
                        corners.reverse();
                    }
                    self.add_piece(Quad::new(corners), template);
                }
            }
        }
    }

    /// Adds a piece that has the shape of `quad` and is otherwise like `template`.
    fn add_piece(&mut self, quad: Quad, template: MetalPiece) {
        let bounds = quad.bounds();
        let empty_area = bounds.size().x * bounds.size().y - quad.area().abs();
        // What is missing from the bounds may be a strip as wide as the tolerance.
        let fills_bounds = empty_area < TOLERANCE * TOLERANCE.max(quad.axes[0].length());

        let mut slanted_quad = NONE;
        if !fills_bounds {
            slanted_quad = self.slanted_quads.len() as u32;
            self.slanted_quads.push(quad);
        }
        self.pieces.push(MetalPiece {
            bounds,
            slanted_quad,
            ..template
        });
    }

    /// Builds the R-tree, and puts the pieces into the order of its leaves.
    fn finish(self) -> MetalLayer {
        let (rtree, pieces) = BoxIndex::with_sorted_items(&self.pieces, |piece| piece.bounds);
        MetalLayer {
            pieces,
            slanted_quads: self.slanted_quads,
            rtree,
        }
    }
}
