//! Cuts a bar into runs that each have one cross-section.
//!
//! Lengths are rounded, more coarsely with their distance, so that cross-sections repeat.

use super::conductor_index;
use super::conductor_index::{NONE, Piece, Scene, TOUCH};
use super::finite_difference::Strip;
use crate::geometry::{Bounds, Point};

/// A bar with more pieces than this within reach is in clutter, where no cross-section lasts.
const MAX_NEIGHBOURS: usize = 600;
const MAX_RUNS: usize = 48;

/// The bits kept of each gap and width in turn, outwards from the bar. Their count limits the wires on each side.
const BITS: [u32; 6] = [7, 4, 4, 3, 2, 2];

/// A stretch of a line, from its start, that lies on a tile.
#[derive(Debug, Clone, Copy)]
struct Stretch<'a> {
    ends: [f64; 2],
    piece: &'a Piece,
    conductor: usize,
}

/// The parts of the line from `a` to `b` that lie on the tiles of these pieces.
fn cover<'a>(scene: &Scene, (a, b): (Point, Point), pieces: &[&'a Piece]) -> Vec<Stretch<'a>> {
    let (axis, length, mut stretches) = ((b - a).unit(), a.distance(b), Vec::new());
    for &piece in pieces {
        let (tile, mut crossings) = (&scene.mesh.tiles[piece.tile as usize], Vec::new());
        for (p, q) in tile.outline.edges() {
            let (from, to) = (axis.cross(p - a), axis.cross(q - a));
            crossings.extend(
                ((from > 0.0) != (to > 0.0)).then(|| (p.lerp(q, from / (from - to)) - a).dot(axis)),
            );
        }
        crossings.sort_unstable_by(f64::total_cmp);
        let spans = crossings
            .chunks_exact(2)
            .map(|span| [span[0].max(0.0), span[1].min(length)]);
        let spans = spans.filter(|ends| ends[1] - ends[0] > TOUCH);
        stretches.extend(spans.map(|ends| Stretch {
            ends,
            piece,
            conductor: tile.conductor,
        }));
    }
    stretches
}

/// How far beyond its ends a wire that crosses a bar still spills onto it: a little more than the gap to the next layer.
fn overhang(scene: &Scene, conductor: usize) -> f64 {
    let (all, own) = (
        &scene.medium.stack.conductors,
        &scene.medium.stack.conductors[conductor],
    );
    let is_wiring = |other: &&crate::stack::Conductor| other.capacitor_over.is_none();
    let under = all[..conductor]
        .iter()
        .rfind(is_wiring)
        .map(|other| own.bottom - other.top());
    let over = all[conductor + 1..]
        .iter()
        .find(is_wiring)
        .map(|other| other.bottom - own.top());
    1.2 * under.into_iter().chain(over).fold(0.0, f64::max)
}

pub(super) type Survey<'a> = Vec<([f64; 2], Vec<Strip>, Vec<&'a Piece>)>;

