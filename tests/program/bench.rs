//! Simulates a deck in ngspice, unedited.

use std::f64::consts::TAU;
use std::process::Command;

use crate::run::Extracted;

/// A complex number as its real and imaginary parts.
pub type Phasor = (f64, f64);

/// Runs `commands` on the deck, with each pin on the node that `node` gives for its name, and returns what is printed.
pub fn simulate(
    deck: &str,
    node: impl Fn(&str) -> String,
    circuit: &str,
    commands: &str,
) -> String {
    let joined = deck.replace("\n+", "");
    let heading: Vec<&str> = joined
        .lines()
        .find(|line| line.starts_with(".subckt"))
        .unwrap()
        .split(' ')
        .collect();
    let nodes: Vec<String> = heading[2..].iter().map(|pin| node(pin)).collect();
    let folder = tempfile::tempdir().unwrap();
    let bench = format!(
        "bench\n.include deck.spice\nx1 {} {}\n{circuit}\n.options indverbosity=1\n.control\nset numdgt=12\n{commands}\nquit 0\n.endc\n.end\n",
        nodes.join(" "),
        heading[1]
    );
    std::fs::write(folder.path().join("deck.spice"), deck).unwrap();
    std::fs::write(folder.path().join("bench.cir"), bench).unwrap();
    let output = Command::new("ngspice")
        .current_dir(folder.path())
        .args(["-b", "bench.cir"])
        .output();
    let output = output.expect("these tests need ngspice, which scripts/test installs");
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let complaint = ["error", "warning", "singular", "positive definite"]
        .iter()
        .any(|word| text.to_lowercase().contains(word));
    assert!(output.status.success() && !complaint, "{text}");
    text
}

/// The values that `print` or `meas` gave.
pub fn printed(text: &str) -> Vec<Phasor> {
    let value = |line: &str| {
        let mut parts = line
            .split_once(" = ")?
            .1
            .split_whitespace()
            .next()?
            .split(',')
            .map(|part| part.parse().ok());
        Some((parts.next()??, parts.next().flatten().unwrap_or(0.0)))
    };
    text.lines()
        .filter(|line| {
            line.starts_with("v(") || line.starts_with("i(") || line.starts_with("found")
        })
        .filter_map(value)
        .collect()
}

/// Drives each of the `driven` pins in turn, and gives by rows the voltages for unit currents (`source` "i") or the
/// currents for unit voltages ("v"). Pins that are neither driven nor `grounded` have 1 GΩ to ground.
fn matrix(
    deck: &str,
    driven: &[&str],
    grounded: &[&str],
    source: &str,
    frequency: f64,
) -> Vec<Vec<Phasor>> {
    let open = std::cell::RefCell::new(String::new());
    let node = |pin: &str| match driven.iter().position(|&name| name == pin) {
        Some(k) => format!("d{k}"),
        None if grounded.contains(&pin) => "0".into(),
        None => {
            let number = open.borrow().len();
            *open.borrow_mut() += &format!("ropen{number} open{number} 0 1e9\n");
            format!("open{number}")
        }
    };
    let joined = deck.replace("\n+", "");
    let nodes: Vec<(&str, String)> = joined
        .lines()
        .find(|line| line.starts_with(".subckt"))
        .unwrap()
        .split(' ')
        .skip(2)
        .map(|pin| (pin, node(pin)))
        .collect();
    let n = 0..driven.len();
    let sources = n.clone().map(|k| {
        if source == "i" {
            format!("i{k} 0 d{k} dc 0 ac 0\n")
        } else {
            format!("v{k} d{k} 0 dc 0 ac 0\n")
        }
    });
    let mut commands = String::new();
    for j in n.clone() {
        commands.extend(
            n.clone()
                .map(|k| format!("alter @{source}{k}[acmag]={}\n", u8::from(k == j))),
        );
        commands += &format!("ac lin 1 {frequency} {frequency}\n");
        commands.extend(n.clone().map(|k| {
            if source == "i" {
                format!("print v(d{k})\n")
            } else {
                format!("print i(v{k})\n")
            }
        }));
    }
    let circuit = sources.collect::<String>() + &open.borrow();
    let values = printed(&simulate(
        deck,
        |pin| nodes.iter().find(|node| node.0 == pin).unwrap().1.clone(),
        &circuit,
        &commands,
    ));
    assert_eq!(values.len(), driven.len() * driven.len());
    values
        .chunks(driven.len())
        .map(<[Phasor]>::to_vec)
        .collect()
}

/// The resistance and inductance between each two ports, whose second pins are grounded.
pub fn impedance(deck: &str, ports: &[[&str; 2]], frequency: f64) -> Vec<Vec<(f64, f64)>> {
    let (driven, grounded): (Vec<&str>, Vec<&str>) = ports.iter().map(|&[a, b]| (a, b)).unzip();
    let rows = matrix(deck, &driven, &grounded, "i", frequency);
    rows.into_iter()
        .map(|row| {
            row.into_iter()
                .map(|(r, x)| (r, x / TAU / frequency))
                .collect()
        })
        .collect()
}

impl Extracted {
    /// The resistance and inductance between two pins at 1 MHz.
    pub fn between(&self, a: &str, b: &str) -> (f64, f64) {
        impedance(&self.deck, &[[a, b]], 1e6)[0][0]
    }

    /// The Maxwell capacitance matrix of these pins at 10 MHz.
    pub fn capacitance(&self, pins: &[&str]) -> Vec<Vec<f64>> {
        let rows = matrix(&self.deck, pins, &[], "v", 1e7);
        rows.into_iter()
            .map(|row| row.into_iter().map(|(_, b)| -b / TAU / 1e7).collect())
            .collect()
    }
}
