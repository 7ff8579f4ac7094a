//! Kron reduction: the exact elimination of the inner nodes from a network of conductances.
//!
//! The first few nodes are *kept*, and the others are *inner* nodes, which no current enters from
//! outside. The result is a network on the kept nodes alone that behaves the same. Its matrix is a
//! Schur complement, and the simplest case is the star-delta transform. See Dörfler and Bullo,
//! "Kron Reduction of Graphs With Applications to Electrical Networks", IEEE Transactions on
//! Circuits and Systems I, 2013.
//!
//! Each row of the result takes one solution. One kept node is held at 1 V and the others at zero,
//! and the current that then reaches each of the others is its conductance to the first.

use super::factorisation::{Link, solve};
use crate::error::Result;

/// A network as its kept nodes see it, with the potentials that those give its inner nodes.
///
/// It has a *row* for each of the first few kept nodes: the solution in which that node is at 1 V
/// and the other kept nodes are at zero.
pub(crate) struct KronReduction {
    /// The conductance between the kept nodes `row` and `column`, at `row * kept + column`. It
    /// holds only the computed rows of a symmetric matrix, whose diagonal is zero.
    pub conductances: Vec<f64>,
    /// The number of kept nodes.
    kept: usize,
    /// The number of inner nodes.
    inner: usize,
    /// The potentials of the inner nodes, row after row.
    potentials: Vec<f64>,
}

impl KronReduction {
    /// The potential of any `node` when the kept node `row` is at one and the others are at zero.
    pub fn potential(&self, row: usize, node: u32) -> f64 {
        let node = node as usize;
        match node.checked_sub(self.kept) {
            Some(inner_node) => self.potentials[row * self.inner + inner_node],
            None if node == row => 1.0,
            None => 0.0,
        }
    }

    /// The potentials of all nodes when the kept ones have `kept_potentials`. A kept node without a
    /// row must be at zero.
    pub fn superposed(&self, kept_potentials: &[f64]) -> Vec<f64> {
        let mut inner_potentials = vec![0.0; self.inner];
        let rows = self.potentials.chunks(self.inner.max(1));
        for (row, kept_potential) in rows.zip(kept_potentials) {
            for (sum, weight) in inner_potentials.iter_mut().zip(row) {
                *sum += weight * kept_potential;
            }
        }
        [kept_potentials, &inner_potentials].concat()
    }
}

/// Eliminates all of a network's `nodes` except `0..kept`. Only the rows of the kept nodes
/// `0..rows` are computed, since each costs one solution. Each link is two nodes and the
/// conductance between them. `rows` must not exceed `kept`. Fails if the network cannot be
/// factored, which negative conductances can cause.
pub(crate) fn kron_reduce(
    nodes: usize,
    links: &[Link],
    kept: usize,
    rows: usize,
) -> Result<KronReduction> {
    let inner = nodes - kept;
    // The links that touch a kept node, with the lower node first.
    let boundary_links = links
        .iter()
        .map(|&(a, b, conductance)| (a.min(b) as usize, a.max(b) as usize, conductance))
        .filter(|&(low, _, _)| low < kept);

    // A link from a node at 1 V acts on an inner node as a link to ground plus a current source.
    let mut potentials = vec![0.0; rows * inner];
    for (low, high, conductance) in boundary_links.clone() {
        if low < rows && high >= kept {
            potentials[low * inner + high - kept] += conductance;
        }
    }
    solve(inner, links, kept, &mut potentials)?;

    // Sum the currents that reach each kept node, from inner nodes or straight from the driven one.
    let mut conductances = vec![0.0; rows * kept];
    for (low, high, conductance) in boundary_links {
        for row in 0..rows {
            if high >= kept {
                let potential = potentials[row * inner + high - kept];
                conductances[row * kept + low] += conductance * potential;
            } else if row == low {
                conductances[row * kept + high] += conductance;
            } else if row == high {
                conductances[row * kept + low] += conductance;
            }
        }
    }
    // The current that returns to the driven node is no conductance between two nodes.
    for row in 0..rows {
        conductances[row * kept + row] = 0.0;
    }
    Ok(KronReduction {
        conductances,
        kept,
        inner,
        potentials,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    /// The conductance across a grid of unit conductances, `columns` links long and `rows` nodes
    /// wide. Its first column of nodes is merged into node 0, and its last into node 1.
    fn conductance_across_grid(columns: u32, rows: u32) -> f64 {
        let node = |x: u32, y: u32| match x {
            0 => 0,
            _ if x == columns => 1,
            _ => 2 + (x - 1) * rows + y,
        };
        let mut links = Vec::new();
        for x in 0..columns {
            for y in 0..rows {
                links.push((node(x, y), node(x + 1, y), 1.0));
                links.push((node(x, y), node(x, (y + 1).min(rows - 1)), 1.0));
            }
        }
        let node_count = (2 + (columns - 1) * rows) as usize;
        kron_reduce(node_count, &links, 2, 2).unwrap().conductances[1]
    }

    #[test]
    fn both_factorisations_give_the_conductance_of_a_grid() {
        assert_close(conductance_across_grid(1, 3), 3.0, 1e-10);
        assert_close(conductance_across_grid(20, 5), 0.25, 1e-10);
        // This grid is too wide for the envelope, so it takes the sparse factorisation.
        assert_close(conductance_across_grid(30, 150), 5.0, 1e-9);
    }

    #[test]
    fn a_star_becomes_its_delta() {
        let star = [(0, 3, 1.0), (1, 3, 2.0), (3, 2, 3.0)];
        let delta = kron_reduce(4, &star, 3, 3).unwrap().conductances;
        for (entry, expected) in [(1, 2.0 / 6.0), (2, 3.0 / 6.0), (5, 1.0), (7, 1.0)] {
            assert_close(delta[entry], expected, 1e-12);
        }
    }
}
