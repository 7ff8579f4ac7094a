//! The fringe and sidewall capacitance of a tile's edges, from their nearest neighbours.

use super::Sink;
use super::fringe::{Layers, Table};
use super::scene::{Nearby, Scene, Scratch, Stretch, TOUCH, nearest_layers, slots, tidy_breaks};
use super::spilling;
use crate::error::Result;
use crate::geometry::{Bounds, Point};

/// An edge of another tile that faces this one, in this one's frame: x runs along it and y away from it.
struct Facing {
    ends: [Point; 2],
    tile: usize,
}

impl Facing {
    fn gap(&self, x: f64) -> f64 {
        let [p, q] = self.ends;
        p.lerp(q, (x - p.x) / (q.x - p.x)).y
    }
}

/// Adds all walls of a tile, but for a bar's two sides if those are `sides_done`.
pub(super) fn add(
    scene: &Scene,
    table: &Table,
    tile: usize,
    sides_done: bool,
    others: &[Nearby],
    scratch: &mut Scratch,
    sink: &mut Sink,
) -> Result<()> {
    let own = &scene.mesh.tiles[tile];
    let width_place = table.width_place(own.conductor, scene.half_width(tile));
    let touching = 1.5 * scene.mesh.unit;
    let beyond = scene.most_spill(own.conductor);
    let mut facing = Vec::new();
    for (edge, (a, b)) in own.outline.edges().enumerate() {
        let length = a.distance(b);
        if own.outline.corners[edge].port().is_some() || (sides_done && edge % 2 == 0) || length < 10.0 * TOUCH {
            continue;
        }
        let (axis, aside) = ((b - a) / length, (b - a).left() * (-scene.lookout(own.conductor) / length));
        look_out(scene, tile, (a, b), &mut facing);
        scratch.stretches.clear();
        scene.cover((a + aside - axis * beyond, b + aside + axis * beyond), others.iter().copied(), scratch);
        spilling::widen(table, own.conductor, &mut scratch.stretches, [beyond, beyond + length])?;
        let breaks = &mut scratch.breaks;
        breaks.clear();
        breaks.extend(scratch.stretches.iter().flat_map(|stretch| stretch.ends).chain([0.0, length]));
        breaks.extend(facing.iter().flat_map(|other| other.ends).map(|p| p.x.clamp(0.0, length)));
        tidy_breaks(breaks);

        let mut beside = vec![(scene.reach, None); breaks.len() - 1];
        for other in &facing {
            for slot in slots(breaks, other.ends.map(|p| p.x.clamp(0.0, length))) {
                let gap = other.gap(0.5 * (breaks[slot] + breaks[slot + 1]));
                if gap > -touching && gap < beside[slot].0 {
                    beside[slot] = (gap, Some(other.tile));
                }
            }
        }
        let vertical = nearest_layers(own.conductor, breaks, &scratch.stretches);
        let state = |slot: usize| {
            (beside[slot], vertical[slot].map(|stretch| stretch.map(|stretch| (stretch.tile, stretch.spilt))))
        };
        let mut first = 0;
        for last in (0..beside.len()).filter(|&slot| slot + 1 == beside.len() || state(slot) != state(slot + 1)) {
            let (from, to) = (breaks[std::mem::replace(&mut first, last + 1)], breaks[last + 1]);
            let ((gap, neighbour), [under, over]) = (beside[last], vertical[last]);
            // An edge that another tile lies against is inside the metal.
            if gap < touching {
                continue;
            }
            let layers =
                Layers { own: own.conductor, under: under.map(|s| s.conductor), over: over.map(|s| s.conductor) };
            let fringe = table.get(layers, width_place, neighbour.map(|_| gap))?;
            let line = (a + axis * from, a + axis * to);
            let counted =
                |other: Option<Stretch>| (to - from) * if other.is_some_and(|other| other.spilt) { 0.5 } else { 1.0 };
            sink.add(tile, line, under.map(|under| under.tile), fringe.under * counted(under));
            over.into_iter().for_each(|over| sink.add(tile, line, Some(over.tile), fringe.over * counted(Some(over))));
            if let Some(over) = over.filter(|over| !over.spilt) {
                sink.add(
                    over.tile,
                    line,
                    under.map(|under| under.tile),
                    -scene.shielded(layers, over.tile) * fringe.under * (to - from),
                );
            }
            // The neighbour sees this edge too, and adds the other half.
            neighbour
                .into_iter()
                .for_each(|other| sink.add(tile, line, Some(other), 0.5 * fringe.beside * (to - from)));
        }
    }
    Ok(())
}

/// Fills `facing` with the edges on the same conductor that may be the first before an edge. In dense routing they are
/// close, so the search starts short, and goes further only before the part of the edge that still sees nothing.
fn look_out(scene: &Scene, tile: usize, (a, b): (Point, Point), facing: &mut Vec<Facing>) {
    let (conductor, axis) = (scene.mesh.tiles[tile].conductor, (b - a).unit());
    let (touching, out) = (1.5 * scene.mesh.unit, -axis.left());
    let local = |p: Point| Point::new((p - a).dot(axis), (p - a).dot(out));
    facing.clear();
    let (mut open, mut near, mut far) = (vec![[0.0, a.distance(b)]], -touching, scene.reach / 40.0);
    while near < scene.reach && !open.is_empty() {
        for [from, to] in std::mem::take(&mut open) {
            let corners = [(from + TOUCH, near), (to - TOUCH, near), (from + TOUCH, far), (to - TOUCH, far)];
            let first = facing.len();
            for other in scene.near(conductor, Bounds::of(corners.map(|(x, y)| a + axis * x + out * y))) {
                let outline = &scene.mesh.tiles[other.tile].outline;
                let edges = outline.edges().map(|(p, q)| [local(q), local(p)]);
                let seen = |[p, q]: &[Point; 2]| {
                    q.x.min(to) - p.x.max(from) > TOUCH && p.y.max(q.y) > -touching && p.y.min(q.y) <= far
                };
                facing.extend(edges.filter(seen).map(|ends| Facing { ends, tile: other.tile }));
            }
            facing[first..].sort_unstable_by(|p, q| p.ends[0].x.total_cmp(&q.ends[0].x));
            let mut hidden_to = from;
            for [p, q] in facing[first..]
                .iter()
                .map(|other| other.ends)
                .filter(|[p, q]| p.y.max(q.y) <= far && p.y.min(q.y) > -touching)
            {
                open.extend((p.x - hidden_to > 10.0 * TOUCH).then_some([hidden_to, p.x]));
                hidden_to = hidden_to.max(q.x);
            }
            open.extend((to - hidden_to > 10.0 * TOUCH).then_some([hidden_to, to]));
        }
        (near, far) = (far, (4.0 * far).min(scene.reach));
    }
}
