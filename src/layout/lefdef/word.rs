//! One word of a LEF or DEF file, and the values that it can stand for.
//!
//! Keywords match in any letter case, but names are case-sensitive. A word remembers its file and
//! line, so that a fault which is found much later can still be reported where it was written.

use std::fmt::{self, Display};

use super::design::{Direction, Orientation};
use super::source::SourceFile;
use crate::error::{Error, Result};

/// Numbers must be smaller than this in magnitude. It is far beyond any chip, and small enough that
/// sums and products of numbers stay finite.
const NUMBER_LIMIT: f64 = 1e15;
/// The most characters of a word that a message shows.
const MAX_SHOWN_CHARACTERS: usize = 120;
/// The names of the orientations: 0 to 3 anticlockwise quarter turns without mirroring, and then
/// the same turns after mirroring in the x axis.
const ORIENTATION_NAMES: [&str; 8] = ["N", "W", "S", "E", "FS", "FW", "FN", "FE"];

/// A word that is borrowed from the text of a file, with its place in that file.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    /// The word as it is written, including any quotes.
    pub text: &'a str,
    /// The line on which the word starts, counted from 1.
    pub line: usize,
    pub source: &'a SourceFile,
}

impl<'a> Word<'a> {
    /// Whether the word is `keyword`, in any letter case.
    #[inline]
    pub fn is(&self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    /// Whether the word is one of `keywords`, in any letter case.
    #[inline]
    pub fn is_any(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.is(keyword))
    }

    /// The word in capitals, to be matched against keywords.
    pub fn keyword(&self) -> String {
        self.text.to_ascii_uppercase()
    }

    /// The word without the double quotes around it, if it has any.
    pub fn unquoted(&self) -> &'a str {
        self.text.trim_matches('"')
    }

    /// An error that gives the word's file and line, and then `cause`.
    #[cold]
    pub fn error(&self, cause: impl Display) -> Error {
        Error::Layout {
            path: self.source.path.clone(),
            message: format!("line {}: {cause}", self.line),
        }
    }

    /// An error that says that this word was found where `wanted` was expected.
    pub fn unexpected(&self, wanted: &str) -> Error {
        self.error(format_args!("expected {wanted}, found \"{self}\""))
    }

    /// The word as a number. NaN and magnitudes of [`NUMBER_LIMIT`] or more are errors.
    pub fn number(&self) -> Result<f64> {
        self.text
            .parse()
            .ok()
            .filter(|number: &f64| number.abs() < NUMBER_LIMIT)
            .ok_or_else(|| self.unexpected("a number"))
    }

    /// The orientation that the word names, such as `N` or `FS`, or `None` for any other word.
    pub fn orientation(&self) -> Option<Orientation> {
        let index = ORIENTATION_NAMES.iter().position(|name| self.is(name))?;
        Some(Orientation {
            mirrored: index >= 4,
            quarter_turns: index as u8 % 4,
        })
    }

    /// The word as a pin's `DIRECTION`. Anything but `INPUT` and `OUTPUT` means both directions.
    pub fn direction(&self) -> Direction {
        match self.keyword().as_str() {
            "INPUT" => Direction::Input,
            "OUTPUT" => Direction::Output,
            _ => Direction::Both,
        }
    }

    /// Whether the word, as the value of `USE`, marks a supply.
    pub fn is_supply(&self) -> bool {
        self.is_any(&["POWER", "GROUND"])
    }
}

/// Shortens the word and shows control characters as `?`, because a binary file is one long word of
/// control characters.
impl Display for Word<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for character in self.text.chars().take(MAX_SHOWN_CHARACTERS) {
            let shown = if character.is_control() {
                '?'
            } else {
                character
            };
            write!(f, "{shown}")?;
        }
        Ok(())
    }
}
