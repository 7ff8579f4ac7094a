//! The flat netlist of an LVS database: every net and device, with its shapes in the top cell.
//!
//! LVS is KLayout's layout-versus-schematic check. Its *rule deck* derives layers, such as "gate",
//! from the drawn ones and recognises devices on them. It may *combine* devices in parallel or in
//! series, such as the fingers of a transistor, into one; each original is then a *part* of it.
//!
//! Coordinates are in µm. Layers, classes and nets are indices into the lists of the [`Netlist`].

use std::path::PathBuf;

use crate::geometry::Polygon;
use crate::support::layer::LayerId;
use crate::support::union_find::UnionFind;

/// The devices to put into the extracted SPICE netlist, and how to treat them.
#[derive(Debug, Clone)]
pub(crate) struct DeviceImport {
    pub netlist: Netlist,
    /// Whether a device that LVS has combined stays one device, instead of being split into its
    /// fingers.
    pub join_fingers: bool,
}

/// The nets and devices of the top circuit (LVS's word for a cell) and of all circuits below it,
/// except black boxes, the cells whose inside is not extracted.
#[derive(Debug, Clone, Default)]
pub(crate) struct Netlist {
    /// The database file, for messages.
    pub path: PathBuf,
    /// The name of the top circuit.
    pub top: String,
    pub layers: Vec<LvsLayer>,
    pub classes: Vec<DeviceClass>,
    pub nets: Vec<LvsNet>,
    pub devices: Vec<LvsDevice>,
}

/// A layer of the LVS rule deck.
#[derive(Debug, Clone)]
pub(crate) struct LvsLayer {
    /// The layer in the layout, or `None` if the rule deck has derived this one from others.
    pub drawn: Option<LayerId>,
    /// The layers that conduct to this one where they touch it.
    pub connected: Vec<usize>,
}

/// A type of device that the rule deck recognises.
#[derive(Debug, Clone)]
pub(crate) struct DeviceClass {
    /// The rule deck's name for the class, such as `nmos`.
    pub name: String,
    /// KLayout's kind of device, such as `MOS4` or `RES`. It is empty for a custom kind.
    pub template: String,
}

/// A polygon of a net or of a device terminal.
#[derive(Debug, Clone)]
pub(crate) struct LvsShape {
    /// An index into [`Netlist::layers`].
    pub layer: usize,
    /// One anticlockwise ring, in µm.
    pub polygon: Polygon,
}

/// A net as LVS sees it.
#[derive(Debug, Clone, Default)]
pub(crate) struct LvsNet {
    /// The hierarchical name, such as `amp/bias`.
    pub name: String,
    /// Whether the net's name within its circuit comes from the user. If not, rlck has made it up.
    pub named: bool,
    /// Whether the net is a pin of the top circuit.
    pub is_pin: bool,
    pub shapes: Vec<LvsShape>,
}

/// A transistor, resistor or other device that LVS has recognised.
#[derive(Debug, Clone)]
pub(crate) struct LvsDevice {
    /// The hierarchical name, such as `amp/D3`.
    pub name: String,
    /// An index into [`Netlist::classes`].
    pub class: usize,
    /// The name and the value of each parameter, such as `W`. Lengths are in µm and areas in µm².
    pub parameters: Vec<(String, f64)>,
    /// The name of each terminal, such as `G`, and the index of its net.
    pub terminals: Vec<(String, usize)>,
    /// `parts[p][t]` holds the shapes that part `p` has of terminal `t`, and may be empty. A device
    /// that LVS has not combined has one part.
    pub parts: Vec<Vec<Vec<LvsShape>>>,
}

impl DeviceClass {
    /// Whether the class is a MOS transistor, with or without a bulk terminal.
    pub fn is_mos(&self) -> bool {
        self.template.starts_with("MOS")
    }
}

impl LvsDevice {
    /// The value of the parameter with exactly this name.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters
            .iter()
            .find(|(candidate, _)| candidate == name)
            .map(|&(_, value)| value)
    }
}

impl Netlist {
    /// Merges the nets of each group into one, and returns the new index of each old net. `groups`
    /// must have one member for each net. The devices' terminals are renumbered to match.
    ///
    /// A merged net takes the first name in its group that the user gave, or else the first name.
    pub fn merge(&mut self, groups: UnionFind) -> Vec<usize> {
        // Groups are numbered by first appearance, so a new group's index is `merged.len()`.
        let (new_indices, _) = groups.numbered();
        let mut merged: Vec<LvsNet> = Vec::new();
        for (net, &index) in std::mem::take(&mut self.nets).into_iter().zip(&new_indices) {
            let Some(target) = merged.get_mut(index) else {
                merged.push(net);
                continue;
            };
            if net.named && !target.named {
                target.name = net.name;
                target.named = true;
            }
            target.is_pin |= net.is_pin;
            target.shapes.extend(net.shapes);
        }
        self.nets = merged;

        for device in &mut self.devices {
            for (_, net) in &mut device.terminals {
                *net = new_indices[*net];
            }
        }
        new_indices
    }
}
