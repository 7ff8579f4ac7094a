//! S parameters as a Touchstone file of version 1, and [`read`] for any version.

mod header;
pub(crate) mod read;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use faer::{Mat, c64};

pub(crate) use read::{Measurement, read};

use crate::circuit::ports::REFERENCE_OHM;

/// A line holds at most this many entries.
const ENTRIES: usize = 4;

pub(crate) fn write<'a>(
    out: &mut impl Write,
    heading: &str,
    points: impl Iterator<Item = (f64, &'a Mat<c64>)>,
) -> io::Result<()> {
    super::write_comment(out, "!", heading)?;
    writeln!(out, "# Hz S RI R {REFERENCE_OHM}")?;
    for (frequency, s) in points {
        write!(out, "{frequency:e}")?;
        let n = s.nrows();
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            // Two ports go by columns on one line. More go by rows, each of which starts a line.
            let (entry, breaks) = if n == 2 {
                (s[(j, i)], false)
            } else {
                (s[(i, j)], j % ENTRIES == 0 && (i, j) != (0, 0))
            };
            write!(
                out,
                "{} {:.15e} {:.15e}",
                if breaks { "\n" } else { "" },
                entry.re,
                entry.im
            )?;
        }
        writeln!(out)?;
    }
    Ok(())
}
