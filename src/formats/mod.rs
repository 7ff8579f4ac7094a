//! One file format a file.

pub(crate) mod fasthenry;
pub(crate) mod spice;
pub(crate) mod svg;
pub(crate) mod touchstone;

use std::io::{self, Write};

/// The user's text for a comment: quoted, and with no line break or control character left in it.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.escape_default())
}

fn write_comment(out: &mut impl Write, mark: &str, text: &str) -> io::Result<()> {
    text.lines().try_for_each(|line| writeln!(out, "{mark} {line}"))
}

pub(crate) fn buffered<W: Write>(
    out: W,
    write: impl FnOnce(&mut io::BufWriter<W>) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = io::BufWriter::with_capacity(1 << 16, out);
    write(&mut out)?;
    out.flush()
}

pub(crate) fn write_json(out: impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    buffered(out, |out| {
        serde_json::to_writer_pretty(&mut *out, value).map_err(io::Error::from).and_then(|()| writeln!(out))
    })
}
