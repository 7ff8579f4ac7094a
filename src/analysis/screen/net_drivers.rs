//! Decides which terminals may drive each net, and with what driver and receivers.
//!
//! The user's table of drivers comes first. Where it is silent, the driving terminals follow from
//! the directions of the pins, and the driver and receivers from the default [`Sizing`].
//!
//! A *terminal* is a pin of a cell or device, or a *port*: a top-level pin of the layout itself. A
//! *gate* is a driver's resistance with a receiver's capacitance, and a *sizing* either fixes it or
//! scales it to each wire.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::drivers::{DriverRow, Gate, Sizing};
use crate::error::{Error, Result};
use crate::layout::lefdef::Direction;
use crate::nets::Nets;
use crate::support::patterns::NamePatterns;
use crate::support::text::listed;

/// The driver and receivers of every net of a layout.
pub(crate) struct NetDrivers<'a> {
    nets: &'a Nets,
    /// The policy for nets that the table does not list.
    default_sizing: Option<Sizing>,
    /// For each net, what the table says about it.
    table_entries: Vec<Option<TableEntry>>,
}

/// A row of the table of drivers, applied to one net.
#[derive(Clone, Copy)]
struct TableEntry {
    gate: Gate,
    /// The index of the terminal that drives, if the row names one.
    driving_terminal: Option<usize>,
}

/// The indices of the terminals that may drive `net`, judged by their directions. These are the
/// outputs of cells and the top-level inputs. If the net has neither, they are the terminals whose
/// direction is both ways or unknown.
pub(crate) fn driving_terminals(nets: &Nets, net: usize) -> Vec<usize> {
    let terminals_with = |cell_direction: Direction, top_level_direction: Direction| {
        let has_direction = |&index: &usize| {
            let terminal = &nets.terminals[index];
            if terminal.is_port() {
                terminal.direction == top_level_direction
            } else {
                terminal.direction == cell_direction
            }
        };
        let terminals = nets.nets[net].terminals.iter().copied();
        terminals.filter(has_direction).collect::<Vec<_>>()
    };

    let drivers = terminals_with(Direction::Output, Direction::Input);
    if drivers.is_empty() {
        terminals_with(Direction::Both, Direction::Both)
    } else {
        drivers
    }
}

impl<'a> NetDrivers<'a> {
    /// Applies the `table` to the nets. If several rows match a net, the first counts. A row that
    /// matches no net, or names a terminal that its net lacks, is an error.
    pub fn new(
        default_sizing: Option<Sizing>,
        table: Vec<DriverRow>,
        nets: &'a Nets,
    ) -> Result<Self> {
        if let Some(sizing) = default_sizing {
            sizing.check()?;
        }
        // A row without a load takes that of the fixed gate. A policy has no one load to offer.
        let default_load = match default_sizing {
            Some(Sizing::Fixed(gate)) => gate.load_f,
            _ => Gate::default().load_f,
        };

        let mut table_entries = vec![None; nets.nets.len()];
        if !table.is_empty() {
            let nets_by_name = index_by_name(nets);
            for row in &table {
                for net in matching_nets(row, &nets_by_name)? {
                    if table_entries[net].is_none() {
                        table_entries[net] = Some(TableEntry {
                            gate: Gate::new(row.resistance, row.load.unwrap_or(default_load)),
                            driving_terminal: named_terminal(row, nets, net)?,
                        });
                    }
                }
            }
        }

        Ok(Self {
            nets,
            default_sizing,
            table_entries,
        })
    }

    /// How the driver and receivers of `net` are chosen. `None` if the net has no driver.
    pub fn sizing(&self, net: usize) -> Option<Sizing> {
        match self.table_entries[net] {
            Some(entry) => Some(Sizing::Fixed(entry.gate)),
            None => self.default_sizing,
        }
    }

    /// The indices of the terminals that may drive `net`: the one that the table names, or else
    /// those that the directions of the pins allow. There may be none.
    pub fn driving_terminals(&self, net: usize) -> Vec<usize> {
        match self.table_entries[net].and_then(|entry| entry.driving_terminal) {
            Some(terminal) => vec![terminal],
            None => driving_terminals(self.nets, net),
        }
    }
}

/// Removes the backslashes with which flows escape characters, so that `a\[0\]` matches `a[0]`.
fn unescaped(name: &str) -> String {
    name.replace('\\', "")
}

/// Maps the unescaped name of each net and terminal to the nets that it stands for.
fn index_by_name(nets: &Nets) -> FxHashMap<String, Vec<usize>> {
    let mut nets_by_name = FxHashMap::<String, Vec<usize>>::default();
    for (index, net) in nets.nets.iter().enumerate() {
        for name in nets.names_of(net) {
            nets_by_name.entry(unescaped(name)).or_default().push(index);
        }
    }
    nets_by_name
}

/// The nets that the name or wildcard pattern of `row` selects. It is an error if there is none.
fn matching_nets(
    row: &DriverRow,
    nets_by_name: &FxHashMap<String, Vec<usize>>,
) -> Result<BTreeSet<usize>> {
    let mut matched = BTreeSet::new();
    if row.net.contains(['*', '?']) {
        let pattern = NamePatterns::new([&row.net])?;
        for (name, nets) in nets_by_name {
            if pattern.matches(name) {
                matched.extend(nets);
            }
        }
    } else if let Some(nets) = nets_by_name.get(&unescaped(&row.net)) {
        matched.extend(nets);
    }

    if matched.is_empty() {
        return Err(Error::Input(format!(
            "{}: no net or terminal matches {:?}",
            row.location, row.net
        )));
    }
    Ok(matched)
}

/// The terminal of `net` that the `from` column of `row` names. `None` if that column is empty. A
/// name that the net lacks is an error, which lists up to eight of its terminals.
fn named_terminal(row: &DriverRow, nets: &Nets, net: usize) -> Result<Option<usize>> {
    let Some(from) = &row.from else {
        return Ok(None);
    };
    let net = &nets.nets[net];
    for &terminal in &net.terminals {
        if unescaped(&nets.terminals[terminal].name) == unescaped(from) {
            return Ok(Some(terminal));
        }
    }

    let names = net.terminals.iter().map(|&k| &nets.terminals[k].name);
    Err(Error::Input(format!(
        "{}: net {:?} has no terminal {from:?}; it has {}",
        row.location,
        net.name,
        listed(names, 8)
    )))
}
