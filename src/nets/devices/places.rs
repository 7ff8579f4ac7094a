//! Finds the metal that each terminal of a device hangs on.
//!
//! A terminal that is metal, as a gate or a plate is, lies there. One in the silicon hangs on the contacts within it.
//! One without contacts, as a body is, hangs on the nearest tap of its net.

use std::collections::BTreeMap;

use rstar::RTree;
use rstar::primitives::GeomWithData;
use rustc_hash::FxHashMap;

use super::matching::{Matched, probes};
use super::{Devices, Joint, Traced};
use crate::error::{Warning, WarningCode};
use crate::geometry::{Bounds, BoxIndex, GridPoint, Point, Polygon, clusters};
use crate::layout::lefdef::Direction;
use crate::layout::lvsdb::{LvsDevice, LvsShape, Netlist};
use crate::nets::islands::shapes_on;
use crate::nets::{Site, SiteExtent, Terminal};
use crate::stack::DeviceModel;
use crate::support::text::listed;
use crate::support::union_find::UnionFind;

/// A cut of the lowest via.
struct Contact {
    at: Point,
    /// The one above it.
    island: usize,
    /// Its area over that of a standard cut.
    size: f64,
    /// Whether it ends in the silicon, and not on the lowest conductor.
    in_silicon: bool,
}

/// Points, each with its island.
type Spots = RTree<GeomWithData<[f64; 2], usize>>;

pub(super) struct Placer<'a> {
    netlist: &'a Netlist,
    matched: &'a Matched,
    traced: &'a Traced<'a>,
    terminals: &'a mut Vec<Terminal>,
    devices: Devices,
    contacts: Vec<Contact>,
    index: BoxIndex,
    contact_ohm: f64,
    /// By net of the netlist, if it has metal: where a terminal without a place of its own may hang.
    taps: Vec<Spots>,
    /// The terminal at a point of an island, and the joint of some terminals or of a net without metal.
    known_spots: FxHashMap<(usize, GridPoint), usize>,
    known_joints: FxHashMap<(usize, Vec<(usize, u64)>), usize>,
}

impl<'a> Placer<'a> {
    pub fn new(
        netlist: &'a Netlist,
        matched: &'a Matched,
        traced: &'a Traced,
        terminals: &'a mut Vec<Terminal>,
    ) -> Self {
        let Traced {
            layout,
            stack,
            finder,
            ..
        } = traced;
        let (via, mut contacts) = (stack.vias.iter().find(|via| via.lower == 0), Vec::new());
        if let Some(via) = via {
            for cut in clusters::merge(shapes_on(layout, &via.drawing), []).0 {
                let cut = Polygon::from_grid(&cut, layout.unit);
                let (at, size) = (
                    inner_point(&cut, layout.unit),
                    cut.area() / via.cut_size.powi(2),
                );
                let in_silicon = finder.at(via.lower, at).is_none();
                contacts.extend(finder.at(via.upper, at).map(|island| Contact {
                    at,
                    island,
                    size,
                    in_silicon,
                }));
            }
        }
        let mut placer = Self {
            netlist,
            matched,
            traced,
            terminals,
            devices: Devices::default(),
            index: BoxIndex::new(contacts.iter().map(|contact| Bounds::of([contact.at]))),
            contacts,
            contact_ohm: via.map_or(0.0, |via| via.cut_resistance),
            taps: Vec::new(),
            known_spots: FxHashMap::default(),
            known_joints: FxHashMap::default(),
        };
        placer.taps = placer.taps();
        placer
    }

    /// Of each net: the contacts to silicon that belong to no device, or else any, or else a point of each island.
    fn taps(&self) -> Vec<Spots> {
        let mut ranks: Vec<u8> = self
            .contacts
            .iter()
            .map(|contact| if contact.in_silicon { 0 } else { 2 })
            .collect();
        for device in &self.netlist.devices {
            for (shapes, &(_, net)) in device
                .parts
                .iter()
                .flat_map(|part| part.iter().zip(&device.terminals))
            {
                shapes
                    .iter()
                    .flat_map(|shape| self.contacts_in(shape, net))
                    .for_each(|k| ranks[k] = ranks[k].max(1));
            }
        }
        let islands = self.traced.finder.islands.iter().enumerate();
        let islands = islands
            .map(|(k, island)| (2, k, inner_point(&island.polygon, self.traced.layout.unit)));
        let mut best = vec![(u8::MAX, Vec::new()); self.netlist.nets.len()];
        for (rank, island, at) in self
            .contacts
            .iter()
            .zip(ranks)
            .map(|(own, rank)| (rank, own.island, own.at))
            .chain(islands)
        {
            let Some(net) = self.matched.nets[island] else {
                continue;
            };
            if rank < best[net].0 {
                best[net] = (rank, Vec::new());
            }
            if rank == best[net].0 {
                best[net].1.push(GeomWithData::new(at.into(), island));
            }
        }
        best.into_iter()
            .map(|(_, spots)| RTree::bulk_load(spots))
            .collect()
    }

