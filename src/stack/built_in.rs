//! The stack files of `techfiles/`, compiled in so that the program needs no data directory.

use super::suggest;

const FILES: [(&str, &str); 5] = [
    ("sky130A", include_str!("../../techfiles/sky130A.json")),
    (
        "ihp-sg13g2",
        include_str!("../../techfiles/ihp-sg13g2.json"),
    ),
    ("gf180mcuD", include_str!("../../techfiles/gf180mcuD.json")),
    (
        "kanamoto-100nm",
        include_str!("../../techfiles/kanamoto-100nm.json"),
    ),
    (
        "fr4-2layer",
        include_str!("../../techfiles/fr4-2layer.json"),
    ),
];

pub(super) fn names() -> Vec<&'static str> {
    FILES.iter().map(|&(name, _)| name).collect()
}

pub(super) fn json(name: &str) -> Option<&'static str> {
    FILES
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
        .map(|&(_, text)| text)
}

/// The message for a word that names neither a built-in stack nor a file.
pub(super) fn unknown(name: &str) -> String {
    format!(
        "no built-in stack or file has this name; {}",
        suggest::choices(name, "built-in stacks", &names())
    )
}
