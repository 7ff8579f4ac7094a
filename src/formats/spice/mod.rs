//! Writes a network as one SPICE subcircuit.
//!
//! [`names`] turns the layout's names into ones that SPICE accepts. [`instances`] writes the calls
//! of cells and devices, and [`writer`] the subcircuit with its parasitic elements.

mod instances;
pub(super) mod names;
mod writer;

pub(crate) use instances::Instances;
pub(crate) use names::SpiceNames;
pub(crate) use writer::write;
