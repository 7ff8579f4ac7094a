//! The entries of the DEF's `COMPONENTS` and `PINS`.

use super::def::Reader;
use super::figure::{Figure, Form, placement, turned};
use super::{Component, DefPort, Direction, LayerKind, Orientation};
use crate::error::Result;
use crate::geometry::Point;

const PLACEMENTS: &[&str] = &["PLACED", "FIXED", "COVER"];

/// One `PORT` of a pin: figures about its own origin, and where that lies.
#[derive(Default)]
struct Part<'a> {
    figures: Vec<Figure<'a>>,
    place: Option<(Point, Orientation)>,
}

impl<'a> Reader<'a> {
    pub fn read_component(&mut self) -> Result<()> {
        let (name, cell) = (self.tokens.word()?, self.tokens.word()?);
        if cell.is_any(&[";", "+"]) {
            return Err(cell.unexpected("the name of a macro"));
        }
        let mut place = None;
        while let Some(option) = self.tokens.option()? {
            if option.is_any(PLACEMENTS) {
                let (at, orientation) = placement(&mut self.tokens)?;
                place = Some((self.canvas.snap(at, option)?, orientation));
            }
        }
        if let Some(first) = self
            .component_indices
            .insert(name.text, self.design.components.len())
        {
            let line = self.design.components[first].line;
            return Err(name.error(format_args!(
                "component {name} is already defined in line {line}"
            )));
        }
        if let Some(library) = self.library
            && let Some(defined) = library.cell(cell.text)
            && self.cells.insert(cell.text, defined).is_none()
        {
            self.design
                .macros
                .push(defined.draw(&library.technology, &mut self.canvas)?);
        }
        let component = Component {
            name: self.tokens.name(name),
            cell: cell.text.into(),
            place,
            line: name.line,
        };
        self.design.components.push(component);
        Ok(())
    }

    pub fn read_port(&mut self) -> Result<()> {
        let word = self.tokens.word()?;
        let name = super::nets::logical_name(self.tokens.name(word));
        let mut port = DefPort {
            net: name.clone(),
            name,
            direction: Direction::Both,
            shapes: Vec::new(),
        };
        let (mut part, mut supply) = (Part::default(), false);
        while let Some(option) = self.tokens.option()? {
            match option.keyword().as_str() {
                "NET" => port.net = self.tokens.word().map(|net| self.tokens.name(net))?,
                "DIRECTION" => port.direction = self.tokens.peek().direction(),
                "USE" => supply = self.tokens.peek().is_supply(),
                "PORT" => self.draw_part(std::mem::take(&mut part), &mut port)?,
                "LAYER" | "POLYGON" => {
                    let layer = self.tokens.word()?;
                    if self.library.is_none() {
                        self.technology.declare(layer.text, LayerKind::Routing);
                    }
                    self.skip_shape_rules()?;
                    part.figures
                        .push(Figure::once(layer, Form::read(option, &mut self.tokens)?));
                }
                "VIA" if self.library.is_some() => {
                    let via = self.tokens.word()?;
                    self.skip_shape_rules()?;
                    part.figures.push(Figure::once(
                        via,
                        Form::Via(self.tokens.point()?, Orientation::default()),
                    ));
                }
                _ if option.is_any(PLACEMENTS) => part.place = Some(placement(&mut self.tokens)?),
                _ => {}
            }
        }
        self.draw_part(part, &mut port)?;
        if self.library.is_some() {
            port.shapes.iter().for_each(|(layer, outline)| {
                self.design.shapes[*layer].push(outline.iter().copied())
            });
        }
        self.design.ports.push(port);
        self.port_notes.push((word.line, supply));
        Ok(())
    }

    /// Skips what may stand between the layer of a pin's shape and its points.
    fn skip_shape_rules(&mut self) -> Result<()> {
        let tokens = &mut self.tokens;
        while tokens.take("+")
            || tokens.skip_pair("MASK")?
            || tokens.skip_pair("SPACING")?
            || tokens.skip_pair("DESIGNRULEWIDTH")?
        {}
        Ok(())
    }

    /// Unlike a component, a pin turns about its point. A part without a place is nowhere, and gives no shapes.
    fn draw_part(&mut self, part: Part<'a>, port: &mut DefPort) -> Result<()> {
        if let Some((at, orientation)) = part.place {
            let place = |point| at + turned(point, orientation);
            port.shapes.extend(
                self.canvas
                    .shapes(&self.technology, &part.figures, &place)?,
            );
        }
        Ok(())
    }
}
