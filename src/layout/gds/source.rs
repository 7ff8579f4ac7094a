//! Turns the contents of a layout file into uncompressed GDSII bytes.
//!
//! Compression and format are recognised from the first bytes, because file names often mislead.
//! Two files that users often give by mistake, OASIS and a Git LFS pointer, get their own advice.

use std::borrow::Cow;

use crate::support::gzip;

/// The first bytes of an OASIS file.
const OASIS_MAGIC: &[u8] = b"%SEMI-OASIS";
/// The first bytes of a GDSII file: the length (6) and the type (0) of its HEADER record.
const GDSII_MAGIC: &[u8] = &[0, 6, 0];
/// The first bytes of the text that Git LFS leaves in place of a file that has not been fetched.
const GIT_LFS_MAGIC: &[u8] = b"version https://git-lfs";

/// How many bytes of a file in an unknown format the error message quotes.
const QUOTED_BYTES: usize = 16;

/// A Python program for KLayout's package that converts `in.oas` to `out.gds`.
pub(crate) const OASIS_CONVERSION: &str =
    "import klayout.db as k; l = k.Layout(); l.read('in.oas'); l.write('out.gds')";

/// Unpacks `file` if it is gzipped, and checks that it begins as GDSII does.
///
/// A file that ends within the GDSII signature passes, so that it is later reported as truncated.
pub(crate) fn gdsii_bytes(file: Vec<u8>) -> Result<Vec<u8>, String> {
    let bytes = match gzip::unpacked(&file)? {
        Cow::Owned(unpacked) => unpacked,
        Cow::Borrowed(_) => file,
    };

    if bytes.is_empty() {
        Err("the file is empty".into())
    } else if bytes.starts_with(GDSII_MAGIC) || GDSII_MAGIC.starts_with(&bytes) {
        Ok(bytes)
    } else if bytes.starts_with(OASIS_MAGIC) {
        Err(format!(
            "this is an OASIS file, and rlck reads GDSII; convert it with KLayout \
             (pip install klayout): python3 -c \"{OASIS_CONVERSION}\""
        ))
    } else if bytes.starts_with(GIT_LFS_MAGIC) {
        Err("not a GDSII file but a Git LFS pointer; fetch the layout with `git lfs pull`".into())
    } else {
        let opening = bytes[..bytes.len().min(QUOTED_BYTES)].escape_ascii();
        Err(format!(
            "not a GDSII file: it opens with \"{opening}\" in place of a HEADER record"
        ))
    }
}
