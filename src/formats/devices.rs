//! Builds the SPICE line of each device that an LVS database lists.
//!
//! A device belongs to a *class*, such as `nfet_01v8`. The stack's entry for that class, a
//! [`DeviceModel`], gives the element letter, the order of the terminals and a *call template*.
//! Fields in angle brackets in the template are filled in from the device, so that
//! `<class> w=<W>u` may become `nfet_01v8 w=0.42u`. For a class that the stack lacks, the model is
//! guessed from KLayout's kind of device, with a warning.
//!
//! The *LVS database* is the file that KLayout's layout-versus-schematic check writes, and the
//! *stack* is rlck's description of the process.

use std::collections::BTreeSet;

use super::spice::names::legal_name;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::lvsdb::DeviceClass;
use crate::nets::devices::{Device, Devices};
use crate::parasitics::device_contacts::DeviceNode;
use crate::stack::{DeviceModel, Stack};
use crate::support::text::listed;

/// The guessed call of a MOS transistor. KLayout gives lengths in µm and areas in µm².
const MOS_CALL: &str = "<class> w=<W>u l=<L>u as=<AS>p ad=<AD>p ps=<PS>u pd=<PD>u";

/// The most terminals or parameters that an error message lists.
const MAX_LISTED: usize = 12;

/// The parts of a device's line in a SPICE deck.
pub(crate) struct DeviceLine {
    /// The letter that gives the kind of element, such as `M` or `X`.
    pub element: char,
    /// The name of the device, which has yet to be made legal and unique.
    pub name: String,
    /// The node of each terminal, in the order that the model wants.
    pub nodes: Vec<DeviceNode>,
    /// What follows the nodes: the name of the model, and its parameters.
    pub call: String,
}

