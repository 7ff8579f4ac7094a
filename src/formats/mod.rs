//! One file format a file.

pub(crate) mod csv;
pub(crate) mod devices;
pub(crate) mod fasthenry;
pub(crate) mod gds;
pub(crate) mod html;
pub(crate) mod lyrdb;
pub(crate) mod spef;
pub(crate) mod spice;
pub(crate) mod subcircuits;
pub(crate) mod surface;
pub(crate) mod svg;
pub(crate) mod touchstone;
mod xml;

use std::fmt;
use std::io::{self, Write};

use rayon::prelude::*;

/// The user's text for a comment: quoted, and with no line break or control character left in it.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.escape_default())
}

fn write_comment(out: &mut impl Write, mark: &str, text: &str) -> io::Result<()> {
    text.lines()
        .try_for_each(|line| writeln!(out, "{mark} {line}"))
}

/// Writes `count` items in order. Threads format them, `task` at a time, while the batch before is written.
fn in_parallel(
    out: &mut impl Write,
    count: usize,
    task: usize,
    item: impl Fn(usize, &mut String) -> fmt::Result + Sync,
) -> io::Result<()> {
    const BATCH: usize = 16;
    let format = |first: usize| {
        let mut text = String::new();
        (first..count.min(first + task))
            .try_for_each(|k| item(k, &mut text))
            .map(|()| text)
    };
    let mut ready: Vec<String> = Vec::new();
    for first in (0..count + BATCH * task).step_by(BATCH * task) {
        let mut next = Ok(Vec::new());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                next = (0..BATCH)
                    .into_par_iter()
                    .map(|k| format(first + k * task))
                    .collect()
            });
            ready
                .iter()
                .try_for_each(|text| out.write_all(text.as_bytes()))
        })?;
        ready = next.map_err(io::Error::other)?;
    }
    Ok(())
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
        serde_json::to_writer_pretty(&mut *out, value)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
    })
}
