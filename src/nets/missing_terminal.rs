//! Words the error for a layout that lacks a terminal.
//!
//! The cause is usually a misspelt name, or a text on the wrong layer or in a subcell. So the
//! message lists the texts that the layout does have, the most similar first, and ends with a
//! `--pin` option that would place the terminal by hand.
//!
//! A *terminal* is a named place on a net where the outside world connects. A text over metal
//! normally makes one.

use super::site_locator::SiteLocator;
use crate::error::Error;
use crate::geometry::Point;
use crate::layout::{FlatLayout, Text};
use crate::support::text::listed;

/// A text is shortened to this many characters in the message.
const MAX_TEXT_CHARS: usize = 40;

/// A text that the user may have meant as a terminal.
struct CandidateText<'a> {
    text: &'a Text,
    /// The name of the subcell that holds it, or `None` for the top cell.
    subcell: Option<&'a str>,
}

/// The error for a layout that lacks the `wanted` terminal or, if that is `None`, has no terminal
/// at all. `existing` are the terminals that it has. The layout must have metal.
pub(super) fn error(locator: &SiteLocator, wanted: Option<&str>, existing: Vec<&str>) -> Error {
    let layout = locator.layout;
    let candidates = candidate_texts(layout, wanted);
    let found = describe_texts(locator, wanted, &candidates);
    let example = example_option(locator, wanted, &candidates);

    let cell = &layout.top;
    let others = if existing.is_empty() {
        String::new()
    } else {
        format!(", only {}", listed(existing, 12))
    };
    let message = match wanted {
        Some(name) => format!(
            "cell {cell} has no terminal {name:?}{others}: {found}; place one by hand, as in \
             {example}"
        ),
        None => {
            format!("cell {cell} has no terminals: {found}; place each by hand, as in {example}")
        }
    };
    Error::Layout {
        path: layout.path.clone(),
        message,
    }
}

/// The texts of the top cell and then of its subcells. If a name is `wanted`, they are sorted by
/// their Levenshtein distance from it, ignoring case.
fn candidate_texts<'a>(layout: &'a FlatLayout, wanted: Option<&str>) -> Vec<CandidateText<'a>> {
    let in_top_cell = layout.texts.iter().map(|text| CandidateText {
        text,
        subcell: None,
    });
    let in_subcells = layout
        .subcell_texts
        .iter()
        .map(|(cell, text)| CandidateText {
            text,
            subcell: Some(cell),
        });
    let mut candidates: Vec<CandidateText> = in_top_cell.chain(in_subcells).collect();

    if let Some(wanted) = wanted {
        let wanted = wanted.to_lowercase();
        candidates.sort_by_cached_key(|candidate| {
            strsim::levenshtein(&candidate.text.text.to_lowercase(), &wanted)
        });
    }
    candidates
}

/// The part of the message that says what the layout has in place of the terminal.
fn describe_texts(
    locator: &SiteLocator,
    wanted: Option<&str>,
    candidates: &[CandidateText],
) -> String {
    let layout = locator.layout;
    // A layout that is read from a DEF takes its terminals from the DEF's pins.
    if let Some((design, _)) = &layout.netlist
        && design.path == layout.path
    {
        return "the DEF has no such pin with a place".into();
    }
    if candidates.is_empty() {
        return "it has no texts".into();
    }

    let lead = if wanted.is_some() {
        "its texts are"
    } else {
        "none of its texts labels metal:"
    };
    let descriptions = candidates.iter().map(|&CandidateText { text, subcell }| {
        let shortened: String = text.text.chars().take(MAX_TEXT_CHARS).collect();
        let layer = text.layer;
        let [x, y] = locator.position(text).to_array();
        let inside = subcell.map_or(String::new(), |cell| format!(" in subcell {cell}"));
        format!("{shortened:?} on {layer} at ({x:.3}, {y:.3}){inside}")
    });
    format!("{lead} {}", listed(descriptions, 8))
}

/// A `--pin` option that works for this layout. It points at the first candidate that has metal
/// under it, or else at the shortest edge of the last piece of metal, which is likely a wire's end.
fn example_option(
    locator: &SiteLocator,
    wanted: Option<&str>,
    candidates: &[CandidateText],
) -> String {
    for candidate in candidates {
        let at = locator.position(candidate.text);
        if let Some(topmost) = locator.metal_at(at).first() {
            let name = wanted.unwrap_or(&candidate.text.text);
            return locator.pin_option(name, topmost.conductor, at);
        }
    }

    let islands = locator.finder.islands;
    let island = &islands[islands.len() - 1];
    let length = |&(start, end): &(Point, Point)| start.distance(end);
    let shortest_edge = island
        .polygon
        .edges()
        .min_by(|a, b| length(a).total_cmp(&length(b)));
    let at = shortest_edge.map_or(Point::default(), |(start, end)| start.lerp(end, 0.5));
    locator.pin_option(wanted.unwrap_or("A"), island.conductor, at)
}
