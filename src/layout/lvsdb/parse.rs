//! Parses the text of a KLayout LVS database into a [`Database`].
//!
//! The text is a tree of *items*, each a key with its contents in brackets. Every key has a long
//! form and a one- or two-letter short form, such as `net` and `N`. In the long form:
//!
//! ```text
//! #%l2n-klayout
//! top(inv) unit(0.001)
//! layer(l1 '8/0') layer(l2) connect(l1 l2)
//! class(nmos MOS3)
//! device(D$n nmos terminal(G rect(l1 (-10 -10) (20 20))) ...)
//! circuit(inv
//!   net(1 name(in) rect(l1 (0 0) (100 50)))
//!   pin(1)
//!   device(1 D$n location(1000 0) param(W 0.5) terminal(G 1) ...)
//!   circuit(2 tap location(0 5000) pin(0 1))
//! )
//! ```
//!
//! At the top level, `device` defines an *abstract*, the terminal shapes that many devices share,
//! and `circuit` defines a circuit. Inside a circuit, the same keys place an abstract or an earlier
//! circuit. A name must be defined before it is used, so no circuit can contain itself.
//!
//! A `.l2n` file has these items at its top level. A `.lvsdb` file has them inside `layout(...)`,
//! and its other sections are skipped, as are all unknown keys.
//!
//! LVS is the layout-versus-schematic check, and its *rule deck* is the script that derives layers
//! and recognises devices. A *class* is a type of device, and its *template* is KLayout's built-in
//! kind, such as `MOS3`. A *combined* device is several, its *parts*, that LVS has joined into one.

use rustc_hash::FxHashMap;

use super::database::{
    AbstractTerminal, Circuit, CircuitDevice, CircuitNet, Database, DeviceAbstract, DevicePart,
    LayerOutline, PinConnection, Subcircuit, TerminalLink,
};
use super::netlist::{DeviceClass, LvsLayer};
use super::tokens::{Parsed, Tokens};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, Point};

/// Parses a whole `.lvsdb` or `.l2n` file. The result has at least one circuit and a positive unit.
pub(super) fn database(text: &str) -> Parsed<Database> {
    let mut parser = DatabaseParser::default();
    let mut tokens = Tokens::new(text);

    if text.starts_with("#%lvsdb-klayout") {
        tokens.top_level_items(|key, tokens| match key {
            "J" | "layout" => tokens.nested_items(|key, tokens| parser.definition(key, tokens)),
            _ => Ok(()),
        })?;
    } else if text.starts_with("#%l2n-klayout") {
        tokens.top_level_items(|key, tokens| parser.definition(key, tokens))?;
    } else {
        return Err(
            "not an LVS database of KLayout, which opens with #%lvsdb-klayout or #%l2n-klayout"
                .into(),
        );
    }

    let database = parser.database;
    if database.circuits.is_empty() || database.unit <= 0.0 {
        return Err("it holds no extracted circuit, or no unit".into());
    }
    Ok(database)
}

/// The database read so far, and the index of each name that it defines. A name that is defined
/// twice refers to its later definition.
///
/// Each method starts just inside the opening bracket of its item.
#[derive(Default)]
struct DatabaseParser {
    database: Database,
    layer_by_name: FxHashMap<String, usize>,
    class_by_name: FxHashMap<String, usize>,
    abstract_by_name: FxHashMap<String, usize>,
    circuit_by_name: FxHashMap<String, usize>,
}

impl DatabaseParser {
    /// Reads an item that lies outside any circuit.
    fn definition(&mut self, key: &str, tokens: &mut Tokens) -> Parsed<()> {
        match key {
            "W" | "top" => self.database.top = tokens.word()?.into(),
            "U" | "unit" => self.database.unit = tokens.number()?,
            "L" | "layer" => self.define_layer(tokens)?,
            // A soft connection is treated as any other.
            "C" | "connect" | "CS" | "softconnect" => self.connect_layers(tokens)?,
            "K" | "class" => {
                let name = tokens.word()?.into();
                let template = tokens.optional_word()?;
                self.add_class(name, template);
            }
            "D" | "device" => self.define_abstract(tokens)?,
            "X" | "circuit" => self.define_circuit(tokens)?,
            _ => {}
        }
        Ok(())
    }

