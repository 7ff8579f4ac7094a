//! A network as M x′ + K x = u, and one step of that.
//!
//! x holds the potentials of the nodes and then the currents of the inductors. With the signs of the inductors' rows
//! turned, K + M/τ is symmetric and quasi-definite, so it has an LDLᵀ factor in any order, without pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};

use crate::circuit::{Branch, GROUND, Network, SHORT_OHM};
use crate::error::{Error, Result};

/// A node without capacitance could give a zero pivot. So each has this share of a typical inductor's admittance in a step.
const MIN_ADMITTANCE: f64 = 1e-9;

/// A row, a column no greater, and a value.
type Entry = (u32, u32, f64);

pub(crate) struct MnaSystem {
    pub nodes: usize,
    inductors: Vec<Branch>,
    /// The lower triangles of K and M.
    losses: Vec<Entry>,
    stores: Vec<Entry>,
    symbolic: SymbolicCholesky<usize>,
}

fn failure<T>(_: T) -> Error {
    Error::Solver("the network's equations could not be factored".into())
}

fn between(entries: &mut Vec<Entry>, [a, b]: [u32; 2], value: f64) {
    let all = [(a, a, value), (b, b, value), (a.max(b), a.min(b), -value)];
    entries.extend(all.into_iter().filter(|entry| entry.0 != GROUND && a != b));
}

fn add_product(entries: &[Entry], scale: f64, x: &[f64], sums: &mut [f64]) {
    for &(row, column, value) in entries {
        sums[row as usize] += scale * value * x[column as usize];
        if row != column {
            sums[column as usize] += scale * value * x[row as usize];
        }
    }
}

fn matrix(size: usize, entries: impl Iterator<Item = Entry>) -> Result<SparseColMat<usize, f64>> {
    let triplets: Vec<_> = entries
        .map(|(row, column, value)| Triplet::new(row as _, column as _, value))
        .collect();
    SparseColMat::try_new_from_triplets(size, size, &triplets).map_err(failure)
}

impl MnaSystem {
    /// Any node of a branch may be ground.
    pub fn new(network: &Network) -> Result<Self> {
        let (mut branches, mut nodes) = (network.branches.clone(), network.node_nets.len() as u32);
        for &ohm in &network.substrate {
            branches.push(Branch::resistor([nodes, GROUND], ohm));
            nodes += 1;
        }
        for rung in &network.rungs {
            let ends = [
                std::mem::replace(&mut branches[rung.branch as usize].nodes[0], nodes),
                nodes,
            ];
            branches.push(Branch::resistor(ends, rung.resistance));
            branches.push(Branch {
                nodes: ends,
                resistance: 0.0,
                inductance: rung.inductance,
            });
            nodes += 1;
        }

        let (mut losses, mut stores, mut inductors, mut rows) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for branch in &branches {
            let (row, [from, to]) = (nodes + inductors.len() as u32, branch.nodes);
            rows.push(row);
            if branch.inductance > 0.0 {
                let entries = [
                    (row, from, 1.0),
                    (row, to, -1.0),
                    (row, row, -branch.resistance),
                ];
                losses.extend(entries.into_iter().filter(|entry| entry.1 != GROUND));
                stores.push((row, row, -branch.inductance));
                inductors.push(*branch);
            } else {
                between(
                    &mut losses,
                    branch.nodes,
                    1.0 / branch.resistance.max(SHORT_OHM),
                );
            }
        }
        network
            .capacitors
            .iter()
            .for_each(|own| between(&mut stores, own.nodes, own.capacitance));
        for coupling in &network.couplings {
            let [a, b] = coupling.branches.map(|branch| branch as usize);
            let mutual = coupling.factor * (branches[a].inductance * branches[b].inductance).sqrt();
            stores.extend((mutual != 0.0).then_some((
                rows[a].max(rows[b]),
                rows[a].min(rows[b]),
                -mutual,
            )));
        }
        let pattern = losses
            .iter()
            .chain(&stores)
            .copied()
            .chain((0..nodes).map(|node| (node, node, 1.0)));
        let pattern = matrix(nodes as usize + inductors.len(), pattern)?;
        let symbolic = factorize_symbolic_cholesky(
            pattern.symbolic(),
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        );
        Ok(Self {
            nodes: nodes as usize,
            inductors,
            losses,
            stores,
            symbolic: symbolic.map_err(failure)?,
        })
    }

    pub fn size(&self) -> usize {
        self.nodes + self.inductors.len()
    }

    /// Prepares steps of backward Euler of length `tau`, from the state `x`.
    pub fn stepper(&self, tau: f64, x: &[f64]) -> Result<Stepper<'_>> {
        let mut ohms: Vec<f64> = self
            .inductors
            .iter()
            .map(|own| own.resistance + own.inductance / tau)
            .collect();
        ohms.sort_unstable_by(f64::total_cmp);
        let least = MIN_ADMITTANCE / ohms.get(ohms.len() / 2).map_or(1e3, |ohm| ohm.max(1e-2));
        let stores = self
            .stores
            .iter()
            .map(|&(row, column, value)| (row, column, value / tau));
        let stores: Vec<Entry> = stores
            .chain((0..self.nodes as u32).map(|node| (node, node, least)))
            .collect();
        let whole = matrix(self.size(), self.losses.iter().chain(&stores).copied())?;

        let (mut factor, symbolic) = (vec![0.0; self.symbolic.len_val()], &self.symbolic);
        let mut scratch = MemBuffer::new(
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()),
        );
        let (stack, as_it_is) = (MemStack::new(&mut scratch), Default::default());
        symbolic
            .factorize_numeric_ldlt(
                &mut factor,
                whole.as_ref(),
                Side::Lower,
                as_it_is,
                Par::Seq,
                stack,
                Default::default(),
            )
            .map_err(failure)?;
        let mut stored = vec![0.0; self.size()];
        add_product(&stores, 1.0, x, &mut stored);
        let scratch = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Ok(Stepper {
            system: self,
            factor,
            scratch,
            next: stored.clone(),
            solved: x.to_vec(),
            stored,
        })
    }
}

pub(crate) struct Stepper<'a> {
    system: &'a MnaSystem,
    factor: Vec<f64>,
    scratch: MemBuffer,
    /// M x/τ. It follows from each solution by way of K, so the dense part of M is never multiplied.
    stored: Vec<f64>,
    next: Vec<f64>,
    solved: Vec<f64>,
}

impl Stepper<'_> {
    /// Takes `x` one step of backward Euler on, with these currents into the first of two nodes and out of the second.
    /// If `corrected` it then goes as far again, and for the mean of the currents that is the trapezoidal rule over 2τ.
    pub fn step(
        &mut self,
        x: &mut [f64],
        currents: impl Iterator<Item = ([u32; 2], f64)>,
        corrected: bool,
    ) {
        self.next.copy_from_slice(&self.stored);
        for (node, current) in
            currents.flat_map(|([into, out], current)| [(into, current), (out, -current)])
        {
            self.next
                .get_mut(node as usize)
                .into_iter()
                .for_each(|sum| *sum += current);
        }
        self.solved.copy_from_slice(&self.next);
        let column = MatMut::from_column_major_slice_mut(&mut self.solved, x.len(), 1);
        let factor = LdltRef::new(&self.system.symbolic, &self.factor);
        factor.solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
        add_product(&self.system.losses, -1.0, &self.solved, &mut self.next);
        for (old, new) in [(x, &self.solved), (&mut self.stored[..], &self.next)] {
            old.iter_mut()
                .zip(new)
                .for_each(|(old, new)| *old = if corrected { 2.0 * new - *old } else { *new });
        }
    }
}
