//! The words of a LEF or DEF file, borrowed from its text, and the small phrases that both formats share.
//!
//! White space parts words. The formats ask for it around `;` and parentheses too, but people leave it out, so those
//! are split off where they cannot be part of a name. A quoted string is one word with its quotes, and so never equals
//! a keyword. Keywords match in any letter case, and names only in their own.

use std::fmt::{self, Display};

use super::source::Source;
use super::{Direction, Orientation};
use crate::error::{Error, Result};
use crate::geometry::Point;

/// Far beyond any chip, and small enough that sums and products of numbers stay finite.
const NUMBER_LIMIT: f64 = 1e15;
/// The characters of a word that a message shows.
const SHOWN: usize = 120;

/// A word with its place, so that whoever holds it can blame it.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub line: usize,
    source: &'a Source,
}

impl<'a> Word<'a> {
    #[inline]
    pub fn is(&self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    #[inline]
    pub fn is_any(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.is(keyword))
    }

    pub fn keyword(&self) -> String {
        self.text.to_ascii_uppercase()
    }

    pub fn unquoted(&self) -> &'a str {
        self.text.trim_matches('"')
    }

    #[cold]
    pub fn error(&self, cause: impl Display) -> Error {
        Error::Layout {
            path: self.source.path.clone(),
            message: format!("line {}: {cause}", self.line),
        }
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        self.error(format_args!("expected {wanted}, found \"{self}\""))
    }

    pub fn number(&self) -> Result<f64> {
        self.text
            .parse()
            .ok()
            .filter(|x: &f64| x.abs() < NUMBER_LIMIT)
            .ok_or_else(|| self.unexpected("a number"))
    }

    pub fn orientation(&self) -> Option<Orientation> {
        let index = ["N", "W", "S", "E", "FS", "FW", "FN", "FE"]
            .iter()
            .position(|name| self.is(name))?;
        Some(Orientation {
            mirrored: index >= 4,
            quarter_turns: index as u8 % 4,
        })
    }

    pub fn direction(&self) -> Direction {
        match self.keyword().as_str() {
            "INPUT" => Direction::Input,
            "OUTPUT" => Direction::Output,
            _ => Direction::Both,
        }
    }

    /// Whether this value of `USE` marks a supply.
    pub fn is_supply(&self) -> bool {
        self.is_any(&["POWER", "GROUND"])
    }
}

impl Display for Word<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A binary file is one long word of control characters.
        self.text
            .chars()
            .take(SHOWN)
            .try_for_each(|c| write!(f, "{}", if c.is_control() { '?' } else { c }))
    }
}

pub(super) struct Tokens<'a> {
    /// The next word, whose text is empty at the end of the file.
    next: Word<'a>,
    /// Where `next` starts.
    start: usize,
    /// The file's units of length in one µm.
    pub per_micron: f64,
    /// The file's characters for `/`, `[` and `]`.
    marks: [char; 3],
}

impl<'a> Tokens<'a> {
    const USUAL_MARKS: [char; 3] = ['/', '[', ']'];

    pub fn new(source: &'a Source) -> Self {
        let next = Word {
            text: "",
            line: 1,
            source,
        };
        let mut tokens = Self {
            next,
            start: 0,
            per_micron: 1.0,
            marks: Self::USUAL_MARKS,
        };
        tokens.move_to(0);
        tokens
    }

    /// Makes `next` the first word from byte `from` on. At the end of the file the line stays that of the last word.
    fn move_to(&mut self, from: usize) {
        let text = &self.next.source.text;
        let bytes = text.as_bytes();
        let mut start = from;
        while let Some(&byte) = bytes.get(start) {
            match byte {
                b'#' => {
                    start += bytes[start..]
                        .iter()
                        .take_while(|&&byte| byte != b'\n')
                        .count()
                }
                ..=b' ' => start += 1,
                _ => {
                    self.next.line += bytes[self.start..start]
                        .iter()
                        .filter(|&&byte| byte == b'\n')
                        .count();
                    break;
                }
            }
        }
        self.start = start;
        self.next.text = &text[start..start + word_length(&bytes[start..])];
    }

    #[inline]
    pub fn at_end(&self) -> bool {
        self.next.text.is_empty()
    }

