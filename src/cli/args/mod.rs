//! The command line, and how it becomes the library's options.

mod common;
mod deembed;
mod extract;
mod screen;
mod spiral;
mod sweep;
mod transient;

use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};

pub use common::{Common, Process, Run};
pub use deembed::Deembed;
pub use extract::Extract;
pub use screen::{Rules, Screen};
pub use spiral::Spiral;
pub use sweep::Sweep;
pub use transient::Transient;

/// Extracts resistance, inductance and capacitance from a chip layout.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done, 1 bad input or a failure, 2 bad usage, 3 a net fails --fail-above."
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

#[derive(Clone, Copy)]
pub enum Format {
    Spice,
    /// With whether it holds inductors.
    Spef(bool),
    /// With the number of ports that the extension names.
    Touchstone(usize),
    FastHenry,
    Svg,
    Csv,
    Gds,
    Markers,
    Html,
    Report,
    /// The summary itself.
    Text,
}

fn format(path: &Path) -> Option<Format> {
    match path.extension()?.to_string_lossy().to_lowercase().as_str() {
        "spice" | "sp" | "cir" => Some(Format::Spice),
        "spef" => Some(Format::Spef(false)),
        "inp" => Some(Format::FastHenry),
        "csv" => Some(Format::Csv),
        "json" => Some(Format::Report),
        "gds" | "gds2" | "gdsii" => Some(Format::Gds),
        "lyrdb" => Some(Format::Markers),
        "html" | "htm" => Some(Format::Html),
        "svg" => Some(Format::Svg),
        other => other
            .strip_prefix('s')?
            .strip_suffix('p')?
            .parse()
            .ok()
            .map(Format::Touchstone),
    }
}

/// For the value of `-o`. `kinds` says in words what `fits` allows.
fn output(
    path: PathBuf,
    fits: fn(Format) -> bool,
    kinds: &str,
) -> Result<(PathBuf, Format), String> {
    match format(&path) {
        Some(format) if fits(format) => Ok((path, format)),
        Some(Format::Html) => Err("give the page's file to --html".into()),
        _ => Err(format!(
            "the extension picks the format, and must be {kinds}"
        )),
    }
}

/// Ends the program as any other bad usage does.
pub fn misuse(message: &str) -> ! {
    clap::Error::raw(
        clap::error::ErrorKind::ArgumentConflict,
        format!("{message}\n"),
    )
    .exit()
}
