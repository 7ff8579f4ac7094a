//! GDSII to flat shapes, texts and cell instances.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::error::{Result, Warning};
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
    pub fn read(path: impl AsRef<Path>, top: Option<&str>) -> Result<Self> {
        unimplemented!("{:?} {top:?}", path.as_ref())
    }
}
