//! What to tell someone who wrote an unknown word: the known ones, and the nearest if any is near.

/// The end of a message, such as `the fields are name, top; did you mean "top"?`.
pub(super) fn choices(word: &str, plural: &str, known: &[&str]) -> String {
    if known.is_empty() {
        return format!("there are no {plural}");
    }
    let list = format!("the {plural} are {}", known.join(", "));
    match nearest(word, known) {
        Some(near) => format!("{list}; did you mean {near:?}?"),
        None => list,
    }
}

/// Near means a slip of the fingers, which keeps most letters, or a word shortened or lengthened, as `sg13g2` is.
fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let similarity = |candidate: &'a str| {
        let lower = candidate.to_lowercase();
        let score = strsim::normalized_damerau_levenshtein(&word, &lower);
        let nested =
            word.len().min(lower.len()) >= 3 && (lower.contains(&word) || word.contains(&lower));
        (score >= 0.6 || nested).then_some((score, candidate))
    };
    known
        .iter()
        .copied()
        .filter_map(similarity)
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, candidate)| candidate)
}
