//! The mesh as the HTML page draws it: compact lists of whole numbers, which `shapes.js` decodes.
//!
//! A *shape* is a polygon or a line, with a whole number as its *tag*. A polygon has one *ring* of
//! points for its outline, and one for each hole. Each ring is coded as its number of points,
//! negative for a hole, then its tag, and then the x and y of each point in steps of the layout's
//! grid. Tags and coordinates are differences from the one before (delta coding), which keeps the
//! numbers short. A list that starts with the triangle (5, 5), (7, 5), (7, 8) and the tag 9 begins
//! `3, 9, 5, 5, 2, 0, 0, 3`.
//!
//! The *mesh* divides the metal into polygons, its *tiles*, and has a *segment* for each straight
//! piece of the current's path. A *patch* is a polygon that is drawn with one current density.

use serde::Serialize;

use crate::geometry::{Point, Polygon};
use crate::mesh::{Mesh, SegmentShape};
use crate::parasitics::peec::current_density::CurrentDensity;

/// The tag of a current density counts its logarithm in this many steps to a decade.
const TAGS_PER_DECADE: f64 = 100.0;

/// A smaller current density is raised to this, so that its logarithm is finite.
const MIN_DENSITY: f64 = 1e-12;

/// All that the page's layout viewer shows. The field names are those that the scripts read.
#[derive(Serialize)]
pub(crate) struct Drawing<'a> {
    /// The step of the grid in µm.
    unit: f64,
    /// The conductors that have metal, from the bottom up.
    layers: Vec<DrawnLayer<'a>>,
    /// The coded outlines of the vias, each tagged with its net.
    vias: Vec<i64>,
    /// The coded outlines of the devices, with the tag 0.
    devices: Vec<i64>,
    /// The name of each net.
    nets: &'a [String],
    /// The name and position in µm of each terminal.
    terminals: Vec<(&'a str, [f64; 2])>,
    /// The current density at each frequency for which it was computed.
    densities: Vec<DrawnDensity>,
}

/// The metal of one conductor.
#[derive(Serialize)]
struct DrawnLayer<'a> {
    name: &'a str,
    /// The coded polygons of the mesh, each tagged with its net.
    tiles: Vec<i64>,
    /// The coded centre lines of the current's paths, as rings of two points with the tag 0.
    paths: Vec<i64>,
}

/// The current density at one frequency.
#[derive(Serialize)]
struct DrawnDensity {
    /// The frequency in Hz.
    frequency: f64,
    /// The coded patches of each drawn layer. A patch's tag is [`TAGS_PER_DECADE`] times the
    /// decimal logarithm of its density, in A/µm² for each ampere at the port.
    layers: Vec<Vec<i64>>,
}

