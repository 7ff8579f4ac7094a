//! Places every circuit of a database in its top one.

use super::database;
use super::database::{Circuit, Database, Figure};
use super::{LvsDevice, LvsNet, LvsShape, Netlist};
use crate::geometry::transform::Transform;
use crate::geometry::{GRID_LIMIT, Polygon, ring_area};
use crate::support::union_find::UnionFind;

/// About 5 GB, and some million transistors.
const MAX_ITEMS: f64 = 5e7;

struct Flattener<'a> {
    database: &'a Database,
    netlist: Netlist,
    joins: Vec<[usize; 2]>,
    /// How far from the origin a point may lie, in µm.
    reach: f64,
}

/// A circuit with its place, the opening of the names in it, and the net around it at each pin.
struct Placed<'a> {
    circuit: &'a Circuit,
    transform: Transform,
    prefix: String,
    pins: Vec<(usize, usize)>,
}

/// The circuits that are `boxed` are left out. `unit` is the layout's.
pub(super) fn flatten(
    database: &Database,
    boxed: &dyn Fn(&str) -> bool,
    unit: f64,
) -> Result<Netlist, String> {
    let circuits = &database.circuits;
    let top = circuits
        .iter()
        .rposition(|circuit| circuit.name == database.top)
        .unwrap_or(circuits.len() - 1);
    // KLayout tells the variants of a cell apart by a suffix.
    let is_kept = |circuit: &Circuit| {
        !boxed(&circuit.name)
            && !circuit
                .name
                .rsplit_once('$')
                .is_some_and(|name| boxed(name.0))
    };
    let kept: Vec<bool> = circuits.iter().map(is_kept).collect();
    let mut sizes: Vec<f64> = Vec::new();
    for circuit in circuits {
        let figures = |drawing: usize| {
            database.drawings[drawing]
                .terminals
                .iter()
                .map(|own| 1 + own.1.len())
                .sum::<usize>()
        };
        let parts = circuit
            .devices
            .iter()
            .flat_map(|device| &device.parts)
            .map(|part| 1 + figures(part.0));
        let own = 1 + circuit
            .nets
            .iter()
            .map(|net| 1 + net.figures.len())
            .chain(parts)
            .sum::<usize>();
        let inner = circuit
            .placements
            .iter()
            .filter(|placed| kept[placed.circuit])
            .map(|placed| sizes[placed.circuit]);
        sizes.push(own as f64 + inner.sum::<f64>());
    }
    if sizes[top] > MAX_ITEMS {
        return Err(format!(
            "it flattens to {:.1e} shapes, and the limit is {MAX_ITEMS:e}",
            sizes[top]
        ));
    }

    let (layers, classes) = (database.layers.clone(), database.classes.clone());
    let netlist = Netlist {
        top: circuits[top].name.clone(),
        layers,
        classes,
        ..Netlist::default()
    };
    let mut flattener = Flattener {
        database,
        netlist,
        joins: Vec::new(),
        reach: unit * f64::from(GRID_LIMIT - 1),
    };
    // Outer circuits come first, so that a net is named where it is highest.
    let first = Placed {
        circuit: &circuits[top],
        transform: Transform::IDENTITY,
        prefix: String::new(),
        pins: Vec::new(),
    };
    let mut open = std::collections::VecDeque::from([first]);
    while let Some(placed) = open.pop_front() {
        let first = flattener.add(&placed)?;
        open.extend(
            placed
                .circuit
                .placements
                .iter()
                .filter(|inner| kept[inner.circuit])
                .map(|inner| Placed {
                    circuit: &circuits[inner.circuit],
                    transform: placed.transform.after(&inner.transform),
                    // Deep names are cut, so that their total stays in proportion to the file.
                    prefix: format!(
                        "{}{}/",
                        if placed.prefix.len() < 1000 {
                            &placed.prefix
                        } else {
                            ""
                        },
                        inner.name
                    ),
                    pins: inner
                        .pins
                        .iter()
                        .map(|&(pin, net)| (pin, first + net))
                        .collect(),
                }),
        );
    }
    circuits[top]
        .pins
        .iter()
        .flatten()
        .for_each(|&net| flattener.netlist.nets[net].is_pin = true);
    let mut groups = UnionFind::new(flattener.netlist.nets.len());
    flattener
        .joins
        .iter()
        .for_each(|&[a, b]| _ = groups.join(a, b));
    flattener.netlist.merge(groups);
    Ok(flattener.netlist)
}

