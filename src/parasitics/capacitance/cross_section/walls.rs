//! Chooses which edges of a tile carry fringe flux, and corrects them for corners and small detail.
//!
//! A *tile* is the outline of one element of the mesh. An edge of it is a *wall*, a vertical side
//! of the metal, unless it is a port through which current passes to the next tile. The fringe
//! table holds the flux of a long straight wall, and real walls depart from that in three ways:
//!
//! - The field does not follow *detail* that is much smaller than the *field scale*, which is about
//!   the distance to the nearest other layer. Small steps are left out, and other short walls are
//!   represented by the long ones.
//! - The fringe field lies some way out from the wall, so an outside corner adds an arc to its
//!   length and an inside corner removes one. Each wall takes a part of the turns as a *curvature*.
//! - The top and bottom of a narrow wire see what its walls see, so their flux goes with the walls.
//!
//! *Fringe flux* is the charge per volt beyond that of parallel plates. A tile is a *bar* (a
//! straight length of wire), a *junction* (a bend, branch or via landing), a pin, or a cell of a
//! *plate* (wide metal). A *step* is a jog between two walls that run the same way. A *black box*
//! is a cell whose inside is not extracted.

use std::f64::consts::FRAC_PI_2;

use smallvec::SmallVec;

use super::conductor_index::ConductorIndex;
use crate::geometry::{Bounds, Point};
use crate::mesh::{Outline, Tile, TileRole};

/// The longest stretch that one sample grid covers, in field scales. A row has 16 points, so this
/// puts two points of each row in one field scale.
pub(super) const MAX_GRID_LENGTH: f64 = 8.0;

/// A wall that is shorter than this many field scales is detail.
const MAX_DETAIL_LENGTH: f64 = 0.35;

/// Detail is skipped only if the longer walls make up more than this fraction of the perimeter.
const MIN_LONG_FRACTION: f64 = 0.5;

/// A wire is narrow if its area per length of wall is less than this many field scales.
const MAX_NARROW_HALF_WIDTH: f64 = 0.5;

/// The walls of one tile whose fringe flux is to be found.
pub(super) struct TileWalls<'a> {
    tile: &'a Tile,
    /// The indices of the chosen edges in the tile's outline.
    pub edges: SmallVec<[usize; 8]>,
    /// The length of wall that each µm of a chosen edge stands for. It is 1 unless detail is
    /// skipped.
    pub weight: f64,
    /// For a narrow wire, the width in µm of the top and of the bottom whose flux goes with each µm
    /// of wall. `None` if the flux of the faces is found separately.
    pub face_width: Option<f64>,
    /// The turn at each corner of the outline in radians, positive at outside corners.
    turns: SmallVec<[f64; 16]>,
    /// The total length of the chosen edges in µm.
    total_length: f64,
    /// Whether this is a small bar or junction, whose turns are spread evenly over all its walls.
    spreads_turns: bool,
}

impl<'a> TileWalls<'a> {
    /// Chooses the walls of a tile whose conductor has a `field_scale` in µm. If the tile is a bar
    /// whose cross-section `is_solved`, only its ends can be chosen.
    #[inline]
    pub fn new(index: &ConductorIndex, tile: &'a Tile, is_solved: bool, field_scale: f64) -> Self {
        let outline = &tile.outline;
        let length = |edge: usize| edge_length(outline, edge);
        // Edge k starts at corner k, which records whether it is a port. The sides of a solved bar
        // are already in the field solution of its cross-section.
        let is_wall = |&edge: &usize| {
            outline.corners[edge].port().is_none() && !(is_solved && is_side_of_bar(edge))
        };
        let walls = || (0..outline.corners.len()).filter(is_wall);
        let is_detail = |edge: usize| length(edge) < MAX_DETAIL_LENGTH * field_scale;
        let is_small_step = |edge: usize| is_detail(edge) && outline.is_step(edge);

        let mut perimeter = 0.0;
        let mut long_length = 0.0;
        for edge in walls().filter(|&edge| !is_small_step(edge)) {
            perimeter += length(edge);
            if !is_detail(edge) {
                long_length += length(edge);
            }
        }
        let skips_detail = long_length > MIN_LONG_FRACTION * perimeter;
        let edges: SmallVec<[usize; 8]> = walls()
            .filter(|&edge| !(is_small_step(edge) || (skips_detail && is_detail(edge))))
            .collect();

        let is_wire = matches!(tile.role, TileRole::Bar(_) | TileRole::Junction(_));
        let is_small = outline.bounds().size().length() < MAX_GRID_LENGTH * field_scale;
        let is_narrow = !is_solved
            && outline.area() < MAX_NARROW_HALF_WIDTH * field_scale * perimeter
            && is_wire;

        Self {
            tile,
            weight: if skips_detail {
                perimeter / long_length
            } else {
                1.0
            },
            face_width: is_narrow.then(|| outline.area() / perimeter),
            turns: corner_turns(index, tile),
            total_length: edges.iter().map(|&edge| length(edge)).sum(),
            spreads_turns: is_small && is_wire,
            edges,
        }
    }

