//! Finds the flux of a tile's faces and walls from the parallel-plate formula and the fringe table.
//!
//! A *tile* is the outline of one element of the mesh, and its *flux* is its charge at one volt, in
//! farads. Each surface is sampled at the 128 points of a [`SampleGrid`], and each point stands for
//! a *tube* of flux that ends on the first metal in its way.
//!
//! - A *face* is the top or the bottom of the metal. Its tubes run vertically, and each has the
//!   capacitance of parallel plates.
//! - A *wall* is a vertical side. Its tubes fan out at eight angles, both downwards and upwards.
//!   Each point has the fringe capacitance that the table gives for the gap to the metal [`beside`]
//!   it and for the two layers on which its tubes end.
//!
//! Lengths are judged against the *field scale* of the tile's conductor, which is about the
//! distance to the nearest other layer.
//!
//! A *landing* is the tubes that end on one layer. The *fringe extension* of some metal is the
//! width of parallel plate that has the capacitance of its fringe. A *bar* is a tile that is a
//! straight length of wire, and it is *solved* if its cross-section has a field solution of its
//! own.

use super::accumulator::Accumulator;
use super::beside::{self, Neighbour};
use super::conductor_index::ConductorIndex;
use super::facing::{FacingLayer, FacingLayers, FluxTracer};
use super::finite_difference::Medium;
use super::fringe::{EdgeLayers, FringeTable};
use super::tile_geometry::{self, TOLERANCE};
use super::visibility_mask::{FIRST_ROWS, Mask, POINT_COUNT, ROW_COUNT, SampleGrid};
use super::walls::{MAX_GRID_LENGTH, TileWalls, edge_length};
use crate::error::Result;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::mesh::Tile;

/// The tangent of the angle from the vertical at which each row of tubes leaves a wall.
///
/// The angles are the middles of eight equal sectors of a right angle. The flattest row lands where
/// the one before it does, since looking further would find no better sample.
const TUBE_SLOPES: [f64; ROW_COUNT] = [0.098, 0.303, 0.535, 0.821, 1.219, 1.871, 3.297, 3.297];

/// Tubes up to this slope pass a neighbour however close it is.
const ALWAYS_PASSING_SLOPE: f64 = 0.5;

/// How far the search for a wall's neighbours goes at first, in field scales.
const INITIAL_SEARCH_DISTANCE: f64 = 4.0;

/// A wall that is shorter than this many µm has no flux.
const MIN_WALL_LENGTH: f64 = 10.0 * TOLERANCE;

/// The longest face that one grid samples, in field scales. The slack keeps rounding from halving a
/// face that just fits.
const MAX_FACE_LENGTH: f64 = 1.001 * MAX_GRID_LENGTH;

/// The widest face that one grid samples, in field scales. That puts two rows in one field scale.
const MAX_FACE_WIDTH: f64 = 0.5 * MAX_GRID_LENGTH;

/// How far around a face other metal can affect it, in fringe extensions of that metal.
const INFLUENCE_IN_EXTENSIONS: f64 = 1.5;

/// The single sample point that is traced when neighbours take all tubes of a wall.
const FALLBACK_POINT: Mask = 1;

/// The index of the downward direction in arrays by side. Upward is 1.
const UNDER: usize = 0;

/// What the fringe flux of one edge of a tile depends on, apart from the metal around it.
struct Wall {
    conductor: usize,
    /// Half the width of the tile in µm.
    half_width: f64,
    /// The position of `half_width` in the fringe table.
    width_coordinate: f64,
    /// The turn of the corners that it stands for, in radians per µm. Outside corners count as
    /// positive.
    curvature: f64,
    /// The width in µm of the top and of the bottom whose flux goes with it. It is zero unless the
    /// wire is narrow.
    face_width: f64,
    /// The length of wall that each µm of it stands for.
    weight: f64,
}

/// Finds the flux of one tile after another, and reuses its buffers between them.
pub(super) struct SurfaceFlux<'a> {
    index: &'a ConductorIndex<'a>,
    table: &'a FringeTable<'a>,
    /// The layers that each conductor sees.
    facing_layers: &'a [FacingLayers],
    /// The tracers of the flux downwards and upwards.
    tracers: [FluxTracer<'a>; 2],
    /// The neighbours of the current wall, the nearest first.
    neighbours: Vec<Neighbour<'a>>,
}

impl<'a> SurfaceFlux<'a> {
    /// Prepares for the tiles of `index`. `facing_layers` has an entry for each conductor.
    pub fn new(
        index: &'a ConductorIndex<'a>,
        table: &'a FringeTable<'a>,
        facing_layers: &'a [FacingLayers],
    ) -> Self {
        Self {
            index,
            table,
            facing_layers,
            tracers: Default::default(),
            neighbours: Vec::new(),
        }
    }

