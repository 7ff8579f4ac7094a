//! The words and brackets of a database. Every item is a key with its contents in brackets, as in `R(l8 (0 0) (5 5))`.

use std::borrow::Cow;
use std::str::FromStr;

/// A failure is a message that opens with its line.
pub(super) type Read<T> = Result<T, String>;

pub(super) struct Tokens<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub fn fail<T>(&self, cause: impl std::fmt::Display) -> Read<T> {
        Err(format!(
            "line {}: {cause}",
            1 + self.text.as_bytes()[..self.at]
                .iter()
                .filter(|&&c| c == b'\n')
                .count()
        ))
    }

    /// Passes over white space and comments. Inside a line, `#` marks the number of a property.
    pub fn peek(&mut self) -> Option<u8> {
        let (bytes, mut opens_line) = (self.text.as_bytes(), self.at == 0);
        loop {
            match *bytes.get(self.at)? {
                b'\n' => opens_line = true,
                b'#' if opens_line => {
                    self.at += bytes[self.at..].iter().take_while(|&&c| c != b'\n').count();
                    continue;
                }
                c if !c.is_ascii_whitespace() => return Some(c),
                _ => {}
            }
            self.at += 1;
        }
    }

    pub fn takes(&mut self, mark: u8) -> bool {
        let is_next = self.peek() == Some(mark);
        self.at += usize::from(is_next);
        is_next
    }

    fn unexpected<T>(&mut self, wanted: &str) -> Read<T> {
        match self.peek() {
            None => self.fail(format!(
                "the file is truncated: it ends in place of {wanted}"
            )),
            Some(_) => {
                let found: String = self.text[self.at..]
                    .chars()
                    .take_while(|c| !c.is_control())
                    .take(20)
                    .collect();
                self.fail(format!("expected {wanted}, not {found:?}"))
            }
        }
    }

    pub fn expect(&mut self, mark: u8) -> Read<()> {
        if self.takes(mark) {
            Ok(())
        } else {
            self.unexpected(&format!("\"{}\"", char::from(mark)))
        }
    }

    /// A name or a number, quoted or not.
    pub fn word(&mut self) -> Read<Cow<'a, str>> {
        let (first, rest) = (self.peek(), &self.text[self.at..]);
        if let Some(quote @ (b'\'' | b'"')) = first {
            return self.quoted(quote).map(Cow::Owned);
        }
        let length = rest
            .bytes()
            .take_while(|c| !c.is_ascii_whitespace() && !b"()".contains(c))
            .count();
        self.at += length;
        if length == 0 {
            self.unexpected("a name or a number")
        } else {
            Ok(rest[..length].into())
        }
    }

    fn quoted(&mut self, quote: u8) -> Read<String> {
        let (bytes, mut word, mut at) = (self.text.as_bytes(), Vec::new(), self.at + 1);
        while let Some(&c) = bytes.get(at) {
            at += 1;
            if c == quote {
                self.at = at;
                return Ok(String::from_utf8_lossy(&word).into_owned());
            }
            let digits = bytes[at..]
                .iter()
                .take(3)
                .take_while(|c| (b'0'..b'8').contains(c))
                .count();
            let (byte, used) = match (c, bytes.get(at)) {
                (b'\\', _) if digits > 0 => (
                    bytes[at..at + digits]
                        .iter()
                        .fold(0u8, |sum, digit| (sum << 3) | (digit - b'0')),
                    digits,
                ),
                (b'\\', Some(b'n')) => (b'\n', 1),
                (b'\\', Some(b'r')) => (b'\r', 1),
                (b'\\', Some(b't')) => (b'\t', 1),
                (b'\\', Some(&escaped)) => (escaped, 1),
                _ => (c, 0),
            };
            word.push(byte);
            at += used;
        }
        self.fail("the file is truncated: a quoted name has no end")
    }

    pub fn number<T: FromStr>(&mut self) -> Read<T> {
        let word = self.word()?;
        let value = word
            .parse()
            .ok()
            .filter(|_| word.parse().is_ok_and(f64::is_finite));
        value.map_or_else(
            || self.fail(format!("expected a number in range, not {word:?}")),
            Ok,
        )
    }

    /// Whether a bare number comes next.
    pub fn has_number(&mut self) -> bool {
        self.peek().is_some_and(|c| c.is_ascii_digit())
    }

    /// Gives `item` the key of each item up to the closing bracket, or at the `top` up to the end of the file. What it
    /// leaves of an item is passed over, so later versions of KLayout may add to the format.
    pub fn items(
        &mut self,
        top: bool,
        mut item: impl FnMut(&str, &mut Self) -> Read<()>,
    ) -> Read<()> {
        while self.peek().map_or(!top, |c| top || c != b')') {
            let key = self.word()?;
            let has_contents = self.takes(b'(');
            if has_contents || matches!(&*key, "M" | "mirror") {
                item(&key, self)?;
            }
            let mut depth = usize::from(has_contents);
            while depth > 0 {
                match self.peek() {
                    Some(b'(') => (depth, self.at) = (depth + 1, self.at + 1),
                    Some(b')') => (depth, self.at) = (depth - 1, self.at + 1),
                    Some(_) => drop(self.word()?),
                    None => return self.unexpected("\")\""),
                }
            }
        }
        Ok(())
    }
}
