//! The field solution of a bar's whole cross-section, with the wires on all layers around it.
//!
//! This sees what the edge table cannot: next-nearest neighbours, and wires that run alongside on other layers. Each
//! distinct cross-section costs a solve, so the longest bars are served first until a budget is spent.
//!
//! A cross-section through a crossing sees the other wire as a plane. That run is taken longer by the width of parallel
//! plate that has the other wire's fringe. Past a narrow bar that fringe reaches further than it would to a plane. This tail
//! hardly adds to the bar's charge, but takes a share of it from ground and from the neighbours.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::accumulator::Sink;
use super::conductor_index;
use super::conductor_index::{Piece, Scene};
use super::finite_difference::Strip;
use super::fringe::{Layers, Table};
use super::scan::survey;
use crate::error::Result;
use crate::geometry::{Point, main_axis};
use crate::support::progress::Stage;

const MAX_SOLVES: usize = 300;
const MAX_BARS: usize = 3000;

/// A stretch of a bar with one cross-section.
struct Run<'a> {
    /// From the bar's start. A run may lie beyond the bar, if what crosses there spills onto it.
    span: [f64; 2],
    solution: usize,
    /// The piece that stands for each strip.
    pieces: Vec<&'a Piece>,
}

pub(super) struct Profiles<'a> {
    /// By tile: whether it has runs.
    pub solved: Vec<bool>,
    runs: FxHashMap<usize, Vec<Run<'a>>>,
    /// The strips of each cross-section, and the capacitance per length to each, with that to ground first.
    solutions: Vec<(Vec<Strip>, Vec<f64>)>,
}

impl<'a> Profiles<'a> {
    pub fn solve(scene: &'a Scene, stage: &Stage) -> Result<Self> {
        let length = |tile: usize| {
            Some((
                conductor_index::bar(scene.mesh, &scene.mesh.tiles[tile])
                    .map(|([a, b], ..)| (a.distance(b) / scene.mesh.unit).round() as u64)?,
                tile,
            ))
        };
        let mut bars: Vec<(u64, usize)> = (0..scene.mesh.tiles.len())
            .into_par_iter()
            .filter_map(length)
            .collect();
        bars.par_sort_unstable_by_key(|&(length, tile)| (std::cmp::Reverse(length), tile));
        bars.truncate(MAX_BARS);
        let surveys: Vec<_> = bars
            .par_iter()
            .filter_map(|&(_, tile)| Some((tile, survey(scene, tile)?)))
            .collect();

        let key = |strips: &[Strip]| {
            strips
                .iter()
                .map(|strip| (strip.conductor, strip.ends.map(f64::to_bits)))
                .collect::<Vec<_>>()
        };
        let (mut runs, mut known, mut wanted) =
            (FxHashMap::default(), FxHashMap::default(), Vec::new());
        for (tile, survey) in surveys {
            if wanted.len()
                + survey
                    .iter()
                    .filter(|(_, strips, _)| !known.contains_key(&key(strips)))
                    .count()
                <= MAX_SOLVES
            {
                let run = |(span, strips, pieces): (_, Vec<Strip>, _)| {
                    let solution = *known.entry(key(&strips)).or_insert(wanted.len());
                    wanted.extend((solution == wanted.len()).then_some(strips));
                    Run {
                        span,
                        solution,
                        pieces,
                    }
                };
                runs.insert(tile, survey.into_iter().map(run).collect());
            }
        }
        stage.begin("cross-sections", wanted.len());
        let solve = |strips: Vec<Strip>| {
            let row = scene.medium.solve(&strips, false)?;
            stage.advance(1);
            Ok((strips, row))
        };
        let mut solved = vec![false; scene.mesh.tiles.len()];
        runs.keys().for_each(|&tile| solved[tile] = true);
        Ok(Self {
            solved,
            runs,
            solutions: wanted.into_par_iter().map(solve).collect::<Result<_>>()?,
        })
    }

