//! The stored part of the inductance matrix: between near pieces, by rows of its upper triangle.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use super::equivalent_filaments::{GRIDS, Grid, Laned};
use super::far::Source;
use super::pairs::{Pair, Pairs};
use super::pieces::{Feed, Piece};
use super::tree::{Cluster, Tree};
use crate::mesh::accuracy::Refinement;
use crate::parasitics::inductance::matrix::Bars;
use crate::support::progress::Stage;

/// A large matrix is applied in this many parts. A fixed number keeps the sums free of the number of threads.
const PARTS: usize = 8;
const VALUES_IN_ONE_PART: usize = 200_000;

/// Beyond this many of its lengths, a cap and a mode are two weak dipoles that need not see each other.
const CAP_REACH: f64 = 5.0;

struct Row {
    /// Between even currents. The entry of the piece itself is halved, as each is applied both ways.
    even: Vec<f32>,
    pairs: Vec<Pair>,
    values: Vec<f32>,
}

pub(super) struct Near {
    rows: Vec<Row>,
    near: Vec<(Range<usize>, Vec<Range<usize>>)>,
    /// By piece: the grids that are in use as bits, and where the lanes of each grid start.
    pub grids: Vec<(u32, [u32; GRIDS])>,
    pub lanes: usize,
}

/// The bytes that the near matrix will take, from a sample of its rows.
pub(super) fn estimate_bytes(
    tree: &Tree,
    pieces: &[Piece],
    profiles: &[Laned],
    detail: &Refinement,
) -> f64 {
    let (stride, mut pairs) = (pieces.len() / 200 + 1, Pairs::new(profiles, detail));
    let bytes = |(piece, leaf): (usize, &Cluster)| {
        let (blocks, values) = lane_row(&mut pairs, pieces, piece, leaf);
        4 * (leaf
            .near_from(piece)
            .map(|range| range.len())
            .sum::<usize>()
            + values.len())
            + size_of::<Pair>() * blocks.len()
    };
    (stride * tree.rows().step_by(stride).map(bytes).sum::<usize>()) as f64
}

fn lane_row(
    pairs: &mut Pairs,
    pieces: &[Piece],
    piece: usize,
    leaf: &Cluster,
) -> (Vec<Pair>, Vec<f32>) {
    let Some(own) = &pieces[piece].strand else {
        return Default::default();
    };
    for other in leaf.near_from(piece).flatten() {
        let Some(theirs) = &pieces[other].strand else {
            continue;
        };
        let out_of_reach = |cap: usize, length: f64| {
            matches!(pieces[cap].feed, Feed::Cap(_))
                && (own.slab
                    || theirs.slab
                    || own.centre().distance(theirs.centre())
                        > CAP_REACH * length + 0.5 * (own.length + theirs.length))
        };
        if !out_of_reach(piece, own.length) && !out_of_reach(other, theirs.length) {
            pairs.add(own, theirs, other as u32);
        }
    }
    pairs.take(piece as u32, own.length)
}

impl Near {
    /// `pieces` are in the tree's order.
    pub fn new(
        tree: &Tree,
        pieces: &[Piece],
        profiles: &[Laned],
        detail: &Refinement,
        unit: f64,
        stage: &Stage,
    ) -> Self {
        let bars = Bars::new(
            &pieces
                .iter()
                .map(|piece| piece.bars.as_slice())
                .collect::<Vec<_>>(),
            unit,
        );
        let row = |(pairs, sums, scratch): &mut (Pairs, Vec<f64>, Vec<f64>),
                   (piece, leaf): (usize, &Cluster)| {
            sums.clear();
            leaf.near_from(piece)
                .for_each(|others| bars.append_row(piece, others, sums, scratch));
            sums[0] *= 0.5;
            let (pairs, values) = lane_row(pairs, pieces, piece, leaf);
            stage.advance(1);
            Row {
                even: sums.iter().map(|&sum| sum as f32).collect(),
                pairs,
                values,
            }
        };
        stage.begin("inductance", pieces.len());
        let tasks: Vec<(usize, &Cluster)> = tree.rows().collect();
        let start = || (Pairs::new(profiles, detail), Vec::new(), Vec::new());
        let rows: Vec<Row> = tasks
            .into_par_iter()
            .with_max_len(8)
            .map_init(start, row)
            .collect();

        let (mut grids, mut lanes) = (vec![(0u32, [0; GRIDS]); pieces.len()], 0);
        for (piece, pair) in rows
            .iter()
            .enumerate()
            .flat_map(|(piece, row)| row.pairs.iter().map(move |pair| (piece, pair)))
        {
            grids[piece].0 |= 1 << pair.grids[0].0;
            grids[pair.other as usize].0 |= 1 << pair.grids[1].0;
        }
        for (used, starts) in &mut grids {
            for grid in in_use(*used) {
                starts[usize::from(grid.0)] = lanes as u32;
                lanes += grid.len();
            }
        }
        Self {
            rows,
            near: tree
                .leaves()
                .map(|leaf| (leaf.pieces.clone(), leaf.near.clone()))
                .collect(),
            grids,
            lanes,
        }
    }

