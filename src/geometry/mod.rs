//! Plane geometry shared by all stages.
//!
//! Shapes start on the layout's integer grid, in *database units* ([`GridPoint`], [`Contours`]).
//! They stay there while cells are placed ([`transform`]) and shapes are merged ([`boolean`],
//! [`clusters`]), so that Boolean operations are exact. From there on they are [`Polygon`]s of
//! [`Point`]s in µm, which [`quad`] can divide into quadrilaterals.
//!
//! [`BoxIndex`] and [`EdgeIndex`] find the shapes and the edges near a place.

pub(crate) mod boolean;
mod bounds;
mod box_index;
pub(crate) mod clusters;
mod contours;
mod edge_index;
mod point;
mod polygon;
pub(crate) mod quad;
pub(crate) mod transform;

pub(crate) use bounds::{Bounds, RTreeEntry};
pub(crate) use box_index::BoxIndex;
pub(crate) use contours::{Contours, GRID_LIMIT, GridPoint};
pub(crate) use edge_index::EdgeIndex;
pub(crate) use point::{Point, segment_distance, segments_cross};
pub(crate) use polygon::{Polygon, encloses, main_axis, ring_area, ring_edges};
