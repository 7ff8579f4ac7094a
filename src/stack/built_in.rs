//! The built-in stacks: the stack files of `techfiles/`, compiled in so that the program needs no
//! data directory. A *stack* describes the metals, vias, dielectrics and substrate of a process.

use super::suggest;

/// The name and the JSON text of each built-in stack, in the order in which they are listed.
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

/// The names of the built-in stacks.
pub(super) fn names() -> Vec<&'static str> {
    FILES.iter().map(|&(name, _)| name).collect()
}

/// The text of the built-in stack file with this name, ignoring case.
pub(super) fn json(name: &str) -> Option<&'static str> {
    FILES
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
        .map(|&(_, text)| text)
}

/// The error message for a word that names neither a built-in stack nor a file. It lists the
/// built-in stacks, and suggests one if the word is close to its name.
pub(super) fn unknown_name_message(name: &str) -> String {
    let choices = suggest::choices(name, "built-in stacks", &names());
    format!("no built-in stack or file has this name; {choices}")
}
