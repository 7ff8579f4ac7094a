//! Plane geometry shared by all stages.
//!
//! Shapes stay on the layout's integer grid ([`GridPoint`], [`Contours`]) until they are merged, so that booleans are
//! exact. From there on they are [`Polygon`]s of [`Point`]s in µm.

pub(crate) mod boolean;
mod box_index;
pub(crate) mod clusters;
mod contours;
mod edge_index;
mod point;
mod polygon;
pub(crate) mod quad;
pub(crate) mod transform;

pub(crate) use box_index::BoxIndex;
pub(crate) use contours::{Contours, GRID_LIMIT, GridPoint};
pub(crate) use edge_index::EdgeIndex;
pub(crate) use point::{Bounds, Point, RTreeEntry, segment_distance, segments_cross};
pub(crate) use polygon::{Polygon, encloses, main_axis, ring_area, ring_edges};
