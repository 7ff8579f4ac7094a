//! Writes a KLayout report database (`.lyrdb`), which KLayout's marker browser shows on the layout.
//!
//! The file is XML. It first declares a tree of *categories*, and then lists the *markers*, each
//! with a text, some polygons in µm, and the path of its category, such as `'warnings'.'short'`.

use std::io::{self, Write};

use super::xml::escaped;
use crate::geometry::{Point, Polygon};

/// A named group of markers, which may have subgroups.
pub(crate) struct Category {
    pub name: String,
    /// A line of explanation for the browser. It is written without escaping.
    pub description: &'static str,
    pub markers: Vec<Marker>,
    /// The categories within this one.
    pub subcategories: Vec<Category>,
}

/// One entry of the browser: a message, and the shapes that it highlights.
pub(crate) struct Marker {
    pub text: String,
    /// The shapes in µm.
    pub shapes: Vec<Polygon>,
}

impl Category {
    /// A category with these `markers`, and no categories within it.
    pub fn new(
        name: &str,
        description: &'static str,
        markers: impl IntoIterator<Item = Marker>,
    ) -> Self {
        Self {
            name: name.into(),
            description,
            markers: markers.into_iter().collect(),
            subcategories: Vec::new(),
        }
    }

    fn is_empty(&self) -> bool {
        self.markers.is_empty() && self.subcategories.is_empty()
    }
}

/// Writes a database with this `title`, whose markers all lie in the top cell `cell`. Categories
/// with nothing in them are left out.
pub(crate) fn write(
    out: &mut impl Write,
    title: &str,
    cell: &str,
    categories: &[Category],
) -> io::Result<()> {
    let title = escaped(title.trim_end());
    let cell = escaped(cell);

    writeln!(out, r#"<?xml version="1.0" encoding="utf-8"?>"#)?;
    writeln!(out, "<report-database>")?;
    writeln!(out, "<description>{title}</description>")?;
    writeln!(out, "<top-cell>{cell}</top-cell>")?;
    declare_categories(out, categories)?;
    writeln!(out, "<cells><cell><name>{cell}</name></cell></cells>")?;
    writeln!(out, "<items>")?;
    write_markers(out, "", &cell, categories)?;
    writeln!(out, "</items>")?;
    writeln!(out, "</report-database>")
}

/// Writes the names and descriptions of the `categories` that are not empty, as a tree.
fn declare_categories(out: &mut impl Write, categories: &[Category]) -> io::Result<()> {
    writeln!(out, "<categories>")?;
    for category in categories.iter().filter(|category| !category.is_empty()) {
        writeln!(
            out,
            "<category><name>{}</name><description>{}</description>",
            escaped(&category.name),
            category.description
        )?;
        declare_categories(out, &category.subcategories)?;
        writeln!(out, "</category>")?;
    }
    writeln!(out, "</categories>")
}

/// Writes the markers of `categories` and of all within them. `path_prefix` is the path of their
/// parent with a final dot, or empty at the top. `cell` is already escaped.
fn write_markers(
    out: &mut impl Write,
    path_prefix: &str,
    cell: &str,
    categories: &[Category],
) -> io::Result<()> {
    for category in categories {
        let path = format!("{path_prefix}{}", string_literal(&category.name));
        for Marker { text, shapes } in &category.markers {
            writeln!(
                out,
                "<item><category>{path}</category><cell>{cell}</cell>\
                 <multiplicity>1</multiplicity><values>"
            )?;
            writeln!(out, "<value>text: {}</value>", string_literal(text))?;
            for shape in shapes {
                writeln!(out, "<value>polygon: ({})</value>", polygon_text(shape))?;
            }
            writeln!(out, "</values></item>")?;
        }
        write_markers(out, &(path + "."), cell, &category.subcategories)?;
    }
    Ok(())
}

/// Quotes `text` as a string of KLayout's expressions, and escapes that for XML. KLayout reads the
/// names in a path and the text of a value in that syntax.
fn string_literal(text: &str) -> String {
    let content = text.replace('\\', "\\\\").replace('\'', "\\'");
    escaped(&format!("'{content}'"))
}

/// A polygon in KLayout's notation: `x,y` for a point, `;` between points and `/` before each hole.
fn polygon_text(polygon: &Polygon) -> String {
    let ring_text = |ring: &Vec<Point>| {
        let points: Vec<String> = ring
            .iter()
            .map(|point| format!("{:.4},{:.4}", point.x, point.y))
            .collect();
        points.join(";")
    };
    let rings: Vec<String> = polygon.rings.iter().map(ring_text).collect();
    rings.join("/")
}
