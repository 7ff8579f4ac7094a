//! The entries of the DEF's `NETS` and `SPECIALNETS`: what each net connects. `wiring` reads its routes.

use std::hash::Hash;

use rustc_hash::FxHashSet;

use super::DefNet;
use super::def::{Reader, listing};
use super::figure::{Figure, Form, skip_masks};
use super::tokens::Word;
use super::wiring::STATUSES;
use crate::error::{Result, WarningCode};

impl<'a> Reader<'a> {
    pub fn read_net(&mut self, special: bool) -> Result<()> {
        let name = self.tokens.word()?;
        if name.is("MUSTJOIN") && self.tokens.peek().is("(") {
            // Its pin is on a net that has an entry of its own, so only its wires count.
            while let Some(option) = self.tokens.option()? {
                if option.is_any(STATUSES) && self.library.is_some() {
                    self.read_wiring(false, None)?;
                }
            }
            return self.draw_segments(None);
        }
        let net = self.net_index(self.tokens.name(name), name.line);
        self.read_connections(net)?;
        if !self.tokens.peek().is_any(&["+", ";"]) {
            return Err(self.tokens.word()?.unexpected("\"(\", \"+\" or \";\""));
        }
        let mut rule = None;
        self.probes.clear();
        while let Some(option) = self.tokens.option()? {
            match option.keyword().as_str() {
                "USE" => self.design.nets[net].supply |= self.tokens.peek().is_supply(),
                "SUBNET" => self.read_subnet(net)?,
                _ if self.library.is_none() => {}
                "NONDEFAULTRULE" => rule = Some(self.read_rule_name()?),
                "SHIELD" => {
                    // The name is that of the shielded net. The wires are this net's.
                    self.tokens.word()?;
                    self.read_wiring(special, None)?;
                }
                "RECT" | "POLYGON" => {
                    let layer = self.tokens.word()?;
                    skip_masks(&mut self.tokens)?;
                    let form = Form::read(option, &mut self.tokens)?;
                    self.draw(&Figure::once(layer, form))?;
                }
                "VIA" => self.draw_vias()?,
                _ if option.is_any(STATUSES) => self.read_wiring(special, None)?,
                _ => {}
            }
            // Points that no option takes would be metal that is lost.
            while self.library.is_some()
                && !option.is("VPIN")
                && !self.tokens.peek().is_any(&["+", ";", "-"])
            {
                if self.tokens.word()?.is("(") {
                    return Err(option.error(format_args!(
                        "points follow \"+ {option}\", which opens no wiring"
                    )));
                }
            }
        }
        self.draw_segments(rule)?;
        self.design.nets[net].probes.append(&mut self.probes);
        Ok(())
    }

    fn net_index(&mut self, name: String, line: usize) -> usize {
        *self.net_indices.entry(name).or_insert_with_key(|name| {
            self.design.nets.push(DefNet {
                name: name.clone(),
                line,
                ..DefNet::default()
            });
            self.design.nets.len() - 1
        })
    }

