//! Divides the surface of the metal into as many panels as a budget allows.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::ops::Range;

use rayon::prelude::*;

use super::coats::EquivalentBias;
use super::green::Level;
use super::sizes;
use super::sizes::{Edge, Edges, Side, Sizes};
use super::view::View;
use crate::geometry::quad;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, EdgeIndex, Point};
use crate::mesh::{Mesh, TileRole};
use crate::nets::Island;
use crate::stack::Stack;

/// The scale below which more panels change nothing that matters, and that at which each face is one panel.
const SCALES: [f64; 2] = [0.3, 12.0];

/// An island with more holes than this is perforated, and those that are narrower than the stack is high are filled in.
const MAX_HOLES: usize = 16;

pub(crate) struct Panel {
    pub(super) quad: Quad,
    pub(super) level: usize,
    pub tile: usize,
    /// Where its potential is taken.
    pub centre: Point,
}

struct Surface {
    quad: Quad,
    conductor: usize,
    /// For a face: 0 below or 1 above.
    face: Option<usize>,
    /// If it lies on one alone.
    tile: Option<usize>,
    /// Whether it is a wall so far from the focus that one strip will do.
    remote: bool,
    sizes: [Sizes; 2],
}

pub(super) struct Surfaces<'a> {
    mesh: &'a Mesh,
    tiles: Vec<usize>,
    surfaces: Vec<Surface>,
    /// By conductor, with its coats.
    heights: Vec<[f64; 2]>,
    /// The heights at which the permittivity changes by much.
    jumps: Vec<f64>,
    longest: f64,
    /// No hole that is filled in is wider.
    hole: f64,
}

impl<'a> Surfaces<'a> {
    pub fn new(
        mesh: &'a Mesh,
        islands: &[Island],
        stack: &Stack,
        swellings: &[EquivalentBias],
        view: &View,
        longest: f64,
    ) -> Self {
        let heights: Vec<[f64; 2]> = stack
            .conductors
            .iter()
            .zip(swellings)
            .map(|(c, swelling)| [c.bottom, c.top() + swelling.top])
            .collect();
        // The cells of a plate follow its current and not its charge, so its faces are cut afresh. Tiles follow any wire.
        let mut is_plate = BTreeMap::new();
        for tile in view.tiles.iter().map(|&k| &mesh.tiles[k]) {
            *is_plate.entry(tile.island as usize).or_insert(false) |=
                matches!(tile.role, TileRole::Cell(_));
        }
        let (mut lines, mut edges, mut walls, mut outlines) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (island, &is_plate) in is_plate
            .iter()
            .map(|(&index, is_plate)| (&islands[index], is_plate))
        {
            let (rings, own) = (simplified(island, stack), heights[island.conductor]);
            for ring in &rings {
                let at = |k: usize| ring[k % ring.len()];
                let moved = |k: usize| {
                    let [before, after] = [k - 1, k].map(|k| (at(k + 1) - at(k)).unit());
                    at(k)
                        - (before + after).left()
                            * (swellings[island.conductor].side
                                / (1.0 + before.dot(after)).max(0.5))
                };
                for k in 1..=ring.len() {
                    let Some(remoteness) = view.remoteness(island, Bounds::of([at(k), at(k + 1)]))
                    else {
                        continue;
                    };
                    lines.push((at(k), at(k + 1)));
                    edges.push(Edge {
                        heights: own,
                        turn: sizes::turn(at(k - 1), at(k), at(k + 1)),
                        in_focus: remoteness == 0.0,
                    });
                    walls.push((
                        island.conductor,
                        [at(k), at(k + 1)],
                        [moved(k), moved(k + 1)],
                        remoteness,
                    ));
                }
            }
            outlines.extend(is_plate.then_some((island, None, rings)));
        }
        let edges = Edges {
            index: EdgeIndex::new(lines),
            edges,
            tolerance: 2.0 * mesh.unit,
        };
        for (index, tile) in view
            .tiles
            .iter()
            .map(|&k| (k, &mesh.tiles[k]))
            .filter(|(_, tile)| !is_plate[&(tile.island as usize)])
        {
            let rings = tile
                .outline
                .rings()
                .map(|ring| ring.iter().map(|corner| corner.at).collect())
                .collect();
            outlines.push((&islands[tile.island as usize], Some(index), rings));
        }

        let flat = |[a, b]: [Point; 2]| Quad::new([a, b, b, a]);
        let wall = |(conductor, drawn, moved, remoteness): (usize, _, _, f64)| Surface {
            quad: flat(moved),
            conductor,
            face: None,
            tile: None,
            remote: remoteness > 1.5 * stack.conductors[conductor].thickness,
            sizes: edges.sizes(&flat(drawn), heights[conductor], Side::Wall, remoteness),
        };
        let mut surfaces: Vec<Surface> = walls.into_par_iter().map(wall).collect();
        let faces = |&(island, tile, ref rings): &(&Island, Option<usize>, Vec<Vec<Point>>)| {
            let (conductor, mut found) = (island.conductor, Vec::new());
            let (own, least) = (
                heights[conductor],
                0.01 * stack.conductors[conductor].thickness,
            );
            for quad in quad::cover(rings, least).into_iter().filter(|quad| {
                quad.area() > least * quad.axes[0].length().max(quad.axes[1].length())
            }) {
                let Some(remoteness) = view.remoteness(island, Bounds::of(quad.corners())) else {
                    continue;
                };
                let [u, v] = [0, 1].map(|axis| {
                    let out = (swellings[conductor].side * quad.axes[1 - axis].length()
                        / quad.area())
                    .clamp(-0.3, 1.0);
                    [-0.5, 0.5].map(|end: f64| {
                        end + if edges.is_wall(quad.side(axis, end), own) {
                            out * end.signum()
                        } else {
                            0.0
                        }
                    })
                });
                let side = |side: usize| {
                    if tile.is_none() {
                        Side::Both
                    } else {
                        [Side::Below, Side::Above][side]
                    }
                };
                found.extend([0, 1].map(|face| Surface {
                    quad: quad.part(u, v),
                    conductor,
                    face: Some(face),
                    tile,
                    remote: false,
                    sizes: edges.sizes(&quad, own, side(face), remoteness),
                }));
            }
            found
        };
        surfaces.par_extend(outlines.par_iter().flat_map_iter(faces));
        let contrast = |z: &f64| {
            (stack.permittivity_at(z - 1e-6) / stack.permittivity_at(z + 1e-6))
                .ln()
                .abs()
        };
        let jumps = stack
            .dielectrics
            .iter()
            .map(|dielectric| dielectric.top)
            .filter(|z| contrast(z) > 0.2)
            .collect();
        Self {
            mesh,
            tiles: view.tiles.clone(),
            surfaces,
            heights,
            jumps,
            longest,
            hole: stack.height(),
        }
    }

