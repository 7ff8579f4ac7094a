//! The definition of the command line, and how it becomes the library's options.
//!
//! Each subcommand has a struct that clap fills, most with an `options` method. The arguments that
//! several share are in `common` and `gates`. An argument that is left out is usually `None`, so
//! that the library's default applies.
//!
//! The doc comments on fields and variants are the help that clap prints. So is that of
//! [`Arguments`].

mod common;
mod deembed;
mod extract;
mod format;
mod gates;
mod rules;
mod screen;
mod spiral;
mod sweep;
mod terminals;
mod transient;
mod usage;

use clap::{Args, Parser, Subcommand};

pub use common::{Common, Process, Run};
pub use deembed::Deembed;
pub use extract::Extract;
pub use format::{Format, OutputFile};
pub use rules::Rules;
pub use screen::Screen;
pub use spiral::Spiral;
pub use sweep::Sweep;
pub use transient::Transient;
pub use usage::usage_error;

/// Extracts resistance, inductance and capacitance from a chip layout.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done, 1 bad input or a failure, 2 bad usage, \
                  3 a net fails --fail-above."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write the parasitics of a layout as a SPICE subcircuit or as SPEF
    Extract(Box<Extract>),
    /// Solve a coil, transformer or line over frequency, for Touchstone and a small SPICE model
    Sweep(Box<Sweep>),
    /// Drive the extracted network, and write its waveforms
    Transient(Box<Transient>),
    /// Rank the nets by how much inductance changes their delay
    Screen(Box<Screen>),
    /// Find how wide a layer's wires may be before they need inductance
    Rules(Box<Rules>),
    /// Give L, R, Q, M and k of a measured coil, without its leads
    Deembed(Box<Deembed>),
    /// Draw a spiral inductor, or search for the one with the best Q
    Spiral(Box<Spiral>),
    /// List the built-in stacks, or show and validate one
    Tech(Tech),
    /// Print the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

/// The arguments of `rlck tech`.
#[derive(Args)]
pub struct Tech {
    /// A built-in name or a stack file
    #[arg(value_name = "NAME|FILE")]
    pub stack: Option<String>,
    /// Print a built-in stack's file, as a start for your own
    #[arg(long, requires = "stack")]
    pub json: bool,
    /// Print the JSON Schema of stack files, for an editor
    #[arg(long, conflicts_with = "stack")]
    pub schema: bool,
}
