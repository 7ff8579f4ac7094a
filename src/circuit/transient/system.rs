//! A network's differential equations, M x′ + K x = u, and one time step of them.
//!
//! They come from modified nodal analysis (MNA): Ho, Ruehli and Brennan, "The Modified Nodal
//! Approach to Network Analysis", IEEE Transactions on Circuits and Systems, 1975. The *state* x
//! holds the potentials of the nodes and then the currents of the inductive branches, and u holds
//! the currents of the sources. With the branch-node incidence matrix A,
//!
//! ```text
//!     | G   Aᵀ |        | C   0 |
//! K = |        |    M = |       |
//!     | A  −R  |        | 0  −L |
//! ```
//!
//! A step of backward Euler of length τ solves (K + M/τ) x = u + M x₀/τ. The signs of the
//! inductors' rows are chosen to make that matrix symmetric and *quasi-definite*: one diagonal
//! block is positive definite and the other negative definite. It therefore has an LDLᵀ
//! factorisation in any order, without pivoting: Vanderbei, "Symmetric Quasidefinite Matrices",
//! SIAM Journal on Optimization, 1995.
//!
//! A *rung* models the skin effect: it is a resistor in parallel with an inductor, the pair in
//! series with a branch.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};

use crate::circuit::{Branch, GROUND, Network, SHORT_OHM};
use crate::error::{Error, Result};

/// A node without capacitance could give a zero pivot. So every node gets a tiny capacitance, whose
/// admittance in one step is this fraction of a typical inductive branch's.
const MIN_ADMITTANCE_FRACTION: f64 = 1e-9;

/// The typical impedance of an inductive branch is taken to be at least this, in Ω.
const MIN_TYPICAL_OHM: f64 = 1e-2;

/// Stands for the typical impedance of an inductive branch in a network that has none, in Ω.
const DEFAULT_TYPICAL_OHM: f64 = 1e3;

/// An entry in the lower triangle of a symmetric sparse matrix. Entries at one place add up.
#[derive(Clone, Copy)]
struct MatrixEntry {
    row: u32,
    /// No greater than `row`.
    column: u32,
    value: f64,
}

impl MatrixEntry {
    /// The entry at (`a`, `b`) or at (`b`, `a`), whichever is in the lower triangle.
    fn new(a: u32, b: u32, value: f64) -> Self {
        Self {
            row: a.max(b),
            column: a.min(b),
            value,
        }
    }
}

/// The equations M x′ + K x = u of a network, analysed for factorisation at any time step.
pub(crate) struct MnaSystem {
    /// The number of nodes: the network's, then the substrate's, then one for each skin-effect
    /// rung.
    pub nodes: usize,
    /// The branches with inductance, whose currents follow the potentials in the state.
    inductors: Vec<Branch>,
    /// K: the conductances, the resistances of the inductive branches, and their incidence.
    resistive_entries: Vec<MatrixEntry>,
    /// M: the capacitances and the negated inductances.
    reactive_entries: Vec<MatrixEntry>,
    /// The ordering and the sparsity pattern of the factor, which do not depend on the step.
    symbolic: SymbolicCholesky<usize>,
}

