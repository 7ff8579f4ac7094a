//! Reads GDSII and flattens its hierarchy.

mod cell;
pub(crate) mod flatten;
pub(crate) mod hierarchy;
pub(crate) mod library;
mod path;
pub(crate) mod records;
mod repair;
pub(crate) mod source;
mod winding;
