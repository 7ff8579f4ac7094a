//! Readers and writers of file formats, one format to a module, and the helpers that they share.
//!
//! The writers solve nothing: they take finished results and turn them into text. The layout and
//! stack formats that rlck reads are in `layout` and `stack`.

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
use std::path::Path;

use rayon::prelude::*;

use crate::error::{Error, Result};

/// The size of the buffer in front of an output file.
const BUFFER_BYTES: usize = 1 << 16;

/// The number of tasks that [`write_in_parallel`] formats at once. It bounds the text in memory.
const TASKS_PER_BATCH: usize = 16;

/// The bytes of the file at `path`. An error names the file.
fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|source| Error::Io {
        path: path.into(),
        source,
    })
}

/// The user's `text` in double quotes, made safe for a comment line: line breaks, control
/// characters and all that is not ASCII are escaped.
pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.escape_default())
}

/// Writes each line of `text` after the format's comment `marker`, such as `*` in SPICE.
fn write_comment(out: &mut impl Write, marker: &str, text: &str) -> io::Result<()> {
    for line in text.lines() {
        writeln!(out, "{marker} {line}")?;
    }
    Ok(())
}

/// Writes the items `0..count` in order. `format_item` appends the text of one item to a string.
///
/// Worker threads format the next batch, in tasks of `items_per_task` items, while the calling
/// thread writes the batch before. The output does not depend on the number of threads.
fn write_in_parallel(
    out: &mut impl Write,
    count: usize,
    items_per_task: usize,
    format_item: impl Fn(usize, &mut String) -> fmt::Result + Sync,
) -> io::Result<()> {
    let format_task = |first: usize| -> std::result::Result<String, fmt::Error> {
        let mut text = String::new();
        for item in first..count.min(first + items_per_task) {
            format_item(item, &mut text)?;
        }
        Ok(text)
    };

    // The loop runs one batch past the end, in order to write the last batch.
    let items_per_batch = TASKS_PER_BATCH * items_per_task;
    let mut ready: Vec<String> = Vec::new();
    for first in (0..count + items_per_batch).step_by(items_per_batch) {
        let mut next = Ok(Vec::new());
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                next = (0..TASKS_PER_BATCH)
                    .into_par_iter()
                    .map(|task| format_task(first + task * items_per_task))
                    .collect();
            });
            ready
                .iter()
                .try_for_each(|text| out.write_all(text.as_bytes()))
        })?;
        ready = next.map_err(io::Error::other)?;
    }
    Ok(())
}

/// Calls `write` with a buffer in front of `out`, and flushes it, so that no error goes unnoticed.
pub(crate) fn buffered<W: Write>(
    out: W,
    write: impl FnOnce(&mut io::BufWriter<W>) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = io::BufWriter::with_capacity(BUFFER_BYTES, out);
    write(&mut out)?;
    out.flush()
}

/// Writes `value` as indented JSON, with a final line break.
pub(crate) fn write_json(out: impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    buffered(out, |out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}
