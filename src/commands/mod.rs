//! The commands of the program as library functions, and the parts that they share.
//!
//! Each command has a folder, in which `run.rs` holds the function that does the work. Except in
//! `rules`, `result.rs` holds the type that it returns, and `report.rs` the figures as plain data.
//! Writing a result never solves the layout again. One command uses another only through the names
//! in that one's `mod.rs`.
//!
//! The shared parts are [`pipeline`] (the stages from a layout to a network), [`options`] (the
//! options of an extraction), and [`mesh_view`] and [`markers`], which show a mesh in other tools.

pub(crate) mod deembed;
pub(crate) mod extract;
mod markers;
mod mesh_view;
pub(crate) mod options;
pub(crate) mod pipeline;
pub(crate) mod rules;
pub(crate) mod screen;
pub(crate) mod spiral;
pub(crate) mod sweep;
pub(crate) mod transient;
