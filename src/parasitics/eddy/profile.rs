//! The eddy-current modes of a cross-section: the few patterns in which its current rearranges.
//!
//! A *mode* is a pattern of current over the cross-section that sums to zero. It is scaled so that
//! a unit amplitude has the loss of a unit DC current, so every mode has the wire's DC resistance.
//! In an infinite wire no two modes couple, and each acts as one R–L loop with a time constant. The
//! *profile* of a cross-section is the set of its modes.
//!
//! The modes come from a rational Krylov reduction of a filament model:
//!
//! 1. Divide the cross-section into filaments that are graded to the skin depth.
//! 2. Excite it with its uniform current (skin effect) and with line currents around it (proximity
//!    effect), at a few real values of the Laplace variable s up to the highest frequency.
//! 3. Keep an orthonormal basis of the significant responses.
//! 4. Diagonalise the inductance matrix in that basis. The eigenvectors are the modes.
//!
//! A mode is even or odd across the width (y) and across the thickness (z). That splits the problem
//! into four independent ones, each on the filaments of one quarter of the cross-section.
//!
//! A *slab* is the inside of wide metal. Its cross-section has no width, and is computed as a strip
//! 1 µm wide whose current varies with height alone.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::cross_section::{CrossSection, QuarterFilament, SIGN_PAIRS, image_sign};
use crate::error::Result;
use crate::mesh::accuracy::Refinement;
use crate::numerics::dense;
use crate::numerics::dense::Basis;
use crate::support::constants::HENRY_PER_MICRON;

/// The symmetry of the uniform current, and so of the skin effect: even in both y and z.
const EVEN: [f64; 2] = [1.0, 1.0];

/// The highest value of s at which responses are sampled, as a multiple of the highest angular
/// frequency.
const HIGHEST_RATE_FACTOR: f64 = 3.0;

/// The ratio between one sampled value of s and the next lower one.
const RATE_RATIO: f64 = 4.0;

/// Sampling ends with the first s whose product with the longest time constant is at most this.
const LOWEST_RATE_PRODUCT: f64 = 3.0;

/// One pattern of eddy current over a cross-section.
pub(crate) struct Mode {
    /// The mode's self inductance divided by the DC resistance, in seconds.
    pub time_constant: f64,
    /// The mutual inductance between the mode and a uniform current in the same wire, divided by
    /// the DC resistance, in seconds. It is zero unless the mode is even in both y and z.
    pub uniform_coupling: f64,
    /// For y and for z: 1 if the mode is even along that axis, and −1 if it is odd.
    pub symmetry: [f64; 2],
    /// Four times the current in each filament of the quarter, for a unit amplitude. This counts
    /// the filament together with its mirror images. z varies fastest.
    pub currents: Vec<f64>,
}

/// The eddy-current modes of one cross-section.
pub(crate) struct Profile {
    pub section: CrossSection,
    /// The borders of the filaments along y and z, from 0 in the middle to 1 at the surface.
    pub borders: [Vec<f64>; 2],
    /// The modes. There are none if eddy currents are negligible up to the highest frequency.
    pub modes: Vec<Mode>,
}

impl Profile {
    /// Finds the modes that matter up to `frequency` in Hz.
    ///
    /// With `skin_only`, the wire is taken to have no neighbours, and gets only the modes of its
    /// skin effect. Fails if a matrix factorisation does.
    pub fn new(
        section: CrossSection,
        frequency: f64,
        refinement: &Refinement,
        skin_only: bool,
    ) -> Result<Self> {
        let omega = TAU * frequency;
        // An upper bound on the time constant of any mode: an inductance per length of µ0/2 over
        // the resistance per length. For a slab, that inductance is scaled by its thickness over
        // the strip's width of 1 µm.
        let shape_factor = section.width.map_or(section.thickness, |_| 1.0);
        let max_time_constant =
            TAU * HENRY_PER_MICRON * shape_factor / section.resistance_per_length();
        // At low frequency, eddy loss over DC loss goes as (ωτ)². If even this bound is under the
        // tolerance, there are no modes, and one filament covers the quarter.
        if (omega * max_time_constant).powi(2) < refinement.mode_tolerance {
            return Ok(Self {
                section,
                borders: [vec![0.0, 1.0], vec![0.0, 1.0]],
                modes: Vec::new(),
            });
        }

        let borders = section.borders(frequency, refinement);
        let model = FilamentModel::new(section, &borders);

        let mut modes = Vec::new();
        for symmetry in SIGN_PAIRS {
            // The current of a slab does not vary across its width.
            let is_possible = symmetry[0] > 0.0 || section.width.is_some();
            if !is_possible || (skin_only && symmetry != EVEN) {
                continue;
            }

            let problem = model.eddy_problem(symmetry, skin_only);
            let basis =
                problem.response_basis(omega, max_time_constant, refinement.mode_tolerance)?;
            let projected = basis.transpose() * &problem.inductance * &basis;
            let (time_constants, vectors) = dense::eigen(&projected)?;
            let shapes = &basis * &vectors;

            for (time_constant, shape) in time_constants.into_iter().zip(shapes.col_iter()) {
                let currents = (0..model.quarter.len())
                    .map(|k| model.uniform[k] * shape[k])
                    .collect();
                modes.push(Mode {
                    time_constant,
                    uniform_coupling: shape.transpose() * &problem.uniform_coupling,
                    symmetry,
                    currents,
                });
            }
        }

        Ok(Self {
            section,
            borders,
            modes,
        })
    }

    /// The number of filaments in the whole cross-section. It is 1 if there are no modes.
    pub fn filament_count(&self) -> usize {
        if self.modes.is_empty() {
            return 1;
        }
        let count_along = |axis: usize| 2 * (self.borders[axis].len() - 1);
        match self.section.width {
            Some(_) => count_along(0) * count_along(1),
            None => count_along(1),
        }
    }
}

