//! Reduces a network of resistances and a large inductance matrix to the few eddy-current modes
//! that some paths excite. A *path* is a pair of nodes on one net, through which current is fed.
//!
//! The DC currents of the paths have magnetic fluxes. Taken as voltages, those drive eddy currents
//! through the resistances. These have fluxes in turn, and so on. Each round gives a *block* of
//! current vectors, at most one for each path, and the blocks span a Krylov subspace.
//!
//! This is the block Lanczos process: Golub and Underwood, "The Block Lanczos Method for Computing
//! Eigenvalues", in Mathematical Software III, 1977. Here the vectors are orthonormal in the *loss
//! product* Σ Rₖ aₖ bₖ, and they are reorthogonalised as far as memory allows. In their basis the
//! resistance is the identity and the inductance is block tridiagonal. The eigenvalues of that
//! small matrix are the time constants of a [`ModalImpedance`].
//!
//! The inductance matrix is needed only as a product with a vector. The result is a projection, so
//! it is symmetric and passive, and one reduction serves every frequency up to the highest.

use faer::{Mat, c64};
use rayon::prelude::*;

use super::modal::ModalImpedance;
use crate::circuit::loops::LoopSolver;
use crate::error::{Error, Result};
use crate::numerics::dense;
use crate::numerics::laplace::dot;
use crate::support::progress::Stage;

/// The process gives up beyond this many vectors, since their eigenproblem would take minutes.
const MAX_VECTORS: usize = 6000;

/// The bytes of old vectors that are stored to keep new ones orthogonal to them. Dropping the
/// others only makes the process converge more slowly.
pub(crate) const KEPT_BYTES: usize = 1 << 29;

/// The number of latest blocks to which, in exact arithmetic, a new one is not yet orthogonal.
const RECURRENCE_BLOCKS: usize = 2;

/// A vector is dropped as dependent (deflated) unless orthogonalisation leaves more than this
/// fraction of its length.
const DEFLATION_TOLERANCE: f64 = 1e-7;

/// A path's error is measured against no less than this fraction of its resistance, even where its
/// reactance is smaller.
const MIN_REACTANCE_FRACTION: f64 = 1e-6;

/// Progress goes from 0 to 100% while the logarithm of error over tolerance falls from this to
/// zero.
const PROGRESS_LOG_RANGE: f64 = 16.0;

/// A network of resistances and coupled inductances.
///
/// Its unknowns are the currents of the branches, followed by those of eddy-current modes. A mode
/// is a closed loop within a wire, so no node constrains its current.
pub(crate) struct MagneticSystem<'a> {
    /// The branches, with their resistances.
    pub loops: &'a LoopSolver,
    /// The resistance of each mode, in Ω.
    pub mode_resistances: &'a [f64],
    /// Multiplies by the inductance matrix: from the current of each unknown to its flux.
    pub inductance: &'a (dyn Fn(&[f64]) -> Vec<f64> + Sync),
}

impl MagneticSystem<'_> {
    fn branch_count(&self) -> usize {
        self.loops.resistances.len()
    }

    /// The resistance of each unknown, in Ω: the branches, and then the modes.
    pub fn resistances(&self) -> Vec<f64> {
        [&self.loops.resistances, self.mode_resistances].concat()
    }

    /// Replaces the voltage induced in each branch and mode by the current that flows in it when
    /// only the resistances oppose those voltages.
    pub fn voltages_to_currents(&self, values: &mut [f64]) {
        let (branch_values, mode_values) = values.split_at_mut(self.branch_count());
        self.loops.voltages_to_currents(branch_values);
        for (value, ohm) in mode_values.iter_mut().zip(self.mode_resistances) {
            *value /= ohm;
        }
    }

    /// The current of each unknown when 1 A of DC flows along `path`. The modes carry none.
    fn dc_currents(&self, path: [u32; 2]) -> Vec<f64> {
        let mode_currents = vec![0.0; self.mode_resistances.len()];
        [self.loops.between(path), mode_currents].concat()
    }

    /// The fluxes of each vector of currents in `block`.
    fn fluxes(&self, block: &Block) -> Block {
        block
            .par_iter()
            .map(|currents| (self.inductance)(currents))
            .collect()
    }
}

/// Some vectors, each with a current, voltage or flux for every unknown of the system.
type Block = Vec<Vec<f64>>;

/// The Lanczos vectors that are still stored, which are orthonormal in the loss product.
struct KrylovBasis<'a> {
    system: &'a MagneticSystem<'a>,
    /// The resistance of each unknown, which is its weight in the loss product.
    resistances: Vec<f64>,
    /// The oldest blocks and the latest. Beyond [`KEPT_BYTES`], those between are dropped.
    blocks: Vec<Block>,
}

