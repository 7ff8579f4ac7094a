//! A network as one SPICE subcircuit.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use rustc_hash::FxHashSet;

use super::devices::DeviceLine;
use super::in_parallel;
use super::subcircuits::Call;
use crate::circuit::passivity::DECIMALS;
use crate::circuit::{Capacitor, Coupling, GROUND, Network};
use crate::nets::cells::BlackBoxes;
use crate::parasitics::device_contacts;

/// Gives a floating net an operating point. Beside 1 fF it matters only below 20 kHz, and a larger one would be lost in
/// the rounding of the net's own conductances.
const LEAK_OHM: f64 = 1e10;

/// The lines that a thread formats at a time.
const LINES: usize = 2048;

/// Names that SPICE reads as they are meant, and tells apart although it ignores case.
pub(crate) struct SpiceNames {
    pub subcircuit: String,
    pub terminals: Vec<String>,
    /// What the user calls the terminals.
    given: Vec<String>,
    /// Inner nodes add a dot and a number, and no other name has a dot.
    pub nets: Vec<String>,
    ground: String,
    /// The nets of devices that have no metal, each with whether it is a pin of its own.
    ideal: Vec<(String, bool)>,
}

/// What a deck calls. `calls` says how for each master of the `cells`.
pub(crate) struct Instances<'a> {
    pub cells: &'a BlackBoxes,
    pub calls: &'a [Call],
    pub devices: &'a [DeviceLine],
}

impl SpiceNames {
    /// `nets` gives each name with whether it is the user's.
    pub fn new<'a>(
        cell: &str,
        terminals: &[&str],
        nets: impl Iterator<Item = (&'a str, bool)>,
        substrate: Option<&str>,
    ) -> Self {
        let substrate = substrate.filter(|&name| name != "0");
        let known = substrate.and_then(|name| {
            terminals
                .iter()
                .position(|&t| t == name)
                .or(terminals.iter().position(|t| t.eq_ignore_ascii_case(name)))
        });
        let pins = terminals
            .iter()
            .copied()
            .chain(substrate.filter(|_| known.is_none()));
        let mut pins = distinct(pins.map(|name| (name, true)).collect());
        let ground = substrate.map_or("0".into(), |_| {
            pins[known.unwrap_or(terminals.len())].clone()
        });
        pins.truncate(terminals.len());
        Self {
            subcircuit: legal(cell),
            terminals: pins,
            given: terminals.iter().map(|&name| name.into()).collect(),
            nets: distinct(nets.collect()),
            ground,
            ideal: Vec::new(),
        }
    }

    /// Adds nets without metal, each with whether it is a pin. Such a pin may be the substrate's.
    pub fn with_ideal(mut self, nets: &[(String, bool)]) -> Self {
        let known: Vec<&str> = self
            .terminals
            .iter()
            .chain([&self.ground])
            .map(String::as_str)
            .collect();
        let all = known
            .iter()
            .map(|&name| (name, true))
            .chain(nets.iter().map(|(name, is_pin)| (name.as_str(), *is_pin)));
        let name = |(name, (given, is_pin)): (String, &(String, bool))| match is_pin {
            true if legal(given).eq_ignore_ascii_case(&self.ground) => (self.ground.clone(), false),
            true => (name, true),
            false => (name + ".well", false),
        };
        let ideal = distinct(all.collect())
            .into_iter()
            .skip(known.len())
            .zip(nets)
            .map(name)
            .collect();
        self.ideal = ideal;
        self
    }
}

pub(super) fn legal(name: &str) -> String {
    // Flows escape brackets with a backslash, which SPICE has no use for.
    let plain = |c: char| {
        if c.is_ascii_alphanumeric() || "_[]<>/-+!#".contains(c) {
            c
        } else {
            '_'
        }
    };
    let mut name: String = name.chars().filter(|&c| c != '\\').map(plain).collect();
    while name.contains("//") {
        name = name.replace("//", "/_");
    }
    // ngspice takes this word for the temperature wherever it stands, and leaves a pin called `null` open.
    let is_mark = |c: char| "<>/-+!".contains(c);
    let harmless = |part: &str| match part.trim_end_matches(is_mark) {
        word if word.eq_ignore_ascii_case("temper") => format!("{word}_{}", &part[word.len()..]),
        _ => part.into(),
    };
    if name
        .as_bytes()
        .windows(6)
        .any(|word| word.eq_ignore_ascii_case(b"temper"))
    {
        name = name.split_inclusive(is_mark).map(harmless).collect();
    }
    let is_ground = name.chars().all(|c| c == '0')
        || ["gnd", "gnd!", "ground", "null"].contains(&name.to_ascii_lowercase().as_str());
    if is_ground || !name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_') {
        name.insert(0, '_');
    }
    name
}

