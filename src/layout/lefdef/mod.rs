//! LEF and DEF to plain data: layers, shapes, cells, components, ports and nets.
//!
//! `source` turns a file into text, which `tokens` cuts into words. `lef` and `macros` gather all LEF files into one
//! library. Its shapes are `figure`s in µm that name their layers and vias, and a name is looked up in the `technology`
//! only when it is drawn. So the files may come in any order, and a flaw in an unused cell stops nothing. `def` walks
//! the sections of the DEF with `definitions`, `placed`, `nets` and `wiring`, and `canvas` puts every figure on the
//! grid. `via` makes the vias that both formats give by parameters, and `wire` the outline of a segment.
//!
//! The grid starts as the DEF's own. If a corner falls between its steps, as the edge of a wire of odd width does, the
//! canvas notes how much finer it must be, and the DEF is read once more.

mod canvas;
mod def;
mod definitions;
mod design;
mod figure;
mod lef;
mod macros;
mod nets;
mod placed;
mod source;
mod technology;
#[cfg(test)]
mod tests;
mod tokens;
mod via;
mod wire;
mod wiring;

use std::path::{Path, PathBuf};

use crate::error::Result;
pub(crate) use design::{
    Component, DefNet, DefPort, DefShape, Design, Direction, LayerKind, LefLayer, Macro, MacroPin,
    Orientation,
};
use lef::Library;
use macros::Cell;
use source::Source;

/// The DEF with all its geometry.
pub(crate) fn read(def: &Path, lefs: &[PathBuf]) -> Result<Design> {
    let (def, lefs) = (Source::read(def)?, read_all(lefs)?);
    def::parse(&def, Some(&Library::parse(&lefs)?))
}

/// The same from the contents of files, which are called `t.def`, `0.lef`, `1.lef` and so on.
#[cfg(any(test, feature = "fuzz"))]
pub(crate) fn parse(def: &[u8], lefs: &[&[u8]]) -> Result<Design> {
    let source = |name: &str, file| Source::from_file_contents(file, Path::new(name));
    let lefs = lefs
        .iter()
        .enumerate()
        .map(|(k, lef)| source(&format!("{k}.lef"), lef))
        .collect::<Result<Vec<_>>>()?;
    def::parse(&source("t.def", def)?, Some(&Library::parse(&lefs)?))
}

/// The DEF without LEF, for names only. `layers` holds the names that port shapes use, `shapes` and `macros` are empty,
/// and no net has a probe.
pub(crate) fn read_names(def: &Path) -> Result<Design> {
    def::parse(&Source::read(def)?, None)
}

/// Every macro without its shapes, and with its size in nm. This needs no technology LEF.
pub(crate) fn read_macros(lefs: &[PathBuf]) -> Result<Vec<Macro>> {
    Ok(Library::parse(&read_all(lefs)?)?
        .cells
        .iter()
        .map(Cell::without_shapes)
        .collect())
}

/// Whether these first bytes of a file, gzipped or not, look like DEF text.
pub(crate) fn is_def(file: &[u8]) -> bool {
    def::opens(&Source::opening(file))
}

fn read_all(paths: &[PathBuf]) -> Result<Vec<Source>> {
    paths.iter().map(|path| Source::read(path)).collect()
}
