//! Helpers for small dense matrices, on top of the `faer` crate: symmetric eigenproblems, complex
//! matrices made from real ones, and orthonormal bases that grow one vector at a time.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side, c64};

use crate::error::{Error, Result};

/// One pass of Gram-Schmidt leaves rounding errors when most of a vector cancels. A second pass
/// removes them.
const GRAM_SCHMIDT_PASSES: usize = 2;

/// The error to report when the decomposition of a dense matrix fails.
pub(crate) fn failure() -> Error {
    Error::Solver("a small matrix could not be factored".into())
}

/// The eigenvalues of a symmetric matrix in rising order, and its orthonormal eigenvectors as
/// columns. Only the lower triangle is decomposed. An empty or zero matrix is allowed.
pub(crate) fn eigen(matrix: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let size = matrix.nrows();
    let largest = matrix.norm_max();
    if size == 0 || largest == 0.0 {
        return Ok((vec![0.0; size], Mat::identity(size, size)));
    }

    // Entries in henries or farads are tiny, so the matrix is scaled to one and the values back.
    let decomposition = (matrix / largest)
        .self_adjoint_eigen(Side::Lower)
        .map_err(|_| failure())?;
    let scaled_values = decomposition.S().column_vector();
    let values = scaled_values.iter().map(|value| value * largest).collect();
    Ok((values, decomposition.U().to_owned()))
}

/// A real matrix times a complex `factor`.
pub(crate) fn complex(matrix: &Mat<f64>, factor: c64) -> Mat<c64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        factor * matrix[(i, j)]
    })
}

/// The complex matrix with these real and imaginary parts, which must have the same shape.
pub(crate) fn from_parts(real: &Mat<f64>, imaginary: &Mat<f64>) -> Mat<c64> {
    Mat::from_fn(real.nrows(), real.ncols(), |i, j| {
        c64::new(real[(i, j)], imaginary[(i, j)])
    })
}

/// The inverse of a square matrix, by LU decomposition with partial pivoting. A singular matrix is
/// not reported: its result is huge or not finite.
pub(crate) fn inverse(matrix: &Mat<c64>) -> Mat<c64> {
    matrix.partial_piv_lu().inverse()
}

/// An orthonormal basis that grows one vector at a time, by modified Gram-Schmidt.
pub(crate) struct Basis {
    /// The length of each vector, and so the most vectors that the basis can hold.
    dimension: usize,
    vectors: Vec<Col<f64>>,
}

impl Basis {
    /// An empty basis for vectors with `dimension` entries.
    pub fn new(dimension: usize) -> Self {
        Self {
            dimension,
            vectors: Vec::new(),
        }
    }

    /// The number of vectors so far.
    pub fn len(&self) -> usize {
        self.vectors.len()
    }

    /// Adds the direction of the part of `vector` that is orthogonal to the basis. Does nothing if
    /// that part is no longer than `min_length`, or if the basis is complete.
    pub fn add(&mut self, mut vector: Col<f64>, min_length: f64) {
        for _ in 0..GRAM_SCHMIDT_PASSES {
            for unit in &self.vectors {
                remove_component(&mut vector, unit);
            }
        }
        let length = vector.norm_l2();
        if length > min_length && self.len() < self.dimension {
            self.vectors.push(vector / length);
        }
    }

    /// Adds the longest of the `candidates` and removes its direction from the others, again and
    /// again until none is longer than `min_length`. This is Gram-Schmidt with column pivoting. The
    /// candidates must be orthogonal to the basis so far, as they are if it is empty.
    pub fn add_largest(&mut self, mut candidates: Vec<Col<f64>>, min_length: f64) {
        while let Some(longest) = longest_above(&candidates, min_length) {
            self.add(candidates.swap_remove(longest), 0.0);
            for candidate in &mut candidates {
                remove_component(candidate, &self.vectors[self.len() - 1]);
            }
        }
    }

    /// The vectors as the columns of a matrix, in the order in which they were added.
    pub fn matrix(&self) -> Mat<f64> {
        Mat::from_fn(self.dimension, self.len(), |i, j| self.vectors[j][i])
    }
}

/// The index of the longest vector, or of the last of several, unless none exceeds `min_length`.
fn longest_above(vectors: &[Col<f64>], min_length: f64) -> Option<usize> {
    vectors
        .iter()
        .map(Col::norm_l2)
        .enumerate()
        .filter(|&(_, length)| length > min_length)
        .max_by(|(_, a), (_, b)| a.total_cmp(b))
        .map(|(index, _)| index)
}

/// Subtracts from `vector` its component along the unit vector `unit`.
fn remove_component(vector: &mut Col<f64>, unit: &Col<f64>) {
    let component: f64 = unit.transpose() * &*vector;
    for (value, unit) in vector.iter_mut().zip(unit.iter()) {
        *value -= component * unit;
    }
}
