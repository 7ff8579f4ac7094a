//! Gaussian elimination of a large dense matrix, on all threads and with the same bits at any number of them.
//!
//! Coefficients of potential are nearly symmetric and positive definite, so blocks need no exchange of rows. Single
//! precision is good to five digits for them, at half the time and memory.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// The columns in a block.
pub(super) const WIDTH: usize = 128;

/// Turns `right` into the solution. The matrix comes as blocks of columns, and both are stored by columns.
pub(super) fn solve(
    size: usize,
    mut matrix: Vec<Vec<f32>>,
    right: &mut [f32],
    advance: impl Fn(usize),
) {
    let mut sides: Vec<&mut [f32]> = right.chunks_mut(size * WIDTH).collect();
    for step in 0..matrix.len() {
        let (done, later) = matrix.split_at_mut(step + 1);
        let (first, width) = (step * WIDTH, done[step].len() / size);
        let own = MatRef::from_column_major_slice(&done[step], size, width);
        let inverse = own.subrows(first, width).partial_piv_lu().inverse();
        let others: Vec<&mut [f32]> = later
            .iter_mut()
            .map(Vec::as_mut_slice)
            .chain(sides.iter_mut().map(|side| &mut **side))
            .collect();
        others.into_par_iter().with_max_len(1).for_each(|block| {
            let mut block = MatMut::from_column_major_slice_mut(block, size, block.len() / size);
            let row: Mat<f32> = &inverse * block.as_ref().subrows(first, width);
            block.as_mut().subrows_mut(first, width).copy_from(&row);
            let rest = size - first - width;
            matmul(
                block.subrows_mut(first + width, rest),
                Accum::Add,
                own.subrows(first + width, rest),
                &row,
                -1.0,
                Par::Seq,
            );
        });
        advance(width);
    }
    sides.into_par_iter().for_each(|side| {
        let mut side = MatMut::from_column_major_slice_mut(side, size, side.len() / size);
        for (step, block) in matrix.iter().enumerate().rev() {
            let (above, solved) = side.as_mut().split_at_row_mut(step * WIDTH);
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
