//! Words the advice for an unknown name: the names that are known, and the one probably meant.
//!
//! Likeness is measured by the Damerau-Levenshtein distance, the number of letters that must be
//! inserted, deleted, replaced or swapped to turn one word into the other. The *similarity* is 1
//! less that distance divided by the length of the longer word. Case is ignored.

/// A word with at least this similarity is taken for a typing mistake.
const MIN_SIMILARITY: f64 = 0.6;

/// A word that is part of another counts as its abbreviation only from this length, in bytes.
const MIN_ABBREVIATION_LENGTH: usize = 3;

/// The end of an error message about the unknown `word`, such as
/// `the fields are name, top; did you mean "top"?`. `plural` says what the `known` words are.
pub(super) fn choices(word: &str, plural: &str, known: &[&str]) -> String {
    if known.is_empty() {
        return format!("there are no {plural}");
    }
    let list = format!("the {plural} are {}", known.join(", "));
    match nearest(word, known) {
        Some(suggestion) => format!("{list}; did you mean {suggestion:?}?"),
        None => list,
    }
}

/// The most similar of the known words that `word` may stand for. The first wins a tie.
fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let mut best: Option<(f64, &str)> = None;
    for &candidate in known {
        if let Some(similarity) = similarity_if_plausible(&word, &candidate.to_lowercase())
            && best.is_none_or(|(best_similarity, _)| similarity > best_similarity)
        {
            best = Some((similarity, candidate));
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// The similarity of two lower-case words, if one could be meant for the other: they share most of
/// their letters, or one contains the other, as `ihp-sg13g2` contains `sg13g2`.
fn similarity_if_plausible(word: &str, candidate: &str) -> Option<f64> {
    let similarity = strsim::normalized_damerau_levenshtein(word, candidate);
    let is_abbreviation = word.len().min(candidate.len()) >= MIN_ABBREVIATION_LENGTH
        && (candidate.contains(word) || word.contains(candidate));
    (similarity >= MIN_SIMILARITY || is_abbreviation).then_some(similarity)
}
