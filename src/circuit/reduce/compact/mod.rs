//! The compact model: a [`Peec`] circuit reduced to a passive subcircuit of a few states.
//!
//! The circuit's equations, for potentials v and currents i, are
//!
//! (G + sC) v + N i = the currents into the pins, and (R + sL) i = Nᵀ v.
//!
//! They are solved at frequencies across the band. The principal components of those solutions form
//! one basis for the potentials and another for the currents, and the equations are projected onto
//! both. The bases grow until the model's S parameters match those of the full circuit.
//!
//! Taking the bases from sampled solutions follows Phillips and Silveira, "Poor Man's TBR: A Simple
//! Model Reduction Scheme", IEEE Transactions on Computer-Aided Design, 2005. Projecting potentials
//! and currents separately follows Freund, "SPRIM: Structure-Preserving Reduced-Order Interconnect
//! Macromodeling", International Conference on Computer-Aided Design, 2004, where the bases come
//! from a Krylov subspace. It keeps the form of the equations, with G, C, R and L positive
//! semidefinite, so the model is passive.
//!
//! [`full_model`] holds the equations and projects them, and [`reduced_model`] turns the result
//! into circuit elements.
//!
//! A *pin* is a node to which the outside connects. The circuit's own unknown for a pin, its
//! *variable*, is either its potential or its voltage over a reference node of its net.

mod full_model;
mod matrices;
mod reduced_model;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, c64};
use rayon::prelude::*;

use crate::circuit::Network;
use crate::circuit::peec::{Peec, State, scattering};
use crate::circuit::ports::REFERENCE_OHM;
use crate::error::{Error, Result};
use crate::numerics::dense;
use full_model::FullModel;
use matrices::{PrincipalComponents, real_and_imaginary_columns, side_by_side};
use reduced_model::ReducedModel;

/// The largest error allowed in any S parameter.
const SCATTERING_TOLERANCE: f64 = 0.004;

/// The largest relative error allowed in the fraction of incident power that the device dissipates.
const LOSS_TOLERANCE: f64 = 0.015;

/// Is added to the dissipated fraction that an error is divided by, since that may be almost zero.
const LOSS_FLOOR: f64 = 1e-3;

/// A model that has used up both bases is still accepted at this multiple of the tolerances.
const MAX_FINAL_ERROR_RATIO: f64 = 4.0;

/// The number of evenly spaced frequencies at which the full circuit is solved.
const EVEN_SAMPLES: usize = 48;

/// The number of further frequencies, an octave apart, below the lowest of the evenly spaced ones.
const OCTAVE_SAMPLES: i32 = 6;

/// Currents are ranked in the metric L + R/ω₀. This is the highest frequency divided by ω₀.
const LOSS_WEIGHT: f64 = 10.0;

/// Each round adds one state to the model, and one more for each this many that it has.
const STATES_PER_EXTRA_STATE: usize = 30;

/// The full circuit's solution at one frequency.
struct BandSample {
    omega: f64,
    state: State,
    /// The admittance matrix between the potentials of the pins.
    admittance: Mat<c64>,
}

/// The two S matrices by which a model is judged at one frequency.
struct ScatteringPair {
    /// That of the sweep's ports.
    of_ports: Mat<c64>,
    /// That of a port from each pin to ground, since a user may connect the pins in any way.
    of_pins: Mat<c64>,
}

impl ScatteringPair {
    /// From the `admittance` between the pins. `ports` has a column of pin weights for each port.
    fn new(admittance: &Mat<c64>, ports: &Mat<f64>) -> Self {
        let pins = admittance.nrows();
        Self {
            of_ports: scattering(admittance, ports),
            of_pins: scattering(admittance, &Mat::identity(pins, pins)),
        }
    }

    /// The fraction of the power incident on `port` that leaves by no port.
    fn loss(&self, port: usize) -> f64 {
        1.0 - self.of_ports.col(port).squared_norm_l2()
    }

    /// The worst error against `target`, in S parameters or in loss, as a multiple of its
    /// tolerance.
    fn error_ratio(&self, target: &Self) -> f64 {
        let port_error = (&self.of_ports - &target.of_ports).norm_max();
        let pin_error = (&self.of_pins - &target.of_pins).norm_max();
        let mut worst = port_error.max(pin_error) / SCATTERING_TOLERANCE;
        for port in 0..self.of_ports.ncols() {
            let target_loss = target.loss(port);
            let loss_error = (self.loss(port) - target_loss).abs() / (target_loss + LOSS_FLOOR);
            worst = worst.max(loss_error / LOSS_TOLERANCE);
        }
        worst
    }
}

/// The vectors, as columns, onto which the equations may be projected.
struct ProjectionBases {
    /// All potentials at DC for 1 V on each pin. Every model has these.
    pin_potentials: Mat<f64>,
    /// A basis of the currents at DC. Every model has these too, so it is exact at DC.
    dc_currents: Mat<f64>,
    /// The further potentials, of which a model takes the strongest.
    potentials: PrincipalComponents,
    /// The further currents, of which a model takes the strongest.
    currents: PrincipalComponents,
}

