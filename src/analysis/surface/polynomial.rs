//! A response surface: a polynomial by least squares, without the terms that fail a t-test.

use std::f64::consts::PI;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::numerics::laplace::dot;

/// A term stays if chance alone would give it less often than this.
const SIGNIFICANCE: f64 = 0.05;

/// The adjusted R² from which Kanamoto et al. accept a fit.
pub(crate) const ACCEPTED: f64 = 0.95;

/// A polynomial that gives the delay error in percent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Polynomial {
    /// Their names.
    pub variables: Vec<String>,
    /// Whether it takes their natural logarithms.
    pub logarithmic: bool,
    /// What is summed.
    pub terms: Vec<Term>,
    /// R², adjusted for the number of terms.
    pub adjusted_r2: f64,
    /// The most that it misses a case by, in percentage points.
    pub worst_residual: f64,
}

/// A product of powers of the variables.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Term {
    /// Its factor.
    pub coefficient: f64,
    /// By variable.
    pub powers: Vec<u8>,
}

fn product(powers: &[u8], point: &[f64], logarithmic: bool) -> f64 {
    point
        .iter()
        .zip(powers)
        .map(|(x, &power)| if logarithmic { x.ln() } else { *x }.powi(power.into()))
        .product()
}

impl Polynomial {
    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        self.terms
            .iter()
            .map(|term| term.coefficient * product(&term.powers, point, self.logarithmic))
            .sum()
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (
            k,
            Term {
                coefficient,
                powers,
            },
        ) in self.terms.iter().enumerate()
        {
            let sign = [["", "-"], [" + ", " - "]][k.min(1)][usize::from(*coefficient < 0.0)];
            // Terms cancel, so they need more digits than the result has.
            let decimals = (4.0 - coefficient.abs().log10().floor()).clamp(0.0, 16.0) as usize;
            write!(f, "{sign}{:.decimals$}", coefficient.abs())?;
            for (name, &power) in self
                .variables
                .iter()
                .zip(powers)
                .filter(|entry| *entry.1 > 0)
            {
                let (open, close) = if self.logarithmic {
                    ("ln(", ")")
                } else {
                    ("", "")
                };
                write!(
                    f,
                    " {open}{name}{close}{}",
                    if power > 1 {
                        format!("^{power}")
                    } else {
                        String::new()
                    }
                )?;
            }
        }
        Ok(())
    }
}

/// The first fit that is accepted, or else the best: of the second degree before the third, and plain before logarithmic.
pub(crate) fn best(
    variables: &[&str],
    points: &[Vec<f64>],
    values: &[f64],
    may_take_logarithms: bool,
) -> Polynomial {
    let forms = [(2, true), (3, false), (3, true)]
        .into_iter()
        .filter(|form| may_take_logarithms || !form.1);
    forms.fold(
        fit(variables, points, values, 2, false),
        |best, (degree, logarithmic)| {
            let next = fit(variables, points, values, degree, logarithmic);
            if best.adjusted_r2 < ACCEPTED && next.adjusted_r2 > best.adjusted_r2 {
                next
            } else {
                best
            }
        },
    )
}

fn fit(
    variables: &[&str],
    points: &[Vec<f64>],
    values: &[f64],
    degree: u8,
    logarithmic: bool,
) -> Polynomial {
    let raised = |all: Vec<Vec<u8>>, _| {
        let more = |powers: Vec<u8>| {
            (0..=degree - powers.iter().sum::<u8>())
                .map(move |power| [&powers[..], &[power]].concat())
        };
        all.into_iter().flat_map(more).collect()
    };
    let mut all: Vec<Vec<u8>> = variables.iter().fold(vec![Vec::new()], raised);
    all.sort_by_key(|powers| (powers.iter().sum::<u8>(), std::cmp::Reverse(powers.clone())));
    let column = |powers: &Vec<u8>| {
        points
            .iter()
            .map(|point| product(powers, point, logarithmic))
            .collect()
    };
    loop {
        let solution = Solution::new(all.iter().map(column), values);
        all = solution.kept.iter().map(|&k| all[k].clone()).collect();
        let (freedom, squares) = (
            values.len() - all.len(),
            dot(&solution.residuals, &solution.residuals),
        );
        let t = |k: usize| {
            (solution.coefficients[k] / (solution.spreads[k] * squares / freedom as f64).sqrt())
                .abs()
        };
        // The constant stays, or R² would lose its meaning.
        if let Some(k) = (1..all.len())
            .min_by(|&a, &b| t(a).total_cmp(&t(b)))
            .filter(|&k| chance(t(k), freedom) > SIGNIFICANCE)
        {
            all.remove(k);
            continue;
        }
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let variance = values
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            / (values.len() - 1) as f64;
        return Polynomial {
            variables: variables.iter().map(|&name| name.into()).collect(),
            logarithmic,
            terms: all
                .into_iter()
                .zip(solution.coefficients)
                .map(|(powers, coefficient)| Term {
                    coefficient,
                    powers,
                })
                .collect(),
            adjusted_r2: 1.0 - squares / freedom as f64 / variance.max(f64::MIN_POSITIVE),
            worst_residual: solution
                .residuals
                .iter()
                .fold(0.0, |worst, residual| residual.abs().max(worst)),
        };
    }
}

