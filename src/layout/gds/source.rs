//! From the contents of a file to GDSII bytes. Compression and format are told by content, since names mislead.

use std::borrow::Cow;

use crate::support::gzip;

const OASIS_MAGIC: &[u8] = b"%SEMI-OASIS";
/// The length and type of the HEADER record.
const GDSII_MAGIC: &[u8] = &[0, 6, 0];
const GIT_LFS_MAGIC: &[u8] = b"version https://git-lfs";

/// A Python program for KLayout's package that converts `in.oas` to `out.gds`.
pub(crate) const OASIS_CONVERSION: &str =
    "import klayout.db as k; l = k.Layout(); l.read('in.oas'); l.write('out.gds')";

/// Unpacks `file` if it is gzipped, and checks that it opens as GDSII does.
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
            "this is an OASIS file, and rlck reads GDSII; convert it with KLayout (pip install klayout): \
             python3 -c \"{OASIS_CONVERSION}\""
        ))
    } else if bytes.starts_with(GIT_LFS_MAGIC) {
        Err("not a GDSII file but a Git LFS pointer; fetch the layout with `git lfs pull`".into())
    } else {
        let opening = bytes[..bytes.len().min(16)].escape_ascii();
        Err(format!(
            "not a GDSII file: it opens with \"{opening}\" in place of a HEADER record"
        ))
    }
}