impl ProjectionBases {
    /// Finds the bases from every second one of the `samples`. `to_variables` converts the pins'
    /// potentials to their variables, and `omega` is the highest angular frequency. The model is
    /// judged on all samples, so the others check it between those that it was built from.
    fn new(
        full: &FullModel,
        samples: &[BandSample],
        to_variables: &Mat<c64>,
        omega: f64,
    ) -> Result<Self> {
        let dc = full.dc_solution();
        let pins = to_variables.nrows();
        let terminations = dense::complex(&Mat::identity(pins, pins), c64::ONE / REFERENCE_OHM);

        // The response to a wave at each pin, less the potentials that the pins explain at DC.
        let mut potentials = Mat::zeros(dc.potentials.nrows(), 0);
        let mut currents = Mat::zeros(dc.currents.nrows(), 0);
        for sample in samples.iter().step_by(2) {
            let pin_voltages = dense::inverse(&(&sample.admittance + &terminations));
            let beyond_dc =
                &sample.state.potentials * to_variables - dense::complex(&dc.potentials, c64::ONE);
            let new_potentials = beyond_dc * &pin_voltages;
            let new_currents = &sample.state.currents * to_variables * &pin_voltages;
            potentials = side_by_side(&potentials, &real_and_imaginary_columns(&new_potentials));
            currents = side_by_side(&currents, &real_and_imaginary_columns(&new_currents));
        }

        let current_metric = |currents: &Mat<f64>| {
            full.fluxes(currents) + full.resistive_voltages(currents) * (LOSS_WEIGHT / omega)
        };
        let dc_currents = PrincipalComponents::of(&dc.currents, current_metric)?.vectors;
        let dc_components = dc_currents.transpose() * current_metric(&currents);
        let currents_beyond_dc = &currents - &dc_currents * dc_components;
        Ok(Self {
            currents: PrincipalComponents::of(&currents_beyond_dc, current_metric)?,
            potentials: PrincipalComponents::of(&potentials, |columns| full.charges(columns))?,
            pin_potentials: dc.potentials,
            dc_currents,
        })
    }
}

/// A passive subcircuit that follows `peec` from DC up to `omega`, in rad/s. Its terminals are the
/// pins.
///
/// Each column of `ports` gives one port's voltage as a combination of the pins' potentials. Fails
/// if even the largest model misses the tolerances by far.
pub(crate) fn realise(peec: &Peec, ports: &Mat<f64>, omega: f64) -> Result<Network> {
    let full = FullModel::new(peec);
    let to_variables = dense::complex(&peec.pins.partial_piv_lu().inverse(), c64::ONE);
    let samples = solve_across_band(peec, &to_variables, omega);
    let targets: Vec<ScatteringPair> = samples
        .iter()
        .map(|sample| ScatteringPair::new(&sample.admittance, ports))
        .collect();
    let bases = ProjectionBases::new(&full, &samples, &to_variables, omega)?;

    let mut potential_count = 0;
    let mut current_count = 0;
    loop {
        let potentials = bases.potentials.strongest(potential_count);
        let currents = side_by_side(&bases.dc_currents, &bases.currents.strongest(current_count));
        let model = full.project(&bases.pin_potentials, &potentials, &currents, omega)?;
        let error_ratio = worst_error_ratio(&model, ports, &samples, &targets);

        let next_potential = bases.potentials.energies.get(potential_count);
        let next_current = bases.currents.energies.get(current_count);
        let is_exhausted = next_potential.is_none() && next_current.is_none();
        if error_ratio <= 1.0 || (is_exhausted && error_ratio <= MAX_FINAL_ERROR_RATIO) {
            return Ok(model.network());
        }
        if is_exhausted {
            return Err(Error::Solver(
                "no compact model follows this sweep; lower its highest frequency".into(),
            ));
        }

        // Grow the basis whose next vector holds more energy. `None` is less than any energy.
        let growth = 1 + (potential_count + current_count) / STATES_PER_EXTRA_STATE;
        if next_current > next_potential {
            current_count = (current_count + growth).min(bases.currents.energies.len());
        } else {
            potential_count = (potential_count + growth).min(bases.potentials.energies.len());
        }
    }
}

/// Solves the full circuit at evenly spaced frequencies up to `highest_omega`, and then at a few
/// low ones. `to_variables` converts the pins' potentials to their variables.
fn solve_across_band(peec: &Peec, to_variables: &Mat<c64>, highest_omega: f64) -> Vec<BandSample> {
    let even = (1..=EVEN_SAMPLES).map(|k| highest_omega * k as f64 / EVEN_SAMPLES as f64);
    let lowest_even = highest_omega / EVEN_SAMPLES as f64;
    let octaves = (1..=OCTAVE_SAMPLES).map(|octave| lowest_even / 2f64.powi(octave));
    let omegas: Vec<f64> = even.chain(octaves).collect();

    let states: Vec<State> = omegas.par_iter().map(|&omega| peec.state(omega)).collect();
    omegas
        .into_iter()
        .zip(states)
        .map(|(omega, state)| BandSample {
            omega,
            admittance: to_variables.transpose() * &state.admittance * to_variables,
            state,
        })
        .collect()
}

/// The worst error of `model` against the target of any sample, as a multiple of its tolerance.
fn worst_error_ratio(
    model: &ReducedModel,
    ports: &Mat<f64>,
    samples: &[BandSample],
    targets: &[ScatteringPair],
) -> f64 {
    samples
        .par_iter()
        .zip(targets)
        .map(|(sample, target)| {
            ScatteringPair::new(&model.admittance(sample.omega), ports).error_ratio(target)
        })
        .reduce(|| 0.0, f64::max)
}
