//! Divides the surface of the metal into as many panels as a budget allows.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::coats::Swelling;
use super::green::Level;
use super::quad::{self, Quad};
use super::sizes::{self, Edge, Edges, Sizes};
use crate::geometry::{Bounds, EdgeIndex, Point};
use crate::mesh::Mesh;
use crate::nets::Island;
use crate::stack::Stack;

/// The scale below which more panels change nothing that matters, and that at which each face is one panel.
const SCALES: [f64; 2] = [0.3, 12.0];

/// An island with more holes than this is perforated, and those that are narrower than the stack is high are filled in.
const MOST_HOLES: usize = 16;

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
    /// For a face: its tile, and 0 below or 1 above.
    face: Option<(usize, usize)>,
    sizes: [Sizes; 2],
}

pub(super) struct Surfaces<'a> {
    mesh: &'a Mesh,
    surfaces: Vec<Surface>,
    /// By conductor, with its coats.
    heights: Vec<[f64; 2]>,
    longest: f64,
}

impl<'a> Surfaces<'a> {
    pub fn new(mesh: &'a Mesh, islands: &[Island], stack: &Stack, swellings: &[Swelling], longest: f64) -> Self {
        let heights: Vec<[f64; 2]> =
            stack.conductors.iter().zip(swellings).map(|(c, swelling)| [c.bottom, c.top() + swelling.top]).collect();
        // The top plate of a capacitor is part of the device.
        let counts = |conductor: usize| stack.conductors[conductor].capacitor_over.is_none();
        let (mut lines, mut edges, mut walls, mut filled) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for island in islands.iter().filter(|island| counts(island.conductor)) {
            for (k, ring) in island.polygon.rings.iter().enumerate() {
                let bounds = Bounds::of(ring.iter().copied());
                if k > 0
                    && island.polygon.rings.len() > MOST_HOLES
                    && bounds.size().x.min(bounds.size().y) < stack.height()
                {
                    filled.push((island.conductor, bounds));
                    continue;
                }
                let ring = smoothed(ring, 0.02 * (heights[island.conductor][1] - heights[island.conductor][0]));
                let at = |k: usize| ring[k % ring.len()];
                let moved = |k: usize| {
                    let [before, after] = [k - 1, k].map(|k| (at(k + 1) - at(k)).unit());
                    at(k)
                        - (before + after).left()
                            * (swellings[island.conductor].side / (1.0 + before.dot(after)).max(0.5))
                };
                for k in 1..=ring.len() {
                    lines.push((at(k), at(k + 1)));
                    edges.push(Edge {
                        heights: heights[island.conductor],
                        turn: sizes::turn(at(k - 1), at(k), at(k + 1)),
                    });
                    walls.push((island.conductor, [at(k), at(k + 1)], [moved(k), moved(k + 1)]));
                }
            }
        }
        let edges = Edges { index: EdgeIndex::new(lines), edges, tolerance: 2.0 * mesh.unit };
        let holes = EdgeIndex::new(filled.iter().map(|hole| (hole.1.min, hole.1.max)));

        let flat = |[a, b]: [Point; 2]| Quad::new([a, b, b, a]);
        let wall = |(conductor, drawn, moved)| Surface {
            quad: flat(moved),
            conductor,
            face: None,
            sizes: edges.sizes(&flat(drawn), heights[conductor], None),
        };
        let mut surfaces: Vec<Surface> = walls.into_par_iter().map(wall).collect();
        let faces = |(index, tile): (usize, &crate::mesh::Tile)| {
            let (conductor, own) = (tile.conductor, heights[tile.conductor]);
            let is_filled = |p: Point| {
                holes
                    .near(Bounds::of([p]))
                    .any(|k| filled[k].0 == conductor && filled[k].1.grown(mesh.unit).contains(p))
            };
            let quads = if counts(conductor) { quad::cover(tile, |ring| !is_filled(ring[0])) } else { Vec::new() };
            let least = 0.01 * (own[1] - own[0]);
            let mut found = Vec::new();
            for quad in
                quads.into_iter().filter(|quad| quad.area() > least * quad.axes[0].length().max(quad.axes[1].length()))
            {
                let [u, v] = [0, 1].map(|axis| {
                    let out = (swellings[conductor].side * quad.axes[1 - axis].length() / quad.area()).clamp(-0.3, 1.0);
                    [-0.5, 0.5].map(|end: f64| {
                        end + if edges.is_wall(quad.side(axis, end), own) { out * end.signum() } else { 0.0 }
                    })
                });
                found.extend([0, 1].map(|side| Surface {
                    quad: quad.part(u, v),
                    conductor,
                    face: Some((index, side)),
                    sizes: edges.sizes(&quad, own, Some(side)),
                }));
            }
            found
        };
        surfaces.par_extend(mesh.tiles.par_iter().enumerate().flat_map_iter(faces));
        Self { mesh, surfaces, heights, longest }
    }

