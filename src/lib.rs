//! rlck extracts the resistance, inductance and capacitance of a chip layout by the partial element
//! equivalent circuit (PEEC) method.
//!
//! The inputs are a [`Layout`], which holds the shapes, and a [`Stack`], which describes the layers
//! of the process. Each command of the `rlck` program is one function:
//!
//! - [`extract`] builds an RLC network and writes it as a SPICE subcircuit (a *deck*) or as SPEF.
//! - [`sweep`] solves the impedance of ports over frequency, with skin and proximity effects.
//! - [`transient`] simulates the extracted network in the time domain.
//! - [`screen`] ranks the nets by how much inductance changes their delay.
//! - [`rules`] finds the widest wire on a layer for which an RC model is accurate enough.
//! - [`deembed`] removes the leads from the measured S parameters of a coil.
//! - [`spiral`] draws a spiral inductor, or searches for the one with the best Q.
//!
//! Each takes an options struct and returns a result whose `write_*` methods produce the output
//! files. The figures are plain data, in the types of [`report`]. Lengths are in µm; all else is in
//! SI units.
//!
//! ```
//! use rlck::{Layout, Model, Options, Stack};
//!
//! let layout = Layout::read("testdata/layouts/octagon_spiral.gds", None)?;
//! let stack = Stack::load("testdata/uniform.json")?;
//! let mut options = Options::default();
//! options.model = Model::Rl;
//! options.frequency = 1e6;
//! let extraction = rlck::extract(&layout, &stack, &options)?;
//!
//! let coil = &extraction.report().paths[0];
//! assert_eq!((coil.from.as_str(), coil.to.as_str()), ("P1", "P2"));
//! assert!((coil.inductance_h.unwrap() / 1.8e-9 - 1.0).abs() < 0.02);
//!
//! let mut deck = Vec::new();
//! extraction.write_spice(&mut deck)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]
#![forbid(unsafe_code)]

mod analysis;
mod circuit;
mod commands;
mod error;
mod formats;
mod geometry;
mod harness;
mod layout;
mod mesh;
mod nets;
mod numerics;
mod parasitics;
pub mod report;
mod stack;
mod support;

pub use analysis::screen::drivers::{Drivers, Gate, Sizing};
pub use circuit::transient::{Method, Waveform};
pub use commands::deembed::{DeembedOptions, Deembedded, Fixture, StraightLeads, deembed};
pub use commands::extract::{Extraction, extract, extract_with_progress};
pub use commands::options::{Capacitance, Model, Options, SubstrateModel, significant_frequency};
pub use commands::rules::{RulesOptions, rules};
pub use commands::screen::{Screen, ScreenOptions, screen};
pub use commands::spiral::{Spiral, SpiralOptions, SpiralShape, spiral};
pub use commands::sweep::{Sweep, SweepOptions, sweep, sweep_with_progress};
pub use commands::transient::{Amplitude, Load, Transient, TransientOptions, transient};
pub use error::{Error, Result, Warning};
#[cfg(feature = "bench")]
#[doc(hidden)]
pub use harness::bench;
#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub use harness::fuzz;
pub use layout::Layout;
pub use mesh::accuracy::Accuracy;
pub use nets::Pin;
pub use parasitics::kernel::estimates;
pub use parasitics::peec::port::Port;
pub use stack::{Corner, Stack};
pub use support::progress::Progress;
#[doc(hidden)]
pub use support::quantity;
