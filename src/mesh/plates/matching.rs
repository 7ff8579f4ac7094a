//! Adjusts the conductances of a coarse grid until it has the resistance of the plate it stands
//! for.
//!
//! Coarse cells miss how current spreads from a port. A few ports are therefore chosen, and the
//! resistance between each two of them is matched to a fine field solution of the same plate.
//!
//! The grid is a network of *links*, each a conductance between two nodes. There are far more links
//! than pairs of ports, so the match is a damped Newton iteration on the logarithms that takes the
//! smallest step which does the job. Its Jacobian is cheap: −∂ln R/∂ln g, for a pair's resistance R
//! and a link's conductance g, is the fraction of the pair's power that the link dissipates.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. A *port* is a place where current
//! enters the metal: the end of a wire, a terminal or a via.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use crate::error::Result;
use crate::mesh::piles::JunctionPort;
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// The resistance is matched between each two of at most this many ports.
pub(super) const MAX_MATCHED_PORTS: usize = 8;

/// In the choice of ports, the distance of one that is no via counts this many times, which puts
/// them all before the vias.
const NON_VIA_PRIORITY: f64 = 1e6;

/// The iteration ends after this many steps, even if it has not converged.
const MAX_STEPS: usize = 20;

/// The iteration has converged when every resistance is within this fraction of its target.
const TOLERANCE: f64 = 1e-3;

/// The Tikhonov term of each step. It keeps the grid from being bent out of shape for a pair of
/// ports that it cannot tell from the others.
const DAMPING: f64 = 2e-3;

/// The limit on the change of a conductance's natural logarithm in one step.
const MAX_LOG_STEP: f64 = 1.0;

/// Added to each link's total fraction of the power, so that a link without current divides by no
/// zero.
const POWER_FLOOR: f64 = 1e-12;

/// Reorders `ports` so that the ones to match come first. The first port stays. Each further one is
/// as far as possible from those before it (farthest-point sampling), and vias are taken last.
pub(super) fn matched_ports_first(mut ports: Vec<JunctionPort>) -> Vec<JunctionPort> {
    for position in 1..ports.len().min(MAX_MATCHED_PORTS) {
        let merit = |candidate: usize| port_merit(&ports[candidate], &ports[..position]);
        let best = (position..ports.len())
            .max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
            .unwrap_or(position);
        ports.swap(position, best);
    }
    ports
}

/// How much a `candidate` deserves to be matched next: its distance from the nearest `chosen` port,
/// which counts far more unless the candidate is a via.
fn port_merit(candidate: &JunctionPort, chosen: &[JunctionPort]) -> f64 {
    let distance = chosen
        .iter()
        .map(|port| port.centre.distance(candidate.centre))
        .fold(f64::MAX, f64::min);
    // Only a via has a contact resistance.
    if candidate.contact_resistance == 0.0 {
        NON_VIA_PRIORITY * distance
    } else {
        distance
    }
}

/// Scales the conductances of `links`, a connected network of `node_count` nodes, until the
/// resistances between its first `port_count` nodes are those of `fine_conductances`. That is the
/// matrix by rows of the conductances between these ports, in siemens.
///
/// If the iteration does not converge, the links keep the values that it has reached. There must be
/// at least two ports. It fails if either network cannot be solved.
pub(super) fn match_resistances(
    links: &mut [Link],
    node_count: usize,
    fine_conductances: &[f64],
    port_count: usize,
) -> Result<()> {
    let pairs: Vec<[usize; 2]> = (0..port_count)
        .flat_map(|a| (0..a).map(move |b| [a, b]))
        .collect();
    let fine_links: Vec<Link> = pairs
        .iter()
        .map(|&[a, b]| (a as u32, b as u32, fine_conductances[a * port_count + b]))
        .collect();
    let target = UnitCurrentPotentials::solve(&fine_links, port_count, port_count)?;

    for _ in 0..MAX_STEPS {
        let actual = UnitCurrentPotentials::solve(links, node_count, port_count)?;
        let mismatch = Mismatch::new(links, &pairs, &actual, &target);
        if mismatch.log_errors.norm_max() < TOLERANCE {
            break;
        }

        let Some(log_steps) = mismatch.newton_step() else {
            break;
        };
        for ((_, _, conductance), log_step) in links.iter_mut().zip(log_steps.iter()) {
            *conductance *= log_step.clamp(-MAX_LOG_STEP, MAX_LOG_STEP).exp();
        }
    }
    Ok(())
}

