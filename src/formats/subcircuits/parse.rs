//! Reads the subcircuit headers and the included files from the text of a SPICE library.
//!
//! Only *dot statements* are read, which are those that start with a dot. For example,
//! `.subckt inv A Y VDD VSS w=1` defines the subcircuit `inv` with four pins.

use std::path::{Path, PathBuf};

/// What starts a comment within a line, in one dialect of SPICE or another.
const INLINE_COMMENT_MARKERS: [&str; 4] = [";", " $", "\t$", "//"];

/// The header of a subcircuit.
pub(super) struct Subcircuit {
    /// Its name, as the library spells it.
    pub name: String,
    /// The names of its pins, in order.
    pub pins: Vec<String>,
    /// The file and line of its definition, for messages.
    pub location: String,
}

/// A statement of a library that matters for the order of pins.
pub(super) enum LibraryEntry {
    Subcircuit(Subcircuit),
    /// Another file, which is to be read at this point.
    Include(PathBuf),
}

/// A dot statement without comments, and with its continuation lines joined.
struct DotStatement {
    /// The number of its first line, from 1.
    line: usize,
    text: String,
}

/// The subcircuits and included files in `text`, which is the content of the file at `path`.
/// Whatever stands within a subcircuit is local to it, and is skipped.
pub(super) fn parse(text: &str, path: &Path) -> Vec<LibraryEntry> {
    let include = |file: &str| {
        // A relative name starts from the folder of the including file.
        let folder = path.with_file_name("");
        LibraryEntry::Include(folder.join(file.trim().trim_matches(['"', '\''])))
    };

    let mut entries = Vec::new();
    let mut nesting = 0usize;
    for DotStatement { line, text } in dot_statements(text) {
        let (keyword, arguments) = text.split_once(char::is_whitespace).unwrap_or((&text, ""));
        match keyword.to_lowercase().as_str() {
            ".ends" => nesting = nesting.saturating_sub(1),
            ".subckt" if nesting > 0 => nesting += 1,
            _ if nesting > 0 => {}
            ".include" | ".inc" => entries.push(include(arguments)),
            ".lib" => {
                // The sections of a library are its process corners, which have the same pins. So
                // the whole file is read, whichever section is asked for. A `.lib` with one
                // argument only opens a section.
                if let Some((file, _section)) = arguments.trim().rsplit_once(char::is_whitespace) {
                    entries.push(include(file));
                }
            }
            ".subckt" => {
                nesting = 1;
                let location = format!("{}, line {line}", path.display());
                if let Some(subcircuit) = parse_header(arguments, location) {
                    entries.push(LibraryEntry::Subcircuit(subcircuit));
                }
            }
            _ => {}
        }
    }
    entries
}

/// The dot statements of `text`. A statement continues on a line that starts with `+`, or after a
/// line that ends with two backslashes.
fn dot_statements(text: &str) -> Vec<DotStatement> {
    // This turns the second kind of continuation into the first, and keeps the line numbers.
    let text = text.replace("\\\\\n", "\n+");
    let mut statements: Vec<DotStatement> = Vec::new();
    let mut is_in_dot_statement = false;
    for (content, line) in text.lines().zip(1..) {
        let content = without_inline_comment(content.trim());
        // A blank line or a comment does not end a statement.
        if content.is_empty() || content.starts_with(['*', '$']) {
            continue;
        }

        if let Some(continuation) = content.strip_prefix('+') {
            if is_in_dot_statement && let Some(statement) = statements.last_mut() {
                statement.text.push(' ');
                statement.text.push_str(continuation);
            }
        } else {
            is_in_dot_statement = content.starts_with('.');
            if is_in_dot_statement {
                let text = content.into();
                statements.push(DotStatement { line, text });
            }
        }
    }
    statements
}

/// The part of `line` before any of the [`INLINE_COMMENT_MARKERS`].
fn without_inline_comment(mut line: &str) -> &str {
    for marker in INLINE_COMMENT_MARKERS {
        if let Some((before, _)) = line.split_once(marker) {
            line = before;
        }
    }
    line
}

/// Reads the name and pins from what follows `.subckt`. The pins end at `params:`, or at the first
/// parameter. `None` if there is not even a name.
fn parse_header(arguments: &str, location: String) -> Option<Subcircuit> {
    let assignment = arguments.split_once('=');
    let head = assignment.map_or(arguments, |(before, _)| before);
    let mut words: Vec<&str> = head
        .split(|c: char| c.is_whitespace() || "(),".contains(c))
        .filter(|word| !word.is_empty())
        .collect();
    if assignment.is_some() {
        // The word before the first `=` is the name of a parameter.
        words.pop();
    }

    let mut words = words
        .into_iter()
        .take_while(|word| !word.to_lowercase().starts_with("params:"));
    let name = words.next()?.into();
    Some(Subcircuit {
        name,
        pins: words.map(String::from).collect(),
        location,
    })
}
