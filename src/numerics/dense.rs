//! Small dense matrices.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side, c64};

use crate::error::{Error, Result};

pub(crate) fn failure() -> Error {
    Error::Solver("a small matrix could not be factored".into())
}

/// The eigenvalues of a symmetric matrix in rising order, and its eigenvectors as columns.
pub(crate) fn eigen(matrix: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let largest = matrix.norm_max();
    if matrix.nrows() == 0 || largest == 0.0 {
        return Ok((
            vec![0.0; matrix.nrows()],
            Mat::identity(matrix.nrows(), matrix.nrows()),
        ));
    }
    let found = (matrix / largest)
        .self_adjoint_eigen(Side::Lower)
        .map_err(|_| failure())?;
    Ok((
        found
            .S()
            .column_vector()
            .iter()
            .map(|value| value * largest)
            .collect(),
        found.U().to_owned(),
    ))
}

pub(crate) fn complex(matrix: &Mat<f64>, factor: c64) -> Mat<c64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        factor * matrix[(i, j)]
    })
}

pub(crate) fn joined(real: &Mat<f64>, imaginary: &Mat<f64>) -> Mat<c64> {
    Mat::from_fn(real.nrows(), real.ncols(), |i, j| {
        c64::new(real[(i, j)], imaginary[(i, j)])
    })
}

pub(crate) fn inverse(matrix: &Mat<c64>) -> Mat<c64> {
    matrix.partial_piv_lu().inverse()
}

/// Orthonormal vectors, gathered one at a time.
pub(crate) struct Basis {
    size: usize,
    vectors: Vec<Col<f64>>,
}

impl Basis {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            vectors: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.vectors.len()
    }

    /// Adds what is new in a vector, unless that is no longer than `least`.
    pub fn add(&mut self, mut vector: Col<f64>, least: f64) {
        (0..2).for_each(|_| {
            self.vectors
                .iter()
                .for_each(|known| remove(&mut vector, known))
        });
        let length = vector.norm_l2();
        if length > least && self.len() < self.size {
            self.vectors.push(vector / length);
        }
    }

    /// Adds the longest of the candidates, and so on with what that leaves of the others.
    pub fn add_largest(&mut self, mut candidates: Vec<Col<f64>>, least: f64) {
        loop {
            let lengths = candidates.iter().map(Col::norm_l2).enumerate();
            let Some((best, _)) = lengths
                .filter(|entry| entry.1 > least)
                .max_by(|a, b| a.1.total_cmp(&b.1))
            else {
                return;
            };
            self.add(candidates.swap_remove(best), 0.0);
            candidates
                .iter_mut()
                .for_each(|candidate| remove(candidate, &self.vectors[self.len() - 1]));
        }
    }

    pub fn matrix(&self) -> Mat<f64> {
        Mat::from_fn(self.size, self.len(), |i, j| self.vectors[j][i])
    }
}

fn remove(vector: &mut Col<f64>, unit: &Col<f64>) {
    let part: f64 = unit.transpose() * &*vector;
    vector
        .iter_mut()
        .zip(unit.iter())
        .for_each(|(value, unit)| *value -= part * unit);
}
