//! Small tools that every stage may use: data structures, the decoding of files, units, and the
//! reporting of progress. They depend on nothing else in the crate but its errors.

pub(crate) mod adjacency;
pub(crate) mod constants;
pub(crate) mod gzip;
pub(crate) mod layer;
pub(crate) mod memory;
pub(crate) mod patterns;
pub(crate) mod progress;
#[doc(hidden)]
pub mod quantity;
pub(crate) mod text;
pub(crate) mod union_find;