    pub fn read_rule_name(&mut self) -> Result<Word<'a>> {
        let name = self.tokens.word()?;
        self.technology.rule(name).map(|_| name)
    }

    /// A subnet is part of its net. Its options have no `+`.
    fn read_subnet(&mut self, net: usize) -> Result<()> {
        self.tokens.word()?;
        self.read_connections(net)?;
        if self.library.is_some() {
            let rule = if self.tokens.take("NONDEFAULTRULE") {
                Some(self.read_rule_name()?)
            } else {
                None
            };
            if self.take_status() {
                self.read_wiring(false, rule)?;
            }
        }
        Ok(())
    }

    fn read_connections(&mut self, net: usize) -> Result<()> {
        while self.tokens.take("(") {
            let (owner, pin) = (self.tokens.word()?, self.tokens.word()?);
            if self.tokens.take("+") {
                self.tokens.expect("SYNTHESIZED")?;
            }
            self.tokens.expect(")")?;
            let pin = self.tokens.name(pin);
            match self.component_indices.get(owner.text) {
                // Only in capitals does the keyword win over a component of that name.
                Some(&component) if owner.text != "PIN" => {
                    let pin = self.checked_pin(net, component, pin, owner)?;
                    self.design.nets[net].pins.push((component, pin));
                }
                _ if owner.is("VPIN") || (owner.is("PIN") && pin == "*") => {}
                _ if owner.is("PIN") => self.design.nets[net].ports.push(logical_name(pin)),
                _ if owner.text == "*" => self.design.nets[net].global_pins.push(pin),
                _ if owner.text.contains(['*', '%']) => self.connect_pattern(net, owner, &pin),
                _ => {
                    let net = &self.design.nets[net].name;
                    return Err(owner.error(format_args!(
                        "net {net} names component {owner}, which COMPONENTS lacks"
                    )));
                }
            }
        }
        Ok(())
    }

    /// The name of a pin as its macro has it, provided that the pin is somewhere on the die.
    fn checked_pin(
        &self,
        net: usize,
        component: usize,
        pin: String,
        owner: Word,
    ) -> Result<String> {
        if self.library.is_none() {
            return Ok(pin);
        }
        let (net, component) = (
            &self.design.nets[net].name,
            &self.design.components[component],
        );
        let cell = &component.cell;
        let cause = match self
            .cells
            .get(cell.as_str())
            .map(|defined| defined.pin(&pin))
        {
            None => format!("no LEF defines its macro {cell}; give that LEF with --lef"),
            Some(None) => format!("its macro {cell} has no such pin"),
            Some(Some(_)) if component.place.is_none() => "that component is not placed".into(),
            Some(Some(own)) => return Ok(own.into()),
        };
        Err(owner.error(format_args!(
            "net {net} uses pin {pin} of component {owner}, but {cause}"
        )))
    }

    /// Like a bare `*`, a pattern passes over the components that lack the pin.
    fn connect_pattern(&mut self, net: usize, pattern: Word, pin: &str) {
        let pattern = self.tokens.name(pattern);
        let components = self.design.components.iter().enumerate();
        for (index, component) in
            components.filter(|(_, component)| matches(&pattern, &component.name))
        {
            let own = match self.library {
                None => Some(pin),
                Some(_) => component
                    .place
                    .and(self.cells.get(component.cell.as_str()))
                    .and_then(|cell| cell.pin(pin)),
            };
            self.design.nets[net]
                .pins
                .extend(own.map(|own| (index, own.into())));
        }
    }

    /// Joins each port to the net that it names, which need have no entry, and drops what a net lists twice.
    pub fn finish_nets(&mut self) {
        for (index, (line, supply)) in std::mem::take(&mut self.port_notes).into_iter().enumerate()
        {
            let net = self.net_index(self.design.ports[index].net.clone(), line);
            self.design.nets[net]
                .ports
                .push(self.design.ports[index].name.clone());
            self.design.nets[net].supply |= supply;
        }
        let known: FxHashSet<&str> = self
            .design
            .ports
            .iter()
            .map(|port| port.name.as_str())
            .collect();
        let listed = self
            .design
            .nets
            .iter()
            .flat_map(|net| &net.ports)
            .map(String::as_str);
        let unknown = listed.filter(|port| !known.contains(port));
        self.design.warnings.extend(listing(
            WarningCode::PortNotInDef,
            "nets name these ports, which PINS lacks",
            unknown,
        ));
        for net in &mut self.design.nets {
            net.ports.retain(|port| known.contains(port.as_str()));
            drop_repeats(&mut net.ports);
            drop_repeats(&mut net.pins);
            drop_repeats(&mut net.global_pins);
        }
    }
}

/// `a.extra1` is one more place of the pin `a`, and `a.extra1[0]` of `a[0]`.
pub(super) fn logical_name(name: String) -> String {
    let Some((stem, rest)) = name.rsplit_once(".extra") else {
        return name;
    };
    let index = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_extra = index.len() < rest.len()
        && (index.is_empty() || index.starts_with('['))
        && !stem.ends_with('\\');
    if is_extra {
        format!("{stem}{index}")
    } else {
        name
    }
}

fn drop_repeats<T: Eq + Hash>(items: &mut Vec<T>) {
    if items.len() > 1 {
        let mut seen = FxHashSet::default();
        let mut is_first = items
            .iter()
            .map(|item| seen.insert(item))
            .collect::<Vec<_>>()
            .into_iter();
        items.retain(|_| is_first.next() == Some(true));
    }
}

/// Whether `name` fits `pattern`, in which `*` stands for any text and `%` for one character.
fn matches(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.as_bytes(), name.as_bytes());
    // After a mismatch it is enough to let the last star take one more character.
    let (mut p, mut n, mut star) = (0, 0, None);
    while n < name.len() {
        match (pattern.get(p), star) {
            (Some(b'*'), _) => (p, star) = (p + 1, Some((p + 1, n))),
            (Some(&byte), _) if byte == b'%' || byte == name[n] => (p, n) = (p + 1, n + 1),
            (_, Some((after, taken))) => {
                (p, n, star) = (after, taken + 1, Some((after, taken + 1)))
            }
            (_, None) => return false,
        }
    }
    pattern[p..].iter().all(|&byte| byte == b'*')
}
