//! The stored part of the inductance matrix: that between pieces of metal that are near each other.
//!
//! The matrix is symmetric, so only its upper triangle is kept, with one row for each piece. Each
//! entry is applied in both directions, and the entries of a piece with itself are halved to make
//! up for that. A row has two parts:
//!
//! - One inductance to each near piece, between the two *uniform currents*, which are distributed
//!   as at DC. These are integrated over the pieces' bars.
//! - A dense block for each near piece that interacts through eddy currents. It holds the
//!   inductances between the two pieces' *equivalent filaments*, which form a coarse *grid* over
//!   each cross-section. The block leaves out what the first part already counts.
//!
//! A piece uses a fine grid for a close neighbour and a coarse one for a distant neighbour. So the
//! vector of filament currents holds each piece once for every grid that it uses.
//!
//! Two kinds of piece are special. A *cap* is a short bar across the end of a wire, through which
//! the eddy currents that run forward along one edge return along the other. A *slab* is a piece of
//! a plate, whose current varies only with height. A *plate* is wide metal.
//!
//! A *piece* is a straight part of a wire or plate, or a via. Its *bars* are the straight boxes
//! that carry its uniform current, and its *segment*, if any, carries its eddy currents. Pieces are
//! near if their *leaves*, the smallest clusters of the tree, are.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use super::equivalent_filaments::{GRID_COUNT, Grid, MatchedProfile};
use super::mixed_precision::{add_scaled, dot};
use super::pairs::{BlockBuilder, BlockHeader, FilamentBlocks};
use super::piece::{Feed, Moments, Piece, UNIFORM};
use super::tree::{Cluster, Tree};
use crate::mesh::accuracy::Refinement;
use crate::parasitics::inductance::matrix::Bars;
use crate::support::progress::Stage;

/// The largest number of parallel parts in which the matrix is applied. The number of parts does
/// not depend on the number of threads, so neither does the rounding of the sums.
const MAX_PARTS: usize = 8;

/// The fewest stored values that are worth a parallel part.
const MIN_VALUES_PER_PART: usize = 200_000;

/// Rows are dealt out to the parts in runs of this many. The first rows of a triangle are the
/// longest, so contiguous parts would be unequal.
const ROWS_PER_RUN: usize = 32;

/// The largest number of rows that one parallel task fills.
const MAX_ROWS_PER_TASK: usize = 8;

/// About how many rows are computed to estimate the matrix's size.
const SAMPLED_ROWS: usize = 200;

/// Beyond this many of a cap's lengths, its coupling to another segment's eddy currents is
/// neglected. Neither has a net current, so both fields fall off quickly.
const CAP_REACH: f64 = 5.0;

/// The inductances, in H, between one piece and the near pieces from itself on.
struct NearRow {
    /// The inductance between uniform currents, for each piece of [`Cluster::near_from`].
    uniform: Vec<f32>,
    blocks: FilamentBlocks,
}

/// The rows of one leaf of the cluster tree, and the columns that they have.
struct LeafRows {
    pieces: Range<usize>,
    /// A copy of [`Cluster::near`].
    near: Vec<Range<usize>>,
}

/// Which grids one piece uses, and where their filaments lie in the vector of all filaments.
#[derive(Clone, Copy)]
pub(super) struct PieceGrids {
    /// Bit `k` is set if the grid with index `k` is used.
    used: u32,
    /// The index of the first filament of each grid that is used.
    starts: [u32; GRID_COUNT],
}

impl PieceGrids {
    /// The grids that the piece uses, in order of their index.
    pub fn in_use(&self) -> impl Iterator<Item = Grid> + use<> {
        let mut bits = self.used;
        std::iter::from_fn(move || {
            let grid = (bits != 0).then(|| Grid(bits.trailing_zeros() as u8));
            // Clear the lowest set bit.
            bits &= bits.wrapping_sub(1);
            grid
        })
    }

    /// The index of the first filament of `grid`, which must be in use, among all filaments.
    #[inline]
    pub fn start(&self, grid: Grid) -> usize {
        self.starts[grid.index()] as usize
    }
}

/// The inductances between all pairs of near pieces.
pub(super) struct NearMatrix {
    /// The row of each piece.
    rows: Vec<NearRow>,
    leaves: Vec<LeafRows>,
    /// The layout of each piece in the vector of filament currents.
    pub piece_grids: Vec<PieceGrids>,
    /// The length of the vector of filament currents.
    pub filament_count: usize,
}

