//! Every current of a resistive and inductive network at one frequency.
//!
//! The reduced model of a sweep keeps only what the terminals see, so a picture of the current
//! density needs this separate solution.
//!
//! Let x₀ be the currents at DC. Let T be the operator that takes some currents, finds their
//! magnetic fluxes, and returns the loop currents that those would drive through the resistances
//! alone if they were voltages. The currents at ω are then x = x₀ + e, where the eddy currents e
//! solve (1 + jωT) e = −jωT x₀.
//!
//! T is symmetric in the *loss product* Σ Rₖ aₖ bₖ, so the system is complex symmetric. It is
//! solved by conjugate orthogonal conjugate gradients (COCG), which is the method of conjugate
//! gradients without the complex conjugation: van der Vorst and Melissen, "A Petrov-Galerkin Type
//! Method for Solving Ax = b, Where A Is Symmetric Complex", IEEE Transactions on Magnetics, 1990.
//!
//! A *mode* is a closed loop of eddy current within a wire. A *path* is a pair of nodes on one net,
//! through which current is fed.

use faer::c64;

use super::reduce::lanczos::MagneticSystem;
use crate::error::{Error, Result};

/// The iteration stops when the residual, which bounds the error, is this fraction of the currents.
const TOLERANCE: f64 = 1e-3;

/// The number of steps after which the iteration gives up.
const MAX_STEPS: usize = 5000;

/// The phasor of the current in each branch of `system`, and then in each of its modes, in A.
///
/// The current `path_currents[k]` enters at the first node of `paths[k]` and leaves at its second.
/// `omega` is in rad/s. Fails if the iteration does not converge.
pub(crate) fn currents(
    system: &MagneticSystem,
    paths: &[[u32; 2]],
    path_currents: &[c64],
    omega: f64,
) -> Result<Vec<c64>> {
    let resistances = system.resistances();

    // Start from the DC currents x₀. They cover only the branches, so the modes stay at zero.
    let mut currents = vec![c64::ZERO; resistances.len()];
    for (&path, path_current) in paths.iter().zip(path_currents) {
        for (current, fraction) in currents.iter_mut().zip(system.loops.between(path)) {
            *current += path_current * fraction;
        }
    }

    let mut residual: Vec<c64> = apply_j_omega_t(system, &currents, omega)
        .into_iter()
        .map(|current| -current)
        .collect();
    let mut direction = residual.clone();
    let mut residual_square = loss_product(&residual, &residual, &resistances);
    for _ in 0..MAX_STEPS {
        if loss_norm(&residual, &resistances) <= TOLERANCE * loss_norm(&currents, &resistances) {
            return Ok(currents);
        }

        // The image of the search direction under 1 + jωT.
        let mut image = apply_j_omega_t(system, &direction, omega);
        add_scaled(&mut image, c64::ONE, &direction);

        let step = residual_square / loss_product(&direction, &image, &resistances);
        add_scaled(&mut currents, step, &direction);
        add_scaled(&mut residual, -step, &image);

        let previous_square = residual_square;
        residual_square = loss_product(&residual, &residual, &resistances);
        for (direction, residual) in direction.iter_mut().zip(&residual) {
            *direction = residual + *direction * residual_square / previous_square;
        }
    }
    Err(Error::Solver(format!(
        "the current density did not converge in {MAX_STEPS} steps; leave out --html"
    )))
}

/// jωT times `currents`. T is real, so it is applied to the real and imaginary parts in parallel.
fn apply_j_omega_t(system: &MagneticSystem, currents: &[c64], omega: f64) -> Vec<c64> {
    let apply_t = |part_of: fn(&c64) -> f64| {
        let part: Vec<f64> = currents.iter().map(part_of).collect();
        let mut values = (system.inductance)(&part);
        system.voltages_to_currents(&mut values);
        values
    };
    let (real, imaginary) = rayon::join(
        || apply_t(|current| current.re),
        || apply_t(|current| current.im),
    );
    real.into_iter()
        .zip(imaginary)
        .map(|(re, im)| c64::new(-im, re) * omega)
        .collect()
}

/// Σ Rₖ aₖ bₖ, with neither vector conjugated.
fn loss_product(a: &[c64], b: &[c64], resistances: &[f64]) -> c64 {
    (0..a.len()).map(|k| a[k] * b[k] * resistances[k]).sum()
}

/// √(Σ Rₖ |Iₖ|²), the root of the power that `currents` dissipate.
fn loss_norm(currents: &[c64], resistances: &[f64]) -> f64 {
    let power: f64 = currents
        .iter()
        .zip(resistances)
        .map(|(current, ohm)| current.norm_sqr() * ohm)
        .sum();
    power.sqrt()
}

/// Adds `factor` times `addend` to `sum`.
fn add_scaled(sum: &mut [c64], factor: c64, addend: &[c64]) {
    for (sum, addend) in sum.iter_mut().zip(addend) {
        *sum += factor * addend;
    }
}