impl<'a> Drawing<'a> {
    /// Codes `mesh` for the page. `conductors` has the names of the stack's conductors from the
    /// bottom up, and `nets` those of the nets. `terminals` and `devices` are in µm.
    pub fn new(
        mesh: &Mesh,
        conductors: &[&'a str],
        nets: &'a [String],
        terminals: &'a [(String, Point)],
        devices: &[Polygon],
        densities: &[CurrentDensity],
    ) -> Self {
        let used_conductors: Vec<usize> = (0..conductors.len())
            .filter(|&k| mesh.tiles.iter().any(|tile| tile.conductor == k))
            .collect();
        let layers = used_conductors
            .iter()
            .map(|&conductor| DrawnLayer {
                name: conductors[conductor],
                tiles: encode_tiles(mesh, conductor),
                paths: encode_paths(mesh, conductor),
            })
            .collect();
        let drawn_density = |density: &CurrentDensity| DrawnDensity {
            frequency: density.frequency,
            layers: used_conductors
                .iter()
                .map(|&conductor| encode_density(density, conductor, mesh.unit))
                .collect(),
        };

        let mut device_outlines = ShapeEncoder::new(mesh.unit);
        for outline in devices {
            device_outlines.add_polygon(0, outline);
        }

        Self {
            unit: mesh.unit,
            layers,
            vias: encode_vias(mesh),
            devices: device_outlines.numbers,
            nets,
            terminals: terminals
                .iter()
                .map(|(name, position)| (name.as_str(), (*position).into()))
                .collect(),
            densities: densities.iter().map(drawn_density).collect(),
        }
    }
}

/// Codes the tiles on `conductor`, each tagged with its net.
fn encode_tiles(mesh: &Mesh, conductor: usize) -> Vec<i64> {
    let mut encoder = ShapeEncoder::new(mesh.unit);
    for tile in mesh.tiles.iter().filter(|tile| tile.conductor == conductor) {
        let net = mesh.node_nets[mesh.node_of(tile) as usize];
        for (index, ring) in tile.outline.rings().enumerate() {
            encoder.add_ring(net.into(), ring.iter().map(|corner| corner.at), index > 0);
        }
    }
    encoder.numbers
}

/// Codes the centre lines of the segments that run on `conductor`.
fn encode_paths(mesh: &Mesh, conductor: usize) -> Vec<i64> {
    let mut encoder = ShapeEncoder::new(mesh.unit);
    for segment in &mesh.segments {
        if let SegmentShape::Flat {
            conductor: layer,
            ends,
            ..
        } = segment.shape
            && usize::from(layer) == conductor
        {
            encoder.add_ring(0, ends, false);
        }
    }
    encoder.numbers
}

/// Codes the outlines of all vias, each tagged with its net.
fn encode_vias(mesh: &Mesh) -> Vec<i64> {
    let mut encoder = ShapeEncoder::new(mesh.unit);
    for segment in &mesh.segments {
        // Only a vertical segment, which is a via, has a footprint.
        if let Some(corners) = segment.footprint() {
            let net = mesh.node_nets[segment.nodes[0] as usize];
            encoder.add_ring(net.into(), corners, false);
        }
    }
    encoder.numbers
}

/// Codes the patches of `density` on `conductor`, on a grid of `unit` µm.
fn encode_density(density: &CurrentDensity, conductor: usize, unit: f64) -> Vec<i64> {
    let mut encoder = ShapeEncoder::new(unit);
    for patch in &density.patches {
        if patch.conductor == conductor {
            let tag = (TAGS_PER_DECADE * patch.value.max(MIN_DENSITY).log10()).round() as i64;
            encoder.add_polygon(tag, &patch.polygon);
        }
    }
    encoder.numbers
}

/// Builds one delta-coded list of shapes.
#[derive(Default)]
struct ShapeEncoder {
    /// The step of the grid in µm.
    unit: f64,
    last_tag: i64,
    /// The x and y of the last point, in steps of the grid.
    last_point: [i64; 2],
    numbers: Vec<i64>,
}

impl ShapeEncoder {
    fn new(unit: f64) -> Self {
        Self {
            unit,
            ..Self::default()
        }
    }

    /// Appends the outline and the holes of a `polygon` in µm.
    fn add_polygon(&mut self, tag: i64, polygon: &Polygon) {
        for (index, ring) in polygon.rings.iter().enumerate() {
            self.add_ring(tag, ring.iter().copied(), index > 0);
        }
    }

    /// Appends one ring of `points` in µm, which are rounded to the grid.
    fn add_ring(&mut self, tag: i64, points: impl IntoIterator<Item = Point>, is_hole: bool) {
        // The number of points is counted up in its place as they are added.
        let count_index = self.numbers.len();
        self.numbers.push(0);
        self.numbers.push(tag - self.last_tag);
        self.last_tag = tag;

        for point in points {
            let [x, y] = [point.x, point.y].map(|um| (um / self.unit).round() as i64);
            let [last_x, last_y] = self.last_point;
            self.numbers.extend([x - last_x, y - last_y]);
            self.last_point = [x, y];
            self.numbers[count_index] += if is_hole { -1 } else { 1 };
        }
    }
}
