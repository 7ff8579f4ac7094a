//! Plane geometry shared by all stages.
//!
//! Shapes stay on the layout's integer grid ([`GridPoint`], [`Contours`]) until they are merged, so that booleans are
//! exact. From there on they are [`Polygon`]s of [`Point`]s in µm.

pub(crate) mod boolean;
mod contours;
mod point;
mod polygon;

pub(crate) use contours::{Contours, GRID_LIMIT, GridPoint};
pub(crate) use point::{Bounds, Point, segment_distance};
pub(crate) use polygon::{Polygon, ring_area, ring_contains, ring_edges};
