//! Flattens the circuits of an LVS database into one [`Netlist`], in µm and in the coordinates of
//! the top circuit.
//!
//! Each placed copy of a circuit first gets nets of its own, with hierarchical names such as
//! `amp/bias`. At the end, the nets that meet at the pins of subcircuits are merged. Circuits are
//! visited breadth first, so a merged net keeps the name that it has highest in the hierarchy.
//!
//! A *black box* is a cell whose inside is not extracted. Its circuit is left out, together with
//! all that it contains.
//!
//! LVS is KLayout's layout-versus-schematic check. In its database a *circuit* is a cell, and a
//! *subcircuit* is a placed copy of one. A device has one *part*, or several if LVS has combined,
//! say, the fingers of a transistor. The terminal shapes of a part are in its *abstract*, and a
//! *link* says which terminal of the device one of its terminals belongs to.

use std::collections::VecDeque;

use super::database::{Circuit, CircuitDevice, Database, LayerOutline, PinConnection, Subcircuit};
use super::netlist::{LvsDevice, LvsNet, LvsShape, Netlist};
use crate::geometry::transform::Transform;
use crate::geometry::{GRID_LIMIT, Point, Polygon, ring_area};
use crate::support::union_find::UnionFind;

/// The most items, as [`flat_item_counts`] counts them, in a flat netlist. That is about 5 GB, and
/// a few million transistors.
const MAX_ITEMS: f64 = 5e7;

/// A name prefix of this many bytes is dropped for the circuits below, so that the total length of
/// the names stays in proportion to the file however deep its hierarchy is.
const MAX_PREFIX_BYTES: usize = 1000;

/// Flattens the circuit that the database names as its top, or else its last circuit. The parser
/// guarantees that there is a circuit, and that each comes after all those that it places.
///
/// Circuits whose names satisfy `is_black_box` are left out. `layout_unit` is the layout's grid
/// step in µm; a shape that such a grid cannot hold is an error.
pub(super) fn flatten(
    database: &Database,
    is_black_box: &dyn Fn(&str) -> bool,
    layout_unit: f64,
) -> Result<Netlist, String> {
    let circuits = &database.circuits;
    let top = circuits
        .iter()
        .rposition(|circuit| circuit.name == database.top)
        .unwrap_or(circuits.len() - 1);
    let is_kept: Vec<bool> = circuits
        .iter()
        .map(|circuit| !belongs_to_black_box(circuit, is_black_box))
        .collect();

    let item_count = flat_item_counts(database, &is_kept)[top];
    if item_count > MAX_ITEMS {
        return Err(format!(
            "it flattens to {item_count:.1e} shapes, and the limit is {MAX_ITEMS:e}"
        ));
    }

    let mut flattener = Flattener::new(database, &circuits[top], layout_unit);
    let mut queue = VecDeque::from([PlacedCircuit::top(&circuits[top])]);
    while let Some(placed) = queue.pop_front() {
        let first_net = flattener.add_circuit(&placed)?;
        for subcircuit in &placed.circuit.subcircuits {
            if is_kept[subcircuit.circuit] {
                queue.push_back(placed.child(database, subcircuit, first_net));
            }
        }
    }
    Ok(flattener.finish(&circuits[top]))
}

/// Whether a circuit is a black box or a variant of one. KLayout tells the variants of a cell apart
/// by a suffix, as in `inv$VAR1`.
fn belongs_to_black_box(circuit: &Circuit, is_black_box: &dyn Fn(&str) -> bool) -> bool {
    let cell_and_suffix = circuit.name.rsplit_once('$');
    is_black_box(&circuit.name) || cell_and_suffix.is_some_and(|(cell, _)| is_black_box(cell))
}

/// For each circuit, the number of items that it flattens to: circuits, nets, device parts,
/// terminals and shapes. The counts are floating-point numbers because they can overflow any
/// integer.
fn flat_item_counts(database: &Database, is_kept: &[bool]) -> Vec<f64> {
    let mut counts: Vec<f64> = Vec::new();
    for circuit in &database.circuits {
        let in_subcircuits: f64 = circuit
            .subcircuits
            .iter()
            .filter(|subcircuit| is_kept[subcircuit.circuit])
            .map(|subcircuit| counts[subcircuit.circuit])
            .sum();
        counts.push(local_item_count(database, circuit) as f64 + in_subcircuits);
    }
    counts
}

