//! The order of the pins of each black box, from the `.subckt` lines of SPICE libraries.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result, Warning, WarningCode};
use crate::nets::cells::BlackBoxes;
use crate::nets::masters::Master;
use crate::stack::Stack;
use crate::support::text::listed;

/// How a deck calls one kind of cell.
pub(crate) struct Call {
    /// As the library spells it, if it is in one.
    pub name: Option<String>,
    /// The master's pin for each of the subcircuit's, if it has that.
    pub pins: Vec<Option<usize>>,
}

struct Subcircuit {
    name: String,
    pins: Vec<String>,
    place: String,
}

/// The subcircuits of some files, by their names in lower case.
pub(crate) struct SubcircuitLibrary(Option<FxHashMap<String, Subcircuit>>);

impl SubcircuitLibrary {
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let (mut found, mut seen) = (FxHashMap::default(), FxHashSet::default());
        for path in paths {
            if !read_file(path, &mut found, &mut seen)? {
                return Err(Error::Input(format!(
                    "{}: this library has no .subckt line",
                    path.display()
                )));
            }
        }
        Ok(Self((!paths.is_empty()).then_some(found)))
    }

    /// By master. A cell that no library has is called with its pins in the order of their names.
    pub fn calls(
        &self,
        cells: &BlackBoxes,
        stack: &Stack,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Call>> {
        let mut used: Vec<Vec<bool>> = cells
            .masters
            .iter()
            .map(|master| vec![false; master.pins.len()])
            .collect();
        for (k, instance) in cells.instances.iter().enumerate() {
            let pins = used[instance.master].iter_mut().enumerate();
            pins.for_each(|(pin, used)| *used |= cells.terminal(k, pin).is_some());
        }
        let (mut calls, mut absent, mut open) = (Vec::new(), Vec::new(), Vec::new());
        for (master, used) in cells.masters.iter().zip(used) {
            let Some(subcircuit) = self
                .0
                .as_ref()
                .and_then(|all| all.get(&master.name.to_lowercase()))
            else {
                absent
                    .extend((self.0.is_some() && !master.pins.is_empty()).then_some(&master.name));
                calls.push(Call {
                    name: None,
                    pins: (0..master.pins.len()).map(Some).collect(),
                });
                continue;
            };
            let pins: Vec<Option<usize>> = subcircuit
                .pins
                .iter()
                .map(|name| find_pin(master, name, stack))
                .collect();
            let is_lost = |&pin: &usize| {
                used[pin] && master.pins[pin].tied_to.is_none() && !pins.contains(&Some(pin))
            };
            if let Some(pin) = (0..used.len()).find(is_lost) {
                return Err(Error::Input(format!(
                    "{}: subcircuit {} has no pin {:?}, which the layout connects; it has {}",
                    subcircuit.place,
                    subcircuit.name,
                    master.pins[pin].name,
                    listed(&subcircuit.pins, 20)
                )));
            }
            let unmatched = subcircuit
                .pins
                .iter()
                .zip(&pins)
                .filter(|pair| pair.1.is_none());
            open.extend(unmatched.map(|(name, _)| format!("{name} of {}", subcircuit.name)));
            calls.push(Call {
                name: Some(subcircuit.name.clone()),
                pins,
            });
        }
        if !absent.is_empty() {
            let message = format!(
                "no library has these cells, so their pins are in the order of their names: {}",
                listed(absent, 8)
            );
            warnings.push(Warning::new(WarningCode::CellNotInLibrary, message));
        }
        if !open.is_empty() {
            let message = format!(
                "the layout's cells lack these pins, which stay open: {}",
                listed(open, 8)
            );
            warnings.push(Warning::new(WarningCode::LibraryPinOpen, message));
        }
        Ok(calls)
    }
}

