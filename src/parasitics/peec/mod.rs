//! Solves a passive device as a partial element equivalent circuit (PEEC).

mod capacitive_nodes;
pub(crate) mod current_density;
mod memory;
pub(crate) mod port;
pub(crate) mod port_map;
pub(crate) mod solver;
