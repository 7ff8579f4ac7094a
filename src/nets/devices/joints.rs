//! Finds the metal that each terminal of a device attaches to.
//!
//! A *joint* is the circuit node of a device terminal. It reaches the metal at *sites*, each
//! through a resistance, in one of three ways:
//!
//! - A terminal that is itself metal, as a gate or a capacitor plate is, attaches where it lies.
//! - A terminal in the silicon, as a source or drain is, attaches through the contacts within it.
//! - A terminal without contacts, as a body is, attaches to the nearest *tap* of its net: a well or
//!   substrate contact, or failing that any of its metal.
//!
//! If the net has no metal at all, the joint is an ideal node.
//!
//! Devices and their nets come from the netlist of a layout-versus-schematic (LVS) check. An
//! *island* is one connected polygon of one conductor, and a *site* is a place on one. A *standard
//! contact* is one via cut of the stack's nominal size. MOM and MIM capacitors are
//! metal-oxide-metal and metal-insulator-metal.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::contacts::{Contacts, Taps};
use super::device::{Devices, Joint};
use super::matching::LvsMatch;
use super::probes::inner_point;
use super::traced_metal::TracedMetal;
use crate::error::{Warning, WarningCode};
use crate::geometry::{Bounds, GridPoint, Point, Polygon, quad};
use crate::layout::lefdef::Direction;
use crate::layout::lvsdb::{LvsDevice, LvsShape, Netlist};
use crate::nets::terminals::{Site, SiteExtent, Terminal};
use crate::stack::DeviceModel;
use crate::support::text::listed;
use crate::support::union_find::UnionFind;

/// The tolerance, in grid steps, with which a device shape is divided into quadrilaterals.
const SLAB_TOLERANCE_STEPS: f64 = 1e-3;

/// One separately drawn part of a device, such as a finger: the shapes of each of its terminals.
pub(super) type DevicePart = Vec<Vec<LvsShape>>;

/// A place where a device terminal reaches the metal.
struct Attachment {
    site: Site,
    /// The resistance between the device and the site, in Ω.
    resistance: f64,
}

impl Attachment {
    /// An attachment without resistance.
    fn direct(site: Site) -> Self {
        Self {
            site,
            resistance: 0.0,
        }
    }
}

/// What the shapes of one device terminal have in common.
struct DeviceTerminal {
    /// Its net in the netlist.
    net: usize,
    /// Whether it is the gate of a MOS transistor.
    is_gate: bool,
    /// The resistance of one standard contact in Ω. Zero means that the device's model includes
    /// the contacts.
    cut_resistance: f64,
}

/// What makes two joints the same node.
#[derive(PartialEq, Eq, Hash)]
struct JointKey {
    /// The net in the netlist.
    net: usize,
    /// The terminals on the metal, each with the bits of its resistance, sorted.
    links: Vec<(usize, u64)>,
}

/// Makes the joints of devices, and the terminals on the metal that they lead to.
pub(super) struct JointBuilder<'a> {
    netlist: &'a Netlist,
    matched: &'a LvsMatch,
    traced: &'a TracedMetal<'a>,
    /// The layout's terminals, to which those of the devices are appended.
    terminals: &'a mut Vec<Terminal>,
    /// The result so far, without the devices themselves and their classes.
    devices: Devices,
    contacts: Contacts<'a>,
    /// The taps of each net of the netlist.
    taps: Vec<Taps>,
    /// The terminal that was made for each island and point, so that devices share it.
    known_terminals: FxHashMap<(usize, GridPoint), usize>,
    known_joints: FxHashMap<JointKey, usize>,
}

