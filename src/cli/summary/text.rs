//! How the summaries write names, counts, quantities and warnings.
//!
//! The functions that are named after a unit take a value in that unit, and write it with an SI
//! prefix.

use std::fmt::Write;

use rlck::Warning;
use rlck::quantity::show;

use super::table::MAX_ITEMS;

/// What a table shows in place of a value that does not exist.
pub const DASH: &str = "-";

/// `text` with its control characters escaped, so that a name from a layout cannot move the cursor
/// or break a line.
pub fn printable(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if character.is_control() {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// A number with its noun in the singular or plural, such as `1 net` or `3 nets`.
pub fn count(number: usize, noun: &str) -> String {
    let ending = if number == 1 { "" } else { "s" };
    format!("{number} {noun}{ending}")
}

/// The first [`MAX_ITEMS`] `names` with spaces between them, and `...` if there are more.
pub fn first_few<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let ellipsis = if names.len() > MAX_ITEMS { " ..." } else { "" };
    let shown: Vec<String> = names.take(MAX_ITEMS).map(|name| printable(name)).collect();
    shown.join(" ") + ellipsis
}

/// `value` as `format` writes it, or a dash if there is none.
pub fn or_dash(value: Option<f64>, format: impl Fn(f64) -> String) -> String {
    value.map_or(DASH.into(), format)
}

/// A fraction in percent, such as `12.5%` for 0.125.
pub fn percent(fraction: f64) -> String {
    format!("{:.1}%", 100.0 * fraction)
}

/// A fraction in percent and with its sign, such as `+12.5%` for 0.125.
pub fn signed_percent(fraction: f64) -> String {
    format!("{:+.1}%", 100.0 * fraction)
}

/// A quality factor, to two decimals.
pub fn quality_factor(q: f64) -> String {
    format!("{q:.2}")
}

/// A coupling factor, to four decimals.
pub fn coupling_factor(k: f64) -> String {
    format!("{k:.4}")
}

pub fn ohms(value: f64) -> String {
    show(value, "Ω")
}

pub fn henries(value: f64) -> String {
    show(value, "H")
}

pub fn farads(value: f64) -> String {
    show(value, "F")
}

pub fn hertz(value: f64) -> String {
    show(value, "Hz")
}

pub fn seconds(value: f64) -> String {
    show(value, "s")
}

pub fn volts(value: f64) -> String {
    show(value, "V")
}

/// One line for each warning, with its code, its position in µm if it has one, and its message.
pub fn warnings(warnings: &[Warning]) -> String {
    let mut text = String::new();
    for warning in warnings {
        let _ = write!(text, "warning[{}]", warning.code);
        if let Some([x, y]) = warning.place {
            let _ = write!(text, " at ({x:.3}, {y:.3})");
        }
        let _ = writeln!(text, ": {}", printable(&warning.message));
    }
    text
}
