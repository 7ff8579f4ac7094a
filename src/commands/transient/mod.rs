//! The `transient` command: the waveforms of an extracted layout.
//!
//! [`run`] extracts the layout and simulates it in a [`test_bench`], which adds the sources and
//! loads of the [`options`] at the [`terminals`] that they name. [`measure`] reads delay, overshoot
//! and crosstalk from the waveforms. The [`Transient`] of [`result`] holds the [`report`] and
//! writes the files, and [`pictures`] shows it as a page and as markers.

mod measure;
mod options;
mod pictures;
mod report;
mod result;
mod run;
mod terminals;
mod test_bench;

pub use options::{Amplitude, Load, TransientOptions};
pub use report::{ProbeFigures, Role, TransientReport};
pub use result::Transient;
pub use run::transient;
