//! How SPEF spells names, nodes and numbers.
//!
//! A name may hold letters, digits and `_` as they are. A `/` divides the hierarchy, and a number
//! in brackets at the end selects a bit of a bus. Any other character needs a backslash before it,
//! so the net `u/x.y[3]` is written `u/x\.y[3]`.
//!
//! SPEF is the Standard Parasitic Exchange Format. Its *name map* gives numbers to nets and
//! instances, by which the rest of the file refers to them. A *flow* is the chain of tools that
//! made the layout.

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::layout::lefdef::Direction;

/// Escapes `name` for SPEF. A character that a flow has already escaped loses its special meaning
/// here too, and one that is not printable ASCII becomes `_`.
///
/// With `may_be_bus_bit`, a final index such as `[3]` keeps its brackets unescaped.
pub(super) fn escaped(name: &str, may_be_bus_bit: bool) -> String {
    match split_bus_bit(name) {
        Some((bus, index)) if may_be_bus_bit => format!("{}[{index}]", escaped_path(bus)),
        _ => escaped_path(name),
    }
}

/// Splits `a[3]` into `a` and `3`. `None` if the name does not end in an unescaped index.
fn split_bus_bit(name: &str) -> Option<(&str, &str)> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    let is_bit = !bus.is_empty()
        && !bus.ends_with('\\')
        && !index.is_empty()
        && index.bytes().all(|c| c.is_ascii_digit());
    is_bit.then_some((bus, index))
}

/// Escapes a hierarchical name in which brackets have no special meaning.
fn escaped_path(path: &str) -> String {
    let mut result = String::with_capacity(path.len());
    let mut characters = path.chars().peekable();
    while let Some(mut c) = characters.next() {
        let was_escaped = c == '\\';
        if was_escaped {
            // A backslash at the very end stands for itself.
            c = characters.next().unwrap_or(c);
        }

        // A divider needs a name on both sides, and two slashes would open a comment.
        let is_divider = c == '/'
            && !was_escaped
            && !result.is_empty()
            && !result.ends_with('/')
            && characters.peek().is_some();
        if !c.is_ascii_graphic() {
            result.push('_');
        } else if c == '_' || c.is_ascii_alphanumeric() || is_divider {
            result.push(c);
        } else {
            result.extend(['\\', c]);
        }
    }
    result
}

/// Escapes `names` as [`escaped`] does, and makes them unique. The first of several equal names
/// keeps its form, and the others get the suffixes `_2`, `_3` and so on.
pub(super) fn unique_names<'a>(
    names: impl Iterator<Item = &'a str>,
    may_be_bus_bit: bool,
) -> Vec<String> {
    let names: Vec<&str> = names.collect();
    let mut result: Vec<String> = names
        .iter()
        .map(|name| escaped(name, may_be_bus_bit))
        .collect();

    // All names are reserved first, so that no suffix takes a name that comes later.
    let mut taken = FxHashSet::default();
    let mut repeated = Vec::new();
    for (k, name) in result.iter().enumerate() {
        if !taken.insert(name.clone()) {
            repeated.push(k);
        }
    }

    let mut last_suffixes = FxHashMap::default();
    for k in repeated {
        let suffix = last_suffixes.entry(names[k]).or_insert(1);
        while !taken.insert(result[k].clone()) {
            *suffix += 1;
            result[k] = escaped(&format!("{}_{suffix}", names[k]), may_be_bus_bit);
        }
    }
    result
}

/// Whether a reader would take `name` for a number, and stop. A digit cannot be escaped, so such a
/// name must be quoted in the name map.
pub(super) fn looks_like_number(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_digit()) && name.parse::<f64>().is_ok()
}

/// The letter by which SPEF gives the direction of a pin or port.
pub(super) fn direction_letter(direction: Direction) -> char {
    match direction {
        Direction::Input => 'I',
        Direction::Output => 'O',
        Direction::Both => 'B',
    }
}

/// The name of a node. Instances and nets are given by their numbers in the name map.
#[derive(Clone, Copy)]
pub(super) enum SpefNode<'a> {
    /// A top-level pin, such as `clk`.
    Port(&'a str),
    /// A pin of an instance, such as `*7:A`.
    Pin { instance: u32, pin: &'a str },
    /// A numbered node within a net, such as `*1:4`.
    Inner { net: u32, number: u32 },
}

impl fmt::Display for SpefNode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut owner_digits = itoa::Buffer::new();
        let mut number_digits = itoa::Buffer::new();
        let (owner, name) = match *self {
            Self::Port(name) => return f.write_str(name),
            Self::Pin { instance, pin } => (instance, pin),
            Self::Inner { net, number } => (net, number_digits.format(number)),
        };
        f.write_str("*")?;
        f.write_str(owner_digits.format(owner))?;
        f.write_str(":")?;
        f.write_str(name)
    }
}

/// Displays a value with up to six significant digits, or as `0` if it is not a normal number.
/// The standard library's exact rounding would take half the time of writing a file.
pub(super) struct SixDigits(pub f64);

impl fmt::Display for SixDigits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value) = *self;
        if !value.is_normal() {
            return f.write_str("0");
        }
        let scale = 10f64.powi(5 - value.abs().log10().floor() as i32);
        let rounded = (value * scale).round() / scale;

        // Six digits survive in an `f32`, whose shortest form then shows no rounding noise.
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format(rounded as f32);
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
        for (name, expected) in cases {
            assert_eq!(escaped(name, true), expected);
        }
        assert_eq!(escaped("buf[3]", false), r"buf\[3\]");
        assert_eq!(
            unique_names(["a b", "a_b", "a_b_2"].into_iter(), true),
            ["a_b", "a_b_3", "a_b_2"]
        );
    }

    #[test]
    fn numbers_keep_six_digits() {
        let values = [0.0, 1.0, 0.123_456_78, 1_234_567.8, 1.5e-12];
        let shown = values.map(|value| SixDigits(value).to_string());
        assert_eq!(shown, ["0", "1", "0.123457", "1234570", "1.5e-12"]);
    }
}
