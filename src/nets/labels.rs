//! Decides which texts of a layout make terminals, and which only name nets.
//!
//! The terminals of the top cell are its *ports*. Each name takes its sites, the places where it
//! touches metal, from the first of these that has any:
//!
//! 1. pins that the user placed by hand;
//! 2. texts of the top cell;
//! 3. the pins that a DEF declares.
//!
//! The stack says what a text on each layer means:
//!
//! - On a conductor's *label layer* it makes a terminal. But if the top cell has *pin shapes*
//!   (polygons on pin layers), a text that is off them only names its net.
//! - On a conductor's *net-name layer* it only names its net.
//! - On a *note layer*, which belongs to no conductor, it is a comment, unless the stack lists its
//!   name. It then makes a terminal on the topmost metal, provided that just one net lies under it.
//!
//! A name is *required* if a command refers to it, as `--port A:B` does. Any text with a required
//! name makes a terminal, unless a text on a label layer makes that terminal anyway.
//!
//! An *island* is one connected polygon of one conductor. A *black box* is a cell whose inside is
//! not extracted, and a layout with black boxes counts as a *routed block*.

use std::collections::{BTreeMap, BTreeSet};

use super::islands::NetName;
use super::missing_terminal;
use super::site_locator::SiteLocator;
use super::terminals::{Pin, Site, SiteExtent, Terminal, unescaped};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::lefdef::Direction;
use crate::layout::{FlatLayout, Text};
use crate::stack::Stack;
use crate::support::text::listed;
use crate::support::union_find::UnionFind;

/// This many texts that miss their metal get a warning each, and the rest are only counted.
const MAX_WARNINGS: usize = 20;

/// The ports of a layout in the order of their names, and the names that it gives to nets.
///
/// `groups` holds the islands that vias join. It is an error if a pin misses the metal, or if one
/// of `required_names` gets no terminal.
pub(super) fn place_ports<'a>(
    locator: &'a SiteLocator<'a>,
    pins: &'a [Pin],
    required_names: &[&str],
    groups: &mut UnionFind,
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<Terminal>, Vec<NetName>)> {
    let layout = locator.layout;
    let mut collector = LabelCollector::new(locator);
    for pin in pins {
        collector.add_sites(&pin.name, locator.sites_of_pin(pin)?);
    }
    let placed_by_hand: BTreeSet<&str> = collector.sites.keys().copied().collect();

    let forced_names = names_to_force(locator, required_names);
    for text in &layout.texts {
        let name = text.text.as_str();
        if !name.is_empty() && !placed_by_hand.contains(name) {
            collector.add_text(text, forced_names.contains(name), groups);
        }
    }
    collector.add_declared_ports();

    collector.check_required(required_names)?;
    collector.warn(warnings);

    let terminals = make_terminals(layout, collector.sites, &placed_by_hand);
    let mut net_names = collector.net_names;
    // A net takes the first name in this list. So texts go in alphabetical order, and before the
    // names from properties.
    net_names.sort_by(|a, b| a.name.cmp(&b.name));
    net_names.extend(names_from_properties(locator));
    Ok((terminals, net_names))
}

/// The labels of a black box that name its pins, each with the island under it, sorted. In a cell
/// with pin shapes, a name counts only if at least one of its labels lies on a pin shape.
pub(super) fn pin_labels<'a>(cell: &'a FlatLayout, locator: &SiteLocator) -> Vec<(&'a str, usize)> {
    let mut labels = Vec::new();
    let mut pin_names = BTreeSet::new();
    for text in cell.texts.iter().filter(|text| !text.text.is_empty()) {
        let name = text.text.as_str();
        for site in locator.sites_of_label(text) {
            labels.push((name, site.island));
            if locator.makes_terminal(&site) {
                pin_names.insert(name);
            }
        }
    }

    labels.retain(|(name, _)| pin_names.contains(name));
    labels.sort_unstable();
    labels
}

/// The required names for which no text on a label layer makes a terminal. Where one does,
/// requiring the name adds no further site.
fn names_to_force<'n>(locator: &SiteLocator, required_names: &[&'n str]) -> BTreeSet<&'n str> {
    let mut forced: BTreeSet<&str> = required_names.iter().copied().collect();
    for text in &locator.layout.texts {
        let name = text.text.as_str();
        if forced.contains(name) {
            let sites = locator.sites_of_label(text);
            if sites.iter().any(|site| locator.makes_terminal(site)) {
                forced.remove(name);
            }
        }
    }
    forced
}

/// A text that should label metal, but lies on none or on several nets.
struct MissedText<'a> {
    name: &'a str,
    warning: Warning,
}

