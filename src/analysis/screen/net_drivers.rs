//! Which terminals may drive each net, and with what.

use super::drivers::{DriverRow, Gate, Sizing};
use crate::error::{Error, Result};
use crate::layout::lefdef::Direction;
use crate::nets::Nets;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;

pub(crate) struct NetDrivers<'a> {
    nets: &'a Nets,
    sizing: Option<Sizing>,
    /// By net, if the table has it: its gates, and the terminal that drives.
    rows: Vec<Option<(Gate, Option<usize>)>>,
}

/// The terminals that may drive a net: those that do by their directions, or else those that have none.
pub(crate) fn driving(nets: &Nets, net: usize) -> Vec<usize> {
    let with = |of_cell: Direction, of_port: Direction| {
        let fits = |&k: &usize| {
            let terminal = &nets.terminals[k];
            terminal.direction == if terminal.is_port() { of_port } else { of_cell }
        };
        nets.nets[net]
            .terminals
            .iter()
            .copied()
            .filter(fits)
            .collect::<Vec<_>>()
    };
    let outputs = with(Direction::Output, Direction::Input);
    if outputs.is_empty() {
        with(Direction::Both, Direction::Both)
    } else {
        outputs
    }
}

impl<'a> NetDrivers<'a> {
    /// The first row of the table that matches a net is its own.
    pub fn new(sizing: Option<Sizing>, table: Vec<DriverRow>, nets: &'a Nets) -> Result<Self> {
        sizing.map_or(Ok(()), Sizing::check)?;
        let usual = if let Some(Sizing::Fixed(gate)) = sizing {
            gate
        } else {
            Gate::default()
        };
        let plain = |name: &str| name.replace('\\', "");
        let mut by_name = rustc_hash::FxHashMap::<String, Vec<usize>>::default();
        for (k, net) in nets.nets.iter().enumerate().filter(|_| !table.is_empty()) {
            nets.names_of(net)
                .for_each(|name| by_name.entry(plain(name)).or_default().push(k));
        }
        let mut rows = vec![None; nets.nets.len()];
        for row in table {
            let matched = if row.net.contains(['*', '?']) {
                let glob = NamePatterns::new([&row.net])?;
                by_name
                    .iter()
                    .filter(|entry| glob.matches(entry.0))
                    .flat_map(|entry| entry.1)
                    .copied()
                    .collect()
            } else {
                by_name.get(&plain(&row.net)).cloned().unwrap_or_default()
            };
            if matched.is_empty() {
                return Err(Error::Input(format!(
                    "{}: no net or terminal matches {:?}",
                    row.place, row.net
                )));
            }
            for net in matched
                .into_iter()
                .collect::<std::collections::BTreeSet<usize>>()
            {
                let names = nets.nets[net]
                    .terminals
                    .iter()
                    .map(|&k| (k, &nets.terminals[k].name));
                let terminal = |from: &String| {
                    names
                        .clone()
                        .find(|own| plain(own.1) == plain(from))
                        .map(|own| own.0)
                        .ok_or_else(|| {
                            let (name, all) = (
                                &nets.nets[net].name,
                                listed(names.clone().map(|own| own.1), 8),
                            );
                            Error::Input(format!(
                                "{}: net {name:?} has no terminal {from:?}; it has {all}",
                                row.place
                            ))
                        })
                };
                if rows[net].is_none() {
                    let gate = Gate::new(row.resistance, row.load.unwrap_or(usual.load_f));
                    rows[net] = Some((gate, row.from.as_ref().map(terminal).transpose()?));
                }
            }
        }
        Ok(Self { nets, sizing, rows })
    }

    pub fn sizing(&self, net: usize) -> Option<Sizing> {
        self.rows[net]
            .map(|row| Sizing::Fixed(row.0))
            .or(self.sizing)
    }

    pub fn driving(&self, net: usize) -> Vec<usize> {
        self.rows[net]
            .and_then(|row| row.1)
            .map_or_else(|| driving(self.nets, net), |terminal| vec![terminal])
    }
}