/// The line of each of the `devices`. `joint_nodes` has the node of each joint, that is, of each
/// place where device terminals attach.
///
/// It is an error if the stack's model of a class does not fit a device's terminals or parameters.
pub(crate) fn lines(
    devices: &Devices,
    joint_nodes: &[DeviceNode],
    stack: &Stack,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<DeviceLine>> {
    let stack_models: Vec<Option<&DeviceModel>> = devices
        .classes
        .iter()
        .map(|class| stack.device(&class.name))
        .collect();

    let mut lines = Vec::new();
    let mut guessed_classes = BTreeSet::new();
    for device in &devices.all {
        let class = &devices.classes[device.class];
        let model = match stack_models[device.class] {
            Some(model) => model.clone(),
            None => {
                guessed_classes.insert(&class.name);
                guess_model(class, device)
            }
        };

        let misfit = |reason: String| Error::Stack {
            origin: stack.name.clone(),
            message: format!(
                "device {:?} does not fit class {:?} of the LVS database: {reason}",
                model.name, class.name
            ),
        };
        lines.push(DeviceLine {
            element: model.element,
            name: device.name.clone(),
            nodes: ordered_nodes(device, &model.terminals, joint_nodes).map_err(misfit)?,
            call: fill_template(&model.call, device, class).map_err(misfit)?,
        });
    }

    if !guessed_classes.is_empty() {
        let message = format!(
            "the stack has no entry under \"devices\" for these classes, so check their calls \
             against your models: {}",
            listed(guessed_classes, 8)
        );
        warnings.push(Warning::new(WarningCode::DeviceCallGuessed, message));
    }
    Ok(lines)
}

/// The usual SPICE element for KLayout's kind of device, if `device` has the terminals and
/// parameters for that. Anything else becomes a subcircuit call that passes on all parameters.
fn guess_model(class: &DeviceClass, device: &Device) -> DeviceModel {
    let has_terminals = |names: &str| {
        let terminals = device.terminals.iter().map(|(name, _)| name.as_str());
        terminals.eq(names.split(' '))
    };
    let has_value = |name: &str| device.parameter(name).is_some_and(|value| value > 0.0);
    let model = |element: char, terminal_order: &str, call: &str| DeviceModel {
        name: class.name.clone(),
        extracted: false,
        element,
        terminals: terminal_order
            .split_whitespace()
            .map(String::from)
            .collect(),
        call: call.into(),
        contact_resistance: None,
    };

    // A class's `template` is KLayout's kind of device. An empty order keeps that of the database.
    match class.template.as_str() {
        // SPICE needs a bulk terminal, for which the source stands in.
        "MOS3" if has_terminals("S G D") => model('M', "D G S S", MOS_CALL),
        "MOS4" if has_terminals("S G D B") => model('M', "D G S B", MOS_CALL),
        "RES" if has_terminals("A B") && has_value("R") => model('R', "", "<R>"),
        "CAP" if has_terminals("A B") && has_value("C") => model('C', "", "<C>"),
        "DIODE" if has_terminals("A C") && has_value("A") && has_value("P") => {
            model('D', "", "<class> area=<A>p pj=<P>u")
        }
        "BJT3" | "BJT4" if has_value("NE") => model('Q', "", "<class> m=<NE>"),
        _ => {
            let mut call = String::from("<class>");
            for (name, _) in &device.parameters {
                call += &format!(" {}=<{name}>", legal_name(name));
            }
            model('X', "", &call)
        }
    }
}

/// The nodes of the terminals of `device` that `order` names, or of all in the database's order if
/// `order` is empty. Otherwise it must name every terminal, and may name one twice.
fn ordered_nodes(
    device: &Device,
    order: &[String],
    joint_nodes: &[DeviceNode],
) -> std::result::Result<Vec<DeviceNode>, String> {
    let terminals = &device.terminals;
    if order.is_empty() {
        return Ok(terminals
            .iter()
            .map(|&(_, joint)| joint_nodes[joint])
            .collect());
    }

    let terminal_names = || listed(terminals.iter().map(|(name, _)| name), MAX_LISTED);
    if terminals.iter().any(|(name, _)| !order.contains(name)) {
        return Err(format!("that has the terminals {}", terminal_names()));
    }

    let mut nodes = Vec::new();
    for wanted in order {
        let Some(&(_, joint)) = terminals.iter().find(|(name, _)| name == wanted) else {
            return Err(format!(
                "that has no terminal {wanted:?}, only {}",
                terminal_names()
            ));
        };
        nodes.push(joint_nodes[joint]);
    }
    Ok(nodes)
}

/// Replaces each field of a call `template` by its value for `device`.
///
/// A field is `<class>`, `<fingers>` or the name of a parameter. A parameter may have a default, as
/// in `<m=1>`, for the versions of an LVS rule deck that lack it.
fn fill_template(
    template: &str,
    device: &Device,
    class: &DeviceClass,
) -> std::result::Result<String, String> {
    // The stack's reader has checked that every field is closed.
    let mut parts = template.split('<');
    let mut call = String::from(parts.next().unwrap_or_default());
    for (field, following) in parts.filter_map(|part| part.split_once('>')) {
        let (name, default) = match field.split_once('=') {
            Some((name, default)) => (name, Some(default)),
            None => (field, None),
        };

        if name == "class" {
            call += &legal_name(&class.name);
        } else if name == "fingers" {
            call += &device.fingers.to_string();
        } else if let Some(value) = device.parameter(name) {
            call += &format_parameter(value, following);
        } else if let Some(default) = default {
            call += default;
        } else {
            let known = listed(device.parameters.iter().map(|(name, _)| name), MAX_LISTED);
            return Err(format!("that has no parameter {name:?}, only {known}"));
        }
        call += following;
    }
    Ok(call)
}

/// Shows `value` with up to ten significant digits. A very large or small value gets an exponent,
/// unless the text `following` it starts with a scale suffix such as `u`.
fn format_parameter(value: f64, following: &str) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    let is_plain = rounded == 0.0
        || (1e-4..1e9).contains(&rounded.abs())
        || following.starts_with(char::is_alphabetic);
    if is_plain {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
