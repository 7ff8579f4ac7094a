//! The top level of a DEF file: its statements and sections.
//!
//! A *section* is a keyword and a count, then *entries* that each run from `-` to `;`, and then
//! `END` and the keyword again: `COMPONENTS 1 ; - u1 inv + PLACED ( 0 0 ) N ; END COMPONENTS`. The
//! entries are read by `definitions`, `placed` and `nets`.
//!
//! The format defines each name before its use, so one pass is enough. A second is made only if
//! the first finds that the shapes need a finer grid than the DEF's database unit.
//!
//! A *macro* is a library cell that a LEF file defines, a *component* is a placed copy of one, and
//! a *port* is a top-level pin. The *snapper* rounds shapes to the grid, and records into how many
//! *subdivisions* a grid step must be divided for no corner to move.

use super::design::{Design, LefLayer};
use super::lef::Library;
use super::reader::{DEFAULT_UNITS_PER_MICRON, DefReader, warning_with_names};
use super::source::SourceFile;
use super::tokens::Tokens;
use super::wiring::NetKind;
use super::word::Word;
use crate::error::{Result, Warning, WarningCode};

/// The statements with which both a LEF and a DEF may start.
const SHARED_HEADER: &[&str] = &[
    "VERSION",
    "NAMESCASESENSITIVE",
    "DIVIDERCHAR",
    "BUSBITCHARS",
];

/// What a pass has met so far at the top level of the file.
#[derive(Default)]
struct Seen {
    any_statement: bool,
    units: bool,
    /// Whether one of the sections that are read, and not skipped, has been met.
    any_section: bool,
}

/// Reads a design from a DEF file. Without a `library`, its wiring and macros are left out.
pub(super) fn parse<'a>(
    source: &'a SourceFile,
    library: Option<&'a Library<'a>>,
) -> Result<Design> {
    // The first pass has one grid step for each database unit.
    let mut reader = DefReader::new(source, library, 1);
    reader.read_file()?;

    let subdivisions = reader.snapper.subdivisions;
    if subdivisions != 1 {
        // The new reader replaces the old one before it reads, so only one design is in memory.
        reader = DefReader::new(source, library, subdivisions);
        reader.read_file()?;
    }
    Ok(reader.into_design())
}

/// Whether the first statement of `source`, after those that a LEF may have too, is one of DEF.
pub(super) fn starts_like_def(source: &SourceFile) -> bool {
    let mut tokens = Tokens::new(source);
    while tokens.peek().is_any(SHARED_HEADER) {
        if tokens.skip_statement().is_err() {
            return false;
        }
    }

    let keyword = tokens.peek();
    keyword.is_any(&["DESIGN", "TECHNOLOGY", "HISTORY", "DIEAREA"])
        || (tokens.take("UNITS") && tokens.take("DISTANCE"))
}

impl<'a> DefReader<'a> {
    /// Reads everything up to `END DESIGN`.
    fn read_file(&mut self) -> Result<()> {
        if self.tokens.at_end() {
            return Err(self.tokens.peek().error("the file is empty"));
        }

        let mut seen = Seen::default();
        loop {
            if self.tokens.at_end() {
                let cause = "the file is truncated: it ends before END DESIGN";
                return Err(self.tokens.peek().error(cause));
            }
            let word = self.tokens.word()?;
            if word.is("END") && self.tokens.take("DESIGN") {
                break;
            }
            self.read_statement(word, &mut seen)?;
            seen.any_statement = true;
        }

        if !seen.units {
            let message = format!(
                "the DEF has no UNITS, so it is read with {DEFAULT_UNITS_PER_MICRON} per µm"
            );
            self.warn_once(WarningCode::DefWithoutUnits, message);
        }
        self.finish_nets();
        Ok(())
    }

