//! Puts sources, loads and grounds on an extracted network.

use rustc_hash::FxHashMap;

use super::options::{Amplitude, Load, TransientOptions};
use super::report::Role;
use crate::analysis::screen::net_drivers;
use crate::circuit::{Branch, Capacitor, GROUND, Network, SHORT_OHM};
use crate::error::{Error, Result};
use crate::nets::Nets;
use crate::parasitics::peec::port::Port;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;

pub(super) struct Probe {
    pub terminal: usize,
    /// The terminal that it is measured against, if not ground.
    pub against: Option<usize>,
    pub role: Role,
    /// For a receiver, the probe of its source.
    pub source: Option<usize>,
}

pub(super) struct Wired {
    pub network: Network,
    pub currents: Vec<([u32; 2], f64)>,
    /// The sources come first.
    pub probes: Vec<Probe>,
}

impl Wired {
    pub fn nodes(&self, terminal: usize, against: Option<usize>) -> [u32; 2] {
        [
            self.network.terminals[terminal],
            against.map_or(GROUND, |other| self.network.terminals[other]),
        ]
    }

    fn add(&mut self, terminal: usize, against: Option<usize>, load: Load) {
        let nodes = self.nodes(terminal, against);
        match load {
            Load::Farads(capacitance) => self
                .network
                .capacitors
                .push(Capacitor { nodes, capacitance }),
            Load::Ohms(ohm) => self.network.branches.push(Branch::resistor(nodes, ohm)),
        }
    }

