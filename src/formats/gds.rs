//! Writes a flat layout as a GDSII library with one cell.
//!
//! A *flat* layout has no hierarchy. Each of its *contours* is one ring of points in database
//! units, and `unit` is that unit in µm.

use std::io::{self, Write};

use gds21::{
    GdsBoundary, GdsDateTimes, GdsElement, GdsLibrary, GdsPoint, GdsStruct, GdsTextElem, GdsUnits,
};

use crate::geometry::GridPoint;
use crate::layout::FlatLayout;

/// The start of 1970, as years since 1900, month, day, hour, minute and second. A fixed date makes
/// the same layout give the same file.
const FIXED_DATE: &[i16; 6] = &[70, 1, 1, 0, 0, 0];

/// Writes the polygons and labels of `layout`, with its grid as the database unit and 1 µm as the
/// user unit.
pub(crate) fn write(out: impl Write, layout: &FlatLayout) -> io::Result<()> {
    let dates = GdsDateTimes {
        modified: FIXED_DATE.into(),
        accessed: FIXED_DATE.into(),
    };
    let cell = GdsStruct {
        name: layout.top.clone(),
        dates: dates.clone(),
        elems: elements(layout),
    };
    let library = GdsLibrary {
        dates,
        // These are the database unit in user units, and in metres.
        units: GdsUnits::new(layout.unit, layout.unit * 1e-6),
        structs: vec![cell],
        ..GdsLibrary::new("rlck")
    };

    let mut bytes = Vec::new();
    library
        .write(&mut bytes)
        .map_err(|error| io::Error::other(error.to_string()))?;
    super::buffered(out, |out| out.write_all(&bytes))
}

/// A boundary for each contour of `layout`, and then a text for each label.
fn elements(layout: &FlatLayout) -> Vec<GdsElement> {
    let gds_point = |&[x, y]: &GridPoint| GdsPoint::new(x, y);

    let mut elements = Vec::new();
    for (layer, contours) in &layout.shapes {
        for ring in contours.iter() {
            // GDSII repeats the first point of a boundary at its end.
            let closed_ring = ring.iter().chain(&ring[..1]);
            elements.push(GdsElement::from(GdsBoundary {
                layer: layer.layer as i16,
                datatype: layer.datatype as i16,
                xy: closed_ring.map(gds_point).collect(),
                ..Default::default()
            }));
        }
    }
    for label in &layout.texts {
        elements.push(GdsElement::from(GdsTextElem {
            string: label.text.clone(),
            layer: label.layer.layer as i16,
            texttype: label.layer.datatype as i16,
            xy: gds_point(&label.at),
            ..Default::default()
        }));
    }
    elements
}
