//! Linear least squares, and Student's t-test of its coefficients.
//!
//! The design matrix A has a row for each observation and a column for each term of the model. It
//! is factored as A = QR by the modified Gram–Schmidt process with reorthogonalisation. That takes
//! one column at a time, and so can skip each column that the earlier ones already span. For
//! example, x² adds nothing to 1 and x if x has only two levels.

use std::f64::consts::PI;

use nalgebra::DVector;

/// A column counts as dependent on the earlier ones if orthogonalisation leaves no more than this
/// fraction of its squared norm.
const DEPENDENCE_TOLERANCE: f64 = 1e-14;

/// A least-squares fit of some columns to a list of observations.
#[derive(Default)]
pub(super) struct Regression {
    /// The indices of the columns that were used, in rising order.
    pub kept_columns: Vec<usize>,
    /// The coefficient of each kept column.
    pub coefficients: Vec<f64>,
    /// The diagonal of (AᵀA)⁻¹: each coefficient's variance divided by that of the residuals.
    variance_factors: Vec<f64>,
    /// Each observation minus its fitted value.
    pub residuals: DVector<f64>,
}

/// One vector of the orthonormal basis of the kept columns.
struct BasisVector {
    /// The column of Q.
    unit: DVector<f64>,
    /// The column of R⁻¹: the weights with which the kept columns sum to `unit`.
    column_weights: Vec<f64>,
}

impl Regression {
    /// Fits `columns` to the observed `values`. No more columns are kept than half the number of
    /// values, so that the other half is left to judge the fit by.
    pub fn new(columns: impl Iterator<Item = Vec<f64>>, values: &[f64]) -> Self {
        let mut basis: Vec<BasisVector> = Vec::new();
        let mut regression = Self {
            residuals: DVector::from_column_slice(values),
            ..Self::default()
        };
        for (index, column) in columns.enumerate() {
            if let Some(vector) = orthonormalise(column.into(), &basis)
                && 2 * (basis.len() + 1) <= values.len()
            {
                regression.add_column(index, &vector);
                basis.push(vector);
            }
        }
        regression
    }

    /// Extends the fit by column `index`, whose new direction is `vector`.
    fn add_column(&mut self, index: usize, vector: &BasisVector) {
        self.kept_columns.push(index);
        self.coefficients.push(0.0);
        self.variance_factors.push(0.0);

        let projection = vector.unit.dot(&self.residuals);
        self.residuals.axpy(-projection, &vector.unit, 1.0);
        add_scaled(&mut self.coefficients, projection, &vector.column_weights);
        for (factor, weight) in self.variance_factors.iter_mut().zip(&vector.column_weights) {
            *factor += weight * weight;
        }
    }

    /// The number of observations minus the number of coefficients.
    pub fn degrees_of_freedom(&self) -> usize {
        self.residuals.len() - self.coefficients.len()
    }

    /// The sum of the squared residuals.
    pub fn residual_squares(&self) -> f64 {
        self.residuals.norm_squared()
    }

    /// The magnitude of Student's t for coefficient `k`: the coefficient over its standard error.
    pub fn t_statistic(&self, k: usize) -> f64 {
        let variance =
            self.variance_factors[k] * self.residual_squares() / self.degrees_of_freedom() as f64;
        (self.coefficients[k] / variance.sqrt()).abs()
    }
}

/// The part of `column` that is orthogonal to `basis`, scaled to unit length. `None` if the basis
/// already spans the column.
fn orthonormalise(mut column: DVector<f64>, basis: &[BasisVector]) -> Option<BasisVector> {
    let original_square = column.norm_squared();
    let mut column_weights = vec![0.0; basis.len()];
    column_weights.push(1.0);

    // The second pass removes what rounding left of the first.
    for earlier in basis.iter().chain(basis) {
        let factor = -earlier.unit.dot(&column);
        column.axpy(factor, &earlier.unit, 1.0);
        add_scaled(&mut column_weights, factor, &earlier.column_weights);
    }

    let remaining_square = column.norm_squared();
    if remaining_square > DEPENDENCE_TOLERANCE * original_square {
        for value in column.iter_mut().chain(&mut column_weights) {
            *value /= remaining_square.sqrt();
        }
        Some(BasisVector {
            unit: column,
            column_weights,
        })
    } else {
        None
    }
}

/// Adds `factor` times `source` to `target`, as far as the shorter of the two reaches.
fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// The two-sided p-value of Student's `t`: the probability that noise alone gives a larger
/// magnitude. There must be at least one degree of freedom.
///
/// The distribution is a finite series in the cosine of atan(t/√ν), with odd powers for an odd
/// number ν of degrees of freedom and even powers for an even one.
pub(super) fn p_value(t: f64, degrees_of_freedom: usize) -> f64 {
    let is_odd = degrees_of_freedom % 2 == 1;
    let angle = (t / (degrees_of_freedom as f64).sqrt()).atan();
    let (sine, cosine) = angle.sin_cos();

    let mut term = if is_odd { cosine } else { 1.0 };
    let mut sum = 0.0;
    for power in (degrees_of_freedom % 2..degrees_of_freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }

    let probability_within = if is_odd {
        2.0 / PI * (angle + sine * sum)
    } else {
        sine * sum
    };
    1.0 - probability_within
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    #[test]
    fn the_tabled_values_of_students_t_have_a_p_value_of_five_percent() {
        for (degrees_of_freedom, t) in [
            (1, 12.706),
            (2, 4.303),
            (5, 2.571),
            (10, 2.228),
            (61, 2.0),
            (120, 1.980),
        ] {
            assert_close(p_value(t, degrees_of_freedom), 0.05, 2e-3);
        }
    }
}
