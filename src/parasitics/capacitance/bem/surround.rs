//! Routing together with the metal of the black boxes that it touches or passes.
//!
//! Where the two touch they have no wall between them, so they are merged afresh. A cell's metal gets tiles of its own.

use std::collections::BTreeMap;

use crate::geometry::boolean::{GridShape, difference, outlines};
use crate::geometry::{Bounds, BoxIndex, Polygon};
use crate::mesh::{Mesh, Outline, Tile, TileRole};
use crate::nets::{Island, Nets};

pub(super) struct Surround {
    /// Only its tiles count. Those of routing keep their roles in the whole mesh.
    pub mesh: Mesh,
    pub islands: Vec<Island>,
    /// By tile, for the metal of a black box: the net that it is a pin of, if any.
    pub cell_metal: Vec<Option<Option<usize>>>,
}

impl Surround {
    /// Takes in what meets the `view`.
    pub fn new(mesh: &Mesh, nets: &Nets, conductors: usize, view: Bounds) -> Self {
        let (unit, cells) = (mesh.unit, &nets.cells);
        let mut all = Self {
            mesh: Mesh {
                unit,
                ..Mesh::default()
            },
            islands: Vec::new(),
            cell_metal: Vec::new(),
        };
        for conductor in 0..conductors {
            let is_seen = |island: &Island| {
                island.conductor == conductor && island.polygon.bounds().meets(view)
            };
            let seen: Vec<bool> = nets.islands.iter().map(is_seen).collect();
            let routing = mesh.tiles.iter().filter(|tile| seen[tile.island as usize]);
            let mut tiles: Vec<(Tile, Option<usize>, bool)> = routing
                .map(|tile| {
                    (
                        tile.clone(),
                        Some(nets.islands[tile.island as usize].net),
                        false,
                    )
                })
                .collect();
            let mut metal: Vec<GridShape> = tiles
                .iter()
                .map(|tile| tile.0.outline.polygon().to_grid(unit))
                .collect();

            let mut by_net: BTreeMap<Option<usize>, Vec<GridShape>> = BTreeMap::new();
            for (k, instance) in cells.instances.iter().enumerate() {
                for own in cells
                    .master(k)
                    .metal
                    .iter()
                    .filter(|own| own.conductor == conductor)
                {
                    if own.bounds(&instance.transform, unit).meets(view) {
                        by_net
                            .entry(nets.net_of_metal(k, own))
                            .or_default()
                            .push(own.placed(&instance.transform));
                    }
                }
            }
            for (net, shapes) in by_net.into_iter().rev() {
                for shape in difference(
                    shapes.iter().flat_map(outlines),
                    metal.iter().flat_map(outlines),
                ) {
                    let outline = Outline::walled(&Polygon::from_grid(&shape, unit));
                    tiles.push((
                        Tile {
                            island: 0,
                            conductor,
                            outline,
                            role: TileRole::Pin(0),
                        },
                        net,
                        true,
                    ));
                    metal.push(shape);
                }
            }

            let first = all.islands.len();
            let merged = difference(metal.iter().flat_map(outlines), []);
            let island = |shape| Island {
                conductor,
                polygon: Polygon::from_grid(shape, unit),
                net: usize::MAX,
            };
            all.islands.extend(merged.iter().map(island));
            let index = BoxIndex::new(
                all.islands[first..]
                    .iter()
                    .map(|island| island.polygon.bounds()),
            );
            for (tile, net, of_cell) in tiles {
                let corner = tile.outline.corners[0].at;
                let holds = |k: &usize| all.islands[first + k].polygon.distance(corner) <= unit;
                let Some(k) = index
                    .meeting(Bounds::of([corner]).grown(unit))
                    .into_iter()
                    .find(holds)
                else {
                    continue;
                };
                all.islands[first + k].net = net.unwrap_or(all.islands[first + k].net);
                all.mesh.tiles.push(Tile {
                    island: (first + k) as u32,
                    ..tile
                });
                all.cell_metal.push(of_cell.then_some(net));
            }
        }
        all
    }
}
