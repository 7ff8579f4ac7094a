//! A network as SPEF (IEEE 1481), for timers.
//!
//! A timer looks up every net in its netlist, so only nets with terminals are written. Capacitance to any other goes to
//! ground. Each coupling capacitor stands in both its nets, and one within a net in neither.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use rustc_hash::{FxHashMap, FxHashSet};

use super::in_parallel;
use crate::circuit::{GROUND, Network, SHORT_OHM};
use crate::layout::lefdef::Direction;
use crate::nets::Nets;
use crate::support::adjacency::AdjacencyLists;

const FEMTO: f64 = 1e15;

pub(crate) struct SpefInput<'a> {
    pub design: &'a str,
    pub network: &'a Network,
    pub nets: &'a Nets,
    /// By net: whether it is written.
    pub written: &'a [bool],
    pub inductance: bool,
}

/// A name as SPEF has it. What a flow has escaped stays so. Otherwise `/` divides the hierarchy, and a number in
/// brackets at the end is the bit of a `bus`.
fn escaped(name: &str, bus: bool) -> String {
    let is_bit = |(stem, index): &(&str, &str)| {
        bus && !stem.is_empty()
            && !stem.ends_with('\\')
            && !index.is_empty()
            && index.bytes().all(|c| c.is_ascii_digit())
    };
    let bit = name
        .strip_suffix(']')
        .and_then(|rest| rest.rsplit_once('['))
        .filter(is_bit);
    let (stem, mut result) = (
        bit.map_or(name, |bit| bit.0),
        String::with_capacity(name.len()),
    );
    let mut letters = stem.chars().peekable();
    while let Some(c) = letters.next() {
        let (c, forced) = if c == '\\' {
            (letters.next().unwrap_or(c), true)
        } else {
            (c, false)
        };
        // Two slashes would open a comment.
        let divides = c == '/'
            && !forced
            && !result.is_empty()
            && !result.ends_with('/')
            && letters.peek().is_some();
        match c {
            _ if !c.is_ascii_graphic() => result.push('_'),
            _ if c == '_' || c.is_ascii_alphanumeric() || divides => result.push(c),
            _ => result.extend(['\\', c]),
        }
    }
    bit.map_or(result.clone(), |(_, index)| format!("{result}[{index}]"))
}

/// Escaped names, of which no two are the same. The first of a kind keeps its form.
fn distinct<'a>(names: impl Iterator<Item = &'a str>, bus: bool) -> Vec<String> {
    let names: Vec<&str> = names.collect();
    let mut result: Vec<String> = names.iter().map(|name| escaped(name, bus)).collect();
    let (mut taken, mut suffixes) = (FxHashSet::default(), FxHashMap::default());
    let repeated: Vec<usize> = (0..names.len())
        .filter(|&k| !taken.insert(result[k].clone()))
        .collect();
    for k in repeated {
        let suffix = suffixes.entry(names[k]).or_insert(1);
        while !taken.insert(result[k].clone()) {
            *suffix += 1;
            result[k] = escaped(&format!("{}_{suffix}", names[k]), bus);
        }
    }
    result
}

/// A digit has no escape, and a reader stops at a name that looks like a number.
fn is_number(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_digit()) && name.parse::<f64>().is_ok()
}

fn letter(direction: Direction) -> char {
    match direction {
        Direction::Input => 'I',
        Direction::Output => 'O',
        Direction::Both => 'B',
    }
}

#[derive(Clone, Copy)]
enum Node<'a> {
    Port(&'a str),
    /// The number of the instance in the name map, and the pin.
    Pin(u32, &'a str),
    /// The number of the net in the name map, and that of the node.
    Inner(u32, u32),
}

impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut first, mut second) = (itoa::Buffer::new(), itoa::Buffer::new());
        let (owner, name) = match *self {
            Self::Port(name) => return f.write_str(name),
            Self::Pin(instance, pin) => (instance, pin),
            Self::Inner(net, number) => (net, second.format(number)),
        };
        ["*", first.format(owner), ":", name]
            .into_iter()
            .try_for_each(|part| f.write_str(part))
    }
}

