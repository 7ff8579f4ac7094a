//! Turns the metal where wires meet into small networks.

pub(crate) mod network;
mod tree;
