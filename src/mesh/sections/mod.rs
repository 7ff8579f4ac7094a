//! Groups the segments of a mesh into *sections*, which become the branches of a circuit.
//!
//! A mesh has far more nodes than a circuit needs. [`chains`] finds the *wires*, which are the
//! series of segments between terminals and branch points. [`cutting`] cuts each wire into as many
//! sections as the model needs, judging by its [`course`]. The result is a [`sectioning`].

mod chains;
mod course;
pub(crate) mod cutting;
mod sectioning;
