//! Typed access to the JSON tree of a stack file, where every error says which field is at fault.
//!
//! A [`JsonField`] is a value together with its [`FieldPath`] in the file. Asking it for a number,
//! a name or a [`JsonObject`] gives either that, or a one-line message such as
//! `conductors[2].thickness (met1): must be above 0, not -1`.

use std::fmt::Display;

use super::json::Json;
use super::suggest;
use crate::support::layer::LayerId;

/// The largest magnitude of any number in a stack file. It is a kilometre in µm: nothing real is
/// larger in any of the units, and sums and products stay finite.
const MAX_MAGNITUDE: f64 = 1e9;

/// A value, or an error message for the user.
pub(super) type Checked<T> = Result<T, String>;

/// Where a value lies in the file. The default is the root object.
#[derive(Clone, Default)]
pub(super) struct FieldPath {
    /// The keys and indices from the root, such as `conductors[2].thickness`.
    steps: String,
    /// The name of the list entry in which the value lies, such as `met1`. Messages show it so that
    /// the user need not count entries.
    entry_name: Option<String>,
}

impl FieldPath {
    /// The path of entry `index` in the top-level list `list`, an entry that is called `name`.
    pub fn entry(list: &str, index: usize, name: &str) -> Self {
        Self {
            steps: format!("{list}[{index}]"),
            entry_name: Some(name.to_owned()),
        }
    }

    /// The path of a key of the object at this path. The key is escaped, to stay on one line.
    pub fn key(&self, key: &str) -> Self {
        let dot = if self.is_root() { "" } else { "." };
        Self {
            steps: format!("{}{dot}{}", self.steps, key.escape_debug()),
            entry_name: self.entry_name.clone(),
        }
    }

    /// The path of an item of the list at this path.
    pub fn index(&self, index: usize) -> Self {
        Self {
            steps: format!("{}[{index}]", self.steps),
            entry_name: self.entry_name.clone(),
        }
    }

    /// An error that consists of this path and then `message`.
    pub fn fail<T>(&self, message: impl Display) -> Checked<T> {
        Err(match &self.entry_name {
            Some(name) => format!("{} ({name}): {message}", self.steps),
            None => format!("{}: {message}", self.steps),
        })
    }

    fn is_root(&self) -> bool {
        self.steps.is_empty()
    }
}

/// A JSON value of any kind, and where it lies in the file.
pub(super) struct JsonField<'a> {
    pub value: &'a Json,
    pub path: FieldPath,
}

impl<'a> JsonField<'a> {
    /// An error that says the value must be `wanted`, such as "a number", and what it is instead.
    pub fn wrong_kind<T>(&self, wanted: &str) -> Checked<T> {
        self.path
            .fail(format!("must be {wanted}, not {}", self.value))
    }

    /// The value as a number of magnitude at most [`MAX_MAGNITUDE`].
    pub fn number(&self) -> Checked<f64> {
        match *self.value {
            Json::Number(value) if value.abs() <= MAX_MAGNITUDE => Ok(value),
            Json::Number(value) => self
                .path
                .fail(format!("must be within ±{MAX_MAGNITUDE:e}, not {value:e}")),
            Json::Text(_) => self.wrong_kind("a number without quotes or a unit"),
            _ => self.wrong_kind("a number"),
        }
    }

    /// The value as a number above zero.
    pub fn positive(&self) -> Checked<f64> {
        let value = self.number()?;
        if value > 0.0 {
            Ok(value)
        } else {
            self.path.fail(format!("must be above 0, not {value}"))
        }
    }

    /// The value as a number of `min` or more.
    pub fn at_least(&self, min: f64) -> Checked<f64> {
        let value = self.number()?;
        if value >= min {
            Ok(value)
        } else {
            self.path
                .fail(format!("must be at least {min}, not {value}"))
        }
    }

    /// The value as `true` or `false`.
    pub fn flag(&self) -> Checked<bool> {
        match *self.value {
            Json::Bool(value) => Ok(value),
            _ => self.wrong_kind("true or false"),
        }
    }

    /// The value as any string, which may be empty or span lines.
    pub fn text(&self) -> Checked<String> {
        match self.value {
            Json::Text(text) => Ok(text.clone()),
            _ => self.wrong_kind("text in quotes"),
        }
    }

    /// The value as a string that is safe in a message or in a comment line of a deck: not empty,
    /// without control characters, and without white space at either end.
    pub fn name(&self) -> Checked<String> {
        let name = self.text()?;
        if !name.is_empty() && name.trim() == name && !name.contains(char::is_control) {
            Ok(name)
        } else {
            self.wrong_kind("one line of text with no space at either end")
        }
    }

    /// The value as a list of strings that each pass [`Self::name`].
    pub fn names(&self) -> Checked<Vec<String>> {
        self.list(Self::name)
    }

