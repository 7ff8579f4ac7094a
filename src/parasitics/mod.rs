//! Computes the resistance, inductance and capacitance of meshed metal.
//!
//! The mesh arrives cut into *sections*, stretches of metal between two nodes, each of which
//! becomes one branch of a network. There are two ways on from there:
//!
//! - [`deck`] builds the network of a SPICE deck, whose elements correspond to pieces of metal.
//!   [`inductance`] gives the branches their partial inductances, and [`skin`] adds each wire's
//!   skin effect. [`device_contacts`] attaches the devices of an LVS database.
//! - [`peec`] solves a passive device for a frequency sweep. It uses [`eddy`], which resolves the
//!   skin and proximity effects of all wires together.
//!
//! Both take the inductance integrals from [`kernel`], and capacitance from [`capacitance`].
//! [`fasthenry_segments`] describes the same metal as input for FastHenry.

mod capacitance;
pub(crate) mod deck;
pub(crate) mod device_contacts;
mod eddy;
pub(crate) mod fasthenry_segments;
pub(crate) mod inductance;
pub(crate) mod kernel;
pub(crate) mod peec;
mod skin;
