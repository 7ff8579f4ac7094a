//! The reader of LEF and DEF files, which yields a routed design as plain data: a [`Design`].
//!
//! A place-and-route flow describes its layers, vias and cells in LEF files, and a routed block in
//! a DEF file. Both formats are defined in the *LEF/DEF Language Reference* (Cadence Design
//! Systems). In their terms a *macro* is a library cell, a *component* is an instance of a macro,
//! and a *special net* is one whose wires state their own widths, as a supply's do. A *port* is
//! here a top-level pin, from the DEF's `PINS` section.
//!
//! Reading has three steps:
//!
//! 1. `source` turns a file into text, and `tokens` cuts the text into words.
//! 2. `lef` and `macros` gather all LEF files into one library. Its shapes are *figures* (see
//!    `figure`), which are in µm and refer to their layer or via by name. A name is looked up in
//!    the `technology` only when the figure is drawn. So the files may come in any order, and a
//!    flaw in an unused macro is harmless.
//! 3. `def` walks through the DEF, and hands the entries of its sections to `definitions`,
//!    `placed` and `nets`. They *draw* each figure: `snapper` turns it into outlines on an integer
//!    grid.
//!
//! The grid starts as the DEF's database unit. If a corner falls between its points, as the edge of
//! a wire of odd width does, the DEF is read once more on a grid that is fine enough.

mod connections;
mod def;
mod definitions;
mod design;
mod figure;
mod lef;
mod lef_syntax;
mod macros;
mod names;
mod nets;
mod outline;
mod placed;
mod reader;
mod segment;
mod snapper;
mod source;
mod technology;
#[cfg(test)]
mod tests;
mod tokens;
mod via;
mod wire;
mod wiring;
mod word;

use std::path::{Path, PathBuf};

use crate::error::Result;
pub(crate) use design::{
    DefNet, DefPort, DefShape, Design, Direction, LayerKind, Macro, Orientation,
};
use lef::Library;
use macros::LefMacro;
use source::SourceFile;

/// Reads the DEF file `def` with all its geometry. The LEF files `lefs` may be in any order.
pub(crate) fn read(def: &Path, lefs: &[PathBuf]) -> Result<Design> {
    let def = SourceFile::read(def)?;
    let lefs = read_all(lefs)?;
    def::parse(&def, Some(&Library::parse(&lefs)?))
}

/// Reads a design with all its geometry from the contents of a DEF file and of LEF files. Errors
/// call the files `t.def`, `0.lef`, `1.lef` and so on.
#[cfg(any(test, feature = "fuzz"))]
pub(crate) fn parse(def: &[u8], lefs: &[&[u8]]) -> Result<Design> {
    let source = |name: &str, contents| SourceFile::from_file_contents(contents, Path::new(name));
    let lefs = lefs
        .iter()
        .enumerate()
        .map(|(index, lef)| source(&format!("{index}.lef"), lef))
        .collect::<Result<Vec<_>>>()?;
    def::parse(&source("t.def", def)?, Some(&Library::parse(&lefs)?))
}

/// Reads the components, ports and nets of a DEF file without any LEF, and so without its wiring.
///
/// In the result, `layers` holds only the layers that the ports' shapes use, `shapes` and `macros`
/// are empty, and no net has interior points (the points that mark which wires are its own).
pub(crate) fn read_names(def: &Path) -> Result<Design> {
    def::parse(&SourceFile::read(def)?, None)
}

/// Reads every macro of the LEF files, without its shapes and with its size in nm. This needs no
/// technology LEF.
pub(crate) fn read_macros(lefs: &[PathBuf]) -> Result<Vec<Macro>> {
    let sources = read_all(lefs)?;
    let library = Library::parse(&sources)?;
    Ok(library
        .macros
        .iter()
        .map(LefMacro::without_shapes)
        .collect())
}

/// Whether the first bytes of a file, gzipped or not, look like DEF text.
pub(crate) fn is_def(file: &[u8]) -> bool {
    def::starts_like_def(&SourceFile::from_prefix(file))
}

fn read_all(paths: &[PathBuf]) -> Result<Vec<SourceFile>> {
    paths.iter().map(|path| SourceFile::read(path)).collect()
}