impl Flattener<'_> {
    /// Returns the number of the circuit's first net.
    fn add(
        &mut self,
        Placed {
            circuit,
            transform,
            prefix,
            pins,
        }: &Placed,
    ) -> Result<usize, String> {
        let first = self.netlist.nets.len();
        for (k, net) in circuit.nets.iter().enumerate() {
            let named = !net.name.is_empty() && !net.name.starts_with('$');
            let name = if named {
                format!("{prefix}{}", net.name)
            } else {
                format!("{prefix}n{}", k + 1)
            };
            let shapes = self.shapes(&net.figures, transform)?;
            self.netlist.nets.push(LvsNet {
                name,
                named,
                is_pin: false,
                shapes,
            });
        }
        self.joins.extend(
            pins.iter()
                .filter_map(|&(pin, outer)| Some([outer, first + circuit.pins[pin]?])),
        );
        for device in &circuit.devices {
            let (name, mut terminals) = (format!("{prefix}{}", device.name), Vec::new());
            for (terminal, net) in &device.terminals {
                terminals.push((
                    terminal.clone(),
                    net.map_or(self.netlist.nets.len(), |net| first + net),
                ));
                let open = || LvsNet {
                    name: format!("{name}/{terminal}"),
                    ..LvsNet::default()
                };
                self.netlist.nets.extend(net.is_none().then(open));
            }
            let parts = self.parts(device, transform)?;
            let (class, parameters) = (
                self.database.drawings[device.parts[0].0].class,
                device.parameters.clone(),
            );
            self.netlist.devices.push(LvsDevice {
                name,
                class,
                parameters,
                terminals,
                parts,
            });
        }
        Ok(first)
    }

    fn parts(
        &self,
        device: &database::Device,
        transform: &Transform,
    ) -> Result<Vec<Vec<Vec<LvsShape>>>, String> {
        let mut parts = vec![vec![Vec::new(); device.terminals.len()]; device.parts.len()];
        let straight = device
            .terminals
            .iter()
            .filter(|_| device.joins.is_empty())
            .map(|own| (0, &own.0, &own.0));
        for (part, outer, inner) in device
            .joins
            .iter()
            .map(|join| (join.0, &join.1, &join.2))
            .chain(straight)
        {
            let (Some((drawing, place)), Some(terminal)) = (
                device.parts.get(part),
                device.terminals.iter().position(|own| own.0 == *outer),
            ) else {
                return Err(format!(
                    "device {} has no part {part}, or no terminal {outer:?}",
                    device.name
                ));
            };
            if let Some((_, figures)) = self.database.drawings[*drawing]
                .terminals
                .iter()
                .find(|own| own.0 == *inner)
                && parts[part][terminal].is_empty()
            {
                parts[part][terminal] = self.shapes(figures, &transform.after(place))?;
            }
        }
        Ok(parts)
    }

    /// Older versions of KLayout write a text as a rectangle without area.
    fn shapes(&self, figures: &[Figure], transform: &Transform) -> Result<Vec<LvsShape>, String> {
        let mut shapes = Vec::new();
        for (layer, outline) in figures.iter().filter(|figure| ring_area(&figure.1) != 0.0) {
            let mut ring: Vec<_> = outline
                .iter()
                .map(|&p| transform.map(p) * self.database.unit)
                .collect();
            if !ring
                .iter()
                .all(|p| p.x.abs() < self.reach && p.y.abs() < self.reach)
            {
                return Err(format!(
                    "it has a shape more than {:.0} µm from the origin",
                    self.reach
                ));
            }
            ring.dedup();
            if ring_area(&ring) < 0.0 {
                ring.reverse();
            }
            shapes.extend((ring.len() > 2).then(|| LvsShape {
                layer: *layer,
                polygon: Polygon { rings: vec![ring] },
            }));
        }
        Ok(shapes)
    }
}