/// What the pins and texts of a layout have turned out to be so far.
struct LabelCollector<'a> {
    locator: &'a SiteLocator<'a>,
    /// The sites of each terminal, by its name.
    sites: BTreeMap<&'a str, Vec<Site>>,
    net_names: Vec<NetName>,
    /// The labels that only name a net because they are off the pin shapes.
    off_pin_shapes: BTreeSet<&'a str>,
    missed: Vec<MissedText<'a>>,
}

impl<'a> LabelCollector<'a> {
    fn new(locator: &'a SiteLocator<'a>) -> Self {
        Self {
            locator,
            sites: BTreeMap::new(),
            net_names: Vec::new(),
            off_pin_shapes: BTreeSet::new(),
            missed: Vec::new(),
        }
    }

    /// Adds sites to the terminal with this name, which is created if it is new.
    fn add_sites(&mut self, name: &'a str, sites: Vec<Site>) {
        self.sites.entry(name).or_default().extend(sites);
    }

    /// Records a text as a terminal, a net name or a miss, or ignores it, according to its layer. A
    /// text that `is_forced` makes a terminal even where it would only name a net or be a note.
    fn add_text(&mut self, text: &'a Text, is_forced: bool, groups: &mut UnionFind) {
        let stack = self.locator.stack;
        let labelled = self.locator.labelled_conductor(text);
        let named = stack
            .conductors
            .iter()
            .position(|conductor| conductor.net_names.contains(&text.layer));

        if let Some(conductor) = labelled.or(named) {
            self.add_text_on_conductor(text, conductor, labelled.is_some(), is_forced);
        } else if is_label(stack, text) || (is_forced && is_on_note_layer(stack, text)) {
            self.add_note(text, groups);
        }
    }

    /// Records a text on a label layer or a net-name layer of a conductor.
    fn add_text_on_conductor(
        &mut self,
        text: &'a Text,
        conductor: usize,
        is_on_label_layer: bool,
        is_forced: bool,
    ) {
        let locator = self.locator;
        let at = locator.position(text);
        let sites = locator.sites_at(conductor, at);
        let Some(first) = sites.first() else {
            let metal = &locator.stack.conductors[conductor].name;
            let hint = locator.pin_hint(&text.text, at);
            self.add_miss(text, &format!("there is no {metal} under it{hint}"));
            return;
        };

        if is_forced || (is_on_label_layer && locator.makes_terminal(first)) {
            self.add_sites(&text.text, sites);
            return;
        }
        self.net_names.push(NetName {
            island: first.island,
            name: text.text.clone(),
        });
        if is_on_label_layer {
            self.off_pin_shapes.insert(&text.text);
        }
    }

    /// Makes a terminal on the topmost metal under a text on a note layer. It is a miss unless all
    /// metal under the text is one net in `groups`.
    fn add_note(&mut self, text: &'a Text, groups: &mut UnionFind) {
        let locator = self.locator;
        let at = locator.position(text);
        let metal = locator.metal_at(at);
        let nets: BTreeSet<usize> = metal.iter().map(|hit| groups.find(hit.island)).collect();

        match nets.len() {
            0 => self.add_miss(text, "there is no metal under it"),
            1 => self.add_sites(&text.text, locator.sites_at(metal[0].conductor, at)),
            count => {
                let hint = locator.pin_hint(&text.text, at);
                self.add_miss(text, &format!("{count} nets lie under it{hint}"));
            }
        }
    }

    /// Records why a text makes no terminal.
    fn add_miss(&mut self, text: &'a Text, reason: &str) {
        let message = format!(
            "text {:?} on {} makes no terminal: {reason}",
            text.text, text.layer
        );
        let place = self.locator.position(text);
        self.missed.push(MissedText {
            name: &text.text,
            warning: Warning::new(WarningCode::LabelOffMetal, message).at(place.into()),
        });
    }

    /// Adds each pin of a DEF that meets metal, unless a terminal has its name already.
    fn add_declared_ports(&mut self) {
        // Names are compared without the backslashes by which DEF escapes characters.
        let taken: BTreeSet<String> = self.sites.keys().map(|name| unescaped(name)).collect();
        for port in &self.locator.layout.ports {
            if taken.contains(&unescaped(&port.name)) {
                continue;
            }
            let sites = self.locator.sites_of_port(port);
            if !sites.is_empty() {
                self.add_sites(&port.name, sites);
            }
        }
    }

    /// Fails for the first required name that has no terminal.
    fn check_required(&self, required_names: &[&str]) -> Result<()> {
        let is_missing = |name: &&str| !self.sites.contains_key(*name);
        let Some(name) = required_names.iter().copied().find(is_missing) else {
            return Ok(());
        };

        if let Some(missed) = self.missed.iter().find(|missed| missed.name == name) {
            return Err(Error::Input(missed.warning.message.clone()));
        }
        let existing = self.sites.keys().copied().collect();
        Err(missing_terminal::error(self.locator, Some(name), existing))
    }

