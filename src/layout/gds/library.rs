//! The cells of a file, found by walking its records.
//!
//! Of the library's own records only UNITS matters. The rest, like dates, are passed over unread.

use gds21::GdsFloat64;
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::records::{
    BGNLIB, BGNSTR, ENDLIB, ENDSTR, HEADER, LIBNAME, Record, Records, STRNAME, UNITS,
};
use super::repair::Batch;

/// KLayout keeps the parameters of generated cells in a cell of this name. It places them, but is no part of the chip.
const CONTEXT_CELL: &str = "$$$CONTEXT_INFO$$$";

pub(crate) struct Library {
    /// The database unit in µm.
    pub unit: f64,
    /// In the order of the file.
    pub cells: Vec<Cell>,
    by_name: FxHashMap<String, usize>,
}

impl Library {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let (mut records, mut batch) = (Records::new(bytes), Batch::default());
        let (mut unit, mut cells, mut by_name) = (None, Vec::<Cell>::new(), FxHashMap::default());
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
                    if let Some(earlier) = by_name.insert(cell.name.clone(), cells.len()) {
                        let (name, first, second) = (cell.name, cells[earlier].offset, cell.offset);
                        return Err(format!(
                            "cell {name:?} is defined twice, at bytes {first} and {second}"
                        ));
                    }
                    cells.push(cell);
                }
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
            by_name,
        })
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }
}

fn database_unit(record: Record) -> Result<f64, String> {
    let bits = record.sized(16)?[8..]
        .iter()
        .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let metres = GdsFloat64::decode(bits);
    if metres <= 0.0 {
        return Err(format!(
            "{} gives a database unit of {metres} m",
            record.describe()
        ));
    }
    // Writers differ in the last bits of the base-16 number. Twelve digits give 0.001 for every spelling of 1 nm.
    let microns = metres * 1e6;
    Ok(format!("{microns:.11e}").parse().unwrap_or(microns))
}

fn read_cell<'a>(
    opening: Record,
    records: &mut Records<'a>,
    batch: &mut Batch<'a>,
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

fn read_elements<'a>(
    cell: &mut Cell,
    records: &mut Records<'a>,
    batch: &mut Batch<'a>,
) -> Result<(), String> {
    loop {
        let record = records.read()?;
        let closes = record.kind == ENDSTR;
        if record.opens_element() {
            batch.add(record, records)?;
        } else if record.is_structural() && !closes {
            return Err(format!(
                "{} stands where an element or ENDSTR should",
                record.describe()
            ));
        }
        if closes || batch.is_full() {
            batch
                .parse()?
                .into_iter()
                .for_each(|(element, name)| cell.add(element, name));
        }
        if closes {
            return Ok(());
        }
    }
}
