//! Finds the resistances of a junction or a plate from a 2-D field solution.
//!
//! A *patch* is metal on one layer that is no part of a wire run. A *pile* is one patch, or several
//! that via cuts tie together. Current enters and leaves a pile at its *junction ports*. Each patch
//! is taken as a thin conducting sheet, in which the potential obeys Laplace's equation. Kron
//! reduction of the discretised sheets then leaves one conductance between each two ports.
//!
//! 1. [`canonical`] finds a standard [`pose`] of the pile, so that all its copies have one [`key`]
//!    and share one solution. The key states the field [`problem`].
//! 2. [`tensor`] solves a lone rectilinear patch on a graded grid. [`triangles`] solves anything
//!    else by quadratic finite elements, on a [`triangulation`] that has [`seeds`] under the vias.
//! 3. For inductance, [`samples`] reads the current from the solved [`field`], and [`condense`]
//!    reduces it to a few weighted bars, each a [`Flow`].
//!
//! [`SheetSolver`] runs these steps and caches the results.
//!
//! A small pile, such as a bend or a via landing, is a *junction*, and a wide one that is meshed as
//! a grid of cells is a *plate*. A *wire run* is a stretch of metal between two nearly parallel
//! sides.

mod canonical;
mod condense;
mod effort;
mod field;
mod flow;
mod key;
mod pose;
mod problem;
mod samples;
mod seeds;
mod solver;
mod tensor;
mod triangles;
mod triangulation;

pub(super) use effort::{FlowResolution, SheetEffort};
pub(crate) use flow::Flow;
pub(super) use solver::{SheetSolution, SheetSolver};
