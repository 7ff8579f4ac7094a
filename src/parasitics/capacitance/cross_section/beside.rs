//! Finds the metal of its own layer that each point of a wall looks at.

use super::conductor_index::{NONE, Piece, Scene, TOUCH};
use super::visibility_mask::{Canvas, Mask, Seen};
use crate::geometry::{Point, ring_edges};

/// The gap to a slanted edge is taken at this many places.
const SLANTED_PARTS: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Neighbour<'a> {
    pub gap: f64,
    pub piece: &'a Piece,
    pub points: Mask,
}

/// Fills `found` with the neighbours, the nearest first, and returns the points that see none. In dense routing they are
/// close, so the search starts at `first` µm, and goes further only before the points that still see nothing.
pub(super) fn find<'a>(
    scene: &'a Scene,
    conductor: usize,
    canvas: &Canvas,
    first: f64,
    found: &mut Vec<Neighbour<'a>>,
) -> Mask {
    let touching = 1.5 * scene.mesh.unit;
    let (mut open, mut near, mut far) = (Mask::MAX, 0.0, first.min(scene.reach));
    found.clear();
    while open != 0 && near < scene.reach {
        let ([from, to], known) = (canvas.span(open), found.len());
        let view = canvas.view([from + TOUCH, to - TOUCH], [near + touching, far]);
        let look = |piece: &'a Piece| {
            let mut add = |gap: f64, from: f64, to: f64| {
                let points = canvas.between(from, to) & open;
                found.extend((points != 0 && gap <= far).then_some(Neighbour {
                    gap,
                    piece,
                    points,
                }));
            };
            match canvas.see(&scene.layers[conductor], piece) {
                Seen::Box(bounds) => add(bounds.min.y.max(0.0), bounds.min.x, bounds.max.x),
                Seen::Corners(corners) => {
                    for (q, p) in ring_edges(&corners).filter(|(q, p)| q.x - p.x > TOUCH) {
                        slanted(p, q, canvas.length, |gap, from, to| {
                            if gap > -touching {
                                add(gap.max(0.0), from, to)
                            }
                        });
                    }
                }
            }
        };
        scene.layers[conductor].visit(view, look);
        // Where routing lies over the metal of a black box, the routing counts.
        let order =
            |other: &Neighbour| other.gap + if other.piece.tile == NONE { TOUCH } else { 0.0 };
        found[known..].sort_unstable_by(|a, b| order(a).total_cmp(&order(b)));
        for other in &mut found[known..] {
            (other.points, open) = (other.points & open, open & !other.points);
        }
        (near, far) = (far, (4.0 * far).min(scene.reach));
    }
    // A wall that other metal lies against is inside the conductor.
    found.retain(|other| other.points != 0 && other.gap >= touching);
    open
}

/// Gives the gap and the ends of each part of an edge that lies before a wall of this `length`.
fn slanted(p: Point, q: Point, length: f64, mut part: impl FnMut(f64, f64, f64)) {
    let (from, to, gap) = (p.x.max(0.0), q.x.min(length), |x: f64| {
        p.lerp(q, (x - p.x) / (q.x - p.x)).y
    });
    let parts = if (gap(to) - gap(from)).abs() > 0.1 * gap(from).abs().max(0.01 * length) {
        SLANTED_PARTS
    } else {
        1
    };
    for k in (0..parts).filter(|_| to > from) {
        let [a, b] = [k, k + 1].map(|k| from + (to - from) * k as f64 / parts as f64);
        part(gap(0.5 * (a + b)), a, b);
    }
}
