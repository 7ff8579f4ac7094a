//! One file format a file.

pub(crate) mod spice;
pub(crate) mod svg;
