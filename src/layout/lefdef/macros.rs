//! A LEF `MACRO`: a library cell with its size, its pins and its obstructions.
//!
//! Every macro is read into figures, which are shapes in µm that refer to their layers by name.
//! Only a macro that the design uses is then *drawn*: its names are looked up and its shapes are
//! put on the grid.
//!
//! An *obstruction* (`OBS`) is a shape of the cell that belongs to no pin, and a `PORT` is one
//! group of a pin's shapes. The *grid* is that of the design's integer coordinates, to which the
//! *snapper* rounds.

use super::design::{Direction, Macro, MacroPin, Orientation};
use super::figure::{Figure, Primitive, Repeat};
use super::lef_syntax::{next_statement, require_layer};
use super::snapper::GridSnapper;
use super::technology::Technology;
use super::tokens::Tokens;
use super::word::Word;
use crate::error::Result;
use crate::geometry::Point;

/// One nanometre, in µm.
const NANOMETRE: f64 = 1e-3;

/// A macro as the LEF gives it, with lengths in µm.
pub(super) struct LefMacro<'a> {
    pub name: Word<'a>,
    /// The name of the cell in GDSII.
    foreign: &'a str,
    /// What must be added to the figures' points for the cell's box to start at (0, 0).
    origin: Point,
    /// The width and the height of the cell's box.
    size: Option<Point>,
    pins: Vec<LefPin<'a>>,
    obstructions: Vec<Figure<'a>>,
}

/// A pin of a macro that has not been drawn.
struct LefPin<'a> {
    /// The pin's name, direction and use. Its list of shapes is empty.
    header: MacroPin,
    /// The figures of all its `PORT` statements.
    figures: Vec<Figure<'a>>,
}

impl<'a> LefMacro<'a> {
    /// Reads a `MACRO` block, from its name to its `END name`.
    pub fn read(tokens: &mut Tokens<'a>) -> Result<Self> {
        let name = tokens.word()?;
        let mut lef_macro = Self {
            name,
            foreign: name.text,
            origin: Point::new(0.0, 0.0),
            size: None,
            pins: Vec::new(),
            obstructions: Vec::new(),
        };

        while let Some(word) = next_statement(tokens, name)? {
            match word.keyword().as_str() {
                "ORIGIN" => {
                    lef_macro.origin = tokens.point()?;
                    tokens.expect(";")?;
                }
                "SIZE" => {
                    let width = tokens.width()?;
                    tokens.expect("BY")?;
                    let height = tokens.width()?;
                    tokens.expect(";")?;
                    lef_macro.size = Some(Point::new(width, height));
                }
                "FOREIGN" => {
                    lef_macro.foreign = tokens.word()?.text;
                    tokens.skip_statement()?;
                }
                "PIN" => lef_macro.pins.push(read_pin(tokens)?),
                "OBS" => read_figures(tokens, &mut lef_macro.obstructions)?,
                // This block ends in a bare `END`.
                "DENSITY" => while !tokens.word()?.is("END") {},
                "TIMING" => tokens.skip_block("TIMING")?,
                _ => tokens.skip_statement()?,
            }
        }
        Ok(lef_macro)
    }

    /// The LEF's spelling of the pin `name`, or `None` if the macro has no such pin.
    ///
    /// A DEF may escape brackets that the LEF leaves bare. So if no pin has exactly this name,
    /// backslashes are ignored.
    pub fn pin_name(&self, name: &str) -> Option<&str> {
        let mut names = self.pins.iter().map(|pin| pin.header.name.as_str());
        let exact = names.clone().find(|&candidate| candidate == name);
        exact.or_else(|| names.find(|candidate| unescaped(candidate).eq(unescaped(name))))
    }

    /// The macro without any shapes, and with its size in nm. A missing `SIZE` gives zero. It
    /// serves a GDSII layout, which takes only names and the directions and uses of pins from a
    /// LEF.
    pub fn without_shapes(&self) -> Macro {
        Macro {
            name: self.name.text.into(),
            foreign: self.foreign.into(),
            size: self.size.map_or([0, 0], |size| size.to_grid(NANOMETRE)),
            pins: self.pins.iter().map(|pin| pin.header.clone()).collect(),
            obstructions: Vec::new(),
        }
    }