    /// Adds the flux of a tile to `accumulator`, which must have begun that tile. For a bar whose
    /// cross-section `is_solved`, only the flux of its two ends is added.
    pub fn add_tile(
        &mut self,
        tile: &Tile,
        is_solved: bool,
        accumulator: &mut Accumulator,
    ) -> Result<()> {
        let conductor = tile.conductor;
        let field_scale = self.facing_layers[conductor].field_scale;
        let walls = TileWalls::new(self.index, tile, is_solved, field_scale);
        for tracer in &mut self.tracers {
            tracer.net = accumulator.net();
        }

        // The faces of a solved bar are in its solution, and those of a narrow wire go with its
        // walls.
        if !is_solved && walls.face_width.is_none() {
            for quad in tile_geometry::quads(tile) {
                self.add_faces(conductor, quad, accumulator);
            }
        }

        let half_width = tile_geometry::half_width(self.index.mesh, tile);
        let width_coordinate = self.table.width_coordinate(conductor, half_width);
        for &edge in &walls.edges {
            let wall = Wall {
                conductor,
                half_width,
                width_coordinate,
                curvature: walls.curvature(edge),
                face_width: walls.face_width.unwrap_or(0.0),
                weight: walls.weight,
            };
            let (start, end) = tile.outline.edge(edge);
            let grid_lengths = edge_length(&tile.outline, edge) / (MAX_GRID_LENGTH * field_scale);
            // The tolerance keeps rounding from dividing a wall that just fits one grid.
            let parts = (grid_lengths - TOLERANCE).ceil().max(1.0);
            for k in 0..parts as usize {
                let ends = [k, k + 1].map(|k| start.lerp(end, k as f64 / parts));
                self.add_wall(&wall, ends, accumulator)?;
            }
        }
        Ok(())
    }

    /// Adds the flux of the top and the bottom of a convex part of a tile. The part is halved until
    /// it is small, or sees the same thing everywhere on each side.
    fn add_faces(&mut self, conductor: usize, quad: Quad, accumulator: &mut Accumulator) {
        let quad = quad.longer_first();
        let area = quad.area().abs();
        if area < TOLERANCE * TOLERANCE {
            return;
        }
        let length = quad.axes[0].length();
        let width = area / length;

        let FacingLayers { sides, field_scale } = &self.facing_layers[conductor];
        let is_large =
            length > MAX_FACE_LENGTH * field_scale || width > MAX_FACE_WIDTH * field_scale;
        if is_large
            && !sides
                .iter()
                .all(|side| self.is_uniform(side, quad.bounds()))
        {
            for half in [[-0.5, 0.0], [0.0, 0.5]] {
                self.add_faces(conductor, quad.part(half, [-0.5, 0.5]), accumulator);
            }
            return;
        }

        let origin = quad.centre - quad.axes[0] * 0.5;
        let grid = SampleGrid::new(origin, quad.axes[0] / length, length);
        let rows = std::array::from_fn(|row| width * ((row as f64 + 0.5) / ROW_COUNT as f64 - 0.5));
        for (side, tracer) in self.tracers.iter_mut().enumerate() {
            tracer.trace(self.index, &grid, &sides[side], Mask::MAX, |_| rows);
            for landing in &mut tracer.landings {
                // Tubes that pass all metal end on ground below, but carry no flux above.
                if side == UNDER || landing.conductor.is_some() {
                    let fraction = f64::from(landing.points.count_ones()) / POINT_COUNT;
                    let medium = &self.index.medium;
                    let per_area = medium.plate_capacitance(conductor, landing.conductor);
                    landing.capacitance = per_area * area * fraction;
                }
            }
            accumulator.add_landings(&grid, tracer);
        }
    }

    /// Whether a face with these `bounds` sees the same thing everywhere on one side: either no
    /// metal on any of `layers`, or one rectangle that covers it on the nearest layer with metal.
    fn is_uniform(&self, layers: &[FacingLayer], bounds: Bounds) -> bool {
        for facing in layers {
            let layer = &self.index.layers[facing.conductor];
            let region = bounds.grown(INFLUENCE_IN_EXTENSIONS * facing.extension);
            if let Some(k) = layer.rtree.find(region, |_| true) {
                let piece = &layer.pieces[k];
                return layer.slanted_shape(piece).is_none()
                    && piece.bounds.contains(bounds.min)
                    && piece.bounds.contains(bounds.max);
            }
        }
        true
    }

