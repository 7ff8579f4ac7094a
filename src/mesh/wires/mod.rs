//! Finds the wire runs of a polygon, and cuts them into bars.

pub(crate) mod bars;
pub(crate) mod runs;
