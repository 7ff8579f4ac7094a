//! An impedance matrix as its DC values and a few decaying eddy currents:
//! Z(s) = R + sL − s² Σ b bᵀ / (1 + sτ).

use faer::{Col, Mat, Side};

use crate::error::{Error, Result};
use crate::numerics::dense;
use crate::numerics::dense::Basis;

/// The most inductance that may be added to mend a loop: this share of the largest, or else that of a micron of wire.
const MAX_MENDED: f64 = 0.02;
const NEGLIGIBLE_HENRY: f64 = 1e-12;

#[derive(Debug, Clone)]
pub(crate) struct ModalImpedance {
    pub resistance: Mat<f64>,
    pub inductance: Mat<f64>,
    /// The τ of each mode.
    pub time_constants: Vec<f64>,
    /// The b of each mode as a row: its mutual inductance with each path, if its own resistance is one ohm.
    pub residues: Mat<f64>,
}

impl ModalImpedance {
    pub fn paths(&self) -> usize {
        self.resistance.nrows()
    }

    /// The resistance and inductance. They are summed apart, so that neither is lost in the rounding of the other.
    pub fn at(&self, omega: f64) -> [Mat<f64>; 2] {
        let weighted = |weight: &dyn Fn(f64) -> f64| {
            let weights: Vec<f64> = self
                .time_constants
                .iter()
                .map(|&time| weight(time) * omega * omega / (1.0 + (omega * time).powi(2)))
                .collect();
            Mat::from_fn(self.time_constants.len(), self.paths(), |mode, path| {
                weights[mode] * self.residues[(mode, path)]
            })
        };
        [
            &self.resistance + self.residues.transpose() * weighted(&|_| 1.0),
            &self.inductance - self.residues.transpose() * weighted(&|time| time),
        ]
    }

    /// Proves the model passive: every mode decays, and the inductance at infinite frequency is positive definite.
    ///
    /// The inductance matrix is approximate, so a mode that is far too fast to matter up to `omega` may break that.
    /// Such modes are slowed by as little as will do. A loop within one junction has next to no inductance, and if that
    /// is still negative, it is raised to zero.
    pub fn enforce_passivity(mut self, omega: f64) -> Result<Self> {
        // Terminals on one spot have no inductance between them.
        (0..self.paths())
            .for_each(|k| self.inductance[(k, k)] = self.inductance[(k, k)].max(1e-18));
        if self.paths() == 0 {
            return Ok(self);
        }
        let most = self.inductance.norm_max();
        (0..self.paths()).for_each(|k| self.inductance[(k, k)] += 1e-9 * most);
        let mut at_infinity = Mat::new();
        for fastest in [1e-9, 1e-4, 1e-3, 1e-2] {
            self.time_constants
                .iter_mut()
                .for_each(|time| *time = time.abs().max(fastest / omega));
            let shielding = Mat::from_fn(self.time_constants.len(), self.paths(), |k, j| {
                self.residues[(k, j)] / self.time_constants[k]
            });
            at_infinity = &self.inductance - self.residues.transpose() * shielding;
            if (&at_infinity / most).llt(Side::Lower).is_ok() {
                return Ok(self);
            }
        }
        let (values, vectors) = dense::eigen(&at_infinity)?;
        if -values[0] > (MAX_MENDED * most).max(NEGLIGIBLE_HENRY) {
            return Err(Error::Solver(
                "the solution is not passive; try another --accuracy, or a lower highest frequency"
                    .into(),
            ));
        }
        let lacking = Mat::from_fn(values.len(), values.len(), |i, j| {
            vectors[(i, j)] * (1e-9 * most - 1.01 * values[j]).max(0.0)
        });
        self.inductance += lacking * vectors.transpose();
        Ok(self)
    }

    /// The fewest modes that keep R and L within `tolerances` up to `omega`, for any combination of the paths. The
    /// inductance at infinite frequency stays as it is if that is to be `exact`. A projection keeps passivity.
    pub fn compressed(&self, omega: f64, tolerances: [f64; 2], exact: bool) -> Result<Self> {
        let (n, slowest) = (
            self.time_constants.len(),
            self.time_constants.iter().copied().fold(0.0, f64::max),
        );
        let mut samples = Vec::new();
        for omega in std::iter::successors(Some(omega), |omega| {
            (omega * slowest > 0.1).then_some(omega / 1.6)
        }) {
            let values = self.at(omega);
            samples.push((
                omega,
                [whitening(&values[0])?, whitening(&values[1])?],
                values,
            ));
        }
        let mut basis = Basis::new(n);
        let mut add = |vector: Col<f64>| {
            let least = 1e-9 * vector.norm_l2();
            basis.add(vector, least);
            basis.matrix()
        };
        let mut spanned = Mat::zeros(n, 0);
        for path in (0..self.paths()).filter(|_| exact) {
            spanned = add(Col::from_fn(n, |k| {
                self.residues[(k, path)] / self.time_constants[k]
            }));
        }
        loop {
            let small = self.projected(&spanned)?;
            let mut worst = (1.0, None);
            for (omega, whitenings, values) in &samples {
                for (kind, got) in small.at(*omega).into_iter().enumerate() {
                    let error =
                        whitenings[kind].transpose() * (got - &values[kind]) * &whitenings[kind];
                    for (k, column) in error.col_iter().enumerate() {
                        if column.norm_l2() > worst.0 * tolerances[kind] {
                            worst = (
                                column.norm_l2() / tolerances[kind],
                                Some((*omega, whitenings[kind].col(k))),
                            );
                        }
                    }
                }
            }
            let Some((omega, currents)) = worst.1 else {
                return Ok(small);
            };
            // The response in phase and in quadrature.
            let driven = &self.residues * currents;
            let part = |k: usize| driven[k] / (1.0 + (omega * self.time_constants[k]).powi(2));
            add(Col::from_fn(n, part));
            let wider = add(Col::from_fn(n, |k| part(k) * self.time_constants[k]));
            if wider.ncols() == spanned.ncols() {
                return Ok(self.clone());
            }
            spanned = wider;
        }
    }

    fn projected(&self, basis: &Mat<f64>) -> Result<Self> {
        let slowed = Mat::from_fn(basis.nrows(), basis.ncols(), |i, j| {
            self.time_constants[i] * basis[(i, j)]
        });
        let (times, vectors) = dense::eigen(&(basis.transpose() * slowed))?;
        let drives = vectors.transpose() * (basis.transpose() * &self.residues);
        Ok(Self {
            resistance: self.resistance.clone(),
            inductance: self.inductance.clone(),
            time_constants: times,
            residues: drives,
        })
    }
}

/// The combinations of paths, as columns, that make a positive definite matrix the identity.
fn whitening(matrix: &Mat<f64>) -> Result<Mat<f64>> {
    let ((values, vectors), least) = (dense::eigen(matrix)?, 1e-9 * matrix.norm_max());
    Ok(Mat::from_fn(values.len(), values.len(), |i, j| {
        vectors[(i, j)] / values[j].max(least).sqrt()
    }))
}
