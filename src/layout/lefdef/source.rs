//! The text of a LEF or DEF file, which may be gzipped and need not be in UTF-8.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::support::{gzip, text};

/// How many bytes are decoded to recognise a file's format: enough to get past a long licence
/// comment.
const PREFIX_BYTES: usize = 1 << 16;

/// The decoded text of one file, with the path that its errors name.
pub(super) struct SourceFile {
    pub path: PathBuf,
    pub text: String,
}

impl SourceFile {
    /// Reads and decodes the file at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        let contents = std::fs::read(path).map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;
        Self::from_file_contents(&contents, path)
    }

    /// Decodes the bytes of a whole file. Fails only if they are a damaged gzip stream.
    pub fn from_file_contents(contents: &[u8], path: &Path) -> Result<Self> {
        let bytes = gzip::unpacked(contents).map_err(|message| Error::Layout {
            path: path.into(),
            message,
        })?;
        Ok(Self {
            path: path.into(),
            text: text::decode(&bytes).into_owned(),
        })
    }

    /// Decodes the start of a file, whose `contents` may be cut off anywhere. The path is empty.
    pub fn from_prefix(contents: &[u8]) -> Self {
        Self {
            path: PathBuf::new(),
            text: text::decode(&gzip::first_bytes(contents, PREFIX_BYTES)).into_owned(),
        }
    }
}