impl<'a> JointBuilder<'a> {
    /// Finds the contacts and taps of the layout. New terminals will be appended to `terminals`.
    pub fn new(
        netlist: &'a Netlist,
        matched: &'a LvsMatch,
        traced: &'a TracedMetal,
        terminals: &'a mut Vec<Terminal>,
    ) -> Self {
        let contacts = Contacts::new(traced, matched);
        Self {
            netlist,
            matched,
            traced,
            terminals,
            devices: Devices::default(),
            taps: contacts.taps_by_net(netlist, traced),
            contacts,
            known_terminals: FxHashMap::default(),
            known_joints: FxHashMap::default(),
        }
    }

    /// The index of the joint for one terminal of some `parts` of a device. A joint with the same
    /// attachments is reused. `model` may override the resistance of the contacts.
    pub fn joint(
        &mut self,
        device: &LvsDevice,
        parts: &[DevicePart],
        terminal_index: usize,
        model: Option<&DeviceModel>,
    ) -> usize {
        let (terminal_name, net) = &device.terminals[terminal_index];
        let terminal = DeviceTerminal {
            net: *net,
            is_gate: terminal_name == "G" && self.netlist.classes[device.class].is_mos(),
            cut_resistance: model
                .and_then(|model| model.contact_resistance)
                .unwrap_or(self.contacts.cut_resistance),
        };

        let mut attachments = Vec::new();
        for shape in parts.iter().flat_map(|part| &part[terminal_index]) {
            self.attach_shape(shape, &terminal, &mut attachments);
        }
        if attachments.is_empty()
            && let Some(tap) = self.nearest_tap(parts, terminal.net)
        {
            attachments.push(Attachment::direct(tap));
        }

        let name = format!("{}/{terminal_name}", device.name);
        let direction = if terminal.is_gate {
            Direction::Input
        } else {
            Direction::Both
        };
        let mut links = Vec::with_capacity(attachments.len());
        for Attachment { site, resistance } in attachments {
            let on_metal = self.terminal_at(&name, site, direction);
            // A float cannot be hashed, so the key holds its bits.
            links.push((on_metal, resistance.to_bits()));
        }
        links.sort_unstable();
        links.dedup();
        self.joint_for(JointKey { net: *net, links })
    }

    /// Whether both plates of a capacitor are ordinary conductors, whose capacitance is extracted.
    /// That is so for a MOM capacitor, but not for a MIM or a MOS capacitor.
    pub fn is_plain_metal(&self, device: &LvsDevice) -> bool {
        let TracedMetal { stack, finder, .. } = self.traced;
        let is_ordinary = |island: usize| {
            let conductor = &stack.conductors[finder.islands[island].conductor];
            conductor.capacitor_over.is_none()
        };
        let is_plain_plate = |terminal: usize| {
            let (_, net) = device.terminals[terminal];
            let shapes = device.parts.iter().flat_map(|part| &part[terminal]);
            let mut islands = shapes
                .flat_map(|shape| self.metal_of(shape, net))
                .peekable();
            islands.peek().is_some() && islands.all(is_ordinary)
        };
        // The plates are the first two terminals.
        device.terminals.len() >= 2 && (0..2).all(is_plain_plate)
    }

    /// Joins in `groups` the islands of each joint, and then whatever else the netlist has as one
    /// net. Returns the joints, without the devices themselves and their classes.
    pub fn finish(mut self, groups: &mut UnionFind, warnings: &mut Vec<Warning>) -> Devices {
        let island_of = |&(terminal, _): &(usize, f64)| self.terminals[terminal].sites[0].island;
        for joint in &self.devices.joints {
            if let Joint::Metal(links) = joint {
                for link in links {
                    groups.join(island_of(&links[0]), island_of(link));
                }
            }
        }

        self.join_split_nets(groups, warnings);
        self.devices
    }

