//! The shapes that mark nets, nodes and points of a mesh in KLayout.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::mesh_view::MeshView;
use crate::error::Warning;
use crate::formats::buffered;
use crate::formats::lyrdb;
use crate::formats::lyrdb::{Category, Marker};
use crate::geometry::boolean::difference;
use crate::geometry::{Bounds, GridPoint, Point, Polygon};
use crate::mesh::{Tile, TileRole};

/// Of each kind of coupling, this many get markers.
pub(crate) const STRONGEST: usize = 20;

pub(crate) struct Markers<'a> {
    mesh_view: &'a MeshView,
    /// By net.
    tiles: Vec<Vec<&'a Tile>>,
    /// Half the side of the square round a point.
    reach: f64,
}

impl<'a> Markers<'a> {
    pub fn new(mesh_view: &'a MeshView) -> Self {
        let (mesh, mut tiles) = (&mesh_view.mesh, vec![Vec::new(); mesh_view.nets.len()]);
        mesh.tiles.iter().for_each(|tile| {
            tiles[mesh.node_nets[mesh.node_of(tile) as usize] as usize].push(tile)
        });
        let size = Bounds::of(
            mesh.tiles
                .iter()
                .flat_map(|tile| tile.outline.bounds().corners()),
        )
        .size();
        Self {
            mesh_view,
            tiles,
            reach: (size.x.max(size.y) / 150.0).clamp(0.05, 2.0),
        }
    }

    pub fn spot(&self, at: Point) -> Polygon {
        Polygon {
            rings: vec![Bounds::of([at]).grown(self.reach).corners().into()],
        }
    }

    /// All metal of a net, as seen from above.
    pub fn net(&self, net: usize) -> Vec<Polygon> {
        self.merged(self.tiles[net].iter().copied())
    }

    /// The metal of a net that lies at some nodes of the network.
    pub fn part(&self, net: usize, nodes: &[u32]) -> Vec<Polygon> {
        let MeshView {
            mesh, sectioning, ..
        } = self.mesh_view;
        let is_near =
            |node: &u32| nodes.contains(&sectioning.interpolations[*node as usize].nearer());
        self.merged(
            self.tiles[net]
                .iter()
                .copied()
                .filter(|tile| match tile.role {
                    TileRole::Bar(segment) => {
                        mesh.segments[segment as usize].nodes.iter().any(is_near)
                    }
                    _ => is_near(&mesh.node_of(tile)),
                }),
        )
    }

    fn merged(&self, tiles: impl Iterator<Item = &'a Tile>) -> Vec<Polygon> {
        let (unit, rings) = (
            self.mesh_view.mesh.unit,
            tiles.flat_map(|tile| tile.outline.rings()),
        );
        let rings: Vec<Vec<GridPoint>> = rings
            .map(|ring| ring.iter().map(|corner| corner.at.to_grid(unit)).collect())
            .collect();
        difference(rings.iter().map(Vec::as_slice), [])
            .iter()
            .map(|shape| Polygon::from_grid(shape, unit))
            .collect()
    }

    /// Adds the terminals, and the warnings that have a place.
    pub fn write(
        &self,
        out: impl Write,
        flagged: Vec<Marker>,
        couplings: Vec<Marker>,
        warnings: &[Warning],
    ) -> io::Result<()> {
        let terminal = |places: &[(String, Point)]| Marker {
            text: places[0].0.clone(),
            shapes: places.iter().map(|place| self.spot(place.1)).collect(),
        };
        let mut by_code: BTreeMap<&str, Vec<Marker>> = BTreeMap::new();
        for warning in warnings {
            let Some([x, y]) = warning.place else {
                continue;
            };
            let marker = Marker {
                text: warning.message.clone(),
                shapes: vec![self.spot(Point::new(x, y))],
            };
            by_code.entry(warning.code).or_default().push(marker);
        }
        let inner = by_code
            .into_iter()
            .map(|(code, markers)| Category::new(code, "", markers))
            .collect();
        let categories = [
            Category::new("flagged nets", "Nets whose inductance may matter", flagged),
            Category::new("strongest couplings", "The strongest first", couplings),
            Category::new(
                "terminals",
                "The pins",
                self.mesh_view
                    .labels
                    .chunk_by(|a, b| a.0 == b.0)
                    .map(terminal),
            ),
            Category {
                inner,
                ..Category::new("warnings", "Those that have a place", [])
            },
        ];
        buffered(out, |out| {
            lyrdb::write(
                out,
                &self.mesh_view.title("Markers"),
                &self.mesh_view.cell,
                &categories,
            )
        })
    }
}
