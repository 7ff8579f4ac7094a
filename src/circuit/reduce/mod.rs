//! Makes networks smaller while keeping what their terminals see.
//!
//! For a frequency sweep, [`lanczos`] reduces a large inductance matrix to the few modes of a
//! [`modal`] impedance. [`realisation`] turns that into a subcircuit of resistors and coupled
//! inductors, and [`compact`] does the same for a device with capacitance.
//!
//! For a deck, [`node_elimination`] thins out the nodes round transistors, and [`weak_couplings`]
//! shortens the list of capacitors.

mod capacitor_lumping;
pub(crate) mod compact;
pub(crate) mod lanczos;
pub(crate) mod modal;
pub(crate) mod node_elimination;
pub(crate) mod realisation;
pub(crate) mod weak_couplings;
