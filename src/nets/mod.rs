//! Merges shapes, traces them through vias and places terminals.
//!
//! Each conductor's shapes merge into [`Island`]s. Cuts between the same two islands gather into [`ViaArray`]s. Texts
//! and pins become [`Terminal`]s with one [`Site`] or more. Islands joined by vias or by a terminal form a [`Net`].
//! The pins of black boxes are terminals too: [`masters`] finds them in each cell, and [`cells`] where routing meets them.
//! [`abutment`] finds those that join each other.
//! With a DEF, [`netlist`] names the nets and checks them. With an LVS database, [`devices`] adds its terminals.

mod abutment;
mod arrays;
pub(crate) mod cells;
mod cracks;
pub(crate) mod devices;
mod islands;
pub(crate) mod masters;
mod netlist;
pub(crate) mod quasi_static;
mod terminals;
mod vias;

use smallvec::SmallVec;

use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::quad::Quad;
use crate::geometry::{Point, Polygon};
use crate::layout::FlatLayout;
use crate::layout::lefdef::Direction;
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;
use crate::support::union_find::UnionFind;
use cells::BlackBoxes;
use devices::Devices;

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
        Self {
            name: name.into(),
            layer: layer.into(),
            at: Point::new(x, y),
        }
    }
}

/// One connected polygon of one conductor.
pub(crate) struct Island {
    pub conductor: usize,
    pub polygon: Polygon,
    pub net: usize,
}

/// Cuts that lie close together between the same two islands. A lone cut is an array too.
#[derive(Debug, Clone)]
pub(crate) struct ViaArray {
    /// The lower island and the upper one.
    pub islands: [usize; 2],
    /// A cut that is no convex quadrilateral is several of them.
    pub cuts: SmallVec<[Quad; 1]>,
    /// The side of a cut by the design rule.
    pub cut_size: f64,
    /// The space between neighbouring cuts, or zero for a lone one.
    pub gap: f64,
    /// The resistance of a cut times its area, in Ω·µm².
    pub specific_resistance: f64,
}

pub(crate) struct Terminal {
    pub name: String,
    pub net: usize,
    pub sites: Vec<Site>,
    /// Whether it is a [`Pin`] rather than a text.
    pub by_hand: bool,
    pub direction: Direction,
    /// For a pin of a black box: the instance, and the pin of its master.
    pub cell_pin: Option<[u32; 2]>,
    /// Whether it is a place where a device hangs on.
    pub on_device: bool,
}

impl Terminal {
    fn new(name: String, sites: Vec<Site>, direction: Direction) -> Self {
        Self {
            name,
            net: 0,
            sites,
            by_hand: false,
            direction,
            cell_pin: None,
            on_device: false,
        }
    }

    fn of_device(name: String, sites: Vec<Site>, direction: Direction) -> Self {
        Self {
            on_device: true,
            ..Self::new(name, sites, direction)
        }
    }

    /// Whether it is a pin of the layout itself.
    pub fn is_port(&self) -> bool {
        self.cell_pin.is_none() && !self.on_device
    }
}

/// One place where a terminal meets metal.
pub(crate) struct Site {
    pub island: usize,
    pub at: Point,
    pub extent: SiteExtent,
}

/// How much of an island is at the potential of a terminal.
#[derive(PartialEq)]
pub(crate) enum SiteExtent {
    /// The cross-section or the spot at the site.
    Point,
    /// What lies under this pin shape.
    Shape(Polygon),
    /// What lies under this pin of a black box. That metal is the cell's, and has no capacitance here.
    CellPin(Polygon),
    /// The same for all of the island.
    InsideCellPin,
}

impl SiteExtent {
    /// The pin shape, if it has one.
    pub fn shape(&self) -> Option<&Polygon> {
        match self {
            Self::Shape(shape) | Self::CellPin(shape) => Some(shape),
            Self::Point | Self::InsideCellPin => None,
        }
    }
}