impl MnaSystem {
    /// Assembles the equations of `network`, whose controlled sources are ignored. Either node of a
    /// branch may be ground.
    pub fn new(network: &Network) -> Result<Self> {
        let (branches, nodes) = plain_branches(network);
        let mut resistive_entries = Vec::new();
        let mut reactive_entries = Vec::new();
        let mut inductors = Vec::new();

        // The row of each branch's current. It has a meaning only for a branch with inductance.
        let mut current_rows = Vec::new();
        for branch in &branches {
            let row = nodes + inductors.len() as u32;
            current_rows.push(row);
            if branch.inductance > 0.0 {
                for (node, sign) in branch.nodes.into_iter().zip([1.0, -1.0]) {
                    if node != GROUND {
                        resistive_entries.push(MatrixEntry::new(row, node, sign));
                    }
                }
                resistive_entries.push(MatrixEntry::new(row, row, -branch.resistance));
                reactive_entries.push(MatrixEntry::new(row, row, -branch.inductance));
                inductors.push(*branch);
            } else {
                // The lower limit keeps the conductance of a short circuit finite.
                let conductance = 1.0 / branch.resistance.max(SHORT_OHM);
                stamp(&mut resistive_entries, branch.nodes, conductance);
            }
        }

        for capacitor in &network.capacitors {
            stamp(
                &mut reactive_entries,
                capacitor.nodes,
                capacitor.capacitance,
            );
        }
        for coupling in &network.couplings {
            let [a, b] = coupling.branches.map(|branch| branch as usize);
            let mutual = coupling.factor * (branches[a].inductance * branches[b].inductance).sqrt();
            // This also skips a coupling to a branch without inductance, which has no row.
            if mutual != 0.0 {
                reactive_entries.push(MatrixEntry::new(current_rows[a], current_rows[b], -mutual));
            }
        }

        let entries = resistive_entries.iter().chain(&reactive_entries).copied();
        // Only the pattern counts here. It must hold the diagonal that each stepper adds.
        let node_diagonal = (0..nodes).map(|node| MatrixEntry::new(node, node, 1.0));
        let size = nodes as usize + inductors.len();
        let pattern = sparse_matrix(size, entries.chain(node_diagonal))?;
        let symbolic = factorize_symbolic_cholesky(
            pattern.symbolic(),
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .map_err(factorisation_failure)?;
        Ok(Self {
            nodes: nodes as usize,
            inductors,
            resistive_entries,
            reactive_entries,
            symbolic,
        })
    }

    /// The length of the state: the number of nodes and of inductive branches.
    pub fn size(&self) -> usize {
        self.nodes + self.inductors.len()
    }

    /// Factors the equations for steps of backward Euler of `tau` seconds, starting from `state`.
    pub fn stepper(&self, tau: f64, state: &[f64]) -> Result<Stepper<'_>> {
        // M/τ, with the tiny capacitance that keeps each node's pivot from being zero.
        let min_admittance = MIN_ADMITTANCE_FRACTION / self.typical_inductor_impedance(tau);
        let scaled = self.reactive_entries.iter().map(|&entry| MatrixEntry {
            value: entry.value / tau,
            ..entry
        });
        let node_diagonal =
            (0..self.nodes as u32).map(|node| MatrixEntry::new(node, node, min_admittance));
        let reactive_over_tau: Vec<MatrixEntry> = scaled.chain(node_diagonal).collect();

        let entries = self.resistive_entries.iter().chain(&reactive_over_tau);
        let factor = self.factorise(&sparse_matrix(self.size(), entries.copied())?)?;

        let mut history = vec![0.0; self.size()];
        add_product(&reactive_over_tau, 1.0, state, &mut history);
        let scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Ok(Stepper {
            system: self,
            factor,
            scratch,
            next_history: history.clone(),
            next_state: state.to_vec(),
            history,
        })
    }

    /// The median of R + L/`tau` over the inductive branches, in Ω.
    fn typical_inductor_impedance(&self, tau: f64) -> f64 {
        let mut impedances: Vec<f64> = self
            .inductors
            .iter()
            .map(|branch| branch.resistance + branch.inductance / tau)
            .collect();
        impedances.sort_unstable_by(f64::total_cmp);
        match impedances.get(impedances.len() / 2) {
            Some(median) => median.max(MIN_TYPICAL_OHM),
            None => DEFAULT_TYPICAL_OHM,
        }
    }

    /// The values of the LDLᵀ factor of `matrix`, which must have this system's sparsity pattern.
    fn factorise(&self, matrix: &SparseColMat<usize, f64>) -> Result<Vec<f64>> {
        let symbolic = &self.symbolic;
        let mut factor = vec![0.0; symbolic.len_val()];
        let mut scratch = MemBuffer::new(
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()),
        );
        let no_regularisation = Default::default();
        symbolic
            .factorize_numeric_ldlt(
                &mut factor,
                matrix.as_ref(),
                Side::Lower,
                no_regularisation,
                Par::Seq,
                MemStack::new(&mut scratch),
                Default::default(),
            )
            .map_err(factorisation_failure)?;
        Ok(factor)
    }
}

/// The equations of an [`MnaSystem`], factored for steps of backward Euler of one length τ.
///
/// It remembers the charges and fluxes of the state, so each step must be given the state that the
/// last one left.
pub(crate) struct Stepper<'a> {
    system: &'a MnaSystem,
    /// The values of the LDLᵀ factor of K + M/τ.
    factor: Vec<f64>,
    scratch: MemBuffer,
    /// M x/τ for the present state x: its charges and negated fluxes, divided by τ.
    history: Vec<f64>,
    /// The state after the latest step of backward Euler.
    next_state: Vec<f64>,
    /// M x/τ for `next_state`.
    next_history: Vec<f64>,
}

