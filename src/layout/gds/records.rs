//! Reads and writes the records of which a GDSII file consists.
//!
//! A *record* has a four-byte header and then its data. The header holds the record's whole length
//! (two bytes, big-endian), its type and its data type. For example, `00 06 0d 02 00 44` is six
//! bytes long, has the type LAYER, and holds the 16-bit integer 68.
//!
//! The data type is never read: the record type implies it, and some writers get it wrong.

// The record types that rlck uses, under their names in the format. A cell is a "structure" (STR).
pub(crate) const HEADER: u8 = 0x00;
pub(crate) const BGNLIB: u8 = 0x01;
pub(crate) const LIBNAME: u8 = 0x02;
pub(crate) const UNITS: u8 = 0x03;
pub(crate) const ENDLIB: u8 = 0x04;
pub(crate) const BGNSTR: u8 = 0x05;
pub(crate) const STRNAME: u8 = 0x06;
pub(crate) const ENDSTR: u8 = 0x07;

// The records that open an element: a polygon, a path, a placed cell, an array and a text.
pub(crate) const BOUNDARY: u8 = 0x08;
pub(crate) const PATH: u8 = 0x09;
pub(crate) const SREF: u8 = 0x0a;
pub(crate) const AREF: u8 = 0x0b;
pub(crate) const TEXT: u8 = 0x0c;

// The records inside an element, and the rarer elements NODE and BOX.
pub(crate) const LAYER: u8 = 0x0d;
pub(crate) const DATATYPE: u8 = 0x0e;
pub(crate) const WIDTH: u8 = 0x0f;
pub(crate) const XY: u8 = 0x10;
pub(crate) const ENDEL: u8 = 0x11;
pub(crate) const SNAME: u8 = 0x12;
pub(crate) const COLROW: u8 = 0x13;
pub(crate) const NODE: u8 = 0x15;
pub(crate) const TEXTTYPE: u8 = 0x16;
pub(crate) const STRING: u8 = 0x19;
pub(crate) const STRANS: u8 = 0x1a;
pub(crate) const MAG: u8 = 0x1b;
pub(crate) const ANGLE: u8 = 0x1c;
pub(crate) const PATHTYPE: u8 = 0x21;
pub(crate) const PROPATTR: u8 = 0x2b;
pub(crate) const PROPVALUE: u8 = 0x2c;
pub(crate) const BOX: u8 = 0x2d;
pub(crate) const BOXTYPE: u8 = 0x2e;
pub(crate) const BGNEXTN: u8 = 0x30;
pub(crate) const ENDEXTN: u8 = 0x31;

/// The name of every record type of the format, indexed by its number.
#[rustfmt::skip]
pub(crate) const NAMES: [&str; 60] = [
    "HEADER", "BGNLIB", "LIBNAME", "UNITS", "ENDLIB", "BGNSTR", "STRNAME", "ENDSTR",
    "BOUNDARY", "PATH", "SREF", "AREF", "TEXT", "LAYER", "DATATYPE", "WIDTH",
    "XY", "ENDEL", "SNAME", "COLROW", "TEXTNODE", "NODE", "TEXTTYPE", "PRESENTATION",
    "SPACING", "STRING", "STRANS", "MAG", "ANGLE", "UINTEGER", "USTRING", "REFLIBS",
    "FONTS", "PATHTYPE", "GENERATIONS", "ATTRTABLE", "STYPTABLE", "STRTYPE", "ELFLAGS", "ELKEY",
    "LINKTYPE", "LINKKEYS", "NODETYPE", "PROPATTR", "PROPVALUE", "BOX", "BOXTYPE", "PLEX",
    "BGNEXTN", "ENDEXTN", "TAPENUM", "TAPECODE", "STRCLASS", "RESERVED", "FORMAT", "MASK",
    "ENDMASKS", "LIBDIRSIZE", "SRFNAME", "LIBSECUR",
];

/// The size of a record's header in bytes.
const HEADER_BYTES: usize = 4;

/// The most bytes of data in one record, whose whole length must be an even 16-bit number.
pub(crate) const MAX_DATA: usize = 65530;

