//! Takes the devices of a layout from an LVS database, and finds where their terminals meet the
//! metal.
//!
//! rlck does not recognise devices itself. KLayout's layout-versus-schematic (LVS) check does, and
//! its database holds the nets and devices with their shapes. [`import`] runs these steps:
//!
//! 1. [`layers`] finds which of the database's layers is which conductor of the stack.
//! 2. [`matching`] finds the LVS net of each piece of metal, and refuses a database that was made
//!    from other metal. [`gates`] checks the transistors against the layout likewise.
//! 3. [`joints`] makes a [`Joint`] for each device terminal: the circuit node that it attaches to.
//!    A terminal in the silicon reaches the metal through [`contacts`].

mod contacts;
mod device;
pub(crate) mod gates;
mod import;
mod joints;
mod layers;
mod matching;
mod probes;
mod traced_metal;

pub(crate) use device::{Device, Devices, Joint};
pub(super) use import::place;
pub(super) use traced_metal::TracedMetal;
