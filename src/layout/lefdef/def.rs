//! The walk through a DEF file. The format defines each name before its use, so one pass does.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::canvas::{Canvas, point_inside};
use super::figure::Figure;
use super::lef::Library;
use super::macros::Cell;
use super::source::Source;
use super::technology::Technology;
use super::tokens::{Tokens, Word};
use super::wiring::Segment;
use super::{Design, LayerKind, LefLayer};
use crate::error::{Result, Warning, WarningCode};
use crate::geometry::{Contours, GridPoint, Point};

/// The units per µm of a DEF that gives none.
const DEFAULT_UNITS: f64 = 100.0;
/// How many names a warning lists.
const LISTED: usize = 8;

pub(super) struct Reader<'a> {
    pub tokens: Tokens<'a>,
    /// None when only names are read.
    pub library: Option<&'a Library<'a>>,
    pub technology: Technology<'a>,
    pub canvas: Canvas,
    pub design: Design,
    pub styles: FxHashMap<&'a str, Vec<Point>>,
    /// The macros that have been drawn.
    pub cells: FxHashMap<&'a str, &'a Cell<'a>>,
    pub component_indices: FxHashMap<&'a str, usize>,
    pub net_indices: FxHashMap<String, usize>,
    /// For each port, its line and whether it is a supply.
    pub port_notes: Vec<(usize, bool)>,
    /// The wires of the current net, which wait for its rule.
    pub segments: Vec<Segment<'a>>,
    /// A point in the first metal that was drawn since this was last taken.
    pub probes: Vec<(usize, GridPoint)>,
}

/// Reads a design, with its geometry if there is a `library`.
pub(super) fn parse<'a>(source: &'a Source, library: Option<&'a Library<'a>>) -> Result<Design> {
    let (design, parts) = Reader::new(source, library).read(1)?;
    if parts == 1 {
        return Ok(design);
    }
    drop(design);
    Ok(Reader::new(source, library).read(parts)?.0)
}

