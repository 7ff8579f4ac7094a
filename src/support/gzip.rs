//! Files that may be gzipped. Compression is told by content, since names mislead.

use std::borrow::Cow;
use std::io::{ErrorKind, Read};

use flate2::bufread::GzDecoder;

const MAGIC: &[u8] = &[0x1f, 0x8b];

/// The most that a file may unpack to. A larger one can be unpacked by hand.
const MAX_BYTES: usize = 4_000_000_000;

/// Unpacks every member, if there is one. What follows the last is ignored, as gzip itself does with padding.
pub(crate) fn unpacked(file: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    unpacked_up_to(file, MAX_BYTES)
}

fn unpacked_up_to(file: &[u8], most: usize) -> Result<Cow<'_, [u8]>, String> {
    let (mut rest, mut bytes) = (file, Vec::new());
    while rest.starts_with(MAGIC) {
        let outcome = GzDecoder::new(&mut rest)
            .take((most - bytes.len()) as u64 + 1)
            .read_to_end(&mut bytes);
        let offset = file.len() - rest.len();
        outcome.map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => {
                format!("the file is truncated: its gzip stream breaks off at byte {offset}")
            }
            ErrorKind::OutOfMemory => {
                format!("there is no memory to unpack it beyond byte {offset}")
            }
            _ => format!("the gzip stream is damaged before byte {offset}: {error}"),
        })?;
        if bytes.len() > most {
            return Err(format!(
                "it unpacks to more than the limit of {} GB; unpack it yourself if that is meant",
                most as f64 / 1e9
            ));
        }
    }
    Ok(if file.starts_with(MAGIC) {
        bytes.into()
    } else {
        file.into()
    })
}

/// The first `count` bytes of a file that may be cut off anywhere.
pub(crate) fn opening(file: &[u8], count: usize) -> Vec<u8> {
    if !file.starts_with(MAGIC) {
        return file[..count.min(file.len())].to_vec();
    }
    let mut bytes = Vec::new();
    // A stream that breaks off still leaves what came before.
    let _ = GzDecoder::new(file)
        .take(count as u64)
        .read_to_end(&mut bytes);
    bytes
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
        assert_eq!(
            unpacked_up_to(&member.repeat(2), 1000).unwrap()[..],
            [7; 1000]
        );
        assert!(
            unpacked_up_to(&member.repeat(3), 1000)
                .unwrap_err()
                .contains("more than the limit")
        );
    }
}
