//! Networks of conductances, which is what a discretised Laplace equation is.
//!
//! Sheet resistance and 2-D capacitance both come down to [`reduce`]. Small grids are factored in their envelope, which
//! costs no analysis; the rest go to a sparse Cholesky factorisation.

mod envelope;

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;
use faer::sparse::{SparseColMat, Triplet};
use faer::{MatMut, Side};

use crate::error::{Error, Result};
use envelope::Envelope;

/// Two nodes and the conductance between them.
pub(crate) type Link = (u32, u32, f64);

/// Above this many multiplications for each node, ordering the nodes for sparsity pays.
const ENVELOPE_WORK: usize = 6000;

/// A network as its first few nodes see it.
pub(crate) struct KronReduction {
    /// Between the kept nodes, as a symmetric matrix by rows with a zero diagonal.
    pub conductances: Vec<f64>,
    kept: usize,
    inner: usize,
    potentials: Vec<f64>,
}

impl KronReduction {
    /// The potential of a node when the kept node `row` is at one and the others are at zero.
    pub fn potential(&self, row: usize, node: u32) -> f64 {
        let own = f64::from(u8::from(node as usize == row));
        (node as usize)
            .checked_sub(self.kept)
            .map_or(own, |node| self.potentials[row * self.inner + node])
    }

    /// The potentials of all nodes, when the kept ones have these.
    pub fn superposed(&self, of_kept: &[f64]) -> Vec<f64> {
        let mut inner = vec![0.0; self.inner];
        for (row, potential) in self.potentials.chunks(self.inner.max(1)).zip(of_kept) {
            inner
                .iter_mut()
                .zip(row)
                .for_each(|(sum, weight)| *sum += weight * potential);
        }
        [of_kept, &inner].concat()
    }
}

/// Eliminates all nodes but `0..kept`. Only the first `rows` rows are computed.
pub(crate) fn kron_reduce(
    nodes: usize,
    links: &[Link],
    kept: usize,
    rows: usize,
) -> Result<KronReduction> {
    let inner = nodes - kept;
    let mut result = vec![0.0; rows * kept];
    let mut potentials = vec![0.0; rows * inner];
    let outer = || {
        links
            .iter()
            .map(|&(a, b, g)| (a.min(b) as usize, a.max(b) as usize, g))
            .filter(|link| link.0 < kept)
    };
    for (a, b, g) in outer().filter(|link| link.0 < rows && link.1 >= kept) {
        potentials[a * inner + b - kept] += g;
    }
    solve(inner, links, kept, &mut potentials)?;
    for (a, b, g) in outer() {
        for row in 0..rows {
            if b >= kept {
                result[row * kept + a] += g * potentials[row * inner + b - kept];
            } else if row == a || row == b {
                result[row * kept + a + b - row] += g;
            }
        }
    }
    (0..rows).for_each(|row| result[row * kept + row] = 0.0);
    Ok(KronReduction {
        conductances: result,
        kept,
        inner,
        potentials,
    })
}

/// Turns currents into potentials for the `free` nodes after the first `grounded`. `columns` holds one or more vectors.
pub(crate) fn solve(
    free: usize,
    links: &[Link],
    grounded: usize,
    columns: &mut [f64],
) -> Result<()> {
    FactoredLaplacian::new(free, links, grounded)?.solve(columns);
    Ok(())
}

/// A network that is ready to be solved many times.
pub(crate) struct FactoredLaplacian {
    free: usize,
    method: Method,
}

enum Method {
    Envelope(Envelope),
    Sparse(Box<Llt<usize, f64>>),
}

