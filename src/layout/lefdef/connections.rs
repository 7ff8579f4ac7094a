//! The connections of a net in a DEF: the pairs in parentheses that follow the net's name.
//!
//! | pair | what it connects |
//! |---|---|
//! | `( u1 A )` | the pin `A` of the component `u1` |
//! | `( PIN clk )` | the port, or top-level pin, `clk` |
//! | `( * VDD )` | the pin `VDD` of every component that has one |
//! | `( u* VDD )` | the pin `VDD` of every component whose name matches and that has one |
//! | `( VPIN v )`, `( PIN * )` | nothing that is recorded |
//!
//! A *component* is a placed copy of a *macro*, a library cell that a LEF file defines. In a
//! pattern, `*` stands for any text and `%` for one byte. A `VPIN` is a virtual pin, which has no
//! metal. When a DEF only supplies names for a GDSII layout, *only names are read*: there are then
//! no macros to check pins against.

use super::names::{logical_port_name, matches_wildcards};
use super::reader::DefReader;
use super::word::Word;
use crate::error::Result;

impl DefReader<'_> {
    /// Reads all the connections that follow, and adds them to the net whose index is `net`.
    pub fn read_connections(&mut self, net: usize) -> Result<()> {
        while self.tokens.take("(") {
            let owner = self.tokens.word()?;
            let pin = self.tokens.word()?;
            // A pair may end in `+ SYNTHESIZED`, which does not change what it connects.
            if self.tokens.take("+") {
                self.tokens.expect("SYNTHESIZED")?;
            }
            self.tokens.expect(")")?;
            self.connect(net, owner, self.tokens.standard_name(pin))?;
        }
        Ok(())
    }

    /// Adds the connection `( owner pin )` to a net. `owner` is the name of a component, a pattern
    /// of such names, or a keyword.
    fn connect(&mut self, net: usize, owner: Word, pin: String) -> Result<()> {
        match self.component_indices.get(owner.text) {
            // Only in capitals does the keyword `PIN` win over a component of that name.
            Some(&component) if owner.text != "PIN" => {
                let pin = self.checked_pin(net, component, pin, owner)?;
                self.design.nets[net].pins.push((component, pin));
            }
            _ if owner.is("VPIN") || (owner.is("PIN") && pin == "*") => {}
            // A suffix such as `.extra1` marks a further place of the same port, and is dropped.
            _ if owner.is("PIN") => self.design.nets[net].ports.push(logical_port_name(pin)),
            _ if owner.text == "*" => self.design.nets[net].global_pins.push(pin),
            _ if owner.text.contains(['*', '%']) => self.connect_matching(net, owner, &pin),
            _ => {
                let net = &self.design.nets[net].name;
                return Err(owner.error(format_args!(
                    "net {net} names component {owner}, which COMPONENTS lacks"
                )));
            }
        }
        Ok(())
    }

    /// The name of a component's `pin` as its macro spells it. `owner` is the word that names the
    /// component.
    ///
    /// Fails if the pin is nowhere on the die, because the macro or the pin is undefined or the
    /// component is not placed. If only names are read, `pin` is returned unchecked.
    fn checked_pin(
        &self,
        net: usize,
        component: usize,
        pin: String,
        owner: Word,
    ) -> Result<String> {
        if !self.reads_geometry() {
            return Ok(pin);
        }

        let component = &self.design.components[component];
        let cell = &component.cell;
        let cause = match self.used_macros.get(cell.as_str()) {
            None => format!("no LEF defines its macro {cell}; give that LEF with --lef"),
            Some(lef_macro) => match lef_macro.pin_name(&pin) {
                None => format!("its macro {cell} has no such pin"),
                Some(_) if component.placement.is_none() => "that component is not placed".into(),
                Some(lef_name) => return Ok(lef_name.into()),
            },
        };

        let net = &self.design.nets[net].name;
        Err(owner.error(format_args!(
            "net {net} uses pin {pin} of component {owner}, but {cause}"
        )))
    }

    /// Connects `pin` of every component whose name matches `pattern` to a net.
    ///
    /// Like a bare `*`, a pattern passes over the components that lack the pin or are not placed.
    /// If only names are read, every component that matches is connected.
    fn connect_matching(&mut self, net: usize, pattern: Word, pin: &str) {
        let pattern = self.tokens.standard_name(pattern);
        for (index, component) in self.design.components.iter().enumerate() {
            if !matches_wildcards(&pattern, &component.name) {
                continue;
            }

            let pin_name = if !self.reads_geometry() {
                Some(pin)
            } else if component.placement.is_some() {
                let lef_macro = self.used_macros.get(component.cell.as_str());
                lef_macro.and_then(|lef_macro| lef_macro.pin_name(pin))
            } else {
                None
            };
            if let Some(pin_name) = pin_name {
                self.design.nets[net].pins.push((index, pin_name.into()));
            }
        }
    }
}
