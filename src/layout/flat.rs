//! A layout without its hierarchy, but for the cells that stay black boxes.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::lefdef::{Design, Direction};
use super::lvsdb;
use crate::error::Warning;
use crate::geometry::transform::Transform;
use crate::geometry::{Contours, GridPoint};
use crate::support::layer::LayerId;

#[derive(Debug, Clone, Default)]
pub(crate) struct FlatLayout {
    pub path: PathBuf,
    pub top: String,
    /// The database unit in µm.
    pub unit: f64,
    /// Every layer that holds a shape outside the black boxes, in the top cell's coordinates.
    pub shapes: BTreeMap<LayerId, Contours>,
    /// How many of each layer's first contours the top cell draws itself.
    pub own_counts: BTreeMap<LayerId, usize>,
    /// The texts of the top cell itself.
    pub texts: Vec<Text>,
    /// Names that properties give to the top cell's shapes, each at a point of its shape and on that one's layer.
    pub shape_names: Vec<Text>,
    /// The texts of each subcell that is no black box, at the cell's first placement, with the cell's name.
    pub subcell_texts: Vec<(String, Text)>,
    /// Pins that a LEF or DEF declares. Those of a black box are not among its shapes.
    pub ports: Vec<DeclaredPort>,
    /// The contents of each kind of black box.
    pub masters: Vec<FlatLayout>,
    pub instances: Vec<Instance>,
    /// The DEF that says which pins each net joins, and the instance of each of its components.
    pub netlist: Option<(Arc<Design>, Vec<Option<usize>>)>,
    /// The devices that LVS has found in it.
    pub devices: Option<lvsdb::DeviceImport>,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Text {
    pub text: String,
    pub layer: LayerId,
    pub at: GridPoint,
}

#[derive(Debug, Clone)]
pub(crate) struct DeclaredPort {
    pub name: String,
    pub direction: Direction,
    pub supply: bool,
    /// Each with its conductor.
    pub shapes: Vec<(usize, Vec<GridPoint>)>,
}

/// A placed black box.
#[derive(Debug, Clone)]
pub(crate) struct Instance {
    /// With those of the cells around it, and `/` between.
    pub name: String,
    /// Whether the name is the user's.
    pub named: bool,
    pub master: usize,
    pub transform: Transform,
}

impl FlatLayout {
    /// The contours on a layer that are the top cell's own, and no subcell's.
    pub fn own_shapes(&self, layer: LayerId) -> impl Iterator<Item = &[GridPoint]> {
        let count = self.own_counts.get(&layer).copied().unwrap_or(0);
        self.shapes
            .get(&layer)
            .into_iter()
            .flat_map(Contours::iter)
            .take(count)
    }

    /// A flat cell on a grid of 1 nm.
    #[cfg(test)]
    pub fn of(shapes: BTreeMap<LayerId, Contours>, texts: Vec<Text>) -> Self {
        let own_counts = shapes
            .iter()
            .map(|(&layer, contours)| (layer, contours.len()))
            .collect();
        Self {
            path: "flat.gds".into(),
            top: "flat".into(),
            unit: 1e-3,
            shapes,
            own_counts,
            texts,
            ..Self::default()
        }
    }
}
