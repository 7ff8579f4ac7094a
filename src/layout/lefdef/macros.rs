//! A LEF `MACRO`: read as figures, and drawn if a component uses it.

use super::canvas::Canvas;
use super::figure::{Figure, Form, Repeat};
use super::lef::{layer_of, statement};
use super::technology::Technology;
use super::tokens::{Tokens, Word};
use super::{Direction, Macro, MacroPin, Orientation};
use crate::error::Result;
use crate::geometry::Point;

pub(super) struct Cell<'a> {
    pub name: Word<'a>,
    foreign: &'a str,
    origin: Point,
    size: Option<Point>,
    /// Each pin with its shapes still empty, and the figures that will fill them.
    pins: Vec<(MacroPin, Vec<Figure<'a>>)>,
    obstructions: Vec<Figure<'a>>,
}

impl<'a> Cell<'a> {
    /// Reads from the macro's name to its `END`.
    pub fn read(tokens: &mut Tokens<'a>) -> Result<Self> {
        let name = tokens.word()?;
        let mut cell = Self {
            name,
            foreign: name.text,
            origin: Point::new(0.0, 0.0),
            size: None,
            pins: vec![],
            obstructions: vec![],
        };
        while let Some(word) = statement(tokens, name)? {
            match word.keyword().as_str() {
                "ORIGIN" => {
                    cell.origin = tokens.point()?;
                    tokens.expect(";")?;
                }
                "SIZE" => {
                    let width = tokens.width()?;
                    tokens.expect("BY")?;
                    cell.size = Some(Point::new(width, tokens.width()?));
                    tokens.expect(";")?;
                }
                "FOREIGN" => {
                    cell.foreign = tokens.word()?.text;
                    tokens.skip_statement()?;
                }
                "PIN" => cell.pins.push(read_pin(tokens)?),
                "OBS" => read_figures(tokens, &mut cell.obstructions)?,
                "DENSITY" => while !tokens.word()?.is("END") {},
                "TIMING" => tokens.skip_block("TIMING")?,
                _ => tokens.skip_statement()?,
            }
        }
        Ok(cell)
    }

    /// The macro's own spelling of the pin `name`. A DEF may escape brackets that the LEF leaves bare.
    pub fn pin(&self, name: &str) -> Option<&str> {
        let mut names = self.pins.iter().map(|(pin, _)| pin.name.as_str());
        let alike = |own: &&str| {
            own.bytes()
                .filter(|&b| b != b'\\')
                .eq(name.bytes().filter(|&b| b != b'\\'))
        };
        names
            .clone()
            .find(|&own| own == name)
            .or_else(|| names.find(alike))
    }

    /// The macro with its size in nm.
    pub fn without_shapes(&self) -> Macro {
        Macro {
            name: self.name.text.into(),
            foreign: self.foreign.into(),
            size: self.size.map_or([0, 0], |size| size.to_grid(1e-3)),
            pins: self.pins.iter().map(|(pin, _)| pin.clone()).collect(),
            obstructions: Vec::new(),
        }
    }

    pub fn draw(&self, technology: &Technology, canvas: &mut Canvas) -> Result<Macro> {
        let name = self.name;
        let size = self
            .size
            .ok_or_else(|| name.error(format_args!("macro {name} has no SIZE")))?;
        let size = canvas.snap(size, name)?;
        let mut shapes = |figures| canvas.shapes(technology, figures, &|point| point + self.origin);
        let pins = self.pins.iter().map(|(pin, figures)| {
            Ok(MacroPin {
                shapes: shapes(figures)?,
                ..pin.clone()
            })
        });
        let pins = pins.collect::<Result<_>>()?;
        Ok(Macro {
            name: name.text.into(),
            foreign: self.foreign.into(),
            size,
            pins,
            obstructions: shapes(&self.obstructions)?,
        })
    }
}

fn read_pin<'a>(tokens: &mut Tokens<'a>) -> Result<(MacroPin, Vec<Figure<'a>>)> {
    let (name, mut figures) = (tokens.word()?, Vec::new());
    let mut pin = MacroPin {
        name: tokens.name(name),
        direction: Direction::Input,
        supply: false,
        shapes: Vec::new(),
    };
    while let Some(word) = statement(tokens, name)? {
        if word.is("PORT") {
            read_figures(tokens, &mut figures)?;
            continue;
        } else if word.is("DIRECTION") {
            pin.direction = tokens.peek().direction();
        } else if word.is("USE") {
            pin.supply = tokens.peek().is_supply();
        }
        tokens.skip_statement()?;
    }
    Ok((pin, figures))
}

/// Reads the body of a `PORT` or `OBS`, and its `END`.
fn read_figures<'a>(tokens: &mut Tokens<'a>, figures: &mut Vec<Figure<'a>>) -> Result<()> {
    let (mut layer, mut width) = (None, None);
    loop {
        let word = tokens.word()?;
        match word.keyword().as_str() {
            "END" => return Ok(()),
            ";" => continue,
            "LAYER" => (layer, width) = (Some(tokens.word()?), None),
            "WIDTH" => width = Some(tokens.width()?),
            keyword @ ("RECT" | "POLYGON" | "PATH" | "VIA") => {
                while tokens.take("ITERATE") || tokens.skip_pair("MASK")? {}
                let (form, name) = match keyword {
                    "VIA" => (
                        Form::Via(tokens.point()?, Orientation::default()),
                        tokens.word()?,
                    ),
                    "PATH" => (Form::Path(tokens.points(1)?, width), layer_of(word, layer)?),
                    _ => (Form::read(word, tokens)?, layer_of(word, layer)?),
                };
                figures.push(Figure {
                    name,
                    form,
                    repeat: Repeat::read(tokens)?,
                });
                tokens.expect(";")?;
                continue;
            }
            _ => {}
        }
        tokens.skip_statement()?;
    }
}
