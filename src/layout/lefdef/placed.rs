//! The entries of the DEF's `COMPONENTS` and `PINS`.
//!
//! A *component* is an instance of a macro, that is, of a library cell. An entry of `PINS` is a
//! top-level pin, which is called a *port* here. Its shapes come in one or more groups, which the
//! keyword `PORT` separates and each of which is placed by itself.
//!
//! A *figure* is a shape in µm that refers to its layer or via by name, and to *draw* it is to put
//! its outlines on the integer grid. Without LEF files there is no `library` and `reads_geometry`
//! is false: ports then keep their polygons but not their vias, and add nothing to the design's
//! shapes.

use super::design::{Component, DefPort, Direction, LayerKind, Orientation};
use super::figure::{Figure, Primitive, oriented};
use super::names::logical_port_name;
use super::reader::{DefReader, PortEntry};
use crate::error::Result;
use crate::geometry::Point;

/// The options that give a placement. They differ only in which tools may move it.
const PLACEMENT_KEYWORDS: &[&str] = &["PLACED", "FIXED", "COVER"];

/// Where a component or a group of a port's shapes lies.
struct DefPlacement {
    /// In die coordinates, in µm.
    position: Point,
    orientation: Orientation,
}

/// One group of a port's shapes.
#[derive(Default)]
struct PortShapeGroup<'a> {
    /// The shapes, relative to the position of `placement`.
    figures: Vec<Figure<'a>>,
    placement: Option<DefPlacement>,
}

impl<'a> DefReader<'a> {
    /// Reads an entry of `COMPONENTS`, from after its `-`. Fails if its name is already taken.
    pub fn read_component(&mut self) -> Result<()> {
        let name = self.tokens.word()?;
        let macro_name = self.tokens.word()?;
        if macro_name.is_any(&[";", "+"]) {
            return Err(macro_name.unexpected("the name of a macro"));
        }

        let mut placement = None;
        while let Some(option) = self.tokens.next_option()? {
            if option.is_any(PLACEMENT_KEYWORDS) {
                let given = self.read_placement()?;
                let corner = self.snapper.snap(given.position, option)?;
                placement = Some((corner, given.orientation));
            }
        }

        let index = self.design.components.len();
        if let Some(earlier) = self.component_indices.insert(name.text, index) {
            let line = self.design.components[earlier].line;
            return Err(name.error(format_args!(
                "component {name} is already defined in line {line}"
            )));
        }

        self.use_macro(macro_name.text)?;
        self.design.components.push(Component {
            name: self.tokens.standard_name(name),
            cell: macro_name.text.into(),
            placement,
            line: name.line,
        });
        Ok(())
    }

    /// Adds the macro `name` to the design, if a LEF defines it and this is its first use. An
    /// undefined macro is no error here: it gets a warning at the end, or an error if a net uses
    /// one of its pins.
    fn use_macro(&mut self, name: &'a str) -> Result<()> {
        let Some(library) = self.library else {
            return Ok(());
        };
        let Some(lef_macro) = library.find_macro(name) else {
            return Ok(());
        };

        let is_first_use = self.used_macros.insert(name, lef_macro).is_none();
        if is_first_use {
            let drawn = lef_macro.draw(&library.technology, &mut self.snapper)?;
            self.design.macros.push(drawn);
        }
        Ok(())
    }

    /// Reads an entry of `PINS`, from after its `-`, and adds the port and its shapes to the
    /// design.
    pub fn read_port(&mut self) -> Result<()> {
        let name_word = self.tokens.word()?;
        // A suffix such as `.extra1` marks a further place of the same port, and is dropped.
        let name = logical_port_name(self.tokens.standard_name(name_word));
        // Unless options say otherwise, the net is named after the port, which goes both ways.
        let mut port = DefPort {
            net: name.clone(),
            name,
            direction: Direction::Both,
            shapes: Vec::new(),
        };
        let mut group = PortShapeGroup::default();
        let mut is_supply = false;

        while let Some(option) = self.tokens.next_option()? {
            match option.keyword().as_str() {
                "NET" => {
                    let net = self.tokens.word()?;
                    port.net = self.tokens.standard_name(net);
                }
                "DIRECTION" => port.direction = self.tokens.peek().direction(),
                "USE" => is_supply = self.tokens.peek().is_supply(),
                "PORT" => self.draw_group(std::mem::take(&mut group), &mut port)?,
                "LAYER" | "POLYGON" => {
                    let layer = self.tokens.word()?;
                    if !self.reads_geometry() {
                        // No LEF has defined the layer.
                        self.technology
                            .declare_layer(layer.text, LayerKind::Routing);
                    }
                    self.skip_shape_rules()?;
                    let primitive = Primitive::read(option, &mut self.tokens)?;
                    group.figures.push(Figure::once(layer, primitive));
                }
                "VIA" if self.reads_geometry() => {
                    let via = self.tokens.word()?;
                    self.skip_shape_rules()?;
                    let primitive = Primitive::Via(self.tokens.point()?, Orientation::default());
                    group.figures.push(Figure::once(via, primitive));
                }
                _ if option.is_any(PLACEMENT_KEYWORDS) => {
                    group.placement = Some(self.read_placement()?);
                }
                _ => {}
            }
        }
        self.draw_group(group, &mut port)?;

        if self.reads_geometry() {
            for (layer, outline) in &port.shapes {
                self.design.shapes[*layer].push(outline.iter().copied());
            }
        }
        self.design.ports.push(port);
        // The port is added to its net once the whole file has been read.
        self.port_entries.push(PortEntry {
            line: name_word.line,
            is_supply,
        });
        Ok(())
    }

    /// Reads the point and the orientation that follow `PLACED`, `FIXED` or `COVER`.
    fn read_placement(&mut self) -> Result<DefPlacement> {
        let position = self.tokens.point()?;
        let word = self.tokens.word()?;
        let orientation = word
            .orientation()
            .ok_or_else(|| word.unexpected("an orientation such as N or FS"))?;
        Ok(DefPlacement {
            position,
            orientation,
        })
    }

    /// Skips the mask and design rules that may stand between the layer of a port's shape and its
    /// points.
    fn skip_shape_rules(&mut self) -> Result<()> {
        let tokens = &mut self.tokens;
        while tokens.take("+")
            || tokens.skip_pair("MASK")?
            || tokens.skip_pair("SPACING")?
            || tokens.skip_pair("DESIGNRULEWIDTH")?
        {}
        Ok(())
    }

    /// Adds the shapes of `group` to `port`. A group that is not placed adds none.
    ///
    /// The shapes are rotated about the placement's position. A component differs: its position is
    /// the lower left corner of its box after the rotation.
    fn draw_group(&mut self, group: PortShapeGroup<'a>, port: &mut DefPort) -> Result<()> {
        let Some(placement) = group.placement else {
            return Ok(());
        };
        let to_die = |point| placement.position + oriented(point, placement.orientation);
        let shapes = self
            .snapper
            .draw_to_shapes(&self.technology, &group.figures, &to_die)?;
        port.shapes.extend(shapes);
        Ok(())
    }
}