    /// Appends the attachments of one shape of a device terminal.
    fn attach_shape(
        &mut self,
        shape: &LvsShape,
        terminal: &DeviceTerminal,
        attachments: &mut Vec<Attachment>,
    ) {
        let metal = self.metal_of(shape, terminal.net);
        // A model that includes its contacts starts above them, even where they stand on poly.
        let model_has_contacts = terminal.cut_resistance == 0.0;
        let include_poly = model_has_contacts && !terminal.is_gate;
        let contact_groups = self.contacts.groups_in(shape, terminal.net, include_poly);

        // The model of a gate holds its capacitance already. A shape without metal is diffusion,
        // over which the metal of the same net stores no charge.
        if terminal.is_gate || metal.is_empty() {
            let contacted_island = contact_groups.first().map(|group| group.site.island);
            if let Some(island) = metal.first().copied().or(contacted_island) {
                self.exclude_substrate_capacitance(&shape.polygon, island);
            }
            self.devices.outlines.push(shape.polygon.clone());
        }

        if !contact_groups.is_empty() && (metal.is_empty() || model_has_contacts) {
            attachments.extend(contact_groups.into_iter().map(|group| Attachment {
                site: group.site,
                resistance: terminal.cut_resistance / group.standard_cuts,
            }));
        } else {
            for island in metal {
                let site = self.site_on_metal(&shape.polygon, island, terminal.is_gate);
                attachments.push(Attachment::direct(site));
            }
        }
    }

    /// Records that the net of `island` has no capacitance to the substrate over a device shape or
    /// its edges. The shape is covered by several boxes, so that a guard ring leaves out what it
    /// surrounds.
    fn exclude_substrate_capacitance(&mut self, shape: &Polygon, island: usize) {
        let unit = self.traced.layout.unit;
        for slab in quad::slabs(&shape.rings, SLAB_TOLERANCE_STEPS * unit) {
            // A slab is one of the trapezoids that the shape divides into. One grid step more takes
            // in the edges.
            let patch = slab.bounds().grown(unit);
            self.devices.substrate_exclusions.push((patch, island));
        }
    }

    /// The site of a terminal shape that is part of an island. A gate attaches at its middle, which
    /// lies behind half its resistance. Any other terminal covers its whole shape.
    fn site_on_metal(&self, shape: &Polygon, island: usize, is_gate: bool) -> Site {
        let TracedMetal { layout, finder, .. } = self.traced;
        let middle = inner_point(shape, layout.unit);
        if is_gate && finder.at(finder.islands[island].conductor, middle) == Some(island) {
            return Site::point(island, middle);
        }
        Site {
            island,
            at: shape.bounds().centre(),
            extent: SiteExtent::Shape(shape.clone()),
        }
    }

    /// The tap of a net that is nearest to the middle of some parts of a device, or `None` if the
    /// net has no metal.
    fn nearest_tap(&self, parts: &[DevicePart], net: usize) -> Option<Site> {
        let shapes = parts.iter().flatten().flatten();
        let middle = Bounds::of(shapes.map(|shape| shape.polygon.bounds().centre())).centre();
        let tap = self.taps[net].nearest_neighbor(middle.into())?;
        let [x, y] = *tap.geom();
        Some(Site::point(tap.data, Point::new(x, y)))
    }

    /// The islands of an LVS net that a device shape is part of, or conducts to without a cut.
    fn metal_of(&self, shape: &LvsShape, net: usize) -> Vec<usize> {
        let TracedMetal {
            layout,
            stack,
            finder,
            ..
        } = self.traced;
        let conductor_of_shape = self.matched.conductor_of(shape.layer);
        let connected_layers = &self.netlist.layers[shape.layer].connected;
        let conducts_to = |conductor: usize| match conductor_of_shape {
            Some(same) => conductor == same,
            None => self.matched.layer_of_conductor[conductor]
                .is_some_and(|layer| connected_layers.contains(&layer)),
        };
        let mut islands: Vec<usize> = (0..stack.conductors.len())
            .filter(|&conductor| conducts_to(conductor))
            .flat_map(|conductor| finder.meeting(conductor, &shape.polygon))
            .map(|(island, _)| island)
            .collect();

        // The top plate of a MIM capacitor is often on a layer that only the device has, and that
        // belongs to no net.
        if islands.is_empty() {
            for (index, conductor) in stack.conductors.iter().enumerate() {
                if conductor.capacitor_over.is_some() {
                    islands.extend(finder.at(index, inner_point(&shape.polygon, layout.unit)));
                }
            }
        }

        islands.retain(|&island| self.matched.net_of_island[island] == Some(net));
        islands
    }

