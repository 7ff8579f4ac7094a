//! Tests of the GDSII reader, and the helpers with which they read a file and measure the result.
//!
//! The tests write their files record by record with [`builder`], because no real writer produces
//! the broken ones. Coordinates are in database units, and shapes are on layer 1/0 by default.

mod builder;
mod errors;
mod klayout;
mod random;
mod repairs;
mod shapes;

use std::path::Path;

use super::FlatLayout;
use super::file::library_and_top;
use super::gds::flatten;
use crate::geometry::{Bounds, Polygon, boolean};
use crate::support::layer::LayerId;

/// The layer on which [`builder`] draws its shapes.
const SHAPE_LAYER: LayerId = LayerId {
    layer: 1,
    datatype: 0,
};

/// Reads and flattens the cell `top` of a file, or its only top cell. No cell is a black box.
fn try_read(file: &[u8], top: Option<&str>) -> Result<FlatLayout, String> {
    let (library, top) = library_and_top(file.to_vec(), top)?;
    flatten::flatten(&library, top, Path::new("test.gds"), &|_| false)
}

/// Reads and flattens a valid file that has one top cell.
fn read(file: &[u8]) -> FlatLayout {
    try_read(file, None).unwrap()
}

/// Reads a file whose only cell holds these elements.
fn read_elements(elements: &[builder::Bytes]) -> FlatLayout {
    read(&builder::single_cell_file(elements))
}

/// The union of the shapes on layer 1/0, as separate polygons in database units.
fn merged_polygons(layout: &FlatLayout) -> Vec<Polygon> {
    let merged = boolean::difference(layout.shapes[&SHAPE_LAYER].iter(), []);
    merged
        .iter()
        .map(|shape| Polygon::from_grid(shape, 1.0))
        .collect()
}

/// The area that the shapes on layer 1/0 cover, in square database units.
fn area(layout: &FlatLayout) -> f64 {
    merged_polygons(layout).iter().map(Polygon::area).sum()
}

/// The left, bottom, right and top of each merged polygon on layer 1/0, sorted.
fn boxes(layout: &FlatLayout) -> Vec<[i32; 4]> {
    let mut boxes = Vec::new();
    for polygon in merged_polygons(layout) {
        let Bounds { min, max } = polygon.bounds();
        boxes.push([min.x, min.y, max.x, max.y].map(|coordinate| coordinate as i32));
    }
    boxes.sort_unstable();
    boxes
}
