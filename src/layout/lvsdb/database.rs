//! The extracted side of a database, with its hierarchy. Lengths are in its database unit.
//!
//! Each key has a long form and a short one. A thing is defined before it is used, so no circuit contains itself.

use rustc_hash::FxHashMap;

use super::tokens::{Read, Tokens};
use super::{DeviceClass, LvsLayer};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, Point};

/// A layer and an outline.
pub(super) type Figure = (usize, Vec<Point>);

#[derive(Default)]
pub(super) struct Database {
    pub top: String,
    pub unit: f64,
    pub layers: Vec<LvsLayer>,
    pub classes: Vec<DeviceClass>,
    pub drawings: Vec<Drawing>,
    pub circuits: Vec<Circuit>,
    /// Of layers, classes, drawings and circuits: the number of each name.
    numbers: [FxHashMap<String, usize>; 4],
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Layer,
    Class,
    Device,
    Circuit,
}

/// The terminal shapes of one form of a device, which KLayout calls an abstract.
pub(super) struct Drawing {
    pub class: usize,
    pub terminals: Vec<(String, Vec<Figure>)>,
}

#[derive(Default)]
pub(super) struct Circuit {
    pub name: String,
    pub nets: Vec<Net>,
    /// The net of each pin, if it has one.
    pub pins: Vec<Option<usize>>,
    pub devices: Vec<Device>,
    pub placements: Vec<Placement>,
}

#[derive(Default)]
pub(super) struct Net {
    pub name: String,
    pub figures: Vec<Figure>,
}

pub(super) struct Device {
    pub name: String,
    /// Each drawing with its place in the circuit. There are several if LVS has combined devices.
    pub parts: Vec<(usize, Transform)>,
    /// A part, a terminal of the device, and the part's terminal that it stands for.
    pub joins: Vec<(usize, String, String)>,
    pub parameters: Vec<(String, f64)>,
    pub terminals: Vec<(String, Option<usize>)>,
}

pub(super) struct Placement {
    pub name: String,
    pub circuit: usize,
    pub transform: Transform,
    /// A pin of that circuit, and a net of the one around it.
    pub pins: Vec<(usize, usize)>,
}

/// Gathers the items of a transform, which may come in any order.
#[derive(Default)]
struct Placing {
    mirrored: bool,
    scale: Option<f64>,
    degrees: f64,
    shift: Point,
}

impl Placing {
    fn read(&mut self, key: &str, tokens: &mut Tokens) -> Read<()> {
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
        Transform::new(
            self.mirrored,
            self.scale.unwrap_or(1.0),
            self.degrees,
            self.shift,
        )
    }
}

/// A point in brackets counts from the `last`. A bare one does not, but `*` repeats a coordinate.
fn point(tokens: &mut Tokens, last: &mut Point) -> Read<Point> {
    if tokens.takes(b'(') {
        *last = *last + Point::new(tokens.number()?, tokens.number()?);
        tokens.expect(b')')?;
    } else {
        let x = if tokens.takes(b'*') {
            last.x
        } else {
            tokens.number()?
        };
        let y = if tokens.takes(b'*') {
            last.y
        } else {
            tokens.number()?
        };
        *last = Point::new(x, y);
    }
    Ok(*last)
}

impl Database {
    pub fn parse(text: &str) -> Read<Self> {
        let (mut database, mut tokens) = (Self::default(), Tokens::new(text));
        if text.starts_with("#%lvsdb-klayout") {
            let layout = |key: &str, tokens: &mut Tokens| match key {
                "J" | "layout" => tokens.items(false, |key, tokens| database.item(key, tokens)),
                _ => Ok(()),
            };
            tokens.items(true, layout)?;
        } else if text.starts_with("#%l2n-klayout") {
            tokens.items(true, |key, tokens| database.item(key, tokens))?;
        } else {
            return Err(
                "not an LVS database of KLayout, which opens with #%lvsdb-klayout or #%l2n-klayout"
                    .into(),
            );
        }
        if database.circuits.is_empty() || database.unit <= 0.0 {
            return Err("it holds no extracted circuit, or no unit".into());
        }
        Ok(database)
    }

