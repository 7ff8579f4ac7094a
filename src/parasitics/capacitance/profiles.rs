//! The field solution of a bar's whole cross-section, with the wires on all layers around it.
//!
//! This sees what the edge table cannot: next-nearest neighbours, and wires that run alongside on other layers. Each
//! distinct cross-section costs a solve, so the longest bars are served first until a budget is spent. Lengths are
//! rounded, more coarsely with their distance, so that cross-sections repeat.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Sink;
use super::field::Strip;
use super::fringe::Table;
use super::scene::{Nearby, Scene, Scratch, Stretch};
use super::spilling;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::progress::Stage;

const MOST_SOLVES: usize = 300;
const MOST_BARS: usize = 3000;

/// A bar with more tiles than this within reach is in clutter, where no cross-section lasts.
const MOST_NEIGHBOURS: usize = 400;
const MOST_RUNS: usize = 48;

/// The bits kept of each gap and width in turn, outwards from the bar. Their count limits the wires on each side.
const BITS: [u32; 6] = [7, 4, 4, 3, 2, 2];

/// A stretch of a bar with one cross-section.
struct Run {
    /// From the bar's start. A run may lie beyond the bar, if what crosses there spills onto it.
    span: [f64; 2],
    solution: usize,
    /// The tile that stands for each strip.
    tiles: Vec<usize>,
}

pub(super) struct Profiles {
    runs: FxHashMap<usize, Vec<Run>>,
    /// The strips of each cross-section, and the capacitance per length to each beyond the parallel-plate part.
    solutions: Vec<(Vec<Strip>, Vec<f64>)>,
}

impl Profiles {
    pub fn solve(scene: &Scene, stage: &Stage) -> Result<Self> {
        let length = |tile: usize| {
            Some((scene.bar(tile).map(|([a, b], _)| (a.distance(b) / scene.mesh.unit).round() as u64)?, tile))
        };
        let mut bars: Vec<(u64, usize)> = (0..scene.mesh.tiles.len()).filter_map(length).collect();
        bars.par_sort_unstable_by_key(|&(length, tile)| (std::cmp::Reverse(length), tile));
        bars.truncate(MOST_BARS);
        let surveys: Vec<_> = bars.par_iter().filter_map(|&(_, tile)| Some((tile, survey(scene, tile)?))).collect();

        let key = |strips: &[Strip]| {
            strips.iter().map(|strip| (strip.conductor, strip.ends.map(f64::to_bits))).collect::<Vec<_>>()
        };
        let (mut runs, mut known, mut wanted) = (FxHashMap::default(), FxHashMap::default(), Vec::new());
        for (tile, survey) in surveys {
            if wanted.len() + survey.iter().filter(|(_, strips, _)| !known.contains_key(&key(strips))).count()
                <= MOST_SOLVES
            {
                let run = |(span, strips, tiles): (_, Vec<Strip>, _)| {
                    let solution = *known.entry(key(&strips)).or_insert(wanted.len());
                    wanted.extend((solution == wanted.len()).then_some(strips));
                    Run { span, solution, tiles }
                };
                runs.insert(tile, survey.into_iter().map(run).collect());
            }
        }
        stage.begin("cross-sections", wanted.len());
        let solve = |strips: Vec<Strip>| {
            let row = scene.medium.solve(&strips, false)?;
            stage.advance(1);
            let fringes = row.iter().zip(plate_parts(scene, &strips)).map(|(whole, plate)| whole - plate).collect();
            Ok((strips, fringes))
        };
        Ok(Self { runs, solutions: wanted.into_par_iter().map(solve).collect::<Result<_>>()? })
    }

