//! Names that SPICE reads as they are meant, and tells apart although it ignores case.
//!
//! A name from the layout is first made *legal*: `a.b` becomes `a_b`, and `GND` becomes `_GND`, as
//! a simulator would otherwise join it to node 0. Names that then differ only in case get a suffix,
//! so `clk` and `CLK` become `clk` and `CLK_2`. No legal name has a dot. That leaves dotted names
//! free for the nodes that rlck adds, such as `clk.3` for an inner node of the net `clk`.

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

/// The characters other than letters and digits that a legal name may have.
const LEGAL_PUNCTUATION: &str = "_[]<>/-+!#";

/// The legal characters at which ngspice ends a word.
const WORD_SEPARATORS: &str = "<>/-+!";

/// Names that simulators take for ground, in lower case. ngspice leaves a pin called `null` open.
const RESERVED_NODE_NAMES: [&str; 4] = ["gnd", "gnd!", "ground", "null"];

/// ngspice takes this word for the temperature, wherever it stands.
const TEMPERATURE_WORD: &str = "temper";

/// A line holds this many pins. Further pins go on continuation lines.
pub(super) const PINS_PER_LINE: usize = 8;

/// The legal and unique names of a subcircuit, its pins and its nets.
///
/// A net may have the name of a pin without a clash. Pins have no dot in their names, and a net's
/// name is only ever written with a dot and a number after it.
pub(crate) struct SpiceNames {
    /// The name of the subcircuit.
    pub subcircuit: String,
    /// The name of each top-level terminal, which is a pin of the subcircuit.
    pub terminals: Vec<String>,
    /// What the user calls each of those terminals.
    pub(super) original_terminals: Vec<String>,
    /// The name of each net. Its inner nodes add a dot and a number.
    pub nets: Vec<String>,
    /// The node that capacitance to the substrate goes to: `0`, or a pin.
    pub(super) ground: String,
    /// The nets of devices that have no metal, such as wells.
    pub(super) ideal_nets: Vec<IdealNet>,
}

/// A net without metal. It has no parasitics, and so is a single node.
pub(super) struct IdealNet {
    pub node: String,
    /// Whether it adds a pin to the subcircuit.
    pub is_extra_pin: bool,
}

impl SpiceNames {
    /// Names the subcircuit of `cell`, with these top-level `terminals`. `nets` gives each net's
    /// name, and whether the user chose that name.
    ///
    /// `substrate` names the pin that stands for ground. If no terminal has that name, in any case,
    /// a pin is added. With `None` or `0`, ground is node 0.
    pub fn new<'a>(
        cell: &str,
        terminals: &[&str],
        nets: impl Iterator<Item = (&'a str, bool)>,
        substrate: Option<&str>,
    ) -> Self {
        let mut pins: Vec<(&str, bool)> = terminals.iter().map(|&name| (name, true)).collect();
        let mut ground_pin = None;
        if let Some(substrate) = substrate.filter(|&name| name != "0") {
            let exact = terminals.iter().position(|&name| name == substrate);
            let in_any_case = terminals
                .iter()
                .position(|name| name.eq_ignore_ascii_case(substrate));
            ground_pin = exact.or(in_any_case);
            if ground_pin.is_none() {
                ground_pin = Some(pins.len());
                pins.push((substrate, true));
            }
        }

        let mut pin_names = unique_names(pins);
        let ground = match ground_pin {
            Some(pin) => pin_names[pin].clone(),
            None => "0".into(),
        };
        // An added substrate pin is kept only in `ground`.
        pin_names.truncate(terminals.len());

        Self {
            subcircuit: legal_name(cell),
            terminals: pin_names,
            original_terminals: terminals.iter().map(|&name| name.into()).collect(),
            nets: unique_names(nets.collect()),
            ground,
            ideal_nets: Vec::new(),
        }
    }