    /// Reads the rest of the top-level statement or section that starts with `word`.
    ///
    /// An unknown statement is skipped, unless it is the first, which shows that the file is not a
    /// DEF. An unknown section is just such statements and an `END`, so it is skipped too.
    fn read_statement(&mut self, word: Word<'a>, seen: &mut Seen) -> Result<()> {
        match word.keyword().as_str() {
            // The end of a section that was skipped.
            "END" if !self.tokens.peek().is("LIBRARY") => {
                self.tokens.word()?;
            }
            "UNITS" if self.tokens.take("DISTANCE") => {
                if seen.any_section {
                    return Err(word.error("UNITS must come before the sections that use them"));
                }
                self.read_units()?;
                seen.units = true;
            }
            // The caller reports that the file is truncated.
            "UNITS" if self.tokens.at_end() => {}
            // What is left of `END` and `UNITS` here is LEF's `END LIBRARY` and its block of units.
            "END" | "UNITS" | "LAYER" | "MACRO" | "SITE" | "VIA" | "VIARULE"
            | "MANUFACTURINGGRID" => {
                return Err(word.error("this is a LEF file, not a DEF file; give it with --lef"));
            }
            "DESIGN" => {
                self.design.name = self.tokens.word()?.unquoted().into();
                self.tokens.expect(";")?;
            }
            "DIVIDERCHAR" | "BUSBITCHARS" => self.tokens.read_delimiters(word)?,
            "HISTORY" => self.tokens.skip_text(";")?,
            "BEGINEXT" => self.tokens.skip_text("ENDEXT")?,
            "PROPERTYDEFINITIONS" => self.tokens.skip_block(word.text)?,
            "VIAS" | "STYLES" | "NONDEFAULTRULES" | "COMPONENTS" | "PINS" | "SPECIALNETS"
            | "NETS" | "FILLS" | "SLOTS" => {
                self.read_section(word)?;
                seen.any_section = true;
            }
            ";" => {}
            // These are listed because they may be the first statement.
            "VERSION" if self.tokens.peek().number().is_ok() => self.tokens.skip_statement()?,
            "NAMESCASESENSITIVE" | "TECHNOLOGY" | "DIEAREA" => self.tokens.skip_statement()?,
            _ if seen.any_statement => self.tokens.skip_statement()?,
            _ => return Err(word.error(format_args!("not a DEF file: it opens with \"{word}\""))),
        }
        Ok(())
    }

    /// Reads the `MICRONS n` that follows `UNITS DISTANCE`.
    fn read_units(&mut self) -> Result<()> {
        self.tokens.expect("MICRONS")?;
        let value = self.tokens.word()?;
        let units_per_micron = value.number()?;
        if units_per_micron < 1.0 {
            return Err(value.unexpected("1 or more units per µm"));
        }
        self.set_units(units_per_micron);
        Ok(())
    }

    /// Reads the section whose keyword is `section`, up to and including its `END`.
    fn read_section(&mut self, section: Word<'a>) -> Result<()> {
        if self.reads_geometry() && self.technology.layers.is_empty() {
            let cause = "no LEF defines any layer; give the technology LEF with --lef";
            return Err(section.error(cause));
        }

        let read_entry: fn(&mut Self) -> Result<()> = match section.keyword().as_str() {
            "COMPONENTS" => Self::read_component,
            "PINS" => Self::read_port,
            "NETS" => |reader| reader.read_net(NetKind::Regular),
            "SPECIALNETS" => |reader| reader.read_net(NetKind::Special),
            // Without LEF files only names are read, and the other sections hold only geometry.
            _ if !self.reads_geometry() => |reader| reader.tokens.skip_statement(),
            "VIAS" => Self::read_via,
            "STYLES" => Self::read_style,
            "NONDEFAULTRULES" => Self::read_rule,
            "FILLS" => Self::read_fill,
            // Only `SLOTS` is left of the sections that the caller passes.
            _ => Self::skip_slot,
        };

        // The count of entries is often wrong in a file that was edited, and nothing here needs it.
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

    /// Completes the design with its grid step, its layers and its last warnings.
    fn into_design(mut self) -> Design {
        self.design.unit = 1.0 / self.snapper.steps_per_micron;
        for layer in &self.technology.layers {
            self.design.layers.push(LefLayer {
                name: layer.name.into(),
                kind: layer.kind,
            });
        }

        if let Some(point) = self.snapper.first_off_grid {
            let message = format!(
                "some corners lie on no usable grid, and were rounded to {} µm",
                self.design.unit
            );
            let warning = Warning::new(WarningCode::ShapeOffGrid, message).at([point.x, point.y]);
            self.design.warnings.push(warning);
        }
        if self.reads_geometry() {
            self.warn_of_omitted_components();
        }
        self.design
    }

    /// Warns of the components that add no metal, because they have no macro or no placement.
    fn warn_of_omitted_components(&mut self) {
        let components = &self.design.components;

        let undefined = components
            .iter()
            .map(|component| component.cell.as_str())
            .filter(|cell| !self.used_macros.contains_key(cell));
        self.design.warnings.extend(warning_with_names(
            WarningCode::CellNotInLef,
            "no LEF defines these cells, so their metal is left out",
            undefined,
        ));

        let unplaced = components
            .iter()
            .filter(|component| component.placement.is_none())
            .map(|component| component.name.as_str());
        self.design.warnings.extend(warning_with_names(
            WarningCode::ComponentUnplaced,
            "these components are not placed, and are left out",
            unplaced,
        ));
    }
}
