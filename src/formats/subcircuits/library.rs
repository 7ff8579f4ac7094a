//! Matches the cells of a layout with the subcircuits of SPICE libraries, by name.
//!
//! A *master* is a kind of cell in the layout. If the master `inv` has the pins A, VDD, VSS and Y,
//! and a library has `.subckt inv Y A VDD VSS`, then its [`Call`] lists the pins 3, 0, 1 and 2.
//!
//! The cells are *black boxes*, whose inside is not extracted, so the *deck*, the subcircuit with
//! the parasitics, only calls them. A *body pin* is a well or substrate pin, which may have no
//! metal. The *stack*, the description of the process, names the pin whose node it shares.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::parse::{LibraryEntry, Subcircuit, parse};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::formats::read_bytes;
use crate::nets::cells::BlackBoxes;
use crate::nets::masters::Master;
use crate::stack::Stack;
use crate::support::text::{self, listed};

/// How a deck calls one kind of cell.
pub(crate) struct Call {
    /// The name of the subcircuit as the library spells it. `None` if no library has the cell.
    pub name: Option<String>,
    /// For each pin of the subcircuit, in order, the index of the master's pin. It is `None` where
    /// the master has no such pin.
    pub pins: Vec<Option<usize>>,
}

/// The subcircuits that some SPICE files define.
pub(crate) struct SubcircuitLibrary {
    /// The subcircuits by their names in lower case.
    subcircuits: FxHashMap<String, Subcircuit>,
    /// Whether the user gave any file. If not, a missing cell is not worth a warning.
    has_files: bool,
}

impl SubcircuitLibrary {
    /// Reads the files at `paths` and all that they include. As in SPICE, the first definition of a
    /// name counts. It is an error if one of the `paths` leads to no subcircuit.
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut library = Self {
            subcircuits: FxHashMap::default(),
            has_files: !paths.is_empty(),
        };
        let mut visited = FxHashSet::default();
        for path in paths {
            if !library.read_file(path, &mut visited)? {
                return Err(Error::Input(format!(
                    "{}: this library has no .subckt line",
                    path.display()
                )));
            }
        }
        Ok(library)
    }

    /// Adds the subcircuits of one file, reading each included file in place of its line. Returns
    /// whether there were any. A file that was `visited` before is skipped, and counts as having
    /// some if the library has.
    fn read_file(&mut self, path: &Path, visited: &mut FxHashSet<PathBuf>) -> Result<bool> {
        let bytes = read_bytes(path)?;
        let canonical_path = path.canonicalize().unwrap_or_else(|_| path.into());
        if !visited.insert(canonical_path) {
            return Ok(!self.subcircuits.is_empty());
        }

        let mut has_subcircuits = false;
        for entry in parse(&text::decode(&bytes), path) {
            match entry {
                LibraryEntry::Include(included) => {
                    has_subcircuits |= self.read_file(&included, visited)?;
                }
                LibraryEntry::Subcircuit(subcircuit) => {
                    let key = subcircuit.name.to_lowercase();
                    self.subcircuits.entry(key).or_insert(subcircuit);
                    has_subcircuits = true;
                }
            }
        }
        Ok(has_subcircuits)
    }

    /// The call of each master of `cells`. A cell that no library has is called with its pins in
    /// the order of their names, which is how a master lists them. That gives a warning if there is
    /// any library and the cell has pins.
    ///
    /// It is an error if a subcircuit lacks a pin that the layout connects. A pin that only the
    /// subcircuit has stays open, with a warning.
    pub fn calls(
        &self,
        cells: &BlackBoxes,
        stack: &Stack,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Call>> {
        let mut calls = Vec::new();
        let mut missing_cells = Vec::new();
        let mut open_pins = Vec::new();
        for (master, is_connected) in cells.masters.iter().zip(connected_pins(cells)) {
            let Some(subcircuit) = self.subcircuits.get(&master.name.to_lowercase()) else {
                if self.has_files && !master.pins.is_empty() {
                    missing_cells.push(&master.name);
                }
                calls.push(Call {
                    name: None,
                    pins: (0..master.pins.len()).map(Some).collect(),
                });
                continue;
            };

            let call = match_pins(master, &is_connected, subcircuit, stack)?;
            for (name, pin) in subcircuit.pins.iter().zip(&call.pins) {
                if pin.is_none() {
                    open_pins.push(format!("{name} of {}", subcircuit.name));
                }
            }
            calls.push(call);
        }

        if !missing_cells.is_empty() {
            let message = format!(
                "no library has these cells, so their pins are in the order of their names: {}",
                listed(missing_cells, 8)
            );
            warnings.push(Warning::new(WarningCode::CellNotInLibrary, message));
        }
        if !open_pins.is_empty() {
            let message = format!(
                "the layout's cells lack these pins, which stay open: {}",
                listed(open_pins, 8)
            );
            warnings.push(Warning::new(WarningCode::LibraryPinOpen, message));
        }
        Ok(calls)
    }
}

/// For each pin of each master, whether it is connected on at least one instance.
fn connected_pins(cells: &BlackBoxes) -> Vec<Vec<bool>> {
    let mut connected: Vec<Vec<bool>> = cells
        .masters
        .iter()
        .map(|master| vec![false; master.pins.len()])
        .collect();
    for (index, instance) in cells.instances.iter().enumerate() {
        for (pin, is_connected) in connected[instance.master].iter_mut().enumerate() {
            *is_connected |= cells.terminal(index, pin).is_some();
        }
    }
    connected
}

/// The call of `subcircuit` for `master`. It is an error if that would leave out a pin that
/// `is_connected`, unless the pin only shares the node of another.
fn match_pins(
    master: &Master,
    is_connected: &[bool],
    subcircuit: &Subcircuit,
    stack: &Stack,
) -> Result<Call> {
    let pins: Vec<Option<usize>> = subcircuit
        .pins
        .iter()
        .map(|name| find_pin(master, name, stack))
        .collect();

    for (index, pin) in master.pins.iter().enumerate() {
        if is_connected[index] && pin.tied_to.is_none() && !pins.contains(&Some(index)) {
            return Err(Error::Input(format!(
                "{}: subcircuit {} has no pin {:?}, which the layout connects; it has {}",
                subcircuit.location,
                subcircuit.name,
                pin.name,
                listed(&subcircuit.pins, 20)
            )));
        }
    }
    Ok(Call {
        name: Some(subcircuit.name.clone()),
        pins,
    })
}

/// The index of the pin of `master` that a subcircuit's pin `name` stands for. A body pin that the
/// master lacks stands for the supply pin that the stack ties it to.
fn find_pin(master: &Master, name: &str, stack: &Stack) -> Option<usize> {
    let pin_named = |name: &str| {
        let name = normalised(name);
        let mut pins = master.pins.iter();
        pins.position(|pin| normalised(&pin.name) == name)
    };
    pin_named(name).or_else(|| {
        let mut body_pins = stack.body_pins.iter();
        let body_pin = body_pins.find(|pin| normalised(&pin.name) == normalised(name))?;
        pin_named(&body_pin.tied_to)
    })
}

/// The form in which pin names are compared. SPICE ignores case, and libraries write a bus with
/// either kind of bracket, so `D<0>` and `d\[0\]` both give `d[0]`.
fn normalised(name: &str) -> String {
    name.to_lowercase()
        .replace('<', "[")
        .replace('>', "]")
        .replace('\\', "")
}
