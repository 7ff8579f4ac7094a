//! KLayout's report database, which its marker browser shows on the layout.

use std::io::{self, Write};

use super::xml::escaped;
use crate::geometry::{Point, Polygon};

pub(crate) struct Category {
    pub name: String,
    pub description: &'static str,
    pub markers: Vec<Marker>,
    pub inner: Vec<Category>,
}

pub(crate) struct Marker {
    pub text: String,
    pub shapes: Vec<Polygon>,
}

impl Category {
    pub fn new(
        name: &str,
        description: &'static str,
        markers: impl IntoIterator<Item = Marker>,
    ) -> Self {
        Self {
            name: name.into(),
            description,
            markers: markers.into_iter().collect(),
            inner: Vec::new(),
        }
    }

    fn is_empty(&self) -> bool {
        self.markers.is_empty() && self.inner.is_empty()
    }
}

/// KLayout reads a name in a path, and the text of a value, as it reads strings in its own expressions.
fn quoted(text: &str) -> String {
    escaped(&format!(
        "'{}'",
        text.replace('\\', "\\\\").replace('\'', "\\'")
    ))
}

pub(crate) fn write(
    out: &mut impl Write,
    title: &str,
    cell: &str,
    categories: &[Category],
) -> io::Result<()> {
    let cell = escaped(cell);
    writeln!(
        out,
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<report-database>"
    )?;
    writeln!(
        out,
        "<description>{}</description>\n<top-cell>{cell}</top-cell>",
        escaped(title.trim_end())
    )?;
    declare(out, categories)?;
    writeln!(
        out,
        "<cells><cell><name>{cell}</name></cell></cells>\n<items>"
    )?;
    items(out, "", &cell, categories)?;
    writeln!(out, "</items>\n</report-database>")
}

fn declare(out: &mut impl Write, categories: &[Category]) -> io::Result<()> {
    writeln!(out, "<categories>")?;
    for own in categories.iter().filter(|own| !own.is_empty()) {
        writeln!(
            out,
            "<category><name>{}</name><description>{}</description>",
            escaped(&own.name),
            own.description
        )?;
        declare(out, &own.inner)?;
        writeln!(out, "</category>")?;
    }
    writeln!(out, "</categories>")
}

fn items(
    out: &mut impl Write,
    parent: &str,
    cell: &str,
    categories: &[Category],
) -> io::Result<()> {
    for category in categories {
        let path = format!("{parent}{}", quoted(&category.name));
        for Marker { text, shapes } in &category.markers {
            writeln!(
                out,
                "<item><category>{path}</category><cell>{cell}</cell><multiplicity>1</multiplicity><values>"
            )?;
            writeln!(out, "<value>text: {}</value>", quoted(text))?;
            for shape in shapes {
                let ring = |ring: &Vec<Point>| {
                    ring.iter()
                        .map(|p| format!("{:.4},{:.4}", p.x, p.y))
                        .collect::<Vec<_>>()
                        .join(";")
                };
                writeln!(
                    out,
                    "<value>polygon: ({})</value>",
                    shape.rings.iter().map(ring).collect::<Vec<_>>().join("/")
                )?;
            }
            writeln!(out, "</values></item>")?;
        }
        items(out, &(path + "."), cell, &category.inner)?;
    }
    Ok(())
}
