//! Fits a response surface: a polynomial that gives the delay error in percent.
//!
//! The method is that of Kanamoto et al., "A Statistical Methodology for Screening Inductance
//! Dominated Interconnects in Timing Analysis". A polynomial of degree 2 or 3 is fitted by least
//! squares, and terms that fail a t-test are dropped. Here they are dropped one at a time, with a
//! new fit after each (backward elimination). rlck also tries polynomials in the logarithms of the
//! variables.
//!
//! A term is identified by its list of powers. With the variables W and P, `[2, 1]` is W²P.
//!
//! The *delay error* is the relative change in a wire's delay when inductance is included. A *case*
//! is one simulated wire. Its variables are, for example, the width W, the pitch P and the ground
//! pitch Pg.

use std::cmp::Reverse;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::regression::{Regression, p_value};

/// The significance level of the t-test. A term with a larger p-value is dropped.
const MAX_P_VALUE: f64 = 0.05;

/// The adjusted R² from which Kanamoto et al. accept a fit.
pub(crate) const MIN_ADJUSTED_R2: f64 = 0.95;

/// A polynomial that gives the delay error in percent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Polynomial {
    /// The names of the variables, such as `W` and `Pg`.
    pub variables: Vec<String>,
    /// Whether each variable is replaced by its natural logarithm.
    pub logarithmic: bool,
    /// The terms whose sum is the polynomial, by rising degree.
    pub terms: Vec<Term>,
    /// The coefficient of determination R², adjusted for the number of terms. A perfect fit has 1.
    pub adjusted_r2: f64,
    /// The largest difference between the polynomial and a fitted case, in percentage points.
    pub worst_residual: f64,
}

/// One term of a [`Polynomial`]: a coefficient times a product of powers of the variables.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Term {
    /// The factor in front of the product.
    pub coefficient: f64,
    /// The exponent of each variable, in the order of [`Polynomial::variables`].
    pub powers: Vec<u8>,
}

/// The product of the coordinates of `point`, or of their logarithms, raised to `powers`.
fn monomial(powers: &[u8], point: &[f64], logarithmic: bool) -> f64 {
    point
        .iter()
        .zip(powers)
        .map(|(&coordinate, &power)| {
            let base = if logarithmic {
                coordinate.ln()
            } else {
                coordinate
            };
            base.powi(power.into())
        })
        .product()
}

impl Polynomial {
    /// The delay error in percent at `point`, which has a value for each variable.
    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        self.terms
            .iter()
            .map(|term| term.coefficient * monomial(&term.powers, point, self.logarithmic))
            .sum()
    }
}

/// Shows the polynomial as a formula, such as `3.0001 - 0.50009 ln(W)^2`.
impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, term) in self.terms.iter().enumerate() {
            let sign = match (index, term.coefficient < 0.0) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => " + ",
                (_, true) => " - ",
            };
            // Five significant digits: terms cancel, so they need more than the result has.
            let magnitude = term.coefficient.abs();
            let decimals = (4.0 - magnitude.log10().floor()).clamp(0.0, 16.0) as usize;
            write!(f, "{sign}{magnitude:.decimals$}")?;

            for (name, &power) in self.variables.iter().zip(&term.powers) {
                if power == 0 {
                    continue;
                }
                if self.logarithmic {
                    write!(f, " ln({name})")?;
                } else {
                    write!(f, " {name}")?;
                }
                if power > 1 {
                    write!(f, "^{power}")?;
                }
            }
        }
        Ok(())
    }
}

/// Fits `values` at `points`, each of which has a coordinate for each of the `variables`. There
/// must be at least two points, and with `may_take_logarithms` all coordinates must be positive.
///
/// Degree 2 is tried before degree 3, and within a degree the plain form before the logarithmic.
/// The result is the first fit that reaches [`MIN_ADJUSTED_R2`], or else the best one.
pub(crate) fn best_fit(
    variables: &[&str],
    points: &[Vec<f64>],
    values: &[f64],
    may_take_logarithms: bool,
) -> Polynomial {
    let mut best = fit(variables, points, values, 2, false);
    for (degree, logarithmic) in [(2, true), (3, false), (3, true)] {
        if logarithmic && !may_take_logarithms {
            continue;
        }
        let candidate = fit(variables, points, values, degree, logarithmic);
        if best.adjusted_r2 < MIN_ADJUSTED_R2 && candidate.adjusted_r2 > best.adjusted_r2 {
            best = candidate;
        }
    }
    best
}

