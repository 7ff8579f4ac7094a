//! Gives a coarse grid the resistance of the plate that it stands for.
//!
//! Coarse cells miss how current spreads from an opening. Their conductances are adjusted until the resistance between
//! openings is that of a fine field solution of the same plate.

use crate::error::Result;
use crate::laplace::{self, Link};
use crate::mesh::patches::Opening;

/// The resistance is matched between each two of this many openings.
pub(super) const MATCHED_OPENINGS: usize = 8;

/// Moves to the front the openings to match: ports before vias, and each as far as can be from those before it.
pub(super) fn matched_first(mut openings: Vec<Opening>) -> Vec<Opening> {
    for k in 1..openings.len().min(MATCHED_OPENINGS) {
        let merit = |opening: &Opening| {
            let apart =
                openings[..k].iter().map(|chosen| chosen.centre.distance(opening.centre)).fold(f64::MAX, f64::min);
            if opening.own_resistance == 0.0 { 1e6 * apart } else { apart }
        };
        let best =
            (k..openings.len()).max_by(|&a, &b| merit(&openings[a]).total_cmp(&merit(&openings[b]))).unwrap_or(k);
        openings.swap(k, best);
    }
    openings
}

/// The potential of each node for a unit current from each of the nodes `1..sources` to node 0.
fn potentials(links: &[Link], nodes: usize, sources: usize) -> Result<impl Fn(usize, usize) -> f64 + use<>> {
    let free = nodes - 1;
    let mut columns = vec![0.0; free * (sources - 1)];
    (0..sources - 1).for_each(|k| columns[k * free + k] = 1.0);
    laplace::solve(free, links, 1, &mut columns)?;
    Ok(
        move |source: usize, node: usize| {
            if source == 0 || node == 0 { 0.0 } else { columns[(source - 1) * free + node - 1] }
        },
    )
}

/// Scales each link by the error of the pairs of openings that it serves, weighted by its share of their loss.
pub(super) fn match_resistances(links: &mut [Link], nodes: usize, fine: &[f64], matched: usize) -> Result<()> {
    let pairs: Vec<(usize, usize)> = (0..matched).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    let fine_links: Vec<Link> = pairs.iter().map(|&(a, b)| (a as u32, b as u32, fine[a * matched + b])).collect();
    let wanted = potentials(&fine_links, matched, matched)?;
    for _ in 0..40 {
        let got = potentials(links, nodes, matched)?;
        let (mut sums, mut worst) = (vec![(0.0, 1e-12); links.len()], 0.0f64);
        for &(a, b) in &pairs {
            let drop = |of: &dyn Fn(usize, usize) -> f64, from: usize, to: usize| {
                of(a, from) - of(b, from) - of(a, to) + of(b, to)
            };
            let resistance = drop(&got, a, b);
            let error = (resistance / drop(&wanted, a, b)).ln();
            if !error.is_finite() {
                continue;
            }
            worst = worst.max(error.abs());
            for (sum, &(from, to, conductance)) in sums.iter_mut().zip(links.iter()) {
                let share = conductance * drop(&got, from as usize, to as usize).powi(2) / resistance;
                *sum = (sum.0 + share * error, sum.1 + share);
            }
        }
        if worst < 1e-3 {
            break;
        }
        links.iter_mut().zip(sums).for_each(|(link, (error, weight))| link.2 *= (error / weight).exp());
    }
    Ok(())
}