/// What all nets share.
struct Writer<'a> {
    request: &'a SpefInput<'a>,
    /// By net, and then by instance: its number in the name map, or zero.
    numbers: Vec<u32>,
    ports: Vec<String>,
    /// The names of those that stand in the name map, after the nets and instances.
    mapped: Vec<String>,
    /// By master: its name, and those of its pins.
    masters: Vec<(String, Vec<String>)>,
    /// By node: its first terminal, or else its number in its net.
    nodes: Vec<Result<u32, u32>>,
    /// By net: its inner nodes, branches and capacitors, and its whole capacitance.
    inner: Vec<u32>,
    branches: AdjacencyLists,
    capacitors: AdjacencyLists,
    totals: Vec<f64>,
}

pub(crate) fn write(out: &mut impl Write, request: &SpefInput, version: &str) -> io::Result<()> {
    let (writer, nets) = (Writer::new(request), request.nets);
    let design: String = request
        .design
        .chars()
        .map(|c| {
            if c.is_ascii_graphic() && !"\"\\".contains(c) {
                c
            } else {
                '_'
            }
        })
        .collect();
    // The date stays empty, so that the same input gives the same bytes.
    write!(
        out,
        "*SPEF \"IEEE 1481-1999\"\n*DESIGN \"{design}\"\n*DATE \"\"\n*VENDOR \"rlck\"\n*PROGRAM \"rlck\"\n\
         *VERSION \"{version}\"\n*DESIGN_FLOW \"NAME_SCOPE LOCAL\" \"PIN_CAP NONE\"\n*DIVIDER /\n*DELIMITER :\n\
         *BUS_DELIMITER []\n*T_UNIT 1 NS\n*C_UNIT 1 FF\n*R_UNIT 1 OHM\n*L_UNIT 1 HENRY\n\n*NAME_MAP\n"
    )?;
    let (net_numbers, instance_numbers) = writer.numbers.split_at(nets.nets.len());
    let net_names = nets
        .nets
        .iter()
        .zip(net_numbers)
        .filter(|net| *net.1 > 0)
        .map(|net| net.0.name.as_str());
    let instances = nets
        .cells
        .instances
        .iter()
        .zip(instance_numbers)
        .filter(|instance| *instance.1 > 0);
    let (net_names, instance_names) = rayon::join(
        || distinct(net_names, true),
        || distinct(instances.map(|own| own.0.name.as_str()), false),
    );
    for (name, number) in net_names
        .iter()
        .chain(&instance_names)
        .chain(&writer.mapped)
        .zip(1..)
    {
        let quote = if is_number(name) { "\"" } else { "" };
        writeln!(out, "*{number} {quote}{name}{quote}")?;
    }
    let ports = nets
        .ports()
        .iter()
        .zip(&writer.ports)
        .filter(|(port, _)| request.written[port.net]);
    for (k, (port, name)) in ports.enumerate() {
        writeln!(
            out,
            "{}{name} {}",
            if k == 0 { "\n*PORTS\n" } else { "" },
            letter(port.direction)
        )?;
    }
    in_parallel(out, nets.nets.len(), 32, |net, text| {
        if request.written[net] {
            writer.net(net, text)
        } else {
            Ok(())
        }
    })
}

