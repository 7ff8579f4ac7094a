//! Simulates a deck in ngspice, unedited.

use std::f64::consts::TAU;
use std::process::Command;

use crate::run::{Extracted, all_output};

/// A value that ngspice printed. A real one has an imaginary part of zero.
#[derive(Debug, Clone, Copy)]
pub struct Phasor {
    pub re: f64,
    pub im: f64,
}

/// An impedance at one frequency, as ohms and henries in series.
#[derive(Debug, Clone, Copy)]
pub struct Impedance {
    pub resistance: f64,
    pub inductance: f64,
}

/// The kind of source that drives the pins of a deck.
#[derive(Clone, Copy)]
enum Drive {
    Current,
    Voltage,
}

/// The name and the pins of a deck's first subcircuit.
fn subcircuit(deck: &str) -> (String, Vec<String>) {
    let joined = deck.replace("\n+", "");
    let heading = joined
        .lines()
        .find(|line| line.starts_with(".subckt"))
        .unwrap();
    let mut words = heading.split(' ').skip(1).map(String::from);
    let name = words.next().unwrap();
    (name, words.collect())
}

/// Runs the control `commands` on `circuit` and one instance of the deck, and returns all that
/// ngspice prints.
///
/// `node_of` gives the node for each of the deck's pins. Any error or warning of ngspice fails the
/// test.
pub fn simulate(
    deck: &str,
    node_of: impl Fn(&str) -> String,
    circuit: &str,
    commands: &str,
) -> String {
    let (name, pins) = subcircuit(deck);
    let nodes: Vec<String> = pins.iter().map(|pin| node_of(pin)).collect();
    let nodes = nodes.join(" ");
    let bench = format!(
        "bench\n\
         .include deck.spice\n\
         x1 {nodes} {name}\n\
         {circuit}\n\
         .options indverbosity=1\n\
         .control\n\
         set numdgt=12\n\
         {commands}\n\
         quit 0\n\
         .endc\n\
         .end\n"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("deck.spice"), deck).unwrap();
    std::fs::write(folder.path().join("bench.cir"), bench).unwrap();

    let output = Command::new("ngspice")
        .current_dir(folder.path())
        .args(["-b", "bench.cir"])
        .output()
        .expect("these tests need ngspice, which scripts/test installs");
    let text = all_output(&output);
    let lower_case = text.to_lowercase();
    let complains = ["error", "warning", "singular", "positive definite"]
        .iter()
        .any(|word| lower_case.contains(word));
    assert!(output.status.success() && !complains, "{text}");
    text
}

/// The values in ngspice's output from `print`, and from each `meas` whose name starts with
/// `found`.
pub fn printed(text: &str) -> Vec<Phasor> {
    let is_result = |line: &&str| {
        ["v(", "i(", "found"]
            .iter()
            .any(|start| line.starts_with(start))
    };
    text.lines()
        .filter(is_result)
        .filter_map(parse_result)
        .collect()
}

/// Reads the value of a line such as `v(a) = 1.0,-0.5` or `found = 2e-9 at= 1e-9`.
fn parse_result(line: &str) -> Option<Phasor> {
    let (_, rest) = line.split_once(" = ")?;
    let value = rest.split_whitespace().next()?;
    let (re, im) = value.split_once(',').unwrap_or((value, ""));
    Some(Phasor {
        re: re.parse().ok()?,
        im: im.parse().unwrap_or(0.0),
    })
}

/// Simulates as [`simulate`] does, and returns the result of each `meas` whose name starts with
/// `found`.
pub fn measure(
    deck: &str,
    node_of: impl Fn(&str) -> String,
    circuit: &str,
    commands: &str,
) -> Vec<f64> {
    let text = simulate(deck, node_of, circuit, commands);
    printed(&text).iter().map(|value| value.re).collect()
}

