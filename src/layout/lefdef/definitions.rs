//! The entries of the DEF sections that belong to no net: vias, styles, rules, fill and slots.

use super::Orientation;
use super::def::Reader;
use super::figure::{Figure, Form, skip_masks};
use super::technology::Widths;
use super::via::Parameters;
use crate::error::{Result, WarningCode};

impl Reader<'_> {
    pub fn read_via(&mut self) -> Result<()> {
        let name = self.tokens.word()?;
        let (mut figures, mut parameters) = (Vec::new(), Parameters::default());
        while let Some(option) = self.tokens.option()? {
            if option.is_any(&["RECT", "POLYGON"]) {
                let layer = self.tokens.word()?;
                skip_masks(&mut self.tokens)?;
                figures.push(Figure::once(layer, Form::read(option, &mut self.tokens)?));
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

    pub fn read_style(&mut self) -> Result<()> {
        self.tokens.expect("STYLE")?;
        self.styles
            .insert(self.tokens.word()?.text, self.tokens.points(3)?);
        self.tokens.expect(";")
    }

    pub fn read_rule(&mut self) -> Result<()> {
        let (name, mut widths) = (self.tokens.word()?, Widths::default());
        while let Some(option) = self.tokens.option()? {
            if option.is("LAYER") {
                let layer = self.tokens.word()?;
                self.technology.layer(layer)?;
                self.tokens.expect("WIDTH")?;
                widths.insert((layer.text, false), self.tokens.width()?);
                if self.tokens.take("DIAGWIDTH") {
                    widths.insert((layer.text, true), self.tokens.width()?);
                }
            }
        }
        self.technology.rules.insert(name.text, widths);
        Ok(())
    }

    pub fn read_fill(&mut self) -> Result<()> {
        if self.tokens.take("VIA") {
            self.draw_vias()?;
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
            let form = Form::read(keyword, &mut self.tokens)?;
            self.draw(&Figure::once(layer, form))?;
        }
        Ok(())
    }

    /// Reads the name of a via, perhaps an orientation, and the points at which it stands.
    pub fn draw_vias(&mut self) -> Result<()> {
        let name = self.tokens.word()?;
        skip_masks(&mut self.tokens)?;
        let orientation = self.via_orientation()?;
        self.tokens
            .points(1)?
            .into_iter()
            .try_for_each(|at| self.draw(&Figure::once(name, Form::Via(at, orientation))))
    }

    /// Takes the orientation that may follow the name of a via.
    pub fn via_orientation(&mut self) -> Result<Orientation> {
        match self.tokens.peek().orientation() {
            Some(orientation) => self.tokens.word().map(|_| orientation),
            None => Ok(Orientation::default()),
        }
    }

    pub fn read_slot(&mut self) -> Result<()> {
        self.warn(
            WarningCode::SlotsIgnored,
            "the DEF has SLOTS, which are not cut out: slotted wires count as solid".into(),
        );
        self.tokens.skip_statement()
    }
}
