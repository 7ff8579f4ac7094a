//! Judges whether inductance changes the delay of a net.
//!
//! - [`drivers`] defines the model of a driver and its receivers, and [`net_drivers`] assigns one
//!   to each net.
//! - [`loops`] finds the supplies that carry a net's return current, and the loop inductance.
//! - [`local_network`] builds small RC and RLC networks of the net and its neighbours.
//! - [`criteria`] has the closed-form tests that flag a net as possibly inductive.
//! - [`simulation`] compares the transient responses of the RC and RLC networks.
//! - [`trial`] takes one net through all these steps.
//! - [`inductive_nets`] uses trials to choose the nets that get inductance in a deck.

mod criteria;
pub(crate) mod drivers;
pub(crate) mod inductive_nets;
mod local_network;
pub(crate) mod loops;
pub(crate) mod net_drivers;
mod simulation;
pub(crate) mod trial;