    /// Adds the sides of a bar, and says whether it had a solution.
    pub fn add(&self, scene: &Scene, table: &Table, tile: usize, sink: &mut Sink) -> Result<bool> {
        let (Some(runs), Some(([a, b], _))) = (self.runs.get(&tile), scene.bar(tile)) else { return Ok(false) };
        // How far each run reaches past its start and its end, where a wire that crosses in it is gone in the next.
        let (own, mut reaches) = (scene.mesh.tiles[tile].conductor, vec![[0.0; 2]; runs.len()]);
        let length = |run: &Run| run.span[1] - run.span[0];
        let crossing = |run: &Run| {
            let strips = &self.solutions[run.solution].0;
            let crosses = |&k: &usize| {
                strips[k].ends[0] < strips[0].ends[0]
                    && strips[k].ends[1] > strips[0].ends[1]
                    && scene.axis(run.tiles[k]).dot(scene.axis(tile)).abs() < 0.8
            };
            (1..strips.len()).filter(crosses).map(|k| (strips[k].conductor, k)).collect::<Vec<_>>()
        };
        let crossings: Vec<_> = runs.iter().map(crossing).collect();
        for (from, to, side) in (1..runs.len()).flat_map(|k| [(k - 1, k, 1), (k, k - 1, 0)]) {
            let gone = crossings[from]
                .iter()
                .map(|found| found.0)
                .filter(|&layer| crossings[to].iter().all(|other| other.0 != layer));
            if let Some(layer) = gone
                .min_by_key(|layer| layer.abs_diff(own))
                .filter(|_| runs[from].span[side] == runs[to].span[1 - side])
            {
                reaches[from][side] = spilling::shared(table.spill(own, layer)?, length(&runs[to]));
            }
        }
        for (index, run) in runs.iter().enumerate() {
            let before = index.checked_sub(1).map_or(0.0, |before| reaches[before][1]);
            let after = reaches.get(index + 1).map_or(0.0, |next| next[0]);
            let on_bar = |ends: [f64; 2]| ends.map(|x| x.clamp(0.0, a.distance(b)));
            let [start, end] = on_bar([run.span[0] + before, run.span[1] - after]);
            let [from, to] =
                on_bar([run.span[0] + before - reaches[index][0], run.span[1] - after + reaches[index][1]]);
            let ((strips, fringes), length, gained) =
                (&self.solutions[run.solution], to - from, (to - from) - (end - start));
            let line = (a + scene.axis(tile) * from, a + scene.axis(tile) * to);
            sink.add(tile, line, None, fringes[0] * length);
            for (k, (strip, &other)) in strips.iter().zip(&run.tiles).enumerate().skip(1) {
                let between = |s: &Strip| {
                    s.conductor == strip.conductor
                        && s.ends[0] * strip.ends[0] > 0.0
                        && s.ends[0].abs() < strip.ends[0].abs()
                };
                let adjacent = strip.conductor == strips[0].conductor && !strips[1..].iter().any(between);
                let alongside = self.runs.contains_key(&other) && scene.axis(other).dot(scene.axis(tile)).abs() > 0.8;
                // A neighbour that sees the same field adds the other half.
                let counted = if adjacent || alongside {
                    0.5 * length
                } else if crossings[index].iter().any(|found| found.1 == k) {
                    length - 0.5 * gained
                } else {
                    length
                };
                sink.add(tile, line, Some(other), fringes[k] * counted);
            }
        }
        Ok(true)
    }
}

/// The parallel-plate capacitance per length from the first strip to each, with that to ground in its own place.
fn plate_parts(scene: &Scene, strips: &[Strip]) -> Vec<f64> {
    let (own, mut parts) = (strips[0], vec![0.0; strips.len()]);
    let mut breaks: Vec<f64> =
        strips.iter().flat_map(|strip| strip.ends).map(|x| x.clamp(own.ends[0], own.ends[1])).collect();
    breaks.sort_by(f64::total_cmp);
    for span in breaks.windows(2) {
        let facing = || (1..strips.len()).filter(|&k| strips[k].ends[0] <= span[0] && span[1] <= strips[k].ends[1]);
        let under = facing().filter(|&k| strips[k].conductor < own.conductor).max_by_key(|&k| strips[k].conductor);
        let over = facing().filter(|&k| strips[k].conductor > own.conductor).min_by_key(|&k| strips[k].conductor);
        for k in [Some(under.unwrap_or(0)), over].into_iter().flatten() {
            parts[k] += (span[1] - span[0]) * scene.medium.plate(own.conductor, (k > 0).then(|| strips[k].conductor));
        }
    }
    parts
}

type Survey = Vec<([f64; 2], Vec<Strip>, Vec<usize>)>;

