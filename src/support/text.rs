//! Text from the bytes of a file, in whatever encoding an editor saved them, and lists of names for messages.
//!
//! A byte-order mark decides. Without one, UTF-16 shows in the zero byte of the first character, which in these
//! formats is ASCII. What is not UTF-8 either is read as Windows-1252, the superset of Latin-1. That last step is a
//! guess, but it can alter only names and free text, never a number.

use std::borrow::Cow;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Every line ends in `\n`.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let unmarked = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // `decode` looks for a byte-order mark first, and removes it.
    let text = unmarked.decode(bytes).0;
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text
    }
}

/// The first `most` items with commas between, and a count of the rest.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items
        .by_ref()
        .take(most)
        .map(|item| item.to_string())
        .collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
