//! Divides the surface of the metal into as many panels as a budget allows.
//!
//! A *panel* is a patch with uniform charge. It lies on a *face*, the top or the bottom of the
//! metal, or on a *wall*, a vertical side. Walls are cut into horizontal *strips*, so a panel is a
//! quadrilateral in plan together with a *level*, the height of its face or the heights of its
//! strip.
//!
//! The metal is first turned into [`Surfaces`], which know the relative panel sizes that they need.
//! One factor, the *scale*, multiplies all those sizes. It is raised until the panels fit the
//! budget.
//!
//! An *island* is one connected polygon of one conductor, and the mesh divides it into *tiles*. A
//! *plate* is wide metal, whose tiles are the cells of a grid. The *focus* is the one net whose
//! capacitances are wanted, if there is one, and the metal *in view* is that near enough to be
//! solved with it. A *coat* is a conformal dielectric film, for which the metal is grown by a
//! *bias*. A *thickness* is that of the conductor concerned.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::ops::Range;

use rayon::prelude::*;

use super::coats::EquivalentBias;
use super::green::Level;
use super::sizes::{self, MetalEdge, MetalEdges, Side, Sizes};
use super::view::View;
use crate::geometry::quad::{self, Quad};
use crate::geometry::{Bounds, EdgeIndex, Point, segment_distance};
use crate::mesh::{Mesh, TileRole, simplify};
use crate::nets::Island;
use crate::stack::Stack;

/// The finest scale. Below it, more panels change nothing that matters.
const MIN_SCALE: f64 = 0.3;

/// The series of scales that are tried ends at the first that reaches this.
const MAX_SCALE: f64 = 12.0;

/// The ratio between two successive scales that are tried.
const SCALE_RATIO: f64 = 1.08;

/// An island with more rings than this is perforated. Its holes that are narrower than the stack is
/// high are filled in.
const MAX_RINGS: usize = 16;

/// A wall that is more than this many thicknesses from the net in focus is a single strip.
const REMOTE_WALL_DISTANCE: f64 = 1.5;

/// Walls are cut where the natural logarithm of the permittivity jumps by more than this.
const MIN_LOG_CONTRAST: f64 = 0.2;

/// A corner of an outline is dropped if it strays by less than this many thicknesses.
const SMOOTHING_TOLERANCE: f64 = 0.02;

/// A part of a face that is narrower than this many thicknesses gets no panels.
const MIN_FACE_WIDTH: f64 = 0.01;

/// A patch of the metal's surface with uniform charge.
pub(crate) struct Panel {
    /// Its shape in plan, with the longer axis first. A panel on a wall has no width.
    pub(super) quad: Quad,
    /// The index of its level.
    pub(super) level: usize,
    /// The index of the tile of the mesh that it lies on, or nearest to.
    pub tile: usize,
    /// Its centroid in plan, where its potential is taken.
    pub centre: Point,
}

/// A quadrilateral of a face, or one wall, before it is divided into panels.
struct Surface {
    quad: Quad,
    conductor: usize,
    /// 0 for a bottom face, 1 for a top face, and `None` for a wall.
    face: Option<usize>,
    /// The index of its tile, or `None` if it may span several.
    tile: Option<usize>,
    /// Whether it is a wall so far from the net in focus that one strip will do.
    is_remote: bool,
    /// The panel sizes along the two axes of `quad`.
    sizes: [Sizes; 2],
}

/// A wall in plan.
struct WallLine {
    conductor: usize,
    /// Its ends as the layout has them.
    drawn: [Point; 2],
    /// Its ends after it has moved outwards to stand for the coats.
    biased: [Point; 2],
    /// Its distance in µm from the net in focus.
    remoteness: f64,
}

/// A polygon whose top and bottom get panels: one tile, or a whole island that has a plate.
struct FaceOutline<'a> {
    island: &'a Island,
    /// The index of the tile, or `None` for a whole island.
    tile: Option<usize>,
    rings: Vec<Vec<Point>>,
}

