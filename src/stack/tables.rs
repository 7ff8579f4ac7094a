//! Lays out the plain text in which a stack is printed: tables, wrapped paragraphs and numbers.
//!
//! A table has a title and left-aligned columns:
//!
//! ```text
//! Vias
//!   name  lower  upper
//!   v1    m1     m2
//! ```
//!
//! Widths are counted in characters and not in bytes, so that `µ` and `Ω` do not shift a column.

use std::fmt::{self, Formatter};

/// The most characters in a line of a paragraph, unless a single word is longer.
const LINE_WIDTH: usize = 100;

/// A column that is printed.
struct VisibleColumn {
    /// The column's position within a row.
    index: usize,
    /// The number of characters in its widest cell, including the header.
    width: usize,
}

/// Writes a blank line and a table. A table without rows is left out, and so is a column whose
/// cells below the header are all empty.
pub(super) fn table<const N: usize>(
    f: &mut Formatter<'_>,
    title: &str,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> fmt::Result {
    let rows: Vec<[String; N]> = rows.into_iter().collect();
    if rows.is_empty() {
        return Ok(());
    }

    let mut columns = Vec::new();
    for (index, heading) in header.iter().enumerate() {
        let cell_widths = rows.iter().map(|row| row[index].chars().count());
        let widest_cell = cell_widths.max().unwrap_or(0);
        if widest_cell > 0 {
            let width = widest_cell.max(heading.chars().count());
            columns.push(VisibleColumn { index, width });
        }
    }

    writeln!(f, "\n{title}")?;
    table_row(f, &columns, &header.map(String::from))?;
    for row in &rows {
        table_row(f, &columns, row)?;
    }
    Ok(())
}

/// Writes one indented line of a table, without trailing spaces.
fn table_row(f: &mut Formatter<'_>, columns: &[VisibleColumn], row: &[String]) -> fmt::Result {
    let cells: Vec<String> = columns
        .iter()
        .map(|&VisibleColumn { index, width }| format!("{:width$}", row[index]))
        .collect();
    writeln!(f, "  {}", cells.join("  ").trim_end())
}

/// Writes a blank line, a title and a bulleted list. An empty list is left out with its title.
pub(super) fn bullets(f: &mut Formatter<'_>, title: &str, items: &[String]) -> fmt::Result {
    if !items.is_empty() {
        writeln!(f, "\n{title}")?;
    }
    for item in items {
        paragraph(f, "  - ", item)?;
    }
    Ok(())
}

/// Writes `text` wrapped at [`LINE_WIDTH`], with `lead` before the first line and as many spaces
/// before the others. A text without words writes nothing. `lead` must be ASCII, as its length is
/// taken in bytes.
pub(super) fn paragraph(f: &mut Formatter<'_>, lead: &str, text: &str) -> fmt::Result {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            // The comparison is strict to leave room for the space.
            Some(line) if line.chars().count() + word.chars().count() < LINE_WIDTH => {
                line.push(' ');
                line.push_str(word);
            }
            Some(_) => lines.push(" ".repeat(lead.len()) + word),
            None => lines.push(format!("{lead}{word}")),
        }
    }

    for line in lines {
        writeln!(f, "{line}")?;
    }
    Ok(())
}

/// Formats a number without an exponent and with at most eight significant digits. That hides the
/// rounding error of a sum such as 1.3761 + 0.36.
pub(super) fn decimal(value: f64) -> String {
    let rounded: f64 = format!("{value:.7e}").parse().unwrap_or(value);
    rounded.to_string()
}
