//! Finds the flux of long bars from field solutions of their whole cross-sections.
//!
//! A *bar* is a straight length of wire in the mesh, and its *profile* is the series of *stretches*
//! along it that each have one cross-section. A solved cross-section sees what the fringe table
//! cannot: next-nearest neighbours, and wires that run alongside on other layers. Each distinct
//! cross-section costs a solve, so the longest bars are served first until a budget is spent.
//!
//! A cross-section through a crossing sees the crossing wire as a plane, and so misses the fringe
//! at that wire's edges. Two corrections restore it:
//!
//! - The stretch of the crossing is lengthened by the wire's *fringe extension*, the width of
//!   parallel plate that has the capacitance of its fringe. The next stretch is shortened as much.
//! - Past a narrow bar, the fringe reaches further than it would towards a plane. This *tail*
//!   hardly adds to the bar's charge, but takes a part of it from ground and from the neighbours.
//!
//! *Flux* is charge per volt, in farads. A *tile* is the outline of one element of the mesh, and a
//! *piece* is a convex part of one. A *strip* is one rectangle of metal in a cross-section, with
//! its ends measured from the bar's centre line, and a *plane* is a strip without ends. The *fringe
//! table* holds the edge capacitance of a wire with one neighbour.

use std::cmp::Reverse;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::accumulator::Accumulator;
use super::conductor_index::{ConductorIndex, MetalPiece};
use super::finite_difference::Strip;
use super::fringe::{EdgeLayers, FringeTable};
use super::rounding::CrossSectionKey;
use super::scan::{ScannedStretch, scan_bar};
use super::tile_geometry::{BarGeometry, long_axis};
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::Mesh;
use crate::support::progress::Stage;

/// The budget of distinct cross-sections that are solved.
const MAX_SOLVES: usize = 300;

/// Only this many of the longest bars are scanned for their cross-sections.
const MAX_BARS: usize = 3000;

/// A wire crosses a bar, and does not run along it, if the cosine of their angle is less than this.
const MAX_CROSSING_COSINE: f64 = 0.8;

/// The index of a stretch's start in its span.
const START: usize = 0;

/// The index of a stretch's end in its span.
const END: usize = 1;

/// A part of a bar that has one cross-section.
struct Stretch<'a> {
    /// Where it starts and ends, in µm from the start of the bar. It may lie beyond the bar, since
    /// the fringe of a wire that crosses there reaches onto the bar.
    span: [f64; 2],
    /// The index of its cross-section among the solutions.
    solution: usize,
    /// For each strip of the cross-section, the piece of metal that takes its flux.
    pieces: Vec<&'a MetalPiece>,
}

/// The field solution of one cross-section.
struct SolvedCrossSection {
    /// The strips of metal, of which the first is the bar.
    strips: Vec<Strip>,
    /// The capacitance in F/µm from the bar to each strip. The first entry is to ground.
    capacitances: Vec<f64>,
}

/// The bars whose cross-sections are solved, with those solutions.
pub(super) struct Profiles<'a> {
    /// For each tile of the mesh, whether it is such a bar.
    pub is_solved: Vec<bool>,
    /// The stretches of each such bar in order along it, by the index of its tile.
    stretches: FxHashMap<usize, Vec<Stretch<'a>>>,
    solutions: Vec<SolvedCrossSection>,
}

impl<'a> Profiles<'a> {
    /// Scans the longest bars, and solves as many of them as the budget allows. A bar is solved
    /// either along its whole length or not at all.
    pub fn solve(index: &'a ConductorIndex, stage: &Stage) -> Result<Self> {
        let scans: Vec<_> = longest_bars(index.mesh)
            .par_iter()
            .filter_map(|&tile| Some((tile, scan_bar(index, tile)?)))
            .collect();

        let mut queue = SolveQueue::default();
        let mut stretches = FxHashMap::default();
        let mut is_solved = vec![false; index.mesh.tiles.len()];
        for (tile, scan) in scans {
            if queue.has_room_for(&scan) {
                let profile = scan.into_iter().map(|stretch| queue.add(stretch)).collect();
                stretches.insert(tile, profile);
                is_solved[tile] = true;
            }
        }

        stage.begin("cross-sections", queue.cross_sections.len());
        let solutions = queue
            .cross_sections
            .into_par_iter()
            .map(|strips| {
                let capacitances = index.medium.solve(&strips, false)?;
                stage.advance(1);
                Ok(SolvedCrossSection {
                    strips,
                    capacitances,
                })
            })
            .collect::<Result<_>>()?;
        Ok(Self {
            is_solved,
            stretches,
            solutions,
        })
    }