impl KrylovBasis<'_> {
    /// The resistive voltage drop of each of the `currents`.
    fn voltages(&self, currents: &[f64]) -> Vec<f64> {
        currents
            .iter()
            .zip(&self.resistances)
            .map(|(current, ohm)| current * ohm)
            .collect()
    }

    /// The length of a vector in the loss product.
    fn norm(&self, currents: &[f64]) -> f64 {
        dot(currents, &self.voltages(currents)).sqrt()
    }

    /// Subtracts from `vector` its component along each of the orthonormal `others` (classical
    /// Gram-Schmidt), and returns those components.
    fn orthogonalise<'a>(
        &self,
        vector: &mut [f64],
        others: impl Iterator<Item = &'a Vec<f64>> + Clone,
    ) -> Vec<f64> {
        let voltages = self.voltages(vector);
        let components: Vec<f64> = others.clone().map(|other| dot(other, &voltages)).collect();
        for (other, &component) in others.zip(&components) {
            if component != 0.0 {
                for (value, other) in vector.iter_mut().zip(other) {
                    *value -= component * other;
                }
            }
        }
        components
    }

    /// Appends the block of the currents that `fluxes` drive when they are taken as voltages.
    ///
    /// Returns the component of each of those currents (column) along each new vector (row). The
    /// new block is smaller than `fluxes`, or even empty, if some currents add nothing to the
    /// basis.
    fn extend(&mut self, fluxes: Block) -> Mat<f64> {
        let mut block = Block::new();
        let mut components = Mat::zeros(fluxes.len(), fluxes.len());
        for (column, mut vector) in fluxes.into_iter().enumerate() {
            self.system.voltages_to_currents(&mut vector);
            let original_length = self.norm(&vector);

            // The first pass is the Lanczos recurrence. The second removes its rounding errors.
            let first_recent = self.blocks.len().saturating_sub(RECURRENCE_BLOCKS);
            for first_block in [first_recent, 0] {
                self.orthogonalise(&mut vector, self.blocks[first_block..].iter().flatten());
                let within_block = self.orthogonalise(&mut vector, block.iter());
                for (row, component) in within_block.into_iter().enumerate() {
                    components[(row, column)] += component;
                }

                // Rounding breaks Kirchhoff's current law slightly, and each step would amplify
                // that.
                let branch_currents = &mut vector[..self.system.branch_count()];
                self.system.loops.close_loops(branch_currents);
            }

            let length = self.norm(&vector);
            if length > DEFLATION_TOLERANCE * original_length {
                components[(block.len(), column)] = length;
                block.push(vector.into_iter().map(|value| value / length).collect());
            }
        }

        let components = components.subrows(0, block.len()).to_owned();
        self.blocks.push(block);
        self.limit_memory();
        components
    }

    /// If the vectors exceed [`KEPT_BYTES`], drops the latest block that the recurrence can spare.
    fn limit_memory(&mut self) {
        let vector_count = self.blocks.iter().flatten().count();
        let bytes = vector_count * self.resistances.len() * size_of::<f64>();
        if self.blocks.len() > RECURRENCE_BLOCKS + 1 && bytes > KEPT_BYTES {
            self.blocks
                .remove(self.blocks.len() - RECURRENCE_BLOCKS - 1);
        }
    }
}

/// What one Lanczos step adds to the block tridiagonal inductance matrix.
struct LanczosStep {
    /// The inductances among the vectors of one block.
    diagonal: Mat<f64>,
    /// The inductances between the vectors of the next block (rows) and of this one (columns).
    subdiagonal: Mat<f64>,
}

/// Bounds the error of the reduction at the highest frequency, step by step.
///
/// The block tridiagonal system is solved by Gaussian elimination as it grows. What is left of its
/// right-hand side bounds the error, since no mode has less impedance than resistance.
struct ErrorBound {
    /// jω at the highest frequency.
    s: c64,
    /// The impedance matrix of the paths, with the blocks so far.
    impedance: Mat<c64>,
    /// The right-hand side of the next block, with a column for each path.
    residual: Mat<c64>,
    /// What the elimination of the earlier blocks subtracts from the next diagonal block.
    schur_term: Mat<c64>,
}

impl ErrorBound {
    /// Starts from the paths' DC matrices, and their mutual inductances with the first block.
    fn new(
        resistance: &Mat<f64>,
        inductance: &Mat<f64>,
        path_couplings: &Mat<f64>,
        omega: f64,
    ) -> Self {
        let s = c64::new(0.0, omega);
        Self {
            s,
            impedance: dense::complex(resistance, c64::ONE) + dense::complex(inductance, s),
            residual: dense::complex(path_couplings, s),
            schur_term: Mat::zeros(path_couplings.nrows(), path_couplings.nrows()),
        }
    }

    /// Eliminates the block of one more step.
    fn eliminate(&mut self, step: &LanczosStep) {
        let size = step.diagonal.nrows();
        let block_impedance =
            dense::complex(&step.diagonal, self.s) + Mat::<c64>::identity(size, size);
        let inverse_pivot = dense::inverse(&(block_impedance - &self.schur_term));
        let block_currents = &inverse_pivot * &self.residual;
        self.impedance -= self.residual.transpose() * &block_currents;

        let to_next_block = dense::complex(&step.subdiagonal, self.s);
        self.residual = &to_next_block * block_currents;
        self.schur_term = &to_next_block * inverse_pivot * to_next_block.transpose();
    }