/// Whether the first statement that a LEF cannot have too is one of DEF.
pub(super) fn opens(source: &Source) -> bool {
    let mut tokens = Tokens::new(source);
    while tokens.peek().is_any(&[
        "VERSION",
        "NAMESCASESENSITIVE",
        "DIVIDERCHAR",
        "BUSBITCHARS",
    ]) {
        if tokens.skip_statement().is_err() {
            return false;
        }
    }
    tokens
        .peek()
        .is_any(&["DESIGN", "TECHNOLOGY", "HISTORY", "DIEAREA"])
        || (tokens.take("UNITS") && tokens.take("DISTANCE"))
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, library: Option<&'a Library<'a>>) -> Self {
        let technology = library
            .map(|library| library.technology.clone())
            .unwrap_or_default();
        let shapes = vec![Contours::default(); technology.layers.len()];
        Self {
            tokens: Tokens::new(source),
            library,
            technology,
            canvas: Canvas::new(DEFAULT_UNITS),
            design: Design {
                path: source.path.clone(),
                shapes,
                ..Design::default()
            },
            styles: FxHashMap::default(),
            cells: FxHashMap::default(),
            component_indices: FxHashMap::default(),
            net_indices: FxHashMap::default(),
            port_notes: Vec::new(),
            segments: Vec::new(),
            probes: Vec::new(),
        }
    }

    /// Reads on a grid that divides the DEF's unit into `parts`. Also gives the further division that the shapes need.
    fn read(mut self, parts: u32) -> Result<(Design, u32)> {
        if self.tokens.at_end() {
            return Err(self.tokens.peek().error("the file is empty"));
        }
        self.set_units(DEFAULT_UNITS, parts);
        let (mut recognised, mut has_units, mut has_sections) = (false, false, false);
        loop {
            if self.tokens.at_end() {
                return Err(self
                    .tokens
                    .peek()
                    .error("the file is truncated: it ends before END DESIGN"));
            }
            let word = self.tokens.word()?;
            match word.keyword().as_str() {
                "END" if self.tokens.take("DESIGN") => break,
                "END" if !self.tokens.peek().is("LIBRARY") => drop(self.tokens.word()?),
                "UNITS" if self.tokens.take("DISTANCE") => {
                    if has_sections {
                        return Err(word.error("UNITS must come before the sections that use them"));
                    }
                    self.tokens.expect("MICRONS")?;
                    let value = self.tokens.word()?;
                    let units = Some(value.number()?).filter(|&units| units >= 1.0);
                    self.set_units(
                        units.ok_or_else(|| value.unexpected("1 or more units per µm"))?,
                        parts,
                    );
                    has_units = true;
                }
                "UNITS" if self.tokens.at_end() => {}
                "END" | "UNITS" | "LAYER" | "MACRO" | "SITE" | "VIA" | "VIARULE"
                | "MANUFACTURINGGRID" => {
                    return Err(
                        word.error("this is a LEF file, not a DEF file; give it with --lef")
                    );
                }
                "DESIGN" => {
                    self.design.name = self.tokens.word()?.unquoted().into();
                    self.tokens.expect(";")?;
                }
                "DIVIDERCHAR" | "BUSBITCHARS" => self.tokens.read_marks(word)?,
                "HISTORY" => self.tokens.skip_text(";")?,
                "BEGINEXT" => self.tokens.skip_text("ENDEXT")?,
                "PROPERTYDEFINITIONS" => self.tokens.skip_block(word.text)?,
                "VIAS" | "STYLES" | "NONDEFAULTRULES" | "COMPONENTS" | "PINS" | "SPECIALNETS"
                | "NETS" | "FILLS" | "SLOTS" => {
                    self.read_section(word)?;
                    has_sections = true;
                }
                ";" => {}
                "VERSION" if self.tokens.peek().number().is_ok() => self.tokens.skip_statement()?,
                "NAMESCASESENSITIVE" | "TECHNOLOGY" | "DIEAREA" => self.tokens.skip_statement()?,
                // Any other section is statements and an END, which need no knowledge of it to skip.
                _ if recognised => self.tokens.skip_statement()?,
                _ => {
                    return Err(
                        word.error(format_args!("not a DEF file: it opens with \"{word}\""))
                    );
                }
            }
            recognised = true;
        }
        if !has_units {
            self.warn(
                WarningCode::DefWithoutUnits,
                format!("the DEF has no UNITS, so it is read with {DEFAULT_UNITS} per µm"),
            );
        }
        self.finish_nets();
        let parts = self.canvas.parts;
        Ok((self.finish(), parts))
    }

    fn set_units(&mut self, per_micron: f64, parts: u32) {
        self.tokens.per_micron = per_micron;
        self.canvas = Canvas::new(per_micron * f64::from(parts));
    }

    fn read_section(&mut self, section: Word<'a>) -> Result<()> {
        if self.library.is_some() && self.technology.layers.is_empty() {
            return Err(
                section.error("no LEF defines any layer; give the technology LEF with --lef")
            );
        }
        let read_entry: fn(&mut Self) -> Result<()> = match section.keyword().as_str() {
            "COMPONENTS" => Self::read_component,
            "PINS" => Self::read_port,
            "NETS" => |reader| reader.read_net(false),
            "SPECIALNETS" => |reader| reader.read_net(true),
            _ if self.library.is_none() => |reader| reader.tokens.skip_statement(),
            "VIAS" => Self::read_via,
            "STYLES" => Self::read_style,
            "NONDEFAULTRULES" => Self::read_rule,
            "FILLS" => Self::read_fill,
            _ => Self::read_slot,
        };
        // The number of entries is often wrong in a file that was edited, and nothing here needs it.
        if !self.tokens.peek().is_any(&["-", "END"]) {
            self.tokens.word()?;
        }
        loop {
            let word = self.tokens.word()?;
            match word.text {
                "-" => read_entry(self)?,
                ";" => {}
                _ if word.is("END") => return self.tokens.expect(section.text),
                _ => return Err(word.unexpected(&format!("\"-\" or \"END {section}\""))),
            }
        }
    }

    /// Adds a figure in die coordinates to the design's shapes.
    pub fn draw(&mut self, figure: &Figure) -> Result<()> {
        let mut sink = sink(&self.technology, &mut self.design.shapes, &mut self.probes);
        self.canvas
            .figure(&self.technology, figure, &|point| point, &mut sink)
    }

    pub fn draw_outline(&mut self, layer: usize, corners: &[Point], owner: Word) -> Result<()> {
        let mut sink = sink(&self.technology, &mut self.design.shapes, &mut self.probes);
        self.canvas
            .outline(layer, corners.iter().copied(), owner, &mut sink)
    }

    /// Adds a warning, unless there is one with this code.
    pub fn warn(&mut self, code: WarningCode, message: String) {
        if self
            .design
            .warnings
            .iter()
            .all(|warning| warning.kind != code)
        {
            self.design.warnings.push(Warning::new(code, message));
        }
    }

    fn finish(self) -> Design {
        let mut design = self.design;
        design.unit = 1.0 / self.canvas.per_micron;
        let layers = self.technology.layers.iter();
        design.layers = layers
            .map(|layer| LefLayer {
                name: layer.name.into(),
                kind: layer.kind,
            })
            .collect();
        if let Some(point) = self.canvas.rounded {
            let message = format!(
                "some corners lie on no usable grid, and were rounded to {} µm",
                design.unit
            );
            design
                .warnings
                .push(Warning::new(WarningCode::ShapeOffGrid, message).at([point.x, point.y]));
        }
        if self.library.is_some() {
            let cells = design
                .components
                .iter()
                .map(|component| component.cell.as_str());
            let missing = cells.filter(|cell| !self.cells.contains_key(cell));
            design.warnings.extend(listing(
                WarningCode::CellNotInLef,
                "no LEF defines these cells, so their metal is left out",
                missing,
            ));
            let unplaced = design
                .components
                .iter()
                .filter(|c| c.place.is_none())
                .map(|c| c.name.as_str());
            design.warnings.extend(listing(
                WarningCode::ComponentUnplaced,
                "these components are not placed, and are left out",
                unplaced,
            ));
        }
        design
    }
}

/// Adds outlines to `shapes`, and a point in each that is no cut to `probes`.
fn sink(
    technology: &Technology,
    shapes: &mut [Contours],
    probes: &mut Vec<(usize, GridPoint)>,
) -> impl FnMut(usize, &[GridPoint]) {
    |layer, outline| {
        shapes[layer].push(outline.iter().copied());
        if technology.layers[layer].kind != LayerKind::Cut {
            probes.extend(point_inside(outline).map(|point| (layer, point)));
        }
    }
}

/// A warning that lists `names`, if there are any.
pub(super) fn listing<'n>(
    code: WarningCode,
    cause: &str,
    names: impl Iterator<Item = &'n str>,
) -> Option<Warning> {
    let names: BTreeSet<&str> = names.collect();
    let listed = names
        .iter()
        .copied()
        .take(LISTED)
        .collect::<Vec<_>>()
        .join(", ");
    let more = if names.len() > LISTED {
        format!(" and {} more", names.len() - LISTED)
    } else {
        String::new()
    };
    (!names.is_empty()).then(|| Warning::new(code, format!("{cause}: {listed}{more}")))
}
