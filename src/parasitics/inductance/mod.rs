//! Gives the branches of a deck their partial inductances and couplings.
//!
//! A *partial inductance* belongs to a piece of a current path, whatever its return: A. E. Ruehli,
//! "Inductance Calculations in a Complex Integrated Circuit Environment", IBM Journal of Research
//! and Development, 1972. Here the current of a branch runs through a few straight [`bars`], and
//! each entry of the [`matrix`] is a sum over pairs of bars. An *inductor* is a branch that gets
//! inductance.
//!
//! A small layout keeps every inductor and every coupling. For a large one, [`selection`] leaves
//! out inductance that is negligible beside resistance, and [`window`] limits how far couplings
//! reach. Nets that the user chose lose no inductors, and bring the nearby parts of their
//! [`returns`] with them. [`assembly`] runs these steps and writes the result to the network.

mod assembly;
pub(crate) mod bars;
mod families;
pub(crate) mod matrix;
mod returns;
mod selection;
mod settings;
mod sparse_row;
mod window;

pub(crate) use assembly::Outcome;
pub(super) use assembly::fill;
pub(crate) use settings::Settings;
