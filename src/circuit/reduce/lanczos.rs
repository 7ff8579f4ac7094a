//! Reduces resistances and a large inductance matrix to the few modes that some paths excite.
//!
//! The DC currents of the paths induce voltages, those drive eddy currents at DC, and so on: a block Lanczos process in
//! the inner product of the loss. It needs the inductance only as a product with a vector. The result is a projection,
//! so it is symmetric and passive, and it serves every frequency up to the highest.

use faer::{Mat, c64};

use super::modal::ModalImpedance;
use crate::circuit::loops::LoopSolver;
use crate::error::{Error, Result};
use crate::numerics::dense;
use crate::numerics::laplace::dot;
use crate::support::progress::Stage;

/// The eigenvectors of more than this many would take minutes.
const MAX_VECTORS: usize = 6000;

/// The bytes of old vectors that new ones are kept orthogonal to. Beyond them the process only converges more slowly.
pub(crate) const KEPT_BYTES: usize = 1 << 29;

/// The unknowns are the currents of the branches, and then those of modes that no node constrains.
pub(crate) struct MagneticSystem<'a> {
    pub loops: &'a LoopSolver,
    pub mode_resistances: &'a [f64],
    /// The fluxes of some currents.
    pub inductance: &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync),
}

type Block = Vec<Vec<f64>>;

struct Process<'a> {
    system: &'a MagneticSystem<'a>,
    resistances: Vec<f64>,
    blocks: Vec<Block>,
}

fn products(left: &Block, right: &Block) -> Mat<f64> {
    Mat::from_fn(left.len(), right.len(), |i, j| {
        0.5 * (dot(&left[i], &right[j]) + dot(&left[j], &right[i]))
    })
}

impl Process<'_> {
    fn voltages(&self, currents: &[f64]) -> Vec<f64> {
        currents
            .iter()
            .zip(&self.resistances)
            .map(|(current, ohm)| current * ohm)
            .collect()
    }

    fn fluxes(&self, block: &Block) -> Block {
        use rayon::prelude::*;
        block
            .par_iter()
            .map(|currents| (self.system.inductance)(currents))
            .collect()
    }

    /// Takes out of a vector its parts along orthonormal others, and returns their sizes.
    fn remove<'a>(
        &self,
        vector: &mut [f64],
        others: impl Iterator<Item = &'a Vec<f64>> + Clone,
    ) -> Vec<f64> {
        let voltages = self.voltages(vector);
        let parts: Vec<f64> = others.clone().map(|other| dot(other, &voltages)).collect();
        for (other, part) in others.zip(&parts).filter(|entry| *entry.1 != 0.0) {
            vector
                .iter_mut()
                .zip(other)
                .for_each(|(value, other)| *value -= part * other);
        }
        parts
    }

    /// Adds the block of the currents that these fluxes drive, and returns what each has of its vectors.
    fn extend(&mut self, fluxes: Block) -> Mat<f64> {
        let (branches, count) = (self.system.loops.resistances.len(), fluxes.len());
        let (mut block, mut parts) = (Block::new(), Mat::zeros(count, count));
        for (column, mut vector) in fluxes.into_iter().enumerate() {
            self.system.loops.drive(&mut vector[..branches]);
            vector[branches..]
                .iter_mut()
                .zip(self.system.mode_resistances)
                .for_each(|(value, ohm)| *value /= ohm);
            let before = dot(&vector, &self.voltages(&vector)).sqrt();
            for oldest in [self.blocks.len().saturating_sub(2), 0] {
                self.remove(&mut vector, self.blocks[oldest..].iter().flatten());
                let own = self.remove(&mut vector, block.iter());
                own.into_iter()
                    .enumerate()
                    .for_each(|(row, part)| parts[(row, column)] += part);
                // Rounding leaves a trace that breaks Kirchhoff's law, and each step would multiply it.
                self.system.loops.close(&mut vector[..branches]);
            }
            let length = dot(&vector, &self.voltages(&vector)).sqrt();
            if length > 1e-7 * before {
                parts[(block.len(), column)] = length;
                block.push(vector.into_iter().map(|value| value / length).collect());
            }
        }
        let parts = parts.subrows(0, block.len()).to_owned();
        self.blocks.push(block);
        if self.blocks.len() > 3
            && self.blocks.iter().flatten().count() * self.resistances.len() * 8 > KEPT_BYTES
        {
            self.blocks.remove(self.blocks.len() - 3);
        }
        parts
    }
}

