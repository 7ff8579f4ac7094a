//! Cuts the text of a KLayout LVS database into words and brackets.
//!
//! The file is a tree of *items*. An item is a *key* followed by its contents in brackets, which
//! are words and further items. For example, `N(1 I(vdd) R(l8 (0 0) (5 5)))` is net number 1, with
//! the name `vdd` and a rectangle on layer `l8`. A *word* is a name or a number, and may be quoted.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

/// A value, or an error message that begins with its line number.
pub(super) type Parsed<T> = Result<T, String>;

/// An error message quotes at most this many characters of unexpected text.
const MAX_QUOTED_CHARS: usize = 20;

/// An escape such as `\302` has at most this many octal digits.
const MAX_OCTAL_DIGITS: usize = 3;

/// A cursor over the text of a database.
pub(super) struct Tokens<'a> {
    text: &'a str,
    /// The byte offset of the first unread character.
    position: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, position: 0 }
    }

    /// An error with this cause, at the current line.
    pub fn fail<T>(&self, cause: impl Display) -> Parsed<T> {
        let consumed = &self.text.as_bytes()[..self.position];
        let line = 1 + consumed.iter().filter(|&&byte| byte == b'\n').count();
        Err(format!("line {line}: {cause}"))
    }

    /// Skips white space and comments, and returns the next byte without consuming it. At the end
    /// of the file it returns `None`.
    ///
    /// `#` starts a comment only as the first token of a line. Elsewhere it marks the number of a
    /// property.
    pub fn peek(&mut self) -> Option<u8> {
        let bytes = self.text.as_bytes();
        let mut is_line_start = self.position == 0;
        loop {
            match *bytes.get(self.position)? {
                b'\n' => is_line_start = true,
                b'#' if is_line_start => {
                    let rest = bytes[self.position..].iter();
                    self.position += rest.take_while(|&&byte| byte != b'\n').count();
                    continue;
                }
                byte if !byte.is_ascii_whitespace() => return Some(byte),
                _ => {}
            }
            self.position += 1;
        }
    }

    /// Whether a closing bracket comes next. It is not consumed.
    pub fn is_at_closing_bracket(&mut self) -> bool {
        self.peek() == Some(b')')
    }

    /// Whether an unquoted number without a sign comes next.
    pub fn is_at_number(&mut self) -> bool {
        self.peek().is_some_and(|byte| byte.is_ascii_digit())
    }

    /// Consumes `mark` if it comes next, and says whether it did.
    pub fn accept(&mut self, mark: u8) -> bool {
        let is_next = self.peek() == Some(mark);
        if is_next {
            self.position += 1;
        }
        is_next
    }

    /// Consumes `mark`, and fails if something else comes next.
    pub fn expect(&mut self, mark: u8) -> Parsed<()> {
        if self.accept(mark) {
            Ok(())
        } else {
            self.unexpected(&format!("\"{}\"", char::from(mark)))
        }
    }

    /// An error that says what was `wanted`, and what the file has instead.
    fn unexpected<T>(&mut self, wanted: &str) -> Parsed<T> {
        if self.peek().is_none() {
            return self.fail(format!(
                "the file is truncated: it ends in place of {wanted}"
            ));
        }
        let found: String = self.text[self.position..]
            .chars()
            .take_while(|c| !c.is_control())
            .take(MAX_QUOTED_CHARS)
            .collect();
        self.fail(format!("expected {wanted}, not {found:?}"))
    }

    /// Reads a word. Without quotes, it ends at white space or a bracket and must not be empty.
    pub fn word(&mut self) -> Parsed<Cow<'a, str>> {
        if let Some(quote @ (b'\'' | b'"')) = self.peek() {
            return self.quoted_word(quote).map(Cow::Owned);
        }

        let rest = &self.text[self.position..];
        let length = rest
            .bytes()
            .take_while(|byte| !byte.is_ascii_whitespace() && !b"()".contains(byte))
            .count();
        if length == 0 {
            return self.unexpected("a name or a number");
        }
        self.position += length;
        Ok(rest[..length].into())
    }

    /// Reads a word if one comes before the closing bracket, and otherwise gives an empty string.
    pub fn optional_word(&mut self) -> Parsed<String> {
        if self.is_at_closing_bracket() {
            Ok(String::new())
        } else {
            self.word().map(Into::into)
        }
    }

    /// Reads the word that opens with `quote` at the current position, and resolves its backslash
    /// escapes. Bytes that are not UTF-8 become U+FFFD.
    fn quoted_word(&mut self, quote: u8) -> Parsed<String> {
        let bytes = self.text.as_bytes();
        let mut word = Vec::new();
        let mut position = self.position + 1;
        while let Some(&byte) = bytes.get(position) {
            position += 1;
            if byte == quote {
                self.position = position;
                return Ok(String::from_utf8_lossy(&word).into_owned());
            }

            if byte == b'\\'
                && let Some((escaped, length)) = unescape(&bytes[position..])
            {
                word.push(escaped);
                position += length;
            } else {
                word.push(byte);
            }
        }
        self.fail("the file is truncated: a quoted name has no end")
    }

    /// Reads a word as a number of type `T`. Infinity and NaN are refused.
    pub fn number<T: FromStr>(&mut self) -> Parsed<T> {
        let word = self.word()?;
        match word.parse() {
            Ok(value) if word.parse().is_ok_and(f64::is_finite) => Ok(value),
            _ => self.fail(format!("expected a number in range, not {word:?}")),
        }
    }

    /// Reads the items at the top level, up to the end of the file. `read_item` is called for each
    /// as in [`Self::nested_items`].
    pub fn top_level_items(
        &mut self,
        mut read_item: impl FnMut(&str, &mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        while self.peek().is_some() {
            self.item(&mut read_item)?;
        }
        Ok(())
    }

    /// Reads items up to the bracket that closes the enclosing item, and leaves that unread.
    ///
    /// `read_item` gets each item's key, with the cursor just inside its opening bracket. Whatever
    /// it leaves of the item is skipped, so later versions of KLayout may add to the format.
    pub fn nested_items(
        &mut self,
        mut read_item: impl FnMut(&str, &mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        while !self.is_at_closing_bracket() {
            self.item(&mut read_item)?;
        }
        Ok(())
    }

    /// Reads one item. The mirror flag is the only key without brackets; any other bare word is
    /// skipped.
    fn item(&mut self, read_item: &mut impl FnMut(&str, &mut Self) -> Parsed<()>) -> Parsed<()> {
        let key = self.word()?;
        if self.accept(b'(') {
            read_item(&key, self)?;
            self.skip_rest_of_item()
        } else if matches!(&*key, "M" | "mirror") {
            read_item(&key, self)
        } else {
            Ok(())
        }
    }

    /// Skips everything through the bracket that closes the current item.
    fn skip_rest_of_item(&mut self) -> Parsed<()> {
        let mut depth: usize = 1;
        while depth > 0 {
            match self.peek() {
                Some(b'(') => {
                    depth += 1;
                    self.position += 1;
                }
                Some(b')') => {
                    depth -= 1;
                    self.position += 1;
                }
                Some(_) => {
                    self.word()?;
                }
                None => return self.unexpected("\")\""),
            }
        }
        Ok(())
    }
}

/// Decodes the escape at the start of `rest`, which follows a backslash. Returns the byte that it
/// stands for and its length, or `None` if `rest` is empty.
///
/// An escape is an octal number, `n`, `r` or `t`. Any other byte stands for itself.
fn unescape(rest: &[u8]) -> Option<(u8, usize)> {
    let digit_count = rest
        .iter()
        .take(MAX_OCTAL_DIGITS)
        .take_while(|byte| (b'0'..=b'7').contains(byte))
        .count();
    if digit_count > 0 {
        let digits = rest[..digit_count].iter();
        let byte = digits.fold(0u8, |value, digit| (value << 3) | (digit - b'0'));
        return Some((byte, digit_count));
    }

    let byte = match *rest.first()? {
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        other => other,
    };
    Some((byte, 1))
}