/// Turns the metal in view into surfaces.
struct SurfaceBuilder<'a> {
    stack: &'a Stack,
    view: &'a View<'a>,
    /// How much each conductor grows to stand for its coats.
    biases: &'a [EquivalentBias],
    /// The bottom and the biased top of each conductor, in µm.
    heights: &'a [[f64; 2]],
}

impl SurfaceBuilder<'_> {
    /// Appends the walls of one ring of an island that are in view, and the edge of each.
    fn add_ring(
        &self,
        island: &Island,
        ring: &[Point],
        walls: &mut Vec<WallLine>,
        edges: &mut Vec<MetalEdge>,
    ) {
        let conductor = island.conductor;
        let at = |k: usize| ring[k % ring.len()];
        // A corner moves along its bisector. The limit keeps a sharp one from becoming a spike.
        let biased = |k: usize| {
            let [before, after] = [k - 1, k].map(|k| (at(k + 1) - at(k)).unit());
            let mitre = self.biases[conductor].side / (1.0 + before.dot(after)).max(0.5);
            at(k) - (before + after).left() * mitre
        };
        for k in 1..=ring.len() {
            let drawn = [at(k), at(k + 1)];
            // A wall out of view has no remoteness, and is left out.
            let Some(remoteness) = self.view.remoteness(island, Bounds::of(drawn)) else {
                continue;
            };
            edges.push(MetalEdge {
                heights: self.heights[conductor],
                turn: sizes::turn(at(k - 1), at(k), at(k + 1)),
                in_focus: remoteness == 0.0,
            });
            walls.push(WallLine {
                conductor,
                drawn,
                biased: [biased(k), biased(k + 1)],
                remoteness,
            });
        }
    }

    /// Returns the surface of a wall, sized for the `edges` around it.
    fn wall_surface(&self, wall: &WallLine, edges: &MetalEdges) -> Surface {
        let as_quad = |[a, b]: [Point; 2]| Quad::new([a, b, b, a]);
        let thickness = self.stack.conductors[wall.conductor].thickness;
        let heights = self.heights[wall.conductor];
        Surface {
            quad: as_quad(wall.biased),
            conductor: wall.conductor,
            face: None,
            tile: None,
            is_remote: wall.remoteness > REMOTE_WALL_DISTANCE * thickness,
            sizes: edges.sizes(&as_quad(wall.drawn), heights, Side::Wall, wall.remoteness),
        }
    }

    /// Covers an outline with quadrilaterals, and returns the bottom and the top of each that is in
    /// view.
    fn face_surfaces(&self, outline: &FaceOutline, edges: &MetalEdges) -> Vec<Surface> {
        let conductor = outline.island.conductor;
        let heights = self.heights[conductor];
        let min_width = MIN_FACE_WIDTH * self.stack.conductors[conductor].thickness;
        let sides = match outline.tile {
            Some(_) => [Side::Below, Side::Above],
            None => [Side::Both; 2],
        };

        let mut surfaces = Vec::new();
        let quads = quad::cover(&outline.rings, min_width);
        for quad in quads
            .into_iter()
            .filter(|quad| quad.area() > min_width * quad.length())
        {
            let Some(remoteness) = self.view.remoteness(outline.island, quad.bounds()) else {
                continue;
            };
            // The sides that are walls move outwards with them. The growth is a fraction of the
            // extent along the axis. Its limits keep a narrow part from turning inside out or
            // growing to more than three times its size.
            let [u, v] = [0, 1].map(|axis| {
                let bias = self.biases[conductor].side;
                let growth = (bias * quad.axes[1 - axis].length() / quad.area()).clamp(-0.3, 1.0);
                [-0.5, 0.5].map(|end: f64| {
                    if edges.is_wall(quad.side(axis, end), heights) {
                        end + growth * end.signum()
                    } else {
                        end
                    }
                })
            });
            surfaces.extend([0, 1].map(|face| Surface {
                quad: quad.part(u, v),
                conductor,
                face: Some(face),
                tile: outline.tile,
                is_remote: false,
                sizes: edges.sizes(&quad, heights, sides[face], remoteness),
            }));
        }
        surfaces
    }

    /// Returns all walls in view, and then all faces.
    fn build(&self, mesh: &Mesh, islands: &[Island]) -> Vec<Surface> {
        // The tiles of a wire follow it, and so suit its charge. The cells of a plate follow its
        // current instead, so the faces of an island with a plate are cut afresh.
        let mut has_plate = BTreeMap::new();
        for tile in self.view.tiles.iter().map(|&k| &mesh.tiles[k]) {
            *has_plate.entry(tile.island as usize).or_insert(false) |=
                matches!(tile.role, TileRole::Cell(_));
        }

        let mut walls = Vec::new();
        let mut edges = Vec::new();
        let mut outlines = Vec::new();
        for (&index, &is_cut_afresh) in &has_plate {
            let island = &islands[index];
            let rings = simplified_rings(island, self.stack);
            for ring in &rings {
                self.add_ring(island, ring, &mut walls, &mut edges);
            }
            if is_cut_afresh {
                outlines.push(FaceOutline {
                    island,
                    tile: None,
                    rings,
                });
            }
        }
        for &index in &self.view.tiles {
            let tile = &mesh.tiles[index];
            if !has_plate[&(tile.island as usize)] {
                let rings = tile.outline.rings();
                outlines.push(FaceOutline {
                    island: &islands[tile.island as usize],
                    tile: Some(index),
                    rings: rings
                        .map(|ring| ring.iter().map(|corner| corner.at).collect())
                        .collect(),
                });
            }
        }

        let edges = MetalEdges {
            index: EdgeIndex::new(walls.iter().map(|wall| (wall.drawn[0], wall.drawn[1]))),
            edges,
            tolerance: 2.0 * mesh.unit,
        };
        let mut surfaces: Vec<Surface> = walls
            .par_iter()
            .map(|wall| self.wall_surface(wall, &edges))
            .collect();
        surfaces.par_extend(
            outlines
                .par_iter()
                .flat_map_iter(|outline| self.face_surfaces(outline, &edges)),
        );
        surfaces
    }
}

