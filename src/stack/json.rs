//! Parses the text of a stack file into a JSON tree, and locates syntax errors by line and column.
//!
//! serde_json does the parsing, but its own tree, `serde_json::Value`, keeps only the last of two
//! equal keys. A second `thickness` pasted by mistake would then win unnoticed. The tree here keeps
//! every key, in the order of the file, so that the reader can refuse the repeat.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// A JSON value.
pub(super) enum Json {
    Null,
    Bool(bool),
    /// A number, which is always finite: the parser refuses `NaN` and `1e999`.
    Number(f64),
    Text(String),
    List(Vec<Json>),
    /// The keys with their values, in the order of the file and including repeated keys.
    Object(Vec<(String, Json)>),
}

/// Parses a text that holds one JSON object, after an optional byte order mark. An error is a
/// one-line message for the user.
pub(super) fn parse(text: &str) -> Result<Json, String> {
    let text = text.trim_start_matches('\u{feff}');
    if text.trim().is_empty() {
        return Err("the file is empty".into());
    }
    // A file that opens with a comment goes on to the parser, and gets the hint about comments.
    if !text.trim_start().starts_with(['{', '/', '#']) {
        return Err("not a stack file, which is JSON and begins with {".into());
    }
    serde_json::from_str(text).map_err(|error| syntax_message(text, &error))
}

/// Words a syntax error in `text`, as in `line 2, column 1: trailing comma`. Comments and wrong
/// quotation marks get a hint.
fn syntax_message(text: &str, error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or(&message);

    let line_index = error.line().saturating_sub(1);
    let line = text.lines().nth(line_index).unwrap_or("");
    // serde_json counts bytes, while an editor counts characters. The two differ after a µ.
    let column = line
        .char_indices()
        .take_while(|&(offset, _)| offset < error.column())
        .count()
        .max(1);

    let hint = match line.chars().nth(column - 1) {
        Some('/' | '#') => "; JSON has no comments, but any object may have a \"note\"",
        Some('\'' | '‘' | '“' | '”') => "; JSON text takes straight double quotes",
        _ => "",
    };
    format!("line {}, column {column}: {cause}{hint}", error.line())
}

/// Describes the value for a message such as `must be a list in [ ], not the number 3`. The result
/// is not JSON.
impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Number(value) => write!(f, "the number {value}"),
            Self::Text(text) => write!(f, "the text {text:?}"),
            Self::List(_) => f.write_str("a list"),
            Self::Object(_) => f.write_str("an object"),
        }
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TreeBuilder)
    }
}

/// The serde visitor that turns any JSON value into a [`Json`].
struct TreeBuilder;

impl<'de> Visitor<'de> for TreeBuilder {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Json, E> {
        Ok(Json::Number(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Json, E> {
        Ok(Json::Number(value as f64))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Json, E> {
        Ok(Json::Number(value))
    }

    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        Ok(Json::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Json, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element()? {
            items.push(item);
        }
        Ok(Json::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Json, A::Error> {
        let mut entries = Vec::new();
        while let Some(entry) = object.next_entry()? {
            entries.push(entry);
        }
        Ok(Json::Object(entries))
    }
}
