//! Decodes text files in whatever encoding an editor saved them, and formats lists for messages.
//!
//! A byte-order mark decides the encoding. Without one, UTF-16 shows in the zero byte of the first
//! character, which is ASCII in all formats that rlck reads. A file that is not valid UTF-8 either
//! is read as Windows-1252, a superset of Latin-1. That last step is a guess, but it can alter only
//! names and free text, never a number.

use std::borrow::Cow;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text in the `bytes` of a file, with every line break as `\n`. It never fails: a malformed
/// sequence becomes the replacement character.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let guessed_encoding = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess, and is removed.
    let (text, ..) = guessed_encoding.decode(bytes);
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text
    }
}

/// The first `max_shown` items with commas between, and a count of any others: `a, b and 3 more`.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>, max_shown: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items
        .by_ref()
        .take(max_shown)
        .map(|item| item.to_string())
        .collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
