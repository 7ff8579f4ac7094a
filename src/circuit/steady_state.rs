//! Every current of a system at one frequency, which its reduction no longer holds.
//!
//! With T for "the currents that the fluxes of these drive at DC", they are x = x₀ + e with (1 + jωT) e = −jωT x₀. That is
//! symmetric in the product of the loss, so conjugate gradients without the conjugation solve it.

use faer::c64;

use super::reduce::lanczos::MagneticSystem;
use crate::error::{Error, Result};

/// The residual, which bounds the error, as a share of the currents.
const TOLERANCE: f64 = 1e-3;
const MAX_STEPS: usize = 5000;

/// `entering` has the current of each path.
pub(crate) fn currents(
    system: &MagneticSystem,
    paths: &[[u32; 2]],
    entering: &[c64],
    omega: f64,
) -> Result<Vec<c64>> {
    let (ohms, branches) = (
        [&system.loops.resistances, system.mode_resistances].concat(),
        system.loops.resistances.len(),
    );
    let add = |sum: &mut [c64], factor: c64, other: &[c64]| {
        sum.iter_mut()
            .zip(other)
            .for_each(|(sum, other)| *sum += factor * other)
    };
    let product = |a: &[c64], b: &[c64]| (0..a.len()).map(|k| a[k] * b[k] * ohms[k]).sum::<c64>();
    let size = |a: &[c64]| {
        a.iter()
            .zip(&ohms)
            .map(|(own, ohm)| own.norm_sqr() * ohm)
            .sum::<f64>()
            .sqrt()
    };
    let induced = |currents: &[c64]| {
        let part = |part: fn(&c64) -> f64| {
            let mut fluxes = (system.inductance)(&currents.iter().map(part).collect::<Vec<_>>());
            system.loops.drive(&mut fluxes[..branches]);
            fluxes[branches..]
                .iter_mut()
                .zip(system.mode_resistances)
                .for_each(|(flux, ohm)| *flux /= ohm);
            fluxes
        };
        let (re, im) = rayon::join(|| part(|own| own.re), || part(|own| own.im));
        re.into_iter()
            .zip(im)
            .map(|(re, im)| c64::new(-im, re) * omega)
            .collect::<Vec<_>>()
    };

    let mut currents = vec![c64::ZERO; ohms.len()];
    for (&path, current) in paths.iter().zip(entering) {
        currents
            .iter_mut()
            .zip(system.loops.between(path))
            .for_each(|(sum, share)| *sum += current * share);
    }
    let mut residual: Vec<c64> = induced(&currents).into_iter().map(|own| -own).collect();
    let (mut way, mut square) = (residual.clone(), product(&residual, &residual));
    for _ in 0..MAX_STEPS {
        if size(&residual) <= TOLERANCE * size(&currents) {
            return Ok(currents);
        }
        let mut image = induced(&way);
        add(&mut image, c64::ONE, &way);
        let step = square / product(&way, &image);
        add(&mut currents, step, &way);
        add(&mut residual, -step, &image);
        let before = std::mem::replace(&mut square, product(&residual, &residual));
        way.iter_mut()
            .zip(&residual)
            .for_each(|(way, residual)| *way = residual + *way * square / before);
    }
    Err(Error::Solver(format!(
        "the current density did not converge in {MAX_STEPS} steps; leave out --html"
    )))
}