/// The runs of a bar with their strips and tiles, unless it is in clutter.
fn survey(scene: &Scene, tile: usize) -> Option<Survey> {
    let (([a, b], width), conductor) = (scene.bar(tile)?, scene.mesh.tiles[tile].conductor);
    let (axis, length, half_view) = ((b - a).unit(), a.distance(b), 0.5 * width + scene.reach);
    let aside = axis.left() * half_view;
    let view = Bounds::of([a + aside, a - aside, b + aside, b - aside]).grown(scene.most_spill(conductor));
    let layers = 0..scene.medium.stack.conductors.len();
    let nearby: Vec<Nearby> = layers.flat_map(|layer| scene.near(layer, view)).take(MOST_NEIGHBOURS + 1).collect();
    if nearby.len() > MOST_NEIGHBOURS {
        return None;
    }

    // A change far to the side need not be placed exactly.
    let corners = nearby
        .iter()
        .flat_map(|other| &scene.mesh.tiles[other.tile].outline.corners)
        .map(|c| (c.at - a).to_frame(axis));
    let mut corners: Vec<Point> = corners.filter(|p| p.x > 0.0 && p.x < length && p.y.abs() < half_view).collect();
    corners.sort_by(|p, q| p.y.abs().total_cmp(&q.y.abs()).then(p.x.total_cmp(&q.x)));
    let (mut scratch, beyond) = (Scratch::default(), scene.most_spill(conductor));
    scene.cover(
        (a - axis * beyond, b + axis * beyond),
        nearby.iter().copied().filter(|other| other.conductor != conductor),
        &mut scratch,
    );
    let mut crossed: Vec<f64> = scratch.stretches.iter().flat_map(|stretch| stretch.ends.map(|x| x - beyond)).collect();
    crossed.sort_by(f64::total_cmp);
    let mut breaks = vec![0.0, length];
    let corners = crossed.into_iter().map(|x| Point::new(x, 0.0)).chain(corners);
    for p in corners {
        let room = (0.02 * width).max(0.4 * (p.y.abs() - 0.5 * width)).max(4.0 * scene.mesh.unit);
        if breaks.iter().all(|x| (x - p.x).abs() > room) {
            breaks.push(p.x);
        }
        if breaks.len() > MOST_RUNS {
            return None;
        }
    }
    breaks.sort_by(f64::total_cmp);

    let mut run = |span: &[f64]| {
        let middle = a + axis * (0.5 * (span[0] + span[1]));
        scratch.stretches.clear();
        scene.cover((middle - aside, middle + aside), nearby.iter().copied(), &mut scratch);
        let is_own = |stretch: &&Stretch| {
            stretch.conductor == conductor && (stretch.ends[0]..stretch.ends[1]).contains(&half_view)
        };
        let Stretch { ends: own, tile, .. } = *scratch.stretches.iter().find(is_own)?;
        let centred = |sign: f64, stretch: &Stretch| {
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
            Stretch { ends: [p.min(q), p.max(q)], ..*stretch }
        };
        let seen_from = |sign: f64| {
            let others =
                scratch.stretches.iter().filter(|stretch| stretch.tile != tile).map(|stretch| centred(sign, stretch));
            cross_section(
                Stretch { ends: [-0.5, 0.5].map(|side| side * (own[1] - own[0])), tile, conductor, spilt: false },
                others.collect(),
                scene.mesh.unit,
            )
        };
        // Of the two views, take the one that sorts first, so that mirror images share a solution.
        let order = |view: &(Vec<Strip>, _)| {
            view.0.iter().map(|strip| (strip.conductor, strip.ends.map(f64::to_bits))).collect::<Vec<_>>()
        };
        let (strips, tiles) = std::cmp::min_by_key(seen_from(1.0)?, seen_from(-1.0)?, order);
        Some(([span[0], span[1]], strips, tiles))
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

/// The bar's own strip and those that matter to it, with a tile for each; or nothing if other metal touches its side.
fn cross_section(own: Stretch, mut others: Vec<Stretch>, unit: f64) -> Option<(Vec<Strip>, Vec<usize>)> {
    others.sort_by(|a, b| a.conductor.cmp(&b.conductor).then(a.ends[0].total_cmp(&b.ends[0])));
    let distance = |stretch: &Stretch| stretch.ends[0].max(-stretch.ends[1]).max(0.0);
    others.dedup_by(|next, kept| {
        let touching = next.conductor == kept.conductor && next.ends[0] - kept.ends[1] < 1.5 * unit;
        if touching {
            kept.tile = if distance(next) < distance(kept) { next.tile } else { kept.tile };
            kept.ends[1] = kept.ends[1].max(next.ends[1]);
        }
        touching
    });
    if others.iter().any(|other| other.conductor == own.conductor && distance(other) < own.ends[1] + 1.5 * unit) {
        return None;
    }
    let planes =
        || others.iter().filter(|other| other.ends.iter().all(|x| x.is_infinite())).map(|other| other.conductor);
    let visible = planes().filter(|&k| k < own.conductor).max().unwrap_or(0)
        ..=planes().filter(|&k| k > own.conductor).min().unwrap_or(usize::MAX);

    let half = rounded(own.ends[1], BITS[0]);
    let (mut strips, mut tiles) = (vec![Strip { conductor: own.conductor, ends: [-half, half] }], vec![own.tile]);
    for layer in
        others.chunk_by(|a, b| a.conductor == b.conductor).filter(|layer| visible.contains(&layer[0].conductor))
    {
        let mut placed: Vec<[Option<f64>; 2]> = vec![[None; 2]; layer.len()];
        for sign in [-1.0, 1.0] {
            let mut edges: Vec<(f64, usize, usize)> =
                (0..2 * layer.len()).map(|k| (sign * layer[k / 2].ends[k % 2], k / 2, k % 2)).collect();
            edges.retain(|edge| edge.0 > 0.0 || (edge.0 == 0.0 && sign > 0.0));
            edges.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (mut exact, mut approximate, mut bits) =
                (own.ends[1], half, BITS.iter().skip(usize::from(layer[0].conductor != own.conductor)));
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
                    placed[strip][end] = placed[strip][1 - end].map(|_| sign * (approximate + rounded(x - exact, 1)));
                    break;
                };
                placed[strip][end] = Some(sign * position + 0.0);
            }
        }
        for (stretch, ends) in layer.iter().zip(placed) {
            if let [Some(left), Some(right)] = ends {
                strips.push(Strip { conductor: stretch.conductor, ends: [left, right] });
                tiles.push(stretch.tile);
            }
        }
    }
    Some((strips, tiles))
}