    /// `supplies` says by net whether it is one.
    pub fn new(
        network: &Network,
        nets: &Nets,
        supplies: &[bool],
        options: &TransientOptions,
    ) -> Result<Self> {
        let plain = |name: &str| name.replace('\\', "");
        let present = || (0..nets.terminals.len()).filter(|&k| network.terminals[k] != GROUND);
        let by_name: FxHashMap<String, usize> = present()
            .map(|k| (plain(&nets.terminals[k].name), k))
            .collect();
        let find = |name: &String| {
            by_name.get(&plain(name)).copied().ok_or_else(|| {
                let net = nets
                    .nets
                    .iter()
                    .find(|net| plain(&net.name) == plain(name) && !net.terminals.is_empty());
                let (whose, all) = net.map_or(("there are", present().collect()), |net| {
                    ("that net has", net.terminals.clone())
                });
                let names = listed(all.into_iter().map(|k| &nets.terminals[k].name), 12);
                let colon = if names.contains(':') {
                    "; write a colon in a name as \\:"
                } else {
                    ""
                };
                Error::Input(format!(
                    "the network has no terminal {name:?}; {whose} {names}{colon}"
                ))
            })
        };
        let ends = |port: &Port| match (
            find(&port.plus)?,
            port.minus.as_ref().map(find).transpose()?,
        ) {
            (plus, minus) if minus == Some(plus) => Err(Error::Input(format!(
                "a port has {:?} at both ends",
                port.plus
            ))),
            ends => Ok(ends),
        };
        let mut wired = Self {
            network: network.clone(),
            currents: Vec::new(),
            probes: Vec::new(),
        };
        let driver = options.gate.resistance_ohm.max(1e3 * SHORT_OHM);
        // By terminal: whether the options say what is on it, and what it is measured against. By net: whether it has a potential.
        let (mut taken, mut references) = (
            vec![false; nets.terminals.len()],
            vec![None; nets.terminals.len()],
        );
        let (mut held, mut sources, net_of) =
            (supplies.to_vec(), vec![None; supplies.len()], |k: usize| {
                nets.terminals[k].net
            });
        let mut grounds: Vec<usize> = options.grounds.iter().map(find).collect::<Result<_>>()?;

        for (port, amplitude) in &options.drives {
            let (terminal, against) = ends(port)?;
            if std::mem::replace(&mut taken[terminal], true) || grounds.contains(&terminal) {
                return Err(Error::Input(format!(
                    "terminal {:?} is driven twice, or is also ground",
                    port.plus
                )));
            }
            let current = match *amplitude {
                Amplitude::Amperes(current) => current,
                Amplitude::Volts(volts) => {
                    wired.add(terminal, against, Load::Ohms(driver));
                    volts / driver
                }
            };
            wired
                .currents
                .push((wired.nodes(terminal, against), current));
            [terminal]
                .into_iter()
                .chain(against)
                .for_each(|k| held[net_of(k)] = true);
            if current != 0.0 {
                sources[net_of(terminal)].get_or_insert(wired.probes.len());
            }
            let role = if current == 0.0 {
                Role::Quiet
            } else {
                Role::Source
            };
            wired.probes.push(Probe {
                terminal,
                against,
                role,
                source: None,
            });
        }
        for probe in wired
            .probes
            .iter_mut()
            .filter(|probe| probe.role == Role::Quiet)
        {
            probe.source = sources[net_of(probe.terminal)];
            probe.role = if probe.source.is_some() {
                Role::Receiver
            } else {
                Role::Quiet
            };
        }
        for (port, load) in &options.loads {
            let (terminal, against) = ends(port)?;
            wired.add(terminal, against, *load);
            [terminal]
                .into_iter()
                .chain(against)
                .for_each(|k| taken[k] = true);
            held[net_of(terminal)] |= matches!(load, Load::Ohms(_));
            references[terminal] = against;
        }
        grounds.extend(
            (0..nets.ports().len())
                .filter(|&k| supplies[net_of(k)] && !taken[k] && network.terminals[k] != GROUND),
        );
        for &terminal in &grounds {
            wired.add(terminal, None, Load::Ohms(SHORT_OHM));
            (taken[terminal], held[net_of(terminal)]) = (true, true);
        }
        let returns: Vec<usize> = wired
            .probes
            .iter()
            .filter_map(|probe| probe.against)
            .collect();
        returns.iter().for_each(|&terminal| taken[terminal] = true);
        for (net, own) in nets.nets.iter().enumerate().filter(|net| !held[net.0]) {
            let mut candidates = net_drivers::driving(nets, net)
                .into_iter()
                .chain(own.terminals.iter().copied());
            if let Some(terminal) =
                candidates.find(|&k| !taken[k] && network.terminals[k] != GROUND)
            {
                wired.add(terminal, None, Load::Ohms(driver));
                taken[terminal] = true;
            }
        }
        for terminal in present().filter(|&k| !taken[k] && !supplies[net_of(k)]) {
            wired.add(terminal, None, Load::Farads(options.gate.load_f));
        }

        let is_probed = |patterns: &NamePatterns, k: usize| {
            patterns.matches(&nets.terminals[k].name)
                || patterns.matches(&nets.nets[net_of(k)].name)
        };
        for pattern in &options.probes {
            let glob = NamePatterns::new([pattern])?;
            if !present().any(|k| is_probed(&glob, k)) {
                return Err(Error::Input(format!(
                    "no net or terminal matches --probe {pattern:?}"
                )));
            }
        }
        let (globs, driven) = (
            NamePatterns::new(&options.probes)?,
            wired
                .probes
                .iter()
                .map(|probe| probe.terminal)
                .collect::<Vec<_>>(),
        );
        let is_usual = |k: usize| {
            !supplies[net_of(k)] && !grounds.contains(&k) && returns.iter().all(|&other| other != k)
        };
        for terminal in present().filter(|&k| {
            !driven.contains(&k)
                && if options.probes.is_empty() {
                    is_usual(k)
                } else {
                    is_probed(&globs, k)
                }
        }) {
            let source = sources[net_of(terminal)];
            let role = if source.is_some() {
                Role::Receiver
            } else {
                Role::Quiet
            };
            wired.probes.push(Probe {
                terminal,
                against: references[terminal],
                role,
                source,
            });
        }
        Ok(wired)
    }
}
