//! The options of a sweep: its ports, its frequencies and what the solution includes.
//!
//! A *sweep* solves a layout's S parameters over frequency. A *terminal* is a named place on the
//! metal, and a *port* is a pair of terminals, or one terminal and ground.

use std::path::PathBuf;

use crate::commands::options::{MAX_FREQUENCY, Model};
use crate::error::{Error, Result};
use crate::mesh::accuracy::Accuracy;
use crate::nets::Pin;
use crate::parasitics::peec::port::Port;

/// The largest number of frequencies in a sweep: 100,000 steps, with both ends.
const MAX_POINTS: usize = 100_001;

/// The settings of a sweep. Start from [`Self::new`] and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SweepOptions {
    /// The ports, in the order of the rows of the S matrix.
    pub ports: Vec<Port>,
    /// The frequencies in Hz, in any order. Zero is allowed.
    pub frequencies: Vec<f64>,
    /// Whether the solution includes capacitance: [`Model::Rlc`] or [`Model::Rl`]. Other models are
    /// refused.
    pub model: Model,
    /// The names of terminals that are joined to ground ideally.
    pub grounds: Vec<String>,
    /// Terminals in addition to the layout's labels. One that has a label's name replaces it.
    pub pins: Vec<Pin>,
    /// How finely the metal is divided.
    pub accuracy: Accuracy,
    /// The memory that the solver may plan to use, in bytes. The default is what the machine has
    /// free.
    pub memory: Option<f64>,
    /// A Touchstone file to compare with. Its frequencies are swept if [`Self::frequencies`] is
    /// empty.
    pub compare: Option<PathBuf>,
    /// Whether to solve the current density too, for the HTML page.
    pub current_density: bool,
}

impl SweepOptions {
    /// The options for these ports and frequencies in Hz, with the defaults for all else.
    pub fn new(ports: Vec<Port>, frequencies: Vec<f64>) -> Self {
        Self {
            ports,
            frequencies,
            model: Model::default(),
            grounds: Vec::new(),
            pins: Vec::new(),
            accuracy: Accuracy::default(),
            memory: None,
            compare: None,
            current_density: false,
        }
    }

    /// The frequencies to sweep, in rising order and without duplicates. If the options give none,
    /// the `measured` ones are taken. Fails if one is out of range, if there are too many, or if
    /// none reaches 1 Hz.
    pub(super) fn checked_frequencies(
        &self,
        measured: impl Iterator<Item = f64>,
    ) -> Result<Vec<f64>> {
        let mut frequencies = if self.frequencies.is_empty() {
            measured.collect()
        } else {
            self.frequencies.clone()
        };
        for frequency in &frequencies {
            if !(0.0..=MAX_FREQUENCY).contains(frequency) {
                return Err(Error::Input(format!(
                    "a frequency must be from 0 to 10 THz, not {frequency:e} Hz"
                )));
            }
        }

        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup();
        if frequencies.len() > MAX_POINTS {
            return Err(Error::Input(format!(
                "a sweep has at most {MAX_POINTS} frequencies"
            )));
        }
        if frequencies.last().is_none_or(|&highest| highest < 1.0) {
            return Err(Error::Input(
                "the highest frequency of a sweep must be 1 Hz or more".into(),
            ));
        }
        Ok(frequencies)
    }
}
