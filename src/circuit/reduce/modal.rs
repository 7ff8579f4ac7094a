//! An impedance matrix in pole-residue form: its DC values and a few decaying eddy currents.
//!
//! Z(s) = R + sL − s² Σ b bᵀ / (1 + sτ)
//!
//! Z has a row and a column for each *path*, a pair of nodes on one net. R and L are the resistance
//! and inductance at DC. Each term of the sum is a *mode*: a shorted loop of 1 Ω with the time
//! constant τ, whose mutual inductances with the paths are the vector b. As the frequency rises,
//! the currents in these loops raise the resistance and lower the inductance. That is the skin and
//! proximity effect.
//!
//! The model is *passive*, or unable to generate energy, if R is positive definite, every τ is
//! positive, and the inductance at infinite frequency, L − Σ b bᵀ/τ, is positive definite.

use faer::{Col, ColRef, Mat, Side};

use crate::error::{Error, Result};
use crate::numerics::dense;
use crate::numerics::dense::Basis;

/// The lowest self-inductance of a path, in H. Terminals on one spot have none between them.
const MIN_SELF_HENRY: f64 = 1e-18;

/// The margin by which a matrix is kept positive definite, as a fraction of its largest entry.
const DEFINITE_MARGIN: f64 = 1e-9;

/// The lower limits on ωτ at the highest frequency that are tried, in turn, to restore passivity.
const MIN_OMEGA_TAUS: [f64; 4] = [1e-9, 1e-4, 1e-3, 1e-2];

/// The most inductance that may be added to restore passivity, as a fraction of the largest.
const MAX_ADDED_FRACTION: f64 = 0.02;

/// This much inductance may always be added, in H. It is about that of a micron of wire.
const NEGLIGIBLE_HENRY: f64 = 1e-12;

/// A negative eigenvalue of the inductance is raised by this multiple of itself, to just above
/// zero.
const OVERCORRECTION: f64 = 1.01;

/// The ratio between adjacent frequencies at which a compressed model is checked.
const SAMPLE_RATIO: f64 = 1.6;

/// The checks go down in frequency until ωτ of the slowest mode is no more than this.
const LOWEST_SAMPLE_OMEGA_TAU: f64 = 0.1;

/// A vector extends a basis only if more than this fraction of its length is new.
const MIN_NEW_FRACTION: f64 = 1e-9;

/// The impedance matrix of some paths at all frequencies: Z(s) = R + sL − s² Σ b bᵀ / (1 + sτ).
#[derive(Debug, Clone)]
pub(crate) struct ModalImpedance {
    /// R, the resistance matrix at DC, in Ω.
    pub resistance: Mat<f64>,
    /// L, the inductance matrix at DC, in H.
    pub inductance: Mat<f64>,
    /// The τ of each mode, in s.
    pub time_constants: Vec<f64>,
    /// The b of each mode as a row: its mutual inductance with each path, in H, when the mode is
    /// scaled to a resistance of 1 Ω.
    pub residues: Mat<f64>,
}

/// The uncompressed model at one frequency, against which a compressed one is checked.
struct FrequencySample {
    omega: f64,
    /// The resistance and the inductance matrix.
    matrices: [Mat<f64>; 2],
    /// The [`whitening`] of each of the two matrices, which turns an error into a relative one.
    whitenings: [Mat<f64>; 2],
}

/// A frequency and a set of path currents for which a compressed model misses its tolerance.
struct Excitation<'a> {
    omega: f64,
    path_currents: ColRef<'a, f64>,
}

impl ModalImpedance {
    /// The number of paths.
    pub fn paths(&self) -> usize {
        self.resistance.nrows()
    }

    /// The number of modes.
    fn modes(&self) -> usize {
        self.time_constants.len()
    }

    /// The resistance matrix in Ω and the inductance matrix in H, at `omega` in rad/s. The two are
    /// summed separately, so that neither is lost in the rounding of the other.
    pub fn at(&self, omega: f64) -> [Mat<f64>; 2] {
        // Σ b bᵀ f(τ) ω²/(1 + ω²τ²).
        let sum_over_modes = |f: fn(f64) -> f64| {
            let weights: Vec<f64> = self
                .time_constants
                .iter()
                .map(|&tau| f(tau) * omega * omega / (1.0 + (omega * tau).powi(2)))
                .collect();
            let weighted = Mat::from_fn(self.modes(), self.paths(), |mode, path| {
                weights[mode] * self.residues[(mode, path)]
            });
            self.residues.transpose() * weighted
        };
        let resistance = &self.resistance + sum_over_modes(|_| 1.0);
        let inductance = &self.inductance - sum_over_modes(|tau| tau);
        [resistance, inductance]
    }

