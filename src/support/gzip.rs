//! Reads the contents of files that may be compressed with gzip (RFC 1952).
//!
//! Compression is recognised by a file's first two bytes, since its name may mislead. A gzip file
//! consists of one or more *members*, each a complete compressed stream, whose contents are joined.

use std::borrow::Cow;
use std::io::{self, ErrorKind, Read};

use flate2::bufread::GzDecoder;

/// The bytes with which every member begins.
const MAGIC: &[u8] = &[0x1f, 0x8b];

/// The most that a file may unpack to. A larger one can be unpacked by hand.
const MAX_BYTES: usize = 4_000_000_000;

/// The contents of `file`: all its members unpacked, or the file itself if it is not compressed.
///
/// Whatever follows the last member is ignored, as gzip itself ignores padding. The error is a
/// message for the user, about a damaged stream or more than [`MAX_BYTES`] of contents.
pub(crate) fn unpacked(file: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    unpacked_up_to(file, MAX_BYTES)
}

/// The contents of `file`, or an error if its members together unpack to more than `max_bytes`.
fn unpacked_up_to(file: &[u8], max_bytes: usize) -> Result<Cow<'_, [u8]>, String> {
    if !file.starts_with(MAGIC) {
        return Ok(Cow::Borrowed(file));
    }

    let mut unread = file;
    let mut contents = Vec::new();
    while unread.starts_with(MAGIC) {
        // One byte beyond the limit is enough to show that it is exceeded.
        let allowance = (max_bytes - contents.len()) as u64 + 1;
        let outcome = GzDecoder::new(&mut unread)
            .take(allowance)
            .read_to_end(&mut contents);
        if let Err(error) = outcome {
            return Err(describe_failure(&error, file.len() - unread.len()));
        }
        if contents.len() > max_bytes {
            return Err(format!(
                "it unpacks to more than the limit of {} GB; unpack it yourself if that is meant",
                max_bytes as f64 / 1e9
            ));
        }
    }
    Ok(Cow::Owned(contents))
}

/// The message for an `error` that the decoder met after reading `offset` bytes of the file.
fn describe_failure(error: &io::Error, offset: usize) -> String {
    match error.kind() {
        ErrorKind::UnexpectedEof => {
            format!("the file is truncated: its gzip stream breaks off at byte {offset}")
        }
        ErrorKind::OutOfMemory => format!("there is no memory to unpack it beyond byte {offset}"),
        _ => format!("the gzip stream is damaged before byte {offset}: {error}"),
    }
}

/// Up to `count` bytes from the start of the contents of `file`, unpacked from its first member if
/// it is compressed. It never fails, so `file` may be cut off anywhere.
pub(crate) fn first_bytes(file: &[u8], count: usize) -> Vec<u8> {
    if !file.starts_with(MAGIC) {
        return file[..count.min(file.len())].to_vec();
    }
    let mut contents = Vec::new();
    // A stream that breaks off still leaves what came before.
    let _ = GzDecoder::new(file)
        .take(count as u64)
        .read_to_end(&mut contents);
    contents
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_together_may_reach_the_limit_and_no_more() {
        let mut member = Vec::new();
        flate2::read::GzEncoder::new(&[7; 500][..], flate2::Compression::best())
            .read_to_end(&mut member)
            .unwrap();

        let two_members = member.repeat(2);
        assert_eq!(unpacked_up_to(&two_members, 1000).unwrap()[..], [7; 1000]);

        let message = unpacked_up_to(&member.repeat(3), 1000).unwrap_err();
        assert!(message.contains("more than the limit"));
    }
}
