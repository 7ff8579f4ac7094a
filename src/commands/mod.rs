//! The commands of the program as library functions, and the pipeline that they share.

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