    /// Makes the model passive: every mode decays, and the inductance at infinite frequency is
    /// positive definite. Fails if that would change the inductance noticeably.
    ///
    /// The inductance matrix of the mesh is approximate, so a mode that is far too fast to matter
    /// up to `omega` may break passivity. Such modes are slowed by as little as will do. A loop
    /// within one junction (a bend, branch or via landing of the metal) has next to no inductance,
    /// and if that is still negative, it is raised to zero.
    pub fn enforce_passivity(mut self, omega: f64) -> Result<Self> {
        if self.paths() == 0 {
            return Ok(self);
        }
        for path in 0..self.paths() {
            self.inductance[(path, path)] = self.inductance[(path, path)].max(MIN_SELF_HENRY);
        }
        let largest = self.inductance.norm_max();
        let margin = DEFINITE_MARGIN * largest;
        for path in 0..self.paths() {
            self.inductance[(path, path)] += margin;
        }

        let mut at_infinity = Mat::new();
        for min_omega_tau in MIN_OMEGA_TAUS {
            for tau in &mut self.time_constants {
                // A negative time constant would be a mode that grows, so its sign is dropped.
                *tau = tau.abs().max(min_omega_tau / omega);
            }
            at_infinity = self.inductance_at_infinity();
            let is_definite = (&at_infinity / largest).llt(Side::Lower).is_ok();
            if is_definite {
                return Ok(self);
            }
        }

        // Slowing the modes was not enough, so add inductance along the negative eigenvectors.
        let (values, vectors) = dense::eigen(&at_infinity)?;
        // The eigenvalues are in rising order, so the first is the most negative.
        if -values[0] > (MAX_ADDED_FRACTION * largest).max(NEGLIGIBLE_HENRY) {
            return Err(Error::Solver(
                "the solution is not passive; try another --accuracy, or a lower highest frequency"
                    .into(),
            ));
        }
        let deficits = Mat::from_fn(values.len(), values.len(), |i, j| {
            vectors[(i, j)] * (margin - OVERCORRECTION * values[j]).max(0.0)
        });
        self.inductance += deficits * vectors.transpose();
        Ok(self)
    }

    /// L − Σ b bᵀ/τ, in H.
    fn inductance_at_infinity(&self) -> Mat<f64> {
        let shielding_currents = Mat::from_fn(self.modes(), self.paths(), |mode, path| {
            self.residues[(mode, path)] / self.time_constants[mode]
        });
        &self.inductance - self.residues.transpose() * shielding_currents
    }

    /// A model with few modes whose resistance and inductance stay within the two relative
    /// `tolerances` up to `omega`, for any combination of path currents. If `exact_at_infinity`,
    /// the inductance at infinite frequency is kept too.
    ///
    /// The modes are projected onto a subspace, which keeps passivity. The subspace grows greedily,
    /// by the mode currents of whichever excitation has the worst error. If it stops growing before
    /// the tolerances are met, the model is returned unchanged.
    pub fn compressed(
        &self,
        omega: f64,
        tolerances: [f64; 2],
        exact_at_infinity: bool,
    ) -> Result<Self> {
        let samples = self.samples_up_to(omega)?;
        let mut basis = Basis::new(self.modes());
        if exact_at_infinity {
            for path in 0..self.paths() {
                let shielding_currents = Col::from_fn(self.modes(), |mode| {
                    self.residues[(mode, path)] / self.time_constants[mode]
                });
                add_if_new(&mut basis, shielding_currents);
            }
        }

        loop {
            let compressed = self.projected(&basis.matrix())?;
            let Some(worst) = compressed.worst_excitation(&samples, tolerances) else {
                return Ok(compressed);
            };

            let old_size = basis.len();
            for mode_currents in self.mode_response(&worst) {
                add_if_new(&mut basis, mode_currents);
            }
            if basis.len() == old_size {
                return Ok(self.clone());
            }
        }
    }

