//! Finds where the field of a face or a wall ends on the layers under or over it.
//!
//! Each point of a [`Canvas`] stands for a tube of flux, which ends on the first metal in its way. Metal draws in the
//! field from beside it too, so it is taken wider by the width of parallel plate that has its fringe.

use super::conductor_index::{NONE, Piece, Scene};
use super::fringe::Table;
use super::visibility_mask::{ALTERNATE, Canvas, Mask, ROWS, ROWS_BEFORE};
use crate::error::Result;

/// Two wires share the gap between them as tanh does, so the widening has the spread of sech². These are its quartiles,
/// and half of the points take each.
const SPREAD: [f64; 2] = [0.6, 1.4];

/// No layer is widened by more than this many times as much as the nearest on its side.
const MAX_SPILL: f64 = 1.5;

/// Another layer, as one conductor sees it.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub conductor: usize,
    /// The height of the line charge that stands for a wall over this layer. Flux leaves that evenly in all directions.
    pub focus: f64,
    pub spill: f64,
}

/// The layers with metal that one conductor sees.
pub(super) struct Levels {
    /// Those under and those over, the nearest first.
    pub sides: [Vec<Level>; 2],
    /// The least focus, of the ground too. The field changes over no shorter distance.
    pub scale: f64,
}

impl Levels {
    pub fn new(scene: &Scene, table: &Table, own: usize) -> Result<Self> {
        let all = &scene.medium.stack.conductors;
        let focus = |gap: f64| (gap * (gap + all[own].thickness)).sqrt();
        let level = |conductor: usize| {
            let gap = all[own.max(conductor)].bottom - all[own.min(conductor)].top();
            Ok(Level {
                conductor,
                focus: focus(gap),
                spill: table.spill(own, conductor)?,
            })
        };
        let has_metal = |&other: &usize| {
            [own, other]
                .iter()
                .all(|&k| !scene.layers[k].pieces.is_empty())
        };
        let mut under: Vec<Level> = (0..own)
            .rev()
            .filter(has_metal)
            .map(level)
            .collect::<Result<_>>()?;
        let mut over: Vec<Level> = (own + 1..all.len())
            .filter(has_metal)
            .map(level)
            .collect::<Result<_>>()?;
        let apart = under
            .iter()
            .chain(&over)
            .filter(|level| !scene.medium.stack.is_capacitor(own, level.conductor));
        let scale = apart
            .map(|level| level.focus)
            .fold(focus(all[own].bottom - scene.medium.ground), f64::min);
        // The far layers matter little, and a view that grew with their distance would hold hundreds of pieces.
        for side in [&mut under, &mut over] {
            let wiring = |level: &&Level| {
                all[level.conductor].capacitor_over.is_none()
                    && !scene.medium.stack.is_capacitor(own, level.conductor)
            };
            if let Some(&first) = side.iter().find(wiring) {
                side.iter_mut().for_each(|level| {
                    (level.focus, level.spill) = (
                        level.focus.min(first.focus),
                        level.spill.min(MAX_SPILL * first.spill),
                    )
                });
            }
        }
        Ok(Self {
            sides: [under, over],
            scale,
        })
    }
}

/// The tubes that end on one layer, or with none on ground or nowhere. Without hits, all of them end on ground.
#[derive(Clone)]
pub(super) struct Landing {
    pub conductor: Option<usize>,
    pub points: Mask,
    pub hits: std::ops::Range<usize>,
    pub farad: f64,
}

/// A piece with its points, and its share of a landing.
pub(super) struct Hit<'a> {
    pub piece: &'a Piece,
    pub points: Mask,
    pub share: f64,
}

#[derive(Default)]
pub(super) struct Facing<'a> {
    /// The net that looks.
    pub net: u32,
    pub landings: Vec<Landing>,
    pub hits: Vec<Hit<'a>>,
    /// Each piece with the points that its narrower widening takes, and those that it takes in all.
    painted: Vec<(&'a Piece, Mask, Mask)>,
}

impl<'a> Facing<'a> {
    /// Follows the `open` points through the `levels`. `rows` says where the rows meet each.
    pub fn find(
        &mut self,
        scene: &'a Scene,
        canvas: &Canvas,
        levels: &[Level],
        mut open: Mask,
        rows: impl Fn(&Level) -> [f64; ROWS],
    ) {
        let few = open.count_ones() / 16;
        self.landings.clear();
        self.hits.clear();
        for level in levels {
            let (rows, grown) = (rows(level), SPREAD.map(|share| share * level.spill));
            let used = ROWS_BEFORE
                .iter()
                .position(|&before| open & !before == 0)
                .unwrap_or(ROWS)
                .max(1);
            let [from, to] = canvas.span(open);
            let view = canvas.view(
                [from - grown[1], to + grown[1]],
                [rows[0] - grown[1], rows[used - 1] + grown[1]],
            );
            let (rows, mut routing, mut on, mut near) = (rows.map(|row| row as f32), 0, 0, 0);
            self.painted.clear();
            let layer = &scene.layers[level.conductor];
            layer.index.visit(view, |k| {
                let piece = &layer.pieces[k];
                let [body, wide] = canvas
                    .paint(&canvas.see(layer, piece), &rows, grown)
                    .map(|points| points & open);
                let halo = body | wide & ALTERNATE;
                (routing, on, near) = (
                    routing | if piece.tile == NONE { 0 } else { body },
                    on | body,
                    near | halo,
                );
                // Taking it back is quicker than a branch that cannot be foreseen.
                self.painted.push((piece, body, halo));
                self.painted
                    .truncate(self.painted.len() - usize::from(halo == 0));
            });
            if near != 0 {
                self.land(level.conductor, routing, on, near);
                open &= !near;
                // Through small openings little field gets further.
                if let Some(last) = self
                    .landings
                    .last_mut()
                    .filter(|_| open.count_ones() <= few)
                {
                    return last.points |= open;
                }
            }
        }
        self.landings.push(Landing {
            conductor: None,
            points: open,
            hits: 0..0,
            farad: 0.0,
        });
    }

    /// Pieces share the points that they both take, but a nearer one comes first, and routing before a black box.
    fn land(&mut self, conductor: usize, routing: Mask, on: Mask, near: Mask) {
        let first = self.hits.len();
        // The metal of black boxes is mostly all ground, and then who takes which point does not matter.
        if self
            .painted
            .iter()
            .all(|painted| painted.0.tile == NONE && painted.0.net != self.net)
        {
            return self.landings.push(Landing {
                conductor: Some(conductor),
                points: near,
                hits: 0..0,
                farad: 0.0,
            });
        }
        let claims: u32 = self
            .painted
            .iter()
            .map(|painted| (painted.2 & !on).count_ones())
            .sum();
        let (each, mut total) = (
            f64::from((near & !on).count_ones()) / f64::from(claims.max(1)),
            0.0,
        );
        for &(piece, body, halo) in &self.painted {
            let (body, halo) = (
                if piece.tile == NONE {
                    body & !routing
                } else {
                    body
                },
                halo & !on,
            );
            if body | halo != 0 {
                let share = f64::from(body.count_ones()) + each * f64::from(halo.count_ones());
                self.hits.push(Hit {
                    piece,
                    points: body | halo,
                    share,
                });
                total += share;
            }
        }
        self.hits[first..]
            .iter_mut()
            .for_each(|hit| hit.share /= total);
        self.landings.push(Landing {
            conductor: Some(conductor),
            points: near,
            hits: first..self.hits.len(),
            farad: 0.0,
        });
    }
}