/// Fits all terms up to `degree`, then drops the least significant until all pass the t-test.
fn fit(
    variables: &[&str],
    points: &[Vec<f64>],
    values: &[f64],
    degree: u8,
    logarithmic: bool,
) -> Polynomial {
    let column_of = |powers: &Vec<u8>| {
        points
            .iter()
            .map(|point| monomial(powers, point, logarithmic))
            .collect()
    };

    let mut term_powers = all_powers(variables.len(), degree);
    let regression = loop {
        let regression = Regression::new(term_powers.iter().map(column_of), values);
        // The regression skips terms that depend on earlier ones, or that there are too few points
        // for. They are dropped here too.
        term_powers = regression
            .kept_columns
            .iter()
            .map(|&column| term_powers[column].clone())
            .collect();
        let Some(term) = insignificant_term(&regression) else {
            break regression;
        };
        term_powers.remove(term);
    };

    let terms = term_powers
        .into_iter()
        .zip(&regression.coefficients)
        .map(|(powers, &coefficient)| Term {
            coefficient,
            powers,
        })
        .collect();
    let worst_residual = regression
        .residuals
        .iter()
        .fold(0.0, |worst, residual| residual.abs().max(worst));
    Polynomial {
        variables: variables.iter().map(|&name| name.into()).collect(),
        logarithmic,
        terms,
        adjusted_r2: adjusted_r2(&regression, values),
        worst_residual,
    }
}

/// The powers of every term up to `degree`: by rising degree, and within a degree with the earlier
/// variables first. Two variables up to degree 2 give 1, x, y, x², xy, y².
fn all_powers(variable_count: usize, degree: u8) -> Vec<Vec<u8>> {
    let mut terms: Vec<Vec<u8>> = vec![Vec::new()];
    for _ in 0..variable_count {
        let mut extended = Vec::new();
        for powers in &terms {
            let remaining_degree = degree - powers.iter().sum::<u8>();
            for power in 0..=remaining_degree {
                extended.push([&powers[..], &[power]].concat());
            }
        }
        terms = extended;
    }
    terms.sort_by_key(|powers| (powers.iter().sum::<u8>(), Reverse(powers.clone())));
    terms
}

/// The index of the least significant term, if it fails the t-test. The constant term, which is
/// the first, always stays, or R² would lose its meaning.
fn insignificant_term(regression: &Regression) -> Option<usize> {
    let t = |term: usize| regression.t_statistic(term);
    (1..regression.coefficients.len())
        .min_by(|&a, &b| t(a).total_cmp(&t(b)))
        .filter(|&term| p_value(t(term), regression.degrees_of_freedom()) > MAX_P_VALUE)
}

/// One minus the ratio of the residuals' variance to that of the observed `values`.
fn adjusted_r2(regression: &Regression, values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let total_squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    let total_variance = total_squares / (values.len() - 1) as f64;
    let residual_variance = regression.residual_squares() / regression.degrees_of_freedom() as f64;
    // The lower limit avoids dividing by zero if all values are equal.
    1.0 - residual_variance / total_variance.max(f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    /// The first set of Anscombe's quartet has y = 3.00 + 0.500 x and an adjusted R² of 0.6295.
    /// Its square term is not significant.
    #[test]
    fn a_known_regression_is_reproduced() {
        let points = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0].map(|x| vec![x]);
        let values = [
            8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68,
        ];
        let polynomial = fit(&["x"], &points, &values, 2, false);
        assert_eq!(polynomial.to_string(), "3.0001 + 0.50009 x");
        assert_close(polynomial.adjusted_r2, 0.6295, 1e-4);
    }

    #[test]
    fn only_the_true_terms_stay_and_two_levels_give_no_square() {
        // The variables a, b and c have five, four and two levels. Each point occurs three times.
        let points: Vec<Vec<f64>> = (0..120)
            .map(|k| {
                [k % 5 + 1, k / 5 % 4 + 1, k / 60 + 1]
                    .map(f64::from)
                    .to_vec()
            })
            .collect();
        // The noise sums to zero over the three occurrences of a point.
        let noise = |k: usize| {
            let amplitude = if (k / 20) % 3 == 1 { 0.02 } else { -0.01 };
            let sign = if k.is_multiple_of(2) { 1.0 } else { -1.0 };
            amplitude * sign
        };
        let values: Vec<f64> = points
            .iter()
            .enumerate()
            .map(|(k, p)| 1.0 + 2.0 * p[2] - 0.5 * p[0] * p[1] + noise(k))
            .collect();

        let polynomial = best_fit(&["a", "b", "c"], &points, &values, true);
        let powers: Vec<&[u8]> = polynomial
            .terms
            .iter()
            .map(|term| &term.powers[..])
            .collect();
        assert_eq!(powers, [[0, 0, 0], [0, 0, 1], [1, 1, 0]]);
        assert_close(polynomial.at(&[2.5, 2.0, 1.5]), 1.5, 1e-3);
    }
}
