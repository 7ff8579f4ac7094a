//! What to sweep.

use std::path::PathBuf;

use crate::commands::options::{HIGHEST_FREQUENCY, Model};
use crate::error::{Error, Result};
use crate::mesh::accuracy::Accuracy;
use crate::nets::Pin;
use crate::parasitics::peec::port::Port;

const MAX_FREQUENCIES: usize = 100_001;

/// The settings of a sweep. Start from [`Self::new`] and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SweepOptions {
    /// In the order of the S matrix.
    pub ports: Vec<Port>,
    /// In Hz, in any order. Zero is allowed.
    pub frequencies: Vec<f64>,
    /// What the solution holds.
    pub model: Model,
    /// Terminals that are joined to ground ideally.
    pub grounds: Vec<String>,
    /// Terminals in addition to the layout's labels. One that has a label's name replaces it.
    pub pins: Vec<Pin>,
    /// How finely the metal is divided.
    pub accuracy: Accuracy,
    /// The most memory to plan for, in bytes. Without it, that is what the machine has free.
    pub memory: Option<f64>,
    /// A Touchstone file to compare with. Its frequencies are swept if there are no others.
    pub compare: Option<PathBuf>,
    /// Whether to solve the current density too, for the HTML page.
    pub current_density: bool,
}

impl SweepOptions {
    /// These ports and frequencies, with the defaults for all else.
    pub fn new(ports: Vec<Port>, frequencies: Vec<f64>) -> Self {
        let (model, accuracy) = Default::default();
        Self {
            ports,
            frequencies,
            model,
            grounds: Vec::new(),
            pins: Vec::new(),
            accuracy,
            memory: None,
            compare: None,
            current_density: false,
        }
    }

    /// The frequencies, rising and each once.
    pub(super) fn checked_frequencies(
        &self,
        measured: impl Iterator<Item = f64>,
    ) -> Result<Vec<f64>> {
        let mut frequencies = if self.frequencies.is_empty() {
            measured.collect()
        } else {
            self.frequencies.clone()
        };
        if let Some(bad) = frequencies
            .iter()
            .find(|frequency| !(0.0..=HIGHEST_FREQUENCY).contains(*frequency))
        {
            return Err(Error::Input(format!(
                "a frequency must be from 0 to 10 THz, not {bad:e} Hz"
            )));
        }
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup();
        match frequencies.last() {
            _ if frequencies.len() > MAX_FREQUENCIES => Err(Error::Input(format!(
                "a sweep has at most {MAX_FREQUENCIES} frequencies"
            ))),
            Some(&highest) if highest >= 1.0 => Ok(frequencies),
            _ => Err(Error::Input(
                "the highest frequency of a sweep must be 1 Hz or more".into(),
            )),
        }
    }
}