/// The potentials of a resistor network for a unit current from each port to node 0, which is
/// grounded. The ports are the network's first nodes.
struct UnitCurrentPotentials {
    /// For each port from 1 on, the potentials of the nodes from 1 on.
    columns: Vec<f64>,
    /// The length of a column: the number of nodes without node 0.
    free_nodes: usize,
}

impl UnitCurrentPotentials {
    fn solve(links: &[Link], node_count: usize, port_count: usize) -> Result<Self> {
        // The solver overwrites the currents with the potentials.
        let free_nodes = node_count - 1;
        let mut columns = vec![0.0; free_nodes * (port_count - 1)];
        for column in 0..port_count - 1 {
            columns[column * free_nodes + column] = 1.0;
        }
        // The 1 is the number of grounded nodes, which come first.
        laplace::solve(free_nodes, links, 1, &mut columns)?;
        Ok(Self {
            columns,
            free_nodes,
        })
    }

    /// The potential of `node` for a unit current from `port` to node 0.
    fn potential(&self, port: usize, node: usize) -> f64 {
        if port == 0 || node == 0 {
            0.0
        } else {
            self.columns[(port - 1) * self.free_nodes + node - 1]
        }
    }

    /// The voltage between the nodes `from` and `to`, for a unit current from the port `source` to
    /// the port `drain`.
    fn voltage(&self, [source, drain]: [usize; 2], [from, to]: [usize; 2]) -> f64 {
        self.potential(source, from) - self.potential(drain, from) - self.potential(source, to)
            + self.potential(drain, to)
    }

    /// The resistance between two ports, with all others open.
    fn resistance(&self, ports: [usize; 2]) -> f64 {
        self.voltage(ports, ports)
    }
}

/// How far a grid's resistances are from their targets, and how they depend on its links. A pair of
/// ports whose error is not finite has zeros in both fields, and so is ignored.
struct Mismatch {
    /// For each pair of ports, ln(R/R_target).
    log_errors: Col<f64>,
    /// For each link (row) and pair (column), the fraction of the pair's power that the link
    /// dissipates. This is −∂ln R/∂ln g.
    power_fractions: Mat<f64>,
}

impl Mismatch {
    /// Compares the `actual` solution of `links` with the `target`, for these `pairs` of ports.
    fn new(
        links: &[Link],
        pairs: &[[usize; 2]],
        actual: &UnitCurrentPotentials,
        target: &UnitCurrentPotentials,
    ) -> Self {
        let mut power_fractions = Mat::<f64>::zeros(links.len(), pairs.len());
        let mut log_errors = Col::<f64>::zeros(pairs.len());
        for (pair, &ports) in pairs.iter().enumerate() {
            let resistance = actual.resistance(ports);
            let log_error = (resistance / target.resistance(ports)).ln();
            if !log_error.is_finite() {
                continue;
            }

            log_errors[pair] = log_error;
            for (link, &(from, to, conductance)) in links.iter().enumerate() {
                let voltage = actual.voltage(ports, [from as usize, to as usize]);
                power_fractions[(link, pair)] = conductance * voltage.powi(2) / resistance;
            }
        }
        Self {
            log_errors,
            power_fractions,
        }
    }

    /// The change of each link's ln g that cancels the errors to first order, or `None` if the
    /// system for it cannot be factored.
    ///
    /// Of all such changes it is the one with the least sum of squares, with each link weighted by
    /// its total power fraction. With the fractions F, those totals D and the errors e, that is
    /// D⁻¹F (FᵀD⁻¹F + [`DAMPING`])⁻¹ e.
    fn newton_step(self) -> Option<Col<f64>> {
        let fractions = self.power_fractions;
        let pair_count = fractions.ncols();
        let totals: Vec<f64> = fractions
            .row_iter()
            .map(|row| row.sum() + POWER_FLOOR)
            .collect();
        let weights = Mat::from_fn(fractions.nrows(), pair_count, |link, pair| {
            fractions[(link, pair)] / totals[link]
        });

        let damping = Mat::<f64>::identity(pair_count, pair_count) * DAMPING;
        let normal_matrix = fractions.transpose() * &weights + damping;
        let cholesky = normal_matrix.llt(Side::Lower).ok()?;
        Some(weights * cholesky.solve(self.log_errors))
    }
}
