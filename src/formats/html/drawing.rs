//! A mesh as the lists of whole numbers that `shapes.js` reads. Each point is a step on the grid from the one before.

use serde::Serialize;

use crate::geometry::{Point, Polygon};
use crate::mesh::{Mesh, SegmentShape};
use crate::parasitics::peec::current_density::CurrentDensity;

#[derive(Serialize)]
pub(crate) struct Drawing<'a> {
    unit: f64,
    /// From the bottom up.
    layers: Vec<Layer<'a>>,
    vias: Vec<i64>,
    devices: Vec<i64>,
    nets: &'a [String],
    terminals: Vec<(&'a str, [f64; 2])>,
    densities: Vec<Painted>,
}

#[derive(Serialize)]
struct Layer<'a> {
    name: &'a str,
    tiles: Vec<i64>,
    paths: Vec<i64>,
}

#[derive(Serialize)]
struct Painted {
    frequency: f64,
    /// By layer. The tag of a shape is a hundred times the logarithm of its value.
    layers: Vec<Vec<i64>>,
}

/// Each ring is its number of points, negative for a hole, then the step of its tag, then its points.
struct Coder {
    unit: f64,
    last: [i64; 3],
    numbers: Vec<i64>,
}

impl Coder {
    fn all<R, P>(unit: f64, shapes: impl Iterator<Item = (i64, R)>) -> Vec<i64>
    where
        R: IntoIterator<Item = P>,
        P: IntoIterator<Item = Point>,
    {
        let mut coder = Self {
            unit,
            last: [0; 3],
            numbers: Vec::new(),
        };
        for (tag, rings) in shapes {
            rings
                .into_iter()
                .enumerate()
                .for_each(|(k, ring)| coder.ring(tag, ring, k > 0));
        }
        coder.numbers
    }

    fn ring(&mut self, tag: i64, points: impl IntoIterator<Item = Point>, is_hole: bool) {
        let count = self.numbers.len();
        self.numbers.push(0);
        self.step(2, tag);
        for p in points {
            self.numbers[count] += if is_hole { -1 } else { 1 };
            [p.x, p.y]
                .into_iter()
                .enumerate()
                .for_each(|(axis, at)| self.step(axis, (at / self.unit).round() as i64));
        }
    }

    fn step(&mut self, axis: usize, to: i64) {
        self.numbers
            .push(to - std::mem::replace(&mut self.last[axis], to));
    }
}

impl<'a> Drawing<'a> {
    pub fn new(
        mesh: &Mesh,
        conductors: &[&'a str],
        nets: &'a [String],
        terminals: &'a [(String, Point)],
        devices: &[Polygon],
        densities: &[CurrentDensity],
    ) -> Self {
        let (unit, net) = (mesh.unit, |node: u32| {
            i64::from(mesh.node_nets[node as usize])
        });
        let used: Vec<usize> = (0..conductors.len())
            .filter(|&k| mesh.tiles.iter().any(|tile| tile.conductor == k))
            .collect();
        let layer = |&k: &usize| {
            let tiles = mesh.tiles.iter().filter(|tile| tile.conductor == k);
            let tiles = tiles.map(|tile| {
                (
                    net(mesh.node_of(tile)),
                    tile.outline
                        .rings()
                        .map(|ring| ring.iter().map(|corner| corner.at)),
                )
            });
            let paths = mesh
                .segments
                .iter()
                .filter_map(|segment| match segment.shape {
                    SegmentShape::Flat {
                        conductor, ends, ..
                    } if usize::from(conductor) == k => Some((0, [ends])),
                    _ => None,
                });
            Layer {
                name: conductors[k],
                tiles: Coder::all(unit, tiles),
                paths: Coder::all(unit, paths),
            }
        };
        let vias = mesh
            .segments
            .iter()
            .filter_map(|segment| Some((net(segment.nodes[0]), [segment.footprint()?])));
        let painted = |density: &CurrentDensity| {
            let layer = |&k: &usize| {
                let patches = density.patches.iter().filter(|patch| patch.conductor == k);
                Coder::all(
                    unit,
                    patches.map(|own| {
                        (
                            (100.0 * own.value.max(1e-12).log10()).round() as i64,
                            own.polygon.rings.clone(),
                        )
                    }),
                )
            };
            Painted {
                frequency: density.frequency,
                layers: used.iter().map(layer).collect(),
            }
        };
        Self {
            unit,
            layers: used.iter().map(layer).collect(),
            vias: Coder::all(unit, vias),
            devices: Coder::all(
                unit,
                devices.iter().map(|outline| (0, outline.rings.clone())),
            ),
            nets,
            terminals: terminals
                .iter()
                .map(|(name, at)| (name.as_str(), (*at).into()))
                .collect(),
            densities: densities.iter().map(painted).collect(),
        }
    }
}