/// The faces and walls in view, which can be divided into panels at any scale.
pub(super) struct Surfaces<'a> {
    mesh: &'a Mesh,
    /// The indices of the tiles in view.
    tiles: Vec<usize>,
    surfaces: Vec<Surface>,
    /// The bottom and the top of each conductor in µm, with the top raised to stand for its coats.
    heights: Vec<[f64; 2]>,
    /// The heights in µm at which the permittivity changes by much.
    jumps: Vec<f64>,
    /// The limit on the length of a panel, in µm.
    longest: f64,
    /// The width in µm of the widest hole that may have been filled in.
    max_filled_hole: f64,
}

impl<'a> Surfaces<'a> {
    /// Finds the surfaces of the metal in `view`, grown by the bias of each conductor. No panel
    /// will be longer than `longest` µm.
    pub fn new(
        mesh: &'a Mesh,
        islands: &[Island],
        stack: &Stack,
        biases: &[EquivalentBias],
        view: &View,
        longest: f64,
    ) -> Self {
        let heights: Vec<[f64; 2]> = stack
            .conductors
            .iter()
            .zip(biases)
            .map(|(conductor, bias)| [conductor.bottom, conductor.top() + bias.top])
            .collect();
        let builder = SurfaceBuilder {
            stack,
            view,
            biases,
            heights: &heights,
        };
        let surfaces = builder.build(mesh, islands);

        // Compare the permittivities just under and just over a height.
        let log_contrast = |z: f64| {
            let ratio = stack.permittivity_at(z - 1e-6) / stack.permittivity_at(z + 1e-6);
            ratio.ln().abs()
        };
        let jumps = stack
            .dielectrics
            .iter()
            .map(|dielectric| dielectric.top)
            .filter(|&z| log_contrast(z) > MIN_LOG_CONTRAST)
            .collect();
        Self {
            mesh,
            tiles: view.tiles.clone(),
            surfaces,
            heights,
            jumps,
            longest,
            max_filled_hole: stack.height(),
        }
    }

