//! The reduced model that a sweep solves for once, and then evaluates at each frequency.
//!
//! The model is expressed in *paths*. A path leads through the metal of one net, from a port's
//! terminal to that net's reference node. [`Ports`] converts from paths to ports, whose two
//! terminals may be on different nets.
//!
//! A port is *closed* if both its terminals are on one net. A `ModalImpedance` gives the paths'
//! resistance and inductance as a sum of eddy-current modes. PEEC stands for partial element
//! equivalent circuit, the method of the solver.

use std::f64::consts::TAU;

use faer::{Mat, c64};

use super::report::SweepPoint;
use super::rlc_model::RlcModel;
use crate::circuit::peec::Peec;
use crate::circuit::ports::Ports;
use crate::circuit::reduce::modal::ModalImpedance;
use crate::error::{Result, Warning};
use crate::parasitics::peec::current_density::EddyProblem;
use crate::parasitics::peec::solver::{PeecProblem, SweepCounts};

/// The resistance that is put in series with each port, as a fraction of the largest resistance.
/// Without it, ports in parallel would short each other.
const SERIES_RESISTANCE_FRACTION: f64 = 1e-12;

/// The angular frequency, in rad/s, that stands for DC where a reactance is divided by it.
const MIN_OMEGA: f64 = 1.0;

/// A model of a layout that is valid from DC to the sweep's highest frequency.
pub(super) enum Solution {
    /// Without capacitance: the resistance and inductance of the paths.
    Rl(ModalImpedance),
    /// With capacitance and the substrate.
    Rlc(Box<RlcModel>),
}

/// Everything that the PEEC solver returns.
pub(super) struct Solved {
    pub solution: Solution,
    pub counts: SweepCounts,
    /// The unreduced problem, which is kept only if current densities are wanted.
    pub eddy_problem: Option<EddyProblem>,
}

impl Solved {
    /// Solves a problem without capacitance.
    pub fn rl(problem: &PeecProblem, warnings: &mut Vec<Warning>) -> Result<Self> {
        let paths = &problem.port_map.ports.paths;
        // Without capacitance, no later part of the sweep needs memory set aside.
        let other_memory = 0.0;
        let (modal, counts, eddy_problem) = problem.magnetic(paths, other_memory, warnings)?;
        Ok(Self {
            solution: Solution::Rl(modal),
            counts,
            eddy_problem,
        })
    }

    /// Connects the ports to what [`PeecProblem::with_capacitance`] has returned for `problem`.
    pub fn rlc(
        problem: &PeecProblem,
        (peec, counts, eddy_problem): (Peec, SweepCounts, Option<EddyProblem>),
    ) -> Self {
        let model = RlcModel::new(peec, problem.port_map, problem.highest_frequency);
        Self {
            solution: Solution::Rlc(Box::new(model)),
            counts,
            eddy_problem,
        }
    }
}

impl Solution {
    /// The current in each path at a frequency in Hz, when 1 A enters the first port and the other
    /// ports are terminated in 50 Ω.
    pub fn path_currents(&self, frequency: f64, ports: &Ports) -> Vec<c64> {
        match self {
            Self::Rlc(model) => model.path_currents(frequency),
            Self::Rl(modal) => {
                let omega = TAU * frequency;
                ports.path_currents(&port_r_and_l(modal, ports, omega), omega)
            }
        }
    }

    /// The figures of the ports, and their S matrix, at a frequency in Hz.
    pub fn point(&self, frequency: f64, ports: &Ports) -> (SweepPoint, Mat<c64>) {
        match self {
            Self::Rlc(model) => model.point(frequency, ports),
            Self::Rl(modal) => rl_point(modal, frequency, ports),
        }
    }
}

/// The resistance matrix and the inductance matrix of the ports at an angular frequency.
fn port_r_and_l(modal: &ModalImpedance, ports: &Ports, omega: f64) -> [Mat<f64>; 2] {
    modal.at(omega).map(|of_paths| ports.port_matrix(&of_paths))
}

/// The figures of the ports, and their S matrix, for a solution without capacitance.
fn rl_point(modal: &ModalImpedance, frequency: f64, ports: &Ports) -> (SweepPoint, Mat<c64>) {
    let omega = TAU * frequency;
    let nonzero_omega = omega.max(MIN_OMEGA);
    let r_and_l = port_r_and_l(modal, ports, omega);

    // Only a port between two nets needs the admittance matrix.
    let admittance = ports.closed.contains(&false).then(|| {
        let [resistance, _] = &r_and_l;
        let series_resistance = SERIES_RESISTANCE_FRACTION * resistance.norm_max();
        ports.admittance(&r_and_l, nonzero_omega, series_resistance)
    });

    let point = SweepPoint::new(
        frequency,
        nonzero_omega,
        &ports.closed,
        &r_and_l,
        admittance.as_ref(),
    );
    (point, ports.scattering(&r_and_l, omega))
}
