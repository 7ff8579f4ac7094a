//! Merges shapes, traces them through vias and places terminals.
//!
//! Each conductor's shapes merge into [`Island`]s. Cuts between the same two islands gather into [`ViaGroup`]s. Texts
//! and pins become [`Terminal`]s with one [`Site`] or more. Islands joined by vias or by a terminal form a [`Net`].

mod arrays;
mod islands;
mod terminals;
mod vias;

use crate::error::{Error, Result, Warning};
use crate::geometry::{Point, Polygon};
use crate::groups::Groups;
use crate::layout::Layout;
use crate::stack::Stack;

/// A terminal placed by hand, for a layout that lacks the label.
#[derive(Debug, Clone, PartialEq)]
pub struct Pin {
    name: String,
    layer: String,
    at: Point,
}

impl Pin {
    /// A terminal at `x`, `y` in µm, on the conductor with this name or GDS layer (`met3` or `70/20`).
    pub fn new(name: impl Into<String>, layer: impl Into<String>, x: f64, y: f64) -> Self {
        Self { name: name.into(), layer: layer.into(), at: Point::new(x, y) }
    }
}

/// One connected polygon of one conductor.
pub(crate) struct Island {
    pub conductor: usize,
    pub polygon: Polygon,
    pub net: usize,
}

/// Cuts that act as one vertical element.
#[derive(Debug, Clone)]
pub(crate) struct ViaGroup {
    /// The lower island and the upper one.
    pub islands: [usize; 2],
    /// The rectangle round the cuts, anticlockwise.
    pub footprint: [Point; 4],
    pub resistance: f64,
}

pub(crate) struct Terminal {
    pub name: String,
    pub net: usize,
    pub sites: Vec<Site>,
    /// Whether it is a [`Pin`] rather than a text.
    pub by_hand: bool,
}

/// One place where a terminal meets metal.
pub(crate) struct Site {
    pub island: usize,
    pub at: Point,
    pub pin_shape: Option<Polygon>,
}

pub(crate) struct Net {
    pub name: String,
    /// Whether the name is the user's.
    pub labelled: bool,
    pub terminals: Vec<usize>,
}

pub(crate) struct Nets {
    /// The layout's grid in µm.
    pub unit: f64,
    pub islands: Vec<Island>,
    pub vias: Vec<ViaGroup>,
    /// In the order of their names.
    pub terminals: Vec<Terminal>,
    pub nets: Vec<Net>,
}

/// A text that is `asked` for makes a terminal even where it would only name a net, or be a note.
pub(crate) fn trace(
    layout: &Layout,
    stack: &Stack,
    pins: &[Pin],
    asked: &[&str],
    warnings: &mut Vec<Warning>,
) -> Result<Nets> {
    let mut islands = islands::merge(layout, stack, warnings);
    if islands.is_empty() {
        return Err(no_metal(layout, stack));
    }
    let finder = islands::Finder::new(&islands, stack.conductors.len(), layout.unit);
    let vias = vias::find(layout, stack, &finder, warnings);
    let mut groups = Groups::new(islands.len());
    for via in &vias {
        groups.join(via.islands[0], via.islands[1]);
    }
    let (mut terminals, names) = terminals::place(layout, stack, pins, asked, &finder, &mut groups, warnings)?;
    drop(finder);

    let (net_of, count) = groups.numbered();
    let unnamed = |k| Net { name: format!("net{}", k + 1), labelled: false, terminals: Vec::new() };
    let mut nets: Vec<Net> = (0..count).map(unnamed).collect();
    islands.iter_mut().zip(&net_of).for_each(|(island, &net)| island.net = net);
    for (k, terminal) in terminals.iter_mut().enumerate() {
        terminal.net = net_of[terminal.sites[0].island];
        nets[terminal.net].terminals.push(k);
    }
    // An inner label names a net before a terminal does.
    let inner = names.iter().map(|(island, name)| (net_of[*island], name));
    for (net, name) in inner.chain(terminals.iter().map(|terminal| (terminal.net, &terminal.name))) {
        if !nets[net].labelled {
            (nets[net].name, nets[net].labelled) = (name.clone(), true);
        }
    }
    Ok(Nets { unit: layout.unit, islands, vias, terminals, nets })
}

fn no_metal(layout: &Layout, stack: &Stack) -> Error {
    let drawn = |stack: &Stack| stack.conductors.iter().flat_map(|c| c.drawing.clone()).collect::<Vec<_>>();
    let mut message = if layout.shapes.is_empty() {
        format!("cell {} holds no shapes", layout.top)
    } else {
        format!(
            "no shape of cell {} is on a conductor of stack {}: the cell has layers {}, and the stack draws metal on {}",
            layout.top,
            stack.name,
            listed(layout.shapes.keys(), 12),
            listed(drawn(stack), 12)
        )
    };
    let fits = |name: &&str| Stack::load(name).is_ok_and(|s| drawn(&s).iter().any(|id| layout.shapes.contains_key(id)));
    let others: Vec<&str> = Stack::built_in_names().into_iter().filter(fits).collect();
    if !others.is_empty() {
        message += &format!("; built-in stacks with metal on the cell's layers: {}", others.join(", "));
    }
    Error::Layout { path: layout.path.clone(), message }
}

/// The first `most` items with commas between, and a count of the rest.
pub(crate) fn listed<T: ToString>(items: impl IntoIterator<Item = T>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(most).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
