//! The parallel-plate capacitance between a tile and whatever lies directly under it.

use super::Sink;
use super::scene::{Nearby, Scene, Scratch, nearest_layers, tidy_breaks};
use crate::geometry::{Bounds, Point};

/// Lanes between all corners are exact for rectilinear metal. Over clutter, this many even ones sample it.
const MOST_LANES: usize = 48;

pub(super) fn add(scene: &Scene, tile: usize, others: &[Nearby], scratch: &mut Scratch, sink: &mut Sink) {
    let (own, axis) = (&scene.mesh.tiles[tile], scene.axis(tile));
    let whole = Nearby { tile, conductor: own.conductor, bounds: own.outline.bounds() };
    let under =
        || others.iter().copied().filter(|other| other.conductor < own.conductor && other.bounds.meets(whole.bounds));
    let corners = |tile: usize| scene.mesh.tiles[tile].outline.corners.iter().map(|corner| corner.at.to_frame(axis));
    let span = Bounds::of(corners(tile));
    let inside = |y: &f64| span.min.y < *y && *y < span.max.y;
    let mut lanes: Vec<f64> = under().flat_map(|other| corners(other.tile)).map(|p| p.y).filter(inside).collect();
    tidy_breaks(&mut lanes);
    if lanes.len() > MOST_LANES {
        lanes = (1..MOST_LANES).map(|k| span.min.y + span.size().y * k as f64 / MOST_LANES as f64).collect();
    }
    lanes.extend(corners(tile).map(|p| p.y));
    tidy_breaks(&mut lanes);

    for lane in lanes.windows(2) {
        let at = |along: f64| Point::new(span.min.x + along, 0.5 * (lane[0] + lane[1])).out_of_frame(axis);
        scratch.stretches.clear();
        scene.cover((at(0.0), at(span.size().x)), [whole].into_iter().chain(under()), scratch);
        scratch.breaks.clear();
        scratch.breaks.extend(scratch.stretches.iter().flat_map(|stretch| stretch.ends).chain([0.0]));
        tidy_breaks(&mut scratch.breaks);
        let nearest = nearest_layers(own.conductor, &scratch.breaks, &scratch.stretches);
        for metal in scratch.stretches.iter().take_while(|stretch| stretch.tile == tile) {
            for slot in super::scene::slots(&scratch.breaks, metal.ends) {
                let (from, to, under) = (scratch.breaks[slot], scratch.breaks[slot + 1], nearest[slot][0]);
                let farad = scene.medium.plate(own.conductor, under.map(|under| under.conductor))
                    * (to - from)
                    * (lane[1] - lane[0]);
                sink.add(tile, (at(from), at(to)), under.map(|under| under.tile), farad);
            }
        }
    }
}
