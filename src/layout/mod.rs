//! GDSII to flat shapes, texts and cell instances.
//!
//! `source` turns a file into GDSII bytes, which `records` cuts into records. `library` walks those cell by cell and
//! has gds21 parse the elements, once `mend` has put them into the one form it accepts. Each `cell` keeps outlines
//! (`path` makes those of paths), texts and placements. `hierarchy` picks the top cell and checks what it reaches, and
//! `flatten` places every outline by its `transform`, wound by `winding` so that none cancels another.
//!
//! Where the format leaves room, a file means what KLayout shows, because that is what its author has seen. Inside this
//! module an error is a message that names its place, and [`Layout::read`] adds the file.

mod cell;
mod flatten;
mod hierarchy;
mod library;
mod mend;
mod path;
mod records;
mod source;
#[cfg(test)]
mod tests;
mod transform;
mod winding;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use self::library::Library;
use crate::error::{Error, Result, Warning};
use crate::geometry::{Contours, GridPoint};
use crate::layer::LayerId;

/// One cell of a GDSII file, flattened.
#[derive(Debug, Clone)]
pub struct Layout {
    pub(crate) path: PathBuf,
    pub(crate) top: String,
    /// The database unit in µm.
    pub(crate) unit: f64,
    /// Every layer that holds a shape, in the top cell's coordinates.
    pub(crate) shapes: BTreeMap<LayerId, Contours>,
    /// How many of each layer's first contours the top cell draws itself.
    own_counts: BTreeMap<LayerId, usize>,
    /// The texts of the top cell itself.
    pub(crate) texts: Vec<Text>,
    /// The texts of each subcell once, at the cell's first placement, with the cell's name.
    pub(crate) subcell_texts: Vec<(String, Text)>,
    pub(crate) warnings: Vec<Warning>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Text {
    pub text: String,
    pub layer: LayerId,
    pub at: GridPoint,
}

impl Layout {
    /// Reads a GDSII file, gzipped or not, and flattens the cell `top`, or else the file's only top cell.
    ///
    /// # Errors
    ///
    /// The file cannot be read or is malformed; the top cell is unknown or ambiguous; or it reaches a missing cell, a
    /// cell that contains itself, or more geometry than rlck can hold.
    pub fn read(path: impl AsRef<Path>, top: Option<&str>) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::read(path).map_err(|source| Error::Io { path: path.into(), source })?;
        Self::from_file_contents(file, path, top).map_err(|message| Error::Layout { path: path.into(), message })
    }

    /// The name of the cell that was flattened.
    pub fn top_cell(&self) -> &str {
        &self.top
    }

    /// The contours on a layer that are the top cell's own, and no subcell's.
    pub(crate) fn own_shapes(&self, layer: LayerId) -> impl Iterator<Item = &[GridPoint]> {
        let count = self.own_counts.get(&layer).copied().unwrap_or(0);
        self.shapes.get(&layer).into_iter().flat_map(Contours::iter).take(count)
    }

    fn from_file_contents(file: Vec<u8>, path: &Path, top: Option<&str>) -> std::result::Result<Self, String> {
        let library = Library::parse(&source::gdsii_bytes(file)?)?;
        let top = hierarchy::choose_top(&library, top)?;
        flatten::flatten(&library, top, path)
    }
}

#[cfg(test)]
impl Layout {
    /// A flat cell on a grid of 1 nm.
    pub(crate) fn flat(shapes: BTreeMap<LayerId, Contours>, texts: Vec<Text>) -> Self {
        let own_counts = shapes.iter().map(|(&layer, contours)| (layer, contours.len())).collect();
        Self {
            path: "flat.gds".into(),
            top: "flat".into(),
            unit: 1e-3,
            shapes,
            own_counts,
            texts,
            subcell_texts: Vec::new(),
            warnings: Vec::new(),
        }
    }
}
