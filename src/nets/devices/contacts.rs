//! The contacts through which devices reach the metal.
//!
//! A *contact* is a cut of the via that starts on the lowest conductor, the polysilicon. Where no
//! polysilicon lies under it, the same cut ends in the silicon. A *tap* is a place where a device
//! terminal without contacts, such as the body of a transistor, is attached to its net. Ideally it
//! is a well or substrate contact.
//!
//! An *island* is one connected polygon of one conductor, and a *site* is a place on an island
//! where a terminal attaches. A *standard cut* is a square of the via's cut size in the stack. Nets
//! and device shapes are those of the layout-versus-schematic (LVS) database.

use std::collections::BTreeMap;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::matching::LvsMatch;
use super::probes::inner_point;
use super::traced_metal::TracedMetal;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, clusters};
use crate::layout::lvsdb::{LvsShape, Netlist};
use crate::nets::islands::shapes_on;
use crate::nets::terminals::Site;
use crate::stack::Via;

/// A cut of the lowest via.
struct Contact {
    /// A point inside the cut, in µm.
    at: Point,
    /// The island of metal above it.
    island: usize,
    /// Its area over that of a standard cut.
    standard_cuts: f64,
    /// Whether it ends in the silicon, rather than on the lowest conductor.
    in_silicon: bool,
}

/// The contacts between one device shape and one island, lumped at one of them.
pub(super) struct ContactGroup {
    pub site: Site,
    /// Their total area over that of a standard cut.
    pub standard_cuts: f64,
}

/// The positions of the taps of one net, each with its island.
pub(super) type Taps = RTree<GeomWithData<[f64; 2], usize>>;

/// How well a place serves as a tap, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum TapRank {
    /// A contact to silicon outside all devices.
    FreeContact,
    /// A contact to silicon in a device.
    DeviceContact,
    /// A contact to polysilicon, or any point of an island.
    AnyMetal,
}

/// All contacts of a layout that have metal above them.
pub(super) struct Contacts<'a> {
    contacts: Vec<Contact>,
    /// The positions of `contacts`.
    index: BoxIndex,
    /// The LVS net of each island.
    net_of_island: &'a [Option<usize>],
    /// The resistance of a standard cut in Ω, or zero if the stack has no such via.
    pub cut_resistance: f64,
}

impl<'a> Contacts<'a> {
    /// Finds the contacts of a layout. There are none if no via starts on the lowest conductor.
    pub fn new(traced: &TracedMetal, matched: &'a LvsMatch) -> Self {
        let via = traced.stack.vias.iter().find(|via| via.lower == 0);
        let contacts = via.map_or_else(Vec::new, |via| find_contacts(via, traced));
        Self {
            index: BoxIndex::new(contacts.iter().map(|contact| Bounds::of([contact.at]))),
            contacts,
            net_of_island: &matched.net_of_island,
            cut_resistance: via.map_or(0.0, |via| via.cut_resistance),
        }
    }

    /// A site for each contact that ends in the silicon.
    pub fn sites_in_silicon(&self) -> impl Iterator<Item = Site> {
        self.contacts
            .iter()
            .filter(|contact| contact.in_silicon)
            .map(|contact| Site::point(contact.island, contact.at))
    }

    /// The contacts from a device shape to the metal of an LVS net, in one group for each island.
    /// Contacts on polysilicon count only with `include_poly`.
    ///
    /// A group is lumped at the contact nearest to its middle. More sites would short the metal
    /// between them, since the diffusion is one node.
    pub fn groups_in(&self, shape: &LvsShape, net: usize, include_poly: bool) -> Vec<ContactGroup> {
        let mut by_island: BTreeMap<usize, Vec<&Contact>> = BTreeMap::new();
        for index in self.indices_in(shape, net) {
            let contact = &self.contacts[index];
            if contact.in_silicon || include_poly {
                by_island.entry(contact.island).or_default().push(contact);
            }
        }

        let lump = |(island, contacts): (usize, Vec<&Contact>)| {
            let positions = contacts.iter().map(|contact| contact.at);
            let middle = Bounds::of(positions.clone()).centre();
            let at = positions.min_by(|a, b| a.distance(middle).total_cmp(&b.distance(middle)))?;
            Some(ContactGroup {
                site: Site::point(island, at),
                standard_cuts: contacts.iter().map(|contact| contact.standard_cuts).sum(),
            })
        };
        by_island.into_iter().filter_map(lump).collect()
    }