    /// The index of the terminal at a site. It is created with this name and direction, unless an
    /// earlier device has made one at the same point.
    fn terminal_at(&mut self, name: &str, site: Site, direction: Direction) -> usize {
        let place = (site.island, site.at.to_grid(self.traced.layout.unit));
        *self.known_terminals.entry(place).or_insert_with(|| {
            let terminal = Terminal::of_device(name.into(), vec![site], direction);
            self.terminals.push(terminal);
            self.terminals.len() - 1
        })
    }

    /// The index of the joint with this key, which is created if it is new.
    fn joint_for(&mut self, key: JointKey) -> usize {
        let devices = &mut self.devices;
        *self.known_joints.entry(key).or_insert_with_key(|key| {
            let joint = if key.links.is_empty() {
                let net = &self.netlist.nets[key.net];
                let is_top_pin = net.is_pin && net.named;
                devices.ideal_nets.push((net.name.clone(), is_top_pin));
                Joint::Ideal(devices.ideal_nets.len() - 1)
            } else {
                let decode = |&(terminal, bits): &(usize, u64)| (terminal, f64::from_bits(bits));
                Joint::Metal(key.links.iter().map(decode).collect())
            };
            devices.joints.push(joint);
            devices.joints.len() - 1
        })
    }

    /// Shorts together, with a warning, the pieces of each LVS net that no metal or joint connects.
    /// One new terminal for each such net has a site on every piece.
    fn join_split_nets(&mut self, groups: &mut UnionFind, warnings: &mut Vec<Warning>) {
        let split_nets = self.split_nets(groups);
        // The warning is placed at the second piece of the first such net.
        if let Some(second_piece) = split_nets.values().flatten().nth(1) {
            let names = split_nets.keys().map(|&net| &self.netlist.nets[net].name);
            let message = format!(
                "LVS joins parts of these nets through silicon or by name, and the deck does so \
                 without resistance: {}",
                listed(names, 8)
            );
            let warning = Warning::new(WarningCode::JoinedBelowMetal, message);
            warnings.push(warning.at(second_piece.at.into()));
        }

        for (net, sites) in split_nets {
            for site in &sites {
                groups.join(sites[0].island, site.island);
            }
            let name = self.netlist.nets[net].name.clone();
            let terminal = Terminal::of_device(name, sites, Direction::Both);
            self.terminals.push(terminal);
        }
    }

    /// The LVS nets whose islands are in several `groups`, each with one site in every group. That
    /// site is a contact to silicon if the group has one.
    fn split_nets(&self, groups: &mut UnionFind) -> BTreeMap<usize, Vec<Site>> {
        let unit = self.traced.layout.unit;
        let islands = self.traced.finder.islands.iter().enumerate();
        let on_islands =
            islands.map(|(index, island)| Site::point(index, inner_point(&island.polygon, unit)));

        let mut sites_by_net: BTreeMap<usize, BTreeMap<usize, Site>> = BTreeMap::new();
        for site in self.contacts.sites_in_silicon().chain(on_islands) {
            if let Some(net) = self.matched.net_of_island[site.island] {
                let site_of_group = sites_by_net.entry(net).or_default();
                let group = groups.find(site.island);
                site_of_group.entry(group).or_insert(site);
            }
        }

        sites_by_net
            .into_iter()
            .filter(|(_, site_of_group)| site_of_group.len() > 1)
            .map(|(net, site_of_group)| (net, site_of_group.into_values().collect()))
            .collect()
    }
}
