//! The flux of a tile's faces and walls.
//!
//! A face has that of parallel plates. A wall has the fringe of the table, for the gap to the metal [`beside`] it and the
//! layers that its tubes end on.

use std::f64::consts::FRAC_PI_2;

use smallvec::SmallVec;

use super::accumulator::Sink;
use super::beside;
use super::beside::Neighbour;
use super::conductor_index;
use super::conductor_index::{Scene, TOUCH};
use super::facing::{Facing, Level, Levels};
use super::fringe::{Layers, Table};
use super::visibility_mask::{Canvas, Mask, POINTS, ROWS, ROWS_BEFORE};
use crate::error::Result;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::mesh::{Tile, TileRole};

/// A canvas is at most this many times as long as the scale of the field. That puts two points of each row in one scale.
const LONGEST: f64 = 8.0;

/// A wall that is shorter than this share of the scale is detail.
const DETAIL: f64 = 0.35;

/// The tangent of the angle from the vertical at which each tube leaves a wall. The flattest lands where the one before
/// does, since looking further would find no better sample.
const TUBES: [f64; ROWS] = [0.098, 0.303, 0.535, 0.821, 1.219, 1.871, 3.297, 3.297];

struct Wall {
    conductor: usize,
    half_width: f64,
    /// The turn of the corners that it stands for, in radians for each µm. Outside corners count as positive.
    curvature: f64,
    /// Its place in the table.
    width: f64,
    /// The width of the faces whose flux goes with it.
    face: f64,
    /// How much wall each µm stands for.
    weight: f64,
}

pub(super) struct Surfaces<'a> {
    scene: &'a Scene<'a>,
    table: &'a Table<'a>,
    /// By conductor.
    levels: &'a [Levels],
    sides: [Facing<'a>; 2],
    beside: Vec<Neighbour<'a>>,
}

impl<'a> Surfaces<'a> {
    pub fn new(scene: &'a Scene<'a>, table: &'a Table<'a>, levels: &'a [Levels]) -> Self {
        Self {
            scene,
            table,
            levels,
            sides: Default::default(),
            beside: Vec::new(),
        }
    }

    /// Adds all of a tile, but only the ends of a bar whose cross-section is `solved`.
    pub fn add(&mut self, tile: &Tile, solved: bool, sink: &mut Sink) -> Result<()> {
        let (own, outline, whole) = (tile.conductor, &tile.outline, tile.outline.bounds());
        let (half_width, scale) = (
            conductor_index::half_width(self.scene.mesh, tile),
            self.levels[own].scale,
        );
        let is_wall = |&edge: &usize| {
            outline.corners[edge].port().is_none() && !(solved && edge.is_multiple_of(2))
        };
        let length = |edge: usize| outline.edge(edge).0.distance(outline.edge(edge).1);
        let walls = || (0..outline.corners.len()).filter(is_wall);

        // The field does not follow detail that is much smaller than its scale, so the longer walls stand for that.
        let is_detail = |edge: usize| length(edge) < DETAIL * scale;
        let is_step = |edge: usize| is_detail(edge) && tile.outline.is_step(edge);
        let (mut girth, mut followed) = (0.0, 0.0);
        for edge in walls().filter(|&edge| !is_step(edge)) {
            (girth, followed) = (
                girth + length(edge),
                followed + if is_detail(edge) { 0.0 } else { length(edge) },
            );
        }
        let skips = followed > 0.5 * girth;
        let edges: SmallVec<[usize; 8]> = walls()
            .filter(|&edge| !(is_step(edge) || skips && is_detail(edge)))
            .collect();
        let (turns, is_small) = (self.turns(tile), whole.size().length() < LONGEST * scale);
        let total: f64 = edges.iter().map(|&edge| length(edge)).sum();
        let curvature = |edge: usize| {
            // The two ends of a bar stand for its corners, since its sides may be solved.
            let (ends, is_bar) = (
                turns[edge] + turns[outline.corners[edge].next()],
                matches!(tile.role, TileRole::Bar(_)),
            );
            match () {
                () if is_small && matches!(tile.role, TileRole::Bar(_) | TileRole::Junction(_)) => {
                    turns.iter().sum::<f64>() / total
                }
                () if is_bar && (edges.contains(&1) || edges.contains(&3)) => {
                    if edge.is_multiple_of(2) {
                        0.0
                    } else {
                        ends / length(edge)
                    }
                }
                () => 0.5 * ends / length(edge),
            }
        };
        // The faces of a narrow wire see what its walls see.
        let is_narrow = !solved
            && outline.area() < 0.5 * scale * girth
            && matches!(tile.role, TileRole::Bar(_) | TileRole::Junction(_));
        let width = self.table.width_place(own, half_width);
        let wall = |edge: usize| Wall {
            conductor: own,
            half_width,
            width,
            curvature: curvature(edge),
            face: if is_narrow {
                outline.area() / girth
            } else {
                0.0
            },
            weight: if skips { girth / followed } else { 1.0 },
        };
        self.sides
            .iter_mut()
            .for_each(|facing| facing.net = sink.net());
        if !solved && !is_narrow {
            conductor_index::quads(tile)
                .into_iter()
                .for_each(|quad| self.face(own, quad, sink));
        }

        for &edge in &edges {
            let ((a, b), wall) = (outline.edge(edge), wall(edge));
            let parts = (length(edge) / (LONGEST * scale) - TOUCH).ceil().max(1.0);
            for k in 0..parts as usize {
                self.wall(&wall, [k, k + 1].map(|k| a.lerp(b, k as f64 / parts)), sink)?;
            }
        }
        Ok(())
    }

