//! The entries of the DEF sections that belong to no net: `VIAS`, `STYLES`, `NONDEFAULTRULES`,
//! `FILLS` and `SLOTS`.
//!
//! A method that reads an entry starts after its `-` and consumes its `;`. A via or rule that the
//! DEF defines replaces one of the same name from a LEF.
//!
//! A *figure* is a polygon or a via in µm that refers to its layer or via by name. To *draw* it is
//! to look that name up and add its outlines to the design. A *non-default rule* gives the wires of
//! a net other widths than their layers' defaults. `next_option` moves to the next `+ KEYWORD` of
//! an entry, and skips whatever was left unread before it.

use super::design::Orientation;
use super::figure::{Figure, Primitive, skip_masks};
use super::reader::DefReader;
use super::technology::RuleWidths;
use super::via::ViaParameters;
use super::word::Word;
use crate::error::{Result, WarningCode};

impl<'a> DefReader<'a> {
    /// Reads an entry of `VIAS`, which lists either shapes or the parameters of a via rule.
    pub fn read_via(&mut self) -> Result<()> {
        let name = self.tokens.word()?;
        let mut figures = Vec::new();
        let mut parameters = ViaParameters::default();
        while let Some(option) = self.tokens.next_option()? {
            if option.is_any(&["RECT", "POLYGON"]) {
                figures.push(self.read_shape(option)?);
            } else {
                parameters.read(option, &mut self.tokens)?;
            }
        }

        figures.extend(parameters.figures(name)?);
        if figures.is_empty() {
            return Err(name.error(format_args!("via {name} has neither shapes nor a VIARULE")));
        }
        self.technology.vias.insert(name.text, figures);
        Ok(())
    }

    /// Reads the layer and the points of an option whose `keyword` is `RECT` or `POLYGON`.
    pub fn read_shape(&mut self, keyword: Word) -> Result<Figure<'a>> {
        let layer = self.tokens.word()?;
        skip_masks(&mut self.tokens)?;
        let primitive = Primitive::read(keyword, &mut self.tokens)?;
        Ok(Figure::once(layer, primitive))
    }

    /// Reads an entry of `STYLES`: a numbered polygon, which gives a wire its outline by moving
    /// along the wire's centre line.
    pub fn read_style(&mut self) -> Result<()> {
        self.tokens.expect("STYLE")?;
        let number = self.tokens.word()?;
        // All the points that follow are read, and there must be at least three.
        let polygon = self.tokens.points(3)?;
        self.styles.insert(number.text, polygon);
        self.tokens.expect(";")
    }

    /// Reads an entry of `NONDEFAULTRULES`, of which only the wire widths matter.
    pub fn read_rule(&mut self) -> Result<()> {
        let name = self.tokens.word()?;
        let mut rule = RuleWidths::default();
        while let Some(option) = self.tokens.next_option()? {
            if !option.is("LAYER") {
                continue;
            }
            let layer = self.tokens.word()?;
            // The layer must be defined.
            self.technology.layer_index(layer)?;

            self.tokens.expect("WIDTH")?;
            rule.widths.insert(layer.text, self.tokens.width()?);
            if self.tokens.take("DIAGWIDTH") {
                rule.diagonal_widths
                    .insert(layer.text, self.tokens.width()?);
            }
        }
        self.technology.rules.insert(name.text, rule);
        Ok(())
    }

    /// Reads an entry of `FILLS`, and adds its dummy metal or vias to the design.
    pub fn read_fill(&mut self) -> Result<()> {
        if self.tokens.take("VIA") {
            self.read_placed_vias()?;
            return self.tokens.expect(";");
        }

        self.tokens.expect("LAYER")?;
        let layer = self.tokens.word()?;
        skip_masks(&mut self.tokens)?;
        while !self.tokens.take(";") {
            let keyword = self.tokens.word()?;
            if !keyword.is_any(&["RECT", "POLYGON"]) {
                return Err(keyword.unexpected("RECT, POLYGON or \";\""));
            }
            let primitive = Primitive::read(keyword, &mut self.tokens)?;
            self.draw_figure(&Figure::once(layer, primitive))?;
        }
        Ok(())
    }

    /// Reads the name of a via, an optional orientation and one or more points, and adds the via to
    /// the design at each point.
    pub fn read_placed_vias(&mut self) -> Result<()> {
        let name = self.tokens.word()?;
        skip_masks(&mut self.tokens)?;
        let orientation = self.read_via_orientation()?;
        for origin in self.tokens.points(1)? {
            self.draw_figure(&Figure::once(name, Primitive::Via(origin, orientation)))?;
        }
        Ok(())
    }

    /// Reads the orientation that may follow the name of a via. Without one it is `N`.
    pub fn read_via_orientation(&mut self) -> Result<Orientation> {
        let Some(orientation) = self.tokens.peek().orientation() else {
            return Ok(Orientation::default());
        };
        self.tokens.word()?;
        Ok(orientation)
    }

    /// Skips an entry of `SLOTS`, which are holes in wide wires, and warns that they are ignored.
    pub fn skip_slot(&mut self) -> Result<()> {
        self.warn_once(
            WarningCode::SlotsIgnored,
            "the DEF has SLOTS, which are not cut out: slotted wires count as solid".into(),
        );
        self.tokens.skip_statement()
    }
}
