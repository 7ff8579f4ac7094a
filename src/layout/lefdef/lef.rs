//! The statements of LEF files, gathered into one library.
//!
//! Lengths in a LEF are in µm whatever its `UNITS` say. Of two vias, rules or macros of one name the first counts. A
//! layer that comes again keeps its place and what the later file leaves unsaid.
//!
//! `WIREEXTENSION` is passed over: it instructs a router, and the DEF states each extension that is not half a width.

use rustc_hash::FxHashMap;

use super::LayerKind;
use super::figure::{Figure, Form};
use super::macros::Cell;
use super::source::Source;
use super::technology::{Technology, Widths};
use super::tokens::{Tokens, Word};
use super::via::Parameters;
use crate::error::Result;

#[derive(Default)]
pub(super) struct Library<'a> {
    pub technology: Technology<'a>,
    pub cells: Vec<Cell<'a>>,
    indices: FxHashMap<&'a str, usize>,
}

impl<'a> Library<'a> {
    pub fn parse(sources: &'a [Source]) -> Result<Self> {
        let mut library = Self::default();
        sources
            .iter()
            .try_for_each(|source| library.read_file(&mut Tokens::new(source)))?;
        Ok(library)
    }

    pub fn cell(&self, name: &str) -> Option<&Cell<'a>> {
        self.indices.get(name).map(|&index| &self.cells[index])
    }

    fn read_file(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        if tokens.at_end() {
            return Err(tokens.peek().error("the file is empty"));
        }
        let mut recognised = false;
        while !tokens.at_end() {
            let word = tokens.word()?;
            match word.keyword().as_str() {
                "LAYER" => self.read_layer(tokens)?,
                "VIA" => self.read_via(tokens)?,
                "NONDEFAULTRULE" => self.read_rule(tokens)?,
                "MACRO" => {
                    let cell = Cell::read(tokens)?;
                    if *self
                        .indices
                        .entry(cell.name.text)
                        .or_insert(self.cells.len())
                        == self.cells.len()
                    {
                        self.cells.push(cell);
                    }
                }
                "VIARULE" | "SITE" | "ARRAY" => {
                    let name = tokens.word()?;
                    tokens.skip_block(name.text)?;
                }
                "UNITS" if !tokens.peek().is("DISTANCE") => tokens.skip_block("UNITS")?,
                "PROPERTYDEFINITIONS" | "SPACING" | "IRDROP" | "NOISETABLE" | "CORRECTIONTABLE" => {
                    tokens.skip_block(word.text)?;
                }
                "BEGINEXT" => tokens.skip_text("ENDEXT")?,
                "DIVIDERCHAR" | "BUSBITCHARS" => tokens.read_marks(word)?,
                // Libraries are often joined into one file, so more may follow.
                "END" => tokens.expect("LIBRARY")?,
                "DESIGN" | "UNITS" | "DIEAREA" | "COMPONENTS" | "NETS" => {
                    return Err(word.error(format_args!(
                        "this is a DEF file, not a LEF file: it has {word}"
                    )));
                }
                "&ALIAS" | "&DEFINE" | "&DEFINES" | "&DEFINEB" => {
                    return Err(word.error(format_args!(
                        "rlck does not expand {word}; save the LEF without it"
                    )));
                }
                ";" => {}
                "VERSION" if tokens.peek().number().is_ok() => tokens.skip_statement()?,
                "NAMESCASESENSITIVE"
                | "MANUFACTURINGGRID"
                | "USEMINSPACING"
                | "CLEARANCEMEASURE"
                | "FIXEDMASK"
                | "NOWIREEXTENSIONATPIN"
                | "MAXVIASTACK" => tokens.skip_statement()?,
                _ if recognised => tokens.skip_statement()?,
                _ => {
                    return Err(
                        word.error(format_args!("not a LEF file: it opens with \"{word}\""))
                    );
                }
            }
            recognised = true;
        }
        Ok(())
    }

    fn read_layer(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        let name = tokens.word()?;
        let layer = self.technology.declare(name.text, LayerKind::Other);
        while let Some(word) = statement(tokens, name)? {
            match word.keyword().as_str() {
                "TYPE" if tokens.take("ROUTING") => layer.kind = LayerKind::Routing,
                "TYPE" if tokens.take("CUT") => layer.kind = LayerKind::Cut,
                "WIDTH" => layer.width = Some(tokens.width()?),
                "DIAGWIDTH" => layer.diagonal_width = Some(tokens.width()?),
                "DIRECTION" if tokens.take("HORIZONTAL") => layer.horizontal = Some(true),
                "DIRECTION" if tokens.take("VERTICAL") => layer.horizontal = Some(false),
                "PROPERTY" => {
                    while !tokens.peek().is(";") {
                        if tokens.word()?.is_any(&[
                            "LEF58_WIDTH",
                            "LEF58_WIDTHTABLE",
                            "LEF58_SPANLENGTHTABLE",
                        ]) {
                            layer
                                .wrong_way_widths
                                .extend(wrong_way_widths(tokens.word()?.unquoted()));
                        }
                    }
                    layer.wrong_way_widths.sort_by(f64::total_cmp);
                }
                "ACCURRENTDENSITY" | "DCCURRENTDENSITY" => {
                    tokens.word()?;
                    // A table is several statements, and one of them may be a WIDTH.
                    if tokens.peek().is_any(&["FREQUENCY", "WIDTH", "CUTAREA"]) {
                        while !tokens.peek().is("END") && !tokens.word()?.is("TABLEENTRIES") {}
                        if tokens.peek().is("END") {
                            continue;
                        }
                    }
                }
                _ => {}
            }
            tokens.skip_statement()?;
        }
        Ok(())
    }

    fn read_via(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        let name = tokens.word()?;
        while ["DEFAULT", "GENERATED", "TOPOFSTACKONLY"]
            .iter()
            .any(|flag| tokens.take(flag))
        {}
        let (mut figures, mut parameters, mut layer) = (Vec::new(), Parameters::default(), None);
        while let Some(word) = statement(tokens, name)? {
            if word.is("LAYER") {
                layer = Some(tokens.word()?);
            } else if word.is_any(&["RECT", "POLYGON"]) {
                tokens.skip_pair("MASK")?;
                figures.push(Figure::once(
                    layer_of(word, layer)?,
                    Form::read(word, tokens)?,
                ));
                tokens.expect(";")?;
                continue;
            } else {
                parameters.read(word, tokens)?;
            }
            tokens.skip_statement()?;
        }
        figures.extend(parameters.figures(name)?);
        self.technology.vias.entry(name.text).or_insert(figures);
        Ok(())
    }

    fn read_rule(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        let (name, mut widths) = (tokens.word()?, Widths::default());
        while let Some(word) = statement(tokens, name)? {
            match word.keyword().as_str() {
                "LAYER" => {
                    let layer = tokens.word()?;
                    while let Some(word) = statement(tokens, layer)? {
                        if word.is_any(&["WIDTH", "DIAGWIDTH"]) {
                            widths.insert((layer.text, word.is("DIAGWIDTH")), tokens.width()?);
                        }
                        tokens.skip_statement()?;
                    }
                }
                "VIA" => self.read_via(tokens)?,
                "SPACING" => tokens.skip_block("SPACING")?,
                _ => tokens.skip_statement()?,
            }
        }
        self.technology.rules.entry(name.text).or_insert(widths);
        Ok(())
    }
}

/// The first word of the next statement in the block `name`, or none after its `END name`.
pub(super) fn statement<'a>(tokens: &mut Tokens<'a>, name: Word) -> Result<Option<Word<'a>>> {
    while tokens.take(";") {}
    let word = tokens.word()?;
    if word.is("END") {
        tokens.expect(name.text).map(|()| None)
    } else {
        Ok(Some(word))
    }
}

/// The layer of the shape that `keyword` opens, where `layer` is the last one named.
pub(super) fn layer_of<'a>(keyword: Word, layer: Option<Word<'a>>) -> Result<Word<'a>> {
    layer.ok_or_else(|| keyword.error(format_args!("{keyword} comes before any LAYER")))
}

/// The widths in those statements of a property that say `WRONGDIRECTION`.
fn wrong_way_widths(property: &str) -> impl Iterator<Item = f64> {
    let statements = property
        .split(';')
        .filter(|statement| statement.to_ascii_uppercase().contains("WRONGDIRECTION"));
    statements.flat_map(|statement| {
        statement
            .split_whitespace()
            .skip(1)
            .map_while(|word| word.parse().ok())
    })
}
