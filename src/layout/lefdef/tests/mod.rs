//! Tests of the LEF and DEF reader, and the helpers that they share.
//!
//! Most tests read a few lines of DEF, with coordinates in nm, against the LEF files of the
//! invented process in `testdata/lefdef`. Its layers are `poly`, `m1`, `v1`, `m2`, `v2` and `m3`,
//! with the indices 0 to 5.

mod errors;
mod files;
mod names;
mod random;
mod shapes;

use std::path::Path;

use super::source::SourceFile;
use super::{Design, def};
use crate::error::Result;
use crate::geometry::GridPoint;

/// The LEF of the layers, vias and rules.
const TECH: &str = include_str!("../../../../testdata/lefdef/tech.lef");
/// The LEF of the macros `inv` and `unused`.
const CELLS: &str = include_str!("../../../../testdata/lefdef/cells.lef");
/// A DEF that uses every construct that the reader knows.
const EVERY_CONSTRUCT: &str = include_str!("../../../../testdata/lefdef/every_construct.def");

fn source(name: &str, file: impl AsRef<[u8]>) -> Result<SourceFile> {
    SourceFile::from_file_contents(file.as_ref(), Path::new(name))
}

/// Reads a design from the contents of its files, which errors call `t.def`, `0.lef` and so on.
fn try_read(def: impl AsRef<[u8]>, lefs: &[&str]) -> Result<Design> {
    let lefs: Vec<&[u8]> = lefs.iter().map(|lef| lef.as_bytes()).collect();
    super::parse(def.as_ref(), &lefs)
}

/// A whole DEF in units of nm, in which `body` starts in line 2.
fn whole_def(body: &str) -> String {
    format!("DESIGN t ; UNITS DISTANCE MICRONS 1000 ;\n{body}\nEND DESIGN\n")
}

/// The design of a DEF with this `body`, which must be valid.
fn read(body: &str) -> Design {
    try_read(whole_def(body), &[CELLS, TECH]).unwrap()
}

/// The design of [`EVERY_CONSTRUCT`].
fn every_construct() -> Design {
    try_read(EVERY_CONSTRUCT, &[CELLS, TECH]).unwrap()
}

/// A `NETS` section with one net, `n`, whose entry continues with `options`.
fn net(options: &str) -> String {
    format!("NETS 1 ; - n {options} ; END NETS")
}

/// A `SPECIALNETS` section with one net, `n`, whose entry continues with `options`.
fn special_net(options: &str) -> String {
    format!("SPECIALNETS 1 ; - n {options} ; END SPECIALNETS")
}

/// The outlines on the layer of this name, in the order in which they were drawn.
fn outlines(design: &Design, layer: &str) -> Vec<Vec<GridPoint>> {
    let index = design
        .layers
        .iter()
        .position(|known| known.name == layer)
        .unwrap();
    design.shapes[index].iter().map(<[_]>::to_vec).collect()
}

/// The left, bottom, right and top of an outline that must be an anticlockwise rectangle.
fn sides(outline: &[GridPoint]) -> [i32; 4] {
    let &[x0, y0] = outline.iter().min().unwrap();
    let &[x1, y1] = outline.iter().max().unwrap();

    let lower_left = outline.iter().position(|&corner| corner == [x0, y0]);
    let mut corners = outline.to_vec();
    corners.rotate_left(lower_left.unwrap());
    assert_eq!(corners, [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]);
    [x0, y0, x1, y1]
}

/// The [`sides`] of each outline on the layer of this name. All must be rectangles.
fn boxes(design: &Design, layer: &str) -> Vec<[i32; 4]> {
    outlines(design, layer)
        .iter()
        .map(|outline| sides(outline))
        .collect()
}

fn warning_codes(design: &Design) -> Vec<&str> {
    design.warnings.iter().map(|warning| warning.code).collect()
}
