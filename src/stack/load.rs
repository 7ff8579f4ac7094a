//! Loads a [`Stack`] from a built-in name, a file or a text. A *stack* describes the metals, vias,
//! dielectrics and substrate of a process.
//!
//! Built-in stacks are ordinary stack files, and every stack passes through the same steps:
//!
//! 1. [`json`] parses the text into a tree.
//! 2. [`read`] turns the tree into a stack, and checks each value alone.
//! 3. [`check`] checks the values against each other.
//! 4. The conductors are sorted by height. Until then every list keeps the order of the file, so
//!    that a message can point at `conductors[2]`.

use std::fs;
use std::path::{self, Path};

use super::model::Stack;
use super::{built_in, check, json, read};
use crate::error::{Error, Result};
use crate::support::text;

impl Stack {
    /// The JSON Schema of stack files. It checks each value alone, whereas [`Self::load`] also
    /// checks the values against each other.
    pub const SCHEMA: &str = include_str!("../../techfiles/schema/stack.json");

    /// Loads the built-in stack of this name, ignoring case, or else the stack file at this path.
    ///
    /// ```
    /// let stack = rlck::Stack::load("SKY130A")?;
    /// assert_eq!(stack.name(), "sky130A");
    /// # Ok::<(), rlck::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// There is no such stack, or the file cannot be read or is not a valid stack file.
    pub fn load(name_or_path: &str) -> Result<Self> {
        if let Some(text) = Self::built_in_json(name_or_path) {
            return Self::parse(text, name_or_path);
        }
        if !looks_like_file(name_or_path) {
            return Err(Error::Stack {
                origin: name_or_path.to_owned(),
                message: built_in::unknown_name_message(name_or_path),
            });
        }

        let bytes = fs::read(name_or_path).map_err(|source| Error::Io {
            path: name_or_path.into(),
            source,
        })?;
        Self::parse(&text::decode(&bytes), name_or_path)
    }

    /// Parses the text of a stack file.
    ///
    /// # Errors
    ///
    /// The text is not a valid stack file. The message names the first field or line at fault.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::parse(text, "stack")
    }

    /// The names of the built-in stacks, each of which [`Self::load`] accepts.
    pub fn built_in_names() -> Vec<&'static str> {
        built_in::names()
    }

    /// The text of a built-in stack's file, as a starting point for a custom one. The name may be
    /// in any case, and an unknown name gives `None`.
    pub fn built_in_json(name: &str) -> Option<&'static str> {
        built_in::json(name)
    }

    /// Parses and validates a stack file. An error message opens with `origin`.
    fn parse(text: &str, origin: &str) -> Result<Self> {
        let with_origin = |message| Error::Stack {
            origin: origin.to_owned(),
            message,
        };
        let tree = json::parse(text).map_err(with_origin)?;
        let mut stack = read::stack(&tree).map_err(with_origin)?;
        check::stack(&stack).map_err(with_origin)?;
        stack.sort_conductors();
        Ok(stack)
    }

    /// Sorts the conductors from the lowest up, and updates every index that refers to one. No two
    /// may have the same bottom. The checks have already refused that.
    fn sort_conductors(&mut self) {
        let bottoms: Vec<f64> = self
            .conductors
            .iter()
            .map(|conductor| conductor.bottom)
            .collect();
        let sorted_index = |index_in_file: usize| {
            bottoms
                .iter()
                .filter(|&&bottom| bottom < bottoms[index_in_file])
                .count()
        };

        for via in &mut self.vias {
            via.lower = sorted_index(via.lower);
            via.upper = sorted_index(via.upper);
        }
        for conductor in &mut self.conductors {
            conductor.capacitor_over = conductor.capacitor_over.map(sorted_index);
        }
        self.conductors
            .sort_by(|a, b| a.bottom.total_cmp(&b.bottom));
    }
}

/// Whether `word` is meant as a path, rather than as the misspelt name of a built-in stack.
///
/// A bare word that names a directory does not count: a PDK often lies in one called `sky130`.
fn looks_like_file(word: &str) -> bool {
    let path = Path::new(word);
    word.contains(path::is_separator)
        || path.extension().is_some()
        || (path.exists() && !path.is_dir())
}