    /// Reads a layer's name and, unless the rule deck has derived it, its layer in the layout.
    fn define_layer(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        let name = tokens.word()?.into();
        self.layer_by_name.insert(name, self.database.layers.len());

        // The layout's layer reads `8/0`, or `M1 (8/0)` if it has a name there.
        let layout_layer = tokens.optional_word()?;
        let number_pair = layout_layer.rsplit('(').next();
        let drawn = number_pair.and_then(|pair| pair.trim_end_matches(')').parse().ok());
        self.database.layers.push(LvsLayer {
            drawn,
            connected: Vec::new(),
        });
        Ok(())
    }

    /// Reads a layer followed by the layers that conduct to it, and records both directions.
    fn connect_layers(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        let layer = reference(tokens, &self.layer_by_name, "layer")?;
        while !tokens.is_at_closing_bracket() {
            let other = reference(tokens, &self.layer_by_name, "layer")?;
            self.database.layers[layer].connected.push(other);
            self.database.layers[other].connected.push(layer);
        }
        Ok(())
    }

    /// Adds a device class and returns its index.
    fn add_class(&mut self, name: String, template: String) -> usize {
        let index = self.database.classes.len();
        self.class_by_name.insert(name.clone(), index);
        self.database.classes.push(DeviceClass { name, template });
        index
    }

    /// Reads an abstract: its name, its class and the shapes of its terminals.
    fn define_abstract(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        let name = tokens.word()?.into();
        let class_name = tokens.word()?;
        // A class that has none of KLayout's templates may be used without a definition.
        let class = match self.class_by_name.get(&*class_name) {
            Some(&class) => class,
            None => self.add_class(class_name.into(), String::new()),
        };

        let mut terminals = Vec::new();
        tokens.nested_items(|key, tokens| {
            if matches!(key, "T" | "terminal") {
                terminals.push(self.abstract_terminal(tokens)?);
            }
            Ok(())
        })?;

        let abstracts = &mut self.database.abstracts;
        self.abstract_by_name.insert(name, abstracts.len());
        abstracts.push(DeviceAbstract { class, terminals });
        Ok(())
    }

    fn abstract_terminal(&self, tokens: &mut Tokens) -> Parsed<AbstractTerminal> {
        let name = tokens.word()?.into();
        let mut outlines = Vec::new();
        let mut last_point = Point::default();
        tokens
            .nested_items(|key, tokens| self.shape(key, tokens, &mut last_point, &mut outlines))?;
        Ok(AbstractTerminal { name, outlines })
    }

    /// Reads an item if it is a rectangle, a polygon or a text, and adds its outline to `outlines`.
    ///
    /// Points may be relative to `last_point`, which carries over from shape to shape within a net
    /// or a terminal. A text has no outline, but is read because its position moves that point. A
    /// polygon of fewer than three points is dropped.
    fn shape(
        &self,
        key: &str,
        tokens: &mut Tokens,
        last_point: &mut Point,
        outlines: &mut Vec<LayerOutline>,
    ) -> Parsed<()> {
        let is_rectangle = matches!(key, "R" | "rect");
        let is_polygon = matches!(key, "Q" | "polygon");
        let is_text = matches!(key, "J" | "text");
        if !(is_rectangle || is_polygon || is_text) {
            return Ok(());
        }

        let layer = reference(tokens, &self.layer_by_name, "layer")?;
        if is_text {
            tokens.word()?;
        }
        let mut points = Vec::new();
        while !tokens.is_at_closing_bracket() {
            *last_point = point(tokens, *last_point)?;
            points.push(*last_point);
        }

        if is_rectangle {
            let [corner, opposite] = points[..] else {
                return tokens.fail("a rectangle needs two corners");
            };
            let points = Bounds::of([corner, opposite]).corners().into();
            outlines.push(LayerOutline { layer, points });
        } else if points.len() >= 3 {
            outlines.push(LayerOutline { layer, points });
        }
        Ok(())
    }