#[derive(Default)]
pub(crate) struct Net {
    pub name: String,
    /// Whether the name is the user's.
    pub labelled: bool,
    pub terminals: Vec<usize>,
    /// Whether any of those is a pin of a black box.
    pub on_cells: bool,
    /// Whether it feeds the supply pins of black boxes, or a DEF calls it power or ground.
    pub supply: bool,
}

pub(crate) struct Nets {
    /// The layout's grid in µm.
    pub unit: f64,
    pub islands: Vec<Island>,
    pub vias: Vec<ViaArray>,
    /// The ports in the order of their names, then the pins of black boxes, and then those of devices.
    pub terminals: Vec<Terminal>,
    pub nets: Vec<Net>,
    pub cells: BlackBoxes,
    pub devices: Devices,
}

impl Nets {
    /// The terminals that are pins of the layout itself.
    pub fn ports(&self) -> &[Terminal] {
        &self.terminals[..self.terminals.partition_point(Terminal::is_port)]
    }

    /// The net of a polygon of an instance, if it is a pin that routing meets.
    pub fn net_of_metal(&self, instance: usize, metal: &masters::CellMetal) -> Option<usize> {
        Some(self.terminals[self.cells.terminal(instance, metal.pin?)?].net)
    }

    /// The name of a net and those of its ports.
    pub fn names_of<'a>(&'a self, net: &'a Net) -> impl Iterator<Item = &'a str> {
        let ports = net
            .terminals
            .iter()
            .map(|&k| &self.terminals[k])
            .take_while(|own| own.is_port());
        ports
            .map(|port| port.name.as_str())
            .chain([net.name.as_str()])
    }
}

/// A text that is `asked` for makes a terminal even where it would only name a net, or be a note.
pub(crate) fn trace(
    mut layout: FlatLayout,
    stack: &Stack,
    pins: &[Pin],
    asked: &[&str],
    warnings: &mut Vec<Warning>,
) -> Result<Nets> {
    warnings.append(&mut layout.warnings);
    let supplies = NamePatterns::in_any_case(&stack.supplies)?;
    let mut cells = BlackBoxes::new(&mut layout, stack, &supplies);
    let mut request = layout.devices.take();
    let (layout, known) = (&layout, warnings.len());
    let ((rails, mut additions), mut padded) = (abutment::find(&cells, layout, stack), false);
    // Routers draw a pad under each via. A layout that lacks some is traced again with them.
    let (mut islands, vias, mut terminals, names, groups, drawn, devices, lvs_names) = loop {
        let islands = islands::merge(layout, stack, &additions, warnings);
        let finder = islands::Finder::new(&islands, stack.conductors.len(), layout.unit);
        let vias = vias::find(layout, stack, &finder, warnings);
        let pads = if padded {
            Vec::new()
        } else {
            cells.pads(&vias.loose, layout.unit)
        };
        if !pads.is_empty() {
            additions.extend(pads);
            warnings.truncate(known);
            padded = true;
            continue;
        }
        let pieces = cells.meet(&finder, &rails, layout.unit);
        if islands.is_empty() {
            return Err(no_metal(layout, stack));
        }
        cells.check(&pieces, layout, warnings)?;
        let mut groups = UnionFind::new(islands.len());
        for via in &vias.groups {
            groups.join(via.islands[0], via.islands[1]);
        }
        let (mut terminals, names) =
            terminals::place(layout, stack, pins, asked, &finder, &mut groups, warnings)?;
        cells.add_terminals(&pieces, &finder, stack, layout.unit, &mut terminals);
        for sites in terminals.iter().map(|terminal| &terminal.sites) {
            sites
                .iter()
                .for_each(|site| _ = groups.join(sites[0].island, site.island));
        }
        let (has_none, traced) = (
            terminals.is_empty(),
            devices::Traced {
                layout,
                stack,
                finder: &finder,
                vias: &vias.groups,
            },
        );
        let placed = request
            .take()
            .map(|request| devices::place(request, &traced, &mut groups, &mut terminals, warnings));
        let (devices, lvs_names) = placed.transpose()?.unwrap_or_default();
        if has_none {
            return Err(terminals::none_found(layout, stack, &finder));
        }
        let drawn = netlist::islands(layout, stack, &finder);
        drop(finder);
        break (
            islands,
            vias.groups,
            terminals,
            names,
            groups,
            drawn,
            devices,
            lvs_names,
        );
    };

    let (net_of, count) = groups.numbered();
    let mut nets: Vec<Net> = (0..count).map(|_| Net::default()).collect();
    islands
        .iter_mut()
        .zip(&net_of)
        .for_each(|(island, &net)| island.net = net);
    for (k, terminal) in terminals.iter_mut().enumerate() {
        terminal.net = net_of[terminal.sites[0].island];
        let net = &mut nets[terminal.net];
        net.terminals.push(k);
        if let Some([instance, pin]) = terminal.cell_pin {
            net.on_cells = true;
            net.supply |= cells.master(instance as usize).pins[pin as usize].supply;
        }
    }
    // An inner label names a net before a port does.
    let [inner, from_lvs] = [&names, &lvs_names]
        .map(|names| names.iter().map(|(island, name)| (net_of[*island], name)));
    let ports = terminals.iter().take_while(|terminal| terminal.is_port());
    for (net, name) in inner
        .chain(ports.map(|terminal| (terminal.net, &terminal.name)))
        .chain(from_lvs)
    {
        if !nets[net].labelled {
            (nets[net].name, nets[net].labelled) = (name.clone(), true);
        }
    }
    for (net, k) in nets.iter_mut().zip(1..).filter(|(net, _)| !net.labelled) {
        // Synthesis calls nets `net1` and so on, and a timer would take this net for one of those.
        net.name = format!("{}{k}", if net.on_cells { "unnamed" } else { "net" });
    }
    let mut nets = Nets {
        unit: layout.unit,
        islands,
        vias,
        terminals,
        nets,
        cells,
        devices,
    };
    netlist::apply(layout, &drawn, &mut nets)?;
    warnings.extend(open_supplies(&nets));
    Ok(nets)
}

