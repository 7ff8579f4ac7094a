//! From the contents of a file to GDSII bytes. Compression and format are told by content, since names mislead.

use std::io::{ErrorKind, Read};

use flate2::bufread::GzDecoder;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
const OASIS_MAGIC: &[u8] = b"%SEMI-OASIS";
/// The length and type of the HEADER record.
const GDSII_MAGIC: &[u8] = &[0, 6, 0];
const GIT_LFS_MAGIC: &[u8] = b"version https://git-lfs";

/// A Python program for KLayout's package that converts `in.oas` to `out.gds`.
pub(super) const OASIS_CONVERSION: &str =
    "import klayout.db as k; l = k.Layout(); l.read('in.oas'); l.write('out.gds')";

/// Unpacks `file` if it is gzipped, and checks that it opens as GDSII does.
pub(super) fn gdsii_bytes(file: Vec<u8>) -> Result<Vec<u8>, String> {
    let bytes = if file.starts_with(GZIP_MAGIC) { gunzip(&file)? } else { file };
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
        Err(format!("not a GDSII file: it opens with \"{opening}\" in place of a HEADER record"))
    }
}

/// Unpacks every member. What follows the last is ignored, as gzip itself does with padding.
fn gunzip(file: &[u8]) -> Result<Vec<u8>, String> {
    let (mut rest, mut bytes) = (file, Vec::new());
    while rest.starts_with(GZIP_MAGIC) {
        let outcome = GzDecoder::new(&mut rest).read_to_end(&mut bytes);
        let offset = file.len() - rest.len();
        outcome.map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => format!("the file is truncated: its gzip stream breaks off at byte {offset}"),
            _ => format!("the gzip stream is damaged before byte {offset}: {error}"),
        })?;
    }
    Ok(bytes)
}