impl<'a> Writer<'a> {
    fn new(request: &'a SpefInput) -> Self {
        let SpefInput {
            network,
            nets,
            written,
            ..
        } = *request;
        let mut numbers: Vec<u32> = written.iter().map(|&written| written.into()).collect();
        numbers.resize(nets.nets.len() + nets.cells.instances.len(), 0);
        let (mut nodes, mut inner) = (
            vec![Err(0); network.node_nets.len()],
            vec![0; nets.nets.len()],
        );
        for (k, terminal) in nets
            .terminals
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, terminal)| written[terminal.net])
        {
            nodes[network.terminals[k] as usize] = Ok(k as u32);
            terminal
                .cell_pin
                .into_iter()
                .for_each(|[instance, _]| numbers[nets.nets.len() + instance as usize] = 1);
        }
        numbers
            .iter_mut()
            .filter(|number| **number > 0)
            .zip(1..)
            .for_each(|(number, next)| *number = next);
        for (node, &net) in nodes
            .iter_mut()
            .zip(&network.node_nets)
            .filter(|(node, _)| node.is_err())
        {
            inner[net as usize] += 1;
            *node = Err(inner[net as usize]);
        }

        let net_of = |node: u32| network.node_nets.get(node as usize).copied();
        let mut totals = vec![0.0; nets.nets.len()];
        let owners = |k: usize| {
            let [a, b] = network.capacitors[k].nodes.map(net_of);
            [a, b].into_iter().flatten().filter(move |_| a != b)
        };
        for (k, capacitor) in network.capacitors.iter().enumerate() {
            owners(k).for_each(|net| totals[net as usize] += capacitor.capacitance);
        }
        let master = |master: &crate::nets::masters::Master| {
            (
                escaped(&master.name, false),
                distinct(master.pins.iter().map(|pin| pin.name.as_str()), true),
            )
        };
        let (branches, capacitors) = rayon::join(
            || {
                AdjacencyLists::new(nets.nets.len(), network.branches.len(), |k| {
                    net_of(network.branches[k].nodes[0])
                })
            },
            || AdjacencyLists::new(nets.nets.len(), network.capacitors.len(), owners),
        );
        // A timer reads these names of ports only from the name map.
        let (mut ports, mut mapped) = (
            distinct(nets.ports().iter().map(|port| port.name.as_str()), true),
            Vec::new(),
        );
        let first = 1 + numbers.iter().filter(|&&number| number > 0).count();
        for port in ports
            .iter_mut()
            .filter(|port| is_number(port) || port.contains(':'))
        {
            let index = format!("*{}", first + mapped.len());
            mapped.push(std::mem::replace(port, index));
        }
        let masters = nets.cells.masters.iter().map(master).collect();
        Self {
            request,
            numbers,
            ports,
            mapped,
            masters,
            nodes,
            inner,
            branches,
            capacitors,
            totals,
        }
    }

    fn terminal(&self, terminal: usize) -> Node<'_> {
        let nets = self.request.nets;
        let Some([instance, pin]) = nets.terminals[terminal].cell_pin else {
            return Node::Port(&self.ports[terminal]);
        };
        let master = nets.cells.instances[instance as usize].master;
        Node::Pin(
            self.numbers[nets.nets.len() + instance as usize],
            &self.masters[master].1[pin as usize],
        )
    }

    fn node(&self, node: u32) -> Node<'_> {
        match self.nodes[node as usize] {
            Ok(terminal) => self.terminal(terminal as usize),
            Err(number) => Node::Inner(
                self.numbers[self.request.network.node_nets[node as usize] as usize],
                number,
            ),
        }
    }

    /// The capacitors of a net in F: those to ground by node, and those to nodes of other written nets.
    fn capacitors(&self, net: usize) -> Vec<([u32; 2], f64)> {
        let SpefInput {
            network,
            nets,
            written,
            ..
        } = *self.request;
        let net_of = |node: u32| {
            network
                .node_nets
                .get(node as usize)
                .map(|&net| net as usize)
        };
        let own = |k: &u32| {
            let capacitor = network.capacitors[*k as usize];
            let [a, b] = capacitor.nodes;
            (
                if net_of(a) == Some(net) {
                    [a, b]
                } else {
                    [b, a]
                },
                capacitor.capacitance,
            )
        };
        let mut all: Vec<([u32; 2], f64)> = self.capacitors.get(net).iter().map(own).collect();
        let floating = |node: u32| {
            net_of(node)
                .filter(|&other| nets.nets[other].terminals.is_empty() && !nets.nets[other].supply)
        };
        let mut shares: FxHashMap<usize, f64> = FxHashMap::default();
        for (other, farad) in all
            .iter()
            .filter_map(|&([_, other], farad)| Some((floating(other)?, farad)))
        {
            *shares.entry(other).or_default() += farad / self.totals[other];
        }
        for ([_, other], farad) in all
            .iter_mut()
            .filter(|([_, other], _)| net_of(*other).is_some_and(|k| !written[k]))
        {
            // Floating metal follows this net by the share of its capacitance that is to it.
            *farad *= floating(*other).map_or(1.0, |other| (1.0 - shares[&other]).max(0.0));
            *other = GROUND;
        }
        all.sort_by_key(|&([own, other], _)| if other == GROUND { own } else { u32::MAX });
        all.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        all
    }

    fn net(&self, net: usize, text: &mut String) -> fmt::Result {
        let SpefInput {
            network,
            nets,
            inductance,
            ..
        } = *self.request;
        let capacitors = self.capacitors(net);
        let total: f64 = capacitors.iter().map(|capacitor| capacitor.1).sum();
        writeln!(
            text,
            "\n*D_NET *{} {}\n*CONN",
            self.numbers[net],
            Number(total * FEMTO)
        )?;
        let mut resistors = Vec::new();
        for &k in &nets.nets[net].terminals {
            let (node, terminal) = (self.terminal(k), &nets.terminals[k]);
            match terminal.cell_pin {
                None => writeln!(text, "*P {node} {}", letter(terminal.direction))?,
                Some([instance, _]) => {
                    let cell = &self.masters[nets.cells.instances[instance as usize].master].0;
                    writeln!(text, "*I {node} {} *D {cell}", letter(terminal.direction))?;
                }
            }
            if self.nodes[network.terminals[k] as usize] != Ok(k as u32) {
                resistors.push((self.node(network.terminals[k]), node, SHORT_OHM));
            }
        }
        for (([own, other], farad), k) in capacitors.into_iter().zip(1u32..) {
            text.push_str(if k == 1 { "*CAP\n" } else { "" });
            match (self.node(own), Number(farad * FEMTO)) {
                (own, value) if other == GROUND => writeln!(text, "{k} {own} {value}")?,
                (own, value) => writeln!(text, "{k} {own} {} {value}", self.node(other))?,
            }
        }
        let (mut inductors, mut inner) = (Vec::new(), self.inner[net]);
        for branch in self
            .branches
            .get(net)
            .iter()
            .map(|&k| &network.branches[k as usize])
        {
            let [from, mut to] = branch.nodes.map(|node| self.node(node));
            if inductance && branch.inductance > 0.0 {
                inner += 1;
                let middle = Node::Inner(self.numbers[net], inner);
                inductors.push((
                    middle,
                    std::mem::replace(&mut to, middle),
                    branch.inductance,
                ));
            } else if branch.nodes[0] == branch.nodes[1] {
                continue;
            }
            resistors.push((from, to, branch.resistance.max(SHORT_OHM)));
        }
        for (heading, elements) in [("*RES\n", resistors), ("*INDUC\n", inductors)] {
            for ((from, to, value), k) in elements.into_iter().zip(1u32..) {
                writeln!(
                    text,
                    "{}{k} {from} {to} {}",
                    if k == 1 { heading } else { "" },
                    Number(value)
                )?;
            }
        }
        text.write_str("*END\n")
    }
}