/// Legal names that differ in more than case. One that the user gave and that is legal already keeps its form first.
fn distinct(names: Vec<(&str, bool)>) -> Vec<String> {
    let mut result: Vec<String> = names.iter().map(|(name, _)| legal(name)).collect();
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by_key(|&k| (!names[k].1, result[k] != names[k].0));
    let mut taken = FxHashSet::default();
    order.retain(|&k| !taken.insert(result[k].to_ascii_lowercase()));
    let mut last_suffix = rustc_hash::FxHashMap::default();
    for k in order {
        let suffix = last_suffix
            .entry(result[k].to_ascii_lowercase())
            .or_insert(1);
        result[k] = loop {
            *suffix += 1;
            let name = format!("{}_{suffix}", result[k]);
            if taken.insert(name.to_ascii_lowercase()) {
                break name;
            }
        };
    }
    result
}

#[derive(Clone, Copy)]
struct Node<'a>(&'a str, Option<u32>);

impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)?;
        self.1.map_or(Ok(()), |number| write!(f, ".{number}"))
    }
}

impl Instances<'_> {
    fn write<'a>(
        &self,
        out: &mut impl Write,
        network: &Network,
        names: &SpiceNames,
        node: &dyn Fn(u32) -> Node<'a>,
    ) -> io::Result<()> {
        let Self {
            cells,
            calls,
            devices,
        } = self;
        let instances = cells
            .instances
            .iter()
            .map(|instance| (instance.name.as_str(), instance.named));
        let mut instances = distinct(
            instances
                .chain(devices.iter().map(|device| (device.name.as_str(), false)))
                .collect(),
        )
        .into_iter();
        for ((k, instance), name) in cells.instances.iter().enumerate().zip(&mut instances) {
            let call = &calls[instance.master];
            if call.pins.is_empty() {
                continue;
            }
            write!(out, "X{name}")?;
            for (place, pin) in call.pins.iter().enumerate() {
                out.write_all(if place % 8 == 0 && place > 0 {
                    b"\n+ "
                } else {
                    b" "
                })?;
                let own = pin.map(|pin| cells.master(k).pins[pin].tied_to.unwrap_or(pin));
                match (pin.and_then(|pin| cells.terminal(k, pin)), own) {
                    (Some(terminal), _) => write!(out, "{}", node(network.terminals[terminal]))?,
                    (None, Some(own)) => write!(out, "{name}.open.{}", own + 1)?,
                    (None, None) => write!(out, "{name}.extra.{}", place + 1)?,
                }
            }
            writeln!(
                out,
                " {}",
                call.name
                    .clone()
                    .unwrap_or_else(|| legal(&cells.master(k).name))
            )?;
        }
        for (
            DeviceLine {
                element,
                nodes,
                call,
                ..
            },
            name,
        ) in devices.iter().zip(instances)
        {
            // The parasitics are R, L and C with a number.
            write!(
                out,
                "{element}{}{name}",
                if name.starts_with(|c: char| c.is_ascii_digit()) {
                    "_"
                } else {
                    ""
                }
            )?;
            for own in nodes {
                match *own {
                    device_contacts::DeviceNode::Ideal(net) => {
                        write!(out, " {}", names.ideal[net].0)?
                    }
                    device_contacts::DeviceNode::Network(own) => write!(out, " {}", node(own))?,
                }
            }
            writeln!(out, " {call}")?;
        }
        Ok(())
    }
}