/// The impedance matrix of `paths`, each between two nodes of one net, each to within its tolerance up to `omega`.
pub(crate) fn reduce(
    system: &MagneticSystem,
    paths: &[[u32; 2]],
    omega: f64,
    tolerances: &[f64],
    stage: &Stage,
) -> Result<ModalImpedance> {
    let resistances = [&system.loops.resistances, system.mode_resistances].concat();
    let mut process = Process {
        system,
        resistances,
        blocks: Vec::new(),
    };
    let direct = |&path: &[u32; 2]| {
        [
            system.loops.between(path),
            vec![0.0; system.mode_resistances.len()],
        ]
        .concat()
    };
    let currents: Block = paths.iter().map(direct).collect();
    let fluxes = process.fluxes(&currents);
    let resistance = products(
        &currents,
        &currents
            .iter()
            .map(|currents| process.voltages(currents))
            .collect(),
    );
    let inductance = products(&currents, &fluxes);
    let first = process.extend(fluxes);

    // The block tridiagonal system is eliminated at the highest frequency as it grows. What is left of the right-hand
    // side bounds the error, since no mode has less impedance than resistance.
    let (s, one) = (c64::new(0.0, omega), c64::new(1.0, 0.0));
    let mut impedance = dense::complex(&resistance, one) + dense::complex(&inductance, s);
    let (mut residual, mut carried) = (
        dense::complex(&first, s),
        Mat::<c64>::zeros(first.nrows(), first.nrows()),
    );
    let (mut steps, mut size, mut shown) = (Vec::new(), 0, 0);
    stage.begin("solving", 100);
    while let Some(block) = process.blocks.last().filter(|block| !block.is_empty()) {
        let fluxes = process.fluxes(block);
        let own = products(block, &fluxes);
        let next = process.extend(fluxes);
        let pivot = dense::inverse(
            &(dense::complex(&own, s) + Mat::<c64>::identity(own.nrows(), own.nrows()) - carried),
        );
        let (solved, onward) = (&pivot * &residual, dense::complex(&next, s));
        impedance -= residual.transpose() * &solved;
        (residual, carried) = (&onward * solved, &onward * pivot * onward.transpose());
        size += own.nrows();
        steps.push((own, next));

        let smaller = |k: usize| {
            impedance[(k, k)]
                .re
                .min(impedance[(k, k)].im.abs())
                .max(1e-6 * impedance[(k, k)].re.abs())
        };
        let error = (0..paths.len())
            .map(|k| residual.col(k).squared_norm_l2() / smaller(k) / tolerances[k])
            .fold(0.0, f64::max);
        if error <= 1.0 {
            break;
        }
        if size > MAX_VECTORS || !error.is_finite() {
            let advice = "lower the highest frequency, use fewer ports, or use --accuracy fast";
            return Err(Error::Solver(format!(
                "the eddy currents did not converge in {size} steps; {advice}"
            )));
        }
        let done = ((100.0 * (1.0 - error.ln() / 16.0)) as usize).max(shown);
        stage.advance(done - std::mem::replace(&mut shown, done));
    }
    drop(process);

    let (mut times, mut at) = (Mat::zeros(size, size), 0);
    for (own, next) in steps {
        let n = own.nrows();
        times.submatrix_mut(at, at, n, n).copy_from(&own);
        if at + n < size {
            times
                .submatrix_mut(at + n, at, next.nrows(), n)
                .copy_from(&next);
        }
        at += n;
    }
    let (times, vectors) = dense::eigen(&times)?;
    let drives = vectors.subrows(0, first.nrows()).transpose() * first;
    Ok(ModalImpedance {
        resistance,
        inductance,
        time_constants: times,
        residues: drives,
    })
}
