//! Finds the order in which a deck must list the pins of each black box.
//!
//! A *black box* is a cell whose inside is not extracted, so the deck calls a subcircuit from the
//! user's SPICE library for it. SPICE connects pins by position. [`parse`] reads the `.subckt`
//! lines of the libraries, and [`library`] matches their pins with those of the layout's cells.

mod library;
mod parse;

pub(crate) use library::{Call, SubcircuitLibrary};