    /// The largest ratio of a path's relative error bound to its tolerance. The error is relative
    /// to the smaller of the path's resistance and reactance, so that both are accurate.
    fn worst_ratio(&self, tolerances: &[f64]) -> f64 {
        let ratio = |path: usize| {
            let impedance = self.impedance[(path, path)];
            let scale = impedance
                .re
                .min(impedance.im.abs())
                .max(MIN_REACTANCE_FRACTION * impedance.re.abs());
            self.residual.col(path).squared_norm_l2() / scale / tolerances[path]
        };
        (0..self.impedance.nrows()).map(ratio).fold(0.0, f64::max)
    }
}

/// The impedance matrix of `paths`, each between two nodes of one net, from DC up to `omega` in
/// rad/s. Each path's resistance and reactance are within its entry of the relative `tolerances`.
///
/// Fails if that takes more than [`MAX_VECTORS`] vectors. It also fails if the error bound is not
/// finite. Progress is reported to `stage`.
pub(crate) fn reduce(
    system: &MagneticSystem,
    paths: &[[u32; 2]],
    omega: f64,
    tolerances: &[f64],
    stage: &Stage,
) -> Result<ModalImpedance> {
    let mut basis = KrylovBasis {
        system,
        resistances: system.resistances(),
        blocks: Vec::new(),
    };

    let dc_currents: Block = paths.iter().map(|&path| system.dc_currents(path)).collect();
    let dc_fluxes = system.fluxes(&dc_currents);
    let dc_voltages: Block = dc_currents
        .iter()
        .map(|currents| basis.voltages(currents))
        .collect();
    let resistance = symmetric_products(&dc_currents, &dc_voltages);
    let inductance = symmetric_products(&dc_currents, &dc_fluxes);
    drop(dc_voltages);

    // The paths couple to the first block alone.
    let path_couplings = basis.extend(dc_fluxes);
    let error_bound = ErrorBound::new(&resistance, &inductance, &path_couplings, omega);
    let steps = iterate(basis, error_bound, tolerances, stage)?;

    let (time_constants, vectors) = dense::eigen(&lower_block_tridiagonal(steps))?;
    // The residues are the mutual inductances of each mode with the paths.
    let residues = vectors.subrows(0, path_couplings.nrows()).transpose() * path_couplings;
    Ok(ModalImpedance {
        resistance,
        inductance,
        time_constants,
        residues,
    })
}

/// Takes Lanczos steps until the error bound meets the `tolerances`, or no new vector is left. It
/// consumes the basis, so that this memory is free before the eigenproblem is solved.
fn iterate(
    mut basis: KrylovBasis,
    mut error_bound: ErrorBound,
    tolerances: &[f64],
    stage: &Stage,
) -> Result<Vec<LanczosStep>> {
    let mut steps = Vec::new();
    let mut vector_count = 0;
    let mut percent_shown = 0;
    stage.begin("solving", 100);
    while let Some(block) = basis.blocks.last().filter(|block| !block.is_empty()) {
        let fluxes = basis.system.fluxes(block);
        let diagonal = symmetric_products(block, &fluxes);
        let subdiagonal = basis.extend(fluxes);
        let step = LanczosStep {
            diagonal,
            subdiagonal,
        };
        error_bound.eliminate(&step);
        vector_count += step.diagonal.nrows();
        steps.push(step);

        let error_ratio = error_bound.worst_ratio(tolerances);
        if error_ratio <= 1.0 {
            break;
        }
        if vector_count > MAX_VECTORS || !error_ratio.is_finite() {
            let advice = "lower the highest frequency, use fewer ports, or use --accuracy fast";
            return Err(Error::Solver(format!(
                "the eddy currents did not converge in {vector_count} steps; {advice}"
            )));
        }

        let percent = (100.0 * (1.0 - error_ratio.ln() / PROGRESS_LOG_RANGE)) as usize;
        // The bound need not fall at every step, but progress must not go back.
        let percent = percent.max(percent_shown);
        stage.advance(percent - percent_shown);
        percent_shown = percent;
    }
    Ok(steps)
}

/// The inductance matrix of all Lanczos vectors. The blocks above the diagonal are left zero, since
/// the eigensolver reads only the lower triangle.
fn lower_block_tridiagonal(steps: Vec<LanczosStep>) -> Mat<f64> {
    let size = steps.iter().map(|step| step.diagonal.nrows()).sum();
    let mut matrix = Mat::zeros(size, size);
    let mut start = 0;
    for step in steps {
        let width = step.diagonal.nrows();
        let end = start + width;
        matrix
            .submatrix_mut(start, start, width, width)
            .copy_from(&step.diagonal);
        // The last step's subdiagonal leads to a block that is not part of the model.
        if end < size {
            matrix
                .submatrix_mut(end, start, step.subdiagonal.nrows(), width)
                .copy_from(&step.subdiagonal);
        }
        start = end;
    }
    matrix
}

/// The dot product of each vector of `left` with each of `right`, averaged with its transpose.
fn symmetric_products(left: &Block, right: &Block) -> Mat<f64> {
    Mat::from_fn(left.len(), right.len(), |i, j| {
        0.5 * (dot(&left[i], &right[j]) + dot(&left[j], &right[i]))
    })
}