    /// The heights that cut a wall into strips. Its charge jumps with the permittivity, so those places are among them.
    fn strips(&self, conductor: usize, scale: f64) -> Vec<f64> {
        let ([bottom, top], count) = (
            self.heights[conductor],
            ((2.6 / scale.sqrt() + 0.3) as usize).max(1),
        );
        let room = 0.3 * (top - bottom) / count as f64;
        let mut cuts: Vec<f64> = self
            .jumps
            .iter()
            .copied()
            .filter(|&z| count > 1 && bottom + 0.2 * room < z && z < top - 0.2 * room)
            .collect();
        let graded = (1..count)
            .map(|k| bottom + (top - bottom) * 0.5 * (1.0 - (PI * k as f64 / count as f64).cos()));
        cuts.extend(
            graded
                .filter(|z| cuts.iter().all(|jump| (jump - z).abs() > room))
                .collect::<Vec<_>>(),
        );
        cuts.extend([bottom, top]);
        cuts.sort_by(f64::total_cmp);
        cuts
    }

    /// The levels of a surface, counted among those of its conductor: two faces, the whole wall, and its strips.
    fn levels(&self, surface: &Surface, scale: f64) -> Range<usize> {
        match surface.face {
            Some(side) => side..side + 1,
            None if surface.remote => 2..3,
            None => 3..2 + self.strips(surface.conductor, scale).len(),
        }
    }

    pub fn count(&self, scale: f64) -> usize {
        let count = |surface: &Surface| {
            let along = |axis: usize| surface.sizes[axis].borders(scale, self.longest).len() - 1;
            along(0)
                * if surface.face.is_some() {
                    along(1)
                } else {
                    self.levels(surface, scale).len()
                }
        };
        self.surfaces.par_iter().map(count).sum()
    }

