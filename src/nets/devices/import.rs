//! Turns the devices of an LVS database into those of the deck.
//!
//! A device that is only metal, such as an inductor, is *extracted*: the deck has its parasitics
//! and no model. Every other device is *modelled*.
//!
//! LVS may combine several *parts*, such as the fingers of a transistor, into one device. Its
//! terminals would then short the wiring between the parts. So parts in parallel are split into
//! devices again where possible: two equal fingers of `M1` with W = 4 µm become `M1_f1` and `M1_f2`
//! with W = 2 µm each.
//!
//! LVS is the layout-versus-schematic check, and the *deck* is the SPICE subcircuit that is
//! written. An *island* is one connected polygon of one conductor. A *joint* is the circuit node
//! that a device terminal attaches to.

use super::device::{Device, Devices};
use super::gates;
use super::joints::{DevicePart, JointBuilder};
use super::matching::LvsMatch;
use super::traced_metal::TracedMetal;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::FlatLayout;
use crate::layout::lvsdb::{DeviceClass, DeviceImport, LvsDevice, Netlist};
use crate::nets::islands::NetName;
use crate::nets::terminals::Terminal;
use crate::stack::DeviceModel;
use crate::support::text::listed;
use crate::support::union_find::UnionFind;

/// The parameters of a MOS transistor that add up over its fingers. They are its width, and the
/// areas and perimeters of its source and drain.
const ADDITIVE_MOS_PARAMETERS: [&str; 5] = ["W", "AS", "AD", "PS", "PD"];

/// The parameter that counts the parallel units of any other device.
const MULTIPLIER: &str = "m";

/// Returns the devices of the deck, and the names that LVS gives to nets.
///
/// Appends the devices' terminals to `terminals`, and joins in `groups` the islands that are one
/// net below the metal. It is an error if the database does not match the layout.
pub(in crate::nets) fn place(
    import: DeviceImport,
    traced: &TracedMetal,
    groups: &mut UnionFind,
    terminals: &mut Vec<Terminal>,
    warnings: &mut Vec<Warning>,
) -> Result<(Devices, Vec<NetName>)> {
    let mut netlist = import.netlist;
    check_top_cell(&netlist, traced.layout)?;

    let models: Vec<Option<&DeviceModel>> = netlist
        .classes
        .iter()
        .map(|class| traced.stack.device(&class.name))
        .collect();
    // The stack decides for the classes that it lists. Of the others, only inductors count as
    // metal. The template is KLayout's name for the kind of device.
    let is_metal_class: Vec<bool> = netlist
        .classes
        .iter()
        .zip(&models)
        .map(|(class, model)| model.map_or(class.template == "IND", |model| model.extracted))
        .collect();
    let matched = LvsMatch::new(&mut netlist, traced, &is_metal_class)?;
    warnings.extend(gates::compare(&netlist, traced)?);

    let mut builder = JointBuilder::new(&netlist, &matched, traced, terminals);
    let mut modelled = Vec::new();
    let mut caveats = DeviceCaveats::default();
    for device in &netlist.devices {
        let class = &netlist.classes[device.class];
        let model = models[device.class];
        // A metal-oxide-metal (MOM) capacitor is ordinary routing, whose capacitance is extracted
        // in any case. It gets a model only if the stack lists one.
        let is_mom_capacitor = class.template.starts_with("CAP") && builder.is_plain_metal(device);
        if is_metal_class[device.class] || (model.is_none() && is_mom_capacitor) {
            caveats.extracted.push(device);
            continue;
        }

        if is_mom_capacitor {
            caveats.counted_twice.push(device);
        }
        // Without fractions, the device stays whole.
        let mut fractions = None;
        if !has_parallel_parts(device) {
            caveats.in_series.push(device);
        } else if !import.join_fingers {
            fractions = part_fractions(device, class);
            if fractions.is_none() && device.parts.len() > 1 {
                caveats.left_combined.push(device);
            }
        }
        modelled.extend(deck_devices(device, class, model, fractions, &mut builder));
    }
    let joints = builder.finish(groups, warnings);
    caveats.warn(&netlist, warnings);

    let net_names = net_names(&netlist, &matched);
    let devices = Devices {
        classes: netlist.classes,
        all: modelled,
        ..joints
    };
    Ok((devices, net_names))
}

/// Fails if the database is of another cell than the one that is extracted.
fn check_top_cell(netlist: &Netlist, layout: &FlatLayout) -> Result<()> {
    if netlist.top == layout.top {
        return Ok(());
    }
    let message = format!(
        "this LVS database is of cell {:?}, and {} is extracted for cell {:?}; run LVS on that, or \
         give --top",
        netlist.top,
        layout.path.display(),
        layout.top
    );
    Err(Error::Layout {
        path: netlist.path.clone(),
        message,
    })
}

/// Whether every part of a device has shapes for the same terminals. In a series chain, only the
/// parts at the ends have the outer terminals.
fn has_parallel_parts(device: &LvsDevice) -> bool {
    device.parts.iter().all(|part| {
        let first = &device.parts[0];
        (0..part.len()).all(|terminal| part[terminal].is_empty() == first[terminal].is_empty())
    })
}