/// Six significant digits. The standard library's exact rounding would take half the time of writing.
struct Number(f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.0.is_normal() {
            return f.write_str("0");
        }
        let scale = 10f64.powi(5 - self.0.abs().log10().floor() as i32);
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format(((self.0 * scale).round() / scale) as f32);
        f.write_str(text.strip_suffix(".0").unwrap_or(text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_escaped_as_the_standard_asks() {
        let cases = [
            ("a[0]", "a[0]"),
            (r"a\[0\]", r"a\[0\]"),
            ("m[1][2]", r"m\[1\][2]"),
            ("u/x.y", r"u/x\.y"),
            (r"u\/x", r"u\/x"),
            ("a//b/", r"a/\/b\/"),
            ("n$1", r"n\$1"),
            ("p[-2]", r"p\[\-2\]"),
            ("0", "0"),
            ("a b\n*:µ\\", r"a_b_\*\:_\\"),
        ];
        cases
            .into_iter()
            .for_each(|(name, want)| assert_eq!(escaped(name, true), want));
        assert_eq!(escaped("buf[3]", false), r"buf\[3\]");
        assert_eq!(
            distinct(["a b", "a_b", "a_b_2"].into_iter(), true),
            ["a_b", "a_b_3", "a_b_2"]
        );
    }

    #[test]
    fn numbers_keep_six_digits() {
        let shown =
            [0.0, 1.0, 0.123_456_78, 1_234_567.8, 1.5e-12].map(|value| Number(value).to_string());
        assert_eq!(shown, ["0", "1", "0.123457", "1234570", "1.5e-12"]);
    }
}