    #[inline]
    pub fn peek(&self) -> Word<'a> {
        self.next
    }

    pub fn word(&mut self) -> Result<Word<'a>> {
        let word = self.next;
        if self.at_end() {
            return Err(word
                .error("the file is truncated: it ends in the middle of a statement or section"));
        }
        self.move_to(self.start + word.text.len());
        Ok(word)
    }

    /// Takes the next word if it is `keyword`.
    #[inline]
    pub fn take(&mut self, keyword: &str) -> bool {
        self.next.is(keyword) && self.word().is_ok()
    }

    /// Takes `keyword` with its one value, if it is next.
    pub fn skip_pair(&mut self, keyword: &str) -> Result<bool> {
        Ok(self.take(keyword) && self.word().map(|_| true)?)
    }

    pub fn expect(&mut self, keyword: &str) -> Result<()> {
        let word = self.word()?;
        if word.is(keyword) {
            Ok(())
        } else {
            Err(word.unexpected(&format!("\"{keyword}\"")))
        }
    }

    /// A length in µm.
    pub fn length(&mut self) -> Result<f64> {
        Ok(self.word()?.number()? / self.per_micron)
    }

    pub fn width(&mut self) -> Result<f64> {
        let (word, width) = (self.next, self.length()?);
        if width < 0.0 {
            Err(word.unexpected("a width of zero or more"))
        } else {
            Ok(width)
        }
    }

    pub fn count(&mut self) -> Result<u32> {
        let word = self.word()?;
        word.text
            .parse()
            .ok()
            .filter(|&count| count > 0)
            .ok_or_else(|| word.unexpected("a whole number above zero"))
    }

    /// One coordinate, where `*` repeats `before`.
    pub fn coordinate(&mut self, before: Option<f64>) -> Result<f64> {
        before
            .filter(|_| self.take("*"))
            .map_or_else(|| self.length(), Ok)
    }

    /// A point, in parentheses or not.
    pub fn point(&mut self) -> Result<Point> {
        self.point_after(None)
    }

    fn point_after(&mut self, before: Option<Point>) -> Result<Point> {
        let enclosed = self.take("(");
        let point = Point::new(
            self.coordinate(before.map(|p| p.x))?,
            self.coordinate(before.map(|p| p.y))?,
        );
        if enclosed {
            self.expect(")")?;
        }
        Ok(point)
    }

    /// All the points that follow, of which there must be `least`.
    pub fn points(&mut self, least: usize) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        while points.len() < least || self.next.is("(") || self.next.text.parse::<f64>().is_ok() {
            points.push(self.point_after(points.last().copied())?);
        }
        Ok(points)
    }

    /// Skips past the next `;`.
    pub fn skip_statement(&mut self) -> Result<()> {
        while !self.word()?.is(";") {}
        Ok(())
    }

    /// Skips past `END name`.
    pub fn skip_block(&mut self, name: &str) -> Result<()> {
        while !(self.word()?.is("END") && self.take(name)) {}
        Ok(())
    }

    /// Skips past `end` in free text, where quotes and `#` mean nothing.
    pub fn skip_text(&mut self, end: &str) -> Result<()> {
        let rest = &self.next.source.text.as_bytes()[self.start..];
        let found = rest
            .windows(end.len())
            .position(|window| window.eq_ignore_ascii_case(end.as_bytes()));
        let offset = found.ok_or_else(|| {
            self.next
                .error(format_args!("the file is truncated: no {end} follows"))
        })?;
        self.move_to(self.start + offset + end.len());
        Ok(())
    }

    /// The keyword of the next `+ KEYWORD` of a DEF entry, or none after its `;`. What is left of the option before is
    /// skipped, so a caller reads only what it needs.
    pub fn option(&mut self) -> Result<Option<Word<'a>>> {
        loop {
            let word = self.word()?;
            match word.text {
                ";" => return Ok(None),
                "+" => return self.word().map(Some),
                // Going on would swallow the next entry unnoticed.
                "-" => return Err(word.unexpected("\";\" before the next entry")),
                _ => {}
            }
        }
    }

    /// Reads the value of `DIVIDERCHAR` or `BUSBITCHARS`.
    pub fn read_marks(&mut self, keyword: Word) -> Result<()> {
        let value = self.word()?;
        let marks = if keyword.is("DIVIDERCHAR") {
            &mut self.marks[..1]
        } else {
            &mut self.marks[1..]
        };
        marks
            .iter_mut()
            .zip(value.unquoted().chars())
            .for_each(|(mark, given)| *mark = given);
        self.skip_statement()
    }

    /// A name with `/` and `[]` for the file's own marks. Where those were plain characters they get a backslash.
    pub fn name(&self, word: Word) -> String {
        if self.marks == Self::USUAL_MARKS {
            return word.text.into();
        }
        let (mut name, mut characters) = (String::new(), word.text.chars());
        while let Some(character) = characters.next() {
            match self.marks.iter().position(|&mark| mark == character) {
                Some(index) => name.push(Self::USUAL_MARKS[index]),
                None if character == '\\' => {
                    name.extend([character].into_iter().chain(characters.next()))
                }
                None if Self::USUAL_MARKS.contains(&character) => name.extend(['\\', character]),
                None => name.push(character),
            }
        }
        name
    }
}

/// The length of the word that opens `rest`. It ends next to an ASCII character, and so never inside another.
#[inline]
fn word_length(rest: &[u8]) -> usize {
    let numeric = |byte: &u8| matches!(byte, b'0'..=b'9' | b'-' | b'.' | b'*');
    match rest {
        [] => 0,
        [b';', ..] => 1,
        [b'(', next, ..] if numeric(next) => 1,
        // OpenROAD leaves out this space.
        [b')', b'M', b'A', b'S', b'K', b' ', ..] => 1,
        [b'"', ..] => {
            let mut end = 1;
            while end < rest.len() && rest[end] != b'"' {
                end += if rest[end] == b'\\' { 2 } else { 1 };
            }
            rest.len().min(end + 1)
        }
        _ => {
            let closes = |k: usize| {
                rest[k - 1] != b'\\' && rest.get(k + 1).is_none_or(|&b| b <= b' ' || b == b'#')
            };
            let end = (1..rest.len()).find(|&k| rest[k] <= b' ' || (rest[k] == b';' && closes(k)));
            match &rest[..end.unwrap_or(rest.len())] {
                [number @ .., b')'] if !number.is_empty() && number.iter().all(numeric) => {
                    number.len()
                }
                word => word.len(),
            }
        }
    }
}
