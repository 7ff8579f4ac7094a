//! The resistance, inductance and capacitance of a mesh, as a network.
//!
//! [`wires`] finds what lies in series, and [`sections`] cuts that into the network's branches. [`inductance`] and
//! [`capacitance`] then give those branches and their nodes their values, and [`skin`] takes those to the frequency.
//! A sweep uses [`eddy`] in their place.

mod capacitance;
pub(crate) mod deck;
pub(crate) mod device_contacts;
mod eddy;
pub(crate) mod fasthenry_segments;
pub(crate) mod inductance;
pub(crate) mod kernel;
pub(crate) mod peec;
mod skin;
