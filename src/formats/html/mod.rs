//! One page that needs no other file. A command fills a [`Page`], which is embedded as JSON, and the scripts beside this
//! file draw it. They set all text as text, so that no name can be markup.

mod drawing;
mod plot;

use std::io::{self, Write};

use serde::Serialize;

pub(crate) use drawing::Drawing;
pub(crate) use plot::{Axis, Map, Plot, Series, Slice};

use super::{buffered, xml};
use crate::error::Warning;

const SCRIPTS: [&str; 7] = [
    include_str!("parts.js"),
    include_str!("shapes.js"),
    include_str!("painter.js"),
    include_str!("viewer.js"),
    include_str!("table.js"),
    include_str!("plots.js"),
    include_str!("page.js"),
];

#[derive(Serialize, Default)]
pub(crate) struct Page<'a> {
    pub title: String,
    pub subtitle: String,
    /// The headline figures, each after its name.
    pub facts: Vec<(String, String)>,
    pub drawing: Option<Drawing<'a>>,
    /// Whether the first two plots stand beside the drawing, in place of the first table.
    pub plots_first: bool,
    pub tables: Vec<Table>,
    pub plots: Vec<Plot>,
    pub maps: Vec<Map>,
    pub warnings: &'a [Warning],
}

#[derive(Serialize)]
pub(crate) struct Table {
    title: String,
    /// Each name with its unit.
    columns: Vec<(String, &'static str)>,
    rows: Vec<Vec<Cell>>,
    /// By row: its net in the drawing.
    nets: Vec<Option<usize>>,
}

#[derive(Serialize, PartialEq)]
#[serde(untagged)]
pub(crate) enum Cell {
    Text(String),
    Number(Option<f32>),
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
    /// A unit of `%` shows a share. Columns without any value are left out.
    pub fn new<const N: usize>(
        title: impl Into<String>,
        columns: [(&str, &'static str); N],
        rows: impl IntoIterator<Item = (Option<usize>, [Cell; N])>,
    ) -> Self {
        let (nets, rows): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let is_filled =
            |cell: &Cell| *cell != Cell::Number(None) && *cell != Cell::Text(String::new());
        let used: [bool; N] = std::array::from_fn(|k| rows.iter().any(|row| is_filled(&row[k])));
        fn kept<T>(all: impl IntoIterator<Item = T>, used: &[bool]) -> Vec<T> {
            all.into_iter()
                .zip(used)
                .filter_map(|(own, used)| used.then_some(own))
                .collect()
        }
        Self {
            title: title.into(),
            columns: kept(columns.map(|(name, unit)| (name.into(), unit)), &used),
            rows: rows.into_iter().map(|row| kept(row, &used)).collect(),
            nets,
        }
    }
}

impl Page<'_> {
    pub fn fact(&mut self, name: impl Into<String>, value: impl ToString) {
        self.facts.push((name.into(), value.to_string()));
    }

    pub fn write(&self, out: impl Write) -> io::Result<()> {
        // Without a `<`, no text can end the element that holds it.
        let data = serde_json::to_string(self)?.replace('<', "\\u003c");
        buffered(out, |out| {
            write!(
                out,
                r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:">
<meta name="generator" content="rlck {version}"><link rel="icon" href="data:,"><title>{title}</title>
<style>{style}</style></head>
<body><noscript>This page needs JavaScript to draw its results.</noscript>
<script type="application/json" id="data">{data}</script>
<script>"use strict";
{scripts}</script></body></html>
"#,
                version = env!("CARGO_PKG_VERSION"),
                title = xml::escaped(&self.title),
                style = include_str!("page.css"),
                scripts = SCRIPTS.concat()
            )
        })
    }
}
