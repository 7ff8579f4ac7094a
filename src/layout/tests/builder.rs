//! Builds GDSII files from parts. Every part is plain bytes, so a test can put anything between them.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use gds21::GdsFloat64;

use crate::geometry::GridPoint;
use crate::layout::gds::records;
use crate::layout::gds::records::*;

pub type Bytes = Vec<u8>;

pub fn record(kind: u8, data: &[u8]) -> Bytes {
    let mut bytes = Vec::new();
    records::write(&mut bytes, kind, data);
    match kind {
        PROPATTR => bytes[3] = 2,
        PROPVALUE => bytes[3] = 6,
        _ => {}
    }
    bytes
}

pub fn shorts(kind: u8, values: &[u16]) -> Bytes {
    record(
        kind,
        &values
            .iter()
            .flat_map(|value| value.to_be_bytes())
            .collect::<Bytes>(),
    )
}

pub fn longs(kind: u8, values: &[i32]) -> Bytes {
    record(
        kind,
        &values
            .iter()
            .flat_map(|value| value.to_be_bytes())
            .collect::<Bytes>(),
    )
}

pub fn reals(kind: u8, values: &[f64]) -> Bytes {
    record(
        kind,
        &values
            .iter()
            .flat_map(|&value| GdsFloat64::encode(value).to_be_bytes())
            .collect::<Bytes>(),
    )
}

pub fn string(kind: u8, text: impl AsRef<[u8]>) -> Bytes {
    let mut data = text.as_ref().to_vec();
    data.resize(data.len().next_multiple_of(2), 0);
    record(kind, &data)
}

pub fn xy(points: &[GridPoint]) -> Bytes {
    longs(XY, points.as_flattened())
}

pub fn layer(number: u16) -> Bytes {
    [shorts(LAYER, &[number]), shorts(DATATYPE, &[0])].concat()
}

pub fn element(kind: u8, fields: &[Bytes]) -> Bytes {
    [record(kind, &[]), fields.concat(), record(ENDEL, &[])].concat()
}

/// A boundary on layer 1/0 with just these points.
pub fn boundary(points: &[GridPoint]) -> Bytes {
    element(BOUNDARY, &[layer(1), xy(points)])
}

pub fn corners([x0, y0, x1, y1]: [i32; 4]) -> [GridPoint; 5] {
    [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]
}

pub fn rectangle(bounds: [i32; 4]) -> Bytes {
    boundary(&corners(bounds))
}

pub fn path(kind: u16, width: i32, points: &[GridPoint]) -> Bytes {
    element(
        PATH,
        &[
            layer(1),
            shorts(PATHTYPE, &[kind]),
            longs(WIDTH, &[width]),
            xy(points),
        ],
    )
}

pub fn text(content: impl AsRef<[u8]>, at: GridPoint) -> Bytes {
    element(
        TEXT,
        &[
            shorts(LAYER, &[1]),
            shorts(TEXTTYPE, &[5]),
            xy(&[at]),
            string(STRING, content),
        ],
    )
}

pub fn orientation(mirrored: bool, magnification: f64, degrees: f64) -> Bytes {
    [
        shorts(STRANS, &[u16::from(mirrored) << 15]),
        reals(MAG, &[magnification]),
        reals(ANGLE, &[degrees]),
    ]
    .concat()
}

pub fn place(name: &str, at: GridPoint) -> Bytes {
    place_turned(name, Vec::new(), at)
}

pub fn place_turned(name: &str, orientation: Bytes, at: GridPoint) -> Bytes {
    element(SREF, &[string(SNAME, name), orientation, xy(&[at])])
}

pub fn array(name: &str, counts: [u16; 2], points: [GridPoint; 3]) -> Bytes {
    element(
        AREF,
        &[string(SNAME, name), shorts(COLROW, &counts), xy(&points)],
    )
}

pub fn cell(name: impl AsRef<[u8]>, elements: &[Bytes]) -> Bytes {
    [
        record(BGNSTR, &[0; 24]),
        string(STRNAME, name),
        elements.concat(),
        record(ENDSTR, &[]),
    ]
    .concat()
}

/// A file with a database unit of 1 nm.
pub fn library(cells: &[Bytes]) -> Bytes {
    let head = [
        shorts(HEADER, &[600]),
        record(BGNLIB, &[0; 24]),
        string(LIBNAME, "LIB"),
        reals(UNITS, &[1e-3, 1e-9]),
    ];
    [head.concat(), cells.concat(), record(ENDLIB, &[])].concat()
}

/// A file with the one cell `TOP`.
pub fn flat(elements: &[Bytes]) -> Bytes {
    library(&[cell("TOP", elements)])
}

pub fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