    /// Returns the turn of the corners that a chosen edge stands for, in radians per µm of its
    /// length. Outside corners count as positive.
    #[inline]
    pub fn curvature(&self, edge: usize) -> f64 {
        if self.spreads_turns {
            return self.turns.iter().sum::<f64>() / self.total_length;
        }
        let outline = &self.tile.outline;
        let end_turns = self.turns[edge] + self.turns[outline.corners[edge].next()];

        // The ends of a bar take the whole turn of its corners, since its sides may be solved.
        let is_bar_with_end_wall = matches!(self.tile.role, TileRole::Bar(_))
            && (self.edges.contains(&1) || self.edges.contains(&3));
        // Without such an end, each corner gives half its turn to each of its two edges.
        if !is_bar_with_end_wall {
            0.5 * end_turns / edge_length(outline, edge)
        } else if is_side_of_bar(edge) {
            0.0
        } else {
            end_turns / edge_length(outline, edge)
        }
    }
}

/// Whether an edge of a bar runs along it. Edges 0 and 2 are its sides, and 1 and 3 its ends.
fn is_side_of_bar(edge: usize) -> bool {
    edge.is_multiple_of(2)
}

/// The length in µm of one edge of an outline.
#[inline]
pub(super) fn edge_length(outline: &Outline, edge: usize) -> f64 {
    let (start, end) = outline.edge(edge);
    start.distance(end)
}

/// Returns the angle in radians by which the outline turns at each corner, positive at outside
/// corners. It is zero where the metal has no corner: beside a port, or against other metal.
fn corner_turns(index: &ConductorIndex, tile: &Tile) -> SmallVec<[f64; 16]> {
    let outline = &tile.outline;
    // Pins and the cells of a plate do not know which of their edges lie against other tiles.
    let may_abut = matches!(tile.role, TileRole::Pin(_) | TileRole::Cell(_));

    let mut turns: SmallVec<[f64; 16]> = smallvec::smallvec![0.0; outline.corners.len()];
    for (edge, corner) in outline.corners.iter().enumerate() {
        let next = corner.next();
        if corner.port().is_some() || outline.corners[next].port().is_some() {
            continue;
        }
        let (before, at) = outline.edge(edge);
        let (_, after) = outline.edge(next);
        if may_abut && touches_other_metal(index, tile, at) {
            continue;
        }

        let sine = (at - before).cross(after - at);
        let cosine = (at - before).dot(after - at);
        turns[next] = if cosine == 0.0 && sine != 0.0 {
            FRAC_PI_2.copysign(sine)
        } else {
            sine.atan2(cosine)
        };
    }
    turns
}

/// Whether another tile or a black box on the layer of `tile` touches `point`.
fn touches_other_metal(index: &ConductorIndex, tile: &Tile, point: Point) -> bool {
    let touching = index.touching_distance();
    let is_other_touching =
        |other: &Tile| !std::ptr::eq(other, tile) && other.outline.distance(point) < touching;

    let mut touches = false;
    index.layers[tile.conductor].visit(Bounds::of([point]).grown(touching), |piece| {
        // A black box has no tile, and is judged by its bounds alone.
        let other = index.mesh.tiles.get(piece.tile as usize);
        touches |= other.is_none_or(is_other_touching);
    });
    touches
}
