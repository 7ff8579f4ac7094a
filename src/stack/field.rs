//! Typed access to the JSON tree, where every failure says which field is at fault.
//!
//! A [`Field`] is a value with its [`Place`] in the file. Asking it for a number, a name or an [`Object`] gives that,
//! or a one-line message such as `conductors[2].thickness (met1): must be above 0, not -1`.

use std::fmt::Display;

use super::json::Json;
use super::suggest;
use crate::support::layer::LayerId;

/// A value, or the message for the user.
pub(super) type Checked<T> = Result<T, String>;

/// A path into the file, with the name of the list entry that it lies in: nobody counts entries.
#[derive(Clone, Default)]
pub(super) struct Place {
    path: String,
    owner: Option<String>,
}

impl Place {
    /// A named entry of a top-level list.
    pub fn entry(list: &str, index: usize, name: &str) -> Self {
        Self {
            path: format!("{list}[{index}]"),
            owner: Some(name.to_owned()),
        }
    }

    pub fn key(&self, key: &str) -> Self {
        let dot = if self.path.is_empty() { "" } else { "." };
        Self {
            path: format!("{}{dot}{}", self.path, key.escape_debug()),
            owner: self.owner.clone(),
        }
    }

    pub fn index(&self, index: usize) -> Self {
        Self {
            path: format!("{}[{index}]", self.path),
            owner: self.owner.clone(),
        }
    }

    pub fn fail<T>(&self, message: impl Display) -> Checked<T> {
        Err(match &self.owner {
            Some(owner) => format!("{} ({owner}): {message}", self.path),
            None => format!("{}: {message}", self.path),
        })
    }
}

pub(super) struct Field<'a> {
    pub value: &'a Json,
    pub place: Place,
}

pub(super) struct Object<'a> {
    entries: &'a [(String, Json)],
    pub place: Place,
}

impl<'a> Field<'a> {
    pub fn wrong_kind<T>(&self, wanted: &str) -> Checked<T> {
        self.place
            .fail(format!("must be {wanted}, not {}", self.value))
    }

    pub fn number(&self) -> Checked<f64> {
        // A kilometre in µm. Nothing real is larger in any of the units, and sums and products stay finite.
        const LARGEST: f64 = 1e9;
        match *self.value {
            Json::Number(value) if value.abs() <= LARGEST => Ok(value),
            Json::Number(value) => self
                .place
                .fail(format!("must be within ±{LARGEST:e}, not {value:e}")),
            Json::Text(_) => self.wrong_kind("a number without quotes or a unit"),
            _ => self.wrong_kind("a number"),
        }
    }

    pub fn positive(&self) -> Checked<f64> {
        let value = self.number()?;
        if value > 0.0 {
            Ok(value)
        } else {
            self.place.fail(format!("must be above 0, not {value}"))
        }
    }

    pub fn at_least(&self, least: f64) -> Checked<f64> {
        let value = self.number()?;
        if value >= least {
            Ok(value)
        } else {
            self.place
                .fail(format!("must be at least {least}, not {value}"))
        }
    }

    pub fn flag(&self) -> Checked<bool> {
        match *self.value {
            Json::Bool(value) => Ok(value),
            _ => self.wrong_kind("true or false"),
        }
    }

    pub fn text(&self) -> Checked<String> {
        match self.value {
            Json::Text(text) => Ok(text.clone()),
            _ => self.wrong_kind("text in quotes"),
        }
    }

    /// Text that is fit for a message or a comment line of a deck.
    pub fn name(&self) -> Checked<String> {
        let name = self.text()?;
        if is_name(&name) {
            Ok(name)
        } else {
            self.wrong_kind("one line of text with no space at either end")
        }
    }

    /// The position among `known` of the name that this field gives.
    pub fn reference(&self, plural: &str, known: &[&str]) -> Checked<usize> {
        let name = self.text()?;
        match known.iter().position(|&candidate| candidate == name) {
            Some(index) => Ok(index),
            None => self.place.fail(format!(
                "unknown name {name:?}; {}",
                suggest::choices(&name, plural, known)
            )),
        }
    }

    pub fn layers(&self) -> Checked<Vec<LayerId>> {
        if !matches!(self.value, Json::List(_)) {
            return self.wrong_kind("a list such as [\"68/20\"]");
        }
        let mut layers = Vec::new();
        for item in self.items()? {
            let Json::Text(text) = item.value else {
                return item.wrong_kind("text such as \"68/20\"");
            };
            let layer = text.parse().or_else(|message| item.place.fail(message))?;
            if layers.contains(&layer) {
                return item.place.fail(format!("{layer} is listed twice"));
            }
            layers.push(layer);
        }
        Ok(layers)
    }

    pub fn items(&self) -> Checked<Vec<Field<'a>>> {
        let Json::List(values) = self.value else {
            return self.wrong_kind("a list in [ ]");
        };
        Ok(values
            .iter()
            .enumerate()
            .map(|(index, value)| Field {
                value,
                place: self.place.index(index),
            })
            .collect())
    }

    pub fn list<T>(&self, read: impl Fn(&Field<'a>) -> Checked<T>) -> Checked<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    /// The object as it stands, for a look at it before its keys are judged.
    pub fn any_object(&self) -> Checked<Object<'a>> {
        let Json::Object(entries) = self.value else {
            return self.wrong_kind("an object in { }");
        };
        let mut object = Object {
            entries,
            place: self.place.clone(),
        };
        let is_unnamed_entry = !object.place.path.is_empty() && object.place.owner.is_none();
        if is_unnamed_entry {
            object.place.owner = object.get("name").and_then(|field| field.name().ok());
        }
        Ok(object)
    }

    /// An object with no keys but these and `note`, and none of them twice.
    pub fn object(&self, keys: &[&str]) -> Checked<Object<'a>> {
        let object = self.any_object()?;
        let keys = [keys, &["note"]].concat();
        for (index, (key, _)) in object.entries.iter().enumerate() {
            if !keys.contains(&key.as_str()) {
                let choices = suggest::choices(key, "fields here", &keys);
                return object
                    .place
                    .key(key)
                    .fail(format!("unknown field; {choices}"));
            }
            if object.entries[..index]
                .iter()
                .any(|(earlier, _)| earlier == key)
            {
                return object.place.key(key).fail("is given twice");
            }
        }
        object.optional("note", Field::text)?;
        Ok(object)
    }
}

impl<'a> Object<'a> {
    /// `null` counts as absent, since that is how scripts write a value that they lack.
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        let (_, value) = self
            .entries
            .iter()
            .find(|(candidate, _)| candidate == key)?;
        (!matches!(value, Json::Null)).then(|| Field {
            value,
            place: self.place.key(key),
        })
    }

    pub fn required(&self, key: &str) -> Checked<Field<'a>> {
        self.get(key)
            .map_or_else(|| self.place.key(key).fail("is missing"), Ok)
    }

    /// The value under this key, or the empty or zero one without it.
    pub fn optional<T: Default>(
        &self,
        key: &str,
        read: impl Fn(&Field<'a>) -> Checked<T>,
    ) -> Checked<T> {
        self.get(key)
            .map_or_else(|| Ok(T::default()), |field| read(&field))
    }

    pub fn non_empty<T>(
        &self,
        key: &str,
        read: impl Fn(&Field<'a>) -> Checked<Vec<T>>,
    ) -> Checked<Vec<T>> {
        let field = self.required(key)?;
        let list = read(&field)?;
        if list.is_empty() {
            field.place.fail("must not be empty")
        } else {
            Ok(list)
        }
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.trim() == text && !text.contains(char::is_control)
}
