//! Divides the metal of a layout into the elements of a PEEC model: bars, junctions and plate
//! cells.
//!
//! The partial element equivalent circuit (PEEC) method is that of A. E. Ruehli, "Equivalent
//! circuit models for three-dimensional multiconductor systems", IEEE Transactions on Microwave
//! Theory and Techniques, 1974. Here the metal is not put on one uniform grid. Each *island* (a
//! merged polygon on one conductor) is divided according to how current can flow in it:
//!
//! 1. [`vias`] divides each via array into lumped vias and cuts that are solved one by one.
//! 2. [`wires`] finds the *wire runs*, where current can only flow lengthwise between two facing
//!    edges, and cuts them into straight bars.
//! 3. The metal that remains falls into [`patches`], in which current may flow in any direction.
//!    Patches on different layers that share the cuts of a long via array form [`piles`].
//! 4. A small pile becomes one of the [`junctions`], and a large one becomes one of the [`plates`].
//!    Both take their resistances from a 2-D field solution in [`sheet`].
//!
//! For example, an L-shaped wire becomes two bars with one junction at the corner. [`build`] runs
//! these steps and returns a [`Mesh`]. Afterwards, [`sections`] groups the elements that are in
//! series into the branches of a circuit.
//!
//! A *bar* is a straight conductor with uniform current. A *junction* is a small region where
//! current turns or spreads, such as a bend or a via landing. A *plate* is wide metal that is
//! meshed as a grid of cells. A *cut* is one via hole, and a *lumped via* is a group of cuts that
//! is modelled as one vertical bar. The mesh holds *segments*, which carry current between its
//! nodes, and *tiles*, which cover the metal's area for capacitance.

pub(crate) mod accuracy;
mod assembly;
mod contact;
mod context;
mod elements;
mod island;
mod junction_port;
mod junctions;
mod layout_mesh;
mod outline;
mod part;
mod patches;
mod piles;
mod piling;
mod pin_areas;
mod plates;
mod remainder;
pub(crate) mod sections;
mod settings;
mod sheet;
#[cfg(test)]
mod tests;
mod vias;
mod wires;

pub(crate) use assembly::build;
pub(crate) use elements::{CAP_SIZE, Segment, SegmentKind, SegmentShape, Tile, TileRole};
pub(crate) use layout_mesh::Mesh;
pub(crate) use outline::{Corner, Outline, simplify};
pub(crate) use settings::Settings;
pub(crate) use sheet::Flow;