/// SPICE ignores case, and libraries write a bus with either kind of bracket.
fn find_pin(master: &Master, name: &str, stack: &Stack) -> Option<usize> {
    let plain = |name: &str| {
        name.to_lowercase()
            .replace('<', "[")
            .replace('>', "]")
            .replace('\\', "")
    };
    let named = |name: &str| {
        master
            .pins
            .iter()
            .position(|pin| plain(&pin.name) == plain(name))
    };
    named(name).or_else(|| {
        named(
            &stack
                .body_pins
                .iter()
                .find(|body| plain(&body.name) == plain(name))?
                .tied_to,
        )
    })
}

/// As in SPICE, an included file stands in place of its line, and the first definition counts. Returns whether there is any.
fn read_file(
    path: &Path,
    found: &mut FxHashMap<String, Subcircuit>,
    seen: &mut FxHashSet<PathBuf>,
) -> Result<bool> {
    let bytes = std::fs::read(path).map_err(|source| Error::Io {
        path: path.into(),
        source,
    })?;
    if !seen.insert(path.canonicalize().unwrap_or_else(|_| path.into())) {
        return Ok(!found.is_empty());
    }
    let mut any = false;
    for entry in parse(&crate::support::text::decode(&bytes), path) {
        any |= match entry {
            Entry::Included(path) => read_file(&path, found, seen)?,
            Entry::Defined(own) => {
                found.entry(own.name.to_lowercase()).or_insert(own);
                true
            }
        };
    }
    Ok(any)
}

enum Entry {
    Defined(Subcircuit),
    Included(PathBuf),
}

/// What stands within a subcircuit is local to that.
fn parse(text: &str, path: &Path) -> Vec<Entry> {
    let text = text.replace("\\\\\n", "\n+");
    let mut statements: Vec<(usize, String)> = Vec::new();
    let mut wanted = false;
    for (line, number) in text
        .lines()
        .map(str::trim)
        .zip(1..)
        .filter(|(line, _)| !line.is_empty())
    {
        let line = [";", " $", "\t$", "//"]
            .iter()
            .fold(line, |line, mark| line.split(mark).next().unwrap_or(line));
        match (line.strip_prefix('+'), statements.last_mut()) {
            (Some(more), Some(last)) if wanted => last.1 += &format!(" {more}"),
            (None, _) if !line.is_empty() && !line.starts_with(['*', '$']) => {
                wanted = line.starts_with('.');
                statements.extend(wanted.then(|| (number, line.into())));
            }
            _ => {}
        }
    }
    let (mut found, mut depth) = (Vec::new(), 0usize);
    let included = |name: &str| {
        Entry::Included(
            path.with_file_name("")
                .join(name.trim().trim_matches(['"', '\''])),
        )
    };
    for (number, statement) in statements {
        let (keyword, rest) = statement
            .split_once(char::is_whitespace)
            .unwrap_or((&statement, ""));
        match keyword.to_lowercase().as_str() {
            ".ends" => depth = depth.saturating_sub(1),
            ".subckt" if depth > 0 => depth += 1,
            _ if depth > 0 => {}
            ".include" | ".inc" => found.push(included(rest)),
            // The sections of a library are its corners, which have the same pins.
            ".lib" => found.extend(
                rest.trim()
                    .rsplit_once(char::is_whitespace)
                    .map(|(file, _)| included(file)),
            ),
            ".subckt" => {
                depth = 1;
                let (head, parameters) = rest
                    .split_once('=')
                    .map_or((rest, 0), |(head, _)| (head, 1));
                let mut words: Vec<&str> = head
                    .split(|c: char| c.is_whitespace() || "(),".contains(c))
                    .filter(|word| !word.is_empty())
                    .collect();
                words.truncate(words.len().saturating_sub(parameters));
                let mut words = words
                    .into_iter()
                    .take_while(|word| !word.to_lowercase().starts_with("params:"));
                let place = format!("{}, line {number}", path.display());
                found.extend(words.next().map(|name| {
                    Entry::Defined(Subcircuit {
                        name: name.into(),
                        pins: words.map(String::from).collect(),
                        place,
                    })
                }));
            }
            _ => {}
        }
    }
    found
}