    /// Samples the model from `highest_omega` down to where even its slowest mode hardly acts.
    fn samples_up_to(&self, highest_omega: f64) -> Result<Vec<FrequencySample>> {
        let slowest_tau = self.time_constants.iter().copied().fold(0.0, f64::max);
        let next_lower = |omega: &f64| {
            (omega * slowest_tau > LOWEST_SAMPLE_OMEGA_TAU).then_some(omega / SAMPLE_RATIO)
        };

        let mut samples = Vec::new();
        for omega in std::iter::successors(Some(highest_omega), next_lower) {
            let matrices = self.at(omega);
            let whitenings = [whitening(&matrices[0])?, whitening(&matrices[1])?];
            samples.push(FrequencySample {
                omega,
                matrices,
                whitenings,
            });
        }
        Ok(samples)
    }

    /// The excitation for which this model misses the `samples` by the largest multiple of the
    /// tolerance, or `None` if it meets the `tolerances` for resistance and inductance everywhere.
    fn worst_excitation<'a>(
        &self,
        samples: &'a [FrequencySample],
        tolerances: [f64; 2],
    ) -> Option<Excitation<'a>> {
        let mut worst = None;
        let mut worst_ratio = 1.0;
        for sample in samples {
            // Quantity 0 is the resistance, and quantity 1 the inductance.
            for (quantity, matrix) in self.at(sample.omega).into_iter().enumerate() {
                let whitening = &sample.whitenings[quantity];
                let difference = matrix - &sample.matrices[quantity];
                let relative_errors = whitening.transpose() * difference * whitening;
                for (column, errors) in relative_errors.col_iter().enumerate() {
                    let error = errors.norm_l2();
                    if error > worst_ratio * tolerances[quantity] {
                        worst_ratio = error / tolerances[quantity];
                        worst = Some(Excitation {
                            omega: sample.omega,
                            path_currents: whitening.col(column),
                        });
                    }
                }
            }
        }
        worst
    }

    /// The mode currents that an excitation induces, up to a scale: the part in quadrature with the
    /// path currents, and the part in phase.
    fn mode_response(&self, excitation: &Excitation) -> [Col<f64>; 2] {
        let fluxes = &self.residues * excitation.path_currents;
        let quadrature = Col::from_fn(self.modes(), |mode| {
            fluxes[mode] / (1.0 + (excitation.omega * self.time_constants[mode]).powi(2))
        });
        let in_phase = Col::from_fn(self.modes(), |mode| {
            quadrature[mode] * self.time_constants[mode]
        });
        [quadrature, in_phase]
    }

    /// The Galerkin projection of the modes onto the orthonormal columns of `basis`, diagonalised
    /// into one new mode for each column. The values at DC stay as they are.
    fn projected(&self, basis: &Mat<f64>) -> Result<Self> {
        let fluxes = Mat::from_fn(basis.nrows(), basis.ncols(), |mode, column| {
            self.time_constants[mode] * basis[(mode, column)]
        });
        let (time_constants, vectors) = dense::eigen(&(basis.transpose() * fluxes))?;
        let residues = vectors.transpose() * (basis.transpose() * &self.residues);
        Ok(Self {
            resistance: self.resistance.clone(),
            inductance: self.inductance.clone(),
            time_constants,
            residues,
        })
    }
}

/// Extends `basis` by `vector`, unless it spans that already but for rounding.
fn add_if_new(basis: &mut Basis, vector: Col<f64>) {
    let min_length = MIN_NEW_FRACTION * vector.norm_l2();
    basis.add(vector, min_length);
}

/// A matrix W with Wᵀ A W = 1, for a positive definite `matrix` A. Its columns are the combinations
/// of path currents that each have unit loss or unit energy.
fn whitening(matrix: &Mat<f64>) -> Result<Mat<f64>> {
    let (values, vectors) = dense::eigen(matrix)?;
    // Eigenvalues are raised to this, so that a nearly singular matrix gives a finite result.
    let min_value = DEFINITE_MARGIN * matrix.norm_max();
    Ok(Mat::from_fn(values.len(), values.len(), |i, j| {
        vectors[(i, j)] / values[j].max(min_value).sqrt()
    }))
}