    /// Returns the heights that cut a conductor's walls into strips, from its bottom to its top.
    ///
    /// The cuts have cosine spacing, which crowds them at the edges. The charge jumps where the
    /// permittivity does, so such a height replaces the cuts that are close to it.
    fn strip_borders(&self, conductor: usize, scale: f64) -> Vec<f64> {
        let [bottom, top] = self.heights[conductor];
        // This gives five strips at the finest scale, two at a scale of 1, and one from about 2.4
        // on.
        let count = ((2.6 / scale.sqrt() + 0.3) as usize).max(1);
        // A cut within `room` of a jump gives way to it. A jump very near a face is ignored, since
        // it would leave a sliver, and so is any jump in a wall of one strip.
        let room = 0.3 * (top - bottom) / count as f64;
        let jumps: Vec<f64> = self
            .jumps
            .iter()
            .copied()
            .filter(|&z| count > 1 && bottom + 0.2 * room < z && z < top - 0.2 * room)
            .collect();

        let mut cuts: Vec<f64> = (1..count)
            .map(|k| bottom + (top - bottom) * 0.5 * (1.0 - (PI * k as f64 / count as f64).cos()))
            .filter(|z| jumps.iter().all(|jump| (jump - z).abs() > room))
            .collect();
        cuts.extend(jumps);
        cuts.extend([bottom, top]);
        cuts.sort_by(f64::total_cmp);
        cuts
    }

    /// Returns the levels of a surface, counted among those of its conductor. These are the bottom
    /// (0), the top (1), the whole wall (2), and then the strips of the wall.
    fn levels(&self, surface: &Surface, scale: f64) -> Range<usize> {
        match surface.face {
            Some(face) => face..face + 1,
            None if surface.is_remote => 2..3,
            None => 3..2 + self.strip_borders(surface.conductor, scale).len(),
        }
    }

    /// Returns the number of panels at a scale, without making them.
    pub fn panel_count(&self, scale: f64) -> usize {
        let count = |surface: &Surface| {
            let along = |axis: usize| surface.sizes[axis].borders(scale, self.longest).len() - 1;
            match surface.face {
                Some(_) => along(0) * along(1),
                None => along(0) * self.levels(surface, scale).len(),
            }
        };
        self.surfaces.par_iter().map(count).sum()
    }

    /// Returns the finest of a series of scales that gives at most `budget` panels, or the coarsest
    /// if none does.
    pub fn scale_for(&self, budget: usize) -> f64 {
        let next = |&scale: &f64| (scale < MAX_SCALE).then_some(scale * SCALE_RATIO);
        let scales: Vec<f64> = std::iter::successors(Some(MIN_SCALE), next).collect();
        let first_fit = scales.partition_point(|&scale| self.panel_count(scale) > budget);
        scales[first_fit.min(scales.len() - 1)]
    }

    /// Returns the panels at a scale, sorted by level, and the levels that they refer to.
    pub fn divide(&self, scale: f64) -> (Vec<Panel>, Vec<Level>) {
        let mut levels = Vec::new();
        let mut first_levels = Vec::new();
        for (conductor, &[bottom, top]) in self.heights.iter().enumerate() {
            first_levels.push(levels.len());
            if self
                .surfaces
                .iter()
                .any(|surface| surface.conductor == conductor)
            {
                levels.extend([[bottom; 2], [top; 2], [bottom, top]]);
                let borders = self.strip_borders(conductor, scale);
                levels.extend(borders.windows(2).map(|strip| [strip[0], strip[1]]));
            }
        }

        // The index holds the bounds of each tile as their diagonal.
        let tile_boxes = EdgeIndex::new(
            self.tiles
                .iter()
                .map(|&k| self.mesh.tiles[k].outline.bounds())
                .map(|bounds| (bounds.min, bounds.max)),
        );
        let mut panels: Vec<Panel> = self
            .surfaces
            .par_iter()
            .flat_map_iter(|surface| {
                self.divide_surface(surface, scale, first_levels[surface.conductor], &tile_boxes)
            })
            .collect();
        panels.sort_by_key(|panel| panel.level);
        (panels, levels)
    }