    fn contacts_in(&self, shape: &LvsShape, net: usize) -> impl Iterator<Item = usize> {
        let mut near = self.index.meeting(shape.polygon.bounds());
        near.sort_unstable();
        near.retain(|&mut k| {
            self.matched.nets[self.contacts[k].island] == Some(net)
                && shape.polygon.contains(self.contacts[k].at)
        });
        near.into_iter()
    }

    /// The joint of a terminal of some parts of a device.
    pub fn joint(
        &mut self,
        device: &LvsDevice,
        parts: &[Vec<Vec<LvsShape>>],
        terminal: usize,
        model: Option<&DeviceModel>,
    ) -> usize {
        let ((name, net), unit) = (&device.terminals[terminal], self.traced.layout.unit);
        let is_gate = name == "G" && self.netlist.classes[device.class].is_mos();
        let (ohm, direction) = (
            model
                .and_then(|model| model.contact_resistance)
                .unwrap_or(self.contact_ohm),
            if is_gate {
                Direction::Input
            } else {
                Direction::Both
            },
        );
        let mut sites: Vec<(Site, f64)> = Vec::new();
        for shape in parts.iter().flat_map(|part| &part[terminal]) {
            let (metal, bounds) = (self.metal(shape, *net), shape.polygon.bounds());
            // A model that holds its contacts starts above them, even where they stand on poly.
            let contacts = self.contacted(shape, *net, ohm == 0.0 && !is_gate);
            if is_gate || metal.is_empty() {
                let islands = metal
                    .iter()
                    .copied()
                    .chain(contacts.iter().map(|contact| contact.0.island))
                    .take(1);
                self.devices.shaded.extend(islands.flat_map(|island| {
                    patches(&shape.polygon, unit)
                        .into_iter()
                        .map(move |patch| (patch, island))
                }));
                self.devices.outlines.push(shape.polygon.clone());
            }
            if !contacts.is_empty() && (metal.is_empty() || ohm == 0.0) {
                sites.extend(contacts.into_iter().map(|(site, cuts)| (site, ohm / cuts)));
                continue;
            }
            for island in metal {
                let at = inner_point(&shape.polygon, unit);
                // The middle of a gate lies behind half its resistance.
                let is_point = is_gate
                    && self
                        .traced
                        .finder
                        .at(self.traced.finder.islands[island].conductor, at)
                        == Some(island);
                let mark = if is_point {
                    SiteExtent::Point
                } else {
                    SiteExtent::Shape(shape.polygon.clone())
                };
                sites.push((
                    Site {
                        island,
                        at: if is_point { at } else { bounds.centre() },
                        extent: mark,
                    },
                    0.0,
                ));
            }
        }
        if sites.is_empty() {
            let centre = Bounds::of(
                parts
                    .iter()
                    .flatten()
                    .flatten()
                    .map(|shape| shape.polygon.bounds().centre()),
            )
            .centre();
            let tap = self.taps[*net].nearest_neighbor(centre.into());
            sites.extend(tap.map(|tap| {
                (
                    Site {
                        island: tap.data,
                        at: Point::new(tap.geom()[0], tap.geom()[1]),
                        extent: SiteExtent::Point,
                    },
                    0.0,
                )
            }));
        }
        let name = format!("{}/{name}", device.name);
        let mut links: Vec<_> = sites
            .into_iter()
            .map(|(site, ohm)| (self.terminal(&name, site, direction), ohm.to_bits()))
            .collect();
        links.sort_unstable();
        links.dedup();
        let (devices, own) = (&mut self.devices, &self.netlist.nets[*net]);
        *self
            .known_joints
            .entry((*net, links))
            .or_insert_with_key(|(_, links)| {
                devices.joints.push(if links.is_empty() {
                    devices
                        .ideal
                        .push((own.name.clone(), own.is_pin && own.named));
                    Joint::Ideal(devices.ideal.len() - 1)
                } else {
                    Joint::Metal(
                        links
                            .iter()
                            .map(|&(terminal, ohm)| (terminal, f64::from_bits(ohm)))
                            .collect(),
                    )
                });
                devices.joints.len() - 1
            })
    }

    /// Whether both plates of a capacitor are conductors whose capacitance is extracted.
    pub fn is_plain_metal(&self, device: &LvsDevice) -> bool {
        let Traced { stack, finder, .. } = self.traced;
        let is_plain = |k: usize| {
            let shapes = device.parts.iter().flat_map(|part| &part[k]);
            let mut islands = shapes
                .flat_map(|shape| self.metal(shape, device.terminals[k].1))
                .peekable();
            islands.peek().is_some()
                && islands.all(|island| {
                    stack.conductors[finder.islands[island].conductor]
                        .capacitor_over
                        .is_none()
                })
        };
        device.terminals.len() >= 2 && (0..2).all(is_plain)
    }