/// The filaments of a quarter of a cross-section, with their inductances.
///
/// Vectors over these filaments are *scaled*: each entry is a current divided by the matching entry
/// of `uniform`. The loss, relative to that of a unit DC current, is then the vector's squared
/// norm, and the resistance matrix is the identity.
struct FilamentModel {
    section: CrossSection,
    quarter: Vec<QuarterFilament>,
    /// The result of [`CrossSection::image_inductances`].
    image_inductances: [Vec<f64>; 4],
    /// A unit uniform current as a scaled vector. Each entry is the square root of the fraction of
    /// the area that the filament covers together with its mirror images.
    uniform: Col<f64>,
}

/// The equations (I + s · inductance) x = s · excitation for the eddy currents x of one symmetry.
/// Vectors are scaled as in [`FilamentModel`], and inductances are divided by the DC resistance, so
/// they are in seconds.
struct EddyProblem {
    inductance: Mat<f64>,
    /// The flux that each exciting current causes in the filaments.
    excitations: Vec<Col<f64>>,
    /// The flux that the wire's uniform current causes, less its mean over the cross-section.
    uniform_coupling: Col<f64>,
}

impl FilamentModel {
    fn new(section: CrossSection, borders: &[Vec<f64>; 2]) -> Self {
        let quarter = section.quarter_filaments(borders);
        let image_inductances = section.image_inductances(&quarter);
        let [width, thickness] = section.size();
        let uniform = Col::from_fn(quarter.len(), |k| {
            (4.0 * quarter[k].size[0] * quarter[k].size[1] / (width * thickness)).sqrt()
        });
        Self {
            section,
            quarter,
            image_inductances,
            uniform,
        }
    }

    /// The equations for eddy currents of this `symmetry`. With `skin_only`, no current outside the
    /// wire excites them.
    fn eddy_problem(&self, symmetry: [f64; 2], skin_only: bool) -> EddyProblem {
        let n = self.quarter.len();
        let uniform = &self.uniform;
        let resistance = self.section.resistance_per_length();

        // Each of the four mirror images carries a quarter of an entry's current.
        let weights = SIGN_PAIRS.map(|mirror| 0.25 * image_sign(symmetry, mirror) / resistance);
        let inductance = Mat::from_fn(n, n, |i, j| {
            // The inductances are stored as a lower triangle, row after row.
            let row = i.max(j);
            let in_triangle = row * (row + 1) / 2 + i.min(j);
            let over_images = (0..4)
                .map(|image| weights[image] * self.image_inductances[image][in_triangle])
                .sum::<f64>();
            uniform[i] * uniform[j] * over_images
        });

        let test_fluxes = if skin_only {
            Vec::new()
        } else {
            self.section.test_fluxes(&self.quarter, symmetry)
        };
        let excitations: Vec<Col<f64>> = test_fluxes
            .iter()
            .map(|flux| Col::from_fn(n, |k| uniform[k] * flux[k] / resistance))
            .collect();

        // A pattern that is odd along either axis sums to zero by itself.
        if symmetry != EVEN {
            return EddyProblem {
                inductance,
                excitations,
                uniform_coupling: Col::zeros(n),
            };
        }

        // For even patterns, project the uniform current out of the matrix and the excitations, so
        // that no response has a net current. The uniform current becomes an excitation itself.
        let without_uniform = |x: &Col<f64>| x - uniform * (uniform.transpose() * x);
        let uniform_flux = &inductance * uniform;
        let uniform_coupling = without_uniform(&uniform_flux);
        EddyProblem {
            inductance: Mat::from_fn(n, n, |i, j| {
                inductance[(i, j)] - uniform[i] * uniform_flux[j] - uniform_coupling[i] * uniform[j]
            }),
            excitations: std::iter::once(uniform_coupling.clone())
                .chain(excitations.iter().map(without_uniform))
                .collect(),
            uniform_coupling,
        }
    }
}

impl EddyProblem {
    /// An orthonormal basis, as columns, for the responses to all excitations up to the angular
    /// frequency `omega`. A direction is left out if its relative loss is under `tolerance`.
    ///
    /// The responses are sampled at real values of s, for currents that grow exponentially. That
    /// keeps the matrices real and positive definite, and spans the responses to sines as well.
    fn response_basis(
        &self,
        omega: f64,
        max_time_constant: f64,
        tolerance: f64,
    ) -> Result<Mat<f64>> {
        let n = self.inductance.nrows();
        let count = self.excitations.len();
        let rates = std::iter::successors(Some(HIGHEST_RATE_FACTOR * omega), |rate| {
            (rate * max_time_constant > LOWEST_RATE_PRODUCT).then_some(rate / RATE_RATIO)
        });

        let mut snapshots = Vec::new();
        for rate in rates {
            let system = Mat::from_fn(n, n, |i, j| {
                let identity = if i == j { 1.0 } else { 0.0 };
                identity / rate + self.inductance[(i, j)]
            });
            let mut responses = Mat::from_fn(n, count, |i, j| self.excitations[j][i]);
            system
                .llt(Side::Lower)
                .map_err(|_| dense::failure())?
                .solve_in_place(responses.as_mut());

            // Measure each response against the total loss, its own plus that of DC. Where the skin
            // is thin, that total is much more than the DC loss.
            for column in 0..count {
                let response = responses.col(column);
                let scale = 1.0 / (1.0 + response.squared_norm_l2()).sqrt();
                snapshots.push(response * scale);
            }
        }

        let mut basis = Basis::new(n);
        basis.add_largest(snapshots, tolerance.sqrt());
        Ok(basis.matrix())
    }
}