    /// Reads a circuit: its name, and then its nets, pins, devices and subcircuits.
    fn define_circuit(&mut self, tokens: &mut Tokens) -> Parsed<()> {
        let mut circuit = Circuit {
            name: tokens.word()?.into(),
            ..Circuit::default()
        };
        let mut net_ids = NetIds::default();
        tokens.nested_items(|key, tokens| {
            match key {
                "N" | "net" => {
                    let id = tokens.number()?;
                    net_ids.index_by_id.insert(id, circuit.nets.len());
                    circuit.nets.push(self.net(tokens)?);
                }
                "P" | "pin" => circuit.pins.push(net_ids.optional_reference(tokens)?),
                "D" | "device" => circuit.devices.push(self.device(tokens, &net_ids)?),
                "X" | "circuit" => circuit.subcircuits.push(self.subcircuit(tokens, &net_ids)?),
                _ => {}
            }
            Ok(())
        })?;

        let circuits = &mut self.database.circuits;
        self.circuit_by_name
            .insert(circuit.name.clone(), circuits.len());
        circuits.push(circuit);
        Ok(())
    }

    /// Reads the name and the shapes of a net, which follow its ID.
    fn net(&self, tokens: &mut Tokens) -> Parsed<CircuitNet> {
        let mut net = CircuitNet::default();
        let mut last_point = Point::default();
        tokens.nested_items(|key, tokens| {
            match key {
                "I" | "name" => net.name = tokens.word()?.into(),
                _ => self.shape(key, tokens, &mut last_point, &mut net.outlines)?,
            }
            Ok(())
        })?;
        Ok(net)
    }

    /// Reads a device of a circuit. Without a name, the device with ID 3 is called `D3`.
    fn device(&self, tokens: &mut Tokens, net_ids: &NetIds) -> Parsed<CircuitDevice> {
        let id: u64 = tokens.number()?;
        // The first part lies at the device's origin. The device's transform is applied below.
        let first_part = DevicePart {
            abstract_index: reference(tokens, &self.abstract_by_name, "device")?,
            transform: Transform::IDENTITY,
        };
        let mut device = CircuitDevice {
            name: format!("D{id}"),
            parts: vec![first_part],
            ..CircuitDevice::default()
        };

        let mut placement = TransformItems::default();
        tokens.nested_items(|key, tokens| {
            match key {
                "I" | "name" => device.name = tokens.word()?.into(),
                "D" | "device" => device.parts.push(self.further_part(tokens)?),
                "C" | "connect" => device.terminal_links.push(TerminalLink {
                    part: tokens.number()?,
                    device_terminal: tokens.word()?.into(),
                    part_terminal: tokens.word()?.into(),
                }),
                "E" | "param" => {
                    let name = tokens.word()?.into();
                    let value = tokens.number()?;
                    device.parameters.push((name, value));
                }
                "T" | "terminal" => {
                    let name = tokens.word()?.into();
                    let net = net_ids.optional_reference(tokens)?;
                    device.terminals.push((name, net));
                }
                _ => placement.read(key, tokens)?,
            }
            Ok(())
        })?;

        // The file places the parts relative to the device.
        let device_transform = placement.transform();
        for part in &mut device.parts {
            part.transform = device_transform.after(&part.transform);
        }
        Ok(device)
    }

    /// Reads a second or later part of a combined device. Its transform is relative to the device.
    fn further_part(&self, tokens: &mut Tokens) -> Parsed<DevicePart> {
        let abstract_index = reference(tokens, &self.abstract_by_name, "device")?;
        let mut placement = TransformItems::default();
        tokens.nested_items(|key, tokens| placement.read(key, tokens))?;
        Ok(DevicePart {
            abstract_index,
            transform: placement.transform(),
        })
    }

