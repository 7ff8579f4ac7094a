//! The `screen` command: ranks the nets of a layout by how much inductance changes their delay.
//!
//! [`run`] extracts the layout as the [`options`] ask, and judges each signal net: by simulation in
//! [`simulated`], or from a saved response surface in [`predicted`]. [`checks`] warns of the nets
//! whose result is in doubt. The [`Screen`] of [`result`] holds the [`report`], and [`pictures`]
//! shows it as a page and as markers.

mod checks;
mod options;
mod pictures;
mod predicted;
mod report;
mod result;
mod run;
mod simulated;

pub use options::ScreenOptions;
pub use report::{ScreenedNet, Screening, Verdict};
pub use result::Screen;
pub use run::screen;
