//! Whether inductance changes the delay of a net.

pub(crate) mod drivers;
pub(crate) mod inductive_nets;
mod local_network;
pub(crate) mod loops;
pub(crate) mod net_drivers;
mod simulation;
pub(crate) mod trial;