impl NearMatrix {
    /// Computes all rows in parallel, and reports progress to `stage`. `pieces` must be in the
    /// tree's order. `unit` is the step of the mesh's coordinate grid, in µm.
    pub fn new(
        tree: &Tree,
        pieces: &[Piece],
        profiles: &[MatchedProfile],
        refinement: &Refinement,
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
        let new_workspace = || RowWorkspace {
            builder: BlockBuilder::new(profiles, refinement),
            uniform: Vec::new(),
            scratch: Vec::new(),
        };
        let fill_row = |workspace: &mut RowWorkspace, (piece, leaf): (usize, &Cluster)| {
            let uniform = &mut workspace.uniform;
            uniform.clear();
            for others in leaf.near_from(piece) {
                bars.append_row(piece, others, uniform, &mut workspace.scratch);
            }
            // The first entry is on the diagonal, and will be applied twice.
            uniform[0] *= 0.5;

            let blocks = filament_blocks(&mut workspace.builder, pieces, piece, leaf);
            stage.advance(1);
            NearRow {
                uniform: uniform.iter().map(|&value| value as f32).collect(),
                blocks,
            }
        };

        stage.begin("inductance", pieces.len());
        let tasks: Vec<(usize, &Cluster)> = tree.pieces_with_leaves().collect();
        let rows: Vec<NearRow> = tasks
            .into_par_iter()
            .with_max_len(MAX_ROWS_PER_TASK)
            .map_init(new_workspace, fill_row)
            .collect();

        let (piece_grids, filament_count) = lay_out_filaments(&rows);
        let leaves = tree
            .leaves()
            .map(|leaf| LeafRows {
                pieces: leaf.pieces.clone(),
                near: leaf.near.clone(),
            })
            .collect();
        Self {
            rows,
            leaves,
            piece_grids,
            filament_count,
        }
    }

    /// Multiplies by the matrix. Adds the flux of each piece's uniform current to `fluxes`, and
    /// returns the flux of each equivalent filament, in Wb. Of `moments`, only the uniform currents
    /// are read.
    pub fn apply(
        &self,
        moments: &[Moments],
        filament_currents: &[f64],
        fluxes: &mut [Moments],
    ) -> Vec<f64> {
        let currents: Vec<f64> = moments.iter().map(|moments| moments[UNIFORM]).collect();
        let value_count: usize = self
            .rows
            .iter()
            .map(|row| row.uniform.len() + row.blocks.values.len())
            .sum();
        let part_count = (value_count / MIN_VALUES_PER_PART).clamp(1, MAX_PARTS);

        let apply_part = |part: usize| {
            let mut uniform_fluxes = vec![0.0; currents.len()];
            let mut filament_fluxes = vec![0.0; filament_currents.len()];
            let is_in_part = |piece: &usize| piece / ROWS_PER_RUN % part_count == part;
            for leaf in &self.leaves {
                for piece in leaf.pieces.clone().filter(is_in_part) {
                    self.apply_uniform(piece, leaf, &currents, &mut uniform_fluxes);
                    self.apply_blocks(piece, filament_currents, &mut filament_fluxes);
                }
            }
            (uniform_fluxes, filament_fluxes)
        };
        let parts: Vec<_> = (0..part_count).into_par_iter().map(apply_part).collect();

        // Add the parts in a fixed order.
        let mut total = Vec::new();
        for (uniform_fluxes, filament_fluxes) in parts {
            for (sums, flux) in fluxes.iter_mut().zip(uniform_fluxes) {
                sums[UNIFORM] += flux;
            }
            if total.is_empty() {
                total = filament_fluxes;
            } else {
                for (sum, flux) in total.iter_mut().zip(filament_fluxes) {
                    *sum += flux;
                }
            }
        }
        total
    }

    /// Applies the inductances between uniform currents in the row of `piece`, in both directions.
    /// `currents` and `fluxes` are indexed by piece.
    #[inline(always)]
    fn apply_uniform(&self, piece: usize, leaf: &LeafRows, currents: &[f64], fluxes: &mut [f64]) {
        let mut values = self.rows[piece].uniform.as_slice();
        for near in &leaf.near {
            // The same columns as `Cluster::near_from` gave when the row was filled.
            let columns = near.start.max(piece)..near.end;
            let (row, rest) = values.split_at(columns.len());
            let flux = apply_row_and_transpose(
                row,
                &currents[columns.clone()],
                currents[piece],
                &mut fluxes[columns],
            );
            fluxes[piece] += flux;
            values = rest;
        }
    }

