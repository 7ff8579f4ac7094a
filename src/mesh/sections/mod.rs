//! Cuts the wires of a mesh into the sections that become branches of the network.

mod chains;
pub(crate) mod cutting;