    /// The islands of a net that a shape is part of, or conducts to without a cut.
    fn metal(&self, shape: &LvsShape, net: usize) -> Vec<usize> {
        let is_joined = |layer: usize| {
            layer == shape.layer || self.netlist.layers[shape.layer].connected.contains(&layer)
        };
        let own = self
            .matched
            .layers
            .iter()
            .position(|&layer| layer == Some(shape.layer));
        let joined = (0..self.matched.layers.len()).filter(|&k| {
            own.map_or(self.matched.layers[k].is_some_and(is_joined), |own| {
                own == k
            })
        });
        let mut islands: Vec<usize> = joined
            .flat_map(|k| self.traced.finder.meeting(k, &shape.polygon))
            .map(|hit| hit.0)
            .collect();
        // The top plate of a capacitor is often a layer of the device alone, and on no net.
        let plates = self
            .traced
            .stack
            .conductors
            .iter()
            .enumerate()
            .filter(|(_, own)| own.capacitor_over.is_some());
        if islands.is_empty() {
            islands.extend(plates.filter_map(|(k, _)| {
                self.traced
                    .finder
                    .at(k, inner_point(&shape.polygon, self.traced.layout.unit))
            }));
        }
        islands.retain(|&island| self.matched.nets[island] == Some(net));
        islands
    }

    /// For each island with contacts in a shape: the one nearest to their middle, and how many standard cuts they make.
    /// More places would short the metal between them, since the diffusion is one node.
    fn contacted(&self, shape: &LvsShape, net: usize, on_poly_too: bool) -> Vec<(Site, f64)> {
        let mut by_island: BTreeMap<usize, Vec<&Contact>> = BTreeMap::new();
        for contact in self
            .contacts_in(shape, net)
            .map(|k| &self.contacts[k])
            .filter(|own| own.in_silicon || on_poly_too)
        {
            by_island.entry(contact.island).or_default().push(contact);
        }
        let site = |(island, all): (usize, Vec<&Contact>)| {
            let middle = Bounds::of(all.iter().map(|contact| contact.at)).centre();
            let at = all
                .iter()
                .map(|contact| contact.at)
                .min_by(|a, b| a.distance(middle).total_cmp(&b.distance(middle)))?;
            Some((
                Site {
                    island,
                    at,
                    extent: SiteExtent::Point,
                },
                all.iter().map(|contact| contact.size).sum(),
            ))
        };
        by_island.into_iter().filter_map(site).collect()
    }

    fn terminal(&mut self, name: &str, site: Site, direction: Direction) -> usize {
        *self
            .known_spots
            .entry((site.island, site.at.to_grid(self.traced.layout.unit)))
            .or_insert_with(|| {
                self.terminals
                    .push(Terminal::of_device(name.into(), vec![site], direction));
                self.terminals.len() - 1
            })
    }

    /// Joins the islands of each joint, and then ideally whatever else the netlist has as one net.
    pub fn finish(self, groups: &mut UnionFind, warnings: &mut Vec<Warning>) -> Devices {
        for joint in &self.devices.joints {
            let Joint::Metal(links) = joint else { continue };
            let island = |link: &(usize, f64)| self.terminals[link.0].sites[0].island;
            links
                .iter()
                .for_each(|link| _ = groups.join(island(&links[0]), island(link)));
        }
        let islands = self.traced.finder.islands.iter().enumerate();
        let islands =
            islands.map(|(k, island)| (k, inner_point(&island.polygon, self.traced.layout.unit)));
        let contacts = self
            .contacts
            .iter()
            .filter(|contact| contact.in_silicon)
            .map(|contact| (contact.island, contact.at));
        let mut pieces: BTreeMap<usize, BTreeMap<usize, Site>> = BTreeMap::new();
        for (island, at) in contacts.chain(islands) {
            let Some(net) = self.matched.nets[island] else {
                continue;
            };
            pieces
                .entry(net)
                .or_default()
                .entry(groups.find(island))
                .or_insert(Site {
                    island,
                    at,
                    extent: SiteExtent::Point,
                });
        }
        pieces.retain(|_, sites| sites.len() > 1);
        if let Some(first) = pieces.values().flat_map(BTreeMap::values).nth(1) {
            let names = listed(pieces.keys().map(|&net| &self.netlist.nets[net].name), 8);
            let message = format!(
                "LVS joins parts of these nets through silicon or by name, and the deck does so without resistance: {names}"
            );
            warnings.push(Warning::new(WarningCode::JoinedBelowMetal, message).at(first.at.into()));
        }
        for (net, sites) in pieces {
            let sites: Vec<Site> = sites.into_values().collect();
            sites
                .iter()
                .for_each(|site| _ = groups.join(sites[0].island, site.island));
            self.terminals.push(Terminal::of_device(
                self.netlist.nets[net].name.clone(),
                sites,
                Direction::Both,
            ));
        }
        self.devices
    }
}

fn inner_point(shape: &Polygon, unit: f64) -> Point {
    let middle = shape.centroid();
    [middle]
        .into_iter()
        .filter(|&p| shape.contains(p))
        .chain(probes(shape, unit))
        .next()
        .unwrap_or(shape.rings[0][0])
}

/// Boxes that cover a shape and its edges. A ring of taps so leaves out what it surrounds.
fn patches(shape: &Polygon, unit: f64) -> Vec<Bounds> {
    crate::geometry::quad::slabs(&shape.rings, 1e-3 * unit)
        .iter()
        .map(|quad| quad.bounds().grown(unit))
        .collect()
}
