//! Writes the lines of a SPICE deck that call cells and devices.
//!
//! A *black box* is a placed cell whose inside is not extracted. It becomes an `X` line, such as
//! `Xu1 a.2 y.1 VDD VSS inv`. A *device* is a transistor or the like from an LVS database.
//!
//! A *deck* is the subcircuit with the parasitics. An *ideal* net has no metal, such as a well, and
//! is a single node outside the network.

use std::io::{self, Write};

use super::names::{PINS_PER_LINE, SpiceNames, SpiceNode, legal_name, unique_names};
use crate::circuit::Network;
use crate::formats::devices::DeviceLine;
use crate::formats::subcircuits::Call;
use crate::nets::cells::BlackBoxes;
use crate::parasitics::device_contacts::DeviceNode;

/// The black boxes and devices that a deck calls.
pub(crate) struct Instances<'a> {
    pub cells: &'a BlackBoxes,
    /// For each master (kind of cell) of `cells`, the subcircuit's name and order of pins.
    pub calls: &'a [Call],
    pub devices: &'a [DeviceLine],
}

impl Instances<'_> {
    /// Writes a line for each black box that has pins, and then for each device. `node_name` names
    /// a node of `network`.
    pub(super) fn write<'n>(
        &self,
        out: &mut impl Write,
        network: &Network,
        names: &SpiceNames,
        node_name: &dyn Fn(u32) -> SpiceNode<'n>,
    ) -> io::Result<()> {
        // Cells and devices are made unique together, because a device may be an `X` line too.
        // Each name comes with whether the user chose it, which gives it priority in a clash.
        let cells = self.cells.instances.iter();
        let cell_names = cells.map(|instance| (instance.name.as_str(), instance.named));
        let devices = self.devices.iter();
        let device_names = devices.map(|device| (device.name.as_str(), false));
        let instance_names = unique_names(cell_names.chain(device_names).collect());
        let (cell_names, device_names) = instance_names.split_at(self.cells.instances.len());

        for (instance, name) in cell_names.iter().enumerate() {
            self.write_cell(out, instance, name, network, node_name)?;
        }
        for (device, name) in self.devices.iter().zip(device_names) {
            write_device(out, device, name, names, node_name)?;
        }
        Ok(())
    }

    /// Writes the `X` line of the black box `instance`, or nothing if its subcircuit has no pins.
    ///
    /// An unconnected pin gets the node `name.open.N`, which pins that are tied together share. A
    /// pin that only the library's subcircuit has gets the node `name.extra.N`.
    fn write_cell<'n>(
        &self,
        out: &mut impl Write,
        instance: usize,
        name: &str,
        network: &Network,
        node_name: &dyn Fn(u32) -> SpiceNode<'n>,
    ) -> io::Result<()> {
        let master = self.cells.master(instance);
        let call = &self.calls[self.cells.instances[instance].master];
        if call.pins.is_empty() {
            return Ok(());
        }

        write!(out, "X{name}")?;
        for (position, &pin) in call.pins.iter().enumerate() {
            if position > 0 && position % PINS_PER_LINE == 0 {
                out.write_all(b"\n+ ")?;
            } else {
                out.write_all(b" ")?;
            }

            let Some(pin) = pin else {
                write!(out, "{name}.extra.{}", position + 1)?;
                continue;
            };
            if let Some(terminal) = self.cells.terminal(instance, pin) {
                write!(out, "{}", node_name(network.terminals[terminal]))?;
            } else {
                let node_pin = master.pins[pin].tied_to.unwrap_or(pin);
                write!(out, "{name}.open.{}", node_pin + 1)?;
            }
        }

        match &call.name {
            Some(subcircuit) => writeln!(out, " {subcircuit}"),
            None => writeln!(out, " {}", legal_name(&master.name)),
        }
    }
}

/// Writes the line of `device`, which gets the legal `name` after its element letter.
fn write_device<'n>(
    out: &mut impl Write,
    device: &DeviceLine,
    name: &str,
    names: &SpiceNames,
    node_name: &dyn Fn(u32) -> SpiceNode<'n>,
) -> io::Result<()> {
    // The parasitics are called R, L or C with a number, so a device must not be.
    let starts_with_digit = name.starts_with(|c: char| c.is_ascii_digit());
    let separator = if starts_with_digit { "_" } else { "" };
    write!(out, "{}{separator}{name}", device.element)?;

    for node in &device.nodes {
        match *node {
            DeviceNode::Ideal(net) => write!(out, " {}", names.ideal_nets[net].node)?,
            DeviceNode::Network(node) => write!(out, " {}", node_name(node))?,
        }
    }
    writeln!(out, " {}", device.call)
}
