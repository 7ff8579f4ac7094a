//! Reads, validates and holds the *stack* of a process: its conductors, vias, dielectrics and
//! substrate, and the GDS layers that draw them. `docs/stack-files.md` describes the JSON file.
//!
//! | module | job |
//! |---|---|
//! | [`model`] | The types of a validated [`Stack`]. |
//! | [`load`] | Finds a stack by name or path, and runs the next three steps. |
//! | [`json`] | Parses the text into a tree. |
//! | [`read`], [`devices`] | Turn the tree into a stack, and check each value alone. |
//! | [`check`] | Checks the values against each other. |
//! | [`field`], [`suggest`] | Give an error its place in the file, and a suggested correction. |
//! | [`built_in`] | Holds the stack files that are compiled in. |
//! | [`adjust`] | Applies a process corner, a temperature or another wafer. |
//! | [`display`], [`tables`] | Print a stack for `rlck tech`. |
//! | [`propagation`] | Estimates wavelengths in the dielectric. |

mod adjust;
mod built_in;
mod check;
mod devices;
mod display;
mod field;
mod json;
mod load;
mod model;
pub(crate) mod propagation;
mod read;
mod suggest;
mod tables;
#[cfg(test)]
mod tests;

pub use adjust::Corner;
pub use model::Stack;
pub(crate) use model::{Coat, Conductor, DeviceModel, Substrate, Via};
