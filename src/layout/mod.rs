//! Reads a layout, and flattens it into shapes, texts and instances of black boxes.
//!
//! A layout comes as GDSII, or as a routed design in DEF with the LEF files that describe its
//! layers and cells. Either way the result is a [`FlatLayout`]: every shape in the coordinates of
//! the top cell, except inside the *black boxes*, the cells whose inside is not extracted.
//!
//! | module | job |
//! |---|---|
//! | [`mod@file`] | The public [`Layout`], which recognises the format and calls the rest. |
//! | [`flat`] | The types of the result. |
//! | [`gds`] | Parses and flattens GDSII. |
//! | [`lefdef`] | Parses LEF and DEF. |
//! | [`routed`] | Turns a parsed DEF design into a flat layout. |
//! | [`matching`] | Gives a GDSII layout the names of its DEF and the pin directions of its LEF. |
//! | [`lvsdb`] | Reads the devices and nets that KLayout's LVS has found in a layout. |

mod file;
mod flat;
mod gds;
pub(crate) mod lefdef;
pub(crate) mod lvsdb;
mod matching;
mod routed;
#[cfg(test)]
mod tests;

pub use file::Layout;
#[cfg(any(test, feature = "fuzz"))]
pub(crate) use file::flattens;
pub(crate) use flat::{DeclaredPort, FlatLayout, Instance, Text};
pub(crate) use routed::layer_conductors;
