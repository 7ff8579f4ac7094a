//! The capacitance of conductors over a lossy substrate, at all frequencies.
//!
//! The *Maxwell capacitance matrix* gives the conductors' charges from their potentials. Its
//! inverse, the *elastance*, gives potentials from charges. Silicon acts as a conductor in a slow
//! field and as a dielectric in a fast one, so the elastance rises with frequency:
//!
//! S(s) = S₀ + Σ u uᵀ sτ/(1 + sτ)
//!
//! Each term of the sum is a *relaxation*, with a vector u over the conductors and a time constant
//! τ. The whole is an oxide capacitance in series with a network of conductance and capacitance in
//! the silicon, so it is passive.
//!
//! Three field solutions fix the model. A slow field gives S₀, an infinitely fast one gives
//! Σ u uᵀ, and one that grows at a rate between the two separates the terms and gives each its τ.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, c64};

use crate::error::Result;
use crate::numerics::dense;

/// A relaxation with this product ωτ acts as a resistance, to within 0.1%.
const FAST_RELAXATION: f64 = 0.03;

/// A mode of a series resistance is left out if its time constant is less than this fraction of the
/// largest.
const MIN_TIME_CONSTANT_FRACTION: f64 = 1e-6;

/// The eigenvalues of S₀ are raised to this fraction of the largest, so that S₀ can be inverted.
const MIN_EIGENVALUE_FRACTION: f64 = 1e-13;

/// The lowest sτ/(1 + sτ) accepted from the intermediate solution. It keeps τ positive.
const MIN_WEIGHT: f64 = 1e-6;

/// The highest sτ/(1 + sτ) accepted from the intermediate solution. It keeps τ finite.
const MAX_WEIGHT: f64 = 1.0 - 1e-4;

/// The fraction of its self-capacitance that [`stray_capacitance`] adds to each conductor.
const STRAY_FRACTION_OF_SELF: f64 = 1e-6;

/// The fraction of the largest capacitance that [`stray_capacitance`] adds to each conductor.
const STRAY_FRACTION_OF_LARGEST: f64 = 1e-9;

/// The matrix that gives potentials from charges, in 1/F: S(s) = S₀ + Σ u uᵀ sτ/(1 + sτ).
pub(crate) struct Elastance {
    /// S₀, the elastance in a slow field.
    pub slow: Mat<f64>,
    /// The vector u of each relaxation, as a column.
    pub relaxations: Mat<f64>,
    /// The time constant τ of each relaxation, in s.
    pub time_constants: Vec<f64>,
}

impl Elastance {
    /// Fits the model to one Maxwell capacitance matrix, or to three, in F.
    ///
    /// The first is that of a slow field. Lossy silicon adds that of a field which grows as
    /// exp(`rate` t), and that of an infinitely fast one. The result covers the first `kept`
    /// conductors, and the others float. A relaxation is left out unless it changes the elastance
    /// of some pattern of charges by the fraction `min_relaxation`. `rate` is in 1/s, and is not
    /// used with one matrix.
    pub fn new(
        maxwell_matrices: &[Mat<f64>],
        rate: f64,
        kept: usize,
        min_relaxation: f64,
    ) -> Result<Self> {
        // A floating conductor has no charge, so its row and column of the inverse are dropped.
        let stray = stray_capacitance(&maxwell_matrices[0]);
        let elastance_of = |maxwell: &Mat<f64>| {
            let inverse = (maxwell + &stray).partial_piv_lu().inverse();
            inverse.submatrix(0, 0, kept, kept).to_owned()
        };

        // S₀ is rebuilt from its root, which makes it positive definite despite rounding.
        let (root, whitening) = root_and_whitening(&elastance_of(&maxwell_matrices[0]))?;
        let slow = &root * root.transpose();
        let [_, intermediate, fast] = maxwell_matrices else {
            return Ok(Self {
                slow,
                relaxations: Mat::zeros(kept, 0),
                time_constants: Vec::new(),
            });
        };

        // What a faster field adds to S₀, in coordinates in which S₀ is the identity.
        let relative_increase = |maxwell: &Mat<f64>| {
            whitening.transpose() * (elastance_of(maxwell) - &slow) * &whitening
        };

        // The increase at infinite frequency is Σ u uᵀ, so its large eigenvectors span the u.
        let (increases, shapes) = dense::eigen(&relative_increase(fast))?;
        let first = increases.partition_point(|&increase| increase < min_relaxation);
        let scaled_shapes = |power: f64| {
            Mat::from_fn(kept, kept - first, |i, j| {
                shapes[(i, first + j)] * increases[first + j].powf(power)
            })
        };

        // Relative to that, the increase at s = rate has the eigenvalues sτ/(1 + sτ).
        let normalised = scaled_shapes(-0.5);
        let (weights, rotation) = dense::eigen(
            &(normalised.transpose() * relative_increase(intermediate) * &normalised),
        )?;
        let times = weights
            .into_iter()
            .map(|weight| weight.clamp(MIN_WEIGHT, MAX_WEIGHT))
            .map(|weight| weight / (1.0 - weight) / rate)
            .collect();
        Ok(Self {
            slow,
            relaxations: root * scaled_shapes(0.5) * rotation,
            time_constants: times,
        })
    }

