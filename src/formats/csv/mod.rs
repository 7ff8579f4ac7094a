//! Tables as comma-separated values (CSV). This file writes tables of results, and [`drivers`]
//! reads the user's table of drivers.

mod drivers;

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;

pub(crate) use drivers::read_drivers;

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The user's `text` as a cell. If it starts like a formula, it gets an apostrophe in front, so
/// that a spreadsheet shows it and does not evaluate it.
pub(crate) fn text(text: &str) -> String {
    if text.starts_with(FORMULA_STARTS) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// A number as a cell, with seven significant digits, such as `-5.000000e-1`.
pub(crate) fn number(value: f64) -> String {
    format!("{value:.6e}")
}

/// A serialised field as a cell. The items of a list are joined by spaces. Anything that is not a
/// string, a list or a number gives an empty cell.
fn cell(value: &Value) -> String {
    match value {
        Value::String(string) => text(string),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(" "),
        other => other.as_f64().map_or(String::new(), number),
    }
}

/// Writes a heading, and then a row for each of the `items`. `columns` has the names of the
/// serialised fields to write, separated by spaces.
pub(crate) fn write_fields(
    out: impl Write,
    columns: &str,
    items: impl IntoIterator<Item = impl Serialize>,
) -> io::Result<()> {
    let names: Vec<String> = columns.split_whitespace().map(String::from).collect();
    let items: Vec<Value> = items
        .into_iter()
        .map(serde_json::to_value)
        .collect::<serde_json::Result<_>>()?;

    let heading = names.clone();
    let rows = items
        .iter()
        .map(|item| names.iter().map(|name| cell(&item[name])).collect());
    write(out, [heading].into_iter().chain(rows))
}

/// Writes `rows` of cells, quoting cells where needed. All rows must have the same length.
pub(crate) fn write(
    out: impl Write,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> io::Result<()> {
    // An I/O error is unwrapped, so that the caller still sees its kind.
    let to_io_error = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };

    let mut writer = csv::Writer::from_writer(out);
    for row in rows {
        writer.write_record(row).map_err(to_io_error)?;
    }
    writer.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_never_a_formula() {
        let mut out = Vec::new();
        write(&mut out, [vec![text("=1+1"), text("a,\"b"), number(-0.5)]]).unwrap();
        assert_eq!(
            String::from_utf8(out).unwrap(),
            "'=1+1,\"a,\"\"b\",-5.000000e-1\n"
        );
    }
}