    /// By corner: how far the wall turns there, if the metal has a corner there too.
    fn turns(&self, tile: &Tile) -> SmallVec<[f64; 16]> {
        let outline = &tile.outline;
        let mut turns: SmallVec<[f64; 16]> = smallvec::smallvec![0.0; outline.corners.len()];
        for (edge, corner) in outline
            .corners
            .iter()
            .enumerate()
            .filter(|(_, corner)| corner.port().is_none())
        {
            let ((a, b), (_, c)) = (outline.edge(edge), outline.edge(corner.next()));
            // Pins and the cells of a plate do not know which of their edges lie against other tiles.
            let mut is_inner = false;
            if matches!(tile.role, TileRole::Pin(_) | TileRole::Cell(_)) {
                let (spot, tiles) = (
                    Bounds::of([b]).grown(1.5 * self.scene.mesh.unit),
                    &self.scene.mesh.tiles,
                );
                let is_other = |other: &Tile| {
                    !std::ptr::eq(other, tile)
                        && other.outline.distance(b) < 1.5 * self.scene.mesh.unit
                };
                self.scene.layers[tile.conductor].visit(spot, |piece| {
                    is_inner |= tiles.get(piece.tile as usize).is_none_or(is_other)
                });
            }
            if outline.corners[corner.next()].port().is_none() && !is_inner {
                let (sine, cosine) = ((b - a).cross(c - b), (b - a).dot(c - b));
                turns[corner.next()] = if cosine == 0.0 && sine != 0.0 {
                    FRAC_PI_2.copysign(sine)
                } else {
                    sine.atan2(cosine)
                };
            }
        }
        turns
    }

    /// Adds the top and the bottom of a part of a tile. It is halved until it is small, or has one thing on each side.
    fn face(&mut self, own: usize, quad: Quad, sink: &mut Sink) {
        let (quad, levels) = (quad.longer_first(), &self.levels[own]);
        let (length, area) = (quad.axes[0].length(), quad.area().abs());
        if area < TOUCH * TOUCH {
            return;
        }
        let (axis, width) = (quad.axes[0] / length, area / length);
        let is_large =
            length > 1.001 * LONGEST * levels.scale || width > 0.5 * LONGEST * levels.scale;
        if is_large
            && !levels
                .sides
                .iter()
                .all(|side| self.is_plain(side, quad.bounds()))
        {
            return [[-0.5, 0.0], [0.0, 0.5]]
                .into_iter()
                .for_each(|half| self.face(own, quad.part(half, [-0.5, 0.5]), sink));
        }
        let canvas = Canvas::new(quad.centre - quad.axes[0] * 0.5, axis, length);
        let rows = std::array::from_fn(|row| width * ((row as f64 + 0.5) / ROWS as f64 - 0.5));
        for (side, facing) in self.sides.iter_mut().enumerate() {
            facing.find(self.scene, &canvas, &levels.sides[side], Mask::MAX, |_| {
                rows
            });
            for landing in facing
                .landings
                .iter_mut()
                .filter(|landing| side == 0 || landing.conductor.is_some())
            {
                let share = f64::from(landing.points.count_ones()) / POINTS;
                landing.farad = self.scene.medium.plate(own, landing.conductor) * area * share;
            }
            sink.add_landings(&canvas, facing);
        }
    }