    /// The taps of each net of the netlist: all its places of the best [`TapRank`] that it has. A
    /// net without metal has none.
    pub fn taps_by_net(&self, netlist: &Netlist, traced: &TracedMetal) -> Vec<Taps> {
        let mut best_ranks = vec![TapRank::AnyMetal; netlist.nets.len()];
        let mut taps = vec![Vec::new(); netlist.nets.len()];
        let mut offer = |rank: TapRank, island: usize, at: Point| {
            let Some(net) = self.net_of_island[island] else {
                return;
            };
            if rank < best_ranks[net] {
                best_ranks[net] = rank;
                taps[net].clear();
            }
            if rank == best_ranks[net] {
                taps[net].push(GeomWithData::new(at.into(), island));
            }
        };

        for (contact, rank) in self.contacts.iter().zip(self.tap_ranks(netlist)) {
            offer(rank, contact.island, contact.at);
        }
        // These count only for a net that has no contact to silicon.
        for (index, island) in traced.finder.islands.iter().enumerate() {
            let at = inner_point(&island.polygon, traced.layout.unit);
            offer(TapRank::AnyMetal, index, at);
        }
        taps.into_iter().map(RTree::bulk_load).collect()
    }

    /// How well each contact serves as a tap.
    fn tap_ranks(&self, netlist: &Netlist) -> Vec<TapRank> {
        let rank_outside_devices = |contact: &Contact| {
            if contact.in_silicon {
                TapRank::FreeContact
            } else {
                TapRank::AnyMetal
            }
        };
        let mut ranks: Vec<TapRank> = self.contacts.iter().map(rank_outside_devices).collect();

        for device in &netlist.devices {
            for part in &device.parts {
                for (shapes, &(_, net)) in part.iter().zip(&device.terminals) {
                    for contact in shapes.iter().flat_map(|shape| self.indices_in(shape, net)) {
                        // The larger rank is the worse, so a contact to polysilicon keeps its rank.
                        ranks[contact] = ranks[contact].max(TapRank::DeviceContact);
                    }
                }
            }
        }
        ranks
    }

    /// The contacts inside a device shape that lead to the metal of an LVS net, in ascending order.
    fn indices_in(&self, shape: &LvsShape, net: usize) -> impl Iterator<Item = usize> {
        let mut indices = self.index.meeting(shape.polygon.bounds());
        indices.sort_unstable();
        indices.retain(|&mut index| {
            let contact = &self.contacts[index];
            self.net_of_island[contact.island] == Some(net) && shape.polygon.contains(contact.at)
        });
        indices.into_iter()
    }
}

/// The cuts of `via` that have metal above them.
fn find_contacts(via: &Via, traced: &TracedMetal) -> Vec<Contact> {
    let TracedMetal { layout, finder, .. } = traced;
    let (cuts, _) = clusters::merge(shapes_on(layout, &via.drawing), []);

    let mut contacts = Vec::new();
    for cut in cuts {
        let cut = Polygon::from_grid(&cut, layout.unit);
        let at = inner_point(&cut, layout.unit);
        if let Some(island) = finder.at(via.upper, at) {
            contacts.push(Contact {
                at,
                island,
                standard_cuts: cut.area() / via.cut_size.powi(2),
                in_silicon: finder.at(via.lower, at).is_none(),
            });
        }
    }
    contacts
}