/// Least squares by Gram and Schmidt, which can pass over each column that the earlier ones already span.
#[derive(Default)]
struct Solution {
    kept: Vec<usize>,
    coefficients: Vec<f64>,
    /// The variance of each coefficient, over that of the residuals.
    spreads: Vec<f64>,
    residuals: Vec<f64>,
}

impl Solution {
    /// At least half of the cases are left to judge the fit by.
    fn new(columns: impl Iterator<Item = Vec<f64>>, values: &[f64]) -> Self {
        let add = |to: &mut [f64], share: f64, from: &[f64]| {
            to.iter_mut()
                .zip(from)
                .for_each(|(to, from)| *to += share * from)
        };
        // Each unit vector, with what it is made of in the columns that are kept.
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        let mut all = Self {
            residuals: values.to_vec(),
            ..Self::default()
        };
        for (k, mut column) in columns.enumerate() {
            let (whole, mut recipe) = (dot(&column, &column), vec![0.0; basis.len()]);
            recipe.push(1.0);
            for (unit, known) in basis.iter().chain(&basis) {
                let share = -dot(unit, &column);
                add(&mut column, share, unit);
                add(&mut recipe, share, known);
            }
            let left = dot(&column, &column);
            if left > 1e-14 * whole && 2 * (basis.len() + 1) <= values.len() {
                column
                    .iter_mut()
                    .chain(&mut recipe)
                    .for_each(|value| *value /= left.sqrt());
                let share = dot(&column, &all.residuals);
                all.kept.push(k);
                all.coefficients.push(0.0);
                all.spreads.push(0.0);
                add(&mut all.residuals, -share, &column);
                add(&mut all.coefficients, share, &recipe);
                all.spreads
                    .iter_mut()
                    .zip(&recipe)
                    .for_each(|(spread, part)| *spread += part * part);
                basis.push((column, recipe));
            }
        }
        all
    }
}

/// How often Student's t lies further from zero, by the finite series for whole degrees of freedom.
fn chance(t: f64, freedom: usize) -> f64 {
    let angle = (t / (freedom as f64).sqrt()).atan();
    let (sine, cosine) = angle.sin_cos();
    let (mut term, mut sum) = (if freedom % 2 == 1 { cosine } else { 1.0 }, 0.0);
    for power in (freedom % 2..freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    1.0 - if freedom % 2 == 1 {
        2.0 / PI * (angle + sine * sum)
    } else {
        sine * sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    #[test]
    fn the_tabled_values_of_students_t_have_a_chance_of_five_percent() {
        for (freedom, t) in [
            (1, 12.706),
            (2, 4.303),
            (5, 2.571),
            (10, 2.228),
            (61, 2.0),
            (120, 1.980),
        ] {
            assert_close(chance(t, freedom), 0.05, 2e-3);
        }
    }

    /// Anscombe's first set has y = 3.00 + 0.500 x and an adjusted R² of 0.6295. Its square term is chance.
    #[test]
    fn a_known_regression_is_reproduced() {
        let points = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0].map(|x| vec![x]);
        let values = [
            8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68,
        ];
        let found = fit(&["x"], &points, &values, 2, false);
        assert_eq!(found.to_string(), "3.0001 + 0.50009 x");
        assert_close(found.adjusted_r2, 0.6295, 1e-4);
    }

    #[test]
    fn only_the_true_terms_stay_and_two_levels_give_no_square() {
        let points: Vec<Vec<f64>> = (0..120)
            .map(|k| {
                [k % 5 + 1, k / 5 % 4 + 1, k / 60 + 1]
                    .map(f64::from)
                    .to_vec()
            })
            .collect();
        let noise =
            |k: usize| if (k / 20) % 3 == 1 { 0.02 } else { -0.01 } * if k.is_multiple_of(2) { 1.0 } else { -1.0 };
        let values: Vec<f64> = points
            .iter()
            .enumerate()
            .map(|(k, p)| 1.0 + 2.0 * p[2] - 0.5 * p[0] * p[1] + noise(k))
            .collect();
        let found = best(&["a", "b", "c"], &points, &values, true);
        assert_eq!(
            found
                .terms
                .iter()
                .map(|term| &term.powers[..])
                .collect::<Vec<_>>(),
            [[0, 0, 0], [0, 0, 1], [1, 1, 0]]
        );
        assert_close(found.at(&[2.5, 2.0, 1.5]), 1.5, 1e-3);
    }
}
