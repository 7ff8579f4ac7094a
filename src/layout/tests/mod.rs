//! Tests of the reader. They write their files record by record, since no writer produces the broken ones.

mod errors;
mod gds;
mod klayout;
mod mends;
mod random;
mod shapes;

use std::path::Path;

use super::gds::flatten;
use super::{FlatLayout, library_and_top};
use crate::geometry::{Polygon, boolean};
use crate::support::layer::LayerId;

fn try_read(file: &[u8], top: Option<&str>) -> Result<FlatLayout, String> {
    let (library, top) = library_and_top(file.to_vec(), top)?;
    flatten::flatten(&library, top, Path::new("test.gds"), &|_| false)
}

fn read(file: &[u8]) -> FlatLayout {
    try_read(file, None).unwrap()
}

/// The merged pieces on layer 1/0, in database units.
fn pieces(layout: &FlatLayout) -> Vec<Polygon> {
    let merged = boolean::difference(
        layout.shapes[&LayerId {
            layer: 1,
            datatype: 0,
        }]
            .iter(),
        [],
    );
    merged
        .iter()
        .map(|shape| Polygon::from_grid(shape, 1.0))
        .collect()
}

fn area(layout: &FlatLayout) -> f64 {
    pieces(layout).iter().map(Polygon::area).sum()
}

/// The left, bottom, right and top of each merged piece on layer 1/0, sorted.
fn boxes(layout: &FlatLayout) -> Vec<[i32; 4]> {
    let bounds = pieces(layout)
        .iter()
        .map(Polygon::bounds)
        .collect::<Vec<_>>();
    let mut boxes: Vec<_> = bounds
        .iter()
        .map(|b| [b.min.x, b.min.y, b.max.x, b.max.y].map(|v| v as i32))
        .collect();
    boxes.sort_unstable();
    boxes
}
