//! Tests of the reader, on small texts for the invented process in `testdata/lefdef`.

mod errors;
mod files;
mod names;
mod random;
mod shapes;

use std::path::Path;

use super::source::Source;
use super::{Design, def};
use crate::error::Result;
use crate::geometry::GridPoint;

const TECH: &str = include_str!("../../../../testdata/lefdef/tech.lef");
const CELLS: &str = include_str!("../../../../testdata/lefdef/cells.lef");
const EVERY: &str = include_str!("../../../../testdata/lefdef/every_construct.def");

fn source(name: &str, file: impl AsRef<[u8]>) -> Result<Source> {
    Source::from_file_contents(file.as_ref(), Path::new(name))
}

fn try_read(def: impl AsRef<[u8]>, lefs: &[&str]) -> Result<Design> {
    super::parse(
        def.as_ref(),
        &lefs.iter().map(|lef| lef.as_bytes()).collect::<Vec<_>>(),
    )
}

/// A DEF in nm whose `body` starts in line 2.
fn around(body: &str) -> String {
    format!("DESIGN t ; UNITS DISTANCE MICRONS 1000 ;\n{body}\nEND DESIGN\n")
}

fn read(body: &str) -> Design {
    try_read(around(body), &[CELLS, TECH]).unwrap()
}

fn every() -> Design {
    try_read(EVERY, &[CELLS, TECH]).unwrap()
}

fn net(options: &str) -> String {
    format!("NETS 1 ; - n {options} ; END NETS")
}

fn special(options: &str) -> String {
    format!("SPECIALNETS 1 ; - n {options} ; END SPECIALNETS")
}

fn outlines(design: &Design, layer: &str) -> Vec<Vec<GridPoint>> {
    let index = design
        .layers
        .iter()
        .position(|known| known.name == layer)
        .unwrap();
    design.shapes[index].iter().map(<[_]>::to_vec).collect()
}

/// Left, bottom, right and top of an outline that must be an anticlockwise rectangle.
fn sides(outline: &[GridPoint]) -> [i32; 4] {
    let (&[x0, y0], &[x1, y1]) = (outline.iter().min().unwrap(), outline.iter().max().unwrap());
    let mut corners = outline.to_vec();
    corners.rotate_left(
        outline
            .iter()
            .position(|&corner| corner == [x0, y0])
            .unwrap(),
    );
    assert_eq!(corners, [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]);
    [x0, y0, x1, y1]
}

fn boxes(design: &Design, layer: &str) -> Vec<[i32; 4]> {
    outlines(design, layer)
        .iter()
        .map(|outline| sides(outline))
        .collect()
}

fn codes(design: &Design) -> Vec<&str> {
    design.warnings.iter().map(|warning| warning.code).collect()
}
