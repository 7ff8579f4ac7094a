//! Tables of plain text with aligned columns, and the limits on their length.

use std::fmt::Write;

/// The most items that a summary shows of any list, such as nets, ports or names.
pub const MAX_ITEMS: usize = 8;
/// The most frequencies that a table shows.
const MAX_FREQUENCIES: usize = 21;

/// The indices of the frequencies to show out of `count`. They are evenly spread, include the first
/// and the last, and number at most [`MAX_FREQUENCIES`].
pub fn sampled_indices(count: usize) -> impl ExactSizeIterator<Item = usize> {
    let shown = count.min(MAX_FREQUENCIES);
    (0..shown).map(move |k| k * (count - 1) / (shown - 1).max(1))
}

/// Lays out `rows` as indented lines, with the first column aligned left and the others right. The
/// first row is the heading. It must be present, and all rows must have as many cells as it has.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let column_width = |column: usize| {
        let cell_widths = rows.iter().map(|row| row[column].chars().count());
        cell_widths.max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows[0].len()).map(column_width).collect();

    let mut text = String::new();
    for row in rows {
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            let _ = if column == 0 {
                write!(text, "  {cell:<width$}")
            } else {
                write!(text, "  {cell:>width$}")
            };
        }
        text.push('\n');
    }
    text
}

/// A table of the first [`MAX_ITEMS`] `rows`, with a line that counts any others. Without rows, the
/// text is empty and has no heading either.
pub fn short_table<const N: usize>(
    heading: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
) -> String {
    let row_count = rows.len();
    if row_count == 0 {
        return String::new();
    }

    let mut shown = vec![heading.map(String::from).to_vec()];
    shown.extend(rows.take(MAX_ITEMS).map(Vec::from));
    let mut text = aligned(&shown);
    if row_count > MAX_ITEMS {
        let _ = writeln!(
            text,
            "  and {} more, which --report lists",
            row_count - MAX_ITEMS
        );
    }
    text
}
