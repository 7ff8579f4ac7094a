//! The `sweep` command: the impedance and S parameters of a layout's ports over frequency.
//!
//! [`run`] solves the layout once, for the whole band that the [`options`] ask for. That gives a
//! [`solution`], a reduced model that is cheap to evaluate at any frequency; with capacitance it is
//! an [`rlc_model`]. Its [`evaluation`] gives the [`figures`] of each port and those of a [`coil`]
//! or transmission [`line`](mod@line). [`compare`] sets it beside a measurement, and
//! [`compact_model`] reduces it further for SPICE.
//!
//! The [`Sweep`] of [`result`] holds the [`report`] and writes the files, with [`pictures`] and
//! [`plots`] for the page and the markers.

mod coil;
mod compact_model;
mod compare;
mod evaluation;
mod figures;
mod line;
mod options;
mod pictures;
mod plots;
mod report;
mod result;
mod rlc_model;
mod run;
mod solution;
#[cfg(test)]
mod tests;

pub use options::SweepOptions;
pub use report::{
    Coil, Comparison, Drive, LineFigures, PortCoupling, PortFigures, SweepPoint, SweepPort,
    SweepReport,
};
pub use result::Sweep;
pub(crate) use run::solve;
pub use run::{sweep, sweep_with_progress};
