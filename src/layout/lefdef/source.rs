//! From a file to text.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::support::{gzip, text};

/// Enough bytes to get past a long licence comment.
const OPENING: usize = 1 << 16;

pub(super) struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        let file = std::fs::read(path).map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;
        Self::from_file_contents(&file, path)
    }

    pub fn from_file_contents(file: &[u8], path: &Path) -> Result<Self> {
        let bytes = gzip::unpacked(file).map_err(|message| Error::Layout {
            path: path.into(),
            message,
        })?;
        Ok(Self {
            path: path.into(),
            text: text::decode(&bytes).into_owned(),
        })
    }

    /// The first text of a file that may be cut off anywhere.
    pub fn opening(file: &[u8]) -> Self {
        Self {
            path: PathBuf::new(),
            text: text::decode(&gzip::opening(file, OPENING)).into_owned(),
        }
    }
}
