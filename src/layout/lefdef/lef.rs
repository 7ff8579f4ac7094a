//! The reader of LEF files, which gathers their layers, vias, rules and macros into one library.
//!
//! Lengths in a LEF are in µm, whatever its `UNITS` say. If two vias, rules or macros have the same
//! name, the first counts. A layer that is defined again keeps its place in the order of layers,
//! and any value that the later definition does not give.
//!
//! Statements that do not affect the shapes are skipped. So is `WIREEXTENSION`: it instructs a
//! router, and the DEF states each extension that is not half a width.
//!
//! A *macro* is a library cell. A *rule* is a `NONDEFAULTRULE`, which sets other wire widths than
//! the layers' defaults. A *figure* is a shape in µm that refers to its layer by name. A
//! *wrong-way* wire runs across its layer's preferred direction.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::design::LayerKind;
use super::figure::{Figure, Primitive};
use super::lef_syntax::{next_statement, require_layer};
use super::macros::LefMacro;
use super::source::SourceFile;
use super::technology::{LayerRules, RuleWidths, Technology};
use super::tokens::Tokens;
use super::via::ViaParameters;
use crate::error::Result;

/// The layer properties that can give widths for wires across the layer's preferred direction.
const WIDTH_PROPERTIES: &[&str] = &["LEF58_WIDTH", "LEF58_WIDTHTABLE", "LEF58_SPANLENGTHTABLE"];

/// The contents of all LEF files of a design. It borrows its names from their text.
#[derive(Default)]
pub(super) struct Library<'a> {
    pub technology: Technology<'a>,
    /// The library cells, in the order of their definition.
    pub macros: Vec<LefMacro<'a>>,
    /// The index into `macros` of each macro's name.
    macro_indices: FxHashMap<&'a str, usize>,
}

impl<'a> Library<'a> {
    /// Reads all `sources` into one library. The names that shapes refer to are not checked yet.
    pub fn parse(sources: &'a [SourceFile]) -> Result<Self> {
        let mut library = Self::default();
        for source in sources {
            library.read_file(&mut Tokens::new(source))?;
        }
        Ok(library)
    }

    pub fn find_macro(&self, name: &str) -> Option<&LefMacro<'a>> {
        self.macro_indices
            .get(name)
            .map(|&index| &self.macros[index])
    }

    /// Adds the contents of one file. An unknown statement is skipped, unless it is the first,
    /// which shows that the file is not a LEF.
    fn read_file(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        if tokens.at_end() {
            return Err(tokens.peek().error("the file is empty"));
        }

        let mut is_first_statement = true;
        while !tokens.at_end() {
            let word = tokens.word()?;
            match word.keyword().as_str() {
                "LAYER" => self.read_layer(tokens)?,
                "VIA" => self.read_via(tokens)?,
                "NONDEFAULTRULE" => self.read_rule(tokens)?,
                "MACRO" => self.read_macro(tokens)?,
                // A via that names a `VIARULE` states all its dimensions, so the rule is not
                // needed.
                "VIARULE" | "SITE" | "ARRAY" => {
                    let name = tokens.word()?;
                    tokens.skip_block(name.text)?;
                }
                // `UNITS DISTANCE` is the form that a DEF uses.
                "UNITS" if !tokens.peek().is("DISTANCE") => tokens.skip_block("UNITS")?,
                "PROPERTYDEFINITIONS" | "SPACING" | "IRDROP" | "NOISETABLE" | "CORRECTIONTABLE" => {
                    tokens.skip_block(word.text)?;
                }
                "BEGINEXT" => tokens.skip_text("ENDEXT")?,
                "DIVIDERCHAR" | "BUSBITCHARS" => tokens.read_delimiters(word)?,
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
                // These are listed because they may be the first statement.
                "VERSION" if tokens.peek().number().is_ok() => tokens.skip_statement()?,
                "NAMESCASESENSITIVE"
                | "MANUFACTURINGGRID"
                | "USEMINSPACING"
                | "CLEARANCEMEASURE"
                | "FIXEDMASK"
                | "NOWIREEXTENSIONATPIN"
                | "MAXVIASTACK" => tokens.skip_statement()?,
                _ if is_first_statement => {
                    return Err(word.error(format!("not a LEF file: it opens with \"{word}\"")));
                }
                _ => tokens.skip_statement()?,
            }
            is_first_statement = false;
        }
        Ok(())
    }

    /// Reads a `MACRO` block, from its name on.
    fn read_macro(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        let lef_macro = LefMacro::read(tokens)?;
        if let Entry::Vacant(entry) = self.macro_indices.entry(lef_macro.name.text) {
            entry.insert(self.macros.len());
            self.macros.push(lef_macro);
        }
        Ok(())
    }

    /// Reads a `LAYER` block, from its name on.
    fn read_layer(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        let name = tokens.word()?;
        // A new layer is of the kind `Other` until a `TYPE` says that it is routing or cut.
        let layer = self.technology.declare_layer(name.text, LayerKind::Other);

        while let Some(word) = next_statement(tokens, name)? {
            match word.keyword().as_str() {
                "TYPE" if tokens.take("ROUTING") => layer.kind = LayerKind::Routing,
                "TYPE" if tokens.take("CUT") => layer.kind = LayerKind::Cut,
                "WIDTH" => layer.width = Some(tokens.width()?),
                "DIAGWIDTH" => layer.diagonal_width = Some(tokens.width()?),
                "DIRECTION" if tokens.take("HORIZONTAL") => layer.prefers_horizontal = Some(true),
                "DIRECTION" if tokens.take("VERTICAL") => layer.prefers_horizontal = Some(false),
                "PROPERTY" => read_layer_properties(tokens, layer)?,
                "ACCURRENTDENSITY" | "DCCURRENTDENSITY" => {
                    // This consumes its own `;`, unlike the other arms.
                    skip_current_density(tokens)?;
                    continue;
                }
                _ => {}
            }
            tokens.skip_statement()?;
        }
        Ok(())
    }

    /// Reads a `VIA` block, from its name on. It lists either shapes or a via rule's parameters.
    fn read_via(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        let name = tokens.word()?;
        // These flags may follow the name, and do not change the shapes.
        while tokens.take_any(&["DEFAULT", "GENERATED", "TOPOFSTACKONLY"]) {}

        let mut figures = Vec::new();
        let mut parameters = ViaParameters::default();
        let mut last_layer = None;
        while let Some(word) = next_statement(tokens, name)? {
            if word.is("LAYER") {
                last_layer = Some(tokens.word()?);
                tokens.skip_statement()?;
            } else if word.is_any(&["RECT", "POLYGON"]) {
                tokens.skip_pair("MASK")?;
                let layer = require_layer(word, last_layer)?;
                figures.push(Figure::once(layer, Primitive::read(word, tokens)?));
                tokens.expect(";")?;
            } else {
                parameters.read(word, tokens)?;
                tokens.skip_statement()?;
            }
        }

        figures.extend(parameters.figures(name)?);
        self.technology.vias.entry(name.text).or_insert(figures);
        Ok(())
    }

    /// Reads a `NONDEFAULTRULE` block, from its name on. The vias that it defines are added too.
    fn read_rule(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        let name = tokens.word()?;
        let mut rule = RuleWidths::default();
        while let Some(word) = next_statement(tokens, name)? {
            match word.keyword().as_str() {
                "LAYER" => read_rule_layer(tokens, &mut rule)?,
                "VIA" => self.read_via(tokens)?,
                "SPACING" => tokens.skip_block("SPACING")?,
                _ => tokens.skip_statement()?,
            }
        }
        self.technology.rules.entry(name.text).or_insert(rule);
        Ok(())
    }
}

