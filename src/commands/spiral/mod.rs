//! The `spiral` command: draws a spiral inductor, or searches for the one with the best Q.
//!
//! [`winding`] computes the edges of the turns, and [`draw`] makes a layout of them with leads and
//! vias. [`search`] finds the dimensions for a target inductance. [`run`] does what the [`options`]
//! ask and sweeps the layout. The [`Spiral`] of [`result`] holds the [`report`] and writes the
//! files.

mod draw;
mod options;
mod report;
mod result;
mod run;
mod search;
mod winding;

pub use options::SpiralOptions;
pub use report::SpiralReport;
pub use result::Spiral;
pub use run::spiral;
pub use winding::SpiralShape;