    /// Applies the blocks in the row of `piece`, in both directions. `currents` and `fluxes` are
    /// indexed by equivalent filament.
    fn apply_blocks(&self, piece: usize, currents: &[f64], fluxes: &mut [f64]) {
        let blocks = &self.rows[piece].blocks;
        let mut values = blocks.values.as_slice();
        for &BlockHeader { other, grids } in &blocks.headers {
            let first_row = self.piece_grids[piece].start(grids[0]);
            let first_column = self.piece_grids[other as usize].start(grids[1]);
            let columns = first_column..first_column + grids[1].len();

            for filament in first_row..first_row + grids[0].len() {
                let (row, rest) = values.split_at(columns.len());
                let mut sum = 0.0;
                for ((&value, current), flux) in row
                    .iter()
                    .zip(&currents[columns.clone()])
                    .zip(&mut fluxes[columns.clone()])
                {
                    sum += f64::from(value) * current;
                    *flux += f64::from(value) * currents[filament];
                }
                fluxes[filament] += sum;
                values = rest;
            }
        }
    }
}

/// The buffers that one parallel task reuses from row to row.
struct RowWorkspace<'a> {
    builder: BlockBuilder<'a>,
    /// The row of inductances between uniform currents, before it is rounded to `f32`.
    uniform: Vec<f64>,
    /// Working space for [`Bars::append_row`].
    scratch: Vec<f64>,
}

/// An estimate of the bytes that the [`NearMatrix`] will take, from an even sample of its rows.
pub(super) fn estimate_bytes(
    tree: &Tree,
    pieces: &[Piece],
    profiles: &[MatchedProfile],
    refinement: &Refinement,
) -> f64 {
    let stride = pieces.len() / SAMPLED_ROWS + 1;
    let mut builder = BlockBuilder::new(profiles, refinement);
    let bytes_of_row = |(piece, leaf): (usize, &Cluster)| {
        let blocks = filament_blocks(&mut builder, pieces, piece, leaf);
        let near_pieces: usize = leaf.near_from(piece).map(|range| range.len()).sum();
        size_of::<f32>() * (near_pieces + blocks.values.len())
            + size_of::<BlockHeader>() * blocks.headers.len()
    };
    let sample = tree.pieces_with_leaves().step_by(stride);
    (stride * sample.map(bytes_of_row).sum::<usize>()) as f64
}

/// The blocks between the equivalent filaments of `piece`, which lies in `leaf`, and those of the
/// near pieces from itself on. A piece without a straight segment has none.
fn filament_blocks(
    builder: &mut BlockBuilder,
    pieces: &[Piece],
    piece: usize,
    leaf: &Cluster,
) -> FilamentBlocks {
    let Some(a) = &pieces[piece].segment else {
        return FilamentBlocks::default();
    };
    for other in leaf.near_from(piece).flatten() {
        // A piece without a segment, such as a via, has no filaments.
        let Some(b) = &pieces[other].segment else {
            continue;
        };
        // The block between a cap and a slab's eddy currents is neglected at any distance, as is
        // that with a segment beyond the cap's reach.
        let is_neglected_cap = |index: usize, length: f64| {
            matches!(pieces[index].feed, Feed::Cap(_))
                && (a.is_slab
                    || b.is_slab
                    || a.centre().distance(b.centre())
                        > CAP_REACH * length + 0.5 * (a.length + b.length))
        };
        if !is_neglected_cap(piece, a.length) && !is_neglected_cap(other, b.length) {
            builder.add(a, b, other as u32);
        }
    }
    builder.finish_row(piece as u32, a.length)
}

/// Gives every grid that a block refers to a place in the vector of filament currents. Returns the
/// layout of each piece, and the length of the vector.
fn lay_out_filaments(rows: &[NearRow]) -> (Vec<PieceGrids>, usize) {
    let unused = PieceGrids {
        used: 0,
        starts: [0; GRID_COUNT],
    };
    let mut piece_grids = vec![unused; rows.len()];
    for (piece, row) in rows.iter().enumerate() {
        for header in &row.blocks.headers {
            piece_grids[piece].used |= 1 << header.grids[0].index();
            piece_grids[header.other as usize].used |= 1 << header.grids[1].index();
        }
    }

    let mut filament_count = 0;
    for grids in &mut piece_grids {
        for grid in grids.in_use() {
            grids.starts[grid.index()] = filament_count as u32;
            filament_count += grid.len();
        }
    }
    (piece_grids, filament_count)
}

/// Applies part of a row of a symmetric matrix in both directions. Adds `row_current` times the row
/// to the `fluxes` of its columns, and returns the flux that their `currents` cause in the row.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn apply_row_and_transpose(
    row: &[f32],
    currents: &[f64],
    row_current: f64,
    fluxes: &mut [f64],
) -> f64 {
    add_scaled(fluxes, row, row_current);
    dot(row, currents)
}
