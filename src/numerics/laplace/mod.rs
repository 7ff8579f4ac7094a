//! Networks of conductances, which is what a discretised Laplace equation is.
//!
//! A network is a list of [`Link`]s between numbered nodes. Its matrix of nodal equations is a
//! graph *Laplacian*: each link's conductance is added on the diagonal at both its nodes, and
//! subtracted between them. Capacitances may take the place of conductances, and charges that of
//! currents.
//!
//! [`solve`] and [`FactoredLaplacian`] find potentials from injected currents. [`kron_reduce`]
//! finds the conductances that a few nodes see through all others, which gives both the resistance
//! of a sheet and the capacitance of a cross-section.

mod envelope;
mod factorisation;
mod kron;
mod vector;

pub(crate) use factorisation::{FactoredLaplacian, Link, solve, sparse_cholesky};
pub(crate) use kron::{KronReduction, kron_reduce};
pub(crate) use vector::dot;
