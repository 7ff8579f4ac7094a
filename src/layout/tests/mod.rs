//! Tests of the reader. They write their files record by record, since no writer produces the broken ones.

mod errors;
mod gds;
mod klayout;
mod mends;
mod random;
mod shapes;

use std::path::Path;

use super::Layout;
use crate::geometry::{Polygon, boolean};
use crate::layer::LayerId;

fn try_read(file: &[u8], top: Option<&str>) -> Result<Layout, String> {
    Layout::from_file_contents(file.to_vec(), Path::new("test.gds"), top)
}

fn read(file: &[u8]) -> Layout {
    try_read(file, None).unwrap()
}

/// The merged pieces on layer 1/0, in database units.
fn pieces(layout: &Layout) -> Vec<Polygon> {
    let merged = boolean::difference(layout.shapes[&LayerId { layer: 1, datatype: 0 }].iter(), []);
    merged.iter().map(|shape| Polygon::from_grid(shape, 1.0)).collect()
}

fn area(layout: &Layout) -> f64 {
    pieces(layout).iter().map(Polygon::area).sum()
}

/// The left, bottom, right and top of each merged piece on layer 1/0, sorted.
fn boxes(layout: &Layout) -> Vec<[i32; 4]> {
    let bounds = pieces(layout).iter().map(Polygon::bounds).collect::<Vec<_>>();
    let mut boxes: Vec<_> = bounds.iter().map(|b| [b.min.x, b.min.y, b.max.x, b.max.y].map(|v| v as i32)).collect();
    boxes.sort_unstable();
    boxes
}
