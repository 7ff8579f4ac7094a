//! Tables as CSV: results that are written, and the drivers of nets that are read.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::Value;

use crate::analysis::screen::drivers::DriverRow;
use crate::error::{Error, Result};
use crate::support::quantity;

/// The user's text as a cell. A spreadsheet would take one that starts like a formula for one.
pub(crate) fn text(text: &str) -> String {
    format!(
        "{}{text}",
        if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
            "'"
        } else {
            ""
        }
    )
}

pub(crate) fn number(value: f64) -> String {
    format!("{value:.6e}")
}

/// Writes these fields of each item under their names, which `columns` lists with spaces between.
pub(crate) fn write_fields(
    out: impl Write,
    columns: &str,
    items: impl IntoIterator<Item = impl Serialize>,
) -> io::Result<()> {
    fn cell(value: &Value) -> String {
        match value {
            Value::String(own) => text(own),
            Value::Array(all) => all.iter().map(cell).collect::<Vec<_>>().join(" "),
            other => other.as_f64().map_or(String::new(), number),
        }
    }
    let names: Vec<String> = columns.split_whitespace().map(String::from).collect();
    let items: Vec<Value> = items
        .into_iter()
        .map(serde_json::to_value)
        .collect::<serde_json::Result<_>>()?;
    write(
        out,
        [names.clone()].into_iter().chain(
            items
                .iter()
                .map(|item| names.iter().map(|name| cell(&item[name])).collect()),
        ),
    )
}

pub(crate) fn write(
    out: impl Write,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut out = csv::Writer::from_writer(out);
    let plain = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    rows.into_iter()
        .try_for_each(|row| out.write_record(row).map_err(plain))?;
    out.flush()
}

pub(crate) fn read_drivers(path: &Path) -> Result<Vec<DriverRow>> {
    let bytes = std::fs::read(path).map_err(|source| Error::Io {
        path: path.into(),
        source,
    })?;
    parse_drivers(
        &crate::support::text::decode(&bytes),
        &path.display().to_string(),
    )
    .map_err(Error::Input)
}

fn parse_drivers(text: &str, file: &str) -> std::result::Result<Vec<DriverRow>, String> {
    const COLUMNS: [&str; 4] = ["net", "driver", "load", "from"];
    let is_row = |line: &&str| {
        line.contains(char::is_alphanumeric) && !line.starts_with('#') && !line.starts_with("sep=")
    };
    let heading = text.lines().find(is_row).unwrap_or_default();
    let delimiter = [b'\t', b';']
        .into_iter()
        .find(|&mark| heading.contains(char::from(mark)))
        .unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new();
    reader
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All);

    let (mut columns, mut rows) = (None::<Vec<String>>, Vec::new());
    for (line, number) in text.lines().zip(1..).filter(|line| is_row(&line.0)) {
        let place = format!("{file}, line {number}");
        let record = reader
            .from_reader(line.as_bytes())
            .records()
            .next()
            .transpose();
        let record = record
            .map_err(|error| format!("{place}: {error}"))?
            .unwrap_or_default();
        let Some(columns) = &columns else {
            let names: Vec<String> = record.iter().map(str::to_lowercase).collect();
            let count = |name: &str| names.iter().filter(|own| *own == name).count();
            let is_known = |name: &String| {
                name.is_empty() || COLUMNS.contains(&name.as_str()) && count(name) == 1
            };
            if !names.iter().all(is_known) || count("net") + count("driver") < 2 {
                let odd = names
                    .iter()
                    .find(|name| !is_known(name))
                    .map_or(String::new(), |name| format!(", not {name:?}"));
                return Err(format!(
                    "{place}: the heading must name the columns net and driver once each, and may add load and from{odd}"
                ));
            }
            columns = Some(names);
            continue;
        };
        if record
            .iter()
            .enumerate()
            .any(|(k, cell)| !cell.is_empty() && columns.get(k).is_none_or(String::is_empty))
        {
            return Err(format!(
                "{place}: there are more cells than the heading has; write decimals with a point"
            ));
        }
        let cell = |name: &str| {
            record
                .get(columns.iter().position(|own| own == name)?)
                .filter(|cell| !cell.is_empty())
        };
        let value = |name: &str, parse: fn(&str) -> std::result::Result<f64, String>| {
            // Where a spreadsheet parts cells by semicolons, a comma is its decimal mark.
            let plain = |cell: &str| {
                if delimiter == b';' {
                    cell.replace(',', ".")
                } else {
                    cell.into()
                }
            };
            cell(name)
                .map(|cell| {
                    parse(&plain(cell)).map_err(|why| format!("{place}: {name} {cell:?}: {why}"))
                })
                .transpose()
        };
        let (Some(net), Some(resistance)) = (cell("net"), value("driver", quantity::ohms)?) else {
            return Err(format!("{place}: a row needs a net and a driver"));
        };
        let (load, from) = (
            value("load", quantity::farads)?,
            cell("from").map(String::from),
        );
        rows.push(DriverRow {
            place,
            net: net.into(),
            resistance,
            load,
            from,
        });
    }
    if rows.is_empty() {
        Err(format!("{file}: this table has no rows of drivers"))
    } else {
        Ok(rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_reads_the_same_as_any_spreadsheet_saves_it() {
        let read = |text: &str| {
            parse_drivers(&crate::support::text::decode(text.as_bytes()), "t")
                .unwrap()
                .into_iter()
                .map(|row| (row.net, row.resistance, row.load))
                .collect::<Vec<_>>()
        };
        let texts = [
            "net,driver,load\nclk*,12.5ohm,2fF\n\"a,b\",1k\n",
            "sep=;\r\nLoad;NET;Driver;\r\n2 fF;clk*;12,5 Ω;\r\n;;;\r\n;a,b;1000;\r\n",
            "# gates\rnet\tdriver\tload\rclk*\t12.5\t2e-15\ra,b\t1 kohm\t",
        ];
        for text in texts {
            assert_eq!(
                read(text),
                [
                    ("clk*".into(), 12.5, Some(2e-15)),
                    ("a,b".into(), 1e3, None)
                ],
                "{text}"
            );
        }
    }

    #[test]
    fn a_bad_table_is_refused_with_its_line() {
        let cases = [
            ("clk,50\n", "line 1: the heading"),
            ("net,driver,laod\n", "from, not \"laod\""),
            ("net,driver\n\nclk,12,5\n", "line 3: there are more cells"),
            ("net,driver,load\nclk,50,10\n", "line 2: load \"10\""),
            ("net,driver\nclk\n", "line 2: a row needs"),
            ("net,driver\n", "no rows"),
        ];
        for (text, words) in cases {
            assert!(
                parse_drivers(text, "t").unwrap_err().contains(words),
                "{text}"
            );
        }
    }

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