/// The number of items in a circuit without its subcircuits, counting the circuit itself.
fn local_item_count(database: &Database, circuit: &Circuit) -> usize {
    let mut count = 1;
    for net in &circuit.nets {
        count += 1 + net.outlines.len();
    }
    for part in circuit.devices.iter().flat_map(|device| &device.parts) {
        count += 1;
        for terminal in &database.abstracts[part.abstract_index].terminals {
            count += 1 + terminal.outlines.len();
        }
    }
    count
}

/// One copy of a circuit, at its place in the hierarchy.
struct PlacedCircuit<'a> {
    circuit: &'a Circuit,
    /// Maps the circuit's coordinates into the top circuit's.
    transform: Transform,
    /// What goes before the names of its nets and devices, such as `core/amp/`.
    prefix: String,
    /// Its connected pins. Here each outer net is an index into the flat netlist.
    connections: Vec<PinConnection>,
}

impl<'a> PlacedCircuit<'a> {
    fn top(circuit: &'a Circuit) -> Self {
        Self {
            circuit,
            transform: Transform::IDENTITY,
            prefix: String::new(),
            connections: Vec::new(),
        }
    }

    /// The copy that `subcircuit` places inside this one, whose nets start at index `first_net` of
    /// the flat netlist.
    fn child(&self, database: &'a Database, subcircuit: &Subcircuit, first_net: usize) -> Self {
        let outer_prefix = if self.prefix.len() < MAX_PREFIX_BYTES {
            &self.prefix
        } else {
            ""
        };
        let connections = subcircuit
            .connections
            .iter()
            .map(|connection| PinConnection {
                pin: connection.pin,
                outer_net: first_net + connection.outer_net,
            })
            .collect();
        Self {
            circuit: &database.circuits[subcircuit.circuit],
            transform: self.transform.after(&subcircuit.transform),
            prefix: format!("{outer_prefix}{}/", subcircuit.name),
            connections,
        }
    }
}

/// Accumulates the flat netlist.
struct Flattener<'a> {
    database: &'a Database,
    /// The netlist so far, in which the nets on the two sides of a pin are still separate.
    netlist: Netlist,
    /// The pairs of nets that meet at a pin.
    joined_nets: Vec<[usize; 2]>,
    /// Every coordinate must be smaller than this in magnitude, in µm.
    coordinate_limit: f64,
}

impl<'a> Flattener<'a> {
    fn new(database: &'a Database, top: &Circuit, layout_unit: f64) -> Self {
        let netlist = Netlist {
            top: top.name.clone(),
            layers: database.layers.clone(),
            classes: database.classes.clone(),
            ..Netlist::default()
        };
        Self {
            database,
            netlist,
            joined_nets: Vec::new(),
            coordinate_limit: layout_unit * f64::from(GRID_LIMIT - 1),
        }
    }

    /// Marks the pins of `top`, which must have been added first, and merges the joined nets.
    fn finish(mut self, top: &Circuit) -> Netlist {
        for &net in top.pins.iter().flatten() {
            self.netlist.nets[net].is_pin = true;
        }

        let mut groups = UnionFind::new(self.netlist.nets.len());
        for &[outer, inner] in &self.joined_nets {
            groups.join(outer, inner);
        }
        self.netlist.merge(groups);
        self.netlist
    }

    /// Adds the nets and devices of a circuit, but not its subcircuits. Returns the index of its
    /// first net in the flat netlist. Unnamed nets are called `n1`, `n2`... by their position.
    fn add_circuit(&mut self, placed: &PlacedCircuit) -> Result<usize, String> {
        let circuit = placed.circuit;
        let prefix = &placed.prefix;
        let first_net = self.netlist.nets.len();

        for (index, net) in circuit.nets.iter().enumerate() {
            // A name that starts with `$` is not the user's.
            let named = !net.name.is_empty() && !net.name.starts_with('$');
            let name = if named {
                format!("{prefix}{}", net.name)
            } else {
                format!("{prefix}n{}", index + 1)
            };
            let shapes = self.placed_shapes(&net.outlines, &placed.transform)?;
            self.netlist.nets.push(LvsNet {
                name,
                named,
                is_pin: false,
                shapes,
            });
        }

        for connection in &placed.connections {
            if let Some(inner_net) = circuit.pins[connection.pin] {
                self.joined_nets
                    .push([connection.outer_net, first_net + inner_net]);
            }
        }

        for device in &circuit.devices {
            self.add_device(device, placed, first_net)?;
        }
        Ok(first_net)
    }

