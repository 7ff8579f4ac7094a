//! The `extract` command: from a layout to an RLC network, written as a SPICE deck or as SPEF.
//!
//! [`run`] drives the stages, with the [`checks`] between them, and returns the [`Extraction`] of
//! [`result`]. [`totals`] sums up the network for the [`report`]. [`pictures`] shows it as a page
//! and as markers, with the pairs of nets that [`couplings`] ranks.

mod checks;
mod couplings;
mod pictures;
mod report;
mod result;
mod run;
mod totals;

pub use report::{Counts, Net, Path, Place, Report, Terminal};
pub use result::Extraction;
pub(crate) use run::solve;
pub use run::{extract, extract_with_progress};