    /// Adds to the fluxes of the even currents, and returns those of the lanes.
    pub fn apply(&self, sources: &[Source], lanes: &[f64], fluxes: &mut [Source]) -> Vec<f64> {
        let currents: Vec<f64> = sources.iter().map(|source| source[0]).collect();
        let size: usize = self
            .rows
            .iter()
            .map(|row| row.even.len() + row.values.len())
            .sum();
        let parts = (size / VALUES_IN_ONE_PART).clamp(1, PARTS);
        let part = |part: usize| {
            let (mut even, mut of_lanes) = (vec![0.0; currents.len()], vec![0.0; lanes.len()]);
            // Rows are dealt out in short runs, since the first are the longest.
            for (pieces, near) in &self.near {
                for piece in pieces.clone().filter(|piece| piece / 32 % parts == part) {
                    let mut values = self.rows[piece].even.as_slice();
                    for range in near.iter().map(|range| range.start.max(piece)..range.end) {
                        let (these, rest) = values.split_at(range.len());
                        even[piece] += both_ways(
                            these,
                            &currents[range.clone()],
                            currents[piece],
                            &mut even[range],
                        );
                        values = rest;
                    }
                    self.apply_lanes(piece, lanes, &mut of_lanes);
                }
            }
            (even, of_lanes)
        };
        let mut sum = Vec::new();
        for (even, of_lanes) in (0..parts).into_par_iter().map(part).collect::<Vec<_>>() {
            fluxes
                .iter_mut()
                .zip(even)
                .for_each(|(flux, even)| flux[0] += even);
            if sum.is_empty() {
                sum = of_lanes;
            } else {
                sum.iter_mut()
                    .zip(of_lanes)
                    .for_each(|(sum, flux)| *sum += flux);
            }
        }
        sum
    }

    fn apply_lanes(&self, piece: usize, currents: &[f64], fluxes: &mut [f64]) {
        let mut values = self.rows[piece].values.as_slice();
        for &Pair { other, grids } in &self.rows[piece].pairs {
            let own = self.grids[piece].1[usize::from(grids[0].0)] as usize;
            let first = self.grids[other as usize].1[usize::from(grids[1].0)] as usize;
            let theirs = first..first + grids[1].len();
            for lane in own..own + grids[0].len() {
                let (row, rest) = values.split_at(theirs.len());
                let mut sum = 0.0;
                for ((&value, current), flux) in row
                    .iter()
                    .zip(&currents[theirs.clone()])
                    .zip(&mut fluxes[theirs.clone()])
                {
                    sum += f64::from(value) * current;
                    *flux += f64::from(value) * currents[lane];
                }
                fluxes[lane] += sum;
                values = rest;
            }
        }
    }
}

pub(super) fn in_use(mut bits: u32) -> impl Iterator<Item = Grid> {
    std::iter::from_fn(move || {
        let grid = (bits != 0).then(|| Grid(bits.trailing_zeros() as u8));
        bits &= bits.wrapping_sub(1);
        grid
    })
}

/// Adds a row times its own current to the others' fluxes, and returns the flux from theirs.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn both_ways(row: &[f32], currents: &[f64], own: f64, fluxes: &mut [f64]) -> f64 {
    fluxes
        .iter_mut()
        .zip(row)
        .for_each(|(flux, &value)| *flux += own * f64::from(value));
    dot(row, currents)
}

/// Eight running sums, since the compiler may not reorder one.
#[inline(always)]
pub(super) fn dot(a: &[f32], b: &[f64]) -> f64 {
    let ((a8, a_rest), (b8, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a8.iter().zip(b8) {
        (0..8).for_each(|k| sums[k] += f64::from(a[k]) * b[k]);
    }
    a_rest
        .iter()
        .zip(b_rest)
        .fold(sums.iter().sum(), |sum, (&a, b)| sum + f64::from(a) * b)
}