    /// Returns the panels of one surface, whose conductor's levels start at `first_level`. A panel
    /// with no tile near it is left out.
    fn divide_surface(
        &self,
        surface: &Surface,
        scale: f64,
        first_level: usize,
        tile_boxes: &EdgeIndex,
    ) -> Vec<Panel> {
        let levels = self.levels(surface, scale);
        let along = surface.sizes[0].borders(scale, self.longest);
        let across = match surface.face {
            Some(_) => surface.sizes[1].borders(scale, self.longest),
            None => vec![0.0; 2],
        };

        let mut panels = Vec::new();
        for u in along.windows(2) {
            for v in across.windows(2) {
                let quad = surface.quad.part([u[0], u[1]], [v[0], v[1]]).longer_first();
                let centre = quad.centroid();
                let nearest = || self.nearest_tile(tile_boxes, surface.conductor, centre);
                if let Some(tile) = surface.tile.or_else(nearest) {
                    panels.extend(levels.clone().map(|level| Panel {
                        quad,
                        level: first_level + level,
                        tile,
                        centre,
                    }));
                }
            }
        }
        panels
    }

    /// Returns the tile on `conductor` that is nearest to `point`. It looks as far as the metal is
    /// thick, and failing that, as far as a filled hole is wide. `tile_boxes` holds the bounds of
    /// the tiles in view.
    fn nearest_tile(
        &self,
        tile_boxes: &EdgeIndex,
        conductor: usize,
        point: Point,
    ) -> Option<usize> {
        let tiles = &self.mesh.tiles;
        let within = |reach: f64| {
            tile_boxes
                .near(Bounds::of([point]).grown(reach))
                .map(|k| self.tiles[k])
                .filter(|&tile| tiles[tile].conductor == conductor)
                .map(|tile| (tiles[tile].outline.distance(point), tile))
                .min_by(|(a, _), (b, _)| a.total_cmp(b))
                .map(|(_, tile)| tile)
        };
        let [bottom, top] = self.heights[conductor];
        within(top - bottom).or_else(|| within(self.max_filled_hole))
    }
}

/// Returns the rings of an island, smoothed and without the small holes of a perforation.
fn simplified_rings(island: &Island, stack: &Stack) -> Vec<Vec<Point>> {
    let rings = &island.polygon.rings;
    let thickness = stack.conductors[island.conductor].thickness;
    let is_kept = |&(k, ring): &(usize, &Vec<Point>)| {
        let size = Bounds::of(ring.iter().copied()).size();
        k == 0 || rings.len() <= MAX_RINGS || size.x.min(size.y) >= stack.height()
    };
    rings
        .iter()
        .enumerate()
        .filter(is_kept)
        .map(|(_, ring)| smoothed(ring, SMOOTHING_TOLERANCE * thickness))
        .collect()
}

/// Returns a ring without the corners that stray less than `tolerance` µm, as those of a finely
/// faceted arc do. A ring that would have fewer than three corners left is returned unchanged.
fn smoothed(ring: &[Point], tolerance: f64) -> Vec<Point> {
    let n = ring.len();
    let farthest_from = |p: Point| {
        (0..n)
            .max_by(|&a, &b| p.distance(ring[a]).total_cmp(&p.distance(ring[b])))
            .unwrap_or(0)
    };

    // Douglas-Peucker simplification, which starts from two corners that are far apart.
    let first = farthest_from(ring[0]);
    let opposite = (farthest_from(ring[first]) + n - first) % n;
    let at = |k: usize| ring[(first + k) % n];
    let mut keep = vec![false; n + 1];
    for k in [0, opposite, n] {
        keep[k] = true;
    }
    simplify(&mut keep, |from, k, to| {
        segment_distance(at(k), at(from), at(to)) / tolerance
    });

    // The first corner is counted twice, since it also closes the ring.
    if keep.iter().filter(|&&kept| kept).count() < 4 {
        ring.to_vec()
    } else {
        (0..n).filter(|&k| keep[k]).map(at).collect()
    }
}
