//! Finds the wire runs of a polygon, and cuts them into bars.
//!
//! A *wire run* is a stretch of metal between two nearly parallel edges, where current can flow
//! only lengthwise. [`search`] finds the wire runs, and [`runs`] describes their geometry. [`bars`]
//! decides which stretches of a run become bars, and [`stations`] where one bar ends and the next
//! begins. The result is a [`chain`] of bars for each stretch.

pub(super) mod bars;
pub(super) mod chain;
pub(super) mod runs;
pub(super) mod search;
mod spans;
mod stations;
