//! The tables of the HTML page, as the data that `table.js` shows.
//!
//! Numbers are stored unformatted, with a unit for each column, so that the script can format and
//! sort them. They are `f32`, which keeps the page small.

use serde::Serialize;

/// A table whose rows may each belong to a net of the page's drawing.
#[derive(Serialize)]
pub(crate) struct Table {
    title: String,
    /// The name and the unit of each column.
    columns: Vec<(String, &'static str)>,
    rows: Vec<Vec<Cell>>,
    /// For each row, the index of its net in the drawing, if it has one.
    nets: Vec<Option<usize>>,
}

/// One cell of a [`Table`].
#[derive(Serialize, PartialEq)]
#[serde(untagged)]
pub(crate) enum Cell {
    Text(String),
    /// A value in the unit of its column, or `None` for an empty cell.
    Number(Option<f32>),
}

impl Cell {
    fn is_empty(&self) -> bool {
        match self {
            Self::Text(text) => text.is_empty(),
            Self::Number(value) => value.is_none(),
        }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Self {
        Self::Number(value.map(|value| value as f32))
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Some(value).into()
    }
}

impl Table {
    /// Builds a table from the name and unit of each column, and the net and cells of each row.
    ///
    /// A column with the unit `%` holds fractions, which are shown as percentages. A column whose
    /// cells are all empty is left out.
    pub fn new<const N: usize>(
        title: impl Into<String>,
        columns: [(&str, &'static str); N],
        rows: impl IntoIterator<Item = (Option<usize>, [Cell; N])>,
    ) -> Self {
        let (nets, rows): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let is_used: [bool; N] =
            std::array::from_fn(|column| rows.iter().any(|row| !row[column].is_empty()));

        let columns = columns.map(|(name, unit)| (name.into(), unit));
        Self {
            title: title.into(),
            columns: select(columns, &is_used),
            rows: rows.into_iter().map(|row| select(row, &is_used)).collect(),
            nets,
        }
    }
}

/// The `items` at the positions where `is_selected` is true.
fn select<T>(items: impl IntoIterator<Item = T>, is_selected: &[bool]) -> Vec<T> {
    items
        .into_iter()
        .zip(is_selected)
        .filter_map(|(item, is_selected)| is_selected.then_some(item))
        .collect()
}
