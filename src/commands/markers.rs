//! Markers, which highlight nets, terminals and warnings in KLayout.
//!
//! A *marker* is a line of text with some polygons. KLayout's marker browser reads them from a
//! report database (`.lyrdb`) and draws them over the layout. The polygons here are unions of
//! *tiles*, the pieces of metal into which the mesh divides a layout.
//!
//! A *bar* is the tile of a straight stretch of wire, which has a mesh node at each end. Any other
//! tile has one node. A *section* is a series of such stretches that makes one branch of the
//! network, so the network has fewer nodes than the mesh.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::mesh_view::MeshView;
use crate::error::Warning;
use crate::formats::lyrdb::{Category, Marker};
use crate::formats::{buffered, lyrdb};
use crate::geometry::boolean::difference;
use crate::geometry::{Bounds, GridPoint, Point, Polygon};
use crate::mesh::{Tile, TileRole};

/// The number of couplings of each kind that are shown, starting from the strongest.
pub(crate) const MAX_COUPLINGS_SHOWN: usize = 20;

/// The longer side of the layout, divided by half the side of the square that marks a point.
const LAYOUT_TO_SPOT_RATIO: f64 = 150.0;

/// The limits on half the side of the square that marks a point, in µm.
const MIN_SPOT_HALF_SIDE: f64 = 0.05;
const MAX_SPOT_HALF_SIDE: f64 = 2.0;

/// Makes the polygons of markers from a mesh, and writes the marker file.
pub(crate) struct Markers<'a> {
    mesh_view: &'a MeshView,
    tiles_by_net: Vec<Vec<&'a Tile>>,
    /// Half the side of the square that marks a point, in µm.
    spot_half_side: f64,
}

impl<'a> Markers<'a> {
    /// Groups the tiles by net, and scales the marks for points to the size of the layout.
    pub fn new(mesh_view: &'a MeshView) -> Self {
        let mesh = &mesh_view.mesh;
        let mut tiles_by_net = vec![Vec::new(); mesh_view.net_names.len()];
        for tile in &mesh.tiles {
            let net = mesh.node_nets[mesh.node_of(tile) as usize];
            tiles_by_net[net as usize].push(tile);
        }

        let corners = mesh
            .tiles
            .iter()
            .flat_map(|tile| tile.outline.bounds().corners());
        let size = Bounds::of(corners).size();
        let half_side = size.x.max(size.y) / LAYOUT_TO_SPOT_RATIO;
        Self {
            mesh_view,
            tiles_by_net,
            spot_half_side: half_side.clamp(MIN_SPOT_HALF_SIDE, MAX_SPOT_HALF_SIDE),
        }
    }

    /// The outline of all metal of a net, as seen from above.
    pub fn net_outline(&self, net: usize) -> Vec<Polygon> {
        self.union_of(self.tiles_by_net[net].iter().copied())
    }

    /// The outline of the metal of a net that lies at the given nodes of the network. Each node of
    /// the mesh counts for the nearer end of its section.
    pub fn outline_at_nodes(&self, net: usize, network_nodes: &[u32]) -> Vec<Polygon> {
        let MeshView {
            mesh, sectioning, ..
        } = self.mesh_view;
        let is_wanted = |mesh_node: &u32| {
            let interpolation = &sectioning.interpolations[*mesh_node as usize];
            network_nodes.contains(&interpolation.nearer())
        };
        let has_wanted_node = |tile: &&Tile| match tile.role {
            TileRole::Bar(segment) => mesh.segments[segment as usize].nodes.iter().any(is_wanted),
            _ => is_wanted(&mesh.node_of(tile)),
        };
        let tiles = self.tiles_by_net[net].iter().copied();
        self.union_of(tiles.filter(has_wanted_node))
    }

    /// Writes the marker file. The command supplies the markers of its `flagged` nets and strongest
    /// `couplings`. Markers are added for the terminals and for the `warnings` that have a
    /// position.
    pub fn write(
        &self,
        out: impl Write,
        flagged: Vec<Marker>,
        couplings: Vec<Marker>,
        warnings: &[Warning],
    ) -> io::Result<()> {
        let categories = [
            Category::new("flagged nets", "Nets whose inductance may matter", flagged),
            Category::new("strongest couplings", "The strongest first", couplings),
            Category::new("terminals", "The pins", self.terminal_markers()),
            Category {
                subcategories: self.warning_categories(warnings),
                ..Category::new("warnings", "Those that have a place", [])
            },
        ];
        let title = self.mesh_view.title("Markers");
        buffered(out, |out| {
            lyrdb::write(out, &title, &self.mesh_view.cell, &categories)
        })
    }

    /// One marker for each top-level terminal, with a square wherever it meets metal.
    fn terminal_markers(&self) -> Vec<Marker> {
        let labels = &self.mesh_view.labels;
        let mut markers = Vec::new();
        for sites in labels.chunk_by(|(name, _), (next_name, _)| name == next_name) {
            let (name, _) = &sites[0];
            markers.push(Marker {
                text: name.clone(),
                shapes: sites.iter().map(|&(_, at)| self.spot(at)).collect(),
            });
        }
        markers
    }

    /// One category for each warning code, in alphabetical order. Warnings without a position are
    /// left out.
    fn warning_categories(&self, warnings: &[Warning]) -> Vec<Category> {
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
        by_code
            .into_iter()
            .map(|(code, markers)| Category::new(code, "", markers))
            .collect()
    }

    /// The small square that marks a point.
    fn spot(&self, at: Point) -> Polygon {
        let square = Bounds::of([at]).grown(self.spot_half_side);
        Polygon {
            rings: vec![square.corners().into()],
        }
    }

    /// Merges tiles into polygons on the layout's grid, whatever their layers.
    fn union_of(&self, tiles: impl Iterator<Item = &'a Tile>) -> Vec<Polygon> {
        let unit = self.mesh_view.mesh.unit;
        let rings: Vec<Vec<GridPoint>> = tiles
            .flat_map(|tile| tile.outline.rings())
            .map(|ring| ring.iter().map(|corner| corner.at.to_grid(unit)).collect())
            .collect();

        // Subtracting nothing leaves the union of the rings.
        let union = difference(rings.iter().map(Vec::as_slice), []);
        union
            .iter()
            .map(|shape| Polygon::from_grid(shape, unit))
            .collect()
    }
}