    /// The strips of a wall.
    fn strips(scale: f64) -> usize {
        ((2.6 / scale.sqrt() + 0.3) as usize).max(1)
    }

    pub fn count(&self, scale: f64) -> usize {
        let count = |surface: &Surface| {
            let along = |axis: usize| surface.sizes[axis].borders(scale, self.longest).len() - 1;
            along(0) * if surface.face.is_some() { along(1) } else { Self::strips(scale) }
        };
        self.surfaces.par_iter().map(count).sum()
    }

    /// The finest of a series of scales that gives at most `budget` panels, or else the coarsest.
    pub fn scale_for(&self, budget: usize) -> f64 {
        let scales: Vec<f64> =
            std::iter::successors(Some(SCALES[0]), |scale| (*scale < SCALES[1]).then_some(scale * 1.08)).collect();
        scales[scales.partition_point(|&scale| self.count(scale) > budget).min(scales.len() - 1)]
    }

    /// The panels in the order of their levels, and those levels.
    pub fn divide(&self, scale: f64) -> (Vec<Panel>, Vec<Level>) {
        let (strips, mut levels) = (Self::strips(scale), Vec::new());
        let mut firsts = vec![None; self.heights.len()];
        for (conductor, [bottom, top]) in self.heights.iter().copied().enumerate() {
            if self.surfaces.iter().any(|surface| surface.conductor == conductor) {
                firsts[conductor] = Some(levels.len());
                let border = |k: usize| bottom + (top - bottom) * 0.5 * (1.0 - (PI * k as f64 / strips as f64).cos());
                levels
                    .extend([[bottom; 2], [top; 2]].into_iter().chain((0..strips).map(|k| [border(k), border(k + 1)])));
            }
        }
        let tiles = &self.mesh.tiles;
        let boxes = EdgeIndex::new(tiles.iter().map(|tile| (tile.outline.bounds().min, tile.outline.bounds().max)));
        let divided =
            |surface: &Surface| {
                let (first, mut panels) = (firsts[surface.conductor].unwrap_or(0), Vec::new());
                let across = surface.face.map_or(vec![0.0; 2], |_| surface.sizes[1].borders(scale, self.longest));
                for (u, v) in surface.sizes[0]
                    .borders(scale, self.longest)
                    .windows(2)
                    .flat_map(|u| across.windows(2).map(move |v| (u, v)))
                {
                    let quad = surface.quad.part([u[0], u[1]], [v[0], v[1]]).longer_first();
                    let centre = if surface.face.is_some() { quad.centroid() } else { quad.centre };
                    let [bottom, top] = self.heights[surface.conductor];
                    let nearest = || {
                        let own = boxes
                            .near(Bounds::of([centre]).grown(2.0 * (top - bottom)))
                            .filter(|&k| tiles[k].conductor == surface.conductor);
                        own.map(|k| (tiles[k].outline.distance(centre), k))
                            .min_by(|a, b| a.0.total_cmp(&b.0))
                            .map(|best| best.1)
                    };
                    match surface.face {
                        Some((tile, side)) => panels.push(Panel { quad, level: first + side, tile, centre }),
                        None => panels.extend(nearest().into_iter().flat_map(|tile| {
                            (0..strips).map(move |k| Panel { quad, level: first + 2 + k, tile, centre })
                        })),
                    }
                }
                panels
            };
        let mut panels: Vec<Panel> = self.surfaces.par_iter().flat_map_iter(divided).collect();
        panels.sort_by_key(|panel| panel.level);
        (panels, levels)
    }
}

/// A ring without the corners that stray less than `tolerance`, as those of a finely faceted arc do.
fn smoothed(ring: &[Point], tolerance: f64) -> Vec<Point> {
    let (n, far) = (ring.len(), |p: Point| {
        (0..ring.len()).max_by(|&a, &b| p.distance(ring[a]).total_cmp(&p.distance(ring[b]))).unwrap_or(0)
    });
    let first = far(ring[0]);
    let (at, mut keep) = (|k: usize| ring[(first + k) % n], vec![false; n + 1]);
    [0, (far(ring[first]) + n - first) % n, n].into_iter().for_each(|k| keep[k] = true);
    crate::mesh::simplify(&mut keep, |from, k, to| {
        crate::geometry::segment_distance(at(k), at(from), at(to)) / tolerance
    });
    if keep.iter().filter(|&&kept| kept).count() < 4 {
        ring.to_vec()
    } else {
        (0..n).filter(|&k| keep[k]).map(at).collect()
    }
}