/// Drives each of the `driven` pins in turn with a unit source, and returns one row for each.
///
/// A row holds the voltages of the `driven` pins under a current, or their sources' currents under
/// a voltage. Pins that are neither driven nor `grounded` have 1 GΩ to ground.
fn responses(
    deck: &str,
    driven: &[&str],
    grounded: &[&str],
    drive: Drive,
    frequency: f64,
) -> Vec<Vec<Phasor>> {
    let (_, pins) = subcircuit(deck);
    let node_of = |pin: &str| {
        if let Some(k) = driven.iter().position(|&name| name == pin) {
            format!("d{k}")
        } else if grounded.contains(&pin) {
            "0".into()
        } else {
            format!("open{}", pins.iter().position(|name| name == pin).unwrap())
        }
    };

    let mut circuit = String::new();
    let mut sources = Vec::new();
    let mut prints = String::new();
    for k in 0..driven.len() {
        match drive {
            Drive::Current => {
                sources.push(format!("i{k}"));
                circuit += &format!("i{k} 0 d{k} dc 0 ac 0\n");
                prints += &format!("print v(d{k})\n");
            }
            Drive::Voltage => {
                sources.push(format!("v{k}"));
                circuit += &format!("v{k} d{k} 0 dc 0 ac 0\n");
                prints += &format!("print i(v{k})\n");
            }
        }
    }
    for pin in &pins {
        let node = node_of(pin);
        if node.starts_with("open") {
            circuit += &format!("r{node} {node} 0 1e9\n");
        }
    }

    let mut commands = String::new();
    for active in &sources {
        for source in &sources {
            let amplitude = u8::from(source == active);
            commands += &format!("alter @{source}[acmag]={amplitude}\n");
        }
        commands += &format!("ac lin 1 {frequency} {frequency}\n{prints}");
    }

    let values = printed(&simulate(deck, node_of, &circuit, &commands));
    assert_eq!(values.len(), driven.len() * driven.len());
    values
        .chunks(driven.len())
        .map(<[Phasor]>::to_vec)
        .collect()
}

/// The impedance matrix of some ports of a deck. A port is two pins, of which the second is
/// grounded.
///
/// A second pin that the deck lacks, such as `""`, makes a port to ground.
pub fn impedance(deck: &str, ports: &[[&str; 2]], frequency: f64) -> Vec<Vec<Impedance>> {
    let driven: Vec<&str> = ports.iter().map(|port| port[0]).collect();
    let grounded: Vec<&str> = ports.iter().map(|port| port[1]).collect();
    let in_series = |voltage: &Phasor| Impedance {
        resistance: voltage.re,
        inductance: voltage.im / TAU / frequency,
    };
    responses(deck, &driven, &grounded, Drive::Current, frequency)
        .iter()
        .map(|row| row.iter().map(in_series).collect())
        .collect()
}

/// The impedance of one port of a deck, whose second pin is grounded.
pub fn port_impedance(deck: &str, port: [&str; 2], frequency: f64) -> Impedance {
    impedance(deck, &[port], frequency)[0][0]
}

/// The inductance at 1 MHz of the loop that runs out along one wire of a deck and back along
/// another.
pub fn loop_inductance(deck: &str, wires: [[&str; 2]; 2]) -> f64 {
    let z = impedance(deck, &wires, 1e6);
    z[0][0].inductance + z[1][1].inductance - 2.0 * z[0][1].inductance
}

impl Extracted {
    /// The impedance between two pins of the deck at 1 MHz.
    pub fn between(&self, from: &str, to: &str) -> Impedance {
        port_impedance(&self.deck, [from, to], 1e6)
    }

    /// The Maxwell capacitance matrix of these pins of the deck at 10 MHz.
    pub fn capacitance(&self, pins: &[&str]) -> Vec<Vec<f64>> {
        let frequency = 1e7;
        // SPICE counts the current that flows into a source, hence the sign.
        let farads = |current: &Phasor| -current.im / TAU / frequency;
        responses(&self.deck, pins, &[], Drive::Voltage, frequency)
            .iter()
            .map(|row| row.iter().map(farads).collect())
            .collect()
    }
}
