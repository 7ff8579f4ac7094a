//! Damaged input gives a design or an error that names its line, and never a panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::error::Error;
use crate::harness::testing::{cases, seeded};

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

proptest! {
    #![proptest_config(seeded(cases(1000)))]

    #[test]
    fn damage_never_panics(
        file in 0..3_usize,
        changes in prop::collection::vec((any::<Index>(), select(WORDS)), 0..3),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        let mut texts = [EVERY, TECH, CELLS].map(String::from);
        let mut words: Vec<&str> = texts[file].split(' ').collect();
        let filled: Vec<usize> = (0..words.len()).filter(|&k| !words[k].is_empty()).collect();
        for (index, word) in changes {
            words[*index.get(&filled)] = word;
        }
        let text = words.join(" ");
        texts[file] = text.chars().take(cut.map_or(usize::MAX, |cut| cut.index(text.len()))).collect();

        let names = def::parse(&source("t.def", &texts[0]).unwrap(), None);
        for outcome in [names, try_read(&texts[0], &[&texts[1], &texts[2]])] {
            if let Err(error) = outcome {
                let has_line = matches!(&error, Error::Layout { message, .. } if message.starts_with("line "));
                prop_assert!(has_line, "{}", error);
            }
        }
    }
}
