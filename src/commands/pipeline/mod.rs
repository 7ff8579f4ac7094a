//! The stages that all commands on a layout share: read, trace, mesh and cut.
//!
//! [`Pipeline`] runs each stage with the stack, reports its progress and gathers its warnings. A
//! command adds only its own checks between the stages. [`deck`] continues from the mesh to the RLC
//! network that is written as a SPICE deck.

pub(crate) mod deck;
mod stages;

pub(crate) use stages::{CutMesh, Hierarchy, Pipeline};
