//! The devices of an LVS netlist, and where their terminals meet the metal.
//!
//! [`matching`] finds which of the netlist's layers are the conductors and which of its nets each island is on, and
//! refuses a netlist of other metal. [`gates`] does the same for the transistors. [`places`] then makes a [`Joint`] of
//! each terminal.

pub(crate) mod gates;
mod matching;
mod places;

use super::islands::Finder;
use super::{Terminal, ViaArray};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::{Bounds, Polygon};
use crate::layout::FlatLayout;
use crate::layout::lvsdb;
use crate::layout::lvsdb::{DeviceClass, DeviceImport, Netlist};
use crate::stack::{DeviceModel, Stack};
use crate::support::text::listed;
use crate::support::union_find::UnionFind;
use matching::Matched;
use places::Placer;

/// The parameters of a transistor that add up over its fingers.
const SUMMED: [&str; 5] = ["W", "AS", "AD", "PS", "PD"];

#[derive(Default)]
pub(crate) struct Devices {
    pub classes: Vec<DeviceClass>,
    pub all: Vec<Device>,
    pub joints: Vec<Joint>,
    /// The nets that have no metal, such as wells: each name, and whether it is a pin of the top circuit.
    pub ideal: Vec<(String, bool)>,
    /// Each with an island: the metal of that net has no capacitance to the substrate here, for it lies over its own
    /// diffusion or is a gate.
    pub shaded: Vec<(Bounds, usize)>,
    /// The diffusions, for pictures.
    pub outlines: Vec<Polygon>,
}

pub(crate) struct Device {
    pub name: String,
    pub class: usize,
    pub parameters: Vec<(String, f64)>,
    pub fingers: usize,
    /// Each with its joint.
    pub terminals: Vec<(String, usize)>,
}

impl Device {
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters
            .iter()
            .find(|own| own.0 == name)
            .map(|own| own.1)
    }
}

/// A node that devices hang on.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Joint {
    /// One of the nets without metal.
    Ideal(usize),
    /// Terminals, each behind the resistance of its contacts.
    Metal(Vec<(usize, f64)>),
}

/// What has been traced before the devices come.
pub(super) struct Traced<'a> {
    pub layout: &'a FlatLayout,
    pub stack: &'a Stack,
    pub finder: &'a Finder<'a>,
    pub vias: &'a [ViaArray],
}

impl Traced<'_> {
    fn mismatch<T>(&self, netlist: &Netlist, cause: String) -> Result<T> {
        let boxes = if self.layout.masters.is_empty() {
            ""
        } else {
            "; if it ran flat, add --flatten"
        };
        let message = format!(
            "this LVS database does not match {}: {cause}; run LVS on the layout as it is now{boxes}",
            self.layout.path.display()
        );
        Err(Error::Layout {
            path: netlist.path.clone(),
            message,
        })
    }
}

