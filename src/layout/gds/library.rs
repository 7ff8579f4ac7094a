//! Parses a GDSII file into its cells, by walking its records.
//!
//! A *library* is the whole content of a file. Its records nest like this:
//!
//! ```text
//! HEADER BGNLIB LIBNAME UNITS
//!     BGNSTR STRNAME  element element ...  ENDSTR      once for each cell
//! ENDLIB
//! ```
//!
//! Of the records outside the cells only UNITS matters. The rest, such as dates, are skipped.

use gds21::GdsFloat64;
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::records::{
    BGNLIB, BGNSTR, ENDLIB, ENDSTR, HEADER, LIBNAME, Record, Records, STRNAME, UNITS,
};
use super::repair::ElementBatch;

/// KLayout keeps the parameters of generated cells in a cell of this name. It places those cells,
/// but is no part of the chip.
const CONTEXT_CELL: &str = "$$$CONTEXT_INFO$$$";

/// The cells of a GDSII file, with their hierarchy intact.
pub(crate) struct Library {
    /// The database unit in µm.
    pub unit: f64,
    /// The cells in the order of the file. Other modules refer to a cell by its index here.
    pub cells: Vec<Cell>,
    index_by_name: FxHashMap<String, usize>,
}

impl Library {
    /// Parses uncompressed GDSII up to its ENDLIB record, and ignores any bytes after that.
    ///
    /// Placements are not resolved yet, so a placement of a missing cell is no error here.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let mut records = Records::new(bytes);
        let mut batch = ElementBatch::default();
        let mut unit = None;
        let mut cells: Vec<Cell> = Vec::new();
        let mut index_by_name = FxHashMap::default();

        loop {
            let record = records.read()?;
            match record.kind {
                ENDLIB => break,
                UNITS => unit = Some(database_unit(record)?),
                BGNSTR => {
                    let cell = read_cell(record, &mut records, &mut batch)?;
                    if cell.name == CONTEXT_CELL {
                        continue;
                    }
                    if let Some(earlier) = index_by_name.insert(cell.name.clone(), cells.len()) {
                        return Err(format!(
                            "cell {:?} is defined twice, at bytes {} and {}",
                            cell.name, cells[earlier].offset, cell.offset
                        ));
                    }
                    cells.push(cell);
                }
                // These belong here. Any other record that opens or closes a cell or an element is
                // *structural*, and is an error out of its place.
                HEADER | BGNLIB | LIBNAME => {}
                _ if record.is_structural() => {
                    return Err(format!("{} lies outside any cell", record.describe()));
                }
                _ => {}
            }
        }

        let unit = unit.ok_or("the file has no UNITS record, so its scale is unknown")?;
        Ok(Self {
            unit,
            cells,
            index_by_name,
        })
    }

    /// The index of the cell with exactly this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.index_by_name.get(name).copied()
    }
}

/// The database unit in µm. A UNITS record holds two 8-byte reals, and the second is the database
/// unit in metres.
fn database_unit(record: Record) -> Result<f64, String> {
    let second_real = &record.sized(16)?[8..];
    let bits = second_real
        .iter()
        .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let metres = GdsFloat64::decode(bits);
    if metres <= 0.0 {
        return Err(format!(
            "{} gives a database unit of {metres} m",
            record.describe()
        ));
    }

    // Writers differ in the last bits of the base-16 real. Rounding to twelve significant digits
    // gives 0.001 for every encoding of 1 nm.
    let microns = metres * 1e6;
    Ok(format!("{microns:.11e}").parse().unwrap_or(microns))
}

/// Reads the cell whose BGNSTR record is `opening`, through its ENDSTR. An error inside the cell
/// gets the cell's name appended.
fn read_cell<'a>(
    opening: Record,
    records: &mut Records<'a>,
    batch: &mut ElementBatch<'a>,
) -> Result<Cell, String> {
    let name = records.read()?;
    if name.kind != STRNAME {
        return Err(format!(
            "{} is not followed by the cell's name",
            opening.describe()
        ));
    }

    let mut cell = Cell::new(name.string(), opening.offset);
    match read_elements(&mut cell, records, batch) {
        Ok(()) => Ok(cell),
        Err(cause) => Err(format!("{cause}, in cell {:?}", cell.name)),
    }
}

/// Adds elements to `cell` until its ENDSTR has been read. On success `batch` is left empty. An
/// *element* is a shape, a text or a placement of a cell. Elements wait in `batch` and are parsed
/// many at a time, each with any name that a GDSII property gives it.
fn read_elements<'a>(
    cell: &mut Cell,
    records: &mut Records<'a>,
    batch: &mut ElementBatch<'a>,
) -> Result<(), String> {
    loop {
        let record = records.read()?;
        let closes_cell = record.kind == ENDSTR;
        if record.opens_element() {
            batch.add(record, records)?;
        } else if record.is_structural() && !closes_cell {
            return Err(format!(
                "{} stands where an element or ENDSTR should",
                record.describe()
            ));
        }

        if closes_cell || batch.is_full() {
            for (element, name) in batch.parse()? {
                cell.add(element, name);
            }
        }
        if closes_cell {
            return Ok(());
        }
    }
}
