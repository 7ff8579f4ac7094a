//! Terminals, and the places where they touch metal.
//!
//! A *terminal* is a named place on a net where something outside the extracted metal connects.
//! There are three kinds: a pin of the layout itself (called a *port* here), a pin of a black box,
//! and the terminal of a device. A terminal touches the metal at one or more *sites*, which are all
//! at its potential. For example, two texts `VDD` on two rails make one terminal with two sites.
//!
//! An *island* is one connected polygon of one conductor. A *black box* is a cell whose inside is
//! not extracted, and its *master* describes that kind of cell. LVS is the layout-versus-schematic
//! check, whose database supplies the devices.

use crate::geometry::{Point, Polygon};
use crate::layout::lefdef::Direction;

/// A terminal placed by hand, for a layout that lacks the label.
///
/// It replaces any texts of the same name in the layout. Several pins with one name make one
/// terminal, which joins all their places.
#[derive(Debug, Clone, PartialEq)]
pub struct Pin {
    pub(super) name: String,
    /// The name of a conductor, or one of its GDS layers as `layer/datatype`.
    pub(super) layer: String,
    /// The position in µm.
    pub(super) at: Point,
}

impl Pin {
    /// A terminal at `x`, `y` in µm, on the conductor with this name or GDS layer (`met3` or
    /// `70/20`).
    pub fn new(name: impl Into<String>, layer: impl Into<String>, x: f64, y: f64) -> Self {
        Self {
            name: name.into(),
            layer: layer.into(),
            at: Point::new(x, y),
        }
    }
}

/// A named place on a net where the outside world, a black box or a device connects.
pub(crate) struct Terminal {
    /// The label of a port, or `instance/pin` for a black box or a device.
    pub name: String,
    /// The index of its net. It is zero until the nets are numbered, at the end of tracing.
    pub net: usize,
    /// The places where it touches metal. There is at least one.
    pub sites: Vec<Site>,
    /// Whether it comes from a [`Pin`] rather than from the layout.
    pub by_hand: bool,
    /// The direction of the signal, which is `Both` where nothing declares one.
    pub direction: Direction,
    /// For a pin of a black box: the index of the instance, and of the pin in its master.
    pub cell_pin: Option<[u32; 2]>,
    /// Whether it comes from the LVS database: a device attaches here, or parts of a net are joined
    /// here through the silicon.
    pub on_device: bool,
}

impl Terminal {
    /// A port that comes from the layout.
    pub(super) fn new(name: String, sites: Vec<Site>, direction: Direction) -> Self {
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

    /// A terminal that comes from the LVS database.
    pub(super) fn of_device(name: String, sites: Vec<Site>, direction: Direction) -> Self {
        Self {
            on_device: true,
            ..Self::new(name, sites, direction)
        }
    }

    /// Whether it is a pin of the layout itself, rather than of a black box or a device.
    pub fn is_port(&self) -> bool {
        self.cell_pin.is_none() && !self.on_device
    }
}

/// One place where a terminal touches metal.
pub(crate) struct Site {
    pub island: usize,
    /// The position in µm. For a site with a shape, it is one point that stands for the shape.
    pub at: Point,
    pub extent: SiteExtent,
}

impl Site {
    /// A site without a pin shape.
    pub(super) fn point(island: usize, at: Point) -> Self {
        Self {
            island,
            at,
            extent: SiteExtent::Point,
        }
    }
}

/// How much of an island is at the potential of a terminal.
#[derive(PartialEq)]
pub(crate) enum SiteExtent {
    /// The cross-section of the wire at the site, or a spot if the site is on wide metal.
    Point,
    /// The metal under this pin shape.
    Shape(Polygon),
    /// The metal under this pin of a black box. It belongs to the cell, so no capacitance is
    /// extracted for it.
    CellPin(Polygon),
    /// The whole island, which lies inside a pin of a black box. No capacitance is extracted for
    /// it.
    InsideCellPin,
}

impl SiteExtent {
    /// The polygon that bounds the site, unless the site is a point or a whole island.
    pub fn shape(&self) -> Option<&Polygon> {
        match self {
            Self::Shape(shape) | Self::CellPin(shape) => Some(shape),
            Self::Point | Self::InsideCellPin => None,
        }
    }
}

/// A name without the backslashes by which DEF escapes characters, so that `a\[0\]` in a DEF
/// compares equal to the label `a[0]`.
pub(super) fn unescaped(name: &str) -> String {
    name.replace('\\', "")
}