    /// Adds the nets that have no metal, each as its name and whether it is a top-level pin.
    ///
    /// A pin with the name of the substrate's pin becomes that pin. A net that is not a pin gets
    /// the suffix `.well`.
    pub fn with_ideal(mut self, nets: &[(String, bool)]) -> Self {
        // The names in use come first, so that the new ones are made to differ from them.
        let in_use = self.terminals.iter().chain([&self.ground]);
        let mut names: Vec<(&str, bool)> = in_use.map(|name| (name.as_str(), true)).collect();
        let in_use_count = names.len();
        names.extend(nets.iter().map(|(name, is_pin)| (name.as_str(), *is_pin)));
        let new_names = unique_names(names).into_iter().skip(in_use_count);

        let mut ideal_nets = Vec::new();
        for (name, (original, is_pin)) in new_names.zip(nets) {
            let is_substrate = *is_pin && legal_name(original).eq_ignore_ascii_case(&self.ground);
            let node = if is_substrate {
                self.ground.clone()
            } else if *is_pin {
                name
            } else {
                name + ".well"
            };
            ideal_nets.push(IdealNet {
                node,
                is_extra_pin: *is_pin && !is_substrate,
            });
        }
        self.ideal_nets = ideal_nets;
        self
    }
}

/// The name of a node, which displays as `clk` or, with a number, as `clk.3`.
#[derive(Clone, Copy)]
pub(super) struct SpiceNode<'a> {
    pub stem: &'a str,
    pub number: Option<u32>,
}

impl fmt::Display for SpiceNode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.stem)?;
        match self.number {
            Some(number) => write!(f, ".{number}"),
            None => Ok(()),
        }
    }
}

/// Changes `name` as little as is needed for SPICE to read it as a plain name. Different names may
/// give the same result.
pub(crate) fn legal_name(name: &str) -> String {
    let legal_character = |c: char| {
        if c.is_ascii_alphanumeric() || LEGAL_PUNCTUATION.contains(c) {
            c
        } else {
            '_'
        }
    };
    // Flows escape brackets with a backslash, which SPICE has no use for.
    let unescaped = name.chars().filter(|&c| c != '\\');
    let mut name: String = unescaped.map(legal_character).collect();

    // Two slashes would open a comment.
    while name.contains("//") {
        name = name.replace("//", "/_");
    }

    let may_name_temperature = name
        .as_bytes()
        .windows(TEMPERATURE_WORD.len())
        .any(|window| window.eq_ignore_ascii_case(TEMPERATURE_WORD.as_bytes()));
    if may_name_temperature {
        name = without_temperature_word(&name);
    }

    // A name of zeros alone could be read as node 0. The test also holds for an empty name.
    let is_reserved = name.chars().all(|c| c == '0')
        || RESERVED_NODE_NAMES.contains(&name.to_ascii_lowercase().as_str());
    if is_reserved || !name.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_') {
        name.insert(0, '_');
    }
    name
}

/// Appends `_` to each word of `name` that is [`TEMPERATURE_WORD`]: `a/temper` gives `a/temper_`.
fn without_temperature_word(name: &str) -> String {
    let is_separator = |c: char| WORD_SEPARATORS.contains(c);
    let mut result = String::new();
    for part in name.split_inclusive(is_separator) {
        let word = part.trim_end_matches(is_separator);
        result.push_str(word);
        if word.eq_ignore_ascii_case(TEMPERATURE_WORD) {
            result.push('_');
        }
        result.push_str(&part[word.len()..]);
    }
    result
}

/// Makes `names` legal, and different in more than case. Each comes with whether the user chose it.
///
/// Where names clash, one keeps its form and the others get the suffixes `_2`, `_3` and so on. The
/// user's names have priority, then names that were already legal, and then the earlier ones.
pub(super) fn unique_names(names: Vec<(&str, bool)>) -> Vec<String> {
    let mut result: Vec<String> = names.iter().map(|(name, _)| legal_name(name)).collect();

    let mut by_priority: Vec<usize> = (0..names.len()).collect();
    by_priority.sort_by_key(|&k| {
        let (original, is_users) = names[k];
        let was_changed = result[k] != original;
        (!is_users, was_changed)
    });

    let mut taken = FxHashSet::default();
    let mut clashing = Vec::new();
    for k in by_priority {
        if !taken.insert(result[k].to_ascii_lowercase()) {
            clashing.push(k);
        }
    }

    let mut last_suffixes = FxHashMap::default();
    for k in clashing {
        let suffix = last_suffixes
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