    /// Adds the flux of a solved bar, except that of its two ends, to `accumulator`, which must
    /// have begun that tile. Does nothing for any other tile.
    pub fn add_tile(
        &self,
        index: &ConductorIndex,
        table: &FringeTable,
        tile_index: usize,
        accumulator: &mut Accumulator,
    ) -> Result<()> {
        let Some(stretches) = self.stretches.get(&tile_index) else {
            return Ok(());
        };
        let tile = &index.mesh.tiles[tile_index];
        // Only bars have stretches, so this does not return.
        let Some(bar) = BarGeometry::of(index.mesh, tile) else {
            return Ok(());
        };
        let crossings = stretches
            .iter()
            .map(|stretch| self.crossings(index.mesh, stretch, bar.direction()))
            .collect();
        let profile = BarProfile {
            bar,
            conductor: tile.conductor,
            stretches,
            crossings,
            solutions: &self.solutions,
            table,
        };
        profile.add_flux(accumulator)
    }

    /// Returns the wires that cross a stretch of a bar whose direction is `bar_axis`: the strips
    /// that reach past both of its sides and do not run along it.
    fn crossings(&self, mesh: &Mesh, stretch: &Stretch, bar_axis: Point) -> Vec<Crossing> {
        let strips = &self.solutions[stretch.solution].strips;
        let [bar_left, bar_right] = strips[0].ends;
        let crosses = |&strip: &usize| {
            let [left, right] = strips[strip].ends;
            let tile = &mesh.tiles[stretch.pieces[strip].tile as usize];
            left < bar_left
                && right > bar_right
                && long_axis(mesh, tile).dot(bar_axis).abs() < MAX_CROSSING_COSINE
        };
        (1..strips.len())
            .filter(crosses)
            .map(|strip| Crossing {
                conductor: strips[strip].conductor,
                strip,
            })
            .collect()
    }
}

/// Returns the tile indices of at most [`MAX_BARS`] bars, the longest first. Lengths are compared
/// in whole database units, and ties go to the lower index.
fn longest_bars(mesh: &Mesh) -> Vec<usize> {
    let mut bars: Vec<(u64, usize)> = (0..mesh.tiles.len())
        .into_par_iter()
        .filter_map(|tile| {
            let bar = BarGeometry::of(mesh, &mesh.tiles[tile])?;
            let length = (bar.length() / mesh.unit).round() as u64;
            Some((length, tile))
        })
        .collect();
    bars.par_sort_unstable_by_key(|&(length, tile)| (Reverse(length), tile));
    bars.iter().take(MAX_BARS).map(|&(_, tile)| tile).collect()
}

/// The distinct cross-sections that are to be solved.
#[derive(Default)]
struct SolveQueue {
    cross_sections: Vec<Vec<Strip>>,
    /// The index of each cross-section in `cross_sections`.
    indices: FxHashMap<CrossSectionKey, usize>,
}

impl SolveQueue {
    /// Whether the budget allows a solve for every stretch of a bar whose cross-section is new.
    /// Stretches that share a new cross-section are each counted.
    fn has_room_for(&self, scan: &[ScannedStretch]) -> bool {
        let new_count = scan
            .iter()
            .filter(|stretch| !self.indices.contains_key(&stretch.cross_section.key()))
            .count();
        self.cross_sections.len() + new_count <= MAX_SOLVES
    }

    /// Queues the cross-section of a stretch unless it is known, and links the stretch to it.
    fn add<'a>(&mut self, scanned: ScannedStretch<'a>) -> Stretch<'a> {
        let next = self.cross_sections.len();
        let solution = *self
            .indices
            .entry(scanned.cross_section.key())
            .or_insert(next);
        if solution == next {
            self.cross_sections.push(scanned.cross_section.strips);
        }
        Stretch {
            span: scanned.span,
            solution,
            pieces: scanned.cross_section.pieces,
        }
    }
}

/// A wire that crosses over or under a stretch of a bar.
#[derive(Clone, Copy)]
struct Crossing {
    conductor: usize,
    /// Its index among the strips of the stretch's cross-section.
    strip: usize,
}

/// The edge of a crossing wire, at the border between two stretches of a bar.
struct CrossingEdge {
    crossing: Crossing,
    /// The index of the stretch that the wire crosses.
    crossed: usize,
    /// The index of the adjacent stretch, which the wire's fringe reaches into.
    adjacent: usize,
    /// The border of the crossed stretch that this is: [`START`] or [`END`].
    side: usize,
    /// Its position in µm from the start of the bar.
    position: f64,
}

