//! Makes sure that the inductance matrix is positive definite as it is printed.
//!
//! In exact arithmetic it is, unless two paths coincide. But a simulator that meets one negative eigenvalue only warns,
//! and its transient then grows without bound, so the rounded factors are factored here before anyone sees them.

use super::Coupling;
use crate::error::{Error, Result};
use crate::numerics::laplace::sparse_cholesky;

/// Coupling factors are rounded to this many decimals.
pub(crate) const DECIMALS: usize = 8;

/// The smallest eigenvalue allowed, so that another program's rounding cannot undo the proof.
const MARGIN: f64 = 1e-6;

/// Rounds the factors, and weakens all by the least share that leaves their matrix definite. Returns that share.
pub(crate) fn secure(couplings: &mut Vec<Coupling>) -> Result<f64> {
    let mut coupled: Vec<u32> = couplings
        .iter()
        .flat_map(|coupling| coupling.branches)
        .collect();
    coupled.sort_unstable();
    coupled.dedup();
    let row = |branch: u32| coupled.partition_point(|&other| other < branch);
    let scale = 10f64.powi(DECIMALS as i32);
    for weakening in [0.0, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2] {
        let printed =
            |coupling: &Coupling| (coupling.factor * (1.0 - weakening) * scale).round() / scale;
        let below = couplings.iter().map(|c| {
            (
                row(c.branches[0].max(c.branches[1])),
                row(c.branches[0].min(c.branches[1])),
                printed(c),
            )
        });
        let entries = below.chain((0..coupled.len()).map(|k| (k, k, 1.0 - MARGIN)));
        if coupled.is_empty() || sparse_cholesky(coupled.len(), entries).is_some() {
            couplings
                .iter_mut()
                .for_each(|coupling| coupling.factor = printed(coupling));
            couplings.retain(|coupling| coupling.factor != 0.0);
            return Ok(weakening);
        }
    }
    Err(Error::Solver(
        "the inductance matrix is not positive definite; a larger --window may help".into(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn three(factors: [f64; 3]) -> Vec<Coupling> {
        [[2, 5], [2, 9], [5, 9]]
            .into_iter()
            .zip(factors)
            .map(|(branches, factor)| Coupling { branches, factor })
            .collect()
    }

    #[test]
    fn only_a_matrix_that_needs_it_is_weakened() {
        assert_eq!(secure(&mut three([0.9, 0.8, 0.9])).unwrap(), 0.0);
        let mut coincident = three([1.0, 0.5, 0.5]);
        assert_eq!(secure(&mut coincident).unwrap(), 1e-5);
        assert_eq!(coincident[0].factor, 0.99999);
        // What truncation does to three close wires.
        assert!(secure(&mut three([0.9, 0.0, 0.9])).is_err());
    }
}