/// Appends the devices' terminals, and joins in `groups` the islands that are one net below the metal. Also returns the
/// names that LVS gives to islands.
pub(super) fn place(
    DeviceImport {
        mut netlist,
        join_fingers,
    }: DeviceImport,
    traced: &Traced,
    groups: &mut UnionFind,
    terminals: &mut Vec<Terminal>,
    warnings: &mut Vec<Warning>,
) -> Result<(Devices, Vec<(usize, String)>)> {
    if netlist.top != traced.layout.top {
        let message = format!(
            "this LVS database is of cell {:?}, and {} is extracted for cell {:?}; run LVS on that, or give --top",
            netlist.top,
            traced.layout.path.display(),
            traced.layout.top
        );
        return Err(Error::Layout {
            path: netlist.path,
            message,
        });
    }
    let models: Vec<Option<&DeviceModel>> = netlist
        .classes
        .iter()
        .map(|class| traced.stack.device(&class.name))
        .collect();
    let is_metal = |(class, model): (&DeviceClass, &Option<&DeviceModel>)| {
        model.map_or(class.template == "IND", |model| model.extracted)
    };
    let of_metal: Vec<bool> = netlist.classes.iter().zip(&models).map(is_metal).collect();
    let matched = Matched::new(&mut netlist, traced, &of_metal)?;
    warnings.extend(gates::compare(&netlist, traced)?);

    let (mut placer, mut all) = (
        Placer::new(&netlist, &matched, traced, terminals),
        Vec::new(),
    );
    let is_wiring = |device: &&lvsdb::LvsDevice| {
        netlist.classes[device.class].template.starts_with("CAP") && placer.is_plain_metal(device)
    };
    let is_extracted = |device: &&lvsdb::LvsDevice| {
        of_metal[device.class] || models[device.class].is_none() && is_wiring(device)
    };
    let (extracted, called): (Vec<_>, Vec<_>) = netlist.devices.iter().partition(is_extracted);
    let doubled: Vec<_> = called.iter().copied().filter(is_wiring).collect();
    let (chained, mut joined) = (
        called
            .iter()
            .copied()
            .filter(|device| !is_parallel(device))
            .collect(),
        Vec::new(),
    );
    for device in called {
        let class = &netlist.classes[device.class];
        let shares = shares(device, class).filter(|_| !join_fingers);
        joined.extend(
            (shares.is_none() && device.parts.len() > 1 && !join_fingers && is_parallel(device))
                .then_some(device),
        );
        let pieces: Vec<_> = match shares {
            Some(shares) => device.parts.chunks(1).zip(shares).collect(),
            None => vec![(&device.parts[..], 1.0)],
        };
        for (&(parts, share), k) in pieces.iter().zip(1..) {
            let name = if pieces.len() > 1 {
                format!("{}_f{k}", device.name)
            } else {
                device.name.clone()
            };
            let is_shared = |name: &str| {
                if class.is_mos() {
                    SUMMED.contains(&name)
                } else {
                    name == "m"
                }
            };
            let shared = |(name, value): &(String, f64)| {
                (
                    name.clone(),
                    value * if is_shared(name) { share } else { 1.0 },
                )
            };
            let joint = |k: usize| {
                (
                    device.terminals[k].0.clone(),
                    placer.joint(device, parts, k, models[device.class]),
                )
            };
            let (parameters, terminals) = (
                device.parameters.iter().map(shared).collect(),
                (0..device.terminals.len()).map(joint).collect(),
            );
            all.push(Device {
                name,
                class: device.class,
                parameters,
                fingers: parts.len(),
                terminals,
            });
        }
    }
    let devices = placer.finish(groups, warnings);

    let mut warn = |code, text: &str, devices: Vec<&lvsdb::LvsDevice>| {
        let Some(first) = devices.first() else { return };
        let names = devices
            .iter()
            .map(|device| format!("{} ({})", device.name, netlist.classes[device.class].name));
        let place = first
            .parts
            .iter()
            .flatten()
            .flatten()
            .next()
            .map(|shape| shape.polygon.bounds().centre().into());
        warnings.push(Warning {
            place,
            ..Warning::new(code, format!("{text}: {}", listed(names, 6)))
        });
    };
    warn(
        WarningCode::DeviceExtracted,
        "these devices are metal, and the deck has their parasitics in place of a model",
        extracted,
    );
    warn(
        WarningCode::CountedTwice,
        "these capacitors are plain metal, and the deck has both their models and their parasitics; mark them \"extracted\" in the stack",
        doubled,
    );
    warn(
        WarningCode::PartsJoined,
        "LVS has combined parts into these devices, whose terminals so short the wiring between them; run LVS without combining",
        joined,
    );
    warn(
        WarningCode::PartsInSeries,
        "LVS has combined parts in series into these devices, so the R and C of the wiring between them are lost; run LVS without combining",
        chained,
    );
    let named = |(island, net): (usize, &Option<usize>)| {
        Some((
            island,
            Some(&netlist.nets[(*net)?])
                .filter(|net| net.named)?
                .name
                .clone(),
        ))
    };
    let names = matched.nets.iter().enumerate().filter_map(named).collect();
    Ok((
        Devices {
            classes: netlist.classes,
            all,
            ..devices
        },
        names,
    ))
}

fn is_parallel(device: &lvsdb::LvsDevice) -> bool {
    let has_terminal = |part: &Vec<Vec<lvsdb::LvsShape>>, k: usize| !part[k].is_empty();
    device.parts.iter().all(|part| {
        (0..part.len()).all(|k| has_terminal(part, k) == has_terminal(&device.parts[0], k))
    })
}

/// The share that each part has of a combined device, if that can be told.
fn shares(device: &lvsdb::LvsDevice, class: &DeviceClass) -> Option<Vec<f64>> {
    let gate = device
        .terminals
        .iter()
        .position(|terminal| terminal.0 == "G")
        .filter(|_| class.is_mos());
    // Combined fingers have one length, so their widths are as their areas.
    let size = |part: &Vec<Vec<lvsdb::LvsShape>>| {
        gate.map_or(1.0, |gate| {
            part[gate].iter().map(|shape| shape.polygon.area()).sum()
        })
    };
    let (sizes, are_units) = (
        device.parts.iter().map(size),
        device.parameter("m") == Some(device.parts.len() as f64),
    );
    let total: f64 = sizes.clone().sum();
    ((gate.is_some() || are_units) && is_parallel(device) && total > 0.0)
        .then(|| sizes.map(|size| size / total).collect())
}
