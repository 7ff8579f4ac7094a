//! Sorts the lines of a Touchstone file into its option line, its keywords and its lines of data.
//!
//! The *option line* starts with `#`, a *keyword* of version 2 stands in brackets, and a comment
//! starts with `!`. The numbers of the data are parsed here, but are not yet grouped by frequency.

use super::header::{Keywords, OptionLine, parse_numbers, parse_references};

/// A message quotes at most this many characters of a line that is out of place.
const MAX_QUOTED_CHARACTERS: usize = 20;

/// What is wrong with a file, and where.
pub(super) struct LineError {
    /// The number of the line, from 1.
    pub line: usize,
    pub cause: String,
}

impl LineError {
    pub fn new(line: usize, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self { line, cause }
    }
}

/// The numbers on one line.
pub(super) struct NumberLine {
    /// The number of the line, from 1.
    pub line: usize,
    pub numbers: Vec<f64>,
}

/// The parts of a file, in the order in which they come.
#[derive(Clone, Copy, Default)]
enum FileSection {
    /// The option line and the keywords.
    #[default]
    Header,
    /// Free text within the header, from `[Begin Information]` to `[End Information]`.
    Information,
    NetworkData,
    /// What follows `[Noise Data]`, which is skipped.
    NoiseData,
    /// What follows `[End]`, where only comments may stand.
    End,
}

/// The content of a file, line by line.
#[derive(Default)]
pub(super) struct SortedLines {
    /// The option line. It is `None` only in a file without data.
    pub options: Option<OptionLine>,
    pub keywords: Keywords,
    /// The lines of network data, none of which is empty. Version 1 has no keyword before its noise
    /// data, so any such data is among them.
    pub data: Vec<NumberLine>,
    /// The `! Port Impedance` comments that some field solvers write, with the real and imaginary
    /// part in Ω for each port.
    pub port_impedances: Vec<NumberLine>,
    /// The number of lines in the file.
    pub line_count: usize,
    /// The section that the last line was in.
    section: FileSection,
}

impl SortedLines {
    /// Sorts the lines of `text`, and stops at the first that is malformed or out of place.
    pub fn parse(text: &str) -> Result<Self, LineError> {
        let mut sorted = Self::default();
        for (whole_line, line) in text.lines().zip(1..) {
            sorted.line_count = line;
            let (content, comment) = whole_line.split_once('!').unwrap_or((whole_line, ""));

            let comment = comment.trim_start().to_ascii_lowercase();
            // If anything but numbers follows these two words, it is an ordinary comment.
            if let Some(values) = comment.strip_prefix("port impedance")
                && let Ok(numbers) = parse_numbers(values)
            {
                sorted.port_impedances.push(NumberLine { line, numbers });
            }

            // Files may have null bytes, the end-of-file mark of DOS, or a byte order mark.
            let is_padding =
                |c: char| c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{feff}');
            let content = content.trim_matches(is_padding);
            if !content.is_empty() {
                sorted
                    .add_line(content, line)
                    .map_err(|cause| LineError::new(line, cause))?;
            }
        }
        Ok(sorted)
    }

    /// Takes in the `content` of one line, which is not empty and has no comment.
    fn add_line(&mut self, content: &str, line: usize) -> Result<(), String> {
        match (self.section, split_keyword(content)) {
            (FileSection::Information, Some((name, _))) if name == "end information" => {
                self.section = FileSection::Header;
                Ok(())
            }
            (FileSection::Information, _) | (FileSection::NoiseData, None) => Ok(()),
            (FileSection::End, _) => Err("there is more after [End]".into()),
            (_, Some((name, value))) => self.add_keyword(&name, value),
            (_, None) => self.add_plain_line(content, line),
        }
    }

    /// Takes in the line `[name] value`, which either starts a section or belongs to the header.
    fn add_keyword(&mut self, name: &str, value: &str) -> Result<(), String> {
        match (name, self.section) {
            ("begin information", FileSection::Header) => self.section = FileSection::Information,
            ("network data", FileSection::Header) if self.keywords.is_version_2 => {
                self.section = FileSection::NetworkData;
            }
            ("noise data", FileSection::NetworkData) => self.section = FileSection::NoiseData,
            ("end", _) => self.section = FileSection::End,
            (_, FileSection::Header) => self.keywords.set(name, value)?,
            _ => return Err(format!("[{name}] cannot follow the data")),
        }
        Ok(())
    }

    /// Takes in a line of the header or the network data that has no keyword. Version 1 has no
    /// `[Network Data]`, so there the first line of numbers ends the header.
    fn add_plain_line(&mut self, content: &str, line: usize) -> Result<(), String> {
        if let Some(words) = content.strip_prefix('#') {
            return self.add_option_line(words);
        }
        if self.options.is_none() {
            let opening: String = content.chars().take(MAX_QUOTED_CHARACTERS).collect();
            return Err(format!(
                "{opening:?} comes before any option line, such as \"# GHz S RI R 50\"; \
                 a comment starts with !"
            ));
        }
        if self.keywords.is_version_2 && matches!(self.section, FileSection::Header) {
            return self.continue_keyword(content);
        }

        self.section = FileSection::NetworkData;
        let numbers = parse_numbers(content)?;
        self.data.push(NumberLine { line, numbers });
        Ok(())
    }

    /// Takes in the `words` after a `#`. A further option line must say the same as the first.
    fn add_option_line(&mut self, words: &str) -> Result<(), String> {
        let options = OptionLine::parse(words)?;
        match &self.options {
            None => self.options = Some(options),
            Some(first) if *first == options => {}
            Some(_) => return Err("this option line differs from the first".into()),
        }
        Ok(())
    }

    /// Takes in a line that continues the list of `[Mixed-Mode Order]` or of `[Reference]`. A mode,
    /// such as `D1,2`, starts with a letter, and an impedance does not.
    fn continue_keyword(&mut self, content: &str) -> Result<(), String> {
        if content.starts_with(char::is_alphabetic) {
            return self.keywords.add_modes(content);
        }
        match (&mut self.keywords.references, self.keywords.port_count) {
            (Some(references), Some(port_count)) if references.len() < port_count => {
                references.extend(parse_references(content)?);
                Ok(())
            }
            _ => Err("data comes before [Network Data]".into()),
        }
    }
}

/// Splits a keyword line into its name and value, or gives `None` for any other line. The name is
/// normalised, so `[Two-Port Data_Order] 12_21` gives `two port data order` and `12_21`.
fn split_keyword(content: &str) -> Option<(String, &str)> {
    let (name, value) = content.strip_prefix('[')?.split_once(']')?;
    let name = name.to_ascii_lowercase().replace(['-', '_'], " ");
    let words: Vec<&str> = name.split_whitespace().collect();
    Some((words.join(" "), value.trim()))
}
