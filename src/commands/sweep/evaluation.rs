//! Evaluates a sweep's solution: the figures at each frequency, those of any coil or transmission
//! line, and the current density.
//!
//! The *solution* is a reduced model that holds for the whole band, either with capacitance (`Rlc`)
//! or without (`Rl`). The current density needs the unreduced *eddy problem* too, which the solver
//! keeps only on request.

use faer::{Mat, c64};
use rayon::prelude::*;

use super::report::{Coil, SweepPoint};
use super::solution::{Solution, Solved};
use super::{coil, line};
use crate::error::{Error, Result};
use crate::parasitics::peec::current_density::CurrentDensity;
use crate::parasitics::peec::port_map::PortMap;
use crate::parasitics::peec::solver::PeecProblem;

/// Without capacitance a frequency is cheap to evaluate, so one parallel task takes at least this
/// many.
const MIN_RL_POINTS_PER_TASK: usize = 100;

/// Everything that is computed from a solution for the report and the page.
pub(super) struct Evaluation {
    /// The figures at each frequency.
    pub points: Vec<SweepPoint>,
    /// The S matrix for 50 Ω at each frequency.
    pub scattering: Vec<Mat<c64>>,
    /// The coils that the ports form. They are looked for only in a solution with capacitance.
    pub coils: Vec<Coil>,
    /// The current density at a few frequencies, if the options asked for it.
    pub densities: Vec<CurrentDensity>,
}

impl Evaluation {
    /// Evaluates the solution of `problem` at the rising `frequencies`, in Hz. There must be at
    /// least one. Fails if the network has no solution at one of them.
    pub fn new(problem: &PeecProblem, solved: &Solved, frequencies: &[f64]) -> Result<Self> {
        let (points, scattering) =
            evaluate_points(&solved.solution, problem.port_map, frequencies)?;
        let coils = match &solved.solution {
            Solution::Rlc(model) => coil::find_coils(model, problem.port_map),
            Solution::Rl(_) => Vec::new(),
        };
        let densities = current_densities(problem, solved, frequencies[0], &coils)?;
        Ok(Self {
            points,
            scattering,
            coils,
            densities,
        })
    }
}

/// The figures and the S matrix at each frequency. With capacitance, the figures include those of a
/// transmission line if the ports are the ends of one. Fails if any S matrix is not finite.
fn evaluate_points(
    solution: &Solution,
    port_map: &PortMap,
    frequencies: &[f64],
) -> Result<(Vec<SweepPoint>, Vec<Mat<c64>>)> {
    let min_points_per_task = match solution {
        Solution::Rl(_) => MIN_RL_POINTS_PER_TASK,
        Solution::Rlc(_) => 1,
    };
    let (mut points, scattering): (Vec<_>, Vec<_>) = frequencies
        .par_iter()
        .with_min_len(min_points_per_task)
        .map(|&frequency| solution.point(frequency, &port_map.ports))
        .unzip();
    if let Some(index) = scattering.iter().position(|s| !s.is_all_finite()) {
        return Err(Error::Solver(format!(
            "the network has no solution at {:e} Hz",
            frequencies[index]
        )));
    }

    if let Solution::Rlc(model) = solution
        && port_map.is_line()
    {
        let delays = line::OctaveDelays::of(model);
        for (point, s) in points.iter_mut().zip(&scattering) {
            point.line = delays.line_figures(s, point.frequency_hz);
        }
    }
    Ok((points, scattering))
}

/// The current density at the lowest frequency, at the highest, and at the first coil's peak of Q.
/// It is empty unless the options asked for it.
fn current_densities(
    problem: &PeecProblem,
    solved: &Solved,
    lowest_frequency: f64,
    coils: &[Coil],
) -> Result<Vec<CurrentDensity>> {
    let Some(eddy_problem) = &solved.eddy_problem else {
        return Ok(Vec::new());
    };

    // The page opens with the last density. Near its resonance a coil carries far more current than
    // its port, so its peak of Q comes last.
    let mut frequencies = vec![lowest_frequency, problem.highest_frequency];
    if let Some(peak) = coils.first().and_then(|coil| coil.peak_q_hz) {
        frequencies.push(peak);
    }
    frequencies.dedup();

    problem.stage.begin("current density", frequencies.len());
    let mut densities = Vec::new();
    for frequency in frequencies {
        // 1 A enters the first port, and the other ports are terminated in 50 Ω.
        let currents = solved
            .solution
            .path_currents(frequency, &problem.port_map.ports);
        let density = eddy_problem.density(
            (problem.mesh, problem.sectioning),
            problem.stack,
            &currents,
            frequency,
        )?;
        densities.push(density);
        problem.stage.advance(1);
    }
    Ok(densities)
}
