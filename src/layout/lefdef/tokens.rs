//! The tokenizer of LEF and DEF, and the small phrases that both formats share, such as points.
//!
//! White space separates words, and a `#` at the start of a word begins a comment. The formats ask
//! for white space around `;` and parentheses too, but people leave it out, so those are split off
//! where they cannot be part of a name: `(0 5);` is five words, but `D(0)` is one. A quoted string
//! is one word including its quotes, and so never equals a keyword.

use super::source::SourceFile;
use super::word::Word;
use crate::error::Result;
use crate::geometry::Point;

/// The hierarchy divider and the two bus brackets to which all names are converted.
const STANDARD_DELIMITERS: [char; 3] = ['/', '[', ']'];

/// A cursor over the words of one file, with one word of lookahead. Any method that needs a word
/// fails at the end of the file.
pub(super) struct Tokens<'a> {
    /// The next word. Its text is empty at the end of the file.
    next: Word<'a>,
    /// The byte offset at which `next` starts.
    start: usize,
    /// How many of the file's length units make one µm. It stays 1 for a LEF.
    pub units_per_micron: f64,
    /// The file's characters for each of [`STANDARD_DELIMITERS`].
    delimiters: [char; 3],
}

impl<'a> Tokens<'a> {
    /// A cursor at the first word of `source`.
    pub fn new(source: &'a SourceFile) -> Self {
        let next = Word {
            text: "",
            line: 1,
            source,
        };
        let mut tokens = Self {
            next,
            start: 0,
            units_per_micron: 1.0,
            delimiters: STANDARD_DELIMITERS,
        };
        tokens.move_to(0);
        tokens
    }

    /// Makes `next` the first word at or after the byte offset `from`. At the end of the file, the
    /// line stays that of the last word.
    fn move_to(&mut self, from: usize) {
        let text = &self.next.source.text;
        let bytes = text.as_bytes();

        let mut start = from;
        while let Some(&byte) = bytes.get(start) {
            match byte {
                b'#' => {
                    let comment = bytes[start..].iter().take_while(|&&byte| byte != b'\n');
                    start += comment.count();
                }
                // A space or a control character.
                ..=b' ' => start += 1,
                _ => {
                    // Counting from the start of the previous word includes line breaks in quotes.
                    let passed = &bytes[self.start..start];
                    self.next.line += passed.iter().filter(|&&byte| byte == b'\n').count();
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

    /// The next word, without consuming it. Its text is empty at the end of the file.
    #[inline]
    pub fn peek(&self) -> Word<'a> {
        self.next
    }

    /// Consumes and returns the next word.
    pub fn word(&mut self) -> Result<Word<'a>> {
        let word = self.next;
        if self.at_end() {
            let cause = "the file is truncated: it ends in the middle of a statement or section";
            return Err(word.error(cause));
        }
        self.move_to(self.start + word.text.len());
        Ok(word)
    }

    /// Consumes the next word if it is `keyword`, and returns whether it was.
    #[inline]
    pub fn take(&mut self, keyword: &str) -> bool {
        self.next.is(keyword) && self.word().is_ok()
    }

    /// Consumes the next word if it is one of `keywords`, and returns whether it was.
    pub fn take_any(&mut self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.take(keyword))
    }

    /// If `keyword` is next, consumes it and its one value, as in `MASK 2`. Returns whether it was.
    pub fn skip_pair(&mut self, keyword: &str) -> Result<bool> {
        if !self.take(keyword) {
            return Ok(false);
        }
        self.word()?;
        Ok(true)
    }

    /// Consumes the next word, and fails unless it is `keyword`.
    pub fn expect(&mut self, keyword: &str) -> Result<()> {
        let word = self.word()?;
        if word.is(keyword) {
            Ok(())
        } else {
            Err(word.unexpected(&format!("\"{keyword}\"")))
        }
    }

    /// Reads a number in the file's units, and converts it to µm. It may be negative.
    pub fn length(&mut self) -> Result<f64> {
        Ok(self.word()?.number()? / self.units_per_micron)
    }

    /// Reads a length that must not be negative, and converts it to µm.
    pub fn width(&mut self) -> Result<f64> {
        let word = self.next;
        let width = self.length()?;
        if width < 0.0 {
            Err(word.unexpected("a width of zero or more"))
        } else {
            Ok(width)
        }
    }

    /// Reads a whole number that must be at least 1.
    pub fn count(&mut self) -> Result<u32> {
        let word = self.word()?;
        word.text
            .parse()
            .ok()
            .filter(|&count| count > 0)
            .ok_or_else(|| word.unexpected("a whole number above zero"))
    }

    /// Reads one coordinate in µm. A `*` repeats `previous`, and is an error if there is none.
    fn coordinate(&mut self, previous: Option<f64>) -> Result<f64> {
        match previous {
            Some(previous) if self.take("*") => Ok(previous),
            _ => self.length(),
        }
    }

    /// Reads x and y in µm, without parentheses. A `*` repeats that coordinate of `previous`.
    pub fn coordinates(&mut self, previous: Option<Point>) -> Result<Point> {
        let x = self.coordinate(previous.map(|point| point.x))?;
        let y = self.coordinate(previous.map(|point| point.y))?;
        Ok(Point::new(x, y))
    }

    /// Reads a point in µm, which may be in parentheses.
    pub fn point(&mut self) -> Result<Point> {
        self.point_after(None)
    }

    /// Reads a point in µm, which may be in parentheses. A `*` repeats a coordinate of `previous`.
    fn point_after(&mut self, previous: Option<Point>) -> Result<Point> {
        let in_parentheses = self.take("(");
        let point = self.coordinates(previous)?;
        if in_parentheses {
            self.expect(")")?;
        }
        Ok(point)
    }

    /// Reads all the points that follow, in µm. Fails if there are fewer than `min_count`. A `*`
    /// repeats a coordinate of the point before.
    pub fn points(&mut self, min_count: usize) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        while points.len() < min_count || self.is_at_point() {
            points.push(self.point_after(points.last().copied())?);
        }
        Ok(points)
    }

