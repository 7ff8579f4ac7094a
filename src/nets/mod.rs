//! Connectivity extraction: merges the shapes of a layout, follows them through vias, and places
//! terminals on them.
//!
//! The entry point is [`trace`], and its result is [`Nets`]. The steps are:
//!
//! 1. [`islands`] merges the shapes of each conductor. An *island* is one connected polygon on one
//!    conductor. [`cracks`] closes the gaps that rounding leaves between rotated shapes, and
//!    [`finder`] looks up the islands at a place.
//! 2. [`vias`] finds the two islands that each *cut* (one via hole) joins, and [`arrays`] gathers
//!    neighbouring cuts into via arrays.
//! 3. [`labels`] turns texts, pin shapes and `--pin` options into *terminals*, the named places
//!    where the outside world connects. [`terminals`] defines them.
//! 4. A *black box* is a cell whose inside is not extracted. [`masters`] finds the pins of each
//!    kind, [`abutment`] finds the pins that touch a neighbour's, and [`cells`] makes a terminal
//!    wherever routing meets a pin.
//! 5. With an LVS database, [`devices`] adds the terminals of transistors and other devices.
//! 6. Islands that vias or terminals join form a [`Net`]. With a DEF, [`netlist`] names the nets
//!    and checks them against it.
//!
//! [`quasi_static`] warns of nets that are too large for the frequency. Lengths are in µm, except
//! where a comment says *grid steps*, which are the layout's database units.

mod abutment;
mod arrays;
pub(crate) mod cells;
mod cracks;
pub(crate) mod devices;
mod finder;
mod islands;
mod labels;
pub(crate) mod masters;
mod missing_terminal;
mod net;
mod netlist;
pub(crate) mod quasi_static;
mod site_locator;
mod terminals;
mod tracing;
mod vias;

pub(crate) use arrays::ViaArray;
pub(crate) use islands::Island;
pub(crate) use net::{Net, Nets};
pub use terminals::Pin;
pub(crate) use terminals::{Site, SiteExtent, Terminal};
pub(crate) use tracing::trace;
