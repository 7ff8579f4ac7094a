//! What stops a run, and what the user should know about one that finished.

use std::path::PathBuf;

use serde::Serialize;

/// Why rlck gave no result. Each message names the cause and its place.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        source: std::io::Error,
    },
    /// The layout is malformed, or lacks what was asked for.
    #[error("{}: {message}", path.display())]
    Layout {
        /// The layout file.
        path: PathBuf,
        /// The cause and its place in the file.
        message: String,
    },
    /// The stack is unknown or malformed.
    #[error("{origin}: {message}")]
    Stack {
        /// The stack's file or built-in name.
        origin: String,
        /// The cause and the field.
        message: String,
    },
    /// The options do not fit the layout and the stack.
    #[error("{0}")]
    Input(String),
    /// A numerical method failed on valid input.
    #[error("{0}")]
    Solver(String),
}

/// The result of every fallible rlck function.
pub type Result<T> = std::result::Result<T, Error>;

/// Something that may make a result differ from what the user expects.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for this kind of warning, such as `label-off-metal`.
    pub code: &'static str,
    /// What happened, and what to do about it.
    pub message: String,
    /// Where in the layout, in µm.
    pub place: Option<[f64; 2]>,
}

impl Warning {
    pub(crate) fn new(code: &'static str, message: String) -> Self {
        Self { code, message, place: None }
    }

    pub(crate) fn at(self, place: [f64; 2]) -> Self {
        Self { place: Some(place), ..self }
    }
}