/// A block with no supply port at all is fed from outside in some way of its own.
fn open_supplies(nets: &Nets) -> Option<Warning> {
    let has_port = |net: &Net| {
        net.terminals
            .first()
            .is_some_and(|&k| k < nets.ports().len())
    };
    let is_fed = nets.nets.iter().any(|net| net.supply && has_port(net));
    let is_open = |net: &Net| net.supply && !has_port(net) && (is_fed || net.terminals.is_empty());
    let first = nets
        .islands
        .iter()
        .find(|island| is_open(&nets.nets[island.net]))?;
    let name = |net: &Net| {
        net.terminals
            .first()
            .map_or(&net.name, |&k| &nets.terminals[k].name)
            .clone()
    };
    let names = listed(nets.nets.iter().filter(|net| is_open(net)).map(name), 6);
    let message = format!("these parts of supplies reach no port, and float in the deck: {names}");
    Some(Warning::new(WarningCode::SupplyOpen, message).at(first.polygon.rings[0][0].into()))
}

fn no_metal(layout: &FlatLayout, stack: &Stack) -> Error {
    let drawn = |stack: &Stack| {
        stack
            .conductors
            .iter()
            .flat_map(|c| c.drawing.clone())
            .collect::<Vec<_>>()
    };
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
    let fits = |name: &&str| {
        Stack::load(name).is_ok_and(|s| drawn(&s).iter().any(|id| layout.shapes.contains_key(id)))
    };
    let others: Vec<&str> = Stack::built_in_names().into_iter().filter(fits).collect();
    if !others.is_empty() {
        message += &format!(
            "; built-in stacks with metal on the cell's layers: {}",
            others.join(", ")
        );
    }
    Error::Layout {
        path: layout.path.clone(),
        message,
    }
}