    /// Adds the series resistance of the metal that charging currents flow through.
    ///
    /// The power lost is vᵀWv, where W is `loss` and v holds the rates of change of the potentials
    /// of all conductors in the `maxwell` matrix. The resistance is added as relaxations that are
    /// far faster than `omega`, the highest angular frequency: for ωτ ≪ 1, a relaxation is the
    /// resistance τ u uᵀ.
    pub fn add_resistance(
        &mut self,
        maxwell: &Mat<f64>,
        loss: &Mat<f64>,
        omega: f64,
    ) -> Result<()> {
        // The potentials of all conductors, for a unit charge on each kept one.
        let kept = self.slow.nrows();
        let potentials = (maxwell + stray_capacitance(maxwell))
            .partial_piv_lu()
            .inverse()
            .subcols(0, kept)
            .to_owned();

        // Scaled by the elastances, each eigenvalue of the resistance is about a time constant RC.
        let roots: Vec<f64> = (0..kept).map(|k| self.slow[(k, k)].sqrt()).collect();
        let scaled = Mat::from_fn(potentials.nrows(), kept, |i, j| {
            potentials[(i, j)] / roots[j]
        });
        let (values, vectors) = dense::eigen(&(scaled.transpose() * loss * &scaled))?;
        let negligible = values
            .iter()
            .map(|value| MIN_TIME_CONSTANT_FRACTION * value)
            .fold(0.0, f64::max);
        let first = values.partition_point(|&value| value <= negligible);

        let old_count = self.time_constants.len();
        let time_constant = FAST_RELAXATION / omega;
        self.time_constants
            .resize(old_count + kept - first, time_constant);
        self.relaxations =
            Mat::from_fn(kept, self.time_constants.len(), |conductor, relaxation| {
                if relaxation < old_count {
                    return self.relaxations[(conductor, relaxation)];
                }
                let mode = first + (relaxation - old_count);
                roots[conductor]
                    * vectors[(conductor, mode)]
                    * (values[mode] / time_constant).sqrt()
            });
        Ok(())
    }

    /// The factor sτ/(1 + sτ) of each relaxation at s = jω. It goes from 0 at DC to 1.
    pub(super) fn relaxation_weights(&self, omega: f64) -> Vec<c64> {
        self.time_constants
            .iter()
            .map(|time| c64::new(0.0, omega * time) / c64::new(1.0, omega * time))
            .collect()
    }

    /// The Maxwell capacitance matrix at `omega`, in F. Its imaginary part holds the loss.
    pub(super) fn capacitance(&self, omega: f64) -> Mat<c64> {
        let weights = self.relaxation_weights(omega);
        let vectors = &self.relaxations;
        let sum_of_relaxations = |part_of: fn(&c64) -> f64| {
            let weighted = Mat::from_fn(vectors.nrows(), vectors.ncols(), |i, k| {
                vectors[(i, k)] * part_of(&weights[k])
            });
            weighted * vectors.transpose()
        };
        let real = &self.slow + sum_of_relaxations(|weight| weight.re);
        let imaginary = sum_of_relaxations(|weight| weight.im);
        dense::inverse(&dense::from_parts(&real, &imaginary))
    }
}

/// For a symmetric matrix S, a root A with A Aᵀ = S, and a whitening W with Wᵀ S W = 1. Eigenvalues
/// of S that rounding has left negative or tiny are made positive first.
fn root_and_whitening(matrix: &Mat<f64>) -> Result<(Mat<f64>, Mat<f64>)> {
    let (values, vectors) = dense::eigen(matrix)?;
    let largest = values.iter().fold(0.0, |max, value| value.abs().max(max));
    let min_value = MIN_EIGENVALUE_FRACTION * largest;
    let scaled_vectors = |power: f64| {
        Mat::from_fn(values.len(), values.len(), |i, j| {
            vectors[(i, j)] * values[j].abs().max(min_value).powf(power)
        })
    };
    Ok((scaled_vectors(0.5), scaled_vectors(-0.5)))
}

/// A diagonal matrix of tiny capacitances to ground, which makes a Maxwell matrix invertible. A pin
/// may be so small that no panel (surface element of the field solver) takes its potential, and its
/// row is then zero.
fn stray_capacitance(maxwell: &Mat<f64>) -> Mat<f64> {
    let largest = maxwell.norm_max();
    Mat::from_fn(maxwell.nrows(), maxwell.nrows(), |i, j| {
        let stray =
            STRAY_FRACTION_OF_SELF * maxwell[(i, i)].abs() + STRAY_FRACTION_OF_LARGEST * largest;
        f64::from(i == j) * stray
    })
}