    fn is_at_point(&self) -> bool {
        self.next.is("(") || self.next.text.parse::<f64>().is_ok()
    }

    /// Skips past the next `;`.
    pub fn skip_statement(&mut self) -> Result<()> {
        while !self.word()?.is(";") {}
        Ok(())
    }

    /// Skips past the next `END name`.
    pub fn skip_block(&mut self, name: &str) -> Result<()> {
        while !(self.word()?.is("END") && self.take(name)) {}
        Ok(())
    }

    /// Skips past the next `end` in free text, where quotes and `#` have no special meaning.
    pub fn skip_text(&mut self, end: &str) -> Result<()> {
        let rest = &self.next.source.text.as_bytes()[self.start..];
        let found = rest
            .windows(end.len())
            .position(|window| window.eq_ignore_ascii_case(end.as_bytes()));
        let Some(offset) = found else {
            return Err(self
                .next
                .error(format_args!("the file is truncated: no {end} follows")));
        };
        self.move_to(self.start + offset + end.len());
        Ok(())
    }

    /// Advances to the next option of a DEF entry, which has the form `- name + KEYWORD values +
    /// KEYWORD values ;`. Returns the option's keyword, or `None` after the entry's `;`.
    ///
    /// What is left of the previous option is skipped, so a caller reads only what it needs.
    pub fn next_option(&mut self) -> Result<Option<Word<'a>>> {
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

    /// Reads the rest of a statement whose `keyword` is `DIVIDERCHAR` or `BUSBITCHARS`. These set
    /// the file's hierarchy divider and its two bus brackets.
    pub fn read_delimiters(&mut self, keyword: Word) -> Result<()> {
        let value = self.word()?;
        let delimiters = if keyword.is("DIVIDERCHAR") {
            &mut self.delimiters[..1]
        } else {
            &mut self.delimiters[1..]
        };
        for (delimiter, given) in delimiters.iter_mut().zip(value.unquoted().chars()) {
            *delimiter = given;
        }
        self.skip_statement()
    }

    /// The name in `word`, with the file's delimiters replaced by `/`, `[` and `]`.
    ///
    /// Where one of those three was an ordinary character, it gets a backslash. For example, with
    /// the delimiters `|` and `<>`, the name `x|a/b<3>` becomes `x/a\/b[3]`.
    pub fn standard_name(&self, word: Word) -> String {
        if self.delimiters == STANDARD_DELIMITERS {
            return word.text.into();
        }

        let mut name = String::new();
        let mut characters = word.text.chars();
        while let Some(character) = characters.next() {
            match self
                .delimiters
                .iter()
                .position(|&delimiter| delimiter == character)
            {
                Some(index) => name.push(STANDARD_DELIMITERS[index]),
                None if character == '\\' => {
                    // An escaped character is never a delimiter.
                    name.push(character);
                    name.extend(characters.next());
                }
                None if STANDARD_DELIMITERS.contains(&character) => name.extend(['\\', character]),
                None => name.push(character),
            }
        }
        name
    }
}

/// The length in bytes of the word at the start of `rest`. A word ends next to an ASCII character,
/// and so never inside a multi-byte one.
#[inline]
fn word_length(rest: &[u8]) -> usize {
    match rest {
        [] => 0,
        [b';', ..] => 1,
        [b'(', next, ..] if is_coordinate_byte(next) => 1,
        // OpenROAD leaves out the space between `)` and `MASK`.
        [b')', b'M', b'A', b'S', b'K', b' ', ..] => 1,
        [b'"', ..] => quoted_length(rest),
        _ => unquoted_length(rest),
    }
}

/// The length in bytes of the string at the start of `rest`, with both quotes. A backslash escapes
/// the next byte. A string that is never closed takes all of `rest`.
#[inline]
fn quoted_length(rest: &[u8]) -> usize {
    let mut end = 1;
    while end < rest.len() && rest[end] != b'"' {
        end += if rest[end] == b'\\' { 2 } else { 1 };
    }
    rest.len().min(end + 1)
}

/// The length in bytes of the unquoted word at the start of `rest`. It excludes a `;` that ends a
/// statement, and a `)` that follows a coordinate.
#[inline]
fn unquoted_length(rest: &[u8]) -> usize {
    // A `;` is part of a name if it is escaped, or if more of the name follows it.
    let ends_statement = |k: usize| {
        rest[k] == b';'
            && rest[k - 1] != b'\\'
            && rest
                .get(k + 1)
                .is_none_or(|&after| after <= b' ' || after == b'#')
    };
    let end = (1..rest.len())
        .find(|&k| rest[k] <= b' ' || ends_statement(k))
        .unwrap_or(rest.len());

    match &rest[..end] {
        [number @ .., b')'] if !number.is_empty() && number.iter().all(is_coordinate_byte) => {
            number.len()
        }
        word => word.len(),
    }
}

/// Whether `byte` can be part of a coordinate, which is a plain number or the `*` that repeats one.
#[inline]
fn is_coordinate_byte(byte: &u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'-' | b'.' | b'*')
}