/// One record, borrowed from the bytes of the file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    /// The record type, which is a valid index into [`NAMES`].
    pub kind: u8,
    /// The bytes after the header.
    pub data: &'a [u8],
    /// The byte of the unpacked file at which the record starts.
    pub offset: usize,
}

impl<'a> Record<'a> {
    /// Names the record for an error message, as in `the XY record at byte 102`.
    pub fn describe(&self) -> String {
        let name = NAMES[usize::from(self.kind)];
        format!("the {name} record at byte {}", self.offset)
    }

    /// Whether the record begins an element: a shape, a text, a placement or a node.
    pub fn opens_element(&self) -> bool {
        matches!(self.kind, BOUNDARY..=TEXT | NODE | BOX)
    }

    /// Whether the record is part of the frame of the library, a cell or an element. Such a record
    /// is an error in the wrong place, where any other record is skipped.
    pub fn is_structural(&self) -> bool {
        self.opens_element() || matches!(self.kind, HEADER..=ENDSTR | ENDEL)
    }

    /// The record's data, or an error unless that is exactly `length` bytes.
    pub fn sized(&self, length: usize) -> Result<&'a [u8], String> {
        if self.data.len() == length {
            Ok(self.data)
        } else {
            Err(format!(
                "{} holds {} bytes in place of {length}",
                self.describe(),
                self.data.len()
            ))
        }
    }

    /// The data up to its first NUL, read as UTF-8 if it is valid as such, and else as Latin-1.
    pub fn string(&self) -> String {
        let mut parts = self.data.split(|&byte| byte == 0);
        let bytes = parts.next().unwrap_or_default();
        match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) => bytes.iter().copied().map(char::from).collect(),
        }
    }
}

/// A cursor over the records of an unpacked file.
pub(crate) struct Records<'a> {
    bytes: &'a [u8],
    /// The byte at which the next record starts.
    offset: usize,
}

impl<'a> Records<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, offset: 0 }
    }

    /// Reads the next record. Callers stop at ENDLIB, so running out of bytes is an error.
    pub fn read(&mut self) -> Result<Record<'a>, String> {
        let offset = self.offset;
        let rest = &self.bytes[offset..];
        let truncated = || {
            format!(
                "the file is truncated: it ends at byte {} without ENDLIB",
                self.bytes.len()
            )
        };

        let &[high, low, kind, _data_type] = rest.first_chunk().ok_or_else(truncated)?;
        let length = usize::from(u16::from_be_bytes([high, low]));
        if length < HEADER_BYTES {
            return Err(if rest.iter().all(|&byte| byte == 0) {
                format!("the file is truncated: only zeros follow byte {offset}, without ENDLIB")
            } else {
                format!("the record at byte {offset} has the impossible length {length}")
            });
        }
        if usize::from(kind) >= NAMES.len() {
            return Err(format!(
                "the record at byte {offset} has the unknown type {kind:#04x}"
            ));
        }

        let data = rest.get(HEADER_BYTES..length).ok_or_else(truncated)?;
        self.offset += length;
        Ok(Record { kind, data, offset })
    }
}

/// Appends a record to `out`, with the data type that its `kind` implies. `data` must hold at most
/// [`MAX_DATA`] bytes.
pub(crate) fn write(out: &mut Vec<u8>, kind: u8, data: &[u8]) {
    let length = data.len() as u16 + HEADER_BYTES as u16;
    let [high, low] = length.to_be_bytes();
    out.extend([high, low, kind, data_type(kind)]);
    out.extend(data);
}

/// The data type byte for a record of this kind. Only the kinds that rlck writes are covered.
fn data_type(kind: u8) -> u8 {
    const NO_DATA: u8 = 0;
    const BIT_ARRAY: u8 = 1;
    const INT16: u8 = 2;
    const INT32: u8 = 3;
    const REAL64: u8 = 5;
    const ASCII: u8 = 6;

    match kind {
        STRANS => BIT_ARRAY,
        HEADER | BGNLIB | BGNSTR | LAYER | DATATYPE | TEXTTYPE | BOXTYPE | COLROW | PATHTYPE => {
            INT16
        }
        WIDTH | XY | BGNEXTN | ENDEXTN => INT32,
        UNITS | MAG | ANGLE => REAL64,
        LIBNAME | STRNAME | SNAME | STRING => ASCII,
        _ => NO_DATA,
    }
}
