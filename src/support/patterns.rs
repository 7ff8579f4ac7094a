//! Names matched against patterns with `*` and `?`.

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::error::{Error, Result};

pub(crate) struct NamePatterns(GlobSet);

impl NamePatterns {
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a String>) -> Result<Self> {
        Self::build(patterns, false)
    }

    pub fn in_any_case<'a>(patterns: impl IntoIterator<Item = &'a String>) -> Result<Self> {
        Self::build(patterns, true)
    }

    fn build<'a>(patterns: impl IntoIterator<Item = &'a String>, any_case: bool) -> Result<Self> {
        let mut set = GlobSetBuilder::new();
        for pattern in patterns {
            // Brackets are part of a bus bit's name, so only * and ? are special. A backslash escapes them in some flows.
            let literal = |c: char| {
                if matches!(c, '*' | '?') {
                    c.to_string()
                } else {
                    globset::escape(&c.to_string())
                }
            };
            let mut letters: Vec<char> = pattern.chars().filter(|&c| c != '\\').collect();
            letters.dedup_by(|a, b| (*a, *b) == ('*', '*'));
            let text: String = letters.into_iter().map(literal).collect();
            let glob = GlobBuilder::new(&text).case_insensitive(any_case).build();
            set.add(glob.map_err(|error| Error::Input(format!("pattern {pattern:?}: {error}")))?);
        }
        set.build()
            .map(Self)
            .map_err(|error| Error::Input(format!("patterns: {error}")))
    }

    pub fn matches(&self, name: &str) -> bool {
        !self.0.is_empty() && self.0.is_match(name.replace('\\', ""))
    }
}