    /// The macro with its shapes on the grid of `snapper`. Fails if it has no `SIZE`, or uses a
    /// layer or via that `technology` lacks.
    pub fn draw(&self, technology: &Technology, snapper: &mut GridSnapper) -> Result<Macro> {
        let name = self.name;
        let Some(size) = self.size else {
            return Err(name.error(format_args!("macro {name} has no SIZE")));
        };
        let size = snapper.snap(size, name)?;

        let apply_origin = |point| point + self.origin;
        let mut pins = Vec::new();
        for pin in &self.pins {
            pins.push(MacroPin {
                shapes: snapper.draw_to_shapes(technology, &pin.figures, &apply_origin)?,
                ..pin.header.clone()
            });
        }
        let obstructions = snapper.draw_to_shapes(technology, &self.obstructions, &apply_origin)?;

        Ok(Macro {
            name: name.text.into(),
            foreign: self.foreign.into(),
            size,
            pins,
            obstructions,
        })
    }
}

/// The bytes of `name` without its backslashes.
fn unescaped(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(|&byte| byte != b'\\')
}

/// Reads a `PIN` block, from its name to its `END name`. A pin without a `DIRECTION` is an input.
fn read_pin<'a>(tokens: &mut Tokens<'a>) -> Result<LefPin<'a>> {
    let name = tokens.word()?;
    let mut header = MacroPin {
        name: tokens.standard_name(name),
        direction: Direction::Input,
        supply: false,
        shapes: Vec::new(),
    };
    let mut figures = Vec::new();

    while let Some(word) = next_statement(tokens, name)? {
        if word.is("PORT") {
            read_figures(tokens, &mut figures)?;
            continue;
        }
        if word.is("DIRECTION") {
            header.direction = tokens.peek().direction();
        } else if word.is("USE") {
            header.supply = tokens.peek().is_supply();
        }
        tokens.skip_statement()?;
    }
    Ok(LefPin { header, figures })
}

/// Reads the body of a `PORT` or `OBS` and its `END`, and appends its shapes to `figures`. A
/// `WIDTH` holds until the next `LAYER`; without one, a path has its layer's default width.
fn read_figures<'a>(tokens: &mut Tokens<'a>, figures: &mut Vec<Figure<'a>>) -> Result<()> {
    let mut last_layer = None;
    let mut path_width = None;
    loop {
        let word = tokens.word()?;
        match word.keyword().as_str() {
            "END" => return Ok(()),
            ";" => {}
            "LAYER" => {
                last_layer = Some(tokens.word()?);
                path_width = None;
                tokens.skip_statement()?;
            }
            "WIDTH" => {
                path_width = Some(tokens.width()?);
                tokens.skip_statement()?;
            }
            "RECT" | "POLYGON" | "PATH" | "VIA" => {
                figures.push(read_figure(tokens, word, last_layer, path_width)?);
            }
            _ => tokens.skip_statement()?,
        }
    }
}

/// Reads the rest of a statement whose `keyword` is `RECT`, `POLYGON`, `PATH` or `VIA`.
/// `last_layer` and `path_width` (in µm) are what the statements before it have set.
fn read_figure<'a>(
    tokens: &mut Tokens<'a>,
    keyword: Word,
    last_layer: Option<Word<'a>>,
    path_width: Option<f64>,
) -> Result<Figure<'a>> {
    // `ITERATE` only announces the `DO` that follows the points.
    while tokens.take("ITERATE") || tokens.skip_pair("MASK")? {}

    let primitive = if keyword.is("VIA") {
        Primitive::Via(tokens.point()?, Orientation::default())
    } else if keyword.is("PATH") {
        Primitive::Path {
            centre_line: tokens.points(1)?,
            width: path_width,
        }
    } else {
        Primitive::read(keyword, tokens)?
    };
    // A figure carries the name of its via, which follows the point, or else that of its layer.
    let name = if keyword.is("VIA") {
        tokens.word()?
    } else {
        require_layer(keyword, last_layer)?
    };
    let repeat = Repeat::read(tokens)?;
    tokens.expect(";")?;

    Ok(Figure {
        name,
        primitive,
        repeat,
    })
}