/// The fraction of a device that each of its parallel parts makes up, or `None` if that cannot be
/// told. It can for a MOS transistor, and for a device whose multiplier equals its number of parts.
fn part_fractions(device: &LvsDevice, class: &DeviceClass) -> Option<Vec<f64>> {
    let gate = device
        .terminals
        .iter()
        .position(|(name, _)| name == "G")
        .filter(|_| class.is_mos());
    let has_equal_parts = device.parameter(MULTIPLIER) == Some(device.parts.len() as f64);
    if gate.is_none() && !has_equal_parts {
        return None;
    }

    // Combined fingers have one length, so their widths are in the ratio of their gate areas.
    let size_of = |part: &DevicePart| match gate {
        Some(gate) => part[gate].iter().map(|shape| shape.polygon.area()).sum(),
        None => 1.0,
    };
    let sizes = device.parts.iter().map(size_of);
    let total: f64 = sizes.clone().sum();
    (total > 0.0).then(|| sizes.map(|size| size / total).collect())
}

/// The devices of the deck for one device of LVS: one for each part if there are `fractions`, and
/// otherwise one for all parts together.
fn deck_devices(
    device: &LvsDevice,
    class: &DeviceClass,
    model: Option<&DeviceModel>,
    fractions: Option<Vec<f64>>,
    builder: &mut JointBuilder,
) -> Vec<Device> {
    let portions: Vec<(&[DevicePart], f64)> = match fractions {
        Some(fractions) => device.parts.chunks(1).zip(fractions).collect(),
        None => vec![(&device.parts[..], 1.0)],
    };

    let mut devices = Vec::new();
    for (&(parts, fraction), number) in portions.iter().zip(1..) {
        let name = if portions.len() > 1 {
            format!("{}_f{number}", device.name)
        } else {
            device.name.clone()
        };
        let mut terminals = Vec::with_capacity(device.terminals.len());
        for (index, (terminal_name, _)) in device.terminals.iter().enumerate() {
            let joint = builder.joint(device, parts, index, model);
            terminals.push((terminal_name.clone(), joint));
        }
        devices.push(Device {
            name,
            class: device.class,
            parameters: scaled_parameters(device, class, fraction),
            fingers: parts.len(),
            terminals,
        });
    }
    devices
}

/// The parameters of a `fraction` of a device. Only those that add up over its parts are scaled.
fn scaled_parameters(device: &LvsDevice, class: &DeviceClass, fraction: f64) -> Vec<(String, f64)> {
    let mut parameters = device.parameters.clone();
    for (name, value) in &mut parameters {
        let is_additive = if class.is_mos() {
            ADDITIVE_MOS_PARAMETERS.contains(&name.as_str())
        } else {
            name == MULTIPLIER
        };
        if is_additive {
            *value *= fraction;
        }
    }
    parameters
}

/// The name of each island's LVS net, where the user gave that name.
fn net_names(netlist: &Netlist, matched: &LvsMatch) -> Vec<NetName> {
    let mut names = Vec::new();
    for (island, &net) in matched.net_of_island.iter().enumerate() {
        if let Some(net) = net
            && netlist.nets[net].named
        {
            let name = netlist.nets[net].name.clone();
            names.push(NetName { island, name });
        }
    }
    names
}

/// The devices that the deck does not represent as a user would expect.
#[derive(Default)]
struct DeviceCaveats<'a> {
    /// Devices whose metal is extracted in place of a model.
    extracted: Vec<&'a LvsDevice>,
    /// Capacitors that have a model although their metal is extracted too.
    counted_twice: Vec<&'a LvsDevice>,
    /// Devices with parallel parts that could not be split.
    left_combined: Vec<&'a LvsDevice>,
    /// Devices with parts in series.
    in_series: Vec<&'a LvsDevice>,
}

impl DeviceCaveats<'_> {
    /// Gives one warning for each list that is not empty, placed at its first device.
    fn warn(&self, netlist: &Netlist, warnings: &mut Vec<Warning>) {
        let mut warn_of = |devices: &[&LvsDevice], code: WarningCode, text: &str| {
            let Some(first) = devices.first() else {
                return;
            };
            let names = devices
                .iter()
                .map(|device| format!("{} ({})", device.name, netlist.classes[device.class].name));
            let first_shape = first.parts.iter().flatten().flatten().next();
            warnings.push(Warning {
                place: first_shape.map(|shape| shape.polygon.bounds().centre().into()),
                ..Warning::new(code, format!("{text}: {}", listed(names, 6)))
            });
        };

        warn_of(
            &self.extracted,
            WarningCode::DeviceExtracted,
            "these devices are metal, and the deck has their parasitics in place of a model",
        );
        warn_of(
            &self.counted_twice,
            WarningCode::CountedTwice,
            "these capacitors are plain metal, and the deck has both their models and their \
             parasitics; mark them \"extracted\" in the stack",
        );
        warn_of(
            &self.left_combined,
            WarningCode::PartsJoined,
            "LVS has combined parts into these devices, whose terminals so short the wiring \
             between them; run LVS without combining",
        );
        warn_of(
            &self.in_series,
            WarningCode::PartsInSeries,
            "LVS has combined parts in series into these devices, so the R and C of the wiring \
             between them are lost; run LVS without combining",
        );
    }
}