    fn define(&mut self, kind: Kind, name: &str, number: usize) {
        self.numbers[kind as usize].insert(name.into(), number);
    }

    fn number(&self, kind: Kind, tokens: &mut Tokens) -> Read<usize> {
        let name = tokens.word()?;
        let missing = || {
            tokens.fail(format!(
                "{} {name:?} is not defined",
                format!("{kind:?}").to_lowercase()
            ))
        };
        self.numbers[kind as usize]
            .get(&*name)
            .copied()
            .map_or_else(missing, Ok)
    }

    fn item(&mut self, key: &str, tokens: &mut Tokens) -> Read<()> {
        let optional = |tokens: &mut Tokens| {
            if tokens.peek() == Some(b')') {
                Ok(String::new())
            } else {
                tokens.word().map(Into::into)
            }
        };
        match key {
            "W" | "top" => self.top = tokens.word()?.into(),
            "U" | "unit" => self.unit = tokens.number()?,
            "L" | "layer" => {
                self.define(Kind::Layer, &tokens.word()?, self.layers.len());
                // A layer with a name of its own in the layout reads `M1 (8/0)`.
                let drawn = optional(tokens)?
                    .rsplit('(')
                    .next()
                    .and_then(|pair| pair.trim_end_matches(')').parse().ok());
                self.layers.push(LvsLayer {
                    drawn,
                    connected: Vec::new(),
                });
            }
            "C" | "connect" | "CS" | "softconnect" => {
                let layer = self.number(Kind::Layer, tokens)?;
                while tokens.peek() != Some(b')') {
                    let other = self.number(Kind::Layer, tokens)?;
                    self.layers[layer].connected.push(other);
                    self.layers[other].connected.push(layer);
                }
            }
            "K" | "class" => {
                let name = tokens.word()?.into();
                self.add_class(name, optional(tokens)?);
            }
            "D" | "device" => self.drawing(tokens)?,
            "X" | "circuit" => self.circuit(tokens)?,
            _ => {}
        }
        Ok(())
    }

    fn add_class(&mut self, name: String, template: String) -> usize {
        self.define(Kind::Class, &name, self.classes.len());
        self.classes.push(DeviceClass { name, template });
        self.classes.len() - 1
    }

    fn figure(
        &self,
        key: &str,
        tokens: &mut Tokens,
        last: &mut Point,
        figures: &mut Vec<Figure>,
    ) -> Read<()> {
        if !matches!(key, "R" | "rect" | "Q" | "polygon" | "J" | "text") {
            return Ok(());
        }
        let (layer, mut points) = (self.number(Kind::Layer, tokens)?, Vec::new());
        if matches!(key, "J" | "text") {
            tokens.word()?;
        }
        while tokens.peek() != Some(b')') {
            points.push(point(tokens, last)?);
        }
        match (key, &points[..]) {
            ("R" | "rect", &[a, b]) => figures.push((layer, Bounds::of([a, b]).corners().into())),
            ("R" | "rect", _) => return tokens.fail("a rectangle needs two corners"),
            (_, [_, _, _, ..]) => figures.push((layer, points)),
            _ => {}
        }
        Ok(())
    }

    fn drawing(&mut self, tokens: &mut Tokens) -> Read<()> {
        let (name, class, mut terminals) = (tokens.word()?, tokens.word()?, Vec::new());
        // A class that has none of KLayout's templates may go without an entry.
        let known = self.numbers[Kind::Class as usize].get(&*class).copied();
        let class = known.unwrap_or_else(|| self.add_class(class.into(), String::new()));
        tokens.items(false, |key, tokens| {
            if matches!(key, "T" | "terminal") {
                let (name, mut last, mut figures) = (tokens.word()?, Point::default(), Vec::new());
                tokens.items(false, |key, tokens| {
                    self.figure(key, tokens, &mut last, &mut figures)
                })?;
                terminals.push((name.into(), figures));
            }
            Ok(())
        })?;
        self.define(Kind::Device, &name, self.drawings.len());
        self.drawings.push(Drawing { class, terminals });
        Ok(())
    }