    /// Warns of the texts that look like terminals but make none, and forgets them.
    fn warn(&mut self, warnings: &mut Vec<Warning>) {
        let missed_count = self.missed.len();
        let shown = self.missed.drain(..).take(MAX_WARNINGS);
        warnings.extend(shown.map(|missed| missed.warning));
        if missed_count > MAX_WARNINGS {
            let message = format!(
                "{} more texts make no terminal",
                missed_count - MAX_WARNINGS
            );
            warnings.push(Warning::new(WarningCode::LabelOffMetal, message));
        }

        // A name that has a terminal elsewhere needs no warning.
        self.off_pin_shapes
            .retain(|name| !self.sites.contains_key(name));
        // A routed block labels its inner nets on purpose.
        let is_routed_block = !self.locator.layout.masters.is_empty();
        if !self.off_pin_shapes.is_empty() && !is_routed_block {
            let message = format!(
                "the cell has pin shapes, so texts off them only name nets: {}",
                listed(&self.off_pin_shapes, 8)
            );
            warnings.push(Warning::new(WarningCode::LabelOffPin, message));
        }

        warnings.extend(self.subcell_labels_warning());
    }

    /// A warning if subcells have labels whose names no terminal has. Each name is listed once.
    fn subcell_labels_warning(&self) -> Option<Warning> {
        let mut seen = BTreeSet::new();
        let mut labels = Vec::new();
        for (cell, text) in &self.locator.layout.subcell_texts {
            let name = text.text.as_str();
            let is_unused = is_label(self.locator.stack, text) && !self.sites.contains_key(name);
            if is_unused && seen.insert(name) {
                labels.push((cell, text));
            }
        }

        let (_, first) = labels.first()?;
        let place = self.locator.position(first);
        let names = labels
            .iter()
            .map(|(cell, text)| format!("{:?} in {cell}", text.text));
        let message = format!("texts in subcells make no terminals: {}", listed(names, 4));
        Some(Warning::new(WarningCode::LabelInSubcell, message).at(place.into()))
    }
}

/// Whether a text is on a conductor's label layer, or is a note whose name the stack lists.
fn is_label(stack: &Stack, text: &Text) -> bool {
    let is_on_label_layer = stack
        .conductors
        .iter()
        .any(|conductor| conductor.labels.contains(&text.layer));
    let is_listed_note = stack
        .note_labels
        .iter()
        .any(|notes| notes.layers.contains(&text.layer) && notes.names.contains(&text.text));
    is_on_label_layer || is_listed_note
}

fn is_on_note_layer(stack: &Stack, text: &Text) -> bool {
    stack
        .note_labels
        .iter()
        .any(|notes| notes.layers.contains(&text.layer))
}

/// A terminal for each name, with the direction that the DEF declares for it. Consecutive sites
/// that cover the same metal become one.
fn make_terminals(
    layout: &FlatLayout,
    sites_by_name: BTreeMap<&str, Vec<Site>>,
    placed_by_hand: &BTreeSet<&str>,
) -> Vec<Terminal> {
    let directions: BTreeMap<String, Direction> = layout
        .ports
        .iter()
        .map(|port| (unescaped(&port.name), port.direction))
        .collect();

    let mut terminals = Vec::new();
    for (name, mut sites) in sites_by_name {
        sites.dedup_by(|a, b| {
            a.island == b.island
                && a.extent == b.extent
                && (a.at == b.at || a.extent != SiteExtent::Point)
        });
        let declared = directions.get(&unescaped(name)).copied();
        terminals.push(Terminal {
            by_hand: placed_by_hand.contains(name),
            ..Terminal::new(name.into(), sites, declared.unwrap_or(Direction::Both))
        });
    }
    terminals
}

/// The net names that GDS properties attach to shapes. Each name goes to the first of its shapes
/// that is metal.
fn names_from_properties(locator: &SiteLocator) -> Vec<NetName> {
    let mut names = Vec::new();
    let mut seen = BTreeSet::new();
    for text in &locator.layout.shape_names {
        if seen.contains(&text.text) {
            continue;
        }
        let island = locator
            .stack
            .conductors
            .iter()
            .position(|conductor| conductor.drawing.contains(&text.layer))
            .and_then(|conductor| locator.finder.at(conductor, locator.position(text)));
        if let Some(island) = island {
            seen.insert(&text.text);
            names.push(NetName {
                island,
                name: text.text.clone(),
            });
        }
    }
    names
}
