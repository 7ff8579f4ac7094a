//! Matches the names of nets and cells against wildcard patterns.
//!
//! In a pattern, `*` stands for any text and `?` for any one character. Nothing else is special,
//! because brackets are part of the name of a bus bit: `data[*]` matches `data[7]`. Some flows
//! escape such brackets with backslashes, so backslashes are ignored in patterns and names alike.

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::error::{Error, Result};

/// A set of wildcard patterns, each of which is matched against a whole name.
pub(crate) struct NamePatterns {
    globs: GlobSet,
}

impl NamePatterns {
    /// Compiles patterns that distinguish upper from lower case.
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a String>) -> Result<Self> {
        Self::build(patterns, false)
    }

    /// Compiles patterns that ignore case.
    pub fn in_any_case<'a>(patterns: impl IntoIterator<Item = &'a String>) -> Result<Self> {
        Self::build(patterns, true)
    }

    fn build<'a>(
        patterns: impl IntoIterator<Item = &'a String>,
        ignore_case: bool,
    ) -> Result<Self> {
        let mut builder = GlobSetBuilder::new();
        for pattern in patterns {
            let glob = GlobBuilder::new(&glob_syntax(pattern))
                .case_insensitive(ignore_case)
                .build()
                .map_err(|error| Error::Input(format!("pattern {pattern:?}: {error}")))?;
            builder.add(glob);
        }
        let globs = builder
            .build()
            .map_err(|error| Error::Input(format!("patterns: {error}")))?;
        Ok(Self { globs })
    }

    /// Whether any pattern matches `name`. An empty set matches nothing.
    pub fn matches(&self, name: &str) -> bool {
        !self.globs.is_empty() && self.globs.is_match(name.replace('\\', ""))
    }
}

/// A pattern in the syntax of the `globset` crate, with everything but `*` and `?` escaped.
fn glob_syntax(pattern: &str) -> String {
    let mut characters: Vec<char> = pattern.chars().filter(|&c| c != '\\').collect();
    // To `globset`, two stars in a row stand for folders.
    characters.dedup_by(|next, kept| *next == '*' && *kept == '*');

    let mut glob = String::new();
    for character in characters {
        match character {
            '*' | '?' => glob.push(character),
            _ => glob.push_str(&globset::escape(&character.to_string())),
        }
    }
    glob
}
