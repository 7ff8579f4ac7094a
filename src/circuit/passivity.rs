//! Makes sure that the inductance matrix is positive definite as it is printed.
//!
//! Coupled inductors are *passive*, which means unable to generate energy, if their inductance
//! matrix is positive definite. The same test applies to the matrix that has the coupling factors
//! off its diagonal and ones on it.
//!
//! In exact arithmetic that matrix is positive definite unless two current paths coincide. Rounding
//! can break this. A simulator that meets a negative eigenvalue only warns, and its transient then
//! grows without bound. So the factors are rounded here as they will be printed, and a Cholesky
//! factorisation proves the result definite. If it fails, all couplings are weakened a little.

use super::Coupling;
use crate::error::{Error, Result};
use crate::numerics::laplace::sparse_cholesky;

/// Coupling factors are rounded to this many decimals.
pub(crate) const DECIMALS: usize = 8;

/// The smallest eigenvalue allowed, so that another program's rounding cannot undo the proof.
const MIN_EIGENVALUE: f64 = 1e-6;

/// The fractions by which all coupling factors may be reduced, in the order in which they are
/// tried.
const WEAKENINGS: [f64; 7] = [0.0, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2];

/// Rounds the coupling factors for printing, after weakening all by the smallest fraction that
/// makes their matrix positive definite. Couplings that round to zero are removed.
///
/// Returns that fraction, which is usually zero. Fails, and changes nothing, if 3% is not enough.
pub(crate) fn enforce_passivity(couplings: &mut Vec<Coupling>) -> Result<f64> {
    let mut coupled_branches: Vec<u32> = couplings
        .iter()
        .flat_map(|coupling| coupling.branches)
        .collect();
    coupled_branches.sort_unstable();
    coupled_branches.dedup();

    for weakening in WEAKENINGS {
        if is_definite(couplings, &coupled_branches, weakening) {
            for coupling in couplings.iter_mut() {
                coupling.factor = printed_factor(coupling, weakening);
            }
            couplings.retain(|coupling| coupling.factor != 0.0);
            return Ok(weakening);
        }
    }
    Err(Error::Solver(
        "the inductance matrix is not positive definite; a larger --window may help".into(),
    ))
}

/// A coupling's factor, reduced by the fraction `weakening` and rounded to [`DECIMALS`].
fn printed_factor(coupling: &Coupling, weakening: f64) -> f64 {
    let scale = 10f64.powi(DECIMALS as i32);
    (coupling.factor * (1.0 - weakening) * scale).round() / scale
}

/// Whether all eigenvalues of the matrix of printed factors exceed [`MIN_EIGENVALUE`]. The matrix
/// has a row for each of the `coupled_branches`, which must be sorted.
fn is_definite(couplings: &[Coupling], coupled_branches: &[u32], weakening: f64) -> bool {
    if coupled_branches.is_empty() {
        return true;
    }
    let size = coupled_branches.len();
    let row_of = |branch: u32| coupled_branches.partition_point(|&other| other < branch);
    let below_diagonal = couplings.iter().map(|coupling| {
        let [a, b] = coupling.branches;
        let factor = printed_factor(coupling, weakening);
        (row_of(a.max(b)), row_of(a.min(b)), factor)
    });
    // With the limit taken off its diagonal, the matrix has a Cholesky factor only if all
    // eigenvalues exceed that limit.
    let diagonal = (0..size).map(|row| (row, row, 1.0 - MIN_EIGENVALUE));
    sparse_cholesky(size, below_diagonal.chain(diagonal)).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The couplings of three branches: first with second, first with third, second with third.
    fn three_couplings(factors: [f64; 3]) -> Vec<Coupling> {
        [[2, 5], [2, 9], [5, 9]]
            .into_iter()
            .zip(factors)
            .map(|(branches, factor)| Coupling { branches, factor })
            .collect()
    }

    #[test]
    fn only_a_matrix_that_needs_it_is_weakened() {
        assert_eq!(
            enforce_passivity(&mut three_couplings([0.9, 0.8, 0.9])).unwrap(),
            0.0
        );

        let mut coincident = three_couplings([1.0, 0.5, 0.5]);
        assert_eq!(enforce_passivity(&mut coincident).unwrap(), 1e-5);
        assert_eq!(coincident[0].factor, 0.99999);

        // Dropping the coupling between the outer two of three close wires cannot be repaired.
        assert!(enforce_passivity(&mut three_couplings([0.9, 0.0, 0.9])).is_err());
    }
}