    /// The index among `known` of the name that this field gives. Case matters. An error lists the
    /// known names and calls them `plural`, such as "conductors".
    pub fn reference(&self, plural: &str, known: &[&str]) -> Checked<usize> {
        let name = self.text()?;
        match known.iter().position(|&candidate| candidate == name) {
            Some(index) => Ok(index),
            None => {
                let choices = suggest::choices(&name, plural, known);
                self.path.fail(format!("unknown name {name:?}; {choices}"))
            }
        }
    }

    /// The value as a list of GDS layers, such as `["68/20"]`, with none listed twice.
    pub fn layers(&self) -> Checked<Vec<LayerId>> {
        if !matches!(self.value, Json::List(_)) {
            return self.wrong_kind("a list such as [\"68/20\"]");
        }

        let mut layers = Vec::new();
        for item in self.items()? {
            let Json::Text(text) = item.value else {
                return item.wrong_kind("text such as \"68/20\"");
            };
            let layer = text.parse().or_else(|message| item.path.fail(message))?;
            if layers.contains(&layer) {
                return item.path.fail(format!("{layer} is listed twice"));
            }
            layers.push(layer);
        }
        Ok(layers)
    }

    /// The items of the value, which must be a list.
    pub fn items(&self) -> Checked<Vec<JsonField<'a>>> {
        let Json::List(values) = self.value else {
            return self.wrong_kind("a list in [ ]");
        };
        let items = values.iter().enumerate().map(|(index, value)| JsonField {
            value,
            path: self.path.index(index),
        });
        Ok(items.collect())
    }

    /// The value as a list, with each item converted by `read`. The first error is returned.
    pub fn list<T>(&self, read: impl Fn(&JsonField<'a>) -> Checked<T>) -> Checked<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    /// The value as an object, whatever its keys are.
    ///
    /// If it is the outermost named object below the root, its `name` goes into the messages about
    /// all the fields inside it.
    pub fn unchecked_object(&self) -> Checked<JsonObject<'a>> {
        let Json::Object(entries) = self.value else {
            return self.wrong_kind("an object in { }");
        };
        let mut object = JsonObject {
            entries,
            path: self.path.clone(),
        };
        if !object.path.is_root() && object.path.entry_name.is_none() {
            object.path.entry_name = object.get("name").and_then(|field| field.name().ok());
        }
        Ok(object)
    }

    /// The value as an object that has no keys but `allowed_keys` and `note`, and none twice. JSON
    /// has no comments, so any object may have a `note`.
    pub fn object(&self, allowed_keys: &[&str]) -> Checked<JsonObject<'a>> {
        let object = self.unchecked_object()?;
        let allowed_keys = [allowed_keys, &["note"]].concat();

        for (index, (key, _)) in object.entries.iter().enumerate() {
            if !allowed_keys.contains(&key.as_str()) {
                let choices = suggest::choices(key, "fields here", &allowed_keys);
                let message = format!("unknown field; {choices}");
                return object.path.key(key).fail(message);
            }
            let earlier_entries = &object.entries[..index];
            if earlier_entries.iter().any(|(earlier, _)| earlier == key) {
                return object.path.key(key).fail("is given twice");
            }
        }

        // A note is never used, but it must be text.
        object.optional("note", JsonField::text)?;
        Ok(object)
    }
}

/// A JSON object, and where it lies in the file.
pub(super) struct JsonObject<'a> {
    entries: &'a [(String, Json)],
    pub path: FieldPath,
}

impl<'a> JsonObject<'a> {
    /// The field under `key`. A `null` counts as absent, since that is how scripts write a value
    /// that they lack.
    pub fn get(&self, key: &str) -> Option<JsonField<'a>> {
        let (_, value) = self
            .entries
            .iter()
            .find(|(candidate, _)| candidate == key)?;
        if matches!(value, Json::Null) {
            return None;
        }
        Some(JsonField {
            value,
            path: self.path.key(key),
        })
    }

    /// The field under `key`, or an error if it is absent.
    pub fn required(&self, key: &str) -> Checked<JsonField<'a>> {
        match self.get(key) {
            Some(field) => Ok(field),
            None => self.path.key(key).fail("is missing"),
        }
    }

    /// The field under `key` as converted by `read`, or `None` if it is absent.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl Fn(&JsonField<'a>) -> Checked<T>,
    ) -> Checked<Option<T>> {
        self.get(key).map(|field| read(&field)).transpose()
    }

    /// The field under `key` as converted by `read`. An absent one is empty, zero or false.
    pub fn or_default<T: Default>(
        &self,
        key: &str,
        read: impl Fn(&JsonField<'a>) -> Checked<T>,
    ) -> Checked<T> {
        Ok(self.optional(key, read)?.unwrap_or_default())
    }

    /// The list under `key` as converted by `read`, or an error if it is absent or empty.
    pub fn non_empty<T>(
        &self,
        key: &str,
        read: impl Fn(&JsonField<'a>) -> Checked<Vec<T>>,
    ) -> Checked<Vec<T>> {
        let field = self.required(key)?;
        let list = read(&field)?;
        if list.is_empty() {
            field.path.fail("must not be empty")
        } else {
            Ok(list)
        }
    }
}
