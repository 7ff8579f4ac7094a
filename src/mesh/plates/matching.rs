//! Gives a coarse grid the resistance of the plate that it stands for.
//!
//! Coarse cells miss how current spreads from an opening. Their conductances are adjusted until the resistance between
//! openings is that of a fine field solution of the same plate.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use crate::error::Result;
use crate::mesh::piles::JunctionPort;
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// The resistance is matched between each two of this many openings.
pub(super) const MATCHED_OPENINGS: usize = 8;

const MAX_STEPS: usize = 20;

/// Keeps the grid from being bent out of shape for a pair that it cannot tell from the others.
const DAMPING: f64 = 2e-3;

/// Moves to the front the openings to match: ports before vias, and each as far as can be from those before it.
pub(super) fn matched_first(mut openings: Vec<JunctionPort>) -> Vec<JunctionPort> {
    for k in 1..openings.len().min(MATCHED_OPENINGS) {
        let merit = |opening: &JunctionPort| {
            let apart = openings[..k]
                .iter()
                .map(|chosen| chosen.centre.distance(opening.centre))
                .fold(f64::MAX, f64::min);
            if opening.contact_resistance == 0.0 {
                1e6 * apart
            } else {
                apart
            }
        };
        let best = (k..openings.len())
            .max_by(|&a, &b| merit(&openings[a]).total_cmp(&merit(&openings[b])))
            .unwrap_or(k);
        openings.swap(k, best);
    }
    openings
}

/// The potential of each node for a unit current from each of the nodes `1..sources` to node 0.
fn potentials(
    links: &[Link],
    nodes: usize,
    sources: usize,
) -> Result<impl Fn(usize, usize) -> f64 + use<>> {
    let free = nodes - 1;
    let mut columns = vec![0.0; free * (sources - 1)];
    (0..sources - 1).for_each(|k| columns[k * free + k] = 1.0);
    laplace::solve(free, links, 1, &mut columns)?;
    Ok(move |source: usize, node: usize| {
        if source == 0 || node == 0 {
            0.0
        } else {
            columns[(source - 1) * free + node - 1]
        }
    })
}

/// Scales the links by Newton's method, with the least change in the loss that mends each pair of openings.
pub(super) fn match_resistances(
    links: &mut [Link],
    nodes: usize,
    fine: &[f64],
    matched: usize,
) -> Result<()> {
    let pairs: Vec<(usize, usize)> = (0..matched)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .collect();
    let fine_links: Vec<Link> = pairs
        .iter()
        .map(|&(a, b)| (a as u32, b as u32, fine[a * matched + b]))
        .collect();
    let wanted = potentials(&fine_links, matched, matched)?;
    for _ in 0..MAX_STEPS {
        let got = potentials(links, nodes, matched)?;
        // A link's share of a pair's loss is also the slope of the one's logarithm by the other's.
        let (mut shares, mut errors) = (
            Mat::<f64>::zeros(links.len(), pairs.len()),
            Col::<f64>::zeros(pairs.len()),
        );
        for (pair, &(a, b)) in pairs.iter().enumerate() {
            let drop = |of: &dyn Fn(usize, usize) -> f64, from: usize, to: usize| {
                of(a, from) - of(b, from) - of(a, to) + of(b, to)
            };
            let resistance = drop(&got, a, b);
            let error = (resistance / drop(&wanted, a, b)).ln();
            if error.is_finite() {
                errors[pair] = error;
                for (k, &(from, to, conductance)) in links.iter().enumerate() {
                    shares[(k, pair)] =
                        conductance * drop(&got, from as usize, to as usize).powi(2) / resistance;
                }
            }
        }
        if errors.norm_max() < 1e-3 {
            break;
        }
        let totals: Vec<f64> = shares.row_iter().map(|row| row.sum() + 1e-12).collect();
        let weights = Mat::from_fn(links.len(), pairs.len(), |k, pair| {
            shares[(k, pair)] / totals[k]
        });
        let damped = shares.transpose() * &weights
            + Mat::<f64>::identity(pairs.len(), pairs.len()) * DAMPING;
        let Ok(factor) = damped.llt(Side::Lower) else {
            break;
        };
        let steps = weights * factor.solve(errors);
        links
            .iter_mut()
            .zip(steps.iter())
            .for_each(|(link, step)| link.2 *= step.clamp(-1.0, 1.0).exp());
    }
    Ok(())
}
