//! The record layer of GDSII: two bytes of length, one of record type, one of data type, then the data.
//!
//! The data type byte is never read. The record type implies it, and some writers get it wrong.

pub(crate) const HEADER: u8 = 0x00;
pub(crate) const BGNLIB: u8 = 0x01;
pub(crate) const LIBNAME: u8 = 0x02;
pub(crate) const UNITS: u8 = 0x03;
pub(crate) const ENDLIB: u8 = 0x04;
pub(crate) const BGNSTR: u8 = 0x05;
pub(crate) const STRNAME: u8 = 0x06;
pub(crate) const ENDSTR: u8 = 0x07;
pub(crate) const BOUNDARY: u8 = 0x08;
pub(crate) const PATH: u8 = 0x09;
pub(crate) const SREF: u8 = 0x0a;
pub(crate) const AREF: u8 = 0x0b;
pub(crate) const TEXT: u8 = 0x0c;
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

/// Every record type of the format, by number.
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

/// The most data that one record holds.
pub(crate) const MAX_DATA: usize = 65530;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    pub kind: u8,
    pub data: &'a [u8],
    /// Where the record starts, counted in the unpacked file.
    pub offset: usize,
}

impl<'a> Record<'a> {
    /// The record's name and place, to open a message with.
    pub fn describe(&self) -> String {
        format!(
            "the {} record at byte {}",
            NAMES[usize::from(self.kind)],
            self.offset
        )
    }

    pub fn opens_element(&self) -> bool {
        matches!(self.kind, BOUNDARY..=TEXT | NODE | BOX)
    }

    /// Whether the record opens or closes the library, a cell or an element, and so may not be passed over.
    pub fn is_structural(&self) -> bool {
        self.opens_element() || matches!(self.kind, HEADER..=ENDSTR | ENDEL)
    }

    /// The data, which must be `length` bytes.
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

    /// The data up to its padding, read as UTF-8 where it is that and else as Latin-1.
    pub fn string(&self) -> String {
        let bytes = self
            .data
            .split(|&byte| byte == 0)
            .next()
            .unwrap_or_default();
        str::from_utf8(bytes).map_or_else(
            |_| bytes.iter().copied().map(char::from).collect(),
            str::to_owned,
        )
    }
}

/// A cursor over the records of a file.
pub(crate) struct Records<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Records<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, offset: 0 }
    }

    /// The next record. Nothing is read after ENDLIB, so to run out of bytes is an error.
    pub fn read(&mut self) -> Result<Record<'a>, String> {
        let (offset, rest) = (self.offset, &self.bytes[self.offset..]);
        let truncated = || {
            format!(
                "the file is truncated: it ends at byte {} without ENDLIB",
                self.bytes.len()
            )
        };
        let &[high, low, kind, _] = rest.first_chunk().ok_or_else(truncated)?;
        let length = usize::from(u16::from_be_bytes([high, low]));
        if length < 4 {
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
        let data = rest.get(4..length).ok_or_else(truncated)?;
        self.offset += length;
        Ok(Record { kind, data, offset })
    }
}

/// Appends a record with the data type that its kind implies. `data` holds at most [`MAX_DATA`] bytes.
pub(crate) fn write(out: &mut Vec<u8>, kind: u8, data: &[u8]) {
    let data_type = match kind {
        STRANS => 1,
        HEADER | BGNLIB | BGNSTR | LAYER | DATATYPE | TEXTTYPE | BOXTYPE | COLROW | PATHTYPE => 2,
        WIDTH | XY | BGNEXTN | ENDEXTN => 3,
        UNITS | MAG | ANGLE => 5,
        LIBNAME | STRNAME | SNAME | STRING => 6,
        _ => 0,
    };
    let [high, low] = (data.len() as u16 + 4).to_be_bytes();
    out.extend([high, low, kind, data_type]);
    out.extend(data);
}
