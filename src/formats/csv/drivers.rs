//! Reads the user's table of drivers, which gives nets their driver resistance and receiver load.
//!
//! ```text
//! net,driver,load,from
//! clk*,12.5ohm,2fF,
//! data,1k,,u1/Y
//! ```
//!
//! The heading names the columns, in any order and case. `net` and `driver` are required. The table
//! is accepted as any spreadsheet saves it: with commas, tabs, or semicolons and decimal commas.
//!
//! `net` is a pattern for the names of nets, `driver` the driver's resistance, `load` each
//! receiver's capacitance, and `from` the terminal that drives.

use std::path::Path;

use csv::StringRecord;

use crate::analysis::screen::drivers::DriverRow;
use crate::error::{self, Error};
use crate::formats::read_bytes;
use crate::support::{quantity, text};

/// The columns that a table may have.
const COLUMNS: [&str; 4] = ["net", "driver", "load", "from"];

/// Reads the table in the file at `path`. It is an error if the table has no rows.
pub(crate) fn read_drivers(path: &Path) -> error::Result<Vec<DriverRow>> {
    let bytes = read_bytes(path)?;
    parse_drivers(&text::decode(&bytes), &path.display().to_string()).map_err(Error::Input)
}

/// Parses the `text` of a table. An error message starts with the name `file` and the line.
fn parse_drivers(text: &str, file: &str) -> Result<Vec<DriverRow>, String> {
    let heading_line = text.lines().find(|line| is_row(line)).unwrap_or_default();
    let delimiter = [b'\t', b';']
        .into_iter()
        .find(|&delimiter| heading_line.contains(char::from(delimiter)))
        .unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new();
    reader
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All);

    let mut heading: Option<Heading> = None;
    let mut rows = Vec::new();
    // Each line is parsed alone, so a quoted cell cannot span lines.
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| is_row(line)) {
        let location = format!("{file}, line {number}");
        let with_location = |reason: String| format!("{location}: {reason}");

        let record = match reader.from_reader(line.as_bytes()).records().next() {
            Some(record) => record.map_err(|error| with_location(error.to_string()))?,
            None => StringRecord::default(),
        };
        match &heading {
            None => heading = Some(Heading::parse(&record, delimiter).map_err(with_location)?),
            Some(heading) => rows.push(heading.row(&record, &location).map_err(with_location)?),
        }
    }

    if rows.is_empty() {
        return Err(format!("{file}: this table has no rows of drivers"));
    }
    Ok(rows)
}

/// Whether `line` is the heading or a row, and not blank, a comment or a `sep=` line, by which a
/// spreadsheet names its delimiter. A line of nothing but delimiters counts as blank.
fn is_row(line: &str) -> bool {
    line.contains(char::is_alphanumeric) && !line.starts_with('#') && !line.starts_with("sep=")
}

/// What the heading of a table says about how to read its rows.
struct Heading {
    /// The name of each column in lower case. A column with an empty name must stay empty.
    columns: Vec<String>,
    /// Whether a comma is a decimal mark, as it is where a spreadsheet separates by semicolons.
    has_decimal_commas: bool,
}

impl Heading {
    /// Checks that `record` names only known columns, each at most once, and both required ones.
    fn parse(record: &StringRecord, delimiter: u8) -> Result<Self, String> {
        let columns: Vec<String> = record.iter().map(str::to_lowercase).collect();
        let count = |name: &str| columns.iter().filter(|column| *column == name).count();
        let is_valid =
            |name: &str| name.is_empty() || (COLUMNS.contains(&name) && count(name) == 1);

        let invalid = columns.iter().find(|name| !is_valid(name));
        if invalid.is_some() || count("net") == 0 || count("driver") == 0 {
            let culprit = invalid.map_or(String::new(), |name| format!(", not {name:?}"));
            return Err(format!(
                "the heading must name the columns net and driver once each, and may add load \
                 and from{culprit}"
            ));
        }
        Ok(Self {
            columns,
            has_decimal_commas: delimiter == b';',
        })
    }

    /// Reads one row, which stands at `location` in its file.
    fn row(&self, record: &StringRecord, location: &str) -> Result<DriverRow, String> {
        for (column, cell) in record.iter().enumerate() {
            if !cell.is_empty() && self.columns.get(column).is_none_or(String::is_empty) {
                return Err(
                    "there are more cells than the heading has; write decimals with a point".into(),
                );
            }
        }

        let net = self.cell(record, "net");
        let resistance = self.quantity(record, "driver", quantity::ohms)?;
        let (Some(net), Some(resistance)) = (net, resistance) else {
            return Err("a row needs a net and a driver".into());
        };
        Ok(DriverRow {
            location: location.into(),
            net: net.into(),
            resistance,
            load: self.quantity(record, "load", quantity::farads)?,
            from: self.cell(record, "from").map(String::from),
        })
    }

    /// The cell of `record` in the named `column`. `None` if it is missing or empty.
    fn cell<'r>(&self, record: &'r StringRecord, column: &str) -> Option<&'r str> {
        let index = self.columns.iter().position(|name| name == column)?;
        record.get(index).filter(|cell| !cell.is_empty())
    }

    /// The value that `parse` reads from the cell in `column`. `None` if that is missing or empty.
    fn quantity(
        &self,
        record: &StringRecord,
        column: &str,
        parse: fn(&str) -> Result<f64, String>,
    ) -> Result<Option<f64>, String> {
        let Some(cell) = self.cell(record, column) else {
            return Ok(None);
        };
        let parsed = if self.has_decimal_commas {
            parse(&cell.replace(',', "."))
        } else {
            parse(cell)
        };
        let value = parsed.map_err(|reason| format!("{column} {cell:?}: {reason}"))?;
        Ok(Some(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_reads_the_same_as_any_spreadsheet_saves_it() {
        let tables = [
            "net,driver,load\nclk*,12.5ohm,2fF\n\"a,b\",1k\n",
            "sep=;\r\nLoad;NET;Driver;\r\n2 fF;clk*;12,5 Ω;\r\n;;;\r\n;a,b;1000;\r\n",
            "# gates\rnet\tdriver\tload\rclk*\t12.5\t2e-15\ra,b\t1 kohm\t",
        ];
        for table in tables {
            let rows = parse_drivers(&text::decode(table.as_bytes()), "t").unwrap();
            let values: Vec<_> = rows
                .into_iter()
                .map(|row| (row.net, row.resistance, row.load))
                .collect();
            assert_eq!(
                values,
                [
                    ("clk*".into(), 12.5, Some(2e-15)),
                    ("a,b".into(), 1e3, None)
                ],
                "{table}"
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
        for (table, expected) in cases {
            let message = parse_drivers(table, "t").unwrap_err();
            assert!(message.contains(expected), "{table}");
        }
    }
}
