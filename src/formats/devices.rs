//! The SPICE line of each device: from the stack's entry for its class, or else as KLayout's kind of device suggests.

use std::collections::BTreeSet;

use super::spice::legal;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::lvsdb::DeviceClass;
use crate::nets::devices::{Device, Devices};
use crate::parasitics::device_contacts::DeviceNode;
use crate::stack::{DeviceModel, Stack};
use crate::support::text::listed;

pub(crate) struct DeviceLine {
    pub element: char,
    pub name: String,
    pub nodes: Vec<DeviceNode>,
    /// The model and its parameters.
    pub call: String,
}

/// `nodes` has the node of each joint.
pub(crate) fn lines(
    devices: &Devices,
    nodes: &[DeviceNode],
    stack: &Stack,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<DeviceLine>> {
    let models: Vec<Option<&DeviceModel>> = devices
        .classes
        .iter()
        .map(|class| stack.device(&class.name))
        .collect();
    let (mut lines, mut guessed) = (Vec::new(), BTreeSet::new());
    for device in &devices.all {
        let (class, own) = (&devices.classes[device.class], models[device.class]);
        guessed.extend(own.is_none().then_some(&class.name));
        let model = own.cloned().unwrap_or_else(|| usual(class, device));
        lines.push(
            line(device, class, &model, nodes).map_err(|lack| Error::Stack {
                origin: stack.name.clone(),
                message: format!(
                    "device {:?} does not fit class {:?} of the LVS database: {lack}",
                    model.name, class.name
                ),
            })?,
        );
    }
    if !guessed.is_empty() {
        let message = format!(
            "the stack has no entry under \"devices\" for these classes, so check their calls against your models: {}",
            listed(guessed, 8)
        );
        warnings.push(Warning::new(WarningCode::DeviceCallGuessed, message));
    }
    Ok(lines)
}

fn usual(class: &DeviceClass, device: &Device) -> DeviceModel {
    let is_only = |names: &str| {
        device
            .terminals
            .iter()
            .map(|own| own.0.as_str())
            .eq(names.split(' '))
    };
    let has = |name: &str| device.parameter(name).is_some_and(|value| value > 0.0);
    let all = device
        .parameters
        .iter()
        .map(|(name, _)| format!(" {}=<{name}>", legal(name)))
        .collect::<String>();
    let (mos, any) = (
        "<class> w=<W>u l=<L>u as=<AS>p ad=<AD>p ps=<PS>u pd=<PD>u",
        format!("<class>{all}"),
    );
    let (element, terminals, call) = match class.template.as_str() {
        "MOS3" if is_only("S G D") => ('M', "D G S S", mos),
        "MOS4" if is_only("S G D B") => ('M', "D G S B", mos),
        "RES" if is_only("A B") && has("R") => ('R', "", "<R>"),
        "CAP" if is_only("A B") && has("C") => ('C', "", "<C>"),
        "DIODE" if is_only("A C") && has("A") && has("P") => ('D', "", "<class> area=<A>p pj=<P>u"),
        "BJT3" | "BJT4" if has("NE") => ('Q', "", "<class> m=<NE>"),
        _ => ('X', "", any.as_str()),
    };
    let terminals = terminals.split_whitespace().map(String::from).collect();
    DeviceModel {
        name: class.name.clone(),
        extracted: false,
        element,
        terminals,
        call: call.into(),
        contact_resistance: None,
    }
}

fn line(
    device: &Device,
    class: &DeviceClass,
    model: &DeviceModel,
    nodes: &[DeviceNode],
) -> std::result::Result<DeviceLine, String> {
    let names = || listed(device.terminals.iter().map(|own| &own.0), 12);
    let node = |name: &String| match device.terminals.iter().find(|own| own.0 == *name) {
        Some(own) => Ok(nodes[own.1]),
        None => Err(format!("that has no terminal {name:?}, only {}", names())),
    };
    let nodes = match &model.terminals[..] {
        [] => device.terminals.iter().map(|own| nodes[own.1]).collect(),
        order if device.terminals.iter().any(|own| !order.contains(&own.0)) => {
            return Err(format!("that has the terminals {}", names()));
        }
        order => order
            .iter()
            .map(node)
            .collect::<std::result::Result<_, _>>()?,
    };
    let mut parts = model.call.split('<');
    let mut call = String::from(parts.next().unwrap_or_default());
    for (field, rest) in parts.filter_map(|part| part.split_once('>')) {
        // `<m=1>` has a value for the versions of a deck that lack the parameter.
        let (name, otherwise) = field
            .split_once('=')
            .map_or((field, None), |(name, value)| (name, Some(value.into())));
        let value = match name {
            "class" => Some(legal(&class.name)),
            "fingers" => Some(device.fingers.to_string()),
            _ => device
                .parameter(name)
                .map(|value| number(value, rest))
                .or(otherwise),
        };
        let known = || listed(device.parameters.iter().map(|own| &own.0), 12);
        call += &(value
            .ok_or_else(|| format!("that has no parameter {name:?}, only {}", known()))?
            + rest);
    }
    Ok(DeviceLine {
        element: model.element,
        name: device.name.clone(),
        nodes,
        call,
    })
}

/// With ten digits, and without an exponent if a unit follows.
fn number(value: f64, following: &str) -> String {
    let value: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    let is_plain = value == 0.0
        || (1e-4..1e9).contains(&value.abs())
        || following.starts_with(char::is_alphabetic);
    if is_plain {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