    /// Adds a device of the circuit `placed`, whose nets start at index `first_net`. An unconnected
    /// terminal gets a new net without shapes, named as in `amp/D1/G`.
    fn add_device(
        &mut self,
        device: &CircuitDevice,
        placed: &PlacedCircuit,
        first_net: usize,
    ) -> Result<(), String> {
        let name = format!("{}{}", placed.prefix, device.name);

        let mut terminals = Vec::new();
        for (terminal, local_net) in &device.terminals {
            let net = if let Some(local_net) = local_net {
                first_net + local_net
            } else {
                self.netlist.nets.push(LvsNet {
                    name: format!("{name}/{terminal}"),
                    ..LvsNet::default()
                });
                self.netlist.nets.len() - 1
            };
            terminals.push((terminal.clone(), net));
        }

        let parts = self.terminal_shapes(device, &placed.transform)?;
        self.netlist.devices.push(LvsDevice {
            name,
            class: self.database.abstracts[device.parts[0].abstract_index].class,
            parameters: device.parameters.clone(),
            terminals,
            parts,
        });
        Ok(())
    }

    /// The shapes of a device by part and by terminal, as [`LvsDevice::parts`] holds them.
    /// `transform` places the device's circuit.
    fn terminal_shapes(
        &self,
        device: &CircuitDevice,
        transform: &Transform,
    ) -> Result<Vec<Vec<Vec<LvsShape>>>, String> {
        let mut shapes = vec![vec![Vec::new(); device.terminals.len()]; device.parts.len()];

        // Fills in one terminal of one part, unless an earlier link has given it shapes. It stays
        // empty if the part's abstract has no terminal of that name.
        let mut fill = |part: usize, device_terminal: &str, part_terminal: &str| {
            let mut terminal_names = device.terminals.iter().map(|(name, _)| name);
            let terminal = terminal_names.position(|name| name == device_terminal);
            let (Some(placed_part), Some(terminal)) = (device.parts.get(part), terminal) else {
                return Err(format!(
                    "device {} has no part {part}, or no terminal {device_terminal:?}",
                    device.name
                ));
            };

            let candidates = &self.database.abstracts[placed_part.abstract_index].terminals;
            if let Some(source) = candidates.iter().find(|other| other.name == part_terminal)
                && shapes[part][terminal].is_empty()
            {
                let part_transform = transform.after(&placed_part.transform);
                shapes[part][terminal] = self.placed_shapes(&source.outlines, &part_transform)?;
            }
            Ok(())
        };

        // Without links, each terminal is the first part's terminal of the same name.
        if device.terminal_links.is_empty() {
            for (name, _) in &device.terminals {
                fill(0, name, name)?;
            }
        } else {
            for link in &device.terminal_links {
                fill(link.part, &link.device_terminal, &link.part_terminal)?;
            }
        }
        Ok(shapes)
    }

    /// Transforms outlines into anticlockwise polygons in µm, and drops those without area. Fails
    /// on a point that the layout's grid cannot hold.
    fn placed_shapes(
        &self,
        outlines: &[LayerOutline],
        transform: &Transform,
    ) -> Result<Vec<LvsShape>, String> {
        let limit = self.coordinate_limit;
        let mut shapes = Vec::new();
        for outline in outlines {
            // Older versions of KLayout write a text as a rectangle without area.
            if ring_area(&outline.points) == 0.0 {
                continue;
            }

            let mut ring: Vec<Point> = outline
                .points
                .iter()
                .map(|&p| transform.map(p) * self.database.unit)
                .collect();
            if !ring.iter().all(|p| p.x.abs() < limit && p.y.abs() < limit) {
                return Err(format!(
                    "it has a shape more than {limit:.0} µm from the origin"
                ));
            }

            ring.dedup();
            if ring_area(&ring) < 0.0 {
                ring.reverse();
            }
            if ring.len() > 2 {
                shapes.push(LvsShape {
                    layer: outline.layer,
                    polygon: Polygon { rings: vec![ring] },
                });
            }
        }
        Ok(shapes)
    }
}
