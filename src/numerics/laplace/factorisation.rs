//! Solves the nodal equations of a network of conductances, by Cholesky factorisation.
//!
//! The first few nodes are *grounded*: held at zero. The others are *free*, and the first free node
//! is entry 0 of each vector of currents or potentials.
//!
//! A small grid is factored within its *envelope*, the entries between each row's first nonzero and
//! the diagonal. That needs no analysis of the matrix. Where the envelope is too wide, the matrix
//! goes to a general sparse factorisation, which first reorders the nodes.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMat, Triplet};
use faer::{MatMut, Side};

use super::envelope::Envelope;
use crate::error::{Error, Result};

/// Two nodes and the conductance between them. A link from a node to itself is ignored.
pub(crate) type Link = (u32, u32, f64);

/// Above this many multiplications for each node in the envelope, reordering for sparsity pays.
const MAX_ENVELOPE_WORK_PER_NODE: usize = 6000;

/// Each free node leaks to ground through this fraction of its total conductance. A part of the
/// network with no path to ground has no potential otherwise, and the leak gives it zero.
const LEAK_FRACTION: f64 = 1e-14;

/// Replaces the currents injected into the `free` nodes by their potentials. Those nodes follow the
/// first `grounded` ones. `columns` holds one or more vectors of currents, back to back.
pub(crate) fn solve(
    free: usize,
    links: &[Link],
    grounded: usize,
    columns: &mut [f64],
) -> Result<()> {
    FactoredLaplacian::new(free, links, grounded)?.solve(columns);
    Ok(())
}

/// The nodal equations of a network of conductances, factored to be solved many times.
pub(crate) struct FactoredLaplacian {
    /// The number of free nodes.
    free: usize,
    factor: CholeskyFactor,
}

/// The two forms in which a factor is stored.
enum CholeskyFactor {
    Envelope(Envelope),
    Sparse(Box<Llt<usize, f64>>),
}

impl FactoredLaplacian {
    /// Factors the network of `links`, in which `grounded` nodes are followed by `free` ones. Fails
    /// if its matrix is not positive definite, which negative conductances can cause.
    pub fn new(free: usize, links: &[Link], grounded: usize) -> Result<Self> {
        let mut diagonal = vec![0.0; free];
        let mut first_columns: Vec<usize> = (0..free).collect();
        for &(a, b, conductance) in links.iter().filter(|(a, b, _)| a != b) {
            // These are indices among the free nodes, or `None` for a grounded node.
            let low = (a.min(b) as usize).checked_sub(grounded);
            let high = (a.max(b) as usize).checked_sub(grounded);
            if let Some(high) = high {
                diagonal[high] += conductance;
                if let Some(low) = low {
                    diagonal[low] += conductance;
                    first_columns[high] = first_columns[high].min(low);
                }
            }
        }
        for total in &mut diagonal {
            // A node without links, or whose total is not positive, gets 1 on the diagonal.
            *total = if *total > 0.0 {
                *total * (1.0 + LEAK_FRACTION)
            } else {
                1.0
            };
        }

        let below_diagonal = links
            .iter()
            .filter(|&&(a, b, _)| a != b && a.min(b) as usize >= grounded)
            .map(|&(a, b, conductance)| {
                let row = a.max(b) as usize - grounded;
                let column = a.min(b) as usize - grounded;
                (row, column, -conductance)
            });
        let factor = if envelope_work(&first_columns) <= MAX_ENVELOPE_WORK_PER_NODE * free {
            Envelope::factor(&diagonal, first_columns, below_diagonal).map(CholeskyFactor::Envelope)
        } else {
            let on_diagonal = (0..free).map(|row| (row, row, diagonal[row]));
            sparse_cholesky(free, below_diagonal.chain(on_diagonal))
                .map(|factor| CholeskyFactor::Sparse(Box::new(factor)))
        };
        let factor = factor.ok_or_else(|| Error::Solver("a field problem is singular".into()))?;
        Ok(Self { free, factor })
    }

    /// The number of free nodes.
    pub fn len(&self) -> usize {
        self.free
    }

    /// Replaces the currents injected into the free nodes by their potentials. `columns` holds one
    /// or more vectors of currents, back to back.
    pub fn solve(&self, columns: &mut [f64]) {
        match &self.factor {
            CholeskyFactor::Envelope(factor) => {
                // A chunk size of zero would panic, and there may be no free nodes.
                for column in columns.chunks_mut(self.free.max(1)) {
                    factor.solve(column);
                }
            }
            CholeskyFactor::Sparse(factor) => {
                let count = columns.len() / self.free;
                let matrix = MatMut::from_column_major_slice_mut(columns, self.free, count);
                factor.solve_in_place(matrix);
            }
        }
    }
}

/// An estimate of the multiplications that it takes to factor a matrix within its envelope, given
/// the first nonzero column of each row.
fn envelope_work(first_columns: &[usize]) -> usize {
    let size = first_columns.len();
    let width = |row: usize| row - first_columns[row];
    let mean_width = (0..size).map(width).sum::<usize>() / size.max(1);

    // Each entry of a row costs the overlap of that row with an earlier one, which is rarely wide.
    (0..size)
        .map(|row| width(row) * width(row).min(2 * mean_width))
        .sum()
}

/// The sparse Cholesky factor of a symmetric matrix, or `None` if it is not positive definite.
///
/// `entries` gives the lower triangle as (row, column, value). Entries at one place add up.
pub(crate) fn sparse_cholesky(
    size: usize,
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Option<Llt<usize, f64>> {
    let triplets: Vec<_> = entries
        .into_iter()
        .map(|(row, column, value)| Triplet::new(row, column, value))
        .collect();
    let matrix = SparseColMat::try_new_from_triplets(size, size, &triplets).ok()?;
    matrix.sp_cholesky(Side::Lower).ok()
}
