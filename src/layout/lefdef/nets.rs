//! The entries of the DEF's `NETS` and `SPECIALNETS`.
//!
//! An entry is a name, then the pins that the net connects, and then options that each start with
//! `+`: `- clk ( PIN clk ) ( u1 A ) + USE CLOCK + ROUTED m1 ( 0 0 ) ( 900 * ) ;`. The pins are read
//! by `connections`, and the routes by `wiring`. All entries of one name, in either section, make
//! one net.
//!
//! A *non-default rule* sets other wire widths than the layers' defaults. It may follow the wires,
//! so these wait as *pending segments* and are drawn when the entry ends. Without LEF files,
//! `reads_geometry` is false and only names and connections are read.

use std::hash::Hash;

use rustc_hash::FxHashSet;

use super::design::DefNet;
use super::reader::{DefReader, warning_with_names};
use super::wiring::{NetKind, WIRING_KEYWORDS};
use super::word::Word;
use crate::error::{Result, WarningCode};

impl<'a> DefReader<'a> {
    /// Reads an entry of `NETS` or `SPECIALNETS`, from after its `-`, and adds its connections and
    /// its metal to the design.
    pub fn read_net(&mut self, kind: NetKind) -> Result<()> {
        let name = self.tokens.word()?;
        if name.is("MUSTJOIN") && self.tokens.peek().is("(") {
            return self.read_must_join();
        }

        let net = self.find_or_add_net(self.tokens.standard_name(name), name.line);
        self.read_connections(net)?;
        if !self.tokens.peek().is_any(&["+", ";"]) {
            return Err(self.tokens.word()?.unexpected("\"(\", \"+\" or \";\""));
        }

        let mut rule = None;
        // Drawing a wire records a point inside it. The net keeps these points, by which its metal
        // is found again once all shapes are merged.
        self.interior_points.clear();
        while let Some(option) = self.tokens.next_option()? {
            match option.keyword().as_str() {
                "USE" => self.design.nets[net].supply |= self.tokens.peek().is_supply(),
                "SUBNET" => self.read_subnet(net)?,
                _ if !self.reads_geometry() => {}
                "NONDEFAULTRULE" => rule = Some(self.read_rule_name()?),
                "SHIELD" => {
                    // The name is that of the shielded net, but the wires are this net's.
                    self.tokens.word()?;
                    self.read_wiring(kind, None)?;
                }
                "RECT" | "POLYGON" => {
                    let figure = self.read_shape(option)?;
                    self.draw_figure(&figure)?;
                }
                "VIA" => self.read_placed_vias()?,
                _ if option.is_any(WIRING_KEYWORDS) => self.read_wiring(kind, None)?,
                _ => {}
            }
            // A virtual pin has points, but it is not metal.
            if self.reads_geometry() && !option.is("VPIN") {
                self.skip_rest_of_option(option)?;
            }
        }

        self.draw_pending_segments(rule)?;
        self.design.nets[net]
            .interior_points
            .append(&mut self.interior_points);
        Ok(())
    }

    /// Reads the rest of a `MUSTJOIN` entry. Its pin is on a net that has an entry elsewhere, so
    /// only its wires count.
    fn read_must_join(&mut self) -> Result<()> {
        while let Some(option) = self.tokens.next_option()? {
            if option.is_any(WIRING_KEYWORDS) && self.reads_geometry() {
                self.read_wiring(NetKind::Regular, None)?;
            }
        }
        self.draw_pending_segments(None)
    }

    /// Skips the unread values of `option`. Fails if there are points among them, since those
    /// would be metal that is lost.
    fn skip_rest_of_option(&mut self, option: Word) -> Result<()> {
        while !self.tokens.peek().is_any(&["+", ";", "-"]) {
            if self.tokens.word()?.is("(") {
                return Err(option.error(format_args!(
                    "points follow \"+ {option}\", which opens no wiring"
                )));
            }
        }
        Ok(())
    }

    /// The index of the net `name`. If the net is new, it is added as defined in `line`.
    fn find_or_add_net(&mut self, name: String, line: usize) -> usize {
        *self.net_indices.entry(name).or_insert_with_key(|name| {
            self.design.nets.push(DefNet {
                name: name.clone(),
                line,
                ..DefNet::default()
            });
            self.design.nets.len() - 1
        })
    }

    /// Reads the name of a non-default rule, and fails if that rule is not defined.
    pub fn read_rule_name(&mut self) -> Result<Word<'a>> {
        let name = self.tokens.word()?;
        self.technology.rule(name)?;
        Ok(name)
    }

    /// Reads a `SUBNET`, from its name on. Its pins and wires become part of the net whose index is
    /// `net`. Its options have no `+`.
    fn read_subnet(&mut self, net: usize) -> Result<()> {
        // The subnet's name is not needed.
        self.tokens.word()?;
        self.read_connections(net)?;
        if !self.reads_geometry() {
            return Ok(());
        }

        let mut rule = None;
        if self.tokens.take("NONDEFAULTRULE") {
            rule = Some(self.read_rule_name()?);
        }
        if self.tokens.take_any(WIRING_KEYWORDS) {
            self.read_wiring(NetKind::Regular, rule)?;
        }
        Ok(())
    }

    /// Completes the nets after the whole file has been read: adds the ports (the top-level pins)
    /// that name them, and removes unknown ports and anything that a net lists twice.
    pub fn finish_nets(&mut self) {
        self.add_ports_to_nets();
        self.remove_unknown_ports();
        for net in &mut self.design.nets {
            remove_duplicates(&mut net.ports);
            remove_duplicates(&mut net.pins);
            remove_duplicates(&mut net.global_pins);
        }
    }

    /// Adds each port to the net that it names. That net is created if it has no entry.
    /// `port_entries` has one item for each port of the design, in the same order.
    fn add_ports_to_nets(&mut self) {
        let entries = std::mem::take(&mut self.port_entries);
        for (port, entry) in entries.into_iter().enumerate() {
            let index = self.find_or_add_net(self.design.ports[port].net.clone(), entry.line);
            let net = &mut self.design.nets[index];
            net.ports.push(self.design.ports[port].name.clone());
            net.supply |= entry.is_supply;
        }
    }

    /// Removes from the nets, with a warning, the ports that have no entry in `PINS`.
    fn remove_unknown_ports(&mut self) {
        let design = &mut self.design;
        let known: FxHashSet<&str> = design.ports.iter().map(|port| port.name.as_str()).collect();

        let unknown = design
            .nets
            .iter()
            .flat_map(|net| &net.ports)
            .map(String::as_str)
            .filter(|port| !known.contains(port));
        design.warnings.extend(warning_with_names(
            WarningCode::PortNotInDef,
            "nets name these ports, which PINS lacks",
            unknown,
        ));

        for net in &mut design.nets {
            net.ports.retain(|port| known.contains(port.as_str()));
        }
    }
}

/// Keeps only the first of each set of equal `items`, without changing their order.
fn remove_duplicates<T: Eq + Hash>(items: &mut Vec<T>) {
    if items.len() <= 1 {
        return;
    }
    let mut seen = FxHashSet::default();
    let is_first: Vec<bool> = items.iter().map(|item| seen.insert(item)).collect();

    let mut is_first = is_first.into_iter();
    items.retain(|_| is_first.next() == Some(true));
}
