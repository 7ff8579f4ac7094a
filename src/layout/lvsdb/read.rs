//! Makes a flat [`Netlist`] from a KLayout LVS database: unpacks, decodes, parses and flattens it.
//!
//! LVS is the layout-versus-schematic check, whose database holds the nets and devices of each
//! cell, or *circuit*. A *flat* netlist has all of them in the coordinates of the top cell.

use std::path::Path;

use super::netlist::Netlist;
use super::{flatten, parse};
use crate::error::{Error, Result};
use crate::support::{gzip, text};

impl Netlist {
    /// Reads a `.lvsdb` or `.l2n` file, which may be gzipped.
    ///
    /// Circuits whose names satisfy `is_black_box` are left out, with everything inside them.
    /// `layout_unit` is the layout's grid step in µm; a shape that such a grid cannot hold is an
    /// error.
    pub fn read(
        path: &Path,
        is_black_box: &dyn Fn(&str) -> bool,
        layout_unit: f64,
    ) -> Result<Self> {
        let file = std::fs::read(path).map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;
        let netlist =
            Self::parse(&file, is_black_box, layout_unit).map_err(|message| Error::Layout {
                path: path.into(),
                message,
            })?;
        Ok(Self {
            path: path.into(),
            ..netlist
        })
    }

    /// Does the work of [`Self::read`] on the contents of a file. The netlist's path stays empty,
    /// and an error is a message without a file name.
    pub fn parse(
        file: &[u8],
        is_black_box: &dyn Fn(&str) -> bool,
        layout_unit: f64,
    ) -> std::result::Result<Self, String> {
        let bytes = gzip::unpacked(file)?;
        let database = parse::database(&text::decode(&bytes))?;
        flatten::flatten(&database, is_black_box, layout_unit)
    }
}
