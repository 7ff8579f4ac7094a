//! Builds GDSII files for tests, from single records upwards.
//!
//! A file consists of cells, a cell of *elements* (shapes, texts and placements), and an element of
//! *records*. Every function here returns plain bytes, so a test can put anything between the
//! parts:
//!
//! ```text
//! library(&[
//!     cell("A", &[rectangle([0, 0, 30, 10])]),
//!     cell("TOP", &[place("A", [100, 0])]),
//! ])
//! ```
//!
//! Lengths are in database units. A parameter `kind` is a record type, such as `LAYER`.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use gds21::GdsFloat64;

use crate::geometry::GridPoint;
use crate::layout::gds::records;
use crate::layout::gds::records::*;

/// One or more encoded records.
pub type Bytes = Vec<u8>;

// The values of a PATHTYPE record.
pub const FLUSH_ENDS: u16 = 0;
pub const ROUND_ENDS: u16 = 1;
pub const SQUARE_ENDS: u16 = 2;
pub const CUSTOM_ENDS: u16 = 4;

/// The position of the data type in a record's header.
pub const DATA_TYPE_BYTE: usize = 3;
/// The data type of 16-bit integers.
const INT16_DATA: u8 = 2;
/// The data type of a string.
pub const STRING_DATA: u8 = 6;

/// The bit of a STRANS record that mirrors a placement in the x axis.
pub const MIRROR_FLAG: u16 = 0x8000;

/// A record with this data, and the data type that its kind implies.
pub fn record(kind: u8, data: &[u8]) -> Bytes {
    let mut bytes = Vec::new();
    records::write(&mut bytes, kind, data);
    // rlck never writes properties, so `records::write` does not know their data types.
    match kind {
        PROPATTR => bytes[DATA_TYPE_BYTE] = INT16_DATA,
        PROPVALUE => bytes[DATA_TYPE_BYTE] = STRING_DATA,
        _ => {}
    }
    bytes
}

/// A record of 16-bit integers.
pub fn int16s(kind: u8, values: &[u16]) -> Bytes {
    let data: Bytes = values
        .iter()
        .flat_map(|value| value.to_be_bytes())
        .collect();
    record(kind, &data)
}

/// A record of 32-bit integers.
pub fn int32s(kind: u8, values: &[i32]) -> Bytes {
    let data: Bytes = values
        .iter()
        .flat_map(|value| value.to_be_bytes())
        .collect();
    record(kind, &data)
}

/// A record of reals in GDSII's 8-byte, base-16 format.
pub fn reals(kind: u8, values: &[f64]) -> Bytes {
    let data: Bytes = values
        .iter()
        .flat_map(|&value| GdsFloat64::encode(value).to_be_bytes())
        .collect();
    record(kind, &data)
}

/// A record of text in any encoding, padded with a NUL to an even length.
pub fn string(kind: u8, text: impl AsRef<[u8]>) -> Bytes {
    let mut data = text.as_ref().to_vec();
    data.resize(data.len().next_multiple_of(2), 0);
    record(kind, &data)
}

/// An XY record with these points.
pub fn xy(points: &[GridPoint]) -> Bytes {
    int32s(XY, points.as_flattened())
}

/// The LAYER and DATATYPE records for datatype 0 of this layer.
pub fn layer(number: u16) -> Bytes {
    [int16s(LAYER, &[number]), int16s(DATATYPE, &[0])].concat()
}

/// An element: the opening record of this kind, then `records`, then ENDEL.
pub fn element(kind: u8, records: &[Bytes]) -> Bytes {
    [record(kind, &[]), records.concat(), record(ENDEL, &[])].concat()
}

/// A polygon on layer 1/0 with exactly these points. No closing point is added.
pub fn boundary(points: &[GridPoint]) -> Bytes {
    element(BOUNDARY, &[layer(1), xy(points)])
}

/// The closed outline of the rectangle with this left, bottom, right and top.
pub fn corners([x0, y0, x1, y1]: [i32; 4]) -> [GridPoint; 5] {
    [[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]
}

/// A rectangle on layer 1/0, given by its left, bottom, right and top.
pub fn rectangle(bounds: [i32; 4]) -> Bytes {
    boundary(&corners(bounds))
}

/// A path on layer 1/0 along the centre line `spine`.
pub fn path(path_type: u16, width: i32, spine: &[GridPoint]) -> Bytes {
    let records = [
        layer(1),
        int16s(PATHTYPE, &[path_type]),
        int32s(WIDTH, &[width]),
        xy(spine),
    ];
    element(PATH, &records)
}

/// A text on layer 1/5.
pub fn text(content: impl AsRef<[u8]>, at: GridPoint) -> Bytes {
    let records = [
        int16s(LAYER, &[1]),
        int16s(TEXTTYPE, &[5]),
        xy(&[at]),
        string(STRING, content),
    ];
    element(TEXT, &records)
}

/// The STRANS, MAG and ANGLE records of a placement. The angle is anticlockwise.
pub fn orientation(mirrored: bool, magnification: f64, degrees: f64) -> Bytes {
    let flags = if mirrored { MIRROR_FLAG } else { 0 };
    [
        int16s(STRANS, &[flags]),
        reals(MAG, &[magnification]),
        reals(ANGLE, &[degrees]),
    ]
    .concat()
}

/// A placement of the cell `name` that only shifts it.
pub fn place(name: &str, at: GridPoint) -> Bytes {
    place_oriented(name, Vec::new(), at)
}

/// A placement of the cell `name`, with records such as those from [`orientation`].
pub fn place_oriented(name: &str, orientation: Bytes, at: GridPoint) -> Bytes {
    element(SREF, &[string(SNAME, name), orientation, xy(&[at])])
}

/// An array of the cell `name`. `counts` are its columns and rows. `points` are its origin, the
/// origin moved by the width of all columns, and the origin moved by the height of all rows.
pub fn array(name: &str, counts: [u16; 2], points: [GridPoint; 3]) -> Bytes {
    let records = [string(SNAME, name), int16s(COLROW, &counts), xy(&points)];
    element(AREF, &records)
}

/// A cell with these elements. Its dates are all zero.
pub fn cell(name: impl AsRef<[u8]>, elements: &[Bytes]) -> Bytes {
    [
        record(BGNSTR, &[0; 24]),
        string(STRNAME, name),
        elements.concat(),
        record(ENDSTR, &[]),
    ]
    .concat()
}

/// A whole file with these cells, and a database unit of 1 nm. The first cell starts at byte 62.
pub fn library(cells: &[Bytes]) -> Bytes {
    let head = [
        int16s(HEADER, &[600]),
        record(BGNLIB, &[0; 24]),
        string(LIBNAME, "LIB"),
        reals(UNITS, &[1e-3, 1e-9]),
    ];
    [head.concat(), cells.concat(), record(ENDLIB, &[])].concat()
}

/// A whole file whose only cell, `TOP`, has these elements. The first element starts at byte 98.
pub fn single_cell_file(elements: &[Bytes]) -> Bytes {
    library(&[cell("TOP", elements)])
}

/// The bytes compressed as one gzip member.
pub fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