    /// Adds all of a tile but its ends, if it is a bar with a solution.
    pub fn add(&self, scene: &Scene, table: &Table, tile: usize, sink: &mut Sink) -> Result<()> {
        let bar = |tile: usize| {
            conductor_index::bar(scene.mesh, &scene.mesh.tiles[tile]).map(|bar| bar.0)
        };
        let Some((runs, [a, b])) = self
            .runs
            .get(&tile)
            .and_then(|runs| Some((runs, bar(tile)?)))
        else {
            return Ok(());
        };
        let axis = |tile: usize| -> Point {
            bar(tile).map_or_else(
                || main_axis(scene.mesh.tiles[tile].outline.edges()),
                |[a, b]| (b - a).unit(),
            )
        };
        // How far each run reaches past its start and its end, where a wire that crosses in it is gone in the next.
        let (own, mut reaches) = (scene.mesh.tiles[tile].conductor, vec![[0.0; 2]; runs.len()]);
        let (on_bar, at) = (
            |x: f64| x.clamp(0.0, a.distance(b)),
            |x: f64| a + axis(tile) * x,
        );
        let length = |run: &Run| run.span[1] - run.span[0];
        let crossing = |run: &Run| {
            let strips = &self.solutions[run.solution].0;
            let crosses = |&k: &usize| {
                strips[k].ends[0] < strips[0].ends[0]
                    && strips[k].ends[1] > strips[0].ends[1]
                    && axis(run.pieces[k].tile as usize).dot(axis(tile)).abs() < 0.8
            };
            (1..strips.len())
                .filter(crosses)
                .map(|k| (strips[k].conductor, k))
                .collect::<Vec<_>>()
        };
        let crossings: Vec<_> = runs.iter().map(crossing).collect();
        for (from, to, side) in (1..runs.len()).flat_map(|k| [(k - 1, k, 1), (k, k - 1, 0)]) {
            let gone = crossings[from]
                .iter()
                .copied()
                .filter(|here| crossings[to].iter().all(|next| next.0 != here.0));
            if let Some((layer, k)) = gone
                .min_by_key(|here| here.0.abs_diff(own))
                .filter(|_| runs[from].span[side] == runs[to].span[1 - side])
            {
                let (edge, way) = (runs[from].span[side], if side == 1 { 1.0 } else { -1.0 });
                reaches[from][side] = shared(table.spill(own, layer)?, length(&runs[to]));

                let ahead = |&next: &usize| {
                    (next > from) == (side == 1) && next != from && !crossings[next].is_empty()
                };
                let to_next = (0..runs.len())
                    .filter(ahead)
                    .map(|next| (runs[next].span[1 - side] - edge).abs());
                let gap = to_next.fold(2.0 * (on_bar(way * f64::MAX) - edge).abs(), f64::min);
                let (strips, row) = &self.solutions[runs[to].solution];
                let reach = shared(tail(table, strips, layer)?, gap)
                    .min(length(&runs[to]))
                    .max(reaches[from][side]);
                let [start, end] = [reaches[from][side], reach].map(|x| on_bar(edge + way * x));
                let total: f64 = row.iter().sum();
                let taken = (self.solutions[runs[from].solution].1[k] / total).min(1.0)
                    * (end - start).abs();
                sink.add(
                    (at(start), at(end)),
                    Some((layer, runs[from].pieces[k])),
                    total * taken,
                );
                self.add_run(&runs[to], (at(start), at(end)), -taken, sink);
            }
        }
        for (index, run) in runs.iter().enumerate() {
            let before = index
                .checked_sub(1)
                .map_or(0.0, |before| reaches[before][1]);
            let after = reaches.get(index + 1).map_or(0.0, |next| next[0]);
            let [from, to] = [
                run.span[0] + before - reaches[index][0],
                run.span[1] - after + reaches[index][1],
            ]
            .map(on_bar);
            self.add_run(run, (at(from), at(to)), to - from, sink);
        }
        Ok(())
    }

    fn add_run(&self, run: &Run, line: (Point, Point), length: f64, sink: &mut Sink) {
        let (strips, row) = &self.solutions[run.solution];
        for (k, (strip, &piece)) in strips.iter().zip(&run.pieces).enumerate() {
            sink.add(
                line,
                (k > 0).then_some((strip.conductor, piece)),
                row[k] * length,
            );
        }
    }
}

/// How far a wire on `layer` spills along a bar with this cross-section: between how far it would onto a plane and with
/// nothing there, by the share of that distance to the sides which the bar's layer screens.
fn tail(table: &Table, strips: &[Strip], layer: usize) -> Result<f64> {
    let own = strips[0].conductor;
    let planes = || {
        strips
            .iter()
            .filter(|strip| strip.ends.iter().all(|x| x.is_infinite()))
            .map(|strip| strip.conductor)
    };
    let (under, over) = (
        planes().filter(|&k| k < own.min(layer)).max(),
        planes().filter(|&k| k > own.max(layer)).min(),
    );
    let (screened, widening) = (table.spill(own, layer)?, table.spill(layer, own)?);
    let open = table
        .open_spill(Layers {
            own: layer,
            under,
            over,
        })?
        .max(screened);
    let half = strips[0].ends[1] + widening + open;
    let level = strips.iter().filter(|strip| strip.conductor == own);
    let mut screens: Vec<[f64; 2]> = level
        .map(|strip| [strip.ends[0] - widening, strip.ends[1] + widening])
        .collect();
    screens.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let add = |(covered, reached): (f64, f64), ends: &[f64; 2]| {
        let [from, to] = ends.map(|x| x.clamp(reached, half));
        (covered + to - from, to)
    };
    Ok(open + (screened - open) * screens.iter().fold((0.0, -half), add).0 / (2.0 * half))
}

/// How far a wire spills into a gap that it shares with the next.
fn shared(spill: f64, gap: f64) -> f64 {
    if spill > 0.0 {
        spill * (0.5 * gap / spill).tanh()
    } else {
        0.0
    }
}
