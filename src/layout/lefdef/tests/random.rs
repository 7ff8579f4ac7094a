//! A property test of the LEF and DEF reader: damaged input gives a design or an error that names
//! its line, and never a panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::error::Error;
use crate::harness::testing::{cases, seeded};

/// What may replace a word of a valid file: punctuation, extreme numbers, keywords and names.
const WORDS: &[&str] = &[
    "",
    ";",
    "+",
    "-",
    "(",
    ")",
    "*",
    "\"",
    "#",
    "\\",
    "µ",
    "0",
    "-7",
    "0.0003",
    "1e14",
    "-1e14",
    "1e-300",
    "inf",
    "1073741823",
    "4294967295",
    "END",
    "NEW",
    "DO",
    "LAYER",
    "VIA",
    "POLYGON",
    "MASK",
    "via12",
    "m1",
    "FFFFFFFF_RFF",
];

/// `text` with some of its words replaced. Each change picks a word and gives its replacement. If
/// there is a `cut`, it picks the place at which the text is then cut off.
fn damaged(text: &str, changes: &[(Index, &str)], cut: Option<Index>) -> String {
    let mut words: Vec<&str> = text.split(' ').collect();
    let non_empty: Vec<usize> = (0..words.len()).filter(|&k| !words[k].is_empty()).collect();
    for (index, replacement) in changes {
        words[*index.get(&non_empty)] = replacement;
    }

    let text = words.join(" ");
    let length = cut.map_or(usize::MAX, |cut| cut.index(text.len()));
    text.chars().take(length).collect()
}

fn names_a_line(error: &Error) -> bool {
    matches!(error, Error::Layout { message, .. } if message.starts_with("line "))
}

proptest! {
    #![proptest_config(seeded(cases(1000)))]

    #[test]
    fn damage_never_panics(
        file in 0..3_usize,
        changes in prop::collection::vec((any::<Index>(), select(WORDS)), 0..3),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        let mut texts = [EVERY_CONSTRUCT, TECH, CELLS].map(String::from);
        texts[file] = damaged(&texts[file], &changes, cut);
        let [def_text, tech, cells] = &texts;

        let names_only = def::parse(&source("t.def", def_text).unwrap(), None);
        let with_geometry = try_read(def_text, &[tech, cells]);
        for outcome in [names_only, with_geometry] {
            if let Err(error) = outcome {
                prop_assert!(names_a_line(&error), "{}", error);
            }
        }
    }
}
