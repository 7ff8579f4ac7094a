//! The flat layout: what the readers of GDSII and DEF produce, and what the rest of rlck works on.
//!
//! A layout is *flat* when the shapes of its subcells have been moved into the coordinates of the
//! *top cell*, the cell that is extracted. The exception is a *black box*, a cell whose inside is
//! not extracted. Its contents are stored once, as a *master*, and each placed copy is an
//! *instance* that refers to the master.
//!
//! Coordinates are integers, in multiples of [`FlatLayout::unit`].

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::lefdef::{Design, Direction};
use super::lvsdb;
use crate::error::Warning;
use crate::geometry::transform::Transform;
use crate::geometry::{Contours, GridPoint};
use crate::support::layer::LayerId;

/// The shapes, texts and black boxes of one cell, in that cell's coordinates.
#[derive(Debug, Clone, Default)]
pub(crate) struct FlatLayout {
    /// The file that the layout was read from, for messages.
    pub path: PathBuf,
    /// The name of the top cell. In a master, it is the name of the black box.
    pub top: String,
    /// The database unit, which is the step of the coordinate grid, in µm.
    pub unit: f64,
    /// The shapes outside the black boxes, for every layer that has any. They may overlap, and are
    /// oriented so that the non-zero winding rule gives their union.
    pub shapes: BTreeMap<LayerId, Contours>,
    /// For each layer, how many of the first contours in `shapes` the top cell draws itself. A
    /// layer without an entry has none. A layout from DEF has no entries.
    pub top_cell_counts: BTreeMap<LayerId, usize>,
    /// The texts of the top cell itself.
    pub texts: Vec<Text>,
    /// The names that GDSII properties give to the top cell's shapes. Each lies at a point of its
    /// shape, and on the shape's layer.
    pub shape_names: Vec<Text>,
    /// The texts of the subcells outside the black boxes, each with its cell's name. A text appears
    /// once, where the first placement of its cell puts it.
    pub subcell_texts: Vec<(String, Text)>,
    /// The pins that a LEF or DEF file declares. In a master, their shapes are not in `shapes`.
    pub ports: Vec<DeclaredPort>,
    /// The contents of each kind of black box, in its own coordinates.
    pub masters: Vec<FlatLayout>,
    pub instances: Vec<Instance>,
    /// The DEF design, which says which pins each net joins, and for each of its components (its
    /// placed cells) the index into `instances`. A component that has no instance has `None`.
    pub netlist: Option<(Arc<Design>, Vec<Option<usize>>)>,
    /// The devices that LVS (KLayout's layout-versus-schematic check) has found in the layout, if
    /// the user gave its database.
    pub devices: Option<lvsdb::DeviceImport>,
    pub warnings: Vec<Warning>,
}

/// A label at a point of a layer.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Text {
    pub text: String,
    pub layer: LayerId,
    pub at: GridPoint,
}

/// A pin of a cell as a LEF file declares it, or a top-level pin as a DEF file does.
#[derive(Debug, Clone)]
pub(crate) struct DeclaredPort {
    pub name: String,
    pub direction: Direction,
    /// Whether the LEF declares it a power or ground pin. Always false for a top-level pin.
    pub supply: bool,
    /// The pin's outlines, each after the index of its conductor in the stack. The list is empty
    /// for a cell from GDSII, whose labels locate its pins.
    pub shapes: Vec<(usize, Vec<GridPoint>)>,
}

/// A placed black box.
#[derive(Debug, Clone)]
pub(crate) struct Instance {
    /// The hierarchical name, such as `core/u12`.
    pub name: String,
    /// Whether the whole name comes from the user's files. If not, rlck has made up a part of it.
    pub named: bool,
    /// An index into [`FlatLayout::masters`].
    pub master: usize,
    /// Maps the master's coordinates into the top cell's.
    pub transform: Transform,
}

impl FlatLayout {
    /// The contours that the top cell itself draws on a layer, without those of its subcells.
    pub fn top_cell_shapes(&self, layer: LayerId) -> impl Iterator<Item = &[GridPoint]> {
        let count = self.top_cell_counts.get(&layer).copied().unwrap_or(0);
        self.shapes
            .get(&layer)
            .into_iter()
            .flat_map(Contours::iter)
            .take(count)
    }

    /// A layout without subcells, on a grid of 1 nm.
    #[cfg(test)]
    pub fn of(shapes: BTreeMap<LayerId, Contours>, texts: Vec<Text>) -> Self {
        let top_cell_counts = shapes
            .iter()
            .map(|(&layer, contours)| (layer, contours.len()))
            .collect();
        Self {
            path: "flat.gds".into(),
            top: "flat".into(),
            unit: 1e-3,
            shapes,
            top_cell_counts,
            texts,
            ..Self::default()
        }
    }
}