impl Stepper<'_> {
    /// Advances `state` by τ with backward Euler. Each source drives its current, which is that at
    /// the end of the step, into its first node and out of its second.
    pub fn euler_step(
        &mut self,
        state: &mut [f64],
        sources: impl Iterator<Item = ([u32; 2], f64)>,
    ) {
        self.solve(sources);
        state.copy_from_slice(&self.next_state);
        self.history.copy_from_slice(&self.next_history);
    }

    /// Advances `state` by 2τ with the trapezoidal rule. Each source drives its current, the mean
    /// of those at both ends of the step, into its first node and out of its second.
    ///
    /// That rule equals a step of backward Euler to the middle, extrapolated as far again.
    pub fn trapezoidal_step(
        &mut self,
        state: &mut [f64],
        sources: impl Iterator<Item = ([u32; 2], f64)>,
    ) {
        self.solve(sources);
        extrapolate(state, &self.next_state);
        extrapolate(&mut self.history, &self.next_history);
    }

    /// Finds `next_state` and `next_history`, one step of backward Euler on.
    fn solve(&mut self, sources: impl Iterator<Item = ([u32; 2], f64)>) {
        // The right-hand side is u + M x₀/τ. Ground has no row.
        let right_side = &mut self.next_history;
        right_side.copy_from_slice(&self.history);
        for ([into, out_of], current) in sources {
            if let Some(sum) = right_side.get_mut(into as usize) {
                *sum += current;
            }
            if let Some(sum) = right_side.get_mut(out_of as usize) {
                *sum -= current;
            }
        }

        self.next_state.copy_from_slice(right_side);
        let size = self.next_state.len();
        let column = MatMut::from_column_major_slice_mut(&mut self.next_state, size, 1);
        LdltRef::new(&self.system.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );

        // M x/τ is the right-hand side less K x. So the dense inductance matrix is never
        // multiplied.
        let resistive_entries = &self.system.resistive_entries;
        add_product(resistive_entries, -1.0, &self.next_state, right_side);
    }
}

/// Moves `values` along the straight line to `midpoints`, and as far again.
fn extrapolate(values: &mut [f64], midpoints: &[f64]) {
    for (value, midpoint) in values.iter_mut().zip(midpoints) {
        *value = 2.0 * midpoint - *value;
    }
}

/// The network's branches, followed by branches for its substrate and its skin-effect rungs. Also
/// returns the number of nodes, including those that these add.
fn plain_branches(network: &Network) -> (Vec<Branch>, u32) {
    let mut branches = network.branches.clone();
    let mut next_node = network.node_nets.len() as u32;
    for &ohm in &network.substrate {
        branches.push(Branch::resistor([next_node, GROUND], ohm));
        next_node += 1;
    }

    // A rung goes between the first node of its branch and a new node, where the branch then
    // starts.
    for rung in &network.rungs {
        let branch = &mut branches[rung.branch as usize];
        let rung_nodes = [branch.nodes[0], next_node];
        branch.nodes[0] = next_node;
        branches.push(Branch::resistor(rung_nodes, rung.resistance));
        branches.push(Branch {
            nodes: rung_nodes,
            resistance: 0.0,
            inductance: rung.inductance,
        });
        next_node += 1;
    }
    (branches, next_node)
}

/// Adds the entries of a conductance or a capacitance between two nodes. Ground has no row, and an
/// element from a node to itself adds nothing.
fn stamp(entries: &mut Vec<MatrixEntry>, [a, b]: [u32; 2], value: f64) {
    if a == b {
        return;
    }
    let all = [
        MatrixEntry::new(a, a, value),
        MatrixEntry::new(b, b, value),
        MatrixEntry::new(a, b, -value),
    ];
    entries.extend(all.into_iter().filter(|entry| entry.row != GROUND));
}

/// Adds `scale` times A `vector` to `sums`, where `entries` is the lower triangle of the symmetric
/// A.
fn add_product(entries: &[MatrixEntry], scale: f64, vector: &[f64], sums: &mut [f64]) {
    for &MatrixEntry { row, column, value } in entries {
        sums[row as usize] += scale * value * vector[column as usize];
        if row != column {
            sums[column as usize] += scale * value * vector[row as usize];
        }
    }
}

/// The square sparse matrix with these `entries`.
fn sparse_matrix(
    size: usize,
    entries: impl Iterator<Item = MatrixEntry>,
) -> Result<SparseColMat<usize, f64>> {
    let triplets: Vec<_> = entries
        .map(|entry| Triplet::new(entry.row as usize, entry.column as usize, entry.value))
        .collect();
    SparseColMat::try_new_from_triplets(size, size, &triplets).map_err(factorisation_failure)
}

/// The error to report for any failure of the sparse solver.
fn factorisation_failure<Cause>(_: Cause) -> Error {
    Error::Solver("the network's equations could not be factored".into())
}
