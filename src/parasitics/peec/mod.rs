//! Solves a passive device, such as a coil, by the partial element equivalent circuit (PEEC)
//! method.
//!
//! PEEC divides the metal into pieces and gives each a resistance, partial inductances and
//! capacitances, so that the field problem becomes a circuit: A. E. Ruehli, "Equivalent Circuit
//! Models for Three-Dimensional Multiconductor Systems", IEEE Transactions on Microwave Theory and
//! Techniques, 1974. The model here is quasi-static. It departs from the classic form in drawing
//! charge at a few nodes rather than at all, and in being reduced once for all frequencies.
//!
//! - [`port`] is a port as the user names it, and [`port_map`] finds its nodes in the network.
//! - [`node_sampling`] chooses the nodes that draw charge, and [`capacitive_nodes`] interpolates
//!   the potential between them.
//! - [`solver`] builds and reduces the circuit, once [`memory`] has found that it will fit.
//! - [`current_density`] solves the unreduced circuit at one frequency, for a picture.

mod capacitive_nodes;
pub(crate) mod current_density;
mod memory;
mod node_sampling;
pub(crate) mod port;
pub(crate) mod port_map;
pub(crate) mod solver;