/// Reads a `LAYER` block inside a non-default rule, from its name on, and adds its widths to
/// `rule`.
fn read_rule_layer<'a>(tokens: &mut Tokens<'a>, rule: &mut RuleWidths<'a>) -> Result<()> {
    let layer = tokens.word()?;
    while let Some(word) = next_statement(tokens, layer)? {
        if word.is("WIDTH") {
            rule.widths.insert(layer.text, tokens.width()?);
        } else if word.is("DIAGWIDTH") {
            rule.diagonal_widths.insert(layer.text, tokens.width()?);
        }
        tokens.skip_statement()?;
    }
    Ok(())
}

/// Reads a layer's `PROPERTY` statement up to its `;`, and adds any wrong-way widths to `layer`.
/// They are kept in rising order, since a wire takes the first that is wide enough.
fn read_layer_properties(tokens: &mut Tokens, layer: &mut LayerRules) -> Result<()> {
    while !tokens.peek().is(";") {
        if tokens.word()?.is_any(WIDTH_PROPERTIES) {
            let value = tokens.word()?.unquoted();
            layer.wrong_way_widths.extend(wrong_way_widths(value));
        }
    }
    layer.wrong_way_widths.sort_by(f64::total_cmp);
    Ok(())
}

/// The widths, in µm, in those statements of a property's value that say `WRONGDIRECTION`. For
/// example, `WIDTH 0.4 WRONGDIRECTION ; WIDTH 0.3 ;` gives 0.4.
fn wrong_way_widths(value: &str) -> impl Iterator<Item = f64> {
    value
        .split(';')
        .filter(|statement| statement.to_ascii_uppercase().contains("WRONGDIRECTION"))
        .flat_map(|statement| {
            let after_keyword = statement.split_whitespace().skip(1);
            after_keyword.map_while(|word| word.parse().ok())
        })
}

/// Skips the rest of a layer's limit on current density, which is one value or a table.
///
/// A table is several statements, of which `TABLEENTRIES` is the last. One of them may be a
/// `WIDTH`, which must not be taken for the layer's width.
fn skip_current_density(tokens: &mut Tokens) -> Result<()> {
    // The kind of limit, such as PEAK or AVERAGE.
    tokens.word()?;

    let is_table = tokens.peek().is_any(&["FREQUENCY", "WIDTH", "CUTAREA"]);
    if is_table {
        while !tokens.peek().is("END") && !tokens.word()?.is("TABLEENTRIES") {}
        // A table without entries stops at the end of the layer.
        if tokens.peek().is("END") {
            return Ok(());
        }
    }
    tokens.skip_statement()
}
