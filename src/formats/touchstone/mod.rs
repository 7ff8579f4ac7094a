//! Touchstone, the standard file format for network parameters (`.s1p`, `.s2p` and so on).
//!
//! A file of version 1 has comments after `!`, an *option line* that starts with `#`, and then the
//! numbers of each frequency:
//!
//! ```text
//! ! A load of 150 Ω
//! # GHz S RI R 50
//! 2 0.5 0
//! ```
//!
//! Version 2 adds *keywords* in brackets, such as `[Number of Ports] 2`. rlck writes version 1,
//! and reads versions 1, 2.0 and 2.1.
//!
//! To read a file, [`lines`] sorts its lines, with [`header`] for the option line and keywords.
//! [`mod@read`] groups the numbers by frequency, and [`matrix`] turns each group into S parameters.

mod header;
mod lines;
mod matrix;
pub(crate) mod read;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use faer::{Mat, c64};

pub(crate) use read::{Measurement, read};

use crate::circuit::ports::REFERENCE_OHM;

/// Version 1 allows at most this many complex entries on a line.
const ENTRIES_PER_LINE: usize = 4;

/// Writes a file of version 1 that opens with the comment `heading`. Each of the `points` is a
/// frequency in Hz with its S matrix, referred to [`REFERENCE_OHM`].
pub(crate) fn write<'a>(
    out: &mut impl Write,
    heading: &str,
    points: impl Iterator<Item = (f64, &'a Mat<c64>)>,
) -> io::Result<()> {
    super::write_comment(out, "!", heading)?;
    writeln!(out, "# Hz S RI R {REFERENCE_OHM}")?;
    for (frequency, s) in points {
        write!(out, "{frequency:e}")?;
        write_matrix(out, s)?;
        writeln!(out)?;
    }
    Ok(())
}

/// Writes the real and imaginary part of each entry of `s`. A two-port goes by columns, on one
/// line. Any other matrix goes by rows, and each row after the first starts a new line.
fn write_matrix(out: &mut impl Write, s: &Mat<c64>) -> io::Result<()> {
    let port_count = s.nrows();
    let is_two_port = port_count == 2;
    for i in 0..port_count {
        for j in 0..port_count {
            if !is_two_port && j % ENTRIES_PER_LINE == 0 && (i, j) != (0, 0) {
                writeln!(out)?;
            }
            let entry = if is_two_port { s[(j, i)] } else { s[(i, j)] };
            write!(out, " {:.15e} {:.15e}", entry.re, entry.im)?;
        }
    }
    Ok(())
}
