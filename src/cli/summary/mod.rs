//! The few lines about a result that go to the terminal.

mod coils;
mod extraction;
mod screen;
mod sweep;
mod transient;

use rlck::Warning;

pub use coils::{deembedded, spiral};
pub use extraction::extraction;
pub use screen::{rules, screening};
pub use sweep::sweep;
pub use transient::transient;

const MAX_ROWS: usize = 8;
const MAX_POINTS: usize = 21;

/// A few of so many points, evenly spread.
fn sampled(count: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
    let shown = count.min(MAX_POINTS);
    (0..shown).map(move |k| k * (count - 1) / (shown - 1).max(1))
}

/// Text from a layout must not move the cursor or break a line.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.into()
            }
        })
        .collect()
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn first_few<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = if names.len() > MAX_ROWS { " ..." } else { "" };
    names
        .take(MAX_ROWS)
        .map(|name| printable(name))
        .collect::<Vec<_>>()
        .join(" ")
        + more
}

/// Rows under a heading, with the first column set left and the others right.
fn aligned(rows: &[Vec<String>]) -> String {
    let widths: Vec<usize> = (0..rows[0].len())
        .map(|k| {
            rows.iter()
                .map(|row| row[k].chars().count())
                .max()
                .unwrap_or(0)
        })
        .collect();
    let line = |row: &Vec<String>| {
        let first = format!("  {:<1$}", row[0], widths[0]);
        row.iter()
            .zip(&widths)
            .skip(1)
            .fold(first, |line, (cell, width)| {
                format!("{line}  {cell:>width$}")
            })
            + "\n"
    };
    rows.iter().map(line).collect()
}

/// A table that is cut short after a few rows.
fn table<const N: usize>(
    heading: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
) -> String {
    let total = rows.len();
    let rows: Vec<Vec<String>> = [heading.map(String::from)]
        .into_iter()
        .chain(rows.take(MAX_ROWS))
        .map(Vec::from)
        .collect();
    match total {
        0 => String::new(),
        1..=MAX_ROWS => aligned(&rows),
        _ => aligned(&rows) + &format!("  and {} more, which --report lists\n", total - MAX_ROWS),
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn or_dash(value: Option<f64>, show: impl Fn(f64) -> String) -> String {
    value.map_or("-".into(), show)
}

pub fn warnings(warnings: &[Warning]) -> String {
    let line = |warning: &Warning| {
        let place = warning
            .place
            .map_or(String::new(), |[x, y]| format!(" at ({x:.3}, {y:.3})"));
        format!(
            "warning[{}]{place}: {}\n",
            warning.code,
            printable(&warning.message)
        )
    };
    warnings.iter().map(line).collect()
}