    /// Whether the nearest metal on some levels, if there is any, is one rectangle that covers these bounds.
    fn is_plain(&self, levels: &[Level], bounds: Bounds) -> bool {
        let nearest = |level: &Level| {
            let layer = &self.scene.layers[level.conductor];
            let piece = &layer.pieces[layer
                .index
                .find(bounds.grown(1.5 * level.spill), |_| true)?];
            Some(
                layer.slanted(piece).is_none()
                    && piece.bounds.contains(bounds.min)
                    && piece.bounds.contains(bounds.max),
            )
        };
        levels.iter().find_map(nearest).unwrap_or(true)
    }

    fn wall(
        &mut self,
        &Wall {
            conductor: own,
            half_width,
            curvature,
            width,
            face,
            weight,
        }: &Wall,
        [a, b]: [Point; 2],
        sink: &mut Sink,
    ) -> Result<()> {
        let (length, levels) = (a.distance(b), &self.levels[own]);
        if length < 10.0 * TOUCH {
            return Ok(());
        }
        let canvas = Canvas::new(a, (b - a) / length, length);
        let alone = beside::find(
            self.scene,
            own,
            &canvas,
            4.0 * levels.scale,
            &mut self.beside,
        );
        // A neighbour takes the flat tubes, so the flux that passes it lands nearer.
        let tubes = |gap: f64| {
            ROWS_BEFORE[TUBES
                .iter()
                .filter(|&&tube| tube <= 0.5 + gap / levels.scale)
                .count()]
        };
        let open = self
            .beside
            .iter()
            .fold(alone, |open, other| open | other.points & tubes(other.gap));
        for (facing, levels) in self
            .sides
            .iter_mut()
            .zip(&levels.sides)
            .filter(|_| open != 0 || !self.beside.is_empty())
        {
            let rows = |level: &Level| TUBES.map(|tube| tube * level.focus);
            facing.find(
                self.scene,
                &canvas,
                levels,
                if open == 0 { 1 } else { open },
                rows,
            );
        }

        let equal = self
            .beside
            .chunk_by(|a, b| b.gap - a.gap < TOUCH)
            .map(|same| (Some(same[0].gap), same));
        for (gap, same) in equal.chain((alone != 0).then_some((None, &[][..]))) {
            let points = same
                .iter()
                .fold(if gap.is_none() { alone } else { 0 }, |all, other| {
                    all | other.points
                });
            // A stretch too short for a tube of its own takes those of the whole wall.
            let sampled = [points & open, open, 1]
                .into_iter()
                .find(|&points| points != 0)
                .unwrap_or(1);
            let step =
                length / POINTS * f64::from(points.count_ones()) / f64::from(sampled.count_ones());
            let (place, mut sideways) = (self.table.place(width, gap), 0.0);
            let [below, above] = &mut self.sides;
            for under in below
                .landings
                .iter_mut()
                .filter(|under| under.points & sampled != 0)
            {
                for over in above
                    .landings
                    .iter_mut()
                    .filter(|over| over.points & under.points & sampled != 0)
                {
                    let share =
                        step * f64::from((over.points & under.points & sampled).count_ones());
                    let fringe = self.table.get(
                        Layers {
                            own,
                            under: under.conductor,
                            over: over.conductor,
                        },
                        &place,
                    )?;
                    let radius = || {
                        self.scene.medium.fringe_radius(
                            own,
                            [under.conductor, over.conductor],
                            half_width,
                            gap,
                        )
                    };
                    let (flat, share) = (
                        share * weight,
                        share
                            * if curvature == 0.0 {
                                weight
                            } else {
                                (weight + curvature * radius()).max(0.0)
                            },
                    );
                    let plate =
                        |other: Option<usize>| flat * face * self.scene.medium.plate(own, other);
                    under.farad += fringe.under * share + plate(under.conductor);
                    over.farad += over
                        .conductor
                        .map_or(0.0, |_| fringe.over * share + plate(over.conductor));
                    sideways += fringe.beside * share / f64::from(points.count_ones());
                }
            }
            for other in same {
                sink.add(
                    canvas.line(other.points),
                    Some((own, other.piece)),
                    sideways * f64::from(other.points.count_ones()),
                );
            }
        }
        if open != 0 || !self.beside.is_empty() {
            self.sides
                .iter()
                .for_each(|facing| sink.add_landings(&canvas, facing));
        }
        Ok(())
    }
}