    /// Reads a subcircuit. Without a name, a placement of `inv` with ID 3 is called `inv_3`.
    fn subcircuit(&self, tokens: &mut Tokens, net_ids: &NetIds) -> Parsed<Subcircuit> {
        let id: u64 = tokens.number()?;
        let circuit = reference(tokens, &self.circuit_by_name, "circuit")?;
        let placed = &self.database.circuits[circuit];

        let mut name = format!("{}_{id}", placed.name);
        let mut connections = Vec::new();
        let mut placement = TransformItems::default();
        tokens.nested_items(|key, tokens| {
            match key {
                "I" | "name" => name = tokens.word()?.into(),
                "P" | "pin" => {
                    let pin: usize = tokens.number()?;
                    if pin >= placed.pins.len() {
                        return tokens.fail(format!("circuit {:?} has no pin {pin}", placed.name));
                    }
                    if let Some(outer_net) = net_ids.optional_reference(tokens)? {
                        connections.push(PinConnection { pin, outer_net });
                    }
                }
                _ => placement.read(key, tokens)?,
            }
            Ok(())
        })?;

        Ok(Subcircuit {
            name,
            circuit,
            transform: placement.transform(),
            connections,
        })
    }
}

/// Translates the IDs by which the file refers to the nets of a circuit. IDs may have gaps.
#[derive(Default)]
struct NetIds {
    index_by_id: FxHashMap<u64, usize>,
}

impl NetIds {
    /// Reads a net's ID if a number comes next, and gives that net's index in the circuit.
    fn optional_reference(&self, tokens: &mut Tokens) -> Parsed<Option<usize>> {
        if !tokens.is_at_number() {
            return Ok(None);
        }
        let id: u64 = tokens.number()?;
        match self.index_by_id.get(&id) {
            Some(&net) => Ok(Some(net)),
            None => tokens.fail(format!("net {id} is not defined")),
        }
    }
}

/// Collects the items of a transform, which are all optional and may come in any order.
#[derive(Default)]
struct TransformItems {
    mirrored: bool,
    scale: Option<f64>,
    degrees: f64,
    shift: Point,
}

impl TransformItems {
    /// Reads an item if it is part of a transform, and ignores it otherwise.
    fn read(&mut self, key: &str, tokens: &mut Tokens) -> Parsed<()> {
        match key {
            "M" | "mirror" => self.mirrored = true,
            "S" | "scale" => self.scale = Some(tokens.number()?),
            "O" | "rotation" => self.degrees = tokens.number()?,
            "Y" | "location" => self.shift = Point::new(tokens.number()?, tokens.number()?),
            _ => {}
        }
        Ok(())
    }

    fn transform(&self) -> Transform {
        let scale = self.scale.unwrap_or(1.0);
        Transform::new(self.mirrored, scale, self.degrees, self.shift)
    }
}

/// Reads a name and gives its index among `defined`. `kind` says in an error what the name is of.
fn reference(tokens: &mut Tokens, defined: &FxHashMap<String, usize>, kind: &str) -> Parsed<usize> {
    let name = tokens.word()?;
    match defined.get(&*name) {
        Some(&index) => Ok(index),
        None => tokens.fail(format!("{kind} {name:?} is not defined")),
    }
}

/// Reads a point. In brackets, as in `(5 -3)`, it is an offset from the `previous` point. Without
/// them it is absolute, and `*` repeats a coordinate of the previous point.
fn point(tokens: &mut Tokens, previous: Point) -> Parsed<Point> {
    if tokens.accept(b'(') {
        let offset = Point::new(tokens.number()?, tokens.number()?);
        tokens.expect(b')')?;
        Ok(previous + offset)
    } else {
        let x = absolute_coordinate(tokens, previous.x)?;
        let y = absolute_coordinate(tokens, previous.y)?;
        Ok(Point::new(x, y))
    }
}

/// Reads a number, or a `*` that stands for `previous`.
fn absolute_coordinate(tokens: &mut Tokens, previous: f64) -> Parsed<f64> {
    if tokens.accept(b'*') {
        Ok(previous)
    } else {
        tokens.number()
    }
}
