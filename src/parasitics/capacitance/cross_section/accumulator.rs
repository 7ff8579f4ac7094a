//! Takes the flux of one tile at a time, and keeps it as capacitors between nodes of the network.
//!
//! Two tiles each find the flux between them, and the capacitor is a weighted mean of the two. A narrow wire sees a wide
//! one better than that sees it, and a solved cross-section is better still. Black boxes find no flux of their own.

use super::conductor_index;
use super::conductor_index::{NONE, Piece, Scene};
use super::facing::Facing;
use super::visibility_mask::Canvas;
use crate::circuit::reduce::weak_couplings::summed;
use crate::circuit::{Capacitor, GROUND};
use crate::geometry::Point;
use crate::mesh::sections::cutting::NodeInterpolation;

/// How many times the finding of a solved cross-section outweighs one from the table.
const SOLVED: f64 = 100.0;

pub(super) struct Sink<'a> {
    scene: &'a Scene<'a>,
    interpolations: &'a [NodeInterpolation],
    /// By tile: whether its cross-section is solved.
    solved: &'a [bool],
    own: Source,
    /// Of the tile at hand, by half: to ground, and to each node.
    grounded: [f64; 2],
    coupled: Vec<(u32, [f64; 2])>,
    entries: Vec<Capacitor>,
}

struct Source {
    conductor: usize,
    net: u32,
    interpolations: [NodeInterpolation; 2],
    centre: Point,
    way: Point,
    half_width: f64,
    trust: f64,
}

impl<'a> Sink<'a> {
    pub fn new(
        scene: &'a Scene<'a>,
        interpolations: &'a [NodeInterpolation],
        solved: &'a [bool],
    ) -> Self {
        let (centre, way) = Default::default();
        let own = Source {
            conductor: 0,
            net: NONE,
            interpolations: [NodeInterpolation::at(GROUND); 2],
            centre,
            way,
            half_width: 0.0,
            trust: 1.0,
        };
        Self {
            scene,
            interpolations,
            solved,
            own,
            grounded: [0.0; 2],
            coupled: Vec::new(),
            entries: Vec::new(),
        }
    }

    pub fn begin(&mut self, index: usize, net: usize) {
        self.flush();
        let (mesh, tile) = (self.scene.mesh, &self.scene.mesh.tiles[index]);
        let (interpolations, way) = conductor_index::halves(mesh, self.interpolations, tile);
        let (centre, half_width) = (
            tile.outline.bounds().centre(),
            conductor_index::half_width(mesh, tile),
        );
        let trust = if self.solved[index] { SOLVED } else { 1.0 };
        self.own = Source {
            conductor: tile.conductor,
            net: net as u32,
            interpolations,
            centre,
            way,
            half_width,
            trust,
        };
    }

    pub fn net(&self) -> u32 {
        self.own.net
    }

    pub fn add_landings(&mut self, canvas: &Canvas, facing: &Facing) {
        for landing in facing
            .landings
            .iter()
            .filter(|landing| landing.farad != 0.0)
        {
            let mut grounded = if landing.hits.is_empty() { 1.0 } else { 0.0 };
            for hit in &facing.hits[landing.hits.clone()] {
                if hit.piece.tile != NONE {
                    self.add(
                        canvas.line(hit.points),
                        landing.conductor.zip(Some(hit.piece)),
                        landing.farad * hit.share,
                    );
                } else if hit.piece.net != self.own.net {
                    grounded += hit.share;
                }
            }
            if grounded > 0.0 {
                self.add(canvas.line(landing.points), None, landing.farad * grounded);
            }
        }
    }

    /// Adds flux that is spread evenly along a line, to a piece on a conductor or else to ground.
    pub fn add(&mut self, (from, to): (Point, Point), other: Option<(usize, &Piece)>, farad: f64) {
        // Where the line passes the middle of a bar, and whether it ends in the second half.
        let middle =
            |centre: Point, way: Point| match ((from - centre).dot(way), (to - centre).dot(way)) {
                (a, b) if a * b < 0.0 => (a / (a - b), b > 0.0),
                (a, b) => (0.0, a + b > 0.0),
            };
        let (own_cut, own_end) = middle(self.own.centre, self.own.way);
        let Some((conductor, piece)) = other.filter(|other| other.1.tile != NONE) else {
            if other.is_none_or(|(_, piece)| piece.net != self.own.net) {
                let farad = farad * self.scene.shade.open(self.own.net, (from, to));
                self.grounded[usize::from(own_end)] += farad * (1.0 - own_cut);
                self.grounded[usize::from(!own_end)] += farad * own_cut;
            }
            return;
        };
        if self
            .scene
            .medium
            .stack
            .is_capacitor(self.own.conductor, conductor)
        {
            return;
        }
        let narrower = if conductor == self.own.conductor {
            1.0
        } else {
            f64::from(piece.half_width) / self.own.half_width
        };
        let trust = self.own.trust * narrower * narrower;
        let farad = farad * trust
            / (trust
                + if self.solved[piece.tile as usize] {
                    SOLVED
                } else {
                    1.0
                });
        let (cut, end) = middle(
            piece.bounds.centre(),
            Point::new(piece.way[0].into(), piece.way[1].into()),
        );
        let (first, second) = (own_cut.min(cut), own_cut.max(cut));
        for (start, share) in [
            (0.0, first),
            (first, second - first),
            (second, 1.0 - second),
        ] {
            if share > 1e-9 {
                let (half, node) = (
                    usize::from(own_end == (start >= own_cut)),
                    piece.nodes[usize::from(end == (start >= cut))],
                );
                match self
                    .coupled
                    .iter_mut()
                    .rev()
                    .take(16)
                    .find(|known| known.0 == node)
                {
                    Some(known) => known.1[half] += farad * share,
                    None => self.coupled.push((
                        node,
                        [0, 1].map(|k| if k == half { farad * share } else { 0.0 }),
                    )),
                }
            }
        }
    }

    fn flush(&mut self) {
        let mut push = |a: u32, b: u32, capacitance: f64| {
            let nodes = [a.min(b), a.max(b)];
            match self.entries.last_mut() {
                Some(last) if last.nodes == nodes => last.capacitance += capacitance,
                _ => self.entries.extend(
                    (capacitance != 0.0 && a != b).then_some(Capacitor { nodes, capacitance }),
                ),
            }
        };
        for (node, halves) in self.coupled.drain(..) {
            (0..2)
                .for_each(|half| push(self.own.interpolations[half].nearer(), node, halves[half]));
        }
        // Shared by distance, capacitance inside a section keeps its Elmore delay.
        for (home, farad) in self
            .own
            .interpolations
            .into_iter()
            .zip(std::mem::take(&mut self.grounded))
        {
            push(
                home.nodes[0],
                GROUND,
                farad * (1.0 - f64::from(home.weight)),
            );
            push(home.nodes[1], GROUND, farad * f64::from(home.weight));
        }
    }

    pub fn finish(mut self) -> Vec<Capacitor> {
        self.flush();
        summed(self.entries)
    }
}