/// The terminals that `names` lacks are those of what is `placed`.
pub(crate) fn write(
    out: &mut impl Write,
    network: &Network,
    names: &SpiceNames,
    placed: &Instances,
    heading: &str,
) -> io::Result<()> {
    let mut counts = vec![0; names.nets.len()];
    let mut inner = |net: u32| {
        counts[net as usize] += 1;
        Node(&names.nets[net as usize], Some(counts[net as usize]))
    };
    let pins = || {
        network
            .terminals
            .iter()
            .zip(&names.terminals)
            .filter(|(node, _)| **node != GROUND)
    };
    let mut nodes: Vec<Option<Node>> = vec![None; network.node_nets.len()];
    pins().for_each(|(&node, name)| nodes[node as usize] = Some(Node(name, None)));
    let nodes: Vec<Node> = nodes
        .into_iter()
        .zip(&network.node_nets)
        .map(|(pin, &net)| pin.unwrap_or_else(|| inner(net)))
        .collect();
    let node = |node: u32| match nodes.get(node as usize) {
        Some(&node) => node,
        None if node == GROUND => Node(&names.ground, None),
        None => Node("substrate.n", Some(node + 1 - nodes.len() as u32)),
    };

    super::write_comment(out, "*", heading)?;
    for ((name, given), _) in names
        .terminals
        .iter()
        .zip(&names.given)
        .zip(&network.terminals)
        .filter(|pin| *pin.1 != GROUND)
    {
        if name != given {
            writeln!(out, "* Pin {name} is {}", super::quoted(given))?;
        }
    }
    write!(out, ".subckt {}", names.subcircuit)?;
    let extra = (names.ground != "0" && !pins().any(|(_, name)| *name == names.ground))
        .then_some(&names.ground);
    let wells = names.ideal.iter().filter(|well| well.1).map(|well| &well.0);
    for (k, name) in pins()
        .map(|(_, name)| name)
        .chain(extra)
        .chain(wells)
        .enumerate()
    {
        write!(
            out,
            "{} {name}",
            if k % 8 == 0 && k > 0 { "\n+" } else { "" }
        )?;
    }
    writeln!(out)?;

    placed.write(out, network, names, &node)?;

    // A resistor and its inductor share a number.
    let mut rungs = network.rungs.iter().peekable();
    for (branch, k) in network.branches.iter().zip(1..) {
        let [mut from, to] = branch.nodes.map(node);
        for (rung, step) in
            std::iter::from_fn(|| rungs.next_if(|rung| rung.branch + 1 == k)).zip(1..)
        {
            let next = inner(network.node_nets[branch.nodes[0] as usize]);
            writeln!(
                out,
                "R{k}_{step} {from} {next} {:.6e}\nL{k}_{step} {from} {next} {:.6e}",
                rung.resistance, rung.inductance
            )?;
            from = next;
        }
        let both = branch.resistance > 0.0 && branch.inductance > 0.0;
        let middle = if both {
            inner(network.node_nets[branch.nodes[0] as usize])
        } else if branch.resistance > 0.0 {
            to
        } else {
            from
        };
        if branch.resistance > 0.0 {
            // Beside sources, resistors must cancel with them to block DC.
            let digits = if network.sources.is_empty() { 6 } else { 14 };
            writeln!(out, "R{k} {from} {middle} {:.digits$e}", branch.resistance)?;
        }
        if branch.inductance > 0.0 {
            writeln!(out, "L{k} {middle} {to} {:.8e}", branch.inductance)?;
        }
    }
    in_parallel(out, network.couplings.len(), LINES, |k, text| {
        let Coupling {
            branches: [a, b],
            factor,
        } = network.couplings[k];
        writeln!(text, "K{} L{} L{} {factor:.DECIMALS$}", k + 1, a + 1, b + 1)
    })?;
    in_parallel(out, network.capacitors.len(), LINES, |k, text| {
        let Capacitor {
            nodes: [a, b],
            capacitance,
        } = network.capacitors[k];
        writeln!(text, "C{} {} {} {capacitance:.5e}", k + 1, node(a), node(b))
    })?;
    for (ohm, k) in network.substrate.iter().zip(1..) {
        writeln!(
            out,
            "Rsubstrate{k} {} {} {ohm:.6e}",
            node(nodes.len() as u32 + k - 1),
            names.ground
        )?;
    }
    for (source, k) in network.sources.iter().zip(1..) {
        let ([from, control], ground) = (source.nodes.map(node), &names.ground);
        writeln!(
            out,
            "G{k} {from} {ground} {control} {ground} {:.14e}",
            source.siemens
        )?;
    }
    let mut tied = vec![false; names.nets.len()];
    let on_devices = placed
        .devices
        .iter()
        .flat_map(|device| &device.nodes)
        .filter_map(|node| node.of_network());
    let terminals = network
        .terminals
        .iter()
        .copied()
        .filter(|&node| node != GROUND)
        .chain(on_devices);
    terminals.for_each(|node| tied[network.node_nets[node as usize] as usize] = true);
    let floating = network
        .node_nets
        .iter()
        .zip(&nodes)
        .filter(|&(&net, _)| !std::mem::replace(&mut tied[net as usize], true));
    for ((_, node), k) in floating.zip(1..) {
        writeln!(out, "Rleak{k} {node} {} {LEAK_OHM:e}", names.ground)?;
    }
    writeln!(out, ".ends {}", names.subcircuit)
}
