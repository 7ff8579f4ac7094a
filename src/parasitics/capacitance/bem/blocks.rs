//! Solves a large dense system by block Gaussian elimination, on all threads.
//!
//! The matrix is stored as blocks of columns. One task updates one block, so the result has the
//! same bits for any number of threads.
//!
//! The entries are *coefficients of potential*, each the potential on one patch of metal from a
//! unit charge on another. Their matrix is nearly symmetric and positive definite, so rows are
//! exchanged only within a diagonal block. Single precision is good to five digits for it, at half
//! the time and memory.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// The number of columns in a block. The last block may have fewer.
pub(super) const WIDTH: usize = 128;

/// Overwrites the right-hand sides in `right` with the solutions of a system of `size` equations.
///
/// `matrix` holds blocks of [`WIDTH`] columns. Each block, and `right`, is stored column by column.
/// `advance` is called with the number of columns that each step has eliminated. `size` must not be
/// zero. A singular matrix is not reported, and gives results that are huge or not finite.
pub(super) fn solve(
    size: usize,
    mut matrix: Vec<Vec<f32>>,
    right: &mut [f32],
    advance: impl Fn(usize),
) {
    let mut right_blocks: Vec<&mut [f32]> = right.chunks_mut(size * WIDTH).collect();
    for step in 0..matrix.len() {
        let (done, later) = matrix.split_at_mut(step + 1);
        let first = step * WIDTH;
        let width = done[step].len() / size;
        let pivot_columns = MatRef::from_column_major_slice(&done[step], size, width);
        let inverse = pivot_columns
            .subrows(first, width)
            .partial_piv_lu()
            .inverse();

        let others: Vec<&mut [f32]> = later
            .iter_mut()
            .map(Vec::as_mut_slice)
            .chain(
                right_blocks
                    .iter_mut()
                    .map(|right_block| &mut **right_block),
            )
            .collect();
        // In each later block and right-hand side, divide the pivot rows by the diagonal block, and
        // subtract their multiples from the rows below.
        others.into_par_iter().with_max_len(1).for_each(|block| {
            let mut block = MatMut::from_column_major_slice_mut(block, size, block.len() / size);
            let pivot_rows: Mat<f32> = &inverse * block.as_ref().subrows(first, width);
            block
                .as_mut()
                .subrows_mut(first, width)
                .copy_from(&pivot_rows);
            let rows_below = size - first - width;
            matmul(
                block.subrows_mut(first + width, rows_below),
                Accum::Add,
                pivot_columns.subrows(first + width, rows_below),
                &pivot_rows,
                -1.0,
                Par::Seq,
            );
        });
        advance(width);
    }

    // Back substitution. The diagonal blocks have been divided out.
    right_blocks.into_par_iter().for_each(|right_block| {
        let mut right_block =
            MatMut::from_column_major_slice_mut(right_block, size, right_block.len() / size);
        for (step, block) in matrix.iter().enumerate().rev() {
            let (above, solved) = right_block.as_mut().split_at_row_mut(step * WIDTH);
            let block = MatRef::from_column_major_slice(block, size, block.len() / size);
            matmul(
                above,
                Accum::Add,
                block.subrows(0, step * WIDTH),
                solved.as_ref().subrows(0, block.ncols()),
                -1.0,
                Par::Seq,
            );
        }
    });
}
