//! Merges the routing with the metal of the black boxes that it touches or passes.
//!
//! A *black box* is a cell whose inside is not extracted, so the mesh has no tiles for its metal.
//! The BEM solver still needs panels on that metal, and no wall where it touches routing. The two
//! are therefore merged into new *islands*, connected polygons on one layer, and the metal of the
//! cells gets tiles of its own. The solver takes the faces from the tiles, and the walls from the
//! islands.
//!
//! BEM is the boundary element method, and a *panel* is one of its patches of uniform charge. A
//! *tile* is the outline of one element of the mesh. A *face* is the top or the bottom of the
//! metal, and a *wall* is a vertical side.

use std::collections::BTreeMap;

use crate::geometry::boolean::{GridShape, difference, outlines};
use crate::geometry::{Bounds, BoxIndex, Polygon};
use crate::mesh::{Mesh, Outline, Tile, TileRole};
use crate::nets::{Island, Nets};

/// Whose metal a tile is.
#[derive(Clone, Copy)]
pub(super) enum TileOwner {
    /// The routing of this net.
    Routing(usize),
    /// A black box. If the metal is a pin, this holds the net that it is connected to.
    BlackBox(Option<usize>),
}

/// The routing and the black boxes in one region, as tiles and islands for the BEM solver.
pub(super) struct Surround {
    /// A mesh that has only tiles. The roles of the routing's tiles refer to the original mesh.
    pub mesh: Mesh,
    /// The merged metal. An island without routing or pins has the net `usize::MAX`.
    pub islands: Vec<Island>,
    /// The owner of each tile.
    pub owners: Vec<TileOwner>,
}

impl Surround {
    /// Takes in the islands and the shapes of black boxes whose bounds meet `region`.
    pub fn new(mesh: &Mesh, nets: &Nets, conductor_count: usize, region: Bounds) -> Self {
        let unit = mesh.unit;
        let mut surround = Self {
            mesh: Mesh {
                unit,
                ..Mesh::default()
            },
            islands: Vec::new(),
            owners: Vec::new(),
        };
        for conductor in 0..conductor_count {
            let mut tiles = routing_tiles(mesh, nets, conductor, region);
            let mut metal: Vec<GridShape> = tiles
                .iter()
                .map(|(tile, _)| tile.outline.polygon().to_grid(unit))
                .collect();

            // Where shapes overlap, routing comes first, then pins, and then other metal.
            for (net, shapes) in black_box_shapes(nets, conductor, region, unit)
                .into_iter()
                .rev()
            {
                let uncovered = difference(
                    shapes.iter().flat_map(outlines),
                    metal.iter().flat_map(outlines),
                );
                for shape in uncovered {
                    // The island is filled in later. The role is a placeholder: such a tile has no
                    // node of the mesh, and its owner says where its charge goes.
                    let tile = Tile {
                        island: 0,
                        conductor,
                        outline: Outline::walled(&Polygon::from_grid(&shape, unit)),
                        role: TileRole::Pin(0),
                    };
                    tiles.push((tile, TileOwner::BlackBox(net)));
                    metal.push(shape);
                }
            }
            surround.add_layer(conductor, &metal, tiles);
        }
        surround
    }

    /// Merges the `metal` of one conductor into islands, and adds each tile to the island that
    /// holds its first corner. An island takes the net of its last tile that has one.
    fn add_layer(&mut self, conductor: usize, metal: &[GridShape], tiles: Vec<(Tile, TileOwner)>) {
        let unit = self.mesh.unit;
        let first = self.islands.len();
        // A difference with nothing to subtract is the union of the shapes.
        let merged = difference(metal.iter().flat_map(outlines), []);
        self.islands.extend(merged.iter().map(|shape| Island {
            conductor,
            polygon: Polygon::from_grid(shape, unit),
            net: usize::MAX,
        }));
        let rtree = BoxIndex::new(
            self.islands[first..]
                .iter()
                .map(|island| island.polygon.bounds()),
        );

        for (tile, owner) in tiles {
            let corner = tile.outline.corners[0].at;
            let holder = rtree
                .meeting(Bounds::of([corner]).grown(unit))
                .into_iter()
                .map(|k| first + k)
                .find(|&island| self.islands[island].polygon.distance(corner) <= unit);
            // Only a sliver that vanished when it was rounded to the grid has no island.
            let Some(island) = holder else {
                continue;
            };
            if let TileOwner::Routing(net) | TileOwner::BlackBox(Some(net)) = owner {
                self.islands[island].net = net;
            }
            self.mesh.tiles.push(Tile {
                island: island as u32,
                ..tile
            });
            self.owners.push(owner);
        }
    }
}

/// Returns copies of all tiles of the islands on `conductor` whose bounds meet `region`.
fn routing_tiles(
    mesh: &Mesh,
    nets: &Nets,
    conductor: usize,
    region: Bounds,
) -> Vec<(Tile, TileOwner)> {
    let is_taken: Vec<bool> = nets
        .islands
        .iter()
        .map(|island| island.conductor == conductor && island.polygon.bounds().meets(region))
        .collect();
    mesh.tiles
        .iter()
        .filter(|tile| is_taken[tile.island as usize])
        .map(|tile| {
            let net = nets.islands[tile.island as usize].net;
            (tile.clone(), TileOwner::Routing(net))
        })
        .collect()
}

/// Returns the shapes of black boxes on `conductor` whose bounds meet `region`, by the net that
/// they are pins of. `unit` is the database unit in µm.
fn black_box_shapes(
    nets: &Nets,
    conductor: usize,
    region: Bounds,
    unit: f64,
) -> BTreeMap<Option<usize>, Vec<GridShape>> {
    let mut by_net: BTreeMap<Option<usize>, Vec<GridShape>> = BTreeMap::new();
    for (k, instance) in nets.cells.instances.iter().enumerate() {
        for metal in &nets.cells.master(k).metal {
            if metal.conductor == conductor && metal.bounds(&instance.transform, unit).meets(region)
            {
                by_net
                    .entry(nets.net_of_metal(k, metal))
                    .or_default()
                    .push(metal.placed(&instance.transform));
            }
        }
    }
    by_net
}
