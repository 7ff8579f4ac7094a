//! Writes results as one HTML page that needs no other file and no network.
//!
//! A command fills a [`Page`], which is embedded in the file as JSON. The scripts beside this file
//! are embedded too, and draw the page in the browser, so the names of serialised fields must match
//! what they read. They insert all text as text, so that no name from a layout can act as markup.

mod drawing;
mod plot;
mod table;

use std::io::{self, Write};

use serde::Serialize;

pub(crate) use drawing::Drawing;
pub(crate) use plot::{Axis, ColourMap, MapSlice, Plot, Series};
pub(crate) use table::Table;

use super::{buffered, xml};
use crate::error::Warning;

/// The page's scripts, which are joined into one in this order.
const SCRIPTS: [&str; 7] = [
    include_str!("parts.js"),
    include_str!("shapes.js"),
    include_str!("painter.js"),
    include_str!("viewer.js"),
    include_str!("table.js"),
    include_str!("plots.js"),
    include_str!("page.js"),
];

/// The content of a page. Parts that are left empty are not shown.
#[derive(Serialize, Default)]
pub(crate) struct Page<'a> {
    pub title: String,
    pub subtitle: String,
    /// The headline figures, each as a name and a formatted value.
    pub facts: Vec<(String, String)>,
    /// The layout for the viewer.
    pub drawing: Option<Drawing<'a>>,
    /// Whether the first two plots stand beside the drawing, in place of the first table.
    pub plots_first: bool,
    pub tables: Vec<Table>,
    pub plots: Vec<Plot>,
    /// The colour maps of response surfaces, which are polynomials fitted to simulated delay
    /// errors.
    pub maps: Vec<ColourMap>,
    pub warnings: &'a [Warning],
}

impl Page<'_> {
    /// Adds a headline figure after those that the page has.
    pub fn fact(&mut self, name: impl Into<String>, value: impl ToString) {
        self.facts.push((name.into(), value.to_string()));
    }

    /// Writes the HTML file. Its content security policy forbids the browser to load anything.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        // With every `<` escaped, no text can end the script element that holds the JSON.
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