    /// Adds the flux of the part of a wall from `start` to `end`, which one sample grid covers.
    fn add_wall(
        &mut self,
        wall: &Wall,
        [start, end]: [Point; 2],
        accumulator: &mut Accumulator,
    ) -> Result<()> {
        let length = start.distance(end);
        if length < MIN_WALL_LENGTH {
            return Ok(());
        }
        let grid = SampleGrid::new(start, (end - start) / length, length);
        let FacingLayers { sides, field_scale } = &self.facing_layers[wall.conductor];

        let without_neighbour = beside::find_neighbours(
            self.index,
            wall.conductor,
            &grid,
            INITIAL_SEARCH_DISTANCE * field_scale,
            &mut self.neighbours,
        );
        if without_neighbour == 0 && self.neighbours.is_empty() {
            // Other metal lies against the whole wall.
            return Ok(());
        }

        let mut passing = without_neighbour;
        for neighbour in &self.neighbours {
            passing |= neighbour.points & tubes_passing(neighbour.gap, *field_scale);
        }
        // The table needs the layers under and over the wall even if no tube passes the neighbours.
        let traced = if passing == 0 {
            FALLBACK_POINT
        } else {
            passing
        };
        for (tracer, layers) in self.tracers.iter_mut().zip(sides) {
            tracer.trace(self.index, &grid, layers, traced, |layer| {
                TUBE_SLOPES.map(|slope| slope * layer.line_charge_height)
            });
        }

        let traced_wall = TracedWall {
            medium: &self.index.medium,
            table: self.table,
            wall,
            length,
            traced,
        };
        for same_gap in self.neighbours.chunk_by(|a, b| b.gap - a.gap < TOLERANCE) {
            let gap = Some(same_gap[0].gap);
            let points = same_gap.iter().fold(0, |all, next| all | next.points);
            let lateral_per_point = traced_wall.add_fringe(gap, points, &mut self.tracers)?;
            for neighbour in same_gap {
                accumulator.add_flux(
                    grid.layout_line(neighbour.points),
                    Some((wall.conductor, neighbour.piece)),
                    lateral_per_point * f64::from(neighbour.points.count_ones()),
                );
            }
        }
        if without_neighbour != 0 {
            traced_wall.add_fringe(None, without_neighbour, &mut self.tracers)?;
        }

        for tracer in &self.tracers {
            accumulator.add_landings(&grid, tracer);
        }
        Ok(())
    }
}

/// Returns the points whose tubes are steep enough to pass a neighbour at `gap` µm. The neighbour
/// takes the flat tubes, so the flux that passes it lands nearer to the wall.
#[inline]
fn tubes_passing(gap: f64, field_scale: f64) -> Mask {
    let max_slope = ALWAYS_PASSING_SLOPE + gap / field_scale;
    let rows = TUBE_SLOPES
        .iter()
        .filter(|&&slope| slope <= max_slope)
        .count();
    FIRST_ROWS[rows]
}

/// A part of a wall whose tubes have been traced, ready for reading the fringe table.
struct TracedWall<'a> {
    medium: &'a Medium<'a>,
    table: &'a FringeTable<'a>,
    wall: &'a Wall,
    /// The length of the part in µm.
    length: f64,
    /// The points whose tubes were traced. There is at least one.
    traced: Mask,
}

impl TracedWall<'_> {
    /// Finds the fringe of the `points` that see a neighbour at one `gap` in µm, or see none.
    ///
    /// The flux downwards and upwards is added to the landings of the two tracers. The flux to the
    /// neighbour is returned, in F for each of the points.
    #[inline(always)]
    fn add_fringe(
        &self,
        gap: Option<f64>,
        points: Mask,
        [downwards, upwards]: &mut [FluxTracer; 2],
    ) -> Result<f64> {
        let wall = self.wall;
        // A stretch that is too short for a tube of its own takes those of the whole wall.
        let sampled = match points & self.traced {
            0 => self.traced,
            sampled => sampled,
        };
        let point_count = f64::from(points.count_ones());
        // The traced tubes share the length of all the points, including those that were not
        // traced.
        let length_per_tube =
            self.length / POINT_COUNT * point_count / f64::from(sampled.count_ones());
        let stencil = self.table.stencil(wall.width_coordinate, gap);

        let mut lateral_per_point = 0.0;
        for under in &mut downwards.landings {
            if under.points & sampled == 0 {
                continue;
            }
            for over in &mut upwards.landings {
                let tubes = over.points & under.points & sampled;
                if tubes == 0 {
                    continue;
                }
                let layers = EdgeLayers {
                    edge: wall.conductor,
                    under: under.conductor,
                    over: over.conductor,
                };
                let fringe = self.table.get(layers, &stencil)?;

                let length = length_per_tube * f64::from(tubes.count_ones());
                let fringe_length = length * self.weight_with_corners(layers, gap);
                let face_area = length * wall.weight * wall.face_width;
                let plate =
                    |other| face_area * self.medium.plate_capacitance(wall.conductor, other);

                under.capacitance += fringe.under * fringe_length + plate(under.conductor);
                if over.conductor.is_some() {
                    over.capacitance += fringe.over * fringe_length + plate(over.conductor);
                }
                lateral_per_point += fringe.beside * fringe_length / point_count;
            }
        }
        Ok(lateral_per_point)
    }

    /// Returns the length of straight wall that has the fringe of each µm of this one, with the
    /// arcs of its corners. Inside corners can reduce it to zero, but no further.
    #[inline(always)]
    fn weight_with_corners(&self, layers: EdgeLayers, gap: Option<f64>) -> f64 {
        let wall = self.wall;
        if wall.curvature == 0.0 {
            return wall.weight;
        }
        let planes = [layers.under, layers.over];
        let radius = self
            .medium
            .fringe_radius(wall.conductor, planes, wall.half_width, gap);
        (wall.weight + wall.curvature * radius).max(0.0)
    }
}