    /// The finest of a series of scales that gives at most `budget` panels, or else the coarsest.
    pub fn scale_for(&self, budget: usize) -> f64 {
        let scales: Vec<f64> = std::iter::successors(Some(SCALES[0]), |scale| {
            (*scale < SCALES[1]).then_some(scale * 1.08)
        })
        .collect();
        scales[scales
            .partition_point(|&scale| self.count(scale) > budget)
            .min(scales.len() - 1)]
    }

    /// The panels in the order of their levels, and those levels.
    pub fn divide(&self, scale: f64) -> (Vec<Panel>, Vec<Level>) {
        let (mut levels, mut firsts) = (Vec::new(), Vec::new());
        for (conductor, [bottom, top]) in self.heights.iter().copied().enumerate() {
            firsts.push(levels.len());
            if self
                .surfaces
                .iter()
                .any(|surface| surface.conductor == conductor)
            {
                levels.extend([[bottom; 2], [top; 2], [bottom, top]]);
                levels.extend(
                    self.strips(conductor, scale)
                        .windows(2)
                        .map(|strip| [strip[0], strip[1]]),
                );
            }
        }
        let tiles = &self.mesh.tiles;
        let boxes = EdgeIndex::new(
            self.tiles
                .iter()
                .map(|&k| tiles[k].outline.bounds())
                .map(|bounds| (bounds.min, bounds.max)),
        );
        let nearest = |conductor: usize, at: Point| {
            let within = |reach: f64| {
                let own = boxes
                    .near(Bounds::of([at]).grown(reach))
                    .map(|k| self.tiles[k])
                    .filter(|&k| tiles[k].conductor == conductor);
                own.map(|k| (tiles[k].outline.distance(at), k))
                    .min_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|best| best.1)
            };
            within(self.heights[conductor][1] - self.heights[conductor][0])
                .or_else(|| within(self.hole))
        };
        let divided = |surface: &Surface| {
            let (levels, mut panels) = (self.levels(surface, scale), Vec::new());
            let along = surface.sizes[0].borders(scale, self.longest);
            let across = surface.face.map_or(vec![0.0; 2], |_| {
                surface.sizes[1].borders(scale, self.longest)
            });
            for (u, v) in along
                .windows(2)
                .flat_map(|u| across.windows(2).map(move |v| (u, v)))
            {
                let quad = surface.quad.part([u[0], u[1]], [v[0], v[1]]).longer_first();
                let (centre, first) = (quad.centroid(), firsts[surface.conductor]);
                if let Some(tile) = surface.tile.or_else(|| nearest(surface.conductor, centre)) {
                    panels.extend(levels.clone().map(|level| Panel {
                        quad,
                        level: first + level,
                        tile,
                        centre,
                    }));
                }
            }
            panels
        };
        let mut panels: Vec<Panel> = self.surfaces.par_iter().flat_map_iter(divided).collect();
        panels.sort_by_key(|panel| panel.level);
        (panels, levels)
    }
}

/// The rings of an island, without the holes of a perforation.
fn simplified(island: &Island, stack: &Stack) -> Vec<Vec<Point>> {
    let (rings, thickness) = (
        &island.polygon.rings,
        stack.conductors[island.conductor].thickness,
    );
    let is_open = |&(k, ring): &(usize, &Vec<Point>)| {
        let size = Bounds::of(ring.iter().copied()).size();
        k == 0 || rings.len() <= MAX_HOLES || size.x.min(size.y) >= stack.height()
    };
    rings
        .iter()
        .enumerate()
        .filter(is_open)
        .map(|(_, ring)| smoothed(ring, 0.02 * thickness))
        .collect()
}

/// A ring without the corners that stray less than `tolerance`, as those of a finely faceted arc do.
fn smoothed(ring: &[Point], tolerance: f64) -> Vec<Point> {
    let (n, far) = (ring.len(), |p: Point| {
        (0..ring.len())
            .max_by(|&a, &b| p.distance(ring[a]).total_cmp(&p.distance(ring[b])))
            .unwrap_or(0)
    });
    let first = far(ring[0]);
    let (at, mut keep) = (|k: usize| ring[(first + k) % n], vec![false; n + 1]);
    [0, (far(ring[first]) + n - first) % n, n]
        .into_iter()
        .for_each(|k| keep[k] = true);
    crate::mesh::simplify(&mut keep, |from, k, to| {
        crate::geometry::segment_distance(at(k), at(from), at(to)) / tolerance
    });
    if keep.iter().filter(|&&kept| kept).count() < 4 {
        ring.to_vec()
    } else {
        (0..n).filter(|&k| keep[k]).map(at).collect()
    }
}