impl CrossingEdge {
    /// The direction along the bar that leads away from the crossing wire: +1 or −1.
    fn outward(&self) -> f64 {
        if self.side == END { 1.0 } else { -1.0 }
    }
}

/// One solved bar, with all that is needed to find its flux.
struct BarProfile<'a> {
    bar: BarGeometry,
    conductor: usize,
    stretches: &'a [Stretch<'a>],
    /// The wires that cross each stretch.
    crossings: Vec<Vec<Crossing>>,
    solutions: &'a [SolvedCrossSection],
    table: &'a FringeTable<'a>,
}

impl BarProfile<'_> {
    /// Adds the flux of all stretches, with the corrections at the edges of crossing wires.
    fn add_flux(&self, accumulator: &mut Accumulator) -> Result<()> {
        // How far each stretch is lengthened past its start and past its end, in µm.
        let mut extensions = vec![[0.0; 2]; self.stretches.len()];
        for k in 1..self.stretches.len() {
            let edges = [self.crossing_edge(k - 1, END), self.crossing_edge(k, START)];
            for edge in edges.into_iter().flatten() {
                let alone = self
                    .table
                    .extension(self.conductor, edge.crossing.conductor)?;
                let extension = extension_into_gap(alone, self.stretch_length(edge.adjacent));
                extensions[edge.crossed][edge.side] = extension;
                self.add_tail(&edge, extension, accumulator)?;
            }
        }

        for (k, stretch) in self.stretches.iter().enumerate() {
            let lost_at_start = if k == 0 { 0.0 } else { extensions[k - 1][END] };
            let lost_at_end = extensions.get(k + 1).map_or(0.0, |next| next[START]);
            let from =
                self.clamp_to_bar(stretch.span[START] + lost_at_start - extensions[k][START]);
            let to = self.clamp_to_bar(stretch.span[END] - lost_at_end + extensions[k][END]);
            self.add_stretch(stretch, self.line(from, to), to - from, accumulator);
        }
        Ok(())
    }

    /// Returns the edge of a wire that crosses stretch `crossed` and is gone in the next stretch on
    /// that `side`, which must exist. Of several wires, it takes that on the layer nearest the bar.
    ///
    /// Returns `None` if no wire ends there, or if the two stretches do not meet.
    fn crossing_edge(&self, crossed: usize, side: usize) -> Option<CrossingEdge> {
        let adjacent = if side == END {
            crossed + 1
        } else {
            crossed - 1
        };
        let position = self.stretches[crossed].span[side];
        if position != self.stretches[adjacent].span[1 - side] {
            return None;
        }

        let ends_here = |crossing: &Crossing| {
            self.crossings[adjacent]
                .iter()
                .all(|other| other.conductor != crossing.conductor)
        };
        let crossing = self.crossings[crossed]
            .iter()
            .copied()
            .filter(ends_here)
            .min_by_key(|crossing| crossing.conductor.abs_diff(self.conductor))?;
        Some(CrossingEdge {
            crossing,
            crossed,
            adjacent,
            side,
            position,
        })
    }

    /// Adds the tail of a crossing wire's fringe, which begins `extension` µm from its edge. Along
    /// the tail, the wire takes a part of the flux of the adjacent stretch.
    fn add_tail(
        &self,
        edge: &CrossingEdge,
        extension: f64,
        accumulator: &mut Accumulator,
    ) -> Result<()> {
        let Crossing { conductor, strip } = edge.crossing;
        let crossed = &self.stretches[edge.crossed];
        let adjacent = &self.stretches[edge.adjacent];
        let adjacent_solution = &self.solutions[adjacent.solution];

        let alone = tail_reach(self.table, &adjacent_solution.strips, conductor)?;
        let reach = extension_into_gap(alone, self.gap_to_next_crossing(edge))
            .min(self.stretch_length(edge.adjacent))
            .max(extension);
        let [start, end] =
            [extension, reach].map(|x| self.clamp_to_bar(edge.position + edge.outward() * x));

        let total: f64 = adjacent_solution.capacitances.iter().sum();
        let to_crossing = self.solutions[crossed.solution].capacitances[strip];
        // The wire takes the fraction of the flux that its capacitance in the crossed stretch is of
        // the adjacent stretch's total. As much is taken back, so the bar's charge is unchanged.
        let taken_length = (to_crossing / total).min(1.0) * (end - start).abs();

        let line = self.line(start, end);
        let target = Some((conductor, crossed.pieces[strip]));
        accumulator.add_flux(line, target, total * taken_length);
        self.add_stretch(adjacent, line, -taken_length, accumulator);
        Ok(())
    }

    /// Returns the distance in µm outwards from `edge` to the next stretch that any wire crosses,
    /// but at most twice the distance to the end of the bar. The fringe gets at most half of a gap,
    /// so that limit lets it reach the end.
    fn gap_to_next_crossing(&self, edge: &CrossingEdge) -> f64 {
        let bar_end = self.clamp_to_bar(edge.outward() * f64::MAX);
        let ahead = if edge.side == END {
            edge.crossed + 1..self.stretches.len()
        } else {
            0..edge.crossed
        };
        ahead
            .filter(|&k| !self.crossings[k].is_empty())
            .map(|k| (self.stretches[k].span[1 - edge.side] - edge.position).abs())
            .fold(2.0 * (bar_end - edge.position).abs(), f64::min)
    }

    /// Adds the flux of `length` µm of a stretch's cross-section, spread along `line`. A negative
    /// length takes flux back.
    fn add_stretch(
        &self,
        stretch: &Stretch,
        line: (Point, Point),
        length: f64,
        accumulator: &mut Accumulator,
    ) {
        let solution = &self.solutions[stretch.solution];
        for (k, (strip, &piece)) in solution.strips.iter().zip(&stretch.pieces).enumerate() {
            // The bar's place in the list holds its capacitance to ground.
            let target = (k > 0).then_some((strip.conductor, piece));
            accumulator.add_flux(line, target, solution.capacitances[k] * length);
        }
    }

    /// The length in µm of the stretch with this index.
    fn stretch_length(&self, stretch: usize) -> f64 {
        let [start, end] = self.stretches[stretch].span;
        end - start
    }

    /// Moves a position along the bar's axis to the nearest one between its ends.
    fn clamp_to_bar(&self, position: f64) -> f64 {
        position.clamp(0.0, self.bar.length())
    }

    /// The part of the centre line between two positions along the bar.
    fn line(&self, from: f64, to: f64) -> (Point, Point) {
        let point_at = |position: f64| self.bar.start + self.bar.direction() * position;
        (point_at(from), point_at(to))
    }
}

