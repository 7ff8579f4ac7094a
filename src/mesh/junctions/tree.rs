//! Approximates a network of resistors that has loops by a tree.
//!
//! A static timer needs a tree. It opens each loop wherever its walk happens to close it, and may
//! so send the current of a whole net through a weak resistor. It is better to give it a tree that
//! has nearly the right resistance between each two ports.
//!
//! The tree is found by *neighbour joining*, with the resistance between two ports as their
//! distance. It is exact if any tree is. The ports start as separate subtrees. Each step joins the
//! two that are closest to each other, relative to their distance from the rest, at a new *fork*.
//!
//! N. Saitou and M. Nei, "The neighbor-joining method: a new method for reconstructing phylogenetic
//! trees", Molecular Biology and Evolution, 1987. Unlike there, negative branch lengths are clamped
//! to zero, since they would be negative resistors.

use nalgebra::DMatrix;

/// One resistor of the tree.
pub(super) struct TreeBranch {
    /// With n ports, the nodes 0 to n − 1 are the ports, and the next n − 2 are the forks.
    pub ends: [usize; 2],
    /// In Ω. It may be zero, but is never negative.
    pub resistance: f64,
}

/// Fits a tree to the `conductances` between each two ports, in S and by rows, with a zero
/// diagonal. There must be at least two ports. `None` if the conductances leave a port apart.
pub(super) fn fit(conductances: &[f64], port_count: usize) -> Option<Vec<TreeBranch>> {
    let mut distances = port_to_port_resistances(conductances, port_count)?;
    // The root of each subtree that has yet to be joined.
    let mut roots: Vec<usize> = (0..port_count).collect();
    let mut branches = Vec::new();

    while roots.len() > 2 {
        // Three or more roots always have a closest pair.
        let Some((a, b)) = closest_pair(&distances, &roots) else {
            break;
        };
        let fork = distances.len();
        let a_to_b = distances[a][b].max(0.0);
        let remoteness_a = remoteness(&distances, &roots, a);
        let remoteness_b = remoteness(&distances, &roots, b);
        let a_to_fork = (0.5 * (a_to_b + remoteness_a - remoteness_b)).clamp(0.0, a_to_b);
        branches.push(TreeBranch {
            ends: [a, fork],
            resistance: a_to_fork,
        });
        branches.push(TreeBranch {
            ends: [b, fork],
            resistance: a_to_b - a_to_fork,
        });

        // The fork gets a row and a column in the matrix, and replaces the two roots.
        let fork_row: Vec<f64> = (0..fork)
            .map(|node| 0.5 * (distances[a][node] + distances[b][node] - a_to_b))
            .chain([0.0])
            .collect();
        for (row, &distance) in distances.iter_mut().zip(&fork_row) {
            row.push(distance);
        }
        distances.push(fork_row);
        roots.retain(|&root| root != a && root != b);
        roots.push(fork);
    }

    branches.push(TreeBranch {
        ends: [roots[0], roots[1]],
        resistance: distances[roots[0]][roots[1]].max(0.0),
    });
    Some(branches)
}

/// The sum of the distances from `node` to all `roots`, divided by their number less two. That
/// divisor is the method's, and there must be at least three roots.
fn remoteness(distances: &[Vec<f64>], roots: &[usize], node: usize) -> f64 {
    let total: f64 = roots.iter().map(|&root| distances[node][root]).sum();
    total / (roots.len() - 2) as f64
}

/// The two roots to join next: those whose distance, less the remoteness of each, is smallest.
fn closest_pair(distances: &[Vec<f64>], roots: &[usize]) -> Option<(usize, usize)> {
    let score = |a: usize, b: usize| {
        distances[a][b] - remoteness(distances, roots, a) - remoteness(distances, roots, b)
    };
    let pairs_with = |&a: &usize| roots.iter().filter(move |&&b| b < a).map(move |&b| (a, b));
    roots
        .iter()
        .flat_map(pairs_with)
        .map(|(a, b)| (score(a, b), (a, b)))
        .min_by(|(first, _), (second, _)| first.total_cmp(second))
        .map(|(_, pair)| pair)
}

/// The resistance in Ω between each two ports, while all other ports are open. `None` if the
/// network is singular.
fn port_to_port_resistances(conductances: &[f64], port_count: usize) -> Option<Vec<Vec<f64>>> {
    // The nodal admittance matrix is singular, as the network floats. Adding one constant to every
    // entry makes it regular. That adds a constant to every entry of the inverse too, which cancels
    // in the resistances.
    let shift = conductances.iter().sum::<f64>() / (port_count * port_count) as f64;
    let admittance = |a: usize, b: usize| -> f64 {
        let row = &conductances[a * port_count..][..port_count];
        if a == b {
            let other_ports = (0..port_count).filter(|&port| port != a);
            other_ports.map(|port| row[port]).sum()
        } else {
            -row[b]
        }
    };
    let shifted = DMatrix::from_fn(port_count, port_count, |a, b| shift + admittance(a, b));
    let z = shifted.lu().try_inverse()?;

    let resistances_from = |a: usize| {
        let to_port = |b: usize| z[(a, a)] + z[(b, b)] - z[(a, b)] - z[(b, a)];
        (0..port_count).map(to_port).collect()
    };
    Some((0..port_count).map(resistances_from).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    /// The rows of the square matrix whose entries are `entry(row, column)`.
    fn square_matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
        (0..size)
            .map(|row| (0..size).map(|column| entry(row, column)).collect())
            .collect()
    }

    #[test]
    fn the_mesh_of_a_star_gives_the_star_back() {
        let arms = [1.0, 2.0, 4.0, 8.0, 0.5];
        let total_conductance: f64 = arms.iter().map(|ohm| 1.0 / ohm).sum();
        // The star-mesh transform.
        let conductances = square_matrix(5, |a, b| {
            if a == b {
                0.0
            } else {
                1.0 / (arms[a] * arms[b] * total_conductance)
            }
        });

        for branch in fit(&conductances.concat(), 5).unwrap() {
            let [a, b] = branch.ends;
            match arms.get(a.min(b)) {
                Some(&arm) => assert_close(branch.resistance, arm, 1e-9),
                // A branch between two forks.
                None => assert!(branch.resistance < 1e-9),
            }
        }
    }

    #[test]
    fn a_chain_keeps_its_length() {
        // Four ports in a row, with 2 Ω between neighbours.
        let conductances = square_matrix(4, |a, b| if a.abs_diff(b) == 1 { 0.5 } else { 0.0 });

        let branches = fit(&conductances.concat(), 4).unwrap();
        let total = branches.iter().map(|branch| branch.resistance).sum();
        assert_close(total, 6.0, 1e-9);
    }
}
