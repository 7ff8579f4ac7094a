//! The devices and nets that KLayout's LVS extracted, from its `.lvsdb` or `.l2n` file.
//!
//! `tokens` cuts the text into words, `database` reads those into circuits, and `flatten` places them all in the top
//! one. The result is a [`Netlist`] with the shapes of every net and terminal. It says nothing of what its layers are.

mod database;
mod flatten;
#[cfg(test)]
mod tests;
mod tokens;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::geometry::Polygon;
use crate::support::layer::LayerId;
use crate::support::union_find::UnionFind;
use crate::support::{gzip, text};

/// The devices to place.
#[derive(Debug, Clone)]
pub(crate) struct DeviceImport {
    pub netlist: Netlist,
    /// Whether what LVS has combined stays one device.
    pub join_fingers: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Netlist {
    pub path: PathBuf,
    pub top: String,
    pub layers: Vec<LvsLayer>,
    pub classes: Vec<DeviceClass>,
    pub nets: Vec<LvsNet>,
    pub devices: Vec<LvsDevice>,
}

#[derive(Debug, Clone)]
pub(crate) struct LvsLayer {
    /// The layout's layer, unless the deck has derived this one.
    pub drawn: Option<LayerId>,
    /// The layers that conduct to it where they touch it.
    pub connected: Vec<usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct DeviceClass {
    pub name: String,
    /// KLayout's kind of device, such as `MOS4` or `RES`. It may be empty.
    pub template: String,
}

#[derive(Debug, Clone)]
pub(crate) struct LvsShape {
    pub layer: usize,
    pub polygon: Polygon,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct LvsNet {
    /// With those of the instances around it, and `/` between.
    pub name: String,
    /// Whether that is the user's.
    pub named: bool,
    /// Whether it is a pin of the top circuit.
    pub is_pin: bool,
    pub shapes: Vec<LvsShape>,
}

#[derive(Debug, Clone)]
pub(crate) struct LvsDevice {
    pub name: String,
    pub class: usize,
    /// Lengths are in µm.
    pub parameters: Vec<(String, f64)>,
    /// Each with its net.
    pub terminals: Vec<(String, usize)>,
    /// By each device that LVS has combined into this one: the shapes that it has of each terminal.
    pub parts: Vec<Vec<Vec<LvsShape>>>,
}

impl DeviceClass {
    pub fn is_mos(&self) -> bool {
        self.template.starts_with("MOS")
    }
}

impl LvsDevice {
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters
            .iter()
            .find(|own| own.0 == name)
            .map(|own| own.1)
    }
}

impl Netlist {
    /// The circuits that are `boxed` are left out. `unit` is the layout's grid in µm.
    pub fn read(path: &Path, boxed: &dyn Fn(&str) -> bool, unit: f64) -> Result<Self> {
        let file = std::fs::read(path).map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;
        let netlist = Self::parse(&file, boxed, unit).map_err(|message| Error::Layout {
            path: path.into(),
            message,
        })?;
        Ok(Self {
            path: path.into(),
            ..netlist
        })
    }

    pub fn parse(
        file: &[u8],
        boxed: &dyn Fn(&str) -> bool,
        unit: f64,
    ) -> std::result::Result<Self, String> {
        flatten::flatten(
            &database::Database::parse(&text::decode(&gzip::unpacked(file)?))?,
            boxed,
            unit,
        )
    }

    /// Makes one net of each group, which takes the first name that the user gave. Returns the new number of each.
    pub fn merge(&mut self, groups: UnionFind) -> Vec<usize> {
        let (numbers, mut merged) = (groups.numbered().0, Vec::<LvsNet>::new());
        for (net, &number) in std::mem::take(&mut self.nets).into_iter().zip(&numbers) {
            let Some(first) = merged.get_mut(number) else {
                merged.push(net);
                continue;
            };
            if net.named && !first.named {
                (first.name, first.named) = (net.name, true);
            }
            first.is_pin |= net.is_pin;
            first.shapes.extend(net.shapes);
        }
        self.nets = merged;
        self.devices
            .iter_mut()
            .flat_map(|device| &mut device.terminals)
            .for_each(|own| own.1 = numbers[own.1]);
        numbers
    }
}
