//! Operations on dense matrices whose columns are vectors of potentials or currents.

use faer::{Mat, MatRef, c64};

use crate::error::Result;
use crate::numerics::dense;

/// A principal component is taken for rounding noise unless it has more than this fraction of the
/// energy of the strongest.
const MIN_ENERGY_FRACTION: f64 = 1e-12;

/// The directions that a set of vectors mostly lies along, the strongest first. This is also known
/// as the proper orthogonal decomposition.
pub(super) struct PrincipalComponents {
    /// The directions as columns, orthonormal in the metric in which they were found.
    pub vectors: Mat<f64>,
    /// For each direction, the sum of the squares of the original vectors' components along it.
    pub energies: Vec<f64>,
}

impl PrincipalComponents {
    /// The principal components of `columns` in the inner product aᵀ M b, where `metric` multiplies
    /// by M. There are fewer components than columns if those are linearly dependent.
    pub fn of(columns: &Mat<f64>, metric: impl Fn(&Mat<f64>) -> Mat<f64>) -> Result<Self> {
        let gram_matrix = columns.transpose() * metric(columns);
        let (mut energies, eigenvectors) = dense::eigen(&gram_matrix)?;
        energies.reverse();
        let count = energies
            .iter()
            .take_while(|&&energy| energy > MIN_ENERGY_FRACTION * energies[0])
            .count();
        energies.truncate(count);

        // The eigenvectors are still in rising order.
        let weights = Mat::from_fn(eigenvectors.nrows(), count, |i, j| {
            eigenvectors[(i, eigenvectors.ncols() - 1 - j)] / energies[j].sqrt()
        });
        Ok(Self {
            vectors: columns * weights,
            energies,
        })
    }

    /// The first `count` directions, as columns.
    pub fn strongest(&self, count: usize) -> Mat<f64> {
        self.vectors.subcols(0, count).to_owned()
    }
}

/// The rows of `top`, followed by those of `bottom`.
pub(super) fn stacked(top: Mat<f64>, bottom: Mat<f64>) -> Mat<f64> {
    Mat::from_fn(top.nrows() + bottom.nrows(), top.ncols(), |i, j| {
        if i < top.nrows() {
            top[(i, j)]
        } else {
            bottom[(i - top.nrows(), j)]
        }
    })
}

/// The columns of `left`, followed by those of `right`.
pub(super) fn side_by_side(left: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
    let transposed = stacked(left.transpose().to_owned(), right.transpose().to_owned());
    transposed.transpose().to_owned()
}

/// The real parts of all columns of `matrix`, followed by their imaginary parts.
pub(super) fn real_and_imaginary_columns(matrix: &Mat<c64>) -> Mat<f64> {
    let count = matrix.ncols();
    Mat::from_fn(matrix.nrows(), 2 * count, |i, j| {
        if j < count {
            matrix[(i, j)].re
        } else {
            matrix[(i, j - count)].im
        }
    })
}

/// `matrix` with each row multiplied by its entry of `factors`.
pub(super) fn scaled_rows(matrix: MatRef<f64>, factors: &[f64]) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        factors[i] * matrix[(i, j)]
    })
}