/// The runs of a bar with their strips and a piece of each, unless it is in clutter or near a black box.
pub(super) fn survey<'a>(scene: &'a Scene, tile: usize) -> Option<Survey<'a>> {
    let (([a, b], width, _), conductor) = (
        conductor_index::bar(scene.mesh, &scene.mesh.tiles[tile])?,
        scene.mesh.tiles[tile].conductor,
    );
    let (axis, length, half_view) = ((b - a).unit(), a.distance(b), 0.5 * width + scene.reach);
    let aside = axis.left() * half_view;
    let view =
        Bounds::of([a + aside, a - aside, b + aside, b - aside]).grown(overhang(scene, conductor));
    let mut nearby: Vec<&Piece> = Vec::new();
    for layer in &scene.layers {
        let is_clutter = |k: usize| {
            nearby.push(&layer.pieces[k]);
            nearby.len() > MAX_NEIGHBOURS || layer.pieces[k].tile == NONE
        };
        if layer.index.find(view, is_clutter).is_some() {
            return None;
        }
    }
    nearby.sort_by_key(|piece| piece.tile);
    nearby.dedup_by_key(|piece| piece.tile);

    // A change far to the side need not be placed exactly.
    let corners = nearby
        .iter()
        .flat_map(|other| &scene.mesh.tiles[other.tile as usize].outline.corners)
        .map(|c| (c.at - a).to_frame(axis));
    let mut corners: Vec<Point> = corners
        .filter(|p| p.x > 0.0 && p.x < length && p.y.abs() < half_view)
        .collect();
    corners.sort_by(|p, q| p.y.abs().total_cmp(&q.y.abs()).then(p.x.total_cmp(&q.x)));
    let beyond = overhang(scene, conductor);
    let along = cover(scene, (a - axis * beyond, b + axis * beyond), &nearby);
    let mut crossed: Vec<f64> = along
        .iter()
        .filter(|stretch| stretch.conductor != conductor)
        .flat_map(|stretch| stretch.ends.map(|x| x - beyond))
        .collect();
    crossed.sort_by(f64::total_cmp);
    let mut breaks = vec![0.0, length];
    let corners = crossed
        .into_iter()
        .map(|x| Point::new(x, 0.0))
        .chain(corners);
    for p in corners {
        let room = (0.02 * width)
            .max(0.4 * (p.y.abs() - 0.5 * width))
            .max(4.0 * scene.mesh.unit);
        if breaks.iter().all(|x| (x - p.x).abs() > room) {
            breaks.push(p.x);
        }
        if breaks.len() > MAX_RUNS {
            return None;
        }
    }
    breaks.sort_by(f64::total_cmp);

    let run = |span: &[f64]| {
        let middle = a + axis * (0.5 * (span[0] + span[1]));
        let stretches = cover(scene, (middle - aside, middle + aside), &nearby);
        let is_own = |stretch: &&Stretch| {
            stretch.conductor == conductor
                && (stretch.ends[0]..stretch.ends[1]).contains(&half_view)
        };
        let Stretch {
            ends: own, piece, ..
        } = *stretches.iter().find(is_own)?;
        let centred = |sign: f64, stretch: &Stretch<'a>| {
            let place = |x: f64| {
                if x <= 0.0 {
                    f64::NEG_INFINITY
                } else if x > 2.0 * half_view - 1e-6 {
                    f64::INFINITY
                } else {
                    x - 0.5 * (own[0] + own[1])
                }
            };
            let [p, q] = stretch.ends.map(|x| sign * place(x));
            Stretch {
                ends: [p.min(q), p.max(q)],
                ..*stretch
            }
        };
        let seen_from = |sign: f64| {
            let others = stretches
                .iter()
                .filter(|stretch| stretch.piece.tile != piece.tile)
                .map(|stretch| centred(sign, stretch));
            cross_section(
                Stretch {
                    ends: [-0.5, 0.5].map(|side| side * (own[1] - own[0])),
                    piece,
                    conductor,
                },
                others.collect(),
                scene.mesh.unit,
            )
        };
        // Of the two views, take the one that sorts first, so that mirror images share a solution.
        let order = |view: &(Vec<Strip>, _)| {
            view.0
                .iter()
                .map(|strip| (strip.conductor, strip.ends.map(f64::to_bits)))
                .collect::<Vec<_>>()
        };
        let (strips, pieces) = std::cmp::min_by_key(seen_from(1.0)?, seen_from(-1.0)?, order);
        Some(([span[0], span[1]], strips, pieces))
    };
    // Beyond its ends the wire may stop or branch, and then nothing spills from there.
    let is_inside = |span: &[f64]| span[0] >= 0.0 && span[1] <= length;
    breaks
        .windows(2)
        .map(|span| (run(span), is_inside(span)))
        .filter(|(run, inside)| *inside || run.is_some())
        .map(|found| found.0)
        .collect()
}