    fn circuit(&mut self, tokens: &mut Tokens) -> Read<()> {
        let (mut circuit, mut nets) = (
            Circuit {
                name: tokens.word()?.into(),
                ..Circuit::default()
            },
            Nets::default(),
        );
        tokens.items(false, |key, tokens| {
            match key {
                "N" | "net" => {
                    nets.0.insert(tokens.number()?, circuit.nets.len());
                    let (mut net, mut last) = (Net::default(), Point::default());
                    tokens.items(false, |key, tokens| match key {
                        "I" | "name" => tokens.word().map(|name| net.name = name.into()),
                        _ => self.figure(key, tokens, &mut last, &mut net.figures),
                    })?;
                    circuit.nets.push(net);
                }
                "P" | "pin" => circuit.pins.push(nets.optional(tokens)?),
                "D" | "device" => circuit.devices.push(self.device(tokens, &nets)?),
                "X" | "circuit" => circuit.placements.push(self.placement(tokens, &nets)?),
                _ => {}
            }
            Ok(())
        })?;
        self.define(Kind::Circuit, &circuit.name, self.circuits.len());
        self.circuits.push(circuit);
        Ok(())
    }

    fn device(&self, tokens: &mut Tokens, nets: &Nets) -> Read<Device> {
        let name = format!("D{}", tokens.number::<u64>()?);
        let (parts, mut placing) = (
            vec![(self.number(Kind::Device, tokens)?, Transform::IDENTITY)],
            Placing::default(),
        );
        let mut device = Device {
            name,
            parts,
            joins: Vec::new(),
            parameters: Vec::new(),
            terminals: Vec::new(),
        };
        tokens.items(false, |key, tokens| {
            match key {
                "I" | "name" => device.name = tokens.word()?.into(),
                "D" | "device" => {
                    let (drawing, mut placing) =
                        (self.number(Kind::Device, tokens)?, Placing::default());
                    tokens.items(false, |key, tokens| placing.read(key, tokens))?;
                    device.parts.push((drawing, placing.transform()));
                }
                "C" | "connect" => device.joins.push((
                    tokens.number()?,
                    tokens.word()?.into(),
                    tokens.word()?.into(),
                )),
                "E" | "param" => device
                    .parameters
                    .push((tokens.word()?.into(), tokens.number()?)),
                "T" | "terminal" => device
                    .terminals
                    .push((tokens.word()?.into(), nets.optional(tokens)?)),
                _ => placing.read(key, tokens)?,
            }
            Ok(())
        })?;
        device
            .parts
            .iter_mut()
            .for_each(|part| part.1 = placing.transform().after(&part.1));
        Ok(device)
    }

    fn placement(&self, tokens: &mut Tokens, nets: &Nets) -> Read<Placement> {
        let (id, circuit) = (tokens.number::<u64>()?, self.number(Kind::Circuit, tokens)?);
        let (inner, mut pins, mut placing) =
            (&self.circuits[circuit], Vec::new(), Placing::default());
        let mut name = format!("{}_{id}", inner.name);
        tokens.items(false, |key, tokens| {
            match key {
                "I" | "name" => name = tokens.word()?.into(),
                "P" | "pin" => match tokens.number()? {
                    pin if pin < inner.pins.len() => {
                        pins.extend(nets.optional(tokens)?.map(|net| (pin, net)))
                    }
                    pin => {
                        return tokens.fail(format!("circuit {:?} has no pin {pin}", inner.name));
                    }
                },
                _ => placing.read(key, tokens)?,
            }
            Ok(())
        })?;
        Ok(Placement {
            name,
            circuit,
            transform: placing.transform(),
            pins,
        })
    }
}

/// The place in its circuit of each net's number.
#[derive(Default)]
struct Nets(FxHashMap<u64, usize>);

impl Nets {
    fn optional(&self, tokens: &mut Tokens) -> Read<Option<usize>> {
        if !tokens.has_number() {
            return Ok(None);
        }
        let id = tokens.number()?;
        self.0.get(&id).map_or_else(
            || tokens.fail(format!("net {id} is not defined")),
            |&net| Ok(Some(net)),
        )
    }
}