impl FactoredLaplacian {
    pub fn new(free: usize, links: &[Link], grounded: usize) -> Result<Self> {
        let mut diagonal = vec![0.0; free];
        let mut first: Vec<usize> = (0..free).collect();
        let inner = links
            .iter()
            .filter(|&&(a, b, _)| a != b && a.min(b) as usize >= grounded);
        let below = inner.map(|&(a, b, g)| {
            (
                a.max(b) as usize - grounded,
                a.min(b) as usize - grounded,
                -g,
            )
        });
        for &(a, b, g) in links.iter().filter(|link| link.0 != link.1) {
            let [low, high] =
                [a.min(b), a.max(b)].map(|node| (node as usize).checked_sub(grounded));
            low.into_iter()
                .chain(high)
                .for_each(|node| diagonal[node] += g);
            if let (Some(low), Some(high)) = (low, high) {
                first[high] = first[high].min(low);
            }
        }
        // A part with no path to ground has no potential of its own: this leak gives it zero.
        diagonal
            .iter_mut()
            .for_each(|d| *d = if *d > 0.0 { *d * (1.0 + 1e-14) } else { 1.0 });

        // A row costs the overlap of its envelope with each row in it.
        let width = |row: usize| row - first[row];
        let typical = (0..free).map(width).sum::<usize>() / free.max(1);
        let method = if (0..free)
            .map(|row| width(row) * width(row).min(2 * typical))
            .sum::<usize>()
            <= ENVELOPE_WORK * free
        {
            Method::Envelope(Envelope::factor(&diagonal, first, below).ok_or_else(singular)?)
        } else {
            let entries = below.chain(diagonal.into_iter().enumerate().map(|(k, d)| (k, k, d)));
            Method::Sparse(Box::new(
                sparse_cholesky(free, entries).ok_or_else(singular)?,
            ))
        };
        Ok(Self { free, method })
    }

    /// The number of free nodes.
    pub fn len(&self) -> usize {
        self.free
    }

    pub fn solve(&self, columns: &mut [f64]) {
        match &self.method {
            Method::Envelope(factor) => columns
                .chunks_mut(self.free.max(1))
                .for_each(|column| factor.solve(column)),
            Method::Sparse(factor) => {
                let count = columns.len() / self.free;
                factor.solve_in_place(MatMut::from_column_major_slice_mut(
                    columns, self.free, count,
                ));
            }
        }
    }
}

/// Factors a symmetric matrix given by its lower triangle, or finds that it is not positive definite.
pub(crate) fn sparse_cholesky(
    size: usize,
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Option<Llt<usize, f64>> {
    let triplets: Vec<_> = entries
        .into_iter()
        .map(|(row, column, value)| Triplet::new(row, column, value))
        .collect();
    SparseColMat::try_new_from_triplets(size, size, &triplets)
        .ok()?
        .sp_cholesky(Side::Lower)
        .ok()
}

fn singular() -> Error {
    Error::Solver("a field problem is singular".into())
}

/// Four running sums, since the compiler may not reorder one.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a4, a_rest), (b4, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a4.iter().zip(b4) {
        (0..4).for_each(|k| sums[k] += a[k] * b[k]);
    }
    a_rest
        .iter()
        .zip(b_rest)
        .fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, (a, b)| {
            sum + a * b
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    /// A grid of unit conductances with its first and last columns as nodes 0 and 1.
    fn across_grid(columns: u32, rows: u32) -> f64 {
        let node = |x: u32, y: u32| match x {
            0 => 0,
            _ if x == columns => 1,
            _ => 2 + (x - 1) * rows + y,
        };
        let cells = (0..columns).flat_map(|x| (0..rows).map(move |y| (x, y)));
        let links: Vec<Link> = cells
            .flat_map(|(x, y)| {
                [
                    (node(x, y), node(x + 1, y), 1.0),
                    (node(x, y), node(x, (y + 1).min(rows - 1)), 1.0),
                ]
            })
            .collect();
        kron_reduce((2 + (columns - 1) * rows) as usize, &links, 2, 2)
            .unwrap()
            .conductances[1]
    }

    #[test]
    fn both_factorisations_give_the_conductance_of_a_grid() {
        assert_close(across_grid(1, 3), 3.0, 1e-10);
        assert_close(across_grid(20, 5), 0.25, 1e-10);
        assert_close(across_grid(30, 150), 5.0, 1e-9);
    }

    #[test]
    fn a_star_becomes_its_delta() {
        let delta = kron_reduce(4, &[(0, 3, 1.0), (1, 3, 2.0), (3, 2, 3.0)], 3, 3)
            .unwrap()
            .conductances;
        for (entry, want) in [(1, 2.0 / 6.0), (2, 3.0 / 6.0), (5, 1.0), (7, 1.0)] {
            assert_close(delta[entry], want, 1e-12);
        }
    }
}