fn rounded(value: f64, bits: u32) -> f64 {
    // The bias keeps a value that lies exactly between two steps from being tipped by noise.
    let dropped = 52 - bits;
    f64::from_bits((value.to_bits() + (33 << (dropped - 6))) >> dropped << dropped)
}

/// The bar's own strip and those that matter to it, with a piece of each; or nothing if other metal touches its side.
fn cross_section<'a>(
    own: Stretch<'a>,
    mut others: Vec<Stretch<'a>>,
    unit: f64,
) -> Option<(Vec<Strip>, Vec<&'a Piece>)> {
    others.sort_by(|a, b| {
        a.conductor
            .cmp(&b.conductor)
            .then(a.ends[0].total_cmp(&b.ends[0]))
    });
    let distance = |stretch: &Stretch| stretch.ends[0].max(-stretch.ends[1]).max(0.0);
    others.dedup_by(|next, kept| {
        let touching = next.conductor == kept.conductor && next.ends[0] - kept.ends[1] < 1.5 * unit;
        if touching {
            kept.piece = if distance(next) < distance(kept) {
                next.piece
            } else {
                kept.piece
            };
            kept.ends[1] = kept.ends[1].max(next.ends[1]);
        }
        touching
    });
    if others
        .iter()
        .any(|other| other.conductor == own.conductor && distance(other) < own.ends[1] + 1.5 * unit)
    {
        return None;
    }
    let planes = || {
        others
            .iter()
            .filter(|other| other.ends.iter().all(|x| x.is_infinite()))
            .map(|other| other.conductor)
    };
    let visible = planes().filter(|&k| k < own.conductor).max().unwrap_or(0)
        ..=planes()
            .filter(|&k| k > own.conductor)
            .min()
            .unwrap_or(usize::MAX);

    let half = rounded(own.ends[1], BITS[0]);
    let (mut strips, mut pieces) = (
        vec![Strip {
            conductor: own.conductor,
            ends: [-half, half],
        }],
        vec![own.piece],
    );
    for layer in others
        .chunk_by(|a, b| a.conductor == b.conductor)
        .filter(|layer| visible.contains(&layer[0].conductor))
    {
        let mut placed: Vec<[Option<f64>; 2]> = vec![[None; 2]; layer.len()];
        for sign in [-1.0, 1.0] {
            let mut edges: Vec<(f64, usize, usize)> = (0..2 * layer.len())
                .map(|k| (sign * layer[k / 2].ends[k % 2], k / 2, k % 2))
                .collect();
            edges.retain(|edge| edge.0 > 0.0 || (edge.0 == 0.0 && sign > 0.0));
            edges.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (mut exact, mut approximate, mut bits) = (
                own.ends[1],
                half,
                BITS.iter()
                    .skip(usize::from(layer[0].conductor != own.conductor)),
            );
            for (x, strip, end) in edges {
                let position = if x.is_infinite() {
                    x
                } else if x <= own.ends[1] + unit {
                    (x / own.ends[1] * 32.0).round().min(32.0) / 32.0 * half
                } else if let Some(&bits) = bits.next() {
                    (approximate, exact) = (approximate + rounded(x - exact, bits), x);
                    approximate
                } else {
                    // Past the last wire that is kept, one that has begun is cut short, and the rest are dropped.
                    placed[strip][end] = placed[strip][1 - end]
                        .map(|_| sign * (approximate + rounded(x - exact, 1)));
                    break;
                };
                placed[strip][end] = Some(sign * position + 0.0);
            }
        }
        for (stretch, ends) in layer.iter().zip(placed) {
            if let [Some(left), Some(right)] = ends {
                strips.push(Strip {
                    conductor: stretch.conductor,
                    ends: [left, right],
                });
                pieces.push(stretch.piece);
            }
        }
    }
    Some((strips, pieces))
}