/// Returns how far in µm the fringe of a lone wire on conductor `crossing` reaches along a bar
/// whose cross-section is `strips`.
///
/// The reach is shortest if the bar's layer is a plane, and longest if that layer is empty. The
/// result lies between the two, by the fraction of the width around the bar that its layer screens.
fn tail_reach(table: &FringeTable, strips: &[Strip], crossing: usize) -> Result<f64> {
    let bar = strips[0];
    let planes = || {
        strips
            .iter()
            .filter(|strip| strip.is_plane())
            .map(|strip| strip.conductor)
    };
    let planes_beyond = EdgeLayers {
        edge: crossing,
        under: planes().filter(|&k| k < bar.conductor.min(crossing)).max(),
        over: planes().filter(|&k| k > bar.conductor.max(crossing)).min(),
    };
    let screened = table.extension(bar.conductor, crossing)?;
    let bar_extension = table.extension(crossing, bar.conductor)?;
    let unscreened = table.unscreened_extension(planes_beyond)?.max(screened);

    let mut screens: Vec<[f64; 2]> = strips
        .iter()
        .filter(|strip| strip.conductor == bar.conductor)
        .map(|strip| [strip.ends[0] - bar_extension, strip.ends[1] + bar_extension])
        .collect();
    screens.sort_by(|a, b| a[0].total_cmp(&b[0]));

    // The window goes as far to each side as the bar's own fringe and the unscreened reach
    // together.
    let half_window = bar.ends[1] + bar_extension + unscreened;
    let mut covered = 0.0;
    let mut reached = -half_window;
    for screen in screens {
        let [from, to] = screen.map(|x| x.clamp(reached, half_window));
        covered = covered + to - from;
        reached = to;
    }
    Ok(unscreened + (screened - unscreened) * covered / (2.0 * half_window))
}

/// Returns how far a wire's fringe extends into a `gap` that it shares with the next wire. That is
/// the lone wire's `extension` if the gap is wide, and tends to half of a narrow gap.
fn extension_into_gap(extension: f64, gap: f64) -> f64 {
    if extension > 0.0 {
        extension * (0.5 * gap / extension).tanh()
    } else {
        0.0
    }
}
